//! The stretch of a curve between two solutions.

use super::corrector::{Corrector, Manifold};
use super::curve::{Curve, Point};

/// The cubic through two points with given slopes, and its derivative, at `u` in [0, 1].
pub fn hermite([a, b]: [f64; 2], [slope_a, slope_b]: [f64; 2], u: f64) -> (f64, f64) {
    let (second, third) = (3.0 * (b - a) - 2.0 * slope_a - slope_b, slope_a + slope_b - 2.0 * (b - a));
    (a + u * (slope_a + u * (second + u * third)), slope_a + u * (2.0 * second + 3.0 * u * third))
}

#[derive(Debug, Clone, Copy)]
pub struct Segment<'a> {
    pub ends: [&'a [f64]; 2],
    /// Unit tangents.
    pub tangents: [&'a [f64]; 2],
    pub length: f64,
}

impl Segment<'_> {
    pub fn coordinate(&self, index: usize, u: f64) -> (f64, f64) {
        hermite(self.ends.map(|end| end[index]), self.tangents.map(|tangent| tangent[index] * self.length), u)
    }

    /// The interpolated point and its direction.
    pub fn at(&self, u: f64) -> (Vec<f64>, Vec<f64>) {
        (0..self.ends[0].len())
            .map(|index| self.coordinate(index, u))
            .map(|(value, slope)| (value, slope / self.length))
            .unzip()
    }

    /// The solution at `u`. Very near a crossing of two curves Newton cannot tell them apart, and
    /// the interpolated point stands in.
    pub(super) fn solution<C: Curve>(&self, curve: &mut C, corrector: &mut Corrector, u: f64) -> Option<Point<C::Row>> {
        let (guess, mut direction) = self.at(u);
        let manifold = curve.manifold();
        manifold.normalize(&mut direction);
        let mut y = guess.clone();
        if corrector.correct(manifold, &mut y, &direction)
            && manifold.distance(&y, &guess) < 0.1 * self.length
            && let Some(tangent) =
                Corrector::tangent(manifold, y.len()).filter(|tangent| manifold.inner(tangent, &direction) > 0.995)
        {
            return examined(curve, y, tangent);
        }
        corrector.linearize(manifold, &guess, &direction);
        examined(curve, guess, direction)
    }
}

/// The point for a solution that has just been linearised.
pub fn examined<C: Curve>(curve: &mut C, y: Vec<f64>, tangent: Vec<f64>) -> Option<Point<C::Row>> {
    let (orientation, mut tests) = (curve.manifold().orientation(), Vec::with_capacity(8));
    let row = curve.examine(&y, &tangent, &mut tests)?;
    Some(Point { y, tangent, tests, orientation, row })
}
