//! Checks that need both the model and the parameters of one analysis.

use super::blocks::Block;
use super::error::Fault;
use super::sections::Definition;
use crate::analysis::Task;
use crate::expr::{Evaluator, Id, Node, Tape};
use crate::model::{Problem, conservation_laws};
use std::ops::Range;

/// How many points are tried before an equation counts as undefined, or a delay as never negative.
const SAMPLES: usize = 200;

/// Each delay of the model with the place where it is written.
fn delays(definition: &Definition) -> Vec<(Id, Range<usize>)> {
    let (model, mut delays) = (&definition.model, Vec::new());
    if definition.scope.delay_spans.is_empty() {
        return delays;
    }
    for (&rate, equation_span) in model.field.iter().zip(&definition.equation_spans) {
        for id in model.graph.reachable(&[rate]) {
            if let Node::Delayed { delay, .. } = model.graph.node(id) {
                delays.push((delay, definition.scope.delay_spans.get(&id).unwrap_or(equation_span).clone()));
            }
        }
    }
    delays
}

/// Delays must be constant in time whatever the analysis, and a number must not be negative.
pub(super) fn check_model(definition: &Definition) -> Result<(), Fault> {
    let model = &definition.model;
    for (delay, span) in delays(definition) {
        let used = model.graph.reachable(&[delay]);
        if let Some(variable) = model.variables.iter().find(|variable| used.binary_search(&variable.input).is_ok()) {
            return Err(Fault::new(format!("this delay depends on the state, through `{}`", variable.name), span)
                .help("a delay is a number or an expression in parameters"));
        }
        if model.graph.constant::<f64>(delay).is_some_and(|delay| delay < 0.0) {
            return Err(Fault::new("this is a future value: its delay is negative", span)
                .help("only past values such as `x(t - 1)` can be used"));
        }
    }
    Ok(())
}

fn check_delays(definition: &Definition, block: &Block, problem: &mut Problem) -> Result<(), Fault> {
    for (delay, span) in delays(definition) {
        let delay = problem.graph.substitute(&[delay], definition.model.fixed_parameters(&block.request.setting));
        let mut evaluator = Evaluator::<f64>::new(&Tape::compile(&problem.graph, &problem.inputs(), &delay));
        let corner = |index: usize| {
            problem
                .coordinates
                .iter()
                .rev()
                .enumerate()
                .rev()
                .map(|(k, c)| if (index >> k.min(2)) & 1 == 0 { c.bounds.lo } else { c.bounds.hi })
                .collect()
        };
        let mut values = (0..4)
            .map(corner)
            .chain((0..SAMPLES).map(|index| problem.sample(index)))
            .map(|z| *evaluator.evaluate(&z).output(0));
        if let Some(value) = values.find(|value| !(0.0..f64::INFINITY).contains(value)) {
            let what = if value < 0.0 { "negative, which would make it a future value" } else { "not finite" };
            return Err(Fault::new(format!("this delay is {what}: it is {value} in `{}`", block.request.name), span));
        }
    }
    Ok(())
}

/// Catches a division by a parameter that is zero, or a logarithm of a negative one.
fn check_defined(definition: &Definition, block: &Block, problem: &Problem) -> Result<(), Fault> {
    let mut graph = problem.graph.clone();
    let steady = graph
        .substitute(&problem.field, problem.delayed_values().into_iter().map(|(node, variable, _)| (node, variable)));
    let mut evaluator = Evaluator::<f64>::new(&Tape::compile(&graph, &problem.inputs(), &steady));
    let mut undefined: Vec<usize> = (0..steady.len()).collect();
    for index in 0..SAMPLES {
        let mut z = problem.sample(index);
        // Every other point is near the initial state or the origin, where even a simplex has room.
        for (value, coordinate) in z.iter_mut().zip(&problem.coordinates).take(steady.len() * (index % 2)) {
            let anchor = coordinate.initial.unwrap_or(0.0_f64.clamp(coordinate.bounds.lo, coordinate.bounds.hi));
            *value = anchor + (*value - anchor) * 0.1_f64.powi((index % 13) as i32);
        }
        evaluator.evaluate(&z);
        undefined.retain(|&k| !evaluator.output(k).is_finite());
        if undefined.is_empty() {
            return Ok(());
        }
    }
    let message =
        format!("this equation has no finite value in the domain, with the parameters of `{}`", block.request.name);
    Err(Fault::new(message, definition.equation_spans[undefined[0]].clone())
        .help("look for a division by zero, or a root or logarithm of a negative number"))
}

fn check_columns(block: &Block, problem: &Problem, has_cycles: bool) -> Result<(), Fault> {
    let (variables, varied) = problem.coordinates.split_at(problem.field.len());
    let is_extreme = |name: &str| {
        ["_min", "_max"]
            .iter()
            .filter_map(|suffix| name.strip_suffix(suffix))
            .any(|stem| variables.iter().any(|variable| variable.name == stem))
    };
    match varied
        .iter()
        .map(|parameter| parameter.name.as_str())
        .find(|&name| ["unstable", "point"].contains(&name) || has_cycles && (name == "period" || is_extreme(name)))
    {
        Some(name) => Err(Fault::new(
            format!("the varied parameter `{name}` clashes with a column of the output"),
            block.span.clone(),
        )
        .help("give it another name")),
        None => Ok(()),
    }
}

fn check_initial(block: &Block, problem: &mut Problem) -> Result<(), Fault> {
    let missing: Vec<usize> = (0..problem.field.len()).filter(|&k| problem.coordinates[k].initial.is_none()).collect();
    let (needed, reason): (Vec<usize>, String) = match &block.request.task {
        _ if missing.is_empty() => return Ok(()),
        Task::Simulation(_) | Task::Sweep { .. } => (missing, "a trajectory needs a start".into()),
        Task::Diagram(options) if !options.search && missing.len() == problem.field.len() => {
            (missing, "`search = false` needs a start".into())
        }
        _ => {
            match conservation_laws(problem).into_iter().find(|law| law.terms.iter().any(|(k, _)| missing.contains(k)))
            {
                Some(law) => (
                    law.terms.iter().map(|term| term.0).filter(|k| missing.contains(k)).collect(),
                    format!("{} is conserved, and its total comes from the initial state", law.describe(problem)),
                ),
                None => return Ok(()),
            }
        }
    };
    let names: Vec<&str> = needed.iter().take(10).map(|&k| problem.coordinates[k].name.as_str()).collect();
    Err(Fault::new(
        format!(
            "{reason}, but {} {} no initial value",
            names.join(", "),
            if names.len() == 1 { "has" } else { "have" }
        ),
        block.span.clone(),
    )
    .help("add an [initial] section with a value for each variable"))
}

pub(super) fn check(definition: &Definition, block: &Block) -> Result<(), Fault> {
    let mut problem = definition.model.problem(&block.request.setting);
    let has_cycles = matches!(&block.request.task, Task::Diagram(options) if options.cycles);
    if has_cycles && !delays(definition).is_empty() {
        return Err(Fault::new("following cycles is not supported for delay equations", block.cycles_span.clone())
            .help("a [[sweep]] shows the oscillations against a parameter"));
    }
    if has_cycles && block.request.setting.vary.len() > 1 {
        return Err(Fault::new("cycles are followed in one parameter only", block.cycles_span.clone())
            .help("add a second [[diagram]] that varies one"));
    }
    check_columns(block, &problem, has_cycles)?;
    check_delays(definition, block, &mut problem)?;
    check_defined(definition, block, &problem)?;
    check_initial(block, &mut problem)
}
