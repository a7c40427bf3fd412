//! Runs every scenario of a plan, and gives each resulting figure its Monte Carlo error.

use super::ensemble::{Ensemble, Member, Year};
use super::rebuilding::{Highest, rebuilt};
use super::{Harvest, Method, NamedF, Outlook, Plan, p_star};
use crate::engine::statistics::standard_deviation;
use crate::engine::{Sorted, share};
use crate::models::catch_at_age::THOUSAND_FISH;
use crate::models::catch_at_age::fishery::Outcome;
use rayon::prelude::*;
use std::collections::HashMap;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Statistic {
    /// From the base fit, without chance.
    Deterministic,
    Quantile(f64),
    /// One number for the whole ensemble.
    Value,
}

#[derive(Clone, Debug)]
pub(crate) struct Figure {
    pub scenario: String,
    pub year: Option<i32>,
    pub quantity: &'static str,
    /// The fleet, for a fleet's landings.
    pub fleet: Option<usize>,
    pub statistic: Statistic,
    /// NaN where a target cannot be reached.
    pub value: f64,
    pub error: Option<f64>,
}

pub(crate) struct Advice {
    pub figures: Vec<Figure>,
    /// The ABC in the first year of advice from the first so many fits: (fits, P*, ABC, its error).
    pub settling: Vec<(usize, f64, f64, Option<f64>)>,
    /// On each P*'s path, what each year's ABC would be at other probabilities: (P*, year, probability, ABC).
    pub curves: Vec<(f64, i32, f64, f64)>,
}

impl Advice {
    pub(crate) fn p_star_scenario(p_star: f64) -> String {
        format!("p_star_{p_star}")
    }

    pub(crate) fn find(
        &self,
        scenario: &str,
        year: Option<i32>,
        quantity: &str,
        statistic: Statistic,
    ) -> Option<&Figure> {
        let is_it = |figure: &&Figure| {
            (figure.year, figure.quantity, figure.statistic) == (year, quantity, statistic)
        };
        self.figures.iter().filter(is_it).find(|figure| figure.scenario == scenario)
    }
}

/// The fits are cut into this many sections, each projected on its own. A figure's error is its
/// standard deviation over the sections, over the root of their count.
const SECTIONS: usize = 20;

/// Projects the base fit without chance and, if there are any, the ensemble's fits with it.
pub(crate) fn advise(base: &Outlook, ensemble: &[&Outlook], plan: &Plan, seed: u64) -> Advice {
    let (base, ensemble) =
        (base.for_plan(plan), ensemble.par_iter().map(|fit| fit.for_plan(plan)).collect::<Vec<_>>());
    let ensemble: Vec<&Outlook> = ensemble.iter().map(|fit| &**fit).collect();
    let members = if ensemble.is_empty() { Vec::new() } else { Member::drawn(&ensemble, plan, seed) };
    let expected = [Member::expected(&base, plan)];
    let mut whole = Run::new(plan, &members, false);
    whole.lambdas = curve_probabilities()
        .filter(|_| !members.is_empty())
        .map(|p| (p, p_star::lambda(&members, p)))
        .collect();
    let mut deterministic = Run::new(plan, &expected, true);
    let harvests = if members.is_empty() { plan.scenarios.clone() } else { whole.everything() };
    for (name, harvests) in &harvests {
        deterministic.scenario(name, harvests);
    }
    let sections = SECTIONS.min(members.len() / 5).min(plan.replicates / 50);
    if sections > 1 {
        let section = |k: usize| {
            let mut run = Run::new(
                plan,
                &members[k * members.len() / sections..(k + 1) * members.len() / sections],
                false,
            );
            run.everything();
            run.figures
        };
        let parts: Vec<Vec<Figure>> = (0..sections).into_par_iter().map(section).collect();
        let mut values: HashMap<_, Vec<f64>> = HashMap::new();
        for figure in parts.iter().flatten() {
            values.entry(figure.key()).or_default().push(figure.value);
        }
        for figure in &mut whole.figures {
            let spread = values
                .get(&figure.key())
                .map(|values| standard_deviation(values) / (values.len() as f64).sqrt());
            figure.error = spread.filter(|error| error.is_finite());
        }
    }
    let mut advice = Advice {
        settling: Vec::new(),
        curves: whole.curves,
        figures: [deterministic.figures, whole.figures].concat(),
    };
    let counts = (0..6).rev().map(|halvings| members.len() >> halvings).filter(|&count| count >= 10);
    for count in counts {
        for (p_star, abc) in first_abcs(plan, &members[..count]) {
            let of_all = advice.find(
                &Advice::p_star_scenario(p_star),
                Some(plan.advice_years().first),
                "abc",
                Statistic::Value,
            );
            let error = of_all
                .and_then(|abc| abc.error)
                .map(|error| error * (members.len() as f64 / count as f64).sqrt());
            advice.settling.push((count, p_star, abc, error));
        }
    }
    advice
}

/// The ABC of the first year of advice, for each P*.
fn first_abcs(plan: &Plan, members: &[Member]) -> Vec<(f64, f64)> {
    let mut start = Ensemble::new(plan, members);
    plan.interim.iter().for_each(|&harvest| drop(start.advance(harvest)));
    let ofl = ofls(&mut start);
    let abc = |&p_star: &f64| (p_star, limits(&mut start, &ofl, p_star, p_star::lambda(members, p_star)).1);
    plan.p_stars.iter().map(abc).collect()
}

/// Each fit's OFL in the first year of advice, without chance.
pub(crate) fn own_ofls(fits: &[&Outlook], plan: &Plan) -> Vec<f64> {
    let fits: Vec<_> = fits.par_iter().map(|fit| fit.for_plan(plan)).collect();
    let members = Vec::from_iter(fits.iter().map(|fit| Member::expected(fit, plan)));
    let mut ensemble = Ensemble::new(plan, &members);
    plan.interim.iter().for_each(|&harvest| drop(ensemble.advance(harvest)));
    ensemble.landings_under(AT_LIMIT)
}

const AT_LIMIT: Harvest = Harvest::F(1.0, Some(NamedF::Limit));
/// The replicates that give the shape of a curve of ABC against probability.
const CURVE_REPLICATES: usize = 1000;

fn curve_probabilities() -> impl Iterator<Item = f64> {
    [0.01, 0.025].into_iter().chain((1..20).map(|k| f64::from(k) / 20.0)).chain([0.975, 0.99])
}

/// The coming year's ABC at each probability, given with its lambda. The curve passes through the `own` P*, lambda and ABC.
fn curve(ensemble: &Ensemble, ofl: &Sorted, lambdas: &[(f64, f64)], own: [f64; 3]) -> Vec<(f64, f64)> {
    let mut few = ensemble.first(CURVE_REPLICATES);
    let of_few = (ensemble.plan.method == Method::FRatio).then(|| ofls(&mut few));
    let mut abc =
        |(probability, lambda)| limits(&mut few, of_few.as_ref().unwrap_or(ofl), probability, lambda).1;
    let scale = Some(own[2] / abc((own[0], own[1]))).filter(|scale| scale.is_finite()).unwrap_or(1.0);
    let mut points = Vec::from_iter(
        lambdas.iter().filter(|pair| pair.0 != own[0]).map(|&pair| (pair.0, scale * abc(pair))),
    );
    points.insert(points.partition_point(|point| point.0 < own[0]), (own[0], own[2]));
    points
}

/// The coming year's OFL in every future.
fn ofls(ensemble: &mut Ensemble) -> Sorted {
    Sorted::new(ensemble.landings_under(AT_LIMIT))
}

/// The coming year's harvest and ABC.
fn limits(ensemble: &mut Ensemble, ofl: &Sorted, p_star: f64, lambda: f64) -> (Harvest, f64) {
    let (plan, year) = (ensemble.plan, ensemble.plan.years.position(ensemble.year()));
    let mut harvest = plan.method.harvest(p_star, lambda, ofl, plan.sigma_growth[year]);
    if let Some(rule) = &plan.control_rule {
        // Managers see one stock, so the rule goes by the median of the replicates.
        let factor =
            rule.factor(year, Sorted::new(ensemble.depletion_under(harvest, rule.is_of_msy)).median());
        harvest = match harvest {
            Harvest::F(multiple, named) if !rule.scales_catch => Harvest::F(multiple * factor, named),
            Harvest::Landings(abc) => Harvest::Landings(abc * factor),
            _ => Harvest::Landings(Sorted::new(ensemble.landings_under(harvest)).median() * factor),
        };
    }
    let abc = match harvest {
        Harvest::Landings(abc) => abc,
        Harvest::F(1.0, _) => ofl.median(),
        _ => Sorted::new(ensemble.landings_under(harvest)).median(),
    };
    (harvest, abc)
}

impl Figure {
    fn key(&self) -> (String, Option<i32>, &'static str, Option<usize>, u64) {
        let quantile =
            if let Statistic::Quantile(probability) = self.statistic { probability.to_bits() } else { 0 };
        (self.scenario.clone(), self.year, self.quantity, self.fleet, quantile)
    }
}

/// The scenarios of one set of fits.
struct Run<'a> {
    /// The ensemble after the interim years.
    start: Ensemble<'a>,
    /// The interim years' figures, which every scenario repeats.
    interim: Vec<Figure>,
    figures: Vec<Figure>,
    deterministic: bool,
    /// The probabilities of the `curves`, each with its lambda. Without any, no curve is made.
    lambdas: Vec<(f64, f64)>,
    curves: Vec<(f64, i32, f64, f64)>,
}

impl<'a> Run<'a> {
    fn new(plan: &'a Plan, members: &'a [Member<'a>], deterministic: bool) -> Self {
        let mut start = Ensemble::new(plan, members);
        let mut run = Run {
            start: start.clone(),
            interim: Vec::new(),
            figures: Vec::new(),
            deterministic,
            lambdas: Vec::new(),
            curves: Vec::new(),
        };
        for &harvest in &plan.interim {
            run.year("", &mut start, harvest);
        }
        Run { start, interim: run.figures, figures: Vec::new(), ..run }
    }

    /// Runs the whole plan, and returns each scenario's harvests, those solved for included.
    fn everything(&mut self) -> Vec<(String, Vec<Harvest>)> {
        let plan = self.start.plan;
        let mut scenarios = plan.scenarios.clone();
        if let Some(rebuild) = plan.rebuild {
            let start = self.start.clone();
            let year = rebuild.year_without_fishing(&start);
            self.add("rebuild", None, "year_without_fishing", year.map_or(f64::NAN, f64::from));
            let mut solved = |[quantity, flag]: [&'static str; 2],
                              highest: Highest,
                              harvest: fn(f64) -> Harvest| {
                let level = if let Highest::Level(level) = highest { Some(level) } else { None };
                self.add("rebuild", None, quantity, level.unwrap_or(f64::NAN));
                self.add("rebuild", None, flag, f64::from(u8::from(highest == Highest::Any)));
                let years = plan.advice_years().len();
                scenarios
                    .extend(level.map(|level| (format!("rebuild_{quantity}"), vec![harvest(level); years])));
            };
            solved(["f", "f_at_range_end"], rebuild.constant_f(&start), |f| Harvest::F(f, None));
            if rebuild.by_landings {
                solved(
                    ["landings", "landings_at_range_end"],
                    rebuild.constant_landings(&start),
                    Harvest::Landings,
                );
            }
        }
        for (name, harvests) in &scenarios {
            self.scenario(name, harvests);
        }
        scenarios.extend(plan.p_stars.iter().map(|&p_star| self.p_star(p_star)));
        scenarios
    }

    fn begin(&mut self, name: &str) -> Ensemble<'a> {
        self.figures
            .extend(self.interim.iter().map(|figure| Figure { scenario: name.into(), ..figure.clone() }));
        self.start.clone()
    }

    fn scenario(&mut self, name: &str, harvests: &[Harvest]) {
        let mut ensemble = self.begin(name);
        for &harvest in harvests {
            self.year(name, &mut ensemble, harvest);
        }
    }

    fn p_star(&mut self, p_star: f64) -> (String, Vec<Harvest>) {
        let name = Advice::p_star_scenario(p_star);
        let mut ensemble = self.begin(&name);
        let lambda = p_star::lambda(ensemble.members, p_star);
        if ensemble.plan.method == Method::FRatio {
            self.add(&name, None, "lambda", lambda);
        }
        let harvests = ensemble.years_left().map(|year| {
            let spread = ofls(&mut ensemble);
            let ((harvest, abc), ofl) = (limits(&mut ensemble, &spread, p_star, lambda), spread.median());
            if !self.lambdas.is_empty() {
                let points = curve(&ensemble, &spread, &self.lambdas, [p_star, lambda, abc]);
                self.curves
                    .extend(points.into_iter().map(|(probability, abc)| (p_star, year, probability, abc)));
            }
            self.add(&name, Some(year), "ofl", ofl);
            self.add(&name, Some(year), "abc", abc);
            self.add(&name, Some(year), "buffer", 1.0 - abc / ofl);
            self.year(&name, &mut ensemble, harvest);
            harvest
        });
        let harvests = harvests.collect();
        (name, harvests)
    }

    fn add(&mut self, scenario: &str, year: Option<i32>, quantity: &'static str, value: f64) {
        let statistic = if self.deterministic { Statistic::Deterministic } else { Statistic::Value };
        self.figures.push(Figure {
            scenario: scenario.into(),
            year,
            quantity,
            fleet: None,
            statistic,
            value,
            error: None,
        });
    }

    /// Advances a year and sums it up.
    fn year(&mut self, scenario: &str, ensemble: &mut Ensemble, harvest: Harvest) {
        type Reader = fn(&Outcome<f64>) -> f64;
        const QUANTITIES: [(&str, Reader); 9] = [
            ("f", |outcome| outcome.f),
            ("recruits", |outcome| outcome.recruits),
            ("numbers", |outcome| outcome.numbers),
            ("ssb", |outcome| outcome.ssb),
            ("biomass", |outcome| outcome.biomass),
            ("landings", |outcome| outcome.landings),
            ("landings_numbers", |outcome| outcome.landed_fish * THOUSAND_FISH),
            ("discards", |outcome| outcome.discards),
            ("discards_numbers", |outcome| outcome.discarded_fish * THOUSAND_FISH),
        ];
        let year = Some(ensemble.year());
        let futures = ensemble.advance(harvest);
        let Some(first) = futures.first() else { return };
        let has_discards = first
            .outlook
            .fleets
            .iter()
            .any(|fleet| fleet.part(true).is_some_and(|own| fleet.is_discards || own[0].largest() > 0.0));
        for (quantity, read) in
            QUANTITIES.into_iter().filter(|(name, _)| has_discards || !name.starts_with("discards"))
        {
            self.spread(
                scenario,
                year,
                (quantity, None),
                futures.iter().map(|future| read(&future.outcome)).collect(),
            );
        }
        for fleet in (0..first.shares.len()).filter(|&fleet| !first.outlook.fleets[fleet].is_discards) {
            let landings = futures.iter().map(|future| future.outcome.landings * future.shares[fleet]);
            self.spread(scenario, year, ("fleet_landings", Some(fleet)), landings.collect());
        }
        match harvest {
            Harvest::Landings(asked) => self.add(scenario, year, "asked_landings", asked),
            Harvest::Numbers(asked) => self.add(scenario, year, "asked_landings_numbers", asked),
            Harvest::F(..) | Harvest::MedianF(_) | Harvest::ByFleet(_) => {}
        }
        if !matches!(harvest, Harvest::F(..) | Harvest::MedianF(_)) {
            self.add(scenario, year, "p_fell_short", share(&futures, |future| future.fell_short));
        }
        if !self.deterministic {
            self.add(
                scenario,
                year,
                "p_above_msst",
                share(&futures, |future: &Year| future.outcome.ssb >= future.outlook.msst),
            );
            self.add(scenario, year, "p_rebuilt", rebuilt(&futures));
        }
    }

    fn spread(
        &mut self,
        scenario: &str,
        year: Option<i32>,
        (quantity, fleet): (&'static str, Option<usize>),
        mut values: Vec<f64>,
    ) {
        const PROBABILITIES: [f64; 5] = [0.05, 0.25, 0.5, 0.75, 0.95];
        let figure = |statistic, value| Figure {
            scenario: scenario.into(),
            year,
            quantity,
            fleet,
            statistic,
            value,
            error: None,
        };
        if self.deterministic {
            self.figures.push(figure(Statistic::Deterministic, values[0]));
        } else {
            let quantiles = crate::engine::statistics::quantiles(&mut values, PROBABILITIES);
            self.figures.extend(
                PROBABILITIES
                    .into_iter()
                    .zip(quantiles)
                    .map(|(p, value)| figure(Statistic::Quantile(p), value)),
            );
        }
    }
}
