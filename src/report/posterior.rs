//! What is reported of any model's chains: summaries, the verdict, the draws and their figures.

use super::fit::listed;
use super::page::{Page, Tone};
use super::plot::{Colour, Figure, Layer, Panel, Shape};
use super::results::Results;
use super::{Cell, Output, Table, row, significant};
use crate::ad::Array;
use crate::engine::posterior::Draws;
use crate::engine::posterior::convergence::{Summariser, Summary};
use crate::engine::statistics::{Sorted, mean, share};
use crate::engine::{Distribution, Parameters};
use rayon::prelude::*;
use serde_json::{Value as Json, json};

pub(crate) type Named = Vec<(String, Array<f64>)>;

const CONVERGED_UNDER: f64 = 1.05;
const WELL_MIXED_UNDER: f64 = 1.01;

pub(crate) struct Chains<'a> {
    parameters: &'a Parameters,
    pub draws: &'a Draws,
    /// The derived quantities, then the scalar unknowns.
    scalars: Named,
    summaries: Vec<Summary>,
    /// The largest R-hat and the least bulk ESS, of these and of every element of the vectors.
    worst_rhat: (String, f64),
    least_ess: (String, f64),
    /// Samples of priors that the model implies for its quantities.
    pub implied_priors: Named,
    /// What the model itself warns of.
    pub model_warnings: Vec<String>,
}

impl<'a> Chains<'a> {
    pub(crate) fn new(parameters: &'a Parameters, draws: &'a Draws, mut scalars: Named) -> Self {
        let mut elements = Vec::new();
        for (cell, sample) in
            draws.cells.iter().enumerate().filter(|&(cell, _)| parameters.owner(cell).0.is_estimated())
        {
            let name = parameters.cell_name(cell);
            if !parameters.owner(cell).0.labels.is_empty() {
                elements.push((name, sample));
            } else if scalars.iter().all(|(known, _)| *known != name) {
                scalars.push((name, sample.clone()));
            }
        }
        let summariser = Summariser::new(draws.chains, draws.len());
        let summaries: Vec<Summary> =
            scalars.par_iter().map(|(_, sample)| summariser.summary(sample)).collect();
        // An unknown that never moved has no R-hat, and has not converged.
        let mixing = |(name, sample): (String, &Array<f64>)| (name, summariser.mixing(sample));
        let mut all: Vec<(String, (f64, f64))> = elements.into_par_iter().map(mixing).collect();
        all.extend(
            scalars
                .iter()
                .zip(&summaries)
                .map(|((name, _), summary)| (name.clone(), (summary.rhat, summary.ess_bulk))),
        );
        all.retain(|(_, (rhat, ess))| !rhat.is_nan() && !ess.is_nan());
        let worst = all.iter().max_by(|a, b| a.1.0.total_cmp(&b.1.0));
        let least = all.iter().min_by(|a, b| a.1.1.total_cmp(&b.1.1));
        Chains {
            worst_rhat: worst
                .map_or(("every unknown".into(), f64::INFINITY), |(name, (rhat, _))| (name.clone(), *rhat)),
            least_ess: least.map_or(("every unknown".into(), 0.0), |(name, (_, ess))| (name.clone(), *ess)),
            implied_priors: Vec::new(),
            model_warnings: Vec::new(),
            parameters,
            draws,
            scalars,
            summaries,
        }
    }

    pub(crate) fn have_converged(&self) -> bool {
        self.worst_rhat.1 < CONVERGED_UNDER
    }

    pub(crate) fn worst(&self) -> (f64, f64) {
        (self.worst_rhat.1, self.least_ess.1)
    }

    pub(crate) fn summaries(&self) -> impl Iterator<Item = (&str, &Summary)> {
        self.scalars.iter().map(|(name, _)| name.as_str()).zip(&self.summaries)
    }

    fn divergences(&self) -> usize {
        self.draws.divergent.iter().filter(|&&divergent| divergent).count()
    }

    pub(crate) fn headline(&self) -> String {
        let ((slowest, rhat), (scarcest, ess)) = (&self.worst_rhat, &self.least_ess);
        format!(
            "{}: the largest R-hat is {rhat:.3} ({slowest}), and the least bulk ESS {ess:.0} ({scarcest}), in {} draws from {} chains, of which {} diverged.",
            if self.have_converged() { "The chains converged" } else { "THE CHAINS DID NOT CONVERGE" },
            self.draws.len(),
            self.draws.chains,
            self.divergences()
        )
    }

    /// Each scalar unknown that has a prior: the prior, its bounds, and the draws.
    fn priors(&self) -> impl Iterator<Item = (&str, Distribution, [f64; 2], &Array<f64>)> {
        let scalars = self
            .parameters
            .iter()
            .filter(|(parameter, _)| parameter.is_estimated() && parameter.labels.is_empty());
        scalars.filter_map(|(own, cells)| {
            Some((own.name.as_str(), own.prior?, [own.lower, own.upper], &self.draws.cells[cells.start]))
        })
    }

    pub(crate) fn warnings(&self) -> Vec<String> {
        let (mut warnings, count) = (self.model_warnings.clone(), self.draws.len());
        if (WELL_MIXED_UNDER..CONVERGED_UNDER).contains(&self.worst_rhat.1) {
            warnings.push(format!(
                "R-hat is above {WELL_MIXED_UNDER} for {}; take more draws.",
                self.worst_rhat.0
            ));
        }
        if self.least_ess.1 < 400.0 {
            warnings.push(format!("The bulk ESS is under 400 for {}; take more draws.", self.least_ess.0));
        }
        if self.divergences() > 0 {
            let percent = significant(100.0 * self.divergences() as f64 / count as f64, 2);
            warnings.push(format!("{percent}% of the draws diverged, so a part of the posterior may be missed. See whether the results hold with a higher target acceptance."));
        }
        if self.draws.deepest * 20 > count {
            warnings.push(format!(
                "{} draws stopped at the depth limit, which slows mixing.",
                self.draws.deepest
            ));
        }
        // A uniform prior pulls no way, wherever in it the posterior lies.
        let pulling = self.priors().filter(|(_, prior, ..)| !matches!(prior, Distribution::Uniform { .. }));
        let conflicts: Vec<String> = pulling
            .filter(|&(_, prior, bounds, sample)| {
                let some = sample.iter().step_by(count.div_ceil(2000));
                !(0.005..0.995)
                    .contains(&mean(&some.map(|&x| prior.cdf_within(x, bounds)).collect::<Vec<_>>()))
            })
            .map(|(name, ..)| name.into())
            .collect();
        if !conflicts.is_empty() {
            warnings.push(format!("The prior and the data conflict for {}: the posterior lies in the prior's outer 0.5%, so the prior shapes the result.", listed(conflicts.into_iter())));
        }
        warnings
    }

    pub(crate) fn summary(&self) -> Json {
        json!({
            "converged": self.have_converged(),
            "headline": self.headline(),
            "max_rhat": self.worst_rhat.1,
            "min_ess_bulk": self.least_ess.1,
            "chains": self.draws.chains,
            "draws": self.draws.len(),
            "divergences": self.divergences(),
            "gradients": self.draws.gradients,
            "warnings": self.warnings(),
        })
    }

    fn table(&self) -> Table {
        let columns = [
            "name",
            "mean",
            "sd",
            "q2.5",
            "q25",
            "median",
            "q75",
            "q97.5",
            "rhat",
            "ess_bulk",
            "ess_tail",
            "mcse_mean",
            "mcse_median",
        ];
        let row = |(name, s): (&str, &Summary)| {
            let numbers = [s.mean, s.sd]
                .into_iter()
                .chain(s.quantiles)
                .chain([s.rhat, s.ess_bulk, s.ess_tail])
                .chain(s.mcse);
            std::iter::once(name.into()).chain(numbers.map(Cell::from)).collect()
        };
        Table::of(columns, self.summaries().map(row))
    }

    pub(crate) fn for_reading(&self) -> Table {
        for_reading(&self.table())
    }

    /// In the layout of R's posterior package.
    fn draws_csv(&self, with_vectors: bool) -> String {
        let is_element = |&cell: &usize| with_vectors && !self.parameters.owner(cell).0.labels.is_empty();
        let elements = (0..self.draws.cells.len())
            .filter(is_element)
            .map(|cell| (self.parameters.cell_name(cell), &self.draws.cells[cell]));
        let (names, samples): (Vec<_>, Vec<_>) =
            self.scalars.iter().map(|(name, sample)| (name.clone(), sample)).chain(elements).unzip();
        let per_chain = self.draws.len() / self.draws.chains;
        let rows = (0..self.draws.len()).map(|draw| {
            let mut row = row![
                1 + draw / per_chain,
                1 + draw % per_chain,
                1 + draw,
                usize::from(self.draws.divergent[draw])
            ];
            row.extend(samples.iter().map(|sample| Cell::from(sample[draw])));
            row
        });
        Table::new(
            [".chain", ".iteration", ".draw", "divergent__"].map(String::from).into_iter().chain(names),
        )
        .csv_with(rows)
    }

    /// About 200 draws of each chain, for the first unknowns.
    fn traces(&self) -> Table {
        let per_chain = self.draws.len() / self.draws.chains;
        let unknowns = self
            .parameters
            .iter()
            .filter(|(parameter, _)| parameter.is_estimated() && parameter.labels.is_empty());
        let rows = unknowns.take(18).flat_map(|(parameter, cells)| {
            let shown = (0..self.draws.len()).step_by(per_chain.div_ceil(200));
            shown.map(move |draw| {
                row![
                    &parameter.name,
                    1 + draw / per_chain,
                    1 + draw % per_chain,
                    self.draws.cells[cells.start][draw]
                ]
            })
        });
        Table::of(["name", "chain", "iteration", "value"], rows)
    }

    /// The prior and posterior densities, in 40 bins around the posterior.
    fn densities(&self) -> Table {
        let mut table = Table::new(["name", "value", "prior", "posterior"]);
        let mut add =
            |name: &str, sample: &[f64], prior_under: &dyn Fn(f64) -> f64, [lowest, highest]: [f64; 2]| {
                let sorted = Sorted::new(sample.iter().copied());
                let (low, high) = (sorted.quantile(0.002), sorted.quantile(0.99));
                let (low, high) =
                    ((low - 0.3 * (high - low)).max(lowest), (high + 0.2 * (high - low)).min(highest));
                let (width, under) = ((high - low) / 40.0, |x: f64| {
                    sorted.values().partition_point(|&value| value < x) as f64 / sample.len() as f64
                });
                for from in (0..40).map(|bin| low + f64::from(bin) * width) {
                    let density = |under: &dyn Fn(f64) -> f64| (under(from + width) - under(from)) / width;
                    table.push(row![name, from + 0.5 * width, density(prior_under), density(&under)]);
                }
            };
        for (name, prior, bounds, sample) in self.priors() {
            add(name, sample, &|x| prior.cdf_within(x, bounds), bounds);
        }
        for (name, prior) in &self.implied_priors {
            if let Some((_, sample)) = self
                .scalars
                .iter()
                .find(|(own, sample)| own == name && sample.iter().any(|&x| x != sample[0]))
            {
                add(name, sample, &|x| share(prior.iter(), |&value| value < x), [0.0, f64::INFINITY]);
            }
        }
        table
    }

    fn correlations(&self) -> Table {
        let varying =
            || self.scalars.iter().zip(&self.summaries).filter(|(_, summary)| summary.rhat.is_finite());
        let scores: Vec<Array<f64>> =
            varying().map(|((_, sample), summary)| (sample - summary.mean) / summary.sd).collect();
        let names = || varying().map(|((name, _), _)| name.as_str());
        let row = |(name, own): (&str, &Array<f64>)| {
            let each =
                scores.iter().map(|other| Cell::from(crate::ad::dot([own, other]) / (own.len() - 1) as f64));
            std::iter::once(name.into()).chain(each).collect()
        };
        Table::of(std::iter::once("name").chain(names()), names().zip(&scores).map(row))
    }

    pub(crate) fn add_files(&self, output: &mut Output, with_vectors: bool) {
        output.table("posterior", &self.table());
        output.table("posterior_traces", &self.traces());
        output.table("posterior_densities", &self.densities());
        output.table("posterior_correlations", &self.correlations());
        output.file("draws.csv", self.draws_csv(with_vectors));
    }
}

fn for_reading(posterior: &Table) -> Table {
    let rows = posterior.iter().map(|row| {
        let mut cells = row![row.text("name")];
        cells.extend(
            ["mean", "sd", "q2.5", "median", "q97.5", "mcse_mean", "rhat"]
                .map(|column| Cell::from(row.number(column))),
        );
        cells.push(Some(row.number("ess_bulk")).filter(|ess| ess.is_finite()).map(|ess| ess as usize).into());
        cells
    });
    Table::of(["Quantity", "Mean", "SD", "2.5%", "Median", "97.5%", "MC error", "R-hat", "Bulk ESS"], rows)
}

pub(crate) fn add_verdict(page: &mut Page, results: &Results) {
    let tone = if results.value("sample", "converged") == true { Tone::Good } else { Tone::Bad };
    page.text(tone, results.text("sample", "headline"));
}

/// The summaries, priors over posteriors, and traces.
pub(crate) fn add_to_page(page: &mut Page, results: &Results) {
    let Some(posterior) = results.table("posterior") else { return };
    add_verdict(page, results);
    page.table(
        "The posterior, with the Monte Carlo (MC) error of each mean and the effective sample size (ESS).",
        &for_reading(posterior),
    );
    if let Some(densities) = results.table("posterior_densities") {
        let panel = |name: &str| {
            let points = |column: &'static str| {
                densities
                    .with("name", name)
                    .map(|row| (row.number("value"), row.number(column)))
                    .collect::<Vec<_>>()
            };
            let posterior = points("posterior");
            let width = posterior.get(1).map_or(0.0, |second| second.0 - posterior[0].0);
            Panel::new(
                name,
                "",
                "Density",
                [
                    Layer::bars(posterior, width, Colour::SKY).label("Posterior"),
                    Layer::line(points("prior"), Colour::BLACK).label("Prior"),
                ],
            )
        };
        let caption = "Priors over posteriors. Where the two are alike, the data said little.";
        page.figure(
            "priors",
            caption,
            Figure::grid(densities.distinct("name").into_iter().take(30).map(panel), 3),
        );
    }
    if let Some(traces) = results.table("posterior_traces") {
        let panel = |name: &str| {
            let chains = traces.distinct("chain").into_iter().take(8).enumerate().map(|(k, chain)| {
                let own = traces.with("name", name).filter(|row| row.text("chain") == chain);
                Layer::nth(
                    k,
                    Shape::Line(own.map(|row| (row.number("iteration"), row.number("value"))).collect()),
                )
                .opacity(0.55)
                .label(format!("Chain {chain}"))
            });
            Panel::new(name, "Draw", "", chains).floating()
        };
        let caption = "Traces, thinned for the plot. Chains that have mixed cover the same band.";
        page.figure("traces", caption, Figure::grid(traces.distinct("name").into_iter().map(panel), 3));
    }
}
