//! The polynomial of one mesh interval: through its left end and its Gauss points.

use crate::linalg::inverse;
use nalgebra::DMatrix;
use std::array::from_fn;
use std::sync::LazyLock;

/// Gives order 12 at the mesh points. Even, so that a stage matrix is never singular for a real rate.
pub const STAGES: usize = 6;
/// The values kept for each interval: its left end, then its stages.
pub const NODES: usize = STAGES + 1;

pub struct Gauss {
    /// In [0, 1].
    pub nodes: [f64; NODES],
    /// Quadrature weights of the stages.
    pub weights: [f64; STAGES],
    /// The derivative at each stage, from the stages' offsets from the left end.
    pub derivative: [[f64; STAGES]; STAGES],
    /// The right end's offset, likewise.
    pub end: [f64; STAGES],
    /// The coefficient of each power of s − ½, from the values at the nodes.
    powers: [[f64; NODES]; NODES],
    /// The largest error inside an interval, for a solution whose next Taylor coefficient is 1.
    pub error_constant: f64,
}

/// The Legendre polynomial of degree `STAGES` and its derivative.
fn legendre(x: f64) -> (f64, f64) {
    let (lower, value) = (1..STAGES)
        .map(|k| k as f64)
        .fold((1.0, x), |(lower, value), k| (value, ((2.0 * k + 1.0) * x * value - k * lower) / (k + 1.0)));
    (value, STAGES as f64 * (x * value - lower) / (x * x - 1.0))
}

pub static GAUSS: LazyLock<Gauss> = LazyLock::new(|| {
    let roots: [f64; STAGES] = from_fn(|k| {
        (0..8).fold(-(std::f64::consts::PI * (k as f64 + 0.75) / (STAGES as f64 + 0.5)).cos(), |x, _| {
            x - legendre(x).0 / legendre(x).1
        })
    });
    let nodes: [f64; NODES] = from_fn(|k| if k == 0 { 0.0 } else { 0.5 * (1.0 + roots[k - 1]) });
    let coefficients = inverse(DMatrix::from_fn(NODES, NODES, |node, power| (nodes[node] - 0.5).powi(power as i32)))
        .unwrap_or_else(|| DMatrix::zeros(NODES, NODES));
    let barycentric: [f64; NODES] =
        from_fn(|k| 1.0 / (0..NODES).filter(|&j| j != k).map(|j| nodes[k] - nodes[j]).product::<f64>());
    let slope = |at: usize, of: usize| {
        if at == of {
            (0..NODES).filter(|&j| j != at).map(|j| 1.0 / (nodes[at] - nodes[j])).sum()
        } else {
            barycentric[of] / barycentric[at] / (nodes[at] - nodes[of])
        }
    };
    let defects = (0..200).scan(0.0, |integral, k| {
        *integral += nodes[1..].iter().map(|node| (f64::from(k) + 0.5) / 200.0 - node).product::<f64>() / 200.0;
        Some(integral.abs())
    });
    Gauss {
        nodes,
        weights: roots.map(|x| 1.0 / ((1.0 - x * x) * legendre(x).1.powi(2))),
        derivative: from_fn(|at| from_fn(|of| slope(at + 1, of + 1))),
        end: from_fn(|of| {
            barycentric[of + 1] * (0..NODES).filter(|&j| j != of + 1).map(|j| 1.0 - nodes[j]).product::<f64>()
        }),
        powers: from_fn(|power| from_fn(|node| coefficients[(power, node)])),
        error_constant: NODES as f64 * defects.fold(0.0, f64::max),
    }
});

/// One coordinate on one interval, in powers of s − ½.
#[derive(Debug, Clone, Copy)]
pub struct Polynomial(pub [f64; NODES]);

impl Gauss {
    /// `values` holds the interval's nodes, with `n` coordinates each.
    pub fn coefficient(&self, values: &[f64], n: usize, coordinate: usize, power: usize) -> f64 {
        let first = values[coordinate];
        (1..NODES).fold(if power == 0 { first } else { 0.0 }, |sum, node| {
            sum + self.powers[power][node] * (values[node * n + coordinate] - first)
        })
    }

    pub fn polynomial(&self, values: &[f64], n: usize, coordinate: usize) -> Polynomial {
        Polynomial(from_fn(|power| self.coefficient(values, n, coordinate, power)))
    }
}

impl Polynomial {
    pub fn at(&self, s: f64) -> f64 {
        self.0.iter().rev().fold(0.0, |sum, coefficient| sum * (s - 0.5) + coefficient)
    }

    pub fn derivative(&self) -> Self {
        Self(from_fn(|power| self.0.get(power + 1).map_or(0.0, |next| next * (power + 1) as f64)))
    }

    /// The value at the turning point near `s`, or at the end of the interval that comes first.
    pub fn extreme_near(&self, s: f64) -> f64 {
        let slope = self.derivative();
        let bend = slope.derivative();
        self.at((0..4).fold(s, |s, _| (s - slope.at(s) / bend.at(s)).clamp(0.0, 1.0)))
    }
}
