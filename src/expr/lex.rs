//! Splits an expression into tokens, accepting the symbols of formulas pasted from a paper.

use super::parse::SyntaxError;
use super::syntax::Operator;
use std::ops::Range;

#[derive(Debug, Clone, PartialEq)]
pub enum Token {
    Number(String),
    Name(String),
    Operator(Operator),
    Caret,
    /// A superscript exponent such as ² or ⁻¹, in ordinary digits.
    Superscript(String),
    /// Holds the bracket that must close it.
    Open(char),
    Close(char),
    Comma,
    End,
}

fn superscript(c: char) -> Option<char> {
    let position = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻".chars().position(|s| s == c)?;
    "0123456789-".chars().nth(position)
}

fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

fn continues_name(c: char) -> bool {
    starts_name(c) || c.is_ascii_digit() || ('₀'..='₉').contains(&c)
}

fn is_minus(c: char) -> bool {
    matches!(c, '-' | '−' | '–' | '‐' | '‑')
}

/// Whether an expression can refer to `text` by name.
pub fn is_name(text: &str) -> bool {
    text.starts_with(starts_name) && text.chars().all(continues_name)
}

/// Merges letters that look the same but have two code points: the micro sign and μ, ohm and Ω.
pub fn canonical_name(text: &str) -> String {
    let merge = |c| match c {
        '\u{b5}' => 'μ',
        '\u{2126}' => 'Ω',
        other => other,
    };
    text.chars().map(merge).collect()
}

fn prefix_length(text: &str, accept: impl Fn(char) -> bool) -> usize {
    text.find(|c| !accept(c)).unwrap_or(text.len())
}

/// The length of the number at the start of `text`.
pub fn number_length(text: &str) -> usize {
    let mantissa = prefix_length(text, |c| c.is_ascii_digit() || c == '.');
    let Some(exponent) = text[mantissa..].strip_prefix(['e', 'E']) else { return mantissa };
    let unsigned = exponent.strip_prefix(|c| c == '+' || is_minus(c)).unwrap_or(exponent);
    match prefix_length(unsigned, |c| c.is_ascii_digit()) {
        0 => mantissa,
        digits => text.len() - unsigned.len() + digits,
    }
}

fn symbol(c: char) -> Option<Token> {
    Some(match c {
        '+' => Token::Operator(Operator::Add),
        c if is_minus(c) => Token::Operator(Operator::Subtract),
        '*' | '×' | '·' | '⋅' | '∗' | '∙' => Token::Operator(Operator::Multiply),
        '/' | '÷' | '∕' | '⁄' => Token::Operator(Operator::Divide),
        '^' => Token::Caret,
        '(' => Token::Open(')'),
        '[' => Token::Open(']'),
        '{' => Token::Open('}'),
        ')' | ']' | '}' => Token::Close(c),
        ',' => Token::Comma,
        _ => return None,
    })
}

pub fn tokens(text: &str) -> Result<Vec<(Token, Range<usize>)>, SyntaxError> {
    let mut found = Vec::new();
    let mut at = 0;
    while let Some(c) = text[at..].chars().next() {
        let rest = &text[at..];
        let (token, length) = if c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}') {
            at += c.len_utf8();
            continue;
        } else if c.is_ascii_digit() || c == '.' {
            let length = number_length(rest);
            let digits = rest[..length].replace(is_minus, "-");
            if !digits.parse::<f64>().is_ok_and(f64::is_finite) {
                return Err(SyntaxError::new(format!("`{digits}` is not a finite number"), at..at + length));
            }
            (Token::Number(digits), length)
        } else if starts_name(c) {
            let length = prefix_length(rest, continues_name);
            (Token::Name(canonical_name(&rest[..length])), length)
        } else if rest.starts_with("**") {
            (Token::Caret, 2)
        } else if let Some(token) = symbol(c) {
            (token, c.len_utf8())
        } else if superscript(c).is_some() {
            let length = prefix_length(rest, |c| superscript(c).is_some());
            (Token::Superscript(rest[..length].chars().filter_map(superscript).collect()), length)
        } else {
            let error = SyntaxError::new(format!("unexpected character `{}`", c.escape_debug()), at..at + c.len_utf8());
            return Err(match c {
                '√' => error.with_help("write a square root as `sqrt(x)`"),
                '|' => error.with_help("write an absolute value as `abs(x)`"),
                '=' => error.with_help("give only the right-hand side"),
                '<' | '>' => error.with_help("write a switch with `heav`, `min` or `max`"),
                _ => error,
            });
        };
        found.push((token, at..at + length));
        at += length;
    }
    found.push((Token::End, text.len()..text.len()));
    Ok(found)
}
