//! Pseudo-arclength continuation of a curve F(y) = 0 with N equations in N + 1 unknowns.
//!
//! This is the one predictor-corrector loop. It knows no model: a [`Curve`] supplies the equations,
//! the test functions and the meaning of their zeros.

mod algebraic;
mod corrector;
mod curve;
mod events;
mod follow;
mod root;
mod segment;

pub use algebraic::Algebraic;
pub use corrector::{Corrector, Manifold};
pub use curve::{Cause, Curve, End, Event, Limit, Next, Point, Verdict, above_noise};
pub use follow::{StepControl, Trace, follow, follow_both_ways, start};
pub use root::find_root;
pub use segment::{Segment, examined, hermite};
