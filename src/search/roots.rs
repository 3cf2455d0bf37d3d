//! Every equilibrium in the domain at fixed parameters, with a proof that there are no others
//! wherever intervals can give one.

use super::boxes::{Bounds, Boxes, centre, some_centres};
use super::continuum;
use super::newton::Newton;
use crate::expr::Interval;
use crate::model::System;
use rayon::prelude::*;

/// A box this small that is still undecided holds a multiple root or a singularity.
const SMALLEST: f64 = 1e-8;
/// Newton finds a triple root only to the cube root of the rounding error.
const SAME_UNPROVED: f64 = 2e-5;
const STARTS_FROM_BOXES: usize = 300;
/// Beyond this size, enclosing one root costs more than finding it.
const MAX_ENCLOSED: usize = 120;

#[derive(Debug, Clone)]
pub struct Found {
    pub state: Vec<f64>,
    pub face: usize,
    /// Whether it is proved to exist, to be isolated and to lie in the domain.
    pub is_proved: bool,
}

#[derive(Debug, Default)]
pub struct Roots {
    pub found: Vec<Found>,
    /// Boxes of all variables that may hold further equilibria, or whose equilibrium is not proved.
    pub undecided: Vec<Vec<Interval>>,
    pub ran_out_of_work: bool,
    pub continuum: Option<Vec<f64>>,
}

impl Roots {
    /// Those with the fewest variables present first.
    pub fn sort(&mut self) {
        self.found
            .sort_by(|a, b| (a.face, &a.state).partial_cmp(&(b.face, &b.state)).unwrap_or(std::cmp::Ordering::Equal));
    }
}

struct FaceSearch<'a> {
    system: &'a System,
    face: usize,
    boxes: Boxes<'a>,
    newton: Newton<'a>,
    /// Each solution so far, in the domain or not, with its enclosure if it has one.
    known: Vec<(Vec<f64>, Option<Bounds>)>,
}

impl FaceSearch<'_> {
    fn domain(&self, k: usize) -> Interval {
        self.system.variables()[self.system.faces[self.face].present[k]].bounds
    }

    /// Encloses a root. One that straddles zero or the domain's edge is shown to lie exactly there.
    fn enclose(&mut self, y: &mut [f64]) -> Option<Bounds> {
        let enclosure = (y.len() <= MAX_ENCLOSED).then(|| self.boxes.krawczyk.enclose(y, &[]))??;
        let (mut exact, mut pinned) = (y.to_vec(), Vec::new());
        for (k, range) in enclosure.iter().enumerate() {
            if let Some(level) =
                [0.0, self.domain(k).lo, self.domain(k).hi].into_iter().find(|&level| range.contains(level))
            {
                exact[k] = level;
                pinned.push(k);
            }
        }
        y.copy_from_slice(&exact);
        let tighter = self
            .boxes
            .krawczyk
            .enclose(&exact, &pinned)
            .filter(|tighter| self.boxes.krawczyk.is_unique_across(tighter, &enclosure));
        Some(tighter.unwrap_or(enclosure))
    }

    /// Keeps a solution unless it is known. Returns its enclosure.
    fn record(&mut self, mut y: Vec<f64>) -> Option<Bounds> {
        self.newton.rescale(&y);
        let scales = self.newton.algebraic.scales().to_vec();
        let is_within = |other: &[f64], y: &[f64], tolerance: f64| {
            other.iter().zip(y).zip(&scales).all(|((a, b), scale)| (a - b).abs() <= tolerance * scale)
        };
        if let Some((_, enclosure)) = self.known.iter().find(|(other, _)| is_within(other, &y, 1e-13)) {
            return enclosure.clone();
        }
        let enclosure = self.enclose(&mut y);
        let same = self.known.iter().position(|(other, other_enclosure)| {
            is_within(other, &y, SAME_UNPROVED)
                && enclosure
                    .as_ref()
                    .zip(other_enclosure.as_ref())
                    .is_none_or(|(a, b)| self.boxes.krawczyk.is_unique_across(a, b))
        });
        match same {
            Some(k) => self.known[k].1.clone(),
            None => {
                self.known.push((y, enclosure.clone()));
                enclosure
            }
        }
    }

    /// Returns the boxes that stay undecided however small they get.
    fn branch_and_prune(&mut self) -> Vec<Bounds> {
        let all: Vec<usize> = (0..self.newton.algebraic.equations.rows).collect();
        let mut undecided = Vec::new();
        while let Some(mut bounds) = self.boxes.take() {
            let is_smooth = self.boxes.krawczyk.linearize(&bounds);
            if is_smooth {
                let is_regular = self.boxes.krawczyk.precondition(&all, &all);
                if !self.boxes.narrow(&mut bounds, &all, &all) {
                    continue;
                }
                let mut y = centre(&bounds);
                self.newton.rescale(&y);
                if is_regular && self.newton.algebraic.finish(&mut y, 2.0 * self.boxes.size(&bounds) + 1e-12) {
                    if self.record(y).is_some_and(|enclosure| self.boxes.krawczyk.is_unique_across(&enclosure, &bounds))
                    {
                        continue;
                    }
                    self.boxes.krawczyk.linearize(&bounds);
                }
            }
            if self.boxes.size(&bounds) < SMALLEST {
                undecided.push(bounds);
            } else {
                self.boxes.split(bounds, is_smooth);
            }
        }
        undecided
    }

    fn start_from(&mut self, starts: Vec<Vec<f64>>, deflate: bool) {
        for start in starts {
            let known: Vec<Vec<f64>> = self.known.iter().filter(|_| deflate).map(|(y, _)| y.clone()).collect();
            if let Some(y) = self.newton.solve(start, false, &known) {
                self.record(y);
            }
        }
    }

    fn run(mut self) -> Roots {
        let (system, face) = (self.system, &self.system.faces[self.face]);
        let mut undecided = self.branch_and_prune();
        let unfinished = Vec::from(std::mem::take(&mut self.boxes.pending));
        let ran_out_of_work = !unfinished.is_empty();
        let continuum = continuum::find(system, face, &some_centres(&unfinished, 12)).map(|y| face.scatter(&y));
        undecided.extend(unfinished);
        self.start_from(some_centres(&undecided, STARTS_FROM_BOXES.min(self.newton.spread_guesses().len())), false);
        if ran_out_of_work || !system.is_bounded() {
            self.start_from(system.initial().map(|z| face.gather(&z)).into_iter().collect(), false);
            self.start_from(self.newton.spread_guesses(), false);
            self.start_from(self.newton.spread_guesses(), true);
        }
        let mut found = Vec::new();
        for (y, enclosure) in std::mem::take(&mut self.known) {
            let overlaps = |bounds: &Bounds| {
                bounds.iter().enumerate().all(|(k, range)| !range.intersect(self.domain(k)).is_empty())
            };
            if !enclosure.as_ref().map_or_else(|| self.newton.holds(&y), overlaps)
                || (enclosure.is_none() && continuum.is_some())
            {
                continue;
            }
            let state = face.scatter(&y);
            let smallest_face = system.face_near(&state, if enclosure.is_some() { 0.0 } else { 1e-7 });
            let is_settled = |(k, range): (usize, &Interval)| {
                range.is_inside(self.domain(k))
                    && (smallest_face == self.face || !range.contains(0.0) || range.width() == 0.0)
            };
            let is_proved = enclosure.as_ref().is_some_and(|bounds| bounds.iter().enumerate().all(is_settled));
            if !is_proved {
                undecided.push(enclosure.unwrap_or_else(|| y.iter().map(|&value| Interval::point(value)).collect()));
            }
            if smallest_face == self.face {
                found.push(Found { state, face: self.face, is_proved });
            }
        }
        let in_all_variables = |bounds: Bounds| {
            let mut whole = vec![Interval::ZERO; system.dimension];
            face.present.iter().zip(bounds).for_each(|(&k, range)| whole[k] = range);
            whole
        };
        Roots { found, undecided: undecided.into_iter().map(in_all_variables).collect(), ran_out_of_work, continuum }
    }
}

/// `work` limits the search on each face, in interval operations.
pub fn all_roots(system: &System, work: f64) -> Roots {
    let search = |(index, face)| {
        FaceSearch {
            system,
            face: index,
            boxes: Boxes::new(system, face, work),
            newton: Newton::new(system, face),
            known: Vec::new(),
        }
        .run()
    };
    let mut all = Roots::default();
    for roots in system.faces.par_iter().enumerate().map(search).collect::<Vec<_>>() {
        all.found.extend(roots.found);
        all.undecided.extend(roots.undecided);
        all.ran_out_of_work |= roots.ran_out_of_work;
        all.continuum = all.continuum.or(roots.continuum);
    }
    all
}
