//! The stock through the model's years: fishing mortality, the first year, and numbers at age.

use super::curves::{CurveId, Curves};
use super::dynamics::{
    mean_numbers, next_year, spawners_per_recruit, spawning_stock, survival, survivorship,
};
use super::recruitment::StockRecruit;
use super::stock::{Fleet, InitialF, Stock};
use crate::ad::{Array, Matrix, Real, dot, sum};
use crate::engine::Values;
use std::ops::Range;

/// Matrices have a row per year and a column per age.
pub(crate) struct Population<'a, N> {
    pub stock: &'a Stock,
    pub curves: Curves<N>,
    pub law: StockRecruit<N>,
    /// Each fleet's fully selected F in each year; none where it does not fish.
    pub fleet_f: Vec<Vec<Option<N>>>,
    pub z: Matrix<N>,
    /// The shares that survive the year, and that survive to spawning.
    pub survives: Matrix<N>,
    pub spawns: Matrix<N>,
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
        let law =
            stock.recruitment.law(&curves, spawners_per_recruit(&m, stock.spawning_time, &reproduction));

        let fleet_f: Vec<_> =
            stock.fleets.iter().map(|fleet| fishing_mortality(fleet, &curves, values, years)).collect();
        let z = mortality_at_age(stock, &curves, &fleet_f, Some(stock.natural_mortality));
        let survives = Matrix::new(ages, survival(&z.cells, 1.0));
        let spawns = Matrix::new(ages, survival(&z.cells, stock.spawning_time));

        let multipliers = stock.recruitment.multipliers(values, years + 1);
        let initial_z = initial_f_at_age(stock, &curves, &fleet_f) + &m;
        let mut n = first_year(stock, values, &law, &initial_z, &reproduction, multipliers[0]);
        let mut ssb = vec![spawning_stock(&n, &survival(&initial_z, stock.spawning_time), &reproduction)];

        let median_recruits = law.curve();
        let (mut numbers, mut recruits) = (Vec::with_capacity(years), vec![n[0]]);
        for year in 1..=years {
            let recruits_from = |ssb: N| match stock.recruitment.recent_mean(year, &recruits) {
                Some(mean) => mean,
                None => median_recruits(ssb) * multipliers[year].unwrap_or(law.bias_correction),
            };
            // Fish of age 0 are spawned in their own year, and do not spawn in it.
            let same_year = stock.ages.first == 0 && year < years;
            let entering = if same_year { N::from(0.0) } else { recruits_from(ssb[year - 1]) };
            let mut next = next_year(&n, survives.row(year - 1), entering);
            if year < years {
                ssb.push(spawning_stock(&next, spawns.row(year), &reproduction));
            }
            if same_year {
                next[0] = recruits_from(ssb[year]);
            }
            recruits.push(next[0]);
            numbers.push(std::mem::replace(&mut n, next));
        }
        recruits.truncate(years);

        let numbers = Matrix::from_rows(ages, numbers).packed();
        let mean_numbers = Matrix::new(ages, mean_numbers(&numbers.cells, &survives.cells, &z.cells));
        let (ssb, recruits) = (Array(ssb), Array(recruits));
        Population {
            stock,
            curves,
            law,
            fleet_f,
            z,
            survives,
            spawns,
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
        let b = if has_deviation { N::from(1.0) } else { self.law.bias_correction };
        self.law.equilibrium(phi, b).value() <= FEWEST_RECRUITS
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
        self.law.equilibrium(self.law.phi0, self.law.bias_correction) * per_recruit
    }
}

/// A curve with zeros below an age.
pub(super) fn from_age<N: Real>(curve: &[N], first_age: usize) -> Array<N> {
    curve.iter().enumerate().map(|(age, &value)| if age < first_age { N::from(0.0) } else { value }).collect()
}

/// F(y) = exp(mean + deviation(y)) in the years with a catch.
fn fishing_mortality<N: Real>(
    fleet: &Fleet,
    curves: &Curves<N>,
    values: &Values<N>,
    years: usize,
) -> Vec<Option<N>> {
    let fitted = (Array::from(values.vector(fleet.f_deviations)) + curves.number(fleet.mean_log_f)).exp();
    let mut f = vec![None; years];
    for (sample, &value) in fleet.catch.samples.iter().zip(fitted.iter()) {
        f[sample.first_year()] = Some(value);
    }
    for fill in &fleet.f_fills {
        let mean = geometric_mean(f[fill.mean_of.clone()].iter().copied());
        f[fill.years.clone()].fill(mean);
    }
    f
}

/// None, which stands for zero, if a year has no F.
pub(crate) fn geometric_mean<N: Real>(f: impl Iterator<Item = Option<N>>) -> Option<N> {
    let f: Array<N> = f.collect::<Option<_>>()?;
    (!f.is_empty()).then(|| f.ln().mean().exp())
}

/// The sum over fleets of F(y) selectivity(y, a), on top of natural mortality if that is given.
fn mortality_at_age<N: Real>(
    stock: &Stock,
    curves: &Curves<N>,
    fleet_f: &[Vec<Option<N>>],
    natural: Option<CurveId>,
) -> Matrix<N> {
    let years = stock.years.len();
    let fishing = stock.fleets.iter().zip(fleet_f).flat_map(|(fleet, f)| {
        (0..years).filter_map(|year| Some((year, fleet.gear.selectivity[year], f[year]?)))
    });
    let natural = natural.into_iter().flat_map(|m| (0..years).map(move |year| (year, m, N::from(1.0))));
    let (mut table, mut links, mut rates) = (Distinct::default(), Vec::new(), Vec::new());
    for (year, curve, rate) in natural.chain(fishing) {
        links.push([year, table.position(curve)]);
        rates.push(rate);
    }
    Matrix::from_rows(stock.ages.len(), table.0.iter().map(|&curve| curves.at_age(curve)))
        .blend(years, links, &rates)
}

/// The distinct keys seen so far.
pub(super) struct Distinct<K>(pub(super) Vec<K>);

impl<K> Default for Distinct<K> {
    fn default() -> Self {
        Distinct(Vec::new())
    }
}

impl<K: PartialEq> Distinct<K> {
    pub(super) fn position(&mut self, key: K) -> usize {
        self.0.iter().rposition(|known| *known == key).unwrap_or_else(|| {
            self.0.push(key);
            self.0.len() - 1
        })
    }
}

/// The fleets' first selectivities, mixed by their early F and not rescaled.
fn initial_f_at_age<N: Real>(stock: &Stock, curves: &Curves<N>, fleet_f: &[Vec<Option<N>>]) -> Array<N> {
    let initial = &stock.initial;
    let early_f = |&fleet: &usize| {
        geometric_mean(initial.years.iter().map(|&year| fleet_f[fleet][year])).unwrap_or(N::from(0.0))
    };
    let early_f: Array<N> = initial.fleets.iter().map(early_f).collect();
    let f = match initial.level {
        InitialF::Total(f) if early_f.len() == 1 => Array(vec![curves.number(f)]),
        InitialF::Total(f) => &early_f * (curves.number(f) / sum(&early_f)),
        InitialF::Multiple(multiple) => early_f * curves.number(multiple),
    };
    let selectivity =
        initial.fleets.iter().map(|&fleet| curves.at_age(stock.fleets[fleet].gear.selectivity[0]));
    Matrix::from_rows(stock.ages.len(), selectivity)
        .blend(1, (0..f.len()).map(|fleet| [0, fleet]).collect(), &f)
        .cells
}

/// The equilibrium under the initial Z. A recruitment deviation replaces the bias correction, and
/// acts on the first age alone.
fn first_year<N: Real>(
    stock: &Stock,
    values: &Values<N>,
    law: &StockRecruit<N>,
    z: &[N],
    reproduction: &[N],
    multiplier: Option<N>,
) -> Array<N> {
    let alive = survivorship(&survival(z, 1.0));
    let phi = spawning_stock(&alive, &survival(z, stock.spawning_time), reproduction);
    let b = if multiplier.is_some() { N::from(1.0) } else { law.bias_correction };
    let mut departures = Array::filled(N::from(1.0), z.len());
    departures[0] = multiplier.unwrap_or(N::from(1.0));
    if let Some((deviations, _)) = stock.initial.deviations {
        departures[1..].copy_from_slice(&Array::from(values.vector(deviations)).exp());
    }
    alive * law.equilibrium(phi, b).at_least(N::from(FEWEST_RECRUITS)) * departures
}
