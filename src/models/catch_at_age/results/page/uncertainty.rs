//! The bootstrap, the status plot and the projections.

use super::Sources;
use crate::analysis::ensemble::for_reading;
use crate::engine::Sorted;
use crate::results::{Colour, Figure, Layer, Page, Panel, Point, Row, Shape, Table, kobe, row, with_unit};

impl Sources<'_> {
    pub(super) fn uncertainty(&self, page: &mut Page) {
        let ([f_limit, ssb_limit], results, units) = (&self.limits, self.results, &self.stock.units);
        page.section("Uncertainty and status");
        let kept: Vec<Row> =
            results.table("trials").map(|trials| trials.with("status", "kept").collect()).unwrap_or_default();
        let f_status = format!("Current F / {f_limit}");
        if let Some(status) = results.table("status") {
            let track: Vec<Point> =
                status.iter().map(|row| (row.number("ssb_over_msst"), row.number("f_over_limit"))).collect();
            let cloud = kept
                .iter()
                .take(2000)
                .map(|trial| (trial.number("ssb_status"), trial.number("f_status")))
                .collect();
            let panel = kobe(
                &track,
                cloud,
                (self.value("ssb_status"), self.value("f_status")),
                "SSB / MSST",
                &format!("F / {f_limit}"),
            );
            let caption = "Status. The stock is overfished left of 1, and overfishing occurs above 1. The track gives each year's F; the current status \
                           and the trials (up to 2000) give the mean of the last years. Points beyond the axes are drawn at their edge.";
            page.figure("status", caption, Figure::single(panel, 460.0));
        }
        let Some(summary) = results.table("mcb_summary").filter(|_| !kept.is_empty()) else { return };
        page.table("The spread over the kept trials.", &for_reading(summary, &self.limits)[0]);
        let shown = [
            ("f_limit", f_limit.clone()),
            ("ssb_reference", with_unit(ssb_limit, &units.ssb)),
            ("msy", with_unit("MSY", &units.landings.name)),
            ("f_status", f_status.clone()),
            ("ssb_status", "SSB / MSST".into()),
            ("r0", with_unit("R0", &units.numbers)),
        ];
        let panels = shown.map(|(name, label)| {
            let sample = Sorted::new(kept.iter().map(|trial| trial.number(name)));
            let median =
                Layer::new(Shape::Upright(sample.median()), Colour::BLACK).label("Median of the trials");
            let base =
                Layer::new(Shape::Upright(self.value(name)), Colour::VERMILION).solid().label("Base fit");
            Panel::new("", &label, "Share of trials", [Layer::histogram(&sample, Colour::SKY), median, base])
        });
        page.figure(
            "bootstrap",
            "The bootstrap's distributions, without the outer 1% on each side.",
            Figure::grid(panels, 3),
        );
        self.settling(page, &f_status);
        if let Some(dropped) = results.table("mcb_dropped") {
            let rows = dropped.iter().map(|d| {
                row![
                    d.text("draw"),
                    d.text("reason"),
                    d.text("trials"),
                    d.number("mean_kept"),
                    d.number("mean_dropped"),
                    d.number("difference_in_sd")
                ]
            });
            let table = Table::of(
                ["Drawn value", "Dropped for", "Trials", "Mean kept", "Mean dropped", "Gap in SDs"],
                rows,
            );
            page.table("How the dropped trials' draws differ from the kept ones.", &table);
        }
    }

    fn settling(&self, page: &mut Page, f_status: &str) {
        let Some(settling) = self.results.table("mcb_settling") else { return };
        let panel = |title: String, x_label: &str, points: Vec<[f64; 3]>| {
            let band = Layer::band(
                points.iter().map(|&[n, value, se]| [n, value - 1.96 * se, value + 1.96 * se]),
                Colour::BLUE,
            );
            Panel::new(
                title,
                x_label,
                "",
                [
                    band.label("95% Monte Carlo interval"),
                    Layer::line(points.iter().map(|&[n, value, _]| (n, value)), Colour::BLUE),
                ],
            )
            .floating()
        };
        let shown = [
            ("f_status", "q0.5", format!("Median {f_status}")),
            ("ssb_status", "q0.5", "Median SSB / MSST".into()),
            ("overfishing", "probability", "P(overfishing)".into()),
        ];
        let mut panels = Vec::from(shown.map(|(name, statistic, title)| {
            let rows = settling.with("quantity", name).filter(|row| row.text("statistic") == statistic);
            panel(
                title,
                "Trials",
                rows.map(|row| ["trials", "value", "mc_se"].map(|column| row.number(column))).collect(),
            )
        }));
        for (table, p_star) in self
            .results
            .table("abc_settling")
            .into_iter()
            .flat_map(|table| table.distinct("p_star").into_iter().map(move |p| (table, p)))
        {
            let points = table
                .with("p_star", p_star)
                .map(|row| ["kept_trials", "abc", "mc_se"].map(|column| row.number(column)));
            panels.push(panel(format!("First ABC at P* = {p_star}"), "Kept trials", points.collect()));
        }
        page.figure("settling", "How the results settle as trials are added.", Figure::grid(panels, 3));
    }

    pub(super) fn projections(&self, page: &mut Page) {
        page.section("Projections");
        let (Some(table), units) = (self.results.table("projections"), &self.stock.units) else { return };
        if let Some(levels) = self.results.table("simulation") {
            let line = |column: &str| {
                Layer::line(levels.iter().map(|row| (row.number("f"), row.number(column))), Colour::BLUE)
            };
            let spread = |title: &str, name: &str, unit: &str| {
                let band = levels.iter().map(|row| {
                    ["f".into(), format!("{name}_q0.05"), format!("{name}_q0.95")]
                        .map(|column| row.number(&column))
                });
                Panel::new(
                    title,
                    &self.f_axis(),
                    unit,
                    [
                        Layer::band(band, Colour::BLUE).label("5% to 95%"),
                        line(&format!("{name}_q0.5")).label("Median"),
                    ],
                )
            };
            let risk = Panel::new("Risk", &self.f_axis(), "Share of years under the limit", [line("risk")]);
            let panels = [
                spread("Landings", "landings", &units.landings.name),
                spread("Spawning stock", "ssb", &units.ssb),
                risk,
            ];
            page.figure(
                "simulation",
                self.results.text("abc", "simulation_caption"),
                Figure::grid(panels, 3),
            );
        }
        for scenario in table.distinct("scenario").into_iter().filter(|&scenario| scenario != "rebuild") {
            let rows: Vec<Row> = table.with("scenario", scenario).collect();
            let points = |quantity: &str, statistic: &str| -> Vec<Point> {
                let own = rows
                    .iter()
                    .filter(|row| row.text("quantity") == quantity && row.text("statistic") == statistic);
                own.map(|row| (row.number("year"), row.number("value"))).collect()
            };
            let fan = |title: &str, quantity: &str, unit: &str| {
                let band = |low: &str, high: &str| {
                    Layer::band(
                        points(quantity, low)
                            .into_iter()
                            .zip(points(quantity, high))
                            .map(|(a, b)| [a.0, a.1, b.1]),
                        Colour::BLUE,
                    )
                };
                let layers = [
                    band("q0.05", "q0.95").opacity(0.15).label("5% to 95%"),
                    band("q0.25", "q0.75").opacity(0.3).label("25% to 75%"),
                    Layer::line(points(quantity, "q0.5"), Colour::BLUE).label("Median"),
                    Layer::line(points(quantity, "deterministic"), Colour::BLACK)
                        .broken()
                        .label("Base fit, without chance"),
                ];
                Panel::new(title, "Year", unit, layers)
            };
            let chances = [
                Layer::line(points("p_above_msst", "value"), Colour::VERMILION).label("P(SSB >= MSST)"),
                Layer::line(points("p_rebuilt", "value"), Colour::GREEN)
                    .broken()
                    .label(format!("P(SSB >= {})", self.limits[1])),
            ];
            let mut panels = vec![
                fan("Landings", "landings", &units.landings.name),
                fan("Spawning stock", "ssb", &with_unit("SSB", &units.ssb)),
                fan("Fishing mortality", "f", &self.f_axis()),
                fan("Recruits", "recruits", &units.numbers),
                Panel { y_range: Some([0.0, 1.0]), ..Panel::new("Status", "Year", "Probability", chances) },
            ];
            panels.extend(
                self.stock.has_discards().then(|| fan("Dead discards", "discards", &units.landings.name)),
            );
            let name = scenario
                .strip_prefix("p_star_")
                .map_or(format!("The scenario {scenario}"), |p_star| format!("The advice at P* = {p_star}"));
            page.figure(
                "projection",
                format!("{name}, from the end of the assessment and through the interim years."),
                Figure::grid(panels, 3),
            );
        }
    }
}
