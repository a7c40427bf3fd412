//! Catches and indices, from their tables.

use super::unknowns::{CatchabilitySpec, ErrorSpec};
use crate::input::document::Document;
use crate::input::problem::{Place, Problem, Problems, quoted};
use crate::input::read::{At, Named, section};
use crate::input::table::{FileSpec, Row, Table};
use crate::input::values::NonNegative;
use crate::production::stock::Observation;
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
    /// An index of biomass at the start of the year.
    struct BiomassIndex {
        /// A table with a `year` column.
        file: FileSpec,
        /// The column of the index; `index` by default.
        column: String = "index".into(),
        /// Takes only the rows with these values in these columns. Without it, a `fleet`, `survey`, `series` or `zone` column must hold the index's name.
        rows: Named<String>,
        /// Its zone, if the stock has zones; by default the one of the same name.
        zone: Option<At<String>>,
        /// A column that multiplies the standard deviation.
        relative_cv: Option<String>,
        /// A column that multiplies q.
        technology: Option<String>,
        /// The index over the biomass.
        catchability: At<CatchabilitySpec>,
        /// The observation error.
        error: At<ErrorSpec>,
    }
}

pub(super) struct Source<'a> {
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
        let Some(pair) = rows.windows(2).find(|pair| pair[0].0 == pair[1].0) else { return Some(rows) };
        let cause = format!(
            "the year {} is repeated; it is already on line {}. The key `rows` says which rows to take",
            pair[0].0,
            pair[0].1.place().line
        );
        self.problems.error(&pair[1].1.place(), cause)
    }

    /// A zone's reported and unreported catches, from its first year on.
    pub(super) fn catches(
        &mut self,
        spec: &At<CatchTable>,
        zone: &str,
        years: RangeInclusive<i32>,
    ) -> Option<[Vec<f64>; 2]> {
        let table = self.table(&spec.file)?;
        let filter: Vec<_> = pairs(&spec.rows).chain((!zone.is_empty()).then_some(("zone", zone))).collect();
        let mut rows = self.rows(&table, &filter, &spec.place)?;
        let count = rows.len();
        rows.retain(|(year, _)| years.contains(year));
        if rows.len() < count {
            self.problems.warn(
                &spec.place,
                format!("catches outside the years {} to {} are left out", years.start(), years.end()),
            );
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
        let mut column = |name: &str| -> Option<Vec<f64>> {
            let column = self.problems.keep(table.column(name))?;
            let values: Vec<_> =
                rows.iter().map(|&(_, row)| self.problems.keep(at_least(row, column, 0.0))).collect();
            values.into_iter().collect()
        };
        let (reported, unreported) =
            (column(&spec.column), spec.unreported.as_ref().map(|spec| column(&spec.column)));
        Some([reported?, unreported.unwrap_or(Some(vec![0.0; rows.len()]))?])
    }

    pub(super) fn observations(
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
        let rows = self.rows(&table, &pairs(&spec.rows).chain(owner).collect::<Vec<_>>(), &spec.place)?;
        let value = self.problems.keep(table.column(&spec.column))?;
        let [relative_cv, technology] = [&spec.relative_cv, &spec.technology]
            .map(|name| self.problems.keep(name.as_ref().map(|name| table.column(name)).transpose()));
        let columns = [Some(value), relative_cv?, technology?];
        let differ = |cv: usize| rows.windows(2).any(|pair| pair[0].1.text(cv) != pair[1].1.text(cv));
        if spec.relative_cv.is_none() && table.find("cv").is_some_and(differ) {
            let cause = "the table's column `cv` is not used, so every year weighs the same; `relative_cv: cv` would use it";
            self.problems.warn(&spec.place, cause);
        }
        let observation = |(year, row): (i32, Row)| {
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
            Some(Observation { year, value: value?, relative_cv: relative_cv?, technology: technology? })
        };
        let observations: Vec<_> =
            rows.into_iter().filter(|(_, row)| !row.is_missing(value)).map(observation).collect();
        self.problems.require(
            !observations.is_empty(),
            &spec.place,
            format_args!("the index {} has no observations", quoted(name)),
        )?;
        observations.into_iter().collect()
    }
}

fn pairs(rows: &Named<String>) -> impl Iterator<Item = (&str, &str)> {
    rows.0.iter().map(|(column, text)| (column.as_str(), text.as_str()))
}
