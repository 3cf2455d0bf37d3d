//! The kinds of curve: for each its equations, its test functions and what their zeros mean.

mod catalog;
mod classify;
mod cycle;
mod defining;
mod equilibrium;
mod hopf_locus;
mod locus;
mod sample;
mod symmetry;
mod zero_locus;

pub use catalog::{Catalog, Located};
pub use cycle::{CycleRow, CycleSettings, Landmark, Orbit, Start};
pub use defining::Defining;
pub use equilibrium::EquilibriumCurve;
pub use locus::{Locus, Seed};
pub use sample::{Sample, nearby};
pub use symmetry::in_symmetric_subspace;
