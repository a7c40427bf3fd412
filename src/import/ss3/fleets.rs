//! Stock Synthesis's fleets, as fleets and indices with their catches, discards and catchability.

use super::model::Writer;
use super::words::refuse;
use crate::ad::Real;
use crate::import::draft::{Yaml, list, map, rounded, runs, stretch};
use crate::results::row;
use crate::words;

impl Writer<'_> {
    pub(super) fn add_fleets(&mut self, stock: &mut Yaml) {
        let (data, control, mut fleets, mut indices) =
            (&self.files.data, &self.files.control, map![], map![]);
        if data.fleets.iter().zip(&control.fleets).any(|(fleet, own)| fleet.fishes() && own.f.is_none()) {
            let (method, key, value) = if control.f_method == 1 {
                ("pope", "weight", control.weight(13, None))
            } else {
                ("hybrid", "passes", control.passes.into())
            };
            stock.explain(
                "solved_f",
                map!["method" => method, "max_f" => control.max_f, key => value],
                "F is solved from the catch, for each fleet that has no key `f`.",
            );
        }
        for (k, fleet) in data.fleets.iter().enumerate() {
            let (name, mut index) = (self.fleets[k][0].clone(), map![]);
            let needs_gear = self.add_index(k, &mut index);
            if fleet.fishes() {
                fleets.add(&name, self.fleet(k));
                needs_gear.then(|| index.add("of_fleet", &name));
            } else if self.add_samples(k, false, &mut index) || needs_gear {
                self.add_selectivity(k, &mut index);
                if control.fleets[k].curves[0].retention != 0
                    || data.discards.iter().any(|own| own.fleet == k && own.is_fitted)
                {
                    refuse(
                        self.problems,
                        &control.fleets[k].curves[0].place,
                        "retention or discards in a survey, or in a fleet without catch",
                    );
                }
            }
            (index != map![]).then(|| indices.add(&name, index));
        }
        stock.add("fleets", fleets);
        stock.explain("indices", indices, "Surveys, and the fleets' own indices.");
        let [lengths, ages] = &data.compositions;
        let others = [&data.indices, &data.mean_sizes, &lengths.rows, &ages.rows, &data.sizes_at_age];
        let unfitted = Vec::from_iter(others.into_iter().flatten().filter(|own| !own.is_fitted));
        if let Some(first) = unfitted.first() {
            self.problems.warn(&first.row.place, format!("the tables leave out {} that Stock Synthesis predicts but does not fit; this is the first", words::count(unfitted.len(), "row")));
        }
    }

    /// Adds a term's weight, and whether it has ln SD.
    pub(super) fn add_weight(&self, term: i32, fleet: usize, keys: &mut Yaml) {
        let control = &self.files.control;
        keys.add("with_log_sd", control.with_log_sd);
        (control.weight(term, Some(fleet)) != 1.0)
            .then(|| keys.add("multiplier", control.weight(term, Some(fleet))));
    }

    fn fleet(&mut self, k: usize) -> Yaml {
        let (data, control, mut keys) = (&self.files.data, &self.files.control, map![]);
        let (fleet, [_, word]) = (&data.fleets[k], self.fleets[k].clone());
        let (unit, discards) = (if fleet.is_in_weight { "t" } else { "1000 fish" }, self.discards(k));
        self.add_selectivity(k, &mut keys);
        self.add_retention(k, fleet.kind == 2 || discards.is_some(), &mut keys);
        if fleet.kind == 1 {
            let rows = fleet.catches.iter().map(|&[catch, se]| {
                vec![
                    catch,
                    if catch == 0.0 {
                        f64::NAN
                    } else if control.f_method == 1 && se <= 0.0 {
                        0.01
                    } else {
                        se
                    },
                ]
            });
            let file = self.draft.table(
                &format!("{word}_landings"),
                ["landings", "se"],
                data.years[0],
                &Vec::from_iter(rows),
            );
            let (mut landings, weight) = (
                map!["file" => file, "column" => "landings", "unit" => unit, "se" => "se", "relative_epsilon" => 0.1],
                if control.f_method == 1 { 0.0 } else { control.weight(8, Some(k)) },
            );
            (weight != 1.0).then(|| landings.add("multiplier", weight));
            keys.add("landings", landings);
        }
        discards.into_iter().for_each(|own| keys.add("discards", own));
        control.fleets[k].f.inspect(|own| keys.add("f", self.estimated_f(k, own.0)));
        if let Some(line) = control.fleets[k].initial_f {
            let mut initial = map!["f" => self.value(line, &format!("{word}_initial_f"))];
            for (key, value) in [
                ("catch", fleet.initial[0]),
                ("se", fleet.initial[1]),
                ("multiplier", control.weight(9, Some(k))),
            ]
            .into_iter()
            .filter(|_| fleet.kind == 1)
            {
                initial.add(key, value);
            }
            keys.add("initial", initial);
        }
        if let Some(own) = fleet.bycatch.as_ref().filter(|_| fleet.kind == 2).map(|row| &row.cells) {
            keys.add("in_yield", own[1] == 1.0);
            (own[2] == 2.0).then(|| keys.add("benchmark_f", own[3]));
            (own[2] == 3.0).then(|| {
                keys.add("benchmark_f", map!["mean_of" => list([data.year(own[3]), data.year(own[4])])])
            });
        }
        self.add_samples(k, true, &mut keys);
        keys
    }

    /// Every F starts from its catch, so none need wait for a later phase.
    fn estimated_f(&mut self, k: usize, start: f64) -> Yaml {
        let (data, fleet) = (&self.files.data, &self.files.data.fleets[k]);
        let fished = Vec::from_iter(fleet.catches.iter().map(|own| own[0] > 0.0));
        let mut keys = map!["log_mean" => map!["start" => rounded(Real::ln(start.max(1e-3)))], "deviations" => map!["phase" => 1]];
        let years =
            Vec::from_iter(runs(data.years[0], &fished).into_iter().filter(|run| *run.1).map(|run| run.0));
        (fleet.kind == 2).then(|| keys.add("years", list(years.iter().cloned().map(stretch))));
        if let Some(estimates) = self.estimates {
            let logs = Vec::from_iter(estimates.f[k].iter().map(|f| Real::ln(f.max(1e-30))));
            let (mean, name) = (crate::engine::mean(&logs), &self.fleets[k][0]);
            let name = serde_json::from_str::<String>(name).unwrap_or(name.clone());
            self.starts.push((format!("fleets.{name}.f.log_mean"), mean));
            self.starts.extend(
                years
                    .into_iter()
                    .flatten()
                    .zip(logs)
                    .map(|(year, log)| (format!("fleets.{name}.f.deviations[{year}]"), log - mean)),
            );
        }
        keys
    }

    fn discards(&mut self, k: usize) -> Option<Yaml> {
        let (data, fleet) = (&self.files.data, &self.files.data.fleets[k]);
        let all = Vec::from_iter(data.discards.iter().filter(|own| own.fleet == k));
        let fitted = Vec::from_iter(all.iter().copied().filter(|own| own.is_fitted));
        let Some(settings) = &fleet.discards else {
            return self
                .problems
                .error(&fitted.first()?.row.place, "this fleet is not among those with discards");
        };
        fitted.first()?;
        let (error, mut pools) = (settings.cells[2], map![]);
        let marks = Vec::from_iter((0..all.len()).filter(|&row| all[row].month < 0.0));
        for ends in marks.chunks(2) {
            let period = &all[ends[0]..=ends[ends.len() - 1]];
            match Vec::from_iter(period.iter().filter(|own| own.is_fitted))[..] {
                [only] if ends.len() == 2 => {
                    let weight = |year| {
                        period
                            .iter()
                            .filter(|own| own.year == year)
                            .map(|own| if own.is_fitted { 1.0 } else { own.row.cells[1] })
                            .fold(0.0, |total, own| total + own)
                    };
                    let weights =
                        Vec::from_iter((period[0].year..=period[period.len() - 1].year).map(weight));
                    pools.add(
                        only.year,
                        Yaml::Map(
                            runs(period[0].year, &weights)
                                .into_iter()
                                .map(|(years, own)| (stretch(years), own.into(), ""))
                                .collect(),
                        ),
                    );
                }
                _ => refuse(
                    self.problems,
                    &period[0].row.place,
                    "a super-period without an end, or without exactly one fitted row",
                ),
            }
        }
        let sd = |[value, spread]: [f64; 2]| {
            (if error >= 0.0 { spread * value } else { spread } + self.files.control.adjustment(2, k))
                .max(0.001)
        };
        let rows = fitted
            .iter()
            .map(|own| (*own, row![own.row.cells[0], sd([own.row.cells[0], own.row.cells[1]])]))
            .collect();
        let mut keys = self.table(k, "discards", ["discards", "se"], rows, None);
        let unit = match (settings.cells[1] as i32, fleet.is_in_weight) {
            (1, true) => "t",
            (2, true) => "share of weight",
            (2, false) => "share of fish",
            _ => "1000 fish",
        };
        [("column", "discards"), ("unit", unit), ("se", "se")]
            .into_iter()
            .for_each(|(key, value)| keys.add(key, value));
        (error != -2.0).then(|| keys.add("errors", "normal"));
        (error >= 1.0).then(|| keys.add("df", error));
        (pools != map![]).then(|| keys.add("pool", pools));
        self.add_weight(2, k, &mut keys);
        Some(keys)
    }

    /// Adds a fleet's index, if it has one, and says whether that needs its gear.
    fn add_index(&mut self, k: usize, keys: &mut Yaml) -> bool {
        let (data, control, [_, word]) = (&self.files.data, &self.files.control, self.fleets[k].clone());
        let rows = Vec::from_iter(data.indices.iter().filter(|own| own.fleet == k && own.is_fitted));
        let Some((first, settings)) = rows.first().zip(data.fleets[k].index.as_ref()) else { return false };
        let Some((row, line)) = &control.fleets[k].catchability else {
            return self
                .problems
                .error::<()>(
                    &first.row.place,
                    "this index's fleet is not in the control file's list of catchability",
                )
                .is_some();
        };
        let (unit, error, is_floating) = (settings.cells[1] as i32, settings.cells[2], row.cells[5] > 0.0);
        if (is_floating && error < 0.0) || (unit == 2 && !data.fleets[k].fishes()) {
            refuse(
                self.problems,
                &row.place,
                "a floating q with normal errors, or an index of F in a fleet without catch",
            );
        }
        let rows = rows
            .iter()
            .map(|own| (*own, row![own.row.cells[0], own.row.cells[1] + control.adjustment(1, k)]))
            .collect();
        let mut series = self.table(k, "index", ["index", "se"], rows, (unit < 2).then_some(keys));
        series.add("column", "index");
        match unit {
            0 | 1 => series.add("unit", ["1000 fish", "t"][unit as usize]),
            _ => keys.add(
                "measures",
                [(2, "f"), (30, "ssb"), (31, "recruitment_deviation")]
                    .into_iter()
                    .find(|own| own.0 == unit)
                    .map_or("recruits", |own| own.1),
            ),
        }
        series.add("se", "se");
        (row.cells[3] > 0.0).then(|| series.add("sd", self.value(line + 1, &format!("{word}_extra_sd"))));
        (error < 0.0).then(|| series.add("errors", "normal"));
        (error > 1.0).then(|| series.add("df", error));
        self.add_weight(1, k, &mut series);
        keys.add("index", series);
        if is_floating {
            let mut floating = if row.cells[4] > 0.0 { map!["unbiased" => true] } else { map![] };
            self.files.starter.has_fixed_priors.then(|| self.add_prior(*line, &mut floating));
            self.names[*line] = Some(String::new());
            keys.add("floating_q", floating);
        } else if error < 0.0 {
            keys.add("log_q", format!("log({})", self.value(*line, &format!("{word}_q"))));
        } else {
            keys.add("log_q", self.value(*line, &format!("{word}_log_q")));
            keys.add("added", 1e-6);
        }
        unit <= 2
    }
}
