//! Following a curve of your own with bifurc's continuation loop.

use crate::continuation::{self, Cause, Corrector, End, Event, Limit, Manifold, Point, StepControl, Verdict};
use crate::linalg::{Lu, scattered};

/// N equations in N + 1 unknowns. See [`follow`] for an example.
pub trait Curve {
    /// The lowest and highest value of each unknown. They also set its scale.
    fn bounds(&self) -> Vec<[f64; 2]>;

    /// Writes the N residuals at `y`, and their N × (N + 1) Jacobian row by row.
    fn evaluate(&self, y: &[f64], residuals: &mut [f64], jacobian: &mut [f64]);

    /// Functions whose zeros along the curve are to be located.
    fn tests(&self, _y: &[f64]) -> Vec<f64> {
        Vec::new()
    }
}

/// One solution on a [`Curve`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CurvePoint {
    /// The unknowns.
    pub y: Vec<f64>,
    /// The index of the test function that is zero here, if one is.
    pub zero_of: Option<usize>,
}

/// A followed [`Curve`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Followed {
    /// Its solutions in order.
    pub points: Vec<CurvePoint>,
    /// Why it stops at its first and at its last point. A bound gives [`End::Domain`].
    pub ends: [End; 2],
}

/// Why a [`Curve`] could not be followed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FollowError {
    /// The bounds are not one finite range for each entry of the guess.
    #[error("each unknown needs a finite range that is not empty")]
    Bounds,
    /// Newton's method found no regular solution within the bounds.
    #[error("no regular solution was found near the guess")]
    NoStart,
}

#[derive(Clone)]
struct Adapter<'a> {
    curve: &'a dyn Curve,
    scales: Vec<f64>,
    metric: Vec<f64>,
    limits: Vec<Limit>,
    jacobian: Vec<f64>,
    lu: Lu<f64>,
}

impl Manifold for Adapter<'_> {
    fn metric(&self) -> &[f64] {
        &self.metric
    }

    fn tolerance(&self) -> f64 {
        1e-10
    }

    fn residual(&mut self, y: &[f64], residual: &mut [f64]) -> bool {
        let residual = &mut residual[..y.len() - 1];
        self.curve.evaluate(y, residual, &mut self.jacobian);
        residual.iter().all(|entry| entry.is_finite())
    }

    fn linearize(&mut self, y: &[f64], border: &[f64], residual: &mut [f64]) -> bool {
        let (is_finite, matrix) = (self.residual(y, residual), self.lu.cleared());
        self.jacobian
            .iter()
            .chain(border)
            .enumerate()
            .for_each(|(k, entry)| matrix[(k / y.len(), k % y.len())] = entry * self.scales[k % y.len()]);
        is_finite && self.lu.factor()
    }

    fn solve(&mut self, right_side: &mut [f64]) {
        self.lu.solve(right_side);
        right_side.iter_mut().zip(&self.scales).for_each(|(entry, scale)| *entry *= scale);
    }

    fn orientation(&self) -> bool {
        self.lu.determinant_is_positive()
    }
}

impl continuation::Curve for Adapter<'_> {
    type Manifold = Self;
    type Row = CurvePoint;

    fn manifold(&mut self) -> &mut Self {
        self
    }

    fn examine(&mut self, y: &[f64], _tangent: &[f64], tests: &mut Vec<f64>) -> Option<CurvePoint> {
        tests.extend(self.curve.tests(y));
        Some(CurvePoint { y: y.to_vec(), zero_of: None })
    }

    fn distance(&self, a: &CurvePoint, b: &CurvePoint) -> f64 {
        Manifold::distance(self, &a.y, &b.y)
    }

    fn limits(&self) -> &[Limit] {
        &self.limits
    }

    fn classify(&mut self, event: &Event<CurvePoint>) -> Verdict<CurvePoint> {
        match event.cause {
            // A sign change through a pole is no zero.
            Cause::Crossing(k)
                if event.at.tests[k].abs() <= event.before.tests[k].abs().min(event.after.tests[k].abs()) =>
            {
                Verdict::Special(CurvePoint { zero_of: Some(k), ..event.at.row.clone() })
            }
            _ => Verdict::Ordinary,
        }
    }

    fn stalled(&mut self, _last: &Point<CurvePoint>) -> (Option<CurvePoint>, End) {
        (None, End::StepTooSmall)
    }
}

/// Follows the curve through the solution near `guess`, both ways, until it closes or reaches its bounds.
///
/// ```
/// struct Circle;
///
/// impl bifurc::Curve for Circle {
///     fn bounds(&self) -> Vec<[f64; 2]> {
///         vec![[-2.0, 2.0]; 2]
///     }
///
///     fn evaluate(&self, y: &[f64], residuals: &mut [f64], jacobian: &mut [f64]) {
///         residuals[0] = y[0] * y[0] + y[1] * y[1] - 1.0;
///         jacobian.copy_from_slice(&[2.0 * y[0], 2.0 * y[1]]);
///     }
///
///     fn tests(&self, y: &[f64]) -> Vec<f64> {
///         vec![y[0] - 0.6]
///     }
/// }
///
/// let circle = bifurc::follow(&Circle, &[1.1, 0.2])?;
/// assert_eq!(circle.ends, [bifurc::End::Closed; 2]);
/// let zeros: Vec<_> = circle.points.iter().filter(|point| point.zero_of == Some(0)).collect();
/// assert_eq!(zeros.len(), 2);
/// assert!(zeros.iter().all(|point| (point.y[1].abs() - 0.8).abs() < 1e-12));
/// # Ok::<(), bifurc::FollowError>(())
/// ```
pub fn follow(curve: &dyn Curve, guess: &[f64]) -> Result<Followed, FollowError> {
    let (bounds, size) = (curve.bounds(), guess.len());
    let scales: Vec<f64> = bounds.iter().map(|[lo, hi]| hi - lo).collect();
    if size == 0 || scales.len() != size || !scales.iter().all(|scale| scale.is_normal() && *scale > 0.0) {
        return Err(FollowError::Bounds);
    }
    let sides = |index: usize| {
        [(0, -1.0), (1, 1.0)].map(|(k, side)| Limit {
            index,
            value: bounds[index][k],
            side,
            slack: 1e-10 * scales[index],
            end: End::Domain,
        })
    };
    let (limits, metric) = ((0..size).flat_map(sides).collect(), scales.iter().map(|scale| scale.powi(-2)).collect());
    let mut direction: Vec<f64> = scales.iter().enumerate().map(|(k, scale)| (0.3 + scattered(k)) * scale).collect();
    let mut adapter =
        Adapter { curve, scales, metric, limits, jacobian: vec![0.0; (size - 1) * size], lu: Lu::new(size) };
    Corrector::default().linearize(&mut adapter, guess, &direction);
    direction = Corrector::tangent(&mut adapter, size).ok_or(FollowError::NoStart)?;
    let first = continuation::start(&mut adapter, guess.to_vec(), &direction)
        .filter(|first| !adapter.limits.iter().any(|limit| limit.is_broken_by(&first.y)))
        .ok_or(FollowError::NoStart)?;
    let trace = continuation::follow_both_ways(&adapter, first, StepControl::default());
    Ok(Followed { points: trace.rows, ends: trace.ends })
}
