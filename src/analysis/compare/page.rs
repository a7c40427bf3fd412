//! The page of a comparison.

use super::differences::Link;
use super::mixture::Mixture;
use super::tables::side_by_side;
use super::{ENSEMBLE, Group, Run, Series};
use crate::analysis::opening::first_limits;
use crate::results::{CatchLimit, Colour, Figure, Layer, Page, Panel, Shape, Table, Tone, row, with_unit};

/// The runs that fit across a printed table.
const RUNS_ACROSS: usize = 6;
/// The most runs in a figure, and the most panels.
const DRAWN: usize = 24;

pub(super) fn build(runs: &[Run], links: &[Link], ensemble: Option<&Mixture>, warnings: &[String]) -> Page {
    let mut page = Page::new("A comparison of runs");

    page.section("Summary");
    page.list(links.iter().map(Link::headline).collect());
    warnings.iter().for_each(|warning| page.text(Tone::Warning, warning));
    let caption = "Status, benchmarks and the first catch limits, as NAME_P*[YEAR]. They are a fit's estimates, or else a posterior's \
        medians. ";
    add_values(&mut page, caption, runs, &Group::HEADLINE, false);
    page.section("Series");
    let caption = format!(
        "Up to {DRAWN} runs, with their 95% intervals. An interval is cut off at twice the highest line."
    );
    for some in series(runs).chunks(6) {
        page.figure("series", &caption, Figure::grid(some.to_vec(), 2));
    }
    page.section("Advice");
    ensemble.iter().for_each(|own| page.table(own.caption(), &own.for_reading()));
    page.figure("advice", "The catch limits by year.", Figure::grid(advice(runs, ensemble), 2));
    for some in runs.chunks(RUNS_ACROSS) {
        let table = limits(some);
        if !table.rows.is_empty() {
            page.table("Each run's own catch limits.", &table);
        }
    }
    page.section("What differs");
    for link in links {
        match link.differences.is_empty() {
            true => page.text(if link.is_known() { Tone::Plain } else { Tone::Warning }, link.headline()),
            false => page.table(link.headline(), &link.for_reading(40)),
        }
    }
    page.section("Likelihood");
    let caption = "The objective and its terms; lower is better. They can be compared only between runs with the same data, weights and likelihoods.";
    add_values(&mut page, caption, runs, &[Group::Likelihood], false);
    page.section("Estimates");
    let caption = "The errors of the summary's values: a fit's standard errors, a posterior's standard deviations, and the Monte Carlo errors of probabilities and catch limits.";
    add_values(&mut page, caption, runs, &Group::HEADLINE, true);
    add_values(&mut page, "The scalar parameters.", runs, &[Group::Parameter], false);
    add_values(&mut page, "The other quantities.", runs, &[Group::Other], false);
    page.section("The runs");
    let rows = runs
        .iter()
        .map(|Run { name, outline, input_hash, .. }| row![name, &outline.title, outline.kind, input_hash]);
    page.table("What the runs are.", &Table::of(["Run", "Title", "Kind", "Hash of the inputs"], rows));
    for run in runs.iter().filter(|run| !run.outline.warnings.is_empty()) {
        page.answer(&format!("The warnings of {}:", run.name), "");
        page.list(run.outline.warnings.clone());
    }
    page
}

fn add_values(page: &mut Page, caption: &str, runs: &[Run], groups: &[Group], as_errors: bool) {
    let parts = runs.chunks(RUNS_ACROSS).map(|some| side_by_side(some, groups, as_errors));
    parts.filter(|table| !table.rows.is_empty()).for_each(|table| page.table(caption, &table));
}

/// The k-th run's line.
fn line(k: usize, run: &Run, points: impl Iterator<Item = (f64, f64)>) -> Layer {
    let label =
        if run.outline.converged { run.name.clone() } else { format!("{} (not converged)", run.name) };
    Layer::nth(k, Shape::Line(points.collect())).label(label)
}

/// The distinct items, in the order of their first appearance.
fn distinct<T: PartialEq>(items: impl Iterator<Item = T>) -> Vec<T> {
    items.fold(Vec::new(), |mut seen, item| {
        if !seen.contains(&item) {
            seen.push(item);
        }
        seen
    })
}

fn series(runs: &[Run]) -> Vec<Panel> {
    let all = runs
        .iter()
        .take(DRAWN)
        .enumerate()
        .flat_map(|(k, run)| run.outline.series.iter().map(move |own| (k, run, own)));
    let panel = |(label, unit): (&String, &String)| {
        let own: Vec<(usize, &Run, &Series)> =
            all.clone().filter(|(.., own)| (&own.label, &own.unit) == (label, unit)).collect();
        let lines = Vec::from_iter(
            own.iter()
                .map(|&(k, run, own)| line(k, run, own.points.iter().map(|point| (point[0], point[1])))),
        );
        let bands = own.iter().zip(&lines).map(|((.., series), line)| {
            Layer::band(series.points.iter().map(|&[year, _, low, high]| [year, low, high]), line.colour)
                .opacity(0.3 / own.len().max(2) as f64)
        });
        let mut layers = Vec::from_iter(bands);
        let top =
            |layers: &[Layer]| layers.iter().flat_map(Layer::extent).map(|point| point.1).fold(0.0, f64::max);
        let is_positive =
            lines.iter().flat_map(Layer::extent).all(|point| point.1 >= 0.0 || point.1.is_nan());
        let y_range = (is_positive && top(&layers) > 2.0 * top(&lines)).then(|| [0.0, 2.0 * top(&lines)]);
        layers.extend(
            label
                .contains(" / ")
                .then(|| Layer::new(Shape::Level(1.0), Colour::GREY))
                .into_iter()
                .chain(lines),
        );
        let x_label = if own[0].1.outline.kind == "own" { "Element" } else { "Year" };
        Panel { y_range, ..Panel::new(label, x_label, unit, layers) }
    };
    distinct(all.clone().map(|(.., own)| (&own.label, &own.unit)))
        .into_iter()
        .take(DRAWN)
        .map(panel)
        .collect()
}

fn advice(runs: &[Run], ensemble: Option<&Mixture>) -> Vec<Panel> {
    let all = runs
        .iter()
        .take(DRAWN)
        .enumerate()
        .filter_map(|(k, run)| Some((k, run, run.outline.advice.as_ref()?)));
    let panel = |(probability, unit): (f64, &String)| {
        let at = |limits: &mut dyn Iterator<Item = &CatchLimit>| {
            Vec::from_iter(
                limits
                    .filter(|own| own.probability == probability)
                    .map(|own| (f64::from(own.year), own.catch)),
            )
        };
        let lines = all
            .clone()
            .filter(|(.., own)| own.unit == *unit)
            .map(|(k, run, own)| line(k, run, at(&mut own.limits.iter()).into_iter()));
        let together = ensemble.filter(|own| own.unit == *unit).map(|own| {
            Layer::line(at(&mut own.limits.iter().map(|own| &own.0)), Colour::BLACK).broken().label(ENSEMBLE)
        });
        Panel::new(format!("P* {probability}"), "Year", with_unit("Catch", unit), lines.chain(together))
    };
    let shown = all.clone().flat_map(|(.., own)| {
        first_limits(&own.limits).into_iter().map(|limit| (limit.probability, &own.unit))
    });
    distinct(shown).into_iter().take(8).map(panel).collect()
}

/// A row for each year, and each of the probabilities that a first screen would show.
fn limits(runs: &[Run]) -> Table {
    let all = || runs.iter().filter_map(|run| run.outline.advice.as_ref());
    let shown =
        Vec::from_iter(all().flat_map(|own| first_limits(&own.limits)).map(|limit| limit.probability));
    let mut targets = Vec::from_iter(
        all().flat_map(|own| own.limits.iter().map(move |limit| (&own.unit, limit.probability, limit.year))),
    );
    targets.retain(|target| shown.contains(&target.1));
    targets.sort_by(|a, b| a.0.cmp(b.0).then(a.1.total_cmp(&b.1)).then(a.2.cmp(&b.2)));
    targets.dedup();
    let rows = targets.into_iter().map(|(unit, probability, year)| {
        let catches = runs.iter().map(|run| {
            let own = run.outline.advice.iter().filter(|own| own.unit == *unit).flat_map(|own| &own.limits);
            own.filter(|own| (own.probability, own.year) == (probability, year))
                .map(|own| own.catch)
                .next()
                .into()
        });
        row![probability.to_string(), year].into_iter().chain(catches).chain(row![unit]).collect()
    });
    Table::of(["P*", "Year"].into_iter().chain(runs.iter().map(|run| &*run.name)).chain(["Unit"]), rows)
}
