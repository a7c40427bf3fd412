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

fn baranov<N: Real>(numbers: N, f: N) -> N {
    numbers * f / (f + M) * (-(-f - M).exp() + 1.0)
}

impl Trout {
    /// Numbers and F, by year and age.
    fn population<N: Real>(&self, p: &Values<N>) -> Vec<Vec<(N, N)>> {
        let (s, r, e, mut years) =
            (p.vector("selectivity"), p.vector("cohort"), p.vector("effort"), Vec::<Vec<(N, N)>>::new());
        for (i, &effort) in self.effort.iter().enumerate() {
            let numbers = |j: usize| match (i, j) {
                (_, 0) => (p["log_scale"] + r[i]).exp(),
                (0, _) => (p["log_scale"] + r[e.len() + j - 1]).exp(),
                _ => years[i - 1][j - 1].0 * (-years[i - 1][j - 1].1 - M).exp(),
            };
            years.push(
                (0..AGES)
                    .map(|j| (numbers(j), (p["log_q"] + e[i] + s[j.min(AGES - 2)]).exp() * effort))
                    .collect(),
            );
        }
        years
    }
}

fn sum<N: Real>(terms: impl Iterator<Item = N>) -> N {
    terms.fold(N::from(0.0), |total, term| total + term)
}

fn mean_f<N: Real>(years: &[Vec<(N, N)>]) -> N {
    sum(years.iter().flatten().map(|cell| cell.1)) / (years.len() * AGES) as f64
}

impl Model for Trout {
    fn parameters(&self) -> Vec<Parameter> {
        let deviations =
            |name, len, bound: f64| Parameter::vector(name, len, 0.0).bounds(-bound, bound).sum_to_zero();
        vec![
            Parameter::scalar("log_q", -1.0),
            Parameter::scalar("log_scale", 5.0),
            deviations("selectivity", AGES - 1, 15.0).phase(2),
            deviations("cohort", self.effort.len() + AGES - 1, 15.0).phase(2),
            deviations("effort", self.effort.len(), 5.0).phase(3),
        ]
    }

    fn objective<N: Real>(&self, p: &Values<N>) -> N {
        let (years, squares) = (self.population(p), |name| sum(p.vector(name).iter().map(|x| x.square())));
        let misfit = sum((0..years.len() * AGES).map(|k| (k / AGES, k % AGES)).map(|(i, j)| {
            let predicted = baranov(years[i][j].0, years[i][j].1);
            (predicted - self.catch[j][i]).square() / (predicted + 0.01)
        }));
        let penalty = (mean_f(&years) / 0.2).ln().square() * if p.is_last_phase() { 0.001 } else { 1000.0 };
        squares("cohort") * 0.01
            + penalty
            + (misfit + squares("effort") * 0.1).ln() * (years.len() * (AGES + 1)) as f64 * 0.5
    }

    fn report<N: Real>(&self, p: &Values<N>, report: &mut Report<N>) {
        let years = self.population(p);
        let survivors = years[years.len() - 1].iter().zip(1..AGES);
        report.value("mean_f", mean_f(&years));
        report.value(
            "biomass",
            sum(survivors.map(|(&(n, f), j)| n * (-f - M).exp() * (j as f64 / 6.0).sqrt())),
        );
    }
}

fn read(table: Option<&Data>) -> Result<Trout, Error> {
    let Some(table) = table else {
        let (mut random, effort) =
            (Random::new(1), (0..15).map(|i| 1.0 + 0.4 * f64::from(i)).collect::<Vec<_>>());
        let numbers = |i: usize, j: usize| {
            (9.0 - (1..=j).map(|k| M + 0.1 * effort[i.saturating_sub(k)]).sum::<f64>()).exp()
        };
        let catch = (0..AGES)
            .map(|j| {
                (0..15)
                    .map(|i| baranov(numbers(i, j), 0.1 * effort[i]) * random.normal(0.0, 0.03).exp())
                    .collect()
            })
            .collect();
        return Ok(Trout { effort, catch });
    };
    Ok(Trout {
        effort: table.numbers("effort")?,
        catch: (3..3 + AGES).map(|age| table.numbers(&age.to_string())).collect::<Result<_, _>>()?,
    })
}

fn main() -> std::process::ExitCode {
    otolith::run(read)
}
