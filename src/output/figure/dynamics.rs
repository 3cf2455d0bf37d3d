//! Time series, phase portraits and orbit diagrams.

use super::branches::{MAX_PANELS, panel_height};
use super::scale::Scale;
use super::scene::{DASHED, DOTTED, Figure, Key, Line, Marker, Panel, Shape, Stroke};
use super::style::{BLACK, BLUE, GREEN, GREY, ORANGE, SERIES, SKY, VERMILION, WHITE};
use super::text::{number, pretty};
use crate::geometry::Xy;
use crate::results::{Attractor, Diagram, Point, PointKind, Simulation, Sweep, Table};

const MAX_ORBITS: usize = 12;
/// Of a long chaotic run, a portrait shows this many points, so that it is not a blot.
const PORTRAIT_POINTS: usize = 12_000;

fn projected(table: &Table, columns: [usize; 2]) -> Vec<Xy> {
    table.rows().map(|row| columns.map(|column| row[column])).collect()
}

fn fitted_panel(names: [&str; 2], points: &[Xy]) -> Panel {
    let [x, y] = [0, 1].map(|axis| Scale::fitted(names[axis], points.iter().map(|point| point[axis]), false));
    Panel::new(x, y)
}

/// The pairs of columns to plot against each other: those of the first three variables that move.
fn planes(table: &Table) -> Vec<[usize; 2]> {
    let moves = |&column: &usize| table.rows().zip(table.rows().skip(1)).any(|(a, b)| a[column] != b[column]);
    match (1..table.columns().len()).filter(moves).take(3).collect::<Vec<_>>()[..] {
        [a, b, c] => vec![[a, b], [a, c], [b, c]],
        [a, b] => vec![[a, b]],
        _ => Vec::new(),
    }
}

/// A phase portrait of each marked or special cycle.
pub(super) fn orbits(diagram: &Diagram) -> Option<Figure> {
    let mut with_orbits: Vec<(&Point, &Table)> =
        diagram.points.iter().filter_map(|point| Some((point, point.orbit.as_ref()?))).collect();
    with_orbits.sort_by_key(|(point, _)| point.kind != PointKind::Mark);
    let mut figure = Figure::named("orbits");
    for (point, orbit) in with_orbits.into_iter().take(MAX_ORBITS) {
        let Some(&columns) = planes(orbit).first() else { continue };
        let (points, parameter) = (projected(orbit, columns), &diagram.vary[0].name);
        let period = point.period.map_or_else(String::new, |period| format!(", period {}", number(period, 5)));
        let title =
            format!("{}: {} = {}{period}", point.label, pretty(parameter), number(point.parameters.numbers()[0], 6));
        let (stroke, text) = match point.unstable {
            Some(0) => (Stroke::solid(GREEN, 1.4), "no unstable multiplier"),
            Some(_) => (Stroke::solid(GREEN, 1.2).dashed(DASHED), "unstable"),
            None => (Stroke::solid(GREY, 1.2), "stability not defined"),
        };
        figure.explain(Key::Line(stroke), text);
        let panel = fitted_panel(columns.map(|column| orbit.columns()[column].as_str()), &points);
        figure.panels.push(Panel {
            frame: Figure::cell(0.0, figure.panels.len()),
            title: Some(title),
            lines: vec![Line::new(points, stroke)],
            ..panel
        });
    }
    (!figure.panels.is_empty()).then_some(figure)
}

pub(super) fn time_series(run: &Simulation) -> Figure {
    let series = |(column, name): (usize, &String)| {
        let points = projected(&run.trajectory, [0, column]);
        let panel = Panel::new(
            Scale::linear("t", [0.0, run.time.max(f64::MIN_POSITIVE)]),
            Scale::fitted(name, points.iter().map(|point| point[1]), false),
        );
        Panel { lines: vec![Line::new(points, Stroke::solid(SERIES[column - 1], 0.9))], ..panel }
    };
    let panels: Vec<Panel> = run.trajectory.columns().iter().enumerate().skip(1).take(MAX_PANELS).map(series).collect();
    let (mut figure, height) = (Figure::named("time-series"), 0.8 * panel_height(panels.len()));
    figure.stack(panels, height);
    figure
}

fn portrait_panel(run: &Simulation, columns: [usize; 2]) -> Panel {
    let points = projected(&run.trajectory, columns);
    let mut panel = fitted_panel(columns.map(|column| run.trajectory.columns()[column].as_str()), &points);
    let settled = match (run.attractor, run.period) {
        (_, Some(period)) => run.trajectory.rows().rposition(|row| row[0] <= run.time - period).unwrap_or(0),
        (Attractor::Chaotic | Attractor::QuasiPeriodic, _) => {
            (points.len() / 2).max(points.len().saturating_sub(PORTRAIT_POINTS))
        }
        _ => 0,
    };
    let is_dense = run.period.is_none() && settled > 0;
    let transient = if is_dense { settled.min(PORTRAIT_POINTS / 20) } else { settled };
    panel.markers.extend(points.first().map(|&start| Marker::plain(start, Shape::Triangle, ORANGE)));
    panel.lines.push(Line::new(points[..points.len().min(transient + 1)].to_vec(), Stroke::solid(SKY, 0.6)));
    panel.lines.push(Line::new(points[settled..].to_vec(), Stroke::solid(BLUE, if is_dense { 0.35 } else { 1.4 })));
    panel
}

pub(super) fn phase_portrait(run: &Simulation) -> Option<Figure> {
    let mut figure = Figure::named("phase-portrait");
    let planes = if run.plane.is_some() { vec![[1, 2]] } else { planes(&run.trajectory) };
    let mut panels: Vec<Panel> = planes.iter().map(|&columns| portrait_panel(run, columns)).collect();
    let has_transient = panels.first()?.lines[0].points.len() > 1;
    if has_transient {
        figure.explain(Key::Line(Stroke::solid(SKY, 1.0)), "transient");
    }
    figure.explain(
        Key::Line(Stroke::solid(BLUE, 1.4)),
        if has_transient { format!("{} attractor", run.attractor.name()) } else { "trajectory".to_owned() },
    );
    if let Some(plane) = &run.plane {
        (panels[0].x.range, panels[0].y.range) = plane.window.into();
        for (k, stroke) in [Stroke::solid(VERMILION, 1.2).dashed(DASHED), Stroke::solid(GREEN, 1.6).dashed(DOTTED)]
            .into_iter()
            .enumerate()
        {
            panels[0].lines.extend(plane.nullclines[k].iter().map(|curve| Line::new(curve.clone(), stroke)));
            figure.explain(Key::Line(stroke), format!("{} nullcline", pretty(&run.trajectory.columns()[1 + k])));
        }
        for &(at, is_stable) in &plane.equilibria {
            let (fill, text) = if is_stable { (BLACK, "stable equilibrium") } else { (WHITE, "other equilibrium") };
            panels[0].markers.push(Marker::plain(at, Shape::Circle, fill));
            figure.explain(Key::Marker(Shape::Circle, fill), text);
        }
    }
    figure.explain(Key::Marker(Shape::Triangle, ORANGE), "start");
    let others = panels.split_off(1);
    figure.stack(panels, if others.is_empty() { 440.0 } else { 360.0 });
    let top = figure.bottom() - 16.0;
    figure
        .panels
        .extend(others.into_iter().enumerate().map(|(k, panel)| Panel { frame: Figure::cell(top, k), ..panel }));
    Some(figure)
}

pub(super) fn sweep(sweep: &Sweep) -> Figure {
    let x = Scale::linear(&sweep.vary.name, sweep.vary.range);
    let peaks = |(k, name): (usize, &String)| {
        let dots: Vec<Xy> = sweep
            .samples
            .iter()
            .flat_map(|sample| sample.peaks.get(k).into_iter().flatten().map(|&peak| [sample.parameter, peak]))
            .collect();
        let y = Scale {
            label: format!("peaks of {}", pretty(name)),
            ..Scale::fitted(name, dots.iter().map(|dot| dot[1]), false)
        };
        Panel { dots, ..Panel::new(x.clone(), y) }
    };
    let mut panels: Vec<Panel> = sweep.variables.iter().enumerate().take(MAX_PANELS - 1).map(peaks).collect();
    let exponents: Vec<Xy> =
        sweep.samples.iter().map(|sample| [sample.parameter, sample.lyapunov.unwrap_or(f64::NAN)]).collect();
    let y = Scale {
        label: "largest exponent".to_owned(),
        ..Scale::fitted("", exponents.iter().map(|point| point[1]).chain([0.0]), false)
    };
    let zero = Line::new(x.range.map(|end| [end, 0.0]).to_vec(), Stroke::solid(GREY, 0.6));
    panels.push(Panel { lines: vec![zero, Line::new(exponents, Stroke::solid(VERMILION, 1.0))], ..Panel::new(x, y) });
    let (mut figure, height) = (Figure::named("diagram"), panel_height(panels.len()));
    figure.stack(panels, height);
    figure
}
