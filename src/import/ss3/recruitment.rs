//! The stock-recruit curve, and the periods of its deviations.

use super::model::Writer;
use crate::import::draft::{Yaml, list, map, runs, stretch};

impl Writer<'_> {
    pub(super) fn recruitment(&mut self) -> Yaml {
        let first = self.files.control.recruitment.start;
        let mut own = map!["log_r0" => self.value(first, "log_r0"), "beverton_holt" => map!["steepness" => self.value(first + 1, "steepness")], "added_ssb" => 0.1];
        (self.files.control.deviations.option > 0).then(|| own.add("deviations", self.deviations()));
        own
    }

    fn deviations(&mut self) -> Yaml {
        let (control, forecast, last) = (&self.files.control, &self.files.forecast, self.files.data.years[1]);
        let own = &control.deviations;
        let mut keys = map!["years" => list(own.main), "sigma" => self.value(control.recruitment.start + 2, "sigma_r"), "bounds" => list(own.bounds)];
        let periods = [
            ("early", own.early..=own.main[0] - 1),
            ("main", own.main[0]..=own.main[1]),
            ("late", own.main[1] + 1..=if forecast.option < 0 { own.main[1] } else { last }),
        ];
        let mut unadjusted = vec![false; (last - own.early + 1) as usize];
        for ((name, years), phase) in periods.into_iter().zip(own.phases).filter(|own| !own.0.1.is_empty()) {
            let estimated = if name == "late" && phase == 0 {
                Some(control.last_start())
            } else {
                control.estimated(phase)
            };
            let given = |year: i32| own.starts.iter().rfind(|start| start.0 == year).map(|start| start.1);
            let known = |year: i32| self.estimates.map(|all| all.deviations[(year - own.early) as usize]);
            let start = |year: i32| {
                known(year)
                    .filter(|_| estimated.is_none() || self.files.starter.starts_from_par)
                    .or(given(year))
                    .unwrap_or(0.0)
            };
            let (mut starts, sums_to_zero) = (
                Vec::from_iter(years.clone().map(start)),
                name == "main" && own.option == 1 && estimated.is_some(),
            );
            if sums_to_zero {
                let mean = crate::engine::mean(&starts);
                starts
                    .iter_mut()
                    .for_each(|start| *start = (*start - mean).max(own.bounds[0]).min(own.bounds[1]));
            }
            let has_starts = starts.iter().any(|&start| start != 0.0);
            if name != "main" && phase < 0 && !has_starts && years.clone().all(|year| given(year).is_none()) {
                continue;
            }
            years.clone().for_each(|year| {
                unadjusted[(year - own.early) as usize] = phase < 0 && given(year).is_none()
            });
            let path = if name == "main" {
                "recruitment.deviations".into()
            } else {
                format!("recruitment.deviations.{name}")
            };
            let values = Vec::from_iter(
                years.clone().filter_map(|year| Some((format!("{path}[{year}]"), known(year)?))),
            );
            self.starts.extend(values);
            let mut period = if name == "early" { map!["from" => years.start()] } else { map![] };
            let target = if name == "main" { &mut keys } else { &mut period };
            target.add("phase", estimated.unwrap_or(-1));
            has_starts.then(|| target.add("start", list(starts)));
            (name == "late" && own.late_weight != 1.0).then(|| target.add("weight", own.late_weight));
            if name == "main" { keys.add("sum_to_zero", sums_to_zero) } else { keys.add(name, period) }
        }
        let mut adjustment = if own.most < 0.0 {
            map!["max" => u8::from(own.most != -3.0)]
        } else {
            map!["ramp" => list(&own.ramp), "max" => own.most]
        };
        let except = Vec::from_iter(
            runs(own.early, &unadjusted).into_iter().filter(|run| *run.1).map(|run| stretch(run.0)),
        );
        (!except.is_empty()).then(|| adjustment.add("except", list(except)));
        (own.most == -1.0 && own.phases[2] >= 0 && forecast.years > 0)
            .then(|| adjustment.add("extra_years", forecast.years));
        keys.add("bias_adjustment", adjustment);
        (!control.with_log_sd).then(|| keys.add("with_log_sigma", false));
        (control.weight(10, None) != 1.0).then(|| keys.add("weight", control.weight(10, None)));
        keys
    }
}
