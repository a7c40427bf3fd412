//! What goes by length and sex: growth with its data, selection and retention, and the bias adjustment.

use super::Sources;
use super::rows::{by_series, is_conditional, pairs, series_title};
use crate::results::Row;
use crate::results::page::Page;
use crate::results::plot::{Colour, Figure, Layer, Panel, Shape, with_unit};
use std::collections::BTreeMap;

/// A line for the females or for all fish, and a dashed one for the males.
pub(super) fn by_sex(rows: &[Row], [x, y]: [&str; 2], layer: impl Fn(Shape) -> Layer) -> Vec<Layer> {
    let line = |own: &[Row]| {
        let line = layer(Shape::Line(pairs(own, x, y)));
        if own[0].text("sex") == "male" { line.broken().label("") } else { line }
    };
    rows.chunk_by(|a, b| a.text("sex") == b.text("sex")).map(line).collect()
}

/// A line for each block of years. Of a curve that drifts, eight are shown, back from the last.
pub(super) fn by_block(rows: &[Row], columns: [&str; 2]) -> Vec<Layer> {
    let all = Vec::from_iter(rows.chunk_by(|a, b| a.text("first_year") == b.text("first_year")));
    let stride = all.len().div_ceil(8);
    let lines = |(k, block): (usize, &&[Row])| {
        by_sex(block, columns, |shape| {
            Layer::nth(k, shape).label(format!(
                "{}-{}",
                block[0].text("first_year"),
                block[0].text("last_year")
            ))
        })
    };
    all.iter().skip((all.len() - 1) % stride).step_by(stride).enumerate().flat_map(lines).collect()
}

/// The observed and the fitted values at each x, as means over the years by these weights.
fn over_years<'a>(
    rows: impl Iterator<Item = &'a Row<'a>>,
    x: &str,
    weight: impl Fn(&Row) -> f64,
) -> [Vec<(f64, f64)>; 2] {
    let mut totals = BTreeMap::<u64, [f64; 3]>::new();
    for row in rows {
        let own = totals.entry(row.number(x).to_bits()).or_default();
        own.iter_mut()
            .zip([row.number("observed"), row.number("predicted"), 1.0])
            .for_each(|(total, value)| *total += weight(row) * value);
    }
    [0, 1].map(|k| totals.iter().map(|(&x, own)| (f64::from_bits(x), own[k] / own[2])).collect())
}

const SEXES: [(&str, &str, Colour); 3] = [
    ("", "All fish", Colour::GREEN),
    ("female", "Females", Colour::VERMILION),
    ("male", "Males", Colour::BLUE),
];

impl Sources<'_> {
    fn length_axis(&self) -> String {
        with_unit("Length", &self.stock.units.length)
    }

    /// What a caption says of the males' lines.
    pub(super) fn of_males(&self) -> &'static str {
        if self.stock.sexes() > 1 { " Males are dashed." } else { "" }
    }

    pub(super) fn curves_at_length(&self, page: &mut Page) {
        let Some(table) = self.results.table("at_length") else { return };
        let rows = Vec::from_iter(table.iter());
        let panels = rows
            .chunk_by(|a, b| (a.text("name"), a.text("curve")) == (b.text("name"), b.text("curve")))
            .map(|own| {
                let title = format!(
                    "{} {}",
                    own[0].text("name"),
                    own[0].text("curve").trim_start_matches("length_").replace('_', " ")
                );
                Panel {
                    own_legend: true,
                    ..Panel::new(title, &self.length_axis(), "", by_block(own, ["length", "value"]))
                }
            });
        page.figure(
            "at-length",
            format!("Selectivity and retention at length, by block of years.{}", self.of_males()),
            Figure::grid(panels, 3),
        );
    }

    pub(super) fn growth(&self, page: &mut Page) {
        let Some((growth, residuals)) = self.results.table("growth").zip(self.results.table("residuals"))
        else {
            return;
        };
        let series = by_series(residuals);
        let conditional = || series.iter().filter(|rows| is_conditional(rows));
        let panel = |&(sex, title, colour): &(&str, &str, Colour)| {
            let curve = Vec::from_iter(
                growth.with("sex", sex).map(|row| ["age", "length", "sd"].map(|column| row.number(column))),
            );
            let band = Layer::band(
                curve
                    .iter()
                    .map(|&[age, mean, sd]| [age + 0.5, (mean - 1.96 * sd).max(0.0), mean + 1.96 * sd]),
                Colour::GREY,
            )
            .label("95% of the fish");
            let mut layers = vec![
                band,
                Layer::line(curve.iter().map(|own| (own[0] + 0.5, own[1])), Colour::BLACK)
                    .label("Mean length at age"),
            ];
            let [observed, _] =
                over_years(conditional().flatten().filter(|row| row.text("sex") == sex), "length", |row| {
                    row.number("assumed_n")
                });
            layers.extend((!observed.is_empty()).then(|| {
                Layer::dots(observed.into_iter().map(|(length, age)| (age + 0.5, length)), 2.6, colour)
                    .label(format!("{title}: mean age at length"))
            }));
            (!curve.is_empty()).then(|| Panel::new(title, "Age", self.length_axis(), layers))
        };
        page.figure("growth", "Growth, with the mean age that was read at each length over all years and fleets, where there are such data.", Figure::grid(SEXES.iter().filter_map(panel), 2));
        let fit = |rows: &Vec<Row>| {
            let (x, x_label, y_label) = if is_conditional(rows) {
                ("length", self.length_axis(), "Mean age".into())
            } else {
                ("age", "Age".into(), with_unit("Mean", rows[0].text("unit")))
            };
            let layers = SEXES.into_iter().flat_map(|(sex, label, colour)| {
                let weight =
                    |row: &Row| if x == "age" { row.number("sd").powi(-2) } else { row.number("assumed_n") };
                let [observed, fitted] =
                    over_years(rows.iter().filter(|row| row.text("sex") == sex), x, weight);
                (!observed.is_empty()).then(|| {
                    [Layer::line(fitted, colour).label(label), Layer::dots(observed, 2.4, colour).broken()]
                })
            });
            Panel::new(series_title(rows), &x_label, y_label, layers.flatten().collect::<Vec<_>>())
        };
        let shown = series.iter().filter(|rows| is_conditional(rows) || rows[0].number("age").is_finite());
        page.figure(
            "age-and-length",
            "Age at length, and size at age: the observed (dots) and fitted (lines) means over all years.",
            Figure::grid(shown.map(fit), 3),
        );
    }

    pub(super) fn bias_adjustment(&self, page: &mut Page) {
        let Some(table) = self.results.table("recruitment_deviations") else { return };
        let rows = Vec::from_iter(table.iter());
        let whiskers = Layer::whiskers(
            rows.iter()
                .map(|row| [-1.96, 1.96].map(|z| row.number("deviation") + z * row.number("se")))
                .zip(&rows)
                .map(|([low, high], row)| [row.number("year"), low, high]),
        );
        let dots = |column| {
            [
                ("main", Colour::BLACK, "Main"),
                ("early", Colour::SKY, "Early"),
                ("late", Colour::ORANGE, "Late"),
            ]
            .map(|(period, colour, label)| {
                Layer::dots(
                    pairs(rows.iter().filter(|row| row.text("period") == period), "year", column),
                    2.4,
                    colour,
                )
                .label(label)
            })
        };
        let deviations = Panel::new(
            "Deviations",
            "Year",
            "Log deviation",
            [Layer::new(Shape::Level(0.0), Colour::GREY), whiskers].into_iter().chain(dots("deviation")),
        );
        let ramp =
            Layer::line(pairs(&rows, "year", "bias_adjustment"), Colour::VERMILION).label("Bias adjustment");
        let shares = Panel {
            y_range: Some([0.0, 1.0]),
            ..Panel::new(
                "Bias adjustment",
                "Year",
                "1 - SE^2 / sigma^2",
                dots("estimated_share").into_iter().chain([ramp]),
            )
        };
        let caption = "Recruitment deviations with 95% intervals, and the share of their variance that the data account for. The bias adjustment should follow that share.";
        page.figure("bias-adjustment", caption, Figure::grid([deviations, shares], 2));
    }
}
