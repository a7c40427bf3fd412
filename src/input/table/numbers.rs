//! Decimal marks and thousands separators. A file's own cells settle which is which; where they
//! do not, the model file must.

use super::record::Record;
use crate::input::scalars::finite;
use crate::input::{choice, quoted};

choice! {
    /// The decimal mark.
    enum Decimal {
        Point = "point",
        Comma = "comma",
    }
}

impl Decimal {
    /// The decimal mark, and the thousands separator that goes with it.
    fn marks(self) -> (char, char) {
        match self {
            Decimal::Point => ('.', ','),
            Decimal::Comma => (',', '.'),
        }
    }

    /// The number that a text is under this mark, and whether a point or comma groups its thousands.
    fn read(self, text: &str) -> Option<(f64, bool)> {
        let (mark, separator) = self.marks();
        let text = text.replace('\u{2212}', "-");
        let (whole, fraction) = text.split_once(mark).unwrap_or((&text, ""));
        let mut groups = whole
            .trim_start_matches(['-', '+'])
            .split([separator, ' ', '\'', '\u{a0}', '\u{202f}', '\u{2009}', '\u{2019}']);
        let (first, others) = (groups.next()?, groups.collect::<Vec<_>>());
        let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
        let well_grouped = (1..=3).contains(&first.len()) && !first.starts_with('0') && is_digits(first);
        let well_grouped = well_grouped && others.iter().all(|group| group.len() == 3 && is_digits(group));
        let digits: String = match others[..] {
            [] => whole.into(),
            _ if well_grouped => whole.chars().filter(|c| c.is_ascii_digit() || *c == '-').collect(),
            _ => return None,
        };
        let plain = if text.contains(mark) { format!("{digits}.{fraction}") } else { digits };
        finite(&plain).map(|number| (number, whole.contains(separator)))
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Style {
    /// None if nothing in the file says.
    decimal: Option<Decimal>,
    /// A lone separator before three digits is known to group thousands.
    groups: bool,
}

impl Style {
    pub(crate) fn detect(records: &[Record], delimiter: u8, stated: Option<Decimal>) -> Style {
        if stated.is_some() {
            return Style { decimal: stated, groups: true };
        }
        // For each mark: the cells that are numbers under it alone, and whether one groups thousands.
        let mut evidence = [(0usize, false); 2];
        let texts = records
            .iter()
            .flat_map(|record| &record.cells)
            .filter(|cell| cell.number.is_none() && cell.text.contains(['.', ',']));
        for cell in texts.filter(|cell| !cell.text.starts_with(char::is_alphabetic)) {
            // Most cells are plain, and 1.234 is the only plain form that may be a grouped number.
            let is_plain = |(_, fraction): (&str, &str)| fraction.len() != 3 && finite(&cell.text).is_some();
            if cell.text.split_once('.').is_some_and(is_plain) {
                evidence[0].0 += 1;
                continue;
            }
            let (mark, grouped) =
                match [Decimal::Point, Decimal::Comma].map(|decimal| decimal.read(&cell.text)) {
                    [Some((_, grouped)), None] => (0, grouped),
                    [None, Some((_, grouped))] => (1, grouped),
                    _ => continue,
                };
            evidence[mark] = (evidence[mark].0 + 1, evidence[mark].1 || grouped);
        }
        match evidence {
            [(0, _), (0, _)] => {
                Style { decimal: Some(Decimal::Point).filter(|_| delimiter != b';'), groups: false }
            }
            [(points, grouped), (commas, _)] if points >= commas => {
                Style { decimal: Some(Decimal::Point), groups: grouped || delimiter == b',' }
            }
            [_, (_, groups)] => Style { decimal: Some(Decimal::Comma), groups },
        }
    }

    /// The number, or why the text is not one.
    pub(crate) fn parse(self, text: &str) -> Result<f64, String> {
        if let Some(number) =
            finite(text).filter(|_| self.decimal == Some(Decimal::Point) || !text.contains('.'))
        {
            return Ok(number);
        }
        if !text.contains(|c: char| c.is_ascii_digit()) {
            return Err(format!("{} is not a number", quoted(text)));
        }
        let [point, comma] = [Decimal::Point, Decimal::Comma].map(|decimal| decimal.read(text));
        let (own, other) = if self.decimal == Some(Decimal::Comma) { (comma, point) } else { (point, comma) };
        let settle = "Say which mark is the decimal with `file: {path: .., decimal: point}` or `decimal: comma` in the model file";
        match (own, other) {
            (Some((a, grouped)), Some((b, _)))
                if a != b && (self.decimal.is_none() || (grouped && !self.groups)) =>
            {
                Err(format!("{} may be {a} or {b}. {settle}", quoted(text)))
            }
            (Some((number, _)), _) => Ok(number),
            (None, Some(_)) => {
                Err(format!("{} does not have the decimal mark of the file's other numbers", quoted(text)))
            }
            (None, None) => Err(format!("{} is not a number", quoted(text))),
        }
    }
}
