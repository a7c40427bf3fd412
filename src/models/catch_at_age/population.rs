//! The stock through the model's years: fishing mortality, the first year, and numbers at age.

use super::Stock;
use super::curves::Curves;
use super::dynamics::{
    mean_numbers, next_year, spawners_per_recruit, spawning_stock, survival, survivorship,
};
use super::fishing::{fishing_mortality, initial_f_at_age, mortality_at_age};
use super::recruitment::StockRecruit;
use crate::ad::{Array, Matrix, Real, dot};
use crate::engine::Values;
use std::ops::Range;

/// Matrices have a row per year and a column per age.
pub(crate) struct Population<'a, N> {
    pub stock: &'a Stock,
    pub curves: Curves<N>,
    pub stock_recruit: StockRecruit<N>,
    /// Each fleet's fully selected F in each year; none where it does not fish.
    pub fleet_f: Vec<Vec<Option<N>>>,
    pub z: Matrix<N>,
    /// The shares that survive the year, and that survive to spawning.
    pub annual_survival: Matrix<N>,
    pub survival_to_spawning: Matrix<N>,
    /// The total mortality that the first year is in equilibrium with.
    pub initial_z: Array<N>,
    /// On 1 January.
    pub numbers: Matrix<N>,
    /// On 1 January after the last year, with the recruits to be expected from the last SSB.
    pub final_numbers: Array<N>,
    pub mean_numbers: Matrix<N>,
    pub ssb: Array<N>,
    pub recruits: Array<N>,
}

/// The first year's equilibrium has at least this many recruits.
pub(crate) const FEWEST_RECRUITS: f64 = 10.0;

impl<'a, N: Real> Population<'a, N> {
    pub(crate) fn new(stock: &'a Stock, values: &Values<N>) -> Self {
        let (years, ages) = (stock.years.len(), stock.ages.len());
        let curves = Curves::new(&stock.curves, stock.ages, values);
        let (m, reproduction) = (curves.at_age(stock.natural_mortality), curves.at_age(stock.reproduction));
        let stock_recruit = stock
            .recruitment
            .stock_recruit(&curves, spawners_per_recruit(&m, stock.spawning_time, &reproduction));

        let fleet_f: Vec<_> =
            stock.fleets.iter().map(|fleet| fishing_mortality(fleet, &curves, values, years)).collect();
        let z = mortality_at_age(stock, &curves, &fleet_f, Some(stock.natural_mortality));
        let annual_survival = Matrix::new(ages, survival(&z.cells, 1.0));
        let survival_to_spawning = Matrix::new(ages, survival(&z.cells, stock.spawning_time));

        let multipliers = stock.recruitment.multipliers(values, years + 1);
        let initial_z = initial_f_at_age(stock, &curves, &fleet_f) + &m;
        let mut n = first_year(stock, values, &stock_recruit, &initial_z, &reproduction, multipliers[0]);
        let mut ssb = vec![spawning_stock(&n, &survival(&initial_z, stock.spawning_time), &reproduction)];

        let median_recruits = stock_recruit.curve();
        let (mut numbers, mut recruits) = (Vec::with_capacity(years), vec![n[0]]);
        for year in 1..=years {
            let recruits_from = |ssb: N| match stock.recruitment.recent_mean(year, &recruits) {
                Some(mean) => mean,
                None => median_recruits(ssb) * multipliers[year].unwrap_or(stock_recruit.bias_correction),
            };
            // Fish of age 0 are spawned in their own year, and do not spawn in it.
            let same_year = stock.ages.first == 0 && year < years;
            let entering = if same_year { N::from(0.0) } else { recruits_from(ssb[year - 1]) };
            let mut next = next_year(&n, annual_survival.row(year - 1), entering);
            if year < years {
                ssb.push(spawning_stock(&next, survival_to_spawning.row(year), &reproduction));
            }
            if same_year {
                next[0] = recruits_from(ssb[year]);
            }
            recruits.push(next[0]);
            numbers.push(std::mem::replace(&mut n, next));
        }
        recruits.truncate(years);

        let numbers = Matrix::from_rows(ages, numbers).packed();
        let mean_numbers = Matrix::new(ages, mean_numbers(&numbers.cells, &annual_survival.cells, &z.cells));
        let (ssb, recruits) = (Array(ssb), Array(recruits));
        Population {
            stock,
            curves,
            stock_recruit,
            fleet_f,
            z,
            annual_survival,
            survival_to_spawning,
            initial_z,
            numbers,
            final_numbers: n,
            mean_numbers,
            ssb,
            recruits,
        }
    }

    /// Whether the stock cannot replace itself under the initial F, so that the first year is only the floor.
    pub(crate) fn starts_collapsed(&self) -> bool {
        let (stock, reproduction) = (self.stock, self.curves.at_age(self.stock.reproduction));
        let phi = spawners_per_recruit(&self.initial_z, stock.spawning_time, &reproduction);
        let has_deviation =
            stock.recruitment.deviations.as_ref().is_some_and(|deviations| deviations.years.start == 0);
        let b = if has_deviation { N::from(1.0) } else { self.stock_recruit.bias_correction };
        self.stock_recruit.equilibrium(phi, b).value() <= FEWEST_RECRUITS
    }

    /// Numbers at a fraction of the year, with a row for each of `years`.
    /// In the first year they decay by the initial Z.
    pub(crate) fn numbers_at(&self, time: f64, years: Range<usize>) -> Matrix<N> {
        let ages = self.numbers.width;
        let numbers = Array::from(&self.numbers.cells[years.start * ages..years.end * ages]);
        let z = Matrix::from_rows(
            ages,
            years.map(|year| if year == 0 { &self.initial_z } else { self.z.row(year) }),
        );
        Matrix::new(ages, if time == 0.0 { numbers } else { numbers * survival(&z.cells, time) })
    }

    /// F at age, summed over fleets.
    pub(crate) fn f_at_age(&self) -> Matrix<N> {
        mortality_at_age(self.stock, &self.curves, &self.fleet_f, None)
    }

    pub(crate) fn apical_f(&self) -> Array<N> {
        self.f_at_age().row_maxima()
    }

    /// The biomass on 1 January of the ages from `first_age` on, in the unit of weight at age.
    pub(crate) fn biomass(&self, first_age: usize) -> Array<N> {
        self.total_by_year(&self.curves.at_age(self.stock.weight_at_age), first_age)
    }

    /// The sum over the ages from `first_age` on of numbers times a value per fish.
    pub(crate) fn total_by_year(&self, per_fish: &[N], first_age: usize) -> Array<N> {
        let per_fish = Matrix::new(per_fish.len(), from_age(per_fish, first_age));
        self.numbers.row_dots(&per_fish, (0..self.numbers.height()).map(|year| [year, 0]).collect())
    }

    /// The unfished equilibrium of [`Population::biomass`], with the bias correction.
    pub(crate) fn unfished_biomass(&self, first_age: usize) -> N {
        let alive = survivorship(&survival(&self.curves.at_age(self.stock.natural_mortality), 1.0));
        let per_recruit = dot([&alive, &from_age(&self.curves.at_age(self.stock.weight_at_age), first_age)]);
        self.stock_recruit.equilibrium(self.stock_recruit.phi0, self.stock_recruit.bias_correction)
            * per_recruit
    }
}

/// A curve with zeros below an age.
pub(super) fn from_age<N: Real>(curve: &[N], first_age: usize) -> Array<N> {
    curve.iter().enumerate().map(|(age, &value)| if age < first_age { N::from(0.0) } else { value }).collect()
}

/// The equilibrium under the initial Z. A recruitment deviation replaces the bias correction, and
/// acts on the first age alone.
fn first_year<N: Real>(
    stock: &Stock,
    values: &Values<N>,
    stock_recruit: &StockRecruit<N>,
    z: &[N],
    reproduction: &[N],
    multiplier: Option<N>,
) -> Array<N> {
    let alive = survivorship(&survival(z, 1.0));
    let phi = spawning_stock(&alive, &survival(z, stock.spawning_time), reproduction);
    let b = if multiplier.is_some() { N::from(1.0) } else { stock_recruit.bias_correction };
    let mut departures = Array::filled(N::from(1.0), z.len());
    departures[0] = multiplier.unwrap_or(N::from(1.0));
    if let Some((deviations, _)) = stock.initial.deviations {
        departures[1..].copy_from_slice(&Array::from(values.vector(deviations)).exp());
    }
    alive * stock_recruit.equilibrium(phi, b).max(N::from(FEWEST_RECRUITS)) * departures
}
