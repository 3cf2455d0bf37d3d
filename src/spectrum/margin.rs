//! The delay margin of x′ = A₀x + A₁x(t − τ), by sweeping.
//!
//! A root iω exists for some delay exactly when A₀ + A₁exp(−iθ) has the eigenvalue iω for some phase θ,
//! and the delay is then θ/ω. So one turn of θ covers every frequency and every delay.

use super::pencil::Pencil;
use crate::continuation::find_root;
use crate::linalg::{Lu, eigenvalues, largest};
use crate::results::DelayVerdict;
use nalgebra::DMatrix;
use num_complex::Complex64;
use std::f64::consts::{PI, TAU};

const PHASES: usize = 240;
/// A real part this small beside the largest eigenvalue is on the axis.
const NEUTRAL: f64 = 1e-11;
/// The sweep halves its step at most this often where a real part comes near zero.
const MAX_HALVINGS: usize = 24;

struct Sweep<'a> {
    instant: &'a DMatrix<f64>,
    delayed: &'a DMatrix<f64>,
    /// (τ, ω) of each crossing.
    crossings: Vec<(f64, f64)>,
}

impl Sweep<'_> {
    /// The eigenvalues at the phases θ and −θ, from the real form of the complex matrix.
    fn at(&self, phase: f64) -> Option<Vec<Complex64>> {
        let rotation = DMatrix::from_row_slice(2, 2, &[phase.cos(), phase.sin(), -phase.sin(), phase.cos()]);
        eigenvalues(DMatrix::<f64>::identity(2, 2).kronecker(self.instant) + rotation.kronecker(self.delayed))
    }

    fn record(&mut self, phase: f64, omega: f64) -> Option<()> {
        let residual = |phase: f64| {
            let matrix = Pencil { instant: self.instant.clone(), delayed: vec![(phase / omega, self.delayed.clone())] }
                .at(Complex64::new(0.0, omega));
            Some((&matrix * Lu::of(matrix.clone())?.null_vectors().0).norm())
        };
        let own = if residual(phase)? <= residual(TAU - phase)? { phase } else { TAU - phase };
        self.crossings.push((own / omega, omega));
        Some(())
    }

    fn search(&mut self, from: (f64, &[Complex64]), to: (f64, &[Complex64]), halvings: usize) -> Option<()> {
        let phase = 0.5 * (from.0 + to.0);
        let middle = self.at(phase)?;
        let real_parts = |k: usize| [from.1[k].re, middle[k].re, to.1[k].re];
        let may_hide = |[a, m, b]: [f64; 3]| {
            (a > 0.0) == (b > 0.0)
                && ((m > 0.0) != (a > 0.0) || a.abs().min(b.abs()).min(m.abs()) < 2.0 * (a + b - 2.0 * m).abs())
        };
        if halvings < MAX_HALVINGS && (0..middle.len()).map(real_parts).any(may_hide) {
            self.search(from, (phase, &middle), halvings + 1)?;
            return self.search((phase, &middle), to, halvings + 1);
        }
        for k in (0..middle.len()).step_by(2).filter(|&k| (from.1[k].re > 0.0) != (to.1[k].re > 0.0)) {
            let root =
                find_root((from.0, from.1[k].re), (to.0, to.1[k].re), 1e-15, |phase| Some(self.at(phase)?[k].re))?;
            let values = self.at(root)?;
            if values[k].im.abs() > 1e-7 * largest(values.iter().map(|value| value.norm())) {
                self.record(root, values[k].im.abs())?;
            }
        }
        Some(())
    }
}

/// The verdict for a pencil with at most one delayed matrix, whatever its delay.
pub fn delay_verdict(pencil: &Pencil) -> DelayVerdict {
    let Some(undelayed) = eigenvalues(pencil.steady()) else { return DelayVerdict::Undecided };
    let (leading, noise) = (
        undelayed.first().map_or(-1.0, |value| value.re),
        NEUTRAL * largest(undelayed.iter().map(|value| value.norm())),
    );
    let sweep = |delayed: &DMatrix<f64>| {
        let mut sweep = Sweep { instant: &pencil.instant, delayed, crossings: Vec::new() };
        let phases: Vec<f64> = (0..=PHASES).map(|k| PI * k as f64 / PHASES as f64).collect();
        let values = phases.iter().map(|&phase| sweep.at(phase)).collect::<Option<Vec<_>>>()?;
        (0..PHASES).try_for_each(|k| sweep.search((phases[k], &values[k]), (phases[k + 1], &values[k + 1]), 0))?;
        Some(sweep.crossings.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)))
    };
    match () {
        () if leading > noise => DelayVerdict::UnstableWithoutDelay,
        () if leading >= -noise => DelayVerdict::Undecided,
        () => match pencil.delayed.first().map_or(Some(None), |(_, matrix)| sweep(matrix)) {
            Some(Some((margin, omega))) => DelayVerdict::StableUpToMargin { margin, omega },
            Some(None) => DelayVerdict::StableForAllDelays,
            None => DelayVerdict::Undecided,
        },
    }
}
