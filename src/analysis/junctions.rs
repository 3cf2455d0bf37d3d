//! Where a curve runs into a point that another curve locates and classifies better.
//!
//! Near such a point its own equations are singular, so it only notes a junction. Once all curves are
//! known, each junction is replaced by the point that it stands for.

use crate::continuation::Trace;
use crate::curves::Sample;
use crate::model::System;
use crate::results::PointKind;

/// A junction stands for a point within this distance.
pub(super) const JUNCTION_REACH: f64 = 3e-3;

fn is_junction(row: &Sample) -> bool {
    row.special.as_ref().is_some_and(|special| special.is_junction)
}

/// Returns (trace, row) of each junction that stands for no other point. These are left as they are.
pub(super) fn resolve(system: &System, traces: &mut [&mut Trace<Sample>]) -> Vec<(usize, usize)> {
    let is_meeting_place = |row: &&Sample| {
        row.special.as_ref().is_some_and(|special| {
            !special.is_junction && !matches!(special.point.kind, PointKind::Mark | PointKind::Crossing)
        })
    };
    let points: Vec<Sample> = traces.iter().flat_map(|trace| &trace.rows).filter(is_meeting_place).cloned().collect();
    let mut unresolved = Vec::new();
    for (index, Trace { rows, .. }) in traces.iter_mut().map(|trace| &mut **trace).enumerate() {
        let mut next = 0;
        while let Some(k) = (next..rows.len()).find(|&k| is_junction(&rows[k])) {
            let row = rows[k].clone();
            let nearest = points
                .iter()
                .map(|point| (system.distance(&point.z, &row.z), point))
                .min_by(|a, b| a.0.total_cmp(&b.0));
            let Some((gap, point)) = nearest.filter(|(gap, _)| *gap < JUNCTION_REACH) else {
                unresolved.push((index, k));
                next = k + 1;
                continue;
            };
            // Rows as near as the junction may lie on the point's far side, and say nothing reliable.
            let is_overtaken = |other: &&Sample| {
                system.distance(&other.z, &point.z) <= 1.5 * gap + 1e-9
                    && (other.special.is_none() || is_junction(other) || system.distance(&other.z, &point.z) < 1e-6)
            };
            let (before, after) = (
                rows[..k].iter().rev().take_while(is_overtaken).count(),
                rows[k + 1..].iter().take_while(is_overtaken).count(),
            );
            unresolved.retain(|&(other, at)| other != index || at < k - before);
            rows.splice(k - before..=k + after, [Sample { direction: row.direction, hopf: row.hopf, ..point.clone() }]);
            next = k - before + 1;
            // The same point may have been met twice, on the way in and on the way out.
            let is_same = |other: &Sample| other.special.is_some() && system.distance(&other.z, &point.z) < 1e-6;
            let stays_near = |other: &&Sample| system.distance(&other.z, &point.z) < JUNCTION_REACH;
            if let Some(count) = rows[..next - 1].iter().rev().take_while(stays_near).position(is_same) {
                rows.drain(next - 2 - count..next - 1);
                next -= count + 1;
            }
            if let Some(count) = rows[next..].iter().take_while(stays_near).position(is_same) {
                rows.drain(next..=next + count);
            }
        }
    }
    unresolved
}
