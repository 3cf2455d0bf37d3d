//! The roots of a delay equation with a long delay, at a cost that grows with the delay and not its cube.
//!
//! The argument principle counts the zeros of det Δ in a rectangle, and Newton's method looks for them
//! from along its left side. The result stands only if it finds exactly that many separate roots.

use super::pencil::Pencil;
use crate::linalg::Lu;
use nalgebra::DMatrix;
use num_complex::Complex64;
use std::f64::consts::PI;

/// In radians: how far the phase may turn in one step, and differ from what its derivative predicts.
const TURN: f64 = 0.6;
const MISMATCH: f64 = 0.15;
/// A side on which steps shrink to this share of 1/τ passes through a root.
const SHORTEST_STEP: f64 = 1e-7;
const MAX_NEWTON_STEPS: usize = 24;
/// As shares of |λ| + 1/τ: the last Newton step, and the least distance between two roots.
const CONVERGED: f64 = 1e-11;
const SEPARATE: f64 = 1e-7;

pub(super) struct Contour<'a> {
    pencil: &'a Pencil,
    /// The rectangle reaches from `floor` to `radius`, and to ±`radius` in the imaginary part.
    floor: f64,
    radius: f64,
    /// 1/τ
    unit: f64,
    lu: Lu<Complex64>,
    slope: DMatrix<Complex64>,
}

impl<'a> Contour<'a> {
    /// No root to the right of `floor` may be as large as `radius`.
    pub fn new(pencil: &'a Pencil, floor: f64, radius: f64) -> Self {
        let (n, unit) = (pencil.size(), 1.0 / pencil.longest_delay());
        Self { pencil, floor, radius, unit, lu: Lu::new(n), slope: DMatrix::zeros(n, n) }
    }

    /// The logarithmic derivative of det Δ, which is trace(Δ⁻¹Δ′). It leaves Δ factorised.
    fn rate(&mut self, lambda: Complex64) -> Option<Complex64> {
        let (n, matrix) = (self.pencil.size(), self.lu.cleared());
        matrix.zip_apply(&self.pencil.instant, |entry, coefficient| *entry -= coefficient);
        (0..n).for_each(|k| matrix[(k, k)] += lambda);
        self.slope.fill_with_identity();
        for (delay, coefficients) in &self.pencil.delayed {
            let factor = (-lambda * delay).exp();
            matrix.zip_apply(coefficients, |entry, coefficient| *entry -= factor * coefficient);
            self.slope.zip_apply(coefficients, |entry, coefficient| *entry += factor * (delay * coefficient));
        }
        self.lu.factor().then_some(())?;
        self.slope.as_mut_slice().chunks_exact_mut(n).for_each(|column| self.lu.solve(column));
        Some(self.slope.trace()).filter(|rate| rate.is_finite())
    }

    /// How far the phase of det Δ turns along one side.
    fn turn(&mut self, from: Complex64, to: Complex64) -> Option<f64> {
        let (length, direction) = ((to - from).norm(), (to - from) / (to - from).norm());
        let (mut rate, mut phase) = (self.rate(from)?, self.lu.determinant_phase());
        let (mut done, mut total, mut step) = (0.0, 0.0, self.unit);
        while done < length {
            // An unstable root is further from the left side than a step is long, so none is stepped over.
            let longest = TURN * self.unit.max(0.5 * ((from + direction * done).re - self.floor));
            step = step.min(longest).min(TURN / rate.norm_sqr().sqrt());
            (step > SHORTEST_STEP * self.unit).then_some(())?;
            let ahead = (done + step).min(length);
            let (next_rate, next_phase) = (self.rate(from + direction * ahead)?, self.lu.determinant_phase());
            let change = (next_phase * phase.conj()).arg();
            if (change - (0.5 * (ahead - done) * direction * (rate + next_rate)).im).abs() < MISMATCH {
                (rate, phase, done, total, step) = (next_rate, next_phase, ahead, total + change, 2.0 * step);
            } else {
                step *= 0.5;
            }
        }
        Some(total)
    }

    /// By symmetry, the upper half of the rectangle turns the phase by π for each root.
    fn count(&mut self) -> Option<usize> {
        let corners = [(self.radius, 0.0), (self.radius, self.radius), (self.floor, self.radius), (self.floor, 0.0)]
            .map(|(re, im)| Complex64::new(re, im));
        let total: f64 = corners.windows(2).map(|side| self.turn(side[0], side[1])).sum::<Option<f64>>()?;
        Some((total / PI).round()).filter(|&count| count >= 0.0).map(|count| count as usize)
    }

    /// A root on or above the real axis, by Newton's method on det Δ divided by the factors of `avoided`.
    fn root_from(&mut self, mut lambda: Complex64, avoided: &[Complex64]) -> Option<Complex64> {
        for _ in 0..MAX_NEWTON_STEPS {
            let step = (self.rate(lambda)? - avoided.iter().map(|root| (lambda - root).inv()).sum::<Complex64>()).inv();
            lambda -= step;
            let size = lambda.l1_norm() + self.unit;
            if step.l1_norm() <= CONVERGED * size {
                let is_real = lambda.im.abs() <= CONVERGED * size;
                return Some(Complex64::new(lambda.re, if is_real { 0.0 } else { lambda.im.abs() }));
            }
            (lambda.re > self.floor - 6.0 * self.unit && size < 4.0 * self.radius).then_some(())?;
        }
        None
    }

    /// Every root to the right of the floor, or `None` if some are multiple or were not found.
    /// `guesses` should lie near the roots of small modulus.
    pub fn roots(&mut self, guesses: &[Complex64]) -> Option<Vec<Complex64>> {
        let (count, floor, unit) = (self.count()?, self.floor, self.unit);
        let heights = (0..(self.radius / (PI * unit)) as usize).map(|k| (k as f64 + 0.4) * PI * unit);
        let starts = guesses.iter().copied().chain(heights.map(|height| Complex64::new(0.0, height)));
        let (mut known, mut inside) = (Vec::<Complex64>::new(), 0);
        // Several chains of roots may lie side by side, and only deflation reaches the further ones.
        for round in 0..=2 * self.pencil.size() {
            for start in starts.clone() {
                if inside >= count {
                    break;
                }
                let nudged = start + Complex64::new(0.11, 0.17) * (round as f64 * unit);
                let Some(root) = self.root_from(nudged, if round == 0 { &[] } else { &known }) else { continue };
                let least = SEPARATE * (root.l1_norm() + unit);
                let is_separate = known.iter().all(|other| (other - root).l1_norm() > least);
                if is_separate && (root.im == 0.0 || root.im > least) {
                    let copies = if root.im == 0.0 { 1 } else { 2 };
                    known.extend(&[root, root.conj()][..copies]);
                    inside += if root.re > floor { copies } else { 0 };
                }
            }
        }
        known.retain(|root| root.re > floor);
        (inside == count).then_some(known)
    }
}
