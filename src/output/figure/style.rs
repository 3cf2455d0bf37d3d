//! Colours that colour-blind readers can tell apart (Okabe and Ito; Tol's light scheme), and marker shapes.

use super::scene::Shape;
use crate::results::PointKind;

pub const BLACK: &str = "#000000";
pub const GREY: &str = "#777777";
pub const WHITE: &str = "#ffffff";
pub const BLUE: &str = "#0072b2";
pub const SKY: &str = "#56b4e9";
pub const GREEN: &str = "#009e73";
pub const ORANGE: &str = "#e69f00";
pub const VERMILION: &str = "#d55e00";
pub const PURPLE: &str = "#cc79a7";

pub const SERIES: [&str; 7] = [BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK];
pub const FILLS: [&str; 8] = ["#bbdcf2", "#f6eeb6", "#b9e4d7", "#ffd5dd", "#f6c9b4", "#dde6a0", "#d5cdf0", "#d9f4ff"];
pub const EMPTY_FILL: &str = "#f0f0f0";

/// Shape and fill. Points of cycles are hollow, except for the ends of infinite period.
pub fn marker(kind: PointKind) -> (Shape, &'static str) {
    match kind {
        PointKind::Fold => (Shape::Circle, BLACK),
        PointKind::Transcritical => (Shape::Square, BLACK),
        PointKind::Pitchfork => (Shape::Diamond, BLACK),
        PointKind::Hopf => (Shape::Circle, VERMILION),
        PointKind::CycleFold => (Shape::Circle, WHITE),
        PointKind::PeriodDoubling => (Shape::Triangle, WHITE),
        PointKind::Torus => (Shape::Diamond, WHITE),
        PointKind::CycleBranchPoint => (Shape::Square, WHITE),
        PointKind::Homoclinic | PointKind::Heteroclinic | PointKind::Snic => (Shape::Triangle, GREEN),
        PointKind::Cusp => (Shape::Triangle, BLACK),
        PointKind::BogdanovTakens => (Shape::Circle, ORANGE),
        PointKind::GeneralizedHopf => (Shape::Diamond, VERMILION),
        PointKind::ZeroHopf => (Shape::Square, ORANGE),
        PointKind::DoubleHopf => (Shape::Square, VERMILION),
        PointKind::Crossing => (Shape::Dot, WHITE),
        PointKind::Degenerate => (Shape::Diamond, ORANGE),
        PointKind::Mark => (Shape::Dot, GREY),
    }
}

pub fn caption(kind: PointKind) -> &'static str {
    match kind {
        PointKind::Hopf => "Hopf",
        PointKind::CycleFold => "fold of cycles",
        PointKind::PeriodDoubling => "period doubling",
        PointKind::CycleBranchPoint => "branch point of cycles",
        PointKind::Snic => "saddle-node on a cycle",
        PointKind::BogdanovTakens => "Bogdanov-Takens",
        PointKind::GeneralizedHopf => "generalized Hopf",
        PointKind::ZeroHopf => "zero-Hopf",
        PointKind::DoubleHopf => "double Hopf",
        other => other.name(),
    }
}
