//! Enlarged panels for the places where points or regions are too small to tell apart.

use super::scale::Scale;
use super::scene::{Figure, Panel};
use crate::geometry::{Xy, clip_ring, distance, extent, inner_points};

/// Markers nearer than this many pixels hide each other.
const CROWDED: f64 = 6.0;
/// A region with less room than this, and shorter than `SMALL_REGION`, is hard to see.
const THIN_REGION: f64 = 3.0;
const SMALL_REGION: f64 = 110.0;
/// Crowds nearer than this share one enlargement.
const NEIGHBOURING: f64 = 14.0;
/// Differences below this many pixels are rounding.
const INDISTINCT: f64 = 1e-5;

/// The pixel extent of each crowd in a panel.
fn crowds(panel: &Panel) -> Vec<[Xy; 2]> {
    let markers: Vec<Xy> = panel.markers.iter().filter(|marker| marker.label.is_some() && panel.shows(marker.at)).map(|marker| panel.pixel(marker.at)).take(300).collect();
    let mut boxes = Vec::new();
    for (k, &a) in markers.iter().enumerate() {
        boxes.extend(markers[..k].iter().filter(|&&b| (INDISTINCT..CROWDED).contains(&distance(a, b))).map(|&b| extent([a, b])));
    }
    for area in &panel.areas {
        let whole = panel.pixels(&area.rings[0]);
        let (ring, bounds) = (clip_ring(&whole, panel.window(0.01)), extent(whole));
        let is_small = bounds.iter().all(|[lo, hi]| hi - lo < SMALL_REGION * panel.frame[2] / super::scene::PANEL_WIDTH);
        if is_small && inner_points(&[ring], 8).first().is_some_and(|best| best.1 < THIN_REGION) {
            boxes.push(bounds);
        }
    }
    let mut merged: Vec<[Xy; 2]> = Vec::new();
    for mut bounds in boxes {
        while let Some(k) = merged.iter().position(|other| (0..2).all(|axis| other[axis][0] - NEIGHBOURING < bounds[axis][1] && bounds[axis][0] - NEIGHBOURING < other[axis][1])) {
            let other = merged.remove(k);
            bounds = [0, 1].map(|axis| [bounds[axis][0].min(other[axis][0]), bounds[axis][1].max(other[axis][1])]);
        }
        merged.push(bounds);
    }
    merged
}

/// The data window around a crowd, if showing it would enlarge it.
fn window(panel: &Panel, crowd: [Xy; 2]) -> Option<[Xy; 2]> {
    let ([left, top, width, height], sizes) = (panel.frame, crowd.map(|[lo, hi]| hi - lo));
    let longest = sizes[0].max(sizes[1]);
    let margins = sizes.map(|size| 0.3 * if size > INDISTINCT { size } else { longest });
    let x = [crowd[0][0] - margins[0], crowd[0][1] + margins[0]].map(|pixel| panel.x.value(((pixel - left) / width).clamp(0.0, 1.0)));
    let y = [crowd[1][1] + margins[1], crowd[1][0] - margins[1]].map(|pixel| panel.y.value((1.0 - (pixel - top) / height).clamp(0.0, 1.0)));
    (sizes[0].min(sizes[1]) < 70.0 && longest < 0.5 * width && x[0] < x[1] && y[0] < y[1]).then_some([x, y])
}

impl Figure {
    /// Adds at most `most` enlargements of panel `source`, and of those enlargements in turn.
    pub fn add_details(&mut self, source: usize, most: usize) {
        let (top, first) = (self.bottom(), self.panels.len());
        for index in [source].into_iter().chain(first..first + most) {
            let Some(parent) = self.panels.get(index).cloned() else { return };
            for [x, y] in crowds(&parent).into_iter().filter_map(|crowd| window(&parent, crowd)).take(first + most - self.panels.len()) {
                let count = self.panels.len() - first;
                let letter = char::from(b'a' + count as u8).to_string();
                let (x_scale, y_scale) = (Scale { range: x, ..parent.x.clone() }, Scale { range: y, ..parent.y.clone() });
                self.panels.push(Panel { frame: Self::cell(top, count), x: x_scale, y: y_scale, has_x_labels: true, title: Some(format!("({letter}) detail")), windows: Vec::new(), ..parent.clone() });
                self.panels[index].windows.push(([x, y], letter));
            }
        }
    }
}
