//! All that a projection needs to know of one fit.

use super::Plan;
use crate::ad::Array;
use crate::engine::Values;
use crate::models::catch_at_age::benchmarks::Benchmarks;
use crate::models::catch_at_age::correlation::Field;
use crate::models::catch_at_age::deviations::innovations;
use crate::models::catch_at_age::fishery::{Biology, CurrentFleet};
use crate::models::catch_at_age::stock::Fleet;
use crate::models::catch_at_age::{Population, Stock};

#[derive(Clone, Debug)]
pub(crate) struct Outlook {
    pub biology: Biology<f64>,
    pub fleets: Vec<CurrentFleet<f64>>,
    /// Recruits are of age 0, and come from the SSB of their own year.
    pub same_year_recruits: bool,
    /// On 1 January of the first projected year.
    pub numbers: Array<f64>,
    /// The SSB of the year before that; and of those before it that have yet to give their recruits, oldest first.
    pub last_ssb: f64,
    pub earlier_ssb: Vec<f64>,
    /// If the first projected year is the model's last: its own biology, and each fleet's weights. It keeps its recruits.
    pub opening: Option<(Biology<f64>, Vec<Array<f64>>)>,
    /// The errors of survival, with those of the model's last year.
    pub survival: Option<(Field<f64>, Vec<f64>)>,
    /// Each fleet whose ln F walks on: its position, the group of each age, and its steps.
    pub walks: Vec<(usize, Vec<Option<usize>>, Field<f64>)>,
    /// In each of the model's years.
    pub recruits: Array<f64>,
    pub deviations: Array<f64>,
    pub autocorrelation: f64,
    /// The years between the last deviation and the end of the model.
    pub years_since_deviation: usize,
    pub f_current: f64,
    pub f_limit: f64,
    pub f_msy: f64,
    pub f_proxies: Vec<f64>,
    pub ssb_reference: f64,
    pub msst: f64,
}

impl Outlook {
    pub(crate) fn at(stock: &Stock, cells: &[f64]) -> Self {
        let values = Values::new(&stock.parameters, cells);
        let population = Population::new(stock, &values);
        Outlook::new(&population, population.benchmarks())
    }

    /// That of a posterior draw, with its F status and SSB status; none if a value is out of its range or there is no limit.
    pub(crate) fn of_draw(stock: &Stock, cells: &[f64]) -> Option<(Self, [f64; 2])> {
        let values = Values::new(&stock.parameters, cells);
        let population = Population::new(stock, &values);
        let outlook = Outlook::new(&population, population.benchmarks());
        let has_limit = outlook.f_limit.is_finite() && outlook.msst > 0.0;
        let status =
            [outlook.f_current / outlook.f_limit, population.ssb[stock.years.len() - 1] / outlook.msst];
        (has_limit && stock.breaches(&population.curves).is_empty()).then_some((outlook, status))
    }

    /// The steps of its recruitment deviations, r(y) - rho r(y - 1), from which futures draw.
    pub(super) fn innovations(&self, plan: &Plan) -> Array<f64> {
        innovations(&self.deviations, self.autocorrelation, plan.stationary_start)
    }

    /// Whether it has the same years, ages and fleets, as one read from a file must.
    pub(crate) fn is_like(&self, other: &Outlook) -> bool {
        let shape = |own: &Outlook| {
            let Biology { natural_mortality, reproduction, weight, .. } = &own.biology;
            let sorted = own
                .fleets
                .iter()
                .flat_map(|fleet| &fleet.sorted)
                .flat_map(|own| [&own.retained, &own.dead_discards]);
            let of_fleets = own
                .fleets
                .iter()
                .flat_map(|fleet| [&fleet.selectivity, &fleet.weight])
                .chain(sorted.flat_map(|own| [&own.selectivity, &own.weight]));
            let arrays =
                [natural_mortality, reproduction, weight, &own.numbers, &own.recruits, &own.deviations];
            let lengths = arrays.into_iter().chain(of_fleets).map(|array| array.len());
            lengths.chain([own.f_proxies.len(), own.years_since_deviation]).collect::<Vec<_>>()
        };
        let calendar = |own: &Biology<f64>| {
            let arrays = own.calendar.before_spawning.iter().flatten().chain([
                &own.natural_mortality,
                &own.reproduction,
                &own.weight,
            ]);
            (
                own.f_bar_ages.clone(),
                own.calendar.female_share.is_some(),
                Vec::from_iter(arrays.map(|array| array.len())),
            )
        };
        let options = |own: &Outlook| {
            (
                calendar(&own.biology),
                own.opening.as_ref().map(|(own, weights)| {
                    (calendar(own), Vec::from_iter(weights.iter().map(|weight| weight.len())))
                }),
                own.survival.as_ref().map(|(field, last)| [field.sds.len(), last.len()]),
                Vec::from_iter(
                    own.walks.iter().map(|(fleet, groups, field)| (*fleet, groups.clone(), field.sds.len())),
                ),
            )
        };
        shape(self) == shape(other) && options(self) == options(other)
    }

    pub(crate) fn new(population: &Population<f64>, benchmarks: Benchmarks<f64>) -> Self {
        let (stock, deviations) = (population.stock, population.stock.recruitment.deviations.as_ref());
        let (curves, last, restarts) =
            (&population.curves, stock.years.len() - 1, stock.ends_before_its_catch());
        let (first, is_walk) = (if restarts { last } else { last + 1 }, stock.recruitment.is_walk);
        let weight =
            |fleet: &Fleet| curves.at_age(fleet.gear.weight_at_age[last]).scale(stock.units.landings.factor);
        let walks =
            stock.fleets.iter().enumerate().filter_map(|(k, fleet)| Some((k, &stock.processes[fleet.walk?])));
        Outlook {
            earlier_ssb: (2..=stock.ages.first as usize)
                .rev()
                .map(|lag| population.ssb[first.saturating_sub(lag)])
                .collect(),
            opening: restarts.then(|| {
                (population.biology(&stock.biology, last), stock.fleets.iter().map(weight).collect())
            }),
            survival: stock.survival.as_ref().map(|own| {
                (
                    own.spread.field(curves, 1..stock.ages.len()),
                    population.survival_errors.row(last - 1).into(),
                )
            }),
            walks: walks.map(|(fleet, own)| (fleet, own.groups.clone(), own.field(curves))).collect(),
            biology: benchmarks.fishery.biology,
            fleets: benchmarks.fleets,
            same_year_recruits: stock.ages.first == 0,
            numbers: if restarts {
                population.numbers.row(last).into()
            } else {
                population.final_numbers.clone()
            },
            last_ssb: population.ssb[first - 1],
            recruits: population.recruits.clone(),
            // A walk's futures vary about the level of all its years, as those years did.
            deviations: if is_walk {
                (&population.recruits / population.stock_recruit.r0).ln()
            } else {
                population.deviations.clone()
            },
            autocorrelation: if is_walk { 0.0 } else { curves.number(stock.recruitment.autocorrelation) },
            years_since_deviation: deviations
                .map_or(0, |deviations| stock.years.len() - deviations.years.end),
            f_current: benchmarks.f_current,
            f_limit: benchmarks.references.limit.equilibrium.f,
            f_msy: benchmarks.references.msy.equilibrium.f,
            f_proxies: benchmarks.references.proxies.iter().map(|proxy| proxy.equilibrium.f).collect(),
            ssb_reference: benchmarks.references.limit.equilibrium.ssb,
            msst: benchmarks.msst,
        }
    }
}
