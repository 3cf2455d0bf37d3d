//! The cycle that a trajectory reaches, if it reaches one.

use crate::curves::{CycleSettings, Start};
use crate::integrate::{Flow, Plan, Stop, Tail};
use crate::results::Attractor;

/// Collocation supplies the accuracy.
const TOLERANCE: f64 = 1e-7;
/// The run is made longer until it settles or takes this many steps.
const MAX_STEPS: usize = 40_000;
/// A stretch that closes to this share of its size is given to Newton's method.
const NEARLY_CLOSED: f64 = 0.05;

fn nearest_cycle<'a>(
    settings: &'a CycleSettings<'a>,
    flow: &Flow,
    tail: &Tail,
    parameter: f64,
    is_reversed: bool,
) -> Option<Start<'a>> {
    let system = settings.system;
    tail.near_closures(NEARLY_CLOSED).take(4).find_map(|(begin, period)| {
        let state = |share: f64| tail.state(begin + period * if is_reversed { 1.0 - share } else { share });
        // A species that shrinks with every turn may be dying out.
        let [first, last] = [begin, begin + period].map(|time| tail.state(time));
        let surviving: Vec<f64> = first
            .iter()
            .zip(&last)
            .zip(system.variables())
            .map(|((first, last), variable)| {
                f64::from(last.abs() > first.abs() * (1.0 - 1e-4) || last.abs() > 1e-3 * variable.scale)
            })
            .collect();
        let mut faces = vec![
            flow.chart.face,
            system.face_near(
                &surviving.iter().zip(&last).map(|(survives, value)| survives * value).collect::<Vec<f64>>(),
                0.0,
            ),
        ];
        faces.dedup();
        let is_attracting = |start: &Start| {
            let floquet = &start.first.row.floquet;
            let can_grow = |block: Option<usize>| {
                block.is_none_or(|block| {
                    flow.chart.variables.contains(&start.family.orbit(&start.first.y).invader(block))
                })
            };
            floquet
                .multipliers
                .iter()
                .filter(|multiplier| can_grow(multiplier.block))
                .all(|multiplier| (multiplier.log.re < floquet.noise()) != is_reversed)
        };
        faces
            .into_iter()
            .find_map(|face| Start::from_curve(settings, face, period, parameter, state).filter(is_attracting))
    })
}

/// The cycle that attracts the point `z`, or that repels it if time `is_reversed`.
pub(in crate::analysis) fn attracting_cycle<'a>(
    settings: &'a CycleSettings<'a>,
    z: &[f64],
    is_reversed: bool,
) -> Option<Start<'a>> {
    let (system, flow) = (settings.system, Flow::new(settings.system, z));
    let (parameter, mut state) = (z.get(system.dimension).copied().unwrap_or(0.0), z.to_vec());
    let mut time = 30.0 / system.rates.iter().copied().fold(f64::MIN_POSITIVE.sqrt(), f64::max);
    for _ in 0..14 {
        let run = flow.run(
            &state,
            &Plan {
                parameter,
                time,
                tolerance: TOLERANCE,
                exponents: 0,
                max_steps: MAX_STEPS,
                keeps_trajectory: false,
                is_reversed,
            },
        );
        let tail = Tail::new(&flow, &run, parameter, TOLERANCE);
        if let Some(start) = nearest_cycle(settings, &flow, &tail, parameter, is_reversed) {
            return Some(start);
        }
        if run.stop != Stop::Finished || (!is_reversed && tail.classify().attractor == Attractor::Equilibrium) {
            break;
        }
        (state, time) = (tail.state(tail.end()), 3.0 * time);
    }
    None
}
