//! What is reported of any model's chains: summaries, the verdict, the draws and their figures.

use crate::ad::Array;
use crate::engine::posterior::convergence::{Summariser, Summary};
use crate::engine::posterior::mixing::{ENOUGH_ESS, Funnel, Mixing, WELL_MIXED_UNDER};
use crate::engine::posterior::priors::{self, NaturalRange};
use crate::engine::{Distribution, Draws, Parameters, Sorted, share};
use crate::results::{Cell, Colour, Figure, Layer, Output, Page, Panel, Saved, Shape, Table, Tone, row};
use crate::words::{count, listed, significant};
use rayon::prelude::*;
use serde_json::{Value as Json, json};

pub(crate) type Named = Vec<(String, Array<f64>)>;

pub(crate) struct Chains<'a> {
    parameters: &'a Parameters,
    pub draws: &'a Draws,
    /// The derived quantities, then the scalar unknowns.
    scalars: Named,
    summaries: Vec<Summary>,
    pub mixing: Mixing,
    pub natural_range: NaturalRange,
    /// Samples of priors that the model implies for its quantities.
    pub implied_priors: Named,
    /// What the model itself warns of.
    pub model_warnings: Vec<String>,
}

impl<'a> Chains<'a> {
    pub(crate) fn new(parameters: &'a Parameters, draws: &'a Draws, mut scalars: Named) -> Self {
        for (own, cells) in parameters.iter().filter(|(own, _)| own.is_estimated() && own.labels.is_empty()) {
            if scalars.iter().all(|(known, _)| *known != own.name) {
                scalars.push((own.name.clone(), draws.cells[cells.start].clone()));
            }
        }
        let summariser = Summariser::new(draws.chains, draws.len());
        let summaries: Vec<Summary> =
            scalars.par_iter().map(|(_, sample)| summariser.summary(sample)).collect();
        let named: Vec<_> = scalars.iter().map(|(name, _)| name.as_str()).zip(&summaries).collect();
        Chains {
            mixing: Mixing::new(parameters, draws, &summariser, &named),
            natural_range: priors::apparent_range,
            implied_priors: Vec::new(),
            model_warnings: Vec::new(),
            parameters,
            draws,
            scalars,
            summaries,
        }
    }

    pub(crate) fn summaries(&self) -> impl Iterator<Item = (&str, &Summary)> {
        self.scalars.iter().map(|(name, _)| name.as_str()).zip(&self.summaries)
    }

    fn divergences(&self) -> usize {
        self.draws.divergent.iter().filter(|&&divergent| divergent).count()
    }

    pub(crate) fn headline(&self) -> String {
        let Mixing { rhat, bulk_ess, split, .. } = &self.mixing;
        format!(
            "{}: the largest R-hat is {:.3} ({}), and the least bulk ESS {:.0} ({}), in {} draws from {}, of which {} diverged. A step was split in {}% of the iterations.",
            if self.mixing.have_converged() { "The chains converged" } else { "THE CHAINS DID NOT CONVERGE" },
            rhat.value,
            rhat.name,
            bulk_ess.value,
            bulk_ess.name,
            self.draws.len(),
            count(self.draws.chains, "chain"),
            self.divergences(),
            significant(100.0 * split, 2)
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

    /// A warning if any posterior lies against a bound.
    pub(crate) fn against_bounds(&self) -> Option<String> {
        let pressed = priors::against_bounds(self.parameters, self.draws, self.natural_range);
        let each = pressed.iter().map(|own| {
            format!("{} ({} bound {})", own.name, if own.is_upper { "upper" } else { "lower" }, own.bound)
        });
        (!pressed.is_empty()).then(|| format!(
            "The posterior lies against a bound of its prior for {}, so the bound shapes the result. Widen the prior or its `bounds`, or check the units of the data.",
            listed(each)
        ))
    }

    pub(crate) fn warnings(&self) -> Vec<String> {
        let (mut warnings, mixing) = (self.model_warnings.clone(), &self.mixing);
        warnings.extend(self.against_bounds());
        if mixing.have_converged() && mixing.rhat.value >= WELL_MIXED_UNDER {
            warnings.push(format!(
                "R-hat is above {WELL_MIXED_UNDER} for {}; take more draws.",
                mixing.rhat.name
            ));
        }
        if mixing.bulk_ess.value < ENOUGH_ESS {
            warnings.push(format!(
                "The bulk ESS is under {ENOUGH_ESS} for {}; take more draws.",
                mixing.bulk_ess.name
            ));
        }
        for Funnel { name, is_upper, split } in &mixing.funnels {
            warnings.push(format!(
                "The posterior narrows to a funnel at {} values of {name}: steps were split in {:.0}% of the draws there, and the chains may have missed its neck, whatever R-hat says. Take many more draws, give it a prior that keeps it from the neck, or write the effects that it scales as standard normals times their spread.",
                if *is_upper { "high" } else { "low" },
                100.0 * split
            ));
        }
        if self.divergences() > 0 {
            let percent = significant(100.0 * mixing.divergent, 2);
            warnings.push(format!("{percent}% of the draws diverged, so a part of the posterior may be missed. See whether the results hold with a higher target acceptance."));
        }
        if self.draws.deepest * 20 > self.draws.len() {
            warnings.push(format!(
                "{} draws stopped at the depth limit, which slows mixing.",
                self.draws.deepest
            ));
        }
        let conflicts = priors::conflicts(self.parameters, self.draws);
        if !conflicts.is_empty() {
            warnings.push(format!("The prior and the data conflict for {}: the posterior lies in the prior's outer 0.5%, so the prior shapes the result. Check the prior and the units, and try a wider prior.", listed(conflicts.into_iter())));
        }
        warnings
    }

    pub(crate) fn summary(&self) -> Json {
        json!({
            "converged": self.mixing.have_converged(),
            "headline": self.headline(),
            "max_rhat": self.mixing.rhat.value,
            "min_ess_bulk": self.mixing.bulk_ess.value,
            "min_ess_tail": self.mixing.tail_ess.value,
            "min_bfmi": self.mixing.bfmi,
            "split_share": self.mixing.split,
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
        output.table("posterior", self.table());
        output.table("posterior_traces", self.traces());
        output.table("posterior_densities", self.densities());
        output.table("posterior_correlations", self.correlations());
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

pub(crate) fn add_verdict(page: &mut Page, results: &Saved) {
    let tone = if results.value("sample", "converged") == true { Tone::Good } else { Tone::Bad };
    page.text(tone, results.text("sample", "headline"));
}

/// The summaries, priors over posteriors, and traces.
pub(crate) fn add_to_page(page: &mut Page, results: &Saved) {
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
