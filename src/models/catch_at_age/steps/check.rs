//! `check`: says what was understood of a model that has no errors.

use crate::analysis::check_gradients;
use crate::engine;
use crate::models::catch_at_age::results::status::{self, limit_labels};
use crate::models::catch_at_age::{Assessment, Sample};
use crate::results::{Outcome, Output, Table, row};
use crate::words::{self, significant};

fn years(samples: &[Sample]) -> String {
    samples
        .first()
        .zip(samples.last())
        .map_or(String::new(), |(first, last)| format!("{}-{}", first.label, last.label))
}

impl Assessment {
    pub(super) fn understood(&self, gradients: bool) -> Outcome<Output> {
        let mut output = Output::default();
        let (stock, units) = (&self.stock, &self.stock.units);
        let objective =
            engine::objective_at_start(stock).map_err(|error| self.document.place().problem(error))?;
        let (estimated, free) = stock.parameters.counts();
        output.say(format!(
            "{}: no errors.\nYears {}, ages {}+{}; {} and {} {}.\nWeight at age in {}, biomass in {}, advice in {}. The limit is {}.",
            self.title(), stock.years, stock.ages, if stock.sexes() > 1 { " of each sex" } else { "" }, words::count(stock.fleets.len(), "fleet"), stock.indices.len(), if stock.indices.len() == 1 { "index" } else { "indices" },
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
        for own in &stock.at_age {
            let values =
                || own.log_observed.iter().filter(|log| !log.is_nan()).map(|&log| crate::ad::Real::exp(log));
            let years = [own.years[0], own.years[own.years.len() - 1]]
                .map(|year| stock.years.at(year).to_string())
                .join("-");
            let unit = format!(
                "ages {} to {}; {}",
                stock.ages.at(own.ages.start),
                stock.ages.at(own.ages.end - 1),
                own.unit.name
            );
            data.push(row![
                &own.path,
                years,
                values().count(),
                unit,
                values().reduce(f64::min),
                values().reduce(f64::max)
            ]);
        }
        for composition in &stock.compositions {
            let (own, bins) = (&composition.data, stock.bin_values(&composition.bins));
            let noun = composition.bins.noun();
            let [lowest, highest] =
                [f64::min, f64::max].map(|pick| own.sample_sizes.iter().copied().reduce(pick));
            let bins = format!("{noun} {} to {}; sample size", bins[0], bins[bins.len() - 1]);
            data.push(row![&own.path, years(&own.samples), own.samples.len(), bins, lowest, highest]);
        }
        output.say(data);
        output.say(self.accounts.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"));
        let effects = stock.parameters.iter().filter(|(own, _)| own.is_random && own.is_estimated());
        let effects: usize = effects.map(|(_, cells)| cells.len()).sum();
        let (phases, free) = (words::count(stock.parameters.phases().len(), "phase"), free - effects);
        let estimated = words::count(estimated - effects, "parameter");
        let effects = if effects > 0 {
            format!(" and {}", words::count(effects, "random effect"))
        } else {
            String::new()
        };
        output.say(format!(
            "{estimated} ({free} free of a zero sum){effects}, in {phases}. The objective starts at {}.",
            significant(objective, 6)
        ));
        status::biology(stock).into_iter().for_each(|note| output.say(note));
        output.warn(status::closure(stock));
        if gradients {
            check_gradients(stock, &mut output);
        }
        Ok(output)
    }
}
