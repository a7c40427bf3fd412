//! The stock through the model's years: fishing mortality, the first year, and numbers at age.

use super::curves::Curves;
use super::dynamics::{mean_numbers, spawning_stock, survival};
use super::fishing::{fishing_mortality, initial_f_at_age, mortality_at_age};
use super::recruitment::{Shape, StockRecruit};
use super::{CurveId, Stock};
use crate::ad::{Array, Matrix, Real, dot};
use crate::engine::{ParameterId, Values};
use std::ops::Range;

/// Matrices have a row per year and a column per age.
pub(crate) struct Population<'a, N> {
    pub stock: &'a Stock,
    pub curves: Curves<N>,
    /// The last year's curve, with R0 and the steepness restated for the benchmarks' biology.
    pub stock_recruit: StockRecruit<N>,
    /// The first year's curve.
    first_curve: StockRecruit<N>,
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
    /// The log deviations of recruitment, in the years that have one.
    pub deviations: Array<N>,
    /// ln N less its prediction, for the years and ages after the first. Empty unless survival is random.
    pub survival_errors: Matrix<N>,
}

/// The first year's equilibrium has at least this many recruits.
pub(crate) const FEWEST_RECRUITS: f64 = 10.0;

/// What sets the numbers that are random states.
#[derive(Clone, Copy)]
pub(super) enum Drive<'a> {
    /// Their parameters.
    States,
    /// Their parameters, or their predictions where those are still 0.
    Start,
    /// Their predictions, with these errors of recruitment and of survival.
    Errors(&'a [f64], &'a Matrix<f64>),
}

impl Drive<'_> {
    /// The state at a place in a vector, if it is in use.
    fn state<N: Real>(self, values: &Values<N>, id: ParameterId, place: usize) -> Option<N> {
        let state = *values.vector(id).get(place).filter(|_| values.is_estimated(id))?;
        match self {
            Drive::States => Some(state),
            Drive::Start => (state.value() != 0.0).then_some(state),
            Drive::Errors(..) => None,
        }
    }
}

/// A number of fish and its log error, from its prediction and either its state or its error.
fn realised<N: Real>(predicted: N, state: Option<N>, error: Option<f64>) -> (N, N) {
    match (state, error) {
        (Some(state), _) => (state.exp(), state - predicted.ln()),
        (None, error) => (predicted * error.map_or(1.0, Real::exp), N::from(error.unwrap_or(0.0))),
    }
}

impl<'a, N: Real> Population<'a, N> {
    pub(crate) fn new(stock: &'a Stock, values: &Values<N>) -> Self {
        Population::driven(stock, values, Drive::States)
    }

    pub(super) fn driven(stock: &'a Stock, values: &Values<N>, drive: Drive) -> Self {
        let (years, ages, rules) = (stock.years.len(), stock.ages.len(), &stock.recruitment);
        let curves = stock.curves_at(values);
        let (calendar, phi0) = (
            stock.calendar(&curves, &stock.biology, 0),
            stock.unfished_per_recruit(&curves, &stock.unfished),
        );
        let fleet_f: Vec<_> =
            stock.fleets.iter().map(|fleet| fishing_mortality(fleet, &curves, values, years)).collect();
        let z = mortality_at_age(stock, &curves, &fleet_f, Some(stock.biology.natural_mortality));
        let annual_survival = Matrix::new(ages, survival(&z.cells, 1.0));
        let survival_to_spawning = Matrix::new(ages, stock.survival_to_spawning(&curves, &z.cells));

        let (first_curve, multipliers) =
            (rules.stock_recruit(&curves, phi0, 0), rules.multipliers(values, years + 1));
        let (m, mut reproduction) = (
            curves.in_year(stock.biology.natural_mortality, 0),
            curves.in_year(stock.biology.reproduction, 0),
        );
        let (initial_z, mut n) = match stock.initial.log_numbers {
            Some(log_numbers) => (z.row(0).into(), curves.at_age(log_numbers).exp()),
            None => {
                let z = initial_f_at_age(stock, &curves, &fleet_f) + &m;
                let n = first_year(stock, &curves, values, &first_curve, &z, multipliers[0]);
                (z, n)
            }
        };
        let mut ssb = vec![spawning_stock(&n, &calendar.survival_to_spawning(&initial_z, &m), &reproduction)];

        let (mut curve, mut median_recruits) = (first_curve, first_curve.curve());
        let states = rules.deviations.as_ref().filter(|deviations| deviations.are_states);
        let mut deviations = rules
            .deviations
            .as_ref()
            .filter(|own| !own.are_states)
            .map_or(Vec::new(), |own| values.vector(own.parameter).into());
        let (mut numbers, mut recruits, mut survival_errors) =
            (Vec::with_capacity(years), vec![n[0]], Vec::new());
        for year in 1..=years {
            if rules.changes_in(&curves, year) {
                curve = rules.stock_recruit(&curves, phi0, year);
                median_recruits = curve.curve();
            }
            if curves.changes_in(stock.biology.reproduction, year) {
                reproduction = curves.in_year(stock.biology.reproduction, year);
            }
            let place = states
                .filter(|own| own.years.contains(&year))
                .map(|own| (own.parameter, year - own.years.start));
            let state = place.and_then(|(id, place)| drive.state(values, id, place));
            let mut recruit = |ssb: &[N]| {
                let spawners = ssb[year.saturating_sub(stock.ages.first as usize).min(ssb.len() - 1)];
                let median = if rules.is_walk { recruits[year - 1] } else { median_recruits(spawners) };
                let multiplier =
                    || multipliers[year].unwrap_or_else(|| rules.without_deviation(&curves, &curve, year));
                let predicted = rules.recent_mean(year, &recruits).unwrap_or_else(|| median * multiplier());
                let Some((_, place)) = place else { return predicted };
                let (fish, deviation) = realised(
                    predicted,
                    state,
                    if let Drive::Errors(errors, _) = drive { Some(errors[place]) } else { None },
                );
                deviations.push(deviation);
                fish
            };
            // Fish of age 0 are spawned in their own year.
            let same_year = stock.ages.first == 0 && year < years && rules.shape != Shape::Mean;
            let entering = if same_year { state.map_or(N::from(0.0), N::exp) } else { recruit(&ssb) };
            let mut next = calendar.next_year(&n, annual_survival.row(year - 1), entering);
            if year < years {
                for (age, &id) in stock.survival.iter().flat_map(|own| (1..).zip(&own.states)) {
                    let drawn = if let Drive::Errors(_, errors) = drive {
                        Some(errors.row(year - 1)[age - 1])
                    } else {
                        None
                    };
                    let error;
                    (next[age], error) = realised(next[age], drive.state(values, id, year - 1), drawn);
                    survival_errors.push(error);
                }
                ssb.push(spawning_stock(&next, survival_to_spawning.row(year), &reproduction));
            }
            if same_year {
                next[0] = recruit(&ssb);
            }
            recruits.push(next[0]);
            numbers.push(std::mem::replace(&mut n, next));
        }
        recruits.truncate(years);
        let numbers = Matrix::from_rows(ages, numbers).packed();
        let mean_numbers = Matrix::new(ages, mean_numbers(&numbers.cells, &annual_survival.cells, &z.cells));
        let (ssb, recruits) = (Array(ssb), Array(recruits));
        if stock.current != stock.unfished {
            curve = curve.restated(stock.unfished_per_recruit(&curves, &stock.current));
        }
        if rules.is_walk {
            // A walk has no level to return to, so benchmarks take that of all its years.
            curve.r0 = recruits.ln().mean().exp();
            curve.bias_correction = recruits.mean() / curve.r0;
        }
        Population {
            stock,
            curves,
            stock_recruit: curve,
            first_curve,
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
            deviations: Array(deviations),
            survival_errors: Matrix::new(ages - 1, Array(survival_errors)),
        }
    }

    /// Whether the stock cannot replace itself under the initial F, so that the first year is only the floor.
    pub(crate) fn starts_collapsed(&self) -> bool {
        let (stock, curves, curve) = (self.stock, &self.curves, &self.first_curve);
        let has_deviation =
            stock.recruitment.deviations.as_ref().is_some_and(|deviations| deviations.years.start == 0);
        stock.initial.log_numbers.is_none()
            && initial_equilibrium(stock, curves, curve, &self.initial_z, has_deviation).1.value()
                <= FEWEST_RECRUITS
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

    /// A fleet's F at full selection; for a walk, at its most heavily fished age.
    pub(crate) fn fully_selected_f(&self, fleet: usize, year: usize) -> N {
        let own = &self.stock.fleets[fleet];
        own.walk.map_or(self.fleet_f[fleet][year].unwrap_or(N::from(0.0)), |_| {
            self.curves.in_year(own.gear.selectivity[year], year).largest()
        })
    }

    /// F at age, summed over fleets.
    pub(crate) fn f_at_age(&self) -> Matrix<N> {
        mortality_at_age(self.stock, &self.curves, &self.fleet_f, None)
    }

    pub(crate) fn apical_f(&self) -> Array<N> {
        self.f_at_age().row_maxima()
    }

    /// Each year's F as benchmarks and status measure it: the mean over the ages of Fbar, or else the apical one.
    pub(crate) fn f(&self) -> Array<N> {
        let Some(ages) = &self.stock.f_bar_ages else { return self.apical_f() };
        self.f_at_age().rows().map(|f| Array::from(&f[ages.clone()]).mean()).collect()
    }

    /// The biomass on 1 January of the ages from `first_age` on, in the unit of weight at age.
    pub(crate) fn biomass(&self, first_age: usize) -> Array<N> {
        self.total_by_year(Some(self.stock.biology.weight_at_age), first_age)
    }

    /// The sum over the ages from `first_age` on of numbers, times a value per fish if one is given.
    pub(crate) fn total_by_year(&self, per_fish: Option<CurveId>, first_age: usize) -> Array<N> {
        let (ages, years) = (self.numbers.width, 0..self.numbers.height());
        let is_yearly = per_fish.is_some_and(|id| self.curves.is_yearly(id));
        let row = |year| {
            from_age(
                &per_fish
                    .map_or_else(|| Array::filled(N::from(1.0), ages), |id| self.curves.in_year(id, year)),
                first_age,
            )
        };
        let table =
            Matrix::from_rows(ages, years.clone().take(if is_yearly { years.len() } else { 1 }).map(row));
        self.numbers.row_dots(&table, years.map(|year| [year, if is_yearly { year } else { 0 }]).collect())
    }

    /// The unfished equilibrium of [`Population::biomass`], with the bias correction.
    pub(crate) fn unfished_biomass(&self, first_age: usize) -> N {
        let (current, curves) = (&self.stock.current, &self.curves);
        let alive = self
            .stock
            .calendar(curves, current, 0)
            .survivorship(&survival(&curves.at_age(current.natural_mortality), 1.0));
        let per_recruit = dot([&alive, &from_age(&curves.at_age(current.weight_at_age), first_age)]);
        self.stock_recruit.equilibrium(self.stock_recruit.phi0, self.stock_recruit.bias_correction)
            * per_recruit
    }
}

/// A curve with zeros below an age.
pub(super) fn from_age<N: Real>(curve: &[N], first_age: usize) -> Array<N> {
    curve.iter().enumerate().map(|(age, &value)| if age < first_age { N::from(0.0) } else { value }).collect()
}

/// The survivorship and the recruits in equilibrium under the initial Z. A recruitment deviation replaces the bias correction.
fn initial_equilibrium<N: Real>(
    stock: &Stock,
    curves: &Curves<N>,
    curve: &StockRecruit<N>,
    z: &[N],
    has_deviation: bool,
) -> (Array<N>, N) {
    let calendar = stock.calendar(curves, &stock.biology, 0);
    let [m, reproduction] =
        [stock.biology.natural_mortality, stock.biology.reproduction].map(|id| curves.in_year(id, 0));
    let alive = calendar.survivorship(&survival(z, 1.0));
    let phi = spawning_stock(&alive, &calendar.survival_to_spawning(z, &m), &reproduction);
    (
        alive,
        curve.equilibrium(
            phi,
            if has_deviation { N::from(1.0) } else { stock.recruitment.without_deviation(curves, curve, 0) },
        ),
    )
}

/// That equilibrium with its deviations, of which recruitment's acts on the first age alone.
fn first_year<N: Real>(
    stock: &Stock,
    curves: &Curves<N>,
    values: &Values<N>,
    curve: &StockRecruit<N>,
    z: &[N],
    multiplier: Option<N>,
) -> Array<N> {
    let (alive, recruits) = initial_equilibrium(stock, curves, curve, z, multiplier.is_some());
    let mut departures = Array::filled(N::from(1.0), z.len());
    departures[0] = multiplier.unwrap_or(N::from(1.0));
    if let Some((deviations, _)) = stock.initial.deviations {
        departures[1..].copy_from_slice(&Array::from(values.vector(deviations)).exp());
    }
    alive * recruits.max(N::from(FEWEST_RECRUITS / stock.units.fish)) * departures
}
