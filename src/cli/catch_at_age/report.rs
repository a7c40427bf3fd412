//! `report`: one page from all that the folder holds and that is not stale.

use super::{Run, STEPS};
use crate::cli::failure::Outcome;
use crate::engine::Fit;
use crate::report::catch_at_age::page;
use crate::report::results::Results;

impl Run {
    pub(super) fn report(&self, fit: &Fit) -> Outcome {
        let (folder, console) = (&self.context.folder, self.context.console);
        let results = Results::read(folder, &STEPS, &self.stale_steps()?)?;
        results.left_out.iter().for_each(|note| console.warn(note));
        let page = page::build(&self.assessment.title, &self.assessment.stock, fit, &results);
        self.context.write_page(&page, &self.stamp("fit"))
    }
}
