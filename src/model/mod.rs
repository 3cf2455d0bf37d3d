//! The user's equations, and what is derived from them once an analysis has fixed its parameters.

mod chart;
mod conservation;
mod faces;
mod system;

pub use chart::Chart;
pub use conservation::conservation_laws;
pub use faces::{Block, Face, MAX_FACES};
pub use system::{Coordinate, Problem, System};

use crate::expr::{Graph, Id, Interval};

#[derive(Debug, Clone)]
pub struct Variable {
    pub name: String,
    pub input: Id,
    pub domain: Interval,
    /// A constant expression.
    pub initial: Option<Id>,
}

#[derive(Debug, Clone)]
pub struct Parameter {
    pub name: String,
    pub input: Id,
    /// A constant expression.
    pub value: Id,
}

/// dx/dt = field(x, delayed x, parameters).
#[derive(Debug, Clone, Default)]
pub struct Model {
    pub graph: Graph,
    pub variables: Vec<Variable>,
    pub parameters: Vec<Parameter>,
    pub field: Vec<Id>,
}

/// How one analysis departs from the model. All indices count the model's parameters or variables.
#[derive(Debug, Clone, Default)]
pub struct Setting {
    pub set: Vec<(usize, Id)>,
    pub vary: Vec<(usize, Interval)>,
    pub initial: Vec<(usize, Id)>,
}

fn overridden(overrides: &[(usize, Id)], index: usize) -> Option<Id> {
    overrides.iter().rev().find(|(k, _)| *k == index).map(|&(_, id)| id)
}

impl Model {
    pub fn value(&self, constant: Id) -> f64 {
        self.graph.constant(constant).unwrap_or(f64::NAN)
    }

    pub fn parameter_value(&self, setting: &Setting, index: usize) -> Id {
        overridden(&setting.set, index).unwrap_or(self.parameters[index].value)
    }

    pub fn initial_value(&self, setting: &Setting, index: usize) -> Option<Id> {
        overridden(&setting.initial, index).or(self.variables[index].initial)
    }

    /// The (input, value) of each parameter that `setting` does not vary.
    pub fn fixed_parameters(&self, setting: &Setting) -> Vec<(Id, Id)> {
        let fixed = (0..self.parameters.len()).filter(|k| setting.vary.iter().all(|(varied, _)| varied != k));
        fixed.map(|k| (self.parameters[k].input, self.parameter_value(setting, k))).collect()
    }

    /// The model with its fixed parameters substituted.
    pub fn problem(&self, setting: &Setting) -> Problem {
        let mut graph = self.graph.clone();
        let field = graph.substitute(&self.field, self.fixed_parameters(setting));
        let variables = self.variables.iter().enumerate().map(|(k, variable)| {
            let initial = self.initial_value(setting, k).map(|id| self.value(id));
            Coordinate::new(&variable.name, variable.input, variable.domain, initial)
        });
        let varied = setting.vary.iter().map(|&(k, range)| {
            let own_value = self.value(self.parameter_value(setting, k)).clamp(range.lo, range.hi);
            Coordinate::new(&self.parameters[k].name, self.parameters[k].input, range, Some(own_value))
        });
        Problem { graph, coordinates: variables.chain(varied).collect(), field, artificial_rates: Vec::new() }
    }
}
