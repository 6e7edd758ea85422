//! Panels with axes and a legend, as SVG.

use std::fmt::Write;
use std::sync::Arc;

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::axis::Axis;
use super::markup::{escape, svg_head};
use super::thin::{enclose, straighten};
use crate::ir::{ModeId, Network};
use crate::math::float::{Point, cut};

const FONT: &str = "'DejaVu Sans', Helvetica, Arial, sans-serif";
/// No narrower than the mean letter of these fonts.
const LETTER: f64 = 7.0;
const WIDTH: f64 = 720.0;

/// Told apart with the common kinds of colour blindness. Red is kept for forbidden states, and the
/// last is for all further locations.
const COLOURS: [&str; 9] =
    ["#0072b2", "#e69f00", "#009e73", "#aa4499", "#56b4e9", "#332288", "#999933", "#8c564b", "#7f7f7f"];
const FORBIDDEN: &str = "#cc3311";

/// A figure has at most so many polygons and points of lines, which keeps it under 2 MB.
const MOST_POLYGONS: usize = 4_000;
const MOST_POINTS: usize = 40_000;

/// Convex polygons or lines, each with its colour's number.
pub type Shapes = Vec<(usize, Vec<Point>)>;

#[derive(Default)]
pub struct Panel {
    pub labels: [String; 2],
    pub regions: Shapes,
    pub lines: Shapes,
    /// Convex sets, each as the half-planes `normal · point <= limit`.
    pub forbidden: Vec<Vec<(Point, f64)>>,
}

#[derive(Default)]
pub struct Figure {
    pub panels: Vec<Panel>,
    pub is_over_time: bool,
    /// The choices of modes that have a colour, with their names.
    locations: Vec<(Arc<[ModeId]>, String)>,
}

fn clipped(text: &str, columns: usize) -> String {
    let mut used = 0;
    let fits = |letter: &char| {
        used += letter.width().unwrap_or(0);
        used < columns
    };
    if text.width() <= columns { text.into() } else { text.chars().take_while(fits).chain(['…']).collect() }
}

fn outline(points: &[Point]) -> String {
    points.iter().enumerate().map(|(at, [x, y])| format!("{}{x:.2} {y:.2}", if at == 0 { 'M' } else { ' ' })).collect()
}

impl Figure {
    /// The number of a location's colour.
    pub fn colour(&mut self, network: &Network, modes: &Arc<[ModeId]>) -> usize {
        self.locations.iter().position(|known| known.0 == *modes).unwrap_or_else(|| {
            if self.locations.len() < COLOURS.len() {
                self.locations.push((
                    modes.clone(),
                    if self.locations.len() + 1 == COLOURS.len() {
                        "other locations".into()
                    } else {
                        network.show_modes(modes)
                    },
                ));
            }
            self.locations.len() - 1
        })
    }

    pub fn svg(&self) -> String {
        let height = if self.is_over_time { (360.0 / self.panels.len() as f64).clamp(130.0, 300.0) } else { 440.0 };
        let axes: Vec<_> = self.panels.iter().map(|panel| self.axes(panel)).collect();
        let widest = axes
            .iter()
            .flat_map(|[_, y]| y.ticks((height / 36.0).floor()))
            .map(|tick| tick.1.width())
            .max()
            .unwrap_or(1);
        let (left, right) = (42.0 + LETTER * 1.1 * widest as f64, WIDTH - 30.0);
        let (mut body, mut top, mut shows_forbidden) = (String::new(), 14.0, false);
        for (at, (panel, axes)) in self.panels.iter().zip(axes).enumerate() {
            let frame = Frame { axes, left, right, top, bottom: top + height, share: self.panels.len() };
            frame.grid(&mut body, panel, at + 1 == self.panels.len());
            shows_forbidden |= frame.content(&mut body, panel);
            top += height + 16.0;
        }
        let bottom = self.legend(&mut body, left, top + 44.0, shows_forbidden);
        svg_head(WIDTH, bottom, FONT) + &body + "</svg>\n"
    }

    /// A forbidden bound is brought into view, unless it is far from everything else.
    fn axes(&self, panel: &Panel) -> [Axis; 2] {
        [0, 1].map(|k| {
            let is_time = self.is_over_time && k == 0;
            let panels = if is_time { &self.panels[..] } else { std::slice::from_ref(panel) };
            let values = || {
                panels
                    .iter()
                    .flat_map(|panel| panel.regions.iter().chain(&panel.lines))
                    .flat_map(|shape| &shape.1)
                    .map(|point| point[k])
            };
            let near = Axis::around(values(), 1.5);
            let bounds = panel
                .forbidden
                .iter()
                .flatten()
                .filter(|(normal, _)| normal[1 - k] == 0.0 && !is_time)
                .map(|(normal, limit)| limit / normal[k]);
            Axis::around(
                values().chain(bounds.filter(|bound| (near.low..near.high).contains(bound))),
                if is_time { 0.0 } else { 0.06 },
            )
        })
    }

    /// Gives the height of the whole figure.
    fn legend(&self, svg: &mut String, left: f64, mut y: f64, shows_forbidden: bool) -> f64 {
        let has = |shapes: fn(&Panel) -> &Shapes| self.panels.iter().any(|panel| !shapes(panel).is_empty());
        let (patch, line) = (
            |colour: &str, opacity: f64| format!("v-5h18v10h-18z\" fill=\"{colour}\" opacity=\"{opacity}"),
            |colour: &str| format!("h18\" stroke=\"{colour}\" stroke-width=\"2"),
        );
        let named = self.locations.iter().zip(COLOURS).filter(|(location, _)| !location.1.is_empty());
        let mut entries: Vec<_> =
            named.map(|(location, colour)| (patch(colour, 0.85), clipped(&location.1, 80))).collect();
        let plain = if entries.is_empty() { COLOURS[0] } else { "#444" };
        entries.extend(has(|panel| &panel.regions).then(|| (patch(plain, 0.35), "reachable".into())));
        entries.extend(has(|panel| &panel.lines).then(|| (line(plain), "run".into())));
        entries.extend(shows_forbidden.then(|| (patch(FORBIDDEN, 0.25), "forbidden".into())));
        let mut x = left;
        for (mark, text) in entries {
            let width = 42.0 + LETTER * text.width() as f64;
            (x, y) = if x + width > WIDTH && x > left { (left, y + 19.0) } else { (x, y) };
            let _ = writeln!(
                svg,
                "<path d=\"M{x:.1} {y:.1}{mark}\"/><text x=\"{:.1}\" y=\"{:.1}\">{}</text>",
                x + 24.0,
                y + 4.0,
                escape(&text)
            );
            x += width;
        }
        y + 18.0
    }
}

/// One panel's place on the page.
struct Frame {
    axes: [Axis; 2],
    left: f64,
    right: f64,
    top: f64,
    bottom: f64,
    /// How many panels share the limits on size.
    share: usize,
}

impl Frame {
    fn place(&self, [x, y]: Point) -> Point {
        [
            self.left + self.axes[0].share(x) * (self.right - self.left),
            self.bottom - self.axes[1].share(y) * (self.bottom - self.top),
        ]
    }

    fn grid(&self, svg: &mut String, panel: &Panel, is_last: bool) {
        let Self { left, right, top, bottom, .. } = *self;
        let mut label = |x: f64, y: f64, anchor: &str, more: &str, text: &str| {
            _ = writeln!(svg, "<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\"{more}>{}</text>", escape(text))
        };
        let widest = self.axes[0].ticks(10.0).iter().map(|tick| tick.1.width()).max().unwrap_or(1) as f64;
        let mut rules = String::new();
        for (value, text) in self.axes[0].ticks(((right - left) / (LETTER * widest + 24.0)).floor().clamp(2.0, 10.0)) {
            let x = self.place([value, 0.0])[0];
            rules += &format!("M{x:.1} {top}V{}", bottom + 4.0);
            if is_last && x + LETTER * 0.55 * (text.width() as f64) < WIDTH {
                label(x, bottom + 18.0, "middle", "", &text);
            }
        }
        for (value, text) in self.axes[1].ticks(((bottom - top) / 36.0).floor().max(4.0)) {
            let y = self.place([0.0, value])[1];
            rules += &format!("M{} {y:.1}H{right}", left - 4.0);
            label(left - 8.0, y + 4.0, "end", "", &text);
        }
        let middle = (top + bottom) / 2.0;
        label(
            18.0,
            middle,
            "middle",
            &format!(" transform=\"rotate(-90 18 {middle:.1})\""),
            &clipped(&panel.labels[1], ((bottom - top + 14.0) / LETTER) as usize),
        );
        if is_last {
            label((left + right) / 2.0, bottom + 38.0, "middle", "", &clipped(&panel.labels[0], 80));
        }
        let _ = writeln!(svg, "<path d=\"{rules}\" stroke=\"#dde1e7\" fill=\"none\"/>");
        let _ = writeln!(svg, "<path d=\"M{left} {top}H{right}V{bottom}H{left}z\" stroke=\"#46536a\" fill=\"none\"/>");
    }

    /// True if any forbidden state is in view.
    fn content(&self, svg: &mut String, panel: &Panel) -> bool {
        let [x, y] = self.axes;
        let view = vec![[x.low, y.low], [x.high, y.low], [x.high, y.high], [x.low, y.high]];
        let placed = |points: &[Point]| {
            points
                .iter()
                .filter(|point| point.iter().all(|part| part.abs() < 1e300))
                .map(|point| self.place(*point))
                .collect::<Vec<_>>()
        };
        let sets = panel
            .forbidden
            .iter()
            .map(|set| set.iter().fold(view.clone(), |corners, (normal, limit)| cut(&corners, *normal, *limit)));
        let forbidden: String =
            sets.filter(|corners| !corners.is_empty()).map(|corners| outline(&placed(&corners)) + "z").collect();
        let _ = writeln!(
            svg,
            "<path d=\"{forbidden}\" fill=\"{FORBIDDEN}\" fill-opacity=\"0.18\" stroke=\"{FORBIDDEN}\" stroke-opacity=\"0.5\"/>"
        );
        let of = |shapes: &Shapes, colour: usize| {
            shapes.iter().filter(|shape| shape.0 == colour).map(|shape| placed(&shape.1)).collect::<Vec<_>>()
        };
        let corners: usize = panel.regions.iter().map(|region| region.1.len().max(16)).sum();
        for (at, colour) in
            COLOURS.iter().enumerate().filter(|(at, _)| panel.regions.iter().any(|region| region.0 == *at))
        {
            // The stroke is wider than the rounding of the coordinates, so the picture stays an enclosure.
            let polygons: String =
                enclose(&of(&panel.regions, at), (corners * self.share).div_ceil(16 * MOST_POLYGONS))
                    .iter()
                    .map(|corners| outline(corners) + "z")
                    .collect();
            let _ = writeln!(
                svg,
                "<path d=\"{polygons}\" fill=\"{colour}\" stroke=\"{colour}\" stroke-width=\"0.6\" stroke-linejoin=\"round\" opacity=\"0.35\"/>"
            );
        }
        let mut lines: Shapes = panel.lines.iter().map(|(colour, line)| (*colour, placed(line))).collect();
        for tolerance in [0.1, 0.3, 1.0] {
            lines.iter_mut().for_each(|line| line.1 = straighten(&line.1, tolerance));
            if lines.iter().map(|line| line.1.len()).sum::<usize>() * self.share <= MOST_POINTS {
                break;
            }
        }
        // Where even that is too much, the later runs are left out.
        let (mut room, mut paths) = (MOST_POINTS / self.share, vec![String::new(); COLOURS.len()]);
        for (colour, line) in &lines {
            paths[*colour] += &outline(&line[..line.len().min(room)]);
            paths[*colour] += if line.len() == 1 && room > 0 { "h0" } else { "" };
            room = room.saturating_sub(line.len());
        }
        let width = if panel.regions.is_empty() && room * 10 > MOST_POINTS / self.share * 9 { 1.5 } else { 0.9 };
        for (path, colour) in paths.iter().zip(COLOURS).filter(|(path, _)| !path.is_empty()) {
            let _ = writeln!(
                svg,
                "<path d=\"{path}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\" stroke-linejoin=\"round\" stroke-linecap=\"round\"/>"
            );
        }
        !forbidden.is_empty()
    }
}
