//! A regular defining system for a branch point at a symmetric state.
//!
//! The state suggests a subspace: variables that are equal, opposite, or at a round value. If the
//! equations provably leave it invariant, the branch point is a zero eigenvalue across that subspace.

use super::catalog::{Catalog, Located};
use super::defining::Draft;
use crate::expr::{Equations, Evaluator, Id};
use crate::linalg::Lu;
use crate::model::System;
use nalgebra::DMatrix;
use std::sync::Arc;

/// Values nearer than this many scales are taken to be equal, until the proof says otherwise.
const EQUAL: f64 = 1e-10;

/// How a variable is fixed on the subspace: `sign` times an earlier variable, plus `level`.
#[derive(Clone, Copy, PartialEq)]
struct Tie {
    variable: usize,
    to: usize,
    sign: f64,
    level: f64,
}

fn suggested_ties(system: &System, z: &[f64], with_levels: bool, with_pairs: bool) -> Vec<Tie> {
    let mut ties: Vec<Tie> = Vec::new();
    for (variable, coordinate) in system.variables().iter().enumerate() {
        let is_equal = |value: f64| (z[variable] - value).abs() <= EQUAL * coordinate.scale;
        let level = Some((z[variable] * 64.0).round() / 64.0)
            .filter(|&level| with_levels && is_equal(level))
            .map(|level| Tie { variable, to: variable, sign: 0.0, level });
        let mut earlier = (0..variable)
            .filter(|&to| with_pairs && ties.iter().all(|tie| tie.variable != to))
            .flat_map(|to| [1.0, -1.0].map(|sign| Tie { variable, to, sign, level: 0.0 }));
        let tie = level.or_else(|| earlier.find(|tie| is_equal(tie.sign * z[tie.to])));
        ties.extend(tie);
    }
    ties
}

/// The unknowns are the parameter, the free variables, then the null vector.
fn across(system: &System, located: &Located, z: &[f64], ties: &[Tie]) -> Option<(Arc<Equations>, Located)> {
    let (inputs, scales) = (system.problem.inputs(), system.scales_at(z));
    let free: Vec<usize> = (0..system.dimension).filter(|&k| ties.iter().all(|tie| tie.variable != k)).collect();
    let principal: Vec<usize> = [system.dimension].into_iter().chain(free.iter().copied()).collect();
    let mut draft = Draft {
        graph: system.problem.graph.clone(),
        unknowns: principal.iter().map(|&k| inputs[k]).collect(),
        constants: Vec::new(),
        residuals: Vec::new(),
    };
    let vector = draft.new_unknowns(ties.len());
    let graph = &mut draft.graph;
    let mut combine = |own: Id, factor: f64, other: Id| {
        let term = graph.scale(factor, other);
        graph.add(own, term)
    };
    let drifts: Vec<Id> =
        ties.iter().map(|tie| combine(system.steady[tie.variable], -tie.sign, system.steady[tie.to])).collect();
    let followers: Vec<Id> = ties.iter().map(|tie| combine(Id::ZERO, tie.sign, inputs[tie.to])).collect();
    let onto: Vec<(Id, Id)> = ties
        .iter()
        .zip(followers)
        .map(|(tie, follower)| (inputs[tie.variable], combine(follower, tie.level, Id::ONE)))
        .collect();
    graph.substitute(&drifts, onto.clone()).into_iter().all(|drift| graph.is_identically_zero(drift)).then_some(())?;
    let linear = graph.derivative(&drifts, ties.iter().map(|tie| inputs[tie.variable]).zip(vector.clone()));
    draft.residuals = graph.substitute(&free.iter().map(|&k| system.steady[k]).chain(linear).collect::<Vec<_>>(), onto);
    let unit: Vec<Id> =
        ties.iter().zip(&vector).map(|(tie, &entry)| draft.graph.scale(1.0 / scales[tie.variable], entry)).collect();
    draft.require_dot(&unit, &unit, Id::ONE);
    let (equations, mut y) = (draft.compile(), principal.iter().map(|&k| z[k]).collect::<Vec<f64>>());
    let mut matrix = DMatrix::zeros(ties.len(), ties.len());
    for (&(row, column), &entry) in equations
        .pattern
        .iter()
        .zip(Evaluator::<f64>::new(&equations.linearization).evaluate(&y).outputs().skip(equations.rows))
    {
        if let Some((row, column)) =
            row.checked_sub(free.len()).filter(|&row| row < ties.len()).zip(column.checked_sub(principal.len()))
        {
            matrix[(row, column)] = entry * scales[ties[column].variable] / scales[ties[row].variable];
        }
    }
    y.extend(Lu::of(matrix)?.null_vectors().0.iter().zip(ties).map(|(entry, tie)| entry * scales[tie.variable]));
    let scales = principal.iter().copied().chain(ties.iter().map(|tie| tie.variable)).map(|k| scales[k]).collect();
    Some((equations, Located { y, scales, constants: Vec::new(), ..located.clone() }))
}

/// For a crossing in one parameter: a system and its solution for each invariant subspace through it.
pub fn in_symmetric_subspace(catalog: &Catalog, located: &Located) -> Vec<(Arc<Equations>, Located)> {
    let z = catalog.point(located);
    let mut candidates = [(true, true), (false, true), (true, false)]
        .map(|(levels, pairs)| suggested_ties(catalog.system, &z, levels, pairs))
        .to_vec();
    // One variable alone, as for a strategy at frequency 1.
    candidates.extend(candidates[2].clone().into_iter().map(|tie| vec![tie]));
    candidates.dedup();
    candidates
        .iter()
        .filter(|ties| !ties.is_empty())
        .filter_map(|ties| across(catalog.system, located, &z, ties))
        .collect()
}
