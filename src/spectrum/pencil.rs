//! The characteristic matrix Δ(λ) = λI − A₀ − Σ Aₖ exp(−λτₖ).

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

#[derive(Debug, Clone)]
pub struct Pencil {
    pub instant: DMatrix<f64>,
    /// (τₖ, Aₖ) for each positive delay that appears.
    pub delayed: Vec<(f64, DMatrix<f64>)>,
}

impl Pencil {
    pub fn size(&self) -> usize {
        self.instant.nrows()
    }

    pub fn longest_delay(&self) -> f64 {
        self.delayed.iter().map(|(delay, _)| *delay).fold(0.0, f64::max)
    }

    /// The Jacobian at a constant state, −Δ(0).
    pub fn steady(&self) -> DMatrix<f64> {
        self.delayed.iter().fold(self.instant.clone(), |sum, (_, matrix)| sum + matrix)
    }

    /// The largest entry of any coefficient. Their sum may cancel, and so says nothing of the time scale.
    pub fn rate(&self) -> f64 {
        self.delayed.iter().map(|(_, matrix)| matrix.amax()).fold(self.instant.amax(), f64::max)
    }

    pub fn at(&self, lambda: Complex64) -> DMatrix<Complex64> {
        let mut matrix = self.instant.map(|entry| Complex64::from(-entry));
        (0..self.size()).for_each(|k| matrix[(k, k)] += lambda);
        for (delay, coefficients) in &self.delayed {
            let factor = (-lambda * delay).exp();
            matrix.zip_apply(coefficients, |entry, coefficient| *entry -= factor * coefficient);
        }
        matrix
    }

    /// Δ′(λ)·v.
    pub fn slope_times(&self, lambda: Complex64, vector: &DVector<Complex64>) -> DVector<Complex64> {
        let term = |(delay, matrix): &(f64, DMatrix<f64>)| {
            matrix.map(Complex64::from) * vector * (delay * (-lambda * delay).exp())
        };
        self.delayed.iter().map(term).fold(vector.clone(), |sum, term| sum + term)
    }
}
