//! The eigenvalues of a long product of matrices, without forming it.
//!
//! Orthogonal iteration through the factors makes them all triangular. Eigenvalues of different size
//! then separate, and each keeps its own relative accuracy. Only those of like size, such as a
//! complex pair, are taken from a product, and only of their own diagonal block.

use super::eigen::eigenvalues;
use super::sampling::scattered;
use super::with_size;
use nalgebra::DMatrix;
use num_complex::Complex64;

const MAX_SWEEPS: usize = 12;
/// A coupling this weak separates two groups of eigenvalues.
const DECOUPLED: f64 = 1e-12;
/// Within one group, sizes may differ by the exponential of this.
const GROUP_SPREAD: f64 = 9.0;

/// Orthonormalises the columns of a column-major matrix with `n` rows, by modified Gram-Schmidt,
/// and writes the triangular factor by columns.
#[inline(always)]
pub fn orthonormalize(n: usize, columns: &mut [f64], triangle: &mut [f64]) {
    let count = columns.len() / n;
    for k in 0..count {
        let (done, rest) = columns.split_at_mut(k * n);
        let (column, shares) = (&mut rest[..n], &mut triangle[k * count..][..count]);
        shares.fill(0.0);
        // A second pass restores the orthogonality that cancellation costs the first.
        for _ in 0..2 {
            let before: f64 = column.iter().map(|entry| entry * entry).sum();
            for (share, earlier) in shares.iter_mut().zip(done.chunks_exact(n)) {
                let along: f64 = earlier.iter().zip(&*column).map(|(a, b)| a * b).sum();
                column.iter_mut().zip(earlier).for_each(|(entry, basis)| *entry -= along * basis);
                *share += along;
            }
            shares[k] = column.iter().map(|entry| entry * entry).sum();
            if shares[k] > 1e-4 * before {
                break;
            }
        }
        shares[k] = shares[k].sqrt().max(f64::MIN_POSITIVE);
        let reciprocal = 1.0 / shares[k];
        column.iter_mut().for_each(|entry| *entry *= reciprocal);
    }
}

/// Carries `basis` through every factor.
#[inline(always)]
fn sweep(n: usize, factors: &[f64], basis: &mut [f64], triangles: &mut [f64]) {
    let mut image = vec![0.0; n * n];
    for (factor, triangle) in factors.chunks_exact(n * n).zip(triangles.chunks_exact_mut(n * n)) {
        for (target, column) in image.chunks_exact_mut(n).zip(basis.chunks_exact(n)) {
            target
                .iter_mut()
                .zip(factor.chunks_exact(n))
                .for_each(|(entry, row)| *entry = row.iter().zip(column).map(|(a, b)| a * b).sum());
        }
        orthonormalize(n, &mut image[..n * n], triangle);
        basis[..n * n].copy_from_slice(&image[..n * n]);
    }
}

/// The logarithm of a product of positive numbers that may overflow, with few calls of `ln`.
pub fn log_product(factors: impl Iterator<Item = f64>) -> f64 {
    let (log, rest) = factors.fold((0.0, 1.0), |(log, rest): (f64, f64), factor| {
        if (1e-100..1e100).contains(&(rest * factor)) {
            (log, rest * factor)
        } else {
            (log + rest.ln() + factor.ln(), 1.0)
        }
    });
    log + rest.ln()
}

/// The logarithms of the eigenvalues of F_N ⋯ F₁, for row-major n × n factors.
pub fn log_eigenvalues_of_product(n: usize, factors: &[f64]) -> Option<Vec<Complex64>> {
    let mut triangles = vec![0.0; factors.len()];
    let mut basis = DMatrix::from_fn(n, n, |row, column| f64::from(row == column) + 0.3 * scattered(row * n + column));
    orthonormalize(n, basis.as_mut_slice(), &mut triangles);
    let (mut groups, mut turn) = (Vec::new(), DMatrix::zeros(n, n));
    for _ in 0..MAX_SWEEPS {
        let start = basis.clone();
        with_size!(n, |n| sweep(n, factors, basis.as_mut_slice(), &mut triangles));
        turn = start.tr_mul(&basis);
        let growth: Vec<f64> =
            (0..n).map(|k| log_product(triangles.chunks_exact(n * n).map(|triangle| triangle[k * n + k]))).collect();
        let splits = (0..=n)
            .filter(|&k| k == 0 || k == n || turn.view((k, 0), (n - k, k)).amax() < DECOUPLED)
            .collect::<Vec<usize>>();
        groups = splits.windows(2).map(|pair| pair[0]..pair[1]).collect();
        if groups.iter().all(|group| {
            growth[group.clone()].iter().all(|a| growth[group.clone()].iter().all(|b| a - b < GROUP_SPREAD))
        }) {
            break;
        }
    }
    let mut logarithms = Vec::with_capacity(n);
    for group in groups {
        let size = group.len();
        let (mut product, mut next, mut sizes) = (
            DMatrix::<f64>::identity(size, size),
            DMatrix::zeros(size, size),
            Vec::with_capacity(factors.len() / (n * n)),
        );
        for triangle in triangles.chunks_exact(n * n) {
            for (row, column) in (0..size).flat_map(|column| (0..=column).map(move |row| (row, column))) {
                next[(row, column)] = (row..=column)
                    .map(|k| triangle[(group.start + k) * n + group.start + row] * product[(k, column)])
                    .sum();
            }
            let largest = super::largest(next.as_slice().iter().copied());
            product.as_mut_slice().iter_mut().zip(next.as_slice()).for_each(|(entry, value)| *entry = value / largest);
            sizes.push(largest);
        }
        let log_size = log_product(sizes.into_iter());
        logarithms.extend(
            eigenvalues(turn.view((group.start, group.start), (size, size)) * product)?
                .into_iter()
                .map(|value| value.ln() + log_size),
        );
    }
    Some(logarithms)
}
