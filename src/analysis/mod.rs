//! Which curves to start, and when a result is whole.

mod assemble;
mod branches;
mod certify;
mod cycles;
mod diagram;
mod equilibria;
mod junctions;
mod persistence;
mod plane;
mod request;
mod simulation;
mod zeros;

pub use request::{DiagramOptions, Request, Task, TimeOptions};

use crate::expr::Id;
use crate::model::{Coordinate, MAX_FACES, Model, Problem, System, conservation_laws};
use crate::results::{Analysis, BranchKind, Diagram, Named, Outcome, significant};

/// What an analysis has to say besides its findings.
#[derive(Debug, Default)]
struct Remarks {
    is_incomplete: bool,
    warnings: Vec<String>,
    notes: Vec<String>,
}

impl Remarks {
    /// Something may be missing.
    fn doubt(&mut self, warning: impl Into<String>) {
        let warning = warning.into();
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Something is missing.
    fn incomplete(&mut self, warning: impl Into<String>) {
        self.is_incomplete = true;
        self.doubt(warning);
    }
}

/// One analysis under way.
struct Context<'a> {
    name: &'a str,
    system: &'a System,
    /// The (input, value) of each parameter that is not varied.
    fixed: Vec<(Id, Id)>,
    /// Why nothing can be proved about this system, if so.
    unprovable: Option<&'static str>,
    remarks: Remarks,
}

fn named(coordinates: &[Coordinate], values: &[f64]) -> Named<f64> {
    coordinates.iter().zip(values).map(|(coordinate, value)| (coordinate.name.as_str(), value + 0.0)).collect()
}

/// A point z for a message: the parameters, then the state.
fn place(system: &System, z: &[f64]) -> String {
    let state = named(system.variables(), z).describe(6);
    match named(system.parameters(), &z[system.dimension..]).describe(8) {
        parameters if parameters.is_empty() => state,
        parameters => format!("{parameters} ({state})"),
    }
}

/// For each variable of a diagram, its smallest size at a special point or at a branch's improper end.
fn sizes_at_trouble(diagram: &Diagram) -> Vec<f64> {
    let branches =
        diagram.branches.iter().filter(|branch| branch.kind != BranchKind::Cycle && branch.kind != BranchKind::Overlay);
    let ends = branches
        .flat_map(|branch| branch.ends.iter().zip([branch.rows.first(), branch.rows.last()]))
        .filter(|(end, _)| !end.is_proper());
    let points = diagram.points.iter().filter(|point| !point.state.is_empty()).map(|point| point.state.numbers());
    let states: Vec<Vec<f64>> =
        ends.filter_map(|(_, row)| Some(row?.values[diagram.vary.len()..].to_vec())).chain(points).collect();
    (0..diagram.variables.len())
        .map(|k| states.iter().map(|state| state[k].abs()).filter(|&size| size > 0.0).fold(f64::INFINITY, f64::min))
        .collect()
}

/// A diagram that fails where its variables are tiny beside their domain is tried again on their own scale.
pub fn run(model: &Model, request: &Request) -> Analysis {
    let mut problem = model.problem(&request.setting);
    let first = attempt(model, request, problem.clone());
    let sizes = first.diagram().filter(|_| !first.complete).map_or_else(Vec::new, sizes_at_trouble);
    let mut is_rescaled = false;
    for (variable, size) in problem
        .coordinates
        .iter_mut()
        .zip(sizes)
        .filter(|(variable, size)| (1e-13..1e-3).contains(&(size / variable.scale)))
    {
        (variable.scale, is_rescaled) = (10.0 * size, true);
    }
    is_rescaled.then(|| attempt(model, request, problem)).filter(|second| second.complete).unwrap_or(first)
}

fn attempt(model: &Model, request: &Request, mut problem: Problem) -> Analysis {
    let (mut remarks, mut unprovable) = (Remarks::default(), None);
    for law in conservation_laws(&mut problem) {
        let state: Vec<_> = (0..model.variables.len()).map(|k| model.initial_value(&request.setting, k)).collect();
        let (total, is_exact) = law.hold(&mut problem, &state);
        remarks.notes.push(format!(
            "{} is conserved; working where it equals its initial total, {}",
            law.describe(&problem),
            significant(total, 12)
        ));
        unprovable = unprovable
            .or((!is_exact).then_some("a conservation law was found numerically and is not shown to be exact"));
    }
    let system = &System::new(problem);
    if !system.has_all_faces {
        remarks.incomplete(format!("more than {MAX_FACES} sets of variables can be absent together, and not all were searched; give some a positive lower bound in [domain]"));
    }
    let mut context =
        Context { name: &request.name, system, fixed: model.fixed_parameters(&request.setting), unprovable, remarks };
    let outcome = match &request.task {
        Task::Equilibria => Outcome::Equilibria(equilibria::run(&mut context, model)),
        Task::Diagram(options) if system.parameters().len() == 2 => Outcome::Diagram(plane::run(&mut context, options)),
        Task::Diagram(options) => Outcome::Diagram(diagram::run(&mut context, options)),
        Task::Simulation(options) => Outcome::Simulation(simulation::simulate(&mut context, options)),
        Task::Sweep { steps, time } => Outcome::Sweep(simulation::sweep(&mut context, *steps, time)),
    };
    let name_of = |input| {
        model.parameters.iter().find(|parameter| parameter.input == input).map_or("", |parameter| &parameter.name)
    };
    let parameters = context.fixed.into_iter().map(|(input, value)| (name_of(input), model.value(value))).collect();
    let Remarks { is_incomplete, warnings, notes } = context.remarks;
    Analysis { name: request.name.clone(), complete: !is_incomplete, warnings, notes, parameters, outcome }
}
