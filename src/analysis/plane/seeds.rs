//! Where two-parameter curves start: on one-parameter cuts, and at the points of other curves.

use crate::analysis::branches::{Branch, Plan, network};
use crate::continuation::{End, StepControl, Trace};
use crate::curves::{Catalog, Defining, Sample, Seed};
use crate::expr::{Evaluator, Id, Interval, Tape};
use crate::linalg::largest;
use crate::model::System;
use crate::results::PointKind;
use crate::spectrum::{Depth, Linearization};
use rayon::prelude::*;

/// Interval operations for each face of a cut. The regions' own check makes up for a short search.
const CUT_SEARCH_WORK: f64 = 3e5;
/// Where the equations are 0/0 on the domain's edge, that edge is followed this far inside.
const INSIDE_SINGULAR_EDGE: f64 = 2e-8;
/// A root this small beside the largest is tried as a critical one. A wrong try finds nothing.
const NEARLY_CRITICAL: f64 = 2e-3;
/// A branch stops within this many scales of a kink.
const KINK_REACH: f64 = 4e-6;
const MAX_FACES_TRIED: usize = 16;
const NEAR_MISS_ROUNDS: usize = 4;
const NEAR_MISS_CUTS: usize = 6;
/// A cut this near another tells nothing new.
const CUT_SPACING: f64 = 2e-3;

/// A line across the rectangle on which one parameter is held.
#[derive(Debug, Clone, Copy)]
pub(super) struct Cut {
    pub held: usize,
    pub share: f64,
}

#[derive(Default)]
pub(super) struct Found {
    pub seeds: Vec<Seed>,
    /// Seeds where a branch meets a kink, which matters only if the equilibria change there.
    pub kinks: Vec<Seed>,
    pub continuum: Option<Vec<f64>>,
    /// Cuts across the places where a root came near the axis and turned back, with how near.
    pub near_misses: Vec<(f64, Cut)>,
}

/// Where a real part has a local minimum of size along a branch: (its share of the size nearby, parameter).
fn near_misses(branch: &Branch) -> Vec<(f64, f64)> {
    let (rows, mut found) = (&branch.trace.rows, Vec::new());
    for (at, three) in rows.windows(3).enumerate().filter(|(_, three)| three.iter().all(|row| row.special.is_none())) {
        let [a, b, c] = [0, 1, 2].map(|k| three[k].z[three[k].z.len() - 1]);
        let unstable = three[1].spectrum.roots.iter().filter(|root| root.is_unstable()).count();
        for k in unstable.saturating_sub(1)..=unstable {
            let size = |row: &Sample| row.spectrum.roots.get(k).map_or(f64::NAN, |root| root.value.re.abs());
            let (down, up) =
                ((size(&three[1]) - size(&three[0])) / (b - a), (size(&three[2]) - size(&three[1])) / (c - b));
            let around = largest(
                rows[at.saturating_sub(10)..rows.len().min(at + 13)].iter().map(size).filter(|size| !size.is_nan()),
            );
            if size(&three[1]) < size(&three[0]).min(size(&three[2]))
                && size(&three[1]) < 0.98 * around
                && (b - a) * (c - b) > 0.0
            {
                found.push((size(&three[1]) / around, 0.5 * (a + b) + 0.5 * (c - a) * down / (down - up)));
            }
        }
    }
    found
}

fn block_of(system: &System, face: usize, variable: usize) -> Option<usize> {
    system.faces[face].blocks.iter().position(|block| block.variables.contains(&variable))
}

/// For each end at which equilibria leave the domain other than through a branch point.
pub(super) fn at_edges(system: &System, trace: &Trace<Sample>, complete: impl Fn(&[f64]) -> Vec<f64>) -> Vec<Seed> {
    let (rows, count) = (&trace.rows, trace.rows.len());
    let at_end = |end: End, last: &Sample, before: &Sample| {
        (matches!(end, End::Domain | End::Singular) && last.special.is_none()).then_some(())?;
        let gap = |k: usize| {
            let (variable, value) = (&system.variables()[k], last.z[k]);
            let has_escaped = system.is_escaping(&before.z, &last.z) && value.abs() > 1e6 * variable.scale;
            if has_escaped {
                0.0
            } else {
                (value - variable.bounds.lo).abs().min((value - variable.bounds.hi).abs()) / variable.scale_at(value)
            }
        };
        let moved = |k: usize| (last.z[k] - before.z[k]).abs() / system.variables()[k].scale;
        let variable = (0..system.dimension).find(|&k| gap(k) < 1e-6_f64.min(0.5 * moved(k)))?;
        let share = if end == End::Singular { INSIDE_SINGULAR_EDGE / moved(variable) } else { 0.0 };
        let z = complete(
            &last.z.iter().zip(&before.z).map(|(last, before)| last + share * (before - last)).collect::<Vec<_>>(),
        );
        Some(Seed {
            defining: Defining::Edge { face: system.face_near(&z, 0.0), variable },
            z,
            omega: 0.0,
            across: [1.0, 0.0],
        })
    };
    [(trace.ends[0], 0, 1), (trace.ends[1], count - 1, count.saturating_sub(2))]
        .into_iter()
        .filter_map(|(end, last, before)| at_end(end, &rows[last], rows.get(before)?))
        .collect()
}

/// For each kink or jump of the equations that passes through the equilibrium `z`.
fn at_kinks(system: &System, z: Vec<f64>) -> Vec<Seed> {
    let levels: Vec<Id> = system.switches.iter().map(|switch| switch.level).collect();
    let tape = Tape::compile(&system.problem.graph, &system.problem.inputs(), &levels);
    let around = |(&value, scale): (&f64, f64)| Interval::around(value, KINK_REACH * scale);
    let mut switches = Evaluator::<Interval>::new(&tape);
    switches.evaluate(&z.iter().zip(system.scales_at(&z)).map(around).collect::<Vec<_>>());
    let face = system.face_near(&z, 0.0);
    let passing = switches.outputs().enumerate().filter(|(_, range)| range.contains(0.0));
    passing
        .map(|(switch, _)| Seed {
            defining: Defining::Kink { face, switch },
            z: z.clone(),
            omega: 0.0,
            across: [1.0, 0.0],
        })
        .collect()
}

impl Cut {
    /// The point of the plane's system for a point of this cut.
    fn complete(self, system: &System, z: &[f64]) -> Vec<f64> {
        let mut z = z.to_vec();
        z.insert(system.dimension + self.held, system.parameters()[self.held].bounds.at(self.share));
        z
    }
}

fn kinks_on_branch(system: &System, cut: Cut, Trace { rows, ends }: &Trace<Sample>) -> Vec<Seed> {
    let stops = [rows.first(), rows.last()].into_iter().zip(ends).filter(|(_, end)| **end == End::Singular);
    let candidates = stops.filter_map(|(row, _)| row).chain(rows.iter().filter(|row| row.special.is_some()));
    candidates
        .filter(|_| !system.switches.is_empty())
        .flat_map(|row| at_kinks(system, cut.complete(system, &row.z)))
        .collect()
}

fn on_branch(system: &System, line: &System, cut: Cut, branch: &Branch) -> Vec<Seed> {
    let complete = |z: &[f64]| cut.complete(system, z);
    let mut seeds = at_edges(system, &branch.trace, complete);
    for (row, special) in branch.trace.rows.iter().filter_map(|row| Some((row, row.special.as_deref()?))) {
        let z = complete(&row.z);
        let (face, across) = (system.face_near(&z, 0.0), [f64::from(cut.held == 1), f64::from(cut.held == 0)]);
        let same_block =
            |line_face: usize, block: usize| block_of(system, face, line.faces[line_face].blocks[block].variables[0]);
        let defining = special.located.as_ref().and_then(|located| match located.defining {
            Defining::Zero { face: line_face, block } => {
                Some(Defining::Zero { face, block: same_block(line_face, block)? })
            }
            Defining::Hopf { face: line_face, block } => {
                Some(Defining::Hopf { face, block: same_block(line_face, block)? })
            }
            _ => Some(Defining::Crossing { face }),
        });
        match defining {
            Some(defining) => seeds.push(Seed { defining, z, omega: special.point.omega.unwrap_or(0.0), across }),
            None => seeds.extend(around(system, &z, &[])),
        }
    }
    seeds
}

pub(super) fn from_cuts(system: &System, cuts: &[Cut], search: bool) -> Found {
    let along = |&cut: &Cut| {
        let value = system.parameters()[cut.held].bounds.at(cut.share);
        let line = System::new(system.problem.with_fixed(system.dimension + cut.held, value));
        let plan = Plan {
            control: StepControl { max_steps: 3000, ..StepControl::default() },
            marks: &[],
            search_work: search.then_some(CUT_SEARCH_WORK),
            is_plain: false,
        };
        let network = network(&Catalog::new(&line), &plan);
        let continuum = network.continuum.map(|z| cut.complete(system, &z));
        let (held, range) = (1 - cut.held, line.parameters()[0].bounds);
        let near_misses = network
            .branches
            .iter()
            .flat_map(near_misses)
            .map(|(depth, value)| (depth, Cut { held, share: (value - range.lo) / range.width() }))
            .collect();
        Found {
            seeds: network.branches.iter().flat_map(|branch| on_branch(system, &line, cut, branch)).collect(),
            kinks: network.branches.iter().flat_map(|branch| kinks_on_branch(system, cut, &branch.trace)).collect(),
            continuum,
            near_misses,
        }
    };
    let mut found = Found::default();
    // Cuts through the middle first: their seeds are far from the limits.
    let mut results: Vec<_> =
        cuts.par_iter().with_max_len(1).map(|cut| ((cut.share - 0.5).abs(), along(cut))).collect();
    results.sort_by(|a, b| a.0.total_cmp(&b.0));
    for (_, along) in results {
        found.seeds.extend(along.seeds);
        found.kinks.extend(along.kinks);
        found.near_misses.extend(along.near_misses);
        found.continuum = found.continuum.or(along.continuum);
    }
    found
}

/// A seed for each curve that may pass through a point with several critical roots: on its own face,
/// and on each face into which a critical root leads.
fn around(system: &System, z: &[f64], exits: &[Vec<f64>]) -> Vec<Seed> {
    let smallest = &system.faces[system.face_near(z, 1e-5)];
    let z = smallest.project(z);
    let roots = Linearization::new(system).at(&z).spectrum(smallest, Depth::Leading).roots;
    let size =
        NEARLY_CRITICAL * largest(roots.iter().map(|root| root.value.norm()).chain(system.rates.iter().copied()));
    let mut critical: Vec<(usize, f64)> = roots
        .iter()
        .filter(|root| root.value.re.abs() <= size && root.value.im >= 0.0)
        .map(|root| (smallest.blocks[root.block].variables[0], root.value.im))
        .collect();
    critical.truncate(6);
    let is_reached = |absent: &Vec<usize>| {
        absent.iter().all(|k| smallest.absent.contains(k))
            && (*absent == smallest.absent
                || critical.iter().any(|(k, _)| smallest.absent.contains(k) && !absent.contains(k)))
    };
    let zeros = critical.iter().filter(|(_, omega)| *omega <= size).count();
    let mut seeds = Vec::new();
    for face in (0..system.faces.len()).filter(|&face| is_reached(&system.faces[face].absent)).take(MAX_FACES_TRIED) {
        let mut wanted = Vec::new();
        for (block, omega) in
            critical.iter().filter_map(|&(variable, omega)| Some((block_of(system, face, variable)?, omega)))
        {
            wanted.extend((omega > 0.0 || zeros > 1).then_some((Defining::Hopf { face, block }, omega)));
            wanted.extend((omega <= size).then_some((Defining::Zero { face, block }, 0.0)));
            wanted.extend(
                (omega <= size && !system.faces[face].blocks[block].is_transverse)
                    .then_some((Defining::Crossing { face }, 0.0)),
            );
        }
        wanted.dedup();
        let beside =
            |exit: &Vec<f64>, share: f64| z.iter().zip(exit).map(|(z, exit)| z + share * exit).collect::<Vec<f64>>();
        let starts: Vec<Vec<f64>> = [z.clone()]
            .into_iter()
            .chain(exits.iter().flat_map(|exit| [beside(exit, 2e-3), beside(exit, -2e-3)]))
            .collect();
        seeds.extend(wanted.iter().flat_map(|&(defining, omega)| {
            starts.iter().map(move |z| Seed { defining, z: z.clone(), omega, across: [0.8, -0.6] })
        }));
    }
    seeds
}

/// Seeds for the curves that meet this one at its special points.
pub(super) fn at_points(system: &System, trace: &Trace<Sample>) -> Vec<Seed> {
    let specials = trace.rows.iter().filter_map(|row| Some((row, row.special.as_deref()?)));
    let meets_others = |kind| !matches!(kind, PointKind::Mark | PointKind::Cusp | PointKind::GeneralizedHopf);
    specials
        .filter(|(_, special)| meets_others(special.point.kind))
        .flat_map(|(row, special)| around(system, &row.z, &special.exits))
        .collect()
}

/// Cuts along `first`, and then across their near misses, which climbs towards any small closed curve.
pub(super) fn explore(system: &System, first: Vec<Cut>, search: bool) -> Found {
    let (mut found, mut made) = (from_cuts(system, &first, search), first);
    for _ in 0..NEAR_MISS_ROUNDS {
        let (mut near_misses, known) = (std::mem::take(&mut found.near_misses), made.len());
        near_misses.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, cut) in near_misses {
            if made.len() < known + NEAR_MISS_CUTS
                && made.iter().all(|other| other.held != cut.held || (other.share - cut.share).abs() > CUT_SPACING)
            {
                made.push(cut);
            }
        }
        let further = from_cuts(system, &made[known..], search);
        found.seeds.extend(further.seeds);
        found.near_misses = further.near_misses;
    }
    found
}
