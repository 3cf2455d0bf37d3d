//! The analysis blocks: `[[equilibria]]`, `[[diagram]]`, `[[simulation]]` and `[[sweep]]`.

use super::document::{Table, Text, Value};
use super::error::{Fault, did_you_mean};
use super::sections::Definition;
use crate::analysis::{DiagramOptions, Request, Task, TimeOptions};
use crate::expr::{Id, canonical_name};
use crate::model::Setting;
use crate::results::Plot;
use std::collections::BTreeSet;
use std::ops::{Range, RangeInclusive};

const KINDS: [(&str, &[&str]); 4] = [
    ("equilibria", &["name", "set", "initial"]),
    (
        "diagram",
        &[
            "name",
            "vary",
            "set",
            "initial",
            "cycles",
            "mark",
            "overlay",
            "plot",
            "max_step",
            "max_steps",
            "search",
            "intervals",
            "doublings",
        ],
    ),
    ("simulation", &["name", "set", "initial", "time", "tolerance"]),
    ("sweep", &["name", "vary", "set", "initial", "steps", "time", "tolerance"]),
];
const SIMULATION_TOLERANCE: f64 = 1e-10;
/// A sweep makes hundreds of runs, and its peaks are for a picture.
const SWEEP_TOLERANCE: f64 = 1e-8;
const DEFAULT_SWEEP_STEPS: usize = 200;
const MAX_STEPS: usize = 5_000_000;
const MAX_SWEEP_STEPS: usize = 100_000;
const MAX_INTERVALS: usize = 20_000;
const MAX_DOUBLINGS: usize = 8;
const MAX_MARKS: usize = 10_000;

#[derive(Debug, Clone)]
pub(super) struct Block {
    pub request: Request,
    pub span: Range<usize>,
    pub cycles_span: Range<usize>,
}

fn number_in(value: Value, allowed: RangeInclusive<f64>) -> Result<f64, Fault> {
    let fault = || {
        Fault::new(
            format!("this must be a number from {:e} to the limit of {:e}", allowed.start(), allowed.end()),
            value.span(),
        )
    };
    Some(Definition::number(value)?).filter(|number| allowed.contains(number)).ok_or_else(fault)
}

fn count_in(value: Value, allowed: RangeInclusive<usize>) -> Result<usize, Fault> {
    let fault = || {
        Fault::new(
            format!("this must be a whole number from {} to the limit of {}", allowed.start(), allowed.end()),
            value.span(),
        )
    };
    Some(Definition::number(value)?)
        .filter(|number| number.fract() == 0.0 && *number >= 0.0)
        .map(|number| number as usize)
        .filter(|count| allowed.contains(count))
        .ok_or_else(fault)
}

/// A name becomes a folder, so it must be one plain path component on every system.
fn check_name(name: &Text) -> Result<(), Fault> {
    let text = &name.content;
    let is_path = text.contains(['/', '\\']) || text.starts_with('.') || (cfg!(windows) && text.contains(':'));
    let is_taken = ["results.json", "report.html"].contains(&text.to_lowercase().as_str());
    if is_path || is_taken || text.trim().is_empty() || text.len() > 120 || text.contains(char::is_control) {
        let help = "it names a folder inside the output folder: keep it short, without `/`, `\\` or a leading dot";
        return Err(Fault::new(
            format!("`{}` cannot be the name of an analysis", text.escape_debug()),
            name.span.clone(),
        )
        .help(help));
    }
    Ok(())
}

struct Reader<'a, 'd> {
    table: &'a Table<'d>,
    definition: &'a mut Definition,
    setting: Setting,
}

impl Reader<'_, '_> {
    fn read_setting(&mut self) -> Result<(), Fault> {
        for (key, value) in self.table.section("set")? {
            self.setting
                .set
                .push((self.definition.parameter(&key.content, key.span)?, self.definition.constant(value)?));
        }
        self.setting.initial = self.definition.state(self.table.section("initial")?)?;
        Ok(())
    }

    fn read_vary(&mut self, most: usize) -> Result<(), Fault> {
        let vary = self.table.require("vary", "a line such as vary = { r = [0, 1] }")?;
        for (key, value) in vary.table()?.entries() {
            let index = self.definition.parameter(&key.content, key.span.clone())?;
            if self.setting.vary.iter().any(|&(other, _)| other == index) {
                return Err(Fault::new(format!("`{}` is varied twice", key.content), key.span));
            }
            self.setting.vary.push((index, self.definition.range(value, true)?));
        }
        if !(1..=most).contains(&self.setting.vary.len()) {
            return Err(Fault::new(
                format!("`vary` takes {} here", if most == 1 { "one parameter" } else { "one or two parameters" }),
                vary.span(),
            ));
        }
        Ok(())
    }

    fn time(&self, default_tolerance: f64) -> Result<TimeOptions, Fault> {
        let time = number_in(self.table.require("time", "the length of the run, such as time = 500")?, 1e-100..=1e100)?;
        let tolerance =
            self.table.read("tolerance", |value| number_in(value, 1e-13..=1e-3))?.unwrap_or(default_tolerance);
        Ok(TimeOptions { time, tolerance })
    }

    fn marks(&self) -> Result<Vec<(usize, f64)>, Fault> {
        let mut marks = Vec::new();
        for (key, values) in self.table.section("mark")? {
            let index = self.definition.parameter(&key.content, key.span.clone())?;
            let not_varied = || {
                Fault::new(format!("`{}` is marked, but this diagram does not vary it", key.content), key.span.clone())
            };
            let which = self.setting.vary.iter().position(|&(varied, _)| varied == index).ok_or_else(not_varied)?;
            for value in values.one_or_more() {
                let number = Definition::number(value)?;
                if !self.setting.vary[which].1.contains(number) {
                    return Err(Fault::new(
                        format!("this mark is outside the range of `{}`", key.content),
                        value.span(),
                    ));
                } else if marks.len() == MAX_MARKS {
                    return Err(Fault::new(
                        format!("there are more marks than the limit of {MAX_MARKS}"),
                        value.span(),
                    ));
                } else if !marks.contains(&(which, number)) {
                    marks.push((which, number));
                }
            }
        }
        Ok(marks)
    }

    fn overlays(&mut self) -> Result<Vec<(String, Id)>, Fault> {
        let mut overlays = Vec::new();
        for (key, value) in self.table.section("overlay")? {
            let formula = self.definition.expression(&value.formula()?)?;
            let used = self.definition.model.graph.reachable(&[formula]);
            if let Some(variable) =
                self.definition.model.variables.iter().find(|variable| used.binary_search(&variable.input).is_ok())
            {
                return Err(Fault::new(
                    format!(
                        "an overlay is a formula in parameters, and this one uses the variable `{}`",
                        variable.name
                    ),
                    value.span(),
                ));
            }
            overlays.push((key.content, formula));
        }
        Ok(overlays)
    }

    fn plot(&self, value: Value) -> Result<Plot, Fault> {
        let (table, model) = (value.table()?, &self.definition.model);
        table.allow_only(&["variables", "ranges", "log"])?;
        let varied = self.setting.vary.iter().map(|&(k, _)| model.parameters[k].name.as_str());
        let axes: Vec<&str> =
            varied.chain(model.variables.iter().map(|variable| variable.name.as_str())).chain(["period"]).collect();
        let axis = |text: Text, allowed: &[&str]| match canonical_name(&text.content) {
            name if allowed.contains(&name.as_str()) => Ok(name),
            name => Err(Fault::new(format!("`{name}` is not an axis that can be chosen here"), text.span)
                .maybe_help(did_you_mean(&name, allowed.iter().copied()))),
        };
        let names = |value: Value, allowed: &[&str]| {
            value.one_or_more().into_iter().map(|name| axis(name.string()?, allowed)).collect::<Result<Vec<_>, _>>()
        };
        let mut plot = Plot {
            variables: table
                .read("variables", |value| names(value, &axes[self.setting.vary.len()..]))?
                .filter(|names| !names.is_empty()),
            ..Plot::default()
        };
        plot.log = table.read("log", |value| names(value, &axes))?.unwrap_or_default();
        for (key, value) in table.section("ranges")? {
            let (name, range) = (axis(key, &axes)?, self.definition.range(value, true)?);
            if plot.log.contains(&name) && range.lo <= 0.0 {
                return Err(Fault::new("a logarithmic axis needs a positive range", value.span()));
            }
            plot.ranges.push(&name, [range.lo, range.hi]);
        }
        let mut varied = self.setting.vary.iter().map(|&(k, range)| (&model.parameters[k].name, range));
        match varied.find(|(name, range)| plot.log.contains(name) && range.lo <= 0.0 && plot.ranges.get(name).is_none())
        {
            Some((name, _)) => {
                Err(Fault::new(format!("a logarithmic axis for `{name}` needs a positive range"), value.span())
                    .help("give one in `ranges`"))
            }
            None => Ok(plot),
        }
    }

    fn diagram(&mut self) -> Result<DiagramOptions, Fault> {
        self.read_vary(2)?;
        let (table, defaults) = (self.table, DiagramOptions::default());
        if let Some(overlay) = table.get("overlay").filter(|_| self.setting.vary.len() == 1) {
            return Err(Fault::new("an overlay needs two varied parameters", overlay.span()));
        }
        Ok(DiagramOptions {
            cycles: table.read("cycles", Value::flag)?.unwrap_or(defaults.cycles),
            marks: self.marks()?,
            overlays: self.overlays()?,
            max_step: table.read("max_step", |value| number_in(value, 1e-7..=10.0))?,
            max_steps: table.read("max_steps", |value| count_in(value, 1..=MAX_STEPS))?,
            search: table.read("search", Value::flag)?.unwrap_or(defaults.search),
            intervals: table.read("intervals", |value| count_in(value, 3..=MAX_INTERVALS))?,
            doublings: table
                .read("doublings", |value| count_in(value, 0..=MAX_DOUBLINGS))?
                .unwrap_or(defaults.doublings),
            plot: table.read("plot", |value| self.plot(value))?.unwrap_or_default(),
            ..defaults
        })
    }

    fn task(&mut self, kind: &str) -> Result<Task, Fault> {
        self.read_setting()?;
        Ok(match kind {
            "diagram" => Task::Diagram(self.diagram()?),
            "simulation" => Task::Simulation(self.time(SIMULATION_TOLERANCE)?),
            "sweep" => {
                self.read_vary(1)?;
                let steps = self
                    .table
                    .read("steps", |value| count_in(value, 2..=MAX_SWEEP_STEPS))?
                    .unwrap_or(DEFAULT_SWEEP_STEPS);
                Task::Sweep { steps, time: self.time(SWEEP_TOLERANCE)? }
            }
            _ => Task::Equilibria,
        })
    }
}

/// The blocks in the order of the file.
pub(super) fn read(root: &Table, definition: &mut Definition) -> Result<Vec<Block>, Fault> {
    let mut tables = Vec::new();
    for (kind, keys) in KINDS {
        let values = root.get(kind).map_or_else(Vec::new, Value::one_or_more);
        for (k, value) in values.iter().enumerate() {
            tables.push((
                kind,
                keys,
                value.table()?,
                if values.len() == 1 { kind.to_owned() } else { format!("{kind}-{}", k + 1) },
            ));
        }
    }
    tables.sort_by_key(|(_, _, table, _)| table.span.start);
    let (mut blocks, mut names) = (Vec::new(), BTreeSet::new());
    for (kind, keys, table, default_name) in tables {
        table.allow_only(keys)?;
        let given = table.read("name", Value::string)?;
        given.iter().try_for_each(check_name)?;
        let (name, name_span) = given.map_or((default_name, table.span.clone()), |text| (text.content, text.span));
        // Some file systems ignore case.
        if !names.insert(name.to_lowercase()) {
            return Err(Fault::new(format!("the analysis name `{name}` is used twice"), name_span));
        }
        let mut reader = Reader { table: &table, definition, setting: Setting::default() };
        let task = reader.task(kind)?;
        blocks.push(Block {
            request: Request { name, setting: reader.setting, task },
            cycles_span: table.get("cycles").map_or(0..0, Value::span),
            span: table.span,
        });
    }
    Ok(blocks)
}
