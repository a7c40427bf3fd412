//! `abc`: projections and catch advice from the trials, from posterior draws, or from the fit's normal approximation.

use crate::analysis::sources::{self, Case};
use crate::analysis::{Ensemble, Host, Refit, Trial, standing};
use crate::engine::{Fit, JointNormal, Purpose, random};
use crate::models::catch_at_age::Assessment;
use crate::models::catch_at_age::keys::advice::Uncertainty;
use crate::models::catch_at_age::projection::{LongRun, Outlook, Plan, advise, own_ofls, simulate};
use crate::models::catch_at_age::results::{advice, status};
use crate::results::{Failure, Outcome, Output};
use crate::words;
use rayon::prelude::*;
use serde_json::json;

/// The most draws from the normal approximation. Each solves its own benchmarks.
const NORMAL_DRAWS: usize = 5000;
const STATUS: [&str; 2] = ["f_status", "ssb_status"];

impl Assessment {
    pub(super) fn abc(&self, host: &dyn Host) -> Outcome<Output> {
        let stock = &self.stock;
        let missing =
            || host.place().problem("there is no `abc` section; it needs at least `abc: {until: YEAR}`");
        let plan = self.plan.as_ref().ok_or_else(missing)?;
        // Stale trials are refused before a new fit can replace the one that they came from.
        let (from_posterior, from_normal) =
            (self.uncertainty() == Uncertainty::Posterior, self.uncertainty() == Uncertainty::Normal);
        let ensemble = (!from_posterior && !from_normal).then(|| host.trials()).transpose()?;
        let (trials, fit) = (ensemble.as_ref().map_or(&[][..], |own| &own.trials), host.fit()?);
        let base = Outlook::at(stock, &fit.optimum.cells);
        // A draw has no outlook where a trial would be dropped.
        let mut drawn = Vec::new();
        if from_posterior {
            let draws = host.draws()?.thinned(plan.replicates);
            drawn.par_extend(
                (0..draws.len()).into_par_iter().map(|draw| Outlook::of_draw(stock, &draws.row(draw))),
            );
        }
        if from_normal {
            let none = || {
                host.place().problem(
                    "the fit has no covariance to draw from; see its warnings, or set `abc.uncertainty: mcb`",
                )
            };
            let streams = (0..plan.replicates.min(NORMAL_DRAWS) as u64)
                .map(|draw| random::stream(host.seed(), Purpose::JointNormal, draw));
            let draws = JointNormal::new(stock, &fit).ok_or_else(none)?.draws(streams);
            drawn.par_extend(draws.par_iter().map(|cells| Outlook::of_draw(stock, cells)));
        }
        let outlooks = |pick: fn(&Trial) -> &Refit| {
            trials
                .iter()
                .filter_map(|trial| pick(trial).outlook())
                .chain(drawn.iter().flatten().map(|(outlook, _)| outlook))
                .collect::<Vec<_>>()
        };
        let (kept, seed) =
            (outlooks(|trial| &trial.best), ensemble.as_ref().map_or(host.seed(), |own| own.seed));
        if kept.is_empty() {
            return Err(Failure::Other(
                "no trial was kept, so there is nothing to project; trials.csv gives the reasons".into(),
            ));
        }
        if !trials
            .iter()
            .flat_map(Trial::refits)
            .filter_map(Refit::outlook::<Outlook>)
            .all(|own| own.is_like(&base))
        {
            let cause = "the saved trials are not of this stock; remove them, and run `otolith mcb` again";
            return Err(host.place().problem(cause).into());
        }
        let result = advise(&base, &kept, plan, seed);
        let first_starts = ensemble.as_ref().is_some_and(|own| own.design.starts > 1).then(|| {
            let p_stars_only = Plan { scenarios: Vec::new(), rebuild: None, ..plan.clone() };
            advise(&base, &outlooks(|trial| trial.first.as_ref().unwrap_or(&trial.best)), &p_stars_only, seed)
        });

        let table = advice::abc(stock, plan, &result, first_starts.as_ref());
        let (labels, long_run) = (status::limit_labels(stock), LongRun::of(&base, plan));
        let mut caption = advice::caption(stock, plan, &labels[0]);
        caption.extend(status::biology(stock).map(|note| format!("\n{note}")));
        caption.extend(advice::limit_of_the_mix(plan, &long_run, &labels).map(|note| format!("\n{note}")));
        let (rebuilding, mut warnings) =
            (advice::rebuilding(stock, plan, &result), advice::shortfalls(plan, &result));
        warnings.extend(advice::recruitment_warnings(plan, &long_run, &labels[1]));
        let unusable = drawn.iter().filter(|outlook| outlook.is_none()).count();
        warnings.extend((unusable > 0).then(|| {
            format!(
                "The advice leaves out {unusable} of {}, in which a value is out of its range or there is no limit. Give the estimates `bounds` or priors.",
                words::count(drawn.len(), "draw")
            )
        }));
        warnings.extend((kept.len() < 100).then(|| {
            format!(
                "The advice rests on only {}, too few to set limits by.",
                words::count(kept.len(), "trial")
            )
        }));
        let catch_limits = result.catch_limits(plan);
        let mut output = Output { seed: Some(seed), catch_limits, ..Output::default() };
        advice::add_files(&mut output, &table, &advice::projections(stock, &result), &result);
        output.summary = json!({
        "trials": ensemble.as_ref().map(|own| own.trials.len()),
        "trial_numerics": ensemble.as_ref().map(|own| own.numerics),
        "uncertainty": if from_normal { "normal" } else if from_posterior { "sample" } else { "mcb" },
        "kept": kept.len(),
        "replicates": plan.replicates,
        "method": plan.method.name(),
        "unit": stock.units.landings.name,
        "f_limit": long_run.f_limit[1],
        "ssb_reference": long_run.ssb_reference,
        "caption": caption,
        "rebuilding": rebuilding,
        });
        output.say(format!("{caption}\n\n{}", advice::for_reading(&table).to_text()));
        let ofls = [own_ofls(&[&base], plan), own_ofls(&kept, plan)];
        self.add_sources(&mut output, &fit, ensemble.as_deref(), &drawn, ofls);
        simulate(&base, &kept, plan, seed)
            .inspect(|own| advice::add_simulation(&mut output, stock, plan, own));
        if !plan.scenarios.is_empty() {
            output.note("The scenarios' projections are in projections.csv, and in the report.");
        }
        if !rebuilding.is_empty() {
            output.say(rebuilding.join("\n"));
        }
        output.conclude(warnings)
    }

    /// Adds the status over the kept trials or the draws, and where its spread and the OFL's come from.
    fn add_sources(
        &self,
        output: &mut Output,
        fit: &Fit,
        ensemble: Option<&Ensemble>,
        drawn: &[Option<(Outlook, [f64; 2])>],
        [base_ofl, ofls]: [Vec<f64>; 2],
    ) {
        let of_trials = ensemble.into_iter().flat_map(|Ensemble { design, trials, .. }| {
            let columns = STATUS.map(|name| design.columns.iter().position(|own| own == name));
            let kept = trials.iter().filter(|trial| trial.best.outlook::<Outlook>().is_some());
            kept.map(move |own| {
                (own.number, &own.draws[..], columns.map(|k| k.map_or(f64::NAN, |k| own.best.quantities[k])))
            })
        });
        let of_draws = (1..).zip(drawn).filter_map(|(number, own)| Some((number, &[][..], own.as_ref()?.1)));
        let cases = of_trials.chain(of_draws).zip(ofls);
        let cases = Vec::from_iter(cases.map(|((number, draws, [f, ssb]), ofl)| Case {
            number,
            draws,
            quantities: [f, ssb, ofl],
        }));
        output.summary["status"] =
            standing::summary([1, 0].map(|k| cases.iter().map(|own| own.quantities[k]).collect()));
        let paths = ensemble
            .into_iter()
            .flat_map(|own| &own.design.draws)
            .map(|path| (&**path, self.base_value(fit, path)));
        let [f, ssb] = STATUS.map(|name| fit.quantity(name).map_or(f64::NAN, |own| own.value));
        sources::add_tables(output, &Vec::from_iter(paths), [f, ssb, base_ofl[0]], &cases);
    }

    /// What the base fit has at a drawn path: the model file's number, an estimate, or a default weight. NaN for all else.
    fn base_value(&self, fit: &Fit, path: &str) -> f64 {
        let path = self.document.within_section(path);
        let written = self.document.settings().remove(&format!("{}.{path}", self.document.kind()));
        let estimate =
            || Some(fit.optimum.cells[self.stock.parameters.cell_names().position(|name| name == path)?]);
        let weight = || self.stock.clone().weight_mut(path.strip_suffix(".weight")?).copied();
        written.and_then(|text| text.parse().ok()).or_else(estimate).or_else(weight).unwrap_or(f64::NAN)
    }
}
