//! What limits trust in a standardized index, with a remedy for each.

use super::Fitted;
use crate::engine::mean;
use crate::models::cpue::aliasing::share_within_years;
use crate::models::cpue::build::{Part, Standardization};
use crate::models::cpue::index::Recipe;
use crate::models::cpue::matrix::{Confounding, Design};
use crate::models::cpue::terms::{Term, YEAR};
use crate::models::cpue::tweedie::POWERS;
use crate::models::cpue::yearly::Year;
use crate::words::{count, years};

/// Up to a dozen names, and a count of the rest.
pub(crate) fn listed(names: &[String]) -> String {
    match names.split_at_checked(12) {
        Some((shown, rest @ [_, ..])) => format!("{} and {} more", shown.join(", "), rest.len()),
        _ => names.join(", "),
    }
}

fn names(study: &Standardization, terms: &[Term]) -> String {
    listed(&Vec::from_iter(terms.iter().map(|term| format!("`{}`", term.name(&study.variables)))))
}

pub(crate) fn of_years(study: &Standardization) -> impl Iterator<Item = String> {
    study.empty_years.iter().map(|year| {
        format!("The year {year} has no positive catch, so it has no index, and its events are left out.")
    })
}

/// What the events cannot tell of these terms, which is known before any fit.
pub(crate) fn of_design(
    study: &Standardization,
    part: &Part,
    terms: &[Term],
    design: &Design,
) -> Vec<String> {
    let (name, Design { aliased, confounding, .. }, mut warnings) = (part.name, design, Vec::new());
    if !aliased.is_empty() {
        let verb = if aliased.len() == 1 { "is" } else { "are" };
        let (columns, aliased) = (count(aliased.len(), "column"), listed(aliased));
        warnings.push(format!("The {name} model drops {columns} that {verb} empty or aliased: {aliased}."));
    }
    // Predictions at a year's own events are known whatever is aliased.
    if study.recipe == Recipe::ObservedEvents {
        return warnings;
    }
    if !confounding.terms.is_empty() {
        warnings.push(confounded(study, name, confounding));
    }
    if !confounding.incomplete.is_empty() {
        warnings.push(format!(
            "The {name} model has an interaction of the year with empty cells, which the index fills from the \
             reference levels: the year is partly confounded with {}, and other reference levels can give another \
             index. A random interaction avoids that.",
            names(study, &confounding.incomplete)
        ));
    }
    let is_alone = |term: &&Term| !term.is_random && term.variables.len() == 1;
    for term in terms.iter().filter(is_alone).filter(|_| terms.iter().any(Term::is_year)) {
        let Some(covariate) = term.covariates(&study.variables).next() else { continue };
        let share = share_within_years(&study.variables, covariate, &part.response.events);
        if share < 0.01 && confounding.terms.is_empty() && !aliased.contains(&term.name(&study.variables)) {
            warnings.push(format!(
                "In the {name} model the year is nearly confounded with `{}`: under 1% of its variance lies within \
                 years, and that little decides how much of the trend is the stock's. Compare the index without it.",
                term.name(&study.variables)
            ));
        }
    }
    warnings
}

fn confounded(study: &Standardization, part: &str, confounding: &Confounding) -> String {
    let year = |&level: &usize| study.variables[YEAR].levels[level].parse().unwrap_or_default();
    let sets = confounding.comparable.iter().filter(|levels| levels.len() > 1);
    let mut sets: Vec<String> = sets.map(|levels| format!("({})", years(levels.iter().map(year)))).collect();
    sets.sort();
    let comparable = match &sets[..] {
        [] => "no two years can be compared free of that".into(),
        sets => format!("years can be compared only within {}", listed(sets)),
    };
    format!(
        "In the {part} model the year is confounded with {}: the events cannot tell their effects apart. The index \
         takes the effect of {} as zero, so whatever it does to the catch counts as a change in the stock, and \
         {comparable}. The CVs leave this out. Take the term out of the formula, make it random, or add events that \
         differ in it within a year.",
        names(study, &confounding.terms),
        listed(&confounding.columns)
    )
}

/// The levels without a catch, of factors that the positive part has and the presence part lacks.
/// Their presence is not near zero, so their unknown catch rate counts in the index.
fn unknown_levels(study: &Standardization, presence: &Fitted, positive: &Fitted) -> Vec<String> {
    let is_own = |term: &&Term| {
        !term.is_random && term.variables.len() == 1 && !presence.regression.terms.contains(term)
    };
    let of_term = |term: &Term| {
        let factor = &study.variables[term.variables[0]];
        let mut is_seen = vec![false; factor.levels.len()];
        for &event in positive.regression.response.events.iter().filter(|_| !factor.levels.is_empty()) {
            is_seen[factor.values[event] as usize] = true;
        }
        let unseen = factor.levels.iter().zip(is_seen).filter(|(_, is_seen)| !is_seen);
        unseen.map(|(level, _)| format!("{} {level}", factor.name))
    };
    positive.regression.terms.iter().filter(is_own).flat_map(of_term).collect()
}

/// All the warnings of a fitted model and its index.
pub(crate) fn of_fit(study: &Standardization, parts: &[Fitted], index: &[Year]) -> Vec<String> {
    let mut warnings = Vec::from_iter(of_years(study));
    for (part, Fitted { name, regression: fit, .. }) in study.parts.iter().zip(parts) {
        warnings.extend(of_design(study, part, &fit.terms, &fit.design));
        let unbounded = Vec::from_iter(fit.unbounded().map(|k| fit.design.names[k].clone()));
        if !unbounded.is_empty() {
            let levels = fit.separated_levels(&study.variables);
            warnings.push(format!(
                "In the {name} model there is separation at {}: every event there has a catch, or none has. Those \
                 coefficients are not finite, though the predictions hold.",
                listed(if levels.is_empty() { &unbounded } else { &levels })
            ));
        }
        for ((term, _), _) in fit.design.random.iter().zip(fit.sds()).filter(|(_, sd)| *sd < 1e-3) {
            let term = term.name(&study.variables);
            warnings.push(format!("In the {name} model the variance of {term} is next to zero."));
        }
        let is_penalised = |smooth: &(&str, &str, usize, f64)| smooth.3 < smooth.2 as f64;
        let mut smooths = fit.smooths(&study.variables).into_iter().filter(is_penalised);
        if let Some((term, _, size, edf)) =
            smooths.find(|&(.., size, edf)| size > 4 && edf > 0.95 * size as f64)
        {
            warnings.push(format!(
                "In the {name} model `{term}` uses {edf:.1} of its {size} degrees of freedom, so its basis and not the \
                 events may be what keeps it smooth. Try a larger `k`."
            ));
        }
        let is_at_end = |power: f64| POWERS.iter().any(|end| (power - end).abs() < 0.005);
        if let [_, ("power", power)] = fit.response.family.named(fit.spreads.phi)[..]
            && is_at_end(power)
        {
            let other = if power < 1.5 {
                "For counts, use `negative_binomial`"
            } else {
                "Use `delta_gamma` or `lognormal`"
            };
            warnings.push(format!("The Tweedie's power is {power:.2}, at the end of its range. {other}."));
        }
    }
    if let ([presence, positive], Recipe::Standard) = (parts, study.recipe)
        && let levels @ [_, ..] = &unknown_levels(study, presence, positive)[..]
    {
        warnings.push(format!(
            "There is no catch at {}, so the index gives those events the positive rate of the reference level. Put \
             the factor in `presence` too, or drop the events by `keep`.",
            listed(levels)
        ));
    }
    let level = mean(&Vec::from_iter(index.iter().map(|year| year.index))) / mean(&study.rates);
    if study.recipe == Recipe::YearEffects && !(0.1..=10.0).contains(&level) {
        warnings.push(
            "The index `year_effects` is the rate at the reference levels with every covariate at 0, which here is \
             over 10 times above or below the mean catch rate. Centre the covariates, or use `index: standard`, \
             which does not depend on their origin."
                .into(),
        );
    }
    warnings
}
