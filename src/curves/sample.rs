//! The rows of curves whose points are equilibria, and finding a point among them.

use super::catalog::Located;
use crate::continuation::{End, Limit, Segment};
use crate::model::{Face, System};
use crate::results::{Point, PointKind};
use crate::spectrum::Spectrum;

#[derive(Debug, Clone)]
pub struct Sample {
    pub z: Vec<f64>,
    /// The curve's direction in z.
    pub direction: Vec<f64>,
    pub spectrum: Spectrum,
    /// On a Hopf curve: ω and the first Lyapunov coefficient.
    pub hopf: Option<[f64; 2]>,
    pub special: Option<Box<Special>>,
}

#[derive(Debug, Clone)]
pub struct Special {
    /// Its kind and coefficients. The analysis fills in its place and label.
    pub point: Point,
    /// The solution of its defining system, from which it is proved.
    pub located: Option<Located>,
    /// Directions in z along which other branches may leave.
    pub exits: Vec<Vec<f64>>,
    /// False if the numerics could not tell what it is.
    pub is_understood: bool,
    /// True if it may only stand for a point of another curve.
    pub is_junction: bool,
}

impl From<Point> for Special {
    fn from(point: Point) -> Self {
        Self { point, located: None, exits: Vec::new(), is_understood: true, is_junction: false }
    }
}

impl Special {
    /// A degenerate point, unless another curve knows a better one here.
    pub fn junction(description: Option<&str>) -> Self {
        Self {
            is_junction: true,
            ..Point { description: description.map(str::to_owned), ..Point::new(PointKind::Degenerate) }.into()
        }
    }
}

impl Sample {
    pub fn with(&self, special: impl Into<Special>) -> Self {
        Self { special: Some(Box::new(special.into())), ..self.clone() }
    }

    pub fn reverse(&mut self) {
        self.direction.iter_mut().for_each(|entry| *entry = -*entry);
    }

    /// A guess at the row this `share` of the way to `next`.
    pub fn towards(&self, next: &Self, system: &System, share: f64) -> Self {
        let (z, direction) = self.with_segment(next, system, |segment| segment.at(share));
        let hopf = self.hopf.zip(next.hopf).map(|(a, b)| [a[0] + share * (b[0] - a[0]), f64::NAN]);
        Self { z, direction, hopf, ..self.clone() }
    }

    /// Calls `use_segment` with the cubic from here to `next`.
    pub fn with_segment<T>(&self, next: &Self, system: &System, use_segment: impl FnOnce(Segment) -> T) -> T {
        let length = system.distance(&self.z, &next.z);
        let tangents = [self, next].map(|sample| {
            let ahead: Vec<f64> = self.z.iter().zip(&sample.direction).map(|(z, direction)| z + direction).collect();
            let size = system.distance(&self.z, &ahead).max(f64::MIN_POSITIVE);
            sample.direction.iter().map(|entry| entry / size).collect::<Vec<f64>>()
        });
        let turn_squared: f64 = system
            .scales_at(&self.z)
            .iter()
            .enumerate()
            .map(|(k, scale)| ((tangents[0][k] - tangents[1][k]) / scale).powi(2))
            .sum();
        use_segment(Segment {
            ends: [&self.z, &next.z],
            tangents: [&tangents[0], &tangents[1]],
            length: length * (1.0 + turn_squared / 16.0),
        })
    }
}

/// The domain and the parameter ranges, as limits on the unknowns of a face.
pub(super) fn limits(system: &System, face: &Face) -> Vec<Limit> {
    let both_sides = |(index, &k): (usize, &usize)| {
        let (coordinate, end) =
            (&system.coordinates()[k], if k < system.dimension { End::Domain } else { End::ParameterRange });
        [(coordinate.limits().lo, -1.0), (coordinate.limits().hi, 1.0)].map(|(value, side)| Limit {
            index,
            value,
            side,
            slack: coordinate.slack(),
            end,
        })
    };
    face.unknowns.iter().enumerate().flat_map(both_sides).collect()
}

/// The interpolated point of a curve that is abreast of a given one.
#[derive(Debug)]
pub struct Nearby {
    pub z: Vec<f64>,
    pub direction: Vec<f64>,
    pub distance: f64,
    /// The row before it, and the length of that step.
    pub row: usize,
    pub step: f64,
}

/// Each place where `rows` pass `z` at less than a tenth of their step. No step exceeds `longest`.
pub fn nearby(system: &System, rows: &[Sample], longest: f64, z: &[f64]) -> Vec<Nearby> {
    let (scales, mut found, mut row) = (system.scales_at(z), Vec::new(), 0);
    let inner =
        |a: &[f64], b: &[f64]| a.iter().zip(b).zip(&scales).map(|((a, b), scale)| a * b / (scale * scale)).sum::<f64>();
    while row + 1 < rows.len() {
        let (from, to) = (&rows[row], &rows[row + 1]);
        let (away, step) = (system.distance(z, &from.z), system.distance(&from.z, &to.z));
        if away <= 1.1 * step && step > 0.0 {
            let (mut u, mut abreast) = (away / step, (Vec::new(), Vec::new()));
            from.with_segment(to, system, |segment| {
                for _ in 0..4 {
                    abreast = segment.at(u.clamp(-0.05, 1.05));
                    let offset: Vec<f64> = z.iter().zip(&abreast.0).map(|(a, b)| a - b).collect();
                    u = u.clamp(-0.05, 1.05)
                        + inner(&offset, &abreast.1) / (inner(&abreast.1, &abreast.1) * segment.length);
                }
            });
            let distance = system.distance(z, &abreast.0);
            if distance < 0.1 * step {
                found.push(Nearby { z: abreast.0, direction: abreast.1, distance, row, step });
            }
        }
        row += if system.has_fixed_scales() { ((away / longest) as usize).saturating_sub(2).max(1) } else { 1 };
    }
    found
}
