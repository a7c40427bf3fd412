//! Stage 2, where F is not estimated: each year's F is solved from its catches.

use super::Stock;
use super::curves::Curves;
use super::dynamics::{mean_numbers, survival};
use super::gear::Fate;
use super::methods::{Method, SolvedF};
use crate::ad::rules::Larger;
use crate::ad::{Array, Matrix, Real, dot, map};

/// x where it is at least `least`; under that, least / (2 - x / least), which stays above 0. And the sum of the squared shortfalls.
pub(super) fn kept_positive<N: Real>(x: &[N], least: f64) -> (Array<N>, N) {
    let upper = map(Larger, [x, &[N::from(least)]]);
    let short = &upper - x;
    (upper / (short.scale(1.0 / least) + N::from(1.0)), dot([&short, &short]))
}

/// The curves of the fleets that fish in a year, with a row for each.
struct Rows<N> {
    /// The fleets, and the blocks of years of their curves and of M.
    key: Vec<[usize; 3]>,
    natural: Array<N>,
    to_mid_year: Array<N>,
    dead: Matrix<N>,
    /// In the unit of each fleet's catch.
    retained: Matrix<N>,
}

pub(super) struct Solver<'a, N> {
    stock: &'a Stock,
    curves: &'a Curves<N>,
    rules: SolvedF,
    /// For each year: the fleets to solve for, with their catches.
    catches: Vec<Vec<(usize, f64)>>,
    rows: Option<Rows<N>>,
    /// For each year so far.
    pub z: Vec<Array<N>>,
    pub survival: Vec<Array<N>>,
    /// The squares of what Pope's shares would have gone beyond their limit by.
    pub excess: N,
}

impl<'a, N: Real> Solver<'a, N> {
    pub(super) fn new(stock: &'a Stock, curves: &'a Curves<N>, rules: SolvedF) -> Self {
        let mut catches = vec![Vec::new(); stock.years.len()];
        for (k, fleet) in stock.fleets.iter().enumerate().filter(|(_, fleet)| fleet.is_solved) {
            fleet
                .catch
                .samples
                .iter()
                .zip(&fleet.catch.observed)
                .for_each(|(sample, &catch)| catches[sample.first_year()].push((k, catch)));
        }
        Solver {
            stock,
            curves,
            rules,
            catches,
            rows: None,
            z: Vec::new(),
            survival: Vec::new(),
            excess: N::from(0.0),
        }
    }

    /// Solves the next year from its numbers, and from its Z without these fleets.
    pub(super) fn fish(&mut self, numbers: &[N], other_z: &[N], fleet_f: &mut [Vec<Option<N>>]) {
        let year = self.z.len();
        let (fleets, catches): (Vec<usize>, Vec<f64>) = self.catches[year].iter().copied().unzip();
        let (f, z) = if fleets.is_empty() {
            (Vec::new(), other_z.into())
        } else {
            let (rows, has_others) =
                (self.rows_in(year, &fleets), fleet_f.iter().any(|own| own[year].is_some()));
            let found = match self.rules.method {
                Method::Hybrid(passes) => {
                    rows.hybrid(numbers, has_others.then_some(other_z), &catches, self.rules.max_f, passes)
                }
                Method::Pope(_) => rows.pope(numbers, &catches, self.rules.max_f, &mut self.excess),
            };
            self.rows = Some(rows);
            found
        };
        fleets.into_iter().zip(f).for_each(|(fleet, f)| fleet_f[fleet][year] = Some(f));
        self.survival.push(survival(&z, 1.0));
        self.z.push(z);
    }

    fn rows_in(&mut self, year: usize, fleets: &[usize]) -> Rows<N> {
        let (stock, curves, m) = (self.stock, self.curves, self.stock.biology.natural_mortality);
        let retained =
            |k: usize| stock.fleets[k].gear.taken(Fate::Retained, stock.fleets[k].catch.unit.is_weight, year);
        let ids = |&k: &usize| {
            [Some(m), Some(stock.fleets[k].gear.selectivity[year]), Some(retained(k).0), retained(k).1]
                .map(|id| Some((k, id?)))
        };
        let key = Vec::from_iter(
            fleets.iter().flat_map(ids).flatten().map(|(k, id)| [k, id.0, curves.block(id, year)]),
        );
        self.rows.take().filter(|own| own.key == key).unwrap_or_else(|| {
            let natural = Array(N::pack(curves.in_year(m, year).0));
            let table = |row: &dyn Fn(usize) -> Array<N>| {
                Matrix::from_rows(natural.len(), fleets.iter().map(|&k| row(k))).packed()
            };
            Rows {
                dead: table(&|k| curves.in_year(stock.fleets[k].gear.selectivity[year], year)),
                retained: table(&|k| {
                    curves.product(retained(k), year).scale(stock.fleets[k].catch.unit.factor)
                }),
                to_mid_year: survival(&natural, 0.5),
                natural,
                key,
            }
        })
    }
}

impl<N: Real> Rows<N> {
    /// What each fleet would retain of these numbers at an F of 1.
    fn available(&self, numbers: Array<N>) -> Array<N> {
        Matrix::new(numbers.len(), numbers)
            .row_dots(&self.retained, (0..self.retained.height()).map(|row| [0, row]).collect())
    }

    fn mortality(&self, f: &[N]) -> Array<N> {
        self.dead.blend(1, (0..f.len()).map(|row| [0, row]).collect(), f).cells
    }

    /// Each fleet's F, and Z. The passes are fixed in number, so the catch is close but not exact, and the derivatives run through them.
    fn hybrid(
        &self,
        numbers: &[N],
        other_z: Option<&[N]>,
        catches: &[f64],
        max_f: f64,
        passes: usize,
    ) -> (Vec<N>, Array<N>) {
        // u, which gives way smoothly to `cap` about the `knee`.
        let capped = |u: N, knee: f64, cap: f64| cap + (u - cap) * ((knee - u) * 30.0).logistic();
        let others = other_z.map(|z| Array::from(z) - &self.natural);
        let fishing = |f: &[N]| others.iter().fold(self.mortality(f), |own, others| own + others);
        let available_under = |fishing: &Array<N>| {
            let z = fishing + &self.natural;
            self.available(mean_numbers(numbers, &survival(&z, 1.0), &z))
        };
        let at_mid_year = self.available(&self.to_mid_year * numbers);
        let mut f = Vec::from_iter(
            catches
                .iter()
                .zip(at_mid_year.iter())
                .map(|(&catch, &own)| -capped(catch / (own + 0.1 * catch), 0.95, 0.95).complement().ln()),
        );
        for _ in 1..passes {
            let fishing = fishing(&f);
            let correction = catches.iter().sum::<f64>() / (dot([&f, &available_under(&fishing)]) + 1e-4);
            let available = available_under(&(fishing * correction));
            f = catches
                .iter()
                .zip(available.iter())
                .map(|(&catch, &own)| capped(catch / (own + 1e-4), 0.95 * max_f, max_f))
                .collect();
        }
        let z = fishing(&f) + &self.natural;
        (f, z)
    }

    /// Neither a fleet's share nor that of all fleets at an age reaches `most`.
    fn pope(&self, numbers: &[N], catches: &[f64], most: f64, excess: &mut N) -> (Vec<N>, Array<N>) {
        let mut limited = |shares: Array<N>| {
            let (room, short) = kept_positive(&(shares.scale(-1.0) + N::from(most)), 1e-6);
            *excess += short * 0.01;
            room.scale(-1.0) + N::from(most)
        };
        let (at_mid_year, tiny) = (&self.to_mid_year * numbers, N::from(1e-7));
        let f = limited(Array::constants(catches) / (self.available(at_mid_year.clone()) + tiny));
        let taken = limited(self.mortality(&f) * &at_mid_year / (at_mid_year + tiny));
        (f.0, &self.natural - (taken.scale(-1.0) + N::from(1.0)).ln())
    }
}
