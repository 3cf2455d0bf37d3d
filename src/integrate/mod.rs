//! Time stepping on diffsol, for ordinary and delay equations, with their Lyapunov exponents.

mod attractor;
mod dense;
mod flow;
mod solver;
mod tangent;

pub use attractor::Tail;
pub use flow::{Flow, Plan, Stop};
