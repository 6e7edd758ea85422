//! A model as flat SpaceEx.

use super::model::{Error, Message, Model};
use super::stack::with_room;
use crate::compile::Compilation;
use crate::diagnostic::Diagnostics;

/// One flat SpaceEx component and its configuration.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Compiled {
    /// The text of the `.xml` file.
    pub xml: String,
    /// The text of the `.cfg` file.
    pub cfg: String,
    /// How many variables the component has.
    pub variables: usize,
    /// How many locations it has.
    pub locations: usize,
    /// How many transitions it has.
    pub transitions: usize,
    /// What SpaceEx cannot express.
    pub warnings: Vec<Message>,
}

impl Model {
    /// Flattens the system, as `hyb compile` does.
    ///
    /// ```
    /// let compiled = hyb::Model::load("examples/rooms.hyb", &hyb::Options::new().set("N", 3))?.compile()?;
    /// assert_eq!((compiled.variables, compiled.locations, compiled.transitions), (3, 8, 24));
    /// assert!(compiled.cfg.contains("forbidden"));
    /// # Ok::<(), hyb::Error>(())
    /// ```
    pub fn compile(&self) -> Result<Compiled, Error> {
        with_room(|| self.export())
    }

    fn export(&self) -> Result<Compiled, Error> {
        let (mut diagnostics, failure) = (Diagnostics::default(), |error| Error::new(&error, &self.sources));
        let compilation =
            Compilation::for_spaceex(&self.network, Default::default(), &mut diagnostics).map_err(failure)?;
        let export = compilation.export(&mut diagnostics).map_err(failure)?;
        let mut xml = Vec::new();
        export.write_xml(&mut xml).expect("writing to memory cannot fail");
        Ok(Compiled {
            xml: String::from_utf8(xml).expect("the XML is written as text"),
            cfg: export.cfg(),
            variables: export.variables(),
            locations: compilation.flat.locations.len(),
            transitions: compilation.flat.transition_count(),
            warnings: diagnostics.into_sorted().iter().map(|warning| Message::new(warning, &self.sources)).collect(),
        })
    }
}
