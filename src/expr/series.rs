//! Truncated Taylor series in a few variables, with complex coefficients about a real point.
//!
//! Running the tape on them gives every higher derivative along chosen directions, exactly.

use super::function::{Binary, Unary, factorial};
use super::graph::{Graph, Id};
use super::scalar::Scalar;
use super::tape::{Evaluator, Tape};
use num_complex::Complex64;
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::sync::OnceLock;

const MAX_VARIABLES: usize = 4;
const MAX_DEGREE: usize = 5;

/// The exponent of each variable.
pub type Powers = [u8; MAX_VARIABLES];

/// The monomials up to some degree, lowest degree first, and their multiplication table.
#[derive(Debug)]
pub struct Monomials {
    powers: Vec<Powers>,
    products: Vec<[usize; 3]>,
    degree: usize,
}

impl Monomials {
    pub fn of(variables: usize, degree: usize) -> &'static Self {
        static TABLES: [[OnceLock<Monomials>; MAX_DEGREE + 1]; MAX_VARIABLES + 1] =
            [const { [const { OnceLock::new() }; MAX_DEGREE + 1] }; MAX_VARIABLES + 1];
        TABLES[variables][degree].get_or_init(|| {
            let base = degree + 1;
            let mut powers: Vec<Powers> = (0..base.pow(variables as u32))
                .map(|code| std::array::from_fn(|k| (code / base.pow(k as u32) % base) as u8))
                .filter(|powers| Self::degree_of(powers) <= degree)
                .collect();
            powers.sort_by_key(Self::degree_of);
            let mut products = Vec::new();
            for (i, a) in powers.iter().enumerate() {
                for (j, b) in powers.iter().enumerate() {
                    let product: Powers = std::array::from_fn(|k| a[k] + b[k]);
                    products.extend(powers.iter().position(|&p| p == product).map(|k| [i, j, k]));
                }
            }
            Self { powers, products, degree }
        })
    }

    pub fn degree_of(powers: &Powers) -> usize {
        powers.iter().map(|&p| usize::from(p)).sum()
    }

    pub fn powers(&self) -> &[Powers] {
        &self.powers
    }

    fn position(&self, powers: &[u8]) -> Option<usize> {
        self.powers.iter().position(|p| p.starts_with(powers) && p[powers.len()..].iter().all(|&rest| rest == 0))
    }
}

#[derive(Debug, Clone)]
pub struct Series {
    constant: f64,
    /// Absent for a constant. Its coefficient of degree zero is always zero.
    varying: Option<(&'static Monomials, Vec<Complex64>)>,
}

/// The first `MAX_DEGREE` derivatives of `op` at `x`, by the graph's own rules.
fn derivatives(op: Unary, x: f64) -> [f64; MAX_DEGREE] {
    thread_local!(static TAPES: RefCell<FxHashMap<Unary, Evaluator<f64>>> = RefCell::default());
    TAPES.with_borrow_mut(|tapes| {
        let evaluator = tapes.entry(op).or_insert_with(|| {
            let mut graph = Graph::default();
            let input = graph.input();
            let mut last = graph.unary(op, input);
            let outputs = [(); MAX_DEGREE].map(|()| {
                last = graph.derivative(&[last], [(input, Id::ONE)])[0];
                last
            });
            Evaluator::new(&Tape::compile(&graph, &[input], &outputs))
        });
        evaluator.evaluate(&[x]);
        std::array::from_fn(|k| *evaluator.output(k))
    })
}

impl Series {
    /// The coefficient of a monomial of positive degree.
    pub fn coefficient(&self, powers: &[u8]) -> Complex64 {
        self.varying
            .as_ref()
            .and_then(|(monomials, terms)| Some(terms[monomials.position(powers)?]))
            .unwrap_or_default()
    }

    /// Adds `coefficient` times a monomial of positive degree.
    pub fn add_term(&mut self, monomials: &'static Monomials, powers: &[u8], coefficient: Complex64) {
        if let Some(position) = monomials.position(powers) {
            self.varying.get_or_insert_with(|| (monomials, vec![Complex64::ZERO; monomials.powers.len()])).1
                [position] += coefficient;
        }
    }

    /// The non-zero terms of positive degree.
    pub fn terms(&self) -> impl Iterator<Item = (Powers, Complex64)> {
        let all = self
            .varying
            .iter()
            .flat_map(|(monomials, terms)| monomials.powers.iter().copied().zip(terms.iter().copied()));
        all.filter(|(_, coefficient)| *coefficient != Complex64::ZERO)
    }

    fn is_zero(&self) -> bool {
        self.constant == 0.0 && self.varying.is_none()
    }

    /// The varying part of a·self + b·other, with the given constant.
    fn combine(&self, a: f64, other: &Self, b: f64, constant: f64) -> Self {
        let varying = match (&self.varying, &other.varying) {
            (Some((monomials, x)), Some((_, y))) => {
                Some((*monomials, x.iter().zip(y).map(|(x, y)| a * x + b * y).collect()))
            }
            (Some((monomials, x)), None) => Some((*monomials, x.iter().map(|x| a * x).collect())),
            (None, Some((monomials, y))) => Some((*monomials, y.iter().map(|y| b * y).collect())),
            (None, None) => None,
        };
        Self { constant, varying }
    }

    fn times(&self, other: &Self) -> Self {
        let mut product = self.combine(other.constant, other, self.constant, self.constant * other.constant);
        if let (Some((monomials, terms)), Some((_, x)), Some((_, y))) =
            (&mut product.varying, &self.varying, &other.varying)
        {
            for &[i, j, k] in monomials.products.iter().filter(|[i, j, _]| *i > 0 && *j > 0) {
                terms[k] += x[i] * y[j];
            }
        }
        product
    }

    /// f(self), given f and its derivatives at the constant part.
    fn compose(&self, value: f64, derivatives: impl FnOnce() -> [f64; MAX_DEGREE]) -> Self {
        let Some((monomials, terms)) = &self.varying else { return Self::number(value) };
        let (derivatives, mut sum) = (derivatives(), vec![Complex64::ZERO; terms.len()]);
        let offset = Self { constant: 0.0, varying: self.varying.clone() };
        let mut power = Self::number(1.0);
        for (k, derivative) in (1..=monomials.degree as u8).zip(derivatives) {
            power = power.times(&offset);
            // Skipping zeros keeps an infinite high derivative, as of x^2.5 at 0, out of the low terms.
            for (sum, term) in sum
                .iter_mut()
                .zip(power.varying.iter().flat_map(|v| &v.1))
                .filter(|(_, term)| **term != Complex64::ZERO)
            {
                *sum += term * (derivative / factorial(k));
            }
        }
        Self { constant: value, varying: Some((monomials, sum)) }
    }
}

impl Scalar for Series {
    fn number(constant: f64) -> Self {
        Self { constant, varying: None }
    }

    fn unary(&self, op: Unary) -> Self {
        match op {
            Unary::Negate => self.times(&Self::number(-1.0)),
            Unary::Power(2) => self.times(self),
            _ => self.compose(op.of(self.constant), || derivatives(op, self.constant)),
        }
    }

    fn binary(&self, op: Binary, other: &Self) -> Self {
        let (a, b) = (self.constant, other.constant);
        let value = op.of(a, b);
        match op {
            Binary::Add => self.combine(1.0, other, 1.0, value),
            Binary::Subtract => self.combine(1.0, other, -1.0, value),
            // As in the graph, a term with an absent factor is absent, even where it is 0/0.
            Binary::Multiply | Binary::Divide if self.is_zero() => Self::number(0.0),
            Binary::Multiply if other.is_zero() => Self::number(0.0),
            Binary::Multiply => self.times(other),
            Binary::Divide => self.times(&other.unary(Unary::Power(-1))),
            Binary::Power if other.varying.is_none() || a == 0.0 => self.compose(value, || {
                std::array::from_fn(|k| match (0..=k).map(|j| b - j as f64).product::<f64>() {
                    0.0 => 0.0,
                    falling => falling * a.powf(b - (k + 1) as f64),
                })
            }),
            Binary::Power => other.times(&self.unary(Unary::Log)).unary(Unary::Exp),
            Binary::Atan2 => {
                // The angle between the moving vector and its base point.
                let (cross, dot) = (self.combine(b, other, -a, 0.0), self.combine(a, other, b, a * a + b * b));
                Self { constant: value, ..cross.binary(Binary::Divide, &dot).unary(Unary::Atan) }
            }
            Binary::Min | Binary::Max => if value == a { self } else { other }.clone(),
        }
    }
}
