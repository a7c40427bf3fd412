//! Kobe II matrices: by constant catch and year, the probabilities of no overfishing, of not being overfished, and of both.

use crate::models::production::risk::{Futures, Outcome, Plan};
use crate::results::{Cell, Row, Table, row};

/// Each column of `risk_kobe.csv`, with its meaning.
pub(crate) const MATRICES: [(&str, &str); 3] = [
    ("p_not_overfishing", "no overfishing"),
    ("p_not_overfished", "not being overfished"),
    ("p_green", "neither overfishing nor being overfished"),
];

pub(crate) struct Kobe {
    catches: Vec<f64>,
    /// By catch, and within a catch by year.
    probabilities: Vec<[f64; 3]>,
}

/// Zero, and about ten round catches from half of this one to half as much again.
fn around(catch: f64) -> Vec<f64> {
    let power = libm::floor(libm::log10(0.1 * catch)) as i32;
    let with_power = |digits: f64| format!("{digits}e{power}").parse::<f64>().unwrap_or(f64::NAN);
    let step =
        [1.0, 2.0, 5.0, 10.0].into_iter().find(|&digits| with_power(digits) > 0.07 * catch).unwrap_or(10.0);
    let all = (1..25).map(|k| with_power(f64::from(k) * step));
    [0.0].into_iter().chain(all.filter(|own| (0.5 * catch..=1.5 * catch).contains(own))).collect()
}

impl Kobe {
    /// With no probabilities yet. Unless the plan has catches, they are about the first year's at a risk of a half.
    pub(crate) fn new(plan: &Plan, futures: &Futures) -> Kobe {
        let catches =
            plan.kobe_catches.clone().unwrap_or_else(|| around(futures.first_catches(plan, [0.5])[0]));
        Kobe { probabilities: vec![[0.0; 3]; catches.len() * plan.years().count()], catches }
    }

    pub(crate) fn clear(&mut self) {
        self.probabilities.fill([0.0; 3]);
    }

    /// Adds a scenario's part.
    pub(crate) fn add(&mut self, plan: &Plan, futures: &Futures, weight: f64) {
        let outcomes = futures.outcomes(plan, &self.catches);
        for (totals, outcome) in self.probabilities.iter_mut().zip(outcomes.iter().flatten()) {
            let Outcome { risks, statistics: [overfished, .., green] } = outcome;
            totals
                .iter_mut()
                .zip([1.0 - risks[0], 1.0 - overfished, *green])
                .for_each(|(total, own)| *total += weight * own);
        }
    }

    pub(crate) fn table(&self, plan: &Plan) -> Table {
        let keys = self.catches.iter().flat_map(|&catch| plan.years().map(move |year| row![catch, year]));
        let rows =
            keys.zip(&self.probabilities).map(|(keys, own)| [keys, own.map(Cell::from).into()].concat());
        Table::of(["catch", "year"].into_iter().chain(MATRICES.map(|(name, _)| name)), rows)
    }
}

/// One matrix of `risk_kobe.csv` in percent, with a column for each year, or for some if there are over 15.
pub(crate) fn for_reading(kobe: &Table, column: &str) -> Table {
    let all = kobe.distinct("year");
    let years = Vec::from_iter(all.iter().rev().step_by(all.len().div_ceil(15)).rev().copied());
    let rows = kobe.distinct("catch").into_iter().map(|catch| {
        let percent = |row: Row| Cell::from((100.0 * row.number(column)).round() as i32);
        let own = kobe.with("catch", catch).filter(|row| years.contains(&row.text("year")));
        [catch.into()].into_iter().chain(own.map(percent)).collect()
    });
    Table::of(["Catch"].into_iter().chain(years.iter().copied()), rows)
}
