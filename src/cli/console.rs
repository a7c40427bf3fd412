//! Tables go to standard output; progress, notes and warnings to standard error.
//! A closed pipe is not an error: the files are still written.

use crate::results::Event;
use crate::words::plain;
use indicatif::{ProgressBar, ProgressStyle};
use std::fmt::Display;
use std::io::{ErrorKind, IsTerminal, Write};
use std::sync::{Mutex, OnceLock, PoisonError};

/// Why standard output did not take a result, if it ever did not.
static LOST: OnceLock<String> = OnceLock::new();

/// The progress bar that is on the terminal.
static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);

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

    pub(super) fn tell(self, event: Event) {
        let mut bar = BAR.lock().unwrap_or_else(PoisonError::into_inner);
        if let Event::Progress { done: done @ 1.., total, .. } = event {
            bar.iter().for_each(|bar| bar.set_position(done as u64));
            return bar.take_if(|_| done >= total).iter().for_each(ProgressBar::finish_and_clear);
        }
        bar.take().iter().for_each(ProgressBar::finish_and_clear);
        match event {
            Event::Text(text) => self.result(text),
            Event::Note(text) => self.note(text),
            Event::Warning(text) => self.warn(text),
            Event::Progress { task, total, .. }
                if self.quiet || total == 0 || !std::io::stderr().is_terminal() =>
            {
                self.note(format!("{task}: {total} to run"))
            }
            Event::Progress { task, total, .. } => {
                let style = ProgressStyle::with_template("{msg} [{bar:30}] {pos}/{len}, {eta} left")
                    .expect("the template is valid");
                *bar = Some(
                    ProgressBar::new(total as u64).with_style(style.progress_chars("=> ")).with_message(task),
                );
            }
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

    /// What is being done.
    pub(super) fn note(self, text: impl Display) {
        if !self.quiet {
            let _ = writeln!(std::io::stderr(), "{}", plain(&text.to_string()));
        }
    }

    pub(super) fn warn(self, text: impl Display) {
        self.labelled("warning", "33", text);
    }

    pub(super) fn error(self, text: impl Display) {
        self.labelled("error", "31", text);
    }

    fn labelled(self, label: &str, colour: &str, text: impl Display) {
        let label = if self.colour { format!("\x1b[1;{colour}m{label}\x1b[0m") } else { label.into() };
        let _ = writeln!(std::io::stderr(), "{label}: {}", plain(&text.to_string()));
    }
}
