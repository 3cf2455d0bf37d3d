//! All eigenvalues of a banded matrix from those of a nearby one, in O(n²) and not O(n³).
//!
//! The Ehrlich-Aberth iteration moves every eigenvalue by Newton's method on det(A − zI), repelled by
//! the others so that no two find the same one. A banded LU gives the determinant's logarithmic
//! derivative, for a batch of z at once. The result is accepted only if all n have converged to
//! separate values that add up to the trace, so none can be missing.

use super::sampling::scattered;
use crate::expr::{LANES, Lanes, Scalar};
use multiversion::multiversion;
use num_complex::Complex64;
use std::array::from_fn;
use std::collections::VecDeque;

const MAX_SWEEPS: usize = 24;
/// The last step as a share of the distance to the neighbours. The error left is about its cube.
const LOCATED: f64 = 4e-3;
const POLISHED: f64 = 2e-5;
/// Besides the unstable ones, this many of the rightmost are polished to full precision.
const LEADING: usize = 14;

/// A complex number in each lane.
#[derive(Clone, Copy, Default)]
struct Batch(Lanes, Lanes);

impl Batch {
    #[inline(always)]
    fn times(self, other: Self) -> Self {
        Self(self.0 * other.0 - self.1 * other.1, self.0 * other.1 + self.1 * other.0)
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        Self(self.0 - other.0, self.1 - other.1)
    }

    /// The reciprocal and its squared modulus. That of zero is zero.
    #[inline(always)]
    fn reciprocal(self) -> (Self, Lanes) {
        let inverse = (self.0 * self.0 + self.1 * self.1).map(|square| 1.0 / (square + 1e-280));
        (Self(self.0 * inverse, (self.1 * inverse).map(|part| -part)), inverse)
    }
}

/// −d/dz ln det(A − zI), by elimination on (value, derivative) pairs in a sliding window of rows.
#[multiversion(targets("x86_64+avx2"))]
fn resolvent_trace(band: &[f64], reach: usize, z: Batch, window: &mut [[Batch; 2]]) -> Batch {
    let (width, slots) = (2 * reach + 1, reach + 1);
    let (n, mut trace) = (band.len() / width, Batch::default());
    let (mut entering, mut pivot_slot) = (0, 0);
    for row in 0..n + reach {
        if let Some(entries) = band.get(row * width..(row + 1) * width) {
            let target = &mut window[entering * width..][..width];
            target
                .iter_mut()
                .zip(entries)
                .for_each(|(pair, &entry)| *pair = [Batch(Lanes::number(entry), Lanes::default()), Batch::default()]);
            target[reach] = [target[reach][0].minus(z), Batch(Lanes::number(-1.0), Lanes::default())];
            entering = if entering + 1 == slots { 0 } else { entering + 1 };
        }
        let Some(k) = row.checked_sub(reach) else { continue };
        let pivot_row = pivot_slot * width + reach;
        let reciprocal = window[pivot_row][0].reciprocal().0;
        let rate = window[pivot_row][1].times(reciprocal);
        trace = trace.minus(rate);
        for below in 1..=reach.min(n - 1 - k) {
            let own =
                (pivot_slot + below - if pivot_slot + below >= slots { slots } else { 0 }) * width + reach - below;
            let multiplier = window[own][0].times(reciprocal);
            let slope = window[own][1].times(reciprocal).minus(multiplier.times(rate));
            for column in 1..=reach {
                let ([value, derivative], target) = (window[pivot_row + column], &mut window[own + column]);
                *target = [
                    target[0].minus(multiplier.times(value)),
                    target[1].minus(multiplier.times(derivative)).minus(slope.times(value)),
                ];
            }
        }
        pivot_slot = if pivot_slot + 1 == slots { 0 } else { pivot_slot + 1 };
    }
    trace
}

/// Σ 1/(z − other) and Σ 1/|z − other|² over the values other than z itself.
#[multiversion(targets("x86_64+avx2"))]
fn repulsion(values: &[Complex64], z: Batch) -> (Batch, Lanes) {
    let (mut sum, mut crowding) = (Batch::default(), Lanes::default());
    for other in values {
        let (term, size) = z.minus(Batch(Lanes::number(other.re), Lanes::number(other.im))).reciprocal();
        (sum, crowding) =
            (Batch(sum.0 + term.0, sum.1 + term.1), crowding + size.map(|size| if size < 1e270 { size } else { 0.0 }));
    }
    (sum, crowding)
}

/// An order of the unknowns that keeps neighbours close (Cuthill and McKee), as each one's place.
fn breadth_first(size: usize, pattern: &[(usize, usize)]) -> Vec<usize> {
    let mut neighbours = vec![Vec::new(); size];
    for &(row, column) in pattern {
        neighbours[row].push(column);
        neighbours[column].push(row);
    }
    let order_from = |start: usize| {
        let (mut places, mut queue, mut last, mut count) = (vec![usize::MAX; size], VecDeque::from([start]), start, 1);
        places[start] = 0;
        while let Some(node) = queue.pop_front() {
            last = node;
            for &next in &neighbours[node] {
                if places[next] == usize::MAX {
                    (places[next], count) = (count, count + 1);
                    queue.push_back(next);
                }
            }
        }
        (places, last)
    };
    order_from(order_from(0).1).0
}

#[derive(Debug, Clone)]
pub struct BandedEigenvalues {
    /// Where each entry of the pattern goes in `band`.
    places: Vec<usize>,
    /// How far the band reaches to each side of the diagonal.
    reach: usize,
    band: Vec<f64>,
    /// Of the last matrix.
    values: Vec<Complex64>,
    /// After a failure, as at a multiple eigenvalue, this many matrices are left to the dense method.
    pause: usize,
    failures: usize,
}

impl BandedEigenvalues {
    /// Below this size the dense method is as fast.
    pub const SMALLEST: usize = 32;

    /// For an irreducible pattern. `None` if it is small or has no narrow band.
    pub fn new(size: usize, pattern: &[(usize, usize)]) -> Option<Self> {
        (size >= Self::SMALLEST).then_some(())?;
        let reach_of = |order: &Vec<usize>| {
            pattern.iter().map(|&(row, column)| order[row].abs_diff(order[column])).max().unwrap_or(0)
        };
        let order = [(0..size).collect(), breadth_first(size, pattern)].into_iter().min_by_key(reach_of)?;
        let reach = Some(reach_of(&order)).filter(|&reach| reach < size && 2 * reach * reach <= size)?;
        let places = pattern
            .iter()
            .map(|&(row, column)| order[row] * (2 * reach + 1) + reach + order[column] - order[row])
            .collect();
        Some(Self { places, reach, band: vec![0.0; size * (2 * reach + 1)], values: Vec::new(), pause: 0, failures: 0 })
    }

    /// Takes the eigenvalues that another method found, to start from next time.
    pub fn remember(&mut self, values: impl Iterator<Item = Complex64>) {
        self.values = values.collect();
    }

    /// The traces of A and A².
    fn traces(&self) -> (f64, f64) {
        let (reach, width) = (self.reach, 2 * self.reach + 1);
        let mirrored = |at: usize| {
            (at / width + at % width)
                .checked_sub(reach)
                .and_then(|row| self.band.get(row * width + width - 1 - at % width))
        };
        (
            self.band[reach..].iter().step_by(width).sum(),
            self.band.iter().enumerate().map(|(at, entry)| entry * mirrored(at).unwrap_or(&0.0)).sum(),
        )
    }

    /// Stretches the old values away from the rightmost one if both the trace and the variance call
    /// for it, as when diffusion is scaled.
    fn predict(&mut self, (trace, trace_of_square): (f64, f64)) {
        let (count, anchor) =
            (self.values.len() as f64, self.values.iter().map(|value| value.re).fold(f64::NEG_INFINITY, f64::max));
        let (sum, squares) =
            self.values.iter().fold((0.0, 0.0), |(sum, squares), value| (sum + value.re, squares + (value * value).re));
        let by_variance = ((trace_of_square - trace * trace / count) / (squares - sum * sum / count)).sqrt();
        let by_trace = (trace - count * anchor) / (sum - count * anchor);
        if (by_variance / by_trace - 1.0).abs() < 0.2 * (by_trace - 1.0).abs() {
            self.values.iter_mut().for_each(|value| value.re = anchor + by_trace * (value.re - anchor));
        }
    }

    /// Returns each value's distance to its neighbours.
    fn iterate(&mut self) -> Option<Vec<f64>> {
        let n = self.values.len();
        let (mut window, mut gaps, mut errors) = (
            vec![[Batch::default(); 2]; (self.reach + 1) * (2 * self.reach + 1)],
            vec![0.0; n],
            vec![f64::INFINITY; n],
        );
        for sweep in 0..MAX_SWEEPS {
            let mut real_parts: Vec<f64> = self.values.iter().map(|value| value.re).collect();
            let polished_from = real_parts.select_nth_unstable_by(LEADING, |a, b| b.total_cmp(a)).1.min(0.0);
            let is_open =
                |&k: &usize| errors[k] >= if self.values[k].re + gaps[k] >= polished_from { POLISHED } else { LOCATED };
            let open: Vec<usize> = (0..n).filter(is_open).collect();
            if open.is_empty() {
                return Some(gaps);
            }
            for chunk in open.chunks(LANES) {
                let members: [Complex64; LANES] = from_fn(|lane| self.values[chunk[lane.min(chunk.len() - 1)]]);
                let z = Batch(Lanes(members.map(|value| value.re)), Lanes(members.map(|value| value.im)));
                let (trace, (push, crowding)) =
                    (resolvent_trace(&self.band, self.reach, z, &mut window), repulsion(&self.values, z));
                for (lane, &k) in chunk.iter().enumerate() {
                    let step = (Complex64::new(trace.0.0[lane], trace.1.0[lane])
                        + Complex64::new(push.0.0[lane], push.1.0[lane]))
                    .inv();
                    step.is_finite().then_some(())?;
                    gaps[k] = crowding.0[lane].sqrt().recip();
                    errors[k] = step.norm_sqr().sqrt() / gaps[k];
                    // A nudge off the real axis lets two real values become a pair, and a pair two real values.
                    let nudge = if sweep > 0 && errors[k] > 0.1 {
                        Complex64::new(0.0, 0.4 * (scattered(k + n * sweep) - 0.5))
                    } else {
                        Complex64::ZERO
                    };
                    self.values[k] += step * (1.0 + nudge);
                }
            }
        }
        None
    }

    fn track(&mut self) -> Option<()> {
        let traces = self.traces();
        self.predict(traces);
        let gaps = self.iterate()?;
        let (mut symmetric, mut slack) = (Vec::with_capacity(gaps.len()), 0.0);
        for (value, gap) in self.values.iter().zip(gaps) {
            slack += 1e-4 * gap + 1e-13 * value.norm_sqr().sqrt();
            match value.im / gap {
                ..-0.01 => {}
                ..0.01 => symmetric.push(Complex64::from(value.re)),
                _ => symmetric.extend([*value, value.conj()]),
            }
        }
        let is_whole = symmetric.len() == self.values.len()
            && (symmetric.iter().map(|value| value.re).sum::<f64>() - traces.0).abs() <= slack;
        self.values = symmetric;
        is_whole.then_some(())
    }

    /// The eigenvalues for new entries in the order of the pattern, or `None` if the dense method is needed.
    pub fn update(&mut self, entries: impl Iterator<Item = f64>) -> Option<&[Complex64]> {
        if self.pause > 0 || self.values.len() * (2 * self.reach + 1) != self.band.len() {
            self.pause = self.pause.saturating_sub(1);
            return None;
        }
        self.band.fill(0.0);
        self.places.iter().zip(entries).for_each(|(&place, entry)| self.band[place] += entry);
        let is_tracked = self.track().is_some();
        self.failures = if is_tracked { 0 } else { self.failures + 1 };
        self.pause = (1 << self.failures.min(6)) / 4;
        is_tracked.then_some(&self.values)
    }
}
