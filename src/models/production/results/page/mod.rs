//! The report of a production model or a simulation. It opens with what a manager needs.

mod checks;
mod opening;

use super::status::{self, WHOLE};
use super::{kobe, risk};
use crate::models::production::stock::Stock;
use crate::results::{
    Colour, Figure, Layer, Page, Panel, Row, Saved, Shape, Table, Tone, kobe, overlay, with_end_points,
    with_unit,
};
use checks::median_ribbon;

/// Without a stock, the page of a simulation.
pub(crate) fn build(title: &str, stock: Option<&Stock>, results: &Saved) -> Page {
    let mut page = Page::new(title);
    opening::add(&mut page, stock, results);
    page.section("Status and advice");
    if let Some((stock, yearly)) = stock.zip(results.table("status")) {
        let caption = format!(
            "Stock status. Biomass (B) is in {}; the harvest rate (H) is catch over B. Overfished is under {} BMSY.",
            stock.units.biomass, stock.overfished
        );
        page.table(caption, &status::for_reading(yearly, stock.status_year));
    }
    if let Some(table) = results.table("risk") {
        page.table(results.text("risk", "caption"), &risk::for_reading(table));
    }
    if let Some(stock) = stock {
        history(&mut page, stock, results);
        index_fits(&mut page, results);
        checks::predictive(&mut page, results);
    }
    risks(&mut page, results);
    page.section("The posterior");
    crate::analysis::chains::add_to_page(&mut page, results);
    diagnostics(&mut page, results);
    checks::likelihood(&mut page, results);
    page.section("Provenance");
    page.table("What made these results.", &results.provenance);
    page
}

fn history(page: &mut Page, stock: &Stock, results: &Saved) {
    let Some(yearly) = results.table("status") else { return };
    page.section("The stock's history");
    let panels = yearly.distinct("zone").into_iter().flat_map(|zone| {
        let (rows, title) = (yearly.with("zone", zone), if stock.zones.len() > 1 { zone } else { "" });
        let against = |name: &str, level: f64| {
            [
                median_ribbon(rows.clone(), name),
                vec![Layer::new(Shape::Level(level), Colour::VERMILION).label("Limit")],
            ]
            .concat()
        };
        let top = rows.clone().map(|row| 2.0 * row.number("h_ratio_median")).fold(2.0, f64::max);
        let catches = rows
            .clone()
            .map(|row| (row.number("year"), row.number("catch_mean")))
            .filter(|point| point.1.is_finite());
        [
            Panel::new(
                title,
                "Year",
                with_unit("Total catch", &stock.units.biomass),
                [Layer::bars(catches, 0.8, Colour::GREY)],
            ),
            Panel::new(
                title,
                "Year",
                with_unit("Biomass", &stock.units.biomass),
                median_ribbon(rows.clone(), "biomass"),
            ),
            Panel::new(title, "Year", "B / BMSY", against("b_ratio", stock.overfished)),
            Panel {
                y_range: Some([0.0, top]),
                ..Panel::new(title, "Year", "H / HMSY", against("h_ratio", 1.0))
            },
        ]
    });
    page.figure(
        "history",
        "Catch with its unreported part, biomass at the start of the year, and status.",
        Figure::grid(panels, 2),
    );
    let years = yearly.with("zone", WHOLE).filter(|row| row.number("year") <= f64::from(stock.status_year));
    let track: Vec<_> = years
        .map(|row| (row.number("b_ratio_median") / stock.overfished, row.number("h_ratio_median")))
        .collect();
    let cloud = results
        .table("status_draws")
        .into_iter()
        .flat_map(Table::iter)
        .map(|row| (row.number("b_ratio") / stock.overfished, row.number("h_ratio")));
    if let Some(&current) = track.last() {
        let quadrants = results.value("sample", "kobe_quadrants");
        let [neither, overfished, overfishing, both] = ["neither", "overfished", "overfishing", "both"]
            .map(|key| 100.0 * quadrants[key].as_f64().unwrap_or(f64::NAN));
        let shares = if neither.is_nan() {
            String::new()
        } else {
            format!(
                " Of the draws, {both:.0}% are both overfished and overfishing, {overfished:.0}% only overfished, {overfishing:.0}% only overfishing, and {neither:.0}% neither."
            )
        };
        let panel =
            kobe(&track, cloud.collect(), current, &format!("B / ({} BMSY)", stock.overfished), "H / HMSY");
        page.figure(
            "kobe",
            format!("The track of median status, with draws of the status in {}.{shares}", stock.status_year),
            Figure::single(panel, 420.0),
        );
    }
    checks::process_deviations(page, results);
}

fn index_fits(page: &mut Page, results: &Saved) {
    let Some((fits, tests)) = results.table("index_fits").zip(results.table("residual_tests")) else {
        return;
    };
    page.section("Fits to the indices");
    let panels = fits.distinct("index").into_iter().flat_map(|index| {
        let points = |column: &'static str| {
            fits.with("index", index).map(move |row| (row.number("year"), row.number(column)))
        };
        let mut layers = median_ribbon(fits.with("index", index), "predicted");
        // A lone survey has no line, and needs some years around it.
        let lone = points("observed").next().filter(|_| points("observed").count() == 1);
        let x_range = lone.map(|(year, _)| [year - 5.0, year + 5.0]);
        let interval =
            |row: Row| ["year", "predicted_low", "predicted_high"].map(|column| row.number(column));
        layers.extend(lone.map(|_| Layer::whiskers(fits.with("index", index).map(interval))));
        layers.push(Layer::dots(points("observed"), 2.5, Colour::BLACK).label("Observed"));
        let residuals = [
            Layer::bars(points("standardized"), 0.7, Colour::GREY),
            Layer::new(Shape::Level(0.0), Colour::BLACK),
        ];
        [
            Panel::new(index, "Year", "Index", layers),
            Panel::new(index, "Year", "Standardized residual", residuals),
        ]
        .map(|panel| Panel { x_range, ..panel })
    });
    page.figure(
        "indices",
        "Each index with its prediction, and its log residuals over their root mean square (RMSE).",
        Figure::grid(panels, 2),
    );
    let caption = "P-values for a trend, normality (Shapiro-Wilk), constant variance (Breusch-Pagan) and runs in the standardized residuals.";
    page.table(caption, &tests.with_numbers());
    if let Some(dic) = results.value("sample", "dic").as_f64() {
        let on_logs = results.value("sample", "dic_log_scale").as_f64().unwrap_or(f64::NAN);
        page.text(Tone::Plain, format!("The DIC is {dic:.1} at the posterior means of q, K, P and the precision, and {on_logs:.1} at the means of their logarithms. It depends on that choice."));
    }
}

fn risks(page: &mut Page, results: &Saved) {
    let Some(curves) = results.table("risk_curves") else { return };
    page.section("Risk");
    let (scenarios, years, limits) =
        (curves.distinct("scenario"), curves.distinct("year"), curves.distinct("limit"));
    let curve = |scenario: &str, year: &str, limit: &str| {
        let rows = curves.iter().filter(|row| {
            (row.text("scenario"), row.text("year"), row.text("limit")) == (scenario, year, limit)
        });
        Shape::Line(rows.map(|row| (row.number("catch"), row.number("p_overfishing"))).collect())
    };
    let panel = |title: &str, layers: Vec<Layer>| Panel {
        y_range: Some([0.0, 1.0]),
        ..Panel::new(
            title,
            &with_unit("Reported catch", results.text("risk", "unit")),
            "P(overfishing)",
            layers,
        )
    };
    let by_year = |limit: &&str| {
        panel(
            limit,
            years
                .iter()
                .take(16)
                .enumerate()
                .map(|(k, year)| Layer::nth(k, curve(scenarios[0], year, limit)).label(*year))
                .collect(),
        )
    };
    page.figure(
        "risk",
        "The probability of overfishing in each year under a constant catch, by each limit.",
        Figure::grid(limits.iter().map(by_year), 2),
    );
    if scenarios.len() > 1 {
        let each = scenarios[1..]
            .iter()
            .take(24)
            .enumerate()
            .map(|(k, name)| Layer::nth(k, curve(name, years[0], limits[0])).label(*name));
        let layers = each.chain([
            Layer::new(curve(scenarios[0], years[0], limits[0]), Colour::BLACK).label("Weighted average")
        ]);
        page.figure(
            "scenarios",
            format!("Each scenario's risk in {}.", years[0]),
            Figure::single(panel("", layers.collect()), 380.0),
        );
    }
    for (table, (column, meaning)) in
        results.table("risk_kobe").into_iter().flat_map(|table| kobe::MATRICES.map(|own| (table, own)))
    {
        let caption = format!(
            "Kobe II matrix: the probability (%) of {meaning}, under each constant reported catch ({}).",
            results.text("risk", "unit")
        );
        page.table(caption, &kobe::for_reading(table, column));
    }
    let shown = [
        "policy",
        "zone",
        "probability",
        "assumed",
        "catch",
        "true",
        "year",
        "p_overfishing",
        "p_overfished",
        "b_ratio_median",
        "removal_median",
        "p_fell_short",
    ];
    let captions = [
        ("risk_policies", "Projections under each policy. Removals are in the unit of biomass."),
        ("decisions", "What follows if the assumed scenario sets the catch, and another is true."),
    ];
    for (table, caption) in
        captions.into_iter().filter_map(|(name, caption)| Some((results.table(name)?, caption)))
    {
        page.table(caption, &table.with_numbers().only(&shown));
    }
}

fn diagnostics(page: &mut Page, results: &Saved) {
    page.section("Diagnostics");
    let mut compare = |name: &'static str, caption: &str| {
        if let Some(table) = results.table(name) {
            page.table(
                format!("{caption} {}", results.text(name, "headline")),
                &table.with_numbers().only(&COMPARED),
            );
        }
        if let Some(series) = results.table(&format!("{name}_series")) {
            let panels = [("b_ratio_median", "Median B / BMSY"), ("h_ratio_median", "Median H / HMSY")].map(
                |(column, label)| {
                    let lines = overlay(series, "run", column);
                    Panel::new(
                        "",
                        "Year",
                        label,
                        if name == "retro" { with_end_points(lines) } else { lines },
                    )
                },
            );
            page.figure(name, caption, Figure::grid(panels, 2));
        }
    };
    compare("retro", "Retrospective runs.");
    compare("sensitivity", "Sensitivity runs.");
    crate::analysis::page::hindcasts(page, results, ["index_fits", "index", "predicted_median"]);
}

/// The columns of a comparison of runs that are shown.
pub(crate) const COMPARED: [&str; 16] = [
    "run",
    "converged",
    "k",
    "r",
    "pella_tomlinson_r",
    "msy",
    "biomass",
    "b_status",
    "h_status",
    "p_overfished",
    "p_overfishing",
    "feasible",
    "catch_25",
    "catch_50",
    "input_change",
    "elasticity",
];
