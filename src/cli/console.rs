//! Tables go to standard output; progress, notes and warnings to standard error.
//! A closed pipe is not an error: the files are still written.

use crate::report::Table;
use crate::words::plain;
use indicatif::{ProgressBar, ProgressStyle};
use std::fmt::Display;
use std::io::{ErrorKind, IsTerminal, Write};
use std::sync::{Mutex, OnceLock, PoisonError};

/// Why standard output did not take a result, if it ever did not.
static LOST: OnceLock<String> = OnceLock::new();

#[derive(Clone, Copy)]
pub(crate) struct Console {
    quiet: bool,
    colour: bool,
}

impl Console {
    pub(super) fn new(quiet: bool) -> Console {
        let wanted = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        Console {
            quiet,
            colour: wanted
                && std::io::stderr().is_terminal()
                && std::env::var_os("TERM").is_some_and(|term| term != "dumb"),
        }
    }

    /// A paragraph of results.
    pub(super) fn result(self, text: impl Display) {
        let mut out = std::io::stdout().lock();
        let written = writeln!(out, "{}\n", plain(text.to_string().trim_end())).and_then(|()| out.flush());
        if let Some(error) = written.err().filter(|error| error.kind() != ErrorKind::BrokenPipe) {
            LOST.get_or_init(|| format!("cannot write to standard output: {error}"));
        }
    }

    /// Why some of the results that were printed did not arrive.
    pub(super) fn lost_output(self) -> Option<&'static String> {
        LOST.get()
    }

    pub(super) fn table(self, table: &Table) {
        self.result(table.to_text());
    }

    /// What is being done.
    pub(super) fn note(self, text: impl Display) {
        if !self.quiet {
            let _ = writeln!(std::io::stderr(), "{}", plain(&text.to_string()));
        }
    }

    pub(super) fn warn(self, text: impl Display) {
        self.labelled("warning", "33", text);
    }

    /// A warning that several parts of one run may have cause for.
    pub(super) fn warn_once(self, text: String) {
        static GIVEN: Mutex<Vec<String>> = Mutex::new(Vec::new());
        let mut given = GIVEN.lock().unwrap_or_else(PoisonError::into_inner);
        if !given.contains(&text) {
            self.warn(&text);
            given.push(text);
        }
    }

    pub(super) fn error(self, text: impl Display) {
        self.labelled("error", "31", text);
    }

    fn labelled(self, label: &str, colour: &str, text: impl Display) {
        let label = if self.colour { format!("\x1b[1;{colour}m{label}\x1b[0m") } else { label.into() };
        let _ = writeln!(std::io::stderr(), "{label}: {}", plain(&text.to_string()));
    }

    /// A bar on a terminal, and one line in a log.
    pub(super) fn progress(self, what: &str, count: usize) -> ProgressBar {
        if self.quiet || !std::io::stderr().is_terminal() {
            self.note(format!("{what}: {count} to run"));
            return ProgressBar::hidden();
        }
        let style = ProgressStyle::with_template("{msg} [{bar:30}] {pos}/{len}, {eta} left")
            .expect("the template is valid");
        let bar = ProgressBar::new(count as u64)
            .with_style(style.progress_chars("=> "))
            .with_message(what.to_string());
        bar.with_finish(indicatif::ProgressFinish::AndClear)
    }
}
