//! A recursive-descent parser. `-x^2` is `-(x^2)`, and `^` binds to the right.

use super::lex::{Token, tokens};
use super::syntax::{Expr, Form, Operator};
use std::ops::Range;

/// Far above any formula that a person writes, and far below what would overflow a thread's stack.
pub const MAX_NESTING: usize = 200;

#[derive(Debug, Clone, thiserror::Error)]
#[error("{message}")]
pub struct SyntaxError {
    pub message: String,
    pub span: Range<usize>,
    pub help: Option<String>,
}

impl SyntaxError {
    pub fn new(message: impl Into<String>, span: Range<usize>) -> Self {
        Self { message: message.into(), span, help: None }
    }

    pub fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }
}

type Parsed = Result<Expr, SyntaxError>;

pub fn parse(text: &str) -> Parsed {
    let mut parser = Parser { text, tokens: tokens(text)?, next: 0, depth: 0 };
    let expr = parser.chain(true)?;
    match parser.peek() {
        Token::End => Ok(expr),
        _ => Err(parser.unexpected_after_value()),
    }
}

struct Parser<'a> {
    text: &'a str,
    tokens: Vec<(Token, Range<usize>)>,
    next: usize,
    depth: usize,
}

impl Parser<'_> {
    fn peek(&self) -> &Token {
        &self.tokens[self.next].0
    }

    fn span(&self) -> Range<usize> {
        self.tokens[self.next].1.clone()
    }

    fn since(&self, start: usize, form: Form) -> Expr {
        Expr { form, span: start..self.tokens[self.next - 1].1.end }
    }

    /// A sum of products if `additive`, else a product of signed factors.
    fn chain(&mut self, additive: bool) -> Parsed {
        let start = self.span().start;
        let operand = |parser: &mut Self| if additive { parser.chain(false) } else { parser.signed() };
        let first = operand(self)?;
        let mut rest = Vec::new();
        while let Token::Operator(operator) = *self.peek()
            && operator.is_additive() == additive
        {
            self.next += 1;
            rest.push((operator, operand(self)?));
        }
        Ok(if rest.is_empty() { first } else { self.since(start, Form::Chain(Box::new(first), rest)) })
    }

    fn signed(&mut self) -> Parsed {
        if self.depth > MAX_NESTING {
            return Err(SyntaxError::new(
                format!("the expression is nested more than {MAX_NESTING} deep"),
                self.span(),
            )
            .with_help("name its inner parts in [definitions]"));
        }
        self.depth += 1;
        let start = self.span().start;
        let expr = match *self.peek() {
            Token::Operator(sign) if sign.is_additive() => {
                self.next += 1;
                let inner = self.signed()?;
                if sign == Operator::Add { inner } else { self.since(start, Form::Negate(Box::new(inner))) }
            }
            _ => self.power()?,
        };
        self.depth -= 1;
        Ok(expr)
    }

    fn power(&mut self) -> Parsed {
        let start = self.span().start;
        let base = self.atom()?;
        let exponent = match self.peek().clone() {
            Token::Caret => {
                self.next += 1;
                self.signed()?
            }
            Token::Superscript(digits) => self.superscript(&digits)?,
            _ => return Ok(base),
        };
        Ok(self.since(start, Form::Power(Box::new(base), Box::new(exponent))))
    }

    fn superscript(&mut self, digits: &str) -> Parsed {
        let span = self.span();
        self.next += 1;
        let magnitude = digits.strip_prefix('-').unwrap_or(digits);
        if magnitude.parse::<u32>().is_err() {
            return Err(SyntaxError::new("this exponent is not a whole number", span));
        }
        let number = Expr { form: Form::Number(magnitude.into()), span: span.clone() };
        Ok(if magnitude == digits { number } else { Expr { form: Form::Negate(Box::new(number)), span } })
    }

    fn atom(&mut self) -> Parsed {
        let span = self.span();
        let form = match self.peek().clone() {
            Token::Number(digits) => {
                self.next += 1;
                Form::Number(digits)
            }
            Token::Name(name) => {
                self.next += 1;
                if *self.peek() == Token::Open(')') {
                    Form::Call(name, self.bracketed(')', true)?)
                } else {
                    Form::Name(name)
                }
            }
            Token::Open(closer) => return Ok(self.bracketed(closer, false)?.remove(0)),
            Token::End if self.next == 0 => return Err(SyntaxError::new("the expression is empty", span)),
            Token::End => return Err(SyntaxError::new("the expression ends where a value should follow", span)),
            _ => {
                let found = &self.text[span.clone()];
                return Err(SyntaxError::new(format!("expected a number, a name or `(`, found `{found}`"), span));
            }
        };
        Ok(self.since(span.start, form))
    }

    /// One expression in brackets, or several if this is an argument `list`.
    fn bracketed(&mut self, closer: char, list: bool) -> Result<Vec<Expr>, SyntaxError> {
        let opening = self.span();
        let mut items = Vec::new();
        loop {
            self.next += 1;
            items.push(self.chain(true)?);
            match *self.peek() {
                Token::Comma if list => {}
                Token::Close(found) if found == closer => {
                    self.next += 1;
                    return Ok(items);
                }
                Token::End | Token::Close(_) => {
                    return Err(SyntaxError::new("unbalanced brackets: this one is never closed", opening)
                        .with_help(format!("add the matching `{closer}`")));
                }
                _ => return Err(self.unexpected_after_value()),
            }
        }
    }

    fn unexpected_after_value(&self) -> SyntaxError {
        let (previous, before) = &self.tokens[self.next - 1];
        let (left, right) = (&self.text[before.clone()], &self.text[self.span()]);
        let error = |message: String| SyntaxError::new(message, self.span());
        match (previous, self.peek()) {
            (_, Token::Close(_)) => error(format!("unbalanced brackets: this `{right}` closes nothing")),
            (Token::Number(_), Token::Comma)
                if self.text[self.span().end..].starts_with(|c: char| c.is_ascii_digit()) =>
            {
                error("this looks like a decimal comma".into()).with_help("write decimals with a point, as in 0.5")
            }
            (Token::Number(_), Token::Number(_)) => error("two numbers stand side by side".into())
                .with_help("write a number without spaces, and `*` for a product"),
            (_, Token::Name(_) | Token::Number(_) | Token::Open(_)) => {
                error(format!("missing operator between `{left}` and `{right}`"))
                    .with_help(format!("a product needs a `*`: `{left}*{right}`"))
            }
            _ => error(format!("unexpected `{right}`")),
        }
    }
}
