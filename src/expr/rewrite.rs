//! New expressions from old: substitution, exact derivatives and cancelling a factor.

use super::function::{Binary, Unary};
use super::graph::{Graph, Id, Node};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

/// Bounds the search for a common factor, which is quadratic.
const MAX_FACTORS_TRIED: usize = 32;

/// The non-zero partial derivatives of one expression, as (index of the input, derivative).
pub type Gradient = Vec<(usize, Id)>;

impl Graph {
    /// `roots` with each first node of `replacements` replaced by the second, and simplified.
    pub fn substitute(&mut self, roots: &[Id], replacements: impl IntoIterator<Item = (Id, Id)>) -> Vec<Id> {
        let mut changed: FxHashMap<Id, Id> = replacements.into_iter().collect();
        if changed.is_empty() {
            return roots.to_vec();
        }
        for id in self.reachable(roots) {
            let node = self.node(id);
            if changed.contains_key(&id) || !node.operands().any(|operand| changed.contains_key(&operand)) {
                continue;
            }
            let new = |id: Id| *changed.get(&id).unwrap_or(&id);
            let rebuilt = match node {
                Node::Unary(op, a) => self.unary(op, new(a)),
                Node::Binary(op, a, b) => self.binary(op, new(a), new(b)),
                Node::Delayed { variable, delay } if new(delay) == Id::ZERO => new(variable),
                Node::Delayed { variable, delay } => {
                    self.intern(Node::Delayed { variable: new(variable), delay: new(delay) })
                }
                _ => id,
            };
            changed.insert(id, rebuilt);
        }
        roots.iter().map(|id| *changed.get(id).unwrap_or(id)).collect()
    }

    /// The sparse Jacobian of `roots` with respect to `inputs`, row by row.
    pub fn jacobian(&mut self, roots: &[Id], inputs: &[Id]) -> Vec<Gradient> {
        let columns: FxHashMap<Id, usize> = inputs.iter().enumerate().map(|(k, &id)| (id, k)).collect();
        let mut varying: FxHashSet<Id> = inputs.iter().copied().collect();
        for id in self.reachable(roots) {
            if self.node(id).operands().any(|operand| varying.contains(&operand)) {
                varying.insert(id);
            }
        }
        // Reverse accumulation, one row at a time: a row costs its own size, however many inputs it has.
        let row = |graph: &mut Self, root: Id| {
            let mut gradient = Gradient::new();
            let mut adjoints = BTreeMap::from([(root, Id::ONE)]);
            while let Some((id, adjoint)) = adjoints.pop_last() {
                if let Some(&column) = columns.get(&id) {
                    gradient.extend((adjoint != Id::ZERO).then_some((column, adjoint)));
                    continue;
                }
                for (which, operand) in graph.node(id).operands().enumerate().filter(|(_, a)| varying.contains(a)) {
                    let term = graph.chain(id, which, adjoint);
                    let sum = adjoints.entry(operand).or_insert(Id::ZERO);
                    *sum = graph.add(*sum, term);
                }
            }
            gradient.sort_unstable();
            gradient
        };
        roots.iter().map(|&root| row(self, root)).collect()
    }

    /// The derivatives of `roots` when each first node of `direction` moves at the rate of the second.
    pub fn derivative(&mut self, roots: &[Id], direction: impl IntoIterator<Item = (Id, Id)>) -> Vec<Id> {
        let mut rates: FxHashMap<Id, Id> = direction.into_iter().collect();
        for id in self.reachable(roots) {
            let mut rate = Id::ZERO;
            for (which, operand) in self.node(id).operands().enumerate() {
                if let Some(&inner) = rates.get(&operand) {
                    let term = self.chain(id, which, inner);
                    rate = self.add(rate, term);
                }
            }
            if rate != Id::ZERO {
                rates.entry(id).or_insert(rate);
            }
        }
        roots.iter().map(|id| rates.get(id).copied().unwrap_or(Id::ZERO)).collect()
    }

    /// `factor` times the partial derivative of node `id` by its first or second operand.
    fn chain(&mut self, id: Id, which: usize, factor: Id) -> Id {
        let (op, a, b) = match self.node(id) {
            Node::Binary(op, a, b) => (op, a, b),
            Node::Unary(op, a) => {
                let slope = self.slope(op, a, id);
                return self.multiply(slope, factor);
            }
            _ => return Id::ZERO,
        };
        let partial = match (op, which) {
            (Binary::Add, _) | (Binary::Subtract, 0) => Id::ONE,
            (Binary::Subtract, _) => self.number(-1.0),
            (Binary::Multiply, _) => [b, a][which],
            (Binary::Divide, 0) => return self.divide(factor, b),
            (Binary::Divide, _) => {
                let ratio = self.divide(id, b);
                self.negate(ratio)
            }
            (Binary::Power, 0) => {
                let lowered = self.subtract(b, Id::ONE);
                let power = self.binary(Binary::Power, a, lowered);
                self.multiply(b, power)
            }
            (Binary::Power, _) => {
                let log = self.unary(Unary::Log, a);
                self.multiply(id, log)
            }
            (Binary::Atan2, _) => {
                let radius_squared = self.dot(&[a, b], &[a, b]);
                let numerator = if which == 0 { b } else { self.negate(a) };
                self.divide(numerator, radius_squared)
            }
            (Binary::Min | Binary::Max, _) => {
                let lead = if op == Binary::Max { self.subtract(a, b) } else { self.subtract(b, a) };
                let first_wins = self.unary(Unary::Heaviside, lead);
                if which == 0 { first_wins } else { self.subtract(Id::ONE, first_wins) }
            }
        };
        self.multiply(partial, factor)
    }

    /// The derivative of `op` at `a`, where `value` is `op(a)`.
    fn slope(&mut self, op: Unary, a: Id, value: Id) -> Id {
        match op {
            Unary::Negate => self.number(-1.0),
            Unary::Power(n) => {
                let lower = self.unary(Unary::Power(n - 1), a);
                self.scale(n.into(), lower)
            }
            Unary::Exp => value,
            Unary::ExpM1 => self.unary(Unary::Exp, a),
            Unary::ExpMoment(k) => self.unary(Unary::ExpMoment(k + 1), a),
            Unary::Log => self.divide(Id::ONE, a),
            Unary::Sqrt => {
                let half = self.number(0.5);
                self.divide(half, value)
            }
            Unary::Sin => self.unary(Unary::Cos, a),
            Unary::Cos => {
                let sine = self.unary(Unary::Sin, a);
                self.negate(sine)
            }
            Unary::Tan => self.add_product(Id::ONE, value, value),
            Unary::Asin | Unary::Acos => {
                let square = self.multiply(a, a);
                let rest = self.subtract(Id::ONE, square);
                let root = self.unary(Unary::Sqrt, rest);
                let sign = self.number(if op == Unary::Asin { 1.0 } else { -1.0 });
                self.divide(sign, root)
            }
            Unary::Atan => {
                let denominator = self.add_product(Id::ONE, a, a);
                self.divide(Id::ONE, denominator)
            }
            Unary::Sinh => self.unary(Unary::Cosh, a),
            Unary::Cosh => self.unary(Unary::Sinh, a),
            Unary::Tanh => {
                let square = self.multiply(value, value);
                self.subtract(Id::ONE, square)
            }
            Unary::Abs => self.unary(Unary::Sign, a),
            Unary::Sign | Unary::Heaviside => Id::ZERO,
            Unary::Stumpff(k) => {
                let next = [self.unary(Unary::Stumpff(k + 2), a), self.unary(Unary::Stumpff(k + 1), a)];
                let weights = [self.number(f64::from(k) / 2.0), self.number(-0.5)];
                self.dot(&weights, &next)
            }
        }
    }

    /// `numerator / denominator` without its removable 0/0, if the denominator is ±(exp(u) − 1) and
    /// the numerator shares a factor with u, as in the rates of neuron models.
    pub fn divide_smoothly(&mut self, numerator: Id, denominator: Id) -> Id {
        let (sign, positive) = match self.node(denominator) {
            Node::Unary(Unary::Negate, inner) => (-1.0, inner),
            _ => (1.0, denominator),
        };
        if let Node::Unary(Unary::ExpM1, exponent) = self.node(positive) {
            let factors = self.reachable(&[exponent]).into_iter().rev().take(MAX_FACTORS_TRIED).collect::<Vec<_>>();
            let (mut top, mut bottom) = (numerator, exponent);
            for factor in factors {
                if self.exact_value(factor).is_none()
                    && let Some(quotients) = self.cancel(bottom, factor).zip(self.cancel(top, factor))
                {
                    (bottom, top) = quotients;
                }
            }
            if top != numerator {
                let moment = self.unary(Unary::ExpMoment(0), exponent);
                let signed = self.scale(sign, bottom);
                let ratio = self.divide(top, signed);
                return self.divide(ratio, moment);
            }
        }
        self.divide(numerator, denominator)
    }

    /// `root / factor` without a division, if `factor` is a factor of every term.
    pub fn cancel(&mut self, root: Id, factor: Id) -> Option<Id> {
        let mut quotients = FxHashMap::from_iter([(factor, Id::ONE)]);
        for id in self.reachable(&[root]) {
            let of = |operand| quotients.get(&operand).copied();
            let quotient = match self.node(id) {
                Node::Unary(Unary::Negate, a) => of(a).map(|q| self.negate(q)),
                Node::Unary(Unary::Power(n @ 2..), a) => of(a).map(|q| {
                    let lower = self.unary(Unary::Power(n - 1), a);
                    self.multiply(q, lower)
                }),
                Node::Binary(op @ (Binary::Add | Binary::Subtract), a, b) => {
                    of(a).zip(of(b)).map(|(a, b)| self.binary(op, a, b))
                }
                Node::Binary(Binary::Multiply, a, b) => {
                    of(a).map(|q| (q, b)).or(of(b).map(|q| (q, a))).map(|(q, rest)| self.multiply(q, rest))
                }
                Node::Binary(Binary::Divide, a, b) => of(a).map(|q| self.divide(q, b)),
                Node::Binary(Binary::Power, a, b) if self.constant::<f64>(b).is_some_and(|exponent| exponent > 1.0) => {
                    of(a).map(|q| {
                        let lowered = self.subtract(b, Id::ONE);
                        let lower = self.binary(Binary::Power, a, lowered);
                        self.multiply(q, lower)
                    })
                }
                _ => None,
            };
            quotients.extend(quotient.map(|q| (id, q)));
        }
        quotients.get(&root).copied()
    }
}
