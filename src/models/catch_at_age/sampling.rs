//! Samples by sex, length and time of year: E(sex, age, length) = numbers x selectivity at age x key x selectivity at length.

use super::axes::{Scope, Timing};
use super::dynamics::survival;
use super::fishing::Distinct;
use super::gear::{Fate, Size};
use super::lengths::{LengthKey, over_classes};
use super::methods::{Binning, Sampled};
use super::{CurveId, Gear, Population, Sample};
use crate::ad::{Array, Matrix, Real};

/// Keeps a sample of next to no fish from having no shares at all.
const FEWEST: f64 = 1e-15;

/// A year of a sample.
type Row = (usize, Scope);

fn rows_of(samples: &[Sample]) -> Vec<Row> {
    samples.iter().flat_map(|sample| sample.years.iter().map(|&(year, _)| (year, sample.scope))).collect()
}

/// A table by sex and age, and the row of it that each row of the samples takes.
struct Lookup<N>(Matrix<N>, Vec<usize>);

impl<N: Real> Lookup<N> {
    /// Where the rows are of one sex each, only that sex's ages.
    fn of_sexes(self, rows: &[Row]) -> Self {
        if rows[0].1.sex.is_none() {
            return self;
        }
        let places = self.1.iter().zip(rows).map(|(place, row)| 2 * place + row.1.sex.unwrap_or(0)).collect();
        Lookup(Matrix::new(self.0.width / 2, self.0.cells), places)
    }

    fn pairs(&self, other: &Self) -> Vec<[usize; 2]> {
        self.1.iter().zip(&other.1).map(|(&i, &j)| [i, j]).collect()
    }

    fn dots(&self, other: &Self) -> Array<N> {
        self.0.row_dots(&other.0, self.pairs(other))
    }

    fn shares(&self, other: &Self) -> Matrix<N> {
        self.0.floored_row_shares(&other.0, self.pairs(other), FEWEST)
    }

    fn each(&self) -> Array<N> {
        self.1.iter().flat_map(|&place| self.0.row(place)).copied().collect()
    }
}

impl<N: Real> Population<'_, N> {
    /// The numbers that are there to be sampled: N exp(-Z t), or the mean over the year.
    fn present(&self, rows: &[Row]) -> Lookup<N> {
        let (mut moments, width) = (Distinct::default(), self.numbers.width);
        let places = rows.iter().map(|&(year, scope)| moments.position((year, scope.timing))).collect();
        let timed = Vec::from_iter(moments.0.iter().filter_map(|&(year, timing)| {
            if let Some(Timing::At(time)) = timing { Some((year, time)) } else { None }
        }));
        let [numbers, z] = [false, true].map(|is_z| {
            Array::from_iter(
                timed
                    .iter()
                    .flat_map(|&(year, _)| if is_z { self.z_within(year) } else { self.numbers.row(year) })
                    .copied(),
            )
        });
        let times = Array::from_iter(timed.iter().flat_map(|&(_, time)| vec![N::from(time); width]));
        let left = if timed.is_empty() { numbers } else { numbers * survival(&(z * times), 1.0) };
        let mut left = left.chunks(width);
        let table = moments.0.iter().filter_map(|&(year, timing)| {
            if let Some(Timing::At(_)) = timing { left.next() } else { Some(self.mean_numbers.row(year)) }
        });
        Lookup(Matrix::from_rows(width, table), places).of_sexes(rows)
    }

    fn key_of(&self, scope: Scope) -> Option<LengthKey> {
        Some(self.stock.structure.as_ref()?.key_at(if let Some(Timing::At(time)) = scope.timing {
            time
        } else {
            0.5
        }))
    }

    /// The share of the fish at each age that a row samples, times a power of their size.
    fn selection(
        &self,
        gear: &Gear,
        fate: Fate,
        size: &dyn Fn(usize) -> Size,
        power: usize,
        rows: &[Row],
    ) -> Lookup<N> {
        let (curves, classes) =
            (&self.curves, self.stock.structure.as_ref().map_or(0, |own| own.edges.len()));
        // Rows with the same curves make a group, and share one sum over the classes.
        let (mut keys, mut groups) = (Distinct::default(), Vec::<(Row, Distinct<_>)>::new());
        let place = |&(year, scope): &Row| {
            let (at_age, at_length) = gear.factors(fate, year);
            let ids = [
                Some(at_age),
                at_length,
                (power > 0).then(|| size(year).curve),
                self.key_of(scope).map(|key| key.by_class),
            ];
            let group = keys.position(ids.map(|id| id.map(|id| (id, curves.block(id, year)))));
            groups.extend((group == groups.len()).then(|| ((year, scope), Distinct::default())));
            (
                group,
                groups[group].1.position(scope.classes.map_or(0..classes, |[first, last]| first..last + 1)),
            )
        };
        let (places, mut table, mut firsts) =
            (Vec::from_iter(rows.iter().map(place)), Vec::new(), Vec::new());
        for ((year, scope), Distinct(ranges)) in groups {
            let ((at_age, at_length), size) = (gear.factors(fate, year), size(year));
            let sizes = |is_at_length: bool| {
                std::iter::repeat_n(size.curve, if size.is_at_length == is_at_length { power } else { 0 })
            };
            let at_age =
                sizes(false).fold(curves.in_year(at_age, year), |own, id| own * curves.in_year(id, year));
            let at_length = Vec::from_iter(at_length.into_iter().chain(sizes(true)));
            firsts.push(table.len() / at_age.len());
            let Some(key) = self.key_of(scope).filter(|_| !at_length.is_empty() || scope.classes.is_some())
            else {
                table.extend(at_age.0);
                continue;
            };
            let of_sex = |sex| {
                let values = at_length
                    .iter()
                    .map(|&id| curves.widened(id, year, sex, classes))
                    .reduce(|own, other| own * other);
                over_classes(
                    curves.of_sex(key.by_class, year, sex),
                    &values.unwrap_or_else(|| Array::filled(N::from(1.0), classes)),
                    &ranges,
                )
            };
            let sums = Vec::from_iter((0..self.stock.sexes()).map(of_sex));
            let sums = Array::from_iter(
                (0..ranges.len()).flat_map(|row| sums.iter().flat_map(move |own| own.row(row))).copied(),
            );
            table.extend((sums * at_age.repeated(ranges.len())).0);
        }
        Lookup(
            Matrix::new(self.numbers.width, Array(table)),
            places.into_iter().map(|(group, row)| firsts[group] + row).collect(),
        )
        .of_sexes(rows)
    }

    /// The retained fish in each year of the samples, or their weight.
    pub(super) fn sampled_total(&self, gear: &Gear, by_weight: bool, samples: &[Sample]) -> Array<N> {
        let rows = rows_of(samples);
        self.present(&rows).dots(&self.selection(
            gear,
            Fate::Retained,
            &|year| gear.weight(year),
            usize::from(by_weight),
            &rows,
        ))
    }

    /// The mean size in each year of the samples. With a `reading`, it is that of the fish read into each one's age bin,
    /// and their standard deviation follows.
    pub(super) fn sampled_sizes(
        &self,
        gear: &Gear,
        fate: Fate,
        of_length: bool,
        reading: Option<CurveId>,
        samples: &[Sample],
    ) -> [Array<N>; 2] {
        /// Keeps the mean of next to no fish at an age from being 0 / 0.
        const LEAST: f64 = 1e-6;
        let (rows, ages) = (rows_of(samples), self.stock.ages.len());
        let length = self
            .stock
            .structure
            .as_ref()
            .filter(|_| of_length)
            .map(|own| Size { curve: own.length, is_at_length: true });
        let moment = |fish: &Lookup<N>, power| {
            fish.dots(&self.selection(gear, fate, &|year| length.unwrap_or(gear.weight(year)), power, &rows))
        };
        let fish = self.present(&rows);
        let Some(reading) = reading.map(|id| self.curves.of_sex(id, 0, 0)) else {
            return [moment(&fish, 1) / moment(&fish, 0), Array(Vec::new())];
        };
        let (bins, width) = (reading.len() / ages, fish.0.width);
        let chances = Array::from_iter(
            rows.iter().flat_map(|row| (0..width).map(|cell| reading[cell % ages * bins + row.1.age_bin])),
        );
        let read = Lookup(Matrix::new(width, fish.each() * chances), (0..rows.len()).collect());
        let [count, total, squares] = [0, 1, 2].map(|power| moment(&read, power) + N::from(LEAST));
        let mean = &total / &count;
        let sd = ((squares - &mean * total) / count).map(crate::ad::rules::Sqrt) + N::from(LEAST);
        [mean, sd]
    }

    /// The shares in each bin, with a row for each year of the samples.
    pub(super) fn sampled_shares(&self, gear: &Gear, bins: &Sampled, samples: &[Sample]) -> Matrix<N> {
        let (rows, ages, count) = (rows_of(samples), self.stock.ages.len(), bins.edges.len());
        let (fish, width) = (self.present(&rows), count * (1 + usize::from(bins.is_by_sex)));
        let shares = match &bins.binning {
            Binning::Ages(reading) => {
                let at_age =
                    fish.shares(&self.selection(gear, bins.fate, &|year| gear.weight(year), 0, &rows));
                let (reading, together) =
                    (self.curves.of_sex(*reading, 0, 0), if bins.is_by_sex { ages } else { at_age.width });
                Matrix::new(together, at_age.cells)
                    .times(&Matrix::new(count, reading.repeated(together / ages)))
                    .cells
            }
            Binning::Lengths(bin_of) => {
                let at_length = self.shares_at_length(gear, bins.fate, &fish, &rows);
                let targets = (0..at_length.cells.len()).map(|cell| {
                    let (row, within) = (cell / at_length.width, cell % at_length.width);
                    (row * width + within / bin_of.len() * (width - count) + bin_of[within % bin_of.len()])
                        as u32
                });
                at_length.cells.regrouped(rows.len() * width, targets.collect())
            }
        };
        Matrix::new(width, shares)
    }

    /// By sex and class. The rows that share a key go through it in one matrix product.
    fn shares_at_length(&self, gear: &Gear, fate: Fate, fish: &Lookup<N>, rows: &[Row]) -> Matrix<N> {
        let (curves, ages, sexes) =
            (&self.curves, self.stock.ages.len(), fish.0.width / self.stock.ages.len());
        let classes = self.stock.structure.as_ref().map_or(0, |own| own.edges.len());
        let parts =
            Vec::from_iter(rows.iter().flat_map(|&(year, scope)| {
                (0..sexes).map(move |sex| (year, scope, scope.sex.unwrap_or(sex)))
            }));
        let selected = fish.each()
            * Array::from_iter(
                parts
                    .iter()
                    .flat_map(|&(year, _, sex)| curves.at_each_age(gear.factors(fate, year).0, year, sex).0),
            );
        let key = |&(year, scope, sex): &(usize, Scope, usize)| {
            self.key_of(scope).map(|key| (key.by_age, curves.block(key.by_age, year), sex))
        };
        let mut keys = Distinct::default();
        let (groups, mut at_length) = (
            Vec::from_iter(parts.iter().map(|part| keys.position(key(part)))),
            Array::filled(N::from(0.0), parts.len() * classes),
        );
        for (group, (key, _, sex)) in keys.0.into_iter().flatten().enumerate() {
            let members = Vec::from_iter((0..parts.len()).filter(|&part| groups[part] == group));
            let key = Matrix::new(classes, curves.of_sex(key, parts[members[0]].0, sex).clone());
            let product =
                Matrix::from_rows(ages, members.iter().map(|part| &selected[part * ages..][..ages]))
                    .times(&key);
            members
                .iter()
                .zip(product.rows())
                .for_each(|(part, row)| at_length[part * classes..][..classes].copy_from_slice(row));
        }

        let selectivity = parts.iter().flat_map(|&(year, _, sex)| {
            gear.factors(fate, year)
                .1
                .map_or_else(|| vec![N::from(1.0); classes], |id| curves.widened(id, year, sex, classes).0)
        });
        let each_row = |cells| Lookup(Matrix::new(sexes * classes, cells), (0..rows.len()).collect());
        each_row(at_length).shares(&each_row(selectivity.collect()))
    }
}
