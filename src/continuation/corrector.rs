//! Newton's method on a curve's equations, bordered by one hyperplane.

use crate::linalg::add_scaled;

/// N equations in N + 1 unknowns, with the linear algebra that suits their structure.
pub trait Manifold {
    /// The weights of the inner product that measures arclength: ⟨a, b⟩ = Σ mᵢ aᵢ bᵢ.
    fn metric(&self) -> &[f64];

    /// A Newton step shorter than this leaves an error at rounding level.
    fn tolerance(&self) -> f64;

    /// Writes F(y) to the first N entries of `residual`. False if it is not finite.
    fn residual(&mut self, y: &[f64], residual: &mut [f64]) -> bool;

    /// Does what `residual` does, and factorises the Jacobian with `border` as its last row.
    fn linearize(&mut self, y: &[f64], border: &[f64], residual: &mut [f64]) -> bool;

    /// Solves with the last factorisation, in place.
    fn solve(&mut self, right_side: &mut [f64]);

    /// The sign of that factorisation's determinant. It flips where two curves cross.
    fn orientation(&self) -> bool;

    fn inner(&self, a: &[f64], b: &[f64]) -> f64 {
        self.metric().iter().zip(a.iter().zip(b)).map(|(m, (a, b))| m * a * b).sum()
    }

    fn length(&self, a: &[f64]) -> f64 {
        self.inner(a, a).sqrt()
    }

    fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        self.metric().iter().zip(a.iter().zip(b)).map(|(m, (a, b))| m * (a - b) * (a - b)).sum::<f64>().sqrt()
    }

    fn normalize(&self, a: &mut [f64]) -> bool {
        let reciprocal = 1.0 / self.length(a);
        a.iter_mut().for_each(|entry| *entry *= reciprocal);
        reciprocal.is_normal()
    }
}

const MAX_FACTORISATIONS: usize = 6;
const MAX_ITERATIONS: usize = 14;
/// An iteration that shrinks the step by less than this may be heading for another branch.
const CONTRACTION: f64 = 0.6;
/// The old factorisation serves while it gains a digit with each iteration.
const CHORD_CONTRACTION: f64 = 0.1;
/// Steps that stop shrinking within this many tolerances are rounding noise.
const NOISE_ALLOWANCE: f64 = 100.0;

/// The buffers of the iteration, which itself allocates nothing.
#[derive(Debug, Default)]
pub struct Corrector {
    border: Vec<f64>,
    step: Vec<f64>,
    /// How many factorisations the last correction took.
    pub factorisations: usize,
    /// The total length of its steps.
    pub moved: f64,
}

impl Corrector {
    /// Moves `y` onto the curve, across `direction`. The last factorisation is then that of the
    /// solution, so the tangent and the test functions share it.
    pub fn correct<M: Manifold>(&mut self, manifold: &mut M, y: &mut [f64], direction: &[f64]) -> bool {
        self.set_border(manifold, direction);
        self.iterate(manifold, y)
    }

    /// Moves `y` onto the curve without changing one of its coordinates.
    pub fn correct_holding<M: Manifold>(&mut self, manifold: &mut M, y: &mut [f64], index: usize, sign: f64) -> bool {
        let held = y[index];
        self.border.clear();
        self.border.resize(y.len(), 0.0);
        self.border[index] = manifold.metric()[index].sqrt().copysign(sign);
        let converged = self.iterate(manifold, y);
        y[index] = held;
        converged
    }

    /// Factorises at `y` without moving it.
    pub fn linearize<M: Manifold>(&mut self, manifold: &mut M, y: &[f64], direction: &[f64]) -> bool {
        self.set_border(manifold, direction);
        self.step.resize(y.len(), 0.0);
        manifold.linearize(y, &self.border, &mut self.step)
    }

    fn set_border<M: Manifold>(&mut self, manifold: &M, direction: &[f64]) {
        self.border.clear();
        self.border.extend(manifold.metric().iter().zip(direction).map(|(m, d)| m * d));
    }

    fn iterate<M: Manifold>(&mut self, manifold: &mut M, y: &mut [f64]) -> bool {
        let tolerance = manifold.tolerance();
        let (mut is_fresh, mut previous) = (true, f64::INFINITY);
        self.step.resize(y.len(), 0.0);
        (self.factorisations, self.moved) = (0, 0.0);
        for _ in 0..MAX_ITERATIONS {
            self.factorisations += usize::from(is_fresh);
            let is_finite = if is_fresh {
                manifold.linearize(y, &self.border, &mut self.step)
            } else {
                manifold.residual(y, &mut self.step)
            };
            if !is_finite || self.factorisations > MAX_FACTORISATIONS {
                return false;
            }
            self.step[y.len() - 1] = 0.0;
            manifold.solve(&mut self.step);
            let size = manifold.length(&self.step);
            let ratio = size / previous;
            let is_noise = ratio > CONTRACTION && size < NOISE_ALLOWANCE * tolerance;
            if !size.is_finite() || (ratio > CONTRACTION && !is_noise) {
                return false;
            }
            add_scaled(y, -1.0, &self.step);
            self.moved += size;
            if is_fresh && (size < tolerance || is_noise) {
                return true;
            }
            // A fresh step leaves an error near its square, a chord step the next term of a geometric series.
            let left = size * if is_fresh { size } else { ratio };
            is_fresh = left < 0.3 * tolerance || (!is_fresh && ratio > CHORD_CONTRACTION);
            previous = size;
        }
        false
    }

    /// The unit tangent from the last factorisation, on the side of its border.
    pub fn tangent<M: Manifold>(manifold: &mut M, size: usize) -> Option<Vec<f64>> {
        let mut tangent = vec![0.0; size];
        tangent[size - 1] = 1.0;
        manifold.solve(&mut tangent);
        manifold.normalize(&mut tangent).then_some(tangent)
    }
}
