//! What lies within one step: zeros of test functions, marks, a limit, or the curve's own start.
//!
//! A sign change alone misses two zeros in one step. So a step is also shortened when a test
//! function dips towards zero between its ends, or is too flat at the zero that was found.

use super::corrector::{Corrector, Manifold};
use super::curve::{Cause, Curve, End, Event, Point, Verdict};
use super::root::find_root;
use super::segment::{Segment, examined};

/// Dips are not pursued below this step. A parabola this narrow is as shallow as rounding noise.
pub(super) const RESOLUTION: f64 = 5e-7;
/// A test function may bend this many times as much as its last three values show.
const CURVATURE_MARGIN: f64 = 3.0;

/// The step holds more than it can resolve.
pub(super) struct TooLong;

/// The test values one step back, and that step's length.
#[derive(Debug, Default)]
pub(super) struct History {
    pub tests: Vec<f64>,
    pub step: f64,
}

/// Whether a function with one sign at both ends of a step may have the other sign in between.
fn may_dip(history: (f64, f64), a: f64, b: f64, step: f64) -> bool {
    let sign = if a > 0.0 { 1.0 } else { -1.0 };
    let (before, a, b) = (sign * history.0, sign * a, sign * b);
    let slope = (a - before) / history.1;
    let bend = CURVATURE_MARGIN * ((b - a) / step - slope) / (step + history.1) * step * step;
    // (1 − u)a + ub − bend·u(1 − u) has a zero in (0, 1) exactly when √bend > √a + √b.
    a + slope * step < 0.0 || (bend > a + b && bend.sqrt() > a.sqrt() + b.sqrt())
}

pub(super) struct Step<'a, C: Curve> {
    pub curve: &'a mut C,
    pub corrector: &'a mut Corrector,
    pub from: &'a Point<C::Row>,
    pub to: &'a Point<C::Row>,
    pub length: f64,
    /// The special rows with their places in [0, 1], and the end of the curve that each is, if any.
    pub found: Vec<(f64, C::Row, Option<End>)>,
}

impl<'a, C: Curve> Step<'a, C> {
    fn segment(&self) -> Segment<'a> {
        Segment {
            ends: [&self.from.y, &self.to.y],
            tangents: [&self.from.tangent, &self.to.tangent],
            length: self.length,
        }
    }

    fn can_shorten(&self) -> bool {
        self.length > RESOLUTION
    }

    /// The zero of `test` between two (place, value) pairs, and whether `test` is flat around it.
    fn locate(
        &mut self,
        a: (f64, f64),
        b: (f64, f64),
        test: impl Fn(&C, &Point<C::Row>) -> f64,
    ) -> Option<(f64, Point<C::Row>, bool)> {
        let (segment, mut visited) = (self.segment(), Vec::new());
        let root = find_root(a, b, C::EVENT_TOLERANCE / self.length, |u| {
            let point = segment.solution(self.curve, self.corrector, u)?;
            let value = test(self.curve, &point);
            visited.push((u, value, point));
            Some(value)
        })?;
        let is_flat = visited.iter().any(|&(u, value, _)| {
            let end = if u < root { a } else { b };
            (u - root).abs() > 0.01 && value / end.1 < 0.1 * (u - root) / (end.0 - root)
        });
        let point = match visited.into_iter().find(|&(u, ..)| u == root) {
            Some((.., point)) => point,
            None => segment.solution(self.curve, self.corrector, root)?,
        };
        Some((root, point, is_flat))
    }

    /// Has the curve judge a located point, and keeps its row if it is special and new.
    fn report(&mut self, cause: Cause, u: f64, at: &Point<C::Row>) -> Result<(), TooLong> {
        let (row, end) =
            match self.curve.classify(&Event { cause, at, before: self.from, after: self.to, step: self.length }) {
                Verdict::Ordinary => return Ok(()),
                Verdict::Special(row) => (row, None),
                Verdict::Last(row, end) => (row, Some(end)),
                Verdict::Shorten => return Err(TooLong),
            };
        let is_mark = matches!(cause, Cause::Mark(_));
        match self.found.iter_mut().find(|(_, other, _)| !is_mark && self.curve.distance(other, &row) < C::SAME) {
            Some(same) => same.2 = same.2.or(end),
            None => self.found.push((u, row, end)),
        }
        Ok(())
    }

    /// Locates each sign change, and rules out hidden ones. Returns whether a test touches zero.
    pub fn find_crossings(&mut self, history: &History, may_touch: bool) -> Result<bool, TooLong> {
        let (a, b) = (&self.from.tests, &self.to.tests);
        let shared = a.len().min(b.len());
        let crosses = |k: &usize| (a[*k] > 0.0) != (b[*k] > 0.0) && !(a[*k] + b[*k]).is_nan();
        let length = self.length;
        let dips = |k: &usize| {
            !crosses(k) && history.tests.get(*k).is_some_and(|&old| may_dip((old, history.step), a[*k], b[*k], length))
        };
        if self.can_shorten() && a[shared..].iter().chain(&b[shared..]).any(|&unmatched| unmatched > 0.0) {
            return Err(TooLong);
        }
        let mut located: Vec<Point<C::Row>> = self.found.iter().map(|_| self.to.clone()).collect();
        let is_explained = |located: &[Point<C::Row>], k: usize, share: f64| {
            located
                .iter()
                .any(|point| point.tests.get(k).is_some_and(|value| value.abs() <= share * a[k].abs().max(b[k].abs())))
        };
        for k in (0..shared).filter(crosses) {
            if is_explained(&located, k, C::EXPLAINED) {
                continue;
            }
            let (u, point, is_flat) = self
                .locate((0.0, a[k]), (1.0, b[k]), |_, point| point.tests.get(k).copied().unwrap_or(f64::NAN))
                .ok_or(TooLong)?;
            let is_outside = self.curve.limits().iter().any(|limit| limit.is_broken_by(&point.y));
            if self.can_shorten() && ((is_flat && k >= C::SIGN_ONLY_TESTS) || is_outside) {
                return Err(TooLong);
            }
            let known = self.found.len();
            self.report(Cause::Crossing(k), u, &point)?;
            if self.found.len() > known {
                located.push(point);
            }
        }
        let dip =
            (C::SIGN_ONLY_TESTS..shared).filter(dips).find(|&k| !is_explained(&located, k, C::EXPLAINED.max(1e-4)));
        let has_jumped = self.from.orientation != self.to.orientation && self.found.is_empty();
        if self.can_shorten() && (dip.is_some() || has_jumped) {
            return Err(TooLong);
        }
        if let Some(k) = dip.filter(|_| may_touch && self.found.is_empty()) {
            self.report(Cause::Touch(k), 1.0, self.to)?;
        }
        Ok(dip.is_some())
    }

    pub fn find_marks(&mut self) -> Result<(), TooLong> {
        let segment = self.segment();
        for (k, (index, value)) in self.curve.marks().to_vec().into_iter().enumerate() {
            // Beside a fold, one step passes the same value twice.
            let slope = |u: f64| segment.coordinate(index, u).1;
            let mut nodes = vec![(0.0, self.from.y[index] - value), (1.0, self.to.y[index] - value)];
            let reach = self.length * self.from.tangent[index].abs().max(self.to.tangent[index].abs());
            if slope(0.0) * slope(1.0) < 0.0 && nodes[0].1.abs() < reach {
                let (u, turn, _) = self
                    .locate((0.0, self.from.tangent[index]), (1.0, self.to.tangent[index]), |_, point| {
                        point.tangent[index]
                    })
                    .ok_or(TooLong)?;
                nodes.insert(1, (u, turn.y[index] - value));
            }
            for pair in nodes.windows(2).filter(|pair| pair[0].1 != 0.0 && pair[0].1 * pair[1].1 <= 0.0) {
                let (u, point) = self.pass(index, value, pair[0], pair[1]).ok_or(TooLong)?;
                self.report(Cause::Mark(k), u, &point)?;
            }
        }
        Ok(())
    }

    /// The solution between two places whose coordinate `index` is exactly `value`.
    fn pass(&mut self, index: usize, value: f64, a: (f64, f64), b: (f64, f64)) -> Option<(f64, Point<C::Row>)> {
        let segment = self.segment();
        let u = find_root(a, b, 1e-12, |u| Some(segment.coordinate(index, u).0 - value))?;
        let (guess, direction) = segment.at(u);
        let (mut y, manifold) = (guess.clone(), self.curve.manifold());
        y[index] = value;
        if self.corrector.correct_holding(manifold, &mut y, index, direction[index])
            && manifold.distance(&y, &guess) < 0.5 * self.length * (u - a.0).min(b.0 - u)
            && let Some(tangent) = Corrector::tangent(manifold, y.len())
        {
            return Some((u, examined(self.curve, y, tangent)?));
        }
        let (u, mut point, _) = self.locate(a, b, |_, point| point.y[index] - value)?;
        point.y[index] = value;
        self.corrector.linearize(self.curve.manifold(), &point.y, &point.tangent);
        Some((u, examined(self.curve, point.y, point.tangent)?))
    }

    /// Ends the curve if this step passes `first`, heading for `second` as it did at the start.
    pub fn find_closure(&mut self, first: &C::Row, second: &C::Row) {
        let chord = self.curve.distance(&self.from.row, &self.to.row);
        if self.curve.distance(&self.from.row, first) > 1.5 * chord {
            return;
        }
        // 2⟨row − first, second − first⟩, from distances alone.
        let ahead = |curve: &C, row: &C::Row| {
            curve.distance(row, first).powi(2) + curve.distance(second, first).powi(2)
                - curve.distance(row, second).powi(2)
        };
        let (a, b) = (ahead(self.curve, &self.from.row), ahead(self.curve, &self.to.row));
        if a < 0.0
            && b >= 0.0
            && let Some((u, point, _)) = self.locate((0.0, a), (1.0, b), |curve, point| ahead(curve, &point.row))
            && self.curve.distance(&point.row, first) < 10.0 * C::SAME
        {
            self.found.push((u, first.clone(), Some(End::Closed)));
        }
    }

    /// For a step that ends on a limit: whether that point is special, as where a species vanishes.
    pub fn find_limit_event(&mut self, k: usize) -> Result<(), TooLong> {
        self.report(Cause::Limit(k), 1.0, self.to)
    }

    /// For a step of no length: puts the point on the limit in place of the last row.
    pub fn arrive(mut self, k: usize, rows: &mut Vec<C::Row>) -> Result<Option<End>, TooLong> {
        self.find_limit_event(k)?;
        self.end_at_limit(k);
        rows.pop_if(|last| self.curve.distance(last, &self.from.row) == 0.0);
        Ok(self.write(rows, &mut false))
    }

    pub fn end_at_limit(&mut self, k: usize) {
        let end = self.curve.limits()[k].end;
        self.found.sort_by(|a, b| a.0.total_cmp(&b.0));
        match self.found.last_mut() {
            Some((u, row, last)) if *u == 1.0 || self.curve.distance(row, &self.to.row) < C::SAME => {
                *last = last.or(Some(end))
            }
            _ => self.found.push((1.0, self.to.row.clone(), Some(end))),
        }
    }

    /// Appends the special rows, with an ordinary one between each two. Returns the end, if any.
    pub fn write(mut self, rows: &mut Vec<C::Row>, follows_special: &mut bool) -> Option<End> {
        let mut found = std::mem::take(&mut self.found);
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut previous = follows_special.then_some(0.0);
        for (u, row, end) in found {
            if let Some(previous) = previous {
                rows.extend(
                    self.segment().solution(self.curve, self.corrector, 0.5 * (previous + u)).map(|point| point.row),
                );
            }
            rows.push(row);
            previous = Some(u);
            if end.is_some() {
                return end;
            }
        }
        // A row on top of a special point would have an undecided stability.
        *follows_special = previous.is_some_and(|u| (1.0 - u) * self.length < 1e-11);
        if !*follows_special {
            rows.push(self.to.row.clone());
        }
        None
    }
}
