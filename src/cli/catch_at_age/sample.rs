//! `sample`: the posterior, explored from the base fit.

use super::Run;
use crate::catch_at_age::projection::Outlook;
use crate::cli::failure::Outcome;
use crate::cli::sampling::Sampler;
use crate::engine::Fit;
use crate::engine::posterior::Draws;
use rayon::prelude::*;

impl Run {
    pub(super) fn sample(&self, fit: &Fit) -> Outcome<Draws> {
        let (assessment, stamp) = (&self.assessment, self.stamp("sample"));
        let place = assessment.document.place();
        Sampler { context: &self.context, sampling: &assessment.sampling, stamp, place }
            .run_from(&assessment.stock, fit)
    }

    /// What projections need of each draw, in place of each trial's. None where a trial would be dropped.
    pub(super) fn posterior_outlooks(&self, fit: &Fit, most: usize) -> Outcome<Vec<Option<Outlook>>> {
        let draws = self.sample(fit)?.thinned(most);
        Ok((0..draws.len())
            .into_par_iter()
            .map(|draw| Outlook::of_draw(&self.assessment.stock, &draws.row(draw)))
            .collect())
    }
}
