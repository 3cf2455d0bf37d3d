//! A trajectory from a constant history.
//!
//! A delay equation is solved by the method of steps: no step is longer than the shortest delay, so
//! its delayed values are known, and steps end on the times where a derivative jumps. One tangent
//! vector, with a history of its own, is integrated beside it for the largest Lyapunov exponent.

use super::dense::Dense;
use super::solver::{Control, Dynamics, integrate};
use super::tangent::Tangents;
use crate::expr::{Equations, Evaluator, Id};
use crate::linalg::{largest, norm, scattered};
use crate::model::{Chart, System};
use crate::results::Table;
use std::cell::RefCell;
use std::sync::Arc;

/// A variable this many scales from zero has blown up.
const BLOWN_UP: f64 = 1e12;
/// A failure of the solver this many scales out is a blow-up too.
const FAR_OUT: f64 = 1e3;
/// The jump at time 0 is smoothed once by each delay, and the methods have order 5.
const JUMP_GENERATIONS: usize = 5;
const MAX_JUMPS: usize = 3000;
/// The end of the run is kept densely, in at most this many floats.
const MAX_DENSE: usize = 3_000_000;
/// A trajectory has between half this many numbers and this many, unless it has fewer steps.
const MAX_TRAJECTORY: usize = 800_000;
/// Rows of a trajectory, and records of growth, are at most this share of the run apart.
const SPACING: f64 = 1.0 / 2000.0;

pub struct Plan {
    pub parameter: f64,
    pub time: f64,
    pub tolerance: f64,
    /// How many Lyapunov exponents to compute. A delay equation gets at most one.
    pub exponents: usize,
    pub max_steps: usize,
    pub keeps_trajectory: bool,
    /// Runs time backwards, which makes a repelling cycle of the plane attract.
    pub is_reversed: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stop {
    Finished,
    BlownUp,
    /// The solver could not go on, as at a pole or at the edge of a function's domain.
    Failed,
    OutOfSteps,
}

pub struct Run {
    pub stop: Stop,
    pub trajectory: Table,
    /// The later part of the run, in the chart's coordinates.
    pub(super) dense: Dense,
    /// A time, then the logarithm of each tangent vector's growth up to it.
    pub(super) growth: Vec<(f64, Vec<f64>)>,
    pub(super) longest_delay: f64,
}

/// The compiled equations of motion on one face.
pub struct Flow<'a> {
    pub system: &'a System,
    pub chart: Chart,
    /// The unknowns are the coordinates, then a delay equation's tangent vector. The constants are
    /// the parameter, then the delayed value of each of `reads`.
    equations: Arc<Equations>,
    /// (unknown, delay)
    reads: Vec<(usize, usize)>,
}

impl<'a> Flow<'a> {
    /// On the smallest face that holds `state`.
    pub fn new(system: &'a System, state: &[f64]) -> Self {
        let mut chart = Chart::new(system, system.face_near(state, 0.0), state);
        let (n, inputs) = (chart.size(), system.problem.inputs());
        let taps: Vec<(usize, usize)> = system
            .taps
            .iter()
            .enumerate()
            .filter_map(|(k, tap)| Some((k, chart.variables.binary_search(&tap.variable).ok()?)))
            .collect();
        let (mut unknowns, mut rates) = (chart.coordinates.clone(), chart.rates.clone());
        let mut constants: Vec<Id> =
            [chart.parameter].into_iter().chain(taps.iter().map(|&(k, _)| chart.taps[k])).collect();
        let mut reads: Vec<(usize, usize)> =
            taps.iter().map(|&(k, coordinate)| (coordinate, system.taps[k].delay)).collect();
        if system.has_delay() {
            let graph = &mut chart.graph;
            let (vector, past) = (graph.inputs(n), graph.inputs(taps.len()));
            let moving = (0..n)
                .map(|k| (inputs[chart.variables[k]], k, vector[k]))
                .chain(taps.iter().zip(&past).map(|(&(k, coordinate), &id)| (system.taps[k].input, coordinate, id)));
            let direction: Vec<(Id, Id)> =
                moving.map(|(input, coordinate, id)| (input, graph.scale(chart.scales[coordinate], id))).collect();
            let linear =
                graph.derivative(&chart.variables.iter().map(|&k| system.dynamic[k]).collect::<Vec<_>>(), direction);
            rates.extend(
                graph
                    .substitute(&linear, chart.substitution.clone())
                    .into_iter()
                    .zip(&chart.scales)
                    .map(|(rate, scale)| graph.scale(1.0 / scale, rate)),
            );
            unknowns.extend(vector);
            constants.extend(past);
            reads.extend(taps.iter().map(|&(k, coordinate)| (n + coordinate, system.taps[k].delay)));
        }
        Self { system, equations: Equations::compile(&mut chart.graph, &rates, &unknowns, &constants), chart, reads }
    }

    /// The point z of a state.
    pub fn point(&self, state: &[f64], parameter: f64) -> Vec<f64> {
        state[..self.system.dimension]
            .iter()
            .copied()
            .chain(self.system.parameters().iter().map(|_| parameter))
            .collect()
    }

    pub fn run(&self, state: &[f64], plan: &Plan) -> Run {
        let (system, chart, z) = (self.system, &self.chart, self.point(state, plan.parameter));
        let delays: Vec<f64> = Evaluator::<f64>::new(&system.field_tape)
            .evaluate(&z)
            .outputs()
            .skip(system.dimension)
            .map(|delay| delay.max(0.0))
            .collect();
        let values: Vec<f64> = chart
            .coordinates_of(state)
            .into_iter()
            .chain((chart.size()..self.equations.unknowns).map(|k| 0.5 + scattered(k)))
            .collect();
        let mut trajectory =
            Table::new(["t"].into_iter().chain(system.variables().iter().map(|variable| variable.name.as_str())));
        trajectory.push(0.0, &state[..system.dimension]);
        let mut stepper = Stepper {
            flow: self,
            plan,
            values: Evaluator::new(&self.equations.values),
            linearization: Evaluator::new(&self.equations.linearization),
            linearized_at: (f64::NAN, Vec::new()),
            jumps: jumps(&delays, plan.time),
            run: Run {
                stop: Stop::Finished,
                trajectory,
                dense: Dense::new(values.len()),
                growth: Vec::new(),
                longest_delay: delays.iter().copied().fold(0.0, f64::max),
            },
            delays,
            tangents: (plan.exponents > 0 && !system.has_delay()).then(|| Tangents::new(system, &z, plan.exponents)),
            points: [z.clone(), z],
            rescaled: 0.0,
            steps: 0,
            stride: 1,
        };
        // The history is in place before its slope is known, since the slope reads it.
        let mut slopes = vec![0.0; values.len()];
        stepper.run.dense.push(0.0, &values, &slopes, &values);
        stepper.rates(0.0, &values, &mut slopes);
        stepper.run.dense = Dense::new(values.len());
        stepper.run.dense.push(0.0, &values, &slopes, &values);
        if values.is_empty() {
            stepper.accept(plan.time, &[], &[], &[]);
            return stepper.run;
        }
        let absolute: Vec<f64> = (0..values.len())
            .map(|k| {
                plan.tolerance
                    * if k >= chart.size() {
                        1e3
                    } else if chart.is_logarithmic(k) {
                        1.0
                    } else {
                        1e-2
                    }
            })
            .collect();
        let first_step = (1e-4 / largest(slopes)).min(1e-6 * plan.time);
        let stepper = RefCell::new(stepper);
        let has_ended = integrate(&stepper, values, plan.tolerance, &absolute, first_step);
        let mut stepper = stepper.into_inner();
        if !has_ended {
            stepper.run.stop = if stepper.extent() > FAR_OUT { Stop::BlownUp } else { Stop::Failed };
        }
        stepper.write_row();
        stepper.run
    }
}

/// The sums of a few delays, latest first.
fn jumps(delays: &[f64], end: f64) -> Vec<f64> {
    let mut times = vec![0.0];
    for _ in 0..JUMP_GENERATIONS {
        if times.len() * (delays.len() + 1) > MAX_JUMPS.max(delays.len() + 1) {
            break;
        }
        times = times
            .iter()
            .flat_map(|time| delays.iter().chain(&[0.0]).map(move |delay| time + delay))
            .filter(|&time| time < end * (1.0 - 1e-12))
            .collect();
        times.sort_by(|a, b| b.total_cmp(a));
        times.dedup_by(|a, b| *b - *a <= 1e-12 * *b);
    }
    times
}

struct Stepper<'a> {
    flow: &'a Flow<'a>,
    plan: &'a Plan,
    values: Evaluator<f64>,
    linearization: Evaluator<f64>,
    linearized_at: (f64, Vec<f64>),
    delays: Vec<f64>,
    jumps: Vec<f64>,
    run: Run,
    tangents: Option<Tangents<'a>>,
    /// z at the middle and at the end of the last step.
    points: [Vec<f64>; 2],
    /// The logarithm of all that a delay equation's tangent vector has been divided by.
    rescaled: f64,
    steps: usize,
    /// Every this many steps make a row of the trajectory.
    stride: usize,
}

impl Stepper<'_> {
    fn evaluate(&mut self, time: f64, values: &[f64], linearize: bool) {
        let evaluator = if linearize { &mut self.linearization } else { &mut self.values };
        let (own, constants) = evaluator.inputs().split_at_mut(values.len());
        own.copy_from_slice(values);
        constants[0] = self.plan.parameter;
        for (input, &(unknown, delay)) in constants[1..].iter_mut().zip(&self.flow.reads) {
            let (dense, past) = (&self.run.dense, time - self.delays[delay]);
            *input = if self.delays[delay] == 0.0 {
                values[unknown]
            } else {
                dense.component_at(dense.index_at(past), unknown, past)
            };
        }
        evaluator.run();
    }

    fn direction(&self) -> f64 {
        if self.plan.is_reversed { -1.0 } else { 1.0 }
    }

    fn extent(&self) -> f64 {
        largest(self.points[1].iter().zip(self.flow.system.variables()).map(|(value, variable)| value / variable.scale))
    }

    /// Adds the end of the last step to the trajectory, after rows that fill a long step.
    fn write_row(&mut self) {
        let (dense, trajectory, spacing) = (&self.run.dense, &mut self.run.trajectory, SPACING * self.plan.time);
        let (time, previous) = (dense.times[dense.last()], trajectory.rows().last().map_or(0.0, |row| row[0]));
        let parts = if self.stride == 1 { ((time - previous) / spacing).ceil() } else { 1.0 };
        for part in (1..=parts as usize).filter(|_| time > previous && self.plan.keeps_trajectory) {
            let at = if part == parts as usize { time } else { previous + (time - previous) * part as f64 / parts };
            trajectory.push(at, &self.flow.chart.state(&dense.at(at)));
        }
        if trajectory.rows().len() * trajectory.columns().len() > MAX_TRAJECTORY.max(4000 * trajectory.columns().len())
        {
            trajectory.thin();
            self.stride *= 2;
        }
    }

    /// The size of a delay equation's tangent vector, over its recent history.
    fn tangent_size(&self, time: f64) -> f64 {
        let size_at =
            |share: f64| norm(&self.run.dense.at(time - share * self.run.longest_delay)[self.flow.chart.size()..]);
        norm(&[0.0, 0.21, 0.47, 0.73, 1.0].map(size_at))
    }

    /// Records the tangent vectors' growth when it is due. A delay equation's may need a restart.
    fn follow_tangents(&mut self, time: f64, step: f64, values: &[f64]) -> Control {
        let is_due = self
            .run
            .growth
            .last()
            .is_none_or(|(last, _)| time >= (last + SPACING * self.plan.time).min(self.plan.time));
        let n = self.flow.chart.size();
        if let Some(tangents) = &mut self.tangents {
            tangents.advance(&self.points[0], &self.points[1], step);
            if is_due {
                tangents.settle();
                self.run.growth.push((time, tangents.growth.clone()));
            }
        } else if values.len() > n && (is_due || !(1e-3..1e3).contains(&norm(&values[n..]))) {
            let size = self.tangent_size(time).max(1e-200);
            self.run.growth.extend(is_due.then(|| (time, vec![self.rescaled + size.ln()])));
            if !(1e-3..1e3).contains(&size) {
                self.rescaled += size.ln();
                self.run.dense.scale_since(time - self.run.longest_delay, n, 1.0 / size);
                return Control::Restart(self.run.dense.values(self.run.dense.last()).to_vec());
            }
        }
        Control::Continue
    }
}

impl Dynamics for Stepper<'_> {
    fn rates(&mut self, time: f64, values: &[f64], rates: &mut [f64]) {
        self.evaluate(time, values, false);
        // The solver shortens a step for a huge error, but not for a NaN.
        rates
            .iter_mut()
            .zip(self.values.outputs())
            .for_each(|(rate, value)| *rate = if value.is_finite() { self.direction() * value } else { 1e120 });
    }

    fn jacobian_times(&mut self, time: f64, values: &[f64], vector: &[f64], product: &mut [f64]) {
        if self.linearized_at.0 != time || self.linearized_at.1 != values {
            self.evaluate(time, values, true);
            self.linearized_at = (time, values.to_vec());
        }
        product.fill(0.0);
        for (&(row, column), entry) in self
            .flow
            .equations
            .pattern
            .iter()
            .zip(self.linearization.outputs().skip(values.len()))
            .filter(|(_, entry)| entry.is_finite())
        {
            product[row] += self.direction() * entry * vector[column];
        }
    }

    fn stiffness(&mut self, time: f64, values: &[f64]) -> f64 {
        // The power method, by the mean growth over its later iterations.
        let (mut vector, mut product, mut growth) =
            ((0..values.len()).map(|k| scattered(k) - 0.5).collect::<Vec<f64>>(), values.to_vec(), 1.0);
        for iteration in 0..8 {
            self.jacobian_times(time, values, &vector, &mut product);
            let size = norm(&product).max(f64::MIN_POSITIVE);
            vector.iter_mut().zip(&product).for_each(|(entry, value)| *entry = value / size);
            growth *= if iteration < 4 { 1.0 } else { size.sqrt().sqrt() };
        }
        growth
    }

    fn next_stop(&mut self, time: f64) -> f64 {
        while self.jumps.pop_if(|jump| *jump <= time * (1.0 + 1e-12)).is_some() {}
        let target = self.jumps.last().copied().unwrap_or(self.plan.time);
        let shortest = self.delays.iter().copied().filter(|&delay| delay > 0.0).fold(f64::INFINITY, f64::min);
        // Two even steps leave no sliver before the target.
        if target - time <= shortest * (1.0 + 1e-9) { target } else { time + shortest.min(0.5 * (target - time)) }
    }

    fn accept(&mut self, time: f64, values: &[f64], slopes: &[f64], middle: &[f64]) -> Control {
        let is_last = time >= self.plan.time * (1.0 - 1e-13);
        let (time, dense) = (if is_last { self.plan.time } else { time }, &mut self.run.dense);
        let step = time - dense.times[dense.last()];
        dense.push(time, values, slopes, middle);
        if dense.floats() > MAX_DENSE && self.steps.is_multiple_of(1024) {
            dense.forget_before(dense.times[dense.last() / 3].min(time - self.run.longest_delay));
        }
        self.flow.chart.write_state(middle, &mut self.points[0]);
        self.flow.chart.write_state(values, &mut self.points[1]);
        self.steps += 1;
        if self.plan.keeps_trajectory && (self.steps.is_multiple_of(self.stride) || is_last) {
            self.write_row();
        }
        let control = self.follow_tangents(time, step, values);
        self.run.stop = match () {
            () if self.extent() > BLOWN_UP => Stop::BlownUp,
            () if is_last => Stop::Finished,
            () if self.steps >= self.plan.max_steps || self.run.dense.floats() > 10 * MAX_DENSE => Stop::OutOfSteps,
            () => return control,
        };
        Control::Stop
    }
}
