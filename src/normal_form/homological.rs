//! The normal form on the centre manifold of simple critical roots, to any degree.
//!
//! With x = Σ h_α w^α and w_k′ = w_k(λ_k + γ_k(w)), each monomial gives the homological equation
//! Δ(α·λ)h_α + g Δ′(λ_k)q_k = (what lower degrees leave over), where g is non-zero only at a resonance.
//! Along the flow w^α grows at the rate α·λ + α·γ(w), which also gives its delayed values.

use super::expansion::{Expansion, Mode, Vector};
use crate::expr::{Binary, Monomials, Powers, Scalar, Series, Unary};
use num_complex::Complex64;

/// The part of each monomial's equation that the centre manifold cannot absorb.
pub(super) struct NormalForm<'a> {
    modes: &'a [Mode],
    leftovers: Vec<(Powers, Vector)>,
}

impl NormalForm<'_> {
    /// The coefficient of a resonant monomial in the equation of one mode.
    pub fn coefficient(&self, mode: usize, powers: &[u8]) -> Complex64 {
        self.leftover(powers).map_or(Complex64::ZERO, |leftover| self.modes[mode].left.dotc(leftover))
    }

    /// The size of the terms that `coefficient` sums, against which it may count as zero.
    pub fn magnitude(&self, mode: usize, powers: &[u8]) -> f64 {
        self.leftover(powers)
            .map_or(0.0, |leftover| self.modes[mode].left.iter().zip(leftover).map(|(p, b)| (p * b).norm()).sum())
    }

    fn leftover(&self, powers: &[u8]) -> Option<&Vector> {
        self.leftovers.iter().find(|(other, _)| other.starts_with(powers)).map(|(_, leftover)| leftover)
    }
}

fn linear_rate(modes: &[Mode], powers: &Powers) -> Complex64 {
    modes.iter().zip(powers).map(|(mode, &power)| mode.lambda * f64::from(power)).sum()
}

/// The conjugate monomial. Each complex mode is followed by its conjugate.
fn mirrored(modes: &[Mode], mut powers: Powers) -> Powers {
    modes.iter().enumerate().filter(|(_, mode)| mode.lambda.im > 0.0).for_each(|(k, _)| powers.swap(k, k + 1));
    powers
}

impl Expansion<'_> {
    pub(super) fn normal_form<'m>(&mut self, modes: &'m [Mode], degree: usize) -> Option<NormalForm<'m>> {
        let unit = |k: usize| std::array::from_fn(|axis| u8::from(axis == k));
        let mut manifold: Vec<(Powers, Vector)> =
            modes.iter().enumerate().map(|(k, mode)| (unit(k), mode.right.clone())).collect();
        // (mode, monomial of γ, coefficient)
        let mut drift: Vec<(usize, Powers, Complex64)> = Vec::new();
        let mut leftovers = Vec::new();
        for order in 2..=degree {
            let monomials = Monomials::of(modes.len(), order);
            let (mut point, mut velocity) = (self.base(), Vec::new());
            for (powers, vector) in &manifold {
                let rate = linear_rate(modes, powers);
                let lag = |delay: Option<usize>| delay.map_or(Complex64::ONE, |k| (-rate * self.delays[k]).exp());
                self.displace(&mut point, monomials, powers, vector, lag);
                if drift.is_empty() {
                    continue;
                }
                let (mut monomial, mut extra_rate) = (Series::number(0.0), Series::number(0.0));
                monomial.add_term(monomials, powers, Complex64::ONE);
                drift.iter().for_each(|(k, term, g)| extra_rate.add_term(monomials, term, g * f64::from(powers[*k])));
                velocity.extend(
                    monomial
                        .binary(Binary::Multiply, &extra_rate)
                        .terms()
                        .map(|(term, factor)| (term, vector * factor)),
                );
                for (k, &delay) in self.delays.iter().enumerate() {
                    let correction = extra_rate.binary(Binary::Multiply, &Series::number(-delay)).unary(Unary::ExpM1);
                    for (term, factor) in monomial.binary(Binary::Multiply, &correction).terms() {
                        self.displace(&mut point, monomials, &term, vector, |which| {
                            if which == Some(k) { factor * lag(which) } else { Complex64::ZERO }
                        });
                    }
                }
            }
            self.evaluate(&point);
            for &powers in monomials.powers().iter().filter(|powers| Monomials::degree_of(powers) == order) {
                let moving = velocity.iter().filter(|(term, _)| *term == powers);
                let leftover = moving.fold(self.coefficient(&powers), |rest, (_, vector)| rest - vector);
                leftovers.push((powers, leftover.clone()));
                if order == degree {
                    continue;
                }
                let rate = linear_rate(modes, &powers);
                let resonant = modes
                    .iter()
                    .enumerate()
                    .find(|(k, mode)| powers[*k] > 0 && (rate - mode.lambda).norm() <= 1e-12 * mode.lambda.norm());
                if let Some((k, mode)) = resonant {
                    drift.push((
                        k,
                        std::array::from_fn(|axis| powers[axis] - unit(k)[axis]),
                        mode.left.dotc(&leftover),
                    ));
                }
                let vector = match (manifold.iter().find(|(other, _)| *other == mirrored(modes, powers)), resonant) {
                    (Some((_, conjugate)), _) => conjugate.conjugate(),
                    (None, Some((_, mode))) => {
                        self.solve_bordered(rate, &self.pencil.slope_times(rate, &mode.right), &mode.right, leftover)?
                    }
                    (None, None) => self.solve(rate, leftover)?,
                };
                manifold.push((powers, vector));
            }
        }
        Some(NormalForm { modes, leftovers })
    }
}
