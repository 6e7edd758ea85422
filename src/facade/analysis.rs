//! Verifying a model, and bounding its signals.

use super::model::{Error, Model};
use super::stack::with_room;
use crate::diagnostic::Diagnostic;
use crate::verify::{Judgement, Reach, Verifier};

impl Model {
    fn analyse<T: Send>(&self, ask: impl Fn(Verifier) -> Result<T, Diagnostic> + Sync) -> Result<T, Error> {
        with_room(|| Verifier::new(&self.network, &self.sources).and_then(&ask))
            .map_err(|error| Error::new(&error, &self.sources))
    }

    /// A verdict for each assertion, in order.
    ///
    /// ```
    /// let options = hyb::Options::new().assert("always travel <= 0.01 within 1");
    /// let results = hyb::Model::load("examples/suspension.hyb", &options)?.verify()?;
    /// assert_eq!(results[0].verdict, hyb::Verdict::Violated);
    /// assert_eq!(results[0].witness.as_ref().unwrap().inputs()[0].0, "road");
    /// # Ok::<(), hyb::Error>(())
    /// ```
    pub fn verify(&self) -> Result<Vec<Judgement>, Error> {
        let assertions: Vec<_> = self.network.assertions.iter().collect();
        self.analyse(|mut verifier| verifier.judge_all(&assertions).collect())
    }

    /// Bounds on the named signals. With no names, it takes a cfg's `output-variables`, or else all.
    ///
    /// ```
    /// let reach = hyb::Model::load("examples/suspension.hyb", &hyb::Options::new())?.reach(&["road"])?;
    /// assert_eq!(reach.bounds, [("road".to_string(), (-0.02, 0.02))]);
    /// # Ok::<(), hyb::Error>(())
    /// ```
    pub fn reach(&self, signals: &[&str]) -> Result<Reach, Error> {
        self.analyse(|mut verifier| verifier.reach(signals))
    }
}
