//! The kinds of curve: for each its equations, its test functions and what their zeros mean.

mod catalog;
mod classify;
mod defining;
mod equilibrium;
mod hopf_locus;
mod locus;
mod sample;
mod zero_locus;

pub use catalog::{Catalog, Located};
pub use defining::{Defining, Draft};
pub use equilibrium::EquilibriumCurve;
pub use locus::{Locus, Seed};
pub use sample::{Sample, nearby};
