//! `compare`: runs of any kind side by side, with what differs between them and their advice as an ensemble.

mod differences;
mod mixture;
mod outline;
mod page;
mod run;
mod tables;

pub(crate) use outline::{Advice, Group, Outline, RiskCurve, Series, Value};
pub(crate) use run::{ENSEMBLE, Run};

use crate::results::{Outcome, Output, Page};
use run::variety;
use serde_json::json;

/// The tables and the page. The weights, if any, sum to 1.
pub(crate) fn compare(runs: &[Run], weights: Option<&[f64]>) -> Outcome<(Output, Page)> {
    let ensemble = weights.map(|weights| mixture::of(runs, weights)).transpose()?;
    let links = Vec::from_iter(runs.windows(2).map(|pair| differences::between(&pair[0], &pair[1])));
    let mut warnings = warnings(runs);
    warnings.extend(ensemble.iter().flat_map(|own| own.warnings.clone()));
    let mut output = Output::default();
    tables::add(&mut output, runs, &links, ensemble.as_ref());
    let of_run = |(k, run): (usize, &Run)| {
        let Outline { kind, title, converged, .. } = &run.outline;
        json!({"name": run.name, "kind": kind, "title": title, "converged": converged, "input_hash": run.input_hash, "weight": weights.map(|own| own[k])})
    };
    output.summary = json!({"runs": Vec::from_iter(runs.iter().enumerate().map(of_run))});
    output.say(tables::side_by_side(runs, &Group::HEADLINE, false));
    links.iter().for_each(|link| output.say(link.for_terminal()));
    if let Some(ensemble) = &ensemble {
        output.say(format!("{}\n\n{}", ensemble.caption(), ensemble.for_reading()));
        output.catch_limits = ensemble.limits.iter().map(|own| own.0).collect();
    }
    let page = page::build(runs, &links, ensemble.as_ref(), &warnings);
    Ok((output.conclude(warnings)?, page))
}

/// What makes the runs' numbers unlike, or unfit to use.
fn warnings(runs: &[Run]) -> Vec<String> {
    let failed = runs.iter().filter(|run| !run.outline.converged);
    let mut warnings = Vec::from_iter(
        failed.map(|run| format!("THE RUN {} DID NOT CONVERGE. Its numbers are not estimates.", run.name)),
    );
    for Run { name, outline, notes, .. } in runs {
        warnings.extend(
            outline
                .unconverged
                .iter()
                .map(|step| format!("{name}: `{step}` DID NOT CONVERGE, and its numbers are not estimates.")),
        );
        warnings.extend(notes.iter().map(|note| format!("{name}: {note}")));
    }
    let mut differ = |what: &str, of: &dyn Fn(&Outline) -> Option<String>, meaning: &str| {
        warnings
            .extend(variety(runs, of).map(|list| format!("The runs differ in {what}: {list}. {meaning}")));
    };
    differ(
        "their kind of model",
        &|own| Some(own.kind.into()),
        "A name such as `msy` or `biomass` need not mean the same in each.",
    );
    differ(
        "the year of their status",
        &|own| own.status_year.map(|year| year.to_string()),
        "Part of any gap is the passing of time.",
    );
    differ("their F limit", &|own| own.limit.clone(), "Each status is against its own.");
    for measure in ["catch", "biomass", "SSB"] {
        let unit = |own: &Outline| own.units.iter().find(|own| own.0 == measure).map(|own| own.1.clone());
        differ(
            &format!("their unit of {measure}"),
            &unit,
            "Nothing is converted: each unit has its own rows and panels.",
        );
    }
    warnings
}
