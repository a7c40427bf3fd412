//! The parts of a report that any fitted model has: profiles, jitter, the self-test and hindcasts.

use crate::results::{Colour, Figure, Layer, Page, Panel, Point, Row, Saved, Shape, Table, Tone, row};

/// Above this, a profile would hide its own 95% limit.
const HIGHEST_RISE: f64 = 25.0;

/// A line that ends where it rises past [`HIGHEST_RISE`], and starts again where it comes back.
fn clipped(line: &[Point]) -> Vec<Point> {
    let mut shown = Vec::new();
    for (k, &(x, y)) in line.iter().enumerate() {
        let (x0, y0) = line[k.saturating_sub(1)];
        if (y0 - HIGHEST_RISE) * (y - HIGHEST_RISE) < 0.0 {
            shown.push((x0 + (x - x0) * (HIGHEST_RISE - y0) / (y - y0), HIGHEST_RISE));
        }
        shown.push((x, if y > HIGHEST_RISE { f64::NAN } else { y }));
    }
    shown
}

pub(crate) fn jitter(page: &mut Page, results: &Saved) {
    if let Some(jitter) = results.table("jitter") {
        let dots = |converged: bool| {
            let runs = jitter.iter().filter(move |run| (run.text("status") == "converged") == converged);
            Layer::dots(
                runs.map(|run| (run.number("run"), (run.number("difference") * 1e3).round() / 1e3)),
                4.0,
                if converged { Colour::BLUE } else { Colour::VERMILION },
            )
        };
        let layers = [
            Layer::new(Shape::Level(0.0), Colour::GREY),
            dots(true).label("Converged"),
            dots(false).broken().label("Not converged"),
        ];
        let mut panel = Panel::new("", "Run", "Objective above the base fit", layers).floating();
        panel.y_range = jitter.iter().all(|run| run.number("difference").abs() < 1.0).then_some([-1.0, 1.0]);
        page.figure("jitter", results.text("jitter", "headline"), Figure::single(panel, 240.0));
    }
}

pub(crate) fn profiles(page: &mut Page, results: &Saved) {
    if let Some((points, terms)) = results.table("profile").zip(results.table("profile_terms")) {
        for name in terms.distinct("parameter") {
            let above_lowest = |line: Vec<Point>| {
                let lowest = line.iter().map(|point| point.1).fold(f64::MAX, f64::min);
                line.into_iter().map(|(x, y)| (x, y - lowest)).collect::<Vec<_>>()
            };
            let of_term = |term: &str| {
                terms
                    .with("parameter", name)
                    .filter(|row| row.text("term") == term)
                    .map(|row| (row.number("value"), row.number("objective")))
                    .collect()
            };
            let mut lines: Vec<_> =
                terms.distinct("term").into_iter().map(|term| (term, above_lowest(of_term(term)))).collect();
            let rise = |line: &[Point]| line.iter().map(|point| point.1).fold(0.0, f64::max);
            lines.sort_by(|a, b| rise(&b.1).total_cmp(&rise(&a.1)));
            let total = points.with("parameter", name).map(|row| {
                (
                    row.number("value"),
                    if row.text("status") == "converged" { row.number("objective") } else { f64::NAN },
                )
            });
            let parts = lines
                .into_iter()
                .take(7)
                .enumerate()
                .map(|(k, (term, line))| Layer::nth(k, Shape::Line(clipped(&line))).label(term));
            let whole = [
                Layer::line(clipped(&above_lowest(total.collect())), Colour::BLACK).label("Total"),
                Layer::new(Shape::Level(1.92), Colour::GREY).label("1.92: the 95% limit"),
            ];
            let caption = format!(
                "The profile over {name}: the objective, and the seven terms that change most, each above its own lowest value, up to a rise of {HIGHEST_RISE}. A gap in the total is a fit that did not converge."
            );
            page.figure(
                "profile",
                caption,
                Figure::single(Panel::new("", name, "Rise in the objective", parts.chain(whole)), 320.0),
            );
        }
    }
    if let Some(intervals) = results.table("profile_intervals") {
        let rows = intervals.iter().map(|i| {
            row![
                i.text("quantity"),
                i.number("estimate"),
                i.number("se"),
                i.text("level"),
                i.number("lower"),
                i.number("upper"),
                i.text("note")
            ]
        });
        page.table(
            "Profile-likelihood intervals.",
            &Table::of(["Quantity", "Estimate", "SE", "Level", "Lower", "Upper", "Note"], rows),
        );
    }
}

pub(crate) fn selftest(page: &mut Page, results: &Saved) {
    let Some((summary, runs)) = results.table("selftest").zip(results.table("selftest_runs")) else {
        return;
    };
    page.text(Tone::Plain, results.text("selftest", "explanation"));
    let rows = summary.iter().map(|line| {
        let percent =
            |column: &str| format!("{:.1}%", 100.0 * line.number(column)).replace("NaN%", "-").into();
        [
            row![line.text("quantity"), line.text("runs")],
            ["mean_bias", "mean_bias_mc_se", "median_bias", "coverage", "coverage_mc_se"].map(percent).into(),
        ]
        .concat()
    });
    page.table(
        "The self-test.",
        &Table::of(
            ["Quantity", "Runs", "Mean bias", "MC error", "Median bias", "Coverage", "MC error"],
            rows,
        ),
    );
    let dots = summary.iter().enumerate().flat_map(|(k, line)| {
        let own = runs
            .with("quantity", line.text("quantity"))
            .filter(|run| run.text("status") == "converged")
            .take(300)
            .enumerate();
        own.map(move |(j, run)| {
            (
                100.0
                    * (run.number("estimate")
                        / if run.number("truth").is_nan() { line } else { run }.number("truth")
                        - 1.0),
                k as f64 + 0.05 * (j % 11) as f64 - 0.25,
            )
        })
    });
    let medians = summary.iter().enumerate().map(|(k, line)| (100.0 * line.number("median_bias"), k as f64));
    let layers = [
        Layer::new(Shape::Upright(0.0), Colour::GREY),
        Layer::dots(dots, 2.0, Colour::BLUE).opacity(0.4).label("One run"),
        Layer::dots(medians, 4.5, Colour::VERMILION).label("Median"),
    ];
    let panel = Panel {
        categories: summary.distinct("quantity").into_iter().map(String::from).collect(),
        ..Panel::new("", "Error (%)", "", layers)
    };
    page.figure(
        "selftest",
        "Each self-test's error, relative to the base fit that made its data.",
        Figure::single(panel, 340.0),
    );
}

/// The forecasts, over the table of the base `fits` with its columns of the series and of the predictions.
pub(crate) fn hindcasts(page: &mut Page, results: &Saved, [fits, key, predicted]: [&str; 3]) {
    let Some((hindcasts, fits)) = results.table("retro_hindcasts").zip(results.table(fits)) else {
        return;
    };
    let panels = results
        .table("retro_mase")
        .into_iter()
        .flat_map(Table::iter)
        .filter(|skill| skill.number("forecasts") > 0.0)
        .map(|skill| {
            let points = |table: &Table, key: &str, column: &str| -> Vec<Point> {
                table
                    .with(key, skill.text("series"))
                    .map(|row| (row.number("year"), row.number(column)))
                    .collect()
            };
            let layers = [
                Layer::line(points(fits, key, predicted), Colour::BLUE).label("Base fit"),
                Layer::dots(points(fits, key, "observed"), 2.6, Colour::BLACK).broken().label("Observed"),
                Layer::dots(points(hindcasts, "series", "forecast"), 3.5, Colour::VERMILION)
                    .label("Forecast from the year before"),
            ];
            Panel::new(
                format!(
                    "{}: MASE {:.2}, n = {}",
                    skill.text("series"),
                    skill.number("mase"),
                    skill.text("forecasts")
                ),
                "Year",
                "Index",
                layers,
            )
        });
    page.figure("hindcast", results.text("retro", "mase_definition"), Figure::grid(panels, 2));
}

/// Each weight and its SDNR, round by round.
pub(crate) fn reweighting(page: &mut Page, results: &Saved) {
    let Some(rounds) = results.table("reweight_rounds") else { return };
    let lines = |value: &dyn Fn(Row, Row) -> f64| {
        let line = |(k, series): (usize, &str)| {
            let own = Vec::from_iter(rounds.with("series", series));
            Layer::nth(
                k,
                Shape::Line(own.iter().map(|&row| (row.number("round"), value(row, own[0]))).collect()),
            )
            .label(series)
        };
        let each = rounds.distinct("series").into_iter().take(24).enumerate().map(line);
        Vec::from_iter([Layer::new(Shape::Level(1.0), Colour::BLACK)].into_iter().chain(each))
    };
    let panels = [
        Panel::new("", "Round", "SDNR", lines(&|row, _| row.number("sdnr"))),
        Panel::new(
            "",
            "Round",
            "Weight / first weight",
            lines(&|row, first| row.number("weight") / first.number("weight")),
        ),
    ];
    let caption = "How the weights were iterated, for up to 24 series. Round 0 is the base fit, and the aim is an SDNR of 1.";
    page.figure("reweight", caption, Figure::grid(panels, 2));
}
