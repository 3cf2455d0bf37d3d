//! Points where curves of different equilibria cross in the plane, by Newton on both curves at once.

use super::curve_set::{Curve, project};
use super::to_unit;
use crate::curves::{Catalog, Sample};
use crate::geometry::{Xy, distance, meeting, overlapping_pairs};
use crate::model::System;
use crate::results::{Point, PointKind};
use rayon::prelude::*;

/// Curves that meet at a smaller angle touch, or coincide as mirror images do.
const SMALLEST_ANGLE: f64 = 2e-5;
/// Equilibria nearer than this are one, and the point is a bifurcation of its own.
const SAME_EQUILIBRIUM: f64 = 1e-4;

/// The line along which a row moves in the unit square, for one unit of its direction.
fn heading(system: &System, row: &Sample) -> [Xy; 2] {
    let ahead: Vec<f64> = row.z.iter().zip(&row.direction).map(|(z, direction)| z + direction).collect();
    [to_unit(system, &row.z), to_unit(system, &ahead)]
}

fn are_transverse(lines: [[Xy; 2]; 2]) -> bool {
    let [a, b] = lines.map(|[from, to]| [0, 1].map(|k| (to[k] - from[k]) / distance(from, to)));
    (a[0] * b[1] - a[1] * b[0]).abs() > SMALLEST_ANGLE
}

fn refine(catalog: &Catalog, curves: [&Curve; 2], mut rows: [Sample; 2]) -> Option<[Sample; 2]> {
    let system = catalog.system;
    for _ in 0..12 {
        are_transverse(rows.each_ref().map(|row| heading(system, row))).then_some(())?;
        rows = [project(catalog, curves[0].defining, &rows[0])?, project(catalog, curves[1].defining, &rows[1])?];
        let lines = rows.each_ref().map(|row| heading(system, row));
        if distance(lines[0][0], lines[1][0]) < 1e-14 {
            break;
        }
        for (row, step) in rows.iter_mut().zip(meeting(lines[0], lines[1])) {
            (step.abs() < 0.05).then_some(())?;
            row.z.iter_mut().zip(&row.direction).for_each(|(z, direction)| *z += step * direction);
        }
    }
    let lines = rows.each_ref().map(|row| heading(system, row));
    let is_crossing = distance(lines[0][0], lines[1][0]) < 1e-11
        && are_transverse(lines)
        && system.distance(&rows[0].z, &rows[1].z) > SAME_EQUILIBRIUM;
    (is_crossing && rows.iter().all(|row| system.holds(&row.z))).then_some(rows)
}

/// Inserts `row` into the step, at or near step `near`, that it lies in.
fn insert(system: &System, rows: &mut Vec<Sample>, near: &[f64], row: Sample) {
    let detour = |k: &usize| {
        system.distance(&rows[*k].z, &row.z) + system.distance(&row.z, &rows[k + 1].z)
            - system.distance(&rows[*k].z, &rows[k + 1].z)
    };
    let candidates = (0..rows.len() - 1).filter(|&k| system.distance(&rows[k].z, near) < 0.2);
    if let Some(k) = candidates
        .min_by(|a, b| detour(a).total_cmp(&detour(b)))
        .filter(|&k| rows[k..=k + 1].iter().all(|other| system.distance(&other.z, &row.z) > 1e-9))
    {
        rows.insert(k + 1, row);
    }
}

/// Adds a row to both curves at each crossing.
pub(super) fn mark(catalog: &Catalog, curves: &mut [Curve]) {
    let system = catalog.system;
    let counted = curves.iter().enumerate().filter(|(_, curve)| !curve.kind.is_border());
    let steps: Vec<(usize, usize)> =
        counted.flat_map(|(c, curve)| (1..curve.trace.rows.len()).map(move |k| (c, k - 1))).collect();
    let chords: Vec<[Xy; 2]> =
        steps.iter().map(|&(c, k)| [k, k + 1].map(|row| to_unit(system, &curves[c].trace.rows[row].z))).collect();
    let locate = |&(i, j): &(usize, usize)| {
        let shares = Some(meeting(chords[i], chords[j]))
            .filter(|shares| shares.iter().all(|share| (0.0..=1.0).contains(share)))?;
        let rows = [(i, shares[0]), (j, shares[1])].map(|(step, share)| {
            let (rows, k) = (&curves[steps[step].0].trace.rows, steps[step].1);
            rows[k].towards(&rows[k + 1], system, share)
        });
        (system.distance(&rows[0].z, &rows[1].z) > SAME_EQUILIBRIUM).then_some(())?;
        Some(([steps[i].0, steps[j].0], refine(catalog, [i, j].map(|step| &curves[steps[step].0]), rows)?))
    };
    let found: Vec<([usize; 2], [Sample; 2])> =
        overlapping_pairs(&chords, |_| 0.0).par_iter().filter_map(locate).collect();
    let special: Vec<Xy> = curves
        .iter()
        .flat_map(|curve| &curve.trace.rows)
        .filter(|row| row.special.is_some())
        .map(|row| to_unit(system, &row.z))
        .collect();
    for (indices, rows) in found
        .into_iter()
        .filter(|(_, rows)| special.iter().all(|&point| distance(point, to_unit(system, &rows[0].z)) > 1e-8))
    {
        let kinds = indices.map(|c| curves[c].kind.name());
        let point =
            Point::described(PointKind::Crossing, format!("{} and {} of different equilibria", kinds[0], kinds[1]));
        for (c, row) in indices.into_iter().zip(rows) {
            insert(system, &mut curves[c].trace.rows, &row.z, row.with(point.clone()));
        }
    }
}
