//! Other measures of fishing than the one that benchmarks are solved in, for comparing with what others report.

use super::Population;
use super::fishery::Fishery;
use super::methods::ReportedF;
use super::population::from_age;
use crate::ad::{Array, Real, dot, sum};

/// A year of the model, or an equilibrium.
struct Fished<'a, N> {
    numbers: &'a [N],
    survival: &'a [N],
    natural_mortality: &'a Array<N>,
    weight: &'a [N],
    /// In fish, and in the unit of `weight`.
    dead: [N; 2],
    summed_f: N,
}

impl ReportedF {
    fn of<N: Real>(&self, own: Fished<N>, ages: usize) -> N {
        match self {
            ReportedF::Exploitation { by_weight: true, from_age: first } => {
                own.dead[1] / dot([&from_age(own.numbers, *first, ages), own.weight])
            }
            ReportedF::Exploitation { from_age: first, .. } => {
                own.dead[0] / sum(&from_age(own.numbers, *first, ages))
            }
            ReportedF::Summed => own.summed_f,
            ReportedF::Survivors { ages: within, by_age } => {
                let left = |survival: &[N]| {
                    let both = (Array::from(own.numbers) * survival)
                        .regrouped(ages, (0..survival.len()).map(|cell| (cell % ages) as u32).collect());
                    if *by_age {
                        Array::from(&both[within.clone()])
                    } else {
                        Array(vec![sum(&both[within.clone()])])
                    }
                };
                (left(&own.natural_mortality.scale(-1.0).exp()) / left(own.survival)).ln().mean()
            }
        }
    }

    pub(super) fn by_year<N: Real>(&self, population: &Population<N>) -> Vec<N> {
        let (stock, years) = (population.stock, Vec::from_iter(0..population.stock.years.len()));
        let dead = [false, true].map(|by_weight| population.dead_catch(by_weight, 0, &years));
        let of_year = |&year: &usize| {
            let [natural_mortality, weight] = [stock.biology.natural_mortality, stock.biology.weight_at_age]
                .map(|id| population.curves.in_year(id, year));
            let summed_f = sum(&Array::from_iter(
                (0..stock.fleets.len()).map(|fleet| population.fully_selected_f(fleet, year)),
            ));
            let (numbers, survival) = (population.numbers.row(year), population.annual_survival.row(year));
            self.of(
                Fished {
                    numbers,
                    survival,
                    natural_mortality: &natural_mortality,
                    weight: &weight,
                    dead: [dead[0][year], dead[1][year]],
                    summed_f,
                },
                stock.ages.len(),
            )
        };
        years.iter().map(of_year).collect()
    }

    /// At a benchmark's F.
    pub(super) fn in_equilibrium<N: Real>(
        &self,
        population: &Population<N>,
        fishery: &Fishery<N>,
        f: N,
        summed_f: N,
    ) -> N {
        let ((season, numbers), units) =
            (fishery.equilibrium(f, Some(N::from(1.0))), &population.stock.units);
        let (outcome, biology) = (fishery.outcome(&season, &numbers), &fishery.biology);
        let dead = [
            (outcome.landed_fish + outcome.discarded_fish) / units.fish,
            (outcome.landings + outcome.discards) * (units.biomass.factor / units.landings.factor),
        ];
        let own = Fished {
            numbers: &numbers,
            survival: &season.annual_survival,
            natural_mortality: &biology.natural_mortality,
            weight: &biology.weight,
            dead,
            summed_f,
        };
        self.of(own, population.stock.ages.len())
    }
}
