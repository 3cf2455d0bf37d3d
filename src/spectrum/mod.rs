//! The characteristic roots of an equilibrium: eigenvalues for an ODE, and the rightmost roots of
//! det(λI − A₀ − Σ Aₖ exp(−λτₖ)) = 0 for a delay equation. Everything above treats them alike.

mod contour;
mod delay;
mod linearization;
mod margin;
mod pencil;

pub use linearization::{Depth, Linearization};
pub use margin::delay_verdict;
pub use pencil::Pencil;

use crate::continuation::above_noise;
use num_complex::Complex64;

#[derive(Debug, Clone, Copy)]
pub struct Root {
    pub value: Complex64,
    /// Which of the face's blocks it belongs to.
    pub block: usize,
    /// A real part smaller than this cannot be told from zero.
    pub noise: f64,
}

impl Root {
    pub fn is_unstable(&self) -> bool {
        self.value.re > self.noise
    }

    pub fn is_neutral(&self) -> bool {
        self.value.re.abs() <= self.noise
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quality {
    /// No root to the right of the floor is missing.
    Whole,
    /// Part of the Jacobian does not exist. The roots are those of the other blocks.
    NoJacobian,
    /// The method could not resolve every unstable root.
    Unresolved,
}

#[derive(Debug, Clone)]
pub struct Spectrum {
    /// Rightmost first.
    pub roots: Vec<Root>,
    pub quality: Quality,
    /// Roots to the left of this real part may be missing. It is −∞ if all are listed.
    pub floor: f64,
}

impl Spectrum {
    pub fn unstable(&self) -> Option<usize> {
        (self.quality == Quality::Whole).then(|| self.roots.iter().filter(|root| root.is_unstable()).count())
    }

    pub fn is_stable(&self) -> bool {
        self.quality == Quality::Whole && self.roots.first().is_none_or(|root| root.value.re < -root.noise)
    }

    /// The roots, where they are known.
    pub fn values(&self) -> Option<impl Iterator<Item = Complex64>> {
        (self.quality == Quality::Whole).then(|| self.roots.iter().map(|root| root.value))
    }

    /// Appends the sorted real parts. Each is continuous along a branch and any change of stability
    /// is a zero of one, so a neutral saddle is never a candidate.
    pub fn push_tests(&self, tests: &mut Vec<f64>) {
        tests.extend(self.roots.iter().map(|root| above_noise(root.value.re, root.noise).max(self.floor)));
        if self.floor.is_finite() {
            tests.extend([self.floor; 2]);
        }
    }

    /// The index of the root nearest to `value` among those that `accept` admits.
    pub fn nearest(&self, value: Complex64, accept: impl Fn(&Root) -> bool) -> Option<usize> {
        let distances = self
            .roots
            .iter()
            .enumerate()
            .filter(|(_, root)| accept(root))
            .map(|(k, root)| (k, (root.value - value).norm()));
        distances.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(k, _)| k)
    }

    pub fn sort(&mut self) {
        self.roots.sort_by(|a, b| b.value.re.total_cmp(&a.value.re).then(b.value.im.total_cmp(&a.value.im)));
    }
}
