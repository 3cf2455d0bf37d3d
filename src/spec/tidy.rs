//! Turns what people type or paste into strict TOML, line for line. Strings and comments stay as they are.

/// The length of the string or comment at the start of `text`, if there is one.
fn verbatim_length(text: &str) -> Option<usize> {
    let line_end = || text.find('\n').unwrap_or(text.len());
    if text.starts_with('#') {
        return Some(line_end());
    }
    let quote = ["\"\"\"", "'''", "\"", "'"].into_iter().find(|quote| text.starts_with(quote))?;
    let mut characters = text.char_indices().skip(quote.len());
    while let Some((at, c)) = characters.next() {
        if text[at..].starts_with(quote) {
            return Some(at + quote.len());
        } else if c == '\n' && quote.len() == 1 {
            return Some(at);
        } else if c == '\\' && quote.starts_with('"') {
            characters.next();
        }
    }
    Some(text.len())
}

fn is_key_character(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

pub(super) fn tidy(text: &str) -> String {
    let (mut tidied, mut rest) = (String::with_capacity(text.len()), text);
    while let Some(c) = rest.chars().next() {
        let mut length = c.len_utf8();
        match c {
            _ if let Some(verbatim) = verbatim_length(rest) => {
                length = verbatim;
                tidied.push_str(&rest[..length]);
            }
            // A word processor's quotation marks.
            '“' | '”' | '„' | '‘' | '’' => {
                let closers =
                    if matches!(c, '‘' | '’') { ['‘', '’', '\'', '\n'] } else { ['“', '”', '"', '\n'] };
                let (inside, after) =
                    rest[length..].split_at(rest[length..].find(closers).unwrap_or(rest.len() - length));
                let closer = after.chars().next().filter(|&closer| closer != '\n');
                length += inside.len() + closer.map_or(0, char::len_utf8);
                tidied.extend(["\"", inside, if closer.is_some() { "\"" } else { "" }]);
            }
            _ if is_key_character(c) => {
                length = rest.find(|c| !is_key_character(c)).unwrap_or(rest.len());
                let (word, after) = rest.split_at(length);
                let quote = if !word.is_ascii() && after.trim_start().starts_with('=') { "\"" } else { "" };
                tidied.extend([quote, word, quote]);
            }
            '−' | '–' => tidied.push('-'),
            '∞' => tidied.push_str("inf"),
            '\u{feff}' | '\u{200b}' => {}
            _ if c.is_whitespace() && !c.is_ascii() => tidied.push(' '),
            _ => tidied.push(c),
        }
        rest = &rest[length..];
    }
    tidied
}
