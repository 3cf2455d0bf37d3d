//! Converts an XPPAUT `.ode` file to a spec.
//!
//! Only what the equations use is translated, so a quantity that feeds just an `aux` column may use
//! anything. What bifurc cannot do is refused by name and line.

mod formula;
mod lines;
mod statements;
#[cfg(test)]
mod tests;

use crate::expr::{Expr, Form};
use crate::spec::{Fault, Source, Spec, SpecError};
use formula::Translator;
use statements::{Declarations, Kind};
use std::collections::BTreeMap;
use std::ops::Range;

/// A model as a spec, and what was left out of it.
#[derive(Debug)]
pub struct Imported {
    pub spec: String,
    pub notes: Vec<String>,
}

/// The lines of the spec, each with the place in the `.ode` file that it comes from.
type Listing = Vec<(String, Range<usize>)>;

fn quoted(text: &str) -> String {
    serde_json::Value::from(text.replace(char::is_control, " ")).to_string()
}

/// The translation of every equation and of all that they use, by index of declaration.
fn translate(declarations: &Declarations) -> Result<(BTreeMap<usize, Expr>, Vec<&'static str>), Fault> {
    let mut translator = Translator::new(declarations);
    let mut pending: Vec<usize> = declarations.variables.iter().rev().copied().collect();
    let mut translated = BTreeMap::new();
    while let Some(index) = pending.pop() {
        let declaration = &declarations.all[index];
        if declaration.kind != Kind::Parameter && !translated.contains_key(&index) {
            translated
                .insert(index, translator.translate(&declaration.formula, &declaration.arguments, &declaration.span)?);
            pending.append(&mut translator.used);
        }
    }
    Ok((translated, translator.notes))
}

fn listing(declarations: &Declarations, title: &str, notes: &mut Vec<String>) -> Result<Listing, Fault> {
    let (translated, remarks) = translate(declarations)?;
    notes.extend(remarks.into_iter().map(str::to_owned));
    let unused: Vec<&str> = declarations
        .all
        .iter()
        .enumerate()
        .filter(|(k, found)| found.kind == Kind::Formula && !translated.contains_key(k))
        .map(|(_, found)| found.name.as_str())
        .collect();
    if !unused.is_empty() {
        notes.push(format!(
            "skipped what the equations do not use: {}{}",
            unused[..unused.len().min(12)].join(", "),
            if unused.len() > 12 { ", …" } else { "" }
        ));
    }
    let mut sections: [(&str, Listing); 4] =
        ["equations", "definitions", "parameters", "initial"].map(|name| (name, Vec::new()));
    for (index, declaration) in declarations.all.iter().enumerate() {
        let key = if declaration.arguments.is_empty() {
            declaration.name.clone()
        } else {
            quoted(&format!("{}({})", declaration.name, declaration.arguments.join(", ")))
        };
        let mut add = |section: usize, value: String| {
            sections[section].1.push((format!("{key} = {value}"), declaration.span.clone()))
        };
        match (declaration.kind, translated.get(&index)) {
            (Kind::Parameter, _) => add(2, declaration.formula.clone()),
            (Kind::Formula, Some(Expr { form: Form::Number(digits), .. })) => add(1, digits.clone()),
            (Kind::Formula, Some(expr)) => add(1, quoted(&expr.to_string())),
            (Kind::Variable, Some(expr)) => {
                add(0, quoted(&expr.to_string()));
                add(3, declarations.initial(index, notes)?);
            }
            (_, None) => {}
        }
    }
    let own = |text: &str| text.split('\n').map(|line| (line.to_owned(), 0..0)).collect::<Listing>();
    let mut lines: Listing =
        notes.iter().map(|note| (format!("# Note: {}", note.replace(char::is_control, " ")), 0..0)).collect();
    lines.extend(own(&format!("title = {}", quoted(title))));
    for (name, entries) in sections.into_iter().filter(|(_, entries)| !entries.is_empty()) {
        lines.extend(own(&format!("\n[{name}]")).into_iter().chain(entries));
    }
    let first = |kind: Kind| declarations.all.iter().find(|found| found.kind == kind).map(|found| found.name.as_str());
    lines.extend(own(&format!(
        "\n# Bounds on every variable make the search for equilibria exhaustive.\n# [domain]\n# {} = [-10, 10]",
        first(Kind::Variable).unwrap_or("x")
    )));
    lines.extend(own(&format!(
        "\n[[simulation]]\nname = \"run\"\ntime = {:?}\n\n[[equilibria]]\nname = \"states\"",
        declarations.total
    )));
    lines.extend(
        first(Kind::Parameter)
            .into_iter()
            .flat_map(|name| own(&format!("\n# [[diagram]]\n# name = \"{name}\"\n# vary = {{ {name} = [0, 1] }}"))),
    );
    Ok(lines)
}

pub fn import(name: &str, title: &str, text: String) -> Result<Imported, SpecError> {
    let source = Source { name: name.to_owned(), text };
    let convert = || {
        let (declarations, mut notes) = statements::read(&source.text)?;
        let lines = listing(&declarations, title, &mut notes)?;
        let spec: String = lines.iter().flat_map(|(line, _)| [line, "\n"]).collect();
        // What only the full check finds is reported at the line that it came from.
        match Spec::parse(&spec) {
            Ok(_) => Ok(Imported { spec, notes }),
            Err(error) => Err(Fault::new(
                error.message(),
                error.line().and_then(|line| lines.get(line - 1)).map_or(0..0, |line| line.1.clone()),
            )),
        }
    };
    convert().map_err(|fault: Fault| fault.in_source(&source))
}
