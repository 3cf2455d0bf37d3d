//! The kinds of curve: for each its equations, its test functions and what their zeros mean.

mod catalog;
mod classify;
mod defining;
mod equilibrium;
mod sample;

pub use catalog::{Catalog, Located};
pub use defining::{Defining, Draft};
pub use equilibrium::EquilibriumCurve;
pub use sample::{Nearby, Sample, Special, nearby};
