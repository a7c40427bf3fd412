//! The bootstrap's tables: every trial, the spread of each quantity, and what was dropped.

use super::trial::{IMPOSSIBLE_DRAW, INITIAL_COLLAPSE, KEPT, OUT_OF_RANGE};
use super::{Design, Trial};
use crate::engine::statistics::{proportion_error, standard_deviation};
use crate::engine::{Sorted, mean, share};
use crate::results::{Cell, Output, Table, row};
use crate::words::{self, significant};
use serde_json::json;
use std::collections::BTreeMap;

const QUANTILES: [f64; 5] = [0.05, 0.25, 0.5, 0.75, 0.95];

/// The tables and the summary of a whole bootstrap.
pub(crate) fn output(design: &Design, trials: &[Trial]) -> Output {
    Tables { design, trials }.output()
}

struct Tables<'a> {
    design: &'a Design,
    trials: &'a [Trial],
}

impl<'a> Tables<'a> {
    fn kept(&self) -> impl Iterator<Item = &'a Trial> + Clone + use<'a> {
        self.trials.iter().filter(|trial| trial.best.status == KEPT)
    }

    fn values(&self, name: &str) -> Vec<f64> {
        let column = self.design.columns.iter().position(|column| column == name);
        self.kept().map(|trial| column.map_or(f64::NAN, |column| trial.best.quantities[column])).collect()
    }

    fn reasons(&self) -> BTreeMap<&'a str, usize> {
        let mut counts = BTreeMap::new();
        self.trials
            .iter()
            .filter(|trial| trial.best.status != KEPT)
            .for_each(|trial| *counts.entry(trial.best.status.as_str()).or_default() += 1);
        counts
    }

    fn improved(&self) -> usize {
        self.trials.iter().filter(|trial| trial.first.is_some()).count()
    }

    fn output(&self) -> Output {
        let mut output = Output::default();
        output.table("trials", self.every_trial());
        output.table("mcb_summary", self.summary());
        output.table("mcb_settling", self.settling());
        output.table("mcb_dropped", self.dropped_draws());
        output.summary = json!({
            "trials": self.trials.len(),
            "kept": self.kept().count(),
            "dropped": self.reasons(),
            "kept_on_bounds": bounds_reached(self.kept()),
            "starts": self.design.starts,
            "improved_by_another_start": self.improved(),
            "median_gradient_evaluations": Sorted::new(self.trials.iter().map(|trial| trial.gradients as f64)).median(),
            "headline": self.headline(),
            "warnings": self.warnings(),
        });
        output.say(self.headline());
        for_reading(&self.summary(), &self.design.limit_labels).iter().for_each(|table| output.say(table));
        output.warn(self.warnings());
        if self.drops_many() && !self.design.draws.is_empty() {
            output.say(format!(
                "How the dropped trials' draws differ from the kept ones:\n{}",
                self.dropped_draws()
            ));
        }
        output
    }

    fn every_trial(&self) -> Table {
        let own = ["trial", "status", "objective", "max_gradient"]
            .map(String::from)
            .into_iter()
            .chain(self.design.columns.iter().cloned());
        let more = ["on_a_bound", "gradient_evaluations", "first_start_objective", "bounds_reached"]
            .map(String::from);
        let columns = own.chain(more).chain(self.design.draws.iter().map(|path| format!("draw.{path}")));
        let rows = self.trials.iter().map(|trial| {
            let best = &trial.best;
            let mut cells = row![trial.number, &best.status, best.objective, best.max_gradient];
            cells.extend(best.quantities.iter().copied().map(Cell::from));
            cells.extend(row![
                best.on_a_bound,
                trial.gradients,
                trial.first.as_ref().unwrap_or(best).objective,
                best.bounds_reached.join("; ")
            ]);
            cells.extend(trial.draws.iter().copied().map(Cell::from));
            cells
        });
        Table::of(columns, rows)
    }

    /// Quantiles and probabilities over the kept trials, with their Monte Carlo standard errors.
    fn summary(&self) -> Table {
        let mut table = Table::new(["quantity", "statistic", "value", "mc_se"]);
        let count = self.kept().count() as f64;
        for name in self.design.columns.iter().filter(|name| !name.ends_with("_at_range_end")) {
            let sorted = Sorted::new(self.values(name));
            QUANTILES.iter().for_each(|&p| {
                table.push(row![name, format!("q{p}"), sorted.quantile(p), sorted.quantile_error(p, count)])
            });
        }
        let status: Vec<(f64, f64)> =
            self.values("f_status").into_iter().zip(self.values("ssb_status")).collect();
        let probabilities = [
            ("overfishing", share(&status, |(f, _)| *f > 1.0)),
            ("overfished", share(&status, |(_, ssb)| *ssb < 1.0)),
            ("overfished_and_overfishing", share(&status, |(f, ssb)| *f > 1.0 && *ssb < 1.0)),
        ];
        probabilities
            .into_iter()
            .for_each(|(name, p)| table.push(row![name, "probability", p, proportion_error(p, count)]));
        table
    }

    /// The summary from the first so many trials, doubling up to all of them.
    fn settling(&self) -> Table {
        let mut table = Table::new(["trials", "quantity", "statistic", "value", "mc_se"]);
        let all = self.trials.len();
        for count in
            (0..7).rev().map(|halvings| all >> halvings).filter(|&count| count >= 10.min(all) && count > 0)
        {
            let first = Tables { trials: &self.trials[..count], ..*self };
            first.summary().rows.into_iter().for_each(|cells| table.push([row![count], cells].concat()));
        }
        table
    }

    /// For each drawn value and each reason for dropping: its mean among the kept and the dropped
    /// trials, and their difference in standard deviations of the draw.
    fn dropped_draws(&self) -> Table {
        let mut table =
            Table::new(["draw", "reason", "trials", "mean_kept", "mean_dropped", "difference_in_sd"]);
        for (k, path) in self.design.draws.iter().enumerate() {
            let draws = |status: Option<&str>| -> Vec<f64> {
                self.trials
                    .iter()
                    .filter(|trial| status.is_none_or(|status| trial.best.status == status))
                    .map(|trial| trial.draws[k])
                    .collect()
            };
            let (kept, sd) = (mean(&draws(Some(KEPT))), standard_deviation(&draws(None)));
            for (reason, count) in self.reasons() {
                let dropped = mean(&draws(Some(reason)));
                table.push(row![path, reason, count, kept, dropped, (dropped - kept) / sd]);
            }
        }
        table
    }

    fn headline(&self) -> String {
        let reasons: Vec<String> =
            self.reasons().iter().map(|(reason, count)| format!("{count} {reason}")).collect();
        let dropped =
            if reasons.is_empty() { String::new() } else { format!("; dropped: {}", reasons.join(", ")) };
        let starts = match self.design.starts {
            1 => String::new(),
            starts => {
                format!(
                    " Of {starts} starts, a later one beat the first in {}.",
                    words::count(self.improved(), "trial")
                )
            }
        };
        format!(
            "The bootstrap kept {} of {}{dropped}.{starts}",
            self.kept().count(),
            words::count(self.trials.len(), "trial")
        )
    }

    fn drops_many(&self) -> bool {
        10 * (self.trials.len() - self.kept().count()) > self.trials.len()
    }

    /// Names the bounds that kept trials ended on.
    fn on_bounds(&self) -> Option<String> {
        let (on_any, kept) = (self.kept().filter(|trial| trial.best.on_a_bound).count(), self.kept().count());
        let reached = bounds_reached(self.kept());
        // Trials of the first revision do not say which bound they are on.
        let named = if reached.is_empty() { String::new() } else { format!(": {}", counted(reached)) };
        (on_any > 0).then(|| {
            format!(
                "Estimates are on a bound in {on_any} of {}{named}. There the bound sets them, not the data. If it is not \
                 meant to, widen it or give a prior; `mcb.drop_on_bound` drops such trials.",
                words::count(kept, "kept trial")
            )
        })
    }

    /// Names the kept trials whose stock is of another order of size than most.
    fn outliers(&self) -> Option<String> {
        const FAR: f64 = 10.0;
        let msy = self.values("msy");
        let sorted = Sorted::new(msy.iter().copied());
        let far: Vec<&Trial> = self
            .kept()
            .zip(&msy)
            .filter(|(_, msy)| **msy > FAR * sorted.median())
            .map(|(trial, _)| trial)
            .collect();
        let reached = bounds_reached(far.iter().copied());
        let bounds = if reached.is_empty() {
            String::new()
        } else {
            format!(" Of those, on a bound: {}.", counted(reached))
        };
        far.first().map(|first| {
            format!(
                "MSY is over {FAR} times the median in {}, and up to {:.0} times: their data do not fix the stock's size.{bounds} \
                 Look at one with `fit --trial {}`; `mcb.drop` can drop them.",
                words::count(far.len(), "kept trial"),
                sorted.quantile(1.0) / sorted.median(),
                first.number
            )
        })
    }

    fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.drops_many() {
            let percent = significant(100.0 * share(self.trials, |trial| trial.best.status != KEPT), 2);
            warnings.push(format!("More than a tenth of the trials were dropped ({percent}%), so the kept ones may not represent the draws; see mcb_dropped.csv."));
        }
        let remedies = [
            (
                INITIAL_COLLAPSE,
                "the stock could not replace itself under the initial F. Estimate that F, or narrow the draws of M and steepness",
            ),
            (
                IMPOSSIBLE_DRAW,
                "a drawn value was out of its range. Give its distribution `bounds`; `fit --trial K` names the value",
            ),
            (
                OUT_OF_RANGE,
                "an estimate ended out of its range. Give it `bounds`; `fit --trial K` names the value",
            ),
        ];
        for (status, remedy) in remedies {
            let dropped = self.reasons().get(status).map(|&trials| words::count(trials, "trial"));
            warnings.extend(dropped.map(|dropped| format!("In {dropped}, dropped as {status}, {remedy}.")));
        }
        warnings.extend(self.on_bounds().into_iter().chain(self.outliers()));
        // The last flag is that of the limit.
        if let Some(flag) = self.design.columns.iter().rfind(|name| name.ends_with("_at_range_end")) {
            let count = self.values(flag).iter().filter(|&&flag| flag == 1.0).count();
            warnings.extend((count > 0).then(|| format!("In {} the F limit has no solution, and is the end of the searched range. Raise `benchmarks.max_f`, or drop them by `mcb.drop`.", words::count(count, "kept trial"))));
        }
        warnings
    }
}

/// How many of these trials ended on each bound.
fn bounds_reached<'a>(trials: impl Iterator<Item = &'a Trial>) -> BTreeMap<&'a str, usize> {
    let mut counts = BTreeMap::new();
    trials
        .flat_map(|trial| &trial.best.bounds_reached)
        .for_each(|bound| *counts.entry(bound.as_str()).or_default() += 1);
    counts
}

/// Names with their counts of trials, the commonest first.
fn counted(counts: BTreeMap<&str, usize>) -> String {
    let mut counts = Vec::from_iter(counts);
    counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    counts.iter().map(|(name, count)| format!("{name} in {count}")).collect::<Vec<_>>().join(", ")
}

/// The rows of a summary that a reader wants first.
pub(crate) fn for_reading(summary: &Table, [f_limit, ssb_limit]: &[String; 2]) -> [Table; 2] {
    let find = |name: &str, statistic: &str| {
        summary.iter().find(|row| row.text("quantity") == name && row.text("statistic") == statistic)
    };
    let proxy_yield = summary.distinct("quantity").into_iter().find(|name| name.starts_with("yield_spr"));
    let quantities = [
        ("f_limit", f_limit.clone()),
        proxy_yield.map_or(("msy", "MSY".into()), |name| (name, format!("Yield at {f_limit}"))),
        ("ssb_reference", ssb_limit.clone()),
        ("f_status", format!("Current F / {f_limit}")),
        ("ssb_status", "SSB / MSST".into()),
    ];
    let spread = quantities.into_iter().filter_map(|(name, label)| {
        let [low, median, high] = [find(name, "q0.05")?, find(name, "q0.5")?, find(name, "q0.95")?];
        Some(row![
            label,
            median.number("value"),
            significant(median.number("mc_se"), 2),
            low.number("value"),
            high.number("value")
        ])
    });
    let events = [
        ("overfishing", "Overfishing"),
        ("overfished", "Overfished"),
        ("overfished_and_overfishing", "Both"),
    ];
    let chances = events.into_iter().filter_map(|(name, label)| {
        find(name, "probability").map(|found| {
            row![label, format!("{:.3}", found.number("value")), format!("{:.3}", found.number("mc_se"))]
        })
    });
    [
        Table::of(["Bootstrap", "Median", "MC error", "5%", "95%"], spread),
        Table::of(["Event", "Probability", "MC error"], chances),
    ]
}
