//! A solution in multiple precision: Newton's method with exact residuals and the float Jacobian.

use crate::continuation::{Algebraic, Manifold};
use crate::expr::{Binary, Evaluator, Precise, Scalar};
use crate::linalg::largest;

/// In scales. It leaves 100 digits to a value as small as 1e-25 of its scale.
const CONVERGED: f64 = 1e-128;
/// Each iteration gains the digits that conditioning leaves of a float's sixteen.
const MAX_ITERATIONS: usize = 60;

/// Refines a solution `y` of a square system. `None` if the iteration does not converge.
pub fn refine(mut algebraic: Algebraic, y: &[f64], constants: &[f64]) -> Option<Vec<Precise>> {
    let mut step = vec![0.0; y.len()];
    algebraic.linearize(y, &[], &mut step).then_some(())?;
    let mut evaluator = Evaluator::<Precise>::new(&algebraic.equations.values);
    let mut inputs: Vec<Precise> = y.iter().chain(constants).map(|&value| Precise::number(value)).collect();
    for _ in 0..MAX_ITERATIONS {
        step.iter_mut()
            .zip(evaluator.evaluate(&inputs).outputs())
            .for_each(|(entry, residual)| *entry = residual.to_f64());
        algebraic.solve(&mut step);
        inputs
            .iter_mut()
            .zip(&step)
            .for_each(|(value, &step)| *value = value.binary(Binary::Subtract, &Precise::number(step)));
        if largest(step.iter().zip(algebraic.scales()).map(|(step, scale)| step / scale)) < CONVERGED {
            return Some(inputs);
        }
    }
    None
}
