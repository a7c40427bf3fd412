//! Curves that change by year, and the schedules that benchmarks take from them.

use super::builder::Builder;
use super::compositions::bin_columns;
use crate::input::{At, Blocks, Place, Problem};
use crate::models::catch_at_age::keys::benchmarks::ScheduleSpec;
use crate::models::catch_at_age::keys::curves::{CurveSpec, Value, YearTable};
use crate::models::catch_at_age::stock::Schedule;
use crate::models::catch_at_age::{Curve, CurveId};
use crate::words;
use std::ops::Range;

impl Builder<'_> {
    /// A curve that must be the same in every year.
    pub(super) fn steady(&mut self, curve: CurveId, spec: Option<&Value>) -> Option<CurveId> {
        match spec.filter(|_| self.yearly[curve.0]) {
            Some(spec) => self.problems.error(
                &spec.place,
                format!(
                    "`{}` cannot change by year; give it one value, or take its `mean_of` some years",
                    spec.path()
                ),
            ),
            None => Some(curve),
        }
    }

    /// A curve that must be the same for both sexes.
    pub(super) fn unisex(&mut self, curve: CurveId, spec: &Value) -> Option<CurveId> {
        self.problems
            .require(
                !self.traits[curve.0].by_sex,
                &spec.place,
                format_args!("`{}` cannot differ by sex", spec.path()),
            )
            .map(|()| curve)
    }

    /// With two sexes, reproduction is the females' alone, unless its key gives it for each.
    pub(super) fn of_spawners(&mut self, curve: CurveId, spec: &Value) -> CurveId {
        if self.spec.sexes.is_none() || matches!(&spec.value, CurveSpec::Shape(own) if own.male.is_some()) {
            return curve;
        }
        let none = self.constant(0.0);
        self.push(Curve::BySex([curve, none]), true)
    }

    pub(super) fn blocks_of_years(&mut self, blocks: &Blocks<CurveSpec>, place: &Place) -> Option<CurveId> {
        let mut curves = vec![None; self.years.len()];
        for (years, value) in self.year_axis().unbroken_blocks(blocks, self.problems)? {
            curves[years].fill(Some(self.any_curve(value)?));
        }
        if let Some(year) = curves.iter().position(Option::is_none) {
            return self
                .problems
                .error(place, format!("the blocks leave a gap: none covers {}", self.years.at(year)));
        }
        let varies = curves.iter().flatten().any(|curve| self.varies[curve.0]);
        Some(self.push(Curve::Blocks(curves.into_iter().flatten().collect()), varies))
    }

    /// Rows for other years than the model's are ignored.
    pub(super) fn table_by_year(&mut self, spec: &At<YearTable>) -> Option<CurveId> {
        let (table, ages) =
            (self.table(&spec.file, "year")?, Vec::from_iter(self.ages.iter().map(f64::from)));
        let columns = self.problems.keep(match &spec.column {
            Some(name) => table.column(name).map(|column| vec![column]),
            None => bin_columns(
                &table,
                &ages,
                "ages",
                "every age needs a column, unless the key `column` names one",
            ),
        })?;
        let (year_column, mut rows) =
            (self.problems.keep(table.column("year"))?, vec![None; self.years.len()]);
        for row in table.rows() {
            let year = self.problems.keep(row.whole(year_column))?;
            if !self.years.contains(year) {
                row.left_out("its year is not one of the model's");
                continue;
            }
            row.used();
            let values = self.problems.keep(
                columns.iter().map(|&column| row.required(column)).collect::<Result<Vec<f64>, Problem>>(),
            )?;
            let earlier = rows[self.years.position(year)].replace(values);
            self.problems.require(
                earlier.is_none(),
                &row.place(),
                format_args!("the year {year} is repeated"),
            )?;
        }
        let absent = Vec::from_iter(
            self.years.iter().zip(&rows).filter(|(_, row)| row.is_none()).map(|(year, _)| year),
        );
        self.problems.require(
            absent.is_empty(),
            &table.place,
            format_args!("there is no row for {}", words::years(absent.clone())),
        )?;
        Some(self.push(Curve::Table(rows.into_iter().flatten().collect()), spec.column.is_none()))
    }

    pub(super) fn mean_of_years(&mut self, curve: CurveId, years: Range<usize>) -> CurveId {
        if self.yearly[curve.0] {
            self.push(Curve::MeanOfYears(curve, years), self.varies[curve.0])
        } else {
            curve
        }
    }

    /// The curves that are stated, and for the others their mean over the stated years or else the `usual` ones.
    pub(super) fn schedule(
        &mut self,
        spec: Option<&ScheduleSpec>,
        yearly: Schedule,
        usual: Range<usize>,
    ) -> Option<(Schedule, Range<usize>)> {
        let years = spec
            .and_then(|spec| spec.mean_of.as_ref())
            .map_or(Some(usual), |years| self.year_range(years))?;
        let mut take = |stated: Option<&Value>, own: CurveId| {
            let curve = stated.map_or(Some(own), |stated| self.curve(stated))?;
            Some(self.mean_of_years(curve, years.clone()))
        };
        let mut schedule = Schedule {
            natural_mortality: take(
                spec.and_then(|spec| spec.natural_mortality.as_ref()),
                yearly.natural_mortality,
            )?,
            weight_at_age: take(spec.and_then(|spec| spec.weight_at_age.as_ref()), yearly.weight_at_age)?,
            reproduction: take(spec.and_then(|spec| spec.reproduction.as_ref()), yearly.reproduction)?,
            before_spawning: yearly
                .before_spawning
                .map(|shares| shares.map(|own| self.mean_of_years(own, years.clone()))),
        };
        if let Some(stated) = spec.and_then(|spec| spec.reproduction.as_ref()) {
            schedule.reproduction = self.of_spawners(schedule.reproduction, stated);
        }
        Some((schedule, years))
    }
}
