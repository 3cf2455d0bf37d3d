//! The linearisation at a constant state, in scaled variables, and its roots block by block.

use super::pencil::Pencil;
use super::{Quality, Root, Spectrum, delay};
use crate::continuation::{Algebraic, Manifold};
use crate::expr::Evaluator;
use crate::linalg::{BandedEigenvalues, add_scaled, eigenvalues_into, largest};
use crate::model::{Block, Face, System};
use nalgebra::DMatrix;

/// A thousand roundings of the block's largest entry.
const RELATIVE_NOISE: f64 = 2e-13;
/// How many stable roots of a delay equation are listed for an equilibrium.
const STABLE_ROOTS_LISTED: usize = 6;
/// With delays up to τ, roots are followed down to the real part −this/τ, where exp(−λτ) doubles.
const STRIP: f64 = std::f64::consts::LN_2;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    /// Every root near or beyond the imaginary axis.
    Leading,
    /// Every eigenvalue; for a delay equation, the unstable roots and the next six.
    Listing,
}

#[derive(Debug, Clone)]
pub struct Linearization<'a> {
    pub system: &'a System,
    evaluator: Evaluator<f64>,
    pub scales: Vec<f64>,
    /// Of the system's entries, scaled.
    values: Vec<f64>,
    pub delays: Vec<f64>,
    scratch: DMatrix<f64>,
    /// For each large block met so far, by its variables: its last eigenvalues, if it is banded.
    tracked: Vec<(Vec<usize>, Option<BandedEigenvalues>)>,
}

fn tracker<'t>(
    tracked: &'t mut Vec<(Vec<usize>, Option<BandedEigenvalues>)>,
    block: &Block,
) -> Option<&'t mut BandedEigenvalues> {
    let index = tracked.iter().position(|(variables, _)| *variables == block.variables).unwrap_or_else(|| {
        let pattern: Vec<(usize, usize)> = block.entries.iter().map(|&(_, row, column)| (row, column)).collect();
        tracked.push((block.variables.clone(), BandedEigenvalues::new(block.variables.len(), &pattern)));
        tracked.len() - 1
    });
    tracked[index].1.as_mut()
}

impl<'a> Linearization<'a> {
    pub fn new(system: &'a System) -> Self {
        let evaluator = Evaluator::new(&system.linear_tape);
        Self {
            system,
            evaluator,
            scales: Vec::new(),
            values: Vec::new(),
            delays: Vec::new(),
            scratch: DMatrix::zeros(0, 0),
            tracked: Vec::new(),
        }
    }

    pub fn at(&mut self, z: &[f64]) -> &mut Self {
        self.scales.clear();
        self.scales
            .extend(self.system.coordinates().iter().zip(z).map(|(coordinate, &value)| coordinate.scale_at(value)));
        let (mut outputs, scales) = (self.evaluator.evaluate(z).outputs(), &self.scales);
        self.values.clear();
        self.values.extend(
            self.system
                .entries
                .iter()
                .zip(outputs.by_ref())
                .map(|(entry, value)| value * (scales[entry.column] / scales[entry.row])),
        );
        self.delays.clear();
        self.delays.extend(outputs.map(|delay| delay.max(0.0)));
        self
    }

    fn assemble(&self, size: usize, entries: impl Iterator<Item = (usize, usize, usize)>) -> Pencil {
        let mut pencil = Pencil { instant: DMatrix::zeros(size, size), delayed: Vec::new() };
        for (k, row, column) in entries.filter(|&(k, ..)| self.values[k] != 0.0) {
            let matrix = match self.system.entries[k].delay.map(|which| self.delays[which]).filter(|&delay| delay > 0.0)
            {
                None => &mut pencil.instant,
                Some(delay) => {
                    let slot = pencil.delayed.iter().position(|(other, _)| *other == delay).unwrap_or_else(|| {
                        pencil.delayed.push((delay, DMatrix::zeros(size, size)));
                        pencil.delayed.len() - 1
                    });
                    &mut pencil.delayed[slot].1
                }
            };
            matrix[(row, column)] += self.values[k];
        }
        pencil
    }

    /// The characteristic matrix of some variables, which must be sorted.
    pub fn pencil(&self, variables: &[usize]) -> Pencil {
        let place = |variable: usize| variables.binary_search(&variable).ok();
        let entries = self
            .system
            .entries
            .iter()
            .enumerate()
            .filter_map(|(k, entry)| Some((k, place(entry.row)?, place(entry.column)?)));
        self.assemble(variables.len(), entries)
    }

    /// Appends the roots of one block, and returns the real part down to which they are all there.
    fn block_roots(&mut self, index: usize, block: &Block, floor: f64, roots: &mut Vec<Root>) -> Option<f64> {
        let size = block.variables.len();
        let rate = block.variables.iter().map(|&k| self.system.rates[k]).fold(f64::INFINITY, f64::min);
        let mut found = |value, magnitude: f64| {
            roots.push(Root { value, block: index, noise: RELATIVE_NOISE * magnitude.max(1e-2 * rate) })
        };
        if self.system.has_delay() {
            let pencil = self.assemble(size, block.entries.iter().copied());
            if !pencil.delayed.is_empty() {
                return delay::roots(&pencil, floor, found);
            }
        }
        let entries = block.entries.iter().map(|&(k, ..)| self.values[k]);
        let mut banded = (size >= BandedEigenvalues::SMALLEST).then(|| tracker(&mut self.tracked, block)).flatten();
        if let Some(values) = banded.as_mut().and_then(|banded| banded.update(entries.clone())) {
            let magnitude = largest(entries);
            values.iter().for_each(|&value| found(value, magnitude));
            return Some(f64::NEG_INFINITY);
        }
        if self.scratch.nrows() != size {
            self.scratch = DMatrix::zeros(size, size);
        }
        self.scratch.as_mut_slice().fill(0.0);
        block.entries.iter().for_each(|&(k, row, column)| self.scratch[(row, column)] += self.values[k]);
        eigenvalues_into(&mut self.scratch, found).then_some(())?;
        banded
            .into_iter()
            .for_each(|banded| banded.remember(roots[roots.len() - size..].iter().map(|root| root.value)));
        Some(f64::NEG_INFINITY)
    }

    /// All roots to the right of `floor`, and further ones as far as they are known to be all.
    fn roots_above(&mut self, face: &Face, floor: f64) -> Spectrum {
        let mut roots = Vec::with_capacity(self.system.dimension);
        let mut quality =
            if self.values.iter().all(|value| value.is_finite()) { Quality::Whole } else { Quality::NoJacobian };
        let mut known_above = f64::NEG_INFINITY;
        for (index, block) in face.blocks.iter().enumerate() {
            match self.block_roots(index, block, floor, &mut roots) {
                Some(bound) => known_above = known_above.max(bound),
                None if quality == Quality::Whole => quality = Quality::Unresolved,
                None => {}
            }
        }
        roots.retain(|root| root.value.re >= known_above);
        let mut spectrum =
            Spectrum { roots, quality, floor: if known_above.is_finite() { floor } else { known_above } };
        for &rate in &self.system.problem.artificial_rates {
            if let Some(k) = spectrum.nearest(rate.into(), |root| (root.value - rate).norm() < 1e-3 * rate.abs()) {
                spectrum.roots.remove(k);
            }
        }
        spectrum.sort();
        spectrum
    }

    /// How far to the left of the imaginary axis roots are followed. Without a delay it is infinite.
    fn strip(&self) -> f64 {
        STRIP / self.delays.iter().copied().fold(0.0, f64::max)
    }

    pub fn spectrum(&mut self, face: &Face, depth: Depth) -> Spectrum {
        let strip = self.strip();
        if depth == Depth::Listing {
            // Tracking polishes only the leading ones.
            self.tracked.clear();
        }
        let mut spectrum = self.roots_above(face, -strip);
        let stable = |spectrum: &Spectrum| spectrum.roots.iter().filter(|root| !root.is_unstable()).count();
        for widths in 2..200 {
            if depth == Depth::Leading || spectrum.floor.is_infinite() || stable(&spectrum) >= STABLE_ROOTS_LISTED {
                break;
            }
            match self.roots_above(face, -strip * f64::from(widths)) {
                deeper if deeper.quality == Quality::Whole => spectrum = deeper,
                _ => break,
            }
        }
        spectrum
    }

    /// The equilibrium within `reach` of `z` at the same parameters, with its spectrum. Smaller faces
    /// are tried first, so that a vanishing species is exactly zero and a 0/0 is found as well.
    pub fn equilibrium_near(&mut self, z: &[f64], reach: f64) -> Option<(Vec<f64>, Spectrum)> {
        let system = self.system;
        let is_near = |face: &&Face| face.absent.iter().all(|&k| z[k].abs() <= reach * system.variables()[k].scale);
        let on_face = |face: &Face| {
            let (mut y, scales) = (face.gather(z), face.gather(&system.scales_at(z)));
            let mut algebraic = Algebraic::new(&face.equations, &scales);
            for _ in 0..30 {
                let mut step = vec![0.0; y.len()];
                algebraic.held_step(&y, &mut step).then_some(())?;
                add_scaled(&mut y, -1.0, &step);
                if algebraic.length(&step) < 1e-11 {
                    return Some(face.scatter(&y)).filter(|found| system.distance(found, z) <= reach);
                }
            }
            None
        };
        let found = system
            .faces
            .iter()
            .filter(is_near)
            .filter_map(on_face)
            .min_by(|a, b| system.distance(a, z).total_cmp(&(system.distance(b, z) + 1e-9)))?;
        let spectrum = self.at(&found).spectrum(&system.faces[system.face_near(&found, 0.0)], Depth::Listing);
        Some((found, spectrum))
    }

    /// The growth rate of a transverse block: the largest real part among its roots.
    pub fn growth_rate(&mut self, block: &Block) -> Option<f64> {
        let strip = self.strip();
        let mut roots = Vec::new();
        for widths in 1..50 {
            self.block_roots(0, block, -strip * f64::from(widths), &mut roots)?;
            if !roots.is_empty() {
                break;
            }
        }
        roots.iter().map(|root| root.value.re).reduce(f64::max)
    }
}
