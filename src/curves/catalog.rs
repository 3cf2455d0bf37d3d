//! Compiles defining systems when they are first needed, and starts them from a bare point.

use super::defining::Defining;
use crate::continuation::Algebraic;
use crate::expr::{Equations, Evaluator};
use crate::linalg::{Lu, balance, dot, largest, norm, spread};
use crate::model::System;
use crate::spectrum::Linearization;
use nalgebra::DMatrix;
use num_complex::Complex64;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

/// An unfolding term below this, in equations of size 1, is rounding error.
const TRUE_CROSSING: f64 = 2e-14;

/// A solution of a defining system, or a guess at one.
#[derive(Debug, Clone)]
pub struct Located {
    pub defining: Defining,
    pub y: Vec<f64>,
    pub constants: Vec<f64>,
    pub scales: Vec<f64>,
}

impl Located {
    /// The last unknown: κ = ω² of a Hopf system, β of a crossing.
    pub fn last(&self) -> f64 {
        self.y.last().copied().unwrap_or(f64::NAN)
    }

    /// False for an imperfect crossing, which solves Moore's system only by its unfolding term.
    pub fn is_genuine(&self) -> bool {
        !matches!(self.defining, Defining::Crossing { .. }) || self.last().abs() <= TRUE_CROSSING
    }
}

#[derive(Debug)]
pub struct Catalog<'a> {
    pub system: &'a System,
    compiled: Mutex<BTreeMap<Defining, Arc<Equations>>>,
}

impl<'a> Catalog<'a> {
    pub fn new(system: &'a System) -> Self {
        Self { system, compiled: Mutex::default() }
    }

    pub fn equations(&self, defining: Defining) -> Arc<Equations> {
        let mut compiled = self.compiled.lock().unwrap_or_else(PoisonError::into_inner);
        Arc::clone(compiled.entry(defining).or_insert_with(|| defining.draft(self.system).compile()))
    }

    pub fn point(&self, located: &Located) -> Vec<f64> {
        self.system.faces[located.defining.face()].scatter(&located.y)
    }

    pub fn algebraic(&self, located: &Located) -> Algebraic {
        let mut algebraic = Algebraic::new(&self.equations(located.defining), &located.scales);
        algebraic.rescale(&located.scales, self.system.faces[located.defining.face()].unknowns.len());
        algebraic.set_constants(&located.constants);
        algebraic
    }

    /// The Jacobian of a face's equations by its scaled unknowns.
    pub fn face_jacobian(&self, face: usize, z: &[f64]) -> DMatrix<f64> {
        let face = &self.system.faces[face];
        let (equations, scales) = (&face.equations, face.gather(&self.system.scales_at(z)));
        let mut matrix = DMatrix::zeros(equations.rows, equations.unknowns);
        let mut evaluator = Evaluator::<f64>::new(&equations.linearization);
        for (&(row, column), value) in
            equations.pattern.iter().zip(evaluator.evaluate(&face.gather(z)).outputs().skip(equations.rows))
        {
            matrix[(row, column)] = value * scales[column];
        }
        matrix
    }

    /// The reciprocal size of each equation's gradient around `z`. At `z` itself it may vanish.
    fn equation_weights(&self, face: usize, z: &[f64]) -> Vec<f64> {
        let scales = self.system.scales_at(z);
        let around = (0..4).map(|index| {
            z.iter()
                .zip(&scales)
                .enumerate()
                .map(|(axis, (z, scale))| z + 0.1 * scale * (spread(index, axis) - 0.5))
                .collect::<Vec<_>>()
        });
        let jacobians: Vec<DMatrix<f64>> = around.chain([z.to_vec()]).map(|z| self.face_jacobian(face, &z)).collect();
        let size = |row: usize| {
            jacobians.iter().map(|jacobian| jacobian.row(row).amax()).filter(|size| size.is_normal()).reduce(f64::max)
        };
        (0..jacobians[0].nrows()).map(|row| 1.0 / size(row).unwrap_or(1.0)).collect()
    }

    /// The scaled null vector v of a block, by the equations that `Defining::Zero` uses.
    fn null_vector(&self, face: usize, block: usize, variables: &[usize], z: &[f64]) -> Option<Vec<f64>> {
        let (present, block) = (&self.system.faces[face].present, &self.system.faces[face].blocks[block]);
        let matrix = if block.is_transverse {
            Linearization::new(self.system).at(z).pencil(variables).steady()
        } else {
            let (local, weights) = (
                block.variables.iter().filter_map(|k| present.binary_search(k).ok()).collect::<Vec<_>>(),
                self.equation_weights(face, z),
            );
            let jacobian = self.face_jacobian(face, z);
            DMatrix::from_fn(local.len(), local.len(), |row, column| {
                jacobian[(local[row], local[column])] * weights[local[row]]
            })
        };
        Some(Lu::of(matrix)?.null_vectors().0.as_slice().to_vec())
    }

    /// The scaled (u, w) of `Defining::Hopf`, with u along the major axis and of length 1, and the block's rate.
    fn hopf_vectors(&self, face: usize, block: usize, z: &[f64], omega: f64) -> Option<(Vec<f64>, Vec<f64>, f64)> {
        let pencil = Linearization::new(self.system).at(z).pencil(&self.system.faces[face].blocks[block].variables);
        let mut steady = pencil.steady();
        balance(&mut steady);
        let rate = largest([steady.amax(), omega])
            .max(1.0 / pencil.longest_delay().max(f64::MIN_POSITIVE) * f64::from(!pencil.delayed.is_empty()));
        // At ω = 0 the Jordan chain is the limit of the eigenvector's two parts.
        let omega = if omega > 0.0 { omega } else { 1e-5 * rate };
        let (right, _) = Lu::of(pencil.at(Complex64::new(0.0, omega)))?.null_vectors();
        let turned = &right * Complex64::from_polar(1.0, -0.5 * right.dot(&right).arg());
        let length = turned.map(|entry| entry.re).norm();
        Some((
            turned.iter().map(|entry| entry.re / length).collect(),
            turned.iter().map(|entry| entry.im / (length * omega)).collect(),
            rate,
        ))
    }

    /// Completes the point `z` with auxiliary unknowns. `omega` is the frequency of a Hopf system,
    /// and `across` the direction in the scaled parameters that cuts a curve of crossings.
    pub fn guess(&self, defining: Defining, z: &[f64], omega: f64, across: &[f64]) -> Option<Located> {
        let (face, all_scales) = (&self.system.faces[defining.face()], self.system.scales_at(z));
        let (mut y, mut scales, mut constants) = (face.gather(z), face.gather(&all_scales), Vec::new());
        let z = &face.scatter(&y);
        let mut push = |scaled: f64, scale: f64| {
            y.push(scaled * scale);
            scales.push(scale);
        };
        let block_scales =
            |block: usize| face.blocks[block].variables.iter().map(|&k| all_scales[k]).collect::<Vec<f64>>();
        match defining {
            Defining::Zero { face, block } | Defining::Cusp { face, block } => {
                let is_cusp = matches!(defining, Defining::Cusp { .. });
                let variables = self.system.faces[face].null_variables(block, is_cusp);
                self.null_vector(face, block, &variables, z)?
                    .into_iter()
                    .zip(&variables)
                    .for_each(|(v, &k)| push(v, all_scales[k]));
                variables.iter().filter(|_| is_cusp).for_each(|&k| push(0.0, all_scales[k]));
                constants.extend(variables.iter().map(|&k| 1.0 / all_scales[k]));
            }
            Defining::Hopf { face, block } | Defining::Takens { face, block } => {
                let (u, w, rate) = self.hopf_vectors(face, block, z, omega)?;
                let time = norm(&w).max(1.0 / rate);
                for (k, scale) in block_scales(block).into_iter().enumerate() {
                    push(u[k], scale);
                    push(w[k] / time, scale * time);
                    constants.push(u[k] / (scale * dot(&u, &u)));
                }
                if matches!(defining, Defining::Hopf { .. }) {
                    push((omega * time).powi(2), time.powi(-2));
                }
            }
            Defining::Crossing { face } => {
                constants = self.equation_weights(face, z);
                let (size, jacobian) = (constants.len(), self.face_jacobian(face, z));
                let (_, left) =
                    Lu::of(DMatrix::from_fn(size, size, |row, column| jacobian[(row, column)] * constants[row]))?
                        .null_vectors();
                left.iter().chain(&[0.0]).for_each(|&entry| push(entry, 1.0));
                constants.extend(
                    across.iter().zip(&all_scales[self.system.dimension..]).map(|(share, scale)| share * scale),
                );
            }
            Defining::Edge { variable, .. } => constants.push(z[variable]),
            Defining::Kink { .. } => {}
        }
        Some(Located { defining, y, constants, scales })
    }

    /// Newton's method on a square defining system, from `z` to a solution at most `reach` away.
    pub fn finish(&self, defining: Defining, z: &[f64], omega: f64, reach: f64) -> Option<Located> {
        let mut located = self.guess(defining, z, omega, &[1.0])?;
        // The auxiliary unknowns are free to move far.
        let converged = self.algebraic(&located).finish(&mut located.y, f64::INFINITY);
        (converged && self.system.distance(&self.point(&located), z) <= reach).then_some(located)
    }
}
