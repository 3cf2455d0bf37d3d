//! The branch-and-prune loop, largest boxes first, so that its work limit leaves an even cover.

use crate::expr::Interval;
use crate::model::{Coordinate, Face, System};
use crate::proof::Krawczyk;
use std::collections::VecDeque;

/// How many scales an unbounded side of the domain is searched by intervals. The smaller boxes get
/// their share of the work even if the largest cannot be finished.
const UNBOUNDED_REACHES: [f64; 3] = [30.0, 1e5, 1e13];
/// Off centre, since equilibria like round numbers and a cut through one doubles the work.
const SPLIT_AT: f64 = 0.4873;
/// No side is left more than this many times as long as the one that is split.
const MAX_ASPECT: f64 = 300.0;

pub(super) type Bounds = Vec<Interval>;

pub(super) fn centre(bounds: &[Interval]) -> Vec<f64> {
    bounds.iter().map(|range| range.at(SPLIT_AT)).collect()
}

pub(super) struct Boxes<'a> {
    coordinates: Vec<&'a Coordinate>,
    pub krawczyk: Krawczyk,
    pub pending: VecDeque<Bounds>,
    allowance: usize,
}

impl<'a> Boxes<'a> {
    /// `work` limits the search, in interval operations.
    pub fn new(system: &'a System, face: &Face, work: f64) -> Self {
        let coordinates: Vec<&Coordinate> = face.unknowns.iter().map(|&k| &system.coordinates()[k]).collect();
        let scales: Vec<f64> = coordinates.iter().map(|coordinate| coordinate.scale).collect();
        // A bound typed as a decimal may lie just beyond its float.
        let outwards = |range: Interval| range + Interval::ZERO;
        let mut pending: Vec<Bounds> = UNBOUNDED_REACHES
            .iter()
            .map(|&reach| coordinates.iter().map(|coordinate| outwards(coordinate.within(reach))).collect())
            .collect();
        pending.dedup();
        let equations = &face.equations;
        let cost = 100 + 4 * equations.values.cost() + equations.linearization.cost() + equations.rows.pow(3) / 2;
        Self {
            coordinates,
            krawczyk: Krawczyk::new(equations, &scales, &[]),
            pending: pending.into(),
            allowance: (work / cost as f64) as usize,
        }
    }

    fn relative_width(&self, bounds: &[Interval], k: usize) -> f64 {
        bounds[k].width() / self.coordinates[k].scale_at(bounds[k].midpoint())
    }

    pub fn size(&self, bounds: &[Interval]) -> f64 {
        (0..bounds.len()).map(|k| self.relative_width(bounds, k)).fold(0.0, f64::max)
    }

    /// The next box that may hold a solution, contracted. `None` when done or out of work.
    pub fn take(&mut self) -> Option<Bounds> {
        loop {
            self.allowance = self.allowance.checked_sub(1)?;
            let mut bounds = self.pending.pop_front()?;
            if self.contract(&mut bounds) {
                return Some(bounds);
            }
        }
    }

    /// Repeats the contraction while it pays.
    fn contract(&mut self, bounds: &mut Bounds) -> bool {
        let volume = |boxes: &Self, bounds: &Bounds| {
            (0..bounds.len()).map(|k| boxes.relative_width(bounds, k) + 1e-9).product::<f64>()
        };
        for _ in 0..4 {
            let before = volume(self, bounds);
            if !self.krawczyk.values.contract(bounds) {
                return false;
            }
            if volume(self, bounds) > 0.5 * before {
                break;
            }
        }
        true
    }

    /// Narrows `bounds` to their Krawczyk image. False if nothing is left.
    pub fn narrow(&mut self, bounds: &mut Bounds, rows: &[usize], columns: &[usize]) -> bool {
        let image = self.krawczyk.image(bounds, rows, columns);
        columns.iter().zip(image).for_each(|(&k, range)| bounds[k] = bounds[k].intersect(range));
        !bounds.iter().any(|range| range.is_empty())
    }

    /// Splits across the side that makes the last Jacobian most uncertain.
    pub fn split(&mut self, mut bounds: Bounds, is_smooth: bool) {
        let mut scores: Vec<f64> = (0..bounds.len()).map(|k| self.relative_width(&bounds, k)).collect();
        let longest = self.size(&bounds);
        if is_smooth {
            let mut totals = vec![f64::MIN_POSITIVE; self.krawczyk.equations.rows];
            self.krawczyk
                .entries()
                .for_each(|(row, column, range)| totals[row] += range.width() * bounds[column].width());
            for (row, column, range) in self.krawczyk.entries() {
                if self.relative_width(&bounds, column) * MAX_ASPECT > longest {
                    scores[column] += longest * 4.0 * range.width() * bounds[column].width() / totals[row];
                }
            }
        }
        let side = (0..scores.len()).max_by(|&a, &b| scores[a].total_cmp(&scores[b])).unwrap_or(0);
        let (mut upper, cut) = (bounds.clone(), bounds[side].at(SPLIT_AT));
        (bounds[side].hi, upper[side].lo) = (cut, cut);
        self.pending.extend([bounds, upper]);
    }
}

/// The centres of at most `count` of `boxes`, taken evenly.
pub(super) fn some_centres(boxes: &[Bounds], count: usize) -> Vec<Vec<f64>> {
    boxes.iter().step_by(boxes.len().div_ceil(count).max(1)).map(|bounds| centre(bounds)).collect()
}
