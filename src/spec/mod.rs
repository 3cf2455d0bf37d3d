//! From the text of a spec to a checked model and its analyses, with source positions for errors.

mod blocks;
mod document;
mod encoding;
mod error;
mod lower;
mod sections;
mod tidy;
mod validate;

pub(crate) use encoding::read_text;
pub use error::SpecError;
pub(crate) use error::{Fault, Source, did_you_mean};

use crate::analysis::{self, DiagramOptions, Request, Task};
use crate::expr::{Interval, canonical_name};
use crate::model::Setting;
use crate::results::{Analysis, FORMAT, Results, counted};
use blocks::Block;
use document::Table;
use rayon::prelude::*;
use sections::Definition;
use std::path::Path;
use std::sync::Arc;

const SECTIONS: [&str; 10] = [
    "title",
    "equations",
    "definitions",
    "parameters",
    "domain",
    "initial",
    "equilibria",
    "diagram",
    "simulation",
    "sweep",
];

/// A model and the analyses to run on it, read and checked.
///
/// ```
/// let spec = bifurc::Spec::parse(r#"
///     [equations]
///     x = "r*x*(1 - x) - h"
///     [parameters]
///     r = 2
///     h = 0.1
///     [domain]
///     x = [0, 2]
///     [[equilibria]]
///     name = "stocks"
/// "#)?;
/// let results = spec.run();
/// let bifurc::Outcome::Equilibria(list) = &results.analyses[0].outcome else { unreachable!() };
/// assert!(list.proved);
/// assert_eq!(list.equilibria[1].kind, "stable node");
/// # Ok::<(), bifurc::SpecError>(())
/// ```
#[derive(Debug, Clone)]
pub struct Spec {
    source: Arc<Source>,
    definition: Definition,
    blocks: Vec<Block>,
}

impl Spec {
    /// Reads a spec from text.
    pub fn parse(text: &str) -> Result<Self, SpecError> {
        Self::from_source("spec", text)
    }

    /// Reads a spec file in UTF-8, UTF-16 or Windows-1252.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, SpecError> {
        Self::from_source(&path.as_ref().display().to_string(), &read_text(path.as_ref())?.text)
    }

    pub(crate) fn from_source(name: &str, text: &str) -> Result<Self, SpecError> {
        encoding::check_size(name, text.len())?;
        let source = Arc::new(Source { name: name.to_owned(), text: tidy::tidy(text) });
        let read = || {
            let document = document::parse(&source.text)?;
            let root = Table::root(&document, &source.text);
            root.allow_only(&SECTIONS)?;
            let mut definition = Definition::read(&root)?;
            validate::check_model(&definition)?;
            let blocks = blocks::read(&root, &mut definition)?;
            blocks.iter().try_for_each(|block| validate::check(&definition, block))?;
            Ok((definition, blocks))
        };
        let (definition, blocks) = read().map_err(|fault: Fault| fault.in_source(&source))?;
        Ok(Self { source, definition, blocks })
    }

    fn parameter(&self, name: &str) -> Result<usize, SpecError> {
        self.definition.parameter(&canonical_name(name.trim()), 0..0).map_err(|fault| fault.about(&self.source.name))
    }

    fn check(&self, block: &Block) -> Result<(), SpecError> {
        validate::check(&self.definition, block).map_err(|fault| fault.in_source(&self.source))
    }

    /// Gives a parameter a new value in every analysis. The value is a number or a constant
    /// expression, as text, so that `"0.1"` and `"8/3"` are meant exactly.
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), SpecError> {
        let (index, mut changed) = (self.parameter(name)?, self.clone());
        let source = Source { name: format!("the value for {name}"), text: value.to_owned() };
        let constant = lower::constant(&mut changed.definition.model.graph, &document::Text::whole(value))
            .map_err(|fault| fault.in_source(&source))?;
        changed.definition.model.parameters[index].value = constant;
        for block in &mut changed.blocks {
            block.request.setting.set.retain(|&(other, _)| other != index);
        }
        changed.blocks.iter().try_for_each(|block| changed.check(block))?;
        *self = changed;
        Ok(())
    }

    /// Runs every analysis, in parallel.
    pub fn run(&self) -> Results {
        self.run_selected(|_| true, || ())
    }

    /// Computes a diagram in one or two parameters, each given with its range.
    ///
    /// ```
    /// let spec = bifurc::Spec::parse(r#"
    ///     equations = { x = "a - (b + 1)*x + x^2*y", y = "b*x - x^2*y" }
    ///     parameters = { a = 2, b = 1 }
    ///     domain = { x = [0, 10], y = [0, 10] }
    /// "#)?;
    /// let analysis = spec.diagram(&[("b", [1.0, 8.0])])?;
    /// let hopf = &analysis.diagram().unwrap().points[0];
    /// assert_eq!(hopf.kind, bifurc::PointKind::Hopf);
    /// assert!((hopf.parameters.get("b").unwrap() - 5.0).abs() < 1e-12); // b = 1 + a²
    /// # Ok::<(), bifurc::SpecError>(())
    /// ```
    pub fn diagram(&self, vary: &[(&str, [f64; 2])]) -> Result<Analysis, SpecError> {
        self.diagram_with(vary, DiagramOptions::default())
    }

    pub(crate) fn diagram_with(
        &self,
        vary: &[(&str, [f64; 2])],
        options: DiagramOptions,
    ) -> Result<Analysis, SpecError> {
        let mut setting = Setting::default();
        for &(name, [lo, hi]) in vary {
            sections::check_range(Interval::new(lo, hi), true, 0..0).map_err(|fault| fault.about(name))?;
            setting.vary.push((self.parameter(name)?, Interval::new(lo, hi)));
        }
        if !matches!(setting.vary[..], [_] | [_, _]) || setting.vary.windows(2).any(|pair| pair[0].0 == pair[1].0) {
            return Err(SpecError::plain("a diagram varies one parameter, or two different ones"));
        }
        let block = Block {
            request: Request { name: "diagram".into(), setting, task: Task::Diagram(options) },
            span: 0..0,
            cycles_span: 0..0,
        };
        self.check(&block)?;
        Ok(analysis::run(&self.definition.model, &block.request))
    }

    pub(crate) fn analysis_names(&self) -> impl Iterator<Item = &str> {
        self.blocks.iter().map(|block| block.request.name.as_str())
    }

    pub(crate) fn summary(&self) -> String {
        let counts = [
            (self.definition.model.variables.len(), "variable", "variables"),
            (self.definition.model.parameters.len(), "parameter", "parameters"),
            (self.blocks.len(), "analysis", "analyses"),
        ];
        counts.map(|(count, one, many)| counted(count, one, many)).join(", ")
    }

    /// Runs the analyses whose names `is_wanted` accepts, calling `finished` after each.
    pub(crate) fn run_selected(&self, is_wanted: impl Fn(&str) -> bool + Sync, finished: impl Fn() + Sync) -> Results {
        let wanted = self.blocks.par_iter().filter(|block| is_wanted(&block.request.name));
        let analyses =
            wanted.map(|block| analysis::run(&self.definition.model, &block.request)).inspect(|_| finished()).collect();
        let Definition { title, equations, definitions, .. } = &self.definition;
        Results {
            format: FORMAT,
            title: title.clone(),
            equations: equations.clone(),
            definitions: definitions.clone(),
            analyses,
        }
    }
}
