//! Names as a paper would print them, and the size of text in the embedded font.

use crate::results::{Named, significant};
use std::sync::LazyLock;

const GREEK: [&str; 25] = [
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda", "mu", "nu", "xi",
    "omicron", "pi", "rho", "varsigma", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega",
];

fn greek(word: &str) -> Option<char> {
    let position = GREEK
        .iter()
        .position(|&name| name[1..] == *word.get(1..).unwrap_or("") && name[..1].eq_ignore_ascii_case(&word[..1]))?;
    char::from_u32(position as u32 + u32::from(if word.starts_with(char::is_uppercase) { 'Α' } else { 'α' }))
}

/// `kappa` as κ, `w4` as w₄, `gamma_1` as γ₁.
pub fn pretty(name: &str) -> String {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let subscript = name[stem.len()..].chars().filter_map(|digit| char::from_u32(u32::from('₀') + digit.to_digit(10)?));
    let stem = if stem.len() > 1 && stem.len() < name.len() { stem.trim_end_matches('_') } else { stem };
    let words: Vec<String> =
        stem.split('_').map(|word| greek(word).map_or_else(|| word.to_owned(), String::from)).collect();
    words.join("_").chars().chain(subscript).collect()
}

pub fn pretty_list(names: &[String]) -> Vec<String> {
    names.iter().map(|name| pretty(name)).collect()
}

pub fn superscript(exponent: i32) -> String {
    exponent
        .to_string()
        .chars()
        .filter_map(|c| "⁰¹²³⁴⁵⁶⁷⁸⁹⁻".chars().nth(c.to_digit(10).unwrap_or(10) as usize))
        .collect()
}

/// With a true minus sign and a power of ten.
pub fn number(value: f64, digits: usize) -> String {
    let text = significant(value, digits);
    match text.split_once('e').map(|(mantissa, exponent)| (mantissa, superscript(exponent.parse().unwrap_or(0)))) {
        Some(("1", power)) => format!("10{power}"),
        Some((mantissa, power)) => format!("{mantissa}×10{power}"),
        None => text,
    }
    .replace('-', "−")
}

/// The fixed parameters, if they are few enough to print.
pub fn assignments(parameters: &Named<f64>) -> String {
    let parts: Vec<String> =
        parameters.iter().map(|(name, &value)| format!("{}\u{a0}=\u{a0}{}", pretty(name), number(value, 6))).collect();
    if parts.len() > 16 { String::new() } else { parts.join(", ") }
}

/// Plain text for XML or HTML.
pub fn escape(text: &str) -> String {
    let printable = text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ");
    printable.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

static FACE: LazyLock<Option<ttf_parser::Face>> =
    LazyLock::new(|| ttf_parser::Face::parse(dejavu::sans::regular(), 0).ok());

pub fn has_glyph(c: char) -> bool {
    FACE.as_ref().is_some_and(|face| face.glyph_index(c).is_some())
}

pub fn width(text: &str, size: f64) -> f64 {
    let advance = |c: char| {
        FACE.as_ref().and_then(|face| {
            Some(f64::from(face.glyph_hor_advance(face.glyph_index(c)?)?) / f64::from(face.units_per_em()))
        })
    };
    size * text.chars().map(|c| advance(c).unwrap_or(1.0)).sum::<f64>()
}

/// Breaks text at spaces into lines no wider than `room`.
pub fn wrapped(text: &str, size: f64, room: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split([' ', '\n']).filter(|word| !word.is_empty()) {
        match lines.last_mut().filter(|line| width(line, size) + width(word, size) + size < room) {
            Some(line) => line.extend([" ", word]),
            None => lines.push(word.to_owned()),
        }
    }
    lines
}
