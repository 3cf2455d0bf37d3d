//! Linear conservation laws c·f ≡ 0, which make the Jacobian singular everywhere.
//!
//! One equation of each law gains the term −k(c·x − total). On the level set nothing changes, and
//! equilibria off it disappear. The price is one eigenvalue −k, which is known and never reported.

use super::system::Problem;
use crate::expr::{Equations, Evaluator, Id};
use crate::linalg::{Lu, largest};
use nalgebra::DMatrix;

/// Relative to the sizes of the terms, what is left of a sum that vanishes but for rounding.
const VANISHES: f64 = 1e-11;

#[derive(Debug, Clone)]
pub struct Law {
    /// (variable, coefficient), where the variable of `pivot` has coefficient 1.
    pub terms: Vec<(usize, f64)>,
    pivot: usize,
    rate: f64,
}

/// Whole numbers and simple fractions come back exactly.
fn tidy(coefficient: f64) -> f64 {
    let fraction = |denominator: f64| (coefficient * denominator).round() / denominator;
    (1..=100)
        .map(f64::from)
        .map(fraction)
        .find(|near| (near - coefficient).abs() <= 1e-9 * coefficient.abs())
        .unwrap_or(coefficient)
}

/// The scaled field and Jacobian at one sample, side by side, with one row for each equation.
fn sampled(problem: &Problem, equations: &Equations, evaluator: &mut Evaluator<f64>, index: usize) -> DMatrix<f64> {
    let (n, scale) = (equations.rows, |k: usize| problem.coordinates[k].scale);
    let mut matrix = DMatrix::zeros(n, n + 1);
    let places = (0..n).map(|row| (row, n)).chain(equations.pattern.iter().copied());
    for ((row, column), value) in places.zip(evaluator.evaluate(&problem.sample(index)).outputs()) {
        matrix[(row, column)] = value / scale(row) * if column < n { scale(column) } else { 1.0 };
    }
    matrix
}

/// The laws that hold for every state and every value of the varied parameters.
pub fn conservation_laws(problem: &mut Problem) -> Vec<Law> {
    let (n, inputs) = (problem.field.len(), problem.inputs());
    if !problem.delayed_values().is_empty() {
        return Vec::new();
    }
    let equations = Equations::compile(&mut problem.graph, &problem.field, &inputs[..n], &inputs[n..]);
    let mut evaluator = Evaluator::new(&equations.linearization);
    let samples = (0..64).map(|index| sampled(problem, &equations, &mut evaluator, index));
    let mut samples = samples.filter(|matrix| matrix.iter().all(|entry| entry.is_finite())).peekable();
    let first_jacobian = samples.peek().and_then(|matrix| Lu::of(matrix.columns(0, n).into_owned()));
    if first_jacobian.is_none_or(|lu| lu.smallest_pivot() > 1e-9) {
        return Vec::new();
    }
    let samples: Vec<DMatrix<f64>> = samples.take((256 / n).clamp(3, 32)).collect();
    let rate = samples.iter().map(DMatrix::amax).filter(|size| size.is_normal()).reduce(f64::min).unwrap_or(1.0);
    // Column k: all samples of equation k, then a record of how it was combined with the others.
    let length = samples.len() * (n + 1);
    let mut columns = DMatrix::from_fn(length + n, n, |i, k| {
        if i < length { samples[i / (n + 1)][(k, i % (n + 1))] } else { f64::from(i - length == k) }
    });
    for mut row in columns.row_iter_mut().take(length) {
        row.unscale_mut(row.amax().max(f64::MIN_POSITIVE));
    }
    let sizes: Vec<f64> = columns.column_iter().map(|column| column.rows(0, length).norm()).collect();
    let (mut independent, mut laws) = (Vec::new(), Vec::new());
    // The first variable of a law is usually the one that is never absent, such as S or the free enzyme.
    for pivot in (0..n).rev() {
        for &other in independent.iter().chain(&independent) {
            let basis = columns.column(other).into_owned();
            let share = basis.rows(0, length).dot(&columns.column(pivot).rows(0, length));
            columns.column_mut(pivot).axpy(-share, &basis, 1.0);
        }
        let (left, weight) = (columns.column(pivot).rows(0, length).norm(), |k: usize| columns[(length + k, pivot)]);
        let size = largest((0..n).map(|k| weight(k) * sizes[k]));
        if left > VANISHES * size {
            columns.column_mut(pivot).unscale_mut(left);
            independent.push(pivot);
            continue;
        }
        let involved = (0..n).filter(|&k| k == pivot || (weight(k) * sizes[k]).abs() > 1e3 * VANISHES * size);
        let terms = involved
            .map(|k| (k, tidy(weight(k) * problem.coordinates[pivot].scale / problem.coordinates[k].scale)))
            .collect();
        // An odd multiple, so that the added eigenvalue coincides with no other.
        laws.push(Law { terms, pivot, rate: rate * (1.37 + 0.113 * laws.len() as f64) });
    }
    laws.reverse();
    laws
}

impl Law {
    /// Such as "E + 2·C".
    pub fn describe(&self, problem: &Problem) -> String {
        let term = |&(k, coefficient): &(usize, f64)| {
            let (sign, name) = (if coefficient < 0.0 { '-' } else { '+' }, &problem.coordinates[k].name);
            if coefficient.abs() == 1.0 {
                format!(" {sign} {name}")
            } else {
                format!(" {sign} {}·{name}", coefficient.abs() as f32)
            }
        };
        self.terms.iter().map(term).collect::<String>().trim_start_matches([' ', '+']).to_owned()
    }

    /// Confines `problem` to the level set through `state`, given as constant expressions.
    /// Returns the total, and whether the law was shown to be an exact identity.
    pub fn hold(&self, problem: &mut Problem, state: &[Option<Id>]) -> (f64, bool) {
        let state: &Vec<Id> = &state.iter().map(|value| value.unwrap_or(Id::ZERO)).collect();
        let (inputs, graph) = (problem.inputs(), &mut problem.graph);
        let mut sum = |values: &[Id]| {
            self.terms.iter().fold(Id::ZERO, |sum, &(k, coefficient)| {
                let term = graph.scale(coefficient, values[k]);
                graph.add(sum, term)
            })
        };
        let (total, amount, change) = (sum(state), sum(&inputs), sum(&problem.field));
        let (is_exact, shortfall, rate) =
            (graph.is_identically_zero(change), graph.subtract(total, amount), graph.number(self.rate));
        problem.field[self.pivot] = graph.add_product(problem.field[self.pivot], rate, shortfall);
        problem.artificial_rates.push(-self.rate);
        (graph.constant(total).unwrap_or(f64::NAN), is_exact)
    }
}
