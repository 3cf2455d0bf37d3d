//! Places labels so that none overlaps another or a marker, and few cover a line.

use crate::geometry::{Xy, between, distance, meeting};
use std::f64::consts::TAU;

const CELL: f64 = 2.0;
/// How far a label's edge may be from its point. Beyond the first it gets a leader line.
const GAPS: [f64; 8] = [5.0, 15.0, 24.0, 35.0, 48.0, 65.0, 90.0, 125.0];
const DIRECTIONS: usize = 16;

/// A box as its extent on each axis.
type Bounds = [Xy; 2];

fn around(centre: Xy, half: Xy) -> Bounds {
    [0, 1].map(|axis| [centre[axis] - half[axis], centre[axis] + half[axis]])
}

fn overlaps(a: &Bounds, b: &Bounds) -> bool {
    (0..2).all(|axis| a[axis][0] < b[axis][1] && b[axis][0] < a[axis][1])
}

pub struct Placed {
    pub centre: Xy,
    pub leader: Option<[Xy; 2]>,
}

pub struct Placer {
    frame: Bounds,
    columns: usize,
    inked: Vec<bool>,
    taken: Vec<Bounds>,
    leaders: Vec<[Xy; 2]>,
}

impl Placer {
    pub fn new(frame: Bounds) -> Self {
        let [columns, rows] = frame.map(|[lo, hi]| ((hi - lo) / CELL) as usize + 2);
        Self { frame, columns, inked: vec![false; columns * rows], taken: Vec::new(), leaders: Vec::new() }
    }

    fn cell(&self, point: Xy) -> [usize; 2] {
        [0, 1].map(|axis| ((point[axis].min(self.frame[axis][1]) - self.frame[axis][0]) / CELL) as usize)
    }

    pub fn ink(&mut self, line: &[Xy]) {
        for pair in line.windows(2) {
            let steps = (distance(pair[0], pair[1]) / CELL) as usize + 1;
            for step in 0..=steps {
                let [column, row] = self.cell(between(pair[0], pair[1], step as f64 / steps as f64));
                self.inked[row * self.columns + column] = true;
            }
        }
    }

    pub fn reserve(&mut self, centre: Xy, half: Xy) {
        self.taken.push(around(centre, half));
    }

    pub fn is_free(&self, centre: Xy, half: Xy) -> bool {
        let bounds = around(centre, half);
        (0..2).all(|axis| bounds[axis][0] > self.frame[axis][0] && bounds[axis][1] < self.frame[axis][1])
            && !self.taken.iter().any(|other| overlaps(other, &bounds))
    }

    pub fn ink_under(&self, centre: Xy, half: Xy) -> usize {
        let [first, last] = [-1.0, 1.0].map(|side| self.cell([centre[0] + side * half[0], centre[1] + side * half[1]]));
        (first[1]..=last[1])
            .flat_map(|row| &self.inked[row * self.columns + first[0]..=row * self.columns + last[0]])
            .filter(|&&inked| inked)
            .count()
    }

    fn obstructions(&self, leader: [Xy; 2]) -> usize {
        let crosses = |other: &&[Xy; 2]| meeting(leader, **other).iter().all(|share| (0.05..=1.0).contains(share));
        let passes = |bounds: &&Bounds| {
            !overlaps(bounds, &[[leader[0][0]; 2], [leader[0][1]; 2]])
                && (1..12)
                    .map(|k| between(leader[0], leader[1], f64::from(k) / 12.0))
                    .any(|[x, y]| overlaps(bounds, &[[x, x], [y, y]]))
        };
        self.leaders.iter().filter(crosses).count() + self.taken.iter().filter(passes).count()
    }

    /// The best place for a label of half-size `half`, or `None` if the panel is full.
    pub fn place(&mut self, anchor: Xy, half: Xy, needs_leader: bool) -> Option<Placed> {
        let mut best: Option<(f64, Placed)> = None;
        for &gap in &GAPS[usize::from(needs_leader)..] {
            for turn in 0..DIRECTIONS {
                // Up and to the right first.
                let (sine, cosine) = (TAU * (turn as f64 / DIRECTIONS as f64 - 0.125)).sin_cos();
                let to_edge = (half[0] / cosine.abs()).min(half[1] / sine.abs());
                let along = |length: f64| [anchor[0] + length * cosine, anchor[1] + length * sine];
                let (centre, leader) = (along(gap + to_edge), (gap > GAPS[0]).then(|| [anchor, along(gap)]));
                if best.as_ref().is_some_and(|(cost, _)| *cost <= gap) || !self.is_free(centre, half) {
                    continue;
                }
                // A label beside another point would be taken for that one's.
                let surroundings = around(centre, [half[0] + 6.0, half[1] + 6.0]);
                let neighbours = self.taken.iter().filter(|other| overlaps(other, &surroundings)).count();
                let is_ambiguous = neighbours > usize::from(leader.is_none());
                let cost = gap
                    + 0.05 * turn as f64
                    + 5.0 * self.ink_under(centre, half) as f64
                    + 40.0 * (usize::from(is_ambiguous) + leader.map_or(0, |leader| self.obstructions(leader))) as f64;
                if best.as_ref().is_none_or(|(least, _)| cost < *least) {
                    best = Some((cost, Placed { centre, leader }));
                }
            }
        }
        let (_, placed) = best?;
        self.reserve(placed.centre, half);
        placed.leader.iter().for_each(|leader| self.ink(leader));
        self.leaders.extend(placed.leader);
        Some(placed)
    }
}
