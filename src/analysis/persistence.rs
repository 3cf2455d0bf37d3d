//! The invasion test: can some absent species grow at every equilibrium and cycle of the boundary?
//!
//! Cycles on a face are sought by trajectories from beside its equilibria and from spread-out states.
//! On a face of two species time also runs backwards, which finds the repelling ones.

use super::cycles::attracting_cycle;
use super::named;
use crate::curves::{CycleRow, CycleSettings};
use crate::linalg::{largest, spread};
use crate::model::System;
use crate::results::{BoundaryCycle, Equilibrium, Named, Persistence};
use crate::search::Found;
use rayon::prelude::*;

/// With more faces than this, only the equilibria are tested.
const MAX_FACES_SEARCHED: usize = 64;
const SPREAD_STARTS: usize = 2;

fn cycles_on(system: &System, face: usize, equilibria: &[Found]) -> Vec<BoundaryCycle> {
    let (settings, own) = (&CycleSettings { system, marks: &[], intervals: None, landmarks: &[] }, &system.faces[face]);
    let centres: Vec<&Found> = equilibria.iter().filter(|found| found.face == face).take(8).collect();
    let around = |found: &&Found, index: usize| {
        found
            .state
            .iter()
            .enumerate()
            .map(|(k, value)| value * if index == 0 { 1.0 + 0.02 * spread(1, k) } else { 0.2 + 2.0 * spread(index, k) })
            .collect::<Vec<f64>>()
    };
    // A cycle has an equilibrium inside it in the plane, and nearly always has one in a population model.
    let starts = centres.iter().flat_map(|found| (0..=SPREAD_STARTS).map(move |index| around(found, index)));
    let directions: &[bool] = if own.present.len() == 2 { &[false, true] } else { &[false] };
    let mut found: Vec<(CycleRow, Vec<f64>)> = Vec::new();
    for start in starts
        .flat_map(|z| directions.iter().filter_map(move |&is_reversed| attracting_cycle(settings, &z, is_reversed)))
    {
        if start.face() == face && found.iter().all(|(other, _)| settings.distance(other, &start.first.row) > 1e-4) {
            found.push((start.first.row.clone(), start.family.orbit(&start.first.y).state(0.0)));
        }
    }
    let describe = |(row, state): (CycleRow, Vec<f64>)| BoundaryCycle {
        label: String::new(),
        state: named(system.variables(), &state),
        period: row.period,
        invasion_rates: row.named_invasion_rates(system),
    };
    found.into_iter().map(describe).collect()
}

/// `None` unless the model has populations. `listed` describes `found`, in the same order.
pub(super) fn test(system: &System, found: &[Found], listed: &[Equilibrium]) -> Option<Persistence> {
    let missing = |face: usize| system.faces[face].absent.iter().filter(|&&k| system.is_population(k)).count();
    let faces: Vec<usize> = (0..system.faces.len()).filter(|&face| missing(face) > 0).collect();
    (!faces.is_empty()).then_some(())?;
    let is_searched = !system.has_delay() && faces.len() <= MAX_FACES_SEARCHED;
    let searched = faces.par_iter().filter(|&&face| is_searched && system.faces[face].present.len() > 1);
    let mut cycles: Vec<BoundaryCycle> = searched.flat_map_iter(|&face| cycles_on(system, face, found)).collect();
    cycles.iter_mut().enumerate().for_each(|(k, cycle)| cycle.label = format!("C{}", k + 1));
    let on_boundary = found.iter().zip(listed).filter(|(found, _)| missing(found.face) > 0);
    let all = on_boundary
        .map(|(found, listed)| (&listed.label, &listed.invasion_rates, missing(found.face)))
        .chain(cycles.iter().map(|cycle| (&cycle.label, &cycle.invasion_rates, 1)));
    let (noise, mut uninvadable, mut undecided) =
        (1e-11 * largest(system.rates.iter().copied()), Vec::new(), Vec::new());
    let count = |rates: &Named<f64>, sign: f64| rates.iter().filter(|(_, rate)| sign * **rate > noise).count();
    for (label, rates, missing) in all.filter(|(_, rates, _)| count(rates, 1.0) == 0) {
        if count(rates, -1.0) >= missing.max(rates.iter().count()) { &mut uninvadable } else { &mut undecided }
            .push(label.clone());
    }
    let outcome = match (&uninvadable[..], &undecided[..]) {
        ([], []) => {
            "every boundary equilibrium and cycle found can be invaded, which is a test and not a proof of persistence"
                .to_owned()
        }
        ([], _) => format!("undecided, since the invasion rates at {} are zero or do not exist", undecided.join(", ")),
        _ => format!("no absent species can invade {}", uninvadable.join(", ")),
    };
    let description =
        format!("invasion test: {outcome}{}", if is_searched { "" } else { " (boundary cycles were not sought)" });
    Some(Persistence {
        invadable: (undecided.is_empty() || !uninvadable.is_empty()).then_some(uninvadable.is_empty()),
        uninvadable,
        undecided,
        cycles,
        description,
    })
}
