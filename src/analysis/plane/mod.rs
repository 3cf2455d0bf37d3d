//! A diagram in two parameters: curves, codimension-2 points and regions.
//!
//! Curves are found from one-parameter cuts and from each other's points. The regions then check
//! themselves: where two points of one region disagree, new cuts look for the missing curve.

mod arrangement;
mod census;
mod crossings;
mod curve_set;
mod overlay;
mod regions;
mod seeds;

use super::assemble::Assembly;
use super::diagram::{report_continuum, report_partial_search};
use super::request::DiagramOptions;
use super::{Context, named};
use crate::curves::Catalog;
use crate::geometry::Xy;
use crate::model::System;
use crate::results::Diagram;
use curve_set::{CurveSet, MAX_CURVES};
use regions::Partition;
use seeds::Cut;

/// Where the first cuts lie, as shares of the range: just inside both edges, and at no round values.
const CUTS: [f64; 9] = [2.1e-5, 0.0413, 0.1531, 0.3217, 0.4871, 0.6529, 0.8147, 0.9439, 1.0 - 2.3e-5];
const MAX_REPAIRS: usize = 5;
const MAX_DISPUTES_REPORTED: usize = 3;

/// The parameters of z in the unit square.
fn to_unit(system: &System, z: &[f64]) -> Xy {
    [0, 1].map(|k| (z[system.dimension + k] - system.parameters()[k].bounds.lo) / system.parameters()[k].scale)
}

fn from_unit(system: &System, point: Xy) -> Xy {
    [0, 1].map(|k| {
        if point[k] >= 1.0 {
            system.parameters()[k].bounds.hi
        } else {
            system.parameters()[k].bounds.at(point[k].max(0.0))
        }
    })
}

/// Adds curves until the regions agree with themselves. Returns them, and a point of any continuum of equilibria.
fn survey(system: &System, set: &mut CurveSet, search: bool) -> (Partition, Option<Vec<f64>>) {
    let first_cuts: Vec<Cut> = [0, 1].into_iter().flat_map(|held| CUTS.map(|share| Cut { held, share })).collect();
    let found = seeds::explore(system, first_cuts, search);
    set.grow(found.seeds);
    let mut partition = regions::partition(system, &set.curves);
    for _ in 0..MAX_REPAIRS {
        let cuts: Vec<Cut> = partition.disputes.iter().take(8).flat_map(|dispute| dispute.cuts(system)).collect();
        let repair = seeds::from_cuts(system, &cuts, search);
        if !set.grow(repair.seeds) && !set.grow(repair.kinks) {
            break;
        }
        partition = regions::partition(system, &set.curves);
    }
    (partition, found.continuum)
}

pub(super) fn run(context: &mut Context, options: &DiagramOptions) -> Diagram {
    let system = context.system;
    let catalog = &Catalog::new(system);
    let mut set = CurveSet::new(catalog, options);
    let ((partition, continuum), overlays): (_, Vec<_>) = rayon::join(
        || survey(system, &mut set, options.search),
        || options.overlays.iter().map(|(name, formula)| overlay::trace(context, name, *formula)).collect(),
    );
    if let Some(z) = &continuum {
        report_continuum(context, z);
    } else if !partition.is_exhaustive {
        report_partial_search(context);
    }
    if set.curves.len() > MAX_CURVES {
        context.remarks.incomplete(format!(
            "there are more than {MAX_CURVES} curves, and the rest were not followed; narrow the ranges"
        ));
    }
    for dispute in partition.disputes.iter().take(MAX_DISPUTES_REPORTED) {
        let [a, b] = dispute.points.map(|point| named(system.parameters(), &from_unit(system, point)).describe(6));
        let label = &partition.regions[dispute.region].label;
        context.remarks.incomplete(format!("region {label} has different equilibria at ({a}) and at ({b}), so a curve between them is missing; a one-parameter diagram there shows what happens"));
    }
    crossings::mark(catalog, &mut set.curves);
    set.resolve_junctions();
    let mut assembly = Assembly::default();
    for curve in set.curves {
        assembly.add(context, curve.kind, curve.defining.face(), curve.trace);
    }
    overlays.into_iter().for_each(|traced| overlay::add(context, &mut assembly, traced));
    Diagram { regions: partition.regions, ..assembly.finish(context, catalog, options, partition.is_exhaustive) }
}
