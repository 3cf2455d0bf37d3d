//! Damped Newton iteration from a poor guess, kept inside the domain.

use crate::continuation::{Algebraic, Manifold};
use crate::expr::{Evaluator, Interval};
use crate::linalg::{largest, spread};
use crate::model::{Coordinate, Face, System};

const MAX_ITERATIONS: usize = 80;
/// In scales. Longer steps jump between basins.
const LONGEST_STEP: f64 = 0.35;
/// The iteration is given up after pressing against the domain's edge this many times.
const MAX_BLOCKED: usize = 14;
/// Operations to spend on starts from spread-out guesses.
const MANY_START_WORK: f64 = 4e5;

pub struct Newton<'a> {
    coordinates: Vec<&'a Coordinate>,
    pub algebraic: Algebraic,
}

impl<'a> Newton<'a> {
    pub fn new(system: &'a System, face: &Face) -> Self {
        let coordinates: Vec<&Coordinate> = face.unknowns.iter().map(|&k| &system.coordinates()[k]).collect();
        let scales: Vec<f64> = coordinates.iter().map(|coordinate| coordinate.scale).collect();
        Self { coordinates, algebraic: Algebraic::new(&face.equations, &scales) }
    }

    pub fn rescale(&mut self, y: &[f64]) {
        if self.coordinates.iter().any(|coordinate| !coordinate.has_fixed_scale()) {
            let scales: Vec<f64> =
                self.coordinates.iter().zip(y).map(|(coordinate, &value)| coordinate.scale_at(value)).collect();
            self.algebraic.rescale(&scales, scales.len());
        }
    }

    pub fn holds(&self, y: &[f64]) -> bool {
        self.coordinates.iter().zip(y).all(|(coordinate, &value)| coordinate.holds(value))
    }

    /// Guesses all over the domain. Every other one crowds towards zero and reaches far out, since
    /// a domain is often much larger than what happens in it.
    pub fn spread_guesses(&self) -> Vec<Vec<f64>> {
        let equations = &self.algebraic.equations;
        let count = (MANY_START_WORK / (equations.linearization.cost() + equations.unknowns.pow(2) + 500) as f64)
            .clamp(24.0, 400.0) as usize;
        let coordinate = |index: usize, axis: usize| {
            let coordinate = self.coordinates[axis];
            // Some guesses move all variables together, as suits a chain of similar cells.
            let share = spread(index, if index % 8 < 2 && axis < equations.rows { 0 } else { axis });
            let range = coordinate.within(if index.is_multiple_of(2) { 3.0 } else { 1e10 });
            if index.is_multiple_of(2) {
                return range.at(share);
            }
            let (anchor, decades) =
                (0.0_f64.clamp(range.lo, range.hi), if coordinate.bounds.is_bounded() { 4.0 } else { 16.0 });
            let far = if anchor == range.hi || (anchor > range.lo && spread(index, axis + 100) < 0.5) {
                range.lo
            } else {
                range.hi
            };
            anchor + (far - anchor) * 10_f64.powf(-decades * share)
        };
        (0..count).map(|index| (0..self.coordinates.len()).map(|axis| coordinate(index, axis)).collect()).collect()
    }

    /// Whether the equations are zero at `y` as far as rounding can tell.
    pub fn vanishes_at(&self, y: &[f64]) -> bool {
        let nearby: Vec<Interval> = y
            .iter()
            .zip(self.algebraic.scales())
            .map(|(&value, scale)| Interval::around(value, 1e-14 * (scale + value.abs())))
            .collect();
        let mut values = Evaluator::<Interval>::new(&self.algebraic.equations.values);
        values.evaluate(&nearby).is_continuous() && values.outputs().all(|range| range.contains(0.0))
    }

    /// A solution in the domain. With a parameter to spare it is one nearby, unless `hold_parameter`.
    /// The iteration is deflated, so that it turns away from the solutions in `known`.
    pub fn solve(&mut self, mut y: Vec<f64>, hold_parameter: bool, known: &[Vec<f64>]) -> Option<Vec<f64>> {
        let (mut tangent, mut step) = (self.algebraic.generic_direction(), vec![0.0; y.len()]);
        let (mut last_good, mut blocked, mut previous) = (y.clone(), 0, f64::INFINITY);
        for _ in 0..MAX_ITERATIONS {
            self.rescale(&y);
            let is_finite = if hold_parameter {
                self.algebraic.held_step(&y, &mut step)
            } else {
                self.algebraic.newton_step(&y, &mut tangent, &mut step)
            };
            if !is_finite {
                // Back towards the last place where the equations exist.
                (y != last_good).then_some(())?;
                y.iter_mut().zip(&last_good).for_each(|(value, good)| *value = 0.5 * (*value + good));
                tangent = self.algebraic.generic_direction();
                continue;
            }
            let size = largest(step.iter().zip(self.algebraic.scales()).map(|(step, scale)| step / scale));
            if size < 1e-13 || (size < 1e-9 && size < 1e-3 * previous) {
                y.iter_mut().zip(&step).for_each(|(value, step)| *value -= step);
                return self.holds(&y).then_some(y);
            }
            // At a multiple root the steps stall in rounding noise.
            if size > previous && previous < 1e-4 && self.vanishes_at(&y) {
                return Some(y);
            }
            last_good.clone_from(&y);
            let factor = if size < 1e-4 { 1.0 } else { self.deflation(&y, &step, known) };
            blocked += usize::from(self.advance(&mut y, &step, factor / (size * factor.abs() / LONGEST_STEP).max(1.0)));
            (blocked <= MAX_BLOCKED).then_some(())?;
            previous = size;
        }
        None
    }

    /// The factor by which multiplying F with Π(1 + 1/|y − root|²) changes the Newton step.
    fn deflation(&self, y: &[f64], step: &[f64], known: &[Vec<f64>]) -> f64 {
        let slope = |root: &Vec<f64>| {
            let offset: Vec<f64> = y.iter().zip(root).map(|(y, root)| y - root).collect();
            let squared = self.algebraic.inner(&offset, &offset);
            -2.0 * self.algebraic.inner(&offset, step) / (squared * (1.0 + squared))
        };
        Some(1.0 / (1.0 + known.iter().map(slope).sum::<f64>())).filter(|factor| factor.is_normal()).unwrap_or(1.0)
    }

    /// Subtracts `factor·step`, stopping short of the domain's edge. Returns whether the edge was in the way.
    fn advance(&self, y: &mut [f64], step: &[f64], factor: f64) -> bool {
        let mut was_blocked = false;
        for ((value, step), coordinate) in y.iter_mut().zip(step).zip(&self.coordinates) {
            let (wanted, limits) = (*value - factor * step, coordinate.limits());
            was_blocked |= !coordinate.holds(wanted);
            *value = if coordinate.holds(wanted) {
                wanted
            } else {
                *value + 0.9 * (wanted.clamp(limits.lo, limits.hi) - *value)
            };
        }
        was_blocked
    }
}
