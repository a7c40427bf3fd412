//! The data, the biology and the selectivity, and the fits to the data.

use super::Sources;
use super::by_length::{by_block, by_sex};
use super::rows::{by_series, is_conditional, pairs, series_title};
use crate::results::{Colour, Figure, Layer, Page, Panel, Row, Shape, Table, row, with_unit};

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
                    Shape::Dots(
                        rows.chunk_by(|a, b| a.text("year") == b.text("year"))
                            .map(|own| ((own[0].number("year"), k as f64), 3.3))
                            .collect(),
                    ),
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
            let curve = |name: &str, layer: &dyn Fn(Shape) -> Layer| {
                by_sex(&Vec::from_iter(biology.with("curve", name)), ["age", "value"], layer)
            };
            let growth = biology
                .distinct("curve")
                .into_iter()
                .filter(|name| biology.with("curve", name).any(|row| row.text("kind") == "growth"));
            let lengths: Vec<_> = growth
                .enumerate()
                .flat_map(|(k, name)| curve(name, &|shape| Layer::nth(k, shape).label(name)))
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
                    curve(name, &|shape| Layer::new(shape, Colour::BLUE)),
                )
            });
            page.figure(
                "biology",
                format!("Life history at age, per fish.{}", self.of_males()),
                Figure::grid(length.into_iter().chain(own), 2),
            );
        }
        if let Some(selectivity) = self.results.table("selectivity") {
            let rows: Vec<Row> = selectivity.iter().collect();
            let gears =
                rows.chunk_by(|a, b| (a.text("name"), a.text("kind")) == (b.text("name"), b.text("kind")));
            let panels = gears.map(|gear| {
                let blocks = by_block(gear, ["age", "selectivity"]);
                let title = if gear[0].text("kind") == "current" {
                    format!("Current {}", gear[0].text("name"))
                } else {
                    series_title(gear)
                };
                Panel { own_legend: true, ..Panel::new(title, "Age", "Selectivity", blocks) }
            });
            let caption = "Selectivity by block of years. The current curves mix the fleets by their recent F, for benchmarks and projections.";
            let sorted = if self.stock.fleets[0].gear.sorting.is_some() {
                " A fleet's curve counts the fish that die, over all their lengths."
            } else {
                ""
            };
            page.figure(
                "selectivity",
                format!("{caption}{sorted}{}", self.of_males()),
                Figure::grid(panels, 3),
            );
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
        let mut series = by_series(residuals);
        series.retain(|rows| !is_conditional(rows) && rows[0].text("kind") != "size_at_age");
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
            format!("Observed and fitted discards, {interval}. Those of a fleet with a retention count the fish that live too."),
            Figure::grid(of_kind(&["discards"]).map(|rows| fit_panel(rows)), 2),
        );
        page.figure(
            "indices",
            format!("Observed and fitted indices, {interval}."),
            Figure::grid(of_kind(&["index"]).map(|rows| fit_panel(rows)), 2),
        );
        page.figure(
            "mean-sizes",
            format!("Observed and fitted mean sizes, {interval}."),
            Figure::grid(of_kind(&["mean_length", "mean_weight"]).map(|rows| fit_panel(rows)), 2),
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
        "mean_length" | "mean_weight" => (with_unit("Mean", rows[0].text("unit")), false),
        "discards" if rows[0].text("unit").starts_with("share") => ("Share of the catch".into(), false),
        _ => (with_unit("Catch", rows[0].text("unit")), false),
    };
    let whiskers = rows.iter().map(|row| {
        let (observed, reach) = (row.number("observed"), 1.96 * row.number("sd"));
        let [low, high] = [-reach, reach].map(|reach| {
            if is_mean || row.text("errors") == "normal" {
                (observed + reach).max(0.0)
            } else {
                observed * reach.exp()
            }
        });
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
    let years: Vec<&[Row]> = cells.chunks(cells.len() / samples.len()).collect();
    let width = years[0].get(1).map_or(1.0, |second| second.number("bin") - years[0][0].number("bin"));
    let (males, others): (Vec<Row>, Vec<Row>) = cells.iter().partition(|cell| cell.text("sex") == "male");
    let highest =
        cells.iter().map(|cell| cell.number("observed").max(cell.number("predicted"))).fold(0.0, f64::max);
    let panels = years.iter().zip(samples).map(|(bins, sample)| {
        // Males hang below the axis.
        let signed = |own: &[Row], column| {
            pairs(own, "bin", column)
                .into_iter()
                .map(|(bin, share)| (bin, if own[0].text("sex") == "male" { -share } else { share }))
                .collect::<Vec<_>>()
        };
        let layers = bins.chunk_by(|a, b| a.text("sex") == b.text("sex")).flat_map(|own| {
            [
                Layer::bars(signed(own, "observed"), 0.9 * width, Colour::GREY)
                    .opacity(0.55)
                    .label("Observed"),
                Layer::line(signed(own, "predicted"), Colour::BLUE).label("Fitted"),
            ]
        });
        let title = format!(
            "{}, n = {}",
            sample.text("year"),
            crate::words::significant(sample.number("assumed_n"), 2)
        );
        Panel {
            y_range: Some([if males.is_empty() { 0.0 } else { -1.04 * highest }, 1.04 * highest]),
            ..Panel::new(title, "", "", layers)
        }
    });
    let caption = format!(
        "{title}: the proportion at each {}, by year. n is the sample size that the likelihood assumes.{}",
        axis.to_lowercase(),
        if males.is_empty() { "" } else { " Males are below the axis." }
    );
    page.figure("composition", caption, Figure::grid(panels, 5));

    page.figure(
        "bubbles",
        format!("{title}: Pearson residuals. A bubble's area is the residual's size, up to 3."),
        if males.is_empty() || others.is_empty() {
            Figure::single(bubbles(cells, axis, 1.0), 340.0)
        } else {
            Figure::grid(
                [("Females", others), ("Males", males)]
                    .map(|(title, own)| Panel { title: title.into(), ..bubbles(&own, axis, 0.6) }),
                1,
            )
        },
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
