//! Condensation: eliminates the stage values of a batch of intervals, one interval in each lane.
//!
//! For the offsets V of the stages from the left end, (D ⊗ I − diag(Jₖ))V = r + Jₖx + Bₖθ, where J
//! and B carry the factor hT. The right end is then x + Σ eₖVₖ.

use super::gauss::{GAUSS, STAGES};
use crate::expr::{LANES, Lanes, Scalar};
use crate::linalg::with_size;
use multiversion::multiversion;

/// A lane swaps rows only if its pivot is smaller than this share of the best, which is rare.
const PIVOT_THRESHOLD: f64 = 0.02;

#[derive(Debug, Clone)]
pub(super) struct Stages {
    n: usize,
    /// By rows: the stage matrix, then the n + 2 columns [J B]. Factorising replaces the first by
    /// its LU factors and the second by the response of V to (x, θ).
    matrix: Vec<Lanes>,
    /// (lane, row, other row)
    swaps: Vec<[usize; 3]>,
}

#[multiversion(targets("x86_64+avx2"))]
fn factor(stages: &mut Stages) {
    with_size!(stages.n, |n| stages.eliminate(n));
}

#[multiversion(targets("x86_64+avx2"))]
fn solve(stages: &Stages, values: &mut [Lanes]) {
    with_size!(stages.n, |n| stages.substitute(n, values));
}

#[multiversion(targets("x86_64+avx2"))]
fn respond(stages: &Stages, known: &[Lanes], offsets: &mut [Lanes]) {
    let (size, width) = Stages::shape(stages.n);
    for (offset, row) in offsets.iter_mut().zip(stages.matrix.chunks_exact(width)) {
        *offset = row[size..].iter().zip(known).fold(*offset, |sum, (&response, &value)| sum + response * value);
    }
}

impl Stages {
    #[inline(always)]
    const fn shape(n: usize) -> (usize, usize) {
        (STAGES * n, STAGES * n + n + 2)
    }

    pub fn new(n: usize) -> Self {
        let (size, width) = Self::shape(n);
        Self { n, matrix: vec![Lanes::default(); size * width], swaps: Vec::with_capacity(size * LANES) }
    }

    /// Resets the matrix to that of a zero field.
    pub fn clear(&mut self) {
        let (n, (_, width)) = (self.n, Self::shape(self.n));
        self.matrix.fill(Lanes::default());
        for (rows, derivative) in self.matrix.chunks_exact_mut(n * width).zip(&GAUSS.derivative) {
            for (k, row) in rows.chunks_exact_mut(width).enumerate() {
                derivative.iter().enumerate().for_each(|(stage, &entry)| row[stage * n + k] = Lanes::number(entry));
            }
        }
    }

    /// Sets an entry of [J B] at one stage.
    #[inline(always)]
    pub fn set(&mut self, stage: usize, row: usize, column: usize, value: Lanes) {
        let (n, (size, width)) = (self.n, Self::shape(self.n));
        let row = &mut self.matrix[(stage * n + row) * width..][..width];
        row[size + column] = value;
        if column < n {
            row[stage * n + column] = row[stage * n + column] - value;
        }
    }

    pub fn factor(&mut self) {
        factor(self);
    }

    #[cold]
    fn pivot(&mut self, k: usize, largest: Lanes) {
        let (size, width) = Self::shape(self.n);
        for lane in 0..LANES {
            let size_at = |row: usize| self.matrix[row * width + k].0[lane].abs();
            if let Some(best) = (k + 1..size)
                .find(|&row| size_at(row) == largest.0[lane])
                .filter(|_| size_at(k) < PIVOT_THRESHOLD * largest.0[lane])
            {
                let (upper, lower) = self.matrix.split_at_mut(best * width);
                upper[k * width..][..width]
                    .iter_mut()
                    .zip(lower)
                    .for_each(|(a, b)| std::mem::swap(&mut a.0[lane], &mut b.0[lane]));
                self.swaps.push([lane, k, best]);
            }
        }
    }

    #[inline(always)]
    fn eliminate(&mut self, n: usize) {
        let (size, width) = Self::shape(n);
        self.swaps.clear();
        for k in 0..size {
            let column = self.matrix[k * width + k..].iter().step_by(width);
            let largest = column.fold(Lanes::default(), |most, entry| {
                most.zip(*entry, |most, entry| if entry.abs() > most { entry.abs() } else { most })
            });
            if (0..LANES).fold(false, |is_poor, lane| {
                is_poor | (self.matrix[k * width + k].0[lane].abs() < PIVOT_THRESHOLD * largest.0[lane])
            }) {
                self.pivot(k, largest);
            }
            let (pivot_row, below) = self.matrix[k * width..].split_at_mut(width);
            let reciprocal = pivot_row[k].map(f64::recip);
            pivot_row[k] = reciprocal;
            for row in below.chunks_exact_mut(width) {
                let multiplier = row[k] * reciprocal;
                row[k] = multiplier;
                row[k + 1..]
                    .iter_mut()
                    .zip(&pivot_row[k + 1..])
                    .for_each(|(entry, &pivot)| *entry = *entry - multiplier * pivot);
            }
        }
        for k in (0..size).rev() {
            let (row, below) = self.matrix[k * width..].split_at_mut(width);
            for column in size..width {
                let rest = below
                    .chunks_exact(width)
                    .zip(&row[k + 1..size])
                    .fold(row[column], |rest, (solved, &entry)| rest - entry * solved[column]);
                row[column] = rest * row[k];
            }
        }
    }

    /// Whether the product of the first `lanes` determinants is positive.
    pub fn orientation(&self, lanes: usize) -> bool {
        let (size, width) = Self::shape(self.n);
        let signs = (0..size).fold(Lanes::number(1.0), |signs, k| {
            signs * self.matrix[k * width + k].map(|entry| 1.0_f64.copysign(entry))
        });
        (signs.0[..lanes].iter().filter(|&&sign| sign < 0.0).count()
            + self.swaps.iter().filter(|swap| swap[0] < lanes).count())
        .is_multiple_of(2)
    }

    /// Replaces r by the offsets for x = 0 and θ = 0.
    pub fn solve(&self, values: &mut [Lanes]) {
        solve(self, values);
    }

    #[inline(always)]
    fn substitute(&self, n: usize, values: &mut [Lanes]) {
        let (size, width) = Self::shape(n);
        let values = &mut values[..size];
        for &[lane, a, b] in &self.swaps {
            (values[a].0[lane], values[b].0[lane]) = (values[b].0[lane], values[a].0[lane]);
        }
        for (k, row) in self.matrix.chunks_exact(width).enumerate() {
            values[k] = row[..k].iter().zip(&*values).fold(values[k], |rest, (&entry, &solved)| rest - entry * solved);
        }
        for (k, row) in self.matrix.chunks_exact(width).enumerate().rev() {
            values[k] = row[k + 1..size]
                .iter()
                .zip(&values[k + 1..])
                .rev()
                .fold(values[k], |rest, (&entry, &solved)| rest - entry * solved)
                * row[k];
        }
    }

    /// Adds to `offsets` their response to (x, θ) = `known`.
    pub fn respond(&self, known: &[Lanes], offsets: &mut [Lanes]) {
        respond(self, known, offsets);
    }

    /// Writes [M B] of each interval by rows, where its right end is Mx + Bθ.
    pub fn write_steps(&self, steps: &mut [f64]) {
        let (n, (size, width)) = (self.n, Self::shape(self.n));
        for (row, column) in (0..n).flat_map(|row| (0..n + 2).map(move |column| (row, column))) {
            let responses =
                GAUSS.end.iter().enumerate().map(|(stage, &weight)| {
                    Lanes::number(weight) * self.matrix[(stage * n + row) * width + size + column]
                });
            let entry = responses.fold(Lanes::number(f64::from(row == column)), |sum, response| sum + response);
            steps
                .chunks_exact_mut(n * (n + 2))
                .zip(entry.0)
                .for_each(|(step, entry)| step[row * (n + 2) + column] = entry);
        }
    }
}
