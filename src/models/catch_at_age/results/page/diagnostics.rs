//! Each diagnostic that was run.

use super::Sources;
use crate::analysis;
use crate::results::{
    Colour, Figure, Layer, Page, Panel, Shape, Table, overlay, row, with_end_points, with_unit,
};

impl Sources<'_> {
    pub(super) fn diagnostics(&self, page: &mut Page) {
        let results = self.results;
        page.section("Retrospective analysis");
        self.retro(page);
        page.section("Sensitivity runs");
        if let Some((runs, series)) = results.table("sensitivity").zip(results.table("sensitivity_series")) {
            page.table(
                "Sensitivity runs. sensitivity.csv lists what each one changes.",
                &analysis::sensitivity::for_reading(runs, &self.limits),
            );
            let panels = [
                ("ssb_over_msst", "SSB / MSST".to_string()),
                ("f_over_limit", format!("F / {}", self.limits[0])),
            ]
            .map(|(column, label)| {
                let limit = Layer::new(Shape::Level(1.0), Colour::GREY);
                Panel::new("", "Year", label, [limit].into_iter().chain(overlay(series, "run", column)))
            });
            page.figure(
                "sensitivity",
                "Status through time in the base fit and in each sensitivity run that converged, up to 24.",
                Figure::grid(panels, 2),
            );
        }
        page.section("Likelihood profiles");
        analysis::page::profiles(page, results);
        page.section("Jittered starts");
        analysis::page::jitter(page, results);
        page.section("Iterated weights");
        if let Some(weights) = results.table("reweight") {
            let rows = weights.iter().map(|w| {
                row![
                    w.text("series"),
                    w.number("old_weight"),
                    w.number("old_sdnr"),
                    w.number("weight"),
                    w.number("sdnr")
                ]
            });
            let table = Table::of(["Series", "Weight", "SDNR", "Iterated weight", "Its SDNR"], rows);
            page.table(
                "Iterated weights. They are in weights.yaml, and nothing else on this page uses them.",
                &table,
            );
            analysis::page::reweighting(page, results);
        }
        page.section("Self-test");
        analysis::page::selftest(page, results);
    }

    fn retro(&self, page: &mut Page) {
        let results = self.results;
        let Some((peels, series)) = results.table("retro").zip(results.table("retro_series")) else { return };
        let shown = [
            ("ssb", with_unit("SSB", &self.stock.units.ssb)),
            (self.f_column(), self.f_axis()),
            ("recruits", "Recruits".into()),
        ];
        let rho = |name: &str| {
            format!("{:+.3}", results.value("retro", "mohn_rho")[name].as_f64().unwrap_or(f64::NAN))
        };
        // The peels differ in their last years, so the figure starts some years before the first of those.
        let first = peels.iter().map(|peel| peel.number("terminal_year")).fold(f64::MAX, f64::min) - 15.0;
        let recent = Table {
            columns: series.columns.clone(),
            rows: series
                .iter()
                .zip(&series.rows)
                .filter(|(row, _)| row.number("year") >= first)
                .map(|(_, cells)| cells.clone())
                .collect(),
        };
        let panels = shown.iter().map(|(column, label)| {
            Panel::new(
                format!("Mohn's rho {}", rho(column)),
                "Year",
                label,
                with_end_points(overlay(&recent, "terminal_year", column)),
            )
        });
        page.figure(
            "retro",
            "Retrospective fits. A dot marks the last year of each, where its term of rho is taken.",
            Figure::grid(panels, 3),
        );
        let rows = peels.iter().map(|peel| {
            let terms = shown.each_ref().map(|(name, _)| {
                format!("{:+.3}", peel.number(&format!("rho_{name}"))).replace("NaN", "-").into()
            });
            [
                row![peel.text("terminal_year")],
                terms.into(),
                row![peel.number("f_status"), peel.number("ssb_status"), peel.text("status")],
            ]
            .concat()
        });
        let table = Table::of(
            ["Last year", "SSB term", "F term", "Recruits term", "F status", "SSB status", "Fit"],
            rows,
        );
        page.table(results.text("retro", "rho_definition"), &table);
        analysis::page::hindcasts(page, results, ["residuals", "series", "predicted"]);
    }
}
