//! A figure as SVG.

use super::font::FONT;
use super::labels::Placer;
use super::scene::{Figure, Key, LEFT, Panel, Shape, Stroke, WIDTH};
use super::style::{BLACK, BLUE, GREY, VERMILION, WHITE};
use super::text::{escape, width, wrapped};
use crate::geometry::{Xy, clip_line, clip_ring, contains, extent, inner_points, simplified};
use std::collections::BTreeSet;

const SMALL: f64 = 10.5;
const LABEL: f64 = 11.0;
const AXIS_NAME: f64 = 14.0;
/// Points that stray less than this many pixels from a line are left out of it.
const INVISIBLE: f64 = 0.03;

#[derive(Default)]
struct Canvas {
    svg: String,
    characters: BTreeSet<char>,
}

fn path(points: &[Xy]) -> String {
    points.iter().enumerate().map(|(k, [x, y])| format!("{}{x:.2} {y:.2}", if k == 0 { 'M' } else { 'L' })).collect()
}

fn corners([x, y]: [Xy; 2]) -> [Xy; 5] {
    [[x[0], y[0]], [x[1], y[0]], [x[1], y[1]], [x[0], y[1]], [x[0], y[0]]]
}

fn half_size(text: &str) -> Xy {
    [0.5 * width(text, LABEL) + 1.5, 0.5 * LABEL + 1.0]
}

impl Canvas {
    /// `anchor` is SVG's: start, middle or end. The text is centred on `y`.
    fn text(&mut self, [x, y]: Xy, text: &str, size: f64, anchor: &str, attributes: &str) {
        self.characters.extend(text.chars());
        self.svg += &format!(
            "<text x=\"{x:.1}\" y=\"{:.1}\" font-size=\"{size}\" text-anchor=\"{anchor}\"{attributes}>{}</text>\n",
            y + 0.36 * size,
            escape(text)
        );
    }

    fn line(&mut self, points: &[Xy], stroke: Stroke) {
        if stroke.is_opaque && stroke.dash.is_some() {
            self.line(points, Stroke::solid(WHITE, stroke.width + 0.4));
        }
        let dash = stroke.dash.map_or_else(String::new, |dash| format!(" stroke-dasharray=\"{dash}\""));
        self.svg += &format!(
            "<path d=\"{}\" fill=\"none\" stroke=\"{}\" stroke-width=\"{}\"{dash}/>\n",
            path(points),
            stroke.colour,
            stroke.width
        );
    }

    fn marker(&mut self, [x, y]: Xy, shape: Shape, fill: &str) {
        let outline = shape.outline();
        self.svg +=
            &format!("<path d=\"M{x:.2} {y:.2}{outline}\" fill=\"{fill}\" stroke=\"{BLACK}\" stroke-width=\"0.9\"/>\n");
    }

    fn axes(&mut self, panel: &Panel) {
        let ([left, top, panel_width, height], rule) = (panel.frame, Stroke::solid(BLACK, 0.8));
        let bottom = top + height;
        self.line(&corners(panel.window(0.0)), rule);
        let fits = |ticks: &Vec<(f64, String)>| {
            ticks.iter().map(|tick| width(&tick.1, SMALL) + 16.0).sum::<f64>() < panel_width
        };
        let x_ticks = (2..=9).rev().map(|count| panel.x.ticks(count)).find(fits).unwrap_or_else(|| panel.x.ticks(2));
        for (value, text) in x_ticks {
            let x = left + panel_width * panel.x.share(value);
            self.line(&[[x, bottom], [x, bottom + 4.0]], rule);
            if panel.has_x_labels {
                self.text([x.min(WIDTH - 0.5 * width(&text, SMALL)), bottom + 13.0], &text, SMALL, "middle", "");
            }
        }
        let mut widest: f64 = 0.0;
        for (value, text) in panel.y.ticks((height / 30.0).min(9.0) as usize) {
            let y = bottom - height * panel.y.share(value);
            self.line(&[[left - 4.0, y], [left, y]], rule);
            self.text([left - 7.0, y], &text, SMALL, "end", "");
            widest = widest.max(width(&text, SMALL));
        }
        if panel.has_x_labels {
            self.text([left + 0.5 * panel_width, bottom + 32.0], &panel.x.label, AXIS_NAME, "middle", "");
        }
        let is_cramped = widest + 18.0 > LEFT - 6.0 || width(&panel.y.label, AXIS_NAME) >= height;
        let [x, y] = [left - (widest + 18.0).clamp(44.0, LEFT - 6.0), top + 0.5 * height];
        let turned = if panel.y.label.chars().count() > 2 {
            format!(" transform=\"rotate(-90 {x:.1} {y:.1})\"")
        } else {
            String::new()
        };
        self.text([x, y], &panel.y.label, if is_cramped { SMALL } else { AXIS_NAME }, "middle", &turned);
        if let Some(title) = &panel.title {
            self.text([left, top - 10.0], title, LABEL, "start", "");
        }
    }

    fn label(&mut self, placer: &mut Placer, anchor: Xy, text: &str, needs_leader: bool, colour: &'static str) {
        if let Some(placed) = placer.place(anchor, half_size(text), needs_leader) {
            placed.leader.iter().for_each(|leader| self.line(leader, Stroke::solid(colour, 0.5)));
            self.text(placed.centre, text, LABEL, "middle", &format!(" fill=\"{colour}\" class=\"label\""));
        }
    }

    /// A region's numeral stands inside it if there is room, and else on a leader line.
    fn numerals(&mut self, panel: &Panel, placer: &mut Placer, shapes: &[Vec<Vec<Xy>>]) {
        let mut cramped = Vec::new();
        for (area, shape) in panel.areas.iter().zip(shapes) {
            let (points, half) = (inner_points(shape, 24), half_size(&area.label));
            let fits = |&&(point, room): &&(Xy, f64)| {
                room > half[1] && placer.is_free(point, half) && placer.ink_under(point, half) == 0
            };
            let is_enlarged = panel
                .windows
                .iter()
                .any(|(window, _)| area.rings[0].iter().all(|&point| contains(&[window.to_vec()], point)));
            if let Some(&(point, _)) = points.iter().find(fits) {
                placer.reserve(point, half);
                self.text(point, &area.label, LABEL, "middle", &format!(" fill=\"{BLUE}\" class=\"label\""));
            } else if !is_enlarged {
                cramped.extend(
                    points
                        .iter()
                        .find(|(point, _)| placer.is_free(*point, [0.5; 2]))
                        .or(points.first())
                        .map(|&(point, _)| (point, &area.label)),
                );
            }
        }
        cramped.into_iter().for_each(|(point, label)| self.label(placer, point, label, true, BLUE));
    }

    fn panel(&mut self, panel: &Panel) {
        let (window, mut placer) = (panel.window(0.01), Placer::new(panel.window(0.0)));
        let shapes: Vec<Vec<Vec<Xy>>> = panel
            .areas
            .iter()
            .map(|area| {
                area.rings.iter().map(|ring| simplified(&clip_ring(&panel.pixels(ring), window), INVISIBLE)).collect()
            })
            .collect();
        for (area, shape) in panel.areas.iter().zip(&shapes).filter(|(_, shape)| !shape[0].is_empty()) {
            let outline: String = shape.iter().filter(|ring| !ring.is_empty()).map(|ring| path(ring) + "z").collect();
            self.svg += &format!("<path d=\"{outline}\" fill=\"{}\" fill-rule=\"evenodd\"/>\n", area.fill);
        }
        for line in &panel.lines {
            for piece in clip_line(&panel.pixels(&line.points), window).iter().map(|piece| simplified(piece, INVISIBLE))
            {
                placer.ink(&piece);
                self.line(&piece, line.stroke);
            }
        }
        let dots: BTreeSet<[i64; 2]> = panel
            .dots
            .iter()
            .filter(|&&dot| panel.shows(dot))
            .map(|&dot| panel.pixel(dot).map(|pixel| (4.0 * pixel).round() as i64))
            .collect();
        if !dots.is_empty() {
            let specks: String =
                dots.iter().map(|[x, y]| format!("M{} {}h.1", *x as f64 / 4.0, *y as f64 / 4.0)).collect();
            self.svg +=
                &format!("<path d=\"{specks}\" stroke=\"{BLUE}\" stroke-width=\"1.2\" stroke-linecap=\"round\"/>\n");
        }
        self.axes(panel);
        let boxes: Vec<[Xy; 2]> = panel
            .windows
            .iter()
            .map(|(window, _)| {
                extent(panel.pixels(window))
                    .map(|[lo, hi]| [lo.min(0.5 * (lo + hi) - 7.0), hi.max(0.5 * (lo + hi) + 7.0)])
            })
            .collect();
        for outline in boxes.iter().map(|&bounds| corners(bounds)) {
            placer.ink(&outline);
            self.line(&outline, Stroke::solid(GREY, 0.7));
        }
        let markers: Vec<_> = panel
            .markers
            .iter()
            .filter(|marker| panel.shows(marker.at))
            .map(|marker| (marker, panel.pixel(marker.at)))
            .collect();
        markers.iter().for_each(|&(_, at)| placer.reserve(at, [3.4; 2]));
        self.numerals(panel, &mut placer, &shapes);
        for (label, at) in markers.iter().filter_map(|&(marker, at)| Some((marker.label.as_ref()?, at))) {
            self.label(&mut placer, at, label, false, BLACK);
        }
        for ((_, letter), [x, y]) in panel.windows.iter().zip(boxes) {
            self.label(&mut placer, [x[1], y[1]], &format!("({letter})"), false, GREY);
        }
        markers.iter().for_each(|&(marker, at)| self.marker(at, marker.shape, marker.fill));
    }

    /// Flows the entries from `top` down, and returns where they end. Each sort of key starts a row.
    fn legend(&mut self, entries: &[(Key, String)], top: f64) -> f64 {
        const ROW: f64 = 17.0;
        let (mut x, mut y, mut previous) = (WIDTH, top - ROW, None);
        for (key, text) in entries {
            let is_fill = matches!(key, Key::Fill(_));
            if is_fill
                || previous.replace(std::mem::discriminant(key)) != Some(std::mem::discriminant(key))
                || x + 32.0 + width(text, SMALL) > WIDTH - 12.0
            {
                (x, y) = (LEFT - 40.0, y + ROW);
            }
            match *key {
                Key::Line(stroke) => self.line(&[[x, y], [x + 22.0, y]], stroke),
                Key::Marker(shape, fill) => self.marker([x + 15.0, y], shape, fill),
                Key::Fill(fill) => {
                    self.svg += &format!(
                        "<path d=\"M{x} {}h22v12h-22z\" fill=\"{fill}\" stroke=\"{GREY}\" stroke-width=\"0.5\"/>\n",
                        y - 6.0
                    )
                }
            }
            for (k, line) in wrapped(text, SMALL, WIDTH - x - 28.0).iter().enumerate() {
                y += if k > 0 { ROW - 4.0 } else { 0.0 };
                self.text([x + 28.0, y], line, SMALL, "start", "");
            }
            x = if is_fill { WIDTH } else { x + 44.0 + width(text, SMALL) };
        }
        y + ROW
    }
}

impl Figure {
    /// The SVG text. `style` gives a style sheet for the characters that it uses.
    pub fn svg(&self, style: impl FnOnce(&BTreeSet<char>) -> String) -> String {
        let (mut canvas, mut top) = (Canvas::default(), 8.0);
        let warning = if self.is_incomplete { "Incomplete: see the warnings of this run." } else { "" };
        for (text, size, colour) in
            [(self.title.as_str(), 14.0, BLACK), (&self.parameters, SMALL, "#444444"), (warning, SMALL, VERMILION)]
        {
            for line in wrapped(text, size, WIDTH - LEFT - 12.0).iter().take(4) {
                canvas.text([LEFT, top + 0.7 * size], line, size, "start", &format!(" fill=\"{colour}\""));
                top += 1.45 * size;
            }
        }
        top += 6.0;
        canvas.svg += &format!("<g class=\"panels\" transform=\"translate(0 {top:.1})\">\n");
        for panel in &self.panels {
            canvas.svg += "<g class=\"panel\">\n";
            canvas.panel(panel);
            canvas.svg += "</g>\n";
        }
        let height = (top + canvas.legend(&self.legend, self.bottom() + 8.0)).ceil();
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" viewBox=\"0 0 {WIDTH} {height}\" font-family=\"{FONT}, Verdana, sans-serif\" stroke-linejoin=\"round\">\n\
             <title>{}</title>\n{}<rect width=\"{WIDTH}\" height=\"{height}\" fill=\"{WHITE}\"/>\n{}</g>\n</svg>\n",
            escape(&self.title),
            style(&canvas.characters),
            canvas.svg
        )
    }
}
