//! What a zero of a test function on an equilibrium branch is, finished on its own defining system.
//!
//! | critical roots | and | kind |
//! |---|---|---|
//! | one, zero | in a transverse block, or the orientation flips | transcritical if a ≠ 0, else pitchfork |
//! | one, zero | the parameter turns back | fold |
//! | one pair ±iω | | Hopf |
//! | more, or one that only touches the axis | | degenerate |

use super::catalog::Located;
use super::defining::Defining;
use super::equilibrium::{EquilibriumCurve, SINGULAR_RADIUS, VERTICAL};
use super::sample::{Sample, Special};
use crate::continuation::{Cause, End, Event, Verdict};
use crate::linalg::scattered;
use crate::model::System;
use crate::normal_form::Expansion;
use crate::results::{Point, PointKind};
use crate::spectrum::{Depth, Linearization, Quality, Root};
use num_complex::Complex64;

/// A test this much smaller at the event than at the ends of its step vanishes there.
const VANISHING: f64 = 1e-4;
/// A normal-form coefficient this small beside the others counts as zero.
pub(super) const NEGLIGIBLE: f64 = 1e-8;
/// Steps are shortened down to this in order to tell neighbouring points apart.
pub(super) const SEPARATION: f64 = 2e-6;
/// Below this step, a point that still makes no sense is reported as such.
pub(super) const LAST_RESORT: f64 = 2e-9;
/// A point this near a smaller face may be a branch point of that face.
pub(super) const NEAR_FACE: f64 = 1e-6;

/// The variables that a normal form on `face` needs: only those present, unless the root is transverse.
pub(super) fn expansion<'a>(
    linearization: &mut Linearization<'a>,
    face: usize,
    z: &[f64],
    is_transverse: bool,
) -> Expansion<'a> {
    let system = linearization.system;
    let variables = if is_transverse { (0..system.dimension).collect() } else { system.faces[face].present.clone() };
    Expansion::new(linearization, z, variables)
}

/// Whether test `k` is zero at the event, by comparison with the ends of the step.
pub(super) fn vanishes(event: &Event<Sample>, k: usize, noise: f64) -> bool {
    let [before, at, after] =
        [event.before, event.at, event.after].map(|point| point.tests.get(k).map_or(f64::NAN, |value| value.abs()));
    let is_always_zero = before.max(after) <= 3.0 * noise;
    let bound = match event.cause {
        Cause::Touch(_) => (20.0 * (before - after).abs()).max(100.0 * noise),
        Cause::Limit(_) => 1e-7 * before,
        _ => VANISHING * before.max(after),
    };
    at <= bound.max(3.0 * noise) && !is_always_zero
}

/// The last row of a curve whose limit is a place where the Jacobian ceases to exist, such as a 0/0.
pub(super) fn singular_end(linearization: &mut Linearization, event: &Event<Sample>) -> Option<Sample> {
    let (system, row) = (linearization.system, &event.at.row);
    let face = &system.faces[system.face_near(&row.z, NEAR_FACE)];
    (event.before.row.spectrum.quality == Quality::Whole).then_some(())?;
    let z = face.project(&row.z);
    let spectrum = if z == row.z { row.spectrum.clone() } else { linearization.at(&z).spectrum(face, Depth::Leading) };
    (spectrum.quality == Quality::NoJacobian).then(|| Sample { z, spectrum, ..row.clone() })
}

pub(super) fn criticality(coefficient: f64) -> &'static str {
    if coefficient < 0.0 { "supercritical" } else { "subcritical" }
}

pub(super) struct Classifier<'c, 'a> {
    pub curve: &'c mut EquilibriumCurve<'a>,
    pub event: &'c Event<'c, Sample>,
}

impl<'a> Classifier<'_, 'a> {
    fn system(&self) -> &'a System {
        self.curve.catalog.system
    }

    fn z(&self) -> &[f64] {
        &self.event.at.row.z
    }

    fn is_at_limit(&self) -> bool {
        matches!(self.event.cause, Cause::Limit(_))
    }

    fn finish(&self, defining: Defining, omega: f64) -> Option<Located> {
        let reach = if self.is_at_limit() { 1e-7 } else { 1e-7 + 0.02 * self.event.step };
        self.curve.catalog.finish(defining, self.z(), omega, reach)
    }

    /// The indices of the roots that are on the imaginary axis here and not all along the step.
    fn critical(&self) -> Vec<usize> {
        let roots = &self.event.at.row.spectrum.roots;
        (0..roots.len()).filter(|&k| vanishes(self.event, 1 + k, roots[k].noise)).collect()
    }

    /// Near a double zero, rounding splits the roots into a pair of tiny frequency.
    fn is_zero(&self, k: usize) -> bool {
        let size = |sample: &Sample| sample.spectrum.roots.get(k).map_or(0.0, |root| root.value.norm());
        let at = &self.event.at.row;
        at.spectrum.roots[k].value.im == 0.0
            || size(at) <= 1e-2 * size(&self.event.before.row).max(size(&self.event.after.row))
    }

    fn row(&self, z: Vec<f64>, critical: &[usize], special: impl Into<Special>) -> Verdict<Sample> {
        if !self.system().holds(&z) {
            return Verdict::Ordinary;
        }
        let mut row = Sample { z, ..self.event.at.row.with(special) };
        for &k in critical {
            row.spectrum.roots[k].value =
                Complex64::new(0.0, if self.is_zero(k) { 0.0 } else { row.spectrum.roots[k].value.im });
        }
        // On a limit the row keeps the limit's exact value.
        if let Cause::Limit(k) = self.event.cause {
            let index = self.curve.own_face().unknowns[k / 2];
            row.z[index] = self.z()[index];
        }
        Verdict::Special(row)
    }

    /// Asks for a shorter step, and at the shortest admits that the point is not understood.
    fn unclear(&self, critical: &[usize]) -> Verdict<Sample> {
        match self.event.cause {
            Cause::Limit(_) => Verdict::Ordinary,
            _ if self.event.step > LAST_RESORT => Verdict::Shorten,
            _ => {
                let special = Special::junction(Some("stability changes here, but the point could not be classified"));
                self.row(self.z().to_vec(), critical, Special { is_understood: false, ..special })
            }
        }
    }

    pub fn verdict(mut self) -> Verdict<Sample> {
        let (event, spectrum) = (self.event, &self.event.at.row.spectrum);
        let is_turn = event.cause == Cause::Crossing(0);
        if is_turn && event.before.tests[0].abs().min(event.after.tests[0].abs()) <= VERTICAL {
            return Verdict::Ordinary;
        }
        if self.is_at_limit()
            && let Some(last) = singular_end(&mut self.curve.linearization, event)
        {
            return Verdict::Last(last, End::Singular);
        }
        let critical = self.critical();
        if let Some(verdict) = self.on_smaller_face(&critical) {
            return verdict;
        }
        if !self.is_at_limit()
            && self.curve.algebraic.is_singular_near(&event.at.y, (1e-3 * event.step).clamp(1e-11, SINGULAR_RADIUS))
        {
            let has_changed = is_turn || event.before.row.spectrum.unstable() != event.after.row.spectrum.unstable();
            let point = Point::described(
                PointKind::Degenerate,
                "the equations are not smooth here, and the stability changes by a jump",
            );
            return if has_changed { self.row(self.z().to_vec(), &[], point) } else { Verdict::Ordinary };
        }
        let zeros = critical.iter().filter(|&&k| self.is_zero(k)).count();
        let is_touch = matches!(event.cause, Cause::Touch(_));
        match (zeros, critical.len() - zeros) {
            (0, 0) if is_touch => Verdict::Ordinary,
            (0, 0) if is_turn && spectrum.quality == Quality::Unresolved => Verdict::Ordinary,
            (0, 0) => self.unclear(&critical),
            (1, 0) if !is_touch => self.zero_root(spectrum.roots[critical[0]], &critical),
            (0, 2) if !is_touch => self.hopf(spectrum.roots[critical[0]], &critical),
            (zeros, others) => self.degenerate(zeros, others / 2, &critical),
        }
    }

    /// The point as a branch point of a smaller face that this branch runs into.
    fn on_smaller_face(&mut self, critical: &[usize]) -> Option<Verdict<Sample>> {
        let (system, face) = (self.system(), self.system().face_near(self.z(), NEAR_FACE));
        let is_simple = critical.len() <= 1 && !matches!(self.event.cause, Cause::Touch(_));
        (face != self.curve.face && is_simple).then_some(())?;
        let z = system.faces[face].project(self.z());
        let spectrum = self.curve.linearization.at(&z).spectrum(&system.faces[face], Depth::Leading);
        let is_new = |root: &Root| {
            system.faces[face].blocks[root.block]
                .variables
                .iter()
                .all(|k| system.faces[face].absent.contains(k) && !self.curve.own_face().absent.contains(k))
        };
        let block = spectrum.roots[spectrum.nearest(Complex64::ZERO, is_new)?].block;
        let located = self.curve.catalog.finish(Defining::Zero { face, block }, &z, 0.0, 10.0 * NEAR_FACE)?;
        let nearest_zero: Vec<usize> =
            self.event.at.row.spectrum.nearest(Complex64::ZERO, |_| true).into_iter().collect();
        Some(self.branch_point(located, true, &nearest_zero))
    }

    fn zero_root(&mut self, root: Root, critical: &[usize]) -> Verdict<Sample> {
        let (face, event) = (self.curve.face, self.event);
        let zero = Defining::Zero { face, block: root.block };
        let is_transverse = self.curve.own_face().blocks[root.block].is_transverse;
        let is_crossing = if self.is_at_limit() {
            event.at.tests[0].abs() > 1e-6
        } else {
            event.before.orientation != event.after.orientation
        };
        let has_turned = self.is_at_limit() || (event.before.tests[0] > 0.0) != (event.after.tests[0] > 0.0);
        let verdict = if is_transverse {
            self.finish(zero, 0.0).map(|located| self.branch_point(located, true, critical))
        } else if is_crossing {
            self.finish(Defining::Crossing { face }, 0.0)
                .filter(Located::is_genuine)
                .map(|located| self.branch_point(located, false, critical))
        } else {
            has_turned.then(|| self.finish(zero, 0.0)).flatten().map(|located| self.fold(located, critical))
        };
        verdict.unwrap_or_else(|| {
            if event.step < SEPARATION && (is_transverse || has_turned && !is_crossing) {
                self.degenerate(1, 0, critical)
            } else {
                self.unclear(critical)
            }
        })
    }

    fn fold(&mut self, located: Located, critical: &[usize]) -> Verdict<Sample> {
        let z = self.curve.catalog.point(&located);
        let mut expansion = expansion(&mut self.curve.linearization, self.curve.face, &z, false);
        let mut point = Point::new(PointKind::Fold);
        if let Some(mode) = expansion.mode(0.0)
            && let Some(&[a]) = expansion.reduced_equation(&mode, 2).as_deref()
        {
            if a.abs() <= NEGLIGIBLE * mode.left.dotc(&expansion.parameter_derivative(0)).norm() {
                point = Point::described(PointKind::Degenerate, "a fold whose quadratic coefficient vanishes");
            }
            point.coefficients.push("a", a / mode.length);
        }
        self.row(z, critical, Special { located: Some(located), ..point.into() })
    }

    fn branch_point(&mut self, located: Located, is_transverse: bool, critical: &[usize]) -> Verdict<Sample> {
        let z = self.curve.catalog.point(&located);
        let mut expansion = expansion(&mut self.curve.linearization, located.defining.face(), &z, is_transverse);
        let Some((mode, reduced)) =
            expansion.mode(0.0).and_then(|mode| Some((mode.clone(), expansion.branch_point(&mode, 0)?)))
        else {
            let point =
                Point::described(PointKind::Degenerate, "a zero eigenvalue at which the normal form does not exist");
            return self.row(z, critical, point);
        };
        let cubic = expansion.reduced_equation(&mode, 3).map_or(f64::NAN, |coefficients| coefficients[1]);
        let is_zero = |coefficient: f64| coefficient.abs() <= NEGLIGIBLE * reduced.b.abs();
        let mut point = match () {
            () if reduced.separation().is_nan() => Point::described(
                PointKind::Degenerate,
                "a branch point at which the equations are not twice differentiable",
            ),
            () if reduced.separation() <= NEGLIGIBLE.powi(2) => {
                Point::described(PointKind::Degenerate, "two branches touch without crossing")
            }
            () if !is_zero(reduced.a) => Point::new(PointKind::Transcritical),
            () if is_zero(cubic) => {
                Point::described(PointKind::Degenerate, "a branch point whose quadratic and cubic coefficients vanish")
            }
            () if cubic.is_nan() => Point::new(PointKind::Pitchfork),
            () => Point::described(PointKind::Pitchfork, criticality(cubic)),
        };
        match point.kind {
            PointKind::Transcritical => point.coefficients.push("a", reduced.a / mode.length),
            PointKind::Pitchfork => point.coefficients.push("c", cubic / mode.length.powi(2)),
            _ => {}
        }
        let exits = reduced.directions().into_iter().chain([expansion.direction(&mode.right)]).collect();
        self.row(z, critical, Special { located: Some(located), exits, ..point.into() })
    }

    fn hopf(&mut self, root: Root, critical: &[usize]) -> Verdict<Sample> {
        let face = self.curve.face;
        let Some(located) = self
            .finish(Defining::Hopf { face, block: root.block }, root.value.im.abs())
            .filter(|located| located.last() > 0.0)
        else {
            return if self.event.step < SEPARATION { self.degenerate(0, 1, critical) } else { self.unclear(critical) };
        };
        let (z, omega) = (self.curve.catalog.point(&located), located.last().sqrt());
        let is_transverse = self.curve.own_face().blocks[root.block].is_transverse;
        let mut expansion = expansion(&mut self.curve.linearization, face, &z, is_transverse);
        let mode = expansion.mode(omega);
        let l1 = mode.as_ref().and_then(|mode| expansion.hopf(mode)).map(|hopf| hopf.l1());
        let description = match l1 {
            Some(0.0) => "degenerate: l1 is zero, so it is neither super- nor subcritical to third order",
            Some(l1) => criticality(l1),
            None => "l1 does not exist here",
        };
        let transversality = mode.and_then(|mode| expansion.transversality(&mode));
        let point = Point { omega: Some(omega), l1, transversality, ..Point::described(PointKind::Hopf, description) };
        self.row(z, critical, Special { located: Some(located), ..point.into() })
    }

    fn degenerate(&mut self, zeros: usize, pairs: usize, critical: &[usize]) -> Verdict<Sample> {
        let roots: Vec<Root> = critical.iter().map(|&k| self.event.at.row.spectrum.roots[k]).collect();
        let is_exact = roots.iter().all(|root| root.value.re.abs() <= 1e3 * root.noise);
        if self.event.step > SEPARATION && !is_exact && !self.is_at_limit() {
            return Verdict::Shorten;
        }
        let description = match (zeros, pairs) {
            (1, 0) => "one zero eigenvalue, at which the leading coefficient of the normal form vanishes".to_owned(),
            (0, 1) => "a pair of eigenvalues reaches the imaginary axis with zero speed".to_owned(),
            (_, 0) => format!("a zero eigenvalue of multiplicity {zeros}"),
            (0, _) => format!("{pairs} pairs of eigenvalues are on the imaginary axis at once"),
            _ => format!("{zeros} zero and {} imaginary eigenvalues at once", 2 * pairs),
        };
        // One of the critical roots alone often has a regular defining system, which fixes the place.
        let face = self.curve.face;
        let defining = |k: usize, block: usize| {
            if self.is_zero(k) { Defining::Zero { face, block } } else { Defining::Hopf { face, block } }
        };
        let finished = critical.iter().zip(&roots).find_map(|(&k, root)| {
            self.curve.catalog.finish(defining(k, root.block), self.z(), root.value.im.abs(), 10.0 * SEPARATION)
        });
        let is_located = finished.is_some() || !matches!(self.event.cause, Cause::Touch(_));
        let z = finished.map_or_else(|| self.z().to_vec(), |located| self.curve.catalog.point(&located));
        let exits = if zeros > 0 { exits_in_all_directions(self.system(), &z) } else { Vec::new() };
        let omega = roots.iter().map(|root| root.value.im).reduce(f64::max).filter(|_| pairs > 0);
        // On a branch that leaves a branch point an eigenvalue touches zero too, and that is no news.
        let is_junction = zeros + pairs == 1 || !is_located;
        self.row(
            z,
            critical,
            Special {
                exits,
                is_junction,
                ..Point { omega, ..Point::described(PointKind::Degenerate, description) }.into()
            },
        )
    }
}

/// Where the algebraic bifurcation equation gives no directions: each axis, and some at random.
fn exits_in_all_directions(system: &System, z: &[f64]) -> Vec<Vec<f64>> {
    let scales = system.scales_at(z);
    let axes =
        (0..system.dimension.min(12)).map(|axis| (0..z.len()).map(|k| f64::from(k == axis) * scales[k]).collect());
    let random =
        (0..24).map(|index| (0..z.len()).map(|k| (scattered(index * z.len() + k) - 0.5) * scales[k]).collect());
    axes.chain(random).collect()
}
