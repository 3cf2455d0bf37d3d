//! What the second half of a run has settled on. Each verdict needs evidence of its own, and without
//! any the run is undecided.
//!
//! | verdict | evidence |
//! |---|---|
//! | equilibrium | the end is at a stable equilibrium, and still approaching it |
//! | periodic | returns to a section repeat, or converge geometrically with little left to go |
//! | chaotic | the largest exponent is positive beyond its own scatter, and the motion is steady |
//! | quasi-periodic | the exponents are zero, and the returns fill a curve that does not drift |

use super::flow::{Flow, Run, Stop};
use crate::continuation::find_root;
use crate::linalg::{largest, norm};
use crate::results::{Attractor, significant};
use crate::spectrum::Linearization;

/// The longest period looked for, in returns to the section.
const MAX_RETURNS: usize = 64;
/// Returns have converged when this share of the orbit's size is left to go.
const SETTLED: f64 = 5e-4;
/// A run that ends this many scales from a stable equilibrium, and closing in, has reached it.
const AT_REST: f64 = 1e-3;
/// An exponent is told from zero once it has stretched a vector by the exponential of this.
const SIGNIFICANT_GROWTH: f64 = 10.0;
const MAX_PEAKS: usize = 120;

pub struct Verdict {
    pub attractor: Attractor,
    pub period: Option<f64>,
    pub exponents: Vec<f64>,
    pub description: Option<String>,
}

/// A passage through the section: its time and the scaled state, with some history if there is a delay.
type Return = (f64, Vec<f64>);

fn gap(a: &Return, b: &Return) -> f64 {
    largest(a.1.iter().zip(&b.1).map(|(a, b)| a - b))
}

/// The longest edge of the points' minimum spanning tree: small along a curve, large between clusters.
fn longest_link(points: &[Return]) -> f64 {
    let (mut outside, mut longest): (Vec<(f64, &Return)>, f64) =
        (points[1..].iter().map(|point| (gap(point, &points[0]), point)).collect(), 0.0);
    while let Some(nearest) = (0..outside.len()).min_by(|&a, &b| outside[a].0.total_cmp(&outside[b].0)) {
        let (link, joined) = outside.swap_remove(nearest);
        outside.iter_mut().for_each(|(distance, point)| *distance = distance.min(gap(point, joined)));
        longest = longest.max(link);
    }
    longest
}

pub struct Tail<'a> {
    flow: &'a Flow<'a>,
    run: &'a Run,
    parameter: f64,
    tolerance: f64,
    /// The first step of the second half.
    first: usize,
    /// The largest range of a variable, in scales.
    size: f64,
    returns: Vec<Return>,
}

impl<'a> Tail<'a> {
    pub fn new(flow: &'a Flow<'a>, run: &'a Run, parameter: f64, tolerance: f64) -> Self {
        let (dense, chart) = (&run.dense, &flow.chart);
        let mut tail = Self {
            flow,
            run,
            parameter,
            tolerance,
            first: dense.index_at(0.5 * dense.times[dense.last()]),
            size: 0.0,
            returns: Vec::new(),
        };
        let late = dense.index_at(0.5 * (dense.times[tail.first] + tail.end()));
        let range = |k: usize| {
            (late..=dense.last())
                .map(|index| dense.values(index)[k])
                .fold([f64::INFINITY, f64::NEG_INFINITY], |[lo, hi], u| [lo.min(u), hi.max(u)])
                .map(|u| chart.scaled(k, u))
        };
        let Some((k, [lo, hi])) = (0..chart.size())
            .map(|k| (k, range(k)))
            .max_by(|a, b| (a.1[1] - a.1[0]).abs().total_cmp(&(b.1[1] - b.1[0]).abs()))
        else {
            return tail;
        };
        let middle = lo + 0.5173 * (hi - lo);
        let level = if chart.is_logarithmic(k) { middle.abs().ln() } else { middle };
        tail.size = (hi - lo).abs();
        for index in (tail.first..dense.last())
            .filter(|&index| dense.values(index)[k] < level && dense.values(index + 1)[k] >= level)
        {
            let time = tail.zero_within(index, |u| dense.within(index, k, u).0 - level);
            let lags = if run.longest_delay > 0.0 { &[0.0, 0.31, 0.64, 1.0][..] } else { &[0.0] };
            let scaled = |lag: &f64| {
                dense
                    .at(time - lag * run.longest_delay)
                    .into_iter()
                    .take(chart.size())
                    .enumerate()
                    .map(|(k, u)| chart.scaled(k, u))
            };
            tail.returns.push((time, lags.iter().flat_map(scaled).collect()));
        }
        tail
    }

    fn zero_within(&self, index: usize, f: impl Fn(f64) -> f64) -> f64 {
        let times = &self.run.dense.times;
        times[index]
            + find_root((0.0, f(0.0)), (1.0, f(1.0)), 1e-12, |u| Some(f(u))).unwrap_or(0.5)
                * (times[index + 1] - times[index])
    }

    pub fn end(&self) -> f64 {
        self.run.dense.times[self.run.dense.last()]
    }

    pub fn state(&self, time: f64) -> Vec<f64> {
        self.flow.chart.state(&self.run.dense.at(time))
    }

    /// (start, length) of each last stretch that closes to within `share` of the orbit's size, shortest first.
    pub fn near_closures(&self, share: f64) -> impl Iterator<Item = (f64, f64)> {
        let earlier = self.returns.iter().rev().skip(1).take(MAX_RETURNS);
        earlier.filter_map(move |other| {
            self.returns
                .last()
                .filter(|last| gap(last, other) < share * self.size)
                .map(|last| (other.0, last.0 - other.0))
        })
    }

    /// How far the orbit is from repeating every `k` returns, as a share of its size, and that period.
    fn repetition(&self, k: usize) -> Option<(f64, f64)> {
        let (returns, last) = (&self.returns, self.returns.len().checked_sub(1).filter(|&last| last >= 2 * k)?);
        let (change, period) = (
            |at: usize| gap(&returns[at], &returns[at - k]) / self.size,
            |at: usize| returns[at].0 - returns[at - k].0,
        );
        let now = (0..k.max(3).min(last - k)).map(|back| change(last - back)).fold(0.0, f64::max);
        if now < (1e3 * self.tolerance).clamp(2e-7, 1e-4) {
            return Some((0.0, period(last)));
        }
        // Two equal stretches of periods, over each of which the change must have shrunk.
        let periods = (last / k).checked_sub(3).filter(|&periods| periods >= 2)? / 2;
        let earlier = |stretches: usize| {
            (0..k.max(3).min(2 * k)).map(|back| change(last - stretches * periods * k - back)).fold(0.0, f64::max)
        };
        let shrinkage = (now / earlier(1)).max(earlier(1) / earlier(2));
        let correction = (period(last) - period(last - periods * k)) * shrinkage / (1.0 - shrinkage);
        (shrinkage < 0.8).then(|| (now / (1.0 - shrinkage.powf(1.0 / periods as f64)), period(last) + correction))
    }

    fn period(&self) -> Option<f64> {
        let k = (1..=MAX_RETURNS).find(|&k| self.repetition(k).is_some_and(|(left, _)| left < SETTLED))?;
        // An alternating approach to a cycle repeats sooner every second time.
        let (_, period) = (1..=k)
            .filter(|&divisor| k % divisor == 0)
            .filter_map(|divisor| self.repetition(divisor))
            .find(|(left, _)| *left < 0.1)?;
        (self.end() - self.returns.last()?.0 < 1.01 * period).then_some(period)
    }

    /// The name of a rare species that has grown over the last `span` of time.
    fn invader(&self, span: f64) -> Option<&str> {
        let (chart, now, before) =
            (&self.flow.chart, self.run.dense.at(self.end()), self.run.dense.at(self.end() - span));
        let is_invading = |&k: &usize| chart.is_logarithmic(k) && now[k] > before[k] + 5e-3 && now[k] > -600.0;
        (0..chart.size()).find(is_invading).map(|k| self.flow.system.variables()[chart.variables[k]].name.as_str())
    }

    /// The mean growth rates between two shares of the second half, by least squares.
    fn growth_rates(&self, from: f64, to: f64) -> Vec<f64> {
        let records: Vec<_> =
            self.run.growth.iter().filter(|(time, _)| (from..=to).contains(&(2.0 * time / self.end() - 1.0))).collect();
        let mean = records.iter().map(|(time, _)| time).sum::<f64>() / records.len() as f64;
        let variance: f64 = records.iter().map(|(time, _)| (time - mean).powi(2)).sum();
        let count = records.first().map_or(0, |(_, growth)| growth.len());
        (0..count)
            .map(|k| {
                records.iter().map(|(time, growth)| (time - mean) * (growth[k] - records[0].1[k])).sum::<f64>()
                    / variance
            })
            .collect()
    }

    fn exponents(&self) -> Vec<f64> {
        let mut exponents = self.growth_rates(0.0, 1.0);
        for rate in self
            .flow
            .system
            .problem
            .artificial_rates
            .iter()
            .filter(|_| exponents.len() == self.flow.system.dimension)
            .collect::<Vec<_>>()
        {
            if let Some(k) = (0..exponents.len())
                .min_by(|&a, &b| (exponents[a] - rate).abs().total_cmp(&(exponents[b] - rate).abs()))
            {
                exponents.remove(k);
            }
        }
        exponents.sort_by(|a, b| b.total_cmp(a));
        if exponents.iter().all(|exponent| exponent.is_finite()) { exponents } else { Vec::new() }
    }

    fn verdict(&self, attractor: Attractor, description: Option<String>) -> Verdict {
        Verdict { attractor, period: None, exponents: self.exponents(), description }
    }

    fn undecided(&self, reason: &str) -> Verdict {
        self.verdict(Attractor::Undecided, Some(reason.to_owned()))
    }

    fn at_equilibrium(&self) -> Option<Verdict> {
        let (system, z) = (self.flow.system, self.flow.point(&self.state(self.end()), self.parameter));
        let (rest, spectrum) = Linearization::new(system).equilibrium_near(&z, AT_REST)?;
        let furthest = |from: f64, to: f64| {
            let times = (0..=40)
                .map(|k| self.end() * (from + (to - from) * f64::from(k) / 40.0))
                .filter(|&time| time >= self.run.dense.times[0]);
            times
                .map(|time| system.distance(&rest, &self.flow.point(&self.state(time), self.parameter)))
                .fold(0.0, f64::max)
        };
        let (earlier, now, face) =
            (furthest(0.5, 0.75), furthest(0.93, 1.0), &system.faces[system.face_near(&rest, 0.0)]);
        // A species that was absent from the start cannot invade.
        let leading = spectrum
            .roots
            .iter()
            .find(|root| self.flow.chart.variables.contains(&face.blocks[root.block].variables[0]));
        let is_there = now < 1e-7_f64.max(100.0 * self.tolerance);
        (now < 3.0 * AT_REST).then_some(())?;
        if leading.is_some_and(|root| root.is_unstable())
            || spectrum.unstable().is_none() && self.invader(0.05 * self.end()).is_some()
        {
            return (now < 1e-5).then(|| self.undecided("the run ends beside an unstable equilibrium, which it will leave; raise `time`, or start elsewhere"));
        }
        (is_there || (now < 0.5 * earlier && leading.is_some_and(|root| !root.is_neutral()))).then_some(())?;
        let mut verdict = self.verdict(Attractor::Equilibrium, None);
        if let Some(values) = spectrum.values() {
            verdict.exponents = values
                .map(|value| value.re)
                .take(self.run.growth.first().map_or(0, |(_, growth)| growth.len()))
                .collect();
        }
        Some(verdict)
    }

    /// Whether the section is passed as often late as early, which rules out a slowing heteroclinic cycle.
    fn is_steady(&self, least: usize) -> bool {
        let middle = 0.5 * (self.run.dense.times[self.first] + self.end());
        let early = self.returns.iter().filter(|(time, _)| *time < middle).count() as f64;
        self.returns.len() >= least && (0.36..0.64).contains(&(early / self.returns.len() as f64))
    }

    fn is_chaotic(&self) -> bool {
        let blocks: Vec<f64> = (0..8)
            .filter_map(|k| self.growth_rates(f64::from(k) / 8.0, f64::from(k + 1) / 8.0).first().copied())
            .collect();
        let mean = blocks.iter().sum::<f64>() / 8.0;
        let error = norm(&blocks.iter().map(|rate| rate - mean).collect::<Vec<f64>>()) / 56_f64.sqrt();
        let late = self.growth_rates(0.75, 1.0).first().copied().unwrap_or(0.0);
        blocks.len() == 8
            && mean > 2.5 * error
            && 0.5 * mean * self.end() > SIGNIFICANT_GROWTH
            && late > 0.1 * mean
            && self.is_steady(8)
    }

    fn is_quasi_periodic(&self) -> bool {
        // Smooth weights make a mean over a torus converge quickly, so that a small drift shows.
        let moments = |returns: &[Return]| {
            let weight = |k: usize| {
                (std::f64::consts::PI * (k as f64 + 0.5) / returns.len() as f64).sin().powi(4)
                    / (0.375 * returns.len() as f64)
            };
            let centre: Return = (
                0.0,
                (0..returns[0].1.len())
                    .map(|axis| returns.iter().enumerate().map(|(k, point)| weight(k) * point.1[axis]).sum())
                    .collect(),
            );
            let variance: f64 = returns
                .iter()
                .enumerate()
                .map(|(k, point)| weight(k) * point.1.iter().zip(&centre.1).map(|(a, b)| (a - b).powi(2)).sum::<f64>())
                .sum();
            (centre, variance.sqrt())
        };
        let are_neutral = self
            .exponents()
            .iter()
            .take(2)
            .all(|exponent| 0.5 * exponent.abs() * self.end() < 0.5 * SIGNIFICANT_GROWTH);
        if !(self.is_steady(40) && are_neutral) {
            return false;
        }
        let (early, late) = self.returns.split_at(self.returns.len() / 2);
        let ((early_centre, early_spread), (centre, spread)) = (moments(early), moments(late));
        let sample = &self.returns[self.returns.len().saturating_sub(400)..];
        (early_spread / spread - 1.0).abs() < 4e-3
            && gap(&early_centre, &centre) < 1e-2 * spread
            && spread > 1e-4 * self.size
            && longest_link(sample) < 0.35 * spread
    }

    pub fn classify(&self) -> Verdict {
        let time = significant(self.end(), 7);
        match self.run.stop {
            Stop::BlownUp => {
                return Verdict {
                    exponents: Vec::new(),
                    ..self.verdict(
                        Attractor::Unbounded,
                        Some(format!("the solution grows without bound, and was given up at t = {time}")),
                    )
                };
            }
            Stop::Failed => {
                return self.undecided(&format!(
                    "the solver could not go beyond t = {time}; the equations may be singular or undefined there"
                ));
            }
            Stop::OutOfSteps => {
                return self.undecided(&format!(
                    "the run reached its limit of steps at t = {time}; lower `time` or raise `tolerance`"
                ));
            }
            Stop::Finished => {}
        }
        if let Some(verdict) = self.at_equilibrium() {
            return verdict;
        }
        if let Some(period) = self.period().filter(|_| self.size > 1e-7) {
            return match self.invader(period) {
                Some(name) => {
                    self.undecided(&format!("the run follows a cycle, but {name} is still invading it; raise `time`"))
                }
                None => Verdict { period: Some(period), ..self.verdict(Attractor::Periodic, None) },
            };
        }
        // The plane has no room for a torus or for chaos.
        let has_room = self.flow.chart.size() > 2 + self.flow.system.problem.artificial_rates.len()
            || self.run.longest_delay > 0.0;
        match () {
            () if has_room && self.is_chaotic() => self.verdict(Attractor::Chaotic, None),
            () if has_room && self.is_quasi_periodic() => self.verdict(Attractor::QuasiPeriodic, None),
            () => self.undecided(
                "the run has not settled: it is still converging or drifting, or is too short to tell; raise `time`",
            ),
        }
    }

    /// The distinct local maxima of each variable over the last `span` of time, or its last value.
    pub fn peaks(&self, span: f64) -> Vec<Vec<f64>> {
        let (dense, chart) = (&self.run.dense, &self.flow.chart);
        let mut all: Vec<Vec<f64>> = self.state(self.end()).into_iter().map(|value| vec![value]).collect();
        for (k, &variable) in chart.variables.iter().enumerate() {
            let sign = if chart.signs[k] < 0.0 { -1.0 } else { 1.0 };
            let turns = (dense.index_at(self.end() - span)..dense.last())
                .rev()
                .filter(|&index| sign * dense.slopes(index)[k] > 0.0 && sign * dense.slopes(index + 1)[k] <= 0.0);
            let height = |index: usize| {
                chart.scaled(k, dense.component_at(index, k, self.zero_within(index, |u| dense.within(index, k, u).1)))
            };
            let mut peaks: Vec<f64> = turns.take(if span > 0.0 { MAX_PEAKS } else { 0 }).map(height).collect();
            peaks.sort_by(f64::total_cmp);
            peaks.dedup_by(|a, b| *a - *b < 1e-4 * self.size);
            if !peaks.is_empty() {
                all[variable] = peaks.into_iter().map(|peak| peak * chart.scales[k]).collect();
            }
        }
        all
    }
}
