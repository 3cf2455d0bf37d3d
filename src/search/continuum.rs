//! Solutions that form a surface, by Newton's method with the pseudo-inverse: a continuum of
//! equilibria, or the equilibria over a plane of parameters.

use super::newton::Newton;
use crate::continuation::Manifold;
use crate::expr::Evaluator;
use crate::model::{Face, System};
use nalgebra::{DMatrix, DVector};

/// Singular values below this share of the largest count as zero.
const RANK_TOLERANCE: f64 = 1e-9;
/// The singular value decomposition is too dear beyond this.
const MAX_UNKNOWNS: usize = 60;
/// How far along the continuum a second solution is sought, in scales.
const PROBE: f64 = 0.02;

/// A solution near `y` in the domain, and whether the equations are dependent there.
fn nearest_solution(newton: &Newton, mut y: Vec<f64>) -> Option<(Vec<f64>, bool)> {
    let (equations, scales) = (&newton.algebraic.equations, newton.algebraic.scales());
    let mut evaluator = Evaluator::<f64>::new(&equations.linearization);
    for _ in 0..60 {
        let mut outputs = evaluator.evaluate(&y).outputs().copied();
        let mut residual = DVector::from_iterator(equations.rows, outputs.by_ref().take(equations.rows));
        let mut jacobian = DMatrix::zeros(equations.rows, equations.unknowns);
        equations
            .pattern
            .iter()
            .zip(outputs)
            .for_each(|(&(row, column), value)| jacobian[(row, column)] = value * scales[column]);
        for (mut row, entry) in jacobian.row_iter_mut().zip(&mut residual) {
            let size = row.amax().max(1e-200);
            row /= size;
            *entry /= size;
        }
        jacobian.iter().chain(&residual).all(|entry| entry.is_finite()).then_some(())?;
        let decomposition = jacobian.try_svd(true, true, f64::EPSILON, 1000)?;
        let step = decomposition.solve(&residual, RANK_TOLERANCE).ok()?;
        let damping = (0.3 / step.amax()).min(1.0);
        y.iter_mut().zip(step.iter().zip(scales)).for_each(|(value, (step, scale))| *value -= damping * step * scale);
        if step.amax() < 1e-14 {
            return (newton.holds(&y) && newton.vanishes_at(&y))
                .then(|| (y, decomposition.rank(RANK_TOLERANCE) < equations.rows));
        }
    }
    None
}

fn dependent_solution(newton: &Newton, y: Vec<f64>) -> Option<Vec<f64>> {
    nearest_solution(newton, y).filter(|(_, is_dependent)| *is_dependent).map(|(y, _)| y)
}

/// Equilibria z from spread-out guesses, with the parameters free to move. A small closed sheet of
/// equilibria attracts such guesses from far around it.
pub fn scattered_equilibria(system: &System, count: usize) -> Vec<Vec<f64>> {
    let faces = system.faces.iter().rev().filter(|face| (1..=MAX_UNKNOWNS).contains(&face.present.len())).take(8);
    let on_face = |face: &Face| {
        let newton = Newton::new(system, face);
        (0..count)
            .filter_map(|index| nearest_solution(&newton, face.gather(&system.problem.sample(index))))
            .map(|(y, _)| face.scatter(&y))
            .collect::<Vec<_>>()
    };
    faces.flat_map(on_face).collect()
}

/// A point of a continuum of solutions, if one is found from `starts`.
pub(super) fn find(system: &System, face: &Face, starts: &[Vec<f64>]) -> Option<Vec<f64>> {
    // Far out in an unbounded domain, rounding alone makes equations dependent.
    let nearer = |start: &Vec<f64>| {
        let ranges = face.unknowns.iter().map(|&k| system.coordinates()[k].within(3.0));
        start.iter().zip(ranges).map(|(value, range)| value.clamp(range.lo, range.hi)).collect()
    };
    let newton = &(!starts.is_empty()).then(|| Newton::new(system, face))?;
    let algebraic = &newton.algebraic;
    (algebraic.equations.rows > 0 && algebraic.equations.unknowns <= MAX_UNKNOWNS).then_some(())?;
    let has_neighbour = |y: &Vec<f64>| {
        [PROBE, -PROBE].into_iter().any(|offset| {
            let nearby = y
                .iter()
                .zip(algebraic.generic_direction())
                .map(|(value, direction)| value + offset * direction)
                .collect();
            dependent_solution(newton, nearby)
                .is_some_and(|other| (0.02 * PROBE..2.0 * PROBE).contains(&algebraic.distance(y, &other)))
        })
    };
    starts.iter().filter_map(|start| dependent_solution(newton, nearer(start))).find(has_neighbour)
}
