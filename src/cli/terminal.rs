//! Printing, and the progress bar.

use crate::output::wording::Summary;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use std::io::{self, IsTerminal, Write};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

/// Shorter work would only make the bar flicker.
const SHOW_PROGRESS_AFTER: Duration = Duration::from_millis(500);

/// Control characters in a title or a name must not reach the terminal.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n' && c != '\t', " ")
}

/// Writes to standard output. A reader that has gone, such as `head`, is no error.
pub(super) fn print(text: &str) -> io::Result<()> {
    let mut output = io::stdout().lock();
    match output.write_all(printable(text).as_bytes()).and_then(|()| output.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome,
    }
}

/// Writes a line to standard error. If that fails, there is nowhere left to say so.
pub(super) fn warn(text: &str) {
    let _ = writeln!(io::stderr(), "{}", printable(text));
}

/// One line for each row, with the columns lined up and empty columns left out.
pub(super) fn aligned(rows: &[Vec<String>]) -> Vec<String> {
    // One long remark should not push every other row's next column away.
    const WIDEST_PADDED: usize = 64;
    let widths: Vec<Option<usize>> = (0..rows.first().map_or(0, Vec::len))
        .map(|column| {
            let lengths = rows.iter().map(|row| row[column].chars().count());
            lengths
                .clone()
                .any(|length| length > 0)
                .then(|| lengths.filter(|&length| length <= WIDEST_PADDED).max().unwrap_or(0))
        })
        .collect();
    let line = |row: &Vec<String>| {
        row.iter()
            .zip(&widths)
            .filter_map(|(cell, &width)| width.map(|width| format!("{cell:width$}  ")))
            .collect::<String>()
    };
    rows.iter().map(|row| line(row).trim_end().to_owned()).collect()
}

pub(super) fn section(name: &str, summary: &Summary) -> String {
    let lines = summary.tables.iter().flat_map(|(_, rows)| aligned(rows)).chain(summary.remarks.iter().cloned());
    lines.fold(format!("{name}: {}\n", summary.heading), |text, line| text + "  " + &line + "\n")
}

/// A bar on standard error that appears if the work is slow and that is a terminal.
pub(super) struct Progress {
    bar: ProgressBar,
    timer: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

impl Progress {
    pub fn start(analyses: usize, is_quiet: bool) -> Self {
        let bar = ProgressBar::with_draw_target(Some(analyses as u64), ProgressDrawTarget::hidden());
        let start_timer = || {
            let (bar, (done, waiting)) = (bar.clone(), mpsc::channel());
            let show = move || {
                if waiting.recv_timeout(SHOW_PROGRESS_AFTER) == Err(RecvTimeoutError::Timeout) {
                    bar.set_style(
                        ProgressStyle::with_template("{spinner} {bar:30} {pos}/{len} analyses  {elapsed}")
                            .unwrap_or_else(|_| ProgressStyle::default_bar()),
                    );
                    bar.set_draw_target(ProgressDrawTarget::stderr());
                    bar.enable_steady_tick(Duration::from_millis(100));
                }
            };
            Some((done, thread::Builder::new().spawn(show).ok()?))
        };
        let timer = (!is_quiet && io::stderr().is_terminal()).then(start_timer).flatten();
        Self { bar, timer }
    }

    pub fn advance(&self) {
        self.bar.inc(1);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((done, timer)) = self.timer.take() {
            drop(done);
            let _ = timer.join();
        }
        self.bar.finish_and_clear();
    }
}
