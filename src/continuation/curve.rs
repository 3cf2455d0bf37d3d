//! What the loop asks of a curve.

use super::corrector::Manifold;
use serde::Serialize;

/// Why a branch stops.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum End {
    /// A varied parameter reached the end of its range.
    ParameterRange,
    /// The solution left the domain, or went to infinity where there is no bound.
    Domain,
    /// The branch came back to its own start.
    Closed,
    /// The branch ends on another, at a special point.
    Joins,
    /// The period of a cycle grows without bound.
    InfinitePeriod,
    /// The equations have a pole, a kink or a 0/0 here.
    Singular,
    /// The corrector failed at the shortest step.
    StepTooSmall,
    /// The limit on the number of steps was reached.
    StepLimit,
}

impl End {
    /// Whether the branch truly ends here. If not, its analysis is incomplete.
    pub fn is_proper(self) -> bool {
        !matches!(self, Self::StepTooSmall | Self::StepLimit)
    }
}

/// A solution with what the loop needs to step from it.
#[derive(Debug, Clone)]
pub struct Point<Row> {
    pub y: Vec<f64>,
    /// Of unit length, in the direction of travel.
    pub tangent: Vec<f64>,
    pub tests: Vec<f64>,
    pub orientation: bool,
    pub row: Row,
}

/// A bound on one unknown.
#[derive(Debug, Clone, Copy)]
pub struct Limit {
    pub index: usize,
    pub value: f64,
    /// +1 for an upper bound, −1 for a lower one.
    pub side: f64,
    /// A curve that runs along the bound may stray this far past it.
    pub slack: f64,
    pub end: End,
}

impl Limit {
    pub fn is_broken_by(&self, y: &[f64]) -> bool {
        self.side * (y[self.index] - self.value) > self.slack
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Cause {
    /// This test function changes sign.
    Crossing(usize),
    /// This test function comes as near to zero as the steps can resolve, and turns back.
    Touch(usize),
    /// This limit is reached.
    Limit(usize),
    /// This mark is passed.
    Mark(usize),
}

/// A located point, and the step that holds it.
#[derive(Debug)]
pub struct Event<'a, Row> {
    pub cause: Cause,
    pub at: &'a Point<Row>,
    pub before: &'a Point<Row>,
    pub after: &'a Point<Row>,
    pub step: f64,
}

#[derive(Debug)]
pub enum Verdict<Row> {
    Ordinary,
    Special(Row),
    /// The curve ends with this row.
    Last(Row, End),
    /// The step has jumped to another branch, or holds too much at once.
    Shorten,
}

#[derive(Debug)]
pub enum Next<Row> {
    StepAtMost(f64),
    /// Ends the curve, after one more row if there is one.
    Stop(Option<Row>, End),
}

/// A test value in which anything within `noise` of zero counts as negative, so that a quantity
/// that vanishes along a whole curve never changes sign.
pub fn above_noise(value: f64, noise: f64) -> f64 {
    if value.abs() <= noise { -noise } else { value }
}

pub trait Curve {
    type Manifold: Manifold;
    /// What is kept of each point.
    type Row: Clone;

    /// How many leading test functions are watched for sign changes only, and not for dips.
    const SIGN_ONLY_TESTS: usize = 0;
    /// Rows nearer than this are the same solution.
    const SAME: f64 = 1e-8;
    /// The error in arclength with which events are located.
    const EVENT_TOLERANCE: f64 = 1e-13;
    /// A test this much smaller at an event than at the ends of the step vanishes there too.
    const EXPLAINED: f64 = 1e-7;

    fn manifold(&mut self) -> &mut Self::Manifold;

    /// Describes a solution that has just been linearised, and fills in its test functions.
    /// A NaN test is ignored, and a missing one is negative. `None` rejects the point.
    fn examine(&mut self, y: &[f64], tangent: &[f64], tests: &mut Vec<f64>) -> Option<Self::Row>;

    /// A Euclidean distance that does not depend on how the solutions are represented.
    fn distance(&self, a: &Self::Row, b: &Self::Row) -> f64;

    fn limits(&self) -> &[Limit];

    /// (unknown, value) pairs at which to report a solution.
    fn marks(&self) -> &[(usize, f64)] {
        &[]
    }

    fn classify(&mut self, event: &Event<Self::Row>) -> Verdict<Self::Row>;

    /// Above 1 if the chord strays too far from the curve. It grows with the square of the step.
    fn coarseness(&self, _from: &Point<Self::Row>, _to: &Point<Self::Row>, _step: f64) -> f64 {
        0.0
    }

    /// Called after each accepted step.
    fn next(&mut self, _from: &Point<Self::Row>, _to: &Point<Self::Row>) -> Next<Self::Row> {
        Next::StepAtMost(f64::INFINITY)
    }

    /// May change the mesh, the scaling or a normalisation to suit `y`. It then carries `y` and
    /// `directions` over, and returns true.
    fn adapt(&mut self, _y: &mut Vec<f64>, _directions: &mut [&mut Vec<f64>]) -> bool {
        false
    }

    /// Why no step from `last` succeeds, and a row to end with.
    fn stalled(&mut self, last: &Point<Self::Row>) -> (Option<Self::Row>, End);

    /// Turns a row round, for the half of a curve that was followed backwards.
    fn reverse(_row: &mut Self::Row) {}
}
