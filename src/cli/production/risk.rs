//! `risk`: the catch at each probability of overfishing, for one model or a grid of scenarios.

use super::Run;
use super::comparison::{Compared, RISKS, judge_runs};
use crate::cli::context::Context;
use crate::cli::failure::Outcome;
use crate::engine::posterior::Draws;
use crate::input::production::Scenarios;
use crate::production::Production;
use crate::production::curves::Curves;
use crate::production::posterior::Posterior;
use crate::production::risk::{Futures, Plan};
use crate::report::production::risk;
use crate::report::{Output, Row, Stamp, Table, row};
use serde_json::{Value as Json, json};

/// The advice, and what goes with it into the folder.
pub(super) struct Advice<'a> {
    pub plan: &'a Plan,
    /// Each scenario's name, weight and curves. The first gives the advice.
    pub curves: Vec<(&'a str, f64, Curves)>,
    pub output: Output,
    pub warnings: Vec<String>,
}

impl<'a> Advice<'a> {
    /// From one set of futures. `zones` is empty unless there are several.
    pub(super) fn new(plan: &'a Plan, futures: &Futures, zones: &[&str]) -> Self {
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
        Advice { plan, curves: vec![("base", 1.0, curves)], output, warnings }
    }

    pub(super) fn publish(
        mut self,
        context: &Context,
        stamp: &Stamp,
        [unit, zone]: [&str; 2],
        mut summary: Json,
    ) -> Outcome {
        let (plan, advised) = (self.plan, &self.curves[0].2);
        let (table, caption) =
            (risk::table(plan, advised), risk::caption(plan, unit, zone, self.curves.len() - 1));
        let [catches, curves] = risk::of_scenarios(
            plan,
            &self.curves.iter().map(|(name, weight, curves)| (*name, *weight, curves)).collect::<Vec<_>>(),
        );
        for (name, table) in [("risk", &table), ("risk_catches", &catches), ("risk_curves", &curves)] {
            self.output.table(name, table);
        }
        self.warnings.extend(risk::warnings(plan, advised));
        (summary["unit"], summary["caption"], summary["warnings"]) =
            (json!(unit), json!(caption), json!(self.warnings));
        context.folder.write("risk", stamp, summary, self.output)?;
        context.console.result(format!("{caption}\n\n{}", risk::for_reading(&table).to_text()));
        self.warnings.into_iter().for_each(|warning| context.console.warn(warning));
        Ok(())
    }
}

impl Run {
    pub(super) fn futures(&self, model: &Production, draws: &Draws, plan: &Plan) -> Futures {
        Futures::of(&Posterior::new(model, &draws.thinned(plan.most_draws)), plan, self.seed)
    }

    pub(super) fn risk(&self, draws: &Draws) -> Outcome {
        let (base, stock) = (&self.study.base, &self.study.base.model.stock);
        let missing = || {
            self.study
                .document
                .place()
                .problem("there is no `risk` section; it needs at least `risk: {until: YEAR}`")
        };
        let plan = base.plan.as_ref().ok_or_else(missing)?;
        let zones: Vec<&str> =
            stock.zones.iter().map(|zone| zone.name.as_str()).filter(|_| stock.zones.len() > 1).collect();
        let futures = self.futures(&base.model, draws, plan);
        let mut advice = Advice::new(plan, &futures, &zones);
        let runs = self
            .study
            .scenarios
            .as_ref()
            .map(|scenarios| self.average(scenarios, draws, &mut advice))
            .transpose()?;
        let (mixed, labels) = (
            judge_runs(&runs.unwrap_or_default(), &mut advice.warnings),
            [&*stock.units.catch, &stock.zones[plan.zone].name],
        );
        advice
            .publish(
                &self.context,
                &self.stamp("risk"),
                labels,
                json!({"draws": futures.len(), "converged": mixed.is_ok()}),
            )
            .and(mixed)
    }

    /// Fits every scenario, puts their average first among the curves, and adds the decision table.
    fn average<'a>(
        &'a self,
        scenarios: &'a Scenarios,
        base_draws: &Draws,
        advice: &mut Advice<'a>,
    ) -> Outcome<Vec<Compared>> {
        let (plan, catches) = (advice.plan, std::mem::take(&mut advice.curves).remove(0).2.catches);
        let (mut runs, mut deciding, mut consequences) =
            (Vec::new(), Vec::new(), risk::of_outcomes(&risk::CONSEQUENCES));
        for scenario in &scenarios.all {
            let (case, name) = (&scenario.case, scenario.name.as_str());
            let own = self.draws_unless_base(name, case)?;
            let draws = own.as_ref().unwrap_or(base_draws);
            let futures = self.futures(&case.model, draws, case.plan.as_ref().unwrap_or(plan));
            advice.warnings.extend(risk::interim_shortfalls(&futures, &format!(" of the scenario {name}")));
            let curves = futures.curves(plan, &catches);
            risk::push_consequences(&mut consequences, name, plan, &curves, &futures);
            runs.push(Compared::new(name, &case.model, draws, Some(futures.first_catches(plan, RISKS))));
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
