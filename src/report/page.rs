//! The report of `hyb verify`: one HTML file that needs no network and runs no script.

use std::fmt::Write;
use std::time::Instant;

use super::cells::short;
use super::markup::escape;
use super::plots::View;
use super::verdict::coverage;
use super::{automaton, blocks::blocks};
use crate::compile::Compilation;
use crate::ir::{Assertion, Claim, Network, Settings};
use crate::math::Rational;
use crate::source::Sources;
use crate::verify::{Judgement, Witness, subjects};

/// The automaton is drawn up to this many locations and transitions.
const SMALL: (usize, usize) = (16, 48);
/// The most assertions that get a plot, the most signals in one, and the seconds that its flowpipe may take.
const MOST_PLOTS: usize = 12;
const MOST_SIGNALS: usize = 4;
const PATIENCE: f64 = 5.0;
/// The most steps of a witness, and the most values, that are listed.
const MOST_LISTED: usize = 200;

const STYLE: &str = "body{font:15px/1.5 system-ui,sans-serif;color:#1c2430;max-width:60rem;margin:2rem auto;padding:0 1rem}\
h2{margin-top:2.2rem;border-bottom:1px solid #dde1e7}table{border-collapse:collapse;width:100%}\
th,td{text-align:left;vertical-align:top;padding:.3rem .7rem .3rem 0;border-bottom:1px solid #eceff3;overflow-wrap:anywhere}\
th,td:first-child,.proved,.violated,.unknown{white-space:nowrap}code{font-size:.88em}svg{max-width:100%;height:auto}\
figure{margin:1rem 0;break-inside:avoid}figcaption,.aside{color:#5a6678;font-size:.9em}\
.proved,.violated,.unknown{font-weight:600}.proved{color:#00735a}.violated{color:#b92d0e}.unknown{color:#8a6100}";

/// `results` are the verdicts on these assertions, in order.
pub fn page(network: &Network, sources: &Sources, assertions: &[&Assertion], results: &[Judgement]) -> String {
    let (name, mut html) =
        (escape(&network.name), String::from("<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n"));
    html += "<meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\n";
    let _ = writeln!(html, "<title>{name}: verification report</title>\n<style>{STYLE}</style>\n<h1>{name}</h1>");
    let _ = writeln!(
        html,
        "<p class=\"aside\">{}, verified by hyb {}</p>",
        escape(&sources.file(network.span.file).name()),
        env!("CARGO_PKG_VERSION")
    );
    html.extend(network.doc.iter().map(|doc| format!("<p>{}</p>\n", escape(doc))));
    html += "<h2>Verdicts</h2>\n<table>\n<tr><th>Assertion<th>Verdict<th>Claim<th>Grounds\n";
    for (assertion, result) in assertions.iter().zip(results) {
        let is_ports = matches!(assertion.claim, Claim::Contract(_, crate::ir::Aspect::Ports));
        let written = if is_ports { "alarms and exits" } else { sources.text(assertion.span) };
        let written = written.split_whitespace().take(60).collect::<Vec<_>>().join(" ");
        let claim = written
            .strip_prefix("assert ")
            .and_then(|rest| rest.split_once(": "))
            .map_or(written.as_str(), |parts| parts.1)
            .trim_end_matches(';');
        let (verdict, name) = (result.verdict.name(), escape(&result.name));
        let _ = writeln!(
            html,
            "<tr><td>{name}<td class=\"{verdict}\">{verdict}<td><code>{}</code><td>{}",
            escape(claim),
            escape(&grounds(result))
        );
    }
    html += "</table>\n";
    if network.blocks.names.len() > 1 {
        html += &section("Block diagram", blocks(network).svg(), "Dashed arrows carry events.");
    }
    html += &section(
        "Automaton",
        small_automaton(network),
        "The simplified flat automaton. Initial locations have a heavy border.",
    );
    let (mut plots, deadline) = (0, Instant::now() + network.settings.time_limit());
    for (assertion, result) in assertions.iter().zip(results) {
        let mut details: String = (plots < MOST_PLOTS)
            .then(|| plot(network, sources, assertion, result, deadline))
            .flatten()
            .unwrap_or_default();
        plots += usize::from(!details.is_empty());
        details.extend(result.functions.iter().map(|line| format!("<p><code>{}</code></p>\n", escape(line))));
        details.extend(result.witness.as_ref().map(timeline));
        if !details.is_empty() {
            let _ = writeln!(
                html,
                "<h2>{0}: <span class=\"{1}\">{1}</span></h2>\n{details}",
                escape(&result.name),
                result.verdict.name()
            );
        }
    }
    html + "</html>\n"
}

fn grounds(result: &Judgement) -> String {
    let ends = |witness: &Witness| format!("a run that ends at time {}", short(witness.time()));
    let found = result.witness.as_ref().map_or_else(|| coverage(result), ends);
    result.reason.clone().unwrap_or_else(|| format!("{found}, by the engine {}", result.engine))
}

fn section(title: &str, picture: Result<String, String>, caption: &str) -> String {
    match picture {
        Ok(svg) => format!("<h2>{title}</h2>\n<figure>{svg}<figcaption>{caption}</figcaption></figure>\n"),
        Err(why) => format!("<h2>{title}</h2>\n<p class=\"aside\">It is not drawn: {}.</p>\n", escape(&why)),
    }
}

fn small_automaton(network: &Network) -> Result<String, String> {
    let settings = Settings { max_locations: Some(16 * SMALL.0), ..network.settings.clone() };
    let compiled = Compilation::new(Network { settings, ..network.clone() }, Default::default()).ok();
    match compiled
        .filter(|compiled| compiled.flat.locations.len() <= SMALL.0 && compiled.flat.transition_count() <= SMALL.1)
    {
        Some(compiled) => automaton(&compiled.network, &compiled.flat).svg(),
        None => Err(format!("it has more than {} locations or {} transitions", SMALL.0, SMALL.1)),
    }
}

/// What the assertion compares, over time: the witness if there is one, and else the flowpipe with a few runs.
fn plot(
    network: &Network,
    sources: &Sources,
    assertion: &Assertion,
    result: &Judgement,
    deadline: Instant,
) -> Option<String> {
    let (network, condition) = match &assertion.claim {
        Claim::Contract(contract, aspect) => {
            (&contract.trial, result.witness.as_ref().and(Some(&contract.breaches[*aspect as usize]))?)
        }
        claim => (network, claim.condition()?),
    };
    let timeout = Some(deadline.saturating_duration_since(Instant::now()).as_secs_f64().min(PATIENCE));
    let network = &Network { settings: Settings { timeout, ..network.settings.clone() }, ..network.clone() };
    let is_moving = |term: &crate::ir::Term| {
        network.time.is_none_or(|time| term.as_symbol().is_none_or(|symbol| symbol.variable() != time))
    };
    let mut signals = subjects(network, condition);
    signals.retain(|signal| is_moving(&signal.1));
    if signals.is_empty() {
        signals.extend(
            network
                .signals
                .iter()
                .filter(|signal| !signal.alias && is_moving(&signal.term))
                .map(|signal| (signal.name.to_string(), signal.term.clone())),
        );
    }
    signals.truncate(MOST_SIGNALS);
    let view = View { network, signals, is_plane: false, assertions: std::slice::from_ref(assertion) };
    let terms: Vec<_> = view.signals.iter().map(|signal| signal.1.clone()).collect();
    if let Some(witness) = result.witness.as_ref().filter(|_| !terms.is_empty()) {
        return Some(format!(
            "<figure>{}<figcaption>The witness.</figcaption></figure>\n",
            view.figure(&[witness.sampled(&terms)]).svg()
        ));
    }
    let longer = |time: f64| if matches!(assertion.claim, Claim::Eventually(_)) { 1.5 * time } else { time };
    let horizon = result
        .horizon
        .or(assertion.within.as_ref().map(Rational::to_f64))
        .map(longer)
        .or_else(|| view.natural_horizon().ok())
        .filter(|_| !terms.is_empty())?;
    let mut figure = view.figure(&view.runs(horizon).ok()?);
    let caption = match view.add_flowpipes(&mut figure, sources, Rational::from_f64_decimal(horizon)) {
        Ok(None) => "Every run stays in the shaded flowpipe. The lines are simulated runs.",
        _ => {
            figure.panels.iter_mut().for_each(|panel| panel.regions.clear());
            "Simulated runs. They prove nothing."
        }
    };
    Some(format!("<figure>{}<figcaption>{caption}</figcaption></figure>\n", figure.svg()))
}

fn timeline(witness: &Witness) -> String {
    let values = |pairs: &[(String, f64)]| {
        pairs
            .iter()
            .take(MOST_LISTED)
            .map(|(name, value)| format!("{name} = {}", short(*value)))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let mut entries = vec![(0.0, "start", values(witness.initial()))];
    for (name, changes) in witness.inputs() {
        entries.extend(changes.iter().map(|(time, value)| (*time, "input", format!("{name} = {}", short(*value)))));
    }
    entries.extend(witness.steps().iter().map(|(time, step)| (*time, "step", step.clone())));
    entries.sort_by(|a, b| a.0.total_cmp(&b.0));
    let left_out = entries.len().saturating_sub(MOST_LISTED);
    entries.truncate(MOST_LISTED);
    entries.extend(
        (left_out > 0).then(|| {
            (entries[MOST_LISTED - 1].0, "…", format!("{left_out} more; `--trace OUT.csv` gives the whole run"))
        }),
    );
    entries.push((witness.time(), "end", values(witness.last())));
    let rows = entries
        .iter()
        .map(|(time, what, text)| format!("<tr><td>{}<th>{what}<td><code>{}</code>\n", short(*time), escape(text)));
    format!("<table>\n<tr><th>Time<th><th>\n{}</table>\n", rows.collect::<String>())
}
