//! What is kept of each cycle, and what all families of one analysis share.

use super::collocation::PERIOD_WEIGHT;
use super::floquet::Floquet;
use super::orbit::Orbit;
use crate::model::System;
use crate::results::{self, Named, PointKind};

/// A special point of the equilibria.
#[derive(Debug, Clone)]
pub struct Landmark {
    pub z: Vec<f64>,
    /// The frequency of a Hopf point. A fold has none.
    pub omega: Option<f64>,
}

pub struct CycleSettings<'a> {
    pub system: &'a System,
    pub marks: &'a [f64],
    pub intervals: Option<usize>,
    /// The Hopf points and folds of the equilibria, at which a family may end.
    pub landmarks: &'a [Landmark],
}

impl CycleSettings<'_> {
    pub fn parameter_scale(&self) -> f64 {
        self.system.parameters().first().map_or(1.0, |parameter| parameter.scale)
    }

    pub fn distance(&self, a: &CycleRow, b: &CycleRow) -> f64 {
        let extremes = a
            .extremes
            .iter()
            .zip(&b.extremes)
            .zip(self.system.variables())
            .flat_map(|((a, b), variable)| [0, 1].map(|side| ((a[side] - b[side]) / variable.scale).powi(2)));
        (((a.parameter - b.parameter) / self.parameter_scale()).powi(2)
            + (PERIOD_WEIGHT * (a.period / b.period).ln()).powi(2)
            + extremes.sum::<f64>())
        .sqrt()
    }
}

#[derive(Debug, Clone)]
pub struct CycleSpecial {
    pub point: results::Point,
    /// The cycle and the family's tangent there, from which other families start.
    pub cycle: Option<(Orbit, Vec<f64>)>,
    /// The transverse block whose multiplier is critical, if one is.
    pub block: Option<usize>,
    /// True if the family ends here on another, which locates the point better.
    pub is_junction: bool,
    /// False if a finer mesh did not find the point again.
    pub is_confirmed: bool,
}

#[derive(Debug, Clone)]
pub struct CycleRow {
    pub parameter: f64,
    pub period: f64,
    /// The minimum and maximum of each variable.
    pub extremes: Vec<[f64; 2]>,
    pub floquet: Floquet,
    /// The mean growth rate of each absent variable.
    pub invasion_rates: Vec<(usize, f64)>,
    /// How far it is from repeating after half its period, in scales.
    pub asymmetry: f64,
    /// The largest load of an interval. Its error is the tolerance times this to the seventh.
    pub load: f64,
    pub intervals: usize,
    pub special: Option<Box<CycleSpecial>>,
}

impl CycleRow {
    /// The cycle of no size at a Hopf point.
    pub fn at_hopf(hopf: &Landmark, omega: f64) -> Self {
        let (state, parameter) = hopf.z.split_at(hopf.z.len() - 1);
        let (extremes, period) = (state.iter().map(|&value| [value; 2]).collect(), std::f64::consts::TAU / omega);
        Self {
            parameter: parameter[0],
            period,
            extremes,
            floquet: Default::default(),
            invasion_rates: Vec::new(),
            asymmetry: 0.0,
            load: 0.0,
            intervals: 0,
            special: None,
        }
        .with(results::Point::new(PointKind::Hopf))
    }

    /// That cycle with the multipliers of `self`, a cycle beside it.
    pub fn shrunk_to(&self, hopf: &Landmark, omega: f64) -> Self {
        let mut row = Self {
            floquet: self.floquet.clone(),
            invasion_rates: self.invasion_rates.clone(),
            ..Self::at_hopf(hopf, omega)
        };
        if let Some(critical) = row.floquet.multipliers.iter_mut().min_by(|a, b| a.log.norm().total_cmp(&b.log.norm()))
        {
            critical.log = 0.0.into();
        }
        row
    }

    pub fn with(&self, point: results::Point) -> Self {
        Self {
            special: Some(Box::new(CycleSpecial {
                point,
                cycle: None,
                block: None,
                is_junction: false,
                is_confirmed: true,
            })),
            ..self.clone()
        }
    }

    /// The same cycle run through twice.
    pub fn doubled(&self) -> Self {
        let mut row = Self { period: 2.0 * self.period, ..self.clone() };
        for multiplier in &mut row.floquet.multipliers {
            let angle = if multiplier.is_real() { 0.0 } else { (multiplier.value() / multiplier.value().conj()).arg() };
            multiplier.log = num_complex::Complex64::new(2.0 * multiplier.log.re, angle);
        }
        row
    }

    pub fn named_invasion_rates(&self, system: &System) -> Named<f64> {
        self.invasion_rates
            .iter()
            .filter(|&&(k, _)| system.is_population(k))
            .map(|&(k, rate)| (system.variables()[k].name.as_str(), rate))
            .collect()
    }
}
