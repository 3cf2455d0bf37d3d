//! Lyapunov exponents of an ODE: tangent vectors carried along the solver's steps and kept orthonormal.
//!
//! They live in the scaled variables themselves, since in logarithms a dying species has no exponent.

use crate::expr::Evaluator;
use crate::linalg::{Lu, add_scaled, eigenvalues, orthonormalize, scattered};
use crate::model::System;
use nalgebra::DMatrix;

/// In step × size of the Jacobian: the longest Runge-Kutta step, and where an implicit one takes over.
const EXPLICIT: f64 = 0.5;
const STIFF: f64 = 5.0;
/// A stiff step's fast modes get their rates from eigenvalues, up to this many variables.
const MAX_EIGENVALUES: usize = 40;

pub(super) struct Tangents<'a> {
    system: &'a System,
    evaluator: Evaluator<f64>,
    /// Each entry's row, column and scaling.
    places: Vec<(usize, usize, f64)>,
    /// The entries at the start, the middle and the end of the step, and wherever they are needed.
    jacobians: [Vec<f64>; 4],
    vectors: Vec<f64>,
    /// A trial point, its slope, and the weighted sum of slopes.
    stages: [Vec<f64>; 3],
    triangle: Vec<f64>,
    since_orthonormal: f64,
    /// The logarithm of each vector's growth so far.
    pub growth: Vec<f64>,
}

impl<'a> Tangents<'a> {
    pub fn new(system: &'a System, z: &[f64], count: usize) -> Self {
        let (n, scale) = (system.dimension, |k: usize| system.variables()[k].scale);
        let mut tangents = Self {
            system,
            evaluator: Evaluator::new(&system.linear_tape),
            places: system
                .entries
                .iter()
                .map(|entry| (entry.row, entry.column, scale(entry.column) / scale(entry.row)))
                .collect(),
            jacobians: [(); 4].map(|()| vec![0.0; system.entries.len()]),
            vectors: (0..n * count).map(|k| scattered(k) - 0.5).collect(),
            stages: [(); 3].map(|()| vec![0.0; n * count]),
            triangle: vec![0.0; count * count],
            since_orthonormal: 0.0,
            growth: vec![0.0; count],
        };
        tangents.linearize(z, 2);
        tangents.settle();
        tangents
    }

    fn linearize(&mut self, z: &[f64], slot: usize) {
        let values = self.evaluator.evaluate(z).outputs().zip(&self.places);
        self.jacobians[slot].iter_mut().zip(values).for_each(|(entry, (value, place))| *entry = value * place.2);
    }

    /// Orthonormalises the vectors, and brings `growth` up to date.
    pub fn settle(&mut self) {
        let count = self.growth.len();
        orthonormalize(self.system.dimension, &mut self.vectors, &mut self.triangle);
        self.growth.iter_mut().enumerate().for_each(|(k, growth)| *growth += self.triangle[k * count + k].ln());
        self.since_orthonormal = 0.0;
    }

    /// One classical Runge-Kutta step over the part of the solver's step from share `from` to `to`.
    fn explicit_step(&mut self, from: f64, to: f64, step: f64) {
        let (n, length) = (self.system.dimension, (to - from) * step);
        let ([start, middle, end, current], [trial, slope, sum]) = (&mut self.jacobians, &mut self.stages);
        trial.copy_from_slice(&self.vectors);
        sum.fill(0.0);
        for (place, weight, ahead) in [(0.0, 1.0, 0.5), (0.5, 2.0, 0.5), (0.5, 2.0, 1.0), (1.0, 1.0, 0.0)] {
            let u = from + place * (to - from);
            let shares = [(1.0 - u) * (1.0 - 2.0 * u), 4.0 * u * (1.0 - u), u * (2.0 * u - 1.0)];
            current
                .iter_mut()
                .zip(start.iter().zip(middle.iter().zip(&*end)))
                .for_each(|(entry, (a, (b, c)))| *entry = shares[0] * a + shares[1] * b + shares[2] * c);
            slope.fill(0.0);
            for (target, source) in slope.chunks_exact_mut(n).zip(trial.chunks_exact(n)) {
                self.places
                    .iter()
                    .zip(&*current)
                    .for_each(|(&(row, column, _), entry)| target[row] += entry * source[column]);
            }
            add_scaled(sum, weight, slope);
            trial
                .iter_mut()
                .zip(self.vectors.iter().zip(&*slope))
                .for_each(|(trial, (value, slope))| *trial = value + ahead * length * slope);
        }
        add_scaled(&mut self.vectors, length / 6.0, sum);
    }

    /// Extrapolated backward Euler, which is of second order and damps fast modes completely.
    fn stiff_step(&mut self, step: f64) {
        let n = self.system.dimension;
        let mut jacobian = DMatrix::zeros(n, n);
        self.places
            .iter()
            .zip(&self.jacobians[1])
            .for_each(|(&(row, column, _), entry)| jacobian[(row, column)] += entry);
        let [Some(half), Some(whole)] =
            [0.5, 1.0].map(|share| Lu::of(DMatrix::identity(n, n) - &jacobian * (share * step)))
        else {
            return self.growth.fill(f64::NAN);
        };
        self.settle();
        self.stages[0].copy_from_slice(&self.vectors);
        for (vector, coarse) in self.vectors.chunks_exact_mut(n).zip(self.stages[0].chunks_exact_mut(n)) {
            (0..2).for_each(|_| half.solve(vector));
            whole.solve(coarse);
            vector.iter_mut().zip(coarse).for_each(|(fine, coarse)| *fine = 2.0 * *fine - *coarse);
        }
        let before = self.growth.clone();
        self.settle();
        let rates = (n <= MAX_EIGENVALUES).then(|| eigenvalues(jacobian)).flatten().unwrap_or_default();
        for ((growth, before), rate) in
            self.growth.iter_mut().zip(before).zip(rates).filter(|(_, rate)| rate.re * step < -0.7)
        {
            *growth = before + rate.re * step;
        }
    }

    /// Carries the vectors over one step, given z at its middle and at its end.
    pub fn advance(&mut self, middle: &[f64], end: &[f64], step: f64) {
        self.jacobians.swap(0, 2);
        self.linearize(middle, 1);
        self.linearize(end, 2);
        let sums = &mut self.stages[0][..self.system.dimension];
        sums.fill(0.0);
        self.places.iter().zip(&self.jacobians[1]).for_each(|(&(row, ..), entry)| sums[row] += entry.abs());
        let size = step * sums.iter().copied().fold(0.0, f64::max);
        if size > STIFF {
            return self.stiff_step(step);
        }
        let parts = (size / EXPLICIT).ceil().max(1.0);
        (0..parts as usize).for_each(|k| self.explicit_step(k as f64 / parts, (k + 1) as f64 / parts, step));
        self.since_orthonormal += size;
        if self.since_orthonormal > 3.0 {
            self.settle();
        }
    }
}
