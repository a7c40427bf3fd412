//! `retro` and `sensitivity`: other runs of a production model, beside the base one.

use crate::analysis::comparison::{Run, gathered};
use crate::analysis::{Hindcast, Host, Subject, retro, sensitivity};
use crate::engine::{Draws, mean};
use crate::input::{Change, Problems};
use crate::models::production::Production;
use crate::models::production::assessment::{Assessment, Case};
use crate::models::production::posterior::Posterior;
use crate::models::production::results::page::COMPARED;
use crate::models::production::results::status::{self, WHOLE};
use crate::models::production::risk::{Futures, Plan, median};
use crate::models::production::stock::{Index, Stock};
use crate::models::production::unknowns::Method;
use crate::results::{Cell, Failure, Outcome, Output, Table, row};
use crate::words::{self, count, listed};
use serde_json::json;

/// What is kept of one run.
pub(crate) struct Compared {
    pub(super) name: String,
    pub(super) converged: bool,
    pub(super) status_year: i32,
    /// In the order of [`MEANS`], [`MEDIANS`] and [`NUMBERS`].
    pub(super) numbers: Vec<f64>,
    /// Each quantity's name, mean, standard deviation and median.
    pub(super) quantities: Vec<Vec<Cell>>,
    pub(super) yearly: Table,
    /// The bounds, caps and floors that its posterior reaches.
    pub(super) warnings: Vec<String>,
    pub(super) hindcasts: Vec<Hindcast>,
}

/// The risks whose catches runs are compared by.
pub(crate) const RISKS: [f64; 2] = [0.25, 0.5];
const MEANS: [&str; 8] = ["k", "r", "msy", "b_msy", "h_msy", "f_msy", "biomass", "harvest_rate"];
const MEDIANS: [&str; 2] = ["b_status", "h_status"];
/// `f_status` and `ssb_status` are the median ratios to the limits, under the names that every kind of model uses.
const NUMBERS: [&str; 10] = [
    "f_status",
    "ssb_status",
    "p_overfished",
    "p_overfishing",
    "catch_25",
    "catch_50",
    "dic",
    "max_rhat",
    "min_ess_bulk",
    "pella_tomlinson_r",
];

impl Compared {
    pub(super) fn new(model: &Production, draws: &Draws, catches: Option<[f64; 2]>) -> Compared {
        let posterior = Posterior::new(model, draws);
        let yearly = status::yearly(&posterior);
        let chains = status::chains(&posterior, draws, &yearly);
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
            mean(&posterior.growth.r),
        ];
        Compared {
            name: "base".into(),
            converged: chains.mixing.have_converged(),
            status_year: model.stock.status_year,
            numbers: [&means[..], &medians, &others].concat(),
            quantities: chains
                .summaries()
                .map(|(own, summary)| row![own, summary.mean, summary.sd, summary.quantiles[2]])
                .collect(),
            warnings: chains.model_warnings.iter().cloned().chain(chains.against_bounds()).collect(),
            yearly,
            hindcasts: Vec::new(),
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
            Table::of(
                ["run", "name", "mean", "sd", "median"],
                runs.iter().flat_map(|run| {
                    run.quantities.iter().map(|cells| [row![&run.name], cells.clone()].concat())
                }),
            ),
        );
        let years = runs.iter().flat_map(|run| {
            let whole = run.yearly.rows.iter().filter(|cells| cells[0] == WHOLE.into());
            whole.map(|cells| [row![&run.name], cells[1..].to_vec()].concat())
        });
        let columns = runs.iter().take(1).flat_map(|run| &run.yearly.columns[1..]).map(String::as_str);
        output.table(&format!("{name}_series"), Table::of(std::iter::once("run").chain(columns), years));
        table
    }

    /// A column of the whole stock's yearly status.
    fn status_in(&self, column: &str, year: i32) -> f64 {
        let row = self.yearly.with("zone", WHOLE).find(|row| row.number("year") == f64::from(year));
        row.map_or(f64::NAN, |row| row.number(column))
    }
}

/// Adds each warning of the runs once, with the runs that have it, and gives a failure unless all converged.
pub(super) fn judge_runs(runs: &[Compared], warnings: &mut Vec<String>) -> Option<Failure> {
    let each =
        runs.iter().flat_map(|run| run.warnings.iter().map(|warning| (run.name.clone(), warning.clone())));
    for (names, warning) in gathered(each) {
        warnings.push(format!("In {} ({}): {warning}", count(names.len(), "run"), listed(names.into_iter())));
    }
    let failed: Vec<String> = runs.iter().filter(|run| !run.converged).map(|run| run.name.clone()).collect();
    if failed.is_empty() {
        return None;
    }
    warnings.push(format!("THE CHAINS DID NOT CONVERGE in these runs: {}.", listed(failed.into_iter())));
    Some(Failure::NotConverged("some runs did not converge; their results are written, and say so".into()))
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

/// A peel's median of each index that the `whole` stock has in the year after it.
fn hindcasts(whole: &Stock, peel: &Posterior, year: i32) -> Vec<Hindcast> {
    let of = |(i, kept): (usize, &Index)| {
        let index = whole.indices.iter().find(|index| index.name == kept.name)?;
        let (point, naive) =
            (index.observations.iter().find(|point| point.year == year)?, kept.observations.last()?.value);
        let forecast = point.technology * median(peel.log_predicted(i, year).exp());
        Some(Hindcast { path: index.name.clone(), year, observed: point.value, forecast, naive })
    };
    peel.model.stock.indices.iter().enumerate().filter_map(of).collect()
}

impl Subject for Assessment {
    type Model = Case;
    type Base = Draws;
    type Estimates = Compared;

    fn estimate(&self, host: &dyn Host, case: &Case, base: &Draws) -> Result<Compared, String> {
        let own = self.draws_unless_base(host, None, case)?;
        let draws = own.as_ref().unwrap_or(base);
        let catches = case
            .plan
            .as_ref()
            .map(|plan| futures(&case.model, draws, plan, host.seed()).first_catches(plan, RISKS));
        let hindcasts = case
            .hindcast_year
            .map(|year| hindcasts(&self.base.model.stock, &Posterior::new(&case.model, draws), year));
        Ok(Compared {
            hindcasts: hindcasts.unwrap_or_default(),
            ..Compared::new(&case.model, draws, catches)
        })
    }

    fn change(&self, changes: &[Change]) -> Result<Case, Problems> {
        let mut problems = Problems::default();
        Case::changed(&self.document, changes, &mut problems).ok_or(problems)
    }

    fn truncate(&self, last_year: i32) -> Result<Case, String> {
        let whole = &self.base.model.stock;
        let stock =
            if self.hindcasts { whole.without_indices_after(last_year) } else { whole.truncated(last_year) };
        Ok(Case {
            model: Production::new(stock, Method::Sampling),
            sampling: self.base.sampling.clone(),
            plan: None,
            inputs: String::new(),
            tables: Vec::new(),
            hindcast_year: Some(last_year + 1).filter(|&year| self.hindcasts && year <= whole.status_year),
        })
    }
}

pub(super) fn futures(model: &Production, draws: &Draws, plan: &Plan, seed: u64) -> Futures {
    Futures::of(&Posterior::new(model, &draws.thinned(plan.most_draws)), plan, seed)
}

/// The base run, and then the others.
fn beside(host: &dyn Host, base: Compared, others: Vec<Run<Assessment>>) -> Outcome<Vec<Compared>> {
    let others = others.into_iter().map(|run| run.required(host).map(|(name, own)| Compared { name, ..own }));
    [Ok(base)].into_iter().chain(others).collect()
}

fn conclude(step: &str, runs: &[Compared], mut output: Output, mut warnings: Vec<String>) -> Outcome<Output> {
    let table = Compared::add_files(runs, step, &mut output);
    output.failure = judge_runs(runs, &mut warnings);
    output.say(format!(
        "{}\n\n{}",
        output.summary["headline"].as_str().unwrap_or_default(),
        table.only(&COMPARED)
    ));
    output.conclude(warnings)
}

impl Assessment {
    /// A run's own draws, unless its model is the base one.
    pub(super) fn draws_unless_base(
        &self,
        host: &dyn Host,
        task: Option<&str>,
        case: &Case,
    ) -> Result<Option<Draws>, String> {
        (case.inputs != self.base.inputs)
            .then(|| case.sampling.draw(host, task, &case.model, None))
            .transpose()
    }

    pub(super) fn sensitivity(&self, host: &dyn Host) -> Outcome<Output> {
        if self.variants.is_empty() {
            return Err(host
                .place()
                .problem("there are no runs; give `runs`, `grid` or `leave_out` under `sensitivity`")
                .into());
        }
        let draws = host.draws()?;
        let base = self.estimate(host, &self.base, &draws).map_err(Failure::Other)?;
        let runs = beside(host, base, sensitivity::runs(self, host, &draws, &self.variants, &[])?)?;
        let headline = "Status is the median and the rest are means; catch_25 and catch_50 are the first year's catches at those risks.";
        conclude(
            "sensitivity",
            &runs,
            Output { summary: json!({"headline": headline}), ..Output::default() },
            Vec::new(),
        )
    }

    /// Peels back from the status year. Data after that year, if any, go in a first peel of their own.
    pub(super) fn retro(&self, host: &dyn Host) -> Outcome<Output> {
        let (draws, stock) = (host.draws()?, &self.base.model.stock);
        let has_later_data = stock
            .indices
            .iter()
            .flat_map(|index| &index.observations)
            .any(|point| point.year > stock.status_year);
        let years: Vec<i32> =
            (i32::from(!has_later_data)..=self.peels as i32).map(|peel| stock.status_year - peel).collect();
        let runs = beside(
            host,
            Compared::new(&self.base.model, &draws, None),
            retro::peels(self, host, &draws, &years)?,
        )?;
        let mut warnings = lost_indices(stock, &years);
        let first = usize::from(has_later_data);
        let (mut table, mut rho) =
            (Table::new(["quantity", "terminal_year", "against_status_year", "against_base"]), json!({}));
        for name in ["biomass", "harvest_rate"] {
            let terms = |reference: &Compared, part: &str| -> Vec<f64> {
                let column = &format!("{name}_{part}");
                runs[1..]
                    .iter()
                    .zip(&years)
                    .map(|(run, &year)| {
                        retro::term(run.status_in(column, year), reference.status_in(column, year))
                    })
                    .collect()
            };
            let (usual, against_base) = (terms(&runs[first], "mean"), terms(&runs[0], "mean"));
            let of_medians = retro::mohn_rho(&terms(&runs[first], "median")[first..]);
            (0..years.len()).for_each(|k| table.push(row![name, years[k], usual[k], against_base[k]]));
            let closed = years.iter().zip(&against_base).filter(|(_, term)| term.is_nan());
            let closed: Vec<i32> = closed.map(|(&year, _)| year).rev().collect();
            if !closed.is_empty() {
                warnings.push(format!(
                    "Nothing was caught in {}, so the harvest rate has no relative gap there. Those terms are NA, and Mohn's rho is of the others.",
                    words::years(closed)
                ));
            }
            let sum =
                against_base.iter().copied().filter(|term| !term.is_nan()).reduce(|sum, term| sum + term);
            rho[name] = json!({"mohn": retro::mohn_rho(&usual[first..]), "sum_against_base": sum, "mohn_of_medians": of_medians});
        }
        let of =
            |name: &str, key: &str| rho[name][key].as_f64().map_or("NA".into(), |rho| format!("{rho:.3}"));
        let headline = format!(
            "Mohn's rho, the mean relative gap of a peel's last year from the fit to {}, is {} for biomass and {} for the harvest rate. Summed over all runs against the base fit, the gaps are {} and {}. Those are of posterior means; of medians, rho is {} and {}.",
            stock.status_year,
            of("biomass", "mohn"),
            of("harvest_rate", "mohn"),
            of("biomass", "sum_against_base"),
            of("harvest_rate", "sum_against_base"),
            of("biomass", "mohn_of_medians"),
            of("harvest_rate", "mohn_of_medians")
        );
        let mut output = Output::default();
        output.table("retro_terms", &table);
        output.summary = json!({"headline": headline, "rho": rho});
        let mut output = conclude("retro", &runs, output, warnings)?;
        match self.hindcasts {
            true => {
                let all = Vec::from_iter(runs.iter().rev().flat_map(|run| run.hindcasts.iter().cloned()));
                retro::add_hindcasts(
                    &mut output,
                    &all,
                    &Vec::from_iter(stock.indices.iter().map(|index| index.name.as_str())),
                );
            }
            false => {
                output.note("`retro.hindcast: true` would also forecast the indices, and give their MASE.")
            }
        }
        Ok(output)
    }
}
