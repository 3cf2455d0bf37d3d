//! A family of cycles as a curve.
//!
//! The test functions are the tangent's parameter component, the signed nearness of a multiplier to
//! +1 and to −1, and the sorted moduli. The signed ones see a multiplier that races through the disc.
//!
//! | multiplier | and | kind |
//! |---|---|---|
//! | +1 | transverse, or the orientation flips | cycle branch point |
//! | +1 | otherwise | cycle fold |
//! | −1 | | period doubling |
//! | a complex pair | | torus |

use super::collocation::Collocation;
use super::ends::Watch;
use super::floquet::Multiplier;
use super::mesh::{MAX_INTERVALS, Mesh};
use super::orbit::{Orbit, asymmetry, extremes};
use super::row::{CycleRow, CycleSettings, CycleSpecial};
use crate::continuation::{Cause, Curve, End, Event, Limit, Manifold, Next, Point, Verdict};
use crate::linalg::largest;
use crate::results::{self, PointKind};

/// An interval this overloaded calls for a new mesh, and this overloaded rejects the step.
const REMESH_LOAD: f64 = 1.1;
const REJECT_LOAD: f64 = 1.7;
/// The mesh is made finer while the trivial multiplier is further than this from 1.
const TRIVIAL_TOLERANCE: f64 = 5e-5;
/// The phase reference and the metric are renewed after this many steps at the latest.
const RENEW_EVERY: usize = 6;
/// Below this the tangent's parameter component is noise, as along a canard explosion.
const VERTICAL: f64 = 1e-7;
/// A multiplier whose logarithm is this near that of a critical one is critical.
const CRITICAL: f64 = 2e-3;
const SIGNED_TESTS: usize = 3;

#[derive(Clone)]
pub struct CycleFamily<'a> {
    pub(super) settings: &'a CycleSettings<'a>,
    pub(super) collocation: Collocation,
    limits: Vec<Limit>,
    marks: Vec<(usize, f64)>,
    /// A step whose load exceeds this is rejected.
    load_limit: f64,
    /// How much finer than its error estimate the mesh must be for the trivial multiplier to come out.
    strictness: f64,
    age: usize,
    pub(super) watch: Watch,
}

impl<'a> CycleFamily<'a> {
    pub(super) fn new(settings: &'a CycleSettings<'a>, orbit: &Orbit) -> Self {
        let collocation = Collocation::new(&orbit.field, orbit.mesh.clone(), &orbit.y, settings.parameter_scale());
        let mut family = Self {
            settings,
            collocation,
            limits: Vec::new(),
            marks: Vec::new(),
            load_limit: f64::INFINITY,
            strictness: 1.0,
            age: 0,
            watch: Watch::default(),
        };
        family.index_parameter(orbit.y.len() - 1);
        family
    }

    fn index_parameter(&mut self, index: usize) {
        let range = self
            .settings
            .system
            .parameters()
            .iter()
            .flat_map(|parameter| [(parameter.bounds.lo, -1.0), (parameter.bounds.hi, 1.0)]);
        self.limits = range
            .map(|(value, side)| Limit {
                index,
                value,
                side,
                slack: 1e-9 * self.settings.parameter_scale(),
                end: End::ParameterRange,
            })
            .collect();
        self.marks = self.settings.marks.iter().map(|&value| (index, value)).collect();
    }

    pub fn orbit(&self, y: &[f64]) -> Orbit {
        Orbit { field: self.collocation.field.clone(), mesh: self.collocation.mesh.clone(), y: y.to_vec() }
    }

    fn coordinate_extremes(&self, y: &[f64]) -> Vec<[f64; 2]> {
        (0..self.collocation.size()).map(|k| extremes(y, self.collocation.size(), k)).collect()
    }

    fn loads(&self, y: &[f64], extremes: &[[f64; 2]]) -> Vec<f64> {
        let (chart, widest) =
            (&self.collocation.field.chart, extremes.iter().map(|[lo, hi]| hi - lo).fold(1e-9, f64::max));
        // An error in a logarithm is a relative error of its variable.
        let range = |(k, [lo, hi]): (usize, &[f64; 2])| {
            (hi - lo).max(1e-2 * widest.min(1.0)).min(if chart.is_logarithmic(k) { 3.0 } else { f64::INFINITY })
        };
        let is_positive: Vec<bool> = extremes
            .iter()
            .enumerate()
            .map(|(k, [lo, _])| {
                !chart.is_logarithmic(k)
                    && *lo > 0.0
                    && self.settings.system.variables()[chart.variables[k]].bounds.lo >= 0.0
            })
            .collect();
        let mut loads =
            self.collocation.mesh.loads(y, &extremes.iter().enumerate().map(range).collect::<Vec<f64>>(), &is_positive);
        loads.iter_mut().for_each(|load| *load *= self.strictness);
        loads
    }

    /// Moves to `mesh`, with `y` and `directions`.
    pub(super) fn remesh(&mut self, mesh: Mesh, y: &mut Vec<f64>, directions: &mut [&mut Vec<f64>]) {
        for values in directions.iter_mut().map(|direction| &mut **direction).chain([&mut *y]) {
            *values = self.collocation.mesh.resample(self.collocation.size(), values, mesh.times());
        }
        self.collocation.reset(mesh, y);
        self.index_parameter(y.len() - 1);
    }

    /// A mesh that suits `y`, unless the present one does.
    pub(super) fn better_mesh(&self, y: &[f64], is_due: bool) -> Option<Mesh> {
        let (loads, count) = (self.loads(y, &self.coordinate_extremes(y)), self.collocation.mesh.intervals());
        let (most, mean) = (loads.iter().copied().fold(0.0, f64::max), loads.iter().sum::<f64>() / count as f64);
        let is_fixed = self.settings.intervals.is_some() || count >= MAX_INTERVALS;
        let is_poor = if is_fixed {
            most > REMESH_LOAD.max(1.5 * mean)
        } else {
            most > REMESH_LOAD || 3 * Mesh::intervals_needed(&loads) < 2 * count
        };
        let has_wrong_size = self.settings.intervals.is_some_and(|intervals| intervals != count);
        (is_poor || is_due || has_wrong_size).then(|| self.collocation.mesh.balanced(&loads, self.settings.intervals))
    }

    /// The row of a point to be reported.
    fn reported(&mut self, at: &Point<CycleRow>, kind: PointKind, critical: Option<Multiplier>) -> CycleRow {
        let finished = self.finished(at, kind, critical);
        let is_confirmed =
            finished.is_some() || matches!(kind, PointKind::Mark | PointKind::CycleBranchPoint | PointKind::Degenerate);
        let (orbit, at) = finished.unwrap_or_else(|| (self.orbit(&at.y), at.clone()));
        if kind == PointKind::CycleFold && is_confirmed {
            self.watch.note_fold(&at.row, self.settings.parameter_scale());
        }
        let mut row = at.row;
        let multipliers = row.floquet.values();
        // The critical multipliers are on the circle, not outside it.
        if let Some(critical) = critical {
            let size = row.floquet.nearest(&critical).map(|own| own.log.re);
            row.floquet
                .multipliers
                .iter_mut()
                .filter(|multiplier| Some(multiplier.log.re) == size)
                .for_each(|multiplier| multiplier.log.re = 0.0);
        }
        let mut point = results::Point {
            period: Some(row.period),
            multipliers,
            unstable: row.floquet.unstable(),
            ..results::Point::new(kind)
        };
        if let Some(pair) =
            critical.filter(|_| kind == PointKind::Torus).and_then(|critical| row.floquet.nearest(&critical))
        {
            point.coefficients.push("angle", pair.log.im.abs());
        }
        row.special = Some(Box::new(CycleSpecial {
            point,
            cycle: Some((orbit, at.tangent)),
            block: critical.and_then(|multiplier| multiplier.block),
            is_junction: false,
            is_confirmed,
        }));
        row
    }

    /// The family passes through a cycle of more symmetry, or of fewer species.
    fn junction(&mut self, event: &Event<CycleRow>, critical: Multiplier) -> Verdict<CycleRow> {
        let mut row = self.reported(event.at, PointKind::CycleBranchPoint, Some(critical));
        row.special.iter_mut().for_each(|special| special.is_junction = true);
        Verdict::Last(row, End::Joins)
    }

    fn at_unit_multiplier(&mut self, event: &Event<CycleRow>, critical: Multiplier) -> Verdict<CycleRow> {
        let is_vertical = event.before.tests[0].abs().min(event.after.tests[0].abs()) < VERTICAL;
        let changes = |k: usize| event.before.tests[k] * event.after.tests[k] < 0.0 && (k > 0 || !is_vertical);
        let (has_flipped, is_near) =
            (event.before.orientation != event.after.orientation, critical.log.norm() < CRITICAL);
        let variables = self.settings.system.variables();
        let turns_negative = |k: usize| {
            self.settings.system.is_population(k)
                && event.after.row.extremes[k][1] < 0.0
                && event.before.row.extremes[k][1] > 0.0
        };
        match () {
            () if critical.block.is_some() && event.cause != Cause::Crossing(0) => {
                Verdict::Special(self.reported(event.at, PointKind::CycleBranchPoint, Some(critical)))
            }
            () if has_flipped && !is_near || has_flipped && changes(0) && changes(1) => {
                if event.step > 1e-6 {
                    Verdict::Shorten
                } else {
                    Verdict::Ordinary
                }
            }
            () if has_flipped && (changes(0) || (0..variables.len()).any(turns_negative)) => {
                self.junction(event, critical)
            }
            () if has_flipped => Verdict::Special(self.reported(event.at, PointKind::CycleBranchPoint, Some(critical))),
            () if (changes(0) && (changes(1) || is_near))
                || (is_vertical
                    && changes(1)
                    && event.before.tests[1].abs().max(event.after.tests[1].abs()) > CRITICAL) =>
            {
                Verdict::Special(self.reported(event.at, PointKind::CycleFold, Some(critical)))
            }
            () => Verdict::Ordinary,
        }
    }
}

/// How near a multiplier is to `target` = ±1, from 0 to 1.
fn nearness(multiplier: &Multiplier, target: f64) -> f64 {
    (multiplier.value() - target).norm() / (multiplier.value().norm() + 1.0)
}

impl Curve for CycleFamily<'_> {
    type Manifold = Collocation;
    type Row = CycleRow;

    const SIGN_ONLY_TESTS: usize = SIGNED_TESTS;
    const SAME: f64 = 1e-6;
    const EVENT_TOLERANCE: f64 = 2e-9;
    const EXPLAINED: f64 = 1e-3;

    fn manifold(&mut self) -> &mut Collocation {
        &mut self.collocation
    }

    fn examine(&mut self, y: &[f64], tangent: &[f64], tests: &mut Vec<f64>) -> Option<CycleRow> {
        let (own, last) = (self.coordinate_extremes(y), y.len() - 1);
        let load = largest(self.loads(y, &own));
        (load <= self.load_limit && y[last - 1].abs() < 300.0).then_some(())?;
        let (floquet, period, field) = (self.collocation.floquet(y), y[last - 1].exp(), &self.collocation.field);
        let mut extremes = vec![[0.0; 2]; self.settings.system.dimension];
        for (k, ends) in own.iter().enumerate() {
            let [a, b] = ends.map(|u| field.chart.scales[k] * field.chart.scaled(k, u));
            extremes[field.chart.variables[k]] = [a.min(b), a.max(b)];
        }
        let slope = tangent[last] / self.settings.parameter_scale();
        tests.push(if slope.abs() > 1e-2 * VERTICAL { slope } else { 0.0 });
        for target in [1.0, -1.0] {
            let beyond = floquet
                .multipliers
                .iter()
                .filter(|multiplier| {
                    multiplier.is_real() && multiplier.log.re > 0.0 && multiplier.value().re * target > 0.0
                })
                .count();
            tests.push(
                floquet.multipliers.iter().map(|multiplier| nearness(multiplier, target)).fold(1.0, f64::min)
                    * if beyond % 2 == 1 { 1.0 } else { -1.0 },
            );
        }
        tests.extend(floquet.multipliers.iter().map(|multiplier| (0.5 * (multiplier.log.re - floquet.noise())).tanh()));
        if !floquet.is_trusted {
            tests.clear();
            tests.resize(SIGNED_TESTS + self.settings.system.dimension, f64::NAN);
        }
        let rate = |index: usize| {
            floquet
                .multipliers
                .iter()
                .find(|multiplier| multiplier.block == Some(index))
                .map(|multiplier| multiplier.log.re / period)
        };
        let mut invasion_rates: Vec<(usize, f64)> = field
            .transverse
            .iter()
            .enumerate()
            .flat_map(|(index, block)| block.variables.iter().map(move |&k| (k, rate(index).unwrap_or(f64::NAN))))
            .collect();
        invasion_rates.sort_by_key(|&(k, _)| k);
        Some(CycleRow {
            parameter: y[last],
            period,
            extremes,
            floquet,
            invasion_rates,
            asymmetry: asymmetry(&field.chart, &self.collocation.mesh, y),
            load,
            intervals: self.collocation.mesh.intervals(),
            special: None,
        })
    }

    fn distance(&self, a: &CycleRow, b: &CycleRow) -> f64 {
        self.settings.distance(a, b)
    }

    fn limits(&self) -> &[Limit] {
        &self.limits
    }

    fn marks(&self) -> &[(usize, f64)] {
        &self.marks
    }

    fn classify(&mut self, event: &Event<CycleRow>) -> Verdict<CycleRow> {
        let multipliers = &event.at.row.floquet.multipliers;
        let nearest = |target: f64, is_wanted: &dyn Fn(&&Multiplier) -> bool| {
            multipliers
                .iter()
                .filter(is_wanted)
                .min_by(|a, b| nearness(a, target).total_cmp(&nearness(b, target)))
                .copied()
        };
        let critical = match event.cause {
            Cause::Mark(_) => return Verdict::Special(self.reported(event.at, PointKind::Mark, None)),
            Cause::Crossing(0) => nearest(1.0, &|multiplier| multiplier.block.is_none()),
            Cause::Crossing(1) => nearest(1.0, &|_| true),
            Cause::Crossing(2) => nearest(-1.0, &|_| true),
            Cause::Crossing(k) => {
                multipliers.get(k - SIGNED_TESTS).copied().filter(|multiplier| multiplier.log.re.abs() < CRITICAL)
            }
            Cause::Touch(_) | Cause::Limit(_) => None,
        };
        let Some(critical) = critical.filter(|_| event.at.row.floquet.is_trusted) else { return Verdict::Ordinary };
        let has_moved = |k: usize| {
            event.before.tests.get(k).zip(event.after.tests.get(k)).is_some_and(|(a, b)| (a - b).abs() > 1e-6)
        };
        let on_circle = multipliers
            .iter()
            .enumerate()
            .filter(|(k, multiplier)| multiplier.log.re.abs() < 1e-6 && has_moved(SIGNED_TESTS + k))
            .count();
        match event.cause {
            _ if on_circle > if critical.is_real() { 1 } else { 2 } => {
                let mut row = self.reported(event.at, PointKind::Degenerate, Some(critical));
                row.special.iter_mut().for_each(|special| {
                    special.point.description =
                        Some(format!("{on_circle} multipliers of a cycle are on the unit circle at once"))
                });
                Verdict::Special(row)
            }
            Cause::Crossing(0 | 1) => self.at_unit_multiplier(event, critical),
            Cause::Crossing(2) => Verdict::Special(self.reported(event.at, PointKind::PeriodDoubling, Some(critical))),
            _ if !critical.is_real()
                && has_moved(
                    SIGNED_TESTS + multipliers.iter().position(|other| other.log == critical.log).unwrap_or(0),
                ) =>
            {
                Verdict::Special(self.reported(event.at, PointKind::Torus, Some(critical)))
            }
            // A real multiplier has crossed while its signed test has not, so a second one has too.
            _ if critical.is_real()
                && event.step > 1e-6
                && critical.log.im != 0.0
                && event.before.tests[2] * event.after.tests[2] > 0.0 =>
            {
                Verdict::Shorten
            }
            _ if critical.log.im == 0.0
                && event.before.tests[1] * event.after.tests[1] > 0.0
                && event.step > 1e-6
                && event.before.tests[1].abs().min(event.after.tests[1].abs()) > CRITICAL =>
            {
                Verdict::Shorten
            }
            _ => Verdict::Ordinary,
        }
    }

    /// A step that loses most of the asymmetry has landed on a cycle of half the period, or of no size.
    fn coarseness(&self, from: &Point<CycleRow>, to: &Point<CycleRow>, _step: f64) -> f64 {
        if to.row.asymmetry < 0.1 * from.row.asymmetry { f64::INFINITY } else { 0.0 }
    }

    fn next(&mut self, from: &Point<CycleRow>, to: &Point<CycleRow>) -> Next<CycleRow> {
        let is_fixed = self.settings.intervals.is_some() || self.collocation.mesh.intervals() >= MAX_INTERVALS;
        // The error at the mesh points falls with the twelfth power of the intervals' width.
        let wanted = ((to.row.floquet.trivial - 1.0).abs() / TRIVIAL_TOLERANCE).powf(1.0 / 12.0).clamp(0.96, 1.3);
        let wanted = if to.row.floquet.is_trusted { wanted } else { 1.3 };
        let strictness = if is_fixed || wanted.is_nan() { 1.0 } else { (self.strictness * wanted).clamp(1.0, 2.5) };
        self.watch.load = to.row.load * strictness / std::mem::replace(&mut self.strictness, strictness);
        self.load_limit = if is_fixed { f64::INFINITY } else { REJECT_LOAD.max(1.2 * self.watch.load) };
        self.look_for_end(from, to)
    }

    fn adapt(&mut self, y: &mut Vec<f64>, directions: &mut [&mut Vec<f64>]) -> bool {
        self.age += 1;
        if self.age < RENEW_EVERY && self.watch.load <= REMESH_LOAD {
            return false;
        }
        let Some(mesh) = self.better_mesh(y, self.age >= RENEW_EVERY) else { return false };
        self.remesh(mesh, y, directions);
        // The predictor's terms follow the new measure of arclength.
        let stretch = 1.0 / self.collocation.length(directions[0]);
        (1..)
            .zip(directions)
            .for_each(|(order, direction)| direction.iter_mut().for_each(|entry| *entry *= stretch.powi(order)));
        (self.age, self.load_limit) = (0, self.load_limit.max(2.5));
        true
    }

    fn stalled(&mut self, last: &Point<CycleRow>) -> (Option<CycleRow>, End) {
        self.last_chance(last)
    }
}
