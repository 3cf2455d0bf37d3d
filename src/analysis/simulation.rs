//! `[[simulation]]` and `[[sweep]]`.

use super::assemble::axes;
use super::request::TimeOptions;
use super::zeros::zero_curves;
use super::{Context, named};
use crate::expr::Interval;
use crate::geometry::extent;
use crate::integrate::{Flow, Plan, Stop, Tail};
use crate::model::{Coordinate, System};
use crate::results::{Attractor, PhasePlane, Simulation, Sweep, SweepSample, Table, significant};
use crate::search::all_roots;
use crate::spectrum::{Depth, Linearization};
use rayon::prelude::*;

/// About a minute of work for a small model.
const MAX_STEPS: usize = 40_000_000;
const MAX_SWEEP_STEPS: usize = 2_000_000;
/// A larger model gets only its leading exponents.
const MAX_FULL_SPECTRUM: usize = 24;
const LEADING_EXPONENTS: usize = 6;

fn step_limit(system: &System, small_model: usize) -> usize {
    small_model / (1 + system.dimension / 8).pow(2)
}

/// Nullclines and equilibria around a trajectory in two variables.
fn phase_plane(system: &System, trajectory: &Table) -> PhasePlane {
    let visited = extent(trajectory.rows().map(|row| [row[1], row[2]]));
    let reach = [0, 1].map(|k| (visited[k][1] - visited[k][0]).max(0.05 * system.variables()[k].scale));
    let mut linearization = Linearization::new(system);
    let is_near = |state: &[f64]| {
        (0..2).all(|k| (visited[k][0] - 1.5 * reach[k]..visited[k][1] + 1.5 * reach[k]).contains(&state[k]))
    };
    let found = all_roots(system, 1e6).found.into_iter().filter(|found| is_near(&found.state));
    let equilibria: Vec<([f64; 2], bool)> = found
        .map(|found| {
            (
                [found.state[0], found.state[1]],
                linearization.at(&found.state).spectrum(&system.faces[found.face], Depth::Leading).is_stable(),
            )
        })
        .collect();
    let shown = extent(
        equilibria.iter().map(|(state, _)| *state).chain([0, 1].map(|side| [visited[0][side], visited[1][side]])),
    );
    let window = [0, 1].map(|k| [shown[k][0] - 0.08 * reach[k], shown[k][1] + 0.08 * reach[k]]);
    let axes = [0, 1]
        .map(|k| Coordinate::new("", system.variables()[k].input, Interval::new(window[k][0], window[k][1]), None));
    let nullclines = [0, 1].map(|k| {
        zero_curves(&system.problem.graph, system.steady[k], &axes).curves.into_iter().map(|(line, _)| line).collect()
    });
    PhasePlane { window, nullclines, equilibria }
}

pub(super) fn simulate(context: &mut Context, options: &TimeOptions) -> Simulation {
    let system = context.system;
    let (state, TimeOptions { time, tolerance }) = (system.initial().unwrap_or_default(), *options);
    let exponents = if system.dimension <= MAX_FULL_SPECTRUM { system.dimension } else { LEADING_EXPONENTS };
    let flow = Flow::new(system, &state);
    let run = flow.run(
        &state,
        &Plan {
            parameter: 0.0,
            time,
            tolerance,
            exponents,
            max_steps: step_limit(system, MAX_STEPS),
            keeps_trajectory: true,
            is_reversed: false,
        },
    );
    let tail = Tail::new(&flow, &run, 0.0, tolerance);
    let verdict = tail.classify();
    if let Some(reason) = verdict.description.as_ref().filter(|_| verdict.attractor == Attractor::Undecided) {
        if run.stop == Stop::Finished {
            context.remarks.doubt(format!("the attractor is undecided: {reason}"))
        } else {
            context.remarks.incomplete(reason)
        }
    }
    Simulation {
        file: format!("{}/trajectory.csv", context.name),
        time: tail.end(),
        final_state: named(system.variables(), &tail.state(tail.end())),
        attractor: verdict.attractor,
        period: verdict.period,
        lyapunov: verdict.exponents,
        description: verdict.description,
        plane: (system.dimension == 2 && run.stop == Stop::Finished && !system.has_delay())
            .then(|| phase_plane(system, &run.trajectory)),
        trajectory: run.trajectory,
    }
}

/// Every value starts from the same state, so the result does not depend on the order of the work.
pub(super) fn sweep(context: &mut Context, steps: usize, options: &TimeOptions) -> Sweep {
    let (system, TimeOptions { time, tolerance }) = (context.system, *options);
    let (state, range) = (system.initial().unwrap_or_default(), system.parameters()[0].bounds);
    let flow = Flow::new(system, &state);
    let sample = |k: usize| {
        let parameter = if k + 1 == steps { range.hi } else { range.at(k as f64 / (steps - 1) as f64) };
        let run = flow.run(
            &state,
            &Plan {
                parameter,
                time,
                tolerance,
                exponents: 1,
                max_steps: step_limit(system, MAX_SWEEP_STEPS),
                keeps_trajectory: false,
                is_reversed: false,
            },
        );
        let tail = Tail::new(&flow, &run, parameter, tolerance);
        let verdict = tail.classify();
        let span = if verdict.attractor == Attractor::Equilibrium {
            0.0
        } else {
            verdict.period.map_or(0.3 * time, |period| 1.001 * period)
        };
        let is_finished = run.stop == Stop::Finished;
        let peaks = if is_finished { tail.peaks(span) } else { Vec::new() };
        (
            SweepSample {
                parameter,
                attractor: verdict.attractor,
                lyapunov: verdict.exponents.first().copied().filter(|_| is_finished),
                peaks,
            },
            run.stop,
        )
    };
    let (samples, stops): (Vec<SweepSample>, Vec<Stop>) =
        (0..steps).into_par_iter().with_max_len(1).map(sample).unzip();
    let failed: Vec<&SweepSample> = samples
        .iter()
        .zip(stops)
        .filter(|(_, stop)| matches!(stop, Stop::Failed | Stop::OutOfSteps))
        .map(|(sample, _)| sample)
        .collect();
    if let Some(first) = failed.first() {
        let place = format!("{} = {}", system.parameters()[0].name, significant(first.parameter, 8));
        context.remarks.incomplete(format!(
            "{} of the runs stopped early, the first at {place}; a [[simulation]] there says why",
            failed.len()
        ));
    }
    Sweep {
        file: format!("{}/sweep.csv", context.name),
        vary: axes(system).remove(0),
        variables: system.variables().iter().map(|variable| variable.name.clone()).collect(),
        samples,
    }
}
