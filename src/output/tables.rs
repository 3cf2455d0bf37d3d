//! The CSV files. Numbers read back exactly, and bifurc's own columns hold a dot wherever a user's
//! name could otherwise clash with them.

use super::wording::present;
use crate::results::{Branch, BranchKind, Diagram, Equilibria, Named, Point, Sweep, Table};
use num_complex::Complex64;

/// Numbers need no quoting, so they go straight into the buffer. Each cell is followed by a comma.
struct Csv {
    bytes: Vec<u8>,
    digits: zmij::Buffer,
}

impl Csv {
    fn new<S: AsRef<str>>(columns: impl IntoIterator<Item = S>) -> Self {
        let mut table = Self { bytes: Vec::new(), digits: zmij::Buffer::new() };
        columns.into_iter().for_each(|column| table.text(column.as_ref()));
        table.end_row();
        table
    }

    /// An apostrophe keeps a spreadsheet from taking the text for a formula.
    fn text(&mut self, text: &str) {
        if text.chars().all(|c| c.is_alphanumeric() || c == '_' || c == '.') {
            self.bytes.extend_from_slice(text.as_bytes());
            return self.bytes.push(b',');
        }
        let guard = if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
        // Writing to memory cannot fail.
        let _ = csv::Writer::from_writer(&mut self.bytes).write_record([format!("{guard}{text}")]);
        self.end_cell_with(b',');
    }

    /// What is absent or not finite leaves the cell empty.
    fn number(&mut self, value: impl Into<Option<f64>>) {
        let digits =
            value.into().filter(|value| value.is_finite()).map_or("", |value| self.digits.format_finite(value));
        self.bytes.extend_from_slice(digits.as_bytes());
        self.bytes.push(b',');
    }

    fn count(&mut self, count: impl Into<Option<usize>>) {
        match count.into() {
            Some(digit @ 0..10) => self.bytes.extend([b'0' + digit as u8, b',']),
            other => self.text(&other.map_or_else(String::new, |count| count.to_string())),
        }
    }

    fn complex(&mut self, values: &[Complex64], width: usize) {
        for k in 0..width {
            self.number(values.get(k).map(|value| value.re));
            self.number(values.get(k).map(|value| value.im));
        }
    }

    fn named(&mut self, values: &Named<f64>, names: &[String]) {
        names.iter().for_each(|name| self.number(values.get(name).copied()));
    }

    fn end_cell_with(&mut self, separator: u8) {
        self.bytes.pop();
        self.bytes.push(separator);
    }

    fn end_row(&mut self) {
        self.end_cell_with(b'\n');
    }

    fn finish(self) -> Vec<u8> {
        self.bytes
    }
}

fn complex_columns(stem: &str, width: usize) -> impl Iterator<Item = String> {
    (1..=width).flat_map(move |k| ["re", "im"].map(|part| format!("{stem}{k}.{part}")))
}

/// The user's names between bifurc's own, which get a prefix if they clash.
fn columns_around(prefix: &str, before: &[&str], names: &[String], after: &[&str]) -> Vec<String> {
    let own = |column: &&str| {
        if names.iter().any(|name| name == column) { format!("{prefix}.{column}") } else { (*column).to_owned() }
    };
    before.iter().map(own).chain(names.iter().cloned()).chain(after.iter().map(own)).collect()
}

pub(super) fn branch(branch: &Branch, points: &[Point]) -> Vec<u8> {
    let width = branch.rows.iter().map(|row| row.spectrum.len()).max().unwrap_or(0);
    let spectrum = complex_columns(if branch.kind == BranchKind::Cycle { "mult" } else { "eig" }, width);
    let mut table = Csv::new(
        branch
            .columns
            .iter()
            .cloned()
            .chain(["unstable".into(), "point".into()])
            .chain(spectrum)
            .chain(branch.extra_columns.iter().cloned()),
    );
    table.bytes.reserve(branch.rows.len() * 22 * (branch.columns.len() + 2 * width + 1));
    for row in &branch.rows {
        row.values.iter().for_each(|&value| table.number(value));
        table.count(row.unstable);
        table.text(row.point.map_or("", |index| &points[index].label));
        table.complex(&row.spectrum, width);
        (0..branch.extra_columns.len()).for_each(|k| table.number(row.extras.get(k).copied()));
        table.end_row();
    }
    table.finish()
}

fn parameter_names(diagram: &Diagram) -> Vec<String> {
    diagram.vary.iter().map(|axis| axis.name.clone()).collect()
}

pub(super) fn points(diagram: &Diagram) -> Vec<u8> {
    let parameters = parameter_names(diagram);
    let after = ["omega", "l1", "transversality", "period", "unstable", "description"];
    let columns =
        columns_around("point", &["label", "kind"], &[parameters.clone(), diagram.variables.clone()].concat(), &after);
    let mut table = Csv::new(
        columns.into_iter().chain(parameters.iter().flat_map(|name| [format!("{name}.lo"), format!("{name}.hi")])),
    );
    for point in &diagram.points {
        table.text(&point.label);
        table.text(point.kind.name());
        table.named(&point.parameters, &parameters);
        table.named(&point.state, &diagram.variables);
        [point.omega, point.l1, point.transversality, point.period].into_iter().for_each(|value| table.number(value));
        table.count(point.unstable);
        table.text(point.description.as_deref().unwrap_or(""));
        parameters
            .iter()
            .flat_map(|name| [0, 1].map(|side| point.enclosure.get(name).map(|bounds| bounds[side])))
            .for_each(|bound| table.number(bound));
        table.end_row();
    }
    table.finish()
}

pub(super) fn regions(diagram: &Diagram) -> Vec<u8> {
    let parameters = parameter_names(diagram);
    let mut table = Csv::new(columns_around(
        "region",
        &["label"],
        &parameters,
        &["equilibria", "interior", "stable", "description", "stable_states"],
    ));
    for region in &diagram.regions {
        table.text(&region.label);
        table.named(&region.sample, &parameters);
        [region.equilibria, region.interior, region.stable].into_iter().for_each(|count| table.count(count));
        table.text(&region.description);
        table.text(
            &region
                .states
                .iter()
                .filter(|state| state.stable)
                .map(|state| present(&state.present, diagram.variables.len()))
                .collect::<Vec<_>>()
                .join("; "),
        );
        table.end_row();
    }
    table.finish()
}

pub(super) fn equilibria(list: &Equilibria) -> Vec<u8> {
    let variables: Vec<String> =
        list.equilibria.first().map_or_else(Vec::new, |first| first.state.names().map(str::to_owned).collect());
    let invaders: Vec<String> = variables
        .iter()
        .filter(|name| list.equilibria.iter().any(|found| found.invasion_rates.get(name).is_some()))
        .cloned()
        .collect();
    let width = list.equilibria.iter().filter_map(|found| Some(found.eigenvalues.as_ref()?.len())).max().unwrap_or(0);
    let columns = columns_around("equilibrium", &["label"], &variables, &["unstable", "type"])
        .into_iter()
        .chain(complex_columns("eig", width));
    let mut table = Csv::new(columns.chain(invaders.iter().map(|name| format!("invasion.{name}"))));
    for found in &list.equilibria {
        table.text(&found.label);
        found.state.iter().for_each(|(_, &value)| table.number(value));
        table.count(found.unstable);
        table.text(&found.kind);
        table.complex(found.eigenvalues.as_deref().unwrap_or(&[]), width);
        table.named(&found.invasion_rates, &invaders);
        table.end_row();
    }
    table.finish()
}

pub(super) fn numbers(numbers: &Table) -> Vec<u8> {
    let mut table = Csv::new(numbers.columns());
    for row in numbers.rows() {
        row.iter().for_each(|&value| table.number(value));
        table.end_row();
    }
    table.finish()
}

/// One row for each peak. A variable with fewer peaks than another leaves its cell empty.
pub(super) fn sweep(sweep: &Sweep) -> Vec<u8> {
    let mut table = Csv::new(columns_around(
        "sweep",
        &[],
        &[std::slice::from_ref(&sweep.vary.name), &sweep.variables].concat(),
        &["lyapunov", "attractor"],
    ));
    for sample in &sweep.samples {
        for k in 0..sample.peaks.iter().map(Vec::len).max().unwrap_or(0).max(1) {
            table.number(sample.parameter);
            (0..sweep.variables.len())
                .for_each(|variable| table.number(sample.peaks.get(variable).and_then(|peaks| peaks.get(k)).copied()));
            table.number(sample.lyapunov);
            table.text(sample.attractor.name());
            table.end_row();
        }
    }
    table.finish()
}
