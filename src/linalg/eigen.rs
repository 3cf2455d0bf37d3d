//! Eigenvalues of a real matrix, balanced first so that they do not depend on units.

use super::backend::dense_eigenvalues;
use super::largest;
use super::sampling::scattered;
use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

const BALANCING_SWEEPS: usize = 40;

/// Brings each row and its column to a similar size, by an exact similarity with powers of two.
pub fn balance(matrix: &mut DMatrix<f64>) {
    let n = matrix.nrows();
    for _ in 0..BALANCING_SWEEPS {
        let mut changed = false;
        for k in 0..n {
            let others = (0..n).filter(|&j| j != k);
            let (column, row) =
                others.fold((0.0, 0.0), |(c, r), j| (c + matrix[(j, k)].abs(), r + matrix[(k, j)].abs()));
            let ratio: f64 = row / column;
            if ratio.is_normal() && !(0.2..5.0).contains(&ratio) {
                let factor = (ratio.log2() / 2.0).round().exp2();
                matrix.column_mut(k).scale_mut(factor);
                matrix.row_mut(k).unscale_mut(factor);
                changed = true;
            }
        }
        if !changed {
            return;
        }
    }
}

fn two_by_two([a, c, b, d]: [f64; 4]) -> [Complex64; 2] {
    let (mean, half_gap) = (0.5 * (a + d), 0.5 * (a - d));
    let discriminant = half_gap * half_gap + b * c;
    if discriminant < 0.0 {
        let root = Complex64::new(mean, (-discriminant).sqrt());
        return [root, root.conj()];
    }
    // The smaller one comes from the determinant, without cancellation.
    let outer = mean + discriminant.sqrt().copysign(mean);
    let inner =
        if mean.abs() * mean.abs() > 0.25 * discriminant { (a * d - b * c) / outer } else { 2.0 * mean - outer };
    [outer.into(), inner.into()]
}

/// Passes each eigenvalue of `matrix` to `found` with the size of the balanced matrix, which bounds
/// its rounding error. Overwrites `matrix`. Returns false if it is not finite or QR fails.
pub fn eigenvalues_into(matrix: &mut DMatrix<f64>, mut found: impl FnMut(Complex64, f64)) -> bool {
    if !largest(matrix.as_slice().iter().copied()).is_finite() {
        return false;
    }
    match *matrix.as_slice() {
        [] => {}
        [only] => found(only.into(), only.abs()),
        [a, c, b, d] => {
            let size = a.abs().max(d.abs()).max((b * c).abs().sqrt());
            two_by_two([a, c, b, d]).into_iter().for_each(|value| found(value, size));
        }
        _ => {
            balance(matrix);
            let size = largest(matrix.as_slice().iter().copied());
            let unit = size.max(1e-290).log2().round().exp2();
            matrix.unscale_mut(unit);
            let converged = |matrix: &DMatrix<f64>| {
                dense_eigenvalues(matrix).filter(|all| all.iter().all(|value| value.is_finite()))
            };
            let Some(values) = converged(matrix).or_else(|| converged(&reflected(matrix))) else { return false };
            values.into_iter().for_each(|value| found(value * unit, size));
        }
    }
    true
}

/// A similar matrix without the structure on which QR can cycle.
fn reflected(matrix: &DMatrix<f64>) -> DMatrix<f64> {
    let n = matrix.nrows();
    let normal = DVector::from_fn(n, |k, _| scattered(k)).normalize();
    let reflection = DMatrix::identity(n, n) - 2.0 * &normal * normal.transpose();
    &reflection * matrix * &reflection
}

/// The eigenvalues, rightmost first.
pub fn eigenvalues(mut matrix: DMatrix<f64>) -> Option<Vec<Complex64>> {
    let mut values = Vec::with_capacity(matrix.nrows());
    eigenvalues_into(&mut matrix, |value, _| values.push(value)).then_some(())?;
    values.sort_by(|a, b| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
    Some(values)
}
