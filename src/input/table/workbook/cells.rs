//! A workbook's values as the text that a CSV file of them would hold, with dates and times in ISO 8601.

use crate::input::table::record::Cell;
use calamine::{Data, ExcelDateTime};

const MILLISECONDS_IN_A_DAY: f64 = 86_400_000.0;

/// None for an empty cell.
pub(crate) fn cell(value: &Data) -> Option<Cell> {
    let number = |number: f64| Cell {
        number: Some(number).filter(|number| number.is_finite()),
        ..Cell::new(&number.to_string())
    };
    Some(match value {
        Data::Empty => return None,
        Data::Int(whole) => Cell { number: Some(*whole as f64), ..Cell::new(&whole.to_string()) },
        Data::Float(float) => number(*float),
        Data::String(text) => Cell::new(text),
        Data::Bool(truth) => Cell::new(if *truth { "TRUE" } else { "FALSE" }),
        Data::DateTime(serial) => Cell::new(&date_or_time(serial)),
        Data::DateTimeIso(text) => Cell::new(text.trim_end_matches('Z').trim_end_matches("T00:00:00")),
        Data::DurationIso(text) => Cell::new(&iso_duration(text).map_or_else(|| text.clone(), clock)),
        Data::Error(error) => Cell::new(&error.to_string()),
    })
}

/// Whether a text starts as the dates that [`cell`] writes do.
pub(crate) fn is_date(text: &str) -> bool {
    let part = |range: std::ops::Range<usize>| text.get(range)?.parse::<u16>().ok();
    matches!(
        (part(0..4), text.get(4..5), part(5..7), part(8..10)),
        (Some(_), Some("-"), Some(1..=12), Some(1..=31))
    )
}

/// A serial value counts days. One under 1 has no date, and is a time of day.
fn date_or_time(serial: &ExcelDateTime) -> String {
    if serial.is_duration() || serial.as_f64() < 1.0 {
        return clock(serial.as_f64() * MILLISECONDS_IN_A_DAY);
    }
    let (year, month, day, hour, minute, second, milli) = serial.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    match ((f64::from(hour) * 60.0 + f64::from(minute)) * 60.0 + f64::from(second)) * 1e3 + f64::from(milli) {
        0.0 => date,
        time => format!("{date}T{}", clock(time)),
    }
}

/// Hours, minutes and seconds. The hours of a duration may pass 24.
fn clock(milliseconds: f64) -> String {
    let (sign, all) = (if milliseconds <= -0.5 { "-" } else { "" }, milliseconds.abs().round() as u64);
    let fraction = if all % 1000 == 0 { String::new() } else { format!(".{:03}", all % 1000) };
    format!("{sign}{:02}:{:02}:{:02}{fraction}", all / 3_600_000, all / 60_000 % 60, all / 1000 % 60)
}

/// The milliseconds in a duration such as `PT10H30M00S`.
fn iso_duration(text: &str) -> Option<f64> {
    let (sign, text) = text.strip_prefix('-').map_or((1.0, text), |rest| (-1.0, rest));
    let (hours, rest) = text.strip_prefix("PT")?.split_once('H')?;
    let (minutes, seconds) = rest.strip_suffix('S')?.split_once('M')?;
    let [hours, minutes, seconds] = [hours, minutes, seconds].map(crate::input::scalars::finite);
    Some(sign * ((hours? * 60.0 + minutes?) * 60.0 + seconds?) * 1e3)
}
