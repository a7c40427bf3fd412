//! The stock through the model's years: fishing mortality, the first year, and numbers at age.

use super::curves::Curves;
use super::deviations::Yearly;
use super::dynamics::{mean_numbers, spawning_stock, survival};
use super::fishing::{fishing_mortality, initial_f_at_age, mortality_at_age};
use super::recruitment::{Shape, StockRecruit};
use super::solved_f::{Solver, kept_positive};
use super::stock::Fleet;
use super::{CurveId, Stock};
use crate::ad::{Array, Matrix, Real, dot};
use crate::engine::{ParameterId, Values};
use std::ops::Range;

/// Matrices have a row per year and a column per sex and age.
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
    /// The initial equilibrium's numbers, without deviations. Empty if the first year's are given.
    pub initial_numbers: Array<N>,
    /// By how much catches strained Pope's limit on the share taken.
    pub excess: N,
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
        let (years, ages, rules) = (stock.years.len(), stock.cells(), &stock.recruitment);
        let curves = stock.curves_at(values);
        let (calendar, phi0) = (
            stock.calendar(&curves, &stock.biology, 0),
            stock.unfished_per_recruit(&curves, &stock.unfished),
        );
        let mut fleet_f: Vec<_> =
            stock.fleets.iter().map(|fleet| fishing_mortality(fleet, &curves, values, years)).collect();
        // Where F is solved for, these lack it until the years have been gone through.
        let mut z = mortality_at_age(stock, &curves, &fleet_f, Some(stock.biology.natural_mortality));
        let mut annual_survival = Matrix::new(ages, survival(&z.cells, 1.0));
        let mut survival_to_spawning = Matrix::new(ages, stock.survival_to_spawning(&curves, &z.cells));
        let mut solver = stock.solved_f.map(|own| Solver::new(stock, &curves, own));
        let (first_curve, logs) =
            (rules.stock_recruit(&curves, phi0, 0), rules.log_multipliers(&curves, values));
        let (multipliers, is_before) =
            (rules.multipliers(logs.as_ref(), years + 1), stock.initial.is_before_first_year);
        let (m, mut reproduction) = (
            curves.in_year(stock.biology.natural_mortality, 0),
            curves.in_year(stock.biology.reproduction, 0),
        );
        let (mut initial_z, initial_numbers, mut n) = match stock.initial.log_numbers {
            Some(log_numbers) => (z.row(0).into(), Array(Vec::new()), curves.at_age(log_numbers).exp()),
            None => {
                let z = initial_f_at_age(stock, &curves, &fleet_f) + &m;
                let (alive, recruits) =
                    initial_equilibrium(stock, &curves, &first_curve, &z, multipliers[0].is_some());
                let equilibrium = alive
                    * if is_before {
                        recruits
                    } else {
                        recruits.max(N::from(FEWEST_RECRUITS / stock.units.fish))
                    };
                let n = &equilibrium * first_departures(stock, values, logs.as_ref(), multipliers[0]);
                (z, equilibrium, n)
            }
        };
        let mut ssb = vec![spawning_stock(
            &n,
            &calendar.survival_to_spawning(if is_before { z.row(0) } else { &initial_z }, &m),
            &reproduction,
        )];
        if is_before {
            let multiplier =
                multipliers[0].unwrap_or_else(|| rules.without_deviation(&curves, &first_curve, 0));
            calendar.set_recruits(&mut n, first_curve.curve()(ssb[0] + rules.added_ssb) * multiplier);
        }

        let (mut curve, mut median_recruits) = (first_curve, first_curve.curve());
        let states = rules.deviations.as_ref().filter(|deviations| deviations.are_states);
        let mut deviations = logs
            .iter()
            .zip(&rules.deviations)
            .flat_map(|(logs, own)| logs.within(&own.years))
            .copied()
            .collect::<Vec<N>>();
        let (mut numbers, mut recruits, mut survival_errors) =
            (Vec::with_capacity(years), vec![calendar.recruits(&n)], Vec::new());
        for year in 1..=years {
            if let Some(solver) = &mut solver {
                solver.fish(&n, z.row(year - 1), &mut fleet_f);
                if !calendar.spawns_at_once()
                    && (year > 1 || is_before || stock.initial.log_numbers.is_some())
                {
                    let m = curves.in_year(stock.biology.natural_mortality, year - 1);
                    let survival = stock
                        .calendar(&curves, &stock.biology, year - 1)
                        .survival_to_spawning(&solver.z[year - 1], &m);
                    ssb[year - 1] = spawning_stock(&n, &survival, &reproduction);
                }
            }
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
                let median = if rules.is_walk {
                    recruits[year - 1]
                } else {
                    median_recruits(spawners + rules.added_ssb)
                };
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
            let mut next = calendar.next_year(
                &n,
                solver.as_ref().map_or(annual_survival.row(year - 1), |own| &own.survival[year - 1]),
                entering,
            );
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
                calendar.set_recruits(&mut next, recruit(&ssb));
            }
            recruits.push(calendar.recruits(&next));
            numbers.push(std::mem::replace(&mut n, next));
        }
        recruits.truncate(years);
        let numbers = Matrix::from_rows(ages, numbers).packed();
        let excess = solver.as_ref().map_or(N::from(0.0), |own| own.excess);
        if let Some(solver) = solver {
            if stock.initial.log_numbers.is_some() {
                initial_z = solver.z[0].clone();
            }
            [z, annual_survival] =
                [solver.z, solver.survival].map(|rows| Matrix::from_rows(ages, rows).packed());
            survival_to_spawning = Matrix::new(ages, stock.survival_to_spawning(&curves, &z.cells));
        }
        let mean_numbers = Matrix::new(
            ages,
            match calendar.is_pulse {
                true => {
                    survival(&curves.by_year(stock.biology.natural_mortality, years), 0.5) * &numbers.cells
                }
                false => mean_numbers(&numbers.cells, &annual_survival.cells, &z.cells),
            },
        );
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
            initial_numbers,
            excess,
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
                <= FEWEST_RECRUITS / stock.units.fish
    }

    /// Numbers at a fraction of the year, with a row for each of `years`.
    pub(crate) fn numbers_at(&self, time: f64, years: Range<usize>) -> Matrix<N> {
        let ages = self.numbers.width;
        let numbers = Array::from(&self.numbers.cells[years.start * ages..years.end * ages]);
        let z = Matrix::from_rows(ages, years.map(|year| self.z_within(year)));
        Matrix::new(ages, if time == 0.0 { numbers } else { numbers * survival(&z.cells, time) })
    }

    /// The Z by which a year's numbers decay. In the first year it is the initial one, unless the equilibrium comes before that.
    pub(super) fn z_within(&self, year: usize) -> &[N] {
        if year == 0 && !self.stock.initial.is_before_first_year { &self.initial_z } else { self.z.row(year) }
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
    /// It leaves out the fleets whose F is held steady in benchmarks.
    pub(crate) fn f(&self) -> Array<N> {
        let scaled = |(fleet, f): (&Fleet, &Vec<Option<N>>)| {
            if fleet.steady_f().is_some() { vec![None; f.len()] } else { f.clone() }
        };
        let f = mortality_at_age(
            self.stock,
            &self.curves,
            &Vec::from_iter(self.stock.fleets.iter().zip(&self.fleet_f).map(scaled)),
            None,
        );
        self.stock.f_bar_ages.as_ref().map_or_else(
            || f.row_maxima(),
            |ages| f.rows().map(|f| Array::from(&f[ages.clone()]).mean()).collect(),
        )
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
                self.stock.ages.len(),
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
        let per_recruit =
            dot([&alive, &from_age(&curves.at_age(current.weight_at_age), first_age, self.stock.ages.len())]);
        self.stock_recruit.equilibrium(self.stock_recruit.phi0, self.stock_recruit.bias_correction)
            * per_recruit
    }
}

/// A curve with zeros below an age, in each sex of so many ages.
pub(super) fn from_age<N: Real>(curve: &[N], first_age: usize, ages: usize) -> Array<N> {
    curve
        .iter()
        .zip((0..ages).cycle())
        .map(|(&value, age)| if age < first_age { N::from(0.0) } else { value })
        .collect()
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
    let is_before = stock.initial.is_before_first_year;
    let multiplier = if has_deviation && !is_before {
        N::from(1.0)
    } else {
        stock.recruitment.without_deviation(curves, curve, 0)
    };
    let recruits =
        curve.equilibrium(if stock.initial.has_unfished_recruits { curve.phi0 } else { phi }, multiplier);
    match is_before && !stock.initial.has_unfished_recruits {
        true => (alive, curve.curve()(kept_positive(&[recruits * phi], 1e-4).0[0]) * multiplier),
        false => (alive, recruits),
    }
}

/// What multiplies that equilibrium at each age: the deviation of the year in which those fish were recruits, and the age's own.
fn first_departures<N: Real>(
    stock: &Stock,
    values: &Values<N>,
    logs: Option<&Yearly<N>>,
    multiplier: Option<N>,
) -> Array<N> {
    let mut departures = Array::filled(N::from(1.0), stock.ages.len());
    departures[0] = multiplier.filter(|_| !stock.initial.is_before_first_year).unwrap_or(N::from(1.0));
    if let Some((deviations, _)) = stock.initial.deviations {
        departures[1..].copy_from_slice(&Array::from(values.vector(deviations)).exp());
    }
    if let Some(earlier) = logs.filter(|own| own.years().start < 0).map(Yearly::exp) {
        (1..departures.len())
            .for_each(|age| departures[age] *= earlier.get(-(age as isize)).unwrap_or(N::from(1.0)));
    }
    departures.repeated(stock.sexes())
}
