//! Catches and indices, from their tables.

use super::unknowns::{CatchabilitySpec, ErrorSpec};
use crate::input::table::{Row, Table};
use crate::input::{
    At, Document, FileSpec, Fraction, Measure, Named, NonNegative, Place, Positive, Problem, Problems,
    doubts, exactly_one, quoted, section,
};
use crate::models::production::stock::{Observation, Zone};
use crate::words::{self, suggestion};
use std::ops::RangeInclusive;
use std::sync::Arc;

section! {
    /// The catches, for every year but perhaps the last.
    struct CatchTable {
        /// A table with a `year` column, and a `zone` column if the stock has zones.
        file: FileSpec,
        /// The column of reported catch; `catch` by default.
        column: String = "catch".into(),
        /// Takes only the rows with these values in these columns.
        rows: Named<String>,
        /// Catch that is not reported.
        unreported: Option<At<UnreportedSpec>>,
        /// The error of the reported catch.
        error: Option<At<CatchErrorSpec>>,
    }
}

section! {
    /// A lognormal error, whose median is the reported catch: give `sd` or `column`.
    struct CatchErrorSpec {
        /// The standard deviation of the logarithm.
        sd: Option<Positive>,
        /// A column that holds it for each year.
        column: Option<String>,
        /// Whether the true catch is never under the reported one: exp(|error|) times it; false by default.
        under_reported: bool = false,
    }
}

section! {
    /// Catch that is not reported.
    struct UnreportedSpec {
        /// The column of its estimate.
        column: String,
        /// Each year's true value is uniform between these multiples of the estimate; [1, 1] by default.
        range: Vec<NonNegative> = vec![NonNegative(1.0); 2],
        /// Unreported over reported catch, for MSY and projections; by default that of the last three years.
        ratio: Option<NonNegative>,
    }
}

section! {
    /// An index of biomass.
    struct BiomassIndex {
        /// A table with a `year` column.
        file: FileSpec,
        /// The column of the index; by default `index`, or else the one with the index's name.
        column: Option<String>,
        /// Takes only the rows with these values in these columns. Without it, a `fleet`, `survey`, `series` or `zone` column must hold the index's name.
        rows: Named<String>,
        /// Its zone, if the stock has zones; by default the one of the same name.
        zone: Option<At<String>>,
        /// A column that multiplies the standard deviation of `error`.
        relative_cv: Option<String>,
        /// A column that multiplies q.
        technology: Option<String>,
        /// The index over the biomass.
        catchability: Option<At<CatchabilitySpec>>,
        /// The part of the observation error that may be estimated.
        error: Option<At<ErrorSpec>>,
        /// A column of standard errors of the logarithm, whose squares add to the variance.
        se: Option<String>,
        /// A standard deviation whose square adds to the variance in every year.
        fixed_sd: Option<Positive>,
        /// Indices with the same name here share q; by default its own name.
        q_group: Option<String>,
        /// Indices with the same name here share `error`; by default its own name.
        error_group: Option<String>,
        /// The share of the year that has passed at an observation; 0 by default.
        timing: Fraction = Fraction(0.0),
    }
}

pub(crate) struct Source<'a> {
    pub document: &'a Document,
    pub problems: &'a mut Problems,
    /// A hash of each table read.
    pub digests: Vec<String>,
}

fn at_least(row: Row, column: usize, least: f64) -> Result<f64, Problem> {
    let (value, rule) = (row.required(column)?, if least > 0.0 { "above 0" } else { "0 or more" });
    if value >= least { Ok(value) } else { Err(row.problem(column, format!("{value} must be {rule}"))) }
}

impl Source<'_> {
    fn table(&mut self, file: &FileSpec) -> Option<Arc<Table>> {
        let table = self.problems.keep(self.document.tables.open(file, "year"))?;
        self.digests.push(table.digest.clone());
        Some(table)
    }

    /// The rows that pass a filter, in order of year. No year may be repeated.
    fn rows<'t>(
        &mut self,
        table: &'t Table,
        filter: &[(&str, &str)],
        place: &Place,
    ) -> Option<Vec<(i32, Row<'t>)>> {
        let year = self.problems.keep(table.column("year"))?;
        let tests: Vec<_> = filter
            .iter()
            .map(|&(name, text)| Some((self.problems.keep(table.column(name))?, text)))
            .collect::<Option<_>>()?;
        let passes = |row: &Row| {
            tests.iter().all(|&(column, text)| self.problems.keep(row.holds(column, &[text])) == Some(true))
        };
        let own: Vec<Row> = table.rows().filter(passes).collect();
        let mut rows: Vec<_> =
            own.into_iter().filter_map(|row| Some((self.problems.keep(row.whole(year))?, row))).collect();
        rows.sort_by_key(|&(year, _)| year);
        let wanted: Vec<_> = filter
            .iter()
            .map(|(name, text)| format!("{} in the column {}", quoted(text), quoted(name)))
            .collect();
        self.problems.require(
            !rows.is_empty(),
            place,
            format_args!("{} has no rows with {}", table.place.source, wanted.join(" and ")),
        )?;
        tests.iter().for_each(|&test| self.warn_of_strays(table, test, &tests));
        let Some(pair) = rows.windows(2).find(|pair| pair[0].0 == pair[1].0) else { return Some(rows) };
        let cause = format!(
            "the year {} is repeated; it is already on line {}. The key `rows` says which rows to take",
            pair[0].0,
            pair[0].1.place().line
        );
        self.problems.error(&pair[1].1.place(), cause)
    }

    /// Warns of rows that fail only this test, where its cell is blank or a rare misspelling.
    fn warn_of_strays(&mut self, table: &Table, (column, label): (usize, &str), tests: &[(usize, &str)]) {
        let fails_only_this =
            |row: &Row| tests.iter().all(|&(other, text)| row.holds(other, &[text]) == Ok(other != column));
        let digits = |text: &str| text.chars().filter(char::is_ascii_digit).collect::<String>();
        let is_misspelt = |text: &str| {
            (4..100).contains(&label.len())
                && text.len().abs_diff(label.len()) <= 2
                && digits(text) == digits(label)
                && strsim::osa_distance(text, label) <= label.len().div_ceil(6).min(2)
                && table.rows().filter(|row| row.text(column) == text).nth(2).is_none()
        };
        let mut others = table.rows().filter(fails_only_this);
        if let Some(row) = others.find(|row| row.is_missing(column) || is_misspelt(row.text(column))) {
            let found = if row.is_missing(column) { "a blank".into() } else { quoted(row.text(column)) };
            let cause = format!(
                "{found} is not {}, so such rows are left out; write the label in full if they belong",
                quoted(label)
            );
            self.problems.warn(&row.place(), row.problem(column, cause).cause);
        }
    }

    /// Warns of the values in a column that look like slips.
    fn warn_of_slips(
        &mut self,
        measure: Measure,
        name: &str,
        rows: &[(i32, Row)],
        values: impl IntoIterator<Item = f64>,
    ) {
        for doubt in doubts(measure, name, rows.iter().map(|(year, _)| *year).zip(values)) {
            let (_, row) = rows[rows.partition_point(|(year, _)| *year < doubt.year)];
            self.problems.warn(&row.place(), doubt.cause);
        }
    }

    /// A zone's reported and unreported catches from its first year on, and the log SDs of the first if they have any.
    pub(crate) fn catches(
        &mut self,
        spec: &At<CatchTable>,
        zone: &str,
        years: RangeInclusive<i32>,
    ) -> Option<[Vec<f64>; 3]> {
        let table = self.table(&spec.file)?;
        let filter: Vec<_> = pairs(&spec.rows).chain((!zone.is_empty()).then_some(("zone", zone))).collect();
        let mut rows = self.rows(&table, &filter, &spec.place)?;
        let outside: Vec<_> = rows.extract_if(.., |(year, _)| !years.contains(year)).collect();
        outside.iter().for_each(|(_, row)| row.left_out("outside the model's years"));
        if !outside.is_empty() {
            let cause = format!(
                "catches outside the years {} to {} are left out ({}); widen `years` to use them",
                years.start(),
                years.end(),
                words::years(outside.iter().map(|(year, _)| *year))
            );
            self.problems.warn(&spec.place, cause);
        }
        // The last year needs no catch, and in a table that also holds an index it may have a row.
        let reported = self.problems.keep(table.column(&spec.column))?;
        if let Some((year, row)) = rows.pop_if(|(year, row)| year == years.end() && row.is_missing(reported))
        {
            row.left_out("no catch in the last year");
            let cause = format!(
                "the catch of {year} is blank, so the catches end in {}; write 0 if nothing was caught",
                year - 1
            );
            self.problems.warn(&row.place(), cause);
        }
        let needed = *years.start()..*years.end();
        if let Some((gap, k)) = needed.zip(0..).find(|&(year, k)| rows.get(k).is_none_or(|row| row.0 != year))
        {
            let place = rows.get(k).or(rows.last()).map_or(table.place.clone(), |row| row.1.place());
            let whose = if zone.is_empty() { String::new() } else { format!(" in {}", quoted(zone)) };
            return self.problems.error(
                &place,
                format!("there is no catch{whose} for {gap}; every year needs one, with 0 for none"),
            );
        }
        rows.iter().for_each(|(_, row)| row.used());
        let mut column = |name: &str, series: &str| -> Option<Vec<f64>> {
            let column = self.problems.keep(table.column(name))?;
            let values: Vec<_> =
                rows.iter().map(|&(_, row)| self.problems.keep(at_least(row, column, 0.0))).collect();
            let values: Vec<f64> = values.into_iter().collect::<Option<_>>()?;
            self.warn_of_slips(Measure::Catch, series, &rows, values.iter().copied());
            Some(values)
        };
        let reported = column(&spec.column, zone);
        let unreported = spec
            .unreported
            .as_ref()
            .map(|spec| column(&spec.column, format!("{zone} {}", spec.column).trim()));
        let sds = spec.error.as_ref().map_or(Some(Vec::new()), |error| self.catch_sds(error, &table, &rows));
        Some([reported?, unreported.unwrap_or(Some(vec![0.0; rows.len()]))?, sds?])
    }

    fn catch_sds(
        &mut self,
        spec: &At<CatchErrorSpec>,
        table: &Table,
        rows: &[(i32, Row)],
    ) -> Option<Vec<f64>> {
        let of_column = |name: &String| {
            let column = table.column(name)?;
            rows.iter().map(|&(_, row)| at_least(row, column, 0.0)).collect()
        };
        let given = [spec.sd.map(|sd| Ok(vec![sd.0; rows.len()])), spec.column.as_ref().map(of_column)];
        let sds = self.problems.keep(
            exactly_one(given, "`sd` and `column`").map_err(|cause| spec.place.problem(cause)).flatten(),
        )?;
        super::slips::percentage(
            "the SD of the catch",
            sds.iter().copied().fold(0.0, f64::max),
            2.0,
            &spec.place,
            self.problems,
        );
        Some(sds)
    }

    /// The column of an index. A wide table has one with the index's name.
    fn index_column(&mut self, table: &Table, name: &str, spec: &At<BiomassIndex>) -> Option<usize> {
        if let Some(given) = &spec.column {
            return self.problems.keep(table.column(given));
        }
        if table.owner_column().is_some() {
            return self.problems.keep(table.column("index"));
        }
        let Some(usual) = table.find("index") else {
            let neither = |problem: Problem| {
                problem.place.problem(format!("there is no column `index`, and {}", problem.cause))
            };
            return self.problems.keep(table.column(name).map_err(neither));
        };
        if table.find(name).is_some_and(|named| named != usual) {
            let cause = format!(
                "the table has columns `index` and {}, and the first is used; `column` says which is meant",
                quoted(name)
            );
            self.problems.warn(&spec.place, cause);
        }
        Some(usual)
    }

    pub(crate) fn observations(
        &mut self,
        name: &str,
        spec: &At<BiomassIndex>,
        years: RangeInclusive<i32>,
    ) -> Option<Vec<Observation>> {
        let table = self.table(&spec.file)?;
        let owner = table
            .owner_column()
            .filter(|_| spec.rows.0.is_empty())
            .map(|column| (table.header[column].as_str(), name));
        let mut rows = self.rows(&table, &pairs(&spec.rows).chain(owner).collect::<Vec<_>>(), &spec.place)?;
        let value = self.index_column(&table, name, spec)?;
        let blanks = rows.extract_if(.., |(_, row)| row.is_missing(value));
        blanks.for_each(|(_, row)| row.left_out("no value of the index"));
        let [relative_cv, technology, se] = [&spec.relative_cv, &spec.technology, &spec.se]
            .map(|name| self.problems.keep(name.as_ref().map(|name| table.column(name)).transpose()));
        let (columns, se) = ([Some(value), relative_cv?, technology?], se?);
        let differ = |cv: usize| rows.windows(2).any(|pair| pair[0].1.text(cv) != pair[1].1.text(cv));
        for (column, key) in [("cv", "relative_cv"), ("se", "se")] {
            if spec.relative_cv.is_none() && se.is_none() && table.find(column).is_some_and(differ) {
                self.problems.warn(&spec.place, format!("the table's column `{column}` is not used, so every year weighs the same; `{key}: {column}` would use it"));
            }
        }
        // A standard error may be 0 only beside another part of the variance.
        let least_se = if spec.error.is_some() || spec.fixed_sd.is_some() { 0.0 } else { f64::MIN_POSITIVE };
        let observation = |&(year, row): &(i32, Row)| {
            row.used();
            let cause = format_args!(
                "the year {year} of {} is outside its zone's years {} to {}",
                quoted(name),
                years.start(),
                years.end()
            );
            self.problems.require(years.contains(&year), &row.place(), cause)?;
            let [value, relative_cv, technology] = columns.map(|column| {
                self.problems.keep(column.map_or(Ok(1.0), |column| at_least(row, column, f64::MIN_POSITIVE)))
            });
            let se = self.problems.keep(se.map_or(Ok(0.0), |column| at_least(row, column, least_se)))?;
            let known_variance = se * se + spec.fixed_sd.map_or(0.0, |sd| sd.0 * sd.0);
            Some(Observation {
                year,
                known_variance,
                value: value?,
                relative_cv: relative_cv?,
                technology: technology?,
            })
        };
        let observations: Vec<_> = rows.iter().map(observation).collect();
        self.problems.require(
            !observations.is_empty(),
            &spec.place,
            format_args!("the index {} has no observations", quoted(name)),
        )?;
        let observations: Vec<Observation> = observations.into_iter().collect::<Option<_>>()?;
        self.warn_of_slips(Measure::Index, name, &rows, observations.iter().map(|point| point.value));
        let largest = observations.iter().map(|point| point.known_variance.sqrt()).fold(0.0, f64::max);
        super::slips::percentage(
            "the SD of the logarithm from `se` and `fixed_sd`",
            largest,
            3.0,
            &spec.place,
            self.problems,
        );
        let columns: [fn(&Observation) -> f64; 2] = [|point| point.relative_cv, |point| point.technology];
        let multipliers = [&spec.relative_cv, &spec.technology].into_iter().zip(columns);
        for (column, of) in multipliers.filter_map(|(column, of)| Some((column.as_ref()?, of))) {
            self.warn_of_slips(
                Measure::Index,
                &format!("{name}: {column}"),
                &rows,
                observations.iter().map(of),
            );
        }
        Some(observations)
    }
}

fn pairs(rows: &Named<String>) -> impl Iterator<Item = (&str, &str)> {
    rows.0.iter().map(|(column, text)| (column.as_str(), text.as_str()))
}

pub(crate) fn zone_named(
    zones: &[Zone],
    name: &str,
    place: &Place,
    problems: &mut Problems,
) -> Option<usize> {
    let names = || zones.iter().map(|zone| &zone.name).filter(|name| !name.is_empty());
    names().position(|own| own == name).or_else(|| {
        problems.error(place, format!("there is no zone {}{}", quoted(name), suggestion(name, names())))
    })
}
