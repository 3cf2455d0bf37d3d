//! Invariant subspaces in which some variables stay exactly zero, such as absent species.
//!
//! Inside a face each equation x' = x·g is replaced by g = 0. That removes the solutions of smaller
//! faces, so a branch meets them at a regular point and cannot slide onto them.

use super::system::{Entry, Problem};
use crate::expr::{Equations, Evaluator, Id, Tape};
use crate::linalg::{scattered, strong_components};
use std::collections::BTreeSet;
use std::sync::Arc;

/// Twelve species that can each be absent.
pub const MAX_FACES: usize = 4096;
/// The highest power of a variable that is cancelled from its own equation.
const MAX_CANCELLED_POWER: usize = 8;

/// A diagonal block of the linearisation on a face. Each eigenvalue belongs to one block.
#[derive(Debug, Clone)]
pub struct Block {
    pub variables: Vec<usize>,
    /// Whether its variables are absent, so that its eigenvalues are invasion rates.
    pub is_transverse: bool,
    /// (index into the system's entries, row in the block, column in the block).
    pub entries: Vec<(usize, usize, usize)>,
}

#[derive(Debug)]
pub struct Face {
    pub absent: Vec<usize>,
    pub present: Vec<usize>,
    /// The places in z of the unknowns: the present variables, then the varied parameters.
    pub unknowns: Vec<usize>,
    /// One for each present variable.
    pub residuals: Vec<Id>,
    pub equations: Arc<Equations>,
    pub blocks: Vec<Block>,
}

impl Face {
    /// The entries of `z` that are unknowns on this face.
    pub fn gather<T: Copy>(&self, z: &[T]) -> Vec<T> {
        self.unknowns.iter().map(|&k| z[k]).collect()
    }

    /// The point z for the leading entries of `y`.
    pub fn scatter(&self, y: &[f64]) -> Vec<f64> {
        let mut z = vec![0.0; self.absent.len() + self.unknowns.len()];
        self.unknowns.iter().zip(y).for_each(|(&k, &value)| z[k] = value);
        z
    }

    /// The point `z` with the absent variables set to zero.
    pub fn project(&self, z: &[f64]) -> Vec<f64> {
        self.scatter(&self.gather(z))
    }

    /// The variables of a block's null vector. To second order, a transverse one moves them all.
    pub fn null_variables(&self, block: usize, to_second_order: bool) -> Vec<usize> {
        let block = &self.blocks[block];
        if block.is_transverse && to_second_order {
            (0..self.present.len() + self.absent.len()).collect()
        } else {
            block.variables.clone()
        }
    }

    /// The place in the unknowns of the first varied parameter.
    pub fn first_parameter(&self) -> usize {
        self.present.len()
    }
}

struct Finder<'a> {
    problem: &'a mut Problem,
    steady: &'a [Id],
    entries: &'a [Entry],
}

impl Finder<'_> {
    fn restrict(&mut self, roots: &[Id], absent: &[usize]) -> Vec<Id> {
        let zeros: Vec<(Id, Id)> = absent.iter().map(|&k| (self.problem.coordinates[k].input, Id::ZERO)).collect();
        self.problem.graph.substitute(roots, zeros)
    }

    /// The indices of the entries that are not identically zero when `absent` are.
    fn surviving_entries(&mut self, absent: &[usize]) -> Vec<usize> {
        let values: Vec<Id> = self.entries.iter().map(|entry| entry.value).collect();
        self.restrict(&values, absent)
            .into_iter()
            .enumerate()
            .filter(|&(_, id)| id != Id::ZERO)
            .map(|(k, _)| k)
            .collect()
    }

    /// For each variable, those that it feeds to first order.
    fn feeds(&mut self, absent: &[usize]) -> Vec<Vec<usize>> {
        let mut feeds = vec![Vec::new(); self.steady.len()];
        self.surviving_entries(absent)
            .into_iter()
            .for_each(|k| feeds[self.entries[k].column].push(self.entries[k].row));
        feeds
    }

    /// The largest subset of `candidates` that stays zero together.
    fn largest_invariant(&mut self, mut candidates: Vec<usize>) -> Vec<usize> {
        loop {
            let rates = self.restrict(&candidates.iter().map(|&k| self.steady[k]).collect::<Vec<_>>(), &candidates);
            let moving: Vec<usize> =
                candidates.iter().zip(rates).filter(|(_, rate)| *rate != Id::ZERO).map(|(&k, _)| k).collect();
            if moving.is_empty() {
                return candidates;
            }
            candidates = without(&candidates, moving, &self.feeds(&candidates));
        }
    }

    /// Where the field is 0/0 on a face, whether it tends to the restricted field all the same.
    fn is_limit(&self, field: &mut Evaluator<f64>, restricted: &[Id], absent: &[usize]) -> bool {
        let on_face = |index: usize, offset: f64| {
            let mut z = self.problem.sample(index);
            absent.iter().for_each(|&k| z[k] = offset * (0.5 + scattered(k)) * self.problem.coordinates[k].scale);
            z
        };
        let mut values = |z: &[f64]| field.evaluate(z).outputs().copied().collect::<Vec<f64>>();
        let is_finite = |values: &[f64]| values.iter().all(|value| value.is_finite());
        let Some(index) = (0..64).find(|&index| is_finite(&values(&on_face(index, 1e-3)))) else { return true };
        if is_finite(&values(&on_face(index, 0.0))) {
            return true;
        }
        let mut limit = Evaluator::<f64>::new(&Tape::compile(&self.problem.graph, &self.problem.inputs(), restricted));
        limit.evaluate(&on_face(index, 0.0));
        let far = values(&on_face(index, 0.1));
        [1e-9, 1e-40].into_iter().any(|offset| {
            let near = values(&on_face(index, offset));
            limit.outputs().zip(near.iter().zip(&far)).all(|(limit, (near, far))| {
                limit.is_finite() && (near - limit).abs() <= 1e-4 * (far.abs() + limit.abs())
            })
        })
    }

    fn blocks(&mut self, absent: &[usize]) -> Vec<Block> {
        let surviving = self.surviving_entries(absent);
        let components = strong_components(
            self.steady.len(),
            surviving.iter().map(|&k| (self.entries[k].row, self.entries[k].column)),
        );
        let mut places = vec![(0, 0); self.steady.len()];
        let mut blocks = Vec::new();
        for variables in components {
            variables.iter().enumerate().for_each(|(local, &k)| places[k] = (blocks.len(), local));
            blocks.push(Block { is_transverse: absent.contains(&variables[0]), variables, entries: Vec::new() });
        }
        for (k, entry) in self.entries.iter().enumerate() {
            let ((block, row), (other_block, column)) = (places[entry.row], places[entry.column]);
            if block == other_block {
                blocks[block].entries.push((k, row, column));
            }
        }
        blocks
    }

    fn face(&mut self, absent: Vec<usize>, restricted: &[Id]) -> Face {
        let inputs = self.problem.inputs();
        let unknowns: Vec<usize> = (0..inputs.len()).filter(|k| absent.binary_search(k).is_err()).collect();
        let present = unknowns[..restricted.len() - absent.len()].to_vec();
        let graph = &mut self.problem.graph;
        let mut per_capita = |k: usize| {
            std::iter::successors(Some(restricted[k]), |&rate| graph.cancel(rate, inputs[k]))
                .take(MAX_CANCELLED_POWER + 1)
                .last()
        };
        let residuals: Vec<Id> = present.iter().filter_map(|&k| per_capita(k)).collect();
        let equations =
            Equations::compile(graph, &residuals, &unknowns.iter().map(|&k| inputs[k]).collect::<Vec<_>>(), &[]);
        Face { blocks: self.blocks(&absent), absent, present, unknowns, residuals, equations }
    }
}

/// `set` without `removed` and without all that these feed within it.
fn without(set: &[usize], mut removed: Vec<usize>, feeds: &[Vec<usize>]) -> Vec<usize> {
    let mut kept = vec![false; feeds.len()];
    set.iter().for_each(|&k| kept[k] = true);
    while let Some(k) = removed.pop() {
        if std::mem::take(&mut kept[k]) {
            removed.extend(&feeds[k]);
        }
    }
    set.iter().copied().filter(|&k| kept[k]).collect()
}

/// The faces that meet the domain, smallest first, and whether these are all of them.
pub(super) fn enumerate(problem: &mut Problem, steady: &[Id], entries: &[Entry]) -> (Vec<Face>, bool) {
    let candidates = (0..steady.len()).filter(|&k| problem.coordinates[k].bounds.contains(0.0)).collect();
    let mut field = Evaluator::new(&Tape::compile(&problem.graph, &problem.inputs(), steady));
    let mut finder = Finder { problem, steady, entries };
    let (mut tried, mut sets) = (BTreeSet::new(), BTreeSet::from([Vec::new()]));
    let mut pending = vec![candidates];
    while let Some(candidates) = pending.pop()
        && sets.len() <= MAX_FACES
    {
        let set = finder.largest_invariant(candidates);
        if sets.insert(set.clone()) {
            let feeds = finder.feeds(&set);
            pending.extend(
                set.iter().map(|&k| without(&set, vec![k], &feeds)).filter(|subset| tried.insert(subset.clone())),
            );
        }
    }
    let is_complete = sets.len() <= MAX_FACES;
    let mut sets: Vec<Vec<usize>> = sets.into_iter().collect();
    sets.sort_by(|a, b| b.len().cmp(&a.len()).then(b.cmp(a)));
    let mut faces = Vec::new();
    for absent in sets {
        let restricted = finder.restrict(steady, &absent);
        if absent.is_empty() || finder.is_limit(&mut field, &restricted, &absent) {
            faces.push(finder.face(absent, &restricted));
        }
    }
    (faces, is_complete)
}
