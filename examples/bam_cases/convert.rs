//! Fills a stock's template, and writes its tables, from BAM's inputs by name.

use minijinja::{Environment, Error, ErrorKind, UndefinedBehavior};
use serde_json::{Map, Value as Json};
use std::path::Path;
use std::sync::Arc;

macro_rules! templates {
    ($($stock:literal),*) => { [$(($stock, include_str!(concat!("templates/", $stock, ".yaml.j2")))),*] };
}

pub const TEMPLATES: [(&str, &str); 8] = templates![
    "black-sea-bass",
    "cobia",
    "gag-grouper",
    "red-porgy",
    "red-snapper",
    "spanish-mackerel",
    "tilefish",
    "vermilion-snapper"
];

struct Inputs(Map<String, Json>);

/// A list's numbers. One of a single element is written as a bare number.
fn numbers(value: &Json) -> Vec<f64> {
    value.as_array().map_or_else(
        || value.as_f64().into_iter().collect(),
        |items| items.iter().filter_map(Json::as_f64).collect(),
    )
}

fn joined(values: &[f64], separator: &str) -> String {
    values.iter().map(f64::to_string).collect::<Vec<_>>().join(separator)
}

fn invalid(cause: String) -> Error {
    Error::new(ErrorKind::InvalidOperation, cause)
}

impl Inputs {
    fn list(&self, key: &str) -> Result<Vec<f64>, Error> {
        self.0.get(key).map(numbers).ok_or_else(|| invalid(format!("there is no input {key}")))
    }

    fn matrix(&self, key: &str) -> Vec<Vec<f64>> {
        self.0.get(key).and_then(Json::as_array).into_iter().flatten().map(numbers).collect()
    }

    /// What follows a prefix in each key that has it.
    fn with_prefix<'a>(&'a self, prefix: &'a str) -> impl Iterator<Item = &'a str> {
        self.0.keys().filter_map(move |key| key.strip_prefix(prefix))
    }

    /// A scalar, from its seven numbers. BAM's code decides whether a prior counts, so the template must.
    fn scalar(&self, name: &str, with_prior: bool) -> Result<String, Error> {
        let [start, lower, upper, phase, mean, spread, kind] = self.list(&format!("set_{name}"))?[..] else {
            return Err(invalid(format!("set_{name} must hold seven numbers")));
        };
        // A negative spread is minus a CV; about a mean of 0, minus a variance.
        let moments = if spread < 0.0 && mean != 0.0 {
            format!("cv: {}", -spread)
        } else {
            format!("variance: {}", spread.abs())
        };
        let prior = match kind as i32 {
            _ if !with_prior => String::new(),
            2 => format!(
                ", prior: {{lognormal: {{median: {mean}, {}}}}}",
                moments.replace("variance", "log_variance")
            ),
            3 => format!(", prior: {{normal: {{mean: {mean}, {moments}}}}}"),
            4 => format!(", prior: {{beta: {{mean: {mean}, {moments}}}}}"),
            _ => String::new(),
        };
        Ok(match phase > 0.0 {
            true => format!("{{start: {start}, bounds: [{lower}, {upper}], phase: {phase}{prior}}}"),
            false if prior.is_empty() => start.to_string(),
            false => format!("{{value: {start}{prior}}}"),
        })
    }

    /// The keys of a deviation vector. The random walks of q share one set of settings.
    fn deviations(&self, name: &str) -> Result<String, Error> {
        let settings = format!("set_log_dev_{}", if name.starts_with("RWq") { "RWq" } else { name });
        let [lower, upper, phase] = self.list(&settings)?[..] else {
            return Err(invalid(format!("{settings} must hold three numbers")));
        };
        let start = self
            .list(&format!("set_log_dev_vals_{name}"))
            .ok()
            .filter(|starts| starts.iter().any(|&start| start != 0.0));
        let start = start.map_or(String::new(), |starts| format!(", start: [{}]", joined(&starts, ", ")));
        Ok(format!("bounds: [{lower}, {upper}], phase: {phase}{start}"))
    }

    /// The years of a series, which are listed or else run on from a first one.
    fn years(&self, series: &str, count: usize) -> Result<Vec<f64>, Error> {
        self.list(&format!("yrs_{series}")).or_else(|_| {
            let first = self.list(&format!("styr_{series}"))?[0];
            Ok((0..count).map(|year| first + year as f64).collect())
        })
    }

    /// A long table of the series of one kind (`L`, `D` or `cpue`), each under its key of values.
    fn series(&self, kind: &str, column: &str, keys: Vec<(String, &str)>) -> Result<String, Error> {
        let mut table = format!("fleet,year,{column},cv\n");
        for (key, fleet) in keys {
            let (values, cvs) =
                (self.list(&key)?, self.list(&format!("obs_cv_{kind}_{fleet}")).unwrap_or_default());
            for (k, year) in self.years(&format!("{kind}_{fleet}"), values.len())?.iter().enumerate() {
                let cell = |value: Option<&f64>| {
                    value.filter(|&&value| value != -999.0).map_or("NA".into(), f64::to_string)
                };
                table += &format!("{fleet},{year},{},{}\n", cell(values.get(k)), cell(cvs.get(k)));
            }
        }
        Ok(table)
    }

    fn composition(&self, name: &str) -> Result<String, Error> {
        let bins = self.list(if name.starts_with("agec") { "agebins" } else { "lenbins" })?;
        let (rows, sizes) = (self.matrix(&format!("obs_{name}")), self.list(&format!("nsamp_{name}"))?);
        let mut table = format!("year,n,{}\n", joined(&bins[..rows[0].len()], ","));
        for ((year, n), row) in self.years(name, rows.len())?.iter().zip(sizes).zip(rows) {
            table += &format!("{year},{n},{}\n", joined(&row, ","));
        }
        Ok(table)
    }

    /// The pools of a composition's rows, in order; each names its years and their weights.
    fn pools(&self, composition: &str, weights: &str, pools: &[String]) -> Result<String, Error> {
        let mut table = "year,pooled_year,weight\n".to_string();
        for (label, pool) in self.list(&format!("yrs_{composition}"))?.iter().zip(pools) {
            for (year, weight) in
                self.list(&format!("yrs_{pool}"))?.iter().zip(self.list(&format!("{weights}_{pool}"))?)
            {
                table += &format!("{label},{year},{weight}\n");
            }
        }
        Ok(table)
    }

    /// A table with a row for each age. `columns` holds a name and its values.
    fn by_age(&self, columns: &[(String, Vec<f64>)]) -> Result<String, Error> {
        let names: Vec<&str> = columns.iter().map(|(name, _)| name.as_str()).collect();
        let row = |(k, age): (usize, &f64)| {
            format!(
                "{age},{}\n",
                joined(&columns.iter().map(|(_, values)| values[k]).collect::<Vec<_>>(), ",")
            )
        };
        Ok(format!(
            "age,{}\n{}",
            names.join(","),
            self.list("agebins")?.iter().enumerate().map(row).collect::<String>()
        ))
    }

    /// Any table that a template may ask for, by the name of its file.
    fn table(&self, name: &str, details: &[String]) -> Result<String, Error> {
        let keys = |prefix: &'static str| {
            self.with_prefix(prefix).map(move |fleet| (format!("{prefix}{fleet}"), fleet))
        };
        match (name, details) {
            ("landings", []) => self.series("L", "landings", keys("obs_L_").collect()),
            ("indices", fleets) => self.series(
                "cpue",
                "index",
                fleets.iter().map(|fleet| (format!("obs_cpue_{fleet}"), fleet.as_str())).collect(),
            ),
            ("discards", []) => {
                let dead = self
                    .with_prefix("obs_cv_D_")
                    .map(|fleet| (format!("obs_{fleet}_D"), fleet))
                    .filter(|(key, _)| self.0.contains_key(key));
                self.series("D", "discards", keys("obs_released_").chain(dead).collect())
            }
            ("at_age", keys) => {
                // A schedule with a row for each year has the same row in all of them.
                let column = |key: &String| {
                    Ok((
                        key.clone(),
                        self.matrix(key)
                            .into_iter()
                            .find(|row| row.len() > 1)
                            .map_or_else(|| self.list(key), Ok)?,
                    ))
                };
                self.by_age(&keys.iter().map(column).collect::<Result<Vec<_>, Error>>()?)
            }
            ("age_error", []) => {
                let (rows, ages) = (self.matrix("age_error"), self.list("agebins")?);
                self.by_age(
                    &ages
                        .iter()
                        .enumerate()
                        .map(|(k, age)| (age.to_string(), rows.iter().map(|row| row[k]).collect()))
                        .collect::<Vec<_>>(),
                )
            }
            (_, [weights, pools @ ..]) => self.pools(name.trim_start_matches("pool_"), weights, pools),
            (_, []) => self.composition(name),
        }
    }

    /// The sum of a series' values over some years.
    fn total(&self, key: &str, series: &str, first: f64, last: f64) -> Result<f64, Error> {
        let values = self.list(key)?;
        Ok(self
            .years(series, values.len())?
            .iter()
            .zip(values)
            .filter(|(year, _)| (first..=last).contains(year))
            .map(|(_, value)| value)
            .sum())
    }
}

/// Writes `model.yaml` and the tables that it names. A template sees the inputs by name, and calls
/// `value`, `with_prior`, `deviations`, `fishing`, `total` and `table`.
pub fn write(
    template: &str,
    inputs: Map<String, Json>,
    folder: &Path,
) -> Result<(), Box<dyn std::error::Error>> {
    std::fs::create_dir_all(folder)?;
    let mut environment = Environment::new();
    environment.set_undefined_behavior(UndefinedBehavior::Strict);
    let inputs = Arc::new(Inputs(inputs));
    macro_rules! function {
        ($name:literal, |$own:ident, $($argument:ident: $type:ty),*| $body:expr) => {{
            let $own = inputs.clone();
            environment.add_function($name, move |$($argument: $type),*| $body);
        }};
    }
    function!("value", |own, name: &str| own.scalar(name, false));
    function!("with_prior", |own, name: &str| own.scalar(name, true));
    function!("deviations", |own, name: &str| own.deviations(name));
    function!("total", |own, key: &str, series: &str, first: f64, last: f64| own
        .total(key, series, first, last));
    function!("fishing", |own, series: &str| {
        let mean = own.scalar(&format!("log_avg_F_{series}"), false)?;
        own.deviations(&format!("F_{series}"))
            .map(|deviations| format!("log_mean: {mean}, deviations: {{{deviations}}}"))
    });
    let tables = folder.to_path_buf();
    function!("table", |own, name: &str, details: Option<Vec<String>>| {
        let file = format!("{name}.csv");
        let written = std::fs::write(tables.join(&file), own.table(name, &details.unwrap_or_default())?);
        written.map(|()| file).map_err(|error| invalid(error.to_string()))
    });
    let shared = include_str!("templates/macros.j2");
    let model = environment.render_str(&format!("{shared}{template}"), minijinja::value::Serde(&inputs.0))?;
    Ok(std::fs::write(folder.join("model.yaml"), model.trim().to_string() + "\n")?)
}
