//! The stock through time, and against F.

use super::Sources;
use crate::models::catch_at_age::recruitment::Shape as Curve;
use crate::results::{Colour, Figure, Layer, Page, Panel, Shape, Table, with_unit};

/// A column against another, with a 95% interval from its standard error: lognormal if `in_logs`.
pub(super) fn with_interval(table: &Table, x: &str, y: &str, in_logs: bool) -> Vec<Layer> {
    let band = table.iter().map(|row| {
        let (value, reach) = (row.number(y), 1.96 * row.number(&format!("{y}_se")));
        let [low, high] =
            [-reach, reach].map(|reach| if in_logs { value * (reach / value).exp() } else { value + reach });
        [row.number(x), if low < 0.0 { 0.0 } else { low }, high]
    });
    let line = Layer::line(table.iter().map(|row| (row.number(x), row.number(y))), Colour::BLUE);
    vec![Layer::band(band, Colour::BLUE).label("95% interval"), line.label("Estimate")]
}

impl Sources<'_> {
    pub(super) fn level(&self, name: &str, label: &str, colour: Colour) -> Layer {
        Layer::new(Shape::Level(self.value(name)), colour).label(label)
    }

    pub(super) fn stock_history(&self, page: &mut Page) {
        let ([f_limit, ssb_limit], units) = (&self.limits, &self.stock.units);
        page.section("The stock");
        if let Some(status) = self.results.table("status") {
            let panel = |title: &str, column: &str, y_label: String, more: Vec<Layer>| {
                Panel::new(
                    title,
                    "Year",
                    y_label,
                    [with_interval(status, "year", column, true), more].concat(),
                )
            };
            let method = "Intervals are lognormal, from the base fit's standard errors.";
            let limits = vec![
                self.level("ssb_reference", ssb_limit, Colour::GREEN),
                self.level("msst", "MSST", Colour::VERMILION),
            ];
            page.figure(
                "ssb",
                format!("Spawning stock. {method}"),
                Figure::single(panel("", "ssb", with_unit("SSB", &units.ssb), limits), 300.0),
            );
            let depletion = self.stock.reports_depletion().then(|| {
                panel(
                    "",
                    "depletion",
                    "SSB / unfished SSB".into(),
                    [
                        ("ssb_reference", ssb_limit.as_str(), Colour::GREEN),
                        ("msst", "MSST", Colour::VERMILION),
                    ]
                    .map(|(name, label, colour)| {
                        Layer::new(Shape::Level(self.value(name) / self.value("ssb0")), colour).label(label)
                    })
                    .into(),
                )
            });
            page.figure("depletion", format!("Depletion. {method}"), Figure::grid(depletion, 1));
            let apical = panel(
                "",
                self.f_column(),
                self.f_axis(),
                vec![self.level("f_limit", f_limit, Colour::VERMILION)],
            );
            page.figure(
                "f",
                format!(
                    "Fishing mortality {}. {method}",
                    if self.stock.f_bar_ages.is_some() {
                        "as a mean over ages"
                    } else {
                        "at the most heavily fished age"
                    }
                ),
                Figure::single(apical, 300.0),
            );
            let recruits = panel(
                "",
                "recruits",
                format!("Age {} ({})", self.stock.ages.first, units.numbers),
                Vec::new(),
            );
            let caption = format!(
                "Recruits. {method} Years without a deviation follow the stock-recruit curve, so their intervals understate the uncertainty."
            );
            page.figure("recruits", caption, Figure::single(recruits, 300.0));
            let others = [
                panel(
                    "Biomass on 1 January",
                    "biomass",
                    with_unit("Biomass", &units.biomass.name),
                    Vec::new(),
                ),
                Panel::new(
                    "Static spawning potential ratio",
                    "Year",
                    "SPR",
                    with_interval(status, "year", "static_spr", false),
                ),
            ];
            page.figure("biomass", "Total biomass, and the share of unfished spawners per recruit that each year's F would leave.", Figure::grid(others, 2));
        }
        if let Some(fleets) = self.results.table("fleets") {
            let panels = [
                stacked(fleets, "f", "Fully selected F (per year)".into()),
                stacked(fleets, "catch_weight", with_unit("Catch", &units.landings.name)),
            ];
            let caption = "Fishing mortality and fitted catch by fleet, stacked. The Fs sum to more than apical F where fleets select different ages.";
            page.figure("fleets", caption, Figure::grid(panels, 1));
        }
        self.recruitment(page);
        self.equilibrium(page);
    }

    fn recruitment(&self, page: &mut Page) {
        let Some(table) = self.results.table("recruitment") else { return };
        let years =
            |deviates: bool| table.iter().filter(move |row| row.number("deviation").is_finite() == deviates);
        let dots = |deviates: bool| {
            Layer::dots(
                years(deviates).map(|row| (row.number("spawners"), row.number("recruits"))),
                3.0,
                Colour::BLACK,
            )
        };
        let stock_recruit = crate::models::catch_at_age::Population::new(
            self.stock,
            &crate::engine::Values::<f64>::new(&self.stock.parameters, &self.fit.optimum.cells),
        )
        .stock_recruit;
        let highest = table.iter().map(|row| row.number("spawners")).fold(0.0, f64::max) * 1.05;
        let curve = |b: f64| {
            (0..=80)
                .map(|k| highest * f64::from(k) / 80.0)
                .map(|ssb| (ssb, b * stock_recruit.curve()(ssb)))
                .collect::<Vec<_>>()
        };
        let layers = [
            Layer::line(curve(stock_recruit.bias_correction), Colour::BLUE).label("Mean"),
            Layer::line(curve(1.0), Colour::BLUE).broken().label("Median"),
            dots(true).label("Years with a deviation"),
            dots(false).broken().label("Other years"),
        ];
        let name = match stock_recruit.shape {
            Curve::BevertonHolt => "Beverton-Holt curve",
            Curve::Ricker => "Ricker curve",
            Curve::Mean if self.stock.recruitment.is_walk => "The level of all years",
            Curve::Mean => "Constant mean",
        };
        let relation = Panel::new(name, &with_unit("SSB", &self.stock.units.ssb), "Recruits", layers);
        let bars = Layer::bars(
            years(true).map(|row| (row.number("year"), row.number("deviation"))),
            0.8,
            Colour::BLUE,
        );
        let deviations =
            years(true).next().map(|_| Panel::new("Deviations", "Year", "Log deviation", [bars]));
        page.figure(
            "stock-recruit",
            "Stock and recruitment, and each year's deviation from the median curve.",
            Figure::grid([relation].into_iter().chain(deviations), 2),
        );
    }

    fn equilibrium(&self, page: &mut Page) {
        let (Some(curves), units) = (self.results.table("equilibrium"), &self.stock.units) else { return };
        let panel = |title: &str, column: &str, unit: &str| {
            let marks = [
                ("f_limit", self.limits[0].as_str(), Colour::VERMILION),
                ("f_current", "Current F", Colour::BLACK),
            ];
            let marks = marks.map(|(name, label, colour)| {
                Layer::new(Shape::Upright(self.value(name)), colour).label(label)
            });
            Panel::new(
                title,
                &self.f_axis(),
                unit,
                with_interval(curves, "f", column, false).into_iter().chain(marks),
            )
        };
        let per_recruit = [
            panel("Yield per recruit", "yield_per_recruit", &units.landings.name),
            panel("Spawning potential ratio", "spr", "SPR"),
        ];
        page.figure(
            "per-recruit",
            "Per-recruit curves under the current selectivity.",
            Figure::grid(per_recruit, 2),
        );
        let discards =
            self.stock.has_discards().then(|| panel("Dead discards", "discards", &units.landings.name));
        let stock = [
            panel("Landings", "yield", &units.landings.name),
            panel("Spawning stock", "ssb", &with_unit("SSB", &units.ssb)),
        ];
        page.figure(
            "equilibrium",
            "The equilibrium at each F, on the stock-recruit curve.",
            Figure::grid(stock.into_iter().chain(discards), 2),
        );
    }
}

/// A column of `fleets.csv`, with each fleet on top of the last.
fn stacked(fleets: &Table, column: &str, y_label: String) -> Panel {
    let mut tops: Vec<f64> = Vec::new();
    let layers = fleets.distinct("fleet").into_iter().enumerate().map(|(k, fleet)| {
        let boxes = fleets.with("fleet", fleet).enumerate().map(|(year, row)| {
            tops.resize(tops.len().max(year + 1), 0.0);
            let (x, bottom) = (row.number("year"), tops[year]);
            tops[year] += row.number(column);
            [(x - 0.42, bottom), (x + 0.42, tops[year])]
        });
        Layer::nth(k, Shape::Boxes(boxes.filter(|[low, high]| high.1 > low.1).collect())).label(fleet)
    });
    Panel::new("", "Year", y_label, layers.collect::<Vec<_>>())
}
