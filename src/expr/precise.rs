//! Multiple-precision floats for the tape.

use super::decimal::Decimal;
use super::function::{Binary, Unary};
use super::scalar::{Scalar, exp_moment_away_from_zero, exp_moment_series, stumpff_of_positive};
use astro_float_num::{BigFloat, Consts, Radix, RoundingMode};
use std::cell::RefCell;

/// 154 digits: the 100 that can be asked for, and a margin for cancellation.
const BITS: usize = 512;
const NEAREST: RoundingMode = RoundingMode::ToEven;

#[derive(Debug, Clone)]
pub struct Precise(BigFloat);

fn with_constants(compute: impl FnOnce(&mut Consts) -> BigFloat) -> Precise {
    thread_local!(static CONSTANTS: RefCell<Option<Consts>> = RefCell::new(Consts::new().ok()));
    Precise(CONSTANTS.with_borrow_mut(|constants| constants.as_mut().map_or(astro_float_num::NAN, compute)))
}

impl Precise {
    pub fn to_f64(&self) -> f64 {
        self.0.to_string().parse().unwrap_or(f64::NAN)
    }

    /// The number rounded to `count` significant digits.
    pub fn digits(&self, count: usize) -> String {
        let text = self.0.abs().to_string();
        let Some((mantissa, Ok(mut exponent))) = text.split_once('e').map(|(m, e)| (m, e.parse::<i64>())) else {
            return text;
        };
        let mut digits: Vec<u8> = mantissa.bytes().filter(u8::is_ascii_digit).collect();
        let round_up = digits.get(count).is_some_and(|&next| next >= b'5');
        digits.resize(count, b'0');
        if round_up {
            let nines = digits.iter().rev().take_while(|&&digit| digit == b'9').count();
            digits[count - nines..].fill(b'0');
            if nines == count {
                exponent += 1;
            }
            digits[(count - nines).saturating_sub(1)] += 1;
        }
        let digits = String::from_utf8_lossy(&digits);
        let sign = if self.0.is_negative() { "-" } else { "" };
        let with_point =
            |at: usize| format!("{sign}{}.{}", &digits[..at], &digits[at..]).trim_end_matches('.').to_owned();
        match exponent {
            -5..0 => format!("{sign}0.{}{digits}", "0".repeat((-exponent - 1) as usize)),
            0.. if (exponent as usize) < count => with_point(exponent as usize + 1),
            _ => format!("{}e{exponent}", with_point(1)),
        }
    }

    fn is_below_zero(&self) -> bool {
        self.0.is_negative() && !self.0.is_zero()
    }

    fn angle(&self, x: &Self) -> Self {
        if x.0.is_zero() {
            return Self::pi()
                .binary(Binary::Multiply, &self.unary(Unary::Sign))
                .binary(Binary::Divide, &Self::number(2.0));
        }
        let principal = self.binary(Binary::Divide, x).unary(Unary::Atan);
        match (x.is_below_zero(), self.is_below_zero()) {
            (false, _) => principal,
            (true, false) => principal.binary(Binary::Add, &Self::pi()),
            (true, true) => principal.binary(Binary::Subtract, &Self::pi()),
        }
    }
}

impl PartialEq for Precise {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl PartialOrd for Precise {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        self.0.partial_cmp(&other.0)
    }
}

impl Scalar for Precise {
    fn number(value: f64) -> Self {
        Self(BigFloat::from_f64(value, BITS))
    }

    fn decimal(decimal: &Decimal) -> Self {
        with_constants(|constants| BigFloat::parse(&decimal.text, Radix::Dec, BITS, NEAREST, constants))
    }

    fn pi() -> Self {
        with_constants(|constants| constants.pi(BITS, NEAREST))
    }

    fn unary(&self, op: Unary) -> Self {
        let x = &self.0;
        let function: fn(&BigFloat, usize, RoundingMode, &mut Consts) -> BigFloat = match op {
            Unary::Negate => return Self(x.neg()),
            Unary::Power(n @ ..0) => return Self::number(1.0).binary(Binary::Divide, &self.unary(Unary::Power(-n))),
            Unary::Power(n) => return Self(x.powi(n as usize, BITS, NEAREST)),
            Unary::ExpM1 => return self.unary(Unary::Exp).binary(Binary::Subtract, &Self::number(1.0)),
            Unary::ExpMoment(k) if self.to_f64().abs() < 1e-3 => return exp_moment_series(k, self, 40),
            Unary::ExpMoment(k) => return exp_moment_away_from_zero(k, self),
            Unary::Sqrt => return Self(x.sqrt(BITS, NEAREST)),
            Unary::Abs => return Self(x.abs()),
            Unary::Sign if x.is_zero() => return Self::number(0.0),
            Unary::Sign | Unary::Heaviside => {
                return Self::number(op.of(if self.is_below_zero() { -1.0 } else { 1.0 }));
            }
            Unary::Stumpff(k) => return stumpff_of_positive(k, self),
            Unary::Exp => BigFloat::exp,
            Unary::Log => BigFloat::ln,
            Unary::Sin => BigFloat::sin,
            Unary::Cos => BigFloat::cos,
            Unary::Tan => BigFloat::tan,
            Unary::Asin => BigFloat::asin,
            Unary::Acos => BigFloat::acos,
            Unary::Atan => BigFloat::atan,
            Unary::Sinh => BigFloat::sinh,
            Unary::Cosh => BigFloat::cosh,
            Unary::Tanh => BigFloat::tanh,
        };
        with_constants(|constants| function(x, BITS, NEAREST, constants))
    }

    fn binary(&self, op: Binary, other: &Self) -> Self {
        let (a, b) = (&self.0, &other.0);
        match op {
            Binary::Add => Self(a.add(b, BITS, NEAREST)),
            Binary::Subtract => Self(a.sub(b, BITS, NEAREST)),
            Binary::Multiply => Self(a.mul(b, BITS, NEAREST)),
            Binary::Divide => Self(a.div(b, BITS, NEAREST)),
            // exp(b·ln a) needs no correct rounding, which is hard to settle for exact results such as 4^1.5.
            Binary::Power if a.is_zero() => Self::number(0.0),
            Binary::Power => self.unary(Unary::Log).binary(Binary::Multiply, other).unary(Unary::Exp),
            Binary::Atan2 => self.angle(other),
            Binary::Min => Self(a.min(b)),
            Binary::Max => Self(a.max(b)),
        }
    }
}
