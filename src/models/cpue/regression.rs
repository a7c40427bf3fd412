//! Fits one generalised linear mixed model, by maximum likelihood or REML.

use super::family::Family;
use super::laplace::{Problem, Spreads};
use super::matrix::{Design, product};
use super::terms::{Term, Variable};
use crate::ad::kernels::{exp, ln};
use crate::engine::statistics::normal_quantile;
use crate::engine::{Purpose, mean, minimise, quadratic_form, random};
use nalgebra::DMatrix;
use rand::RngExt;

/// A response at some of the events.
#[derive(Clone)]
pub(crate) struct Response {
    pub family: Family,
    pub events: Vec<usize>,
    pub values: Vec<f64>,
    pub offsets: Vec<f64>,
}

pub(crate) struct Regression {
    pub response: Response,
    pub terms: Vec<Term>,
    pub design: Design,
    /// Of the scaled columns: the random effects' modes, and the fixed effects.
    pub coefficients: Vec<f64>,
    /// Of the scaled fixed effects, given the variances.
    pub covariance: DMatrix<f64>,
    /// Of each random term.
    pub sds: Vec<f64>,
    pub log_dispersion: f64,
    pub log_likelihood: f64,
    pub converged: bool,
    pub etas: Vec<f64>,
}

impl Regression {
    pub(crate) fn new(
        variables: &[Variable],
        terms: &[Term],
        response: Response,
        reml: bool,
    ) -> Result<Regression, String> {
        let (design, family) = (Design::new(variables, terms, &response.events)?, response.family);
        let (rows, size, fixed) = (response.events.len(), design.names.len(), design.fixed());
        if rows <= fixed.len() {
            return Err(format!("its {rows} events are too few for {} coefficients", fixed.len()));
        }
        let mut groups = vec![Vec::new(); design.diagonal()];
        design
            .rows
            .iter()
            .enumerate()
            .filter(|_| design.diagonal() > 0)
            .for_each(|(i, row)| groups[row[0].0].push(i));
        let problem = Problem {
            design: &design,
            family,
            response: &response.values,
            offsets: &response.offsets,
            groups,
        };
        let failed = || {
            "its coefficients have no finite best value; look for covariates that nearly repeat each other"
                .to_string()
        };

        let mut spreads = Spreads { log_sds: vec![0.0; design.random.len()], phi: 0.0 };
        let mut coefficients = problem.first_guess(&spreads).ok_or_else(failed)?;
        if family == Family::Normal {
            let squares: Vec<f64> = problem
                .etas(&coefficients)
                .iter()
                .zip(&response.values)
                .map(|(eta, y)| (eta - y).powi(2))
                .collect();
            spreads.phi = 0.5 * ln(mean(&squares).max(1e-12));
        }
        spreads.log_sds.fill(spreads.phi - 0.7);
        // The outer unknowns: the coefficients that are not integrated out, and then the spreads.
        let has_spreads = family.dispersion_name().is_some() || !design.random.is_empty();
        let count = if reml && has_spreads { size } else { fixed.start };
        let sizes = design
            .random
            .iter()
            .map(|(_, columns)| columns.len())
            .chain(family.dispersion_name().map(|_| rows));
        let spread_variances: Vec<f64> = sizes.map(|size| 1.0 / size as f64).collect();
        let mut equations = problem.mode(&mut coefficients, size, &spreads).ok_or_else(failed)?.1;
        let mut x: Vec<f64> = coefficients[count..]
            .iter()
            .chain(&spreads.log_sds)
            .copied()
            .chain(family.dispersion_name().map(|_| spreads.phi))
            .collect();
        let bounds: Vec<[f64; 2]> = (0..x.len())
            .map(|k| {
                if k < size - count { [f64::NEG_INFINITY, f64::INFINITY] } else { [x[k] - 12.0, x[k] + 14.0] }
            })
            .collect();
        let unpack = |x: &[f64], coefficients: &mut [f64]| {
            let (own, spreads) = x.split_at(size - count);
            coefficients[count..].copy_from_slice(own);
            Spreads {
                log_sds: spreads[..design.random.len()].to_vec(),
                phi: spreads.get(design.random.len()).copied().unwrap_or(0.0),
            }
        };
        let (mut value, mut converged) = (f64::NAN, false);
        // Each round starts from the present curvature of the coefficients.
        for _ in 0..12 {
            let (skipped, own) = (count - design.diagonal(), size - count);
            let entry = |i: usize, j: usize| match i.checked_sub(own) {
                None if j < own => equations.inverse[(skipped + i, skipped + j)],
                Some(k) if i == j => spread_variances[k],
                _ => 0.0,
            };
            let guess = DMatrix::from_fn(x.len(), x.len(), entry);
            let mut function = |x: &[f64], gradient: &mut [f64]| {
                let mut moved = coefficients.clone();
                let spreads = unpack(x, &mut moved);
                let Some((value, slopes)) = problem.marginal(&mut moved, count, &spreads) else {
                    return f64::NAN;
                };
                gradient.copy_from_slice(&slopes);
                coefficients = moved;
                value
            };
            let (found, gradient) = minimise(&mut function, &mut x, &bounds, guess.clone(), 40);
            (value, spreads) = (found, unpack(&x, &mut coefficients));
            problem
                .mode(&mut coefficients, count, &spreads)
                .filter(|_| value.is_finite())
                .ok_or_else(failed)?;
            equations = problem.curvature(&coefficients, &spreads).ok_or_else(failed)?;
            converged = quadratic_form(&guess, &gradient) < 1e-7;
            if converged {
                break;
            }
        }
        let (skipped, etas) = (fixed.start - design.diagonal(), problem.etas(&coefficients));
        let covariance = equations.inverse.view((skipped, skipped), (fixed.len(), fixed.len())).into_owned();
        let sds = spreads.log_sds.iter().map(|&log_sd| exp(log_sd)).collect();
        Ok(Regression {
            response,
            terms: terms.to_vec(),
            design,
            coefficients,
            covariance,
            sds,
            log_dispersion: spreads.phi,
            log_likelihood: -value,
            converged,
            etas,
        })
    }

    pub(crate) fn parameters(&self) -> usize {
        self.design.fixed().len()
            + self.sds.len()
            + usize::from(self.response.family.dispersion_name().is_some())
    }

    pub(crate) fn aic(&self) -> f64 {
        2.0 * (self.parameters() as f64 - self.log_likelihood)
    }

    /// Each fixed effect's name, estimate and standard error.
    pub(crate) fn estimates(&self) -> impl Iterator<Item = (&str, f64, f64)> {
        let (first, Design { names, reported, .. }) = (self.design.fixed().start, &self.design);
        names[first..].iter().zip(reported).map(move |(name, weights)| {
            let with =
                |&(j, weight): &(usize, f64)| weight * product(weights, self.covariance.column(j).as_slice());
            let variance: f64 = weights.iter().map(with).sum();
            (name.as_str(), product(weights, &self.coefficients[first..]), variance.sqrt())
        })
    }

    pub(crate) fn fitted(&self) -> impl Iterator<Item = f64> {
        self.etas.iter().map(|&eta| self.response.family.mean(eta, self.log_dispersion))
    }

    /// A Poisson model whose covariance is multiplied by Pearson's dispersion, and that dispersion.
    /// The catch may be in any unit, so it is fitted in units of its mean.
    pub(crate) fn quasi_poisson(
        variables: &[Variable],
        terms: &[Term],
        response: Response,
    ) -> Result<(Regression, f64), String> {
        let (unit, mut scaled) = (mean(&response.values), response.clone());
        scaled.values.iter_mut().for_each(|value| *value /= unit);
        scaled.offsets.iter_mut().for_each(|offset| *offset -= ln(unit));
        let mut fit = Regression::new(variables, terms, scaled, false)?;
        let pearson: f64 =
            fit.fitted().zip(&fit.response.values).map(|(mean, y)| (y - mean).powi(2) / mean).sum();
        let dispersion = pearson / (fit.etas.len() - fit.design.fixed().len()) as f64;
        fit.covariance *= dispersion;
        fit.etas.iter_mut().for_each(|eta| *eta += ln(unit));
        Ok((Regression { response, ..fit }, dispersion * unit))
    }

    /// The fixed effects that the events send to infinity, and only the ridge holds.
    pub(crate) fn unbounded(&self) -> Vec<String> {
        let is_loose = |&(i, _): &(usize, usize)| {
            self.covariance[(i, i)] > 1e5 && !matches!(self.response.family, Family::Normal | Family::Gamma)
        };
        self.design.fixed().enumerate().filter(is_loose).map(|(_, k)| self.design.names[k].clone()).collect()
    }

    /// The levels of its fixed factors at which every response is 0, or every presence 1.
    pub(crate) fn separated_levels(&self, variables: &[Variable]) -> Vec<String> {
        let factors = self
            .terms
            .iter()
            .filter(|term| !term.is_random && term.variables.len() == 1)
            .map(|term| &variables[term.variables[0]]);
        let of = |factor: &Variable| {
            let mut seen = vec![[false; 2]; factor.levels.len()];
            for (&event, &y) in
                self.response.events.iter().zip(&self.response.values).filter(|_| !factor.levels.is_empty())
            {
                seen[factor.values[event] as usize][usize::from(y > 0.0)] = true;
            }
            let is_separated = |seen: &[bool; 2]| {
                *seen == [true, false]
                    || (*seen == [false, true] && self.response.family == Family::Bernoulli)
            };
            factor
                .levels
                .iter()
                .zip(seen)
                .filter(|(_, seen)| is_separated(seen))
                .map(|(level, _)| format!("{} {level}", factor.name))
                .collect::<Vec<_>>()
        };
        factors.flat_map(of).collect()
    }

    /// The linear predictor and the randomised quantile residual of at most so many events. They
    /// are evenly spaced by predictor and response, so the order of the rows does not choose them.
    pub(crate) fn residuals(&self, most: usize, seed: u64) -> Vec<(usize, f64, f64)> {
        let (stream, Response { family, events, values, .. }) =
            (&mut random::stream(seed, Purpose::Residuals, 0), &self.response);
        let residual = |i: usize| {
            let [under, up_to] = family.probabilities(values[i], self.etas[i], self.log_dispersion);
            (
                events[i],
                self.etas[i],
                normal_quantile((under + (up_to - under) * stream.random::<f64>()).clamp(1e-12, 1.0 - 1e-12)),
            )
        };
        let mut ranked: Vec<usize> = (0..events.len()).collect();
        ranked.sort_by(|&a, &b| self.etas[a].total_cmp(&self.etas[b]).then(values[a].total_cmp(&values[b])));
        let step = events.len().div_ceil(most);
        let mut residuals: Vec<_> = ranked.into_iter().skip(step / 2).step_by(step).map(residual).collect();
        residuals.sort_by_key(|residual| residual.0);
        residuals
    }
}
