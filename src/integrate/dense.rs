//! A stretch of a solution, as a quartic on each step: through both ends, their slopes and the middle.

use crate::continuation::hermite;

#[derive(Debug, Clone, Default)]
pub struct Dense {
    size: usize,
    pub times: Vec<f64>,
    /// For each time: the values, their slopes, and the values half a step earlier.
    data: Vec<f64>,
}

impl Dense {
    pub fn new(size: usize) -> Self {
        Self { size, ..Self::default() }
    }

    pub fn push(&mut self, time: f64, values: &[f64], slopes: &[f64], middle: &[f64]) {
        self.times.push(time);
        [values, slopes, middle].into_iter().for_each(|part| self.data.extend_from_slice(part));
    }

    pub fn floats(&self) -> usize {
        self.data.len()
    }

    pub fn values(&self, index: usize) -> &[f64] {
        &self.data[3 * index * self.size..][..self.size]
    }

    pub fn slopes(&self, index: usize) -> &[f64] {
        &self.data[(3 * index + 1) * self.size..][..self.size]
    }

    pub fn last(&self) -> usize {
        self.times.len() - 1
    }

    /// The last index whose time is not after `time`, or the first.
    pub fn index_at(&self, time: f64) -> usize {
        self.times.partition_point(|&other| other <= time).saturating_sub(1)
    }

    pub fn forget_before(&mut self, time: f64) {
        let count = self.index_at(time);
        self.times.drain(..count);
        self.data.drain(..3 * count * self.size);
    }

    /// One component and its slope, the share `u` of the way through the step after `index`.
    pub fn within(&self, index: usize, component: usize, u: f64) -> (f64, f64) {
        let (step, at) = (self.times[index + 1] - self.times[index], |part: usize| {
            self.data[(3 * index + part) * self.size + component]
        });
        let (ends, slopes) = ([at(0), at(3)], [step * at(1), step * at(4)]);
        let (value, slope) = hermite(ends, slopes, u);
        let bulge = 16.0 * (at(5) - 0.5 * (ends[0] + ends[1]) - 0.125 * (slopes[0] - slopes[1]));
        (value + bulge * (u * (1.0 - u)).powi(2), (slope + 2.0 * bulge * u * (1.0 - u) * (1.0 - 2.0 * u)) / step)
    }

    /// One component at `time`. Before the first time it is constant, as a history is.
    pub fn component_at(&self, index: usize, component: usize, time: f64) -> f64 {
        if time <= self.times[0] || self.times.len() == 1 {
            return self.values(0)[component];
        }
        let index = index.min(self.last() - 1);
        self.within(index, component, (time - self.times[index]) / (self.times[index + 1] - self.times[index])).0
    }

    pub fn at(&self, time: f64) -> Vec<f64> {
        let index = self.index_at(time);
        (0..self.size).map(|component| self.component_at(index, component, time)).collect()
    }

    /// Multiplies the components from `first` on, at all times from `time` on.
    pub fn scale_since(&mut self, time: f64, first: usize, factor: f64) {
        let start = 3 * self.index_at(time) * self.size;
        self.data[start..]
            .chunks_exact_mut(self.size)
            .flat_map(|part| &mut part[first..])
            .for_each(|value| *value *= factor);
    }
}
