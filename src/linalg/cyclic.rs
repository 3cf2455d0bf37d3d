//! A periodic two-term recurrence with two more unknowns θ and two dense equations:
//!
//! Mⱼxⱼ + Bⱼθ − xⱼ₊₁ = gⱼ with x_N = x₀, and Σ Aⱼxⱼ + Cθ = γ.
//!
//! The xⱼ are eliminated in turn by Householder reflections. That is stable however much the product
//! of the Mⱼ grows, and costs O(N).

use super::{Lu, with_size};
use multiversion::multiversion;

#[derive(Debug, Clone)]
pub struct Cyclic {
    n: usize,
    /// For each j from 1: 2n + 2 rows over the columns (xⱼ, xⱼ₊₁, x₀, θ), reduced in the first n.
    /// Reflections are stored below the diagonal, and the dense rows' multipliers in their place.
    panels: Vec<f64>,
    /// 2/|v|² of each reflection.
    strengths: Vec<f64>,
    last: Lu<f64>,
    work: Vec<f64>,
}

/// A panel's rows are padded to whole vector registers.
#[inline(always)]
const fn width(n: usize) -> usize {
    (3 * n + 2).next_multiple_of(4)
}

#[inline(always)]
fn reduce(n: usize, panel: &mut [f64], strengths: &mut [f64], sums: &mut [f64]) {
    let w = width(n);
    let (panel, sums) = (&mut panel[..(2 * n + 2) * w], &mut sums[..w]);
    for k in 0..n {
        let diagonal = panel[k * w + k];
        let length =
            (k..2 * n).map(|row| panel[row * w + k].powi(2)).sum::<f64>().sqrt().max(1e-150).copysign(diagonal);
        let (strength, unit) = (1.0 + diagonal / length, 1.0 / (diagonal + length));
        strengths[k] = strength;
        sums.copy_from_slice(&panel[k * w..(k + 1) * w]);
        for row in panel[(k + 1) * w..2 * n * w].chunks_exact(w) {
            let entry = row[k] * unit;
            sums.iter_mut().zip(row).for_each(|(sum, value)| *sum += entry * value);
        }
        // Earlier columns hold reflections, and must not change.
        sums.iter_mut().enumerate().for_each(|(column, sum)| *sum = if column > k { *sum * strength } else { 0.0 });
        let (pivot_row, rest) = panel[k * w..].split_at_mut(w);
        pivot_row.iter_mut().zip(&*sums).for_each(|(value, sum)| *value -= sum);
        let (below, dense) = rest.split_at_mut((2 * n - k - 1) * w);
        for row in below.chunks_exact_mut(w) {
            let entry = row[k] * unit;
            row.iter_mut().zip(&*sums).for_each(|(value, sum)| *value -= entry * sum);
            row[k] = entry;
        }
        pivot_row[k] = -1.0 / length;
        for row in dense.chunks_exact_mut(w) {
            let multiplier = row[k] * pivot_row[k];
            row[k + 1..].iter_mut().zip(&pivot_row[k + 1..]).for_each(|(value, pivot)| *value -= multiplier * pivot);
            row[k] = multiplier;
        }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn eliminate(cyclic: &mut Cyclic, steps: &[f64], dense: [&[f64]; 2], corner: [[f64; 2]; 2]) {
    with_size!(cyclic.n, |n| cyclic.eliminate(n, steps, dense, corner));
}

impl Cyclic {
    pub fn new(n: usize) -> Self {
        Self { n, panels: Vec::new(), strengths: Vec::new(), last: Lu::new(n + 2), work: vec![0.0; (n + 3) * width(n)] }
    }

    /// `steps` holds each [Mⱼ Bⱼ] row by row, `dense` the two rows of the Aⱼ, and `corner` is C.
    pub fn factor(&mut self, steps: &[f64], dense: [&[f64]; 2], corner: [[f64; 2]; 2]) -> bool {
        let (n, count) = (self.n, dense[0].len() / self.n);
        self.panels.resize((count - 1) * (2 * n + 2) * width(n), 0.0);
        self.strengths.resize((count - 1) * n, 0.0);
        eliminate(self, steps, dense, corner);
        self.last.factor()
    }

    #[inline(always)]
    fn eliminate(&mut self, n: usize, steps: &[f64], dense: [&[f64]; 2], corner: [[f64; 2]; 2]) {
        let w = width(n);
        // The rows left over so far, with the next unknown in the second group of columns.
        let (carried, sums) = self.work.split_at_mut((n + 2) * w);
        carried.fill(0.0);
        for (k, row) in carried.chunks_exact_mut(w).enumerate() {
            if k < n {
                row[n + k] = -1.0;
                row[2 * n..3 * n + 2].copy_from_slice(&steps[k * (n + 2)..][..n + 2]);
            } else {
                row[2 * n..3 * n].copy_from_slice(&dense[k - n][..n]);
                row[3 * n..3 * n + 2].copy_from_slice(&corner[k - n]);
            }
        }
        let panels = self.panels.chunks_exact_mut((2 * n + 2) * w).zip(self.strengths.chunks_exact_mut(n));
        for (j, ((panel, strengths), step)) in (1..).zip(panels.zip(steps.chunks_exact(n * (n + 2)).skip(1))) {
            panel.fill(0.0);
            for (k, old) in carried.chunks_exact(w).enumerate() {
                let row = &mut panel[(if k < n { k } else { n + k }) * w..][..w];
                row[..n].copy_from_slice(&old[n..2 * n]);
                row[2 * n..3 * n + 2].copy_from_slice(&old[2 * n..3 * n + 2]);
                if k >= n {
                    row.iter_mut().zip(&dense[k - n][j * n..][..n]).for_each(|(entry, own)| *entry += own);
                }
            }
            for (k, (row, own)) in panel[n * w..].chunks_exact_mut(w).zip(step.chunks_exact(n + 2)).enumerate() {
                row[..n].copy_from_slice(&own[..n]);
                row[n + k] = -1.0;
                row[3 * n..3 * n + 2].copy_from_slice(&own[n..]);
            }
            reduce(n, panel, strengths, sums);
            carried.copy_from_slice(&panel[n * w..]);
        }
        let last = self.last.cleared();
        for (k, row) in carried.chunks_exact(w).enumerate() {
            (0..n + 2).for_each(|column| {
                last[(k, column)] = row[2 * n + column] + if column < n { row[n + column] } else { 0.0 }
            });
        }
    }

    /// Replaces the gⱼ followed by γ with the xⱼ followed by θ.
    pub fn solve(&mut self, values: &mut [f64]) {
        with_size!(self.n, |n| self.substitute(n, values));
    }

    #[inline(always)]
    fn substitute(&mut self, n: usize, values: &mut [f64]) {
        let (w, end) = (width(n), values.len() - 2);
        let (mut gamma, panels) = ([values[end], values[end + 1]], self.panels.chunks_exact((2 * n + 2) * w));
        for (j, (panel, strengths)) in panels.clone().zip(self.strengths.chunks_exact(n)).enumerate() {
            let pair = &mut values[j * n..][..2 * n];
            for k in 0..n {
                let sum = strengths[k] * (k + 1..2 * n).fold(pair[k], |sum, row| sum + panel[row * w + k] * pair[row]);
                pair[k] -= sum;
                (k + 1..2 * n).for_each(|row| pair[row] -= sum * panel[row * w + k]);
                (0..2).for_each(|row| gamma[row] -= panel[(2 * n + row) * w + k] * pair[k]);
            }
        }
        // The solution is built one place early, with x₀ standing in as x_N, and is rotated at the end.
        values[end..].copy_from_slice(&gamma);
        self.last.solve(&mut values[end - n..]);
        let known = &mut self.work[..n + 2];
        known.copy_from_slice(&values[end - n..]);
        for (j, panel) in panels.enumerate().rev() {
            let pair = &mut values[j * n..][..2 * n];
            for k in (0..n).rev() {
                let row = &panel[k * w..][..w];
                let fixed: f64 = row[2 * n..].iter().zip(&*known).map(|(a, b)| a * b).sum();
                pair[k] =
                    (k + 1..2 * n).fold(pair[k] - fixed, |rest, column| rest - row[column] * pair[column]) * row[k];
            }
        }
        values[..end].rotate_right(n);
    }

    /// The sign of the determinant, up to one that depends only on the sizes.
    pub fn orientation(&self) -> bool {
        let (n, w) = (self.n, width(self.n));
        let diagonals =
            self.panels.chunks_exact((2 * n + 2) * w).flat_map(|panel| (0..n).map(move |k| panel[k * w + k]));
        diagonals.fold(self.last.determinant_is_positive(), |positive, entry| positive ^ (entry < 0.0))
    }
}
