//! The predictor-corrector loop and its step control.

use super::corrector::{Corrector, Manifold};
use super::curve::{Cause, Curve, End, Event, Next, Point, Verdict};
use super::events::{History, RESOLUTION, Step, TooLong};
use super::segment::examined;

/// Below this, steps drown in the corrector's own error.
const MIN_STEP: f64 = 1e-11;
/// A limit this near is reached by the tangent alone, since the equations may be singular on it.
const ARRIVAL: f64 = 1e-8;
/// A correction longer than this share of the step has probably found another branch.
const MAX_CORRECTION: f64 = 0.3;
/// One touch of a test function is reported once within this arclength.
const TOUCH_SPACING: f64 = 1e-3;

/// Lengths are arclengths in the curve's metric.
#[derive(Debug, Clone, Copy)]
pub struct StepControl {
    pub first: f64,
    pub longest: f64,
    /// The angle by which the tangent should turn in one step. Twice as much is rejected.
    pub turn: f64,
    pub growth: f64,
    pub max_steps: usize,
}

impl Default for StepControl {
    fn default() -> Self {
        Self { first: 1.3e-3, longest: 0.03, turn: 0.12, growth: 2.0, max_steps: 20_000 }
    }
}

impl StepControl {
    /// With the user's settings, where there are any. A short step raises the default limit.
    pub fn overridden(self, longest: Option<f64>, max_steps: Option<usize>) -> Self {
        let needed = longest.map_or(0, |longest| (30.0 / longest).min(5e6) as usize);
        Self {
            longest: longest.unwrap_or(self.longest),
            max_steps: max_steps.unwrap_or(self.max_steps.max(needed)),
            ..self
        }
    }
}

/// A followed curve, in order.
#[derive(Debug, Clone)]
pub struct Trace<Row> {
    pub rows: Vec<Row>,
    pub ends: [End; 2],
}

/// The solution across `direction` from `guess`, heading that way.
pub fn start<C: Curve>(curve: &mut C, mut guess: Vec<f64>, direction: &[f64]) -> Option<Point<C::Row>> {
    Corrector::default().correct(curve.manifold(), &mut guess, direction).then_some(())?;
    let tangent = Corrector::tangent(curve.manifold(), guess.len())?;
    examined(curve, guess, tangent)
}

/// Follows `curve` from `first` until it ends. Returns ordinary and special rows in order.
pub fn follow<C: Curve>(curve: &mut C, first: Point<C::Row>, control: StepControl) -> (Vec<C::Row>, End) {
    let size = first.y.len();
    let mut follower = Follower {
        curve,
        control,
        corrector: Corrector::default(),
        rows: vec![first.row.clone()],
        current: first,
        bends: [vec![0.0; size], vec![0.0; size]],
        history: History::default(),
        step: control.first.min(control.longest),
        since_touch: f64::INFINITY,
        follows_special: false,
    };
    let end = follower.run();
    (follower.rows, end)
}

/// Follows the whole curve through `first`. Its rows run in the direction of `first`'s tangent.
pub fn follow_both_ways<C: Curve + Clone>(curve: &C, first: Point<C::Row>, control: StepControl) -> Trace<C::Row> {
    let mut opposite = curve.clone();
    let (y, backwards): (_, Vec<f64>) = (first.y.clone(), first.tangent.iter().map(|entry| -entry).collect());
    let marked = mark_at(&mut opposite, &first);
    let (mut ahead, far_end) = follow(&mut curve.clone(), first, control);
    if far_end == End::Closed {
        return Trace { rows: ahead, ends: [End::Closed; 2] };
    }
    Corrector::default().linearize(opposite.manifold(), &y, &backwards);
    let Some(turned) = examined(&mut opposite, y, backwards) else {
        return Trace { rows: ahead, ends: [End::StepTooSmall, far_end] };
    };
    let (mut behind, near_end) = follow(&mut opposite, turned, control);
    behind.reverse();
    behind.iter_mut().for_each(C::reverse);
    if near_end == End::Closed {
        return Trace { rows: behind, ends: [End::Closed; 2] };
    }
    // Where a half is only its start, that row may have turned out special.
    if behind.len() == 1 {
        ahead[0] = behind[0].clone();
    }
    if let Some(marked) = marked {
        ahead[0] = marked;
    }
    behind.pop();
    behind.append(&mut ahead);
    Trace { rows: behind, ends: [near_end, far_end] }
}

/// The row for a mark that `point` lies exactly on, which no step from it would pass.
fn mark_at<C: Curve>(curve: &mut C, point: &Point<C::Row>) -> Option<C::Row> {
    let mark = curve.marks().iter().position(|&(index, value)| point.y[index] == value);
    match mark
        .map(|k| curve.classify(&Event { cause: Cause::Mark(k), at: point, before: point, after: point, step: 0.0 }))
    {
        Some(Verdict::Special(row)) => Some(row),
        _ => None,
    }
}

struct Follower<'a, C: Curve> {
    curve: &'a mut C,
    control: StepControl,
    corrector: Corrector,
    rows: Vec<C::Row>,
    current: Point<C::Row>,
    /// The predictor's coefficients of step² and step³.
    bends: [Vec<f64>; 2],
    history: History,
    step: f64,
    since_touch: f64,
    follows_special: bool,
}

/// The far end of a step, before its events are known.
struct Candidate<Row> {
    point: Point<Row>,
    length: f64,
    limit: Option<usize>,
    /// By how much the next step may be longer.
    room: f64,
}

impl<C: Curve> Follower<'_, C> {
    fn run(&mut self) -> End {
        let (mut steps, mut was_shortened) = (0, false);
        while steps < self.control.max_steps {
            let attempt = self.candidate().ok_or(TooLong).and_then(|candidate| Ok((self.pass(&candidate)?, candidate)));
            match attempt {
                Ok((Some(end), _)) => return end,
                Ok((None, candidate)) => {
                    let growth = if was_shortened { 1.0 } else { self.control.growth };
                    self.step =
                        (self.step * candidate.room.min(growth)).clamp(MIN_STEP, self.control.longest.max(MIN_STEP));
                    match self.curve.next(&self.current, &candidate.point) {
                        Next::StepAtMost(longest) => self.step = self.step.min(longest),
                        Next::Stop(row, end) => return self.stop((row, end)),
                    }
                    (steps, was_shortened) = (steps + 1, false);
                    if self.advance(candidate).is_none() {
                        return self.stall();
                    }
                }
                Err(TooLong) if self.step > MIN_STEP => (self.step, was_shortened) = (0.5 * self.step, true),
                Err(TooLong) => return self.stall(),
            }
        }
        End::StepLimit
    }

    fn stall(&mut self) -> End {
        let last = self.curve.stalled(&self.current);
        self.stop(last)
    }

    fn stop(&mut self, (row, end): (Option<C::Row>, End)) -> End {
        self.rows.extend(row);
        end
    }

    fn predict(&self, step: f64) -> Vec<f64> {
        let terms = self.current.y.iter().zip(&self.current.tangent).zip(self.bends[0].iter().zip(&self.bends[1]));
        terms.map(|((y, tangent), (second, third))| y + step * (tangent + step * (second + step * third))).collect()
    }

    /// The first limit on the way to `y`, and the share of the way that comes before it.
    fn first_limit(&self, y: &[f64]) -> Option<(usize, f64)> {
        let broken = self.curve.limits().iter().enumerate().filter(|(_, limit)| limit.is_broken_by(y));
        let share = |index: usize, value: f64| {
            ((value - self.current.y[index]) / (y[index] - self.current.y[index])).clamp(0.0, 1.0)
        };
        broken.map(|(k, limit)| (k, share(limit.index, limit.value))).min_by(|a, b| a.1.total_cmp(&b.1))
    }

    fn candidate(&mut self) -> Option<Candidate<C::Row>> {
        let mut y = self.predict(self.step);
        if self.first_limit(&y).is_none() {
            let is_near = self.corrector.correct(self.curve.manifold(), &mut y, &self.current.tangent)
                && self.corrector.moved < MAX_CORRECTION * self.step;
            is_near.then_some(())?;
        }
        let Some((k, share)) = self.first_limit(&y) else { return self.assess(y, None) };
        // No point beyond a limit is examined: the equations need not exist there.
        let (limit, remaining) = (self.curve.limits()[k], share * self.step);
        let mut y = self.predict(remaining);
        y[limit.index] = limit.value;
        if remaining < ARRIVAL {
            self.corrector.linearize(self.curve.manifold(), &y, &self.current.tangent);
            let point = examined(self.curve, y, self.current.tangent.clone()).unwrap_or_else(|| self.current.clone());
            return Some(Candidate { point, length: 0.0, limit: Some(k), room: 1.0 });
        }
        // If this fails, the halved step goes most of the way to the limit.
        self.step = self.step.min(1.7 * remaining);
        let is_near = self.corrector.correct_holding(self.curve.manifold(), &mut y, limit.index, limit.side)
            && self.corrector.moved < MAX_CORRECTION * remaining;
        (is_near && self.first_limit(&y).is_none()).then_some(())?;
        self.assess(y, Some(k))
    }

    fn assess(&mut self, y: Vec<f64>, limit: Option<usize>) -> Option<Candidate<C::Row>> {
        let manifold = self.curve.manifold();
        let tangent = Corrector::tangent(manifold, y.len())?;
        let turn = manifold.distance(&tangent, &self.current.tangent);
        (turn < 2.0 * self.control.turn).then_some(())?;
        let length = manifold.distance(&y, &self.current.y) * (1.0 + turn * turn / 24.0);
        let ease = if self.corrector.factorisations > 3 { 0.8 } else { f64::INFINITY };
        let point = examined(self.curve, y, tangent)?;
        let coarseness = self.curve.coarseness(&self.current, &point, length);
        let room = (self.control.turn / turn).min(0.9 / coarseness.sqrt()).min(ease);
        (coarseness < 2.0 || length < RESOLUTION).then_some(Candidate { point, length, limit, room })
    }

    /// Writes the rows of the step to `candidate`. Returns the curve's end if it lies there.
    fn pass(&mut self, candidate: &Candidate<C::Row>) -> Result<Option<End>, TooLong> {
        let length = candidate.length;
        let mut step = Step {
            curve: self.curve,
            corrector: &mut self.corrector,
            from: &self.current,
            to: &candidate.point,
            length,
            found: Vec::new(),
        };
        if let Some(k) = candidate.limit.filter(|_| length == 0.0) {
            step.arrive(k, &mut self.rows)
        } else {
            if let Some(k) = candidate.limit {
                step.find_limit_event(k)?;
            }
            let touches = step.find_crossings(&self.history, self.since_touch > TOUCH_SPACING)?;
            step.find_marks()?;
            if self.rows.len() > 3 {
                step.find_closure(&self.rows[0], &self.rows[1]);
            }
            if let Some(k) = candidate.limit {
                step.end_at_limit(k);
            }
            self.since_touch = if touches { 0.0 } else { self.since_touch + length };
            Ok(step.write(&mut self.rows, &mut self.follows_special))
        }
    }

    /// Makes `candidate` the current point. `None` if it is lost when the curve adapts.
    fn advance(&mut self, Candidate { point, length, .. }: Candidate<C::Row>) -> Option<()> {
        let old = std::mem::replace(&mut self.current, point);
        let Point { y, tangent, .. } = &mut self.current;
        let [second, third] = &mut self.bends;
        // The cubic through both ends, unless the step is so short that it would extrapolate noise.
        let reciprocal = if length > 1e2 * self.curve.manifold().tolerance() { 1.0 / length } else { 0.0 };
        for k in 0..y.len() {
            let chord = (y[k] - old.y[k]) * reciprocal;
            second[k] = (old.tangent[k] + 2.0 * tangent[k] - 3.0 * chord) * reciprocal;
            third[k] = (old.tangent[k] + tangent[k] - 2.0 * chord) * reciprocal * reciprocal;
        }
        self.history = History { tests: old.tests, step: length };
        if self.curve.adapt(y, &mut [tangent, second, third]) {
            let mut adapted = start(self.curve, y.clone(), tangent)?;
            // A zero that the change of representation has moved across this point must not be lost.
            for (new, &old) in
                adapted.tests.iter_mut().zip(&self.current.tests).filter(|(new, old)| (**new > 0.0) != (**old > 0.0))
            {
                *new = old;
            }
            self.current = adapted;
        }
        Some(())
    }
}
