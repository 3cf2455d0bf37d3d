//! Drives diffsol one step at a time, changing method by itself.
//!
//! It starts with Tsitouras' explicit Runge-Kutta pair. When stability and not accuracy limits the
//! step, it goes on with backward differentiation formulas, and returns when that is no longer so.

use diffsol::{NalgebraLU, NalgebraMat, NalgebraVec, OdeBuilder, OdeEquations, OdeSolverMethod};
use std::cell::RefCell;

/// Stiffness is looked at after this many steps, and must be seen this many times in a row.
const CHECK_EVERY: usize = 40;
const CHECKS_TO_SWITCH: usize = 4;
/// In step × fastest decay rate. An accurate explicit step stays well below the first.
const STIFF: f64 = 1.2;
const NOT_STIFF: f64 = 0.15;

pub(super) enum Control {
    Continue,
    /// Goes on from other values at the same time.
    Restart(Vec<f64>),
    Stop,
}

pub(super) trait Dynamics {
    fn rates(&mut self, time: f64, values: &[f64], rates: &mut [f64]);

    fn jacobian_times(&mut self, time: f64, values: &[f64], vector: &[f64], product: &mut [f64]);

    /// An estimate of the fastest rate of decay.
    fn stiffness(&mut self, time: f64, values: &[f64]) -> f64;

    /// The time that the step from `time` must not pass.
    fn next_stop(&mut self, time: f64) -> f64;

    /// Takes an accepted step: its end, the values and slopes there, and the values at its middle.
    fn accept(&mut self, time: f64, values: &[f64], slopes: &[f64], middle: &[f64]) -> Control;
}

struct Progress<'a, D> {
    dynamics: &'a RefCell<D>,
    time: f64,
    values: Vec<f64>,
    step: f64,
    is_stiff: bool,
    /// How many times in a row a method has failed without getting anywhere.
    failures: usize,
}

impl<D: Dynamics> Progress<'_, D> {
    /// Steps until the solver must be made afresh. Returns false when the run is over.
    fn advance<'s, E: OdeEquations<T = f64, V = NalgebraVec<f64>> + 's>(
        &mut self,
        mut solver: impl OdeSolverMethod<'s, E>,
    ) -> bool {
        let (mut middle, mut evidence, mut stop) = (solver.state().y.clone(), 0, f64::NAN);
        for count in 1.. {
            let wanted = self.dynamics.borrow_mut().next_stop(self.time);
            let is_stepped = (std::mem::replace(&mut stop, wanted) == wanted || solver.set_stop_time(wanted).is_ok())
                && solver.step().is_ok();
            let state = solver.state();
            if !(is_stepped
                && state.t > self.time
                && state.y.batch_as_slice(0).iter().all(|value| value.is_finite())
                && solver.interpolate_inplace(0.5 * (self.time + state.t), &mut middle).is_ok())
            {
                self.failures = if count > 20 { 1 } else { self.failures + 1 };
                self.is_stiff = !self.is_stiff;
                return true;
            }
            (self.step, self.time) = (state.t - self.time, state.t);
            self.values.copy_from_slice(state.y.batch_as_slice(0));
            let mut dynamics = self.dynamics.borrow_mut();
            match dynamics.accept(self.time, &self.values, state.dy.batch_as_slice(0), middle.batch_as_slice(0)) {
                Control::Continue => {}
                Control::Stop => return false,
                Control::Restart(values) => {
                    self.values = values;
                    break;
                }
            }
            if count % CHECK_EVERY == 0 {
                let product = self.step * dynamics.stiffness(self.time, &self.values);
                evidence = if (self.is_stiff && product < NOT_STIFF) || (!self.is_stiff && product > STIFF) {
                    evidence + 1
                } else {
                    0
                };
                if evidence == CHECKS_TO_SWITCH {
                    self.is_stiff = !self.is_stiff;
                    break;
                }
            }
        }
        self.failures = 0;
        true
    }
}

/// Integrates from time 0 until `dynamics` says stop. Returns false if both methods fail before that.
pub(super) fn integrate<D: Dynamics>(
    dynamics: &RefCell<D>,
    values: Vec<f64>,
    relative: f64,
    absolute: &[f64],
    first_step: f64,
) -> bool {
    let mut progress = Progress { dynamics, time: 0.0, values, step: first_step, is_stiff: false, failures: 0 };
    while progress.failures < 4 {
        let start = progress.values.clone();
        let built = OdeBuilder::<NalgebraMat<f64>>::new()
            .t0(progress.time)
            .h0(progress.step)
            .rtol(relative)
            .atol(absolute.iter().copied())
            .rhs_implicit(
                |y, _, time, rates| dynamics.borrow_mut().rates(time, y, rates),
                |y, _, time, vector, product| dynamics.borrow_mut().jacobian_times(time, y, vector, product),
            )
            .init(move |_, _, y| y.copy_from_slice(&start), absolute.len())
            .build();
        let Ok(mut problem) = built else { return false };
        // The run limits its own work, and time has no natural unit.
        problem.ode_options.max_number_timesteps = usize::MAX;
        problem.ode_options.max_nonlinear_solver_failures = 10_000;
        problem.ode_options.min_timestep = 1e-14 * progress.time.max(1e-6 * first_step);
        let goes_on = if progress.is_stiff {
            problem.bdf::<NalgebraLU<f64>>().map(|solver| progress.advance(solver))
        } else {
            problem.tsit45().map(|solver| progress.advance(solver))
        };
        match goes_on {
            Ok(true) => {}
            Ok(false) => return true,
            Err(_) => return false,
        }
    }
    false
}
