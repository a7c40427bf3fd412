//! Yearly series from tables: landings, discards and indices.

use super::builder::{Builder, Claim};
use super::observations::place_of;
use super::scopes::Scopes;
use crate::input::scalars::finite;
use crate::input::table::{Row, Table};
use crate::input::{At, ByYear, FileSpec, Fraction, Measure, Place, Problem, plausibility, quoted};
use crate::models::catch_at_age::Sample;
use crate::models::catch_at_age::axes::Unit;
use crate::models::catch_at_age::keys::at_age::Missing;
use crate::models::catch_at_age::keys::series::ErrorsName;
use crate::models::catch_at_age::keys::series::{AddendSpec, SeriesSpec};
use crate::models::catch_at_age::likelihood::Errors;
use crate::models::catch_at_age::likelihood::Series;
use crate::models::catch_at_age::ranges::Allowed;
use crate::words;

/// The years in which a fleet is listed without a catch.
#[derive(Default)]
pub(crate) struct Listing {
    pub zeros: Vec<usize>,
    pub blanks: Vec<Blank>,
}

/// A row of one of the model's years whose value is missing.
pub(crate) struct Blank {
    pub year: usize,
    pub place: Place,
    /// Whether it has a CV that can only be this series'.
    pub has_cv: bool,
}

/// Where a series' CVs come from.
enum Cvs {
    All(f64),
    Column(usize),
    /// Of the count of fish behind each mean, whose error is then that of one fish over its root.
    Counts(usize),
}

/// What a table is read as.
#[derive(Default)]
pub(super) struct Wanted {
    /// The usual names of its column of values.
    pub usual: &'static [&'static str],
    pub is_catch: bool,
    /// In place of the key `unit`.
    pub unit: Option<Unit>,
    pub scopes: Scopes,
}

fn values_column(table: &Table, given: Option<&str>, owner: &str, usual: &[&str]) -> Result<usize, Problem> {
    let is_wide = table.owner_column().is_none();
    let own = table.find(owner).filter(|_| is_wide);
    match own.or_else(|| usual.iter().find_map(|name| table.find(name))) {
        Some(column) if given.is_none() => Ok(column),
        _ => {
            let wanted = given.unwrap_or(if is_wide { owner } else { usual[0] });
            table.column(wanted).map_err(|problem| {
                problem.place.problem(problem.cause + " (the key `column` says which to take)")
            })
        }
    }
}

fn negative_catch(row: Row, column: usize, owner: &str, year: i32) -> Problem {
    row.problem(column, format!("the catch of {} in {year} is negative: {}", quoted(owner), row.text(column)))
}

impl Cvs {
    fn new(table: &Table, spec: &SeriesSpec, values: usize) -> Result<Cvs, Problem> {
        match spec.cv.as_ref().or(spec.se.as_ref()).map(|cv| (finite(cv), cv)) {
            None if spec.sd.is_some() => Ok(Cvs::All(0.0)),
            Some((Some(cv), _)) if cv > 0.0 => Ok(Cvs::All(cv)),
            Some((Some(cv), at)) => Err(at.place.problem(format!("a CV must be above 0, not {cv}"))),
            Some((None, at)) if at.ends_with('%') => {
                Err(at.place.problem("write a CV as a share, such as 0.05"))
            }
            Some((None, name)) => table.column(name).map(Cvs::Column),
            None => {
                let beside = [
                    format!("cv_{}", table.header[values]),
                    format!("{}_cv", table.header[values]),
                    "cv".into(),
                ];
                let found = beside.iter().find_map(|name| table.find(name)).map(Cvs::Column);
                found.ok_or_else(|| {
                    table.place.problem("there is no column `cv`; add one, or give the series a key `cv`")
                })
            }
        }
    }

    fn of(&self, row: Row) -> Result<f64, Problem> {
        match *self {
            Cvs::All(cv) => Ok(cv),
            Cvs::Counts(column) => match row.required(column)? {
                count if count > 0.0 => Ok(count.sqrt().recip()),
                count => Err(row.problem(column, format!("a count of fish must be above 0, not {count}"))),
            },
            Cvs::Column(column) => match row.required(column)? {
                cv if cv > 0.0 => Ok(cv),
                cv => Err(row.problem(column, format!("a CV must be above 0, not {cv}"))),
            },
        }
    }
}

impl Builder<'_> {
    fn column_of(
        &mut self,
        table: &Table,
        path: &str,
        given: Option<&str>,
        owner: &str,
        usual: &[&'static str],
    ) -> Option<usize> {
        let column = self.problems.keep(values_column(table, given, owner, usual))?;
        if table.owner_column().is_none() {
            let doubt = values_column(table, given.or(Some(owner)), owner, usual).err();
            self.claim(Claim { kind: usual[0], table: table.place.clone(), path: path.into(), doubt })?;
        }
        Some(column)
    }

    /// A fleet's catches above zero, and the years in which it is listed with none.
    pub(super) fn catches(
        &mut self,
        spec: &At<SeriesSpec>,
        name: &str,
        is_discards: bool,
    ) -> Option<(Series, Listing)> {
        self.problems.require(
            spec.pool.is_none(),
            &spec.place,
            "only an index or a composition can be pooled over years",
        )?;
        self.problems.require(
            !spec.several_per_year && spec.errors != Some(ErrorsName::Normal),
            &spec.place,
            "a catch has one row for each year, and lognormal errors",
        )?;
        let usual: &[&'static str] =
            if is_discards { &["discards", "releases", "value"] } else { &["landings", "catch", "value"] };
        let (mut series, blanks) =
            self.series(spec, name, Wanted { usual, is_catch: true, ..Wanted::default() })?;
        let deaths = self.deaths(spec.release_mortality.as_ref(), is_discards, &spec.place)?;
        for (sample, catch) in series.samples.iter().zip(&mut series.observed) {
            *catch *= self.problems.keep(deaths(sample.label))?;
        }
        for addend in &spec.plus {
            self.add_rows(&mut series, addend, &spec.file, usual, is_discards)?;
        }
        let zeros = series.samples.iter().zip(&series.observed).filter(|(_, catch)| **catch == 0.0);
        let idle: Vec<usize> = zeros.map(|(sample, _)| sample.first_year()).collect();
        series.retain(|sample| !idle.contains(&sample.first_year()));
        self.problems.require(
            !series.samples.is_empty(),
            &spec.place,
            format_args!("{} has no catch above zero", quoted(name)),
        )?;
        if self.advise {
            self.look_at_epsilon(&series, name, true, &spec.place);
        }
        Some((series, Listing { zeros: idle, blanks }))
    }

    /// The share of the fish listed that die, as a function of the year.
    fn deaths(
        &mut self,
        mortality: Option<&ByYear<Fraction>>,
        is_discards: bool,
        place: &Place,
    ) -> Option<impl Fn(i32) -> Result<f64, Problem> + use<>> {
        let cause = match is_discards {
            true => "discards need `release_mortality`; it is 1 if the table lists dead fish",
            false => "only discards have a `release_mortality`",
        };
        self.problems.require(mortality.is_some() == is_discards, place, cause)?;
        let blocks = match mortality {
            None => vec![(self.years, 1.0)],
            Some(ByYear::Always(share)) => vec![(self.years, share.0)],
            Some(ByYear::Blocks(blocks)) => {
                let blocks = self.year_axis().unbroken_blocks(blocks, self.problems)?;
                blocks.iter().map(|(years, share)| (self.year_axis().part(years), share.0)).collect()
            }
        };
        let place = mortality.map_or(place, ByYear::place).clone();
        Some(move |year| {
            let share = blocks.iter().find(|(years, _)| years.contains(year)).map(|&(_, share)| share);
            share.ok_or_else(|| place.problem(format!("the blocks leave a gap: none covers {year}")))
        })
    }

    fn add_rows(
        &mut self,
        series: &mut Series,
        addend: &At<AddendSpec>,
        file: &FileSpec,
        usual: &[&'static str],
        is_discards: bool,
    ) -> Option<()> {
        let deaths = self.deaths(addend.release_mortality.as_ref(), is_discards, &addend.place)?;
        let (table, owner) = (self.table(addend.file.as_ref().unwrap_or(file), "year")?, &addend.fleet);
        let column = self.column_of(&table, addend.path(), addend.column.as_deref(), owner, usual)?;
        let rows = self.yearly_rows(&table, owner, &addend.place)?;
        let given = || rows.iter().filter(|(_, row)| !row.is_missing(column)).map(|&(year, _)| year);
        let span = given().min().unwrap_or(0)..=given().max().unwrap_or(0);
        let holes: Vec<_> =
            rows.iter().filter(|(year, row)| span.contains(year) && row.is_missing(column)).collect();
        if let Some((_, row)) = holes.first().filter(|_| self.advise) {
            let years = words::years(holes.iter().map(|&&(year, _)| year));
            let cause = format!(
                "the catch of {} is blank in {years}, and adds nothing; write 0 if it took nothing",
                quoted(owner)
            );
            self.problems.warn(&row.place(), cause);
        }
        if self.advise {
            let catches = rows.iter().filter_map(|&(year, row)| Some((year, row.number(column).ok()??)));
            self.look_at_values(Measure::Catch, owner, catches, &rows);
        }
        for &(year, row) in &rows {
            let Some(catch) = self.problems.keep(row.number(column))? else {
                row.left_out("the catch is blank, and adds nothing");
                continue;
            };
            row.used();
            if catch == 0.0 {
                continue;
            }
            let dead = match series.samples.iter().position(|sample| sample.label == year) {
                _ if catch < 0.0 => Err(negative_catch(row, column, owner, year)),
                Some(k) if series.cv[k].is_finite() => deaths(year).map(|share| (k, catch * share)),
                _ => Err(row.place().problem(format!(
                    "the series that {} is added to has no row with a CV in {year}",
                    quoted(owner)
                ))),
            };
            let (k, dead) = self.problems.keep(dead)?;
            series.observed[k] += dead;
        }
        Some(())
    }

    /// Any series but a catch.
    pub(super) fn observed_series(
        &mut self,
        spec: &At<SeriesSpec>,
        name: &str,
        wanted: Wanted,
    ) -> Option<Series> {
        self.problems.require(
            spec.release_mortality.is_none() && spec.plus.is_empty(),
            &spec.place,
            if wanted.usual[0] == "index" { "an index takes no `release_mortality` or `plus`" } else { "this series takes no `release_mortality` or `plus`; a fleet with `retention` has a `discard_mortality`" },
        )?;
        let (series, _) = self.series(spec, name, wanted)?;
        self.problems.require(
            !series.samples.is_empty(),
            &spec.place,
            format_args!("{} has no observation", quoted(name)),
        )?;
        if self.advise && !series.errors.are_additive {
            self.look_at_epsilon(&series, name, false, &spec.place);
        }
        Some(series)
    }

    fn series(
        &mut self,
        spec: &At<SeriesSpec>,
        name: &str,
        Wanted { usual, is_catch, unit, mut scopes }: Wanted,
    ) -> Option<(Series, Vec<Blank>)> {
        let owner = spec.fleet.as_deref().unwrap_or(name);
        let unit = unit.or_else(|| match &spec.unit {
            Some(unit) => self.unit(unit),
            None => self
                .problems
                .error(&spec.place, format!("`catch_at_age.{}` needs the key `unit`", spec.path())),
        });
        let (is_at_age, has_spread) = (scopes.age_bins.is_some(), spec.cv.is_some() || spec.se.is_some());
        let are_additive = spec.errors.map_or(is_at_age, |own| own == ErrorsName::Normal);
        self.problems.require(
            spec.cv.is_none() || spec.se.is_none(),
            &spec.place,
            "give `cv` or `se`, not both",
        )?;
        self.problems.require(
            !are_additive || !spec.unbiased,
            &spec.place,
            "`unbiased` is for lognormal errors",
        )?;
        self.problems.require(
            !is_at_age || (are_additive && !has_spread && spec.sd.is_none()),
            &spec.place,
            "sizes at age have normal errors, whose spread follows from the column `n`",
        )?;
        scopes.several_per_year = spec.several_per_year;
        let table = self.table(&spec.file, "year")?;
        let values = self.column_of(&table, spec.path(), spec.column.as_deref(), owner, usual)?;
        let cvs = self.problems.keep(if is_at_age {
            table.column("n").map(Cvs::Counts)
        } else {
            Cvs::new(&table, spec, values)
        })?;
        let rows = self.scoped_rows(&table, owner, &scopes, &spec.place)?;
        let pools = self.pools(spec.pool.as_ref(), owner, &rows)?;
        let mut series = Series {
            path: spec.path().into(),
            unit: unit?,
            samples: Vec::new(),
            observed: Vec::new(),
            cv: Vec::new(),
            sd: spec.sd.as_ref().map_or(Some(None), |sd| {
                self.yearly_number(sd)
                    .inspect(|&own| {
                        self.note_range(
                            own,
                            &sd.place,
                            "`sd`",
                            if has_spread { Allowed::NonNegative } else { Allowed::Positive },
                        )
                    })
                    .map(Some)
            })?,
            is_unbiased: spec.unbiased,
            errors: Errors {
                are_sds: spec.se.is_some() || are_additive,
                are_additive,
                df: spec.df.map(|df| df.0),
                relative_epsilon: spec.relative_epsilon.0,
                with_log_sd: spec.with_log_sd.or(is_at_age.then_some(true)),
            },
            blanks: Vec::new(),
            estimates_blanks: spec.missing == Missing::Estimated,
            weight: spec.weight.0,
            multiplier: spec.multiplier.0,
            epsilon: spec
                .epsilon
                .or(self.spec.epsilon.as_ref().map(|epsilon| epsilon.series))
                .map_or(1e-5, |epsilon| epsilon.0),
        };
        let (mut complete, mut blanks) = (true, Vec::new());
        for &(year, row) in &rows {
            if row.is_missing(values) {
                row.left_out(if is_catch {
                    "the catch is blank, so F is 0 unless `f.fill` gives one"
                } else {
                    if usual[0] == "index" { "the index is blank" } else { "it is blank" }
                });
                series.blanks.extend(self.years.contains(year).then(|| self.years.position(year)));
                if is_catch && self.years.contains(year) {
                    let is_own =
                        |column: usize| table.owner_column().is_some() || table.find("cv") != Some(column);
                    let has_cv =
                        matches!(cvs, Cvs::Column(column) if is_own(column) && !row.is_missing(column));
                    blanks.push(Blank { year: self.years.position(year), place: row.place(), has_cv });
                }
                continue;
            }
            row.used();
            let observation = row.required(values).and_then(|value| {
                let cv = match value {
                    0.0 if is_catch => cvs.of(row).unwrap_or(f64::NAN),
                    ..0.0 if is_catch => return Err(negative_catch(row, values, owner, year)),
                    _ if are_additive && (spec.se.is_some() || is_at_age || matches!(cvs, Cvs::All(0.0))) => {
                        cvs.of(row)?
                    }
                    ..=0.0 => {
                        return Err(row.problem(
                            values,
                            format!(
                                "{} must be above 0, not {value}; write NA for a year without one",
                                if usual[0] == "index" { "an index" } else { "this value" }
                            ),
                        ));
                    }
                    _ if are_additive => cvs.of(row)? * value,
                    _ => cvs.of(row)?,
                };
                Ok((Sample { scope: scopes.of(row)?, ..self.sample((year, row), &pools, owner)? }, value, cv))
            });
            let Some((sample, value, cv)) = self.problems.keep(observation) else {
                complete = false;
                continue;
            };
            series.samples.push(sample);
            series.observed.push(value);
            series.cv.push(cv);
        }
        if self.advise && !are_additive && series.multiplier > 0.0 {
            let years = || series.samples.iter().map(|sample| sample.label);
            let measure = if is_catch || usual[0] == "discards" { Measure::Catch } else { Measure::Index };
            self.look_at_values(measure, owner, years().zip(series.observed.iter().copied()), &rows);
            let large: Vec<_> = years().zip(&series.cv).filter(|(_, cv)| **cv >= 3.0).collect();
            if let Some(&(year, cv)) = large.first() {
                let years = words::years(large.iter().map(|&(year, _)| year));
                let cause = format!(
                    "the CV of `{}` is {cv} here, and 3 or more in {years}; is it a percentage?",
                    series.path
                );
                self.problems.warn(&place_of(&rows, year), cause);
            }
        }
        complete.then_some((series, blanks))
    }

    /// Warns of values that may be slips.
    fn look_at_values(
        &mut self,
        measure: Measure,
        owner: &str,
        values: impl Iterator<Item = (i32, f64)>,
        rows: &[(i32, Row)],
    ) {
        for doubt in plausibility::doubts(measure, owner, values) {
            self.problems.warn(&place_of(rows, doubt.year), doubt.cause);
        }
    }

    /// Warns where the constant that is added before taking logs would flatten a series.
    fn look_at_epsilon(&mut self, series: &Series, name: &str, is_catch: bool, place: &Place) {
        let rows = series.samples.iter().zip(&series.observed);
        let small: Vec<i32> = rows
            .filter(|(_, value)| **value < 100.0 * series.epsilon)
            .map(|(sample, _)| sample.label)
            .collect();
        // A few tiny catches, as in a closure, are too small to matter whatever is added to them.
        if small.len() > if is_catch { series.observed.len() / 4 } else { 0 } {
            let cause = format!(
                "`epsilon`, {}, is not small beside the values of {} in {}, and flattens them; set `epsilon: 0` in `{}`",
                series.epsilon,
                quoted(name),
                words::years(small),
                series.path
            );
            self.problems.warn(place, cause);
        }
    }
}
