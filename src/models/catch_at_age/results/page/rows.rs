//! The rows of result tables, as the figures take them.

use crate::results::{Row, Table};

/// Each series of `residuals.csv`, in the rows that it has there.
pub(super) fn by_series(table: &Table) -> Vec<Vec<Row<'_>>> {
    table.distinct("series").into_iter().map(|series| table.with("series", series).collect()).collect()
}

/// Sets of one kind are told apart by their number in the model file.
pub(super) fn series_title(rows: &[Row]) -> String {
    let own = rows[0];
    let number =
        own.text("series").split('.').skip(2).find(|part| part.parse::<u32>().is_ok()).unwrap_or_default();
    let words = [
        own.text("name"),
        own.text("part"),
        own.text("kind"),
        if is_conditional(rows) { "at length" } else { "" },
        number,
    ];
    words
        .into_iter()
        .enumerate()
        .filter(|own| !own.1.is_empty())
        .map(|(k, word)| if k == 0 { word.into() } else { word.replace('_', " ") })
        .collect::<Vec<_>>()
        .join(" ")
}

pub(super) fn pairs<'a>(rows: impl IntoIterator<Item = &'a Row<'a>>, x: &str, y: &str) -> Vec<(f64, f64)> {
    rows.into_iter().map(|row| (row.number(x), row.number(y))).collect()
}

pub(super) fn is_conditional(rows: &[Row]) -> bool {
    rows[0].number("length").is_finite()
}
