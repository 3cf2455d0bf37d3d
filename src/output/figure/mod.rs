//! Pictures. Each is built as a scene in the data's own units, which is drawn as SVG and which the
//! report redraws when it zooms.

mod branches;
mod details;
mod draw;
mod dynamics;
mod export;
mod font;
mod labels;
mod map;
mod scale;
mod scene;
mod style;
mod text;

pub use export::Format;
pub use scene::{Figure, Panel};
pub use text::escape;

use crate::results::{Analysis, Outcome, Results};

/// The pictures of one analysis.
pub fn of(results: &Results, analysis: &Analysis) -> Vec<Figure> {
    let mut figures = match &analysis.outcome {
        Outcome::Equilibria(_) => Vec::new(),
        Outcome::Diagram(diagram) if diagram.vary.len() == 2 => vec![map::figure(diagram)],
        Outcome::Diagram(diagram) => [branches::figure(diagram)].into_iter().chain(dynamics::orbits(diagram)).collect(),
        Outcome::Simulation(run) => {
            [dynamics::time_series(run)].into_iter().chain(dynamics::phase_portrait(run)).collect()
        }
        Outcome::Sweep(sweep) => vec![dynamics::sweep(sweep)],
    };
    for figure in &mut figures {
        figure.title = results.title.iter().chain([&analysis.name]).map(String::as_str).collect::<Vec<_>>().join(": ");
        figure.parameters = text::assignments(&analysis.parameters);
        figure.is_incomplete = !analysis.complete;
    }
    figures
}
