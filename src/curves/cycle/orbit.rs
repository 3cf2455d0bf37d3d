//! One cycle: its values at the nodes of its mesh, then ln T and the parameter.

use super::field::Field;
use super::gauss::{GAUSS, NODES};
use super::mesh::Mesh;
use crate::model::Chart;
use crate::results::Table;
use std::sync::Arc;

/// A saved orbit has at least this many rows.
const TABLE_ROWS: usize = 400;

#[derive(Debug, Clone)]
pub struct Orbit {
    pub(super) field: Arc<Field>,
    pub(super) mesh: Mesh,
    pub(super) y: Vec<f64>,
}

/// The lowest and highest value of one coordinate.
pub(super) fn extremes(y: &[f64], n: usize, coordinate: usize) -> [f64; 2] {
    let count = (y.len() - 2) / n;
    [-1.0, 1.0].map(|sign| {
        let (best, value) = y[coordinate..count * n].iter().step_by(n).enumerate().fold(
            (0, f64::NEG_INFINITY),
            |best, (node, value)| if sign * value > best.1 { (node, sign * value) } else { best },
        );
        // The turning point may lie in the interval of either neighbouring node.
        let polished = |node: usize| {
            sign * GAUSS
                .polynomial(&y[node / NODES * NODES * n..], n, coordinate)
                .extreme_near(GAUSS.nodes[node % NODES])
        };
        let neighbour = match best % NODES {
            0 => Some((best + count - 1) % count),
            last if last + 1 == NODES => Some((best + 1) % count),
            _ => None,
        };
        sign * neighbour.into_iter().chain([best]).map(polished).fold(value, f64::max)
    })
}

/// The root mean square of the change over half a period, in scales.
pub(super) fn asymmetry(chart: &Chart, mesh: &Mesh, y: &[f64]) -> f64 {
    let n = chart.size();
    let later = mesh.resample(n, y, mesh.0[..mesh.intervals()].iter().map(|time| (time + 0.5) % 1.0));
    let squared = |j: usize| {
        (0..n).map(|k| (chart.scaled(k, y[j * NODES * n + k]) - chart.scaled(k, later[j * n + k])).powi(2)).sum::<f64>()
    };
    (0..mesh.intervals()).map(|j| mesh.width(j) * squared(j)).sum::<f64>().sqrt()
}

impl Orbit {
    /// `state(s)` gives all variables at the share s of the period.
    pub(super) fn sampled(
        field: Arc<Field>,
        mesh: Mesh,
        period: f64,
        parameter: f64,
        state: impl Fn(f64) -> Vec<f64>,
    ) -> Self {
        let y = mesh
            .times()
            .flat_map(|time| field.chart.coordinates_of(&state(time)))
            .chain([period.ln(), parameter])
            .collect();
        Self { field, mesh, y }
    }

    pub fn chart(&self) -> &Chart {
        &self.field.chart
    }

    /// The first variable of a transverse block.
    pub fn invader(&self, block: usize) -> usize {
        self.field.transverse[block].variables[0]
    }

    pub fn period(&self) -> f64 {
        self.y[self.y.len() - 2].exp()
    }

    pub fn parameter(&self) -> f64 {
        self.y[self.y.len() - 1]
    }

    /// All variables at the share `time` of the period.
    pub fn state(&self, time: f64) -> Vec<f64> {
        self.chart().state(&self.mesh.resample(self.chart().size(), &self.y, [time.rem_euclid(1.0)].into_iter()))
    }

    /// One period, closed by its first state.
    pub fn table(&self, names: impl Iterator<Item = String>) -> Table {
        let (n, fine) =
            (self.chart().size(), self.mesh.subdivided(|_| TABLE_ROWS.div_ceil(self.mesh.intervals()).max(4)));
        let values = self.mesh.resample(n, &self.y, fine.0.iter().map(|time| time % 1.0));
        let mut table = Table::new(["t".to_owned()].into_iter().chain(names));
        fine.0
            .iter()
            .zip(values.chunks_exact(n))
            .for_each(|(time, u)| table.push(time * self.period(), &self.chart().state(u)));
        table
    }
}
