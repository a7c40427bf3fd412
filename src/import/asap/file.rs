//! The stream of numbers in an ASAP 3 data file.

use crate::import::Text;
use crate::import::text::{Line, whole};
use crate::input::{Place, Problem, Problems, limits};
use std::ops::RangeInclusive;

type Rows = Vec<Vec<f64>>;
type Read<T> = Result<T, Problem>;

pub(super) struct Selectivity {
    /// 1 by age, 2 logistic, 3 double logistic.
    pub form: i32,
    /// A start and a phase for each age, then for 2 logistic and 4 double logistic values.
    pub table: Rows,
}

/// A fleet or an index.
#[derive(Default)]
pub(super) struct Series {
    pub name: String,
    pub weight: usize,
    /// For each year: the total, its CV, the sample size, and the values at age.
    pub rows: Rows,
}

pub(super) struct Index {
    pub series: Series,
    /// Of its total, and of its composition.
    pub in_weight: [bool; 2],
    pub month: f64,
    pub selectivity: Selectivity,
    pub has_ages: bool,
    pub q: f64,
}

pub(super) struct File {
    pub first_year: i32,
    pub natural_mortality: Rows,
    pub maturity: Rows,
    /// Whether maturity is itself the reproductive output.
    pub is_fecundity: bool,
    pub spawning_time: f64,
    pub weights: Vec<Rows>,
    /// Those for SSB, and for 1 January.
    pub stock_weights: [usize; 2],
    pub blocks: Vec<Selectivity>,
    pub f_bar_ages: [i32; 2],
    /// Each with its block in each year.
    pub fleets: Vec<(Series, Vec<i32>)>,
    /// Those that are in use.
    pub indices: Vec<Index>,
    pub first_numbers: Vec<f64>,
}

struct Stream<'a, I> {
    text: &'a Text,
    words: I,
    /// The line of the last number.
    place: Place,
}

impl<'a, I: Iterator<Item = (Line<'a>, &'a str)>> Stream<'a, I> {
    fn number(&mut self, what: &str) -> Read<f64> {
        let (line, word) = self.words.next().ok_or_else(|| self.text.lacks(what))?;
        self.place = line.place.clone();
        Some(line.number(word, what)?)
            .filter(|x| !x.is_nan())
            .ok_or_else(|| line.place.problem(format!("ASAP takes no NA; this should be {what}")))
    }

    fn whole(&mut self, range: RangeInclusive<i32>, what: &str) -> Read<i32> {
        whole(self.number(what)?, range, &self.place, what)
    }

    fn list(&mut self, count: usize, what: &str) -> Read<Vec<f64>> {
        (0..count).map(|_| self.number(what)).collect()
    }

    fn wholes(&mut self, count: usize, range: RangeInclusive<i32>, what: &str) -> Read<Vec<i32>> {
        (0..count).map(|_| self.whole(range.clone(), what)).collect()
    }

    fn rows(&mut self, [count, width]: [usize; 2], what: &str) -> Read<Rows> {
        (0..count).map(|_| self.list(width, what)).collect()
    }

    fn selectivities(&mut self, forms: Vec<i32>, ages: usize) -> Read<Vec<Selectivity>> {
        forms
            .into_iter()
            .map(|form| Ok(Selectivity { form, table: self.rows([ages + 6, 4], "a selectivity table")? }))
            .collect()
    }

    /// Reads so many first ages and last ages, and gives the line of one that is not the model's.
    fn other_ages(&mut self, count: usize, ages: usize) -> Read<Option<Place>> {
        Ok(self
            .find(count, "a first age", |age| age != 1.0)?
            .or(self.find(count, "a last age", |age| age != ages as f64)?))
    }

    /// Reads so many numbers, and gives the line of the first that is `odd`.
    fn find(&mut self, count: usize, what: &str, odd: impl Fn(f64) -> bool) -> Read<Option<Place>> {
        (0..count).try_fold(None, |found, _| {
            Ok(odd(self.number(what)?).then(|| self.place.clone()).filter(|_| found.is_none()).or(found))
        })
    }
}

/// A fault in the order of the numbers ends the reading. Options that are not supported are noted on the way.
pub(super) fn read(text: &Text, problems: &mut Problems) -> Read<File> {
    let words = text.lines().flat_map(|line| line.words().map(move |word| (line.clone(), word)));
    let file = &mut Stream { text, words, place: text.place.clone() };
    let (years, first_year) = (
        file.whole(3..=limits::YEARS as i32, "the count of years")? as usize,
        file.whole(0..=9999, "the first year")?,
    );
    let last_age = file.whole(2..=limits::AGES as i32, "the count of ages")?;
    let mut count = |least, what| file.whole(least..=limits::FLEETS as i32, what).map(|own| own as usize);
    let (ages, fleets, blocks, indices) = (
        last_age as usize,
        count(1, "the count of fleets")?,
        count(1, "the count of selectivity blocks")?,
        count(0, "the count of indices")?,
    );
    let (natural_mortality, is_fecundity) =
        (file.rows([years, ages], "M")?, file.whole(0..=1, "the fecundity option")? == 1);
    let (spawning_time, maturity) =
        (file.number("the spawning time")?, file.rows([years, ages], "the maturity")?);
    let tables = file.whole(1..=3 * limits::FLEETS as i32, "the count of weight matrices")?;
    let weights = (0..tables).map(|_| file.rows([years, ages], "a weight")).collect::<Read<_>>()?;
    let pointers = Vec::from_iter(
        file.wholes(2 * fleets + 4, 1..=tables, "a weight pointer")?.into_iter().map(|own| own as usize - 1),
    );
    let of_years: Vec<_> = (0..fleets)
        .map(|_| file.wholes(years, 1..=blocks as i32, "a selectivity block"))
        .collect::<Read<_>>()?;
    let forms = file.wholes(blocks, 1..=3, "a selectivity form")?;
    let blocks = file.selectivities(forms, ages)?;
    let mut ignored = Vec::new();
    ignored.push((
        file.other_ages(fleets, ages)?,
        "a fleet's first and last age are not carried over: as in WHAM, its compositions have every age",
    ));
    let f_bar_ages = [
        file.whole(1..=last_age, "the first age of Fbar")?,
        file.whole(1..=last_age, "the last age of Fbar")?,
    ];
    ignored.push((
        file.find(1, "the weighting of Fbar", |own| own != 1.0)?,
        "the weighting of Fbar is not carried over: as in WHAM, it is a plain mean",
    ));
    file.list(1 + fleets, "the likelihood option and the release mortalities")?;
    let catches: Vec<Rows> =
        (0..fleets).map(|_| file.rows([years, ages + 1], "the catch")).collect::<Read<_>>()?;
    for (count, what) in [(years * (ages + 1), "discards"), (years * ages, "shares released")] {
        if let Some(place) = file.find(fleets * count, what, |own| own > 0.0)? {
            problems.error::<()>(&place, format!("{what} are not supported; add the dead ones to the catch, or give them a fleet of their own"));
        }
    }
    let units = [
        file.wholes(indices, 1..=2, "the unit of an index")?,
        file.wholes(indices, 1..=2, "the unit of an index's composition")?,
    ];
    let (index_weights, months, of_months) = (
        file.wholes(indices, 1..=tables, "an index's weight pointer")?,
        file.list(indices, "an index's month")?,
        file.place.clone(),
    );
    ignored.push((
        file.find(indices, "an index's fleet", |own| own > 0.0)?,
        "an index's link to a fleet is not carried over: as in WHAM, it has its own selectivity",
    ));
    let forms = file.wholes(indices, 1..=3, "a selectivity form")?;
    ignored.push((
        file.other_ages(indices, ages)?,
        "an index's first and last age are not carried over: as in WHAM, its compositions have every age",
    ));
    let (has_ages, is_used) = (
        file.wholes(indices, 0..=1, "whether to use an index's composition")?,
        file.wholes(indices, 0..=1, "whether to use an index")?,
    );
    let is_in_year = (0..indices).all(|k| is_used[k] == 0 || (1.0..=13.0).contains(&months[k]));
    problems.require(
        is_in_year,
        &of_months,
        "an index's month must be from 1 to 13; -1, for the mean of the year, is not supported",
    );
    let of_indices = file.selectivities(forms, ages)?;
    let mut observed = Vec::new();
    for _ in 0..indices {
        let mut row = |year: i32| {
            file.whole(year..=year, "the year of an index's row")
                .and_then(|_| file.list(ages + 3, "an index's row"))
        };
        observed.push((first_year..).take(years).map(&mut row).collect::<Read<Rows>>()?);
    }
    file.list(8 + years, "the phases and the recruitment CVs")?;
    ignored.push((
        file.find(indices + fleets, "the weights of the data", |own| own != 1.0)?,
        "the weights of indices and catches are not carried over: as in WHAM, each is 1",
    ));
    file.list(fleets, "the weights of the discards")?;
    let [cvs, _, sizes, _] = ["a catch CV", "a discard CV", "a catch sample size", "a discard sample size"]
        .map(|what| file.rows([years, fleets], what));
    let (cvs, sizes) = (cvs?, sizes?);
    file.list(4 * fleets + 3 + 4 * indices + 4 + 1, "the penalties")?;
    ignored.push((Some(file.place.clone()), "ASAP's penalties, phases, stock-recruit curve and projections are not carried over, as WHAM takes none of them"));
    let (first_numbers, _, q) = (
        file.list(ages, "the first numbers")?,
        file.list(fleets, "the first F")?,
        file.list(indices, "a start of q")?,
    );
    file.list(5 + 1 + fleets, "the other starts and the projection's settings")?;
    let last_year = first_year + years as i32 - 1;
    let projected =
        (file.whole(0..=last_year + limits::YEARS as i32, "the last projected year")? - last_year).max(0);
    file.list(5 * projected as usize + 9, "the projection and the MCMC settings")?;
    if file.number("the check number, -23456")? != -23456.0 {
        return Err(file
            .place
            .problem("the check number -23456 should be here; a number above is missing, or one too many"));
    }
    ignored.into_iter().for_each(|(place, cause)| place.iter().for_each(|place| problems.warn(place, cause)));
    let after = text.lines().filter(|line| line.place.line > file.place.line);
    let mut names = Vec::from_iter(
        after
            .filter_map(|line| {
                line.text.strip_prefix("#$").or(Some(line.text).filter(|own| !own.starts_with('#')))
            })
            .map(str::trim),
    );
    names.retain(|name| !name.is_empty());
    let name = |k: usize, kind: &str, number: usize| {
        if names.len() == fleets + indices { names[k].into() } else { format!("{kind}_{}", number + 1) }
    };
    let fleet = |(k, blocks): (usize, Vec<i32>)| {
        let rows = (0..years).map(|year| {
            [&[catches[k][year][ages], cvs[year][k], sizes[year][k]], &catches[k][year][..ages]].concat()
        });
        (Series { name: name(k, "fleet", k), weight: pointers[2 * k], rows: rows.collect() }, blocks)
    };
    let index = |(k, selectivity): (usize, Selectivity)| Index {
        series: Series {
            name: name(fleets + k, "index", k),
            weight: index_weights[k] as usize - 1,
            rows: observed[k]
                .iter()
                .map(|row| [&[row[0], row[1], row[ages + 2]], &row[2..ages + 2]].concat())
                .collect(),
        },
        in_weight: [units[0][k] == 1, units[1][k] == 1],
        month: months[k],
        selectivity,
        has_ages: has_ages[k] == 1,
        q: q[k],
    };
    Ok(File {
        first_year,
        natural_mortality,
        maturity,
        is_fecundity,
        spawning_time,
        weights,
        stock_weights: [pointers[2 * fleets + 2], pointers[2 * fleets + 3]],
        blocks,
        f_bar_ages,
        fleets: of_years.into_iter().enumerate().map(fleet).collect(),
        indices: of_indices.into_iter().enumerate().filter(|(k, _)| is_used[*k] == 1).map(index).collect(),
        first_numbers,
    })
}
