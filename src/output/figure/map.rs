//! A two-parameter diagram: regions filled by what is stable in them, curves by kind, and points.

use super::scale::Scale;
use super::scene::{Area, DASHED, DOTTED, Figure, Key, Line, Marker, Panel, Stroke, runs};
use super::style::{BLACK, BLUE, EMPTY_FILL, FILLS, GREEN, GREY, VERMILION};
use super::text::pretty_list;
use crate::geometry::Xy;
use crate::output::wording::present;
use crate::results::{Branch, BranchKind, Diagram, Region};

/// Light and wide, beneath the computed curves, so that a coincidence shows.
const OVERLAY_COLOURS: [&str; 3] = ["#dc9fc1", "#f0c05a", "#a0a0a0"];

/// The style and legend entry of the segment after row `k`.
fn style(diagram: &Diagram, branch: &Branch, k: usize) -> (Stroke, String) {
    let l1: f64 = branch.rows[k..=k + 1]
        .iter()
        .filter(|row| row.point.is_none())
        .filter_map(|row| row.extras.get(1))
        .filter(|l1| l1.is_finite())
        .sum();
    let (stroke, text) = match branch.kind {
        BranchKind::Fold => (Stroke::solid(BLACK, 1.4), "fold"),
        BranchKind::Transcritical => (Stroke::solid(BLUE, 1.4), "transcritical"),
        BranchKind::Pitchfork => (Stroke::solid(GREEN, 1.4), "pitchfork"),
        BranchKind::Hopf if l1 < 0.0 => (Stroke::solid(VERMILION, 1.4), "Hopf, supercritical"),
        BranchKind::Hopf if l1 > 0.0 => (Stroke::solid(VERMILION, 1.4).dashed(DASHED), "Hopf, subcritical"),
        BranchKind::Hopf => (Stroke::solid(VERMILION, 1.4).dashed(DOTTED), "Hopf, l₁ zero or undefined"),
        BranchKind::Kink => (Stroke::solid(BLACK, 1.4).dashed(DOTTED), "an equilibrium is on a kink or a jump"),
        BranchKind::Overlay => {
            let mut names: Vec<&str> = diagram.branches.iter().filter_map(|other| other.name.as_deref()).collect();
            names.dedup();
            let which = names.iter().position(|&name| Some(name) == branch.name.as_deref()).unwrap_or(0);
            (Stroke::solid(OVERLAY_COLOURS[which % OVERLAY_COLOURS.len()], 4.5), names[which])
        }
        _ => (Stroke::solid(GREY, 1.4).dashed(DOTTED), "an equilibrium leaves the domain"),
    };
    (stroke, text.to_owned())
}

/// What is stable in a region, which decides its fill.
fn stable_states(diagram: &Diagram, region: &Region) -> Vec<String> {
    let stable = region.states.iter().filter(|state| state.stable);
    let mut states: Vec<String> = stable
        .map(|state| {
            if state.interior { String::new() } else { present(&pretty_list(&state.present), diagram.variables.len()) }
        })
        .collect();
    states.sort();
    states
}

pub(super) fn figure(diagram: &Diagram) -> Figure {
    let [x, y] = [0, 1].map(|k| Scale::chosen(&diagram.vary[k].name, &diagram.plot, Some(diagram.vary[k].range), []));
    let (mut figure, mut panel) = (Figure::named("diagram"), Panel::new(x, y));
    let mut branches: Vec<(usize, &Branch)> = diagram.branches.iter().enumerate().collect();
    branches.sort_by_key(|(_, branch)| branch.kind != BranchKind::Overlay);
    for (index, branch) in branches {
        let points: Vec<Xy> = branch.rows.iter().map(|row| [row.values[0], row.values[1]]).collect();
        for line in runs(index, &points, |k| style(diagram, branch, k).0) {
            figure.explain(Key::Line(line.stroke), style(diagram, branch, line.source.map_or(0, |source| source.1)).1);
            panel.lines.push(line);
        }
    }
    panel.markers = diagram
        .points
        .iter()
        .enumerate()
        .map(|(index, point)| Marker::of_point(index, point, [0, 1].map(|k| point.parameters.numbers()[k])))
        .collect();
    figure.explain_points(&diagram.points);
    let mut kinds: Vec<Vec<String>> = diagram
        .regions
        .iter()
        .map(|region| stable_states(diagram, region))
        .filter(|states| !states.is_empty())
        .collect();
    kinds.sort_by_key(|states| (states.len(), states.clone()));
    kinds.dedup();
    let mut entries: Vec<(&'static str, String, Vec<&str>)> = Vec::new();
    for (index, region) in diagram.regions.iter().enumerate() {
        let states = stable_states(diagram, region);
        let fill = kinds.iter().position(|kind| *kind == states).map_or(EMPTY_FILL, |k| FILLS[k % FILLS.len()]);
        panel.areas.push(Area {
            rings: [&region.outline].into_iter().chain(&region.holes).cloned().collect(),
            fill,
            label: region.label.clone(),
            region: index,
        });
        let boundary: Vec<String> = states.into_iter().filter(|state| !state.is_empty()).collect();
        let text = if boundary.is_empty() {
            region.description.clone()
        } else {
            format!("{} ({})", region.description, boundary.join("; "))
        };
        match entries.iter_mut().find(|entry| entry.1 == text) {
            Some(entry) => entry.2.push(&region.label),
            None => entries.push((fill, text, vec![&region.label])),
        }
    }
    entries
        .into_iter()
        .for_each(|(fill, text, labels)| figure.explain(Key::Fill(fill), format!("{}: {text}", labels.join(", "))));
    figure.stack(vec![panel], 470.0);
    figure.add_details(6);
    // An overlay's chords are too coarse to enlarge, and would seem to part from the curve that it lies on.
    let is_computed = |line: &Line| line.source.is_some_and(|(k, _)| diagram.branches[k].kind != BranchKind::Overlay);
    figure.panels[1..].iter_mut().for_each(|detail| detail.lines.retain(is_computed));
    figure
}
