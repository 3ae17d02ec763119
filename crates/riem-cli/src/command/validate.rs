//! From the command line to a valid stack.

use anyhow::Result;
use riem_stats::{Stack, Validation};

use crate::arguments::Common;
use crate::input::Input;
use crate::read::Wanted;

pub(super) type Monitor<'a> = &'a (dyn Fn(usize) -> bool + Sync);

impl Common {
    pub(super) fn load(&self) -> Result<Input> {
        Input::load(&self.files, &self.reading.request(Wanted::Stack, self.reading.var.as_deref()))
    }

    pub(super) fn validation<'a>(&self, monitor: Monitor<'a>) -> Validation<'a> {
        Validation::default()
            .monitor(monitor)
            .project(self.project)
            .shrink(self.shrink.unwrap_or(0.0))
            .skip_invalid(self.skip_invalid)
    }

    pub(super) fn validate<'a>(&self, input: &'a Input, monitor: Monitor<'a>) -> Result<Stack<'a>> {
        self.validation(monitor).apply_to(input.entries()).map_err(|error| input.blame(error))
    }
}
