//! A curve of bifurcation points in two parameters: one defining system, with one unknown to spare.
//!
//! Every such curve watches the real parts of the roots other than its own. Its first two test
//! functions are its own, and come from `zero_locus` or `hopf_locus`.

use super::catalog::{Catalog, Located};
use super::classify::{LAST_RESORT, SEPARATION, singular_end, vanishes};
use super::defining::Defining;
use super::equilibrium::SINGULAR_RADIUS;
use super::sample::{Sample, Special, limits};
use crate::continuation::{Algebraic, Cause, Curve, End, Event, Limit, Manifold, Next, Point, Verdict, start};
use crate::linalg::{dot, largest};
use crate::model::{Face, System};
use crate::results::{self, BranchKind, PointKind};
use crate::spectrum::{Depth, Linearization, Quality, Root, Spectrum};
use num_complex::Complex64;

/// How far a chord should stray from the curve in the unit square. Twice this is rejected.
const SAGITTA: f64 = 4e-6;
/// The tests before the real parts.
pub(super) const OWN_TESTS: usize = 2;
/// The auxiliary unknowns are normalised afresh after this many steps.
const RENORMALISE_EVERY: usize = 12;
/// A start with a smaller pivot is on no single curve.
const SINGULAR_PIVOT: f64 = 1e-10;

/// A point near which a curve is sought.
#[derive(Debug, Clone)]
pub struct Seed {
    pub defining: Defining,
    pub z: Vec<f64>,
    pub omega: f64,
    /// A direction in the scaled parameters that cuts the curve.
    pub across: [f64; 2],
}

#[derive(Clone)]
pub struct Locus<'a> {
    pub(super) catalog: &'a Catalog<'a>,
    pub(super) located: Located,
    pub kind: BranchKind,
    algebraic: Algebraic,
    pub(super) linearization: Linearization<'a>,
    pub(super) limits: Vec<Limit>,
    marks: Vec<(usize, f64)>,
    /// The null vector at the last point, which keeps the sign of the next one continuous.
    pub(super) reference: Vec<f64>,
    /// False while l1 has been zero all along, when its sign is noise.
    pub(super) has_lyapunov: bool,
    age: usize,
}

/// What an event on a locus comes down to.
pub(super) enum Finding {
    /// The curve's own coefficient vanishes.
    Coefficient,
    /// One more real root, of this block.
    Zero(usize),
    /// One more pair, of this frequency.
    Pair(f64),
}

impl<'a> Locus<'a> {
    /// The curve through the solution nearest to `seed`, and that solution.
    pub fn through(
        catalog: &'a Catalog<'a>,
        seed: &Seed,
        reach: f64,
        marks: &[(usize, f64)],
    ) -> Option<(Self, Point<Sample>)> {
        let (system, mut located) = (catalog.system, catalog.guess(seed.defining, &seed.z, seed.omega, &seed.across)?);
        let (face, mut algebraic) = (&system.faces[seed.defining.face()], catalog.algebraic(&located));
        (algebraic.finish(&mut located.y, f64::INFINITY)
            && located.is_genuine()
            && system.distance(&catalog.point(&located), &seed.z) <= reach)
            .then_some(())?;
        let tangent = algebraic.tangent_at(&located.y).filter(|_| algebraic.lu().smallest_pivot() > SINGULAR_PIVOT)?;
        let (y, linearization) = (located.y.clone(), Linearization::new(system));
        let marks = marks.iter().map(|&(which, value)| (face.first_parameter() + which, value)).collect();
        let mut locus = Self {
            catalog,
            located,
            kind: BranchKind::DomainEdge,
            algebraic,
            linearization,
            limits: limits(system, face),
            marks,
            reference: Vec::new(),
            has_lyapunov: false,
            age: 0,
        };
        match seed.defining {
            Defining::Edge { .. } => {}
            Defining::Kink { .. } => locus.kind = BranchKind::Kink,
            Defining::Hopf { .. } => locus.begin_hopf(),
            _ => locus.begin_zero(),
        }
        let first = start(&mut locus, y, &tangent)?;
        Some((locus, first))
    }

    /// A seed on the same curve at `sample`.
    pub fn seed_at(defining: Defining, system: &System, sample: &Sample) -> Seed {
        let along = [0, 1].map(|k| sample.direction[system.dimension + k] / system.parameters()[k].scale);
        let length = along[0].hypot(along[1]);
        let across = if length > 0.0 { [-along[1] / length, along[0] / length] } else { [1.0, 0.0] };
        Seed { defining, z: sample.z.clone(), omega: sample.hopf.map_or(0.0, |[omega, _]| omega), across }
    }

    pub(super) fn system(&self) -> &'a System {
        self.catalog.system
    }

    pub(super) fn face(&self) -> &'a Face {
        &self.system().faces[self.located.defining.face()]
    }

    pub(super) fn block(&self) -> Option<usize> {
        match self.located.defining {
            Defining::Zero { block, .. } | Defining::Hopf { block, .. } => Some(block),
            _ => None,
        }
    }

    pub(super) fn is_transverse(&self) -> bool {
        self.block().is_some_and(|block| self.face().blocks[block].is_transverse)
    }

    fn own_roots(&self, omega: Option<f64>) -> Vec<Complex64> {
        match (self.kind, omega) {
            _ if self.kind.is_border() => Vec::new(),
            (_, Some(omega)) => vec![Complex64::new(0.0, omega), Complex64::new(0.0, -omega)],
            (_, None) => vec![Complex64::ZERO],
        }
    }

    /// Takes the curve's own roots out of `spectrum`, and returns them with their exact values.
    fn take_own_roots(&self, spectrum: &mut Spectrum, omega: Option<f64>) -> Vec<Root> {
        let is_own = |root: &Root| {
            self.block().map_or(!self.face().blocks[root.block].is_transverse, |block| root.block == block)
        };
        let mut own = Vec::new();
        for value in self.own_roots(omega) {
            let Some(root) = spectrum.nearest(value, is_own).map(|k| spectrum.roots.remove(k)) else { continue };
            // Near a double zero each of the two is ill conditioned, but their sum is not.
            if let Some(k) = spectrum.nearest(value, |other| {
                other.block == root.block && omega.is_none() && other.value.norm() < 1e4 * root.value.norm()
            }) {
                spectrum.roots[k].value = (spectrum.roots[k].value.re + root.value.re).into();
            }
            own.push(Root { value, ..root });
        }
        spectrum.sort();
        own
    }

    /// The other roots that reach the imaginary axis at an event.
    fn further_roots(&self, event: &Event<Sample>) -> Vec<Root> {
        let (mut others, row) = (event.at.row.spectrum.clone(), &event.at.row);
        self.take_own_roots(&mut others, row.hopf.map(|[omega, _]| omega));
        others
            .roots
            .into_iter()
            .enumerate()
            .filter(|(k, root)| vanishes(event, OWN_TESTS + k, root.noise))
            .map(|(_, root)| root)
            .collect()
    }

    /// A row that stands for a point of another curve, which locates it better.
    pub(super) fn junction(row: &Sample) -> Sample {
        row.with(Special::junction(None))
    }

    fn finding(&self, event: &Event<Sample>) -> Result<Finding, Verdict<Sample>> {
        let (further, row) = (self.further_roots(event), &event.at.row);
        let degenerate = |description: String| {
            Verdict::Special(row.with(results::Point::described(PointKind::Degenerate, description)))
        };
        let is_touch = matches!(event.cause, Cause::Touch(_));
        match further[..] {
            [] if matches!(event.cause, Cause::Limit(_)) => Err(Verdict::Ordinary),
            [] if vanishes(event, 1, 0.0) && !is_touch => Ok(Finding::Coefficient),
            [] if is_touch && event.cause == Cause::Touch(1) && vanishes(event, 1, 0.0) => Err(Verdict::Special(
                row.with(Special::junction(Some("the leading normal-form coefficient vanishes without changing sign"))),
            )),
            // A coefficient that jumps has met a kink, or the end of its definition.
            [] if event.step > LAST_RESORT
                && !is_touch
                && (event.cause != Cause::Crossing(1) || event.step > SEPARATION) =>
            {
                Err(Verdict::Shorten)
            }
            [] => Err(Verdict::Ordinary),
            [root] => Ok(Finding::Zero(root.block)),
            [root, conjugate] if root.value.im > 0.0 && root.value == conjugate.value.conj() => {
                Ok(Finding::Pair(root.value.im))
            }
            _ if event.step > SEPARATION && !matches!(event.cause, Cause::Limit(_)) => Err(Verdict::Shorten),
            _ => Err(degenerate(format!("{} more eigenvalues are on the imaginary axis at once", further.len()))),
        }
    }
}

/// A factor that changes sign whenever one of `others` crosses zero, where a coefficient has a pole.
pub(super) fn pole_factor(others: &Spectrum) -> f64 {
    let nearest = others
        .roots
        .iter()
        .filter(|root| !root.is_neutral() || root.value.im != 0.0)
        .map(|root| root.value.norm())
        .fold(-others.floor, f64::min);
    let is_odd = others.roots.iter().filter(|root| root.is_unstable()).count() % 2 == 1;
    (if nearest.is_finite() { nearest } else { 1.0 }) * if is_odd { -1.0 } else { 1.0 }
}

impl Curve for Locus<'_> {
    type Manifold = Algebraic;
    type Row = Sample;

    const SIGN_ONLY_TESTS: usize = 1;

    fn manifold(&mut self) -> &mut Algebraic {
        &mut self.algebraic
    }

    fn examine(&mut self, y: &[f64], tangent: &[f64], tests: &mut Vec<f64>) -> Option<Sample> {
        let (face, last) = (self.face(), y[y.len() - 1]);
        // A crossing that is not kept up by a symmetry opens as the parameters move.
        (!matches!(self.located.defining, Defining::Crossing { .. }) || last.abs() < 1e-11).then_some(())?;
        let (z, omega) = (face.scatter(y), (self.kind == BranchKind::Hopf).then(|| last.max(0.0).sqrt()));
        let mut spectrum = self.linearization.at(&z).spectrum(face, Depth::Leading);
        let (own, mut hopf) = (self.take_own_roots(&mut spectrum, omega), None);
        if self.kind == BranchKind::Kink {
            spectrum = Spectrum { roots: Vec::new(), quality: Quality::NoJacobian, ..spectrum };
        } else if !self.kind.is_border() {
            match omega {
                Some(omega) => hopf = Some([omega, self.push_hopf_tests(&z, omega, &spectrum, tests)]),
                None => self.push_zero_tests(&z, &spectrum, tests),
            }
            spectrum.push_tests(tests);
            if spectrum.quality == Quality::Unresolved {
                tests[1..].fill(f64::NAN);
            }
        }
        spectrum.roots.extend(own);
        spectrum.sort();
        Some(Sample { z, direction: face.scatter(tangent), spectrum, hopf, special: None })
    }

    fn distance(&self, a: &Sample, b: &Sample) -> f64 {
        self.system().distance(&a.z, &b.z)
    }

    fn limits(&self) -> &[Limit] {
        &self.limits
    }

    fn marks(&self) -> &[(usize, f64)] {
        &self.marks
    }

    fn classify(&mut self, event: &Event<Sample>) -> Verdict<Sample> {
        let row = &event.at.row;
        match event.cause {
            Cause::Mark(_) => {
                return Verdict::Special(row.with(results::Point {
                    omega: row.hopf.map(|[omega, _]| omega),
                    ..results::Point::new(PointKind::Mark)
                }));
            }
            Cause::Limit(k) if self.limits[k].end == End::Joins => return self.end_of_hopf(row),
            Cause::Limit(_) if let Some(last) = singular_end(&mut self.linearization, event) => {
                return Verdict::Last(last, End::Singular);
            }
            _ => {}
        }
        let is_on_smaller_face = self.system().face_near(&row.z, 1e-7) != self.located.defining.face();
        match self.finding(event) {
            Err(Verdict::Ordinary) | Ok(Finding::Coefficient) if is_on_smaller_face => {
                Verdict::Special(Self::junction(row))
            }
            Err(verdict) => verdict,
            Ok(finding) if self.kind == BranchKind::Hopf => Verdict::Special(self.on_hopf_curve(row, &finding)),
            Ok(finding) => Verdict::Special(self.on_zero_curve(event, &finding)),
        }
    }

    fn coarseness(&self, from: &Point<Sample>, to: &Point<Sample>, step: f64) -> f64 {
        let first = self.face().first_parameter();
        let [a, b] =
            [from, to].map(|point| [0, 1].map(|k| point.tangent[first + k] / self.algebraic.scales()[first + k]));
        let sideways = 2.0 * (a[0] * b[1] - a[1] * b[0]).abs() / (a[0].hypot(a[1]) + b[0].hypot(b[1]) + 1e-300);
        let bend = if dot(&a, &b) > 0.0 { sideways } else { (a[0] - b[0]).hypot(a[1] - b[1]) };
        bend * step / (8.0 * SAGITTA)
    }

    fn next(&mut self, _from: &Point<Sample>, to: &Point<Sample>) -> Next<Sample> {
        match self.kind {
            kind if kind.is_border() => {}
            BranchKind::Hopf => self.note_frequency(to.y[to.y.len() - 1]),
            _ => self.note_null_vector(&to.row.z),
        }
        Next::StepAtMost(f64::INFINITY)
    }

    fn adapt(&mut self, y: &mut Vec<f64>, directions: &mut [&mut Vec<f64>]) -> bool {
        let (face, system) = (self.face(), self.system());
        let principal = face.unknowns.len();
        let growth = largest(
            y.iter()
                .zip(self.algebraic.scales())
                .skip(if system.has_fixed_scales() { principal } else { 0 })
                .map(|(value, scale)| value / scale),
        );
        self.age += 1;
        if self.age < RENORMALISE_EVERY && (growth < 3.0 || self.age < 3)
            || self.kind.is_border() && system.has_fixed_scales()
        {
            return false;
        }
        let hopf = (self.kind == BranchKind::Hopf).then(|| [y[y.len() - 1].sqrt(), 0.0]);
        let spectrum = Spectrum { roots: Vec::new(), quality: Quality::Whole, floor: 0.0 };
        let seed = Self::seed_at(
            self.located.defining,
            system,
            &Sample { z: face.scatter(y), direction: face.scatter(directions[0]), spectrum, hopf, special: None },
        );
        let Some(located) = self.catalog.guess(seed.defining, &seed.z, seed.omega, &seed.across) else { return false };
        self.algebraic.rescale(&located.scales, principal);
        self.algebraic.set_constants(&located.constants);
        y.clone_from(&located.y);
        directions.iter_mut().for_each(|direction| direction[principal..].fill(0.0));
        self.algebraic.normalize(directions[0]);
        (self.located, self.age) = (located, 0);
        true
    }

    fn stalled(&mut self, last: &Point<Sample>) -> (Option<Sample>, End) {
        let (system, roots) = (self.system(), &last.row.spectrum.roots);
        let size = largest(roots.iter().map(|root| root.value.norm())).max(largest(system.rates.iter().copied()));
        let is_crowded = roots.iter().filter(|root| root.value.re.abs() < 1e-4 * size).count()
            > self.own_roots(last.row.hopf.map(|[omega, _]| omega)).len();
        let has_slowed = last.row.hopf.is_some_and(|[omega, _]| omega < 1e-3 * size);
        if self.algebraic.is_singular_near(&last.y, SINGULAR_RADIUS) && !has_slowed {
            (None, End::Singular)
        } else if is_crowded
            || has_slowed
            || system.face_near(&last.row.z, 1e-4) != self.located.defining.face()
            || self.algebraic.lu().smallest_pivot() < 1e-5
        {
            (Some(Self::junction(&last.row)), End::Joins)
        } else {
            (None, End::StepTooSmall)
        }
    }

    fn reverse(row: &mut Sample) {
        row.reverse();
    }
}
