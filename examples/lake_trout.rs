//! Catch at age with effort: phases, deviations that sum to zero, and derived quantities.
//! The table has a row for each year, with the columns `effort` and `3` to `9`.

use otolith::{Data, Error, Model, Parameter, Random, Real, Report, Values};

const AGES: usize = 7;
const M: f64 = 0.3;

struct Trout {
    effort: Vec<f64>,
    /// By age, then year.
    catch: Vec<Vec<f64>>,
}

fn sum<N: Real>(terms: impl Iterator<Item = N>) -> N {
    terms.fold(N::from(0.0), |total, term| total + term)
}

/// Each year's F, catch and survivors at each age, from ln recruits by cohort and ln F by year and age.
fn population<N: Real>(years: usize, r: impl Fn(usize) -> N, f: impl Fn(usize, usize) -> N) -> Vec<[N; 3]> {
    let mut cells: Vec<[N; 3]> = Vec::new();
    for (i, j) in (0..years * AGES).map(|k| (k / AGES, k % AGES)) {
        let cohort = if j == 0 { i } else { years + j - 1 };
        let numbers = if i == 0 || j == 0 { r(cohort).exp() } else { cells[(i - 1) * AGES + j - 1][2] };
        let (f, survivors) = (f(i, j).exp(), numbers * (-f(i, j).exp() - M).exp());
        cells.push([f, (numbers - survivors) * f / (f + M), survivors]);
    }
    cells
}

impl Trout {
    fn cells<N: Real>(&self, p: &Values<N>) -> (Vec<[N; 3]>, N) {
        let (s, r, e) = (p.vector("selectivity"), p.vector("cohort"), p.vector("effort"));
        let log_f = |i: usize, j: usize| p["log_q"] + e[i] + s[j.min(AGES - 2)] + self.effort[i].ln();
        let cells = population(e.len(), |cohort| p["log_scale"] + r[cohort], log_f);
        let mean_f = sum(cells.iter().map(|cell| cell[0])) / cells.len() as f64;
        (cells, mean_f)
    }
}

impl Model for Trout {
    fn parameters(&self) -> Vec<Parameter> {
        let devs = |name, len, end: f64| Parameter::vector(name, len, 0.0).bounds(-end, end).sum_to_zero();
        vec![
            Parameter::scalar("log_q", -1.0),
            Parameter::scalar("log_scale", 5.0),
            devs("selectivity", AGES - 1, 15.0).phase(2),
            devs("cohort", self.effort.len() + AGES - 1, 15.0).phase(2),
            devs("effort", self.effort.len(), 5.0).phase(3),
        ]
    }

    fn objective<N: Real>(&self, p: &Values<N>) -> N {
        let ((cells, mean_f), squares) = (self.cells(p), |name| sum(p.vector(name).iter().map(|&x| x * x)));
        let gap = |k: usize| (cells[k][1] - self.catch[k % AGES][k / AGES]).square() / (cells[k][1] + 0.01);
        let misfit = sum((0..cells.len()).map(gap)) + squares("effort") * 0.1;
        let penalty = (mean_f / 0.2).ln().square() * if p.is_last_phase() { 0.001 } else { 1000.0 };
        misfit.ln() * (self.effort.len() * (AGES + 1)) as f64 * 0.5 + squares("cohort") * 0.01 + penalty
    }

    fn report<N: Real>(&self, p: &Values<N>, report: &mut Report<N>) {
        let (cells, mean_f) = self.cells(p);
        let survivors = cells[cells.len() - AGES..].iter().zip(1..AGES);
        report.value("mean_f", mean_f);
        report.value("biomass", sum(survivors.map(|(cell, j)| cell[2] * (j as f64 / 6.0).sqrt())));
    }
}

fn main() -> std::process::ExitCode {
    otolith::run(|table: Option<&Data>| -> Result<Trout, Error> {
        if let Some(table) = table {
            let catch = (3..3 + AGES).map(|age| table.numbers(&age.to_string())).collect::<Result<_, _>>()?;
            return Ok(Trout { effort: table.numbers("effort")?, catch });
        }
        let (mut random, effort) = (Random::new(1), Vec::from_iter((5..20).map(|i| 0.3 * f64::from(i))));
        let cells = population(15, |_| 9.0, |i, _| (0.1 * effort[i]).ln());
        let mut observed = |k: usize| cells[k][1] * random.normal(0.0, 0.03).exp();
        let catch = (0..AGES).map(|j| (0..15).map(|i| observed(i * AGES + j)).collect()).collect();
        Ok(Trout { effort, catch })
    })
}
