//! Boxes and labelled arrows, as SVG or in Graphviz's language.

use std::fmt::Write;

use unicode_width::UnicodeWidthStr;

use super::layers::{Layers, Size};
use super::markup::{escape, svg_head};

/// The text is monospaced, so that its size is known without a font at hand.
const FONT: &str = "'DejaVu Sans Mono', Menlo, Consolas, monospace";
const LETTER: f64 = 7.25;
const LINE: f64 = 15.0;
const STROKE: &str = "#46536a";

/// Lines are broken at this many columns, and a box shows at most so many.
const COLUMNS: usize = 56;
const MOST_LINES: usize = 24;

/// The most nodes and arrows that are laid out.
const MOST_DRAWN: (usize, usize) = (100, 400);

#[derive(Default)]
pub struct Node {
    pub title: String,
    /// Groups of lines, with a rule between them.
    pub sections: Vec<Vec<String>>,
    /// It is drawn with a heavy border.
    pub is_marked: bool,
}

impl Node {
    /// A long title is broken after its commas.
    fn heading(&self) -> Vec<String> {
        if self.title.width() <= COLUMNS {
            vec![self.title.clone()]
        } else {
            self.title.split(", ").map(String::from).collect()
        }
    }
}

pub struct Arrow {
    pub from: usize,
    pub to: usize,
    pub label: Vec<String>,
    pub is_dashed: bool,
    pub is_two_way: bool,
}

#[derive(Default)]
pub struct Diagram {
    pub nodes: Vec<Node>,
    pub arrows: Vec<Arrow>,
}

fn wrapped(lines: &[String]) -> Vec<String> {
    let mut result: Vec<String> = Vec::new();
    for line in lines {
        result.push(String::new());
        for word in line.split(' ') {
            match result.last_mut() {
                Some(last) if last.is_empty() => *last = word.into(),
                Some(last) if last.width() + 1 + word.width() <= COLUMNS => *last = format!("{last} {word}"),
                _ => result.push(format!("\u{A0}\u{A0}{word}")),
            }
        }
    }
    if result.len() > MOST_LINES {
        result[MOST_LINES - 1] = format!("and {} more lines", result.len() + 1 - MOST_LINES);
        result.truncate(MOST_LINES);
    }
    result
}

fn size(lines: &[String], padding: Size) -> Size {
    (
        lines.iter().map(|line| line.width()).max().unwrap_or(0) as f64 * LETTER + 2.0 * padding.0,
        lines.len() as f64 * LINE + 2.0 * padding.1,
    )
}

fn text(svg: &mut String, lines: &[String], (x, top): (f64, f64), attributes: &str) {
    for (at, line) in lines.iter().enumerate() {
        let _ = writeln!(
            svg,
            "<text x=\"{x:.1}\" y=\"{:.1}\"{attributes}>{}</text>",
            top + LINE * at as f64 + 11.5,
            escape(line)
        );
    }
}

impl Diagram {
    pub fn dot(&self, name: &str) -> String {
        let quoted = |line: &str| {
            line.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace(char::is_control, " ")
        };
        let left = |lines: &[String]| lines.iter().map(|line| quoted(line) + "\\l").collect::<String>();
        let mut dot = format!(
            "digraph \"{}\" {{\n  node [shape=box, style=rounded, fontname=monospace];\n  edge [fontname=monospace];\n",
            quoted(name)
        );
        for (at, node) in self.nodes.iter().enumerate() {
            let border = if node.is_marked { ", penwidth=2.5" } else { "" };
            let _ = writeln!(
                dot,
                "  n{at} [label=\"{}\\n{}\"{border}];",
                quoted(&node.title),
                left(&node.sections.concat())
            );
        }
        for arrow in &self.arrows {
            let style =
                [if arrow.is_dashed { ", style=dashed" } else { "" }, if arrow.is_two_way { ", dir=both" } else { "" }]
                    .concat();
            let _ = writeln!(dot, "  n{} -> n{} [label=\"{}\"{style}];", arrow.from, arrow.to, left(&arrow.label));
        }
        dot + "}\n"
    }

    /// The error says why it is too large to be read.
    pub fn svg(&self) -> Result<String, String> {
        if self.nodes.len() > MOST_DRAWN.0 || self.arrows.len() > MOST_DRAWN.1 {
            return Err(format!(
                "it has {} boxes and {} arrows, and at most {} and {} are drawn",
                self.nodes.len(),
                self.arrows.len(),
                MOST_DRAWN.0,
                MOST_DRAWN.1
            ));
        }
        let sections = |node: &Node| {
            std::iter::once(&node.heading())
                .chain(&node.sections)
                .filter(|lines| !lines.is_empty())
                .map(|lines| wrapped(lines))
                .collect()
        };
        let boxes: Vec<Vec<Vec<String>>> = self.nodes.iter().map(sections).collect();
        let labels: Vec<_> = self.arrows.iter().map(|arrow| wrapped(&arrow.label)).collect();
        let degree = |at: usize| self.arrows.iter().filter(|arrow| arrow.from == at || arrow.to == at).count() as f64;
        let stacked = |(at, parts): (usize, &Vec<Vec<String>>)| {
            parts
                .iter()
                .map(|lines| size(lines, (10.0, 5.0)))
                .fold((30.0 + 10.0 * degree(at), 0.0), |sum: Size, part| (sum.0.max(part.0), sum.1 + part.1))
        };
        let room = |(arrow, label): (&Arrow, &Vec<String>)| {
            (
                arrow.from,
                arrow.to,
                if label.is_empty() {
                    (if arrow.from == arrow.to { 16.0 } else { 0.0 }, 0.0)
                } else {
                    size(label, (5.0, 2.0))
                },
            )
        };
        let layers = Layers::new(
            &boxes.iter().enumerate().map(stacked).collect::<Vec<_>>(),
            &self.arrows.iter().zip(&labels).map(room).collect::<Vec<_>>(),
        );
        let mut svg = svg_head(layers.width, layers.height(), FONT);
        let _ = writeln!(
            svg,
            "<marker id=\"head\" viewBox=\"0 0 10 8\" refX=\"10\" refY=\"4\" markerWidth=\"8\" markerHeight=\"6.4\" orient=\"auto-start-reverse\"><path d=\"M0 0L10 4L0 8z\" fill=\"{STROKE}\"/></marker>"
        );
        for (at, arrow) in self.arrows.iter().enumerate() {
            let style = [
                if arrow.is_dashed { " stroke-dasharray=\"5 4\"" } else { "" },
                if arrow.is_two_way { " marker-start=\"url(#head)\"" } else { "" },
            ]
            .concat();
            let _ = writeln!(
                svg,
                "<path d=\"{}\" fill=\"none\" stroke=\"{STROKE}\" stroke-width=\"1.1\" marker-end=\"url(#head)\"{style}/>",
                path(&layers, at)
            );
        }
        for (label, (_, slot)) in labels.iter().zip(&layers.routes).filter(|(label, _)| !label.is_empty()) {
            let (x, (width, height), top) = (layers.slots[*slot].x, layers.slots[*slot].size, layers.extent(*slot).0);
            let _ = writeln!(
                svg,
                "<rect x=\"{:.1}\" y=\"{top:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" fill=\"#fff\"/>",
                x - width / 2.0
            );
            text(&mut svg, label, (x, top + 2.0), " text-anchor=\"middle\"");
        }
        for (at, (node, parts)) in self.nodes.iter().zip(&boxes).enumerate() {
            let (middle, (width, height), mut top) = (layers.slots[at].x, layers.slots[at].size, layers.extent(at).0);
            let (left, border) = (middle - width / 2.0, if node.is_marked { 2.4 } else { 1.0 });
            let _ = writeln!(
                svg,
                "<rect x=\"{left:.1}\" y=\"{top:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" rx=\"7\" fill=\"#f2f6fb\" stroke=\"{STROKE}\" stroke-width=\"{border}\"/>"
            );
            for (part, lines) in parts.iter().enumerate() {
                if part == 0 {
                    text(&mut svg, lines, (middle, top + 5.0), " text-anchor=\"middle\" font-weight=\"bold\"");
                } else {
                    let _ = writeln!(
                        svg,
                        "<path d=\"M{left:.1} {top:.1}h{width:.1}\" stroke=\"{STROKE}\" stroke-width=\"0.4\"/>"
                    );
                    text(&mut svg, lines, (left + 10.0, top + 5.0), "");
                }
                top += size(lines, (0.0, 5.0)).1;
            }
        }
        Ok(svg + "</svg>\n")
    }
}

/// Where an arrow's first or last end meets its node. The ends on one side are spread out in the
/// order of where they come from.
fn port(layers: &Layers, arrow: usize, is_last: bool) -> f64 {
    let end = |arrow: usize, is_last: bool| {
        let route = &layers.routes[arrow].0;
        if is_last {
            (route[route.len() - 1], &layers.slots[route[route.len() - 2]])
        } else {
            (route[0], &layers.slots[route[1]])
        }
    };
    let (node, toward) = end(arrow, is_last);
    let all = (0..layers.routes.len()).flat_map(|other| [(other, false), (other, true)]);
    let mut side: Vec<_> =
        all.filter(|other| end(other.0, other.1).0 == node && end(other.0, other.1).1.row == toward.row).collect();
    side.sort_by(|a, b| end(a.0, a.1).1.x.total_cmp(&end(b.0, b.1).1.x));
    let place = side.iter().position(|other| *other == (arrow, is_last)).unwrap_or(0) as f64 + 1.0;
    layers.slots[node].x + (place / (side.len() as f64 + 1.0) - 0.5) * layers.slots[node].size.0
}

fn path(layers: &Layers, arrow: usize) -> String {
    let route = &layers.routes[arrow].0;
    let (first, last) = (route[0], route[route.len() - 1]);
    let band = |at: usize| layers.bands[layers.slots[at].row];
    let is_down = |step: usize| layers.slots[route[step]].row < layers.slots[route[step + 1]].row;
    let side = |extent: (f64, f64), lower: bool| if lower { extent.1 } else { extent.0 };
    let mut x = port(layers, arrow, false);
    let mut path = format!("M{x:.1} {:.1}", side(layers.extent(first), is_down(0)));
    for step in 0..route.len() - 1 {
        let (down, is_end, beside) = (is_down(step), step + 2 == route.len(), if first == last { 6.0 } else { 0.0 });
        // A loop turns round inside its label.
        if first == last && is_end {
            x += 2.0 * beside;
            let _ = write!(path, "V{:.1}a6 6 0 0 0 12 0", layers.extent(route[step]).0 + 1.0);
        }
        let (from, to) = (side(band(route[step]), down), side(band(route[step + 1]), !down));
        let (from, to) = if down {
            (from + if step == 0 { 3.0 } else { 0.0 }, to - if is_end { 9.0 } else { 0.0 })
        } else {
            (from, to + if is_end { 9.0 } else { 0.0 })
        };
        let (next, middle) = (
            if is_end { port(layers, arrow, true) } else { layers.slots[route[step + 1]].x - beside },
            (from + to) / 2.0,
        );
        let _ = write!(path, "V{from:.1}C{x:.1} {middle:.1} {next:.1} {middle:.1} {next:.1} {to:.1}");
        x = next;
    }
    path + &format!("V{:.1}", side(layers.extent(last), !is_down(route.len() - 2)))
}
