//! The operations of the language and their values on floats.

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Unary {
    Negate,
    /// An integer power, which unlike `Binary::Power` is defined for a negative base.
    Power(i16),
    Exp,
    /// exp(x) − 1 without the cancellation, as in the rate functions of neuron models.
    ExpM1,
    /// φ_k(x) = ∫₀¹ tᵏ exp(xt) dt, so φ_0(x) = (exp(x) − 1)/x, smooth through 0.
    ExpMoment(u8),
    Log,
    Sqrt,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Abs,
    Sign,
    Heaviside,
    /// c_k(z) = Σ (−z)^j / (k + 2j)!, so c_0(z) = cos √z and c_1(z) = sin √z / √z, smooth through 0.
    Stumpff(u8),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Atan2,
    Min,
    Max,
}

impl Unary {
    pub const NAMED: [(&'static str, Self); 16] = [
        ("exp", Self::Exp),
        ("log", Self::Log),
        ("ln", Self::Log),
        ("sqrt", Self::Sqrt),
        ("sin", Self::Sin),
        ("cos", Self::Cos),
        ("tan", Self::Tan),
        ("asin", Self::Asin),
        ("acos", Self::Acos),
        ("atan", Self::Atan),
        ("sinh", Self::Sinh),
        ("cosh", Self::Cosh),
        ("tanh", Self::Tanh),
        ("abs", Self::Abs),
        ("sign", Self::Sign),
        ("heav", Self::Heaviside),
    ];

    #[inline(always)]
    pub fn of(self, x: f64) -> f64 {
        match self {
            Self::Negate => -x,
            Self::Power(2) => x * x,
            Self::Power(3) => x * x * x,
            Self::Power(n) => x.powi(n.into()),
            Self::Exp => x.exp(),
            Self::ExpM1 if x.abs() > 0.5 => x.exp() - 1.0,
            Self::ExpM1 => x.exp_m1(),
            Self::ExpMoment(k) => exp_moment(k, x),
            Self::Log => x.ln(),
            Self::Sqrt => x.sqrt(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Asin => x.asin(),
            Self::Acos => x.acos(),
            Self::Atan => x.atan(),
            Self::Sinh => x.sinh(),
            Self::Cosh => x.cosh(),
            Self::Tanh => x.tanh(),
            Self::Abs => x.abs(),
            Self::Sign if x == 0.0 => 0.0,
            Self::Sign => x.signum(),
            Self::Heaviside if x.is_nan() => x,
            Self::Heaviside => f64::from(x >= 0.0),
            Self::Stumpff(k) => stumpff(k, x),
        }
    }
}

impl Binary {
    pub const NAMED: [(&'static str, Self); 3] = [("atan2", Self::Atan2), ("min", Self::Min), ("max", Self::Max)];

    #[inline(always)]
    pub fn of(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power => a.powf(b),
            Self::Atan2 => a.atan2(b),
            Self::Min | Self::Max if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Min => a.min(b),
            Self::Max => a.max(b),
        }
    }
}

pub fn factorial(k: u8) -> f64 {
    (1..=k).map(f64::from).product()
}

fn exp_moment(k: u8, x: f64) -> f64 {
    // The recurrence loses a factor k!/|x|^(k+1), so higher moments keep to the series for longer.
    let (radius, terms) = if k < 2 { (0.125, 11) } else { (2.0, 26) };
    if x.abs() < radius {
        super::scalar::exp_moment_series(k, &x, terms)
    } else {
        super::scalar::exp_moment_away_from_zero(k, &x)
    }
}

fn stumpff(k: u8, z: f64) -> f64 {
    if z < 4.0 {
        let terms = (1..24).scan(1.0 / factorial(k), |term, j| {
            let order = f64::from(k) + 2.0 * f64::from(j);
            *term *= -z / (order * (order - 1.0));
            Some(*term)
        });
        return 1.0 / factorial(k) + terms.sum::<f64>();
    }
    super::scalar::stumpff_of_positive(k, &z)
}
