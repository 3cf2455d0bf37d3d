//! Bad input, shown with its file, its line and a caret under the place.

use codespan_reporting::diagnostic::{Diagnostic, Label};
use codespan_reporting::files::SimpleFile;
use codespan_reporting::term::{Chars, Config, emit_into_string};
use std::ops::Range;

/// A line longer than this is named and not shown.
const LONGEST_LINE_SHOWN: usize = 2000;

/// A spec that cannot be run. Its `Display` shows the place and says what to change.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{rendered}")]
pub struct SpecError {
    message: String,
    line: Option<usize>,
    rendered: String,
}

impl SpecError {
    pub(crate) fn plain(message: impl Into<String>) -> Self {
        let message = message.into();
        Self { rendered: format!("error: {message}"), message, line: None }
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The line of the spec at fault, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.line
    }
}

#[derive(Debug)]
pub(crate) struct Source {
    pub name: String,
    pub text: String,
}

/// An error at some bytes of a source. An empty span at 0 means the source as a whole.
#[derive(Debug, Clone)]
pub(crate) struct Fault {
    message: String,
    span: Range<usize>,
    help: Option<String>,
}

impl Fault {
    pub fn new(message: impl Into<String>, span: Range<usize>) -> Self {
        Self { message: message.into(), span, help: None }
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        self.maybe_help(Some(help.into()))
    }

    pub fn maybe_help(self, help: Option<String>) -> Self {
        Self { help: help.or(self.help), ..self }
    }

    /// The error without a place, after the name of what it concerns.
    pub fn about(self, subject: &str) -> SpecError {
        let help = self.help.map_or_else(String::new, |help| format!("\n  = {help}"));
        SpecError { rendered: format!("error: {subject}: {}{help}", self.message), message: self.message, line: None }
    }

    pub fn in_source(self, source: &Source) -> SpecError {
        if self.span == (0..0) {
            return self.about(&source.name);
        }
        let text = &source.text;
        let span =
            text.floor_char_boundary(self.span.start)..text.ceil_char_boundary(self.span.end.max(self.span.start));
        let line = 1 + text[..span.start].matches('\n').count();
        let diagnostic = Diagnostic::error()
            .with_message(&self.message)
            .with_label(Label::primary((), span))
            .with_notes_iter(self.help.clone());
        let is_short = text.split('\n').nth(line - 1).is_none_or(|line| line.len() <= LONGEST_LINE_SHOWN);
        let config = Config { chars: Chars::ascii(), ..Config::default() };
        let rendered = is_short
            .then(|| emit_into_string(&config, &SimpleFile::new(&source.name, text), &diagnostic).ok())
            .flatten();
        let brief = self.about(&format!("{}:{line}", source.name));
        SpecError {
            line: Some(line),
            rendered: rendered.map_or(brief.rendered, |text| text.trim_end().to_owned()),
            message: brief.message,
        }
    }
}

/// A hint at the candidate that `name` was most likely meant to be.
pub(crate) fn did_you_mean<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let lowercase: String = name.to_lowercase().chars().take(100).collect();
    let scored = candidates
        .into_iter()
        .filter(|candidate| candidate.len() < 200)
        .map(|candidate| (strsim::osa_distance(&lowercase, &candidate.to_lowercase()), candidate));
    match scored.min()? {
        (0, candidate) => Some(format!("did you mean `{candidate}`? Names are case-sensitive")),
        (distance, candidate)
            if distance <= lowercase.chars().count().div_ceil(3) && distance < lowercase.chars().count() =>
        {
            Some(format!("did you mean `{candidate}`?"))
        }
        _ => None,
    }
}
