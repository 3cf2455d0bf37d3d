//! Branches, special points and regions.

use super::{End, Named, Table};
use num_complex::Complex64;
use serde::{Serialize, Serializer};

/// A bifurcation diagram in one or two parameters.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Diagram {
    /// The varied parameters, horizontal axis first.
    pub vary: Vec<Axis>,
    /// Whether intervals covered the whole domain in the search for equilibrium branches.
    pub exhaustive: bool,
    /// Every branch or curve, once.
    pub branches: Vec<Branch>,
    /// Every special point, once.
    pub points: Vec<Point>,
    /// With two parameters, the faces into which the curves cut the rectangle.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub regions: Vec<Region>,
    #[serde(skip)]
    pub(crate) variables: Vec<String>,
    #[serde(skip)]
    pub(crate) plot: Plot,
}

/// A varied parameter.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Axis {
    /// The parameter's name.
    pub name: String,
    /// Its lowest and highest value.
    pub range: [f64; 2],
}

/// The user's choices for a diagram's picture.
#[derive(Debug, Clone, Default)]
pub(crate) struct Plot {
    pub variables: Option<Vec<String>>,
    pub ranges: Named<[f64; 2]>,
    pub log: Vec<String>,
}

/// Declares an enum whose variants have fixed names in the output.
macro_rules! named_kinds {
    ($(#[$doc:meta])* $type:ident { $($variant:ident = $name:literal,)* }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum $type {
            $(#[doc = concat!("`", $name, "`")] $variant,)*
        }

        impl $type {
            /// Every kind.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name in `results.json`.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }

        impl Serialize for $type {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str(self.name())
            }
        }
    };
}
pub(super) use named_kinds;

named_kinds! {
    /// What the points of a branch are.
    BranchKind {
        Equilibrium = "equilibrium",
        Cycle = "cycle",
        Fold = "fold",
        Transcritical = "transcritical",
        Pitchfork = "pitchfork",
        Hopf = "hopf",
        DomainEdge = "domain-edge",
        Overlay = "overlay",
        Kink = "kink",
    }
}

impl BranchKind {
    /// Whether it bounds regions although no eigenvalue is critical on it.
    pub(crate) fn is_border(self) -> bool {
        matches!(self, Self::DomainEdge | Self::Kink)
    }
}

named_kinds! {
    /// What happens at a special point.
    PointKind {
        Fold = "fold",
        Transcritical = "transcritical",
        Pitchfork = "pitchfork",
        Hopf = "hopf",
        CycleFold = "cycle-fold",
        PeriodDoubling = "period-doubling",
        Torus = "torus",
        CycleBranchPoint = "cycle-branch-point",
        Homoclinic = "homoclinic",
        Heteroclinic = "heteroclinic",
        Snic = "snic",
        Cusp = "cusp",
        BogdanovTakens = "bogdanov-takens",
        GeneralizedHopf = "generalized-hopf",
        ZeroHopf = "zero-hopf",
        DoubleHopf = "double-hopf",
        Crossing = "crossing",
        Degenerate = "degenerate",
        Mark = "mark",
    }
}

impl PointKind {
    /// The letters of its labels.
    pub(crate) fn prefix(self) -> &'static str {
        match self {
            Self::Fold => "F",
            Self::Transcritical => "TC",
            Self::Pitchfork => "PF",
            Self::Hopf => "H",
            Self::CycleFold => "CF",
            Self::PeriodDoubling => "PD",
            Self::Torus => "TR",
            Self::CycleBranchPoint => "CB",
            Self::Homoclinic => "HOM",
            Self::Heteroclinic => "HET",
            Self::Snic => "SNIC",
            Self::Cusp => "CP",
            Self::BogdanovTakens => "BT",
            Self::GeneralizedHopf => "GH",
            Self::ZeroHopf => "ZH",
            Self::DoubleHopf => "HH",
            Self::Crossing => "X",
            Self::Degenerate => "D",
            Self::Mark => "M",
        }
    }

    pub(crate) fn is_of_cycles(self) -> bool {
        (Self::CycleFold..=Self::Snic).contains(&self)
    }
}

/// One smooth curve of solutions.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Branch {
    /// What its points are.
    pub kind: BranchKind,
    /// Its CSV file, relative to `results.json`.
    pub file: String,
    /// Why it stops at its first and at its last row.
    pub ends: [End; 2],
    /// The variables that are exactly zero all along it.
    pub absent: Vec<String>,
    /// An overlay's name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// For an overlay: the computed curves that lie on it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub coincides_with: Option<Vec<String>>,
    /// The names of each row's `values`.
    #[serde(skip)]
    pub columns: Vec<String>,
    /// Its points in order.
    #[serde(skip)]
    pub rows: Vec<Row>,
    /// The names of each row's `extras`.
    #[serde(skip)]
    pub(crate) extra_columns: Vec<String>,
}

/// One solution on a branch.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Row {
    /// The varied parameters, then the state; for a cycle its period and each variable's extremes.
    pub values: Vec<f64>,
    /// How many eigenvalues or multipliers are unstable, where that is known.
    pub unstable: Option<usize>,
    /// The index of its special point in the diagram's `points`.
    pub point: Option<usize>,
    /// The leading eigenvalues, or a cycle's multipliers.
    pub spectrum: Vec<Complex64>,
    pub(crate) extras: Vec<f64>,
}

/// A threshold, or a marked solution. Only the fields that apply to its kind are set.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Point {
    /// What happens here.
    pub kind: PointKind,
    /// Such as `H1`.
    pub label: String,
    /// The varied parameters.
    pub parameters: Named<f64>,
    /// The equilibrium, or one state on the cycle.
    #[serde(skip_serializing_if = "Named::is_empty")]
    pub state: Named<f64>,
    /// The frequency of the critical pair.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub omega: Option<f64>,
    /// The first Lyapunov coefficient. Negative means supercritical.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub l1: Option<f64>,
    /// d Re λ / d parameter.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub transversality: Option<f64>,
    /// The cycle's period.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub period: Option<f64>,
    /// The cycle's Floquet multipliers, largest first, with the trivial one.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub multipliers: Vec<Complex64>,
    /// The equilibrium's leading eigenvalues.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub eigenvalues: Vec<Complex64>,
    /// How many eigenvalues or multipliers are unstable, not counting the critical ones.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unstable: Option<usize>,
    /// Normal-form coefficients other than `l1`.
    #[serde(skip_serializing_if = "Named::is_empty")]
    pub coefficients: Named<f64>,
    /// On a cycle, the mean growth rate of each absent species.
    #[serde(skip_serializing_if = "Named::is_empty")]
    pub invasion_rates: Named<f64>,
    /// Such as "supercritical", or what is degenerate.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    /// For each varied parameter, an interval that provably holds the true value.
    #[serde(skip_serializing_if = "Named::is_empty")]
    pub enclosure: Named<[f64; 2]>,
    /// Why a point of a kind that can be proved has no enclosure.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unproved: Option<String>,
    /// The varied parameters in multiple precision, if that was asked for.
    #[serde(skip_serializing_if = "Named::is_empty")]
    pub digits: Named<String>,
    /// The CSV file of `orbit`, relative to `results.json`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    /// One period of the cycle: time, then the variables.
    #[serde(skip)]
    pub orbit: Option<Table>,
}

impl Point {
    pub(crate) fn new(kind: PointKind) -> Self {
        Self {
            kind,
            label: String::new(),
            parameters: Named::default(),
            state: Named::default(),
            omega: None,
            l1: None,
            transversality: None,
            period: None,
            multipliers: Vec::new(),
            eigenvalues: Vec::new(),
            unstable: None,
            coefficients: Named::default(),
            invasion_rates: Named::default(),
            description: None,
            enclosure: Named::default(),
            unproved: None,
            digits: Named::default(),
            file: None,
            orbit: None,
        }
    }

    pub(crate) fn described(kind: PointKind, description: impl Into<String>) -> Self {
        Self { description: Some(description.into()), ..Self::new(kind) }
    }
}

/// A part of the parameter plane in which no equilibrium appears, vanishes or changes stability.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Region {
    /// A Roman numeral.
    pub label: String,
    /// A polygon of (horizontal, vertical) parameter values.
    pub outline: Vec<[f64; 2]>,
    /// The polygons cut out of it.
    pub holes: Vec<Vec<[f64; 2]>>,
    /// Parameters well inside it.
    pub sample: Named<f64>,
    /// How many equilibria lie in the closed domain.
    pub equilibria: usize,
    /// How many lie strictly inside it.
    pub interior: usize,
    /// How many are stable.
    pub stable: usize,
    /// The counts in words.
    pub description: String,
    /// The equilibria at `sample`.
    pub states: Vec<RegionState>,
}

/// An equilibrium at a region's sample point.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct RegionState {
    /// Its state.
    pub state: Named<f64>,
    /// How many eigenvalues have a positive real part, where the Jacobian exists.
    pub unstable: Option<usize>,
    /// Whether all have a negative real part.
    pub stable: bool,
    /// Whether it lies strictly inside the domain.
    pub interior: bool,
    /// The variables that are not zero.
    pub present: Vec<String>,
}
