//! What each line of an `.ode` file declares. Keywords count by their first letters, and names ignore case.

use super::formula::{Translator, tidy_number, value_of};
use super::lines::{self, Line};
use crate::spec::Fault;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::ops::Range;

/// XPPAUT's own default length of a run.
const DEFAULT_TOTAL: f64 = 20.0;

/// What bifurc cannot do, by the first letters of its keyword.
const REFUSED: [(&str, &str); 9] = [
    ("w", "noise (`wiener`)"),
    ("g", "events (`global`)"),
    ("t", "tables (`table`)"),
    ("ma", "Markov noise (`markov`)"),
    ("v", "integral equations (`volterra`)"),
    ("sp", "network operators (`special`)"),
    ("so", "algebraic equations (`solve`)"),
    ("ex", "compiled right-hand sides (`export`)"),
    ("#include", "included files (`#include`)"),
];
const SKIPPED: [(&str, &str); 5] = [
    ("a", "`aux` columns"),
    ("b", "boundary conditions"),
    ("se", "named sets"),
    ("on", "`only` lists"),
    ("op", "option files"),
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Variable,
    Parameter,
    /// A function, a fixed quantity, a derived parameter or a `number`.
    Formula,
}

#[derive(Debug)]
pub(super) struct Declaration {
    /// As the spec will have it.
    pub name: String,
    pub kind: Kind,
    pub arguments: Vec<String>,
    pub formula: String,
    pub span: Range<usize>,
}

#[derive(Debug, Default)]
pub(super) struct Declarations {
    pub all: Vec<Declaration>,
    pub variables: Vec<usize>,
    pub total: f64,
    /// By name in lower case.
    indices: FxHashMap<String, usize>,
    initial: FxHashMap<String, Line>,
}

pub(super) fn refusal(what: &str, span: &Range<usize>) -> Fault {
    Fault::new(format!("bifurc cannot import {what}"), span.clone())
        .help("it works on autonomous differential equations, with constant delays at most")
}

fn is_name(text: &str) -> bool {
    text.is_ascii() && crate::expr::is_name(text)
}

/// The pairs of `a=1, b=2 c`, where a lone name is zero.
fn assignments(list: &str) -> Vec<(String, String)> {
    let compact = list.split('=').map(str::trim).collect::<Vec<_>>().join("=");
    let items = compact.split(|c: char| c == ',' || c == ';' || c.is_whitespace()).filter(|item| !item.is_empty());
    items
        .map(|item| item.split_once('=').unwrap_or((item, "0")))
        .map(|(name, value)| (name.to_owned(), value.to_owned()))
        .collect()
}

impl Declarations {
    pub fn find(&self, name: &str) -> Option<usize> {
        self.indices.get(&name.to_lowercase()).copied()
    }

    fn declare(
        &mut self,
        name: &str,
        kind: Kind,
        arguments: Vec<String>,
        formula: &str,
        line: &Line,
    ) -> Result<(), Fault> {
        let fault = |message: String| Err(Fault::new(message, line.span.clone()));
        if let Some(bad) = arguments.iter().map(String::as_str).chain([name]).find(|name| !is_name(name)) {
            return fault(format!("`{bad}` is not a name"));
        } else if self.indices.insert(name.to_lowercase(), self.all.len()).is_some() {
            return fault(format!("the name `{name}` is used twice; XPPAUT ignores case"));
        }
        let is_reserved = ["unstable", "point", "period", "heav", "abs", "sign", "max", "t"].contains(&name);
        self.variables.extend((kind == Kind::Variable).then_some(self.all.len()));
        self.all.push(Declaration {
            name: format!("{name}{}", if is_reserved { "_" } else { "" }),
            kind,
            arguments,
            formula: formula.to_owned(),
            span: line.span.clone(),
        });
        Ok(())
    }

    /// The initial value of a variable, as a TOML number.
    pub fn initial(&self, variable: usize, notes: &mut Vec<String>) -> Result<String, Fault> {
        let name = &self.all[variable].name;
        let given = self.initial.get(&name.to_lowercase()).or_else(|| self.initial.get(name.strip_suffix('_')?));
        let Some(line) = given else { return Ok("0".to_owned()) };
        if let Some(number) = tidy_number(&line.text) {
            return Ok(number);
        }
        let mut translator = Translator::new(self);
        let expr = translator.translate(&line.text, &["t".to_owned()], &line.span)?;
        let value_by_name =
            |name: &str| if name == "t" { Some(0.0) } else { self.all[self.find(name)?].formula.parse().ok() };
        let value = value_of(&expr, &value_by_name).filter(|value| value.is_finite()).ok_or_else(|| {
            Fault::new("this initial value is not a constant that bifurc can work out", line.span.clone())
        })?;
        let note = "initial values given by formulas were worked out at t = 0".to_owned();
        notes.extend((!notes.contains(&note)).then_some(note));
        Ok(format!("{value:?}"))
    }

    fn list(&mut self, keyword: char, list: &str, line: &Line) -> Result<(), Fault> {
        for (name, value) in assignments(list) {
            let fault = |message: String| Fault::new(message, line.span.clone());
            if tidy_number(&name).is_some() {
                return Err(fault(format!("`{name}` is not a name"))
                    .help("if this is a decimal comma, write a point, as in 0.5"));
            }
            let number = tidy_number(&value).ok_or_else(|| {
                fault(format!("the value `{value}` of `{name}` is not a number"))
                    .help("a formula needs a line of its own, such as `!b=8/3`")
            })?;
            match keyword {
                'i' => drop(self.initial.insert(name.to_lowercase(), Line { text: number, span: line.span.clone() })),
                _ => self.declare(
                    &name,
                    if keyword == 'p' { Kind::Parameter } else { Kind::Formula },
                    Vec::new(),
                    &number,
                    line,
                )?,
            }
        }
        Ok(())
    }

    fn options(&mut self, list: &str, line: &Line) -> Result<(), Fault> {
        for (name, value) in assignments(&list.to_lowercase()) {
            if name.starts_with("meth") && value.starts_with('d') {
                return Err(refusal("maps (`meth=discrete`)", &line.span));
            } else if name == "total" {
                self.total =
                    value.parse().map(f64::abs).ok().filter(|total: &f64| total.is_normal()).unwrap_or(DEFAULT_TOTAL);
            }
        }
        Ok(())
    }

    fn equation(&mut self, line: &Line) -> Result<(), Fault> {
        let (left, right) = line
            .text
            .split_once('=')
            .ok_or_else(|| Fault::new("this line is not an equation or a declaration", line.span.clone()))?;
        let left: String = left.trim_start_matches('!').split_whitespace().collect();
        let derivative = left.strip_suffix('\'').or_else(|| {
            left.get(1..left.len().checked_sub(3)?)
                .filter(|_| left.starts_with(['d', 'D']) && left.to_lowercase().ends_with("/dt"))
        });
        if let Some(name) = derivative {
            return self.declare(name, Kind::Variable, Vec::new(), right, line);
        }
        match left.strip_suffix(')').and_then(|head| head.split_once('(')) {
            None if left == "0" => Err(refusal("algebraic equations (`0=`)", &line.span)),
            None => self.declare(&left, Kind::Formula, Vec::new(), right, line),
            Some((name, "0")) => {
                self.initial
                    .insert(name.to_lowercase(), Line { text: right.trim().to_owned(), span: line.span.clone() });
                Ok(())
            }
            Some((_, "t+1" | "T+1")) => Err(refusal("maps (`x(t+1)=`)", &line.span)),
            Some(_) if ["int{", "int["].iter().any(|integral| right.to_lowercase().contains(integral)) => {
                Err(refusal("integral equations (`int`)", &line.span))
            }
            Some((name, arguments)) => {
                self.declare(name, Kind::Formula, arguments.split(',').map(str::to_lowercase).collect(), right, line)
            }
        }
    }
}

/// The keyword in lower case and the rest of the line, unless the line is an equation.
fn keyword(text: &str) -> Option<(String, &str)> {
    let (word, rest) = text.split_once(char::is_whitespace)?;
    ((is_name(word) || word.starts_with('#')) && !rest.trim_start().starts_with(['=', '(', '\'', '/'])
        || word.eq_ignore_ascii_case("bndry"))
    .then(|| (word.to_lowercase(), rest))
}

pub(super) fn read(source: &str) -> Result<(Declarations, Vec<String>), Fault> {
    let mut declarations = Declarations { total: DEFAULT_TOTAL, ..Declarations::default() };
    let mut skipped: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
    let line_ends: Vec<usize> = source.match_indices('\n').map(|(at, _)| at).collect();
    for line in lines::read(source)?.iter().filter(|line| !line.text.starts_with('"')) {
        let mut skip =
            |what| skipped.entry(what).or_default().push(1 + line_ends.partition_point(|&end| end < line.span.start));
        let listed = |table: &[(&str, &'static str)], word: &str| {
            table.iter().find(|(start, _)| word.starts_with(start)).map(|&(_, what)| what)
        };
        if let Some(options) = line.text.strip_prefix('@') {
            declarations.options(options, line)?;
            skip("display and solver options other than `total`");
            continue;
        }
        match keyword(&line.text) {
            None => declarations.equation(line)?,
            Some((word, rest)) => match (word.chars().next(), listed(&REFUSED, &word), listed(&SKIPPED, &word)) {
                (Some(initial @ ('p' | 'i' | 'n')), ..) => declarations.list(initial, rest, line)?,
                (_, Some(what), _) => return Err(refusal(what, &line.span)),
                (.., Some(what)) => skip(what),
                _ => return Err(Fault::new(format!("unknown keyword `{word}`"), line.span.clone())),
            },
        }
    }
    if declarations.variables.is_empty() {
        return Err(Fault::new("there is no differential equation, such as `x'=-x`", 0..0));
    }
    let mut strays: Vec<(&String, &Line)> = declarations
        .initial
        .iter()
        .filter(|(name, _)| declarations.find(name).is_none_or(|k| declarations.all[k].kind != Kind::Variable))
        .collect();
    strays.sort_by_key(|(name, line)| (line.span.start, *name));
    if let Some((name, line)) = strays.first() {
        return Err(Fault::new(format!("`{name}` has an initial value but no equation"), line.span.clone()));
    }
    let note = |(what, mut numbers): (&str, Vec<usize>)| {
        numbers.dedup();
        format!(
            "skipped {what} (line {})",
            numbers.iter().take(12).map(usize::to_string).collect::<Vec<_>>().join(", ")
        )
    };
    Ok((declarations, skipped.into_iter().map(note).collect()))
}
