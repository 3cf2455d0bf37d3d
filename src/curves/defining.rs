//! The defining system of each kind of bifurcation, built symbolically.
//!
//! The unknowns are those of a face (present variables, varied parameters) and then auxiliary ones.
//! With one varied parameter a codimension-1 system is square, and with two it is a curve. The same
//! equations serve Newton's method, continuation, interval proofs and multiple precision. None grows
//! faster than the model, and the fold and Hopf systems are regular at a Bogdanov-Takens point.

use crate::expr::{Equations, Graph, Id, Unary};
use crate::model::{Face, System};
use std::sync::Arc;

/// `face` and `block` index the system's faces and that face's blocks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Defining {
    /// J·v = 0 and |v| = 1 in one block: a fold, or in a transverse block a branch point.
    /// Auxiliary: v. Constants: the weights of the norm.
    Zero { face: usize, block: usize },
    /// Δ(iω)(u + iωw) = 0 in κ = ω², with c·u = 1 and c·w = 0.
    /// Auxiliary: u and w interleaved, then κ. Constants: c.
    Hopf { face: usize, block: usize },
    /// Moore's system F + βψ = 0, ψᵀ[J, F_p·d] = 0, |ψ| = 1. Two branches truly cross if β = 0.
    /// Auxiliary: ψ, then β. Constants: the weight of each equation, then d.
    Crossing { face: usize },
    /// An equilibrium with one variable at a level, which is the one constant.
    Edge { face: usize, variable: usize },
    /// An equilibrium on one of the system's switches.
    Kink { face: usize, switch: usize },
    /// `Zero` with J·h + B(v, v) = 0 and ⟨v, h⟩ = 0. In a transverse block it is a pitchfork, and v and h
    /// have all variables. Auxiliary: v, then h.
    Cusp { face: usize, block: usize },
    /// `Hopf` with κ = 0.
    Takens { face: usize, block: usize },
}

/// Equations that can still be extended.
pub struct Draft {
    pub graph: Graph,
    pub unknowns: Vec<Id>,
    pub constants: Vec<Id>,
    pub residuals: Vec<Id>,
}

impl Defining {
    pub fn face(self) -> usize {
        let (Self::Zero { face, .. }
        | Self::Hopf { face, .. }
        | Self::Crossing { face }
        | Self::Edge { face, .. }
        | Self::Kink { face, .. }
        | Self::Cusp { face, .. }
        | Self::Takens { face, .. }) = self;
        face
    }

    pub fn draft(self, system: &System) -> Draft {
        let (face, inputs) = (&system.faces[self.face()], system.problem.inputs());
        let draft = Draft {
            graph: system.problem.graph.clone(),
            unknowns: face.gather(&inputs),
            constants: Vec::new(),
            residuals: face.residuals.clone(),
        };
        let mut builder = Builder { system, face, inputs, draft };
        match self {
            Self::Zero { block, .. } => builder.zero(block, false),
            Self::Cusp { block, .. } => builder.zero(block, true),
            Self::Hopf { block, .. } => builder.hopf(block, false),
            Self::Takens { block, .. } => builder.hopf(block, true),
            Self::Crossing { .. } => builder.crossing(),
            Self::Kink { switch, .. } => builder.kink(switch),
            Self::Edge { variable, .. } => {
                let level = builder.draft.new_constants(1)[0];
                let offset = builder.draft.graph.subtract(builder.inputs[variable], level);
                builder.draft.residuals.push(offset);
            }
        }
        builder.draft
    }
}

impl Draft {
    pub fn new_unknowns(&mut self, count: usize) -> Vec<Id> {
        let ids = self.graph.inputs(count);
        self.unknowns.extend(&ids);
        ids
    }

    pub fn new_constants(&mut self, count: usize) -> Vec<Id> {
        let ids = self.graph.inputs(count);
        self.constants.extend(&ids);
        ids
    }

    /// Adds the equation a·b = `value`.
    pub fn require_dot(&mut self, a: &[Id], b: &[Id], value: Id) {
        let product = self.graph.dot(a, b);
        let residual = self.graph.subtract(product, value);
        self.residuals.push(residual);
    }

    fn weighted(&mut self, weights: &[Id], vector: &[Id]) -> Vec<Id> {
        weights.iter().zip(vector).map(|(&weight, &entry)| self.graph.multiply(weight, entry)).collect()
    }

    pub fn compile(mut self) -> Arc<Equations> {
        Equations::compile(&mut self.graph, &self.residuals, &self.unknowns, &self.constants)
    }
}

struct Builder<'a> {
    system: &'a System,
    face: &'a Face,
    inputs: Vec<Id>,
    draft: Draft,
}

impl Builder<'_> {
    /// (row, column, delay, value on the face) of each entry of a block's linearisation.
    fn entries(&mut self, block: usize) -> Vec<(usize, usize, Option<usize>, Id)> {
        let places = &self.face.blocks[block].entries;
        let values: Vec<Id> = places.iter().map(|&(k, ..)| self.system.entries[k].value).collect();
        let values = self.draft.graph.substitute(&values, self.face.absent.iter().map(|&k| (self.inputs[k], Id::ZERO)));
        places
            .iter()
            .zip(values)
            .map(|(&(k, row, column), value)| (row, column, self.system.entries[k].delay, value))
            .collect()
    }

    fn zero(&mut self, block: usize, is_cusp: bool) {
        let variables = &self.face.null_variables(block, is_cusp);
        let (v, weights) = (self.draft.new_unknowns(variables.len()), self.draft.new_constants(variables.len()));
        let along = |vector: &[Id]| variables.iter().map(|&k| self.inputs[k]).zip(vector.to_vec()).collect::<Vec<_>>();
        let along_v = along(&v);
        // The per-capita equations keep a fold regular where its curve meets the boundary.
        let own: Vec<Id> = variables
            .iter()
            .filter_map(|k| self.face.present.binary_search(k).ok())
            .map(|row| self.face.residuals[row])
            .collect();
        let is_transverse = self.face.blocks[block].is_transverse;
        let own = if is_transverse { self.system.steady.clone() } else { own };
        let h = if is_cusp { self.draft.new_unknowns(v.len()) } else { Vec::new() };
        let along_h = along(&h);
        let mut product = vec![Id::ZERO; v.len()];
        if is_transverse && !is_cusp {
            self.entries(block).into_iter().for_each(|(row, column, _, value)| {
                product[row] = self.draft.graph.add_product(product[row], value, v[column])
            });
        } else {
            product = self.draft.graph.derivative(&own, along_v.clone());
        }
        self.draft.residuals.extend(&product);
        let unit = self.draft.weighted(&weights, &v);
        self.draft.require_dot(&unit, &unit, Id::ONE);
        if is_cusp {
            let (linear, quadratic) =
                (self.draft.graph.derivative(&own, along_h), self.draft.graph.derivative(&product, along_v));
            self.draft.residuals.extend(linear.into_iter().zip(quadratic).map(|(a, b)| self.draft.graph.add(a, b)));
            let scaled = self.draft.weighted(&weights, &h);
            self.draft.require_dot(&unit, &scaled, Id::ZERO);
            self.draft.residuals = self
                .draft
                .graph
                .substitute(&self.draft.residuals, self.face.absent.iter().map(|&k| (self.inputs[k], Id::ZERO)));
        }
    }

    /// With Δ(iω) = R + iωS, the equations are Ru − κSw = 0 and Su + Rw = 0.
    fn hopf(&mut self, block: usize, is_takens: bool) {
        let size = self.face.blocks[block].variables.len();
        let (u, w): (Vec<Id>, Vec<Id>) =
            self.draft.new_unknowns(2 * size).chunks(2).map(|pair| (pair[0], pair[1])).unzip();
        let kappa = if is_takens { Id::ZERO } else { self.draft.new_unknowns(1)[0] };
        let (entries, normal) = (self.entries(block), self.draft.new_constants(size));
        let graph = &mut self.draft.graph;
        // (cos ωτ, sin ωτ / ω) for each delay.
        let phase = |&delay: &Id| {
            let square = graph.multiply(delay, delay);
            let angle = graph.multiply(kappa, square);
            let [cosine, sinc] =
                [0, 1].map(|k| if is_takens { Id::ONE } else { graph.unary(Unary::Stumpff(k), angle) });
            (cosine, graph.multiply(delay, sinc))
        };
        let phases: Vec<(Id, Id)> = self.system.delays.iter().map(phase).collect();
        // These hold −Ru, −Rw, Su and Sw.
        let mut parts = [vec![Id::ZERO; size], vec![Id::ZERO; size], u.clone(), w.clone()];
        for (row, column, delay, value) in entries {
            let (cosine, sine) = delay.map_or((Id::ONE, Id::ZERO), |k| phases[k]);
            for (part, (factor, vector)) in parts.iter_mut().zip([(cosine, &u), (cosine, &w), (sine, &u), (sine, &w)]) {
                let coefficient = graph.multiply(value, factor);
                part[row] = graph.add_product(part[row], coefficient, vector[column]);
            }
        }
        for row in 0..size {
            let [minus_ru, minus_rw, su, sw] = parts.each_ref().map(|part| part[row]);
            self.draft.residuals.extend([graph.add_product(minus_ru, kappa, sw), graph.subtract(minus_rw, su)]);
        }
        self.draft.require_dot(&normal, &u, Id::ONE);
        self.draft.require_dot(&normal, &w, Id::ZERO);
    }

    fn kink(&mut self, switch: usize) {
        let (switch, draft) = (self.system.switches[switch], &mut self.draft);
        let absent = || self.face.absent.iter().map(|&k| (self.inputs[k], Id::ZERO));
        let side = switch.side.map(|(node, value)| (draft.graph.substitute(&[node], absent())[0], value));
        // A node that is constant on this face stands for that number wherever it appears.
        let side = side.filter(|&(node, _)| draft.graph.exact_value(node).is_none());
        draft.residuals = draft.graph.substitute(&draft.residuals, side);
        draft.residuals.extend(draft.graph.substitute(&[switch.level], absent()));
    }

    fn crossing(&mut self) {
        let (size, draft) = (self.face.present.len(), &mut self.draft);
        let principal = draft.unknowns.clone();
        let (psi, beta) = (draft.new_unknowns(size), draft.new_unknowns(1)[0]);
        let (weights, across) = (draft.new_constants(size), draft.new_constants(principal.len() - size));
        let left = draft.weighted(&weights, &psi);
        let mut columns = vec![Id::ZERO; principal.len()];
        for (row, gradient) in draft.graph.jacobian(&self.face.residuals, &principal).into_iter().enumerate() {
            gradient.into_iter().for_each(|(column, entry)| {
                columns[column] = draft.graph.add_product(columns[column], left[row], entry)
            });
            draft.residuals[row] = draft.graph.dot(&[weights[row], beta], &[self.face.residuals[row], psi[row]]);
        }
        draft.residuals.extend(&columns[..size]);
        draft.require_dot(&columns[size..], &across, Id::ZERO);
        draft.require_dot(&psi, &psi, Id::ONE);
    }
}
