//! Curves with one zero root: folds, transcritical points and pitchforks.
//!
//! | what else vanishes | fold curve | transcritical curve | pitchfork curve |
//! |---|---|---|---|
//! | the leading coefficient | cusp | pitchfork | degenerate |
//! | a real root | Bogdanov-Takens | degenerate | degenerate |
//! | the real part of a pair | zero-Hopf | zero-Hopf | zero-Hopf |

use super::classify::{NEGLIGIBLE, criticality, expansion, vanishes};
use super::defining::Defining;
use super::locus::{Finding, Locus, pole_factor};
use super::sample::{Sample, Special};
use crate::continuation::Event;
use crate::linalg::{dot, largest};
use crate::normal_form::{Expansion, Mode};
use crate::results::{BranchKind, Point, PointKind};
use crate::spectrum::Spectrum;

/// Looser than `NEGLIGIBLE`, since a second coefficient is judged at a point located by a first.
pub(super) const ALSO_NEGLIGIBLE: f64 = 100.0 * NEGLIGIBLE;

/// How strongly the parameters unfold the zero root: pᵀF_p at a fold, its crossing speed at a branch point.
fn unfolding(expansion: &mut Expansion, mode: &Mode, is_fold: bool) -> f64 {
    let mut by = |parameter| {
        if is_fold {
            mode.left.dotc(&expansion.parameter_derivative(parameter)).re
        } else {
            expansion.branch_point(mode, parameter).map_or(f64::NAN, |point| point.b)
        }
    };
    by(0).hypot(by(1))
}

impl<'a> Locus<'a> {
    /// The null vector's entries in the curve's own block, where they never all vanish.
    fn own_entries(&self, expansion: &Expansion, mode: &Mode) -> Vec<f64> {
        let is_own =
            |variable: &usize| self.block().is_none_or(|block| self.face().blocks[block].variables.contains(variable));
        expansion
            .variables
            .iter()
            .zip(&mode.right)
            .filter(|(variable, _)| is_own(variable))
            .map(|(_, entry)| entry.re)
            .collect()
    }

    fn zero_mode(&mut self, z: &[f64]) -> Option<(Expansion<'a>, Mode)> {
        let is_transverse = self.is_transverse();
        let expansion = expansion(&mut self.linearization, self.located.defining.face(), z, is_transverse);
        let mut mode = expansion.mode(0.0)?;
        if dot(&self.own_entries(&expansion, &mode), &self.reference) < 0.0 {
            mode.flip();
        }
        Some((expansion, mode))
    }

    pub(super) fn note_null_vector(&mut self, z: &[f64]) {
        if let Some((expansion, mode)) = self.zero_mode(z) {
            self.reference = self.own_entries(&expansion, &mode);
        }
    }

    pub(super) fn begin_zero(&mut self) {
        let z = self.catalog.point(&self.located);
        self.note_null_vector(&z);
        let is_symmetric = |(mut expansion, mode): (Expansion, Mode)| {
            expansion
                .reduced_equation(&mode, 2)
                .is_some_and(|a| a[0].abs() <= NEGLIGIBLE * unfolding(&mut expansion, &mode, false))
        };
        let defining = self.located.defining;
        self.kind = match defining {
            Defining::Zero { .. } if !self.is_transverse() => BranchKind::Fold,
            _ if self.zero_mode(&z).is_some_and(is_symmetric) => BranchKind::Pitchfork,
            _ => BranchKind::Transcritical,
        };
    }

    /// The unfolding of a fold, which vanishes on a branch point, and then the leading coefficient.
    pub(super) fn push_zero_tests(&mut self, z: &[f64], others: &Spectrum, tests: &mut Vec<f64>) {
        let (kind, factor) = (self.kind, pole_factor(others));
        let both = |(mut expansion, mode): (Expansion, Mode)| {
            let leading =
                expansion.reduced_equation(&mode, if kind == BranchKind::Pitchfork { 3 } else { 2 })?.pop()?;
            let push =
                if kind == BranchKind::Fold { unfolding(&mut expansion, &mode, true) * factor.abs() } else { 1.0 };
            Some([push.max(f64::MIN_POSITIVE), leading * factor])
        };
        tests.extend(self.zero_mode(z).and_then(both).unwrap_or([f64::NAN; 2]));
    }

    pub(super) fn on_zero_curve(&mut self, event: &Event<Sample>, finding: &Finding) -> Sample {
        let row = &event.at.row;
        match *finding {
            Finding::Pair(omega) => self.zero_hopf(row, omega),
            Finding::Zero(block) if self.block().is_none_or(|own| own == block) => {
                self.bogdanov_takens(row, block).unwrap_or_else(|| Self::double_zero(row))
            }
            Finding::Zero(_) => Self::double_zero(row),
            Finding::Coefficient
                if self.kind == BranchKind::Fold
                    && (vanishes(event, 0, 0.0)
                        || event.at.tests[0] < 1e-2 * event.before.tests[0].max(event.after.tests[0])) =>
            {
                Self::junction(row)
            }
            Finding::Coefficient => self.flatter(row),
        }
    }

    pub(super) fn double_zero(row: &Sample) -> Sample {
        row.with(Point::described(PointKind::Degenerate, "a zero eigenvalue of multiplicity 2"))
    }

    /// The point at which the reduced equation starts with a higher power than on the rest of the curve.
    fn flatter(&mut self, row: &Sample) -> Sample {
        const POWERS: [&str; 4] = ["s²", "s³", "s⁴", "s⁵"];
        let kind = self.kind;
        let describe = |(mut expansion, mode): (Expansion, Mode)| {
            let (coefficients, size) =
                (expansion.reduced_equation(&mode, 5)?, unfolding(&mut expansion, &mode, kind == BranchKind::Fold));
            let vanishing = if kind == BranchKind::Pitchfork { 2 } else { 1 };
            let first = (vanishing..POWERS.len())
                .find(|&k| coefficients[k].abs() > ALSO_NEGLIGIBLE * size)
                .unwrap_or(POWERS.len());
            let mut point = match (first, kind) {
                (1, BranchKind::Fold) => Point::new(PointKind::Cusp),
                (1, _) => Point::described(PointKind::Pitchfork, criticality(coefficients[1])),
                _ => {
                    let start =
                        POWERS.get(first).map_or_else(String::new, |power| format!(", so it starts at {power}"));
                    Point::described(
                        PointKind::Degenerate,
                        format!(
                            "one zero eigenvalue; the {} terms of the reduced equation vanish{start}",
                            POWERS[..first - 1].join(", ") + " and " + POWERS[first - 1]
                        ),
                    )
                }
            };
            if let Some(coefficient) = coefficients.get(first) {
                point.coefficients.push(["c", "d", "e"][first - 1], coefficient / mode.length.powi(first as i32 + 1));
            }
            Some(Special { exits: vec![expansion.direction(&mode.right)], ..point.into() })
        };
        let mut special = self
            .zero_mode(&row.z)
            .and_then(describe)
            .unwrap_or_else(|| Point::described(PointKind::Degenerate, "the normal form does not exist here").into());
        if let Some(block) = self.block().filter(|_| special.point.kind != PointKind::Degenerate) {
            special.located =
                self.catalog.finish(Defining::Cusp { face: self.located.defining.face(), block }, &row.z, 0.0, 1e-6);
        }
        Sample {
            z: special.located.as_ref().map_or_else(|| row.z.clone(), |located| self.catalog.point(located)),
            ..row.with(special)
        }
    }

    /// The double zero near `row`, if it is a Jordan block that has a regular defining system.
    pub(super) fn bogdanov_takens(&mut self, row: &Sample, block: usize) -> Option<Sample> {
        let face = self.located.defining.face();
        let located = self
            .catalog
            .finish(Defining::Takens { face, block }, &row.z, 0.0, 1e-3)
            .filter(|located| self.system().holds(&self.catalog.point(located)))?;
        let (z, is_transverse) = (self.catalog.point(&located), self.face().blocks[block].is_transverse);
        let mut expansion = expansion(&mut self.linearization, face, &z, is_transverse);
        let [a, b] = expansion.bogdanov_takens()?;
        // a has the units of a rate times b.
        let rate = expansion.pencil.rate();
        let length = largest(self.system().scales_at(&z)[..self.system().dimension].iter().copied());
        let size = (a.abs() / rate).max(b.abs()).max(1e-2 * rate / length);
        let mut point = match (a.abs() / rate > ALSO_NEGLIGIBLE * size, b.abs() > 1e-3 * ALSO_NEGLIGIBLE * size) {
            _ if self.system().face_near(&z, 1e-9) != face => return None,
            (true, true) => Point::new(PointKind::BogdanovTakens),
            (true, false) => {
                Point::described(PointKind::Degenerate, "a Bogdanov-Takens point whose coefficient b vanishes")
            }
            (false, _) => {
                Point::described(PointKind::Degenerate, "a Bogdanov-Takens point whose coefficient a vanishes")
            }
        };
        point.coefficients = [("a", a), ("b", b)].into_iter().collect();
        let mut finished = Sample {
            z,
            hopf: row.hopf.map(|_| [0.0, f64::NAN]),
            ..row.with(Special { located: Some(located), ..point.into() })
        };
        let mut by_size: Vec<_> = finished.spectrum.roots.iter_mut().filter(|root| root.block == block).collect();
        by_size.sort_by(|a, b| a.value.norm().total_cmp(&b.value.norm()));
        by_size.into_iter().take(2).for_each(|root| root.value = 0.0.into());
        Some(finished)
    }
}
