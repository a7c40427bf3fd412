//! Where the uncertainty of the status and the OFL comes from: `uncertainty.csv`, and its part of the page.

use super::attribution::{Drawn, attribute};
use crate::engine::{Sorted, mean};
use crate::results::{
    Cell, Colour, Figure, Layer, Output, Page, Panel, Point, Saved, Shape, Table, Tone, row,
};
use crate::words::{all_of, percent, significant};
use serde_json::json;

/// The quantities, each with its label.
const QUANTITIES: [(&str, &str); 3] =
    [("f_status", "F status"), ("ssb_status", "SSB status"), ("ofl", "OFL")];
/// The source that stands for all that the draws do not explain.
const DATA: &str = "data";
/// More trials than this would cost time and memory, and add little.
const MOST_TRIALS: usize = 20_000;
/// The trials that `uncertainty_trials.csv` holds for the figures.
const PLOTTED_TRIALS: usize = 5000;
/// A draw with this share of any quantity's variance is plotted.
const NOTABLE_SHARE: f64 = 0.05;

/// A kept trial, or a draw from the posterior or the normal approximation.
pub(crate) struct Case<'a> {
    pub number: u64,
    pub draws: &'a [f64],
    /// In the order of [`QUANTITIES`].
    pub quantities: [f64; 3],
}

/// Adds the tables, from each drawn path with its base value, and from the base fit's quantities.
pub(crate) fn add_tables(output: &mut Output, paths: &[(&str, f64)], base: [f64; 3], cases: &[Case]) {
    let is_finite = |case: &&Case| case.quantities.iter().chain(case.draws).all(|x| x.is_finite());
    let cases = Vec::from_iter(cases.iter().filter(is_finite).take(MOST_TRIALS));
    let drawn = |(k, &(path, base)): (usize, &(&str, f64))| Drawn {
        path: path.into(),
        base,
        values: cases.iter().map(|case| case.draws[k]).collect(),
    };
    let draws = Vec::from_iter(paths.iter().enumerate().map(drawn));
    let quantities =
        [0, 1, 2].map(|k| (base[k], Vec::from_iter(cases.iter().map(|case| case.quantities[k]))));
    let mut table = Table::new([
        "quantity",
        "source",
        "share",
        "mc_se",
        "share_alone",
        "share_alone_mc_se",
        "share_of_logs",
        "share_of_logs_mc_se",
        "median_shift",
        "median_shift_mc_se",
        "base",
        "median",
    ]);
    for (((name, _), (base, values)), effects) in
        QUANTITIES.iter().zip(&quantities).zip(attribute(&draws, &quantities))
    {
        let median = Sorted::new(values.iter().copied()).median();
        for (source, [own, error]) in draws.iter().map(|own| &*own.path).chain([DATA]).zip(effects) {
            table.push(row![
                *name,
                source,
                own.share,
                error.share,
                own.share_alone,
                error.share_alone,
                own.share_of_logs,
                error.share_of_logs,
                own.median_shift,
                error.median_shift,
                *base,
                median
            ]);
        }
    }
    output.table("uncertainty", &table);
    if draws.is_empty() {
        return;
    }
    let names = ["trial"].into_iter().chain(QUANTITIES.map(|own| own.0)).map(String::from);
    let rows = cases.iter().take(PLOTTED_TRIALS).map(|case| {
        row![case.number]
            .into_iter()
            .chain(case.quantities.iter().chain(case.draws).copied().map(Cell::from))
            .collect()
    });
    output.table(
        "uncertainty_trials",
        Table::of(names.chain(draws.iter().map(|own| format!("draw.{}", own.path))), rows),
    );
    let cautions = cautions(&table, &draws, &quantities);
    let lines = [format!(
        "Shares of the variance over the trials, with their Monte Carlo errors.\n\n{}",
        shares(&table)
    )];
    output.say([&lines[..], &cautions].concat().join("\n"));
    output.summary["uncertainty_cautions"] = json!(cautions);
}

/// What limits trust in the shares and the shifts.
fn cautions(table: &Table, draws: &[Drawn], quantities: &[(f64, Vec<f64>)]) -> Vec<String> {
    let count = quantities[0].1.len();
    if table.iter().all(|row| row.number("share").is_nan()) {
        return vec!["The trials are too few, or too much alike, to tell the sources apart.".into()];
    }
    let mut cautions = Vec::from_iter((count < 50 * draws.len()).then(|| {
        format!("With only {count} kept trials the shares are rough, and `data` takes up what the draws do in curves or together.")
    }));
    let is_led_by_few = |values: &[f64]| {
        let average = mean(values);
        let squares = Sorted::new(values.iter().map(|y| (y - average) * (y - average)));
        squares.values()[count - count.div_ceil(100)..].iter().sum::<f64>()
            > 0.5 * squares.values().iter().sum::<f64>()
    };
    let skewed = Vec::from_iter(
        QUANTITIES.iter().zip(quantities).filter(|(_, own)| is_led_by_few(&own.1)).map(|(own, _)| own.1),
    );
    cautions.extend((!skewed.is_empty()).then(|| {
        format!("The outer 1% of trials hold most of the variance of {}. The shares of the logarithm describe the others better.", all_of(skewed))
    }));
    let is_unplaced =
        |own: &&Drawn| table.with("source", &own.path).all(|row| row.number("median_shift").is_nan());
    let unplaced = Vec::from_iter(draws.iter().filter(is_unplaced).map(|own| &own.path));
    cautions.extend((!unplaced.is_empty()).then(|| {
        format!("No shift of the median is given for {} or the data: the base fit has no such number, or it lies far outside the draws.", all_of(unplaced))
    }));
    cautions
}

/// A row for each source and a column for each quantity.
fn by_source(table: &Table, [figure, error]: [&str; 2], show: fn(f64, f64) -> String) -> Table {
    let rows = table.distinct("source").into_iter().map(|source| {
        let cells = table.with("source", source).map(|row| match row.number(figure) {
            value if value.is_finite() => show(value, row.number(error)).into(),
            _ => Cell::Number(f64::NAN),
        });
        row![source].into_iter().chain(cells).collect()
    });
    Table::of(["Source"].into_iter().chain(QUANTITIES.map(|own| own.1)), rows)
}

fn shares(table: &Table) -> Table {
    by_source(table, ["share", "mc_se"], |share, error| {
        format!("{:.1}% ({:.1})", 100.0 * share, 100.0 * error)
    })
}

/// The greatest source of the OFL's variance, in a sentence, if values were drawn.
pub(crate) fn headline(results: &Saved) -> Option<String> {
    let rows = results.table("uncertainty_trials").and(results.table("uncertainty"))?.with("quantity", "ofl");
    let top = rows
        .filter(|row| row.number("share").is_finite())
        .max_by(|a, b| a.number("share").total_cmp(&b.number("share")))?;
    let source = if top.text("source") == DATA {
        "the resampled data".into()
    } else {
        format!("the draws of {}", top.text("source"))
    };
    let (share, error) = (percent(top.number("share")), 100.0 * top.number("mc_se"));
    Some(format!(
        "The greatest share of the OFL's variance, {share} (MC error {error:.0}), comes from {source}."
    ))
}

pub(crate) fn add_to_page(page: &mut Page, results: &Saved) {
    page.section("Where the uncertainty comes from");
    let Some(table) = results.table("uncertainty") else { return };
    let Some(trials) = results.table("uncertainty_trials") else {
        let whence = match results.text("abc", "uncertainty") {
            "mcb" => "The trials draw no values, so all of their spread comes from the resampled data.",
            _ => {
                "The advice draws only what the fit estimates, so all of its spread comes from the data and any priors."
            }
        };
        page.text(
            Tone::Plain,
            format!(
                "{whence} Values that the model fixes count as known; `mcb.draw` lets a bootstrap vary them."
            ),
        );
        return page.table("The medians beside the base fit.", &medians(table));
    };
    page.text(Tone::Plain, headline(results).unwrap_or_default());
    results.texts("abc", "uncertainty_cautions").for_each(|caution| page.text(Tone::Warning, caution));
    page.figure(
        "sources",
        "Each source's share of the variance, with its 95% Monte Carlo interval.",
        bars(table),
    );
    let rows = table.iter().map(|own| {
        let figures =
            ["share", "mc_se", "share_alone", "share_of_logs"].map(|column| in_percent(own.number(column)));
        let shift =
            ["median_shift", "median_shift_mc_se"].map(|column| significant(own.number(column), 2).into());
        [row![label(own.text("quantity")), own.text("source")], figures.into(), shift.into()].concat()
    });
    let caption = "Shares of the variance over the kept trials. The OFL is each trial's own in the first year of advice, without the \
        chance of future recruits. `data` is all that the draws do not explain. \"Alone\" is what knowing that value would remove, on \
        average. The shift estimates how far that source alone moves the median from the base fit.";
    let columns = [
        "Quantity",
        "Source",
        "Share (%)",
        "MC error",
        "Alone (%)",
        "Of logs (%)",
        "Shift of the median",
        "MC error",
    ];
    page.table(caption, &Table::of(columns, rows));
    page.table(
        "The medians beside the base fit. The shifts above need not add up to these.",
        &medians(table),
    );
    let caption = "Up to 500 trials against each draw that has 5% or more of a variance, with the medians of all trials by tenths \
        of the draw. Points beyond the axes are drawn at their edge.";
    page.figure("draws", caption, Figure::grid(scatter(table, trials), 3));
}

fn label(quantity: &str) -> &str {
    QUANTITIES.iter().find(|own| own.0 == quantity).map_or(quantity, |own| own.1)
}

fn in_percent(share: f64) -> Cell {
    share.is_finite().then(|| format!("{:.1}", 100.0 * share)).into()
}

fn medians(table: &Table) -> Table {
    let rows = table.with("source", DATA).map(|own| {
        row![
            label(own.text("quantity")),
            own.number("base"),
            own.number("median"),
            own.number("median") - own.number("base")
        ]
    });
    Table::of(["Quantity", "Base fit", "Median", "Shift"], rows)
}

/// The sources, the greatest first, each with its highest share of any quantity.
fn ranked(table: &Table) -> Vec<(&str, f64)> {
    let highest = |source| {
        (source, table.with("source", source).map(|row| row.number("share")).fold(f64::NAN, f64::max))
    };
    let mut all =
        Vec::from_iter(table.distinct("source").into_iter().map(highest).filter(|own| own.1.is_finite()));
    all.sort_by(|a, b| b.1.total_cmp(&a.1));
    all
}

fn bars(table: &Table) -> Figure {
    let sources = Vec::from_iter(ranked(table).into_iter().take(12).map(|own| own.0));
    let mut layers = Vec::new();
    for (k, (quantity, label)) in QUANTITIES.into_iter().enumerate() {
        let (mut boxes, mut intervals) = (Vec::new(), Vec::new());
        for row in table.with("quantity", quantity) {
            let Some(place) = sources.iter().position(|own| *own == row.text("source")) else { continue };
            let (y, share, reach) = (
                place as f64 + 0.27 * (k as f64 - 1.0),
                100.0 * row.number("share"),
                196.0 * row.number("mc_se"),
            );
            boxes.push([(0.0, y - 0.12), (share, y + 0.12)]);
            intervals.extend([(share - reach, y), (share + reach, y), (f64::NAN, f64::NAN)]);
        }
        layers.extend([
            Layer::nth(k, Shape::Boxes(boxes)).label(label),
            Layer::line(intervals, Colour::BLACK).opacity(0.6),
        ]);
    }
    let panel = Panel {
        categories: sources.iter().map(|own| own.to_string()).collect(),
        x_range: Some([0.0, 100.0]),
        ..Panel::new("", "Share of the variance (%)", "", layers)
    };
    Figure { height: 55.0 + 42.0 * sources.len() as f64, ..Figure::grid(sources.first().map(|_| panel), 1) }
}

fn scatter(table: &Table, trials: &Table) -> Vec<Panel> {
    let notable =
        ranked(table).into_iter().filter(|&(source, share)| source != DATA && share >= NOTABLE_SHARE);
    let panel = |source: &str, (quantity, label): (&str, &str)| {
        let column = format!("draw.{source}");
        let mut points: Vec<Point> =
            trials.iter().map(|row| (row.number(&column), row.number(quantity))).collect();
        let cloud =
            Layer::dots(points.iter().copied().take(500), 1.4, Colour::GREY).opacity(0.5).label("Trial");
        let top = 1.1 * Sorted::new(points.iter().map(|point| point.1)).quantile(0.99);
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let middle = |tenth: &[Point]| {
            (tenth[tenth.len() / 2].0, Sorted::new(tenth.iter().map(|point| point.1)).median())
        };
        let medians = Layer::line(points.chunks(points.len().div_ceil(10).max(5)).map(middle), Colour::BLUE)
            .label("Median");
        let base = table.with("quantity", quantity).next().map_or(f64::NAN, |row| row.number("base"));
        let layers = [cloud, medians, Layer::new(Shape::Level(base), Colour::VERMILION).label("Base fit")];
        Panel { y_range: Some([0.0, top.max(1.1 * base)]), ..Panel::new("", source, label, layers) }
    };
    notable.take(6).flat_map(|(source, _)| QUANTITIES.map(|quantity| panel(source, quantity))).collect()
}
