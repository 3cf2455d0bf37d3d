//! XPPAUT's formulas as bifurc's syntax trees.
//!
//! Its precedence differs: `^` and the comparisons bind tightest and to the left, `&` binds like `*`
//! and `|` like `+`. Conditions become products with `heav`, and sums are written out.

use super::statements::{Declarations, Kind, refusal};
use crate::expr::{Binary, Expr, Form, MAX_NESTING, Operator, Unary, number_length};
use crate::spec::{Fault, did_you_mean};
use std::ops::Range;

/// Of all the formulas together, once sums are written out.
const MAX_TERMS: usize = 1_000_000;
const LEVELS: [&[&str]; 3] = [&["+", "-", "|"], &["*", "/", "&"], &["^", "**", "<", ">", "<=", ">=", "==", "!="]];
const CONDITIONS: &str =
    "conditions became products with `heav`, so both branches of an `if` must be finite everywhere";
const HISTORY: &str = "the history before t = 0 is the initial state, whatever XPPAUT's delay initial data were";

fn node(form: Form) -> Expr {
    Expr { form, span: 0..0 }
}

fn whole(value: i64) -> Expr {
    let magnitude = node(Form::Number(value.unsigned_abs().to_string()));
    if value < 0 { node(Form::Negate(Box::new(magnitude))) } else { magnitude }
}

fn call(name: &str, arguments: Vec<Expr>) -> Expr {
    node(Form::Call(name.to_owned(), arguments))
}

fn join(left: Expr, operator: Operator, right: Expr) -> Expr {
    match left.form {
        Form::Chain(first, mut rest) if rest[0].0.is_additive() == operator.is_additive() => {
            rest.push((operator, right));
            node(Form::Chain(first, rest))
        }
        form => node(Form::Chain(Box::new(node(form)), vec![(operator, right)])),
    }
}

fn at_least(a: Expr, b: Expr) -> Expr {
    call("heav", vec![join(a, Operator::Subtract, b)])
}

fn not(truth: Expr) -> Expr {
    join(whole(1), Operator::Subtract, truth)
}

/// 1 if a value is not zero, else 0.
fn truth(value: Expr) -> Expr {
    let is_step = |expr: &Expr| matches!(&expr.form, Form::Call(name, _) if name == "heav");
    let is_complement = matches!(&value.form, Form::Chain(first, rest) if first.to_string() == "1" && matches!(&rest[..], [(Operator::Subtract, step)] if is_step(step)));
    if is_step(&value) || is_complement { value } else { call("abs", vec![call("sign", vec![value])]) }
}

/// A number as TOML accepts it: `.5` as `0.5` and `5.` as `5.0`.
pub(super) fn tidy_number(text: &str) -> Option<String> {
    let text = text.trim().replace('−', "-").to_lowercase();
    text.parse::<f64>().ok().filter(|value| value.is_finite())?;
    let (mantissa, exponent) = text.split_at(text.find('e').unwrap_or(text.len()));
    let (sign, digits) = (if mantissa.starts_with('-') { "-" } else { "" }, mantissa.trim_start_matches(['+', '-']));
    let (integer, fraction) =
        digits.split_once('.').map_or((digits, None), |(integer, fraction)| (integer, Some(fraction)));
    let fraction = fraction
        .or((integer.len() > 15).then_some("0"))
        .map_or_else(String::new, |fraction| format!(".{fraction:0<1}"));
    Some(format!("{sign}{:0>1}{fraction}{exponent}", integer.trim_start_matches('0')))
}

pub(super) fn value_of(expr: &Expr, by_name: &dyn Fn(&str) -> Option<f64>) -> Option<f64> {
    Some(match &expr.form {
        Form::Number(digits) => digits.parse().ok()?,
        Form::Name(name) if name == "pi" => std::f64::consts::PI,
        Form::Name(name) => by_name(name)?,
        Form::Negate(inner) => -value_of(inner, by_name)?,
        Form::Power(base, exponent) => value_of(base, by_name)?.powf(value_of(exponent, by_name)?),
        Form::Call(name, arguments) => {
            Unary::NAMED.iter().find(|entry| entry.0 == name)?.1.of(value_of(arguments.first()?, by_name)?)
        }
        Form::Chain(first, rest) => rest.iter().try_fold(value_of(first, by_name)?, |left, (operator, term)| {
            Some(Binary::from(*operator).of(left, value_of(term, by_name)?))
        })?,
    })
}

/// The value of an array index.
pub(super) fn whole_number(text: &str) -> Option<i64> {
    let expr = Translator::new(&Declarations::default()).translate(text, &[], &(0..0)).ok()?;
    value_of(&expr, &|_| None).filter(|value| value.abs() < 1e9).map(|value| value as i64)
}

fn tokens(formula: &str) -> Vec<String> {
    let (text, mut found) =
        (formula.to_lowercase().replace('−', "-").split_whitespace().collect::<String>(), Vec::new());
    let mut rest = text.as_str();
    while let Some(c) = rest.chars().next() {
        let length = match c {
            '0'..='9' | '.' => number_length(rest),
            _ if rest.starts_with("i'") => 2,
            'a'..='z' | '_' => rest.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(rest.len()),
            _ if ["**", "<=", ">=", "==", "!="].iter().any(|pair| rest.starts_with(pair)) => 2,
            _ => c.len_utf8(),
        };
        found.push(rest[..length].to_owned());
        rest = &rest[length..];
    }
    found
}

pub(super) struct Translator<'a> {
    declarations: &'a Declarations,
    /// The declarations that the formulas so far refer to.
    pub used: Vec<usize>,
    pub notes: Vec<&'static str>,
    terms: usize,
    tokens: Vec<String>,
    next: usize,
    depth: usize,
    arguments: Vec<String>,
    /// The value of `i'` inside a sum.
    counter: Option<i64>,
    span: Range<usize>,
}

impl<'a> Translator<'a> {
    pub fn new(declarations: &'a Declarations) -> Self {
        Self {
            declarations,
            used: Vec::new(),
            notes: Vec::new(),
            terms: 0,
            tokens: Vec::new(),
            next: 0,
            depth: 0,
            arguments: Vec::new(),
            counter: None,
            span: 0..0,
        }
    }

    pub fn translate(&mut self, formula: &str, arguments: &[String], span: &Range<usize>) -> Result<Expr, Fault> {
        (self.tokens, self.next, self.arguments, self.span) = (tokens(formula), 0, arguments.to_vec(), span.clone());
        let expr = self.level(0)?;
        if self.next < self.tokens.len() { Err(self.fault(format!("unexpected `{}`", self.peek()))) } else { Ok(expr) }
    }

    fn fault(&self, message: impl Into<String>) -> Fault {
        Fault::new(message, self.span.clone())
    }

    fn peek(&self) -> &str {
        self.tokens.get(self.next).map_or("", String::as_str)
    }

    fn take(&mut self) -> String {
        self.next += 1;
        self.tokens.get(self.next - 1).cloned().unwrap_or_default()
    }

    fn expect(&mut self, wanted: &str) -> Result<(), Fault> {
        if self.take() == wanted { Ok(()) } else { Err(self.fault(format!("a `{wanted}` is missing in this formula"))) }
    }

    fn note(&mut self, note: &'static str) {
        self.notes.extend((!self.notes.contains(&note)).then_some(note));
    }

    /// Counts new terms and one more level of nesting against the limits.
    fn grow(&mut self, terms: usize) -> Result<(), Fault> {
        (self.terms, self.depth) = (self.terms + terms, self.depth + 1);
        if self.terms > MAX_TERMS || self.depth > MAX_NESTING {
            Err(self.fault("this formula passes the limit on size or on nesting"))
        } else {
            Ok(())
        }
    }

    fn level(&mut self, level: usize) -> Result<Expr, Fault> {
        let (depth, operand) =
            (self.depth, |own: &mut Self| if level == 0 { own.level(1) } else { own.signed(level + 1) });
        let mut left = if level == 2 { self.atom()? } else { operand(self)? };
        while LEVELS[level].contains(&self.peek()) {
            let (operator, right) = (self.take(), operand(self)?);
            if !["+", "-", "*", "/"].contains(&operator.as_str()) {
                self.grow(1)?;
            }
            if !["+", "-", "*", "/", "^", "**"].contains(&operator.as_str()) {
                self.note(CONDITIONS);
            }
            left = match operator.as_str() {
                "+" => join(left, Operator::Add, right),
                "-" => join(left, Operator::Subtract, right),
                "*" => join(left, Operator::Multiply, right),
                "/" => join(left, Operator::Divide, right),
                "&" => join(truth(left), Operator::Multiply, truth(right)),
                "|" => call("max", vec![truth(left), truth(right)]),
                ">=" => at_least(left, right),
                "<=" => at_least(right, left),
                "<" => not(at_least(left, right)),
                ">" => not(at_least(right, left)),
                "!=" => truth(join(left, Operator::Subtract, right)),
                "==" => not(truth(join(left, Operator::Subtract, right))),
                _ => node(Form::Power(Box::new(left), Box::new(right))),
            };
        }
        self.depth = depth;
        Ok(left)
    }

    fn signed(&mut self, level: usize) -> Result<Expr, Fault> {
        self.grow(1)?;
        let expr = match self.peek() {
            "-" | "+" => {
                let (sign, inner) = (self.take(), self.signed(level)?);
                if sign == "+" { inner } else { node(Form::Negate(Box::new(inner))) }
            }
            _ if level < LEVELS.len() => self.level(level)?,
            _ => self.atom()?,
        };
        self.depth -= 1;
        Ok(expr)
    }

    fn bracketed(&mut self) -> Result<Vec<Expr>, Fault> {
        self.expect("(")?;
        let mut items = vec![self.level(0)?];
        while self.peek() == "," {
            self.next += 1;
            items.push(self.level(0)?);
        }
        self.expect(")").map(|()| items)
    }

    fn exactly<const N: usize>(&mut self, name: &str) -> Result<[Expr; N], Fault> {
        self.bracketed()?.try_into().map_err(|_| self.fault(format!("`{name}` takes {N} in its brackets")))
    }

    fn index(&self, expr: &Expr) -> Result<i64, Fault> {
        let by_name = |name: &str| {
            Some(&self.declarations.all[self.declarations.find(name)?])
                .filter(|found| found.kind != Kind::Variable)?
                .formula
                .trim()
                .parse()
                .ok()
        };
        value_of(expr, &by_name)
            .filter(|value| value.abs() < 1e9)
            .map(|value| value as i64)
            .ok_or_else(|| refusal("a `sum` or a `shift` whose index is not constant", &self.span))
    }

    fn sum(&mut self) -> Result<Expr, Fault> {
        let [first, last] = self.exactly("sum")?;
        self.expect("of")?;
        let (outer, body, mut total) = (self.counter, self.next, None);
        for counter in self.index(&first)?..=self.index(&last)? {
            (self.counter, self.next) = (Some(counter), body);
            let [term] = self.exactly("of")?;
            total = Some(match total {
                Some(total) => join(total, Operator::Add, term),
                None => term,
            });
        }
        self.counter = outer;
        total.ok_or_else(|| self.fault("this sum has no terms"))
    }

    /// The quantity declared some places after another of its kind.
    fn shift(&mut self) -> Result<Expr, Fault> {
        let ([start, offset], declarations) = (self.exactly("shift")?, self.declarations);
        let (start, offset) = (
            declarations.find(&start.to_string()).ok_or_else(|| self.fault("`shift` must start from a name"))?,
            self.index(&offset)?,
        );
        let is_alike = |&k: &usize| {
            declarations.all[k].kind == declarations.all[start].kind && declarations.all[k].arguments.is_empty()
        };
        let found = if offset < 0 {
            (0..=start).rev().filter(is_alike).nth(offset.unsigned_abs() as usize)
        } else {
            (start..declarations.all.len()).filter(is_alike).nth(offset as usize)
        };
        let found = found.ok_or_else(|| self.fault("this `shift` leads past the last declaration of its kind"))?;
        self.used.push(found);
        Ok(node(Form::Name(declarations.all[found].name.clone())))
    }

    fn conditional(&mut self) -> Result<Expr, Fault> {
        let [condition] = self.exactly("if")?;
        self.expect("then")?;
        let [when_true] = self.exactly("then")?;
        self.expect("else")?;
        let ([when_false], condition) = (self.exactly("else")?, truth(condition));
        condition.walk(&mut |_| self.terms += 1);
        self.note(CONDITIONS);
        Ok(join(
            join(condition.clone(), Operator::Multiply, when_true),
            Operator::Add,
            join(not(condition), Operator::Multiply, when_false),
        ))
    }

    fn delayed(&mut self) -> Result<Expr, Fault> {
        let [variable, delay] = self.exactly("delay")?;
        let name = variable.to_string();
        if self.declarations.variables.iter().all(|&k| self.declarations.all[k].name != name) {
            return Err(self.fault(format!("only a variable can be delayed, and `{name}` is not one")));
        }
        self.note(HISTORY);
        Ok(call(&name, vec![join(node(Form::Name("t".into())), Operator::Subtract, delay)]))
    }

    fn atom(&mut self) -> Result<Expr, Fault> {
        if self.peek() == "(" {
            return self.exactly("(").map(|[inner]| inner);
        }
        let (token, declarations) = (self.take(), self.declarations);
        if let Some(digits) = tidy_number(&token) {
            return Ok(node(Form::Number(digits)));
        } else if self.arguments.contains(&token) {
            return Ok(node(Form::Name(token)));
        } else if let Some(index) = declarations.find(&token) {
            self.used.push(index);
            let name = &declarations.all[index].name;
            return if self.peek() == "(" {
                Ok(call(name, self.bracketed()?))
            } else {
                Ok(node(Form::Name(name.clone())))
            };
        }
        let is_shared = Unary::NAMED.iter().any(|entry| entry.0 == token)
            || Binary::NAMED.iter().any(|entry| entry.0 == token)
            || token == "log10";
        match token.as_str() {
            _ if is_shared => Ok(call(&token, self.bracketed()?)),
            "pi" => Ok(node(Form::Name(token))),
            "i'" => self.counter.map(whole).ok_or_else(|| self.fault("`i'` has a meaning only inside a `sum`")),
            "sum" => self.sum(),
            "shift" => self.shift(),
            "if" => self.conditional(),
            "delay" => self.delayed(),
            "not" => self.exactly("not").map(|[value]| not(truth(value))),
            "t" => Err(refusal("explicit time (`t`)", &self.span)),
            "ran" | "normal" | "poisson" => Err(refusal(&format!("noise (`{token}`)"), &self.span)),
            "int" => Err(refusal("integral equations (`int`)", &self.span)),
            "" => Err(self.fault("this formula ends where a value should follow")),
            _ if !crate::expr::is_name(&token) => Err(self.fault(format!("unexpected `{token}`"))),
            _ if self.peek() == "(" => Err(self.fault(format!("bifurc has no function `{token}`"))),
            _ => Err(self
                .fault(format!("unknown name `{token}`"))
                .maybe_help(did_you_mean(&token, declarations.all.iter().map(|found| found.name.as_str())))),
        }
    }
}
