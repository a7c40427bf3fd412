//! What goes by year and age: numbers seen, F, process errors, biology and residuals.

use super::Sources;
use super::data::{bubbles, fit_panel};
use super::rows::pairs;
use crate::results::{Figure, Layer, Page, Panel, Row, Shape, Table, Tone};

/// A line by year for each age, or for a dozen of them that are evenly spaced.
fn lines(rows: &[Row], column: &str) -> Vec<Layer> {
    let ages = std::collections::BTreeSet::from_iter(rows.iter().map(|row| row.number("age") as i32));
    let line = |(k, &age): (usize, &i32)| {
        let own = rows.iter().filter(|row| {
            row.number("age") as i32 == age && row.number(column).is_finite() && row.text("sex") != "male"
        });
        Layer::nth(k, Shape::Line(pairs(own, "year", column))).label(format!("Age {age}"))
    };
    ages.iter().step_by(ages.len().div_ceil(12).max(1)).enumerate().map(line).collect()
}

/// The rows of each series of a table.
fn each<'a>(table: Option<&'a Table>, key: &'a str) -> Vec<(&'a str, Vec<Row<'a>>)> {
    table
        .iter()
        .flat_map(|table| table.distinct(key).into_iter().map(|name| (name, table.with(key, name).collect())))
        .collect()
}

impl Sources<'_> {
    pub(super) fn biology_by_year(&self, page: &mut Page) {
        let panels = each(self.results.table("biology_by_year"), "curve")
            .into_iter()
            .map(|(name, rows)| Panel::new(name, "Year", "", lines(&rows, "value")));
        page.figure("biology-by-year", "The biology that changes by year.", Figure::grid(panels, 2));
    }

    pub(super) fn fits_at_age(&self, page: &mut Page) {
        for (name, rows) in each(self.results.table("at_age"), "series") {
            let ages = std::collections::BTreeSet::from_iter(rows.iter().map(|row| row.number("age") as i32));
            let panel = |age: i32| Panel {
                title: format!("Age {age}"),
                y_label: String::new(),
                ..fit_panel(&Vec::from_iter(
                    rows.iter().copied().filter(|row| row.number("age") as i32 == age),
                ))
            };
            let caption = format!(
                "{name}: observed and fitted numbers, with the 95% intervals that the likelihood assumes."
            );
            page.figure("at-age", caption, Figure::grid(ages.into_iter().map(panel), 3));
        }
    }

    pub(super) fn processes(&self, page: &mut Page) {
        if let Some(population) =
            self.results.table("population").filter(|_| !self.stock.processes.is_empty())
        {
            let panel =
                Panel::new("", "Year", "F (per year)", lines(&Vec::from_iter(population.iter()), "f"));
            page.figure("f-at-age", "Fishing mortality at age.", Figure::single(panel, 320.0));
        }
        let panels = each(self.results.table("process_errors"), "process")
            .into_iter()
            .map(|(name, rows)| Panel::new(name, "Year", "Error", lines(&rows, "error")));
        page.figure(
            "process-errors",
            "The fitted errors of each process: its deviations, or the steps of a walk.",
            Figure::grid(panels, 2),
        );
    }

    pub(super) fn standard_residuals(&self, page: &mut Page) {
        page.section("One-step-ahead and process residuals");
        page.text(Tone::Plain, self.results.text("residuals", "explanation"));
        for (table, what) in [
            ("one_step", "One-step-ahead residuals"),
            ("process_residuals", "One draw of the process residuals"),
        ] {
            let panels = each(self.results.table(table), "series").into_iter().map(|(name, rows)| match rows
                .iter()
                .all(|row| row.text("bin") == rows[0].text("bin"))
            {
                true => Panel::new(
                    name,
                    "Year",
                    "Residual",
                    [Layer::bars(pairs(&rows, "year", "residual"), 0.8, crate::results::Colour::BLUE)],
                ),
                false => Panel { title: name.into(), ..bubbles(&rows, "Age or length", 0.55) },
            });
            page.figure(
                "standard-residuals",
                format!("{what}. A bubble's area is the residual's size, up to 3."),
                Figure::grid(panels, 2),
            );
        }
    }
}
