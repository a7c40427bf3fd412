//! A model file and its tables, as they are being written.

use crate::results::{Cell, Table};
use std::fmt::Display;
use std::ops::RangeInclusive;

/// A value of the model file.
#[derive(Clone, PartialEq)]
pub(super) enum Yaml {
    /// As it is to be written.
    Plain(String),
    /// Each key with its value and its comment.
    Map(Vec<(String, Yaml, &'static str)>),
    /// Of maps.
    List(Vec<Yaml>),
}

impl<T: Display> From<T> for Yaml {
    fn from(value: T) -> Yaml {
        Yaml::Plain(value.to_string())
    }
}

/// A map, as `key => value` or `key => value; "comment"`.
macro_rules! map {
    ($($key:expr => $value:expr $(; $comment:literal)?),* $(,)?) => {
        $crate::import::draft::Yaml::Map(vec![$(($key.to_string(), $crate::import::draft::Yaml::from($value), concat!($($comment)?))),*])
    };
}
pub(super) use map;

/// Someone's text, which must stay text.
pub(super) fn text(text: &str) -> String {
    let is_word = text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    let is_reserved =
        ["null", "true", "false", "yes", "no", "on", "off", "y", "n", "na"].contains(&&*text.to_lowercase());
    if is_word && !is_reserved {
        text.into()
    } else {
        serde_json::Value::from(crate::words::plain(text)).to_string()
    }
}

pub(super) fn list<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    format!("[{}]", Vec::from_iter(items.into_iter().map(|item| item.to_string())).join(", "))
}

/// A start needs few digits.
pub(super) fn rounded(x: f64) -> f64 {
    format!("{x:.3e}").parse().unwrap_or(x)
}

pub(super) fn estimated(start: f64) -> Yaml {
    map!["start" => rounded(start)]
}

/// `3` or `3-5`.
pub(super) fn stretch(own: RangeInclusive<i32>) -> String {
    if own.start() == own.end() { own.start().to_string() } else { format!("{}-{}", own.start(), own.end()) }
}

/// The runs of equal values among those of consecutive years or ages.
pub(super) fn runs<T: PartialEq>(first: i32, values: &[T]) -> Vec<(RangeInclusive<i32>, &T)> {
    let mut next = first;
    let span = |run: &[T]| {
        next += run.len() as i32;
        next - run.len() as i32..=next - 1
    };
    values.chunk_by(|a, b| a == b).map(span).zip(values.chunk_by(|a, b| a == b).map(|run| &run[0])).collect()
}

/// One value for all years, or one for each block.
pub(super) fn blocks(mut all: Vec<(RangeInclusive<i32>, Yaml)>) -> Yaml {
    if all.len() == 1 {
        all.remove(0).1
    } else {
        Yaml::Map(all.into_iter().map(|(own, value)| (stretch(own), value, "")).collect())
    }
}

/// One value for all ages, or one for each run of them.
pub(super) fn at_age(all: Vec<(RangeInclusive<i32>, Yaml)>) -> Yaml {
    if all.len() == 1 { blocks(all) } else { map!["at_age" => blocks(all)] }
}

impl Yaml {
    pub(super) fn add(&mut self, key: impl Display, value: impl Into<Yaml>) {
        self.explain(key, value, "");
    }

    pub(super) fn explain(&mut self, key: impl Display, value: impl Into<Yaml>, comment: &'static str) {
        if let Yaml::Map(entries) = self {
            entries.push((key.to_string(), value.into(), comment));
        }
    }

    pub(super) fn extend(&mut self, other: Yaml) {
        if let (Yaml::Map(entries), Yaml::Map(more)) = (self, other) {
            entries.extend(more);
        }
    }

    /// On one line, unless it has comments.
    fn inline(&self) -> Option<String> {
        match self {
            Yaml::Plain(text) if text.contains(',') && !text.starts_with(['[', '"']) => {
                Some(format!("'{text}'"))
            }
            Yaml::Plain(text) => Some(text.clone()),
            Yaml::List(_) => None,
            Yaml::Map(entries) => {
                let each = entries.iter().map(|(key, value, comment)| {
                    Some(format!("{key}: {}", value.inline().filter(|_| comment.is_empty())?))
                });
                Some(format!("{{{}}}", each.collect::<Option<Vec<_>>>()?.join(", ")))
            }
        }
    }

    fn write(&self, indent: usize, out: &mut String) {
        for item in if let Yaml::List(items) = self { &items[..] } else { &[] } {
            let start = out.len();
            item.write(indent + 2, out);
            out.replace_range(start + indent..=start + indent, "-");
        }
        let Yaml::Map(entries) = self else { return };
        for (key, value, comment) in entries {
            let is_short =
                |line: &String| indent + key.len() + line.len() < 108 || matches!(value, Yaml::Plain(_));
            let line = value.inline().filter(is_short);
            out.extend(
                (indent <= 2 && (line.is_none() || !comment.is_empty()) && !out.ends_with(":\n"))
                    .then_some("\n"),
            );
            comment.lines().for_each(|comment| *out += &format!("{:indent$}# {comment}\n", ""));
            *out += format!("{:indent$}{key}: {}", "", line.as_deref().unwrap_or_default()).trim_end();
            *out += "\n";
            if line.is_none() {
                value.write(indent + 2, out);
            }
        }
    }
}

#[derive(Default)]
pub(crate) struct Draft {
    /// Each file's name and text.
    pub files: Vec<(String, String)>,
    /// The names that have been handed out.
    names: Vec<String>,
}

impl Draft {
    pub(super) fn unique(&mut self, name: String) -> String {
        let numbered = (2..).map(|k| format!("{name}_{k}"));
        let own = [name.clone()]
            .into_iter()
            .chain(numbered)
            .find(|own| !self.names.contains(own))
            .expect("the numbers do not end");
        self.names.push(own.clone());
        own
    }

    /// A fleet's name as a key, and as a word for files and formulas. No two fleets get the same.
    pub(super) fn name(&mut self, name: &str) -> [String; 2] {
        let parts = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|part| !part.is_empty());
        let word = Vec::from_iter(parts).join("_").to_lowercase().chars().take(40).collect::<String>();
        let word = if word.starts_with(char::is_alphabetic) { word } else { format!("fleet_{word}") };
        [text(&self.unique(format!(" {name}"))[1..]), self.unique(word)]
    }

    /// Adds a table with a row for each year from the first, and gives its name.
    pub(super) fn table<C: Display>(
        &mut self,
        name: &str,
        columns: impl IntoIterator<Item = C>,
        first_year: i32,
        rows: &[Vec<f64>],
    ) -> String {
        let columns = ["year".to_string()].into_iter().chain(columns.into_iter().map(|own| own.to_string()));
        let rows = rows
            .iter()
            .zip(first_year..)
            .map(|(row, year)| [year.into()].into_iter().chain(row.iter().map(|&x| Cell::from(x))).collect());
        self.files.push((format!("{name}.csv"), Table::of(columns, rows).to_csv()));
        format!("{name}.csv")
    }

    /// A value by year and age, in the shortest form that holds it.
    pub(super) fn curve(&mut self, name: &str, [first_year, first_age]: [i32; 2], rows: &[Vec<f64>]) -> Yaml {
        let (is_steady, is_level) =
            (rows.iter().all(|row| *row == rows[0]), rows.iter().all(|row| row.iter().all(|x| *x == row[0])));
        match (is_steady, is_level) {
            (true, true) => rows[0][0].into(),
            (true, false) => list(&rows[0]).into(),
            (false, true) => {
                let file = self.table(
                    name,
                    ["value"],
                    first_year,
                    &Vec::from_iter(rows.iter().map(|row| vec![row[0]])),
                );
                map!["by_year" => map!["file" => file, "column" => "value"]]
            }
            (false, false) => {
                map!["by_year" => map!["file" => self.table(name, (first_age..).take(rows[0].len()), first_year, rows)]]
            }
        }
    }

    pub(super) fn finish(mut self, heading: &str, model: &Yaml) -> Draft {
        let mut text: String =
            heading.lines().map(|line| format!("# {line}").trim_end().to_string() + "\n").collect();
        model.write(0, &mut text);
        self.files.insert(0, ("model.yaml".into(), text));
        self
    }
}
