//! From syntax trees to the expression graph: names, functions and delays.

use super::document::Text;
use super::error::{Fault, did_you_mean};
use crate::expr::{Binary, Decimal, Expr, Form, Graph, Id, Node, Operator, Unary, parse};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// Functions that call functions can double an expression with every line.
pub(super) const MAX_NODES: usize = 1_000_000;

#[derive(Debug, Clone)]
pub(super) enum Symbol {
    Variable(Id),
    Value(Id),
    Function { arguments: Vec<Id>, body: Id, size: usize },
}

#[derive(Debug, Clone, Default)]
pub(super) struct Scope {
    pub symbols: FxHashMap<String, Symbol>,
    /// Where each delayed value was written.
    pub delay_spans: FxHashMap<Id, Range<usize>>,
    /// The nodes visited in expanding functions.
    expansion_work: usize,
}

pub(super) fn syntax(text: &Text) -> Result<Expr, Fault> {
    parse(&text.content).map_err(|error| Fault::new(error.message, text.locate(&error.span)).maybe_help(error.help))
}

/// A finite constant expression.
pub(super) fn constant(graph: &mut Graph, text: &Text) -> Result<Id, Fault> {
    let not_finite = || Fault::new("this value is not a finite number", text.span.clone());
    if ["inf", "nan"].contains(&text.content.trim_start_matches(['+', '-'])) {
        return Err(not_finite());
    }
    let (expr, mut scope) = (syntax(text)?, Scope::default());
    let mut unknown = None;
    expr.walk(&mut |part| {
        unknown =
            unknown.or(Some(part).filter(|part| matches!(&part.form, Form::Name(name) if name != "pi" && name != "π")))
    });
    if let Some(name) = unknown {
        return Err(Fault::new(format!("a value must be constant, and `{name}` is not"), text.locate(&name.span))
            .help("a quantity that depends on parameters belongs in [definitions]"));
    }
    let id = scope.lower(graph, text, &expr, &[])?;
    graph.constant::<f64>(id).filter(|value| value.is_finite()).map(|_| id).ok_or_else(not_finite)
}

fn builtin_names() -> impl Iterator<Item = &'static str> {
    Unary::NAMED.iter().map(|entry| entry.0).chain(Binary::NAMED.iter().map(|entry| entry.0)).chain(["log10"])
}

impl Scope {
    /// `locals` are a function's arguments, which hide other names.
    pub fn lower(&mut self, graph: &mut Graph, text: &Text, expr: &Expr, locals: &[(String, Id)]) -> Result<Id, Fault> {
        Lowering { scope: self, graph, text, locals, time: None }.lower(expr)
    }
}

struct Lowering<'a> {
    scope: &'a mut Scope,
    graph: &'a mut Graph,
    text: &'a Text,
    locals: &'a [(String, Id)],
    /// What `t` stands for, inside the brackets of a delayed value.
    time: Option<Id>,
}

impl Lowering<'_> {
    fn fault(&self, message: impl Into<String>, at: &Expr) -> Fault {
        Fault::new(message, self.text.locate(&at.span))
    }

    fn symbol(&self, name: &str) -> Option<Symbol> {
        let time = self.time.filter(|_| name == "t");
        let local = self.locals.iter().find(|(local, _)| local == name).map(|&(_, id)| id);
        time.or(local).map(Symbol::Value).or_else(|| self.scope.symbols.get(name).cloned())
    }

    fn unknown(&self, what: &str, name: &str, at: &Expr) -> Fault {
        let own = self.scope.symbols.keys().chain(self.locals.iter().map(|(name, _)| name)).map(String::as_str);
        let is_known = |part: &str| self.symbol(part).is_some() || builtin_names().any(|builtin| builtin == part);
        let product = name
            .char_indices()
            .take(40)
            .map(|(at, _)| name.split_at(at))
            .find(|(left, right)| is_known(left) && is_known(right));
        let spelling = did_you_mean(name, own.chain(["pi"]).chain(builtin_names().map(|name| -> &str { name })));
        let help = match (product, spelling) {
            (_, Some(spelling)) if spelling.contains("case") => spelling,
            (Some((left, right)), _) => format!("did you mean `{left}*{right}`?"),
            _ if name == "e" => "write the exponential function as `exp(x)`".to_owned(),
            (_, Some(spelling)) => spelling,
            _ if what == "function" => {
                format!("the built-in functions are {}", builtin_names().collect::<Vec<_>>().join(", "))
            }
            _ => "give it a value in [parameters]".to_owned(),
        };
        self.fault(format!("unknown {what} `{name}`"), at).help(help)
    }

    fn lower(&mut self, expr: &Expr) -> Result<Id, Fault> {
        if self.graph.size() > MAX_NODES || self.scope.expansion_work > 4 * MAX_NODES {
            return Err(self.fault(format!("the equations grow past the limit of {MAX_NODES} operations here"), expr));
        }
        Ok(match &expr.form {
            Form::Number(digits) => self
                .graph
                .decimal(Decimal::parse(digits).ok_or_else(|| self.fault("this is not a finite number", expr))?),
            Form::Name(name) => self.name(name, expr)?,
            Form::Call(name, arguments) => self.call(name, arguments, expr)?,
            Form::Negate(inner) => {
                let inner = self.lower(inner)?;
                self.graph.negate(inner)
            }
            Form::Power(base, exponent) => {
                let (base, exponent) = (self.lower(base)?, self.lower(exponent)?);
                self.graph.binary(Binary::Power, base, exponent)
            }
            Form::Chain(first, rest) => rest.iter().try_fold(self.lower(first)?, |left, (operator, term)| {
                let right = self.lower(term)?;
                Ok(if *operator == Operator::Divide {
                    self.graph.divide_smoothly(left, right)
                } else {
                    self.graph.binary((*operator).into(), left, right)
                })
            })?,
        })
    }

    fn name(&mut self, name: &str, at: &Expr) -> Result<Id, Fault> {
        match self.symbol(name) {
            Some(Symbol::Variable(id) | Symbol::Value(id)) => Ok(id),
            None if name == "pi" || name == "π" => Ok(self.graph.intern(Node::Pi)),
            None if name == "t" => Err(self
                .fault("`t` can appear only in a delayed value such as `x(t - tau)`", at)
                .help("the equations must not depend on time itself")),
            None if !builtin_names().any(|builtin| builtin == name) => Err(self.unknown("name", name, at)),
            _ => Err(self
                .fault(format!("`{name}` is a function"), at)
                .help(format!("give its argument in brackets: `{name}(x)`"))),
        }
    }

    fn arguments(&mut self, name: &str, arguments: &[Expr], count: usize, at: &Expr) -> Result<Vec<Id>, Fault> {
        if arguments.len() != count {
            let numbers_meet = arguments.windows(2).any(|pair| {
                pair[0].span.end + 1 == pair[1].span.start
                    && self.text.content[pair[1].span.start..].starts_with(|c: char| c.is_ascii_digit())
            });
            let help = numbers_meet.then(|| "if this is a decimal comma, write a point, as in 0.5".to_owned());
            return Err(self
                .fault(
                    format!(
                        "`{name}` takes {count} argument{}, not {}",
                        if count == 1 { "" } else { "s" },
                        arguments.len()
                    ),
                    at,
                )
                .maybe_help(help));
        }
        arguments.iter().map(|argument| self.lower(argument)).collect()
    }

    fn call(&mut self, name: &str, arguments: &[Expr], at: &Expr) -> Result<Id, Fault> {
        let mut mentions_time = false;
        arguments.iter().for_each(|argument| {
            argument.walk(&mut |part| mentions_time |= matches!(&part.form, Form::Name(name) if name == "t"))
        });
        let product = || format!("a product needs a `*`: `{name}*({})`", arguments[0]);
        match self.symbol(name) {
            Some(Symbol::Function { arguments: formal, body, size }) => {
                let actual = self.arguments(name, arguments, formal.len(), at)?;
                self.scope.expansion_work += size;
                Ok(self.graph.substitute(&[body], formal.into_iter().zip(actual))[0])
            }
            Some(Symbol::Variable(variable)) if mentions_time && arguments.len() == 1 => {
                self.delayed(variable, &arguments[0], at)
            }
            Some(_) if mentions_time => Err(self
                .fault(format!("only a variable can be delayed, and `{name}` is not one"), at)
                .help("write the delay on each variable inside it")),
            Some(_) => Err(self.fault(format!("`{name}` is not a function"), at).help(product())),
            None if name == "pi" || name == "π" => {
                Err(self.fault(format!("`{name}` is not a function"), at).help(product()))
            }
            None => self.builtin(name, arguments, at),
        }
    }

    fn builtin(&mut self, name: &str, arguments: &[Expr], at: &Expr) -> Result<Id, Fault> {
        if let Some(&(_, op)) = Binary::NAMED.iter().find(|entry| entry.0 == name) {
            let ids = self.arguments(name, arguments, 2, at)?;
            return Ok(self.graph.binary(op, ids[0], ids[1]));
        }
        let op = Unary::NAMED
            .iter()
            .find(|entry| entry.0 == name || name == "log10" && entry.1 == Unary::Log)
            .ok_or_else(|| self.unknown("function", name, at))?
            .1;
        let argument = self.arguments(name, arguments, 1, at)?[0];
        let value = self.graph.unary(op, argument);
        if name != "log10" {
            return Ok(value);
        }
        let ten = self.graph.number(10.0);
        let log_ten = self.graph.unary(Unary::Log, ten);
        Ok(self.graph.divide(value, log_ten))
    }

    fn delayed(&mut self, variable: Id, when: &Expr, at: &Expr) -> Result<Id, Fault> {
        let time = self.graph.input();
        let outer = self.time.replace(time);
        let moment = self.lower(when)?;
        self.time = outer;
        if self.graph.derivative(&[moment], [(time, Id::ONE)])[0] != Id::ONE {
            return Err(self
                .fault("a delayed value must have the form `x(t - delay)`", when)
                .help("the delay is a number or an expression in parameters"));
        }
        let offset = self.graph.substitute(&[moment], [(time, Id::ZERO)])[0];
        let delay = self.graph.negate(offset);
        if delay == Id::ZERO {
            return Ok(variable);
        }
        let node = self.graph.intern(Node::Delayed { variable, delay });
        self.scope.delay_spans.entry(node).or_insert_with(|| self.text.locate(&at.span));
        Ok(node)
    }
}
