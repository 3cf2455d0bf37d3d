//! The mesh of a cycle, its error estimate, and new meshes that spread that error evenly (de Boor).

use super::gauss::{GAUSS, NODES, Polynomial, STAGES};
use crate::expr::LANES;

/// The error allowed inside an interval, relative to each coordinate's range. At the mesh points,
/// and so in the period, it is about the square of this.
const TOLERANCE: f64 = 3e-6;
/// Relative to the distance moved in the interval. This resolves the slow passage by a saddle,
/// which is tiny in size but decides the multipliers.
const LOCAL_TOLERANCE: f64 = 3e-4;
/// Relative to a positive variable's own value, where that is far below its peak.
const RELATIVE_TOLERANCE: f64 = 3e-5;
/// Errors below this share of the range are never pursued.
const NOISE: f64 = 1e-11;
/// A new mesh has intervals this much shorter than they may be, so that it lasts some steps.
const MARGIN: f64 = 0.8;
/// Neighbouring intervals of a new mesh differ by at most about this factor.
const GRADING: f64 = 2.0;
pub const MAX_INTERVALS: usize = 4000;

/// The ends of the intervals, from 0 to 1.
#[derive(Debug, Clone)]
pub struct Mesh(pub Vec<f64>);

impl Mesh {
    pub fn uniform(intervals: usize) -> Self {
        Self((0..=intervals).map(|j| j as f64 / intervals as f64).collect())
    }

    pub fn intervals(&self) -> usize {
        self.0.len() - 1
    }

    pub fn width(&self, j: usize) -> f64 {
        self.0[j + 1] - self.0[j]
    }

    /// The time of every node, in order.
    pub fn times(&self) -> impl Iterator<Item = f64> {
        self.0.windows(2).flat_map(|ends| GAUSS.nodes.map(|node| ends[0] + node * (ends[1] - ends[0])))
    }

    /// The interval that holds `time`, and the place within it.
    pub fn locate(&self, time: f64) -> (usize, f64) {
        let j = self.0.partition_point(|&end| end <= time).clamp(1, self.intervals()) - 1;
        (j, (time - self.0[j]) / self.width(j))
    }

    /// Each interval cut into `parts(j)` equal ones.
    pub fn subdivided(&self, parts: impl Fn(usize) -> usize) -> Self {
        let ends = (0..self.intervals()).flat_map(|j| {
            let count = parts(j).max(1);
            (0..count).map(move |k| self.0[j] + self.width(j) * k as f64 / count as f64)
        });
        Self(ends.chain([1.0]).collect())
    }

    /// `values` at increasing `times`, followed by whatever comes after the nodes in `values`.
    pub fn resample(&self, n: usize, values: &[f64], times: impl Iterator<Item = f64>) -> Vec<f64> {
        let (mut sampled, mut polynomials, mut current) =
            (Vec::with_capacity(values.len()), Vec::<Polynomial>::new(), usize::MAX);
        for time in times {
            if !(current < self.intervals() && (self.0[current]..self.0[current + 1]).contains(&time)) {
                current = self.locate(time).0;
                polynomials.clear();
                polynomials.extend((0..n).map(|k| GAUSS.polynomial(&values[current * NODES * n..], n, k)));
            }
            let place = (time - self.0[current]) / self.width(current);
            sampled.extend(polynomials.iter().map(|polynomial| polynomial.at(place)));
        }
        sampled.extend(&values[self.intervals() * NODES * n..]);
        sampled
    }

    /// For each interval, its width over the width at which its error would equal the tolerance.
    /// `ranges` gives the size against which each coordinate's error is measured.
    pub fn loads(&self, values: &[f64], ranges: &[f64], is_positive: &[bool]) -> Vec<f64> {
        let (count, n) = (self.intervals(), ranges.len());
        let interval = |j: usize| &values[j * NODES * n..][..NODES * n];
        let leading: Vec<f64> = (0..count)
            .flat_map(|j| (0..n).map(move |k| (j, k)))
            .map(|(j, k)| {
                GAUSS.coefficient(interval(j), n, k, STAGES) / (ranges[k] * self.width(j).powi(STAGES as i32))
            })
            .collect();
        // The next Taylor coefficient of one coordinate, at the right end of an interval.
        let next = |j: usize, k: usize| {
            let after = if j + 1 == count { 0 } else { j + 1 };
            (leading[after * n + k] - leading[j * n + k]).abs() * 2.0
                / (NODES as f64 * (self.width(j) + self.width(after)))
        };
        let load = |j: usize| {
            let (first, middle, last, before) = (
                interval(j),
                &interval(j)[STAGES / 2 * n..],
                &interval(j)[STAGES * n..],
                if j == 0 { count - 1 } else { j - 1 },
            );
            let moved = (0..n)
                .map(|k| (last[k] - first[k]).abs().max((middle[k] - first[k]).abs()) / ranges[k])
                .fold(0.0, f64::max);
            let overload = |k: usize| {
                let own_size =
                    if is_positive[k] { RELATIVE_TOLERANCE * first[k].max(last[k]) / ranges[k] } else { f64::INFINITY };
                0.5 * (next(j, k) + next(before, k)) / (LOCAL_TOLERANCE * moved).min(own_size).clamp(NOISE, TOLERANCE)
            };
            self.width(j) * (GAUSS.error_constant * (0..n).map(overload).fold(0.0, f64::max)).powf(1.0 / NODES as f64)
        };
        (0..count).map(load).collect()
    }

    /// How many intervals `loads` call for, in whole batches.
    pub fn intervals_needed(loads: &[f64]) -> usize {
        ((loads.iter().sum::<f64>() / MARGIN).ceil() as usize).clamp(LANES, MAX_INTERVALS).next_multiple_of(LANES)
    }

    /// A mesh on which every interval bears the same load.
    pub fn balanced(&self, loads: &[f64], intervals: Option<usize>) -> Self {
        let count = self.intervals();
        let mut densities: Vec<f64> = (0..count).map(|j| (loads[j] / self.width(j)).max(2.0)).collect();
        for j in (0..count).chain((0..count).rev()) {
            densities[j] =
                densities[j].max(densities[(j + 1) % count].max(densities[(j + count - 1) % count]) / GRADING);
        }
        let graded: Vec<f64> = densities.iter().enumerate().map(|(j, density)| density * self.width(j)).collect();
        let intervals = intervals.unwrap_or_else(|| Self::intervals_needed(&graded));
        let (share, mut ends, mut before) =
            (graded.iter().sum::<f64>() / intervals as f64, Vec::with_capacity(intervals + 1), 0.0);
        for (j, load) in graded.iter().enumerate() {
            while ends.len() < intervals && ends.len() as f64 * share < before + load {
                ends.push(self.0[j] + (ends.len() as f64 * share - before) / densities[j]);
            }
            before += load;
        }
        ends.push(1.0);
        Self(ends)
    }
}
