//! The parts of a report's first screen that every kind of stock shares.

use crate::results::{CatchLimit, Colour, Layer, Page, Panel, Saved, Shape, Tone};
use crate::words::{all_of, count, significant};

/// The questions of the two statuses.
pub(crate) const QUESTIONS: [&str; 2] = ["Is the stock overfished?", "Is it being overfished?"];
/// The doubts that the first screen has room for.
const SHOWN_DOUBTS: usize = 5;
/// Mohn's rho of SSB outside this range is a pattern, by the rule of thumb of Hurtado-Ferro et al. (2015) for long-lived fish.
const USUAL_RHO: std::ops::RangeInclusive<f64> = -0.15..=0.2;

/// A ratio to its limit, with enough digits to show which side of 1 it is on.
pub(crate) fn ratio(value: f64) -> String {
    let digits = (3..8).find(|&digits| value == 1.0 || significant(value, digits).parse() != Ok(1.0));
    significant(value, digits.unwrap_or(8))
}

/// The first year's limits: all of them if they are few, or else those nearest to some round probabilities.
pub(super) fn first_limits(limits: &[CatchLimit]) -> Vec<&CatchLimit> {
    let first = limits.iter().map(|limit| limit.year).min();
    let all = Vec::from_iter(limits.iter().filter(|limit| Some(limit.year) == first));
    let nearest = |target: f64| {
        all.iter()
            .copied()
            .min_by(|a, b| (a.probability - target).abs().total_cmp(&(b.probability - target).abs()))
    };
    let mut some = Vec::from_iter([0.1, 0.2, 0.3, 0.4, 0.5].into_iter().filter_map(nearest));
    some.dedup_by(|a, b| a.probability == b.probability);
    if all.len() > 6 { some } else { all }
}

/// Says what may be caught. `name` is that of the limit, and `step` gives it.
pub(crate) fn add_limits(page: &mut Page, limits: &[CatchLimit], [name, unit, step]: [&str; 3]) {
    let (question, shown) = ("What is the catch limit?", first_limits(limits));
    let Some(first) = shown.first() else {
        return page.answer(question, format!("There is none here: it comes from `otolith {step}`."));
    };
    let each = shown.iter().map(|limit| {
        let catch = if limit.catch.is_finite() { significant(limit.catch, 3) } else { "not found".into() };
        let error = limit
            .mc_se
            .filter(|error| error.is_finite())
            .map(|error| format!(" (MC error {})", significant(error, 2)));
        format!("{catch}{} at P* {}", error.unwrap_or_default(), limit.probability)
    });
    let ofl = first
        .ofl
        .filter(|ofl| ofl.is_finite())
        .map(|ofl| format!(" The overfishing limit (OFL) is {}.", significant(ofl, 3)));
    let text = format!(
        "For {} the {name}, in {unit}, is {}.{} P* is the accepted chance of overfishing.",
        first.year,
        all_of(each),
        ofl.unwrap_or_default()
    );
    page.answer(question, text);
}

/// The limits by year, at each probability that [`add_limits`] names.
pub(crate) fn limits_panel(limits: &[CatchLimit], unit: &str) -> Option<Panel> {
    let line = |(k, first): (usize, &CatchLimit)| {
        let own = limits.iter().filter(|limit| limit.probability == first.probability);
        let points = own.map(|limit| (f64::from(limit.year), limit.catch)).collect();
        Layer::nth(k + 2, Shape::Line(points)).label(format!("P* {}", first.probability))
    };
    let layers = Vec::from_iter(first_limits(limits).into_iter().enumerate().map(line));
    (!layers.is_empty()).then(|| Panel::new("Catch limit", "Year", unit, layers))
}

/// A ratio by year against its limit. Early intervals may be cut off above 3, but no line is, nor the `latest` one.
pub(crate) fn status_panel(
    title: &str,
    label: &str,
    [limit, latest]: [f64; 2],
    mut layers: Vec<Layer>,
) -> Panel {
    layers.push(Layer::new(Shape::Level(limit), Colour::VERMILION).label("Limit"));
    let highest = layers.iter().flat_map(Layer::extent).map(|point| point.1).fold(1.2, f64::max);
    let lines = layers.iter().filter(|own| matches!(own.shape, Shape::Line(_))).flat_map(Layer::extent);
    let needed = lines.map(|point| point.1).fold(latest.max(3.0), f64::max);
    Panel { y_range: Some([0.0, 1.05 * highest.min(needed)]), ..Panel::new(title, "Year", label, layers) }
}

/// What the retrospective analysis gives cause to doubt, from Mohn's rho of the stock's size, which has this label.
pub(crate) fn retrospective_doubts(results: &Saved, rho: &serde_json::Value, label: &str) -> Vec<String> {
    let rho = rho.as_f64().filter(|rho| !USUAL_RHO.contains(rho));
    let pattern = rho.map(|rho| {
        let way = if rho > 0.0 { "down" } else { "up" };
        format!("New data have kept revising {label} {way}: Mohn's rho is {rho:+.2}.")
    });
    let mase = results.value("retro", "joint_mase_adjusted").as_f64().filter(|&mase| mase > 1.0);
    let skill = mase.map(|mase| {
        format!(
            "The model forecasts the indices worse than their last values do (adjusted MASE {}).",
            ratio(mase)
        )
    });
    pattern.into_iter().chain(skill).collect()
}

/// Lists the first sentences of the weightiest doubts: the base step's warnings, these findings, and the other warnings.
pub(crate) fn add_doubts(page: &mut Page, results: &Saved, findings: Vec<String>) {
    let of_base = results.summaries.first().map_or(0, |(step, _)| results.texts(step, "warnings").count());
    let mut all = Vec::from_iter(results.warnings());
    all.splice(of_base..of_base, findings.iter().map(String::as_str));
    // Results that are left out change what the page says, and correlations seldom do.
    all.sort_by_key(|text| {
        i32::from(text.starts_with("Correlated")) - i32::from(text.starts_with("The report leaves out"))
    });
    let first_sentence =
        |text: &&str| text.split_inclusive(". ").next().unwrap_or_default().trim_end().to_string();
    let mut shown = Vec::from_iter(all.iter().take(SHOWN_DOUBTS).map(first_sentence));
    let rest = all.len() - shown.len();
    shown.extend(
        (rest > 0).then(|| format!("The next section has these in full, and {}.", count(rest, "other"))),
    );
    let has_run = |step: &&str| results.summaries.iter().any(|(own, _)| own == step);
    let is_estimated = has_run(&"fit") || has_run(&"sample");
    let unrun = Vec::from_iter(
        ["retro", "sensitivity"]
            .into_iter()
            .filter(|step| is_estimated && !has_run(step))
            .map(|step| format!("`{step}`")),
    );
    let lead = match (all.is_empty(), unrun.is_empty()) {
        (true, true) => "No step gave a warning.".into(),
        (true, false) => {
            format!("No step gave a warning, but the page has no results of {}.", unrun.join(" or "))
        }
        (false, _) => String::new(),
    };
    page.answer("What should make you doubt this?", lead);
    page.list(shown);
    page.section("Warnings");
    all.into_iter().for_each(|text| page.text(Tone::Warning, text));
}
