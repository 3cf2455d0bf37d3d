//! From cycle families to a diagram's branches and points.

use super::{Family, SAME_CYCLE, kind_of};
use crate::analysis::assemble::{Assembly, LEADING, Listed, check_end};
use crate::analysis::{Context, named};
use crate::continuation::End;
use crate::curves::{CycleRow, CycleSettings};
use crate::results::{BranchKind, Point, PointKind, Row, significant};

/// With a mesh this overloaded, the error is a thousand times its tolerance.
const OVERLOADED: f64 = 2.7;

/// The special cycles listed so far, with their indices among the diagram's points.
type Known = Vec<(CycleRow, usize)>;

fn list(context: &Context, settings: &CycleSettings, assembly: &mut Assembly, known: &mut Known, row: &CycleRow) {
    let (system, Some(special)) = (context.system, row.special.as_deref()) else { return };
    let is_copy = special.is_junction
        || special.point.kind == PointKind::Hopf
        || special.point.period.is_some_and(|period| period != row.period);
    if is_copy || known.iter().any(|(other, _)| kind_of(other) == kind_of(row) && settings.distance(other, row) < 1e-6)
    {
        return;
    }
    let mut point = Point { parameters: named(system.parameters(), &[row.parameter]), ..special.point.clone() };
    if let Some((orbit, _)) = &special.cycle {
        point.state = named(system.variables(), &orbit.state(0.0));
        point.orbit = Some(orbit.table(system.variables().iter().map(|variable| variable.name.clone())));
        point.invasion_rates = row.named_invasion_rates(system);
    }
    known.push((row.clone(), assembly.points.len()));
    assembly.points.push(Listed { point, z: None, located: None });
}

/// The listed point that `row` is, and the row with that point's own numbers.
fn identify(settings: &CycleSettings, assembly: &Assembly, known: &Known, row: &CycleRow) -> Option<(usize, CycleRow)> {
    let kind = kind_of(row)?;
    if kind == PointKind::Hopf {
        let z: Vec<f64> = row.extremes.iter().map(|[value, _]| *value).chain([row.parameter]).collect();
        return Some((assembly.find(settings.system, kind, &z)?, row.clone()));
    }
    let same_kind = known.iter().filter(|(other, _)| kind_of(other) == Some(kind));
    let candidates = same_kind.flat_map(|(other, index)| {
        [Some(other.clone()), (kind == PointKind::PeriodDoubling).then(|| other.doubled())]
            .into_iter()
            .flatten()
            .map(|other| (*index, other))
    });
    let nearest = candidates.min_by(|a, b| settings.distance(&a.1, row).total_cmp(&settings.distance(&b.1, row)));
    nearest.filter(|(_, other)| settings.distance(other, row) < SAME_CYCLE)
}

fn check(context: &mut Context, family: &Family) {
    let (rows, name) = (&family.trace.rows, context.system.parameters()[0].name.clone());
    let at =
        |row: &CycleRow| format!("{name} = {} (period {})", significant(row.parameter, 8), significant(row.period, 6));
    for (end, row) in family.trace.ends.into_iter().zip([&rows[0], &rows[rows.len() - 1]]) {
        check_end(context, "a cycle family", end, || at(row));
    }
    for (_, row) in family
        .trace
        .ends
        .into_iter()
        .zip([&rows[0], &rows[rows.len() - 1]])
        .filter(|(end, row)| *end == End::InfinitePeriod && row.special.is_none())
    {
        context.remarks.doubt(format!("a cycle family was left at {}, as its period keeps growing; no single saddle or fold was found as its limit", at(row)));
    }
    if let Some(row) = rows.iter().find(|row| !row.floquet.is_trusted) {
        let count = rows.iter().filter(|row| !row.floquet.is_trusted).count();
        context.remarks.doubt(format!("the multipliers of {count} cycles, first at {}, fail their accuracy check; no stability or bifurcation is reported there", at(row)));
    }
    if let Some(row) = rows.iter().find(|row| row.load > OVERLOADED) {
        context.remarks.doubt(format!("the mesh is too coarse for the cycle at {}, so its period may be inaccurate; leave out `intervals` or raise it", at(row)));
    }
}

pub(super) fn add(context: &mut Context, settings: &CycleSettings, assembly: &mut Assembly, families: &[Family]) {
    let (system, mut known) = (context.system, Known::new());
    families
        .iter()
        .flat_map(|family| &family.trace.rows)
        .for_each(|row| list(context, settings, assembly, &mut known, row));
    for family in families {
        let mut branch = Assembly::new_branch(context, BranchKind::Cycle, family.face, family.trace.ends);
        let extremes = system
            .variables()
            .iter()
            .flat_map(|variable| ["min", "max"].map(|side| format!("{}_{side}", variable.name)));
        branch.columns =
            [system.parameters()[0].name.clone(), "period".to_owned()].into_iter().chain(extremes).collect();
        let invaders: Vec<usize> =
            system.faces[family.face].absent.iter().copied().filter(|&k| system.is_population(k)).collect();
        branch.extra_columns = invaders.iter().map(|&k| format!("invasion.{}", system.variables()[k].name)).collect();
        for own in &family.trace.rows {
            let identified = identify(settings, assembly, &known, own);
            let row = identified.as_ref().map_or(own, |(_, row)| row);
            let rate = |&k: &usize| {
                row.invasion_rates.iter().find(|(variable, _)| *variable == k).map_or(f64::NAN, |&(_, rate)| rate)
            };
            branch.rows.push(Row {
                values: [row.parameter, row.period].into_iter().chain(row.extremes.iter().flatten().copied()).collect(),
                unstable: row.floquet.unstable(),
                point: identified.as_ref().map(|&(index, _)| index),
                spectrum: row.floquet.values().into_iter().take(LEADING).collect(),
                extras: invaders.iter().map(rate).collect(),
            });
        }
        check(context, family);
        assembly.branches.push(branch);
    }
}
