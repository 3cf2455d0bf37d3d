//! Typed access to a TOML document, keeping every position.

use super::error::{Fault, did_you_mean};
use crate::expr::canonical_name;
use std::ops::Range;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// What is probably meant by a line that TOML rejects.
fn syntax_hint(line: &str, message: &str) -> Option<&'static str> {
    if line.starts_with("```") {
        return Some("this is a Markdown fence; remove it, and the one that closes it");
    }
    let (key, value) = line.split('#').next()?.split_once('=')?;
    let (key, value) = (key.trim(), value.trim());
    let has_decimal_comma = value
        .as_bytes()
        .windows(3)
        .any(|three| three[0].is_ascii_digit() && three[1] == b',' && three[2].is_ascii_digit());
    let has_bare_point = value
        .split(|c: char| !c.is_ascii_digit() && c != '.')
        .any(|number| number.len() > 1 && (number.starts_with('.') || number.ends_with('.')));
    Some(match () {
        () if message.contains("duplicate") => "each name can be used only once",
        () if key.ends_with('\'') || key.ends_with("/dt") => "the key is just the variable's name, as in `x = \"r*x\"`",
        () if key.contains('(') && !key.starts_with('"') => {
            "a function's head needs quotes, as in `\"f(u)\" = \"u^2\"`"
        }
        () if value.starts_with(['"', '\'']) => return None,
        () if has_decimal_comma && !value.starts_with('[') => {
            "this looks like a decimal comma; write decimals with a point, as in 0.5"
        }
        () if ["true", "false", "inf"].contains(&value.to_lowercase().as_str()) => "write it in lower case",
        () if has_bare_point => "a number needs a digit on both sides of its point, as in 0.5",
        () if value.contains(';') => "separate the entries with commas",
        () if !value.starts_with(['[', '{']) && !value.is_empty() => "an expression needs quotes, as in `b = \"8/3\"`",
        () => return None,
    })
}

pub(super) fn parse(source: &str) -> Result<Spanned<DeTable<'_>>, Fault> {
    DeTable::parse(source).map_err(|error| {
        let span = error.span().map_or(0..1, |span| span.start..span.end.max(span.start + 1));
        let start = source.floor_char_boundary(span.start);
        let line = source[source[..start].rfind('\n').map_or(0, |at| at + 1)..].lines().next().unwrap_or("");
        Fault::new(error.message(), span).maybe_help(syntax_hint(line, error.message()).map(str::to_owned))
    })
}

/// A string's content, and where it stands in the source.
#[derive(Debug, Clone)]
pub(super) struct Text {
    pub content: String,
    pub span: Range<usize>,
    /// False if escapes shift the content against the source.
    is_verbatim: bool,
}

impl Text {
    pub fn whole(content: &str) -> Self {
        Self { content: content.to_owned(), span: 0..content.len(), is_verbatim: true }
    }

    fn within(content: &str, span: Range<usize>, source: &str) -> Self {
        match source.get(span.clone()).and_then(|raw| raw.find(content)).filter(|_| !content.is_empty()) {
            Some(offset) => Self {
                content: content.to_owned(),
                span: span.start + offset..span.start + offset + content.len(),
                is_verbatim: true,
            },
            None => Self { content: content.to_owned(), span, is_verbatim: false },
        }
    }

    /// The place in the source of some bytes of the content.
    pub fn locate(&self, part: &Range<usize>) -> Range<usize> {
        if self.is_verbatim { self.span.start + part.start..self.span.start + part.end } else { self.span.clone() }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Value<'a> {
    value: &'a Spanned<DeValue<'a>>,
    source: &'a str,
}

impl<'a> Value<'a> {
    pub fn span(self) -> Range<usize> {
        self.value.span()
    }

    pub fn raw(self) -> &'a str {
        self.source.get(self.span()).unwrap_or("")
    }

    pub fn expected(self, what: &str) -> Fault {
        let found = self.value.get_ref().type_str();
        Fault::new(
            format!("expected {what}, found {} {found}", if found.starts_with(['a', 'i']) { "an" } else { "a" }),
            self.span(),
        )
    }

    pub fn string(self) -> Result<Text, Fault> {
        let content = self.value.get_ref().as_str().ok_or_else(|| self.expected("text in quotes"))?;
        Ok(Text::within(content, self.span(), self.source))
    }

    /// A number or a string, as the text of an expression.
    pub fn formula(self) -> Result<Text, Fault> {
        match self.value.get_ref() {
            DeValue::Integer(integer) if integer.radix() == 10 => {
                Ok(Text::within(integer.as_str(), self.span(), self.source))
            }
            DeValue::Float(float) => Ok(Text::within(float.as_str(), self.span(), self.source)),
            _ => self.string().map_err(|_| self.expected("a number or an expression in quotes")),
        }
    }

    pub fn flag(self) -> Result<bool, Fault> {
        self.value.get_ref().as_bool().ok_or_else(|| self.expected("true or false"))
    }

    pub fn list(self) -> Option<Vec<Self>> {
        Some(self.value.get_ref().as_array()?.iter().map(|value| Self { value, source: self.source }).collect())
    }

    /// The entries of an array, or a lone value as one entry.
    pub fn one_or_more(self) -> Vec<Self> {
        self.list().unwrap_or_else(|| vec![self])
    }

    pub fn table(self) -> Result<Table<'a>, Fault> {
        let table = self.value.get_ref().as_table().ok_or_else(|| self.expected("a table such as { name = value }"))?;
        Ok(Table { table, span: self.span(), source: self.source })
    }
}

pub(super) struct Table<'a> {
    table: &'a DeTable<'a>,
    pub span: Range<usize>,
    source: &'a str,
}

impl<'a> Table<'a> {
    pub fn root(document: &'a Spanned<DeTable<'a>>, source: &'a str) -> Self {
        Self { table: document.get_ref(), span: 0..0, source }
    }

    /// Keys and values in the order of the source.
    pub fn entries(&self) -> Vec<(Text, Value<'a>)> {
        let key = |key: &Spanned<toml::de::DeString>| {
            Text::within(&canonical_name(key.get_ref().trim()), key.span(), self.source)
        };
        let mut entries: Vec<_> =
            self.table.iter().map(|(name, value)| (key(name), Value { value, source: self.source })).collect();
        entries.sort_by_key(|(key, _)| key.span.start);
        entries
    }

    pub fn get(&self, key: &str) -> Option<Value<'a>> {
        self.table.get(key).map(|value| Value { value, source: self.source })
    }

    /// Reads an optional key.
    pub fn read<T>(&self, key: &str, read: impl FnOnce(Value<'a>) -> Result<T, Fault>) -> Result<Option<T>, Fault> {
        self.get(key).map(read).transpose()
    }

    pub fn require(&self, key: &str, example: &str) -> Result<Value<'a>, Fault> {
        self.get(key)
            .ok_or_else(|| Fault::new(format!("`{key}` is missing"), self.span.clone()).help(format!("add {example}")))
    }

    /// The entries of an optional table under `key`.
    pub fn section(&self, key: &str) -> Result<Vec<(Text, Value<'a>)>, Fault> {
        Ok(self.read(key, Value::table)?.map_or_else(Vec::new, |table| table.entries()))
    }

    pub fn allow_only(&self, keys: &[&str]) -> Result<(), Fault> {
        match self.table.keys().find(|key| !keys.contains(&key.get_ref().as_ref())) {
            None => Ok(()),
            Some(key) => Err(Fault::new(format!("unknown key `{}`", key.get_ref()), key.span())
                .help(format!("the keys here are {}", keys.join(", ")))
                .maybe_help(did_you_mean(key.get_ref(), keys.iter().copied()))),
        }
    }
}
