//! `check`: says what was understood of a model that has no errors.

use super::Run;
use crate::catch_at_age::axes::Sample;
use crate::catch_at_age::stock::Bins;
use crate::cli::failure::Outcome;
use crate::cli::fitting::check_gradients;
use crate::engine;
use crate::report::catch_at_age::status::{self, limit_labels};
use crate::report::{Table, row};
use crate::words::{self, significant};

fn years(samples: &[Sample]) -> String {
    samples
        .first()
        .zip(samples.last())
        .map_or(String::new(), |(first, last)| format!("{}-{}", first.label, last.label))
}

impl Run {
    pub(super) fn check(&self, gradients: bool) -> Outcome {
        let (assessment, console) = (&self.assessment, self.context.console);
        let (stock, units) = (&assessment.stock, &assessment.stock.units);
        let objective =
            engine::objective_at_start(stock).map_err(|error| assessment.document.place().problem(error))?;
        let (estimated, free) = stock.parameters.counts();
        console.result(format!(
            "{}: no errors.\nYears {}, ages {}+; {} and {} {}.\nWeight at age in {}, biomass in {}, advice in {}. The limit is {}.",
            assessment.title, stock.years, stock.ages, words::count(stock.fleets.len(), "fleet"), stock.indices.len(), if stock.indices.len() == 1 { "index" } else { "indices" },
            units.weight, units.biomass.name, units.landings.name, limit_labels(stock)[0],
        ));
        let mut data = Table::new(["Data", "Years", "Observations", "Unit or bins", "Lowest", "Highest"]);
        for series in stock.series() {
            let [lowest, highest] =
                [f64::min, f64::max].map(|pick| series.observed.iter().copied().reduce(pick));
            data.push(row![
                &series.path,
                years(&series.samples),
                series.samples.len(),
                &series.unit.name,
                lowest,
                highest
            ]);
        }
        for composition in &stock.compositions {
            let (own, bins) = (&composition.data, stock.bin_values(&composition.bins));
            let noun = if matches!(composition.bins, Bins::Ages { .. }) { "ages" } else { "lengths" };
            let [lowest, highest] =
                [f64::min, f64::max].map(|pick| own.sample_sizes.iter().copied().reduce(pick));
            let bins = format!("{noun} {} to {}; sample size", bins[0], bins[bins.len() - 1]);
            data.push(row![&own.path, years(&own.samples), own.samples.len(), bins, lowest, highest]);
        }
        console.table(&data);
        console.result(assessment.accounts.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"));
        let (phases, estimated) =
            (words::count(stock.parameters.phases().len(), "phase"), words::count(estimated, "parameter"));
        console.result(format!(
            "{estimated} ({free} free of a zero sum), in {phases}. The objective starts at {}.",
            significant(objective, 6)
        ));
        status::closure(stock).into_iter().for_each(|closure| console.warn(closure));
        if gradients { check_gradients(console, stock) } else { Ok(()) }
    }
}
