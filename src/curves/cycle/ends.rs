//! Where a family of cycles ends: at a Hopf point or a period doubling, on a smaller face, far away, or at infinite period.

use super::family::CycleFamily;
use super::gauss::NODES;
use super::row::{CycleRow, CycleSpecial, Landmark};
use crate::continuation::{End, Manifold, Next, Point};
use crate::linalg::norm;
use crate::model::Coordinate;
use crate::results::{self, PointKind};
use crate::spectrum::Linearization;

/// A cycle this many domain widths outside the domain is not followed further.
const FAR_OUTSIDE: f64 = 10.0;
/// A family starts and ends this share of the range from its Hopf point.
pub(super) const BESIDE_HOPF: f64 = 1e-5;
/// A species whose peak is below this many scales has all but vanished.
pub(super) const VANISHED: f64 = 1e-5;
/// A doubled family has come back to its parent when this share of its asymmetry is left.
const HALVED: f64 = 3e-3;
/// The parameter has converged when it has this share of the range left to go.
const CONVERGED: f64 = 2e-8;
/// Slow convergence, as to a saddle-node, is extrapolated from this share of the range.
const EXTRAPOLATED: f64 = 3e-5;
/// Folds within this share of the range recur at one parameter.
const WINDING: f64 = 5e-6;
/// A period this many times the family's shortest counts as infinite.
const LONGEST_PERIOD: f64 = 1e4;
/// A cycle lingers at an equilibrium if it passes within this share of its own size.
const LINGERS: f64 = 5e-3;

/// What is remembered of the steps so far.
#[derive(Debug, Clone, Default)]
pub(super) struct Watch {
    shortest_period: Option<f64>,
    largest_asymmetry: f64,
    /// The limit of the parameter as extrapolated at the last step, and how far off it was.
    limit: Option<(f64, f64)>,
    pub load: f64,
    /// The parameter and the period of each fold.
    folds: Vec<[f64; 2]>,
    /// Whether folds recur at one parameter with ever longer periods, as towards a saddle-focus.
    is_winding: bool,
}

impl Watch {
    pub fn note_fold(&mut self, row: &CycleRow, scale: f64) {
        if self.folds.iter().all(|[_, period]| (period / row.period - 1.0).abs() > 1e-5) {
            self.is_winding = self
                .folds
                .iter()
                .filter(|[parameter, period]| {
                    (parameter - row.parameter).abs() < WINDING * scale && row.period > 1.01 * period
                })
                .count()
                >= 2;
            self.folds.push([row.parameter, row.period]);
        }
    }
}

impl CycleFamily<'_> {
    /// The largest range of a variable, in scales.
    pub(super) fn size_of(&self, row: &CycleRow) -> f64 {
        row.extremes
            .iter()
            .zip(self.settings.system.variables())
            .map(|([lo, hi], variable)| (hi - lo) / variable.scale)
            .fold(0.0, f64::max)
    }

    pub(super) fn has_mark_between(&self, a: f64, b: f64) -> bool {
        self.settings.marks.iter().any(|mark| (mark - a) * (mark - b) < 0.0)
    }

    fn gap(&self, a: f64, b: f64) -> f64 {
        (a - b).abs() / self.settings.parameter_scale()
    }

    fn hopf_end(&self, row: &CycleRow) -> Option<CycleRow> {
        let (system, size) = (self.settings.system, self.size_of(row));
        let centre: Vec<f64> = row.extremes.iter().map(|[lo, hi]| 0.5 * (lo + hi)).chain([row.parameter]).collect();
        self.settings.landmarks.iter().find_map(|hopf| {
            let (omega, parameter) = (hopf.omega?, hopf.z[system.dimension]);
            let is_near = size < 0.02
                && self.gap(parameter, row.parameter) < 3.0 * BESIDE_HOPF
                && system.distance(&hopf.z, &centre) < 0.5 * size + 3.0 * BESIDE_HOPF;
            (is_near
                && (omega * row.period / std::f64::consts::TAU - 1.0).abs() < 5e-3
                && !self.has_mark_between(parameter, row.parameter))
            .then(|| row.shrunk_to(hopf, omega))
        })
    }

    fn vanishing_end(&self, from: &Point<CycleRow>, to: &Point<CycleRow>) -> Option<CycleRow> {
        let chart = &self.collocation.field.chart;
        let peak = |point: &Point<CycleRow>, k: usize| {
            point.row.extremes[chart.variables[k]].iter().fold(0.0, |most: f64, value| most.max(value.abs()))
                / chart.scales[k]
        };
        let has_vanished =
            |k: usize| chart.is_logarithmic(k) && peak(to, k) < VANISHED && peak(to, k) < 0.9 * peak(from, k);
        let has_settled = self.gap(from.row.parameter, to.row.parameter) < 0.3 * BESIDE_HOPF
            && (to.row.period / from.row.period - 1.0).abs() < 1e-4;
        ((0..chart.size()).any(has_vanished) && has_settled).then_some(())?;
        Some(self.junction_beside(to, PointKind::CycleBranchPoint))
    }

    /// A row that stands for the point of another family that `point` has all but reached.
    fn junction_beside(&self, point: &Point<CycleRow>, kind: PointKind) -> CycleRow {
        let special = CycleSpecial {
            point: results::Point::new(kind),
            cycle: Some((self.orbit(&point.y), point.tangent.clone())),
            block: None,
            is_junction: true,
            is_confirmed: true,
        };
        CycleRow { special: Some(Box::new(special)), ..point.row.clone() }
    }

    /// The places z at which the cycle is much slower than elsewhere, slowest first.
    fn slow_places(&mut self, point: &Point<CycleRow>) -> Vec<Vec<f64>> {
        let (n, flows, chart) =
            (self.collocation.size(), self.collocation.flows(&point.y), &self.collocation.field.chart);
        let node = |j: usize| &point.y[j * NODES * n..][..n];
        let speed = |(j, flow): (usize, &[f64])| {
            norm(
                &(0..n)
                    .map(|k| flow[k] * if chart.is_logarithmic(k) { node(j)[k].exp() } else { 1.0 })
                    .collect::<Vec<f64>>(),
            )
        };
        let speeds: Vec<f64> = flows.chunks_exact(n).enumerate().map(speed).collect();
        let (count, fastest) = (speeds.len(), speeds.iter().copied().fold(0.0, f64::max));
        let mut slow: Vec<usize> = (0..count)
            .filter(|&j| {
                speeds[j] < 0.03 * fastest && speeds[j] <= speeds[(j + 1) % count].min(speeds[(j + count - 1) % count])
            })
            .collect();
        slow.sort_by(|&a, &b| speeds[a].total_cmp(&speeds[b]));
        slow.into_iter().map(|j| chart.state(node(j)).into_iter().chain([point.row.parameter]).collect()).collect()
    }

    /// The distinct saddles at which the cycle lingers. A 0/0 of the field counts as one.
    fn saddles(&mut self, point: &Point<CycleRow>) -> Vec<Vec<f64>> {
        let (system, reach) = (self.settings.system, LINGERS * self.size_of(&point.row));
        let (mut linearization, mut saddles) = (Linearization::new(system), Vec::<Vec<f64>>::new());
        for place in self.slow_places(point).into_iter().take(24) {
            let found = linearization
                .equilibrium_near(&place, reach)
                .filter(|(z, _)| saddles.iter().all(|other| system.distance(other, z) > reach));
            saddles.extend(
                found
                    .filter(|(_, spectrum)| {
                        spectrum.unstable().is_none_or(|unstable| unstable > 0 && unstable < spectrum.roots.len())
                    })
                    .map(|(z, _)| z),
            );
        }
        saddles
    }

    fn limit_row(&self, row: &CycleRow, kind: PointKind, z: &[f64], parameter: f64, description: String) -> CycleRow {
        let state = self
            .settings
            .system
            .variables()
            .iter()
            .zip(z)
            .map(|(variable, &value)| (variable.name.as_str(), value))
            .collect();
        CycleRow { parameter, ..row.with(results::Point { state, ..results::Point::described(kind, description) }) }
    }

    /// The end at infinite period, if the parameter's limit `limit` is that of a fold or a saddle connection.
    fn connection(&mut self, point: &Point<CycleRow>, limit: f64, is_slow: bool) -> Option<CycleRow> {
        let (system, row, size) = (self.settings.system, &point.row, self.size_of(&point.row));
        let slowest = self.slow_places(point).into_iter().next()?;
        let is_saddle_node = |fold: &&Landmark| {
            fold.omega.is_none()
                && is_slow
                && self.gap(fold.z[system.dimension], limit) < 0.1 * self.gap(row.parameter, limit)
                && system.distance(&fold.z, &slowest) < 0.05 * size
        };
        if let Some(fold) = self.settings.landmarks.iter().find(is_saddle_node) {
            return Some(self.limit_row(
                row,
                PointKind::Snic,
                &fold.z,
                fold.z[system.dimension],
                "the period grows without bound as a fold appears on the cycle".into(),
            ));
        }
        let saddles = self.saddles(point);
        let (kind, what) = if saddles.len() > 1 {
            (PointKind::Heteroclinic, format!("a cycle through {} saddles", saddles.len()))
        } else {
            (PointKind::Homoclinic, "a saddle loop".to_owned())
        };
        Some(self.limit_row(
            row,
            kind,
            saddles.first()?,
            limit,
            format!("the period grows without bound towards {what}"),
        ))
    }

    fn infinite_period(&mut self, from: &Point<CycleRow>, to: &Point<CycleRow>) -> Option<Option<CycleRow>> {
        let (last, row) = (to.y.len() - 1, &to.row);
        let shortest = self.watch.shortest_period.unwrap_or(from.row.period).min(row.period);
        self.watch.shortest_period = Some(shortest);
        if self.watch.is_winding {
            // Folds on both sides close in on a connection. If only those on one side do, the family snakes.
            let [.., [before, _], [last, _]] = self.watch.folds[..] else { return Some(None) };
            return Some(
                (self.gap(before, last) < EXTRAPOLATED)
                    .then(|| self.connection(to, 0.5 * (before + last), false))
                    .flatten(),
            );
        }
        // If dp/d ln T falls like T^−order, the parameter has slope/order left to go.
        let ([before, slope], growth) = (
            [from, to].map(|point| point.tangent[last] / point.tangent[last - 1]),
            (row.period / from.row.period).ln(),
        );
        let order = (before / slope).abs().ln() / growth;
        let is_flat = [before, slope, (row.parameter - from.row.parameter) / growth]
            .iter()
            .all(|slope| slope.abs() < 10.0 * CONVERGED * self.settings.parameter_scale());
        let limit = row.parameter + if order > 0.5 { slope / order } else { 0.0 };
        let left = self.gap(limit, row.parameter);
        let is_converging = growth > 0.0 && row.period > 1.5 * shortest && (order > 0.5 || is_flat);
        let previous = std::mem::replace(&mut self.watch.limit, is_converging.then_some((limit, left)));
        let is_steady = previous.is_some_and(|(earlier, _)| self.gap(earlier, limit) < 0.02 * left + CONVERGED);
        let is_slow = order < 2.6
            && !is_flat
            && is_steady
            && row.period > 10.0 * shortest
            && (left < EXTRAPOLATED || row.period > 0.03 * LONGEST_PERIOD * shortest);
        let is_in_range =
            self.settings.system.parameters()[0].holds(limit) && !self.has_mark_between(limit, row.parameter);
        if is_converging
            && is_in_range
            && (is_flat || is_slow)
            && let Some(end) = self.connection(to, limit, is_slow)
        {
            return Some(Some(end));
        }
        (row.period > LONGEST_PERIOD * shortest).then_some(None)
    }

    pub(super) fn look_for_end(&mut self, from: &Point<CycleRow>, to: &Point<CycleRow>) -> Next<CycleRow> {
        let is_far = |([lo, hi], variable): (&[f64; 2], &Coordinate)| {
            let near = variable.within(100.0 * FAR_OUTSIDE);
            (near.lo - lo).max(hi - near.hi) > FAR_OUTSIDE * variable.scale
        };
        if to.row.extremes.iter().zip(self.settings.system.variables()).any(is_far) {
            return Next::Stop(None, End::Domain);
        }
        if let Some(row) = self.vanishing_end(from, to) {
            return Next::Stop(Some(row), End::Joins);
        }
        if let Some(row) = self.infinite_period(from, to) {
            return Next::Stop(row, End::InfinitePeriod);
        }
        let (before, asymmetry, size) = (from.row.asymmetry, to.row.asymmetry, self.size_of(&to.row));
        self.watch.largest_asymmetry = self.watch.largest_asymmetry.max(before);
        if asymmetry >= before {
            return Next::StepAtMost(f64::INFINITY);
        }
        let is_halved = asymmetry < 0.02 * size
            && asymmetry < (HALVED * self.watch.largest_asymmetry).max(2e-5 * size)
            && asymmetry < 0.8 * before;
        match self.hopf_end(&to.row) {
            Some(row) => Next::Stop(Some(row), End::Joins),
            // A Hopf point outside the domain is no landmark.
            None if size < 2e-6 => Next::Stop(None, End::Joins),
            None if is_halved => Next::Stop(Some(self.junction_beside(to, PointKind::PeriodDoubling)), End::Joins),
            // Stepping through a cycle of no size, or of half the period, would retrace the family.
            None => {
                Next::StepAtMost(0.75 * asymmetry / (before - asymmetry) * self.collocation.distance(&from.y, &to.y))
            }
        }
    }

    pub(super) fn last_chance(&mut self, last: &Point<CycleRow>) -> (Option<CycleRow>, End) {
        let limit = self.watch.limit.filter(|&(_, left)| left < EXTRAPOLATED);
        match limit.and_then(|(limit, _)| self.connection(last, limit, true)) {
            Some(row) => (Some(row), End::InfinitePeriod),
            None => self.hopf_end(&last.row).map_or((None, End::StepTooSmall), |row| (Some(row), End::Joins)),
        }
    }
}
