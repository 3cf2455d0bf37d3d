//! What a kind of number must offer for the tape to run on it.

use super::decimal::Decimal;
use super::function::{Binary, Unary, factorial};

pub trait Scalar: Clone {
    /// Exactly this float.
    fn number(value: f64) -> Self;

    fn decimal(decimal: &Decimal) -> Self {
        Self::number(decimal.nearest)
    }

    fn pi() -> Self {
        Self::number(std::f64::consts::PI)
    }

    fn unary(&self, op: Unary) -> Self;

    fn binary(&self, op: Binary, other: &Self) -> Self;
}

impl Scalar for f64 {
    fn number(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn unary(&self, op: Unary) -> Self {
        op.of(*self)
    }

    #[inline(always)]
    fn binary(&self, op: Binary, other: &Self) -> Self {
        op.of(*self, *other)
    }
}

/// The Stumpff function for z > 0, from c_{k+2} = (1/k! − c_k)/z.
pub fn stumpff_of_positive<T: Scalar>(k: u8, z: &T) -> T {
    let root = z.unary(Unary::Sqrt);
    match k {
        0 => root.unary(Unary::Cos),
        1 => root.unary(Unary::Sin).binary(Binary::Divide, &root),
        _ => T::number(factorial(k - 2))
            .unary(Unary::Power(-1))
            .binary(Binary::Subtract, &stumpff_of_positive(k - 2, z))
            .binary(Binary::Divide, z),
    }
}

/// φ_k(x) from φ_k = (exp(x) − k·φ_{k−1})/x.
#[inline]
pub fn exp_moment_away_from_zero<T: Scalar>(k: u8, x: &T) -> T {
    let exp = x.unary(Unary::Exp);
    let first = exp.binary(Binary::Subtract, &T::number(1.0)).binary(Binary::Divide, x);
    (1..=k).fold(first, |lower, j| {
        exp.binary(Binary::Subtract, &lower.binary(Binary::Multiply, &T::number(j.into()))).binary(Binary::Divide, x)
    })
}

/// The first `terms` terms of φ_k(x) = Σ x^j / (j!·(j + k + 1)).
#[inline]
pub fn exp_moment_series<T: Scalar>(k: u8, x: &T, terms: u8) -> T {
    (0..terms).rev().fold(T::number(0.0), |tail, j| {
        let own = T::number(1.0).binary(Binary::Divide, &T::number(f64::from(j + k + 1)));
        own.binary(Binary::Add, &tail.binary(Binary::Multiply, &x.binary(Binary::Divide, &T::number(f64::from(j + 1)))))
    })
}
