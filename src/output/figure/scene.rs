//! What a figure shows, in the data's own units.

use super::scale::Scale;
use super::style;
use crate::geometry::Xy;
use crate::results::{Point, PointKind};
use serde::Serialize;

/// The width of every figure, in pixels of 1/96 inch: a page's text width.
pub const WIDTH: f64 = 680.0;
pub const LEFT: f64 = 76.0;
pub const PANEL_WIDTH: f64 = WIDTH - LEFT - 24.0;
/// Room below a panel for its tick labels and axis name.
pub const BELOW: f64 = 48.0;
pub const DASHED: &str = "5 3.5";
pub const DOTTED: &str = "1.2 3";

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Stroke {
    pub colour: &'static str,
    pub width: f64,
    pub dash: Option<&'static str>,
    /// Whether it hides what is beneath its gaps, so that two dashed lines never add up to a solid one.
    pub is_opaque: bool,
}

impl Stroke {
    pub fn solid(colour: &'static str, width: f64) -> Self {
        Self { colour, width, dash: None, is_opaque: false }
    }

    pub fn dashed(self, dash: &'static str) -> Self {
        Self { dash: Some(dash), ..self }
    }
}

#[derive(Debug, Clone, Serialize)]
pub struct Line {
    pub points: Vec<Xy>,
    pub stroke: Stroke,
    /// The branch, and its row that is the first point.
    pub source: Option<(usize, usize)>,
}

impl Line {
    pub fn new(points: Vec<Xy>, stroke: Stroke) -> Self {
        Self { points, stroke, source: None }
    }
}

#[derive(Debug, Clone, Serialize)]
pub struct Area {
    pub rings: Vec<Vec<Xy>>,
    pub fill: &'static str,
    pub label: String,
    pub region: usize,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Shape {
    Circle,
    Dot,
    Square,
    Diamond,
    Triangle,
}

impl Shape {
    /// An SVG path relative to its centre.
    pub fn outline(self) -> &'static str {
        match self {
            Self::Circle => "m-3.4 0a3.4 3.4 0 1 0 6.8 0a3.4 3.4 0 1 0 -6.8 0z",
            Self::Dot => "m-2.2 0a2.2 2.2 0 1 0 4.4 0a2.2 2.2 0 1 0 -4.4 0z",
            Self::Square => "m-2.9 -2.9h5.8v5.8h-5.8z",
            Self::Diamond => "m0 -4.3l4 4.3l-4 4.3l-4 -4.3z",
            Self::Triangle => "m0 -4.4l4.1 7.2h-8.2z",
        }
    }
}

impl Serialize for Shape {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.outline())
    }
}

#[derive(Debug, Clone, Serialize)]
pub struct Marker {
    pub at: Xy,
    pub shape: Shape,
    pub fill: &'static str,
    pub label: Option<String>,
    /// Its index among the diagram's points.
    pub point: Option<usize>,
}

impl Marker {
    pub fn plain(at: Xy, shape: Shape, fill: &'static str) -> Self {
        Self { at, shape, fill, label: None, point: None }
    }

    pub fn of_point(index: usize, point: &Point, at: Xy) -> Self {
        let (shape, fill) = style::marker(point.kind);
        Self {
            at,
            shape,
            fill,
            label: (point.kind != PointKind::Mark).then(|| point.label.clone()),
            point: Some(index),
        }
    }
}

#[derive(Debug, Clone, Serialize)]
pub struct Panel {
    /// Left, top, width and height in pixels, below the figure's heading.
    pub frame: [f64; 4],
    pub x: Scale,
    pub y: Scale,
    /// The vertical axis shows y − shear·x, which opens up a slanting sliver.
    pub shear: f64,
    /// False where the panel beneath carries the horizontal axis.
    pub has_x_labels: bool,
    pub title: Option<String>,
    pub areas: Vec<Area>,
    pub lines: Vec<Line>,
    pub dots: Vec<Xy>,
    pub markers: Vec<Marker>,
    /// The corners of the parts that other panels enlarge, with their letters.
    pub windows: Vec<([Xy; 4], String)>,
}

impl Panel {
    pub fn new(x: Scale, y: Scale) -> Self {
        Self {
            frame: [0.0; 4],
            x,
            y,
            shear: 0.0,
            has_x_labels: true,
            title: None,
            areas: Vec::new(),
            lines: Vec::new(),
            dots: Vec::new(),
            markers: Vec::new(),
            windows: Vec::new(),
        }
    }

    pub fn pixel(&self, [x, y]: Xy) -> Xy {
        let [left, top, width, height] = self.frame;
        [left + width * self.x.share(x), top + height * (1.0 - self.y.share(y - self.shear * x))]
    }

    pub fn point_at(&self, [x, y]: Xy) -> Xy {
        let [left, top, width, height] = self.frame;
        let x = self.x.value((x - left) / width);
        [x, self.y.value(1.0 - (y - top) / height) + self.shear * x]
    }

    pub fn pixels(&self, points: &[Xy]) -> Vec<Xy> {
        points.iter().map(|&point| self.pixel(point)).collect()
    }

    /// The frame's extent in pixels, grown by `margin`.
    pub fn window(&self, margin: f64) -> [Xy; 2] {
        let [left, top, width, height] = self.frame;
        [[left - margin, left + width + margin], [top - margin, top + height + margin]]
    }

    pub fn shows(&self, point: Xy) -> bool {
        self.pixel(point).iter().zip(self.window(0.01)).all(|(value, [lo, hi])| (lo..=hi).contains(value))
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Key {
    Line(Stroke),
    Marker(Shape, &'static str),
    Fill(&'static str),
}

#[derive(Debug, Clone, Default)]
pub struct Figure {
    /// The file's stem.
    pub name: &'static str,
    pub title: String,
    pub parameters: String,
    pub is_incomplete: bool,
    pub panels: Vec<Panel>,
    pub legend: Vec<(Key, String)>,
}

impl Figure {
    pub fn named(name: &'static str) -> Self {
        Self { name, ..Self::default() }
    }

    /// Where the panels so far end.
    pub fn bottom(&self) -> f64 {
        self.panels.iter().map(|panel| panel.frame[1] + panel.frame[3] + BELOW).fold(0.0, f64::max)
    }

    /// Adds panels one above the other, sharing their horizontal axis.
    pub fn stack(&mut self, panels: Vec<Panel>, height: f64) {
        let (top, count) = (self.bottom(), panels.len());
        for (k, panel) in panels.into_iter().enumerate() {
            self.panels.push(Panel {
                frame: [LEFT, top + k as f64 * (height + 12.0), PANEL_WIDTH, height],
                has_x_labels: k + 1 == count,
                ..panel
            });
        }
    }

    /// The frame of the `k`-th small panel in rows of two, from `top` down.
    pub fn cell(top: f64, k: usize) -> [f64; 4] {
        let (width, height) = (PANEL_WIDTH - WIDTH / 2.0, 210.0);
        [LEFT + (k % 2) as f64 * WIDTH / 2.0, top + 20.0 + (k / 2) as f64 * (height + BELOW + 20.0), width, height]
    }

    pub fn explain(&mut self, key: Key, text: impl Into<String>) {
        let entry = (key, text.into());
        if !self.legend.contains(&entry) {
            self.legend.push(entry);
        }
    }

    pub fn explain_points(&mut self, points: &[Point]) {
        for &kind in PointKind::ALL.iter().filter(|&&kind| points.iter().any(|point| point.kind == kind)) {
            let ((shape, fill), caption) = (style::marker(kind), style::caption(kind));
            self.explain(
                Key::Marker(shape, fill),
                if kind == PointKind::Mark {
                    "marked solution".to_owned()
                } else {
                    format!("{} {caption}", kind.prefix())
                },
            );
        }
    }
}

/// Splits points into runs of one style. `style(k)` is that of the segment from point k to the next.
pub fn runs(branch: usize, points: &[Xy], style: impl Fn(usize) -> Stroke) -> Vec<Line> {
    let mut lines: Vec<Line> = Vec::new();
    for (k, pair) in points.windows(2).enumerate() {
        match lines.last_mut().filter(|line| line.stroke == style(k)) {
            Some(line) => line.points.push(pair[1]),
            None => lines.push(Line { points: pair.to_vec(), stroke: style(k), source: Some((branch, k)) }),
        }
    }
    lines
}
