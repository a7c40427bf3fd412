//! Catches and survey numbers at age, from tables.

use super::builder::Builder;
use crate::ad::Real;
use crate::engine::Parameter;
use crate::input::table::Row;
use crate::input::{At, Measure, Problem, plausibility, quoted};
use crate::models::catch_at_age::keys::at_age::{AtAgeSpec, Missing};
use crate::models::catch_at_age::likelihood::{AtAge, Correlation};
use crate::models::catch_at_age::{Source, Span};

/// The logarithm of a cell; NaN if it is blank.
fn logarithm(row: Row, column: usize) -> Result<f64, Problem> {
    match row.number(column)? {
        Some(value @ ..=0.0) => Err(row.problem(
            column,
            format!("a number at age must be above 0, not {value}; write NA where there is none"),
        )),
        value => Ok(value.map_or(f64::NAN, Real::ln)),
    }
}

impl Builder<'_> {
    pub(super) fn at_age(&mut self, spec: &At<AtAgeSpec>, name: &str, source: Source) -> Option<AtAge> {
        let (unit, table) = (self.unit(&spec.unit)?, self.table(&spec.file, "year")?);
        self.problems.require(
            !unit.is_weight,
            &spec.unit.place,
            "numbers at age are in fish, and not in weight",
        )?;
        let (bins, owner) = (table.bins(), spec.fleet.as_deref().unwrap_or(name));
        let first = bins.first().map_or(-1.0, |bin| bin.0).clamp(-1.0, 1e6) as i32;
        let own = Span { first, last: first + bins.len() as i32 - 1 };
        let fits = self.ages.contains(own.first)
            && self.ages.contains(own.last)
            && own.iter().zip(&bins).all(|(age, bin)| f64::from(age) == bin.0);
        self.problems.require(
            fits,
            &table.place,
            format_args!("the table needs a column for each of a run of ages within {}", self.ages),
        )?;
        self.claim_rows(&table, spec.fleet.is_some(), "numbers at age", spec.path())?;
        let (rows, mut years, mut log_observed) =
            (self.yearly_rows(&table, owner, &spec.place)?, Vec::new(), Vec::new());
        for &(year, row) in &rows {
            years.push(self.problems.keep(self.year_position(year, row, owner))?);
            let logs = Vec::from_iter(
                bins.iter().map(|bin| self.problems.keep(logarithm(row, bin.1)).unwrap_or(0.0)),
            );
            if logs.iter().all(|log| log.is_nan()) {
                row.left_out("it is blank")
            } else {
                row.used()
            }
            log_observed.extend(logs);
        }
        self.problems.require(
            log_observed.iter().any(|log| !log.is_nan()),
            &spec.place,
            format_args!("{} has no observation", quoted(owner)),
        )?;
        if self.advise {
            let totals = rows
                .iter()
                .zip(log_observed.chunks(bins.len()))
                .filter(|(_, logs)| logs.iter().all(|log| !log.is_nan()));
            let totals =
                totals.map(|(&(year, _), logs)| (year, logs.iter().map(|&log| Real::exp(log)).sum()));
            for doubt in plausibility::doubts(Measure::Catch, owner, totals) {
                self.problems.warn(&super::observations::place_of(&rows, doubt.year), doubt.cause);
            }
        }
        self.problems.require(
            !spec.unstructured || spec.correlation.is_none(),
            &spec.place,
            "give `correlation` or `unstructured`, not both",
        )?;
        let numbered = |key: &str, count: usize| {
            Parameter::vector(format!("{}.{key}", spec.path()), (1..=count as i32).collect(), 0.0)
        };
        let correlation = match spec.unstructured {
            true => Correlation::Unstructured(self.parameters.add(Parameter {
                lower: -10.0,
                upper: 10.0,
                ..numbered("unstructured", bins.len() * (bins.len() - 1) / 2)
            })),
            false => {
                let rho = self.curve_or(&spec.correlation, 0.0)?;
                Correlation::Neighbours(self.steady(rho, spec.correlation.as_ref())?)
            }
        };
        let blanks = log_observed.iter().filter(|log| log.is_nan()).count();
        Some(AtAge {
            path: spec.path().into(),
            source,
            unit,
            years,
            ages: self.ages.positions(own),
            is_plus_group: spec.plus_group,
            log_observed,
            missing: (spec.missing == Missing::Estimated && blanks > 0)
                .then(|| self.parameters.add(Parameter { is_random: true, ..numbered("missing", blanks) })),
            scale: self.curve_or(&spec.scale, 1.0)?,
            sd: self.curve(&spec.sd)?,
            variance_exponent: spec
                .variance_exponent
                .as_ref()
                .map_or(Some(None), |own| self.curve(own).map(Some))?,
            correlation,
        })
    }
}
