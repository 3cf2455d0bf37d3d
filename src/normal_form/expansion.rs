//! The field near an equilibrium, and the critical eigenvectors there.

use crate::expr::{Evaluator, Monomials, Scalar, Series};
use crate::linalg::Lu;
use crate::model::System;
use crate::spectrum::{Linearization, Pencil};
use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

pub type Vector = DVector<Complex64>;

/// A simple root λ with Δ(λ)q = 0, pᴴΔ(λ) = 0, |q| = 1 and pᴴΔ′(λ)q = 1.
#[derive(Debug, Clone)]
pub struct Mode {
    pub lambda: Complex64,
    pub right: Vector,
    pub left: Vector,
    /// The length of `right` in the user's units.
    pub length: f64,
}

impl Mode {
    pub fn conjugate(&self) -> Self {
        Self {
            lambda: self.lambda.conj(),
            right: self.right.conjugate(),
            left: self.left.conjugate(),
            length: self.length,
        }
    }

    /// Reverses a real mode.
    pub fn flip(&mut self) {
        self.right.neg_mut();
        self.left.neg_mut();
    }
}

pub struct Expansion<'a> {
    pub(super) system: &'a System,
    pub(super) z: Vec<f64>,
    /// The variables that may move, sorted. Every vector here has one entry for each.
    pub variables: Vec<usize>,
    pub(super) scales: Vec<f64>,
    pub(super) delays: Vec<f64>,
    pub pencil: Pencil,
    evaluator: Evaluator<Series>,
}

impl<'a> Expansion<'a> {
    pub fn new(linearization: &mut Linearization<'a>, z: &[f64], variables: Vec<usize>) -> Self {
        let (pencil, system) = (linearization.at(z).pencil(&variables), linearization.system);
        let (scales, delays) = (linearization.scales.clone(), linearization.delays.clone());
        Self { system, z: z.to_vec(), variables, scales, delays, pencil, evaluator: Evaluator::new(&system.field_tape) }
    }

    /// The unit right and left null vectors of Δ(λ).
    pub fn null_vectors(&self, lambda: Complex64) -> Option<(Vector, Vector)> {
        Some(Lu::of(self.pencil.at(lambda))?.null_vectors())
    }

    pub(super) fn user_length(&self, vector: &Vector) -> f64 {
        self.variables.iter().zip(vector).map(|(&k, entry)| (entry * self.scales[k]).norm_sqr()).sum::<f64>().sqrt()
    }

    /// The mode of the root iω. A real one points the way of its largest entry.
    pub fn mode(&self, omega: f64) -> Option<Mode> {
        let lambda = Complex64::new(0.0, omega);
        let (mut right, left) = self.null_vectors(lambda)?;
        let largest = right[right.icamax()];
        right *= largest.conj() / largest.norm();
        let left = &left / left.dotc(&self.pencil.slope_times(lambda, &right)).conj();
        left.iter().all(|entry| entry.is_finite()).then(|| Mode {
            lambda,
            length: self.user_length(&right),
            right,
            left,
        })
    }

    /// Solves Δ(λ)h = b.
    pub(super) fn solve(&self, lambda: Complex64, mut b: Vector) -> Option<Vector> {
        Lu::of(self.pencil.at(lambda))?.solve(b.as_mut_slice());
        Some(b)
    }

    /// Solves a singular Δ(λ)h + g·column = b with rowᴴh = 0, and returns h.
    pub(super) fn solve_bordered(&self, lambda: Complex64, column: &Vector, row: &Vector, b: Vector) -> Option<Vector> {
        let n = self.variables.len();
        let mut matrix: DMatrix<Complex64> = self.pencil.at(lambda).resize(n + 1, n + 1, Complex64::ZERO);
        // The border is sized like the rows beside it, so that pivoting sees both.
        let size = matrix.camax().max(f64::MIN_POSITIVE.sqrt()) / column.camax();
        matrix.view_mut((0, n), (n, 1)).copy_from(&(column * Complex64::from(size)));
        matrix.view_mut((n, 0), (1, n)).copy_from(&row.adjoint());
        let mut solution = b.push(Complex64::ZERO);
        Lu::of(matrix)?.solve(solution.as_mut_slice());
        Some(solution.remove_row(n))
    }

    /// The constant series of z and the taps.
    pub(super) fn base(&self) -> Vec<Series> {
        self.z
            .iter()
            .copied()
            .chain(self.system.taps.iter().map(|tap| self.z[tap.variable]))
            .map(Series::number)
            .collect()
    }

    /// Adds `vector` times a monomial to the state, and to each tap times `lag` of its delay's index.
    pub(super) fn displace(
        &self,
        point: &mut [Series],
        monomials: &'static Monomials,
        powers: &[u8],
        vector: &Vector,
        lag: impl Fn(Option<usize>) -> Complex64,
    ) {
        let places = self.variables.iter().map(|&k| (k, k, None));
        let taps =
            self.system.taps.iter().enumerate().map(|(k, tap)| (self.z.len() + k, tap.variable, Some(tap.delay)));
        for (input, variable, delay) in places.chain(taps) {
            if let Ok(local) = self.variables.binary_search(&variable) {
                point[input].add_term(monomials, powers, vector[local] * self.scales[variable] * lag(delay));
            }
        }
    }

    pub(super) fn evaluate(&mut self, point: &[Series]) {
        self.evaluator.evaluate(point);
    }

    /// One Taylor coefficient of the field, after `evaluate`.
    pub(super) fn coefficient(&self, powers: &[u8]) -> Vector {
        Vector::from_iterator(
            self.variables.len(),
            self.variables.iter().map(|&k| self.evaluator.output(k).coefficient(powers) / self.scales[k]),
        )
    }

    pub(super) fn delay_coefficient(&self, delay: usize, powers: &[u8]) -> Complex64 {
        self.evaluator.output(self.system.dimension + delay).coefficient(powers)
    }
}
