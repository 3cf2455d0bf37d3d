//! Labels each face by a direct count, and checks that count at other points of the face.

use super::arrangement::faces;
use super::census::Census;
use super::curve_set::Curve;
use super::seeds::Cut;
use super::{from_unit, to_unit};
use crate::analysis::named;
use crate::geometry::{Xy, area, between, clearance, contains, distance, inner_points};
use crate::linalg::spread;
use crate::model::System;
use crate::results::Region;
use crate::search::scattered_equilibria;
use rayon::prelude::*;

/// A face with less room than this is below what the curves resolve.
const NARROWEST: f64 = 1e-8;
/// A check keeps this far from the outline, which is only near the true curve.
const CHECK_CLEARANCE: f64 = 4e-5;
/// Checks spread along each face, however thin, and checks spread over the whole rectangle.
const CHECKS_PER_FACE: usize = 5;
const CHECKS_OVERALL: usize = 100;
/// For each face, further checks at parameters where an equilibrium is known to exist.
const CHECKS_FROM_EQUILIBRIA: usize = 24;

/// Two points of one region with different equilibria.
pub(super) struct Dispute {
    pub region: usize,
    pub points: [Xy; 2],
}

impl Dispute {
    /// Cuts through both points, and through the place between them where the count changes.
    pub fn cuts(&self, system: &System) -> Vec<Cut> {
        let ([mut near, mut far], first) = (self.points, Census::at(system, self.points[0]));
        for _ in 0..10 {
            let middle = between(near, far, 0.5);
            *(if Census::at(system, middle).agrees_with(&first) { &mut near } else { &mut far }) = middle;
        }
        [self.points[0], self.points[1], far]
            .into_iter()
            .flat_map(|point| [0, 1].map(|held| Cut { held, share: point[held] }))
            .collect()
    }
}

pub(super) struct Partition {
    pub regions: Vec<Region>,
    pub disputes: Vec<Dispute>,
    pub is_exhaustive: bool,
}

fn roman(number: usize) -> String {
    let numerals = [
        (1000, "M"),
        (900, "CM"),
        (500, "D"),
        (400, "CD"),
        (100, "C"),
        (90, "XC"),
        (50, "L"),
        (40, "XL"),
        (10, "X"),
        (9, "IX"),
        (5, "V"),
        (4, "IV"),
        (1, "I"),
    ];
    numerals
        .into_iter()
        .fold((String::new(), number), |(text, rest), (value, numeral)| {
            (text + &numeral.repeat(rest / value), rest % value)
        })
        .0
}

/// The roomiest point of a face, followed by the points at which to check it.
fn samples(shape: &[Vec<Xy>], overall: &[Xy]) -> Option<Vec<Xy>> {
    let inner = inner_points(shape, 16);
    let mut chosen = vec![inner.first().filter(|best| best.1 > NARROWEST)?.0];
    let safe: Vec<Xy> = inner.iter().filter(|(_, room)| *room > CHECK_CLEARANCE).map(|&(point, _)| point).collect();
    for _ in 0..CHECKS_PER_FACE.min(safe.len().saturating_sub(1)) {
        let isolation = |point: &Xy| chosen.iter().map(|&other| distance(*point, other)).fold(f64::INFINITY, f64::min);
        chosen.extend(safe.iter().copied().max_by(|a, b| isolation(a).total_cmp(&isolation(b))));
    }
    chosen.extend(
        overall.iter().copied().filter(|&point| contains(shape, point) && clearance(shape, point) > CHECK_CLEARANCE),
    );
    Some(chosen)
}

pub(super) fn partition(system: &System, curves: &[Curve]) -> Partition {
    let (mut shapes, scattered) =
        rayon::join(|| faces(system, curves), || scattered_equilibria(system, CHECKS_FROM_EQUILIBRIA));
    let overall: Vec<Xy> = (0..CHECKS_OVERALL)
        .map(|index| [0, 1].map(|axis| spread(index, axis)))
        .chain(scattered.iter().map(|z| to_unit(system, z)))
        .collect();
    shapes.sort_by(|a, b| area(b).total_cmp(&area(a)));
    let count = |shape: Vec<Vec<Xy>>| {
        Some((
            samples(&shape, &overall)?
                .into_par_iter()
                .map(|point| (point, Census::at(system, point)))
                .collect::<Vec<_>>(),
            shape,
        ))
    };
    let mut partition = Partition { regions: Vec::new(), disputes: Vec::new(), is_exhaustive: true };
    for (index, (counts, shape)) in
        shapes.into_par_iter().with_max_len(1).filter_map(count).collect::<Vec<_>>().into_iter().enumerate()
    {
        let (sample, census) = &counts[0];
        let other = counts
            .iter()
            .filter(|(_, other)| !other.agrees_with(census))
            .min_by(|a, b| distance(a.0, *sample).total_cmp(&distance(b.0, *sample)));
        partition.disputes.extend(other.map(|(point, _)| Dispute { region: index, points: [*sample, *point] }));
        partition.is_exhaustive &= census.is_exhaustive;
        let mut rings =
            shape.iter().map(|ring| ring.iter().map(|&point| from_unit(system, point)).collect::<Vec<Xy>>());
        partition.regions.push(Region {
            label: roman(index + 1),
            outline: rings.next().unwrap_or_default(),
            holes: rings.collect(),
            sample: named(system.parameters(), &from_unit(system, *sample)),
            equilibria: census.states.len(),
            interior: census.count(|state| state.interior),
            stable: census.count(|state| state.stable),
            description: census.describe(),
            states: census.states.clone(),
        });
    }
    partition
}
