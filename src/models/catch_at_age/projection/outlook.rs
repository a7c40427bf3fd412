//! All that a projection needs to know of one fit.

use super::Plan;
use crate::ad::Array;
use crate::engine::Values;
use crate::models::catch_at_age::benchmarks::Benchmarks;
use crate::models::catch_at_age::fishery::{Biology, CurrentFleet};
use crate::models::catch_at_age::recruitment::innovations;
use crate::models::catch_at_age::{Population, Stock};

#[derive(Clone, Debug)]
pub(crate) struct Outlook {
    pub biology: Biology<f64>,
    pub fleets: Vec<CurrentFleet<f64>>,
    /// Recruits are of age 0, and come from the SSB of their own year.
    pub same_year_recruits: bool,
    /// On 1 January after the last year.
    pub numbers: Array<f64>,
    pub last_ssb: f64,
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
        Outlook::new(&population, population.benchmarks(), &values)
    }

    /// That of a posterior draw, unless a value is out of its range or the limit cannot be had.
    pub(crate) fn of_draw(stock: &Stock, cells: &[f64]) -> Option<Self> {
        let values = Values::new(&stock.parameters, cells);
        let population = Population::new(stock, &values);
        let outlook = Outlook::new(&population, population.benchmarks(), &values);
        let has_limit = outlook.f_limit.is_finite() && outlook.msst > 0.0;
        (has_limit && stock.breaches(&population.curves).is_empty()).then_some(outlook)
    }

    /// The steps of its recruitment deviations, r(y) - rho r(y - 1), from which futures draw.
    pub(super) fn innovations(&self, plan: &Plan) -> Array<f64> {
        innovations(&self.deviations, self.autocorrelation, plan.stationary_start)
    }

    /// Whether it has the same years, ages and fleets, as one read from a file must.
    pub(crate) fn is_like(&self, other: &Outlook) -> bool {
        let shape = |own: &Outlook| {
            let Biology { natural_mortality, reproduction, weight, .. } = &own.biology;
            let of_fleets = own.fleets.iter().flat_map(|fleet| [&fleet.selectivity, &fleet.weight]);
            let arrays =
                [natural_mortality, reproduction, weight, &own.numbers, &own.recruits, &own.deviations];
            let lengths = arrays.into_iter().chain(of_fleets).map(|array| array.len());
            lengths.chain([own.f_proxies.len(), own.years_since_deviation]).collect::<Vec<_>>()
        };
        shape(self) == shape(other)
    }

    pub(crate) fn new(
        population: &Population<f64>,
        benchmarks: Benchmarks<f64>,
        values: &Values<f64>,
    ) -> Self {
        let (stock, deviations) = (population.stock, population.stock.recruitment.deviations.as_ref());
        Outlook {
            biology: benchmarks.fishery.biology,
            fleets: benchmarks.fleets,
            same_year_recruits: stock.ages.first == 0,
            numbers: population.final_numbers.clone(),
            last_ssb: population.ssb[stock.years.len() - 1],
            recruits: population.recruits.clone(),
            deviations: deviations
                .map(|deviations| values.vector(deviations.parameter).into())
                .unwrap_or_default(),
            autocorrelation: population.curves.number(stock.recruitment.autocorrelation),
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
