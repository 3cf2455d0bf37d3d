//! The logical lines of an `.ode` file: continuations joined, comments dropped, arrays written out.

use super::formula::whole_number;
use crate::spec::Fault;
use std::ops::Range;

/// Of all the lines that arrays stand for.
const MAX_EXPANDED_SIZE: usize = 4 << 20;

#[derive(Debug, Clone)]
pub(super) struct Line {
    pub text: String,
    pub span: Range<usize>,
}

fn joined(source: &str) -> Vec<Line> {
    let (mut lines, mut offset, mut is_continued) = (Vec::<Line>::new(), 0, false);
    for raw in source.split('\n') {
        let content = raw.trim_start_matches('\u{feff}').trim();
        // Inside an integral, # is a convolution.
        let is_whole =
            content.to_lowercase().starts_with("#include") || content.contains('{') && !content.starts_with('#');
        let code = if is_whole { content } else { content.split('#').next().unwrap_or("").trim_end() };
        let (text, end) = (code.trim_end_matches('\\'), offset + raw.trim_end().len());
        match lines.last_mut().filter(|_| is_continued) {
            Some(line) => {
                line.text.push_str(text);
                line.span.end = end;
            }
            None if !code.is_empty() => lines.push(Line { text: text.to_owned(), span: offset..end }),
            None => {}
        }
        (offset, is_continued) = (offset + raw.len() + 1, code.ends_with('\\'));
    }
    lines
}

/// The bounds in the first `[a..b]`.
fn bounds(text: &str) -> Option<(i64, i64)> {
    let (first, last) = text.split('[').skip(1).find_map(|rest| rest.split_once(']')?.0.split_once(".."))?;
    Some((first.trim().parse().ok()?, last.trim().parse().ok()?))
}

/// The line with `[a..b]` and each `[formula in j]` replaced by a number.
fn indexed(line: &Line, j: i64) -> Result<Line, Fault> {
    let (mut text, mut rest) = (String::new(), line.text.as_str());
    while let Some((before, inside, after)) = rest
        .split_once('[')
        .and_then(|(before, rest)| rest.split_once(']').map(|(inside, after)| (before, inside, after)))
    {
        let value = if inside.contains("..") {
            Some(j)
        } else {
            whole_number(&inside.to_lowercase().replace('j', &format!("({j})")))
        };
        text.push_str(before);
        let is_in_name = text.ends_with(|c: char| c.is_alphanumeric() || c == '_');
        match value {
            Some(value @ 0..) => text.push_str(&value.to_string()),
            Some(value) if !is_in_name => text.push_str(&format!("({value})")),
            _ => {
                return Err(Fault::new(
                    format!("the index `[{inside}]` is not a whole number from 0 up when j = {j}"),
                    line.span.clone(),
                ));
            }
        }
        rest = after;
    }
    Ok(Line { text: text + rest, span: line.span.clone() })
}

/// The lines up to `done`.
pub(super) fn read(source: &str) -> Result<Vec<Line>, Fault> {
    let is_done = |line: &Line| {
        line.text.starts_with(['d', 'D'])
            && (!line.text.contains('=')
                || line.text.split_whitespace().next().is_some_and(|word| word.eq_ignore_ascii_case("done")))
    };
    let (mut lines, mut size) = (Vec::new(), 0);
    let mut pending = joined(source).into_iter().take_while(|line| !is_done(line));
    while let Some(line) = pending.next() {
        let Some((first, last)) = bounds(&line.text).filter(|_| !line.text.starts_with('"')) else {
            // A fixed index, as in x[100], also stands outside arrays.
            let is_indexed = !line.text.to_lowercase().contains("int[") && !line.text.contains("[j");
            lines.push(is_indexed.then(|| indexed(&line, 0).ok()).flatten().unwrap_or(line));
            continue;
        };
        // A block from %[a..b] to % is repeated as a whole.
        let block: Vec<Line> = if line.text.starts_with('%') {
            pending.by_ref().take_while(|line| !line.text.starts_with('%')).collect()
        } else {
            vec![line.clone()]
        };
        if first > last {
            return Err(Fault::new("this array's bounds are reversed", line.span));
        }
        for j in first..=last {
            size += 16 + block.iter().map(|line| line.text.len()).sum::<usize>();
            if size > MAX_EXPANDED_SIZE {
                return Err(Fault::new(
                    format!("written out, the arrays pass the limit of {} MB here", MAX_EXPANDED_SIZE >> 20),
                    line.span,
                ));
            }
            block.iter().try_for_each(|line| indexed(line, j).map(|line| lines.push(line)))?;
        }
    }
    Ok(lines)
}
