//! A one-parameter diagram: one panel for each variable, and one for the period of cycles.

use super::scale::Scale;
use super::scene::{DASHED, DOTTED, Figure, Key, Marker, Panel, Stroke, runs};
use super::style::{BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION};
use super::text::pretty_list;
use crate::geometry::Xy;
use crate::output::wording::present;
use crate::results::{Branch, BranchKind, Diagram, Row};

/// Of a larger model, the first few variables are drawn.
pub(super) const MAX_PANELS: usize = 4;
const FACE_COLOURS: [&str; 5] = [BLUE, ORANGE, SKY, VERMILION, BLACK];

pub(super) fn panel_height(count: usize) -> f64 {
    [330.0, 220.0, 170.0].get(count.max(1) - 1).copied().unwrap_or(140.0)
}

/// A colour and a legend entry for each branch, by which variables are present on it.
fn colours(diagram: &Diagram) -> Vec<(&'static str, String)> {
    let mut faces: Vec<&Vec<String>> = diagram
        .branches
        .iter()
        .filter(|branch| branch.kind == BranchKind::Equilibrium)
        .map(|branch| &branch.absent)
        .collect();
    faces.dedup();
    faces.sort_by_key(|absent| absent.len());
    let colour = |branch: &Branch| {
        let names: Vec<String> =
            diagram.variables.iter().filter(|name| !branch.absent.contains(name)).cloned().collect();
        let who = present(&pretty_list(&names), diagram.variables.len());
        match (branch.kind, faces.iter().position(|&absent| *absent == branch.absent)) {
            (BranchKind::Cycle, _) if branch.absent.is_empty() => (GREEN, "cycles (min, max)".to_owned()),
            (BranchKind::Cycle, _) => (PURPLE, "cycles with a variable absent".to_owned()),
            _ if faces.len() == 1 => (BLUE, "equilibria".to_owned()),
            _ if names.is_empty() => (GREY, "origin".to_owned()),
            (_, Some(k)) if k < FACE_COLOURS.len() => (FACE_COLOURS[k], who),
            _ => (GREY, "fewer present".to_owned()),
        }
    };
    diagram.branches.iter().map(colour).collect()
}

fn stroke(colour: &'static str, unstable: Option<usize>) -> Stroke {
    match unstable {
        Some(0) => Stroke::solid(colour, 2.0),
        Some(_) => Stroke { is_opaque: true, ..Stroke::solid(colour, 1.3).dashed(DASHED) },
        None => Stroke { is_opaque: true, ..Stroke::solid(colour, 1.3).dashed(DOTTED) },
    }
}

/// A special point's own count leaves out its critical roots, so its neighbour speaks for the segment.
fn segment_stability(rows: &[Row], k: usize) -> Option<usize> {
    if rows[k].point.is_some() {
        rows[k + 1].unstable
    } else {
        rows[k].unstable.or(rows[k + 1].unstable.filter(|_| k == 0))
    }
}

fn panel(diagram: &Diagram, name: &str, colours: &[(&'static str, String)]) -> Panel {
    let (mut lines, mut markers) = (Vec::new(), Vec::<Marker>::new());
    for (index, branch) in diagram.branches.iter().enumerate() {
        let wanted = if branch.kind == BranchKind::Cycle && name != "period" {
            vec![format!("{name}_max"), format!("{name}_min")]
        } else {
            vec![name.to_owned()]
        };
        for column in
            wanted.iter().filter_map(|wanted| branch.columns.iter().skip(1).position(|column| column == wanted))
        {
            let points: Vec<Xy> = branch.rows.iter().map(|row| [row.values[0], row.values[1 + column]]).collect();
            lines.extend(runs(index, &points, |k| stroke(colours[index].0, segment_stability(&branch.rows, k))));
            for (point, &at) in branch.rows.iter().zip(&points).filter_map(|(row, at)| Some((row.point?, at))) {
                let is_labelled = markers.iter().any(|marker| marker.point == Some(point));
                let marker = Marker::of_point(point, &diagram.points[point], at);
                if !markers.iter().any(|other| other.point == marker.point && other.at == at) {
                    markers.push(Marker { label: marker.label.filter(|_| !is_labelled), ..marker });
                }
            }
        }
    }
    lines.sort_by_key(|line| line.stroke.dash.is_none());
    let values = || lines.iter().flat_map(|line| &line.points).map(|point| point[1]);
    let mut y = Scale::chosen(name, &diagram.plot, None, values());
    if name == "period"
        && diagram.plot.ranges.get(name).is_none()
        && values().fold(0.0, f64::max) > 8.0 * values().fold(f64::INFINITY, f64::min)
    {
        y = Scale::fitted(name, values(), true);
    }
    Panel {
        lines,
        markers,
        ..Panel::new(Scale::chosen(&diagram.vary[0].name, &diagram.plot, Some(diagram.vary[0].range), []), y)
    }
}

pub(super) fn figure(diagram: &Diagram) -> Figure {
    let has_cycles = diagram.branches.iter().any(|branch| branch.kind == BranchKind::Cycle);
    let default_names =
        || diagram.variables.iter().take(MAX_PANELS).cloned().chain(has_cycles.then(|| "period".to_owned())).collect();
    let (names, colours) = (diagram.plot.variables.clone().unwrap_or_else(default_names), colours(diagram));
    let mut figure = Figure::named("diagram");
    figure.stack(names.iter().map(|name| panel(diagram, name, &colours)).collect(), panel_height(names.len()));
    figure.add_details(2);
    figure.explain(Key::Line(stroke(BLACK, Some(0))), "stable");
    figure.explain(Key::Line(stroke(BLACK, Some(1))), "unstable");
    if figure.panels.iter().flat_map(|panel| &panel.lines).any(|line| line.stroke.dash == Some(DOTTED)) {
        figure.explain(Key::Line(stroke(BLACK, None)), "stability unknown");
    }
    colours.into_iter().rev().for_each(|(colour, text)| figure.explain(Key::Line(Stroke::solid(colour, 5.0)), text));
    figure.explain_points(&diagram.points);
    figure
}
