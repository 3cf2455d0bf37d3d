//! From traced curves to a diagram's branches and points, with each point listed once.

use super::certify::certify;
use super::request::DiagramOptions;
use super::{Context, named, place};
use crate::continuation::{End, Trace};
use crate::curves::{Catalog, Located, Sample};
use crate::model::System;
use crate::results::{Axis, Branch, BranchKind, Diagram, Point, PointKind, Row};
use crate::spectrum::{Quality, Spectrum};
use rayon::prelude::*;
use std::collections::BTreeMap;

/// How many leading eigenvalues or multipliers a row keeps.
pub(super) const LEADING: usize = 6;
/// Two finished points nearer than this are one.
const SAME_POINT: f64 = 3e-8;
/// A degenerate point is located less sharply, and stands for the simple points found beside it.
const SAME_DEGENERATE: f64 = 2e-5;
/// A coordinate of a point below this many scales is a rounded zero.
const ROUNDED_ZERO: f64 = 1e-15;

pub(super) struct Listed {
    pub point: Point,
    /// Its point z, if it is an equilibrium.
    pub z: Option<Vec<f64>>,
    pub located: Option<Located>,
}

#[derive(Default)]
pub(super) struct Assembly {
    pub branches: Vec<Branch>,
    pub points: Vec<Listed>,
    has_neutral_branch: bool,
}

pub(super) fn axes(system: &System) -> Vec<Axis> {
    system
        .parameters()
        .iter()
        .map(|parameter| Axis { name: parameter.name.clone(), range: [parameter.bounds.lo, parameter.bounds.hi] })
        .collect()
}

/// The warning for a branch that stops short, if it does.
pub(super) fn check_end(context: &mut Context, what: &str, end: End, at: impl FnOnce() -> String) {
    match end {
        End::StepLimit => {
            context.remarks.incomplete(format!("{what} stops at {} after its limit of steps; raise `max_steps`", at()))
        }
        _ if !end.is_proper() => context.remarks.incomplete(format!(
            "{what} could not be followed beyond {}; try a narrower range or domain around it",
            at()
        )),
        _ => {}
    }
}

impl Assembly {
    /// The index of a listed equilibrium point that is the same as one of `kind` at `z`.
    pub fn find(&self, system: &System, kind: PointKind, z: &[f64]) -> Option<usize> {
        self.points.iter().position(|other| {
            let kinds = [other.point.kind, kind];
            let is_comparable = kinds[0] == kinds[1]
                || (kinds.contains(&PointKind::Degenerate)
                    && !kinds.contains(&PointKind::Mark)
                    && !kinds.contains(&PointKind::Crossing));
            let tolerance = match kinds.map(|kind| kind == PointKind::Degenerate) {
                [true, true] => 10.0 * SAME_DEGENERATE,
                [false, false] => SAME_POINT,
                _ => SAME_DEGENERATE,
            };
            is_comparable && other.z.as_ref().is_some_and(|other| system.distance(other, z) < tolerance)
        })
    }

    /// Lists the special point of `sample`, unless it is known.
    fn list(&mut self, context: &mut Context, sample: &Sample) -> Option<usize> {
        let (special, system) = (sample.special.as_deref()?, context.system);
        let mut z: Vec<f64> = sample
            .z
            .iter()
            .zip(system.coordinates())
            .map(|(&value, own)| {
                if value.abs() < ROUNDED_ZERO * own.scale && special.point.kind != PointKind::Mark {
                    0.0
                } else {
                    value
                }
            })
            .collect();
        let point = Point {
            parameters: named(system.parameters(), &z[system.dimension..]),
            state: named(system.variables(), &z),
            eigenvalues: sample.spectrum.values().map_or_else(Vec::new, |values| values.take(2 * LEADING).collect()),
            unstable: sample.spectrum.unstable(),
            ..special.point.clone()
        };
        if !special.is_understood {
            context.remarks.incomplete(format!(
                "a point at {} could not be classified; try a narrower range around it",
                place(system, &sample.z)
            ));
        }
        let mut listed = Listed { point, z: None, located: special.located.clone() };
        if listed.point.kind == PointKind::Crossing {
            // It belongs to two equilibria, so only its parameters identify it.
            z[..system.dimension].fill(0.0);
            listed.point = Point { parameters: listed.point.parameters, ..special.point.clone() };
        }
        let known = self.find(system, listed.point.kind, &z);
        listed.z = Some(z);
        let Some(index) = known else {
            self.points.push(listed);
            return Some(self.points.len() - 1);
        };
        let rank = |listed: &Listed| (listed.point.kind == PointKind::Degenerate, listed.located.is_some());
        if rank(&listed) > rank(&self.points[index]) {
            self.points[index] = listed;
        }
        Some(index)
    }

    pub fn new_branch(context: &Context, kind: BranchKind, face: usize, ends: [End; 2]) -> Branch {
        let system = context.system;
        let absent = system.faces[face].absent.iter().map(|&k| system.variables()[k].name.clone()).collect();
        let columns =
            system.parameters().iter().chain(system.variables()).map(|coordinate| coordinate.name.clone()).collect();
        Branch {
            kind,
            file: String::new(),
            ends,
            absent,
            name: None,
            coincides_with: None,
            columns,
            rows: Vec::new(),
            extra_columns: Vec::new(),
        }
    }

    /// Adds a curve of equilibria.
    pub fn add(&mut self, context: &mut Context, kind: BranchKind, face: usize, trace: Trace<Sample>) {
        let system = context.system;
        let mut branch = Self::new_branch(context, kind, face, trace.ends);
        if kind == BranchKind::Hopf {
            branch.extra_columns = vec!["hopf.omega".into(), "hopf.l1".into()];
        }
        let what = format!("the {} {}", kind.name(), if kind == BranchKind::Equilibrium { "branch" } else { "curve" });
        for (end, row) in trace.ends.into_iter().zip([trace.rows.first(), trace.rows.last()]) {
            check_end(context, &what, end, || row.map_or_else(String::new, |row| place(system, &row.z)));
        }
        if let Some(row) = trace.rows.iter().find(|row| row.spectrum.quality == Quality::Unresolved) {
            context.remarks.incomplete(format!("the characteristic roots could not be resolved at {}, so stability is unknown there; try a shorter delay", place(system, &row.z)));
        }
        let is_neutral =
            |row: &&Sample| row.special.is_none() && row.spectrum.roots.iter().any(|root| root.is_neutral());
        if kind == BranchKind::Equilibrium
            && !self.has_neutral_branch
            && let Some(pair) = trace
                .rows
                .windows(2)
                .find(|pair| pair.iter().all(|row| is_neutral(&row)) && system.distance(&pair[0].z, &pair[1].z) > 5e-3)
        {
            self.has_neutral_branch = true;
            context.remarks.doubt(format!("an eigenvalue stays on the imaginary axis along the branch through {}, so the linearisation does not decide its stability", place(system, &pair[0].z)));
        }
        // The rows take over the samples' memory.
        let row = |sample: Sample| {
            let (point, unstable) = (self.list(context, &sample), sample.spectrum.unstable());
            let Sample { z: mut values, spectrum: Spectrum { mut roots, .. }, hopf, .. } = sample;
            // Every branch through a point has the very same numbers there.
            if let Some(z) = point
                .and_then(|index| self.points[index].z.as_deref())
                .filter(|z| system.distance(z, &values) < SAME_POINT)
            {
                values.copy_from_slice(z);
            }
            values.rotate_left(system.dimension);
            values.iter_mut().for_each(|value| *value += 0.0);
            roots.truncate(if unstable.is_some() { LEADING } else { 0 });
            let mut spectrum: Vec<_> = roots.into_iter().map(|root| root.value).collect();
            spectrum.shrink_to(2 * LEADING);
            Row { values, unstable, point, spectrum, extras: hopf.map_or_else(Vec::new, Vec::from) }
        };
        branch.rows = trace.rows.into_iter().map(row).collect();
        self.branches.push(branch);
    }

    /// Proves, sorts and labels the points, and names the files.
    pub fn finish(
        mut self,
        context: &mut Context,
        catalog: &Catalog,
        options: &DiagramOptions,
        exhaustive: bool,
    ) -> Diagram {
        self.points.par_iter_mut().for_each(|listed| certify(context, catalog, listed, options.digits));
        if options.digits.is_some() && self.points.iter().any(|listed| listed.point.digits.is_empty()) {
            context.remarks.doubt(
                "points without a regular defining system cannot be refined, and are given to their usual digits",
            );
        }
        let mut order: Vec<(usize, Point)> = self.points.into_iter().map(|listed| listed.point).enumerate().collect();
        // Rounded, so that mirror images are ordered by their states and not by noise.
        let key = |point: &Point| {
            (
                point
                    .parameters
                    .numbers()
                    .into_iter()
                    .zip(context.system.parameters())
                    .map(|(value, parameter)| (value / parameter.scale * 1e9).round())
                    .collect::<Vec<f64>>(),
                point.state.numbers(),
            )
        };
        order.sort_by(|a, b| key(&a.1).partial_cmp(&key(&b.1)).unwrap_or(std::cmp::Ordering::Equal));
        let (mut new_index, mut counts) = (vec![0; order.len()], BTreeMap::new());
        for (new, (old, point)) in order.iter_mut().enumerate() {
            new_index[*old] = new;
            point.label = format!(
                "{}{}",
                point.kind.prefix(),
                counts.entry(point.kind).and_modify(|count| *count += 1).or_insert(1)
            );
            point.file = point.orbit.as_ref().map(|_| format!("{}/orbit-{}.csv", context.name, point.label));
        }
        let mut branches = self.branches;
        for (k, branch) in branches.iter_mut().enumerate() {
            branch.file = branch_file(context.name, k);
            branch.rows.iter_mut().for_each(|row| row.point = row.point.map(|old| new_index[old]));
        }
        Diagram {
            vary: axes(context.system),
            exhaustive,
            branches,
            points: order.into_iter().map(|(_, point)| point).collect(),
            regions: Vec::new(),
            variables: context.system.variables().iter().map(|variable| variable.name.clone()).collect(),
            plot: options.plot.clone(),
        }
    }
}

pub(super) fn branch_file(analysis: &str, index: usize) -> String {
    format!("{analysis}/branch-{:02}.csv", index + 1)
}
