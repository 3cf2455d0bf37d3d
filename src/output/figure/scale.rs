//! One axis: its range and its ticks.

use super::text::{number, pretty, superscript};
use crate::results::Plot;
use serde::Serialize;

#[derive(Debug, Clone, Serialize)]
pub struct Scale {
    pub label: String,
    pub range: [f64; 2],
    pub log: bool,
}

impl Scale {
    pub fn linear(name: &str, range: [f64; 2]) -> Self {
        Self { label: pretty(name), range, log: false }
    }

    /// Holds all `values`, with a margin. A constant gets a range of about its own size.
    pub fn fitted(name: &str, values: impl IntoIterator<Item = f64>, log: bool) -> Self {
        let usable =
            values.into_iter().map(|value| if log { value.log10() } else { value }).filter(|value| value.is_finite());
        let [lo, hi] = usable
            .fold(None, |range: Option<[f64; 2]>, value| {
                Some(range.map_or([value; 2], |[lo, hi]| [lo.min(value), hi.max(value)]))
            })
            .unwrap_or([0.0, 1.0]);
        let size = lo.abs().max(hi.abs());
        let margin = if hi - lo > 1e-9 * size {
            0.07 * (hi - lo)
        } else if size > 0.0 {
            0.5 * size
        } else {
            1.0
        };
        Self {
            log,
            ..Self::linear(name, [lo - margin, hi + margin].map(|bound| if log { 10_f64.powf(bound) } else { bound }))
        }
    }

    /// As `fitted`, or with the range `fixed`, unless the user's `plot` says otherwise.
    pub fn chosen(name: &str, plot: &Plot, fixed: Option<[f64; 2]>, values: impl IntoIterator<Item = f64>) -> Self {
        let fitted = Self::fitted(name, values, plot.log.iter().any(|other| other == name));
        Self { range: plot.ranges.get(name).copied().or(fixed).unwrap_or(fitted.range), ..fitted }
    }

    fn warp(&self, value: f64) -> f64 {
        if self.log { value.log10() } else { value }
    }

    /// 0 at the low end and 1 at the high end.
    pub fn share(&self, value: f64) -> f64 {
        (self.warp(value) - self.warp(self.range[0])) / (self.warp(self.range[1]) - self.warp(self.range[0]))
    }

    pub fn value(&self, share: f64) -> f64 {
        let warped = self.warp(self.range[0]) + share * (self.warp(self.range[1]) - self.warp(self.range[0]));
        if self.log { 10_f64.powf(warped) } else { warped }
    }

    /// At most about `count` round values with their texts.
    pub fn ticks(&self, count: usize) -> Vec<(f64, String)> {
        let ([lo, hi], count) = (self.range, count.max(2) as f64);
        let multiples = |lo: f64, hi: f64, step: f64| {
            (0..40)
                .map(move |k| ((lo / step - 1e-9).ceil() + f64::from(k)) * step)
                .take_while(move |value| *value <= hi + 1e-9 * step)
        };
        let decades = (hi / lo).log10();
        if self.log && decades > 2.5 {
            let text = |power: f64| format!("10{}", superscript(power as i32));
            return multiples(lo.log10(), hi.log10(), (decades / count).ceil())
                .map(|power| (10_f64.powf(power), text(power)))
                .collect();
        }
        if self.log && decades > 0.9 {
            let round = multiples(lo.log10() - 1.0, hi.log10(), 1.0)
                .flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10_f64.powf(power)));
            return round.filter(|value| (lo..=hi).contains(value)).map(|value| (value, number(value, 1))).collect();
        }
        let rough = (hi - lo) / count;
        let unit = 10_f64.powf(rough.log10().floor());
        let step = unit * [1.0, 2.0, 5.0].into_iter().find(|digit| digit * unit >= rough).unwrap_or(10.0);
        let decimals = (-(step * 1.01).log10().floor()).max(0.0) as usize;
        let is_plain = (1e-3..1e6).contains(&lo.abs().max(hi.abs()));
        let text = |value: f64| {
            if is_plain { format!("{:.decimals$}", value + 0.0).replace('-', "−") } else { number(value, 12) }
        };
        multiples(lo, hi, step).map(|value| (value, text(value))).collect()
    }
}
