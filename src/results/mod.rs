//! What an analysis finds. These types serialise to `results.json` and hold the rows of its CSV files.

mod diagram;
mod dynamics;
mod equilibria;
mod values;

pub use crate::continuation::End;
pub(crate) use diagram::Plot;
pub use diagram::{Axis, Branch, BranchKind, Diagram, Point, PointKind, Region, RegionState, Row};
pub use dynamics::{Attractor, Simulation, Sweep};
pub(crate) use dynamics::{PhasePlane, SweepSample};
pub use equilibria::{BoundaryCycle, DelayVerdict, Equilibria, Equilibrium, Persistence};
pub use values::{Named, Table};

use serde::Serialize;

/// The version of the layout of `results.json`.
pub(crate) const FORMAT: u32 = 1;

/// The results of a spec.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Results {
    pub(crate) format: u32,
    /// The spec's title.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub title: Option<String>,
    /// The right-hand side of each variable.
    pub equations: Named<String>,
    /// The named expressions and functions.
    pub definitions: Named<String>,
    /// In the order of the spec.
    pub analyses: Vec<Analysis>,
}

/// One block of a spec, computed.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Analysis {
    /// The block's name, which is also its folder.
    pub name: String,
    /// False if something is known to be missing. `warnings` then says what.
    pub complete: bool,
    /// What is missing or uncertain, and what to try.
    pub warnings: Vec<String>,
    /// What was assumed, such as a conserved total.
    pub notes: Vec<String>,
    /// The parameters that were held fixed.
    pub parameters: Named<f64>,
    /// What was found.
    #[serde(flatten)]
    pub outcome: Outcome,
}

/// The findings of each kind of analysis.
#[derive(Debug, Clone, Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
#[non_exhaustive]
pub enum Outcome {
    /// Of `[[equilibria]]`.
    Equilibria(Equilibria),
    /// Of `[[diagram]]`.
    Diagram(Diagram),
    /// Of `[[simulation]]`.
    Simulation(Simulation),
    /// Of `[[sweep]]`.
    Sweep(Sweep),
}

impl Analysis {
    /// The diagram, if this analysis is one.
    pub fn diagram(&self) -> Option<&Diagram> {
        match &self.outcome {
            Outcome::Diagram(diagram) => Some(diagram),
            _ => None,
        }
    }
}

/// A number to `digits` significant digits, without trailing zeros.
pub(crate) fn significant(value: f64, digits: usize) -> String {
    let scientific = format!("{value:.*e}", digits.max(1) - 1);
    let rounded = scientific.parse::<f64>().unwrap_or(value) + 0.0;
    if rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs()) { format!("{rounded}") } else { format!("{rounded:e}") }
}

/// Such as "1 branch" or "2 branches".
pub(crate) fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}
