//! `profile` and `jitter` on a stock.

use super::Run;
use crate::cli::failure::Outcome;
use crate::cli::fitting::briefly;
use crate::cli::jitter::Jitter;
use crate::cli::profile::{Profiles, evenly, over_cell, range_about};
use crate::engine::profile::{Step, profile_point, walk_outward};
use crate::engine::statistics::Sorted;
use crate::engine::{Fit, WarmStart};
use crate::input::Change;
use crate::input::catch_at_age::Profile;

impl Run {
    pub(super) fn profile(&self, base: &Fit) -> Outcome {
        let settings = &self.assessment.diagnostics;
        let walks = self
            .context
            .each("Profiles", &settings.profiles, |profile| (profile.path.clone(), self.walk(profile, base)));
        let profiles = Profiles {
            walks,
            intervals: &settings.intervals,
            level: settings.level,
            stamp: self.stamp("profile"),
            fit_hash: &self.fit_hash,
        };
        profiles.publish(&self.context, &self.assessment.stock, base)
    }

    /// An estimated value is held at each point. Any other is changed by its path.
    fn walk(&self, profile: &Profile, base: &Fit) -> Vec<Step> {
        let stock = &self.assessment.stock;
        let range = profile.cell.map_or(profile.range.map(Option::unwrap_or_default), |cell| {
            range_about(stock, base, cell, profile.range)
        });
        let values = Sorted::new(profile.listed.clone().unwrap_or_else(|| evenly(range, profile.points)));
        if let Some(cell) = profile.cell {
            return over_cell(stock, base, cell, values.values());
        }
        let start = WarmStart::from_fit(&stock.parameters, base);
        walk_outward(values.values(), profile.value_in_file.unwrap_or(values.median()), |value, last| {
            let change = Change::number(&profile.path, value, &profile.place);
            let (changed, _) =
                self.assessment.stock_with(&[change]).map_err(|problems| problems.to_string())?;
            profile_point(&changed, &start, last.unwrap_or(&start.cells(&changed.parameters)), None)
                .map_err(briefly)
        })
    }

    pub(super) fn jitter(&self, base: &Fit) -> Outcome {
        let settings = self.assessment.diagnostics.jitter;
        let shown = &["f_msy", "msy", "f_status", "ssb_status"];
        let jitter = Jitter {
            runs: settings.runs,
            spread: settings.spread,
            shown,
            stamp: self.stamp("jitter"),
            fit_hash: &self.fit_hash,
        };
        jitter.run(&self.context, &self.assessment.stock, base)
    }
}
