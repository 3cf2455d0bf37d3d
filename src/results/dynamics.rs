//! Trajectories and orbit diagrams.

use super::diagram::named_kinds;
use super::{Axis, Named, Table};
use serde::{Serialize, Serializer};

named_kinds! {
    /// What a trajectory settles on.
    Attractor {
        Equilibrium = "equilibrium",
        Periodic = "periodic",
        QuasiPeriodic = "quasi-periodic",
        Chaotic = "chaotic",
        Unbounded = "unbounded",
        Undecided = "undecided",
    }
}

/// One trajectory.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Simulation {
    /// The CSV file of `trajectory`, relative to `results.json`.
    pub file: String,
    /// The time reached, which is earlier than asked for if the solution blew up.
    pub time: f64,
    /// The state at that time.
    #[serde(rename = "final")]
    pub final_state: Named<f64>,
    /// What the trajectory settles on.
    pub attractor: Attractor,
    /// The period, if it is periodic.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub period: Option<f64>,
    /// The Lyapunov exponents, largest first.
    pub lyapunov: Vec<f64>,
    /// Why the attractor is undecided and what to try, or when the solution blew up.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    /// Time, then the variables.
    #[serde(skip)]
    pub trajectory: Table,
    #[serde(skip)]
    pub(crate) plane: Option<PhasePlane>,
}

/// The background of a two-variable phase portrait.
#[derive(Debug, Clone, Default)]
pub(crate) struct PhasePlane {
    pub window: [[f64; 2]; 2],
    /// For each variable, the curves on which it stands still.
    pub nullclines: [Vec<Vec<[f64; 2]>>; 2],
    /// Each with whether it is stable.
    pub equilibria: Vec<([f64; 2], bool)>,
}

/// The attractor's peaks against a parameter.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Sweep {
    /// Its CSV file, relative to `results.json`.
    pub file: String,
    /// The varied parameter.
    pub vary: Axis,
    #[serde(skip)]
    pub(crate) variables: Vec<String>,
    #[serde(skip)]
    pub(crate) samples: Vec<SweepSample>,
}

#[derive(Debug, Clone)]
pub(crate) struct SweepSample {
    pub parameter: f64,
    pub attractor: Attractor,
    pub lyapunov: Option<f64>,
    /// For each variable its distinct local maxima, or its last value if it has none.
    pub peaks: Vec<Vec<f64>>,
}
