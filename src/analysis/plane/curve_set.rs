//! The curves found so far, each once.

use super::{seeds, to_unit};
use crate::analysis::junctions;
use crate::analysis::request::DiagramOptions;
use crate::continuation::{Curve as _, End, StepControl, Trace, follow_both_ways, start};
use crate::curves::{Catalog, Defining, Locus, Sample, Seed, nearby};
use crate::geometry::distance;
use crate::results::BranchKind;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;

pub(super) const MAX_CURVES: usize = 300;
/// How far from its seed a curve may turn out to be.
const REACH: f64 = 0.02;
/// A curve starts this far along from its seed, which may be a special point or lie on a limit.
const OFFSETS: [f64; 4] = [7.3e-4, -7.3e-4, 1.1e-5, -1.1e-5];
/// Special points this far apart in the unit square are drawn enlarged, and rows still fit between them.
const CROWDED: Range<f64> = 1e-5..1e-2;

pub(super) struct Curve {
    pub defining: Defining,
    pub kind: BranchKind,
    pub trace: Trace<Sample>,
}

pub(super) struct CurveSet<'a> {
    catalog: &'a Catalog<'a>,
    control: StepControl,
    marks: &'a [(usize, f64)],
    pub curves: Vec<Curve>,
}

impl<'a> CurveSet<'a> {
    pub fn new(catalog: &'a Catalog<'a>, options: &'a DiagramOptions) -> Self {
        let control =
            StepControl { first: 5e-4, ..StepControl::default() }.overridden(options.max_step, options.max_steps);
        Self { catalog, control, marks: &options.marks, curves: Vec::new() }
    }

    fn lies_on(&self, trace: &Trace<Sample>, z: &[f64], omega: f64) -> bool {
        let system = self.catalog.system;
        nearby(system, &trace.rows, 1.3 * self.control.longest, z).into_iter().any(|near| {
            let omegas = [near.row, near.row + 1].map(|row| trace.rows[row].hopf.map_or(omega, |[omega, _]| omega));
            near.distance < 1e-7 + 3e-3 * near.step
                && distance(to_unit(system, &near.z), to_unit(system, z)) < 2e-6
                && (omega - 0.5 * (omegas[0] + omegas[1])).abs() <= (omegas[0] - omegas[1]).abs() + 1e-3 * omega
        })
    }

    /// The curves of one defining system that start at `seeds` and are not yet known.
    fn follow_new(&self, seeds: &[Seed]) -> Vec<Curve> {
        let (system, mut found) = (self.catalog.system, Vec::<Curve>::new());
        for seed in seeds {
            let is_known = |z: &[f64], omega: f64| {
                self.curves
                    .iter()
                    .chain(&found)
                    .any(|curve| curve.defining == seed.defining && self.lies_on(&curve.trace, z, omega))
            };
            let is_new = |row: &Sample| !is_known(&row.z, row.hopf.map_or(0.0, |[omega, _]| omega));
            if self.curves.len() + found.len() > MAX_CURVES || is_known(&seed.z, seed.omega) {
                continue;
            }
            let Some((mut locus, at_seed)) = Locus::through(self.catalog, seed, REACH, self.marks) else { continue };
            let beside = |offset: f64| {
                let guess: Vec<f64> =
                    at_seed.y.iter().zip(&at_seed.tangent).map(|(y, tangent)| y + offset * tangent).collect();
                let is_inside = |locus: &Locus, y: &[f64]| locus.limits().iter().all(|limit| !limit.is_broken_by(y));
                let row = start(&mut locus, guess, &at_seed.tangent).filter(|point| is_inside(&locus, &point.y))?.row;
                let is_off_range_ends = to_unit(system, &row.z).iter().all(|share| (1e-9..1.0 - 1e-9).contains(share));
                (is_off_range_ends && system.face_near(&row.z, 1e-13) == seed.defining.face()).then_some(row)
            };
            let Some(row) = OFFSETS.into_iter().find_map(beside).filter(is_new) else { continue };
            // Afresh, since the kind of a curve cannot be read at a special point.
            let Some((locus, first)) =
                Locus::through(self.catalog, &Locus::seed_at(seed.defining, system, &row), REACH, self.marks)
            else {
                continue;
            };
            let trace = follow_both_ways(&locus, first, self.control);
            // A curve that stands still in the plane is a continuum of equilibria at one point of it.
            let length: f64 = trace
                .rows
                .windows(2)
                .map(|pair| distance(to_unit(system, &pair[0].z), to_unit(system, &pair[1].z)))
                .sum();
            if length > 1e-8 && (1..8).any(|eighth| is_new(&trace.rows[eighth * trace.rows.len() / 8])) {
                found.push(Curve { defining: seed.defining, kind: locus.kind, trace });
            }
        }
        found
    }

    /// Follows the curves through `seeds`, and all that meet them. Returns whether any is new.
    pub fn grow(&mut self, mut seeds: Vec<Seed>) -> bool {
        let (system, known) = (self.catalog.system, self.curves.len());
        while !seeds.is_empty() {
            let mut by_system: BTreeMap<Defining, Vec<Seed>> = BTreeMap::new();
            seeds.into_iter().for_each(|seed| by_system.entry(seed.defining).or_default().push(seed));
            let groups: Vec<Vec<Seed>> = by_system.into_values().collect();
            let found: Vec<Curve> =
                groups.par_iter().with_max_len(1).flat_map_iter(|seeds| self.follow_new(seeds)).collect();
            seeds = found
                .iter()
                .flat_map(|curve| {
                    [seeds::at_points(system, &curve.trace), seeds::at_edges(system, &curve.trace, <[f64]>::to_vec)]
                })
                .flatten()
                .collect();
            self.curves.extend(found);
        }
        self.curves.sort_by_key(|curve| (curve.kind, curve.defining));
        self.curves.len() > known
    }

    /// Replaces each junction by the point of another curve that it stands for. A curve that stopped
    /// at a junction with nothing there did not end properly.
    pub fn resolve_junctions(&mut self) {
        let system = self.catalog.system;
        let mut traces: Vec<&mut Trace<Sample>> = self.curves.iter_mut().map(|curve| &mut curve.trace).collect();
        for (index, k) in junctions::resolve(system, &mut traces) {
            let trace = &mut *traces[index];
            if trace.rows[k].special.take_if(|special| special.point.description.is_none()).is_none() {
                continue;
            }
            let is_on_limit = to_unit(system, &trace.rows[k].z).iter().any(|share| !(1e-4..1.0 - 1e-4).contains(share));
            for (end, _) in
                trace.ends.iter_mut().zip([0, trace.rows.len() - 1]).filter(|(end, at)| *at == k && **end == End::Joins)
            {
                *end = if is_on_limit { End::ParameterRange } else { End::StepTooSmall };
            }
        }
        self.curves.iter_mut().for_each(|curve| separate_special_rows(self.catalog, curve));
    }
}

/// Puts an ordinary row between each two special ones, and several where a picture will enlarge them.
fn separate_special_rows(catalog: &Catalog, curve: &mut Curve) {
    let (system, rows) = (catalog.system, &mut curve.trace.rows);
    let special: Vec<usize> = (0..rows.len()).filter(|&k| rows[k].special.is_some()).collect();
    for pair in special.windows(2).rev() {
        let (from, mut to) = (pair[0], pair[1]);
        let is_crowded = CROWDED.contains(&distance(to_unit(system, &rows[from].z), to_unit(system, &rows[to].z)));
        for steps in [2, 4, 8].into_iter().take(if is_crowded { 3 } else { 1 }) {
            for k in (from..if to - from < steps { to } else { from }).rev() {
                let guess = rows[k].towards(&rows[k + 1], system, 0.5);
                let is_between = |row: &Sample| {
                    to == from + 1 || system.distance(&row.z, &guess.z) < 0.1 * system.distance(&rows[k].z, &guess.z)
                };
                if let Some(middle) = project(catalog, curve.defining, &guess).filter(is_between) {
                    rows.insert(k + 1, middle);
                    to += 1;
                }
            }
        }
    }
}

/// The point of a curve nearest to `guess`, heading the same way.
pub(super) fn project(catalog: &Catalog, defining: Defining, guess: &Sample) -> Option<Sample> {
    let mut row = Locus::through(catalog, &Locus::seed_at(defining, catalog.system, guess), REACH, &[])?.1.row;
    let scales = catalog.system.scales_at(&row.z);
    if row
        .direction
        .iter()
        .zip(&guess.direction)
        .zip(scales)
        .map(|((a, b), scale)| a * b / (scale * scale))
        .sum::<f64>()
        < 0.0
    {
        row.reverse();
    }
    Some(row)
}
