//! Every cycle family that is connected to a Hopf point or to the attractor of `[initial]`, each once.

mod listing;
mod seeds;

pub(super) use seeds::attracting_cycle;

use super::assemble::Assembly;
use super::request::DiagramOptions;
use super::{Context, place};
use crate::continuation::{End, StepControl, Trace, follow, follow_both_ways};
use crate::curves::{CycleRow, CycleSettings, Landmark, Orbit, Start};
use crate::results::{Point, PointKind, significant};
use std::collections::VecDeque;

const MAX_FAMILIES: usize = 120;
/// No further family is started after this many intervals, which take about a minute.
const MAX_WORK: usize = 3_000_000;
/// Points within this share of the range form a crowd.
const CROWD_WIDTH: f64 = 2e-5;
const STEPS: StepControl = StepControl { first: 0.0, longest: 0.06, turn: 0.22, growth: 2.0, max_steps: 3000 };
/// Rows nearer than this stand for the same special cycle.
const SAME_CYCLE: f64 = 1e-3;

struct Family {
    face: usize,
    trace: Trace<CycleRow>,
}

/// A special cycle from which families may still have to start, and how often its period was doubled.
struct Pending {
    row: CycleRow,
    doublings: usize,
}

struct Collector<'a, 'c> {
    context: &'a mut Context<'c>,
    settings: &'a CycleSettings<'a>,
    options: &'a DiagramOptions,
    families: Vec<Family>,
    pending: VecDeque<Pending>,
    /// The special cycles that families have been started from.
    visited: Vec<CycleRow>,
    /// The intervals of all cycles so far.
    work: usize,
}

fn kind_of(row: &CycleRow) -> Option<PointKind> {
    row.special.as_ref().map(|special| special.point.kind)
}

impl<'a> Collector<'a, '_> {
    fn control(&self, start: &Start) -> StepControl {
        StepControl { first: start.step, ..STEPS }.overridden(self.options.max_step, self.options.max_steps)
    }

    /// Whether a family on `face`, or on any face, starts or ends at `row`.
    fn has_family_ending_at(&self, row: &CycleRow, is_wanted: impl Fn(usize) -> bool) -> bool {
        let ends = self
            .families
            .iter()
            .filter(|family| is_wanted(family.face))
            .flat_map(|family| [family.trace.rows.first(), family.trace.rows.last()])
            .flatten();
        ends.into_iter().any(|end| kind_of(end) == kind_of(row) && self.settings.distance(end, row) < SAME_CYCLE)
    }

    fn is_on_known_family(&self, face: usize, row: &CycleRow) -> bool {
        let passes = |pair: &[CycleRow]| {
            let [a, b, step] = [(&pair[0], row), (row, &pair[1]), (&pair[0], &pair[1])]
                .map(|(from, to)| self.settings.distance(from, to));
            a + b <= 1.02 * step + 1e-6
        };
        self.families.iter().filter(|family| family.face == face).any(|family| family.trace.rows.windows(2).any(passes))
    }

    /// Where the parameter stands still, as in a canard explosion, the mesh's error makes points of its
    /// own. Of such a crowd only a net turn of the family is kept.
    fn thin_unconfirmed(&mut self, rows: &mut [CycleRow]) {
        let unconfirmed: Vec<usize> = (0..rows.len())
            .filter(|&k| rows[k].special.as_ref().is_some_and(|special| !special.is_confirmed))
            .collect();
        let crowds: Vec<&[usize]> = unconfirmed
            .chunk_by(|&a, &b| {
                (rows[a].parameter - rows[b].parameter).abs() < CROWD_WIDTH * self.settings.parameter_scale()
            })
            .filter(|crowd| crowd.len() > 1)
            .collect();
        for crowd in crowds {
            let folds: Vec<usize> =
                crowd.iter().copied().filter(|&k| kind_of(&rows[k]) == Some(PointKind::CycleFold)).collect();
            let kept = (folds.len() % 2 == 1).then(|| folds[folds.len() / 2]);
            crowd.iter().filter(|&&k| Some(k) != kept).for_each(|&k| rows[k].special = None);
            let place =
                format!("{} = {}", self.context.system.parameters()[0].name, significant(rows[crowd[0]].parameter, 6));
            self.context.remarks.doubt(format!("a cycle family is nearly vertical at {place}, and its bifurcations there cannot be told apart; only a net fold is reported"));
        }
    }

    fn keep(&mut self, face: usize, mut trace: Trace<CycleRow>, doublings: usize) {
        self.work += trace.rows.iter().map(|row| row.intervals).sum::<usize>();
        self.thin_unconfirmed(&mut trace.rows);
        let count = trace.rows.len();
        if count < 2 || (1..8).all(|eighth| self.is_on_known_family(face, &trace.rows[eighth * count / 8])) {
            return;
        }
        let has_cycle = |row: &&CycleRow| row.special.as_ref().is_some_and(|special| special.cycle.is_some());
        self.pending.extend(trace.rows.iter().filter(has_cycle).map(|row| Pending { row: row.clone(), doublings }));
        self.families.push(Family { face, trace });
    }

    /// Follows a family away from the special cycle `origin`.
    fn follow_from(&mut self, origin: CycleRow, mut start: Start, doublings: usize) {
        let (control, face) = (self.control(&start), start.face());
        let (mut rows, end) = follow(&mut start.family, start.first, control);
        rows.insert(0, origin);
        self.keep(face, Trace { rows, ends: [End::Joins, end] }, doublings);
    }

    /// Follows the family through an ordinary cycle, unless it is known.
    fn follow_through(&mut self, start: Start, doublings: usize) {
        if !self.is_on_known_family(start.face(), &start.first.row) {
            let (face, control) = (start.face(), self.control(&start));
            self.keep(face, follow_both_ways(&start.family, start.first, control), doublings);
        }
    }

    fn report_failure(&mut self, what: &str, parameter: f64) {
        let range = &self.context.system.parameters()[0];
        // At the end of the range the family may lie wholly outside it.
        if (parameter - range.bounds.lo).min(range.bounds.hi - parameter) > 1e-4 * range.scale {
            let warning = format!(
                "no cycle family could be started from the {what} at {} = {}",
                range.name,
                significant(parameter, 8)
            );
            self.context.remarks.incomplete(warning);
        }
    }

    fn start_at_hopf(&mut self, hopf: &Landmark, omega: f64) {
        if self.has_family_ending_at(&CycleRow::at_hopf(hopf, omega), |_| true) {
            return;
        }
        match Start::from_hopf(self.settings, hopf, omega) {
            Some(start)
                if start
                    .first
                    .row
                    .extremes
                    .iter()
                    .enumerate()
                    .any(|(k, [lo, _])| *lo < 0.0 && hopf.z[k] == 0.0 && self.context.system.is_population(k)) =>
            {
                let note = format!(
                    "the cycles born at {} would make a population negative, and are not followed",
                    place(self.context.system, &hopf.z)
                );
                self.context.remarks.notes.push(note);
            }
            Some(start) => self.follow_from(start.first.row.shrunk_to(hopf, omega), start, 0),
            None => self.report_failure("Hopf point", hopf.z[hopf.z.len() - 1]),
        }
    }

    /// Starts the family that another has ended on, unless it is known.
    fn start_parent(&mut self, row: &CycleRow, orbit: &Orbit, tangent: &[f64], doublings: usize) {
        let (system, is_halving) = (self.context.system, kind_of(row) == Some(PointKind::PeriodDoubling));
        let peaks: Vec<f64> = row.extremes.iter().map(|[lo, hi]| lo.abs().max(hi.abs())).collect();
        let (face, share) = (system.face_near(&peaks, 2e-5), if is_halving { 0.5 } else { 1.0 });
        let parent = CycleRow { period: share * row.period, ..row.clone() };
        let is_parent = |other: &CycleRow| {
            other.special.as_ref().is_some_and(|special| !special.is_junction)
                && kind_of(other) == kind_of(row)
                && self.settings.distance(other, &parent) < SAME_CYCLE
        };
        if self.families.iter().flat_map(|family| &family.trace.rows).any(is_parent)
            || self.is_on_known_family(face, &parent)
        {
            return;
        }
        let start = if is_halving || face != orbit.chart().face {
            // A little to one side, since a start on the point itself would hide it.
            let offsets = [1e-4, -1e-4].map(|share| row.parameter + share * self.settings.parameter_scale());
            let mut inside = offsets.into_iter().filter(|&parameter| system.parameters()[0].holds(parameter));
            inside.find_map(|parameter| {
                Start::from_curve(self.settings, face, share * row.period, parameter, |time| orbit.state(share * time))
            })
        } else {
            Start::branching(self.settings, orbit, tangent, None, 1.0)
        };
        match start {
            Some(start) => self.follow_through(start, doublings.saturating_sub(usize::from(is_halving))),
            None => self.report_failure("end of another family", row.parameter),
        }
    }

    fn switch_at(&mut self, Pending { row, doublings }: Pending) {
        let Some((special, (orbit, tangent))) =
            row.special.as_deref().and_then(|special| Some((special, special.cycle.as_ref()?)))
        else {
            return;
        };
        if special.is_junction {
            return self.start_parent(&row, orbit, tangent, doublings);
        }
        if self
            .visited
            .iter()
            .any(|other| kind_of(other) == kind_of(&row) && self.settings.distance(other, &row) < 1e-6)
        {
            return;
        }
        self.visited.push(row.clone());
        match special.point.kind {
            PointKind::PeriodDoubling
                if doublings < self.options.doublings && !self.has_family_ending_at(&row.doubled(), |_| true) =>
            {
                match Start::doubled(self.settings, orbit, tangent, special.block) {
                    Some(start) => self.follow_from(row.doubled(), start, doublings + 1),
                    None => self.report_failure("period doubling", row.parameter),
                }
            }
            PointKind::CycleBranchPoint => {
                let is_one_sided =
                    special.block.is_some_and(|block| self.context.system.is_population(orbit.invader(block)));
                if is_one_sided && self.has_family_ending_at(&row, |face| face != orbit.chart().face) {
                    return;
                }
                for sign in [1.0, -1.0].into_iter().take(if is_one_sided { 1 } else { 2 }) {
                    match Start::branching(self.settings, orbit, tangent, special.block, sign) {
                        Some(start) => self.follow_from(row.clone(), start, doublings),
                        None => self.report_failure("cycle branch point", row.parameter),
                    }
                }
            }
            _ => {}
        }
    }

    fn switch_everywhere(&mut self) {
        while let Some(pending) = self.pending.pop_front() {
            if self.families.len() >= MAX_FAMILIES || self.work > MAX_WORK {
                return self.context.remarks.incomplete("the cycle families reached their limit of work, and the rest were not followed; lower `doublings` or narrow the range");
            }
            self.switch_at(pending);
        }
    }
}

/// Adds the cycle families to a diagram that holds the equilibria.
pub(super) fn add(context: &mut Context, options: &DiagramOptions, marks: &[f64], assembly: &mut Assembly) {
    let system = context.system;
    let is_landmark = |point: &Point| matches!(point.kind, PointKind::Hopf | PointKind::Fold);
    let landmarks: Vec<Landmark> = assembly
        .points
        .iter()
        .filter(|listed| is_landmark(&listed.point))
        .filter_map(|listed| Some(Landmark { z: listed.z.clone()?, omega: listed.point.omega }))
        .collect();
    if let Some(listed) =
        assembly.points.iter().find(|listed| listed.point.kind == PointKind::Degenerate && listed.point.omega.is_some())
    {
        context.remarks.doubt(format!(
            "cycles born at the degenerate point at {} are not followed",
            listed.point.parameters.describe(8)
        ));
    }
    let settings = &CycleSettings { system, marks, intervals: options.intervals, landmarks: &landmarks };
    let mut collector = Collector {
        context,
        settings,
        options,
        families: Vec::new(),
        pending: VecDeque::new(),
        visited: Vec::new(),
        work: 0,
    };
    for (hopf, omega) in landmarks.iter().filter_map(|landmark| Some((landmark, landmark.omega?))) {
        collector.start_at_hopf(hopf, omega);
    }
    collector.switch_everywhere();
    if let Some(start) = system.initial().and_then(|z| attracting_cycle(settings, &z, false)) {
        collector.follow_through(start, 0);
        collector.switch_everywhere();
    }
    let families = collector.families;
    listing::add(context, settings, assembly, &families);
}
