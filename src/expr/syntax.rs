//! The syntax tree of an expression, and printing it back as text.

use super::function::Binary;
use std::fmt;
use std::ops::Range;

/// An expression and the bytes of the source that it came from.
#[derive(Debug, Clone)]
pub struct Expr {
    pub form: Form,
    pub span: Range<usize>,
}

#[derive(Debug, Clone)]
pub enum Form {
    /// The digits as typed, so that 0.1 can mean the real number 0.1.
    Number(String),
    Name(String),
    Call(String, Vec<Expr>),
    Negate(Box<Expr>),
    Power(Box<Expr>, Box<Expr>),
    /// Operators of one precedence, applied from the left. Flat, so a long sum is not a deep tree.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}

impl Operator {
    pub fn is_additive(self) -> bool {
        matches!(self, Self::Add | Self::Subtract)
    }
}

impl Expr {
    /// Calls `visit` on this expression and on everything inside it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        visit(self);
        match &self.form {
            Form::Number(_) | Form::Name(_) => {}
            Form::Call(_, arguments) => arguments.iter().for_each(|a| a.walk(visit)),
            Form::Negate(inner) => inner.walk(visit),
            Form::Power(base, exponent) => {
                base.walk(visit);
                exponent.walk(visit);
            }
            Form::Chain(first, rest) => {
                first.walk(visit);
                rest.iter().for_each(|(_, term)| term.walk(visit));
            }
        }
    }

    fn precedence(&self) -> u8 {
        match &self.form {
            Form::Chain(_, rest) if rest.iter().any(|(op, _)| op.is_additive()) => 1,
            Form::Chain(..) => 2,
            Form::Negate(_) => 3,
            Form::Power(..) => 4,
            _ => 5,
        }
    }

    fn write_binding(&self, f: &mut fmt::Formatter<'_>, at_least: u8) -> fmt::Result {
        if self.precedence() < at_least { write!(f, "({self})") } else { write!(f, "{self}") }
    }
}

impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.form {
            Form::Number(text) | Form::Name(text) => f.write_str(text),
            Form::Call(name, arguments) => {
                let arguments: Vec<String> = arguments.iter().map(Expr::to_string).collect();
                write!(f, "{name}({})", arguments.join(", "))
            }
            Form::Negate(inner) => {
                f.write_str("-")?;
                inner.write_binding(f, 4)
            }
            Form::Power(base, exponent) => {
                base.write_binding(f, 5)?;
                f.write_str("^")?;
                exponent.write_binding(f, 4)
            }
            Form::Chain(first, rest) => {
                first.write_binding(f, self.precedence())?;
                for (operator, term) in rest {
                    f.write_str(match operator {
                        Operator::Add => " + ",
                        Operator::Subtract => " - ",
                        Operator::Multiply => "*",
                        Operator::Divide => "/",
                    })?;
                    term.write_binding(f, self.precedence() + 1)?;
                }
                Ok(())
            }
        }
    }
}

impl From<Operator> for Binary {
    fn from(operator: Operator) -> Self {
        match operator {
            Operator::Add => Self::Add,
            Operator::Subtract => Self::Subtract,
            Operator::Multiply => Self::Multiply,
            Operator::Divide => Self::Divide,
        }
    }
}
