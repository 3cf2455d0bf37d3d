//! Families of limit cycles, by Gauss collocation on an adaptive mesh.
//!
//! With time scaled to [0, 1], a cycle solves u′ = T·f(u, p), u(0) = u(1) and a phase condition.

mod collocation;
mod ends;
mod family;
mod field;
mod finish;
mod floquet;
mod gauss;
mod mesh;
mod orbit;
mod row;
mod stages;
mod starts;

pub use orbit::Orbit;
pub use row::{CycleRow, CycleSettings, Landmark};
pub use starts::Start;
