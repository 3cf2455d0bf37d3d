//! The CSV files. Numbers read back exactly, and bifurc's own columns hold a dot wherever a user's
//! name could otherwise clash with them.

use super::wording::present;
use crate::results::{Branch, BranchKind, Diagram, Equilibria, Named, Point, Sweep, Table};
use num_complex::Complex64;

/// Writing to memory cannot fail, so the writer's results are dropped.
struct Csv {
    writer: csv::Writer<Vec<u8>>,
    record: csv::ByteRecord,
    digits: zmij::Buffer,
}

impl Csv {
    fn new<S: AsRef<str>>(columns: impl IntoIterator<Item = S>) -> Self {
        let writer = csv::WriterBuilder::new().buffer_capacity(1 << 16).from_writer(Vec::new());
        let mut table = Self { writer, record: csv::ByteRecord::new(), digits: zmij::Buffer::new() };
        columns.into_iter().for_each(|column| table.text(column.as_ref()));
        table.end_row();
        table
    }

    /// An apostrophe keeps a spreadsheet from taking the text for a formula.
    fn text(&mut self, text: &str) {
        if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { self.record.push_field(format!("'{text}").as_bytes()) } else { self.record.push_field(text.as_bytes()) }
    }

    /// What is absent or not finite leaves the cell empty.
    fn number(&mut self, value: impl Into<Option<f64>>) {
        let digits = value.into().filter(|value| value.is_finite()).map_or("", |value| self.digits.format_finite(value));
        self.record.push_field(digits.as_bytes());
    }

    fn count(&mut self, count: impl Into<Option<usize>>) {
        self.record.push_field(count.into().map_or("", |count| self.digits.format_finite(count as f64).trim_end_matches(".0")).as_bytes());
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

    fn end_row(&mut self) {
        let _ = self.writer.write_byte_record(&self.record);
        self.record.clear();
    }

    fn finish(self) -> Vec<u8> {
        self.writer.into_inner().unwrap_or_default()
    }
}

fn complex_columns(stem: &str, width: usize) -> impl Iterator<Item = String> {
    (1..=width).flat_map(move |k| ["re", "im"].map(|part| format!("{stem}{k}.{part}")))
}

/// The user's names between bifurc's own, which get a prefix if they clash.
fn columns_around(prefix: &str, before: &[&str], names: &[String], after: &[&str]) -> Vec<String> {
    let own = |column: &&str| if names.iter().any(|name| name == column) { format!("{prefix}.{column}") } else { (*column).to_owned() };
    before.iter().map(own).chain(names.iter().cloned()).chain(after.iter().map(own)).collect()
}

pub(super) fn branch(branch: &Branch, points: &[Point]) -> Vec<u8> {
    let width = branch.rows.iter().map(|row| row.spectrum.len()).max().unwrap_or(0);
    let spectrum = complex_columns(if branch.kind == BranchKind::Cycle { "mult" } else { "eig" }, width);
    let mut table = Csv::new(branch.columns.iter().cloned().chain(["unstable".into(), "point".into()]).chain(spectrum).chain(branch.extra_columns.iter().cloned()));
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
    let columns = columns_around("point", &["label", "kind"], &[parameters.clone(), diagram.variables.clone()].concat(), &after);
    let mut table = Csv::new(columns.into_iter().chain(parameters.iter().flat_map(|name| [format!("{name}.lo"), format!("{name}.hi")])));
    for point in &diagram.points {
        table.text(&point.label);
        table.text(point.kind.name());
        table.named(&point.parameters, &parameters);
        table.named(&point.state, &diagram.variables);
        [point.omega, point.l1, point.transversality, point.period].into_iter().for_each(|value| table.number(value));
        table.count(point.unstable);
        table.text(point.description.as_deref().unwrap_or(""));
        parameters.iter().flat_map(|name| [0, 1].map(|side| point.enclosure.get(name).map(|bounds| bounds[side]))).for_each(|bound| table.number(bound));
        table.end_row();
    }
    table.finish()
}

pub(super) fn regions(diagram: &Diagram) -> Vec<u8> {
    let parameters = parameter_names(diagram);
    let mut table = Csv::new(columns_around("region", &["label"], &parameters, &["equilibria", "interior", "stable", "description", "stable_states"]));
    for region in &diagram.regions {
        table.text(&region.label);
        table.named(&region.sample, &parameters);
        [region.equilibria, region.interior, region.stable].into_iter().for_each(|count| table.count(count));
        table.text(&region.description);
        table.text(&region.states.iter().filter(|state| state.stable).map(|state| present(&state.present, diagram.variables.len())).collect::<Vec<_>>().join("; "));
        table.end_row();
    }
    table.finish()
}

pub(super) fn equilibria(list: &Equilibria) -> Vec<u8> {
    let variables: Vec<String> = list.equilibria.first().map_or_else(Vec::new, |first| first.state.names().map(str::to_owned).collect());
    let invaders: Vec<String> = variables.iter().filter(|name| list.equilibria.iter().any(|found| found.invasion_rates.get(name).is_some())).cloned().collect();
    let width = list.equilibria.iter().filter_map(|found| Some(found.eigenvalues.as_ref()?.len())).max().unwrap_or(0);
    let columns = columns_around("equilibrium", &["label"], &variables, &["unstable", "type"]).into_iter().chain(complex_columns("eig", width));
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
    let mut table = Csv::new(columns_around("sweep", &[], &[std::slice::from_ref(&sweep.vary.name), &sweep.variables].concat(), &["lyapunov", "attractor"]));
    for sample in &sweep.samples {
        for k in 0..sample.peaks.iter().map(Vec::len).max().unwrap_or(0).max(1) {
            table.number(sample.parameter);
            (0..sweep.variables.len()).for_each(|variable| table.number(sample.peaks.get(variable).and_then(|peaks| peaks.get(k)).copied()));
            table.number(sample.lyapunov);
            table.text(sample.attractor.name());
            table.end_row();
        }
    }
    table.finish()
}
