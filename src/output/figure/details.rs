//! Enlarged panels for the places where points or regions are too small to tell apart.

use super::scale::Scale;
use super::scene::{Figure, Panel};
use super::text::number;
use crate::geometry::{Xy, distance, extent, inner_points};
use crate::results::significant;

/// Markers nearer than this many pixels hide each other.
const CROWDED: f64 = 6.0;
/// A region with less room than this has no place for its numeral.
const THIN_REGION: f64 = 6.0;
/// A crowd that spans more of its panel than this gains too little from an enlargement.
const LARGEST_SHARE: f64 = 0.5;
/// Crowds nearer than this many pixels share one enlargement.
const NEIGHBOURING: f64 = 14.0;
/// Differences below this many pixels are rounding.
const INDISTINCT: f64 = 1e-5;

/// The pixels of each crowd in a panel.
fn crowds(panel: &Panel) -> Vec<Vec<Xy>> {
    let markers: Vec<Xy> = panel
        .markers
        .iter()
        .filter(|marker| marker.label.is_some() && panel.shows(marker.at))
        .map(|marker| panel.pixel(marker.at))
        .take(300)
        .collect();
    let mut crowds = Vec::new();
    for (k, &a) in markers.iter().enumerate() {
        crowds.extend(
            markers[..k].iter().filter(|&&b| (INDISTINCT..CROWDED).contains(&distance(a, b))).map(|&b| vec![a, b]),
        );
    }
    let is_small = |pixels: &[Xy]| {
        extent(pixels.iter().copied())
            .iter()
            .zip(&panel.frame[2..])
            .all(|([lo, hi], size)| hi - lo < LARGEST_SHARE * size)
    };
    let whole_regions = panel
        .areas
        .iter()
        .filter(|area| area.rings[0].iter().all(|&point| panel.shows(point)))
        .map(|area| panel.pixels(&area.rings[0]));
    crowds.extend(whole_regions.filter(|ring| {
        is_small(ring) && inner_points(std::slice::from_ref(ring), 8).first().is_some_and(|best| best.1 < THIN_REGION)
    }));
    let mut merged: Vec<Vec<Xy>> = Vec::new();
    for mut crowd in crowds {
        let joins = |crowd: &[Xy], other: &[Xy]| {
            let [a, b] = [crowd, other].map(|pixels| extent(pixels.iter().copied()));
            (0..2).all(|axis| a[axis][0] - NEIGHBOURING < b[axis][1] && b[axis][0] - NEIGHBOURING < a[axis][1])
                && is_small(&[crowd, other].concat())
        };
        while let Some(k) = merged.iter().position(|other| joins(&crowd, other)) {
            crowd.extend(merged.remove(k));
        }
        merged.push(crowd);
    }
    merged
}

/// The slope of the chord across a crowd, if taking it out makes the crowd much flatter.
fn slant(points: &[Xy]) -> Option<f64> {
    let [first, last] = [1.0, -1.0]
        .map(|sign| points.iter().copied().min_by(|a, b| (sign * a[0]).total_cmp(&(sign * b[0]))).unwrap_or_default());
    let height = |slope: f64| extent(points.iter().map(|&[x, y]| [x, y - slope * x])).map(|[lo, hi]| hi - lo)[1];
    let rounded = |value: f64, digits: usize| significant(value, digits).parse().unwrap_or(value);
    let exact = (last[1] - first[1]) / (last[0] - first[0]);
    let slope = (2..8).map(|digits| rounded(exact, digits)).find(|&slope| height(slope) < 1.2 * height(exact))?;
    (points.len() > 8 && 2.5 * height(slope) < height(0.0)).then_some(slope)
}

/// The panel that enlarges a crowd of `parent`.
fn enlargement(source: &Panel, parent: &Panel, crowd: &[Xy]) -> Option<Panel> {
    let points: Vec<Xy> = crowd.iter().map(|&pixel| parent.point_at(pixel)).collect();
    let shear =
        slant(&points).filter(|_| !source.areas.is_empty() && !source.x.log && !source.y.log).unwrap_or_default();
    let (bounds, pixels) = (
        extent(points.iter().map(|&[x, y]| [x, y - shear * x])),
        extent(crowd.iter().copied()).map(|[lo, hi]| hi - lo),
    );
    let axis = |k: usize, scale: &Scale, parent_scale: &Scale| {
        let [lo, hi] = bounds[k];
        let across = pixels[1 - k] * (parent_scale.range[1] - parent_scale.range[0]) / parent.frame[2 + k];
        let margin =
            if pixels[k] > INDISTINCT { (hi - lo) * if points.len() > 8 { 0.12 } else { 0.3 } } else { 0.3 * across };
        let is_map = !source.areas.is_empty() && shear == 0.0 || k == 0;
        let range = if is_map || scale.log {
            [(lo - margin).max(scale.range[0]), (hi + margin).min(scale.range[1])]
        } else {
            [lo - margin, hi + margin]
        };
        (range[0] < range[1]).then(|| Scale { range, ..scale.clone() })
    };
    let (x, mut y) = (axis(0, &source.x, &parent.x)?, axis(1, &source.y, &parent.y)?);
    if shear != 0.0 {
        y.label = format!("{} {} {}·{}", y.label, if shear > 0.0 { '−' } else { '+' }, number(shear.abs(), 8), x.label);
    }
    Some(Panel { x, y, shear, has_x_labels: true, windows: Vec::new(), ..source.clone() })
}

impl Figure {
    /// Adds at most `most` enlargements of the first panel, and of those enlargements in turn.
    pub fn add_details(&mut self, most: usize) {
        let (top, first) = (self.bottom(), self.panels.len());
        for index in [0].into_iter().chain(first..first + most) {
            let Some(parent) = self.panels.get(index).cloned() else { return };
            let found: Vec<Panel> = crowds(&parent)
                .iter()
                .filter_map(|crowd| enlargement(&self.panels[0], &parent, crowd))
                .take(first + most - self.panels.len())
                .collect();
            for panel in found {
                let count = self.panels.len() - first;
                let letter = char::from(b'a' + count as u8).to_string();
                let panel = Panel { frame: Self::cell(top, count), title: Some(format!("({letter}) detail")), ..panel };
                let [x, y] = panel.window(0.0);
                self.panels[index].windows.push((
                    [[x[0], y[0]], [x[1], y[0]], [x[1], y[1]], [x[0], y[1]]].map(|pixel| panel.point_at(pixel)),
                    letter,
                ));
                self.panels.push(panel);
            }
        }
    }
}
