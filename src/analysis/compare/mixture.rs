//! The advice of weighted runs together. Their risks are averaged, never their catches: the limit at P* is the
//! catch C at which the sum of w_k risk_k(C) reaches P*.

use super::run::variety;
use super::{Advice, RiskCurve, Run};
use crate::engine::roots::bisect;
use crate::input::{Place, Problems};
use crate::results::{CatchLimit, Outcome, Table, row};
use crate::words::{self, all_of, percent, significant};

pub(super) struct Mixture {
    pub name: &'static str,
    pub unit: String,
    /// Each run's name and weight.
    pub weights: Vec<(String, f64)>,
    /// Each limit, with the least and the greatest of the runs' own.
    pub limits: Vec<(CatchLimit, [f64; 2])>,
    /// The probabilities of being overfished and of overfishing; NaN if a run has none.
    pub chances: [f64; 2],
    pub warnings: Vec<String>,
}

/// A run's curve in a mixture: its catches are multiplied by the `scale`.
#[derive(Clone, Copy)]
struct Part<'a> {
    curve: &'a RiskCurve,
    weight: f64,
    scale: f64,
}

/// The catch at which the weighted risk first reaches a probability; NaN if that is beyond some run's curve.
fn catch_at(parts: &[Part], probability: f64) -> f64 {
    let (mut low, mut high) =
        (0.0f64, parts.iter().map(|own| own.curve.highest_catch() * own.scale).fold(0.0, f64::max));
    for own in parts {
        let Some([least, greatest]) = own.curve.reach().filter(|_| own.scale > 0.0) else { return f64::NAN };
        (low, high) = (low.max(least * own.scale), high.min(greatest * own.scale));
    }
    let risk =
        |catch: f64| parts.iter().map(|own| own.weight * own.curve.risk(catch / own.scale)).sum::<f64>();
    // The margin keeps rounding from carrying the answer across a stretch of level risk.
    let shortfall = |catch: f64| probability - 1e-12 - risk(catch);
    match low <= high && shortfall(high) < 0.0 && (low == 0.0 || shortfall(low) >= 0.0) {
        true => bisect(shortfall, [low, high]),
        false => f64::NAN,
    }
}

impl Advice {
    fn curve(&self, year: i32, p_star: f64) -> Option<&RiskCurve> {
        // No earlier advice bears on the first year, so there any P*'s curve serves.
        let is_first = self.limits.iter().all(|limit| limit.year >= year);
        let mut of_year = self.curves.iter().filter(|own| own.year == year);
        of_year
            .clone()
            .find(|own| own.path.is_none_or(|path| path == p_star))
            .or(of_year.next().filter(|_| is_first))
    }

    fn limit(&self, year: i32, p_star: f64) -> Option<&CatchLimit> {
        let mut of_year = self.limits.iter().filter(|own| own.year == year);
        of_year.clone().find(|own| own.probability == p_star).or(of_year.next())
    }
}

/// The ensemble's limit and the range of the runs' own, if every run has a curve for that year and P*.
fn limit(members: &[(&Advice, f64)], year: i32, probability: f64) -> Option<(CatchLimit, [f64; 2])> {
    let part = |&(advice, weight): &(&Advice, f64)| Some((weight, advice.limit(year, probability).copied()?));
    let own: Vec<_> = members.iter().map(part).collect::<Option<_>>()?;
    let curves: Vec<_> =
        members.iter().map(|(advice, _)| advice.curve(year, probability)).collect::<Option<_>>()?;
    let scaled = |scale: &dyn Fn(&RiskCurve, &CatchLimit) -> Option<f64>, probability: f64| {
        let parts = curves.iter().zip(&own).map(|(&curve, (weight, limit))| {
            Some(Part { curve, weight: *weight, scale: scale(curve, limit)? })
        });
        Some(catch_at(&parts.collect::<Option<Vec<_>>>()?, probability)).filter(|catch| catch.is_finite())
    };
    let alone = |curve: &RiskCurve, probability: f64| {
        catch_at(&[Part { curve, weight: 1.0, scale: 1.0 }], probability)
    };
    let catch = scaled(&|_, _| Some(1.0), probability).unwrap_or(f64::NAN);
    // Runs may share their random numbers, so all their errors are taken to go the same way.
    let raised = scaled(&|_, own| Some(1.0 + own.mc_se? / own.catch.max(f64::MIN_POSITIVE)), probability);
    // A run's OFL is its catch at 0.5, but for any control rule.
    let ofl = scaled(&|curve, own| Some(own.ofl? / alone(curve, 0.5)).filter(|scale| scale.is_finite()), 0.5);
    let each = curves.iter().map(|curve| alone(curve, probability));
    let range = [each.clone().fold(f64::NAN, f64::min), each.fold(f64::NAN, f64::max)];
    Some((CatchLimit { probability, year, catch, mc_se: raised.map(|raised| raised - catch), ofl }, range))
}

pub(super) fn of(runs: &[Run], weights: &[f64]) -> Outcome<Mixture> {
    let weighted = Vec::from_iter(runs.iter().zip(weights.iter().copied()).filter(|own| own.1 > 0.0));
    let (place, mut problems, mut members) = (Place::whole("the weights"), Problems::default(), Vec::new());
    for &(Run { name, outline, .. }, weight) in &weighted {
        let fault = match &outline.advice {
            _ if !outline.converged => "did not converge; mend it",
            None => {
                "has no catch advice that is whole and of its present inputs; run `otolith assess` for it"
            }
            Some(advice) if advice.curves.is_empty() => {
                "does not say how its catch limit changes with P*; run `otolith abc` for it again"
            }
            Some(advice) => {
                members.push((advice, weight));
                continue;
            }
        };
        problems.error::<()>(&place, format!("the run {name} {fault}, or give it the weight 0"));
    }
    let those = || weighted.iter().map(|own| own.0);
    if let Some(list) = variety(those(), &|own| Some(own.advice.as_ref()?.unit.clone())) {
        problems.error::<()>(&place, format!("advice in different units cannot be put together: {list}"));
    }
    problems.finish(Some(()))?;
    let mut targets =
        Vec::from_iter(members.iter().flat_map(|own| &own.0.limits).map(|own| (own.probability, own.year)));
    targets.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    targets.dedup();
    let limits =
        Vec::from_iter(targets.iter().filter_map(|&(probability, year)| limit(&members, year, probability)));
    let spans = variety(those(), &|own| {
        Some(words::years(own.advice.as_ref()?.limits.iter().map(|limit| limit.year)))
    });
    if limits.is_empty() {
        let years = spans.map(|list| format!("; their years are {list}")).unwrap_or_default();
        return Err(place
            .problem(format!("the runs give advice for no year and P* in common{years}"))
            .into());
    }
    let mut warnings = Vec::from_iter(spans.map(|list| {
        format!("The ensemble has only the years that all its runs give advice for: {list}. Before a year, each run takes its own catches.")
    }));
    let unshared = targets.iter().any(|&(probability, year)| {
        let has = |wanted: Option<f64>| {
            limits
                .iter()
                .any(|(own, _)| own.year == year && wanted.is_none_or(|wanted| wanted == own.probability))
        };
        has(None) && !has(Some(probability))
    });
    warnings.extend(unshared.then(|| {
        "After the first year, the ensemble has only the values of P* that all its runs have.".into()
    }));
    let missing = limits.iter().filter(|own| own.0.catch.is_nan()).count();
    warnings.extend((missing > 0).then(|| {
        format!("The ensemble has no catch for {}, which lie beyond the catches that some run tried. `risk.catches` sets those.", words::count(missing, "target"))
    }));
    let older = Vec::from_iter(
        those()
            .filter(|run| run.outline.advice.as_ref().is_some_and(|own| own.is_approximate))
            .map(|run| &run.name),
    );
    warnings.extend((!older.is_empty()).then(|| {
        format!(
            "The ensemble's advice is approximate. An earlier version made that of {}, and kept no curve of ABC against P*, so a lognormal \
             through each ABC stands in. Running `otolith abc` again gives the curve.",
            all_of(older)
        )
    }));
    let chance = |name: &str| {
        weighted.iter().map(|(run, weight)| weight * run.outline.value(name).unwrap_or(f64::NAN)).sum()
    };
    Ok(Mixture {
        name: if members.iter().all(|own| own.0.name == members[0].0.name) {
            members[0].0.name
        } else {
            "catch"
        },
        unit: members[0].0.unit.clone(),
        weights: runs.iter().map(|run| run.name.clone()).zip(weights.iter().copied()).collect(),
        limits,
        chances: ["p_overfished", "p_overfishing"].map(chance),
        warnings,
    })
}

impl Mixture {
    pub(super) fn caption(&self) -> String {
        let weights = all_of(
            self.weights.iter().map(|(name, weight)| format!("{} for {name}", significant(*weight, 3))),
        );
        let chances = self.chances.iter().all(|chance| chance.is_finite()).then(|| {
            let [overfished, overfishing] = self.chances.map(percent);
            format!(
                " Its chance that the stock is overfished is {overfished}, and of overfishing {overfishing}."
            )
        });
        format!(
            "The ensemble's advice, in {}: the catch at which the runs' weighted risk is P*. The weights are {weights}.{}",
            self.unit,
            chances.unwrap_or_default()
        )
    }

    pub(super) fn for_reading(&self) -> Table {
        let rows = self.limits.iter().map(|(own, [least, greatest])| {
            row![
                own.probability.to_string(),
                own.year,
                own.ofl,
                own.catch,
                own.mc_se.map(|error| significant(error, 2)),
                *least,
                *greatest
            ]
        });
        let table =
            Table::of(["P*", "Year", "OFL", "Catch limit", "MC error", "Lowest run", "Highest run"], rows);
        match self.limits.iter().any(|(own, _)| own.ofl.is_some() || own.mc_se.is_some()) {
            true => table,
            false => table.only(&["P*", "Year", "Catch limit", "Lowest run", "Highest run"]),
        }
    }
}
