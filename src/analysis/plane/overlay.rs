//! The user's own formula, traced where it is zero and compared with the computed curves.

use crate::analysis::Context;
use crate::analysis::assemble::{Assembly, branch_file};
use crate::analysis::zeros::{Zeros, zero_curves};
use crate::expr::{Equations, Evaluator, Id};
use crate::geometry::{Xy, distance, distance_to_segment};
use crate::results::{Branch, BranchKind, Row};
use std::sync::Arc;

/// A row this near the formula's zeros, in the unit square, lies on them.
const COINCIDES: f64 = 1e-8;
/// A shorter stretch in common is a tangency, unless it is most of the curve.
const COINCIDING_LENGTH: f64 = 0.02;

/// The points of a computed curve at which the formula vanishes, if they make up a stretch of it.
fn common_points(formula: &mut Evaluator<f64>, equations: &Equations, scales: Xy, curve: &Branch) -> Vec<Xy> {
    let mut lies_on = |row: &Row| {
        let mut outputs = formula.evaluate(&row.values[..2]).outputs();
        let value = outputs.next().map_or(f64::NAN, |value| value.abs());
        value
            <= COINCIDES
                * equations
                    .pattern
                    .iter()
                    .zip(outputs)
                    .map(|(&(_, column), slope)| (slope * scales[column]).abs())
                    .sum::<f64>()
    };
    let points: Vec<(Xy, bool)> =
        curve.rows.iter().map(|row| ([0, 1].map(|k| row.values[k] / scales[k]), lies_on(row))).collect();
    let length = |only_common: bool| {
        points
            .windows(2)
            .filter(|pair| !only_common || pair[0].1 && pair[1].1)
            .map(|pair| distance(pair[0].0, pair[1].0))
            .sum::<f64>()
    };
    let is_stretch = length(true) > COINCIDING_LENGTH.min(0.9 * length(false));
    points.iter().filter(|point| is_stretch && point.1).map(|point| point.0).collect()
}

pub(super) struct Overlay<'a> {
    name: &'a str,
    equations: Arc<Equations>,
    found: Zeros,
}

pub(super) fn trace<'a>(context: &Context, name: &'a str, formula: Id) -> Overlay<'a> {
    let (parameters, mut graph) = (context.system.parameters(), context.system.problem.graph.clone());
    let formula = graph.substitute(&[formula], context.fixed.iter().copied());
    let equations = Equations::compile(&mut graph, &formula, &[parameters[0].input, parameters[1].input], &[]);
    Overlay { name, equations, found: zero_curves(&graph, formula[0], parameters) }
}

pub(super) fn add(context: &mut Context, assembly: &mut Assembly, Overlay { name, equations, found }: Overlay) {
    let parameters = context.system.parameters();
    let scales = [parameters[0].scale, parameters[1].scale];
    let mut evaluator = Evaluator::new(&equations.linearization);
    let computed = assembly.branches.iter().enumerate().filter(|(_, curve)| curve.kind != BranchKind::Overlay);
    let common: Vec<(usize, Vec<Xy>)> =
        computed.map(|(index, curve)| (index, common_points(&mut evaluator, &equations, scales, curve))).collect();
    if found.curves.is_empty() {
        let reason = if found.has_singular_part {
            "its formula vanishes without changing sign; leave out any square"
        } else {
            "its formula is nowhere zero in the rectangle"
        };
        context.remarks.doubt(format!("the overlay \"{name}\" is not drawn: {reason}"));
    }
    for (points, ends) in found.curves {
        let line: Vec<Xy> = points.iter().map(|point| [0, 1].map(|k| point[k] / scales[k])).collect();
        let is_on_line =
            |point: &&Xy| line.windows(2).any(|pair| distance_to_segment(**point, pair[0], pair[1]) < 2e-4);
        let coinciding =
            common.iter().filter(|(_, points)| 10 * points.iter().filter(is_on_line).count() > points.len());
        assembly.branches.push(Branch {
            name: Some(name.to_owned()),
            coincides_with: Some(coinciding.map(|&(index, _)| branch_file(context.name, index)).collect()),
            columns: parameters.iter().map(|parameter| parameter.name.clone()).collect(),
            rows: points
                .iter()
                .map(|point| Row {
                    values: point.to_vec(),
                    unstable: None,
                    point: None,
                    spectrum: Vec::new(),
                    extras: Vec::new(),
                })
                .collect(),
            ..Assembly::new_branch(context, BranchKind::Overlay, context.system.faces.len() - 1, ends)
        });
    }
}
