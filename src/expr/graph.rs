//! The expression graph. Equal subexpressions share one node, and operands precede their users.
//!
//! Constants fold only when the result is exact, so the graph still denotes the user's real
//! numbers when it is evaluated on intervals or in multiple precision.

use super::decimal::Decimal;
use super::function::{Binary, Unary};
use super::scalar::Scalar;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(u32);

impl Id {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Node {
    /// The bits of a float that is meant exactly.
    Number(u64),
    /// A literal that no float equals, by its place in the graph's list.
    Decimal(u32),
    Pi,
    Input(u32),
    /// `variable(t - delay)`. It is replaced by an input before evaluation.
    Delayed {
        variable: Id,
        delay: Id,
    },
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
}

impl Node {
    pub fn operands(self) -> impl Iterator<Item = Id> {
        let (first, second) = match self {
            Self::Unary(_, a) => (Some(a), None),
            Self::Binary(_, a, b) | Self::Delayed { variable: a, delay: b } => (Some(a), Some(b)),
            _ => (None, None),
        };
        first.into_iter().chain(second)
    }
}

#[derive(Debug, Clone)]
pub struct Graph {
    nodes: Vec<Node>,
    ids: FxHashMap<Node, Id>,
    decimals: Vec<Decimal>,
    literals: FxHashMap<Arc<str>, Id>,
    inputs: u32,
}

impl Default for Graph {
    fn default() -> Self {
        let mut graph = Self {
            nodes: Vec::new(),
            ids: FxHashMap::default(),
            decimals: Vec::new(),
            literals: FxHashMap::default(),
            inputs: 0,
        };
        graph.number(0.0);
        graph.number(1.0);
        graph
    }
}

/// The result of an operation on two floats, if no rounding takes place.
fn exact(op: Binary, a: f64, b: f64) -> Option<f64> {
    let result = op.of(a, b);
    let is_exact = match op {
        Binary::Add => result - a == b && result - b == a,
        Binary::Subtract => return exact(Binary::Add, a, -b),
        Binary::Multiply => result.abs() > 1e-200 && a.mul_add(b, -result) == 0.0,
        Binary::Divide => a.abs() > 1e-200 && result.mul_add(b, -a) == 0.0,
        Binary::Min | Binary::Max => true,
        Binary::Power | Binary::Atan2 => false,
    };
    (is_exact && result.is_finite()).then_some(result)
}

impl Graph {
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    pub fn node(&self, id: Id) -> Node {
        self.nodes[id.index()]
    }

    pub(super) fn decimal_at(&self, index: u32) -> &Decimal {
        &self.decimals[index as usize]
    }

    pub fn intern(&mut self, node: Node) -> Id {
        *self.ids.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            Id(self.nodes.len() as u32 - 1)
        })
    }

    /// A new independent quantity.
    pub fn input(&mut self) -> Id {
        self.inputs += 1;
        self.intern(Node::Input(self.inputs))
    }

    pub fn inputs(&mut self, count: usize) -> Vec<Id> {
        (0..count).map(|_| self.input()).collect()
    }

    pub fn number(&mut self, value: f64) -> Id {
        // Adding zero turns −0 into 0.
        self.intern(Node::Number((value + 0.0).to_bits()))
    }

    pub fn decimal(&mut self, decimal: Decimal) -> Id {
        if let Some(&id) = self.literals.get(&decimal.text) {
            return id;
        }
        let id = if decimal.is_exact() {
            self.number(decimal.nearest)
        } else {
            self.decimals.push(decimal.clone());
            self.intern(Node::Decimal(self.decimals.len() as u32 - 1))
        };
        self.literals.insert(decimal.text, id);
        id
    }

    pub fn exact_value(&self, id: Id) -> Option<f64> {
        match self.node(id) {
            Node::Number(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// The value of an expression without inputs, or `None` if it has some.
    pub fn constant<T: Scalar>(&self, id: Id) -> Option<T> {
        let mut values: FxHashMap<Id, T> = FxHashMap::default();
        for id in self.reachable(&[id]) {
            let value = match self.node(id) {
                Node::Number(bits) => T::number(f64::from_bits(bits)),
                Node::Decimal(index) => T::decimal(self.decimal_at(index)),
                Node::Pi => T::pi(),
                Node::Input(_) | Node::Delayed { .. } => return None,
                Node::Unary(op, a) => values[&a].unary(op),
                Node::Binary(op, a, b) => values[&a].binary(op, &values[&b]),
            };
            values.insert(id, value);
        }
        values.remove(&id)
    }

    pub fn unary(&mut self, op: Unary, a: Id) -> Id {
        use Unary::{
            Abs, Asin, Atan, Cos, Cosh, Exp, ExpM1, Heaviside, Log, Negate, Power, Sign, Sin, Sinh, Sqrt, Tan, Tanh,
        };
        match (op, self.node(a), self.exact_value(a)) {
            (Power(0), ..) | (Exp | Cos | Cosh, _, Some(0.0)) | (Power(_) | Sqrt, _, Some(1.0)) => Id::ONE,
            (Power(1), ..) => a,
            (Negate, Node::Unary(Negate, inner), _) => inner,
            (Negate | Abs | Sign | Heaviside, _, Some(value)) => self.number(op.of(value)),
            (Power(2..) | ExpM1 | Sqrt | Sin | Tan | Asin | Atan | Sinh | Tanh, _, Some(0.0)) | (Log, _, Some(1.0)) => {
                Id::ZERO
            }
            _ => self.intern(Node::Unary(op, a)),
        }
    }

    pub fn binary(&mut self, op: Binary, a: Id, b: Id) -> Id {
        use Binary::{Add, Divide, Multiply, Power, Subtract};
        let (left, right) = (self.exact_value(a), self.exact_value(b));
        if let Some(value) = left.zip(right).and_then(|(a, b)| exact(op, a, b)) {
            return self.number(value);
        }
        match (op, left, right) {
            (Add, Some(0.0), _) | (Multiply, Some(1.0), _) => b,
            (Add | Subtract, _, Some(0.0)) | (Multiply | Divide, _, Some(1.0)) => a,
            (Multiply | Divide, Some(0.0), _) | (Multiply, _, Some(0.0)) => Id::ZERO,
            (Subtract, Some(0.0), _) | (Multiply, Some(-1.0), _) => self.negate(b),
            (Multiply, _, Some(-1.0)) => self.negate(a),
            (Subtract, ..) if a == b => Id::ZERO,
            (Multiply, ..) if a == b => self.unary(Unary::Power(2), a),
            (Power, _, Some(n)) if n.fract() == 0.0 && n.abs() < 1e4 => self.unary(Unary::Power(n as i16), a),
            (Power, _, Some(0.5)) => self.unary(Unary::Sqrt, a),
            (Power, Some(0.0), _) if self.constant::<f64>(b).is_none_or(|exponent| exponent > 0.0) => Id::ZERO,
            _ => match (op, self.node(a), self.node(b)) {
                (Subtract, Node::Unary(Unary::Exp, inner), _) if b == Id::ONE => self.unary(Unary::ExpM1, inner),
                (Subtract, _, Node::Unary(Unary::Exp, inner)) if a == Id::ONE => {
                    let opposite = self.unary(Unary::ExpM1, inner);
                    self.negate(opposite)
                }
                (Add, _, Node::Unary(Unary::Negate, inner)) => self.intern(Node::Binary(Subtract, a, inner)),
                (Add, Node::Unary(Unary::Negate, inner), _) => self.intern(Node::Binary(Subtract, b, inner)),
                (Add | Multiply, ..) => self.intern(Node::Binary(op, a.min(b), a.max(b))),
                _ => self.intern(Node::Binary(op, a, b)),
            },
        }
    }

    pub fn negate(&mut self, a: Id) -> Id {
        self.unary(Unary::Negate, a)
    }

    pub fn add(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Add, a, b)
    }

    pub fn subtract(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Subtract, a, b)
    }

    pub fn multiply(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Multiply, a, b)
    }

    pub fn divide(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Divide, a, b)
    }

    pub fn scale(&mut self, factor: f64, a: Id) -> Id {
        let factor = self.number(factor);
        self.multiply(factor, a)
    }

    /// `sum + a·b`.
    pub fn add_product(&mut self, sum: Id, a: Id, b: Id) -> Id {
        let product = self.multiply(a, b);
        self.add(sum, product)
    }

    pub fn dot(&mut self, a: &[Id], b: &[Id]) -> Id {
        a.iter().zip(b).fold(Id::ZERO, |sum, (&a, &b)| self.add_product(sum, a, b))
    }

    /// Every node that `roots` depend on, operands first.
    pub fn reachable(&self, roots: &[Id]) -> Vec<Id> {
        let mut seen = FxHashSet::default();
        let mut pending = roots.to_vec();
        while let Some(id) = pending.pop() {
            if seen.insert(id) {
                pending.extend(self.node(id).operands());
            }
        }
        let mut ids: Vec<Id> = seen.into_iter().collect();
        ids.sort_unstable();
        ids
    }
}
