//! A point on every branch of a one-parameter diagram.
//!
//! The search covers the solutions in (state, parameter) with boxes in which they form a graph over
//! one coordinate. No closed branch fits inside such a box, so even a tiny one gets boxes of its own.

use super::boxes::{Bounds, Boxes, centre, some_centres};
use super::continuum;
use super::newton::Newton;
use crate::linalg::Lu;
use crate::model::{Face, System};

/// Boxes around a branch point never become regular. At this size they are left to Newton.
const SMALLEST_SMOOTH: f64 = 1e-5;
/// A pole or a 0/0 can run along the whole range, so its boxes stay larger.
const SMALLEST_ROUGH: f64 = 4e-3;
const STARTS_FROM_BOXES: usize = 200;

#[derive(Debug, Default)]
pub struct Seeds {
    /// Points z, best conditioned first. Most lie on the same few branches.
    pub points: Vec<Vec<f64>>,
    /// Whether the boxes covered the whole domain.
    pub is_exhaustive: bool,
    /// A point of a surface of equilibria.
    pub continuum: Option<Vec<f64>>,
}

/// The coordinate along which the branch runs, relative to the box.
fn leading_coordinate(boxes: &Boxes, lu: &mut Lu<f64>, bounds: &Bounds, scales: &[f64]) -> usize {
    let size = |k: usize| bounds[k].width().max(1e-9 * scales[k]);
    let (matrix, last) = (lu.cleared(), bounds.len() - 1);
    boxes.krawczyk.entries().for_each(|(row, column, range)| matrix[(row, column)] = range.midpoint() * size(column));
    (0..=last).for_each(|k| matrix[(last, k)] = 1.0 + 0.37 * k as f64);
    let mut tangent: Vec<f64> = (0..=last).map(|k| f64::from(k == last)).collect();
    lu.factor();
    lu.solve(&mut tangent);
    (0..=last).max_by(|&a, &b| tangent[a].abs().total_cmp(&tangent[b].abs())).unwrap_or(last)
}

pub fn branch_seeds(system: &System, face: &Face, work: f64) -> Seeds {
    let (mut boxes, mut newton) = (Boxes::new(system, face, work), Newton::new(system, face));
    let (rows, mut lu) = ((0..face.present.len()).collect::<Vec<_>>(), Lu::new(face.unknowns.len()));
    let (mut points, mut leftovers) = (Vec::new(), Vec::new());
    while let Some(mut bounds) = boxes.take() {
        let is_smooth = boxes.krawczyk.linearize(&bounds);
        if is_smooth {
            let leading = leading_coordinate(&boxes, &mut lu, &bounds, newton.algebraic.scales());
            let columns: Vec<usize> = (0..bounds.len()).filter(|&k| k != leading).collect();
            let is_graph = boxes.krawczyk.precondition(&rows, &columns);
            if !boxes.narrow(&mut bounds, &rows, &columns) {
                continue;
            }
            let mut y = centre(&bounds);
            newton.rescale(&y);
            if is_graph && newton.algebraic.finish(&mut y, 2.0 * boxes.size(&bounds)) && newton.holds(&y) {
                let is_near =
                    y.iter().zip(&bounds).zip(newton.algebraic.scales()).all(|((value, range), scale)| {
                        (value - range.midpoint()).abs() <= range.width() + 1e-9 * scale
                    });
                points.push(y);
                if is_near {
                    continue;
                }
            }
        }
        if boxes.size(&bounds) < if is_smooth { SMALLEST_SMOOTH } else { SMALLEST_ROUGH } {
            leftovers.push(bounds);
        } else {
            boxes.split(bounds, is_smooth);
        }
    }
    let unfinished = Vec::from(std::mem::take(&mut boxes.pending));
    let is_exhaustive = unfinished.is_empty() && system.is_bounded();
    let mut starts = some_centres(&leftovers, STARTS_FROM_BOXES);
    let mut continuum = None;
    if !is_exhaustive {
        let guesses = newton.spread_guesses();
        starts.extend(some_centres(&unfinished, guesses.len()).into_iter().chain(guesses));
        continuum = continuum::find(system, face, &some_centres(&unfinished, 12));
    }
    for (k, start) in starts.into_iter().enumerate() {
        points.extend(newton.solve(start, !is_exhaustive && k % 3 == 2, &[]));
    }
    Seeds {
        points: points.iter().map(|y| face.scatter(y)).collect(),
        is_exhaustive,
        continuum: continuum.map(|y| face.scatter(&y)),
    }
}
