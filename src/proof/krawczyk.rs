//! The Krawczyk operator K = m − C·F(m) + (I − C·J(X))(X − m), with C ≈ J(m)⁻¹.
//!
//! Every zero in X lies in K. If K lies inside X there is one, and if I − C·J(X) is a contraction
//! there is at most one. The matrix products run in floats, with their rounding bounded.

use crate::expr::{Equations, Evaluator, Interval};
use crate::linalg::Lu;
use nalgebra::DMatrix;
use std::sync::Arc;

/// Rounds of ε-inflation before a proof is given up.
const MAX_INFLATIONS: usize = 8;
const POWER_ITERATIONS: usize = 4;

pub struct Krawczyk {
    pub equations: Arc<Equations>,
    pub values: Evaluator<Interval>,
    linearization: Evaluator<Interval>,
    scales: Vec<f64>,
    lu: Lu<f64>,
    preconditioner: DMatrix<f64>,
    /// A bound on |I − C·J(X)|, with a column for every unknown.
    spread: DMatrix<f64>,
    product: DMatrix<f64>,
}

impl Krawczyk {
    pub fn new(equations: &Arc<Equations>, scales: &[f64], constants: &[f64]) -> Self {
        let [values, linearization] = [&equations.values, &equations.linearization].map(|tape| {
            let mut evaluator = Evaluator::<Interval>::new(tape);
            evaluator.inputs()[equations.unknowns..]
                .iter_mut()
                .zip(constants)
                .for_each(|(input, &value)| *input = Interval::point(value));
            evaluator
        });
        let empty = || DMatrix::zeros(0, 0);
        Self {
            equations: Arc::clone(equations),
            values,
            linearization,
            scales: scales.to_vec(),
            lu: Lu::new(0),
            preconditioner: empty(),
            spread: empty(),
            product: empty(),
        }
    }

    /// Evaluates the Jacobian on a box. False if the equations may not be smooth there.
    pub fn linearize(&mut self, bounds: &[Interval]) -> bool {
        self.linearization.evaluate(bounds).is_continuous()
    }

    /// (row, column, range) of each entry, after `linearize`.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, Interval)> {
        let values = self.linearization.outputs().skip(self.equations.rows);
        self.equations.pattern.iter().zip(values).map(|(&(row, column), &value)| (row, column, value))
    }

    /// Prepares to solve the equations `rows` for the unknowns `columns`, both sorted, after
    /// `linearize`. Returns whether they have at most one solution for any value of the others.
    pub fn precondition(&mut self, rows: &[usize], columns: &[usize]) -> bool {
        let (n, unknowns) = (rows.len(), self.equations.unknowns);
        if self.preconditioner.nrows() != n || self.spread.ncols() != unknowns {
            (self.lu, self.preconditioner) = (Lu::new(n), DMatrix::zeros(n, n));
            (self.spread, self.product) = (DMatrix::zeros(n, unknowns), DMatrix::zeros(n, unknowns));
        }
        let ranges = || self.equations.pattern.iter().zip(self.linearization.outputs().skip(self.equations.rows));
        let local =
            || ranges().filter_map(|(&(row, column), range)| Some((rows.binary_search(&row).ok()?, column, range)));
        let middle = self.lu.cleared();
        for (row, column, range) in local() {
            if let Ok(k) = columns.binary_search(&column) {
                middle[(row, k)] = range.midpoint() * self.scales[column];
            }
        }
        self.lu.factor();
        self.preconditioner.fill_with_identity();
        for column in self.preconditioner.as_mut_slice().chunks_exact_mut(n.max(1)) {
            self.lu.solve(column);
            column.iter_mut().zip(columns).for_each(|(entry, &k)| *entry *= self.scales[k]);
        }
        let rounding = 2.0 * (n + 4) as f64 * f64::EPSILON;
        self.product.as_mut_slice().fill(0.0);
        self.spread.as_mut_slice().fill(0.0);
        columns
            .iter()
            .enumerate()
            .for_each(|(k, &column)| (self.product[(k, column)], self.spread[(k, column)]) = (-1.0, rounding));
        for (row, column, range) in local() {
            let (centre, radius) = (range.midpoint(), 0.5 * range.width() + rounding * range.magnitude());
            for k in 0..n {
                self.product[(k, column)] += self.preconditioner[(k, row)] * centre;
                self.spread[(k, column)] += self.preconditioner[(k, row)].abs() * radius;
            }
        }
        self.spread
            .zip_apply(&self.product, |bound, product| *bound = (*bound + product.abs()) * (1.0 + 2.0 * rounding));
        self.contracts(columns)
    }

    /// Whether some positive vector shrinks under the bound, so that its spectral radius is below 1.
    fn contracts(&self, columns: &[usize]) -> bool {
        let mut weights: Vec<f64> = columns.iter().map(|&k| self.scales[k]).collect();
        (0..POWER_ITERATIONS).any(|_| {
            let image: Vec<f64> = (0..columns.len())
                .map(|row| columns.iter().zip(&weights).map(|(&k, weight)| self.spread[(row, k)] * weight).sum())
                .collect();
            let shrinks = image.iter().zip(&weights).all(|(image, weight)| *image < 0.99 * weight);
            weights.iter_mut().zip(image).for_each(|(weight, image)| *weight = image + 0.01 * *weight);
            shrinks
        })
    }

    /// K for each of `columns`, after `precondition` on the same box.
    pub fn image(&mut self, bounds: &[Interval], rows: &[usize], columns: &[usize]) -> Vec<Interval> {
        let middle: Vec<Interval> = bounds.iter().map(|range| Interval::point(range.midpoint())).collect();
        let radii: Vec<f64> =
            bounds.iter().zip(&middle).map(|(&range, &middle)| (range - middle).magnitude()).collect();
        self.values.evaluate(&middle);
        let component = |(k, &column): (usize, &usize)| {
            let step = rows.iter().enumerate().fold(Interval::ZERO, |sum, (j, &row)| {
                sum + Interval::point(self.preconditioner[(k, j)]) * *self.values.output(row)
            });
            let radius = radii.iter().enumerate().map(|(j, radius)| self.spread[(k, j)] * radius).sum::<f64>()
                * (1.0 + 1e-10)
                + 1e-290;
            Some(middle[column] - (step + Interval::new(-radius, radius)))
                .filter(|range| !range.is_empty())
                .unwrap_or(Interval::ENTIRE)
        };
        columns.iter().enumerate().map(component).collect()
    }

    /// A small box around `guess` that provably holds exactly one solution. Each unknown in `pinned`
    /// stays exactly as given, and its own equation must then vanish on the whole box.
    pub fn enclose(&mut self, guess: &[f64], pinned: &[usize]) -> Option<Vec<Interval>> {
        let free: Vec<usize> = (0..guess.len()).filter(|k| !pinned.contains(k)).collect();
        let mut bounds: Vec<Interval> = guess.iter().map(|&value| Interval::point(value)).collect();
        for _ in 0..MAX_INFLATIONS {
            for &k in &free {
                let margin =
                    0.2 * bounds[k].width() + 2.0 * f64::EPSILON * bounds[k].magnitude() + 1e-30 * self.scales[k];
                bounds[k] = bounds[k] + Interval::new(-margin, margin);
            }
            (self.linearize(&bounds) && pinned.iter().all(|&k| *self.linearization.output(k) == Interval::ZERO))
                .then_some(())?;
            self.precondition(&free, &free).then_some(())?;
            let image = self.image(&bounds, &free, &free);
            let is_inside =
                free.iter().zip(&image).all(|(&k, range)| bounds[k].lo < range.lo && range.hi < bounds[k].hi);
            free.iter().zip(image).for_each(|(&k, range)| bounds[k] = range);
            if is_inside {
                return Some(bounds);
            }
        }
        None
    }

    /// Whether a square system has at most one solution in the smallest box that holds both.
    pub fn is_unique_across(&mut self, a: &[Interval], b: &[Interval]) -> bool {
        let hull: Vec<Interval> = a.iter().zip(b).map(|(a, &b)| a.hull(b)).collect();
        let all: Vec<usize> = (0..hull.len()).collect();
        self.linearize(&hull) && self.precondition(&all, &all)
    }
}
