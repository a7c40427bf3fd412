//! `retro`: fits with the last years peeled off, Mohn's rho and hindcast skill.

use super::comparison::{self, Alteration, Run, gathered};
use super::{Fitted, Hindcast, Host, Subject, ending};
use crate::ad::Real;
use crate::engine::{Fit, mean};
use crate::results::{Cell, Outcome, Output, Table, row};
use crate::words;
use serde_json::{Map, json};

const RHO: &str =
    "Mohn's rho is the mean over peels of (peel - base) / base, each taken in that peel's last year.";
const MASE: &str = "MASE is the mean absolute log error of forecasting an index one year past each peel, with that year's catch \
                    known, over that of repeating its last observation. Under 1, the model forecasts better.";

/// Estimates the model with each of these as its last year.
pub(crate) fn peels<S: Subject>(
    subject: &S,
    host: &dyn Host,
    base: &S::Base,
    last_years: &[i32],
) -> Outcome<Vec<Run<S>>> {
    let peels = Vec::from_iter(last_years.iter().map(|&year| Alteration::Peel(year)));
    comparison::runs(subject, host, base, "Retrospective peels", &peels)
}

/// A peel's term of Mohn's rho, from its value and the reference run's in its last year; NaN if there is none.
pub(crate) fn term(peel: f64, reference: f64) -> f64 {
    Some(peel / reference - 1.0).filter(|term| term.is_finite()).unwrap_or(f64::NAN)
}

pub(crate) fn mohn_rho(terms: &[f64]) -> f64 {
    mean(&Vec::from_iter(terms.iter().copied().filter(|term| !term.is_nan())))
}

/// The step for a fitted model whose data end in `last_year`.
pub(crate) fn of_fits<S: Fitted>(
    subject: &S,
    host: &dyn Host,
    last_year: i32,
    count: usize,
) -> Outcome<Output> {
    let (base, years) = (&*host.fit()?, Vec::from_iter((1..=count as i32).map(|peel| last_year - peel)));
    let peels = peels(subject, host, base, &years)?;
    let each = || years.iter().copied().zip(&peels);
    let terms_of = |(name, _): &(&str, &str)| {
        let at = |fit: Option<&Fit>, year: i32| {
            fit.and_then(|fit| fit.series(name).find(|own| own.label == Some(year)).map(|own| own.value))
                .unwrap_or(f64::NAN)
        };
        Vec::from_iter(each().map(|(year, peel)| term(at(peel.converged(), year), at(Some(base), year))))
    };
    let terms = Vec::from_iter(subject.series().iter().map(terms_of));
    let (rho, used) = (
        Vec::from_iter(terms.iter().map(|terms| mohn_rho(terms))),
        terms[0].iter().filter(|term| !term.is_nan()).count(),
    );

    let columns =
        ["terminal_year"].into_iter().chain(comparison::columns::<S>()).chain(["status"]).map(String::from);
    let mut table = Table::new(columns.chain(subject.series().iter().map(|(name, _)| format!("rho_{name}"))));
    let headings = subject.series().iter().map(|(_, heading)| *heading);
    let mut shown =
        Table::new(["Last year"].into_iter().chain(headings).chain(["F status", "SSB status", "Fit"]));
    for (k, (year, peel)) in each().enumerate() {
        let (own, ended) = (|| terms.iter().map(|terms| terms[k]), row![ending(peel.fit())]);
        let values = comparison::values::<S>(peel.fit().ok());
        table.push([row![year], values, ended.clone(), own().map(Cell::from).collect()].concat());
        let status = ["f_status", "ssb_status"]
            .map(|name| Cell::from(peel.converged().and_then(|fit| Some(fit.quantity(name)?.value))));
        shown.push([row![year], own().map(signed).collect(), status.into(), ended].concat());
    }
    shown.push(
        [
            row!["Mohn's rho"],
            rho.iter().copied().map(signed).collect(),
            row!["", "", words::count(used, "peel")],
        ]
        .concat(),
    );
    let fits = each().filter_map(|(year, peel)| Some((year.into(), peel.converged()?)));
    let series =
        comparison::series(subject, "terminal_year", [(last_year.into(), base)].into_iter().chain(fits));

    let converged = peels.iter().rev().filter_map(|peel| peel.converged().and(peel.result.as_ref().ok()));
    let hindcasts =
        Vec::from_iter(converged.flat_map(|(model, fit)| subject.hindcasts(model, &fit.optimum.cells)));
    let mut output = Output::default();
    output.table("retro", &table);
    output.table("retro_series", &series);

    let failed = peels.len() - used;
    let mut warnings = Vec::from_iter((failed > 0).then(|| {
        format!(
            "Mohn's rho leaves out {} that failed or did not converge; retro.csv gives the reasons.",
            words::count(failed, "peel")
        )
    }));
    let doubts = each().flat_map(|(year, peel)| {
        let lost = if peel.result.is_ok() { subject.lost_by(year) } else { Vec::new() };
        let lost = lost.into_iter().map(|path| format!("{path} loses a sample that is pooled with later years, so part of the gap from the base fit may come from that."));
        peel.new_doubts(subject, base).into_iter().chain(lost).map(move |doubt| (year, doubt))
    });
    for (years, doubt) in gathered(doubts) {
        let noun = if years.len() == 1 { "peel" } else { "peels" };
        warnings.push(format!(
            "In the {noun} to {}, {}",
            words::years(years),
            words::within_sentence(&doubt)
        ));
    }
    if terms.iter().flatten().any(|term| *term < -0.9 || *term >= 9.0) {
        warnings.push("Some peels differ from the base fit over tenfold. They have too few data to fix the stock's size, and Mohn's rho means little; take fewer.".into());
    }
    let rho: Map<_, _> =
        subject.series().iter().zip(rho).map(|((name, _), rho)| (name.to_string(), json!(rho))).collect();
    output.summary = json!({"mohn_rho": rho, "rho_definition": RHO});
    output.say(format!("Retrospective analysis. {RHO}\n\n{shown}"));
    add_hindcasts(&mut output, &hindcasts, &subject.indices());
    output.conclude(warnings)
}

fn signed(term: f64) -> Cell {
    Some(term)
        .filter(|term| term.is_finite())
        .map(|term| if term.abs() < 1e4 { format!("{term:+.3}") } else { format!("{term:+.1e}") })
        .into()
}

/// The least error that the adjusted MASE grants the last observation, so that a flat index is not too hard to beat.
const LEAST_NAIVE_ERROR: f64 = 0.1;

/// Adds the forecasts and the mean absolute scaled error, in logs, of each of these indices and of all together.
pub(crate) fn add_hindcasts(output: &mut Output, hindcasts: &[Hindcast], indices: &[&str]) {
    let errors = |path: Option<&str>, forecast: fn(&Hindcast) -> f64| {
        let own = hindcasts.iter().filter(|h| path.is_none_or(|path| h.path == path));
        Vec::from_iter(own.map(|h| Real::ln(h.observed / forecast(h)).abs()))
    };
    let skill = indices.iter().map(|&path| {
        let (error, naive) = (mean(&errors(Some(path), |h| h.forecast)), errors(Some(path), |h| h.naive));
        let raised = Vec::from_iter(naive.iter().map(|error| error.max(LEAST_NAIVE_ERROR)));
        row![path, naive.len(), error / mean(&naive), error / mean(&raised)]
    });
    let skill = Table::of(["series", "forecasts", "mase", "mase_adjusted"], skill);
    let forecasts = hindcasts.iter().map(|h| row![&h.path, h.year, h.observed, h.forecast, h.naive]);
    output
        .table("retro_hindcasts", Table::of(["series", "year", "observed", "forecast", "naive"], forecasts));
    output.table("retro_mase", &skill);
    let (error, naive) = (mean(&errors(None, |h| h.forecast)), mean(&errors(None, |h| h.naive)));
    output.summary["mase_definition"] = json!(MASE);
    output.summary["joint_mase"] = json!(error / naive);
    output.summary["joint_mase_adjusted"] = json!(error / naive.max(LEAST_NAIVE_ERROR));
    if !hindcasts.is_empty() {
        output.say(format!("{MASE} The adjusted MASE counts each error of repeating as at least {LEAST_NAIVE_ERROR}. Of all indices together, MASE is {:.2}.\n\n{skill}", error / naive));
    }
}
