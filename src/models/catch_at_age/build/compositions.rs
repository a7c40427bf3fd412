//! Age and length compositions from tables.

use super::builder::Builder;
use super::observations::place_of;
use super::others::Sampler;
use super::scopes::Scopes;
use crate::engine::Parameter;
use crate::input::NonNegative;
use crate::input::Place;
use crate::input::plausibility::is_placeholder;
use crate::input::table::{Row, Table};
use crate::input::{At, Either, Problem, quoted};
use crate::models::catch_at_age::Sample;
use crate::models::catch_at_age::keys::compositions::{
    CompositionSpec, Likelihood, NoError, OlderAges, Scale, Zeros,
};
use crate::models::catch_at_age::keys::samples::AgeingErrorSpec;
use crate::models::catch_at_age::keys::samples::{PartName, SexName};
use crate::models::catch_at_age::likelihood::Tails;
use crate::models::catch_at_age::likelihood::{Family, Proportions};
use crate::models::catch_at_age::ranges::Allowed;
use crate::models::catch_at_age::{Bins, Composition, Curve, Source};
use crate::words;

/// A sum of proportions further from 1 than the first is refused, and than the second is remarked on.
const SUM_TOLERANCES: [f64; 2] = [0.1, 0.02];
const OTHER_SCALE: &str = "; for counts or percentages, say so with the key `values`";

/// The table's column for each of `expected`, which must be all of its bins.
pub(super) fn bin_columns(
    table: &Table,
    expected: &[f64],
    noun: &str,
    remedy: &str,
) -> Result<Vec<usize>, Problem> {
    let found = table.bins();
    if found.len() == expected.len()
        && found.iter().zip(expected).all(|((a, _), b)| (a - b).abs() <= 1e-6 * b.abs())
    {
        return Ok(found.into_iter().map(|(_, column)| column).collect());
    }
    let range = |bins: &[f64]| {
        bins.first()
            .zip(bins.last())
            .map_or("none".into(), |(a, b)| format!("{a} to {b} ({} columns)", bins.len()))
    };
    let found: Vec<f64> = found.into_iter().map(|(bin, _)| bin).collect();
    let odd = found
        .iter()
        .find(|bin| !expected.contains(bin))
        .map_or(String::new(), |bin| format!(", and {bin} is not one of them"));
    Err(table.place.problem(format!(
        "the table's {noun} are {}, but the model's are {}{odd}; {remedy}",
        range(&found),
        range(expected)
    )))
}

/// The columns of a composition table.
struct Columns {
    bins: Vec<usize>,
    size: Option<usize>,
    fish: Option<usize>,
}

impl Columns {
    fn new(table: &Table, spec: &CompositionSpec, bins: Vec<usize>) -> Result<Columns, Problem> {
        let size = match (&spec.sample_size, table.find("n")) {
            (Some(name), _) => Some(table.column(name)?),
            (None, None) if spec.values != Scale::Counts => {
                return Err(table
                    .place
                    .problem("there is no column `n` of sample sizes; the key `sample_size` names another"));
            }
            (None, column) => column,
        };
        Ok(Columns { bins, size, fish: spec.fish.as_ref().map(|name| table.column(name)).transpose()? })
    }

    /// A row's proportions, sample size and fish; none if it has no sample, or too small a one.
    fn read(&self, row: Row, spec: &CompositionSpec) -> Result<Option<(Vec<f64>, f64, f64)>, Problem> {
        let too_small = |n: f64| n == 0.0 || n < spec.min_sample_size.0;
        let at_least = |column: usize, least: f64| match row.required(column)? {
            value if value < least => Err(row.problem(column, format!("{value} is under {least}"))),
            value if value > 1e12 => Err(row.problem(column, format!("{value} is too large"))),
            value => Ok(value),
        };
        let too_few = |n: f64| {
            row.left_out(if n == 0.0 {
                "its sample size is 0"
            } else {
                "its sample size is under `min_sample_size`"
            });
            Ok(None)
        };
        if self.bins.iter().all(|&column| row.is_missing(column)) {
            row.left_out("its composition is blank");
            return Ok(None);
        }
        let size = self.size.map(|column| at_least(column, 0.0)).transpose()?;
        if let Some(size) = size.filter(|&size| too_small(size)) {
            return too_few(size);
        }
        let mut values =
            self.bins.iter().map(|&column| at_least(column, 0.0)).collect::<Result<Vec<f64>, _>>()?;
        let total: f64 = values.iter().sum();
        let size = size.unwrap_or(total);
        if too_small(size) {
            return too_few(size);
        }
        let whole = match spec.values {
            Scale::Proportions => 1.0,
            Scale::Percentages => 100.0,
            Scale::Counts => total.max(f64::MIN_POSITIVE),
        };
        if (total / whole - 1.0).abs() > SUM_TOLERANCES[0] {
            let hint = if total > 2.0 && whole == 1.0 { OTHER_SCALE } else { "" };
            return Err(row.place().problem(format!(
                "this composition sums to {}, far from {}{hint}",
                total as f32,
                whole.max(1.0)
            )));
        }
        if matches!(spec.likelihood, Likelihood::Dirichlet | Likelihood::LogisticNormal)
            && values.iter().filter(|&&value| value > 0.0).count() < 2
        {
            row.left_out("all its fish are in one bin, which this likelihood cannot weigh");
            return Ok(None);
        }
        row.used();
        values.iter_mut().for_each(|value| *value /= whole);
        Ok(Some((values, size, self.fish.map_or(Ok(size), |column| at_least(column, 1.0))?)))
    }
}

impl<'a> Builder<'a> {
    pub(super) fn error_of<'s>(&self, spec: &'s CompositionSpec) -> Option<&'s AgeingErrorSpec>
    where
        'a: 's,
    {
        match &spec.ageing_error {
            Some(Either::Map(own)) => Some(own),
            Some(Either::Plain(NoError::None)) => None,
            None => self.spec.ageing_error.as_ref(),
        }
    }

    /// The ages or the lengths of a fleet or an index.
    pub(super) fn composition(
        &mut self,
        spec: &At<CompositionSpec>,
        sampler: Sampler,
        of_ages: bool,
    ) -> Option<Composition> {
        let (Sampler { name, source, .. }, timing) = (sampler, spec.timing.unwrap_or(sampler.timing));
        let is_of_one_sex = spec.last_age.is_some()
            || spec.older_ages.is_some()
            || spec.growth.is_some()
            || spec.bins.is_some()
            || spec.by_weight;
        let is_timed = if let Source::Fleet(_) = source {
            timing != sampler.timing
        } else {
            timing.fraction().is_none()
        };
        let is_scoped = is_timed
            || spec.part.is_some()
            || spec.conditional
            || spec.several_per_year
            || self.spec.sexes.is_some()
            || (of_ages && self.error_of(spec).is_some_and(|own| own.file.is_none()));
        let cause = "`last_age`, `older_ages`, `growth`, `bins` and `by_weight` are for plain tables of a stock of one sex; here the table's columns give the bins";
        self.problems.require(!(is_scoped && is_of_one_sex), &spec.place, cause)?;
        self.check_part(spec.part.unwrap_or(PartName::Caught), sampler, &spec.place)?;
        let is_scoped = is_scoped || (self.structure.is_some() && !is_of_one_sex);
        let is_continuous = matches!(spec.likelihood, Likelihood::Dirichlet | Likelihood::LogisticNormal);
        let misplaced = [
            ("sex", spec.sex.is_some() && self.spec.sexes.is_none(), "a stock with `sexes`"),
            (
                "conditional",
                spec.conditional && !(of_ages && self.structure.is_some()),
                "ages, in a stock with a `length_structure`",
            ),
            (
                "tails",
                spec.tails.is_some() && (is_continuous || spec.likelihood == Likelihood::Robust),
                "the multinomial and the dirichlet_multinomial",
            ),
            ("last_age", spec.last_age.is_some() && !of_ages, "ages"),
            ("older_ages", spec.older_ages.is_some() && !of_ages, "ages"),
            ("ageing_error", spec.ageing_error.is_some() && !of_ages, "ages"),
            ("growth", spec.growth.is_some() && of_ages, "lengths"),
            ("bins", spec.bins.is_some() && of_ages, "lengths"),
            (
                "log_theta",
                spec.log_theta.is_some()
                    && !is_continuous
                    && spec.likelihood != Likelihood::DirichletMultinomial,
                "the dirichlet_multinomial, the dirichlet and the logistic_normal",
            ),
            (
                "scales_with_n",
                spec.scales_with_n.is_some() && spec.likelihood != Likelihood::DirichletMultinomial,
                "the dirichlet_multinomial",
            ),
            (
                "correlation",
                spec.correlation.is_some() && spec.likelihood != Likelihood::LogisticNormal,
                "the logistic_normal",
            ),
            ("zeros", spec.zeros.is_some() && !is_continuous, "the dirichlet and the logistic_normal"),
            ("fish", spec.fish.is_some() && is_continuous, "likelihoods of counts"),
        ];
        for (key, is_misplaced, home) in misplaced {
            self.problems.require(
                !is_misplaced,
                &spec.place,
                format_args!("the key `{key}` is only for {home}"),
            )?;
        }
        let table = self.table(&spec.file, "year")?;
        let (bins, columns) = if is_scoped {
            self.sampled_bins(spec, &table, of_ages).map(|(bins, columns)| (Bins::Sampled(bins), columns))?
        } else if of_ages {
            self.age_bins(spec, &table)?
        } else {
            self.bins_of_length(spec, &table)?
        };
        let columns = self.problems.keep(Columns::new(&table, spec, columns))?;
        self.problems.require(
            spec.tails.is_none() || spec.epsilon.is_none(),
            &spec.place,
            "`tails.added` stands in place of `epsilon`",
        )?;
        let epsilon = spec
            .epsilon
            .or(spec.tails.as_ref().map(|_| NonNegative(0.0)))
            .or(self.spec.epsilon.as_ref().map(|epsilon| epsilon.compositions))
            .map_or(1e-5, |epsilon| epsilon.0);
        let needs_epsilon = spec.likelihood == Likelihood::Robust;
        self.problems.require(
            !needs_epsilon || epsilon >= 1e-12,
            &spec.place,
            "this likelihood needs an `epsilon` of 1e-12 or more",
        )?;
        let of_one_sex = columns.bins.len() >> usize::from(spec.sex == Some(SexName::Both));
        let tails = spec.tails.as_ref().map(|own| Tails {
            threshold: own.threshold.map(|own| own.0),
            pooled: own.pooled_bins as usize,
            bins: of_one_sex,
            combined: (own.combined_bins as usize).min(of_one_sex),
            added: own.added.0,
        });
        let mut data = Proportions {
            tails,
            keeps_constants: spec.constants,
            path: spec.path().into(),
            samples: Vec::new(),
            width: columns.bins.len(),
            observed: Vec::new(),
            sample_sizes: Vec::new(),
            fish: columns.fish.map(|_| Vec::new()),
            family: self.family(spec)?,
            pools_zeros: spec.zeros == Some(Zeros::Pooled),
            weight: spec.weight.0,
            epsilon,
        };
        let owner = spec.fleet.as_deref().unwrap_or(name);
        self.claim_rows(&table, spec.fleet.is_some(), "compositions", spec.path())?;
        let classes = self.structure.as_ref().filter(|_| spec.conditional).map(|own| own.edges.clone());
        let scopes = Scopes {
            timing: is_scoped.then_some(timing),
            sex: spec.sex,
            classes,
            age_bins: None,
            several_per_year: spec.several_per_year,
        };
        let rows = self.scoped_rows(&table, owner, &scopes, &spec.place)?;
        let pools = self.pools(spec.pool.as_ref(), owner, &rows)?;
        let mut complete = true;
        for &(year, row) in &rows {
            let read = columns.read(row, spec).and_then(|read| {
                read.map(|read| {
                    Ok((Sample { scope: scopes.of(row)?, ..self.sample((year, row), &pools, owner)? }, read))
                })
                .transpose()
            });
            // One wrong key would be told again for every row.
            let is_of_all_rows = read.as_ref().is_err_and(|problem| problem.cause.ends_with(OTHER_SCALE));
            let read = self.problems.keep(read);
            if is_of_all_rows {
                return None;
            }
            complete &= read.is_some();
            let Some((sample, (proportions, size, fish))) = read.flatten() else { continue };
            data.samples.push(sample);
            data.observed.extend(proportions);
            data.sample_sizes.push(size);
            data.fish.iter_mut().for_each(|all| all.push(fish));
        }
        let cause = format_args!("{} has no composition with a large enough sample", quoted(owner));
        self.problems.require(!complete || !data.samples.is_empty(), &spec.place, cause)?;
        if self.advise {
            self.look_at_composition(spec, &data, (&table, &columns), &rows);
        }
        let source = match (source, timing.fraction()) {
            (Source::Index(index, _), Some(time)) => Source::Index(index, time),
            _ => source,
        };
        complete.then_some(Composition { source, bins, by_weight: spec.by_weight, data })
    }

    /// Warns of shares that do not sum to 1, of placeholders, of bins that are not read, and of a large `epsilon`.
    fn look_at_composition(
        &mut self,
        spec: &At<CompositionSpec>,
        data: &Proportions,
        (table, columns): (&Table, &Columns),
        rows: &[(i32, Row)],
    ) {
        let (path, years) = (&data.path, || data.samples.iter().map(|sample| sample.label));
        let totals = years().zip(data.observed.chunks(data.width).map(|row| row.iter().sum::<f64>()));
        let off: Vec<(i32, f64)> =
            totals.filter(|(_, total)| (total - 1.0).abs() > SUM_TOLERANCES[1]).collect();
        if let Some(&(year, total)) = off.first() {
            let years = words::years(off.iter().map(|&(year, _)| year));
            let cause = format!(
                "these proportions sum to {total:.3}, and are used as given. Those of `{path}` are off 1 in {years}; rescale them, or say `values: counts`"
            );
            self.problems.warn(&place_of(rows, year), cause);
        }
        // A code among sample sizes or counts is far above every real one.
        let used = || {
            rows.iter().filter(|(year, _)| data.samples.binary_search_by_key(year, |own| own.label).is_ok())
        };
        let counts = if spec.values == Scale::Counts { &columns.bins[..] } else { &[] };
        for (noun, columns) in [("sample size", columns.size.as_slice()), ("count", counts)] {
            let cells = || {
                used().flat_map(|&(year, row)| {
                    columns.iter().filter_map(move |&column| Some((year, row.number(column).ok()??)))
                })
            };
            let is_code = |value: f64| value >= 999.0 && is_placeholder(value);
            let highest = cells()
                .filter(|&(_, value)| !is_code(value))
                .fold(0.0, |highest: f64, (_, value)| highest.max(value));
            let coded: Vec<_> = cells()
                .filter(|&(_, value)| is_code(value) && highest > 0.0 && value > 1.5 * highest)
                .collect();
            if let Some(&(year, value)) = coded.first() {
                let years = words::years(coded.iter().map(|&(year, _)| year));
                let cause = format!(
                    "a {noun} of `{path}` is {value} in {years}, far above the others. If that stands for a missing value, leave the row blank"
                );
                self.problems.warn(&place_of(rows, year), cause);
            }
        }
        let is_read =
            |k: &usize| columns.bins.contains(k) || [columns.size, columns.fish].contains(&Some(*k));
        let looks_like_a_bin = |name: &&String| {
            let name = name.to_lowercase();
            name.contains("plus")
                || name.starts_with(['>', '<', '≥', '≤'])
                || name.starts_with(|c: char| c.is_ascii_digit())
        };
        if let Some(name) =
            (0..table.header.len()).filter(|k| !is_read(k)).map(|k| &table.header[k]).find(looks_like_a_bin)
        {
            let cause = format!(
                "`{path}` does not read the column {}. If it holds fish, add them to a bin",
                quoted(name)
            );
            self.problems.warn(&table.place, cause);
        }
        if data.family == Family::Multinomial && data.epsilon * data.width as f64 > 0.1 {
            let cause = format!(
                "`epsilon`, {}, is not small beside the proportions in the {} bins of `{path}`, and flattens them in every year; lower it",
                data.epsilon, data.width
            );
            self.problems.warn(&spec.place, cause);
        }
    }

    fn family(&mut self, spec: &At<CompositionSpec>) -> Option<Family> {
        let log_theta = match (spec.likelihood, &spec.log_theta) {
            (Likelihood::Multinomial, _) => return Some(Family::Multinomial),
            (Likelihood::Robust, _) => return Some(Family::RobustMultinomial),
            (_, Some(log_theta)) => self.number(log_theta)?,
            (_, None) => {
                // Theta is all the spread that the Dirichlet and the logistic-normal have, so it cannot wait.
                let (start, phase) =
                    if spec.likelihood == Likelihood::DirichletMultinomial { (0.0, 4) } else { (2.0, 1) };
                let log_theta = Parameter::scalar(format!("{}.log_theta", spec.path()), start);
                let id = self.parameters.add(Parameter {
                    lower: -10.0,
                    upper: 10.0,
                    phase: Some(phase),
                    ..log_theta
                });
                self.push(Curve::Parameter(id), false)
            }
        };
        Some(match spec.likelihood {
            Likelihood::Dirichlet => Family::Dirichlet(log_theta),
            Likelihood::LogisticNormal => {
                let correlation = self.number_or(&spec.correlation, 0.0)?;
                self.note_range(correlation, &spec.place, "the correlation", Allowed::Correlation);
                Family::LogisticNormal(log_theta, correlation)
            }
            _ => Family::DirichletMultinomial(log_theta, spec.scales_with_n != Some(false)),
        })
    }

    fn bins_of_length(&mut self, spec: &At<CompositionSpec>, table: &Table) -> Option<(Bins, Vec<usize>)> {
        let (growth, bins) = (
            self.length_at_age(spec.growth.as_ref(), &spec.place),
            self.length_bins(spec.bins.as_ref(), &spec.place)?,
        );
        let columns = self.problems.keep(bin_columns(
            table,
            &bins.midpoints(),
            "lengths",
            "`length_bins` gives the midpoints",
        ))?;
        Some((Bins::Lengths(growth?, bins), columns))
    }

    fn age_bins(&mut self, spec: &At<CompositionSpec>, table: &Table) -> Option<(Bins, Vec<usize>)> {
        let ages = self.ages.len();
        let count = spec
            .last_age
            .as_ref()
            .map_or(Some(ages - 1), |age| self.age_axis().position(age, self.problems))?
            + 1;
        let expected: Vec<f64> = self.ages.iter().take(count).map(f64::from).collect();
        let columns = self.problems.keep(bin_columns(
            table,
            &expected,
            "ages",
            "both must start at the same age, and `last_age` lets a table end at a younger one",
        ))?;
        let error = self.error_of(spec);
        if error.is_none() && count == ages {
            return Some((Bins::Ages { count, reading: None, among_kept: false }, columns));
        }
        let as_read = self.as_read(error, &spec.place)?;
        let older_ages = spec.older_ages.filter(|_| count < ages).unwrap_or(OlderAges::Pooled);
        if self.advise && older_ages == OlderAges::Dropped {
            let cause = format!(
                "with `older_ages: dropped`, the predicted proportions of `{}` sum to less than 1, so the fit gains by killing \
                 old fish and F is biased high. Use `excluded`, unless you must match a program that drops them",
                spec.path()
            );
            self.problems.warn(&spec.place, cause);
        }
        let binned = as_read.iter().flat_map(|chances: &Vec<f64>| {
            let older: f64 =
                if older_ages == OlderAges::Pooled { chances[count..].iter().sum() } else { 0.0 };
            (0..count).map(move |bin| chances[bin] + if bin + 1 == count { older } else { 0.0 })
        });
        Some((
            Bins::Ages {
                count,
                reading: Some(binned.collect()),
                among_kept: older_ages == OlderAges::Excluded,
            },
            columns,
        ))
    }

    /// For each true age, the chance of each age as read.
    pub(super) fn as_read(
        &mut self,
        error: Option<&AgeingErrorSpec>,
        place: &Place,
    ) -> Option<Vec<Vec<f64>>> {
        let file = match error {
            None => {
                return Some(
                    self.ages
                        .iter()
                        .map(|age| self.ages.iter().map(|read| f64::from(read == age)).collect())
                        .collect(),
                );
            }
            Some(AgeingErrorSpec { file: Some(file), mean: None, sd: None }) => file,
            _ => {
                return self
                    .problems
                    .error(place, "an ageing error needs the key `file`, or else `sd` and perhaps `mean`");
            }
        };
        let table = self.table(file, "age")?;
        let expected: Vec<f64> = self.ages.iter().map(f64::from).collect();
        let columns =
            self.problems.keep(bin_columns(&table, &expected, "true ages", "every age needs a column"))?;
        let for_age = |column: usize| {
            let chances = self.column_at_age(file, &table.header[column])?;
            let total: f64 = chances.iter().sum();
            let valid =
                (total - 1.0).abs() <= SUM_TOLERANCES[1] && chances.iter().all(|&chance| chance >= 0.0);
            let cause = format_args!(
                "the column of true age {} must hold chances that sum to 1, not {total:.3}; rows are ages as read",
                table.header[column]
            );
            self.problems.require(valid, &table.place, cause).map(|()| chances)
        };
        let matrix: Vec<Vec<f64>> = columns.into_iter().map(for_age).collect::<Option<_>>()?;
        self.first_ageing_error.get_or_insert_with(|| matrix.clone());
        Some(matrix)
    }
}
