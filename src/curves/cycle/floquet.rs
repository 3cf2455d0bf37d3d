//! Floquet multipliers from the condensed intervals.
//!
//! Each interval's matrix is split along and across the flow. The part along it gives the trivial
//! multiplier, which checks the rest. The parts across it give the others, with no rounding from the
//! Jordan block of a fold and no loss however many orders of magnitude they span.

use super::collocation::{Batch, Collocation};
use super::field::Transverse;
use super::gauss::{GAUSS, NODES, STAGES};
use super::stages::Stages;
use crate::expr::{Evaluator, LANES, Lanes, Scalar};
use crate::linalg::{log_eigenvalues_of_product, log_product, with_size};
use num_complex::Complex64;

/// Beyond this error of the trivial multiplier, the others are not trusted.
const TRUSTED: f64 = 1e-2;
/// A modulus this near 1 counts as neutral.
const NEUTRAL: f64 = 2e-8;

#[derive(Debug, Clone, Copy)]
pub struct Multiplier {
    /// Its logarithm, which cannot overflow.
    pub log: Complex64,
    /// The transverse block that it belongs to, if it is not of the cycle's own face.
    pub block: Option<usize>,
}

impl Multiplier {
    pub fn is_real(&self) -> bool {
        self.log.im == 0.0 || self.log.im.abs() == std::f64::consts::PI
    }

    pub fn value(&self) -> Complex64 {
        let value = Complex64::from_polar(self.log.re.min(700.0).exp(), self.log.im);
        if self.is_real() { value.re.into() } else { value }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Floquet {
    /// Largest first, without the trivial one.
    pub multipliers: Vec<Multiplier>,
    pub trivial: f64,
    pub is_trusted: bool,
    /// False if the linearisation of some absent variable does not exist.
    pub is_whole: bool,
}

impl Floquet {
    /// A logarithm of a modulus up to this is not told from zero.
    pub fn noise(&self) -> f64 {
        NEUTRAL.max((self.trivial - 1.0).abs())
    }

    pub fn unstable(&self) -> Option<usize> {
        (self.is_trusted && self.is_whole)
            .then(|| self.multipliers.iter().filter(|multiplier| multiplier.log.re > self.noise()).count())
    }

    /// The multiplier that corresponds to one of a nearby cycle, or to its conjugate.
    pub fn nearest(&self, other: &Multiplier) -> Option<Multiplier> {
        let gap = |own: &Multiplier| (own.log.re - other.log.re).abs() + (own.log.im.abs() - other.log.im.abs()).abs();
        self.multipliers.iter().filter(|own| own.block == other.block).min_by(|a, b| gap(a).total_cmp(&gap(b))).copied()
    }

    /// All multipliers with the trivial one, largest first, or none if they are not trusted.
    pub fn values(&self) -> Vec<Complex64> {
        let mut values: Vec<Complex64> = self
            .multipliers
            .iter()
            .map(Multiplier::value)
            .chain([self.trivial.into()])
            .filter(|_| self.is_trusted)
            .collect();
        values.sort_by(|a, b| b.norm().total_cmp(&a.norm()).then(b.im.total_cmp(&a.im)));
        values
    }
}

/// Turns each flow vector into the unit normal of the reflection that maps it onto the first axis,
/// and each M into H_{j+1}·M·H_j. Returns the entries along the flow, and the blocks across it.
#[inline(always)]
fn split_along_flow(n: usize, steps: &[f64], flows: &mut [f64]) -> (Vec<f64>, Vec<f64>) {
    let count = flows.len() / n;
    for flow in flows.chunks_exact_mut(n) {
        let length = flow.iter().map(|entry| entry * entry).sum::<f64>().sqrt().copysign(flow[0]);
        flow[0] += length;
        let reciprocal = 1.0 / (length * flow[0]).sqrt();
        flow.iter_mut().for_each(|entry| *entry *= reciprocal);
    }
    let (mut along, mut across, mut matrix) =
        (Vec::with_capacity(count), Vec::with_capacity(count * (n - 1) * (n - 1)), vec![0.0; n * n]);
    for (j, step) in steps.chunks_exact(n * (n + 2)).enumerate() {
        let (before, after, matrix) =
            (&flows[j * n..][..n], &flows[if j + 1 == count { 0 } else { (j + 1) * n }..][..n], &mut matrix[..n * n]);
        for (target, row) in matrix.chunks_exact_mut(n).zip(step.chunks_exact(n + 2)) {
            let share: f64 = row.iter().zip(before).map(|(a, b)| a * b).sum();
            (0..n).for_each(|k| target[k] = row[k] - share * before[k]);
        }
        for column in 0..n {
            let share: f64 = (0..n).map(|row| after[row] * matrix[row * n + column]).sum();
            (0..n).for_each(|row| matrix[row * n + column] -= share * after[row]);
        }
        along.push(matrix[0].abs());
        matrix.chunks_exact(n).skip(1).for_each(|row| across.extend_from_slice(&row[1..]));
    }
    (along, across)
}

impl Collocation {
    /// The field at each mesh point.
    pub(super) fn flows(&mut self, y: &[f64]) -> Vec<f64> {
        let (n, mut flows) = (self.size(), Vec::with_capacity(self.mesh.intervals() * self.size()));
        self.values.inputs()[n] = Lanes::number(y[y.len() - 1]);
        for batch in Batch::all(&self.mesh, 1.0) {
            batch.gather(y, NODES * n, 0, &mut self.values.inputs()[..n]);
            self.values.run_vectorised();
            (0..batch.used).for_each(|lane| flows.extend(self.values.outputs().map(|rate| rate.0[lane])));
        }
        flows
    }

    /// The matrix of each interval for a transverse block, by rows. For one variable, its logarithm.
    pub(super) fn transverse_steps(&self, y: &[f64], block: &Transverse) -> Vec<f64> {
        let (n, size, mut evaluator) = (self.size(), block.variables.len(), Evaluator::<Lanes>::new(&block.tape));
        let (mut stages, mut steps, mut padded) = (Stages::new(size), Vec::new(), vec![0.0; LANES * size * (size + 2)]);
        evaluator.inputs()[n] = Lanes::number(y[y.len() - 1]);
        for batch in Batch::all(&self.mesh, y[y.len() - 2].exp()) {
            let mut integral = Lanes::default();
            stages.clear();
            for stage in 0..STAGES {
                batch.gather(y, NODES * n, (stage + 1) * n, &mut evaluator.inputs()[..n]);
                evaluator.run_vectorised();
                for (&(row, column), &entry) in block.pattern.iter().zip(evaluator.outputs()) {
                    stages.set(stage, row, column, batch.durations * entry);
                    integral = integral + Lanes::number(GAUSS.weights[stage]) * batch.durations * entry;
                }
            }
            if size == 1 {
                steps.extend(&integral.0[..batch.used]);
                continue;
            }
            stages.factor();
            stages.write_steps(&mut padded);
            padded.chunks_exact(size + 2).take(batch.used * size).for_each(|row| steps.extend(&row[..size]));
        }
        steps
    }

    /// A mode too fast for the mesh is damped too weakly. Liouville's formula restores the smallest
    /// multiplier, and others that may be such artefacts become zero. False if that is no help.
    fn mend_fast_modes(&self, logs: &mut [Complex64]) -> bool {
        let damping: f64 =
            self.traces.iter().map(|&[_, stiffness]| stiffness.min((2 * STAGES * NODES) as f64 / stiffness)).sum();
        let shortfall =
            logs.iter().map(|log| log.re).sum::<f64>() - self.traces.iter().map(|&[trace, _]| trace).sum::<f64>();
        logs.sort_by(|a, b| b.re.total_cmp(&a.re));
        let [others @ .., smallest] = logs else { return true };
        if others.is_empty()
            || (shortfall.abs() > 1e-6 && smallest.re < -5.0 && others.last().is_none_or(|next| next.re > smallest.re))
        {
            smallest.re -= shortfall;
        }
        if shortfall > 1.0 {
            others
                .iter_mut()
                .filter(|log| log.re < (-0.5 * damping).min(-20.0))
                .for_each(|log| *log = f64::NEG_INFINITY.into());
        }
        others.is_empty() || shortfall < 1.0 || damping > 12.0
    }

    /// After a linearisation at `y`.
    pub(super) fn floquet(&mut self, y: &[f64]) -> Floquet {
        let (n, period, mut flows) = (self.size(), y[y.len() - 2].exp(), self.shift_direction());
        let (along, across) = with_size!(n, |n| split_along_flow(n, &self.steps, &mut flows));
        let trivial = log_product(along.into_iter()).exp();
        // In the plane, Liouville's formula alone gives the one multiplier.
        let logs = if n == 2 { Some(vec![Complex64::ZERO]) } else { log_eigenvalues_of_product(n - 1, &across) };
        let Some(mut logs) = logs else { return Floquet { trivial, ..Floquet::default() } };
        let is_trusted = self.mend_fast_modes(&mut logs) && (n == 2 || (trivial - 1.0).abs() < TRUSTED);
        let mut floquet = Floquet {
            multipliers: logs.into_iter().map(|log| Multiplier { log, block: None }).collect(),
            trivial: if n == 2 && (trivial - 1.0).abs() >= TRUSTED { 1.0 } else { trivial },
            is_trusted,
            is_whole: true,
        };
        for (index, block) in self.field.transverse.iter().enumerate() {
            let steps = self.transverse_steps(y, block);
            let logs = if block.variables.len() == 1 {
                Some(vec![steps.iter().sum::<f64>().into()])
            } else {
                log_eigenvalues_of_product(block.variables.len(), &steps)
            };
            let logs = logs.filter(|logs| logs.iter().all(|log| !log.re.is_nan()));
            floquet.is_whole &= logs.is_some();
            floquet.multipliers.extend(logs.into_iter().flatten().map(|log| Multiplier { log, block: Some(index) }));
        }
        for rate in &self.field.artificial_rates {
            let gap = |k: &usize| (floquet.multipliers[*k].log.re.max(-40.0) - (rate * period).max(-40.0)).abs();
            if let Some(k) = (0..floquet.multipliers.len()).min_by(|a, b| gap(a).total_cmp(&gap(b))) {
                floquet.multipliers.remove(k);
            }
        }
        floquet.multipliers.sort_by(|a, b| b.log.re.total_cmp(&a.log.re));
        floquet
    }
}
