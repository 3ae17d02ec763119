use std::io::IsTerminal;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

/// A count of matrices processed, on standard error. It appears only on a terminal, and only for long work.
pub(crate) struct Progress(Option<ProgressBar>);

impl Progress {
    pub(crate) fn new() -> Self {
        let style = ProgressStyle::with_template("{spinner} {human_pos} matrices processed, {elapsed}").ok();
        Self(
            style
                .filter(|_| std::io::stderr().is_terminal())
                .map(|style| ProgressBar::hidden().with_style(style)),
        )
    }

    /// A monitor for the library; it never interrupts.
    pub(crate) fn advance(&self, done: usize) -> bool {
        if let Some(bar) = &self.0 {
            if bar.is_hidden() && bar.elapsed() > Duration::from_millis(500) {
                bar.set_draw_target(indicatif::ProgressDrawTarget::stderr());
            }
            bar.inc(done as u64);
        }
        true
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(bar) = &self.0 {
            bar.finish_and_clear();
        }
    }
}
