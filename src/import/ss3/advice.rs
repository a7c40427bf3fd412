//! The forecast file, as benchmarks and advice.

use super::model::Writer;
use crate::import::draft::{Yaml, blocks, list, map, runs};
use crate::input::limits;

impl Writer<'_> {
    /// The shares of the fleets that pass a test, scaled to sum to 1.
    fn shares(&self, shares: &[f64], is_counted: impl Fn(Option<&[f64]>) -> bool) -> Yaml {
        let fleets = &self.files.data.fleets;
        let counted = Vec::from_iter((0..fleets.len()).filter(|&k| {
            fleets[k].fishes()
                && shares[k] > 0.0
                && is_counted(fleets[k].bycatch.as_ref().map(|own| &own.cells[..]))
        }));
        let total: f64 = counted.iter().map(|&k| shares[k]).sum();
        Yaml::Map(
            counted
                .into_iter()
                .map(|k| (self.fleets[k][0].clone(), (shares[k] / total).into(), ""))
                .collect(),
        )
    }

    pub(super) fn benchmarks(&self) -> Yaml {
        let (forecast, starter, last_age) =
            (&self.files.forecast, &self.files.starter, self.files.data.last_age);
        let [spr, depletion] = forecast.targets;
        let limit = match forecast.limit {
            1 => map!["spr" => spr],
            2 => "msy".into(),
            _ => map!["depletion" => depletion],
        };
        let mut keys = map!["limit" => limit, "spr" => list([spr]), "depletion" => list([depletion]), "catch" => "dead", "proxy_recruits" => "curve", "current_years" => 1, "selectivity_years" => list(forecast.selectivity_years)];
        match &forecast.f_shares {
            Some(shares) => {
                keys.add("f_shares", self.shares(shares, |bycatch| bycatch.is_none_or(|own| own[2] == 1.0)))
            }
            None => keys.add("f_years", list(forecast.f_years)),
        }
        let (kind, ages) = starter.f_report;
        let mut reported =
            map!["measure" => ["weight", "weight", "numbers", "sum", "weighted", "mean"][kind as usize]];
        (kind != 3).then(|| {
            reported.add(
                "ages",
                list(if kind < 3 {
                    [starter.summary_age.clamp(0, last_age), last_age]
                } else {
                    ages.map(|age| age.clamp(0, last_age - 2))
                }),
            )
        });
        keys.add("reported_f", reported);
        keys
    }

    /// The years up to the last fixed catch are interim ones.
    pub(super) fn advice(&mut self) -> Option<Yaml> {
        let (data, forecast) = (&self.files.data, Some(&self.files.forecast).filter(|own| own.option > 0)?);
        let (first, most) = (data.years[1] + 1, limits::PROJECTED_YEARS as i32 - 1);
        let mut catches = vec![map![]; forecast.years.min(most) as usize];
        for (k, row) in forecast.catches.iter().enumerate() {
            let basis = [(2.0, "dead"), (3.0, "retained"), (99.0, "f")]
                .into_iter()
                .find(|own| own.0 == row.cells[4])
                .map(|own| own.1);
            let is_repeated = forecast.catches[..k].iter().any(|own| own.cells[..3] == row.cells[..3]);
            let fleet = row.fleet(2, data.fleets.len()).ok().filter(|&own| {
                data.fleets[own].fishes() && (data.fleets[own].kind == 1 || basis == Some("f"))
            });
            let year = usize::try_from(i64::from(row.cells[0] as i32) - i64::from(first))
                .ok()
                .and_then(|year| catches.get_mut(year));
            match year.zip(fleet).zip(basis).filter(|_| !is_repeated && row.cells[3] >= 0.0) {
                Some(((year, fleet), basis)) => year.add(&self.fleets[fleet][0], map![basis => row.cells[3]]),
                None => self.problems.warn(&row.place, "the advice does not carry over this fixed catch: it is repeated, of no forecast year or fishery, or of an unknown basis"),
            }
        }
        catches.truncate(catches.iter().rposition(|own| *own != map![]).map_or(0, |last| last + 1));
        let from = first + catches.len() as i32;
        let until = (data.years[1] + forecast.years.min(most)).max(from);
        let mut keys = map!["uncertainty" => "normal", "replicates" => 5000, "from" => from, "until" => until, "p_star" => list([0.5])];
        (self.files.control.f_method == 1).then(|| keys.add("max_f", self.files.control.max_f));
        if !catches.is_empty() {
            let harvests = runs(first, &catches)
                .into_iter()
                .map(|(years, own)| (years, map!["catches" => own.clone(), "f" => "f_limit"]));
            keys.add("interim", blocks(harvests.collect()));
        }
        forecast.shares.as_ref().inspect(|own| keys.add("shares", map!["f" => self.shares(own, |bycatch| bycatch.is_none_or(|own| own[1] == 1.0 && own[2] == 1.0))]));
        if let Some(rule) = &forecast.rule {
            let buffers = Vec::from_iter((from..=until).map(|year| {
                rule.buffers.iter().rfind(|own| own[0] <= year.into()).map_or(1.0, |own| own[1])
            }));
            let word = |is_catch: bool| if is_catch { "catch" } else { "f" };
            keys.add("control_rule", map![
                "threshold" => rule.threshold,
                "cutoff" => rule.cutoff,
                "of" => if rule.is_of_msy { "msy" } else { "unfished" },
                "linear_in" => word(rule.method % 2 == 1),
                "applies_to" => word(rule.method > 2),
                "buffer" => blocks(runs(from, &buffers).into_iter().map(|(years, buffer)| (years, buffer.into())).collect()),
            ]);
        }
        Some(keys)
    }
}
