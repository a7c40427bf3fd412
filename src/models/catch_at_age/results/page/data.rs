//! The data, the biology and the selectivity, and the fits to the data.

use super::Sources;
use crate::results::{Colour, Figure, Layer, Page, Panel, Row, Shape, Table, row, with_unit};

/// Each series of `residuals.csv`, in the rows that it has there.
fn by_series(table: &Table) -> Vec<Vec<Row<'_>>> {
    table.distinct("series").into_iter().map(|series| table.with("series", series).collect()).collect()
}

fn series_title(rows: &[Row]) -> String {
    format!("{} {}", rows[0].text("name"), rows[0].text("kind"))
}

pub(super) fn pairs<'a>(rows: impl IntoIterator<Item = &'a Row<'a>>, x: &str, y: &str) -> Vec<(f64, f64)> {
    rows.into_iter().map(|row| (row.number(x), row.number(y))).collect()
}

impl Sources<'_> {
    pub(super) fn data_and_biology(&self, page: &mut Page) {
        page.section("Data and biology");
        if let Some(residuals) = self.results.table("residuals").filter(|own| !own.rows.is_empty()) {
            let series = by_series(residuals);
            let layers = series.iter().enumerate().map(|(k, rows)| {
                let kind = ["landings", "discards", "index", "ages", "lengths"]
                    .iter()
                    .position(|kind| *kind == rows[0].text("kind"));
                Layer::nth(
                    kind.unwrap_or(0),
                    Shape::Dots(rows.iter().map(|row| ((row.number("year"), k as f64), 3.3)).collect()),
                )
            });
            let panel = Panel {
                categories: series.iter().map(|rows| series_title(rows)).collect(),
                ..Panel::new("", "Year", "", layers)
            };
            let caption = "The years that each series of data covers. A pooled observation stands at the year that it is listed under.";
            page.figure("coverage", caption, Figure::single(panel, 60.0 + 19.0 * series.len() as f64));
        }
        if let Some(biology) = self.results.table("biology") {
            let curve = |name: &str| {
                biology
                    .with("curve", name)
                    .map(|row| (row.number("age"), row.number("value")))
                    .collect::<Vec<_>>()
            };
            let growth = biology
                .distinct("curve")
                .into_iter()
                .filter(|name| biology.with("curve", name).any(|row| row.text("kind") == "growth"));
            let lengths: Vec<_> = growth
                .enumerate()
                .map(|(k, name)| Layer::nth(k, Shape::Line(curve(name))).label(name))
                .collect();
            let length = (!lengths.is_empty())
                .then(|| Panel { own_legend: true, ..Panel::new("Mean length", "Age", "Length", lengths) });
            let own = [
                ("Weight", "weight_at_age", self.stock.units.weight.as_str()),
                ("Natural mortality", "natural_mortality", "per year"),
                ("Reproductive output", "reproduction", self.stock.units.ssb.as_str()),
            ];
            let own = own.map(|(title, name, unit)| {
                Panel::new(
                    title,
                    "Age",
                    if unit.is_empty() { title } else { unit },
                    [Layer::line(curve(name), Colour::BLUE)],
                )
            });
            page.figure(
                "biology",
                "Life history at age, per fish.",
                Figure::grid(length.into_iter().chain(own), 2),
            );
        }
        if let Some(selectivity) = self.results.table("selectivity") {
            let rows: Vec<Row> = selectivity.iter().collect();
            let gears =
                rows.chunk_by(|a, b| (a.text("name"), a.text("kind")) == (b.text("name"), b.text("kind")));
            let panels = gears.map(|gear| {
                // Of a curve that drifts, eight years are shown, back from the last.
                let all = Vec::from_iter(gear.chunk_by(|a, b| a.text("first_year") == b.text("first_year")));
                let stride = all.len().div_ceil(8);
                let blocks =
                    all.iter().copied().skip((all.len() - 1) % stride).step_by(stride).enumerate().map(
                        |(k, block)| {
                            Layer::nth(k, Shape::Line(pairs(block, "age", "selectivity"))).label(format!(
                                "{}-{}",
                                block[0].text("first_year"),
                                block[0].text("last_year")
                            ))
                        },
                    );
                let title = if gear[0].text("kind") == "current" {
                    format!("Current {}", gear[0].text("name"))
                } else {
                    series_title(gear)
                };
                Panel { own_legend: true, ..Panel::new(title, "Age", "Selectivity", blocks) }
            });
            let caption = "Selectivity by block of years. The current curves mix the fleets by their recent F, for benchmarks and projections.";
            page.figure("selectivity", caption, Figure::grid(panels, 3));
        }
    }

    pub(super) fn fits_to_data(&self, page: &mut Page) {
        page.section("Fits to the data");
        let Some(residuals) = self.results.table("residuals") else { return };
        if let Some(statistics) = self.results.table("fit_statistics").filter(|own| !own.rows.is_empty()) {
            let rows = statistics.iter().map(|s| {
                row![
                    s.text("series"),
                    s.text("observations"),
                    s.text("weight"),
                    s.number("sdnr"),
                    s.number("effective_n"),
                    format!("{:.3}", s.number("runs_p")).replace("NaN", "-")
                ]
            });
            let caption = "The fit to each series. The standard deviation of normalised residuals (SDNR) is near 1 where the weight suits the scatter. \
                           A runs p under 0.05 says that residuals keep their sign for longer than chance would.";
            page.table(
                caption,
                &Table::of(["Series", "Years", "Weight", "SDNR", "Effective n", "Runs p"], rows),
            );
        }
        let series = by_series(residuals);
        let of_kind =
            |kinds: &'static [&str]| series.iter().filter(move |rows| kinds.contains(&rows[0].text("kind")));
        let interval = "with the 95% intervals that the likelihood assumes";
        page.figure(
            "landings",
            format!("Observed and fitted landings, {interval}."),
            Figure::grid(of_kind(&["landings"]).map(|rows| fit_panel(rows)), 2),
        );
        page.figure(
            "discards",
            format!("Observed and fitted dead discards, {interval}."),
            Figure::grid(of_kind(&["discards"]).map(|rows| fit_panel(rows)), 2),
        );
        page.figure(
            "indices",
            format!("Observed and fitted indices, {interval}."),
            Figure::grid(of_kind(&["index"]).map(|rows| fit_panel(rows)), 2),
        );
        let caption = format!("Observed and fitted mean age or length of each composition, {interval}.");
        page.figure(
            "composition-means",
            caption,
            Figure::grid(of_kind(&["ages", "lengths"]).map(|rows| fit_panel(rows)), 3),
        );
        let bars = series.iter().map(|rows| {
            Panel::new(
                series_title(rows),
                "Year",
                "Residual",
                [Layer::bars(pairs(rows, "year", "residual"), 0.8, Colour::BLUE)],
            )
        });
        let caption = "Residuals, observed minus fitted, in standard deviations: in logs for catches and indices, and of the mean for compositions.";
        page.figure("residuals", caption, Figure::grid(bars, 3));
        let Some(compositions) = self.results.table("compositions") else { return };
        for rows in of_kind(&["ages", "lengths"]) {
            composition(page, rows, &compositions.with("series", rows[0].text("series")).collect::<Vec<_>>());
        }
    }
}

pub(super) fn fit_panel(rows: &[Row]) -> Panel {
    let (y_label, is_mean) = match rows[0].text("kind") {
        "ages" => ("Mean age".into(), true),
        "lengths" => ("Mean length".into(), true),
        "index" => ("Index".into(), false),
        _ => (with_unit("Catch", rows[0].text("unit")), false),
    };
    let whiskers = rows.iter().map(|row| {
        let (observed, reach) = (row.number("observed"), 1.96 * row.number("sd"));
        let [low, high] = [-reach, reach]
            .map(|reach| if is_mean { (observed + reach).max(0.0) } else { observed * reach.exp() });
        [row.number("year"), low, high]
    });
    let observed =
        Layer::dots(pairs(rows, "year", "observed"), 2.6, Colour::BLACK).broken().label("Observed");
    let fitted = Layer::line(pairs(rows, "year", "predicted"), Colour::BLUE).label("Fitted");
    Panel {
        floats: is_mean,
        ..Panel::new(series_title(rows), "Year", y_label, [Layer::whiskers(whiskers), fitted, observed])
    }
}

/// The fit in each year, and the residuals as bubbles.
fn composition(page: &mut Page, samples: &[Row], cells: &[Row]) {
    let (title, axis) =
        (series_title(samples), if samples[0].text("kind") == "ages" { "Age" } else { "Length" });
    let years: Vec<&[Row]> = cells.chunk_by(|a, b| a.text("year") == b.text("year")).collect();
    let width = years[0].get(1).map_or(1.0, |second| second.number("bin") - years[0][0].number("bin"));
    let highest =
        cells.iter().map(|cell| cell.number("observed").max(cell.number("predicted"))).fold(0.0, f64::max);
    let panels = years.iter().zip(samples).map(|(bins, sample)| {
        let observed = Layer::bars(pairs(*bins, "bin", "observed"), 0.9 * width, Colour::GREY)
            .opacity(0.55)
            .label("Observed");
        let fitted = Layer::line(pairs(*bins, "bin", "predicted"), Colour::BLUE).label("Fitted");
        let title = format!(
            "{}, n = {}",
            sample.text("year"),
            crate::words::significant(sample.number("assumed_n"), 2)
        );
        Panel { y_range: Some([0.0, 1.04 * highest]), ..Panel::new(title, "", "", [observed, fitted]) }
    });
    let caption = format!(
        "{title}: the proportion at each {}, by year. n is the sample size that the likelihood assumes.",
        axis.to_lowercase()
    );
    page.figure("composition", caption, Figure::grid(panels, 5));

    page.figure(
        "bubbles",
        format!("{title}: Pearson residuals. A bubble's area is the residual's size, up to 3."),
        Figure::single(bubbles(cells, axis, 1.0), 340.0),
    );
}

/// Residuals by year and bin, in a panel of this share of the page's width.
pub(super) fn bubbles(cells: &[Row], axis: &str, width: f64) -> Panel {
    let [first, last] =
        [f64::min, f64::max].map(|pick| cells.iter().map(|cell| cell.number("year")).fold(f64::NAN, pick));
    let bins = std::collections::HashSet::<_>::from_iter(cells.iter().map(|cell| cell.text("bin"))).len();
    let largest = width * (380.0 / (last - first + 2.0)).min(190.0 / bins as f64).clamp(4.5, 11.0);
    let of_sign = |sign: f64| {
        let own = cells.iter().filter(|cell| cell.number("residual") * sign > 0.01);
        Shape::Dots(
            own.map(|cell| {
                (
                    (cell.number("year"), cell.number("bin")),
                    largest * (cell.number("residual").abs() / 3.0).min(1.0).sqrt(),
                )
            })
            .collect(),
        )
    };
    let layers = [
        Layer::new(of_sign(1.0), Colour::BLUE).opacity(0.75).label("Observed above fitted"),
        Layer::new(of_sign(-1.0), Colour::VERMILION).broken().label("Observed below fitted"),
    ];
    Panel { x_range: Some([first - 1.0, last + 1.0]), ..Panel::new("", "Year", axis, layers).floating() }
}
