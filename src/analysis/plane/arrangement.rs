//! Cuts the unit square along the curves, into polygons.
//!
//! Three things are put right first. A stretch that doubles another, as mirror images do, is left
//! out. Chords are halved wherever they could cross a neighbour that their curve does not cross.
//! And a curve that ends on another gets a vertex in common with it.

use super::curve_set::Curve;
use super::to_unit;
use crate::continuation::hermite;
use crate::curves::Sample;
use crate::geometry::{Xy, between, distance, distance_to_segment, edges, meeting, overlapping_pairs, projection};
use crate::model::System;
use i_overlay::core::fill_rule::FillRule;
use i_overlay::float::slice::FloatSlice;

const SQUARE: [Xy; 4] = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];
/// Curves nearer than this over a stretch of `DOUBLED_LENGTH` are the same curve.
const DOUBLED: f64 = 6e-7;
const DOUBLED_LENGTH: f64 = 0.03;
/// Chords are not halved below this sagitta, which is the cubics' own error.
const FINEST: f64 = 3e-10;
/// A loose end is tied to a curve this near.
const TIE_REACH: f64 = 2e-4;

/// A cubic between two points of a curve.
#[derive(Debug, Clone, Copy)]
struct Piece {
    ends: [Xy; 2],
    slopes: [Xy; 2],
    /// Pieces of one unbroken line share this.
    line: usize,
}

impl Piece {
    fn at(&self, u: f64) -> (Xy, Xy) {
        let [x, y] =
            [0, 1].map(|axis| hermite(self.ends.map(|end| end[axis]), self.slopes.map(|slope| slope[axis]), u));
        ([x.0, y.0], [x.1, y.1])
    }

    fn sagitta(&self) -> f64 {
        [0.3, 0.7]
            .map(|u| distance_to_segment(self.at(u).0, self.ends[0], self.ends[1]))
            .into_iter()
            .fold(0.0, f64::max)
            * 1.2
    }

    fn halves(&self) -> [Self; 2] {
        let ((middle, slope), half) = (self.at(0.5), |slope: Xy| slope.map(|entry| 0.5 * entry));
        [
            Self { ends: [self.ends[0], middle], slopes: [self.slopes[0], slope].map(half), ..*self },
            Self { ends: [middle, self.ends[1]], slopes: [slope, self.slopes[1]].map(half), ..*self },
        ]
    }

    fn distance_to(&self, point: Xy) -> f64 {
        (0..8)
            .map(|k| distance_to_segment(point, self.at(f64::from(k) / 8.0).0, self.at(f64::from(k + 1) / 8.0).0))
            .fold(f64::INFINITY, f64::min)
    }
}

fn pieces(system: &System, curves: &[Curve]) -> Vec<Piece> {
    let piece = |line: usize, pair: &[Sample]| {
        let slope = |tangent: &[f64], length: f64| {
            [0, 1].map(|k| length * tangent[system.dimension + k] / system.parameters()[k].scale)
        };
        let slopes = pair[0]
            .with_segment(&pair[1], system, |segment| segment.tangents.map(|tangent| slope(tangent, segment.length)));
        Piece { ends: [0, 1].map(|k| to_unit(system, &pair[k].z).map(|share| share.clamp(0.0, 1.0))), slopes, line }
    };
    curves
        .iter()
        .enumerate()
        .flat_map(|(line, curve)| curve.trace.rows.windows(2).map(move |pair| piece(line, pair)))
        .filter(|piece| piece.ends[0] != piece.ends[1])
        .collect()
}

fn chords(pieces: &[Piece]) -> Vec<[Xy; 2]> {
    pieces.iter().map(|piece| piece.ends).collect()
}

fn without_doubles(pieces: &[Piece]) -> Vec<Piece> {
    let probes = [0.2, 0.5, 0.8];
    let mut covered = vec![[false; 3]; pieces.len()];
    for (earlier, later) in overlapping_pairs(&chords(pieces), |_| 2e-5) {
        let is_next = earlier + 1 == later
            && distance(pieces[earlier].ends[0], pieces[later].ends[1])
                > distance(pieces[later].ends[0], pieces[later].ends[1]);
        for (is_covered, u) in covered[later].iter_mut().zip(probes).filter(|(is_covered, _)| !is_next && !**is_covered)
        {
            *is_covered = pieces[earlier].distance_to(pieces[later].at(u).0) < DOUBLED;
        }
    }
    let length = |pieces: &mut dyn Iterator<Item = &Piece>| {
        pieces.map(|piece| distance(piece.ends[0], piece.ends[1])).sum::<f64>()
    };
    let flagged: Vec<(&Piece, bool)> = pieces.iter().zip(covered.iter().map(|probes| *probes == [true; 3])).collect();
    let (mut kept, mut line) = (Vec::new(), 0);
    for curve in flagged.chunk_by(|a, b| a.0.line == b.0.line) {
        let long_enough = DOUBLED_LENGTH.min(0.4 * length(&mut curve.iter().map(|entry| entry.0)));
        for run in curve.chunk_by(|a, b| a.1 == b.1) {
            if run[0].1 && length(&mut run.iter().map(|entry| entry.0)) >= long_enough {
                line += 1;
            } else {
                kept.extend(run.iter().map(|entry| Piece { line, ..*entry.0 }));
            }
        }
        line += 1;
    }
    kept
}

fn gap([a, b]: [Xy; 2], [c, d]: [Xy; 2]) -> f64 {
    if meeting([a, b], [c, d]).iter().all(|share| (0.0..=1.0).contains(share)) {
        return 0.0;
    }
    [(a, c, d), (b, c, d), (c, a, b), (d, a, b)]
        .map(|(point, from, to)| distance_to_segment(point, from, to))
        .into_iter()
        .fold(f64::INFINITY, f64::min)
}

fn refined(mut pieces: Vec<Piece>) -> Vec<Piece> {
    loop {
        let (chords, sagittas) = (chords(&pieces), pieces.iter().map(Piece::sagitta).collect::<Vec<f64>>());
        let mut is_coarse = vec![false; pieces.len()];
        for (i, j) in overlapping_pairs(&chords, |k| 4.0 * sagittas[k]) {
            // Consecutive pieces are in each other's way only where the curve turns back, as at a cusp.
            let runs_on = i + 1 == j
                && pieces[i].line == pieces[j].line
                && projection(chords[j][1], chords[i][0], chords[i][1]) >= 1.0;
            let coarser = if sagittas[i] > sagittas[j] { i } else { j };
            is_coarse[coarser] |=
                !runs_on && sagittas[coarser] > FINEST && gap(chords[i], chords[j]) < 4.0 * (sagittas[i] + sagittas[j]);
        }
        if !is_coarse.contains(&true) || pieces.len() > 200_000 {
            return pieces;
        }
        pieces = pieces
            .iter()
            .zip(is_coarse)
            .flat_map(|(piece, is_coarse)| if is_coarse { piece.halves().to_vec() } else { vec![*piece] })
            .collect();
    }
}

/// Extends one end of a line to the nearest other line or edge, if there is one within reach.
fn tie(lines: &mut [Vec<Xy>], index: usize) {
    let Some(&end) = lines[index].last() else { return };
    let own_tail = lines[index].iter().rev().take_while(|&&point| distance(point, end) < 5.0 * TIE_REACH).count();
    let mut best = edges(&SQUARE)
        .map(|(a, b)| (between(a, b, projection(end, a, b)), None))
        .min_by(|a, b| distance(a.0, end).total_cmp(&distance(b.0, end)))
        .unwrap_or((end, None));
    for (other, line) in lines.iter().enumerate() {
        for (k, pair) in line[..line.len() - if other == index { own_tail } else { 0 }].windows(2).enumerate() {
            let foot = between(pair[0], pair[1], projection(end, pair[0], pair[1]));
            if distance(foot, end) < distance(best.0, end) {
                best = (foot, Some((other, k + 1)));
            }
        }
    }
    if distance(best.0, end) < TIE_REACH {
        best.1.into_iter().for_each(|(other, k)| lines[other].insert(k, best.0));
        lines[index].push(best.0);
    }
}

/// Each face as its outline followed by its holes.
pub(super) fn faces(system: &System, curves: &[Curve]) -> Vec<Vec<Vec<Xy>>> {
    let pieces = refined(without_doubles(&pieces(system, curves)));
    let mut lines: Vec<Vec<Xy>> = pieces
        .chunk_by(|a, b| a.line == b.line)
        .map(|line| [line[0].ends[0]].into_iter().chain(line.iter().map(|piece| piece.ends[1])).collect())
        .collect();
    for index in (0..lines.len()).flat_map(|index| [index; 2]) {
        tie(&mut lines, index);
        lines[index].reverse();
    }
    SQUARE.to_vec().slice_by_as::<i64>(&lines, FillRule::NonZero)
}
