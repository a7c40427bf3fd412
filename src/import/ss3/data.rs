//! The data file.

use super::words::{ANY, Found, Row, Words};
use crate::input::{Place, limits};
use std::collections::HashMap;

#[derive(Default)]
pub(super) struct Data {
    pub years: [i32; 2],
    pub subseasons: usize,
    /// 2, 1, or -1 for one sex whose SSB is times the females' share.
    pub sex_code: i32,
    pub last_age: i32,
    pub fleets: Vec<Fleet>,
    pub indices: Vec<Observation>,
    pub discards: Vec<Observation>,
    pub mean_sizes: Vec<Observation>,
    pub mean_size_df: f64,
    /// The lower edges of the population's bins.
    pub classes: Vec<f64>,
    /// Of lengths, and of ages.
    pub compositions: [Compositions; 2],
    /// The mean and the standard deviation at each age.
    pub ageing_keys: Vec<[Row; 2]>,
    pub range_method: i32,
    pub sizes_at_age: Vec<Observation>,
    /// The time of each fleet, year and subseason: that of its first row.
    times: HashMap<(usize, i32, usize), Option<f64>>,
}

#[derive(Default)]
pub(super) struct Compositions {
    /// For each fleet.
    pub settings: Vec<Row>,
    pub edges: Vec<f64>,
    pub rows: Vec<Observation>,
}

pub(super) struct Fleet {
    pub name: String,
    pub place: Place,
    /// 1 for a fishery, 2 for bycatch, and more for a survey.
    pub kind: i32,
    is_throughout: bool,
    pub is_in_weight: bool,
    /// The catch and its error in each year, and in the initial equilibrium.
    pub catches: Vec<[f64; 2]>,
    pub initial: [f64; 2],
    pub bycatch: Option<Row>,
    /// The unit and the error.
    pub index: Option<Row>,
    pub discards: Option<Row>,
}

/// A row of a list of observations.
pub(super) struct Observation {
    pub year: i32,
    pub month: f64,
    pub fleet: usize,
    pub is_fitted: bool,
    /// A fraction of the year; none for throughout it.
    pub time: Option<f64>,
    /// Without the year, the month and the fleet.
    pub row: Row,
}

impl Fleet {
    pub(super) fn fishes(&self) -> bool {
        self.catches.iter().any(|own| own[0] > 0.0)
    }
}

pub(super) fn read(words: &mut Words) -> Found<Data> {
    let first = words.whole(ANY, "the first year")?;
    let mut data = Data {
        years: [first, words.whole(first + 1..=first + limits::YEARS as i32 - 1, "the last year")?],
        ..Data::default()
    };
    let seasons = words.only(&[1], "the number of seasons")?;
    let months = words.row(seasons.clamp(1, 365) as usize, "the months in a season")?;
    words.check(
        &months.place,
        months.cells.iter().sum::<f64>().round(),
        &[12],
        "the number of months in a year",
    );
    data.subseasons =
        words.only(&[2, 4, 6, 8, 10, 12, 24], "the number of subseasons")?.clamp(2, 24) as usize;
    let month = words.row(1, "the spawning month")?;
    words.check(&month.place, month.cells[0], &[1], "the spawning month");
    data.sex_code = words.only(&[1, 2, -1], "the number of sexes")?;
    data.last_age = words.whole(2..=limits::AGES as i32 - 1, "the last age")?;
    words.only(&[1], "the number of areas")?;
    for _ in 0..words.whole(1..=limits::FLEETS as i32 / 2, "the number of fleets")? {
        let row = words.row(5, "a fleet's type, timing, area, unit and multiplier")?;
        let (name, kind) =
            (words.word("a fleet's name")?.to_string(), row.whole(0, 1..=*ANY.end(), "the fleet's type")?);
        words.require(kind != 4, &row.place, "a predator fleet");
        words.check(&row.place, row.cells[4], &[0], "the catch multiplier");
        let is_in_weight = kind > 2 || row.whole(3, 1..=2, "the unit of the catch")? == 1;
        let catches = vec![[0.0; 2]; (data.years[1] - first + 1) as usize];
        data.fleets.push(Fleet {
            name,
            kind,
            is_throughout: row.cells[1] < 0.0,
            is_in_weight,
            place: row.place,
            catches,
            initial: [0.0; 2],
            bycatch: None,
            index: None,
            discards: None,
        });
    }
    data.read_series(words)?;
    data.read_samples(words)?;
    if words.count(10_000, "the number of environmental series")? > 0 {
        words.list(3, "the environmental data")?;
    }
    // What follows one of these has a layout of its own, and the control file does not depend on it.
    for what in [
        "the number of size-frequency methods",
        "the switch for tag data",
        "the switch for morph compositions",
    ] {
        if words.only(&[0], what)? != 0 {
            return Ok(data);
        }
    }
    words.skip(1, "the switch for selectivity priors")?;
    words.whole(999..=999, "the end of the data file")?;
    Ok(data)
}

impl Data {
    pub(super) fn sexes(&self) -> usize {
        self.sex_code.clamp(1, 2) as usize
    }

    pub(super) fn ages(&self) -> usize {
        self.last_age as usize + 1
    }

    /// -999 is the first year, and 0 or less counts back from the last.
    pub(super) fn year(&self, code: f64) -> i32 {
        if code == -999.0 {
            self.years[0]
        } else {
            (code as i32)
                .saturating_add(if code <= 0.0 { self.years[1] } else { 0 })
                .clamp(self.years[0], self.years[1])
        }
    }

    fn read_series(&mut self, words: &mut Words) -> Found<()> {
        let count = self.fleets.len();
        for _ in 0..self.fleets.iter().filter(|own| own.kind == 2).count() {
            let row = words.row(6, "a bycatch fleet's settings")?;
            words.check(&row.place, row.cells[2], &[1, 2, 3], "the bycatch fleet's F in benchmarks");
            self.fleets[row.fleet(0, count)?].bycatch = Some(row.clone());
        }
        for row in words.list(5, "the catches")? {
            let (year, fleet) = (row.whole(0, ANY, "the year")?, &mut self.fleets[row.fleet(2, count)?]);
            let own = if year == -999 {
                Some(&mut fleet.initial)
            } else {
                usize::try_from(year - self.years[0]).ok().and_then(|year| fleet.catches.get_mut(year))
            };
            if let Some(own) = own.filter(|_| fleet.kind <= 2) {
                words.require(row.cells[3] >= 0.0, &row.place, "a negative catch");
                *own = [own[0] + row.cells[3], row.cells[4]];
            }
        }
        for fleet in 0..count {
            self.fleets[fleet].index = Some(words.row(4, "a fleet's index unit and error")?);
        }
        self.indices = self.observations(words, 2, "the indices")?;
        for fleet in
            (0..count).filter(|&fleet| self.indices.iter().any(|own| own.fleet == fleet && own.is_fitted))
        {
            let Some(Row { place, cells }) = &self.fleets[fleet].index else { continue };
            words.check(place, cells[1], &[0, 1, 2, 30, 31, 33], "the index unit");
            words.require(
                cells[2] == -1.0 || cells[2] == 0.0 || cells[2] > 1.0,
                place,
                format_args!("the index error {}", cells[2]),
            );
        }
        let discarding = words.count(count, "the number of fleets with discards")?;
        for _ in 0..discarding {
            let row = words.row(3, "a fleet's discard unit and error")?;
            words.check(&row.place, row.cells[1], &[1, 2, 3], "the discard unit");
            words.require(
                [0.0, -1.0, -2.0].contains(&row.cells[2]) || row.cells[2] >= 1.0,
                &row.place,
                format_args!("the discard error {}", row.cells[2]),
            );
            self.fleets[row.fleet(0, count)?].discards = Some(row.clone());
        }
        if discarding > 0 {
            self.discards = self.observations(words, 2, "the discards")?;
            self.discards.iter_mut().for_each(|own| own.is_fitted &= own.row.cells[0] >= 0.0);
        }
        if words.flag("the switch for mean sizes")? {
            self.mean_size_df = words.number("the degrees of freedom of mean sizes")?;
            self.mean_sizes = self.observations(words, 4, "the mean sizes")?;
        }
        Ok(())
    }

    fn read_samples(&mut self, words: &mut Words) -> Found<()> {
        let edges = |words: &mut Words, what: &str| {
            words
                .count(limits::BINS, &format!("the number of {what}"))
                .and_then(|count| words.row(count, what))
                .map(|row| row.cells)
        };
        let (method, place) =
            (words.whole(1..=3, "the method of the population's length bins")?, words.place());
        if method == 2 {
            let row = words.row(3, "the width and the ends of those bins")?;
            let [width, first, last] = [0, 1, 2].map(|k| row.cells[k]);
            self.classes = (0..=limits::BINS)
                .map(|k| first + width * k as f64)
                .take_while(|edge| *edge <= last + 1e-6)
                .collect();
        } else if method == 3 {
            self.classes = edges(words, "the population's length bins")?;
        }
        let settings = |words: &mut Words, count: usize| {
            let rows: Vec<Row> =
                (0..count).map(|_| words.row(7, "a fleet's composition settings")).collect::<Found<_>>()?;
            rows.iter()
                .for_each(|row| words.check(&row.place, row.cells[4], &[0, 1, 2], "the composition error"));
            Ok(rows)
        };
        if words.only(&[0, 1], "the switch for length data")? > 0 {
            let (settings, edges) = (settings(words, self.fleets.len())?, edges(words, "length bins")?);
            let rows = self.observations(words, 3 + self.sexes() * edges.len(), "the length compositions")?;
            self.compositions[0] = Compositions { settings, edges, rows };
        }
        if method == 1 {
            self.classes = self.compositions[0].edges.clone();
        }
        for first in [self.classes.first_mut(), self.compositions[0].edges.first_mut()]
            .into_iter()
            .flatten()
            .filter(|own| **own == 0.0)
        {
            *first = 0.001;
        }
        if !(3..=limits::BINS).contains(&self.classes.len()) || !self.classes.is_sorted_by(|a, b| a < b) {
            return Err(place.problem(format!(
                "the population needs rising length bins, from 3 to the limit of {}",
                limits::BINS
            )));
        }
        let edges = edges(words, "age bins")?;
        let bins = self.sexes() * edges.len();
        if bins > 0 {
            for _ in 0..words.count(1000, "the number of ageing keys")? {
                let key = [
                    words.row(self.ages(), "an ageing key's means")?,
                    words.row(self.ages(), "an ageing key's standard deviations")?,
                ];
                words.require(
                    key[1].cells.iter().all(|&sd| sd > 0.0),
                    &key[1].place,
                    "an ageing key that is estimated, or has an SD of 0",
                );
                self.ageing_keys.push(key);
            }
            let settings = settings(words, self.fleets.len())?;
            self.range_method = words.whole(1..=3, "the method of length ranges")?;
            self.compositions[1] = Compositions {
                settings,
                edges,
                rows: self.observations(words, 6 + bins, "the age compositions")?,
            };
        }
        if words.flag("the switch for size at age")? {
            self.sizes_at_age = self.observations(words, 4 + 2 * bins, "the sizes at age")?;
        }
        Ok(())
    }

    /// A list whose rows have so many numbers after the year, the month and the fleet.
    fn observations(&mut self, words: &mut Words, width: usize, what: &str) -> Found<Vec<Observation>> {
        let (mut all, mut is_refused) = (Vec::new(), what == "the discards");
        for mut row in words.list(3 + width, what)? {
            let (year, month, is_listed) = (row.whole(0, ANY, "the year")?, row.cells[1], row.cells[2] > 0.0);
            if year < self.years[0] {
                continue;
            }
            row.cells[2] = row.cells[2].abs();
            let fleet = row.fleet(2, self.fleets.len())?;
            words.require(month >= 0.0 || is_refused, &row.place, format_args!("super-periods in {what}"));
            is_refused |= month < 0.0;
            let time = (!self.fleets[fleet].is_throughout || month.abs() >= 1000.0)
                .then(|| ((month.abs() % 1000.0 - 1.0) / 12.0).clamp(1e-5, 1.0));
            let subseason = (time.unwrap_or(0.5) * self.subseasons as f64 + 1e-9) as usize;
            let time = *self.times.entry((fleet, year, subseason)).or_insert(time);
            row.cells.drain(..3);
            all.push(Observation {
                year,
                month,
                fleet,
                is_fitted: is_listed && year <= self.years[1],
                time,
                row,
            });
        }
        Ok(all)
    }
}
