//! The options that several commands share.

use std::path::{Path, PathBuf};

use clap::Args;

use super::terminal::{self, Failure};
use crate::disk::Disk;
use crate::ir::{Directions, Engine, Network, Settings};
use crate::load::{self, Selection};
use crate::math::Rational;
use crate::source::Sources;

#[derive(Args)]
#[command(next_help_heading = "Model")]
pub struct ModelOptions {
    /// The configuration of a SpaceEx model [default: the one beside it]
    #[arg(long, value_name = "FILE")]
    pub cfg: Option<PathBuf>,
    /// Which system, when the file has several
    #[arg(long, value_name = "NAME")]
    pub system: Option<String>,
    /// Overrides a system parameter or a top-level `const`; repeatable
    #[arg(long, value_name = "NAME=VALUE")]
    pub set: Vec<String>,
}

/// A checked system. Its settings are the command line's, with the model's filling the gaps.
pub struct Model {
    pub sources: Sources,
    pub network: Network,
}

impl ModelOptions {
    pub fn selection(&self, claims: &[String]) -> Selection {
        Selection {
            cfg: self.cfg.clone(),
            system: self.system.clone(),
            overrides: self.set.clone(),
            claims: claims.to_vec(),
            contracts: false,
        }
    }

    /// Loads the system and shows its diagnostics. `claims` are those of `--assert`.
    pub fn load(&self, path: &Path, claims: &[String], options: &AnalysisOptions) -> Result<Model, Failure> {
        Self::load_selected(path, &self.selection(claims), options)
    }

    pub fn load_selected(path: &Path, selection: &Selection, options: &AnalysisOptions) -> Result<Model, Failure> {
        let loaded = load::network(&Disk, path, selection);
        terminal::show(&loaded.diagnostics, &loaded.sources);
        let mut network = loaded.network.ok_or(Failure::Reported)?;
        network.settings = options.settings().or(&network.settings);
        Ok(Model { sources: loaded.sources, network })
    }
}

#[derive(Args)]
#[command(next_help_heading = "Analysis")]
pub struct AnalysisOptions {
    /// Limits total time, as `within T` does; the smaller wins
    #[arg(long, value_name = "T", value_parser = duration, allow_negative_numbers = true)]
    horizon: Option<Rational>,
    /// auto, exact or affine [default: auto]
    #[arg(long, value_parser = |name: &str| Engine::from_name(name).ok_or("expected auto, exact or affine"))]
    engine: Option<Engine>,
    /// The time step of the affine engine [default: chosen for you]
    #[arg(long, value_name = "D", value_parser = positive, allow_negative_numbers = true)]
    step: Option<Rational>,
    /// box, oct or uniN [default: chosen for you]
    #[arg(long, value_parser = |name: &str| Directions::from_name(name).ok_or("expected box, oct or uniN, as in uni32"))]
    directions: Option<Directions>,
    /// What is undecided after this long is `unknown` [default: 300]
    #[arg(long, value_name = "SECONDS", value_parser = positive, allow_negative_numbers = true)]
    timeout: Option<Rational>,
    /// Results do not depend on it [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// The most flat locations [default: 1000000]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    max_locations: Option<u32>,
    /// The most memory for a search or a flat automaton, as in 500MB; a bare number is GB [default: 8GB]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_memory: Option<usize>,
}

impl AnalysisOptions {
    fn settings(&self) -> Settings {
        Settings {
            engine: self.engine,
            step: self.step.clone(),
            directions: self.directions.clone(),
            horizon: self.horizon.clone(),
            timeout: self.timeout.as_ref().map(Rational::to_f64),
            threads: self.threads.map(usize::from),
            max_locations: self.max_locations.map(|count| count as usize),
            max_memory: self.max_memory,
            ..Settings::default()
        }
    }
}

fn duration(text: &str) -> Result<Rational, &'static str> {
    Rational::from_decimal(text.trim())
        .filter(|value| value.to_f64().is_finite())
        .ok_or("expected a number that is not negative, such as 2.5")
}

fn positive(text: &str) -> Result<Rational, &'static str> {
    duration(text).ok().filter(|value| value.to_f64() > 0.0).ok_or("expected a number above 0, such as 0.01")
}

fn size(text: &str) -> Result<usize, &'static str> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let shift = match text[number.len()..].to_ascii_uppercase().trim_end_matches('B').trim_end_matches('I') {
        "K" => Some(10),
        "M" => Some(20),
        "G" => Some(30),
        "T" => Some(40),
        _ => (number == text).then_some(30),
    };
    let bytes = positive(number).ok().zip(shift).map(|(number, shift)| (number.to_f64() * 2f64.powi(shift)) as usize);
    bytes.ok_or("expected a size such as 500MB or 8GB")
}

/// The names in `--vars`, split at the commas outside brackets.
pub fn names(lists: &[String]) -> Vec<&str> {
    let mut depth = 0;
    let mut is_separator = |letter: char| {
        depth += i32::from(letter == '[') - i32::from(letter == ']');
        letter == ',' && depth == 0
    };
    let mut names = Vec::new();
    lists
        .iter()
        .for_each(|list| names.extend(list.split(&mut is_separator).map(str::trim).filter(|name| !name.is_empty())));
    names
}
