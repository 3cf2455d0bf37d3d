//! A model as one analysis sees it. A point of it is z = (state, varied parameters).

use super::faces::{self, Face};
use crate::expr::{Binary, Evaluator, Graph, Id, Interval, Node, Tape, Unary};
use crate::linalg::{largest, spread};
use std::sync::Arc;

/// In scales: where an unbounded side of the domain ends, and where a branch that no longer moves
/// in its parameter has gone to infinity.
const INFINITELY_FAR: f64 = 1e15;
const ESCAPED: f64 = 1e7;
/// How far outside the closed domain rounding may put a point that lies on its edge, in scales.
const EDGE_SLACK: f64 = 1e-10;

/// A variable or a varied parameter.
#[derive(Debug, Clone)]
pub struct Coordinate {
    pub name: String,
    pub input: Id,
    pub bounds: Interval,
    /// What counts as a change of 1, so that no answer depends on units.
    pub scale: f64,
    pub initial: Option<f64>,
}

impl Coordinate {
    pub fn new(name: &str, input: Id, bounds: Interval, initial: Option<f64>) -> Self {
        let hints = [initial.unwrap_or(0.0), bounds.lo, bounds.hi].into_iter().filter(|hint| hint.is_normal());
        let scale =
            if bounds.is_bounded() { bounds.width() } else { hints.map(f64::abs).reduce(f64::max).unwrap_or(1.0) };
        Self { name: name.to_owned(), input, bounds, scale, initial }
    }

    pub fn has_fixed_scale(&self) -> bool {
        self.scale >= self.bounds.width()
    }

    /// A scale that is smaller than the domain grows with the value.
    pub fn scale_at(&self, value: f64) -> f64 {
        if self.has_fixed_scale() { self.scale } else { self.scale.max(value.abs().min(self.bounds.width())) }
    }

    /// The bounds, with an infinite one replaced by `reach` scales.
    pub fn within(&self, reach: f64) -> Interval {
        let finite = |bound: f64| if bound.is_finite() { bound } else { (reach * self.scale).copysign(bound) };
        Interval::new(finite(self.bounds.lo), finite(self.bounds.hi))
    }

    pub fn limits(&self) -> Interval {
        self.within(INFINITELY_FAR)
    }

    pub fn slack(&self) -> f64 {
        EDGE_SLACK * self.scale
    }

    pub fn holds(&self, value: f64) -> bool {
        let limits = self.limits();
        limits.lo - self.slack() <= value && value <= limits.hi + self.slack()
    }

    pub fn holds_strictly(&self, value: f64) -> bool {
        self.bounds.lo + self.slack() < value && value < self.bounds.hi - self.slack()
    }
}

/// The equations of a [`System`] before anything is derived from them.
#[derive(Debug, Clone)]
pub struct Problem {
    pub graph: Graph,
    pub coordinates: Vec<Coordinate>,
    pub field: Vec<Id>,
    /// For each conservation law, the eigenvalue that holding its total adds. It is never reported.
    pub artificial_rates: Vec<f64>,
}

impl Problem {
    pub fn inputs(&self) -> Vec<Id> {
        self.coordinates.iter().map(|coordinate| coordinate.input).collect()
    }

    /// The problem with one varied parameter held at `value`.
    pub fn with_fixed(&self, coordinate: usize, value: f64) -> Self {
        let mut problem = self.clone();
        let (input, value) = (problem.coordinates.remove(coordinate).input, problem.graph.number(value));
        problem.field = problem.graph.substitute(&self.field, [(input, value)]);
        problem
    }

    /// The `index`-th of a sequence of points that fills the box.
    pub fn sample(&self, index: usize) -> Vec<f64> {
        self.coordinates
            .iter()
            .enumerate()
            .map(|(axis, coordinate)| coordinate.within(2.0).at(spread(index, axis)))
            .collect()
    }

    /// Each delayed value in the field, as (its node, its variable, its delay).
    pub fn delayed_values(&self) -> Vec<(Id, Id, Id)> {
        let delayed = |id| match self.graph.node(id) {
            Node::Delayed { variable, delay } => Some((id, variable, delay)),
            _ => None,
        };
        self.graph.reachable(&self.field).into_iter().filter_map(delayed).collect()
    }
}

/// A delayed value that the field reads.
#[derive(Debug, Clone, Copy)]
pub struct Tap {
    pub variable: usize,
    pub delay: usize,
    pub input: Id,
}

/// An entry of the field's linearisation at a constant state.
#[derive(Debug, Clone, Copy)]
pub struct Entry {
    pub row: usize,
    pub column: usize,
    /// Which delay the variable of `column` is read at, if any.
    pub delay: Option<usize>,
    pub value: Id,
}

/// A kink of the field at a constant state, or one side of a jump.
#[derive(Debug, Clone, Copy)]
pub struct Switch {
    /// Zero on the kink or the jump.
    pub level: Id,
    /// The node that jumps, and its value on this side.
    pub side: Option<(Id, Id)>,
}

#[derive(Debug)]
pub struct System {
    pub problem: Problem,
    pub dimension: usize,
    pub taps: Vec<Tap>,
    pub delays: Vec<Id>,
    /// The field with each delayed value as the input of its tap.
    pub dynamic: Vec<Id>,
    /// The field at a constant state.
    pub steady: Vec<Id>,
    pub switches: Vec<Switch>,
    pub entries: Vec<Entry>,
    /// From z and the taps to the field, then the delays.
    pub field_tape: Arc<Tape>,
    /// From z to the values of `entries`, then the delays.
    pub linear_tape: Arc<Tape>,
    /// The invariant subspaces that meet the domain, smallest first. The last is the whole space.
    pub faces: Vec<Face>,
    pub has_all_faces: bool,
    /// A low estimate of each variable's rate. What is far smaller still is rounding noise.
    pub rates: Vec<f64>,
}

impl System {
    pub fn new(mut problem: Problem) -> Self {
        let (dimension, inputs) = (problem.field.len(), problem.inputs());
        let (mut taps, mut delays, mut to_tap) = (Vec::new(), Vec::new(), Vec::new());
        for (node, variable, delay) in problem.delayed_values() {
            if !delays.contains(&delay) {
                delays.push(delay);
            }
            let position = |ids: &[Id], id| ids.iter().position(|&other| other == id).unwrap_or(0);
            let input = problem.graph.input();
            taps.push(Tap { variable: position(&inputs, variable), delay: position(&delays, delay), input });
            to_tap.push((node, input));
        }
        let graph = &mut problem.graph;
        let dynamic = graph.substitute(&problem.field, to_tap);
        let tap_inputs: Vec<Id> = taps.iter().map(|tap| tap.input).collect();
        let to_constant = || taps.iter().map(|tap| (tap.input, inputs[tap.variable]));
        let steady = graph.substitute(&dynamic, to_constant());
        let switches = switches(graph, &steady);
        let mut entries = Vec::new();
        for (row, gradient) in
            graph.jacobian(&dynamic, &[&inputs[..dimension], &tap_inputs].concat()).into_iter().enumerate()
        {
            entries.extend(gradient.into_iter().map(|(k, value)| match k.checked_sub(dimension) {
                None => Entry { row, column: k, delay: None, value },
                Some(k) => Entry { row, column: taps[k].variable, delay: Some(taps[k].delay), value },
            }));
        }
        let values = graph.substitute(&entries.iter().map(|entry| entry.value).collect::<Vec<_>>(), to_constant());
        entries.iter_mut().zip(&values).for_each(|(entry, &value)| entry.value = value);
        let field_tape =
            Tape::compile(graph, &[inputs.as_slice(), &tap_inputs].concat(), &[dynamic.as_slice(), &delays].concat());
        let linear_tape = Tape::compile(graph, &inputs, &[values.as_slice(), &delays].concat());
        let (faces, has_all_faces) = faces::enumerate(&mut problem, &steady, &entries);
        let rates = typical_rates(&problem, &entries, &linear_tape);
        Self {
            problem,
            dimension,
            taps,
            delays,
            dynamic,
            steady,
            switches,
            entries,
            field_tape,
            linear_tape,
            faces,
            has_all_faces,
            rates,
        }
    }

    pub fn coordinates(&self) -> &[Coordinate] {
        &self.problem.coordinates
    }

    pub fn variables(&self) -> &[Coordinate] {
        &self.coordinates()[..self.dimension]
    }

    pub fn parameters(&self) -> &[Coordinate] {
        &self.coordinates()[self.dimension..]
    }

    pub fn has_delay(&self) -> bool {
        !self.delays.is_empty()
    }

    pub fn is_bounded(&self) -> bool {
        self.variables().iter().all(|variable| variable.bounds.is_bounded())
    }

    pub fn has_fixed_scales(&self) -> bool {
        self.variables().iter().all(Coordinate::has_fixed_scale)
    }

    /// Whether a step moves further out, very far along an unbounded side.
    pub fn is_escaping(&self, from: &[f64], to: &[f64]) -> bool {
        self.variables()
            .iter()
            .zip(from.iter().zip(to))
            .any(|(variable, (from, to))| !variable.within(ESCAPED).contains(*to) && to.abs() > from.abs())
    }

    /// Whether `z` is further out than an `end` that has escaped, at the same parameter.
    pub fn is_on_asymptote_of(&self, end: &[f64], z: &[f64]) -> bool {
        let (n, is_same_way) =
            (self.dimension, |k: usize| self.variables()[k].within(ESCAPED).contains(end[k]) || z[k] / end[k] > 1.0);
        self.is_escaping(&vec![0.0; n], end)
            && (0..n).all(is_same_way)
            && (z[n] - end[n]).abs() < 1e-6 * self.parameters()[0].scale
    }

    pub fn holds(&self, z: &[f64]) -> bool {
        self.coordinates().iter().zip(z).all(|(coordinate, &value)| coordinate.holds(value))
    }

    pub fn is_interior(&self, z: &[f64]) -> bool {
        self.variables().iter().zip(z).all(|(variable, &value)| variable.holds_strictly(value))
    }

    /// The point that `[initial]` gives, if it gives any variable. The others start at mid-domain.
    pub fn initial(&self) -> Option<Vec<f64>> {
        let point = self.coordinates().iter().map(|c| c.initial.unwrap_or_else(|| c.within(1.0).midpoint())).collect();
        self.variables().iter().any(|variable| variable.initial.is_some()).then_some(point)
    }

    pub fn scales_at(&self, z: &[f64]) -> Vec<f64> {
        self.coordinates().iter().zip(z).map(|(coordinate, &value)| coordinate.scale_at(value)).collect()
    }

    /// The Euclidean distance in scaled coordinates.
    pub fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        let squares =
            self.coordinates().iter().zip(a.iter().zip(b)).map(|(c, (&a, &b))| ((a - b) / c.scale_at(a)).powi(2));
        squares.sum::<f64>().sqrt()
    }

    /// The smallest face that `z` lies on, to within `tolerance` scales.
    pub fn face_near(&self, z: &[f64], tolerance: f64) -> usize {
        let vanishes = |&k: &usize| z[k].abs() <= tolerance * self.coordinates()[k].scale;
        self.faces.iter().position(|face| face.absent.iter().all(vanishes)).unwrap_or(self.faces.len() - 1)
    }

    /// Whether variable `k` is a population: it cannot be negative, and alone or with others it can be absent.
    pub fn is_population(&self, k: usize) -> bool {
        self.variables()[k].bounds.lo == 0.0 && self.faces.iter().any(|face| face.absent.contains(&k))
    }
}

fn switches(graph: &mut Graph, field: &[Id]) -> Vec<Switch> {
    let mut switches = Vec::new();
    for id in graph.reachable(field) {
        match graph.node(id) {
            Node::Unary(Unary::Abs, level) => switches.push(Switch { level, side: None }),
            Node::Binary(Binary::Min | Binary::Max, a, b) => {
                switches.push(Switch { level: graph.subtract(a, b), side: None })
            }
            Node::Unary(op @ (Unary::Sign | Unary::Heaviside), level) => {
                switches.extend([-1.0, 1.0].map(|sign| Switch { level, side: Some((id, graph.number(op.of(sign)))) }))
            }
            _ => {}
        }
    }
    switches
}

fn typical_rates(problem: &Problem, entries: &[Entry], linear_tape: &Arc<Tape>) -> Vec<f64> {
    let mut evaluator = Evaluator::<f64>::new(linear_tape);
    let mut rates = vec![f64::INFINITY; problem.field.len()];
    for index in 0..4 {
        evaluator.evaluate(&problem.sample(index));
        let mut sizes = vec![0.0; rates.len()];
        for (entry, &value) in entries.iter().zip(evaluator.outputs()) {
            let scaled = value * problem.coordinates[entry.column].scale / problem.coordinates[entry.row].scale;
            sizes[entry.row] = largest([sizes[entry.row], scaled]);
        }
        rates
            .iter_mut()
            .zip(sizes)
            .filter(|(_, size)| size.is_normal())
            .for_each(|(rate, size)| *rate = rate.min(size));
    }
    rates.into_iter().map(|rate| if rate.is_finite() { rate } else { 0.0 }).collect()
}
