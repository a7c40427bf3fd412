//! Which fish each row of a table is of, and the bins of samples by sex, length class and age as read.

use super::builder::Builder;
use super::lengths::class_at;
use crate::input::scalars::finite;
use crate::input::table::{Row, Table};
use crate::input::{At, Place, Problem, quoted};
use crate::models::catch_at_age::axes::{Scope, Timing};
use crate::models::catch_at_age::curves::Growth;
use crate::models::catch_at_age::gear::Fate;
use crate::models::catch_at_age::keys::compositions::CompositionSpec;
use crate::models::catch_at_age::keys::samples::AgeingErrorSpec;
use crate::models::catch_at_age::keys::samples::{PartName, SexName, TimingSpec};
use crate::models::catch_at_age::methods::{Binning, Sampled};
use crate::models::catch_at_age::ranges::Allowed;
use crate::models::catch_at_age::{Curve, CurveId};
use std::sync::Arc;

/// How a table's rows get their scope.
#[derive(Default)]
pub(super) struct Scopes {
    pub timing: Option<TimingSpec>,
    pub sex: Option<SexName>,
    /// The stock's classes, if rows name a range of them.
    pub classes: Option<Arc<[f64]>>,
    /// The bins that rows name, if they are sizes at age.
    pub age_bins: Option<Vec<f64>>,
    pub several_per_year: bool,
}

impl Scopes {
    pub(super) fn of(&self, row: Row) -> Result<Scope, Problem> {
        let column = |name: &str| row.table.column(name);
        let word = |name: &str, expected: &str, parse: &dyn Fn(&str) -> Option<f64>| {
            let column = column(name)?;
            parse(row.text(column))
                .ok_or_else(|| row.problem(column, format!("{} is not {expected}", quoted(row.text(column)))))
        };
        let timing = match self.timing {
            Some(TimingSpec::ByRow) if row.text(column("timing")?) == "throughout" => {
                Some(Timing::Throughout)
            }
            Some(TimingSpec::ByRow) => {
                let time = row.required(column("timing")?)?;
                Some(Timing::At(word("timing", "from 0 to 1, or `throughout`", &|_| {
                    (0.0..=1.0).contains(&time).then_some(time)
                })?))
            }
            Some(TimingSpec::All(timing)) => Some(timing),
            None => None,
        };
        let sex = match self.sex {
            Some(SexName::Female) => Some(0),
            Some(SexName::Male) => Some(1),
            Some(SexName::ByRow) => {
                Some(word("sex", "`female` or `male`", &|text| sex_named(text).map(|sex| sex as f64))?
                    as usize)
            }
            _ => None,
        };
        let class = |edges: &[f64], name| {
            class_at(edges, row.required(column(name)?)?).map_err(|cause| row.place().problem(cause))
        };
        let classes = self
            .classes
            .as_ref()
            .map(|edges| Ok([class(edges, "length_from")?, class(edges, "length_to")?]))
            .transpose()?;
        if classes.is_some_and(|[first, last]| first > last) {
            return Err(row.place().problem("`length_from` is above `length_to`"));
        }
        let bin = |bins: &Vec<f64>| {
            let age = row.required(column("age")?)?;
            bins.iter()
                .position(|&own| own == age)
                .ok_or_else(|| row.place().problem(format!("the age {age} is not one of `age_bins`")))
        };
        Ok(Scope { timing, sex, classes, age_bin: self.age_bins.as_ref().map_or(Ok(0), bin)? })
    }
}

fn sex_named(text: &str) -> Option<usize> {
    [["f", "female"], ["m", "male"]]
        .iter()
        .position(|names| names.iter().any(|name| name.eq_ignore_ascii_case(text)))
}

/// The bins of one sex, from columns such as `f26` or `male_26`.
fn bins_of_sex(table: &Table, sex: usize) -> Vec<(f64, usize)> {
    let bin = |(column, name): (usize, &String)| {
        let (word, edge) = name.split_at(name.find(|c: char| c.is_ascii_digit())?);
        (sex_named(word.trim_end_matches(['_', '.', ' '])) == Some(sex)).then_some((finite(edge)?, column))
    };
    let mut bins = Vec::from_iter(table.header.iter().enumerate().filter_map(bin));
    bins.sort_by(|a, b| a.0.total_cmp(&b.0));
    bins
}

pub(super) fn fate(part: PartName) -> Fate {
    match part {
        PartName::Caught => Fate::Caught,
        PartName::Retained => Fate::Retained,
        PartName::Discarded => Fate::Discarded,
    }
}

impl Builder<'_> {
    /// An owner's rows by year. No two are of the same fish, unless the model file says that they may be.
    pub(super) fn scoped_rows<'t>(
        &mut self,
        table: &'t Arc<Table>,
        owner: &str,
        scopes: &Scopes,
        place: &Place,
    ) -> Option<Vec<(i32, Row<'t>)>> {
        let differ = scopes.timing == Some(TimingSpec::ByRow)
            || scopes.sex == Some(SexName::ByRow)
            || scopes.classes.is_some()
            || scopes.age_bins.is_some();
        if !differ && !scopes.several_per_year {
            return self.yearly_rows(table, owner, place);
        }
        let rows = self.rows_of(table, owner, place)?;
        for year in rows.chunk_by(|a, b| a.0 == b.0) {
            let all: Vec<Scope> = self.problems.keep(year.iter().map(|own| scopes.of(own.1)).collect())?;
            if let Some(k) = (1..all.len()).find(|&k| !scopes.several_per_year && all[..k].contains(&all[k]))
            {
                return self.problems.error(&year[k].1.place(), "an earlier row is of the same year and the same fish; if both are samples, set `several_per_year: true`");
            }
        }
        Some(rows)
    }

    /// A curve with a row for each true age, and in it the chance of being read into each bin. The bins at the ends are open.
    pub(super) fn reading(
        &mut self,
        error: Option<&AgeingErrorSpec>,
        edges: &[f64],
        place: &Place,
    ) -> Option<CurveId> {
        let is_valid =
            (2..=crate::input::limits::BINS).contains(&edges.len()) && edges.is_sorted_by(|a, b| a < b);
        self.problems.require(
            is_valid,
            place,
            "there must be two or more bins of ages, each older than the last",
        )?;
        if let Some(AgeingErrorSpec { file: None, mean, sd: Some(sd) }) = error {
            let mut at_age = |own| {
                self.curve(own)
                    .and_then(|curve| self.steady(curve, Some(own)))
                    .and_then(|curve| self.unisex(curve, own))
            };
            let (given, own) = (mean.as_ref().map_or(Some(None), |own| at_age(own).map(Some))?, at_age(sd)?);
            self.note_range(own, &sd.place, "the `sd` of an ageing error", Allowed::Positive);
            let mean = given.unwrap_or_else(|| {
                self.push(Curve::Fixed(self.ages.iter().map(|age| f64::from(age) + 0.5).collect()), true)
            });
            let is_polynomial = self.structure.as_ref().is_some_and(|own| own.is_polynomial);
            let by_bin =
                self.push(Curve::NormalBins(Growth { mean, sd: own }, edges.into(), is_polynomial), true);
            return Some(self.push(Curve::Transposed(by_bin), true));
        }
        let (as_read, mut chances) = (self.as_read(error, place)?, vec![0.0; self.ages.len() * edges.len()]);
        for (own, row) in as_read.iter().zip(chances.chunks_mut(edges.len())) {
            self.ages.iter().zip(own).for_each(|(read, chance)| {
                row[edges.partition_point(|&edge| edge <= read.into()).max(1) - 1] += chance
            });
        }
        Some(self.push(Curve::Fixed(chances), true))
    }

    /// A table's bins, which its columns name by their lower edges, and those columns.
    pub(super) fn sampled_bins(
        &mut self,
        spec: &At<CompositionSpec>,
        table: &Table,
        of_ages: bool,
    ) -> Option<(Sampled, Vec<usize>)> {
        let is_by_sex = spec.sex == Some(SexName::Both);
        let sexes =
            if is_by_sex { vec![bins_of_sex(table, 0), bins_of_sex(table, 1)] } else { vec![table.bins()] };
        let edges = Vec::from_iter(sexes[0].iter().map(|bin| bin.0));
        let is_valid = edges.len() > 1
            && edges.is_sorted_by(|a, b| a < b)
            && sexes.iter().all(|own| own.iter().map(|bin| &bin.0).eq(&edges));
        let cause = "the table needs a column for each bin, named by its lower edge; with `sex: both`, it has them twice, as f26 and m26";
        self.problems.require(is_valid, &table.place, cause)?;
        let binning = if of_ages {
            Binning::Ages(self.reading(self.error_of(spec), &edges, &spec.place)?)
        } else {
            let classes = self.structure(&spec.place)?.edges;
            let firsts: Vec<usize> = self.problems.keep(
                edges
                    .iter()
                    .map(|&edge| class_at(&classes, edge).map_err(|cause| table.place.problem(cause)))
                    .collect(),
            )?;
            Binning::Lengths(
                (0..classes.len())
                    .map(|class| firsts.partition_point(|&first| first <= class).max(1) - 1)
                    .collect(),
            )
        };
        let fate = fate(spec.part.unwrap_or(PartName::Caught));
        Some((
            Sampled { edges, binning, fate, is_by_sex },
            sexes.concat().into_iter().map(|bin| bin.1).collect(),
        ))
    }
}
