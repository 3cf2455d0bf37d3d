//! The rightmost roots of a delay equation.
//!
//! A bound on the modulus of all roots in a right half-plane sets the number of Chebyshev nodes for
//! the generator of the solution semigroup. Each of its eigenvalues within the bound is then
//! polished by Newton on the exact characteristic matrix. Where that would take many nodes, `contour`
//! is tried first.

use super::contour::Contour;
use super::pencil::Pencil;
use crate::linalg::{Lu, balance, eigenvalues};
use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use std::f64::consts::PI;

/// The Chebyshev coefficients of exp(λθ) on [−τ, 0] decay beyond degree |λ|τ/2. This adds a fifth.
const NODES_PER_RADIAN: f64 = 0.6;
const SPARE_NODES: f64 = 6.0;
const MIN_NODES: f64 = 10.0;
/// A discretisation larger than this takes too long, and the spectrum counts as unresolved.
const MAX_SIZE: usize = 900;
/// The same for a contour, by the nodes that it stands in for.
const MAX_NODES: f64 = 4000.0;
const MAX_POLISHING_STEPS: usize = 40;

/// Whether elimination without pivoting meets only positive pivots.
fn is_m_matrix(mut matrix: DMatrix<f64>) -> bool {
    let n = matrix.nrows();
    (0..n).all(|k| {
        for row in k + 1..n {
            let factor = matrix[(row, k)] / matrix[(k, k)];
            (k + 1..n).for_each(|column| matrix[(row, column)] -= factor * matrix[(k, column)]);
        }
        matrix[(k, k)] > 0.0
    })
}

/// Whether no root has Re λ ≥ `floor` and |λ| ≥ `radius`: there Δ(λ) is an H-matrix, so regular.
fn excludes(pencil: &Pencil, floor: f64, radius: f64) -> bool {
    let mut comparison = -pencil.instant.abs();
    for k in 0..pencil.size() {
        let a = pencil.instant[(k, k)];
        let from_decay =
            if a < 0.0 { (radius * radius + a * a - 2.0 * a * floor).max(0.0).sqrt().max(floor - a) } else { 0.0 };
        comparison[(k, k)] = from_decay.max(radius - a.abs());
    }
    for (delay, matrix) in &pencil.delayed {
        comparison -= matrix.abs() * (-floor * delay).exp();
    }
    is_m_matrix(comparison)
}

/// Chebyshev nodes from 0 down to −`delay`, with their barycentric weights.
fn nodes(count: usize, delay: f64) -> Vec<(f64, f64)> {
    let weight =
        |j: usize| (if j.is_multiple_of(2) { 1.0 } else { -1.0 }) * (if j == 0 || j == count { 0.5 } else { 1.0 });
    (0..=count).map(|j| (0.5 * delay * ((PI * j as f64 / count as f64).cos() - 1.0), weight(j))).collect()
}

fn interpolation_weights(nodes: &[(f64, f64)], at: f64) -> Vec<f64> {
    if let Some(exact) = nodes.iter().position(|&(node, _)| node == at) {
        return (0..nodes.len()).map(|j| f64::from(j == exact)).collect();
    }
    let total: f64 = nodes.iter().map(|(node, weight)| weight / (at - node)).sum();
    nodes.iter().map(|(node, weight)| weight / (at - node) / total).collect()
}

/// Acts on the present state, followed by the past of each variable in `remembered`.
fn generator(pencil: &Pencil, remembered: &[usize], count: usize) -> DMatrix<f64> {
    let (n, nodes) = (pencil.size(), nodes(count, pencil.longest_delay()));
    let mut matrix = DMatrix::zeros(n + remembered.len() * count, n + remembered.len() * count);
    matrix.view_mut((0, 0), (n, n)).copy_from(&pencil.instant);
    for (slot, &variable) in remembered.iter().enumerate() {
        let place = |j: usize| if j == 0 { variable } else { n + slot * count + j - 1 };
        for (delay, coefficients) in &pencil.delayed {
            for (j, weight) in interpolation_weights(&nodes, -delay).into_iter().enumerate() {
                (0..n).for_each(|row| matrix[(row, place(j))] += weight * coefficients[(row, variable)]);
            }
        }
        for (i, j) in (1..=count).flat_map(|i| (0..=count).filter(move |&j| j != i).map(move |j| (i, j))) {
            let derivative = nodes[j].1 / nodes[i].1 / (nodes[i].0 - nodes[j].0);
            matrix[(place(i), place(j))] += derivative;
            matrix[(place(i), place(i))] -= derivative;
        }
    }
    matrix
}

/// Newton on the smallest singular value of Δ(λ), which is quadratic at semisimple roots too.
fn polish(pencil: &Pencil, estimate: Complex64, reach: f64) -> Option<Complex64> {
    let (mut lambda, mut previous) = (estimate, f64::INFINITY);
    for _ in 0..MAX_POLISHING_STEPS {
        let matrix = pencil.at(lambda);
        let (right, left): (DVector<Complex64>, _) = Lu::of(matrix.clone())?.null_vectors();
        let step = left.dotc(&(matrix * &right)) / left.dotc(&pencil.slope_times(lambda, &right));
        if step.is_nan() || step.norm() >= previous {
            break;
        }
        lambda -= if estimate.im == 0.0 { step.re.into() } else { step };
        previous = step.norm();
        if previous <= 1e-11 * lambda.norm() {
            break;
        }
    }
    ((lambda - estimate).norm() <= reach).then_some(lambda)
}

/// Passes roots to `found` with the size of the matrices. Returns a real part, at most `floor`, to
/// the right of which none is missing, or `None` if that would take too many nodes.
pub(super) fn roots(pencil: &Pencil, floor: f64, mut found: impl FnMut(Complex64, f64)) -> Option<f64> {
    let (n, delay) = (pencil.size(), pencil.longest_delay());
    let remembered: Vec<usize> =
        (0..n).filter(|&k| pencil.delayed.iter().any(|(_, matrix)| matrix.column(k).amax() != 0.0)).collect();
    let radius = |count: f64| (count - SPARE_NODES) / (NODES_PER_RADIAN * delay);
    let counts = std::iter::successors(Some(MIN_NODES), |count| Some((1.12 * count).ceil()));
    let size = |count: f64| (n + remembered.len() * count as usize) as f64;
    // Rough operation counts of the two methods.
    let dense_cost = |count: f64| 10.0 * size(count).min(MAX_SIZE as f64).powi(3);
    let contour_cost = |count: f64| (12.0 * count + 100.0) * (6 * n.pow(3) + 100 * n.pow(2) + 500) as f64;
    let prefers_contour = |count: f64| count <= MAX_NODES && contour_cost(count) < dense_cost(count);
    let count = counts
        .take_while(|&count| size(count) <= MAX_SIZE as f64 || prefers_contour(count))
        .find(|&count| excludes(pencil, floor, radius(count)))?;
    let mut magnitudes = pencil.delayed.iter().fold(pencil.instant.abs(), |sum, (_, matrix)| sum + matrix.abs());
    balance(&mut magnitudes);
    if count > 2.0 * MIN_NODES
        && prefers_contour(count)
        && let Some(mut guesses) = eigenvalues(generator(pencil, &remembered, MIN_NODES as usize))
    {
        guesses.retain(|guess| guess.im >= 0.0 && guess.re > 2.0 * floor);
        if let Some(roots) = Contour::new(pencil, floor, radius(count)).roots(&guesses) {
            roots.into_iter().for_each(|root| found(root, magnitudes.amax()));
            return Some(floor);
        }
    }
    (size(count) <= MAX_SIZE as f64).then_some(())?;
    let known_above = (1..=12)
        .map(|widths| floor - 0.5 * f64::from(widths) / delay)
        .take_while(|&lower| excludes(pencil, lower, radius(count)))
        .last()
        .unwrap_or(floor);
    // A delay far below every time scale would drown the roots in the generator's rounding.
    let is_brief = delay * magnitudes.amax() < 1e-7;
    let estimates =
        eigenvalues(if is_brief { pencil.steady() } else { generator(pencil, &remembered, count as usize) })?;
    let wanted = |value: &&Complex64| {
        value.im >= 0.0 && value.norm() <= 1.02 * radius(count) && value.re >= known_above - 0.02 / delay
    };
    for &estimate in estimates.iter().filter(wanted) {
        let root = polish(pencil, estimate, 0.02 * (1.0 / delay + estimate.norm()))?;
        found(root, magnitudes.amax());
        if estimate.im > 0.0 {
            found(root.conj(), magnitudes.amax());
        }
    }
    Some(known_above)
}
