//! Numerical continuation and bifurcation diagrams, with no start points and no step sizes.
//!
//! A [`Spec`] holds a model, read from text. [`Spec::run`] computes its analyses, and
//! [`Spec::diagram`] one diagram of your choice. The results are plain data, such as a [`Diagram`]
//! with its [`Branch`]es, [`Point`]s and [`Region`]s. [`follow`] runs the continuation loop on a
//! [`Curve`] of your own.

#![warn(missing_docs)]

mod analysis;
mod cli;
mod continuation;
mod curves;
mod custom;
mod expr;
mod geometry;
mod integrate;
mod linalg;
mod model;
mod normal_form;
mod output;
mod proof;
mod results;
mod search;
mod spec;
mod spectrum;
mod xpp;

#[doc(hidden)]
pub use cli::main as run_command_line;
pub use custom::{Curve, CurvePoint, FollowError, Followed, follow};
pub use num_complex::Complex64;
pub use results::{
    Analysis, Attractor, Axis, BoundaryCycle, Branch, BranchKind, DelayVerdict, Diagram, End, Equilibria, Equilibrium,
    Named, Outcome, Persistence, Point, PointKind, Region, RegionState, Results, Row, Simulation, Sweep, Table,
};
pub use spec::{Spec, SpecError};
