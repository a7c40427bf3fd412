//! The steps of a production model.

pub(crate) mod comparison;
mod fit;
pub(crate) mod risk;
mod sample;

use super::assessment::Assessment;
use super::keys::ProductionFile;
use super::posterior::Posterior;
use super::results::{page, status};
use crate::analysis::{Entry, Given, Kind, Role, Step, check_gradients};
use crate::engine::{Distribution, Parameters};
use crate::results::{Event, Outcome, Output, Page, Saved, State};
use crate::words::{count, significant};

pub(crate) const KIND: Entry = Entry {
    file: ProductionFile::kind("production"),
    open: |document, problems| Some(Box::new(Assessment::new(document, problems)?)),
};

/// A prior as it was understood, whichever keys gave it.
fn described(prior: Distribution) -> String {
    let two = |family: &str, [first, second]: [&str; 2], a: f64, b: f64| {
        format!("{family}, {first} {} and {second} {}", significant(a, 4), significant(b, 4))
    };
    match prior {
        Distribution::Normal { mean, sd } => two("normal", ["mean", "SD"], mean, sd),
        Distribution::Lognormal { median, log_sd } => two("lognormal", ["median", "log SD"], median, log_sd),
        Distribution::Beta { alpha, beta } => two("beta", ["alpha", "beta"], alpha, beta),
        Distribution::Gamma { shape, rate } => two("gamma", ["shape", "rate"], shape, rate),
        Distribution::Uniform { lower, upper } => two("uniform", ["least", "most"], lower, upper),
    }
}

impl Kind for Assessment {
    fn steps(&self, given: Given) -> Vec<Step<'_>> {
        let (document, seed) = (&self.document, given.seed.to_string());
        let hash = |keys: &[&str], others: Vec<&str>| {
            document.hash(keys, &[vec![&*self.base.inputs, &seed], others].concat())
        };
        let scenarios = self.scenarios.iter().flat_map(|own| &own.all).map(|own| &*own.case.inputs).collect();
        let variants = self.variant_inputs.iter().map(String::as_str).collect();
        let sampled = vec![
            Step::new("sample", Role::Base, &hash(&[], Vec::new()), |host| self.sample(host)),
            Step::new("risk", Role::Advice, &hash(&["risk"], scenarios), |host| self.risk(host))
                .asked(document.has("risk")),
            Step::new("retro", Role::Diagnostic, &hash(&["retro"], Vec::new()), |host| self.retro(host))
                .asked(document.has("retro")),
            Step::new("sensitivity", Role::Diagnostic, &hash(&["risk", "sensitivity"], variants), |host| {
                self.sensitivity(host)
            })
            .asked(document.has("sensitivity")),
        ];
        sampled.into_iter().chain(self.likelihood_steps(given)).collect()
    }

    fn check(&self, gradients: bool) -> Outcome<Output> {
        let (model, mut output) = (&self.base.model, Output::default());
        let stock = &model.stock;
        let mut lines = vec![format!(
            "{}: a production model with {} unknowns.",
            self.title,
            model.parameters.counts().0
        )];
        lines.push(format!(
            "Biomass is in {} and catch in {}. Status is for {}.",
            stock.units.biomass, stock.units.catch, stock.status_year
        ));
        for zone in &stock.zones {
            let largest = zone.largest_catch() / stock.units.catch_in_biomass;
            lines.push(format!(
                "  {}: {} to {}, at most {} reported",
                zone.named("catch"),
                zone.first_year,
                zone.last_catch_year(),
                largest as f32
            ));
        }
        for (index, points) in stock.indices.iter().map(|index| (&index.name, &index.observations)) {
            lines.push(format!(
                "  index {index}: {}, {} to {}",
                count(points.len(), "observation"),
                points[0].year,
                points[points.len() - 1].year
            ));
        }
        lines.extend(
            model
                .parameters
                .iter()
                .filter_map(|(own, _)| Some(format!("  prior of {}: {}", own.name, described(own.prior?)))),
        );
        output.say(lines.join("\n"));
        output.say(self.accounts.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"));
        if gradients {
            check_gradients(model, &mut output);
        }
        Ok(output)
    }

    fn page(&self, _: &State, results: &Saved) -> Page {
        page::build(&self.title, Some(&self.base.model.stock), results)
    }

    fn parameters(&self) -> Option<&Parameters> {
        Some(&self.base.model.parameters)
    }

    fn recap(&self, base: &Output, is_asked: bool) -> Vec<Event> {
        if let Some(fit) = base.state.fit().filter(|fit| is_asked || !fit.verdict.converged) {
            return self.shown(fit);
        }
        let (Some(draws), None) = (base.state.draws(), &base.failure) else { return Vec::new() };
        let (model, stock) = (&self.base.model, &self.base.model.stock);
        let saved = base.tables().find(|(name, _)| *name == "status").map(|(_, yearly)| yearly.clone());
        let table = status::for_reading(
            &saved.unwrap_or_else(|| status::yearly(&Posterior::new(model, draws))),
            stock.status_year,
        );
        vec![Event::Text(format!(
            "{}; biomass and MSY are in {}\n\n{table}",
            self.title, stock.units.biomass
        ))]
    }
}
