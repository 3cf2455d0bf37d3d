//! Interval arithmetic with outward rounding.
//!
//! The result of an operation holds its value at every point of the operands where it is defined.
//! Arithmetic is correctly rounded by IEEE 754 and is moved out by one step. Elementary functions
//! come from the `libm` crate, the same code on every machine, and are moved out by `LIBRARY_ERROR`.

use super::decimal::Decimal;
use super::function::{Binary, Unary};
use super::scalar::{Scalar, exp_moment_away_from_zero, exp_moment_series, stumpff_of_positive};
use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// At least 4 units in the last place. The library's own bounds are below 2.
const LIBRARY_ERROR: f64 = 4.0 * f64::EPSILON;
/// Covers underflow, and keeps bounds out of the slow subnormal range.
const UNDERFLOW: f64 = 1e-300;

/// The reals from `lo` to `hi`. NaN bounds mean the empty set.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Interval {
    pub lo: f64,
    pub hi: f64,
}

// Plain comparisons, which unlike `f64::min` compile to one instruction.
#[inline(always)]
fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

impl Interval {
    pub const EMPTY: Self = Self::new(f64::NAN, f64::NAN);
    pub const ENTIRE: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    pub const NON_NEGATIVE: Self = Self::new(0.0, f64::INFINITY);
    pub const ZERO: Self = Self::point(0.0);
    const UNIT: Self = Self::new(-1.0, 1.0);

    pub const fn new(lo: f64, hi: f64) -> Self {
        Self { lo, hi }
    }

    pub const fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    pub fn around(centre: f64, radius: f64) -> Self {
        Self::point(centre) + Self::new(-radius, radius)
    }

    pub fn is_empty(self) -> bool {
        self.lo.is_nan() || self.hi.is_nan()
    }

    pub fn is_bounded(self) -> bool {
        self.lo.is_finite() && self.hi.is_finite()
    }

    pub fn contains(self, value: f64) -> bool {
        self.lo <= value && value <= self.hi
    }

    pub fn is_inside(self, outer: Self) -> bool {
        outer.lo <= self.lo && self.hi <= outer.hi
    }

    pub fn width(self) -> f64 {
        self.hi - self.lo
    }

    pub fn midpoint(self) -> f64 {
        0.5 * self.lo + 0.5 * self.hi
    }

    /// The point this fraction of the way from `lo` to `hi`.
    pub fn at(self, fraction: f64) -> f64 {
        self.lo + fraction * self.width()
    }

    pub fn magnitude(self) -> f64 {
        larger(self.lo.abs(), self.hi.abs())
    }

    #[inline(always)]
    pub fn intersect(self, other: Self) -> Self {
        let (lo, hi) = (larger(self.lo, other.lo), smaller(self.hi, other.hi));
        if lo <= hi && !self.is_empty() { Self::new(lo, hi) } else { Self::EMPTY }
    }

    pub fn hull(self, other: Self) -> Self {
        Self::new(self.lo.min(other.lo), self.hi.max(other.hi))
    }

    /// A bound that overflowed inwards comes back to the largest float. NaN stays.
    #[inline(always)]
    fn widened(lo: f64, hi: f64, relative: f64, absolute: f64) -> Self {
        let (lo, hi) = (smaller(f64::MAX, lo), larger(f64::MIN, hi));
        Self::new(lo - (lo.abs() * relative + absolute), hi + (hi.abs() * relative + absolute))
    }

    fn from_library(lo: f64, hi: f64) -> Self {
        Self::widened(lo, hi, LIBRARY_ERROR, UNDERFLOW)
    }

    /// Rounds a product or quotient outwards, but never across zero when its sign is known.
    #[inline(always)]
    fn signed_result(self, other: Self, lo: f64, hi: f64) -> Self {
        let result = Self::widened(lo, hi, f64::EPSILON, UNDERFLOW);
        let (a, b) = ((self.lo >= 0.0, self.hi <= 0.0), (other.lo >= 0.0, other.hi <= 0.0));
        let lo = if (a.0 & b.0) | (a.1 & b.1) { larger(0.0, result.lo) } else { result.lo };
        let hi = if (a.0 & b.1) | (a.1 & b.0) { smaller(0.0, result.hi) } else { result.hi };
        Self::new(lo, hi)
    }

    /// Multiplication with infinite, empty or zero operands, where 0·∞ counts as 0.
    #[cold]
    fn unusual_product(self, other: Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return Self::EMPTY;
        }
        if self == Self::ZERO || other == Self::ZERO {
            return Self::ZERO;
        }
        let corners = [self.lo * other.lo, self.lo * other.hi, self.hi * other.lo, self.hi * other.hi]
            .map(|c| if c.is_nan() { 0.0 } else { c });
        self.signed_result(
            other,
            corners.into_iter().fold(f64::INFINITY, smaller),
            corners.into_iter().fold(f64::NEG_INFINITY, larger),
        )
    }

    #[inline(always)]
    fn reciprocal(self) -> Self {
        if self.is_empty() {
            return Self::EMPTY;
        }
        let (lo, hi) = match (self.lo, self.hi) {
            (lo, hi) if lo > 0.0 || hi < 0.0 => (1.0 / hi, 1.0 / lo),
            (0.0, hi) if hi > 0.0 => (1.0 / hi, f64::INFINITY),
            (lo, 0.0) if lo < 0.0 => (f64::NEG_INFINITY, 1.0 / lo),
            _ => return Self::ENTIRE,
        };
        Self::point(1.0).signed_result(self, lo, hi)
    }

    fn absolute(self) -> Self {
        let least = if self.contains(0.0) { 0.0 } else { smaller(self.lo.abs(), self.hi.abs()) };
        Self::new(least, self.magnitude())
    }

    fn integer_power(self, n: i16) -> Self {
        match n {
            ..0 => self.integer_power(-n).reciprocal(),
            0 => Self::point(1.0),
            1 => self,
            _ if n % 2 == 0 => {
                let half = self.absolute().integer_power(n / 2);
                half * half
            }
            _ if self.lo < 0.0 && self.hi > 0.0 => {
                Self::new(Self::new(self.lo, 0.0).integer_power(n).lo, Self::new(0.0, self.hi).integer_power(n).hi)
            }
            _ => self * self.integer_power(n - 1),
        }
    }

    fn increasing(self, f: fn(f64) -> f64) -> Self {
        Self::from_library(f(self.lo), f(self.hi))
    }

    /// An increasing function with f(0) = 0, whose values keep the sign of its argument.
    fn sign_preserving(self, f: fn(f64) -> f64) -> Self {
        let side = |bound: f64, inside: bool| if inside { 0.0 } else { bound };
        self.increasing(f)
            .intersect(Self::new(side(f64::NEG_INFINITY, self.lo >= 0.0), side(f64::INFINITY, self.hi <= 0.0)))
    }

    /// Whether `phase + k·period` may lie in the interval for some integer k.
    pub(super) fn may_reach(self, phase: f64, period: f64) -> bool {
        let (first, last) = ((self.lo - phase) / period, (self.hi - phase) / period);
        let slack = 8.0 * f64::EPSILON * (1.0 + larger(first.abs(), last.abs()));
        !self.is_bounded() || (first - slack).ceil() <= (last + slack).floor()
    }

    /// Encloses the increasing, positive function φ_k at one point.
    fn exp_moment(k: u8, x: f64) -> Self {
        let value = match x.abs() {
            // The terms left out sum to less than 1e-18.
            ..0.25 => exp_moment_series(k, &Self::point(x), 13) + Self::new(-1e-18, 1e-18),
            f64::INFINITY => Self::NON_NEGATIVE,
            _ => exp_moment_away_from_zero(k, &Self::point(x)),
        };
        value.intersect(Self::NON_NEGATIVE)
    }

    fn wave(self, f: fn(f64) -> f64, crest: f64) -> Self {
        let (left, right) = (f(self.lo), f(self.hi));
        let ends = Self::from_library(smaller(left, right), larger(left, right));
        let lo = if self.may_reach(crest + PI, TAU) { -1.0 } else { ends.lo };
        let hi = if self.may_reach(crest, TAU) { 1.0 } else { ends.hi };
        Self::new(lo, hi).intersect(Self::UNIT)
    }

    fn power(self, exponent: Self) -> Self {
        // A negative base has powers only at whole exponents, which have either sign.
        if self.lo < 0.0 && exponent.lo.ceil() <= exponent.hi {
            let size = self.absolute().power(exponent).hi;
            return Self::new(-size, size);
        }
        let base = self.intersect(Self::NON_NEGATIVE);
        if base.is_empty() {
            return Self::EMPTY;
        }
        if base == Self::ZERO && exponent.lo > 0.0 {
            return Self::ZERO;
        }
        let corners = [base.lo.abs(), base.hi.abs()]
            .map(|b| Self::point(libm::pow(b, exponent.lo)).hull(Self::point(libm::pow(b, exponent.hi))));
        let range = corners[0].hull(corners[1]);
        Self::from_library(range.lo, range.hi).intersect(Self::NON_NEGATIVE)
    }

    /// Whether the box of (x, y) = (`x`, `self`) touches the cut of atan2 along the negative axis.
    pub(super) fn touches_angle_cut(self, x: Self) -> bool {
        self.contains(0.0) && x.lo <= 0.0
    }

    fn angle(self, x: Self) -> Self {
        if self.touches_angle_cut(x) {
            return Self::from_library(-PI, PI);
        }
        let corners =
            [self.lo, self.hi].map(|y| Self::point(libm::atan2(y, x.lo)).hull(Self::point(libm::atan2(y, x.hi))));
        let range = corners[0].hull(corners[1]);
        Self::from_library(range.lo, range.hi)
    }
}

impl Neg for Interval {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self::new(-self.hi, -self.lo)
    }
}

impl Add for Interval {
    type Output = Self;

    // A sum cannot underflow, so a zero result is exact and stays zero.
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self::widened(self.lo + other.lo, self.hi + other.hi, f64::EPSILON, 0.0)
    }
}

impl Sub for Interval {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.add(other.neg())
    }
}

impl Mul for Interval {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let (a, b, c, d) = (self.lo * other.lo, self.lo * other.hi, self.hi * other.lo, self.hi * other.hi);
        let total = (a.abs() + b.abs()) + (c.abs() + d.abs());
        if total > 0.0 && total < f64::INFINITY {
            self.signed_result(other, smaller(smaller(a, b), smaller(c, d)), larger(larger(a, b), larger(c, d)))
        } else {
            self.unusual_product(other)
        }
    }
}

impl Div for Interval {
    type Output = Self;

    #[inline(always)]
    fn div(self, other: Self) -> Self {
        self.mul(other.reciprocal())
    }
}

impl Scalar for Interval {
    fn number(value: f64) -> Self {
        Self::point(value)
    }

    fn decimal(decimal: &Decimal) -> Self {
        Self::new(decimal.nearest.next_down(), decimal.nearest.next_up())
    }

    fn pi() -> Self {
        Self::new(PI, PI.next_up())
    }

    fn unary(&self, op: Unary) -> Self {
        let x = *self;
        match op {
            _ if x.is_empty() => Self::EMPTY,
            Unary::Negate => -x,
            Unary::Power(n) => x.integer_power(n),
            Unary::Exp => x.increasing(libm::exp).intersect(Self::NON_NEGATIVE),
            Unary::ExpM1 => x.sign_preserving(libm::expm1),
            Unary::ExpMoment(k) => Self::new(Self::exp_moment(k, x.lo).lo, Self::exp_moment(k, x.hi).hi),
            Unary::Log => x.intersect(Self::NON_NEGATIVE).increasing(libm::log),
            Unary::Sqrt => x.intersect(Self::NON_NEGATIVE).sign_preserving(f64::sqrt),
            Unary::Sin if x.is_inside(Self::UNIT) => x.sign_preserving(libm::sin),
            Unary::Sin => x.wave(libm::sin, FRAC_PI_2),
            Unary::Cos => x.wave(libm::cos, 0.0),
            Unary::Tan if x.may_reach(FRAC_PI_2, PI) => Self::ENTIRE,
            Unary::Tan => x.increasing(libm::tan),
            Unary::Asin => x.intersect(Self::UNIT).sign_preserving(libm::asin),
            Unary::Acos => (-x).intersect(Self::UNIT).increasing(|x| libm::acos(-x)),
            Unary::Atan => x.sign_preserving(libm::atan),
            Unary::Sinh => x.sign_preserving(libm::sinh),
            Unary::Cosh => x.absolute().increasing(libm::cosh),
            Unary::Tanh => x.sign_preserving(libm::tanh).intersect(Self::UNIT),
            Unary::Abs => x.absolute(),
            Unary::Sign | Unary::Heaviside => Self::new(op.of(x.lo), op.of(x.hi)),
            Unary::Stumpff(k) if x.lo > 0.0 => stumpff_of_positive(k, &x),
            Unary::Stumpff(_) => Self::ENTIRE,
        }
    }

    #[inline(always)]
    fn binary(&self, op: Binary, other: &Self) -> Self {
        let (a, b) = (*self, *other);
        match op {
            Binary::Add => a + b,
            Binary::Subtract => a - b,
            Binary::Multiply => a * b,
            Binary::Divide => a / b,
            _ if a.is_empty() || b.is_empty() => Self::EMPTY,
            Binary::Power => a.power(b),
            Binary::Atan2 => a.angle(b),
            Binary::Min | Binary::Max => Self::new(op.of(a.lo, b.lo), op.of(a.hi, b.hi)),
        }
    }
}
