//! Yearly series from tables: landings, discards and indices.

use super::builder::Builder;
use super::observations::{PoolSpec, owner_column};
use crate::catch_at_age::likelihood::Series;
use crate::input::problem::{Problem, quoted};
use crate::input::read::{At, section};
use crate::input::table::{FileSpec, Row, Table};
use crate::input::values::{ByYear, Fraction, NonNegative, Positive, finite};

section! {
    /// A yearly series with lognormal errors, from a table with a `year` column.
    struct SeriesSpec {
        /// The table: long, with a `fleet` column, or wide, with a column for each fleet.
        file: FileSpec,
        /// The fleet's name in the table, if it is not its name here.
        fleet: Option<String>,
        /// The column of values; by default the fleet's own, or `landings`, `discards` or `index`.
        column: Option<String>,
        /// A unit of weight, or `fish`, `1000 fish` or `million fish`. For an index, it sets the scale of q.
        unit: At<String>,
        /// One CV for all years, or the column of CVs; by default `cv`, or `cv_FLEET` in a wide table.
        cv: Option<At<String>>,
        /// Divides each CV; 1 by default.
        weight: Positive = Positive(1.0),
        /// Multiplies the whole term; 1 by default.
        multiplier: Positive = Positive(1.0),
        /// Added to observed and predicted before taking logs; by default the stock's `epsilon.series`.
        epsilon: Option<NonNegative>,
        /// For discards, which need it: the share of those listed that die, by block of years if need be.
        release_mortality: Option<ByYear<Fraction>>,
        /// For an index: the years that an observation is the mean of, as {1985: [1983, 1986]}.
        pool: Option<At<PoolSpec>>,
    }
}

/// Where a series' CVs come from.
enum Cvs {
    All(f64),
    Column(usize),
}

/// The columns of the values and of their CVs.
fn columns(table: &Table, spec: &SeriesSpec, owner: &str, usual: &[&str]) -> Result<(usize, Cvs), Problem> {
    let is_wide = owner_column(table).is_none();
    let own = table.find(owner).filter(|_| is_wide);
    let values = match (&spec.column, own.or_else(|| usual.iter().find_map(|name| table.find(name)))) {
        (None, Some(column)) => column,
        (name, _) => {
            let wanted = name.as_deref().unwrap_or(if is_wide { owner } else { usual[0] });
            table.column(wanted).map_err(|problem| {
                problem.place.problem(problem.cause + " (the key `column` says which to take)")
            })?
        }
    };
    let cvs = match spec.cv.as_ref().map(|cv| (finite(cv), cv)) {
        Some((Some(cv), _)) if cv > 0.0 => Cvs::All(cv),
        Some((Some(cv), at)) => return Err(at.place.problem(format!("a CV must be above 0, not {cv}"))),
        Some((None, name)) => Cvs::Column(table.column(name)?),
        None => {
            let beside =
                [format!("cv_{}", table.header[values]), format!("{}_cv", table.header[values]), "cv".into()];
            let found = beside.iter().find_map(|name| table.find(name));
            Cvs::Column(found.ok_or_else(|| {
                table.place.problem("there is no column `cv`; add one, or give the series a key `cv`")
            })?)
        }
    };
    Ok((values, cvs))
}

impl Cvs {
    fn of(&self, row: Row) -> Result<f64, Problem> {
        match *self {
            Cvs::All(cv) => Ok(cv),
            Cvs::Column(column) => match row.required(column)? {
                cv if cv > 0.0 => Ok(cv),
                cv => Err(row.problem(column, format!("a CV must be above 0, not {cv}"))),
            },
        }
    }
}

impl Builder<'_> {
    /// A fleet's catches above zero, and the years in which it is listed with none.
    pub(super) fn catches(
        &mut self,
        spec: &At<SeriesSpec>,
        name: &str,
        is_discards: bool,
    ) -> Option<(Series, Vec<usize>)> {
        self.problems.require(
            spec.pool.is_none(),
            &spec.place,
            "only an index or a composition can be pooled over years",
        )?;
        let cause = match is_discards {
            true => "discards need `release_mortality`; it is 1 if the table lists dead fish",
            false => "only discards have a `release_mortality`",
        };
        self.problems.require(spec.release_mortality.is_some() == is_discards, &spec.place, cause)?;
        let usual: &[&str] =
            if is_discards { &["discards", "releases", "value"] } else { &["landings", "catch", "value"] };
        let mut series = self.series(spec, name, usual, true)?;
        if let Some(mortality) = &spec.release_mortality {
            let blocks = match mortality {
                ByYear::Always(share) => vec![(0..self.years.len(), share)],
                ByYear::Blocks(blocks) => self.year_axis().unbroken_blocks(blocks, self.problems)?,
            };
            for (sample, released) in series.samples.iter().zip(&mut series.observed) {
                let Some((_, share)) = blocks.iter().find(|(years, _)| years.contains(&sample.first_year()))
                else {
                    return self.problems.error(
                        mortality.place(),
                        format!("the blocks leave a gap: none covers {}", sample.label),
                    );
                };
                *released *= share.0;
            }
        }
        let zeros = series.samples.iter().zip(&series.observed).filter(|(_, catch)| **catch == 0.0);
        let idle: Vec<usize> = zeros.map(|(sample, _)| sample.first_year()).collect();
        series.retain(|sample| !idle.contains(&sample.first_year()));
        self.problems.require(
            !series.samples.is_empty(),
            &spec.place,
            format_args!("{} has no catch above zero", quoted(name)),
        )?;
        Some((series, idle))
    }

    pub(super) fn index_series(&mut self, spec: &At<SeriesSpec>, name: &str) -> Option<Series> {
        self.problems.require(
            spec.release_mortality.is_none(),
            &spec.place,
            "only discards have a `release_mortality`",
        )?;
        let series = self.series(spec, name, &["index", "cpue", "value"], false)?;
        self.problems.require(
            !series.samples.is_empty(),
            &spec.place,
            format_args!("{} has no observation", quoted(name)),
        )?;
        Some(series)
    }

    fn series(
        &mut self,
        spec: &At<SeriesSpec>,
        name: &str,
        usual: &[&str],
        is_catch: bool,
    ) -> Option<Series> {
        let (owner, unit) = (spec.fleet.as_deref().unwrap_or(name), self.unit(&spec.unit));
        let table = self.table(&spec.file, "year")?;
        let (values, cvs) = self.problems.keep(columns(&table, spec, owner, usual))?;
        let rows = self.yearly_rows(&table, owner, &spec.place)?;
        let pools = self.pools(spec.pool.as_ref(), owner, &rows)?;
        let mut series = Series {
            path: spec.path().into(),
            unit: unit?,
            samples: Vec::new(),
            observed: Vec::new(),
            cv: Vec::new(),
            weight: spec.weight.0,
            multiplier: spec.multiplier.0,
            epsilon: spec
                .epsilon
                .or(self.spec.epsilon.as_ref().map(|epsilon| epsilon.series))
                .map_or(1e-5, |epsilon| epsilon.0),
        };
        let mut complete = true;
        for (year, row) in rows.into_iter().filter(|(_, row)| !row.is_missing(values)) {
            let observation = row.required(values).and_then(|value| {
                let cv = match value {
                    0.0 if is_catch => 1.0,
                    ..0.0 if is_catch => {
                        return Err(row.problem(
                            values,
                            format!("the catch of {} in {year} is negative: {value}", quoted(owner)),
                        ));
                    }
                    ..=0.0 => {
                        return Err(row.problem(
                            values,
                            format!("an index must be above 0, not {value}; write NA for a year without one"),
                        ));
                    }
                    _ => cvs.of(row)?,
                };
                Ok((self.sample((year, row), &pools, owner)?, value, cv))
            });
            let Some((sample, value, cv)) = self.problems.keep(observation) else {
                complete = false;
                continue;
            };
            series.samples.push(sample);
            series.observed.push(value);
            series.cv.push(cv);
        }
        complete.then_some(series)
    }
}
