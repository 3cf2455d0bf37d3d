//! The collocation equations as a manifold, solved in O(intervals) by condensation.
//!
//! The unknowns are each interval's left end and stages, then ln T and the parameter. In the residual,
//! a left end's place holds the gap to the next interval, and ln T's place the phase condition
//! Σ hⱼ ⟨uⱼ − vⱼ, vⱼ′⟩ = 0 against a reference orbit v. Arclength counts the mesh points only.

use super::field::Field;
use super::gauss::{GAUSS, NODES, STAGES};
use super::mesh::Mesh;
use super::stages::Stages;
use crate::continuation::Manifold;
use crate::expr::{Evaluator, LANES, Lanes, Scalar};
use crate::linalg::{Cyclic, add_scaled, dot};
use std::array::from_fn;
use std::sync::Arc;

/// Convergence is quadratic, and multipliers need no more than this of the last linearisation.
const TOLERANCE: f64 = 3e-8;
/// What a change of the period by a factor e counts as arclength.
pub(super) const PERIOD_WEIGHT: f64 = 0.2;

/// A batch of intervals. The last batch repeats the last interval in its spare lanes.
#[derive(Clone, Copy)]
pub(super) struct Batch {
    pub intervals: [usize; LANES],
    /// How many lanes hold intervals of their own.
    pub used: usize,
    /// hT
    pub durations: Lanes,
}

impl Batch {
    pub fn all(mesh: &Mesh, period: f64) -> impl Iterator<Item = Self> {
        (0..mesh.intervals()).step_by(LANES).map(move |first| {
            let intervals = from_fn(|lane| (first + lane).min(mesh.intervals() - 1));
            Self {
                intervals,
                used: LANES.min(mesh.intervals() - first),
                durations: Lanes(intervals.map(|j| period * mesh.width(j))),
            }
        })
    }

    /// Reads the stretch of `values` that belongs to each lane's interval, from `offset` on.
    #[inline(always)]
    pub fn gather(&self, values: &[f64], stride: usize, offset: usize, target: &mut [Lanes]) {
        for (lane, j) in self.intervals.into_iter().enumerate() {
            target.iter_mut().zip(&values[j * stride + offset..]).for_each(|(entry, &value)| entry.0[lane] = value);
        }
    }

    #[inline(always)]
    fn scatter(&self, source: &[Lanes], stride: usize, offset: usize, values: &mut [f64]) {
        for (lane, &j) in self.intervals[..self.used].iter().enumerate() {
            values[j * stride + offset..].iter_mut().zip(source).for_each(|(value, entry)| *value = entry.0[lane]);
        }
    }
}

#[derive(Clone)]
pub struct Collocation {
    pub(super) field: Arc<Field>,
    pub(super) mesh: Mesh,
    pub(super) values: Evaluator<Lanes>,
    linearization: Evaluator<Lanes>,
    batches: Vec<Stages>,
    /// [M B] of each interval, from the last linearisation.
    pub(super) steps: Vec<f64>,
    /// For each interval, ∫ trace J and the largest hT·|Jₖₖ|.
    pub(super) traces: Vec<[f64; 2]>,
    cyclic: Cyclic,
    metric: Vec<f64>,
    /// The phase condition's coefficient of each mesh value, and its constant.
    phase: (Vec<f64>, f64),
    parameter_scale: f64,
    condensed: Vec<f64>,
    lanes: [Vec<Lanes>; 2],
}

impl Collocation {
    /// The equations on `mesh`, with `y` as the reference for the phase and the metric.
    pub(super) fn new(field: &Arc<Field>, mesh: Mesh, y: &[f64], parameter_scale: f64) -> Self {
        let n = field.chart.size();
        let mut collocation = Self {
            field: Arc::clone(field),
            mesh: Mesh(Vec::new()),
            values: Evaluator::new(&field.equations.values),
            linearization: Evaluator::new(&field.equations.linearization),
            batches: Vec::new(),
            steps: Vec::new(),
            traces: Vec::new(),
            cyclic: Cyclic::new(n),
            metric: Vec::new(),
            phase: (Vec::new(), 0.0),
            parameter_scale,
            condensed: Vec::new(),
            lanes: [(); 2].map(|()| vec![Lanes::default(); NODES * n + 2]),
        };
        collocation.reset(mesh, y);
        collocation
    }

    pub(super) fn size(&self) -> usize {
        self.field.chart.size()
    }

    pub(super) fn reset(&mut self, mesh: Mesh, y: &[f64]) {
        let (n, count, chart) = (self.size(), mesh.intervals(), &self.field.chart);
        self.batches.resize_with(count.div_ceil(LANES), || Stages::new(n));
        self.steps.resize(count * n * (n + 2), 0.0);
        self.traces.resize(count, [0.0; 2]);
        self.condensed.resize(count * n + 2, 0.0);
        self.metric.clear();
        self.metric.resize(y.len(), 0.0);
        self.metric[y.len() - 2..].copy_from_slice(&[PERIOD_WEIGHT.powi(2), self.parameter_scale.powi(-2)]);
        self.phase = (vec![0.0; count * n], 0.0);
        for k in 0..n {
            let own = || y[k..y.len() - 2].iter().step_by(NODES * n);
            let largest = chart
                .scaled(
                    k,
                    if chart.is_logarithmic(k) {
                        own().copied().fold(f64::NEG_INFINITY, f64::max)
                    } else {
                        own().fold(0.0, |most: f64, u| most.max(u.abs()))
                    },
                )
                .abs();
            // A variable that uses little of its domain is measured by its own size.
            let unit = (2.0 * largest).clamp(0.05, 1.0).max(0.5 * largest);
            for (j, &u) in own().enumerate() {
                // A deep trough of a population counts a little, so that it is predicted well too.
                let weight = if chart.is_logarithmic(k) {
                    (u.exp() / unit).max(0.15 / (2.0 + (u - unit.ln()).abs()))
                } else {
                    1.0 / unit
                };
                let share = 0.5 * (mesh.width(j) + mesh.width((j + count - 1) % count)) * weight * weight;
                self.metric[j * NODES * n + k] = share;
                self.phase.0[j * n + k] = share * (y[(j * NODES + 1) * n + k] - u) / mesh.width(j);
                self.phase.1 += self.phase.0[j * n + k] * u;
            }
        }
        self.mesh = mesh;
    }

    /// The residual, and the stage matrices too if `linearize`.
    fn evaluate(&mut self, y: &[f64], residual: &mut [f64], linearize: bool) -> bool {
        let (n, end) = (self.size(), y.len() - 2);
        let evaluator = if linearize { &mut self.linearization } else { &mut self.values };
        evaluator.inputs()[n] = Lanes::number(y[end + 1]);
        let [nodes, defects] = self.lanes.each_mut().map(|lanes| &mut lanes[..NODES * n]);
        for (batch, stages) in Batch::all(&self.mesh, y[end].exp()).zip(&mut self.batches) {
            batch.gather(y, NODES * n, 0, nodes);
            let (mut trace, mut stiffness) = (Lanes::default(), Lanes::default());
            if linearize {
                stages.clear();
            }
            for stage in 0..STAGES {
                evaluator.inputs()[..n].copy_from_slice(&nodes[(stage + 1) * n..][..n]);
                evaluator.run_vectorised();
                for k in 0..n {
                    let change = batch.durations * *evaluator.output(k);
                    defects[(stage + 1) * n + k] = combined(&GAUSS.derivative[stage], nodes, n, k) - change;
                    if linearize {
                        stages.set(stage, k, n, change);
                    }
                }
                for (&(row, column), &entry) in self.field.equations.pattern.iter().zip(evaluator.outputs().skip(n)) {
                    let entry = batch.durations * entry;
                    if column == row {
                        (trace, stiffness) = (
                            trace + Lanes::number(GAUSS.weights[stage]) * entry,
                            stiffness.zip(entry, |most, entry| if entry.abs() > most { entry.abs() } else { most }),
                        );
                    }
                    if column < n {
                        stages.set(stage, row, column, entry)
                    } else {
                        stages.set(stage, row, n + 1, entry * Lanes::number(self.parameter_scale))
                    }
                }
            }
            (0..n).for_each(|k| defects[k] = nodes[k] + combined(&GAUSS.end, nodes, n, k));
            batch.scatter(defects, NODES * n, 0, residual);
            if linearize {
                stages.factor();
                stages.write_steps(&mut self.steps[batch.intervals[0] * n * (n + 2)..]);
                (0..batch.used)
                    .for_each(|lane| self.traces[batch.intervals[lane]] = [trace.0[lane], stiffness.0[lane]]);
            }
        }
        residual[end] = -self.phase.1;
        for (j, coefficients) in self.phase.0.chunks_exact(n).enumerate() {
            let (own, next) = (j * NODES * n, if (j + 1) * NODES * n == end { 0 } else { (j + 1) * NODES * n });
            for (k, coefficient) in coefficients.iter().enumerate() {
                residual[own + k] -= y[next + k];
                residual[end] += coefficient * y[own + k];
            }
        }
        residual[..=end].iter().fold(true, |is_finite, entry| is_finite & entry.is_finite())
    }

    /// The shift along the cycle at each mesh point, as the last linearisation has it.
    ///
    /// The field itself would do, but a fast mode multiplies its error. This is the solution of the
    /// linearised equations that changes the period and the parameter least.
    pub(super) fn shift_direction(&mut self) -> Vec<f64> {
        let last = self.condensed.len() - 2;
        let [mut shift, along] = [0, 1].map(|row| {
            let mut solution = vec![0.0; last + 2];
            solution[last + row] = 1.0;
            self.cyclic.solve(&mut solution);
            solution
        });
        let share = dot(&shift[last..], &along[last..]) / (dot(&along[last..], &along[last..]) + 1e-14);
        add_scaled(&mut shift, -share, &along);
        shift.truncate(last);
        shift
    }

    /// Over the mesh points, which are all that the metric counts.
    fn weighted_sum(&self, term: impl Fn(usize) -> f64) -> f64 {
        let (n, end) = (self.size(), self.metric.len() - 2);
        let points =
            (0..end).step_by(NODES * n).map(|first| (first..first + n).map(|k| self.metric[k] * term(k)).sum::<f64>());
        points.sum::<f64>() + self.metric[end] * term(end) + self.metric[end + 1] * term(end + 1)
    }
}

/// Σ weightₗ·(stageₗ − left end) of one coordinate.
#[inline(always)]
fn combined(weights: &[f64; STAGES], nodes: &[Lanes], n: usize, k: usize) -> Lanes {
    weights.iter().enumerate().fold(Lanes::default(), |sum, (stage, &weight)| {
        sum + Lanes::number(weight) * (nodes[(stage + 1) * n + k] - nodes[k])
    })
}

impl Manifold for Collocation {
    fn metric(&self) -> &[f64] {
        &self.metric
    }

    fn tolerance(&self) -> f64 {
        TOLERANCE
    }

    fn residual(&mut self, y: &[f64], residual: &mut [f64]) -> bool {
        self.evaluate(y, residual, false)
    }

    fn linearize(&mut self, y: &[f64], border: &[f64], residual: &mut [f64]) -> bool {
        let (n, end) = (self.size(), y.len() - 2);
        self.condensed
            .chunks_exact_mut(n)
            .zip(border.chunks_exact(NODES * n))
            .for_each(|(target, interval)| target.copy_from_slice(&interval[..n]));
        let corner = [[0.0; 2], [border[end], border[end + 1] * self.parameter_scale]];
        self.evaluate(y, residual, true)
            && self.cyclic.factor(&self.steps, [&self.phase.0, &self.condensed[..self.phase.0.len()]], corner)
    }

    fn solve(&mut self, values: &mut [f64]) {
        let (n, end, last) = (self.size(), values.len() - 2, self.condensed.len() - 2);
        let [nodes, known] = &mut self.lanes;
        let nodes = &mut nodes[..NODES * n];
        for (batch, stages) in Batch::all(&self.mesh, 1.0).zip(&self.batches) {
            batch.gather(values, NODES * n, 0, nodes);
            let (gaps, offsets) = nodes.split_at_mut(n);
            stages.solve(offsets);
            for (k, gap) in gaps.iter_mut().enumerate() {
                *gap = GAUSS
                    .end
                    .iter()
                    .enumerate()
                    .fold(*gap, |rest, (stage, &weight)| rest - Lanes::number(weight) * offsets[stage * n + k]);
            }
            batch.scatter(gaps, n, 0, &mut self.condensed);
            batch.scatter(offsets, NODES * n, n, values);
        }
        self.condensed[last..].copy_from_slice(&values[end..]);
        self.cyclic.solve(&mut self.condensed);
        (known[n], known[n + 1]) = (Lanes::number(self.condensed[last]), Lanes::number(self.condensed[last + 1]));
        for (batch, stages) in Batch::all(&self.mesh, 1.0).zip(&self.batches) {
            batch.gather(&self.condensed, n, 0, &mut known[..n]);
            batch.gather(values, NODES * n, n, &mut nodes[n..]);
            nodes[..n].fill(Lanes::default());
            stages.respond(&known[..n + 2], &mut nodes[n..]);
            nodes
                .chunks_exact_mut(n)
                .for_each(|node| node.iter_mut().zip(&*known).for_each(|(entry, &left)| *entry = *entry + left));
            batch.scatter(nodes, NODES * n, 0, values);
        }
        values[end..].copy_from_slice(&[self.condensed[last], self.condensed[last + 1] * self.parameter_scale]);
    }

    fn orientation(&self) -> bool {
        Batch::all(&self.mesh, 1.0)
            .zip(&self.batches)
            .fold(self.cyclic.orientation(), |positive, (batch, stages)| positive == stages.orientation(batch.used))
    }

    fn inner(&self, a: &[f64], b: &[f64]) -> f64 {
        self.weighted_sum(|k| a[k] * b[k])
    }

    fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        self.weighted_sum(|k| (a[k] - b[k]).powi(2)).sqrt()
    }
}
