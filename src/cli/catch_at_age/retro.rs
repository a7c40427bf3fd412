//! `retro`: fits with the last years peeled off, Mohn's rho and hindcast skill.

use super::Run;
use super::comparison::{COMPARED, SERIES, add_series, compared, gathered, new_doubts};
use crate::catch_at_age::diagnostics::{Hindcast, mase};
use crate::cli::failure::Outcome;
use crate::cli::fitting::ending;
use crate::engine::statistics::mean;
use crate::engine::{Fit, WarmStart};
use crate::report::{Cell, Output, Table, row};
use crate::words;
use serde_json::{Map, json};

const RHO: &str =
    "Mohn's rho is the mean over peels of (peel - base) / base, each taken in that peel's last year.";
const MASE: &str = "MASE is the mean absolute log error of forecasting an index one year past each peel, with that year's catch \
                    known, over that of repeating its last observation. Under 1, the model forecasts better.";

impl Run {
    pub(super) fn retro(&self, base: &Fit) -> Outcome {
        let (stock, console) = (&self.assessment.stock, self.context.console);
        let terminal_years: Vec<i32> =
            (1..=self.assessment.diagnostics.peels as i32).map(|peel| stock.years.last - peel).collect();
        let start = WarmStart::from_fit(&stock.parameters, base);
        let peels = self.context.each("Retrospective peels", &terminal_years, |&terminal| {
            let peel = stock.truncated(terminal);
            let fit = peel.as_ref().map_err(String::clone).and_then(|peel| self.refit(peel, &start));
            let forecast = peel.as_ref().ok().zip(fit.as_ref().ok().filter(|fit| fit.verdict.converged));
            let hindcasts = forecast.map(|(peel, fit)| stock.hindcasts(peel, &fit.optimum.cells));
            let ended = peel.as_ref().ok().zip(fit.as_ref().ok());
            let mut doubts = ended.map(|peel| new_doubts(peel, (stock, base))).unwrap_or_default();
            let lost = if peel.is_ok() { stock.pools_lost_by(terminal) } else { Vec::new() };
            doubts.extend(lost.into_iter().map(|path| {
                format!("{path} loses a sample that is pooled with later years, so part of the gap from the base fit may come from that.")
            }));
            ((hindcasts.unwrap_or_default(), fit), doubts)
        });
        let (peels, doubts): (Vec<_>, Vec<_>) = peels.into_iter().unzip();

        let columns = ["terminal_year"].into_iter().chain(COMPARED).chain(["status"]).map(String::from);
        let mut table = Table::new(columns.chain(SERIES.map(|name| format!("rho_{name}"))));
        let (mut series, mut terms) = (Table::default(), SERIES.map(|_| Vec::new()));
        let mut shown = Table::new(["Last year", "SSB", "F", "Recruits", "F status", "SSB status", "Fit"]);
        add_series(&mut series, "terminal_year", stock.years.last.into(), base);
        for (&terminal, (_, result)) in terminal_years.iter().zip(&peels) {
            let fit = result.as_ref().ok().filter(|fit| fit.verdict.converged);
            let at_end = |fit: &Fit, name: &str| {
                fit.series(name)
                    .find(|estimate| estimate.label == Some(terminal))
                    .map(|estimate| estimate.value)
            };
            let own = SERIES.map(|name| {
                Some(at_end(fit?, name)? / at_end(base, name)? - 1.0).filter(|term| term.is_finite())
            });
            terms.iter_mut().zip(own).for_each(|(all, term)| all.extend(term));
            table.push(
                [row![terminal], compared(result), row![ending(result)], own.map(Cell::from).into()].concat(),
            );
            let status = ["f_status", "ssb_status"]
                .map(|name| Cell::from(fit.and_then(|fit| Some(fit.quantity(name)?.value))));
            shown
                .push([row![terminal], own.map(signed).into(), status.into(), row![ending(result)]].concat());
            fit.into_iter().for_each(|fit| add_series(&mut series, "terminal_year", terminal.into(), fit));
        }
        let rho = terms.each_ref().map(|terms| mean(terms));
        shown.push(
            [
                row!["Mohn's rho"],
                rho.map(Some).map(signed).into(),
                row!["", "", words::count(terms[0].len(), "peel")],
            ]
            .concat(),
        );

        let hindcasts: Vec<&Hindcast> = peels.iter().rev().flat_map(|(hindcasts, _)| hindcasts).collect();
        let forecasts = hindcasts.iter().map(|h| row![&h.path, h.year, h.observed, h.forecast, h.naive]);
        let skill = stock.series().skip(stock.fleets.len()).map(|index| {
            let own = hindcasts.iter().copied().filter(|hindcast| hindcast.path == index.path);
            row![&index.path, own.clone().count(), mase(own)]
        });
        let skill = Table::of(["series", "forecasts", "mase"], skill);
        let mut output = Output::default();
        output.table("retro", &table);
        output.table("retro_series", &series);
        output.table(
            "retro_hindcasts",
            &Table::of(["series", "year", "observed", "forecast", "naive"], forecasts),
        );
        output.table("retro_mase", &skill);
        let failed = peels.len() - terms[0].len();
        let mut warnings = Vec::from_iter((failed > 0).then(|| {
            format!(
                "Mohn's rho leaves out {} that failed or did not converge; retro.csv gives the reasons.",
                words::count(failed, "peel")
            )
        }));
        let doubts = terminal_years
            .iter()
            .zip(doubts)
            .flat_map(|(&year, own)| own.into_iter().map(move |doubt| (year, doubt)));
        for (years, doubt) in gathered(doubts) {
            let noun = if years.len() == 1 { "peel" } else { "peels" };
            warnings.push(format!(
                "In the {noun} to {}, {}",
                words::years(years),
                words::within_sentence(&doubt)
            ));
        }
        if terms.iter().flatten().any(|term| !(-0.9..9.0).contains(term)) {
            warnings.push("Some peels differ from the base fit over tenfold. They have too few data to fix the stock's size, and Mohn's rho means little; take fewer.".into());
        }
        let rho: Map<_, _> =
            SERIES.iter().zip(rho).map(|(name, rho)| (name.to_string(), json!(rho))).collect();
        let summary = json!({"fit_hash": self.fit_hash, "mohn_rho": rho, "rho_definition": RHO, "mase_definition": MASE, "warnings": warnings});
        self.context.folder.write("retro", &self.stamp("retro"), summary, output)?;
        console.result(format!("Retrospective analysis. {RHO}\n\n{}", shown.to_text()));
        console.result(format!("{MASE}\n\n{}", skill.to_text()));
        warnings.into_iter().for_each(|warning| console.warn(warning));
        Ok(())
    }
}

fn signed(term: Option<f64>) -> Cell {
    term.filter(|term| term.is_finite())
        .map(|term| if term.abs() < 1e4 { format!("{term:+.3}") } else { format!("{term:+.1e}") })
        .into()
}
