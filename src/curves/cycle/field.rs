//! The tapes that the cycles of one face need.

use crate::expr::{Equations, Id, Tape};
use crate::model::{Chart, System};
use std::sync::Arc;

/// The linearisation of some absent variables along a cycle.
#[derive(Debug)]
pub(super) struct Transverse {
    pub variables: Vec<usize>,
    pub pattern: Vec<(usize, usize)>,
    pub tape: Arc<Tape>,
}

/// Every tape takes the chart's coordinates, then the parameter.
#[derive(Debug)]
pub(super) struct Field {
    pub chart: Chart,
    pub equations: Arc<Equations>,
    pub transverse: Vec<Transverse>,
    pub artificial_rates: Vec<f64>,
}

impl Field {
    /// `state` decides which variables are logarithmic, and their signs.
    pub fn new(system: &System, face: usize, state: &[f64]) -> Arc<Self> {
        let mut chart = Chart::new(system, face, state);
        let inputs: Vec<Id> = chart.coordinates.iter().copied().chain([chart.parameter]).collect();
        let equations = Equations::compile(&mut chart.graph, &chart.rates, &inputs, &[]);
        let mut transverse = Vec::new();
        for block in system.faces[face].blocks.iter().filter(|block| block.is_transverse) {
            let scale = |local: usize| system.variables()[block.variables[local]].scale;
            let entries: Vec<Id> = block
                .entries
                .iter()
                .map(|&(k, row, column)| chart.graph.scale(scale(column) / scale(row), system.entries[k].value))
                .collect();
            // The absent variables stay inputs, set to zero, so that a 0/0 shows as NaN.
            let (absent, present): (Vec<_>, Vec<_>) =
                chart.substitution.iter().copied().partition(|&(_, value)| value == Id::ZERO);
            let entries = chart.graph.substitute(&entries, present);
            let tape = Tape::compile(
                &chart.graph,
                &inputs.iter().copied().chain(absent.iter().map(|&(input, _)| input)).collect::<Vec<_>>(),
                &entries,
            );
            transverse.push(Transverse {
                variables: block.variables.clone(),
                pattern: block.entries.iter().map(|&(_, row, column)| (row, column)).collect(),
                tape,
            });
        }
        Arc::new(Self { chart, equations, transverse, artificial_rates: system.problem.artificial_rates.clone() })
    }
}
