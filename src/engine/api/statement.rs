//! That some numbers have a distribution. A recording keeps each such statement whole, so that the likelihood can
//! also be read as a way to simulate, and as one observation after another.

use super::family::{Family, ln_factorial, ln_rising, times_ln};
use super::math::sum;
use crate::ad::linear::{Analysis, Factor};
use crate::ad::{Call, Line, Real};
use crate::engine::{Stream, random};
use rand::RngExt;
use std::sync::Arc;

/// Its inputs are the numbers that it is about, and then its parameters.
#[derive(Clone)]
pub(super) enum Statement {
    /// With three parameters, and a fourth if zeros are inflated.
    Scalar(Family),
    /// Of mean zero, with the entries of its precision and then that one's log determinant.
    Gaussian(Arc<Analysis>),
    /// These three have a parameter for each bin.
    Multinomial,
    DirichletMultinomial,
    Dirichlet,
    /// With the means of the log ratios to the last bin, and then the parameters of their Gaussian.
    LogisticNormal(Arc<Analysis>),
}

pub(super) fn of<'a>(line: &Line<'a>) -> &'a Statement {
    let Line::Call(Call::Density(statement), ..) = *line else {
        unreachable!("only a density has a statement")
    };
    statement.downcast_ref().expect("densities are made here")
}

fn gaussian<N: Real>(pattern: &Analysis, x: &[N], parameters: &[N]) -> N {
    let (mut entries, mut form) = (parameters.iter(), N::from(0.0));
    for row in pattern.entries.chunk_by(|a, b| a[0] == b[0]) {
        let terms = row
            .iter()
            .zip(&mut entries)
            .map(|(&[i, j], &entry)| if i == j { entry * 0.5 } else { entry } * x[j as usize]);
        form += sum(terms) * x[row[0][0] as usize];
    }
    (parameters[pattern.entries.len()] - x.len() as f64 * Real::ln(std::f64::consts::TAU)) * 0.5 - form
}

/// The log ratios to the last bin, less their means.
fn gaps<N: Real>(x: &[N], means: &[N]) -> Vec<N> {
    x[..x.len() - 1].iter().zip(means).map(|(&own, &mean)| (own / x[x.len() - 1]).ln() - mean).collect()
}

/// One number, and its distribution given those before it: a family, and the parameters of a scalar statement.
pub(super) type Part<N> = (N, Family, Vec<N>);

impl Statement {
    /// How many of so many inputs it is about.
    pub(super) fn subjects(&self, inputs: usize) -> usize {
        match self {
            Statement::Scalar(_) => 1,
            Statement::Gaussian(pattern) => pattern.size,
            Statement::LogisticNormal(pattern) => pattern.size + 1,
            _ => inputs / 2,
        }
    }

    pub(super) fn ln_density<N: Real>(&self, inputs: &[N]) -> N {
        N::density(inputs, &|| Arc::new(self.clone()), &|inputs| self.evaluate(inputs))
    }

    fn evaluate<N: Real>(&self, inputs: &[N]) -> N {
        let (x, p) = inputs.split_at(self.subjects(inputs.len()));
        let over_bins = |term: fn(N, N) -> N| sum(x.iter().zip(p).map(|(&x, &p)| term(x, p)));
        let total = |numbers: &[N]| sum(numbers.iter().copied());
        let ln_orders = || ln_factorial(total(x)) - over_bins(|count, _| ln_factorial(count));
        match self {
            Statement::Scalar(family) if p.len() == 3 => family.ln_density(x[0], [p[0], p[1], p[2]]),
            Statement::Scalar(family) => family.ln_inflated_density(x[0], [p[0], p[1], p[2]], p[3]),
            Statement::Gaussian(pattern) => gaussian(pattern, x, p),
            Statement::Multinomial => over_bins(times_ln) + ln_orders(),
            Statement::DirichletMultinomial => {
                over_bins(|count, alpha| ln_rising(alpha, count)) - ln_rising(total(p), total(x))
                    + ln_orders()
            }
            Statement::Dirichlet => {
                over_bins(|x, alpha| (alpha - 1.0) * x.ln() - alpha.ln_gamma()) + total(p).ln_gamma()
            }
            Statement::LogisticNormal(pattern) => {
                gaussian(pattern, &gaps(x, p), &p[pattern.size..]) - sum(x.iter().map(|x| x.ln()))
            }
        }
    }

    /// New values for its subjects. Counts keep the total that they have.
    pub(super) fn draw(&self, inputs: &[f64], stream: &mut Stream) -> Vec<f64> {
        let (x, p) = inputs.split_at(self.subjects(inputs.len()));
        let shares =
            |weights: Vec<f64>| Vec::from_iter(weights.iter().map(|own| own / weights.iter().sum::<f64>()));
        let gammas =
            |stream: &mut Stream| Vec::from_iter(p.iter().map(|&alpha| random::gamma(alpha, stream)));
        let correlated = |pattern: &Arc<Analysis>, entries: &[f64], stream: &mut Stream| {
            let (mut factor, mut draw) = (
                Factor::new(pattern.clone()),
                Vec::from_iter((0..pattern.size).map(|_| random::normal(stream))),
            );
            if factor.factorise(&entries[..pattern.entries.len()]).is_ok() {
                factor.colour(&mut draw)
            } else {
                draw.fill(f64::NAN)
            }
            draw
        };
        let size = x.iter().sum::<f64>().round() as u64;
        match self {
            Statement::Scalar(_) if p.len() == 4 && stream.random::<f64>() < p[3] => vec![0.0],
            Statement::Scalar(family) => vec![family.draw([p[0], p[1], p[2]], stream)],
            Statement::Gaussian(pattern) => correlated(pattern, p, stream),
            Statement::Multinomial => random::multinomial(size, p, stream),
            Statement::DirichletMultinomial => random::multinomial(size, &gammas(stream), stream),
            Statement::Dirichlet => shares(gammas(stream)),
            Statement::LogisticNormal(pattern) => {
                let ratios = correlated(pattern, &p[pattern.size..], stream)
                    .into_iter()
                    .zip(p)
                    .map(|(gap, mean)| Real::exp(gap + mean));
                shares(ratios.chain([1.0]).collect())
            }
        }
    }

    /// The same distribution, one subject at a time. The last bin of a composition is known from the others.
    pub(super) fn parts<N: Real>(&self, inputs: &[N]) -> Vec<Part<N>> {
        let ((x, p), zero) = (inputs.split_at(self.subjects(inputs.len())), N::from(0.0));
        let rest = |numbers: &[N], k: usize| sum(numbers[k..].iter().copied());
        let normals = |pattern: &Analysis, x: &[N], p: &[N]| {
            let each = x.iter().zip(pattern.conditionals(&p[..pattern.entries.len()]));
            let mean = |terms: Vec<(usize, N)>| sum(terms.into_iter().map(|(j, weight)| weight * x[j]));
            each.map(|(&own, (terms, precision))| {
                (own, Family::Normal, vec![mean(terms), precision.sqrt().inverse(), zero])
            })
            .collect()
        };
        let bins = 0..x.len().saturating_sub(1);
        match self {
            Statement::Scalar(family) => vec![(x[0], *family, p.into())],
            Statement::Gaussian(pattern) => normals(pattern, x, p),
            Statement::Multinomial => {
                bins.map(|k| (x[k], Family::Binomial, vec![rest(x, k), p[k] / rest(p, k), zero])).collect()
            }
            Statement::DirichletMultinomial => {
                bins.map(|k| (x[k], Family::BetaBinomial, vec![rest(x, k), p[k], rest(p, k + 1)])).collect()
            }
            Statement::Dirichlet => {
                bins.map(|k| (x[k] / rest(x, k), Family::Beta, vec![p[k], rest(p, k + 1), zero])).collect()
            }
            Statement::LogisticNormal(pattern) => normals(pattern, &gaps(x, p), &p[pattern.size..]),
        }
    }
}
