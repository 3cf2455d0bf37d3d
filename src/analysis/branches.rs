//! Every equilibrium branch of a system with one varied parameter, each once.
//!
//! Seeds come from the search, from `[initial]` and from beside each branch point. A seed on a known
//! branch is dropped. Faces are worked on in parallel, in rounds, so the result is always the same.

use super::junctions::{self, JUNCTION_REACH};
use crate::continuation::{
    Algebraic, Corrector, Curve, End, Manifold, Point, StepControl, Trace, follow_both_ways, start,
};
use crate::curves::{Catalog, EquilibriumCurve, Sample, nearby};
use crate::model::{Face, System};
use crate::results::PointKind;
use crate::search::{Newton, Seeds, branch_seeds};
use rayon::prelude::*;

/// A face with more branches than this is not followed to the end.
pub(super) const MAX_BRANCHES: usize = 400;
/// How far from a branch point its other branches are sought. The shorter suits a narrow angle.
const SWITCH_DISTANCES: [f64; 4] = [1e-3, -1e-3, 2e-5, -2e-5];
/// Nearer than this to a known special point or branch end, a seed tells nothing new.
const NEAR_KNOWN_POINT: f64 = 5e-6;
/// A seed with a smaller pivot has no definite tangent.
const SINGULAR_PIVOT: f64 = 1e-11;
/// A variable below this many scales is absent.
const ABSENT: f64 = 1e-13;

pub(super) struct Branch {
    pub face: usize,
    pub trace: Trace<Sample>,
}

#[derive(Default)]
pub(super) struct Network {
    pub branches: Vec<Branch>,
    pub is_exhaustive: bool,
    pub is_truncated: bool,
    pub continuum: Option<Vec<f64>>,
    /// Equilibria from which no branch could be started, and which lie on none.
    pub stranded: Vec<Vec<f64>>,
}

pub(super) struct Plan<'a> {
    pub control: StepControl,
    pub marks: &'a [f64],
    /// The limit on the search of each face. `None` follows only what connects to `[initial]`.
    pub search_work: Option<f64>,
    /// Whether to leave out the special points.
    pub is_plain: bool,
}

struct FaceWork<'a> {
    catalog: &'a Catalog<'a>,
    plan: &'a Plan<'a>,
    face: usize,
    seeds: Vec<Vec<f64>>,
    traces: Vec<Trace<Sample>>,
    stranded: Vec<Vec<f64>>,
    /// The degenerate points so far. Beside them no branch has a definite tangent.
    degenerate: Vec<Vec<f64>>,
}

fn is_degenerate(row: &Sample) -> bool {
    row.special.as_ref().is_some_and(|special| special.point.kind == PointKind::Degenerate)
}

impl FaceWork<'_> {
    fn is_known(&self, z: &[f64], algebraic: &mut Algebraic) -> bool {
        let (system, face) = (self.catalog.system, &self.catalog.system.faces[self.face]);
        self.traces.iter().any(|trace| {
            let ends = [trace.rows.first(), trace.rows.last()];
            ends.into_iter().flatten().any(|end| system.distance(&end.z, z) < NEAR_KNOWN_POINT)
                || nearby(system, &trace.rows, 1.3 * self.plan.control.longest, z).into_iter().any(|near| {
                    let is_beside_special = trace.rows[near.row..=near.row + 1]
                        .iter()
                        .any(|row| row.special.is_some() && system.distance(&row.z, z) < NEAR_KNOWN_POINT);
                    // The interpolated point is corrected, since another branch may run close by.
                    let mut y = face.gather(&near.z);
                    near.distance < 1e-9
                        || is_beside_special
                        || !Corrector::default().correct(algebraic, &mut y, &face.gather(&near.direction))
                        || algebraic.distance(&y, &face.gather(z)) < 1e-8 + 1e-3 * near.distance
                })
        })
    }

    fn trace_from(&self, z: &[f64]) -> Option<Trace<Sample>> {
        let mut curve = EquilibriumCurve::new(self.catalog, self.face, z, self.plan.marks);
        curve.is_plain = self.plan.is_plain;
        let y = self.catalog.system.faces[self.face].gather(z);
        let mut tangent =
            curve.manifold().tangent_at(&y).filter(|_| curve.manifold().lu().smallest_pivot() > SINGULAR_PIVOT)?;
        if tangent[y.len() - 1] < 0.0 {
            tangent.iter_mut().for_each(|entry| *entry = -*entry);
        }
        let mut first = start(&mut curve, y.clone(), &tangent)?;
        // A start exactly on a special point or a limit would hide it, so step off it.
        let is_plain = |point: &Point<Sample>, curve: &EquilibriumCurve| {
            curve.limits().iter().all(|limit| {
                limit.side * (point.y[limit.index] - limit.value) < -limit.slack || point.tangent[limit.index] == 0.0
            }) && point.tests[0].abs() > 1e-7
                && point.row.spectrum.roots.iter().all(|root| root.value.re.abs() > 1e3 * root.noise)
                && !self.plan.marks.contains(&point.y[y.len() - 1])
        };
        for offset in [3.7e-4, -3.7e-4, 1.3e-6, -1.3e-6] {
            if is_plain(&first, &curve) {
                break;
            }
            let shifted =
                start(&mut curve, y.iter().zip(&tangent).map(|(y, tangent)| y + offset * tangent).collect(), &tangent);
            first = shifted
                .filter(|point| self.catalog.system.holds(&point.row.z) && point.orientation == first.orientation)
                .unwrap_or(first);
        }
        Some(follow_both_ways(&curve, first, self.plan.control))
    }

    /// A branch may pass a degenerate point at which another has stopped, and then retrace that one.
    fn new_parts(&self, trace: Trace<Sample>, algebraic: &mut Algebraic) -> Vec<Trace<Sample>> {
        let (system, last) = (self.catalog.system, trace.rows.len() - 1);
        let breaks: Vec<usize> = (0..=last).filter(|&k| k == 0 || k == last || is_degenerate(&trace.rows[k])).collect();
        if breaks.len() <= 2 {
            return vec![trace];
        }
        let mut parts: Vec<[usize; 2]> = Vec::new();
        for pair in breaks.windows(2) {
            let clearance = |row: &&Sample| {
                pair.iter().map(|&k| system.distance(&trace.rows[k].z, &row.z)).fold(f64::INFINITY, f64::min)
            };
            let middle = trace.rows[pair[0]..=pair[1]].iter().max_by(|a, b| clearance(a).total_cmp(&clearance(b)));
            let is_new =
                middle.is_some_and(|row| clearance(&row) < 0.1 * JUNCTION_REACH || !self.is_known(&row.z, algebraic));
            match parts.last_mut().filter(|part| part[1] == pair[0]) {
                Some(part) if is_new => part[1] = pair[1],
                _ => parts.extend(is_new.then_some([pair[0], pair[1]])),
            }
        }
        let end = |k: usize, side: usize| {
            if k == side * last && (parts == [[0, last]] || trace.ends[side] != End::Closed) {
                trace.ends[side]
            } else {
                End::Joins
            }
        };
        let is_long = |part: &&[usize; 2]| {
            trace.rows[part[0]..=part[1]]
                .iter()
                .any(|row| system.distance(&row.z, &trace.rows[part[0]].z) > 0.1 * JUNCTION_REACH)
        };
        parts
            .iter()
            .filter(is_long)
            .map(|&[from, to]| Trace { rows: trace.rows[from..=to].to_vec(), ends: [end(from, 0), end(to, 1)] })
            .collect()
    }

    /// Follows the branches through this round's seeds, and returns seeds for the next.
    fn round(&mut self) -> Vec<Vec<f64>> {
        let system = self.catalog.system;
        let (mut newton, mut next) = (Newton::new(system, &system.faces[self.face]), Vec::new());
        for z in std::mem::take(&mut self.seeds) {
            newton.rescale(&system.faces[self.face].gather(&z));
            let is_beside_degenerate = self.degenerate.iter().any(|point| system.distance(point, &z) < JUNCTION_REACH);
            let is_past_end = |trace: &Trace<Sample>| {
                [&trace.rows[0], &trace.rows[trace.rows.len() - 1]]
                    .into_iter()
                    .any(|end| system.is_on_asymptote_of(&end.z, &z))
            };
            if self.traces.len() > MAX_BRANCHES
                || self.traces.iter().any(is_past_end)
                || is_beside_degenerate
                || self.is_known(&z, &mut newton.algebraic)
            {
                continue;
            }
            let Some(trace) = self.trace_from(&z) else {
                self.stranded.push(z);
                continue;
            };
            for trace in self.new_parts(trace, &mut newton.algebraic) {
                next.extend(trace.rows.iter().flat_map(|row| switch(system, row)));
                self.degenerate.extend(trace.rows.iter().filter(|row| is_degenerate(row)).map(|row| row.z.clone()));
                self.traces.push(trace);
            }
        }
        next
    }
}

/// Points on the branches that leave a special point.
fn switch(system: &System, row: &Sample) -> Vec<Vec<f64>> {
    let beside = |exit: &Vec<f64>, distance: f64| {
        let ahead: Vec<f64> = row.z.iter().zip(exit).map(|(z, exit)| z + exit).collect();
        let factor = distance / system.distance(&row.z, &ahead);
        let guess: Vec<f64> = row.z.iter().zip(exit).map(|(z, exit)| z + factor * exit).collect();
        let face = &system.faces[system.face_near(&guess, 1e-7 * distance.abs())];
        let (mut newton, mut y) = (Newton::new(system, face), face.gather(&guess));
        newton.rescale(&y);
        (factor.is_finite() && newton.algebraic.finish(&mut y, 2.0 * distance.abs()) && newton.holds(&y))
            .then(|| face.scatter(&y))
    };
    let exits = row.special.iter().flat_map(|special| &special.exits);
    let distances =
        if is_degenerate(row) { &[4.0 * JUNCTION_REACH, -4.0 * JUNCTION_REACH][..] } else { &SWITCH_DISTANCES };
    distances.iter().flat_map(|&distance| exits.clone().filter_map(move |exit| beside(exit, distance))).collect()
}

/// The equilibrium that Newton's method reaches from `[initial]`, on the largest face where it reaches one.
fn initial_seed(system: &System) -> Option<Vec<f64>> {
    let z = system.initial()?;
    let own = system.face_near(&z, 0.0);
    let on_face =
        |face: &Face, hold: bool| Newton::new(system, face).solve(face.gather(&z), hold, &[]).map(|y| face.scatter(&y));
    [true, false].into_iter().find_map(|hold| system.faces[..=own].iter().rev().find_map(|face| on_face(face, hold)))
}

/// Whether a branch is an artefact of a range that ends where a whole equation vanishes, as at a rate of zero.
fn lies_on_range_end(system: &System, trace: &Trace<Sample>) -> bool {
    trace.rows.iter().all(|row| !system.parameters()[0].holds_strictly(row.z[system.dimension]))
}

/// Turns a branch so that it starts at its lower parameter value.
fn orient(trace: &mut Trace<Sample>) {
    let key = |row: Option<&Sample>| row.map(|row| row.z.iter().rev().copied().collect::<Vec<f64>>());
    if trace.ends[0] != End::Closed && key(trace.rows.first()) > key(trace.rows.last()) {
        trace.rows.reverse();
        trace.rows.iter_mut().for_each(Sample::reverse);
        trace.ends.reverse();
    }
}

pub(super) fn network(catalog: &Catalog, plan: &Plan) -> Network {
    let system = catalog.system;
    let searched: Vec<Seeds> = plan
        .search_work
        .map_or_else(Vec::new, |work| system.faces.par_iter().map(|face| branch_seeds(system, face, work)).collect());
    let mut network = Network {
        is_exhaustive: !searched.is_empty() && searched.iter().all(|seeds| seeds.is_exhaustive),
        ..Network::default()
    };
    network.continuum = searched.iter().find_map(|seeds| seeds.continuum.clone());
    let mut seeds: Vec<Vec<f64>> = searched.into_iter().flat_map(|seeds| seeds.points).collect();
    if !network.is_exhaustive {
        seeds.extend(initial_seed(system));
    }
    let new_work = |face| FaceWork {
        catalog,
        plan,
        face,
        seeds: Vec::new(),
        traces: Vec::new(),
        stranded: Vec::new(),
        degenerate: Vec::new(),
    };
    let mut faces: Vec<FaceWork> = (0..system.faces.len()).map(new_work).collect();
    while !seeds.is_empty() {
        for z in seeds {
            let face = system.face_near(&z, ABSENT);
            faces[face].seeds.push(system.faces[face].project(&z));
        }
        let degenerate: Vec<Vec<f64>> = faces
            .iter()
            .flat_map(|work| &work.traces)
            .flat_map(|trace| &trace.rows)
            .filter(|row| is_degenerate(row))
            .map(|row| row.z.clone())
            .collect();
        faces.iter_mut().filter(|work| !work.seeds.is_empty()).for_each(|work| work.degenerate.clone_from(&degenerate));
        seeds = faces.par_iter_mut().filter(|work| !work.seeds.is_empty()).flat_map_iter(FaceWork::round).collect();
    }
    for mut work in faces {
        let mut algebraic = Newton::new(system, &system.faces[work.face]).algebraic;
        network
            .stranded
            .extend(std::mem::take(&mut work.stranded).into_iter().filter(|z| !work.is_known(z, &mut algebraic)));
        network.is_truncated |= work.traces.len() > MAX_BRANCHES;
        work.traces.retain(|trace| !lies_on_range_end(system, trace) && trace.rows.len() > 1);
        work.traces.iter_mut().for_each(orient);
        work.traces.sort_by(|a, b| {
            a.rows[0].z.iter().rev().partial_cmp(b.rows[0].z.iter().rev()).unwrap_or(std::cmp::Ordering::Equal)
        });
        network.branches.extend(work.traces.into_iter().map(|trace| Branch { face: work.face, trace }));
    }
    junctions::resolve(system, &mut network.branches.iter_mut().map(|branch| &mut branch.trace).collect::<Vec<_>>());
    let is_beside_a_row = |z: &[f64]| {
        network
            .branches
            .iter()
            .flat_map(|branch| &branch.trace.rows)
            .any(|row| row.special.is_some() && system.distance(&row.z, z) < JUNCTION_REACH)
    };
    let stranded = network
        .stranded
        .iter()
        .filter(|z| system.parameters()[0].holds_strictly(z[system.dimension]) && !is_beside_a_row(z))
        .cloned()
        .collect();
    Network { stranded, ..network }
}
