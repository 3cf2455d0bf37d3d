//! Numbers as typed, which a float may only approximate.

use std::sync::Arc;

/// A decimal literal and the float nearest to it.
#[derive(Debug, Clone)]
pub struct Decimal {
    pub text: Arc<str>,
    pub nearest: f64,
}

/// The digits of a literal without sign, point, exponent and the zeros at either end.
fn significant_digits(text: &str) -> String {
    let mantissa = text.split(['e', 'E']).next().unwrap_or(text);
    let digits: String = mantissa.chars().filter(char::is_ascii_digit).collect();
    digits.trim_matches('0').to_owned()
}

impl Decimal {
    pub fn parse(text: &str) -> Option<Self> {
        let nearest = text.parse::<f64>().ok().filter(|value| value.is_finite())?;
        Some(Self { text: text.into(), nearest })
    }

    /// Whether the float is this very number, as for 0.5 but not for 0.1.
    pub fn is_exact(&self) -> bool {
        let digits = significant_digits(&self.text);
        if self.text.len() < 16 && !self.text.contains(['.', 'e', 'E']) || digits.is_empty() {
            return true;
        }
        // A binary fraction ends in 5, which settles most literals without the long expansion.
        // No float has more than 767 significant digits.
        (digits.ends_with('5') || self.nearest.fract() == 0.0)
            && digits == significant_digits(&format!("{:.767e}", self.nearest))
    }
}
