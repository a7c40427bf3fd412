//! `retro` and `sensitivity`: other runs of a production model, beside the base one.

use super::Run;
use crate::cli::failure::{Failure, Outcome};
use crate::engine::posterior::Draws;
use crate::engine::statistics::mean;
use crate::input::production::Case;
use crate::production::Production;
use crate::production::posterior::Posterior;
use crate::production::stock::{Index, Stock};
use crate::report::production::page::COMPARED;
use crate::report::production::status::{self, WHOLE};
use crate::report::{Cell, Output, Table, row};
use crate::words::{self, count, listed};
use serde_json::{Value as Json, json};

/// What is kept of one run.
pub(super) struct Compared {
    name: String,
    converged: bool,
    status_year: i32,
    /// In the order of [`MEANS`], [`MEDIANS`] and [`NUMBERS`].
    numbers: Vec<f64>,
    /// Each quantity's name, mean, standard deviation and median.
    quantities: Vec<Vec<Cell>>,
    yearly: Table,
    /// The bounds, caps and floors that its posterior reaches.
    warnings: Vec<String>,
}

/// The risks whose catches runs are compared by.
pub(super) const RISKS: [f64; 2] = [0.25, 0.5];
const MEANS: [&str; 8] = ["k", "r", "msy", "b_msy", "h_msy", "f_msy", "biomass", "harvest_rate"];
const MEDIANS: [&str; 2] = ["b_status", "h_status"];
/// `f_status` and `ssb_status` are the median ratios to the limits, under the names that every kind of model uses.
const NUMBERS: [&str; 9] = [
    "f_status",
    "ssb_status",
    "p_overfished",
    "p_overfishing",
    "catch_25",
    "catch_50",
    "dic",
    "max_rhat",
    "min_ess_bulk",
];

impl Compared {
    pub(super) fn new(name: &str, model: &Production, draws: &Draws, catches: Option<[f64; 2]>) -> Compared {
        let posterior = Posterior::new(model, draws);
        let yearly = status::yearly(&posterior);
        let chains = status::chains(&posterior, &yearly);
        let summary =
            |name: &str| chains.summaries().find(|(own, _)| *own == name).map(|(_, summary)| summary);
        let [overfished, _, overfishing] =
            status::probabilities(&posterior, &posterior.status(None, model.stock.status_year));
        let [at_25, at_50] = catches.unwrap_or([f64::NAN; 2]);
        let means = MEANS.map(|name| summary(name).map_or(f64::NAN, |summary| summary.mean));
        let medians = MEDIANS.map(|name| summary(name).map_or(f64::NAN, |summary| summary.quantiles[2]));
        let others = [
            medians[1],
            medians[0] / model.stock.overfished,
            overfished,
            overfishing,
            at_25,
            at_50,
            posterior.deviances()[1],
            chains.mixing.rhat.value,
            chains.mixing.bulk_ess.value,
        ];
        Compared {
            name: name.into(),
            converged: chains.mixing.have_converged(),
            status_year: model.stock.status_year,
            numbers: [&means[..], &medians, &others].concat(),
            quantities: chains
                .summaries()
                .map(|(own, summary)| row![name, own, summary.mean, summary.sd, summary.quantiles[2]])
                .collect(),
            warnings: chains.model_warnings.iter().cloned().chain(chains.against_bounds()).collect(),
            yearly,
        }
    }

    /// Adds `NAME.csv`, `NAME_posterior.csv` and `NAME_series.csv`, and gives the first.
    pub(super) fn add_files(runs: &[Compared], name: &str, output: &mut Output) -> Table {
        let rows = runs.iter().map(|run| {
            row![&run.name, run.status_year, run.converged]
                .into_iter()
                .chain(run.numbers.iter().map(|&x| x.into()))
                .collect()
        });
        let table = Table::of(
            ["run", "terminal_year", "converged"].into_iter().chain(MEANS).chain(MEDIANS).chain(NUMBERS),
            rows,
        );
        output.table(name, &table);
        output.table(
            &format!("{name}_posterior"),
            &Table::of(
                ["run", "name", "mean", "sd", "median"],
                runs.iter().flat_map(|run| run.quantities.clone()),
            ),
        );
        let years = runs.iter().flat_map(|run| {
            let whole = run.yearly.rows.iter().filter(|cells| cells[0] == WHOLE.into());
            whole.map(|cells| [row![&run.name], cells[1..].to_vec()].concat())
        });
        let columns = runs.iter().take(1).flat_map(|run| &run.yearly.columns[1..]).map(String::as_str);
        output.table(&format!("{name}_series"), &Table::of(std::iter::once("run").chain(columns), years));
        table
    }

    /// The posterior mean of a yearly quantity of the whole stock.
    fn mean_in(&self, name: &str, year: i32) -> f64 {
        let row = self.yearly.with("zone", WHOLE).find(|row| row.number("year") == f64::from(year));
        row.map_or(f64::NAN, |row| row.number(&format!("{name}_mean")))
    }
}

/// Adds each warning of the runs once, with the runs that have it, and requires that all converged.
pub(super) fn judge_runs(runs: &[Compared], warnings: &mut Vec<String>) -> Outcome {
    let mut seen = std::collections::HashSet::new();
    for warning in runs.iter().flat_map(|run| &run.warnings).filter(|&warning| seen.insert(warning)) {
        let names: Vec<_> =
            runs.iter().filter(|run| run.warnings.contains(warning)).map(|run| run.name.clone()).collect();
        warnings.push(format!("In {} ({}): {warning}", count(names.len(), "run"), listed(names.into_iter())));
    }
    let failed: Vec<String> = runs.iter().filter(|run| !run.converged).map(|run| run.name.clone()).collect();
    if failed.is_empty() {
        return Ok(());
    }
    warnings.push(format!("THE CHAINS DID NOT CONVERGE in these runs: {}.", listed(failed.into_iter())));
    Err(Failure::NotConverged("some runs did not converge; their results are written, and say so".into()))
}

/// A warning for each index that the fit to the status year has and some peels do not.
fn lost_indices(stock: &Stock, terminal_years: &[i32]) -> Vec<String> {
    let lost = |index: &Index| {
        let start = index.observations[0].year;
        let peels: Vec<i32> = terminal_years.iter().copied().filter(|&year| year < start).rev().collect();
        (start <= stock.status_year && !peels.is_empty()).then(|| format!(
            "The index {} starts in {start}, so a peel to {} has none of it, and Mohn's rho also measures that loss. Take fewer peels to keep it.",
            index.name,
            words::years(peels)
        ))
    };
    stock.indices.iter().filter_map(lost).collect()
}

impl Run {
    /// A run's own draws, unless its model is the base one.
    pub(super) fn draws_unless_base(&self, name: &str, case: &Case) -> Outcome<Option<Draws>> {
        (case.inputs != self.study.base.inputs)
            .then(|| self.sampler(case).draw(name, &case.model, None))
            .transpose()
    }

    fn publish(
        &self,
        step: &str,
        runs: &[Compared],
        mut output: Output,
        mut summary: Json,
        mut warnings: Vec<String>,
    ) -> Outcome {
        let table = Compared::add_files(runs, step, &mut output);
        let mixed = judge_runs(runs, &mut warnings);
        summary["warnings"] = json!(warnings);
        let headline = summary["headline"].as_str().unwrap_or_default().to_string();
        self.context.folder.write(step, &self.stamp(step), summary, output)?;
        self.context.console.result(format!("{headline}\n\n{}", table.only(&COMPARED).to_text()));
        warnings.into_iter().for_each(|warning| self.context.console.warn(warning));
        mixed
    }

    pub(super) fn sensitivity(&self, base_draws: &Draws) -> Outcome {
        if self.study.variants.is_empty() {
            return Err(self
                .study
                .document
                .place()
                .problem("there are no runs; give `runs`, `grid` or `leave_out` under `sensitivity`")
                .into());
        }
        let compare = |(name, case): (&str, &Case)| {
            let own = self.draws_unless_base(name, case)?;
            let draws = own.as_ref().unwrap_or(base_draws);
            let catches = case
                .plan
                .as_ref()
                .map(|plan| self.futures(&case.model, draws, plan).first_catches(plan, RISKS));
            Ok(Compared::new(name, &case.model, draws, catches))
        };
        let variants = self.study.variants.iter().map(|(variant, case)| (variant.name.as_str(), case));
        let runs: Vec<_> = std::iter::once(("base", &self.study.base))
            .chain(variants)
            .map(compare)
            .collect::<Outcome<_>>()?;
        let headline = "Status is the median and the rest are means; catch_25 and catch_50 are the first year's catches at those risks.";
        self.publish("sensitivity", &runs, Output::default(), json!({"headline": headline}), Vec::new())
    }

    /// Peels back from the status year. Data after that year, if any, go in a first peel of their own.
    pub(super) fn retro(&self, base_draws: &Draws) -> Outcome {
        let (base, stock) = (&self.study.base, &self.study.base.model.stock);
        let has_later_data = stock
            .indices
            .iter()
            .flat_map(|index| &index.observations)
            .any(|point| point.year > stock.status_year);
        let years: Vec<i32> = (i32::from(!has_later_data)..=self.study.peels as i32)
            .map(|peel| stock.status_year - peel)
            .collect();
        let mut runs = vec![Compared::new("base", &base.model, base_draws, None)];
        let mut warnings = lost_indices(stock, &years);
        for year in &years {
            let model = Production::new(stock.truncated(*year));
            let draws = self.sampler(base).draw(&format!("Data to {year}"), &model, None)?;
            runs.push(Compared::new(&year.to_string(), &model, &draws, None));
        }
        let first = usize::from(has_later_data);
        let (mut table, mut rho) =
            (Table::new(["quantity", "terminal_year", "against_status_year", "against_base"]), json!({}));
        for name in ["biomass", "harvest_rate"] {
            let terms = |reference: &Compared| -> Vec<f64> {
                runs[1..]
                    .iter()
                    .zip(&years)
                    .map(|(run, &year)| run.mean_in(name, year) / reference.mean_in(name, year) - 1.0)
                    .collect()
            };
            let (usual, against_base) = (terms(&runs[first]), terms(&runs[0]));
            (0..years.len()).for_each(|k| table.push(row![name, years[k], usual[k], against_base[k]]));
            let closed = years.iter().zip(&against_base).filter(|(_, term)| term.is_nan());
            let closed: Vec<i32> = closed.map(|(&year, _)| year).rev().collect();
            if !closed.is_empty() {
                warnings.push(format!(
                    "Nothing was caught in {}, so the harvest rate has no relative gap there. Those terms are NA, and Mohn's rho is of the others.",
                    words::years(closed)
                ));
            }
            let known =
                |terms: &[f64]| terms.iter().copied().filter(|term| !term.is_nan()).collect::<Vec<_>>();
            let sum = known(&against_base).into_iter().reduce(|sum, term| sum + term);
            rho[name] = json!({"mohn": mean(&known(&usual[first..])), "sum_against_base": sum});
        }
        let of =
            |name: &str, key: &str| rho[name][key].as_f64().map_or("NA".into(), |rho| format!("{rho:.3}"));
        let headline = format!(
            "Mohn's rho, the mean relative gap of a peel's last year from the fit to {}, is {} for biomass and {} for the harvest rate. Summed over all runs against the base fit, the gaps are {} and {}.",
            stock.status_year,
            of("biomass", "mohn"),
            of("harvest_rate", "mohn"),
            of("biomass", "sum_against_base"),
            of("harvest_rate", "sum_against_base")
        );
        let mut output = Output::default();
        output.table("retro_terms", &table);
        self.publish("retro", &runs, output, json!({"headline": headline, "rho": rho}), warnings)
    }
}
