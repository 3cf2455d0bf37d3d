//! The coefficients of each kind of bifurcation point.

use super::expansion::{Expansion, Mode, Vector};
use crate::expr::{Monomials, Series};
use num_complex::Complex64;

/// A sum this small beside its terms is zero but for rounding and the error of the point.
const CANCELLED: f64 = 1e-10;

/// w′ = iωw + c₁w|w|² + c₂w|w|⁴, for a right eigenvector of length 1 in the user's units.
#[derive(Debug, Clone, Copy)]
pub struct Hopf {
    /// Re c₁/ω.
    pub first_lyapunov: f64,
    /// What cannot be told from a zero `first_lyapunov`.
    noise: f64,
}

impl Hopf {
    /// `first_lyapunov`, or zero if it is noise.
    pub fn l1(self) -> f64 {
        if self.first_lyapunov.abs() > self.noise { self.first_lyapunov } else { 0.0 }
    }
}

/// The reduced equation s′ = a·s² + b·sε + c·ε² at a branch point, with ε the scaled parameter.
#[derive(Debug, Clone)]
pub struct BranchPoint {
    pub a: f64,
    pub b: f64,
    pub c: f64,
    /// The directions in z of s and ε.
    basis: [Vec<f64>; 2],
}

impl BranchPoint {
    /// How far the two branches are from touching, relative to the coefficients.
    pub fn separation(&self) -> f64 {
        (self.b * self.b - 4.0 * self.a * self.c) / (self.a * self.a + self.b * self.b + self.c * self.c)
    }

    /// The tangents of the two branches: the roots of the algebraic bifurcation equation.
    pub fn directions(&self) -> [Vec<f64>; 2] {
        let half = -0.5 * (self.b + (self.b * self.b - 4.0 * self.a * self.c).max(0.0).sqrt().copysign(self.b));
        [(half, self.a), (self.c, half)]
            .map(|(s, epsilon)| self.basis[0].iter().zip(&self.basis[1]).map(|(v, w)| s * v + epsilon * w).collect())
    }
}

fn same_everywhere(_delay: Option<usize>) -> Complex64 {
    Complex64::ONE
}

impl Expansion<'_> {
    /// A real vector of this expansion as a direction in z.
    pub fn direction(&self, vector: &Vector) -> Vec<f64> {
        let mut direction = vec![0.0; self.z.len()];
        self.variables.iter().zip(vector).for_each(|(&k, entry)| direction[k] = entry.re * self.scales[k]);
        direction
    }

    /// The base point with the varied parameter `which` moving as the second of two variables.
    fn with_moving_parameter(&self, which: usize) -> Vec<Series> {
        let (mut point, index) = (self.base(), self.system.dimension + which);
        point[index].add_term(Monomials::of(2, 2), &[0, 1], self.scales[index].into());
        point
    }

    /// The derivative of the field by a scaled parameter.
    pub fn parameter_derivative(&mut self, which: usize) -> Vector {
        self.evaluate(&self.with_moving_parameter(which));
        self.coefficient(&[0, 1])
    }

    /// The coefficients of s², s³, ... up to `degree` in the reduced equation of a zero root.
    /// Only the first that does not vanish has a meaning.
    pub fn reduced_equation(&mut self, mode: &Mode, degree: u8) -> Option<Vec<f64>> {
        let form = self.normal_form(std::slice::from_ref(mode), degree.into())?;
        let unless_cancelled = |k: u8| {
            Some(form.coefficient(0, &[k]).re)
                .filter(|value| value.abs() > 1e-3 * CANCELLED * form.magnitude(0, &[k]) || value.is_nan())
        };
        Some((2..=degree).map(|k| unless_cancelled(k).unwrap_or(0.0)).collect())
    }

    pub fn branch_point(&mut self, mode: &Mode, parameter: usize) -> Option<BranchPoint> {
        let push = self.parameter_derivative(parameter);
        let drift = self.solve_bordered(Complex64::ZERO, &mode.left, &mode.right, push)?;
        let (mut point, monomials) = (self.with_moving_parameter(parameter), Monomials::of(2, 2));
        self.displace(&mut point, monomials, &[1, 0], &mode.right, same_everywhere);
        self.displace(&mut point, monomials, &[0, 1], &drift, same_everywhere);
        self.evaluate(&point);
        let [a, b, c] = [[2, 0], [1, 1], [0, 2]].map(|powers| mode.left.dotc(&self.coefficient(&powers)).re);
        let (mut along_parameter, index) = (self.direction(&drift), self.system.dimension + parameter);
        along_parameter[index] = self.scales[index];
        Some(BranchPoint { a, b, c, basis: [self.direction(&mode.right), along_parameter] })
    }

    pub fn hopf(&mut self, mode: &Mode) -> Option<Hopf> {
        let modes = [mode.clone(), mode.conjugate()];
        let (form, unit) = (self.normal_form(&modes, 3)?, mode.lambda.im * mode.length.powi(2));
        let hopf = Hopf {
            first_lyapunov: form.coefficient(0, &[2, 1]).re / unit,
            noise: CANCELLED * form.magnitude(0, &[2, 1]) / unit,
        };
        hopf.first_lyapunov.is_finite().then_some(hopf)
    }

    /// Re c₂/ω, where the first Lyapunov coefficient is zero.
    pub fn second_lyapunov(&mut self, mode: &Mode) -> Option<f64> {
        let modes = [mode.clone(), mode.conjugate()];
        let form = self.normal_form(&modes, 5)?;
        let real_part = form.coefficient(0, &[3, 2]).re;
        Some(if real_part.abs() <= CANCELLED * form.magnitude(0, &[3, 2]) {
            0.0
        } else {
            real_part / (mode.lambda.im * mode.length.powi(4))
        })
    }

    /// d Re λ / d parameter along the branch, with the delays moving too.
    pub fn transversality(&mut self, mode: &Mode) -> Option<f64> {
        let push = self.parameter_derivative(0);
        let delay_rates: Vec<Complex64> = (0..self.delays.len()).map(|k| self.delay_coefficient(k, &[0, 1])).collect();
        let drift = self.solve(Complex64::ZERO, push)?;
        let (mut point, monomials) = (self.with_moving_parameter(0), Monomials::of(2, 2));
        let lag = |delay: Option<usize>| delay.map_or(Complex64::ONE, |k| (-mode.lambda * self.delays[k]).exp());
        self.displace(&mut point, monomials, &[0, 1], &drift, same_everywhere);
        self.displace(&mut point, monomials, &[1, 0], &mode.right, lag);
        self.displace(&mut point, monomials, &[1, 1], &mode.right, |delay| {
            delay.map_or(Complex64::ZERO, |k| -mode.lambda * delay_rates[k] * lag(delay))
        });
        self.evaluate(&point);
        Some(mode.left.dotc(&self.coefficient(&[1, 1])).re / self.scales[self.system.dimension])
            .filter(|speed| speed.is_finite())
    }

    /// (a, b) of w₀′ = w₁, w₁′ = a·w₀² + b·w₀w₁, for an eigenvector of length 1 in the user's units.
    pub fn bogdanov_takens(&mut self) -> Option<[f64; 2]> {
        let zero = Complex64::ZERO;
        let (mut q0, p1) = self.null_vectors(zero)?;
        q0.unscale_mut(self.user_length(&q0).copysign(q0[q0.icamax()].re));
        // Δ″(0)/2 and the Jordan chains Δq₁ + Δ′q₀ = 0, p₀ᵀΔ + p₁ᵀΔ′ = 0.
        let higher = |order: i32, factorial: f64, vector: &Vector| {
            let terms = self.pencil.delayed.iter().map(|(delay, matrix)| {
                matrix.map(Complex64::from) * vector * Complex64::from(-(-delay).powi(order) / factorial)
            });
            terms.fold(Vector::zeros(vector.len()), |sum, term| sum + term)
        };
        let q1 = self.solve_bordered(zero, &p1, &q0, -self.pencil.slope_times(zero, &q0))?;
        let second = self.pencil.slope_times(zero, &q1) + higher(2, 2.0, &q0);
        let q2 = self.solve_bordered(zero, &p1, &q0, -&second)?;
        let third = self.pencil.slope_times(zero, &q2) + higher(2, 2.0, &q1) + higher(3, 6.0, &q0);
        let (mut point, monomials) = (self.base(), Monomials::of(2, 2));
        self.displace(&mut point, monomials, &[1, 0], &q0, same_everywhere);
        self.displace(&mut point, monomials, &[0, 1], &q1, same_everywhere);
        self.displace(&mut point, monomials, &[0, 1], &q0, |delay| delay.map_or(zero, |k| (-self.delays[k]).into()));
        self.evaluate(&point);
        // Along p₁: inertia·w″ + jerk·w‴ = (terms in w², w·w′), and w‴ = 2a·w·w′ to this order.
        let (inertia, jerk) = (p1.dotc(&second), p1.dotc(&third));
        let square = self.coefficient(&[2, 0]);
        let a = p1.dotc(&square) / inertia;
        let h20 = self.solve_bordered(zero, &p1, &q0, square - &second * a)?;
        let b = (p1.dotc(&self.coefficient(&[1, 1]))
            - 2.0 * (p1.dotc(&self.pencil.slope_times(zero, &h20)) + jerk * a))
            / inertia;
        Some([a.re, b.re])
    }

    /// (s, θ) of the zero-Hopf point: from v′ = b·v² + c|w|² and w′ = iωw + d·vw, s = sign(bc), θ = Re d/b.
    pub fn zero_hopf(&mut self, omega: f64) -> Option<[f64; 2]> {
        let pair = self.mode(omega)?;
        let modes = [self.mode(0.0)?, pair.clone(), pair.conjugate()];
        let form = self.normal_form(&modes, 2)?;
        let (b, c, d) = (
            form.coefficient(0, &[2, 0, 0]).re,
            form.coefficient(0, &[0, 1, 1]).re,
            form.coefficient(1, &[1, 1, 0]).re,
        );
        Some([if b * c == 0.0 { 0.0 } else { (b * c).signum() }, d / b])
    }

    /// p₁₁, p₁₂, p₂₁, p₂₂ of rᵢ′ = rᵢ(pᵢ₁r₁² + pᵢ₂r₂²).
    pub fn double_hopf(&mut self, omegas: [f64; 2]) -> Option<[f64; 4]> {
        let (first, second) = (self.mode(omegas[0])?, self.mode(omegas[1])?);
        let modes = [first.clone(), first.conjugate(), second.clone(), second.conjugate()];
        let form = self.normal_form(&modes, 3)?;
        let terms = [
            (0, [2, 1, 0, 0], &first),
            (0, [1, 0, 1, 1], &second),
            (2, [1, 1, 1, 0], &first),
            (2, [0, 0, 2, 1], &second),
        ];
        Some(terms.map(|(mode, powers, squared)| form.coefficient(mode, &powers).re / squared.length.powi(2)))
    }
}
