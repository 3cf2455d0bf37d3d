//! The coordinates in which motion on a face is computed.
//!
//! A variable with x′ = x·g keeps its sign, so it becomes u = ln(|x|/scale) with u′ = g. However near
//! zero a population comes, it stays positive and keeps its relative accuracy. Others become x/scale.

use super::system::System;
use crate::expr::{Binary, Graph, Id, Unary};

/// exp stops here, short of underflow, so that a ratio of two vanishing populations stays defined.
const LOWEST_LOGARITHM: f64 = -650.0;

#[derive(Debug, Clone)]
pub struct Chart {
    pub face: usize,
    /// The present variables. Each has one coordinate.
    pub variables: Vec<usize>,
    /// ±1 for a logarithmic coordinate, 0 for a linear one.
    pub signs: Vec<f64>,
    pub scales: Vec<f64>,
    pub graph: Graph,
    pub coordinates: Vec<Id>,
    /// The coordinate of each of the system's taps.
    pub taps: Vec<Id>,
    /// The varied parameter, or an input that nothing uses.
    pub parameter: Id,
    /// The time derivative of each coordinate.
    pub rates: Vec<Id>,
    /// What each variable and tap of the system is in these coordinates.
    pub substitution: Vec<(Id, Id)>,
    dimension: usize,
}

impl Chart {
    /// Each variable is logarithmic if it can be and `state` has it non-zero.
    pub fn new(system: &System, face: usize, state: &[f64]) -> Self {
        let (mut graph, inputs, own) = (system.problem.graph.clone(), system.problem.inputs(), &system.faces[face]);
        let absent_taps = system.taps.iter().filter(|tap| own.absent.contains(&tap.variable)).map(|tap| tap.input);
        let mut substitution: Vec<(Id, Id)> =
            own.absent.iter().map(|&k| inputs[k]).chain(absent_taps).map(|input| (input, Id::ZERO)).collect();
        let field =
            graph.substitute(&own.present.iter().map(|&k| system.dynamic[k]).collect::<Vec<_>>(), substitution.clone());
        let (coordinates, taps) = (graph.inputs(field.len()), graph.inputs(system.taps.len()));
        let (mut signs, mut scales, mut rates) = (Vec::new(), Vec::new(), Vec::new());
        for ((&k, rate), &coordinate) in own.present.iter().zip(field).zip(&coordinates) {
            let (per_capita, scale) =
                (graph.cancel(rate, inputs[k]).filter(|_| state[k] != 0.0), system.variables()[k].scale);
            let sign = per_capita.map_or(0.0, |_| state[k].signum());
            let own_taps =
                system.taps.iter().zip(&taps).filter(|(tap, _)| tap.variable == k).map(|(tap, &id)| (tap.input, id));
            for (input, coordinate) in own_taps.chain([(inputs[k], coordinate)]) {
                let floor = graph.number(LOWEST_LOGARITHM);
                let bounded = graph.binary(Binary::Max, coordinate, floor);
                let size = graph.unary(Unary::Exp, bounded);
                substitution.push((
                    input,
                    if sign == 0.0 { graph.scale(scale, coordinate) } else { graph.scale(sign * scale, size) },
                ));
            }
            rates.push(per_capita.unwrap_or_else(|| graph.scale(1.0 / scale, rate)));
            signs.push(sign);
            scales.push(scale);
        }
        let rates = graph.substitute(&rates, substitution.clone());
        let parameter = system.parameters().first().map_or_else(|| graph.input(), |parameter| parameter.input);
        Self {
            face,
            variables: own.present.clone(),
            signs,
            scales,
            graph,
            coordinates,
            taps,
            parameter,
            rates,
            substitution,
            dimension: system.dimension,
        }
    }

    pub fn size(&self) -> usize {
        self.variables.len()
    }

    pub fn is_logarithmic(&self, coordinate: usize) -> bool {
        self.signs[coordinate] != 0.0
    }

    /// The variable of one coordinate, in units of its scale.
    pub fn scaled(&self, coordinate: usize, u: f64) -> f64 {
        if self.is_logarithmic(coordinate) { self.signs[coordinate] * u.exp().max(f64::MIN_POSITIVE) } else { u }
    }

    /// All variables, with the absent ones zero.
    pub fn state(&self, u: &[f64]) -> Vec<f64> {
        let mut state = vec![0.0; self.dimension];
        self.write_state(u, &mut state);
        state
    }

    pub fn write_state(&self, u: &[f64], state: &mut [f64]) {
        self.variables
            .iter()
            .enumerate()
            .for_each(|(k, &variable)| state[variable] = self.scales[k] * self.scaled(k, u[k]));
    }

    pub fn coordinates_of(&self, state: &[f64]) -> Vec<f64> {
        let coordinate = |(k, &variable): (usize, &usize)| {
            let scaled = state[variable] / self.scales[k];
            if self.is_logarithmic(k) { scaled.abs().ln().max(LOWEST_LOGARITHM) } else { scaled }
        };
        self.variables.iter().enumerate().map(coordinate).collect()
    }
}
