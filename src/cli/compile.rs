//! `hyb compile`

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use serde_json::{Value, json};

use super::files::{self, Outputs};
use super::options::{AnalysisOptions, Model, ModelOptions};
use super::terminal::{self, Failure, Status};
use crate::compile::{Compilation, Options};
use crate::diagnostic::Diagnostics;
use crate::report;
use crate::spaceex::{Export, flat_hyb};

/// Flattens a system into one automaton, and writes it as SpaceEx XML with its cfg
#[derive(Args)]
#[command(
    after_help = "Examples:\n  hyb compile tank.hyb -o tank.xml\n  hyb compile network.xml --emit hyb\n  hyb compile tank.hyb --explain --emit svg -o tank.svg"
)]
pub struct Arguments {
    /// A `.hyb` or SpaceEx `.xml` file
    #[arg(value_name = "MODEL")]
    path: PathBuf,
    /// Where to write; SpaceEx XML gets a `.cfg` beside it [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// What to write [default: what the extension after `-o` names, or else spaceex]
    #[arg(long, value_enum)]
    emit: Option<Emit>,
    /// Replaces the model's assertions, as in 'always x <= 3 within 10'; repeatable
    #[arg(long = "assert", value_name = "CLAIM")]
    claims: Vec<String>,
    /// With `--emit hyb`: keeps the components, and gives each shared variable one owner
    #[arg(long, conflicts_with_all = ["explain", "json"])]
    compositional: bool,
    /// Keeps every location and transition that composition reaches
    #[arg(long)]
    no_simplify: bool,
    /// Lists each location and transition that went, with its reason and source lines
    #[arg(long)]
    explain: bool,
    /// Prints the automaton's size as one JSON object
    #[arg(long, requires = "output")]
    json: bool,
    #[command(flatten)]
    model: ModelOptions,
    #[command(flatten)]
    analysis: AnalysisOptions,
}

#[derive(Clone, Copy, ValueEnum)]
enum Emit {
    Spaceex,
    Hyb,
    /// A diagram for Graphviz
    Dot,
    /// A diagram
    Svg,
}

impl Emit {
    fn extension(self) -> &'static str {
        match self {
            Self::Spaceex => "xml",
            Self::Hyb => "hyb",
            Self::Dot => "dot",
            Self::Svg => "svg",
        }
    }
}

pub fn run(arguments: Arguments) -> Result<Status, Failure> {
    let Model { sources, network } = arguments.model.load(&arguments.path, &arguments.claims, &arguments.analysis)?;
    let (output, failure) = (arguments.output.as_deref(), |error| Failure::of(&error, &sources));
    let named = Emit::value_variants().iter().find(|emit| output.and_then(files::format_of) == Some(emit.extension()));
    let emit = arguments.emit.or(named.copied()).unwrap_or(Emit::Spaceex);
    let has_cfg = |path: &&Path| matches!(emit, Emit::Spaceex) && !files::is_stream(path);
    let cfg = output.filter(has_cfg).map(|path| path.with_extension("cfg"));
    files::check(&[(output, emit.extension()), (cfg.as_deref(), "cfg")], &sources)?;
    let (mut warnings, options) =
        (Diagnostics::default(), Options { unsimplified: arguments.no_simplify, explain: arguments.explain });
    if arguments.compositional {
        if !matches!(emit, Emit::Hyb) {
            return Err(Failure::Message("`--compositional` goes with `--emit hyb`".into()));
        }
        let (network, owners) = crate::simplify::compositional(network).map_err(failure)?;
        let text = crate::spaceex::components_hyb(&network, &owners, &mut warnings).map_err(failure)?;
        files::write_or_print(output, &text)?;
        terminal::show(&warnings.into_sorted(), &sources);
        return Ok(Status::Success);
    }
    let (compilation, variables) = match emit {
        Emit::Spaceex => {
            let compilation = Compilation::for_spaceex(&network, options, &mut warnings).map_err(failure)?;
            let export = compilation.export(&mut warnings).map_err(failure)?;
            write_spaceex(&export, output, cfg.as_deref())?;
            let variables = export.variables();
            (compilation, variables)
        }
        Emit::Hyb => {
            let compilation = Compilation::new(network, options).map_err(failure)?;
            let (text, variables) =
                flat_hyb(&compilation.network, &compilation.flat, &mut warnings).map_err(failure)?;
            files::write_or_print(output, &text)?;
            (compilation, variables)
        }
        Emit::Dot | Emit::Svg => {
            let compilation = Compilation::new(network, options).map_err(failure)?;
            let diagram = report::automaton(&compilation.network, &compilation.flat);
            let text =
                if matches!(emit, Emit::Dot) { Ok(diagram.dot(&compilation.network.name)) } else { diagram.svg() };
            let text = text.map_err(|why| {
                Failure::Message(format!("the automaton is too large to draw: {why}; try `--emit dot`"))
            })?;
            files::write_or_print(output, &text)?;
            let variables = crate::spaceex::variable_count(&compilation.network, &compilation.flat);
            (compilation, variables)
        }
    };
    terminal::show(&warnings.into_sorted(), &sources);
    if arguments.explain {
        let write =
            |out: &mut dyn std::io::Write| report::explain(&compilation.network, &sources, &compilation.cuts, out);
        // Standard output may be taken by the automaton itself, or by the JSON.
        if output.is_some() && !arguments.json {
            terminal::stream(write)?
        } else {
            drop(write(&mut std::io::BufWriter::new(std::io::stderr().lock())))
        }
    }
    if output.is_some() {
        summarise(&compilation, variables, arguments.json)?;
    }
    // Freeing a million small parts takes longer than writing them.
    std::mem::forget(compilation);
    Ok(Status::Success)
}

/// Neither file is put in its place until both are written.
fn write_spaceex(export: &Export, xml: Option<&Path>, cfg: Option<&Path>) -> Result<(), Failure> {
    let Some(xml) = xml else { return terminal::stream(|out| export.write_xml(out)) };
    let mut outputs = Outputs::default();
    outputs.add(xml, |out| export.write_xml(out))?;
    cfg.map_or(Ok(()), |cfg| outputs.add(cfg, |out| out.write_all(export.cfg().as_bytes())))?;
    outputs.publish()
}

fn summarise(compilation: &Compilation, variables: usize, as_json: bool) -> Result<(), Failure> {
    let Compilation { network, flat, reachable, .. } = compilation;
    let (locations, transitions) = (flat.locations.len(), flat.transition_count());
    let size = network.product_size().min(f64::MAX);
    let product = if size < 2f64.powi(53) { Value::from(size as u64) } else { Value::from(size) };
    if as_json {
        let locations = json!({ "product": product, "reachable": reachable, "final": locations });
        return terminal::print(&format!(
            "{}\n",
            json!({ "variables": variables, "locations": locations, "transitions": transitions })
        ));
    }
    let count = |number: usize, noun: &str| format!("{number} {noun}{}", if number == 1 { "" } else { "s" });
    let [variables, locations, transitions] =
        [count(variables, "variable"), count(locations, "location"), count(transitions, "transition")];
    let is_split = flat.locations.iter().any(|location| !location.piece.is_empty()) || *reachable as f64 > size;
    let split = if is_split { " that is split into convex pieces" } else { "" };
    terminal::note(&format!(
        "{variables}, {locations} (of {reachable} reached, in a product of {product}{split}), {transitions}\n"
    ));
    Ok(())
}
