//! SAM's settings and data, as the keys of a stock.

use super::lowestoft::{Fleet, Table};
use super::settings::{Key, Settings};
use super::sharing::Sharing;
use crate::ad::Real;
use crate::engine::mean;
use crate::import::Draft;
use crate::import::draft::{Yaml, blocks, estimated, list, map, rounded, runs, stretch};
use crate::input::{Problems, limits, quoted};
use crate::words;
use std::ops::RangeInclusive;

const HEADING: &str = "A state-space assessment, imported from SAM.

Lowestoft files state no units. These are the usual ones, thousands of fish and kg, so that biomass is in tonnes.
SAM's files hold no reference points and no forecast: choose your own under `benchmarks` and `abc`.
A parameter that was fixed or bounded in R is free here.";

/// SAM's start for the logarithm of a standard deviation.
const LOG_SD: f64 = -0.35;

struct Writer<'a> {
    fleets: &'a [Fleet],
    settings: &'a Settings,
    problems: &'a mut Problems,
    years: RangeInclusive<i32>,
    ages: RangeInclusive<i32>,
    /// A rough ln N at each age, from which the starts follow.
    log_numbers: Vec<f64>,
    rough_ssb: f64,
    draft: Draft,
    sharing: Sharing,
}

/// `biology` has the stock weights, maturity, M, and the shares of F and of M before spawning.
pub(super) fn write(
    fleets: &[Fleet],
    catch_weight: &Table,
    biology: &[Table],
    settings: &Settings,
    problems: &mut Problems,
) -> Option<Draft> {
    let ([first], [last]) = (settings.required("minAge", problems)?, settings.required("maxAge", problems)?);
    problems.require(
        first < last && last < limits::AGES as i32,
        settings.place("maxAge"),
        format_args!("`maxAge` must be above `minAge`, and under the limit of {}", limits::AGES),
    )?;
    let years = fleets.iter().map(|own| *own.values.years.start()).min()?
        ..=fleets.iter().map(|own| *own.values.years.end()).max()?;
    problems.require(
        (3..=limits::YEARS).contains(&years.clone().count()),
        &fleets[0].values.place,
        format_args!("the data must span from 3 to the limit of {} years", limits::YEARS),
    )?;
    let outside = fleets.iter().enumerate().filter(|(k, own)| {
        (*k == 0 || own.values.has_ages())
            && (*own.values.ages.start() < first || *own.values.ages.end() > last)
    });
    let refused = outside.map(|(_, own)| {
        problems.error::<()>(
            &own.values.place,
            format!("{} has ages outside `minAge` to `maxAge`, {first} to {last}", quoted(&own.name)),
        )
    });
    (refused.count() == 0).then_some(())?;
    let sharing = Sharing::new([*years.start(), first]);
    let mut writer = Writer {
        fleets,
        settings,
        problems,
        years,
        ages: first..=last,
        log_numbers: Vec::new(),
        rough_ssb: 0.0,
        draft: Draft::default(),
        sharing,
    };
    let biology = Vec::from_iter(
        biology.iter().map(|table| writer.whole_table(table, writer.years.clone(), writer.ages.clone())),
    );
    let catch_weight = writer.catch_weights(catch_weight);
    writer.guess_numbers(&biology);
    writer.model(&biology, &catch_weight)?;
    (writer.draft, writer.sharing) = (Draft::default(), writer.sharing.again());
    let model = writer.model(&biology, &catch_weight)?;
    Some(writer.draft.finish(HEADING, &model))
}

impl Writer<'_> {
    fn place(&self, age: i32) -> usize {
        (age - self.ages.start()) as usize
    }

    /// A row for each of some years, with a value for each of the model's ages. Those of the `needed` ages must be there.
    fn whole_table(
        &mut self,
        table: &Table,
        years: RangeInclusive<i32>,
        needed: RangeInclusive<i32>,
    ) -> Vec<Vec<f64>> {
        let gap = years
            .clone()
            .flat_map(|year| needed.clone().map(move |age| (year, age)))
            .find(|&(year, age)| table.get(year, age).is_none());
        if let Some((year, age)) = gap {
            self.problems
                .error::<()>(&table.place, format!("the table has no value for age {age} in {year}"));
        }
        years.map(|year| self.ages.clone().map(|age| table.get(year, age).unwrap_or(0.0)).collect()).collect()
    }

    /// Years without a catch take the first weights, or the mean of the last five years' as SAM's forecast does.
    fn catch_weights(&mut self, table: &Table) -> Vec<Vec<f64>> {
        let catch = &self.fleets[0].values;
        let own = *catch.years.start()..=*catch.years.end().max(table.years.end().min(self.years.end()));
        let mut rows = self.whole_table(table, own.clone(), catch.ages.clone());
        let recent = &rows[((self.years.end() - 4 - own.start()).max(0) as usize).min(rows.len() - 1)..];
        let later = Vec::from_iter(
            (0..rows[0].len()).map(|age| mean(&Vec::from_iter(recent.iter().map(|row| row[age])))),
        );
        rows.splice(..0, (*self.years.start()..*own.start()).map(|_| rows[0].clone()).collect::<Vec<_>>());
        rows.resize(self.years.clone().count(), later);
        rows
    }

    /// The mean logarithm of a fleet's values at an age.
    fn typical(values: &Table, age: i32) -> Option<f64> {
        Some(mean(&Vec::from_iter(
            values.years.clone().filter_map(|year| values.get(year, age)).filter(|&x| x > 0.0).map(Real::ln),
        )))
        .filter(|own| own.is_finite())
    }

    /// A quarter of an age is caught, and each age outnumbers the next by what M takes.
    fn guess_numbers(&mut self, biology: &[Vec<Vec<f64>>]) {
        self.log_numbers = self
            .ages
            .clone()
            .map(|age| Writer::typical(&self.fleets[0].values, age).map_or(0.0, |log| log + 1.4))
            .collect();
        for age in (0..self.log_numbers.len() - 2).rev() {
            self.log_numbers[age] =
                self.log_numbers[age].max(self.log_numbers[age + 1] + biology[2][0][age] + 0.1);
        }
        self.rough_ssb = self
            .log_numbers
            .iter()
            .enumerate()
            .map(|(age, &log)| Real::exp(log) * biology[0][0][age] * biology[1][0][age])
            .sum::<f64>()
            .max(1.0);
    }

    /// A fleet's keys for every age of the model. The ages outside `own` take those of its nearest.
    fn keys(&mut self, name: &str, fleet: usize, own: RangeInclusive<i32>) -> Vec<Key> {
        let columns = self.ages.clone().count() - usize::from(name == "keyCorObs");
        let row = &self.settings.by_fleet(name, [self.fleets.len(), columns], self.problems)[fleet];
        self.ages.clone().map(|age| row[self.place(age.clamp(*own.start(), *own.end()))]).collect()
    }

    fn all_given(&mut self, name: &str, keys: &[Key], whose: &str) {
        self.problems.require(
            keys.iter().all(Option::is_some),
            self.settings.place(name),
            format_args!("`{name}` needs a key for every age of {}", quoted(whose)),
        );
    }

    /// A fleet's entry in a list by fleet, where a single number holds for all.
    fn flag(&mut self, name: &str, fleet: usize) -> Key {
        let all = self.settings.list(name, self.problems);
        self.problems.require(
            all.len() <= 1 || all.len() == self.fleets.len(),
            self.settings.place(name),
            format_args!("`{name}` needs a value for each of the {} fleets", self.fleets.len()),
        );
        *all.get(if all.len() == 1 { 0 } else { fleet })?
    }

    fn no_keys(&self) -> Vec<Vec<Key>> {
        vec![vec![None; self.ages.clone().count()]; self.years.clone().count()]
    }

    fn model(&mut self, biology: &[Vec<Vec<f64>>], catch_weight: &[Vec<f64>]) -> Option<Yaml> {
        let (first, last, origin) = (*self.years.start(), *self.years.end(), self.sharing.first);
        let names =
            ["stock_weight", "maturity", "natural_mortality", "f_before_spawning", "m_before_spawning"];
        let [weight, maturity, m, of_f, of_m] =
            std::array::from_fn(|k| self.draft.curve(names[k], origin, &biology[k]));
        self.sharing.curves.add("maturity", maturity);
        let catch_weight = self.draft.curve("catch_weight", origin, catch_weight);
        let catch_weight = self.sharing.named("catch_weight".into(), catch_weight);

        let is_one_time = of_f == of_m && matches!(&of_f, Yaml::Plain(text) if !text.starts_with('['));
        let mut keys = self.settings.list("keyVarLogN", self.problems);
        keys.resize(self.ages.clone().count(), None);
        self.all_given("keyVarLogN", &keys, "the stock");
        let (recruitment, f_bar) =
            (self.recruitment(keys[0]), self.settings.required::<2>("fbarRange", self.problems));
        keys[0] = keys[1];
        let survival = map!["sigma" => map!["log" => self.sharing.by_age("log_process_sd", &keys, LOG_SD)], "phase" => 1];
        let (catch, mut indices) = (self.catch(), map![]);
        for fleet in 1..self.fleets.len() {
            let [name, word] = self.draft.name(&self.fleets[fleet].name);
            indices.add(name, self.survey(fleet, &word).unwrap_or(map![]));
        }
        let recent = |count: i32| map!["mean_of" => list([first.max(last - count + 1), last])];
        let mut schedule = recent(5);
        if biology[1].iter().any(|row| *row != biology[1][0]) {
            let mut maturity = recent(5);
            maturity.add("formula", "maturity");
            let maturity = self.sharing.named("recent_maturity".into(), maturity);
            schedule.explain(
                "reproduction",
                format!("{maturity} * weight_at_age"),
                "SAM takes the mean of each, and not of their product.",
            );
        }
        let stock = map![
            "years" => list([first, last]),
            "ages" => list([self.ages.start(), self.ages.end()]),
            "plus_group" => self.flag("maxAgePlusGroup", 0) != Some(0),
            "f_bar_ages" => list(f_bar?),
            "units" => map!["numbers" => "1000 fish", "weight" => "kg", "ssb" => "t"],
            "constants" => true; "The objective is then SAM's.",
            "epsilon" => map!["series" => 0],
            "curves" => self.sharing.curves.clone(); "Values that the keys below use by name.",
            "natural_mortality" => m,
            "weight_at_age" => weight,
            "catch_weight_at_age" => catch_weight; "Years without a catch hold the mean of recent years.",
            "reproduction" => "maturity * weight_at_age",
            "spawning_time" => if is_one_time { of_f } else { map!["fishing" => of_f, "natural" => of_m] },
            "initial" => map!["log_numbers" => map!["start" => list(self.log_numbers.iter().map(|&log| rounded(log))), "random" => true]]; "The first year's numbers are integrated out, under a flat prior.",
            "recruitment" => recruitment?,
            "survival" => survival; "The numbers at older ages are random about the survivors of the year before.",
            "fleets" => map!["catch" => catch?],
            "indices" => indices,
            "benchmarks" => map!["limit" => map!["spr" => 0.4], "current_years" => 1, "biology" => schedule, "proxy_recruits" => recent(10)]; "These are not from SAM. The status and the advice rest on them.",
        ];
        let abc = map!["uncertainty" => "normal", "until" => last + 3, "recruitment" => recent(10), "survives_by_later_m" => true];
        Some(map![
            "format" => 1, "catch_at_age" => stock, "abc" => abc; "The forecast starts from the fit's normal approximation, as SAM's does.",
            "residuals" => map![], "retro" => map!["peels" => 5.min(last - first - 2).max(1), "each_series" => true], "sensitivity" => map!["leave_out" => true],
        ])
    }

    fn recruitment(&mut self, key: Key) -> Option<Yaml> {
        let (log_recruits, log_ssb, first, last) =
            (self.log_numbers[0], Real::ln(self.rough_ssb), *self.years.start(), *self.years.end());
        let curve = map!["log_alpha" => estimated(log_recruits - log_ssb + 0.7), "log_beta" => estimated(-log_ssb - 0.2)];
        let mut own = match self.settings.required("stockRecruitmentModelCode", self.problems)? {
            [0] => map!["random_walk" => map![]],
            [1] => map!["ricker" => curve],
            [2] => map!["beverton_holt" => curve],
            [3] => {
                // The first year's recruits have no density, so it goes with the second.
                let breaks = self.settings.numbers("constRecBreaks", self.problems);
                let periods =
                    Vec::from_iter(self.years.clone().map(|year| {
                        breaks.iter().filter(|&&own| own < f64::from(year.max(first + 1))).count()
                    }));
                map!["mean" => map![], "log_r0" => blocks(runs(first, &periods).into_iter().map(|(years, _)| (years, estimated(log_recruits))).collect())]
            }
            [code] => {
                let cause = format!(
                    "`stockRecruitmentModelCode` {code} is not supported; 0 (a random walk), 1 (Ricker), 2 (Beverton-Holt) and 3 (constant) are"
                );
                return self.problems.error(self.settings.place("stockRecruitmentModelCode"), cause);
            }
        };
        let sigma = map!["log" => self.sharing.value("log_process_sd", key, LOG_SD)];
        own.add(
            "deviations",
            map!["years" => list([first + 1, last]), "sigma" => sigma, "random" => true, "phase" => 1],
        );
        Some(own)
    }

    fn catch(&mut self) -> Option<Yaml> {
        let (place, [_, word]) = (self.settings.place("keyLogFsta"), self.draft.name("catch"));
        let mut states = self.settings.by_fleet(
            "keyLogFsta",
            [self.fleets.len(), self.ages.clone().count()],
            self.problems,
        );
        self.problems.require(
            states[1..].iter().flatten().all(Option::is_none),
            place,
            "`keyLogFsta` has a second catch fleet, which is not supported",
        );
        let states = states.remove(0);
        let groups =
            Vec::from_iter(runs(*self.ages.start(), &states).into_iter().filter(|own| own.1.is_some()));
        let is_in_order = !groups.is_empty()
            && groups
                .windows(2)
                .all(|pair| pair[0].1 < pair[1].1 && pair[0].0.end() + 1 == *pair[1].0.start());
        self.problems.require(
            is_in_order,
            place,
            "the first row of `keyLogFsta` must rise with age, with -1 only at its ends",
        )?;
        let (fished, given) =
            (*groups[0].0.start()..=*groups[groups.len() - 1].0.end(), &self.fleets[0].values.ages);
        let by_age = self.keys("keyVarF", 0, fished.clone());
        let youngest =
            |age: i32| groups.iter().map(|own| *own.0.start()).rfind(|&first| first <= age).unwrap_or(age);
        let keys = Vec::from_iter(self.ages.clone().map(|age| by_age[self.place(youngest(age))]));
        self.all_given("keyVarF", &keys, "the catch");
        let sigma = map!["log" => self.sharing.by_age("log_f_sd", &keys, -0.7)];
        let mut walk =
            map!["ages" => list(groups.iter().map(|own| stretch(own.0.clone()))), "sigma" => sigma];
        match self.settings.required("corFlag", self.problems)? {
            [flag @ (1 | 2)] if groups.len() > 1 => {
                walk.add(
                    "age_correlation",
                    format!("tanh({})", self.sharing.named("f_correlation".into(), estimated(0.5))),
                );
                if flag == 1 {
                    walk.add("exchangeable", true);
                }
            }
            [0..=2] => {}
            [flag] => drop(self.problems.error::<()>(
                self.settings.place("corFlag"),
                format!("`corFlag` {flag} is not supported; 0, 1 and 2 are"),
            )),
        }
        let ages = *fished.start().max(given.start())..=*fished.end().min(given.end());
        self.problems.require(!ages.is_empty(), place, "no age of the catch has an F")?;
        if ages != *given {
            self.problems.warn(
                place,
                format!(
                    "only the catches at ages {} are used, as in SAM: the others have no F",
                    stretch(ages.clone())
                ),
            );
        }
        let mut at_age = self.at_age(0, &word, ages.clone(), false);
        let (years, rows) = (
            self.settings.list("keyScaledYears", self.problems),
            self.settings.matrix("keyParScaledYA", self.problems),
        );
        let count = self.settings.list("noScaledYears", self.problems).first().copied().flatten().unwrap_or(0)
            as usize;
        let fits = years.len() == count
            && rows.len() == count
            && years.iter().all(|year| year.is_some_and(|year| self.years.contains(&year)))
            && rows.iter().all(|row| row.len() >= states.len());
        self.problems.require(count == 0 || fits, self.settings.place("noScaledYears"), "`keyScaledYears` and `keyParScaledYA` need one of the model's years and a row of ages for each of `noScaledYears`")?;
        if count > 0 {
            let mut keys = self.no_keys();
            for (year, row) in years.into_iter().flatten().zip(rows) {
                keys[(year - self.years.start()) as usize] = self
                    .ages
                    .clone()
                    .map(|age| row[self.place(age.clamp(*ages.start(), *ages.end()))])
                    .collect();
            }
            let scale = self.sharing.by_year("log_catch_scale", &keys);
            at_age.explain(
                "scale",
                format!("exp(-{})", self.sharing.named("log_catch_scale".into(), scale)),
                "The share of the catch that is reported.",
            );
        }
        Some(map!["f" => map!["random_walk" => walk], "at_age" => at_age])
    }

    /// Writes a fleet's values at some of its ages. One that is not above 0 is missing.
    fn observations(&mut self, fleet: usize, word: &str, ages: RangeInclusive<i32>) -> String {
        let Fleet { values, name, .. } = &self.fleets[fleet];
        let rows = Vec::from_iter(values.years.clone().map(|year| {
            Vec::from_iter(
                ages.clone().map(|age| values.get(year, age).filter(|&x| x > 0.0).unwrap_or(f64::NAN)),
            )
        }));
        let zeros = values
            .years
            .clone()
            .flat_map(|year| ages.clone().map(move |age| (year, age)))
            .filter(|&(year, age)| values.get(year, age) == Some(0.0))
            .count();
        if zeros > 0 {
            self.problems.warn(
                &values.place,
                format!(
                    "{} has {}, which SAM takes as missing; they are NA here",
                    quoted(name),
                    words::count(zeros, "zero")
                ),
            );
        }
        let columns = ages.map(|age| if age < 0 { "index".into() } else { age.to_string() });
        self.draft.table(word, columns, *values.years.start(), &rows)
    }

    /// The standard deviation of a fleet's logarithms, and the years and ages in which it is the plain one.
    fn sd(&mut self, fleet: usize, word: &str, ages: RangeInclusive<i32>) -> (Yaml, Vec<Vec<f64>>) {
        let (Fleet { values, weights, name, .. }, origin) = (&self.fleets[fleet], self.sharing.first);
        if let Some(own) = weights {
            let fits = own.years == values.years
                && own.ages == values.ages
                && own.rows.iter().flatten().all(|&weight| weight.is_nan() || weight > 0.0);
            self.problems.require(
                fits,
                &own.place,
                format_args!(
                    "the weights must be above 0 or NA, and have the years and ages of {}",
                    quoted(name)
                ),
            );
        }
        let weight = |year: i32, age: i32| {
            weights
                .as_ref()?
                .get(year, if values.has_ages() { age.clamp(*ages.start(), *ages.end()) } else { -1 })
        };
        let (mut extra, place) = (self.no_keys(), self.settings.place("keyXtraSd"));
        for row in self.settings.list("keyXtraSd", self.problems).chunks(4) {
            match *row {
                [Some(own), Some(year), Some(age), key]
                    if own as usize == fleet + 1
                        && values.has_ages()
                        && values.years.contains(&year)
                        && ages.contains(&age) =>
                {
                    extra[(year - self.years.start()) as usize][self.place(age)] =
                        key.filter(|_| weight(year, age).is_none());
                }
                [_, _, _, _] => {}
                _ => drop(
                    self.problems
                        .error::<()>(place, "`keyXtraSd` needs rows of a fleet, a year, an age and a key"),
                ),
            }
        }
        let table = |value: &dyn Fn(i32, i32) -> f64| {
            Vec::from_iter(
                self.years.clone().map(|year| Vec::from_iter(self.ages.clone().map(|age| value(year, age)))),
            )
        };
        let plain = table(&|year, age| {
            f64::from(
                weight(year, age).is_none() && extra[(year - origin[0]) as usize][self.place(age)].is_none(),
            )
        });
        let [variances, relative] =
            [0.0, 1.0].map(|none| table(&|year, age| weight(year, age).unwrap_or(none)));
        let keys = self.keys("keyVarObs", fleet, ages.clone());
        let are_variances = weights.is_some() && self.flag("fixVarToWeight", fleet) == Some(1);
        if are_variances
            && values.years.clone().all(|year| ages.clone().all(|age| weight(year, age).is_some()))
        {
            let curve = self.draft.curve(&format!("{word}_variance"), origin, &relative);
            return (
                format!("sqrt({})", self.sharing.named(format!("{word}_variance"), curve)).into(),
                plain,
            );
        }
        self.all_given("keyVarObs", &keys, name);
        let (sd, has_extra) = (
            map!["log" => self.sharing.by_age("log_observation_sd", &keys, LOG_SD)],
            extra.iter().flatten().any(Option::is_some),
        );
        if weights.is_none() && !has_extra {
            return (sd, plain);
        }
        let mut formula = self.sharing.named(format!("{word}_sd"), sd);
        if has_extra {
            let curve = self.sharing.by_year("log_extra_sd", &extra);
            formula += &format!(" * exp({})", self.sharing.named(format!("{word}_log_extra_sd"), curve));
        }
        if weights.is_some() {
            let name = format!("{word}_{}", if are_variances { "variance" } else { "precision" });
            let curve = self.draft.curve(&name, origin, if are_variances { &variances } else { &relative });
            let name = self.sharing.named(name, curve);
            formula = if are_variances {
                format!("ifelse({name} > 0, sqrt({name}), {formula})")
            } else {
                format!("{formula} / sqrt({name})")
            };
        }
        (formula.into(), plain)
    }

    fn at_age(&mut self, fleet: usize, word: &str, ages: RangeInclusive<i32>, plus_group: bool) -> Yaml {
        let (sd, plain) = self.sd(fleet, word, ages.clone());
        let mut own = map!["file" => self.observations(fleet, word, ages.clone()), "unit" => "1000 fish", "missing" => "estimated", "sd" => sd];
        if ages.end() < self.ages.end() {
            own.add("plus_group", plus_group);
        }
        let links = self.keys("predVarObsLink", fleet, ages.clone());
        if links.iter().any(Option::is_some) {
            let mut exponent = self.sharing.at_age(&links, |own, key, _| {
                key.map_or(0.into(), |_| map!["log" => own.value("log_variance_exponent", key, 0.0)])
            });
            if plain.iter().flatten().any(|&own| own == 0.0) {
                let (name, is_linked) = (
                    self.sharing.named(format!("{word}_exponent"), exponent),
                    self.draft.curve(&format!("{word}_is_linked"), self.sharing.first, &plain),
                );
                exponent =
                    format!("{name} * {}", self.sharing.named(format!("{word}_is_linked"), is_linked)).into();
            }
            own.add("variance_exponent", exponent);
        }
        let structures = self.settings.words("obsCorStruct");
        match structures.get(fleet).or(structures.is_empty().then_some(&"ID")).copied() {
            Some("ID") => {}
            Some("AR" | "US") if ages.start() == ages.end() => {}
            Some("US") => own.add("unstructured", true),
            Some("AR") => {
                let keys = self.keys("keyCorObs", fleet, *ages.start()..=ages.end() - 1);
                self.all_given("keyCorObs", &keys, &self.fleets[fleet].name);
                let gaps = self.sharing.by_age("log_distance", &keys, 0.05);
                own.add(
                    "correlation",
                    format!("0.5^exp({})", self.sharing.named(format!("{word}_log_distance"), gaps)),
                );
            }
            _ => drop(self.problems.error::<()>(
                self.settings.place("obsCorStruct"),
                "`obsCorStruct` needs \"ID\", \"AR\" or \"US\" for each fleet",
            )),
        }
        own
    }

    fn survey(&mut self, fleet: usize, word: &str) -> Option<Yaml> {
        let Fleet { values, timing, name, .. } = &self.fleets[fleet];
        let ages =
            if values.has_ages() { values.ages.clone() } else { *self.ages.start()..=*self.ages.start() };
        let (catchabilities, mut powers) =
            (self.keys("keyLogFpar", fleet, ages.clone()), self.keys("keyQpow", fleet, ages.clone()));
        let mut own = map!["timing" => timing];
        if values.has_ages() {
            let log_numbers = self.log_numbers.clone();
            let log_q = self.sharing.at_age(&catchabilities, |own, key, age| {
                let age = age.max(*ages.start());
                own.value(
                    "log_q",
                    key,
                    Writer::typical(values, age)
                        .map_or(-5.0, |log| log - log_numbers[(age - own.first[1]) as usize]),
                )
            });
            own.add("log_q", log_q);
            let is_single = self.settings.words("maxAgePlusGroup").len() == 1;
            let plus_group = !is_single && self.flag("maxAgePlusGroup", fleet) == Some(1);
            let at_age = self.at_age(fleet, word, ages, plus_group);
            own.add("at_age", at_age);
        } else {
            let kind = self.flag("keyBiomassTreat", fleet);
            match kind {
                Some(0) => own.add("measures", "ssb"),
                Some(1) => own.add("measures", "landings"),
                Some(2) => {
                    own = map!["timing" => 0.5, "measures" => "fishable_biomass", "weight_at_age" => "catch_weight"]
                }
                Some(5 | 6) => own.add("selectivity", 1),
                Some(10) => own.add("measures", "f"),
                _ => {
                    return self.problems.error(
                        self.settings.place("keyBiomassTreat"),
                        format!(
                            "`keyBiomassTreat` {} of {} is not supported; 0, 1, 2, 5, 6 and 10 are",
                            kind.unwrap_or(-1),
                            quoted(name)
                        ),
                    );
                }
            }
            powers.iter_mut().for_each(|key| *key = key.filter(|_| matches!(kind, Some(0 | 2))));
            let size = match kind {
                Some(6) => self.log_numbers.iter().map(|&log| Real::exp(log)).sum(),
                Some(10) => 0.3,
                _ => self.rough_ssb,
            };
            own.add(
                "log_q",
                self.sharing.value(
                    "log_q",
                    catchabilities[0],
                    Writer::typical(values, -1).unwrap_or(0.0) - Real::ln(size),
                ),
            );
            let (file, sd) = (self.observations(fleet, word, -1..=-1), self.sd(fleet, word, ages).0);
            own.add(
                "index",
                map!["file" => file, "unit" => if kind == Some(6) { "1000 fish" } else { "t" }, "missing" => "estimated", "sd" => sd],
            );
        }
        if powers.iter().any(Option::is_some) {
            own.add("power", map!["log" => self.sharing.by_age("log_power", &powers, 0.0)]);
        }
        Some(own)
    }
}
