//! A branch of equilibria in one parameter, inside one face.
//!
//! The test functions are the tangent's parameter component, then the sorted real parts of the roots.

use super::catalog::Catalog;
use super::classify::Classifier;
use super::sample::{Sample, Special, limits};
use crate::continuation::{Algebraic, Cause, Curve, End, Event, Limit, Manifold, Next, Point, Verdict, above_noise};
use crate::linalg::largest;
use crate::model::Face;
use crate::results::{self, PointKind};
use crate::spectrum::{Depth, Linearization, Quality};

/// A branch whose parameter moves less than this per unit of arclength is vertical.
pub(super) const VERTICAL: f64 = 1e-11;
/// A chord may stray from the branch by this share of a variable's value, so that it draws smoothly.
const CHORD_TOLERANCE: f64 = 6e-4;
/// A stall this near a pole, a kink or a 0/0 is caused by it.
pub(super) const SINGULAR_RADIUS: f64 = 2e-6;

#[derive(Clone)]
pub struct EquilibriumCurve<'a> {
    pub(super) catalog: &'a Catalog<'a>,
    pub(super) face: usize,
    pub(super) algebraic: Algebraic,
    pub(super) linearization: Linearization<'a>,
    limits: Vec<Limit>,
    marks: Vec<(usize, f64)>,
    /// Follows the zeros of the equations and nothing else.
    pub is_plain: bool,
}

impl<'a> EquilibriumCurve<'a> {
    /// The curve on `face`, scaled to start at `z`.
    pub fn new(catalog: &'a Catalog<'a>, face: usize, z: &[f64], marks: &[f64]) -> Self {
        let (system, own) = (catalog.system, &catalog.system.faces[face]);
        Self {
            catalog,
            face,
            algebraic: Algebraic::new(&own.equations, &own.gather(&system.scales_at(z))),
            linearization: Linearization::new(system),
            limits: limits(system, own),
            marks: marks.iter().map(|&value| (own.first_parameter(), value)).collect(),
            is_plain: false,
        }
    }

    pub(super) fn own_face(&self) -> &'a Face {
        &self.catalog.system.faces[self.face]
    }
}

impl Curve for EquilibriumCurve<'_> {
    type Manifold = Algebraic;
    type Row = Sample;

    const SIGN_ONLY_TESTS: usize = 1;

    fn manifold(&mut self) -> &mut Algebraic {
        &mut self.algebraic
    }

    fn examine(&mut self, y: &[f64], tangent: &[f64], tests: &mut Vec<f64>) -> Option<Sample> {
        let (face, last) = (self.own_face(), y.len() - 1);
        let z = face.scatter(y);
        let spectrum = self.linearization.at(&z).spectrum(face, Depth::Leading);
        tests.push(above_noise(tangent[last] / self.algebraic.scales()[last], VERTICAL));
        spectrum.push_tests(tests);
        if spectrum.quality == Quality::Unresolved
            || spectrum.roots.is_empty() && spectrum.quality == Quality::NoJacobian
        {
            tests.truncate(1);
            tests.resize(1 + z.len(), f64::NAN);
        }
        if self.is_plain {
            tests.fill(-1.0);
        }
        Some(Sample { z, direction: face.scatter(tangent), spectrum, hopf: None, special: None })
    }

    fn distance(&self, a: &Sample, b: &Sample) -> f64 {
        self.catalog.system.distance(&a.z, &b.z)
    }

    fn limits(&self) -> &[Limit] {
        &self.limits
    }

    fn marks(&self) -> &[(usize, f64)] {
        &self.marks
    }

    fn classify(&mut self, event: &Event<Sample>) -> Verdict<Sample> {
        match event.cause {
            Cause::Mark(_) => Verdict::Special(event.at.row.with(results::Point::new(PointKind::Mark))),
            _ if self.is_plain => Verdict::Ordinary,
            _ => Classifier { curve: self, event }.verdict(),
        }
    }

    fn coarseness(&self, from: &Point<Sample>, to: &Point<Sample>, step: f64) -> f64 {
        let last = from.y.len() - 1;
        let (scales, slope) = (self.algebraic.scales(), |point: &Point<Sample>, k: usize| point.tangent[k]);
        // The sagitta in the panel of one variable, whose height is about that variable's size.
        let in_panel = |k: usize| {
            let height = from.y[k].abs().clamp(0.02 * scales[k], scales[k]);
            let [a, b] = [from, to].map(|point| (slope(point, last) / scales[last], slope(point, k) / height));
            (a.0 * b.1 - a.1 * b.0).abs() / ((a.0 + b.0).powi(2) + (a.1 + b.1).powi(2) + 1e-12).sqrt()
        };
        (0..last).map(in_panel).fold(0.0, f64::max) * step / (4.0 * CHORD_TOLERANCE)
    }

    fn next(&mut self, from: &Point<Sample>, to: &Point<Sample>) -> Next<Sample> {
        let is_asymptote = to.tests[0].abs() < 1e-7 && self.catalog.system.is_escaping(&from.row.z, &to.row.z);
        if is_asymptote { Next::Stop(None, End::Domain) } else { Next::StepAtMost(f64::INFINITY) }
    }

    fn adapt(&mut self, y: &mut Vec<f64>, directions: &mut [&mut Vec<f64>]) -> bool {
        let (system, face) = (self.catalog.system, self.own_face());
        if system.has_fixed_scales() {
            return false;
        }
        let scales = face.gather(&system.scales_at(&face.scatter(y)));
        let has_drifted =
            scales.iter().zip(self.algebraic.scales()).any(|(new, old)| !(0.7..1.4).contains(&(new / old)));
        if has_drifted {
            self.algebraic.rescale(&scales, scales.len());
            self.algebraic.normalize(directions[0]);
            directions[1..].iter_mut().for_each(|bend| bend.fill(0.0));
        }
        has_drifted
    }

    fn stalled(&mut self, last: &Point<Sample>) -> (Option<Sample>, End) {
        let (roots, rates) = (&last.row.spectrum.roots, &self.catalog.system.rates);
        let size = largest(roots.iter().map(|root| root.value.norm()).chain(rates.iter().copied()));
        if self.algebraic.is_singular_near(&last.y, SINGULAR_RADIUS) {
            (None, End::Singular)
        } else if !self.is_plain && roots.iter().any(|root| root.value.norm() < 1e-5 * size) {
            let special = Special::junction(Some("the branch stops at a zero eigenvalue that could not be classified"));
            (Some(last.row.with(Special { is_understood: false, ..special })), End::Joins)
        } else {
            (None, End::StepTooSmall)
        }
    }

    fn reverse(row: &mut Sample) {
        row.reverse();
    }
}
