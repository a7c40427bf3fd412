//! `risk`: the catch at each probability of overfishing, for one model or a grid of scenarios.

use super::comparison::{Compared, RISKS, futures, judge_runs};
use crate::analysis::Host;
use crate::engine::Draws;
use crate::models::production::assessment::{Assessment, Scenarios};
use crate::models::production::curves::Curves;
use crate::models::production::results::kobe::Kobe;
use crate::models::production::results::risk;
use crate::models::production::risk::{Autocorrelation, Futures, Plan};
use crate::results::{CatchLimit, Outcome, Output, Row, Table, row};
use serde_json::{Value as Json, json};

/// The advice, and what goes with it into the folder.
pub(crate) struct Advice<'a> {
    pub plan: &'a Plan,
    /// Each scenario's name, weight and curves. The first gives the advice.
    pub curves: Vec<(&'a str, f64, Curves)>,
    kobe: Kobe,
    pub output: Output,
    pub warnings: Vec<String>,
}

impl<'a> Advice<'a> {
    /// From one set of futures. `zones` is empty unless there are several.
    pub(crate) fn new(plan: &'a Plan, futures: &Futures, zones: &[&str]) -> Self {
        let (curves, mut output) = (futures.curves(plan, &futures.catches(plan)), Output::default());
        let mut consequences = risk::of_outcomes(&risk::CONSEQUENCES);
        risk::push_consequences(&mut consequences, "base", plan, &curves, futures);
        let (policies, mut warnings) =
            (risk::policies(plan, futures, zones), risk::interim_shortfalls(futures, ""));
        warnings.extend(risk::advice_shortfall(&consequences, "risk_outcomes"));
        warnings.extend(plan.policies.iter().filter_map(|(name, _)| {
            let asked = |_: Row| format!("The catch of the policy {name}");
            risk::worst_shortfall(policies.with("policy", name), "risk_policies", asked)
        }));
        output.table("risk_outcomes", &consequences);
        output.table("risk_policies", &policies);
        let mut kobe = Kobe::new(plan, futures);
        kobe.add(plan, futures, 1.0);
        Advice { plan, curves: vec![("base", 1.0, curves)], kobe, output, warnings }
    }

    pub(crate) fn conclude(mut self, [unit, zone]: [&str; 2], mut summary: Json) -> Outcome<Output> {
        let (plan, advised) = (self.plan, &self.curves[0].2);
        let (table, caption) =
            (risk::table(plan, advised), risk::caption(plan, unit, zone, self.curves.len() - 1));
        let [catches, curves] = risk::of_scenarios(
            plan,
            &self.curves.iter().map(|(name, weight, curves)| (*name, *weight, curves)).collect::<Vec<_>>(),
        );
        for (name, table) in [
            ("risk", &table),
            ("risk_catches", &catches),
            ("risk_curves", &curves),
            ("risk_kobe", &self.kobe.table(plan)),
        ] {
            self.output.table(name, table);
        }
        self.warnings.extend(risk::warnings(plan, advised));
        (summary["unit"], summary["caption"]) = (json!(unit), json!(caption));
        self.output.say(format!("{caption}\n\n{}", risk::for_reading(&table)));
        let limit =
            |(year, probability, catch)| CatchLimit { probability, year, catch, mc_se: None, ofl: None };
        Output { summary, catch_limits: risk::targets(plan, advised, 0).map(limit).collect(), ..self.output }
            .conclude(self.warnings)
    }
}

impl Assessment {
    pub(super) fn risk(&self, host: &dyn Host) -> Outcome<Output> {
        let (base, stock) = (&self.base, &self.base.model.stock);
        let missing =
            || host.place().problem("there is no `risk` section; it needs at least `risk: {until: YEAR}`");
        let plan = base.plan.as_ref().ok_or_else(missing)?;
        let zones: Vec<&str> =
            stock.zones.iter().map(|zone| zone.name.as_str()).filter(|_| stock.zones.len() > 1).collect();
        let draws = &*host.draws()?;
        let futures = futures(&base.model, draws, plan, host.seed());
        let mut advice = Advice::new(plan, &futures, &zones);
        let runs = self
            .scenarios
            .as_ref()
            .map(|scenarios| self.average(host, scenarios, draws, &mut advice))
            .transpose()?;
        advice.output.failure = judge_runs(&runs.unwrap_or_default(), &mut advice.warnings);
        let mut summary = json!({"draws": futures.len(), "converged": advice.output.failure.is_none()});
        if let Autocorrelation::Estimated = plan.autocorrelation {
            let rho = futures.autocorrelations[plan.zone];
            summary["autocorrelation"] = json!(rho);
            advice.output.say(format!(
                "The process errors are projected with the fitted ones' autocorrelation, {rho:.2}."
            ));
        }
        advice.conclude([&stock.units.catch, &stock.zones[plan.zone].name], summary)
    }

    /// Fits every scenario, puts their average first among the curves, and adds the decision table.
    fn average<'a>(
        &'a self,
        host: &dyn Host,
        scenarios: &'a Scenarios,
        base_draws: &Draws,
        advice: &mut Advice<'a>,
    ) -> Outcome<Vec<Compared>> {
        let (plan, catches) = (advice.plan, std::mem::take(&mut advice.curves).remove(0).2.catches);
        let (mut runs, mut deciding, mut consequences) =
            (Vec::new(), Vec::new(), risk::of_outcomes(&risk::CONSEQUENCES));
        advice.kobe.clear();
        for scenario in &scenarios.all {
            let (case, name) = (&scenario.case, scenario.name.as_str());
            let own = self
                .draws_unless_base(host, Some(&format!("{name}, iterations")), case)
                .map_err(|cause| host.place().problem(cause))?;
            let draws = own.as_ref().unwrap_or(base_draws);
            let futures = futures(&case.model, draws, case.plan.as_ref().unwrap_or(plan), host.seed());
            advice.warnings.extend(risk::interim_shortfalls(&futures, &format!(" of the scenario {name}")));
            let curves = futures.curves(plan, &catches);
            advice.kobe.add(plan, &futures, scenario.weight);
            risk::push_consequences(&mut consequences, name, plan, &curves, &futures);
            runs.push(Compared {
                name: name.into(),
                ..Compared::new(&case.model, draws, Some(futures.first_catches(plan, RISKS)))
            });
            if scenario.is_in_decisions && !scenarios.decision_risks.is_empty() {
                deciding.push((name, curves.clone(), futures));
            }
            advice.curves.push((name, scenario.weight, curves));
        }
        let average = Curves::mixture(advice.curves.iter().map(|(_, weight, curves)| (curves, *weight)));
        advice.curves.splice(..0, average.map(|curves| ("average", 1.0, curves)));
        let mut decisions: Table = risk::of_outcomes(&["probability", "assumed", "catch", "true"]);
        for (&target, (assumed, curves, _)) in
            scenarios.decision_risks.iter().flat_map(|target| deciding.iter().map(move |each| (target, each)))
        {
            let catch = curves.catch_at(0, 0, target);
            for (truth, _, futures) in deciding.iter().filter(|_| catch.is_finite()) {
                risk::push_outcomes(
                    &mut decisions,
                    row![target, *assumed, catch, *truth],
                    plan,
                    &futures.outcomes(plan, &[catch])[0],
                );
            }
        }
        Compared::add_files(&runs, "scenarios", &mut advice.output);
        for (name, table) in [("scenarios_outcomes", &consequences), ("decisions", &decisions)] {
            advice.output.table(name, table);
            advice.warnings.extend(risk::advice_shortfall(table, name));
        }
        Ok(runs)
    }
}
