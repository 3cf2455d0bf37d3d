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
mod stages;
mod starts;

pub use ends::Landmark;
pub use family::{CycleRow, CycleSettings};
pub use orbit::Orbit;
pub use starts::Start;
