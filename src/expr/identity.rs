//! Exact identities, by expanding an expression into a polynomial in its non-polynomial parts.

use super::function::{Binary, Unary};
use super::graph::{Graph, Id, Node};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// An expansion with more terms than this is given up.
const MAX_TERMS: usize = 2000;

/// Sorted factors to the node of their exact coefficient.
type Polynomial = BTreeMap<Vec<Id>, Id>;

struct Expansion<'a> {
    graph: &'a mut Graph,
    /// One node for all applications of a function to equal polynomials.
    atoms: FxHashMap<(Node, Vec<Polynomial>), Id>,
}

impl Expansion<'_> {
    fn accumulate(&mut self, sum: &mut Polynomial, factors: Vec<Id>, coefficient: Id) -> Option<()> {
        let total = self.graph.add(sum.remove(&factors).unwrap_or(Id::ZERO), coefficient);
        if self.graph.exact_value(total)? != 0.0 {
            sum.insert(factors, total);
        }
        (sum.len() <= MAX_TERMS).then_some(())
    }

    fn product(&mut self, a: &Polynomial, b: &Polynomial) -> Option<Polynomial> {
        let mut product = Polynomial::new();
        for (left, &left_coefficient) in a {
            for (right, &right_coefficient) in b {
                let mut factors = [left.as_slice(), right].concat();
                factors.sort_unstable();
                let coefficient = self.graph.multiply(left_coefficient, right_coefficient);
                (factors.len() <= MAX_TERMS).then_some(())?;
                self.accumulate(&mut product, factors, coefficient)?;
            }
        }
        Some(product)
    }

    fn negated(&mut self, a: &Polynomial) -> Polynomial {
        a.iter().map(|(factors, &c)| (factors.clone(), self.graph.negate(c))).collect()
    }

    fn atom(&mut self, shape: Node, operands: Vec<Polynomial>) -> Polynomial {
        let id = *self.atoms.entry((shape, operands)).or_insert_with(|| self.graph.input());
        Polynomial::from([(vec![id], Id::ONE)])
    }

    /// Odd and even functions get the argument whose first coefficient is positive.
    fn function(&mut self, op: Unary, argument: &Polynomial) -> Polynomial {
        use Unary::{Abs, Asin, Atan, Cos, Cosh, Sign, Sin, Sinh, Tan, Tanh};
        let is_odd = matches!(op, Sin | Tan | Asin | Atan | Sinh | Tanh | Sign);
        let leads_negative = argument.values().next().and_then(|&c| self.graph.exact_value(c)).is_some_and(|c| c < 0.0);
        let flip = leads_negative && (is_odd || matches!(op, Cos | Cosh | Abs));
        let argument = if flip { self.negated(argument) } else { argument.clone() };
        let atom = self.atom(Node::Unary(op, Id::ZERO), vec![argument]);
        if flip && is_odd { self.negated(&atom) } else { atom }
    }

    fn expand(&mut self, id: Id, known: &FxHashMap<Id, Polynomial>) -> Option<Polynomial> {
        Some(match self.graph.node(id) {
            Node::Number(_) if id == Id::ZERO => Polynomial::new(),
            Node::Number(_) => Polynomial::from([(Vec::new(), id)]),
            Node::Unary(Unary::Negate, a) => self.negated(&known[&a]),
            Node::Unary(Unary::Power(n @ 2..=8), a) => {
                (1..n).try_fold(known[&a].clone(), |power, _| self.product(&power, &known[&a]))?
            }
            Node::Unary(op, a) => self.function(op, &known[&a]),
            Node::Binary(op @ (Binary::Add | Binary::Subtract), a, b) => {
                let mut sum = known[&a].clone();
                for (factors, coefficient) in
                    if op == Binary::Add { known[&b].clone() } else { self.negated(&known[&b]) }
                {
                    self.accumulate(&mut sum, factors, coefficient)?;
                }
                sum
            }
            Node::Binary(Binary::Multiply, a, b) => self.product(&known[&a], &known[&b])?,
            Node::Binary(Binary::Divide, a, b) => {
                let reciprocal = self.function(Unary::Power(-1), &known[&b]);
                self.product(&known[&a], &reciprocal)?
            }
            Node::Binary(op, a, b) => {
                self.atom(Node::Binary(op, Id::ZERO, Id::ZERO), vec![known[&a].clone(), known[&b].clone()])
            }
            _ => Polynomial::from([(vec![id], Id::ONE)]),
        })
    }
}

impl Graph {
    /// True only if `root` is zero wherever it is defined. False means "not shown".
    pub fn is_identically_zero(&mut self, root: Id) -> bool {
        let order = self.reachable(&[root]);
        let mut expansion = Expansion { graph: self, atoms: FxHashMap::default() };
        let mut known = FxHashMap::default();
        for id in order {
            let Some(polynomial) = expansion.expand(id, &known) else { return false };
            known.insert(id, polynomial);
        }
        known[&root].is_empty()
    }
}
