//! Compiled equations as a manifold to follow, or as a square system to solve.

use super::corrector::{Corrector, Manifold};
use crate::expr::{Equations, Evaluator, Interval};
use crate::linalg::{Lu, add_scaled, largest, scattered};
use std::sync::Arc;

/// Convergence is quadratic, so a step this short leaves an error at rounding level.
const TOLERANCE: f64 = 1e-10;
/// Eigenvectors and other auxiliary unknowns hardly count as arclength.
const AUXILIARY_WEIGHT: f64 = 0.02;
/// Enough for the linear convergence to a multiple root.
const MAX_ITERATIONS: usize = 60;

#[derive(Debug, Clone)]
pub struct Algebraic {
    pub equations: Arc<Equations>,
    values: Evaluator<f64>,
    linearization: Evaluator<f64>,
    lu: Lu<f64>,
    scales: Vec<f64>,
    metric: Vec<f64>,
}

impl Algebraic {
    pub fn new(equations: &Arc<Equations>, scales: &[f64]) -> Self {
        let mut algebraic = Self {
            equations: Arc::clone(equations),
            values: Evaluator::new(&equations.values),
            linearization: Evaluator::new(&equations.linearization),
            lu: Lu::new(equations.unknowns),
            scales: Vec::new(),
            metric: Vec::new(),
        };
        algebraic.rescale(scales, scales.len());
        algebraic
    }

    /// Sets the size of each unknown. Those after the first `principal` are auxiliary.
    pub fn rescale(&mut self, scales: &[f64], principal: usize) {
        let weight = |k: usize| if k < principal { 1.0 } else { AUXILIARY_WEIGHT };
        self.scales = scales.to_vec();
        self.metric = scales.iter().enumerate().map(|(k, scale)| (weight(k) / scale).powi(2)).collect();
    }

    pub fn scales(&self) -> &[f64] {
        &self.scales
    }

    pub fn set_constants(&mut self, constants: &[f64]) {
        for evaluator in [&mut self.values, &mut self.linearization] {
            evaluator.inputs()[self.equations.unknowns..].copy_from_slice(constants);
        }
    }

    /// Of the last factorisation.
    pub fn lu(&self) -> &Lu<f64> {
        &self.lu
    }

    /// Whether the equations or their derivatives have a pole, a jump or a 0/0 within `radius` of `y`.
    pub fn is_singular_near(&mut self, y: &[f64], radius: f64) -> bool {
        let mut inputs: Vec<Interval> =
            self.values.inputs().iter().map(|&constant| Interval::point(constant)).collect();
        for (input, (&value, scale)) in inputs.iter_mut().zip(y.iter().zip(&self.scales)) {
            *input = Interval::around(value, radius * scale);
        }
        !Evaluator::<Interval>::new(&self.equations.linearization).evaluate(&inputs).is_continuous()
    }

    /// A direction with no relation to the equations, from which a tangent can be found.
    pub fn generic_direction(&self) -> Vec<f64> {
        let mut direction: Vec<f64> =
            self.scales.iter().enumerate().map(|(k, scale)| (0.3 + scattered(k)) * scale).collect();
        self.normalize(&mut direction);
        direction
    }

    /// The Newton step from `y`, to be subtracted. With one unknown to spare it is the shortest such
    /// step (Gauss-Newton), and `tangent` is updated.
    pub fn newton_step(&mut self, y: &[f64], tangent: &mut [f64], step: &mut [f64]) -> bool {
        let is_square = self.equations.rows == y.len();
        tangent.iter_mut().zip(&self.metric).for_each(|(entry, m)| *entry *= m);
        step.fill(0.0);
        if !self.linearize(y, if is_square { &[] } else { tangent }, step) {
            return false;
        }
        self.solve(step);
        if !is_square {
            tangent.fill(0.0);
            tangent[y.len() - 1] = 1.0;
            self.solve(tangent);
            self.normalize(tangent);
            let along = self.inner(step, tangent);
            add_scaled(step, -along, tangent);
        }
        step.iter().all(|entry| entry.is_finite())
    }

    /// The Newton step from `y` that leaves a spare last unknown as it is.
    pub fn held_step(&mut self, y: &[f64], step: &mut [f64]) -> bool {
        let rows = self.equations.rows;
        let border: Vec<f64> = (0..y.len()).filter(|_| rows < y.len()).map(|k| f64::from(k == rows)).collect();
        step.fill(0.0);
        self.linearize(y, &border, step) && {
            self.solve(step);
            step[rows..].fill(0.0);
            step.iter().all(|entry| entry.is_finite())
        }
    }

    /// Undamped Newton from a good guess to rounding level, never further than `reach` from it.
    pub fn finish(&mut self, y: &mut [f64], reach: f64) -> bool {
        let (guess, mut tangent, mut step) = (y.to_vec(), self.generic_direction(), vec![0.0; y.len()]);
        let mut previous = f64::INFINITY;
        for _ in 0..MAX_ITERATIONS {
            if !self.newton_step(y, &mut tangent, &mut step) {
                return false;
            }
            let size = largest(step.iter().zip(&self.scales).map(|(step, scale)| step / scale));
            if size > previous && previous < 1e2 * TOLERANCE {
                return true;
            }
            add_scaled(y, -1.0, &step);
            if self.distance(y, &guess) > reach {
                return false;
            }
            if size < 1e-4 * TOLERANCE || (size < TOLERANCE && size < 1e-2 * previous) {
                return true;
            }
            previous = size;
        }
        false
    }

    /// The unit tangent at `y`, of either sign.
    pub fn tangent_at(&mut self, y: &[f64]) -> Option<Vec<f64>> {
        let mut tangent = self.generic_direction();
        for _ in 0..2 {
            Corrector::default().linearize(self, y, &tangent).then_some(())?;
            tangent = Corrector::tangent(self, y.len())?;
        }
        Some(tangent)
    }
}

impl Manifold for Algebraic {
    fn metric(&self) -> &[f64] {
        &self.metric
    }

    fn tolerance(&self) -> f64 {
        TOLERANCE
    }

    fn residual(&mut self, y: &[f64], residual: &mut [f64]) -> bool {
        residual.iter_mut().zip(self.values.evaluate(y).outputs()).for_each(|(entry, &value)| *entry = value);
        residual[..self.equations.rows].iter().all(|entry| entry.is_finite())
    }

    fn linearize(&mut self, y: &[f64], border: &[f64], residual: &mut [f64]) -> bool {
        let rows = self.equations.rows;
        let mut outputs = self.linearization.evaluate(y).outputs();
        residual[..rows].iter_mut().zip(outputs.by_ref()).for_each(|(entry, &value)| *entry = value);
        let matrix = self.lu.cleared();
        for (&(row, column), value) in self.equations.pattern.iter().zip(outputs) {
            matrix[(row, column)] = value * self.scales[column];
        }
        for (column, entry) in border.iter().enumerate() {
            matrix[(rows, column)] = entry * self.scales[column];
        }
        self.lu.factor() && residual[..rows].iter().all(|entry| entry.is_finite())
    }

    fn solve(&mut self, right_side: &mut [f64]) {
        self.lu.solve(right_side);
        right_side.iter_mut().zip(&self.scales).for_each(|(entry, scale)| *entry *= scale);
    }

    fn orientation(&self) -> bool {
        self.lu.determinant_is_positive()
    }
}
