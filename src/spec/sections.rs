//! The sections that define the model: equations, definitions, parameters, domain and initial state.

use super::document::{Table, Text, Value};
use super::error::{Fault, did_you_mean};
use super::lower::{self, MAX_NODES, Scope, Symbol};
use crate::expr::{Expr, Form, Graph, Id, Interval, is_name};
use crate::model::{Model, Parameter, Variable};
use crate::results::Named;
use rustc_hash::FxHashMap;
use std::ops::Range;

/// Dense matrices of this size take 32 MB each.
const MAX_VARIABLES: usize = 2000;
/// Narrower than this share of its bounds, a range holds too few floats to step through.
const NARROWEST_RANGE: f64 = 1e-9;
/// Columns that stand beside the variables in the CSV files.
const RESERVED_COLUMNS: [&str; 4] = ["unstable", "point", "period", "t"];

#[derive(Debug, Clone, Default)]
pub(super) struct Definition {
    pub title: Option<String>,
    pub model: Model,
    pub scope: Scope,
    pub equations: Named<String>,
    pub definitions: Named<String>,
    pub equation_spans: Vec<Range<usize>>,
    /// The index of each variable and parameter, and whether it is a variable.
    indices: FxHashMap<String, (usize, bool)>,
}

pub(super) fn check_range(range: Interval, must_be_finite: bool, span: Range<usize>) -> Result<Interval, Fault> {
    let fault = |message: &str| Fault::new(message, span.clone());
    match () {
        () if range.is_empty() || (must_be_finite || range.is_bounded()) && !range.width().is_finite() => {
            Err(fault("the range is not finite"))
        }
        () if range.lo > range.hi => Err(fault("the range is reversed").help("put the lower bound first")),
        () if range.lo == range.hi => {
            Err(fault("the range is empty").help("the upper bound must be larger than the lower"))
        }
        () if range.is_bounded() && range.width() < NARROWEST_RANGE * range.magnitude() => {
            Err(fault("the range is too narrow for double precision"))
        }
        () if range.is_bounded() && !(1e-140..1e140).contains(&range.width()) => {
            Err(fault("the range is too extreme for double precision").help("use other units"))
        }
        () => Ok(range),
    }
}

/// The name and arguments in a key such as `holling(u, h)`. A plain name has no arguments.
fn head(key: &Text) -> Result<(String, Vec<String>), Fault> {
    let invalid = || {
        Fault::new(format!("`{}` is not a name or a function's head", key.content), key.span.clone())
            .help("write `name` or `\"name(u, v)\"`")
    };
    match lower::syntax(key).map_err(|_| invalid())?.form {
        Form::Name(name) => Ok((name, Vec::new())),
        Form::Call(name, arguments) => {
            let mut names = Vec::new();
            for argument in arguments {
                match argument.form {
                    Form::Name(name) if names.contains(&name) => {
                        return Err(Fault::new(
                            format!("the argument `{name}` is used twice"),
                            key.locate(&argument.span),
                        ));
                    }
                    Form::Name(name) => names.push(name),
                    _ => return Err(invalid()),
                }
            }
            Ok((name, names))
        }
        _ => Err(invalid()),
    }
}

struct Pending {
    name: String,
    arguments: Vec<String>,
    text: Text,
    expr: Expr,
}

/// An order in which each definition comes after those it uses.
fn dependency_order(pending: &[Pending]) -> Result<Vec<usize>, Fault> {
    let indices: FxHashMap<&str, usize> =
        pending.iter().enumerate().map(|(k, entry)| (entry.name.as_str(), k)).collect();
    let uses_of = |entry: &Pending| {
        let mut uses = Vec::new();
        entry.expr.walk(&mut |part| match &part.form {
            Form::Name(name) | Form::Call(name, _) if !entry.arguments.contains(name) => {
                uses.extend(indices.get(name.as_str()).map(|&k| (k, entry.text.locate(&part.span))))
            }
            _ => {}
        });
        uses.into_iter()
    };
    let (mut order, mut is_open, mut is_done) = (Vec::new(), vec![false; pending.len()], vec![false; pending.len()]);
    for first in 0..pending.len() {
        let mut path = vec![(first, uses_of(&pending[first]))];
        while let Some((current, uses)) = path.last_mut().filter(|(current, _)| !is_done[*current]) {
            is_open[*current] = true;
            match uses.find(|&(used, _)| !is_done[used]) {
                Some((used, span)) if is_open[used] => {
                    let circle = path.iter().map(|step| step.0).skip_while(|&k| k != used).take(20).chain([used]);
                    return Err(Fault::new(
                        format!(
                            "circular definition: {}",
                            circle.map(|k| pending[k].name.as_str()).collect::<Vec<_>>().join(" → ")
                        ),
                        span,
                    ));
                }
                Some((used, _)) => path.push((used, uses_of(&pending[used]))),
                None => {
                    is_done[*current] = true;
                    order.extend(path.pop().map(|step| step.0));
                }
            }
        }
    }
    Ok(order)
}

impl Definition {
    pub fn read(root: &Table) -> Result<Self, Fault> {
        let mut definition =
            Self { title: root.read("title", Value::string)?.map(|text| text.content), ..Self::default() };
        let section =
            root.require("equations", "an [equations] section with a line such as x = \"r*x*(1 - x)\"")?.table()?;
        let equations = section.entries();
        if !(1..=MAX_VARIABLES).contains(&equations.len()) {
            return Err(Fault::new(
                format!(
                    "a model needs at least one variable and at most the limit of {MAX_VARIABLES}, and this has {}",
                    equations.len()
                ),
                section.span,
            ));
        }
        for (key, _) in &equations {
            if RESERVED_COLUMNS.contains(&key.content.as_str()) {
                return Err(Fault::new(
                    format!("`{}` clashes with a column of the output", key.content),
                    key.span.clone(),
                )
                .help("give the variable another name"));
            }
            let input = definition.declare_input(key, true)?;
            definition.model.variables.push(Variable {
                name: key.content.clone(),
                input,
                domain: Interval::ENTIRE,
                initial: None,
            });
        }
        for (key, value) in root.section("parameters")? {
            let (input, value) = (definition.declare_input(&key, false)?, definition.constant(value)?);
            definition.model.parameters.push(Parameter { name: key.content, input, value });
        }
        definition.read_definitions(root)?;
        definition.read_equations(&equations)?;
        for (key, value) in root.section("domain")? {
            let (index, domain) = (definition.variable(&key)?, definition.range(value, false)?);
            definition.model.variables[index].domain = domain;
        }
        for (index, value) in definition.state(root.section("initial")?)? {
            definition.model.variables[index].initial = Some(value);
        }
        Ok(definition)
    }

    fn declare(&mut self, name: &str, span: &Range<usize>, symbol: Symbol) -> Result<(), Fault> {
        if !is_name(name) {
            return Err(Fault::new(format!("`{name}` is not a valid name"), span.clone())
                .help("a name starts with a letter and goes on with letters, digits or `_`"));
        }
        match self.scope.symbols.insert(name.to_owned(), symbol) {
            Some(_) => Err(Fault::new(format!("the name `{name}` is used twice"), span.clone())
                .help("variables, parameters and definitions need different names")),
            None => Ok(()),
        }
    }

    fn declare_input(&mut self, key: &Text, is_variable: bool) -> Result<Id, Fault> {
        let input = self.model.graph.input();
        let (symbol, index) = if is_variable {
            (Symbol::Variable(input), self.model.variables.len())
        } else {
            (Symbol::Value(input), self.model.parameters.len())
        };
        self.declare(&key.content, &key.span, symbol)?;
        self.indices.insert(key.content.clone(), (index, is_variable));
        Ok(input)
    }

    fn read_definitions(&mut self, root: &Table) -> Result<(), Fault> {
        let mut pending = Vec::new();
        for (key, value) in root.section("definitions")? {
            let ((name, arguments), text) = (head(&key)?, value.formula()?);
            // The placeholder makes the name known to "did you mean".
            self.declare(&name, &key.span, Symbol::Value(Id::ZERO))?;
            self.definitions.push(&key.content, text.content.clone());
            pending.push(Pending { name, arguments, expr: lower::syntax(&text)?, text });
        }
        for entry in dependency_order(&pending)?.into_iter().map(|k| &pending[k]) {
            let graph = &mut self.model.graph;
            let arguments = graph.inputs(entry.arguments.len());
            let locals: Vec<(String, Id)> = entry.arguments.iter().cloned().zip(arguments.clone()).collect();
            let body = self.scope.lower(graph, &entry.text, &entry.expr, &locals)?;
            let symbol = if arguments.is_empty() {
                Symbol::Value(body)
            } else {
                Symbol::Function { arguments, body, size: graph.reachable(&[body]).len() }
            };
            self.scope.symbols.insert(entry.name.clone(), symbol);
        }
        Ok(())
    }

    fn read_equations(&mut self, equations: &[(Text, Value)]) -> Result<(), Fault> {
        // The Jacobian repeats what several equations share, so each counts in full.
        let mut total_size = 0;
        for (key, value) in equations {
            let text = value.formula()?;
            let rate = self.expression(&text)?;
            total_size += self.model.graph.reachable(&[rate]).len();
            if total_size > 2 * MAX_NODES {
                return Err(Fault::new(
                    format!("written out in full, the equations pass the limit of {} operations here", 2 * MAX_NODES),
                    text.span,
                ));
            }
            self.model.field.push(rate);
            self.equation_spans.push(text.span);
            self.equations.push(&key.content, text.content);
        }
        Ok(())
    }

    pub fn expression(&mut self, text: &Text) -> Result<Id, Fault> {
        self.scope.lower(&mut self.model.graph, text, &lower::syntax(text)?, &[])
    }

    pub fn constant(&mut self, value: Value) -> Result<Id, Fault> {
        lower::constant(&mut self.model.graph, &value.formula()?)
    }

    pub fn number(value: Value) -> Result<f64, Fault> {
        let (text, mut graph) = (value.formula()?, Graph::default());
        text.content
            .parse()
            .or_else(|_| lower::constant(&mut graph, &text).map(|id| graph.constant(id).unwrap_or(f64::NAN)))
    }

    pub fn range(&self, value: Value, must_be_finite: bool) -> Result<Interval, Fault> {
        match *value.list().ok_or_else(|| value.expected("a range such as [0, 1]"))? {
            [lo, hi] => check_range(Interval::new(Self::number(lo)?, Self::number(hi)?), must_be_finite, value.span()),
            ref bounds => {
                Err(Fault::new(format!("a range has two bounds, and this has {}", bounds.len()), value.span())
                    .maybe_help(
                        (bounds.len() > 2 && !value.raw().contains('.'))
                            .then(|| "if this has a decimal comma, write a point, as in 0.5".to_owned()),
                    ))
            }
        }
    }

    /// Values by variable.
    pub fn state(&mut self, entries: Vec<(Text, Value)>) -> Result<Vec<(usize, Id)>, Fault> {
        entries.into_iter().map(|(key, value)| Ok((self.variable(&key)?, self.constant(value)?))).collect()
    }

    fn index(&self, name: &str, span: Range<usize>, wants_variable: bool) -> Result<usize, Fault> {
        let [wanted, other] = if wants_variable { ["variable", "parameter"] } else { ["parameter", "variable"] };
        match self.indices.get(name) {
            Some(&(index, is_variable)) if is_variable == wants_variable => Ok(index),
            Some(_) => Err(Fault::new(format!("`{name}` is a {other}, not a {wanted}"), span)),
            None if self.scope.symbols.contains_key(name) => {
                Err(Fault::new(format!("`{name}` is a definition, not a {wanted}"), span))
            }
            None => {
                let candidates =
                    self.indices.iter().filter(|(_, entry)| entry.1 == wants_variable).map(|(name, _)| name.as_str());
                Err(Fault::new(format!("unknown {wanted} `{name}`"), span).maybe_help(did_you_mean(name, candidates)))
            }
        }
    }

    pub fn variable(&self, key: &Text) -> Result<usize, Fault> {
        self.index(&key.content, key.span.clone(), true)
    }

    pub fn parameter(&self, name: &str, span: Range<usize>) -> Result<usize, Fault> {
        self.index(name, span, false)
    }
}
