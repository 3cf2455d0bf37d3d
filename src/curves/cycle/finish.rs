//! A special cycle is located again on a mesh at least twice as fine, which also resolves its fast
//! modes. That divides the error of the threshold and of the multipliers by some thousands.

use super::family::CycleFamily;
use super::floquet::Multiplier;
use super::mesh::MAX_INTERVALS;
use super::orbit::Orbit;
use super::row::CycleRow;
use crate::continuation::{Corrector, Curve, Manifold, Point, examined, start};
use crate::linalg::add_scaled;
use crate::results::PointKind;

/// Up to this hT·|λ|, an interval damps a fast mode accurately.
const RESOLVED_STIFFNESS: f64 = 4.0;
/// In arclength: the secant method's first step, its last, and how far the point may move.
const PROBE: f64 = 1e-6;
const CONVERGED: f64 = 1e-8;
const REACH: f64 = 5e-3;
/// A point that the finer mesh moves further than this was an artefact of the coarser one.
const SAME_POINT: f64 = 3e-4;

impl CycleFamily<'_> {
    /// `None` leaves the point as it was: the mesh is the user's, or the equations are singular there.
    pub(super) fn finished(
        &mut self,
        at: &Point<CycleRow>,
        kind: PointKind,
        critical: Option<Multiplier>,
    ) -> Option<(Orbit, Point<CycleRow>)> {
        let is_regular =
            kind != PointKind::Degenerate && (kind != PointKind::CycleBranchPoint || critical?.block.is_some());
        (is_regular && self.settings.intervals.is_none()).then_some(())?;
        let orbit = self.orbit(&at.y);
        Corrector::default().linearize(&mut self.collocation, &at.y, &at.tangent);
        let by_stiffness =
            |j: usize| ((self.collocation.traces[j][1] / RESOLVED_STIFFNESS).ceil() as usize).clamp(2, MAX_INTERVALS);
        let is_affordable =
            orbit.chart().size() > 2 && (0..orbit.mesh.intervals()).map(by_stiffness).sum::<usize>() < MAX_INTERVALS;
        let (mut fine, mut y, mut tangent) = (Self::new(self.settings, &orbit), at.y.clone(), at.tangent.clone());
        fine.remesh(
            orbit.mesh.subdivided(|j| if is_affordable { by_stiffness(j) } else { 2 }),
            &mut y,
            &mut [&mut tangent],
        );
        let last = y.len() - 1;
        let point = match critical {
            None => {
                Corrector::default().correct_holding(fine.manifold(), &mut y, last, tangent[last]).then_some(())?;
                let tangent = Corrector::tangent(fine.manifold(), y.len())?;
                examined(&mut fine, y, tangent)?
            }
            Some(_) if kind == PointKind::CycleFold => fine.secant(y, &tangent, |point| Some(point.tangent[last]))?,
            Some(critical) => fine.secant(y, &tangent, |point| Some(point.row.floquet.nearest(&critical)?.log.re))?,
        };
        let is_same = self.settings.distance(&point.row, &at.row) < SAME_POINT
            && (kind != PointKind::CycleFold
                || point.row.floquet.multipliers.iter().any(|multiplier| multiplier.log.norm() < 0.05));
        (is_same && point.row.floquet.is_trusted >= at.row.floquet.is_trusted).then(|| (fine.orbit(&point.y), point))
    }

    /// The zero of `test` along the family near `y`.
    fn secant(
        &mut self,
        y: Vec<f64>,
        direction: &[f64],
        test: impl Fn(&Point<CycleRow>) -> Option<f64>,
    ) -> Option<Point<CycleRow>> {
        let mut direction = direction.to_vec();
        self.manifold().normalize(&mut direction);
        let (mut point, mut step) = (start(self, y, &direction)?, PROBE);
        for _ in 0..6 {
            let (before, mut y) = (test(&point)?, point.y);
            add_scaled(&mut y, step, &point.tangent);
            point = start(self, y, &point.tangent)?;
            step *= test(&point)? / (before - test(&point)?);
            if step.abs() < CONVERGED {
                return Some(point);
            }
            (step.abs() < REACH).then_some(())?;
        }
        None
    }
}
