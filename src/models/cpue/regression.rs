//! Fits one generalised linear mixed model, by maximum likelihood or REML.

use super::family::Family;
use super::information::Information;
use super::laplace::{Problem, Spreads};
use super::matrix::{Design, product};
use super::normal_equations::NormalEquations;
use super::terms::{Term, Variable};
use crate::ad::kernels::{dot, exp, ln};
use crate::engine::statistics::normal_quantile;
use crate::engine::{Purpose, mean, minimise, quadratic_form, random};
use nalgebra::DMatrix;
use rand::RngExt;
use std::collections::BTreeMap;

/// A response at some of the events.
#[derive(Clone)]
pub(crate) struct Response {
    pub family: Family,
    pub events: Vec<usize>,
    pub values: Vec<f64>,
    pub offsets: Vec<f64>,
}

impl Response {
    pub(super) fn problem<'a>(&'a self, design: &'a Design) -> Problem<'a> {
        Problem {
            design,
            family: self.family,
            response: &self.values,
            offsets: &self.offsets,
            resample: None,
        }
    }
}

const NOT_FINITE: &str =
    "its coefficients have no finite best value; look for covariates that nearly repeat each other";

pub(crate) struct Regression {
    pub response: Response,
    pub terms: Vec<Term>,
    pub design: Design,
    /// Of the scaled columns: the random effects' modes, and the fixed effects.
    pub coefficients: Vec<f64>,
    /// The observed information of those, given the variances.
    pub(super) equations: NormalEquations,
    pub information: Information,
    pub(super) spreads: Spreads,
    /// With smooths, it is at their fitted curves and has no penalty.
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
        let (problem, failed) = (response.problem(&design), || NOT_FINITE.to_string());

        let (penalties, smoothed) = (design.penalties.len(), design.smoothed());
        let mut spreads = Spreads { log_sds: vec![0.0; penalties], phi: [0.0; 2] };
        let mut coefficients = problem.first_guess(&spreads).ok_or_else(failed)?;
        if family == Family::Normal {
            let squares: Vec<f64> = problem
                .etas(&coefficients)
                .iter()
                .zip(&response.values)
                .map(|(eta, y)| (eta - y).powi(2))
                .collect();
            spreads.phi[0] = 0.5 * ln(mean(&squares).max(1e-12));
        }
        spreads.log_sds.fill(spreads.phi[0] - 0.7);
        // The outer unknowns: the coefficients that are not integrated out, and then the spreads.
        let count = if reml && penalties + family.parameters() > 0 { size } else { fixed.start };
        // With smooths alone, all coefficients maximise the penalised likelihood, as in mgcv.
        let solved = if design.random.is_empty() && !smoothed.is_empty() { size } else { count };
        // However many columns a smooth has, few of them tell of its variance.
        let of_smooths = design.penalties[design.random.len()..].iter().map(|columns| columns.len().min(6));
        let sizes = design.random.iter().map(|(_, columns)| columns.len()).chain(of_smooths);
        let sizes = sizes.chain(std::iter::repeat_n(rows, family.parameters()));
        let spread_variances: Vec<f64> = sizes.map(|size| 1.0 / size as f64).collect();
        let mut equations = problem.mode(&mut coefficients, size, &spreads).ok_or_else(failed)?.1;
        let mut x = [&coefficients[solved..], &spreads.log_sds, &spreads.phi[..family.parameters()]].concat();
        let bounds: Vec<[f64; 2]> = (0..x.len())
            .map(|k| {
                if k < size - solved {
                    [f64::NEG_INFINITY, f64::INFINITY]
                } else {
                    [x[k] - 12.0, x[k] + 14.0]
                }
            })
            .collect();
        let unpack = |x: &[f64], coefficients: &mut [f64]| {
            let (own, spreads) = x.split_at(size - solved);
            coefficients[solved..].copy_from_slice(own);
            Spreads {
                log_sds: spreads[..penalties].to_vec(),
                phi: [0, 1].map(|k| spreads.get(penalties + k).copied().unwrap_or(0.0)),
            }
        };
        let (mut value, mut converged) = (f64::NAN, false);
        // Each round starts from the present curvature of the coefficients.
        for _ in 0..12 {
            let (skipped, own) = (solved - design.diagonal(), size - solved);
            let entry = |i: usize, j: usize| match i.checked_sub(own) {
                None if j < own => equations.inverse[(skipped + i, skipped + j)],
                Some(k) if i == j => spread_variances[k],
                _ => 0.0,
            };
            let guess = DMatrix::from_fn(x.len(), x.len(), entry);
            let mut function = |x: &[f64], gradient: &mut [f64]| {
                let mut moved = coefficients.clone();
                let spreads = unpack(x, &mut moved);
                let Some((value, slopes)) = problem.marginal(&mut moved, [count, solved], &spreads) else {
                    return f64::NAN;
                };
                gradient.copy_from_slice(&slopes);
                coefficients = moved;
                value
            };
            let (found, gradient) = minimise(&mut function, &mut x, &bounds, guess.clone(), 40);
            (value, spreads) = (found, unpack(&x, &mut coefficients));
            problem
                .mode(&mut coefficients, solved, &spreads)
                .filter(|_| value.is_finite())
                .ok_or_else(failed)?;
            equations = problem.curvature(&coefficients, size, &spreads).ok_or_else(failed)?;
            converged = quadratic_form(&guess, &gradient) < 1e-7;
            if converged {
                break;
            }
        }
        let information = Information::new(&problem, &coefficients, &spreads).ok_or_else(failed)?;
        if !smoothed.is_empty() {
            let (curves, precisions) =
                (&coefficients[smoothed.clone()], &information.precisions[smoothed.clone()]);
            let at_curves = problem.marginal(&mut coefficients.clone(), [smoothed.start; 2], &spreads);
            value = at_curves.ok_or_else(failed)?.0 - 0.5 * dot([precisions, curves, curves]);
        }
        let etas = problem.etas(&coefficients);
        Ok(Regression {
            response,
            terms: terms.to_vec(),
            design,
            coefficients,
            equations,
            information,
            spreads,
            log_likelihood: -value,
            converged,
            etas,
        })
    }

    /// The count of its parameters, in which a smooth has its effective degrees of freedom.
    pub(crate) fn parameters(&self) -> f64 {
        let whole = self.design.fixed().len() + self.design.random.len() + self.response.family.parameters();
        whole as f64 + self.information.edf[self.design.smoothed()].iter().sum::<f64>()
    }

    pub(crate) fn aic(&self) -> f64 {
        2.0 * (self.parameters() - self.log_likelihood)
    }

    /// Each smooth's name, its level of `by`, its count of coefficients and their effective degrees of freedom.
    pub(crate) fn smooths<'a>(&self, variables: &'a [Variable]) -> Vec<(&'a str, &'a str, usize, f64)> {
        let mut smooths = Vec::new();
        for (term, smooth) in self.terms.iter().filter_map(|term| Some((term, term.smooth(variables)?))) {
            let mut by_level = BTreeMap::<Option<u32>, Vec<f64>>::new();
            for (levels, &k) in
                self.design.codings.iter().filter(|own| own.term == *term).flat_map(|own| &own.columns)
            {
                by_level.entry(levels.first().copied()).or_default().push(self.information.edf[k]);
            }
            for (level, edf) in by_level {
                let by = term.factors(variables).next().zip(level);
                let level = by.map_or("", |(v, level)| &variables[v].levels[level as usize]);
                smooths.push((smooth.name.as_str(), level, edf.len(), edf.iter().sum()));
            }
        }
        smooths
    }

    /// The standard deviation of each random term.
    pub(crate) fn sds(&self) -> impl Iterator<Item = f64> {
        self.spreads.log_sds[..self.design.random.len()].iter().map(|&log_sd| exp(log_sd))
    }

    pub(super) fn log_dispersion(&self) -> f64 {
        self.spreads.phi[0]
    }

    /// The covariances of the j-th scaled fixed effect with them all.
    fn covariances(&self, j: usize) -> &[f64] {
        let (inverse, skipped) =
            (&self.equations.inverse, self.design.fixed().start - self.design.diagonal());
        &inverse.as_slice()[(skipped + j) * inverse.nrows()..][skipped..inverse.nrows()]
    }

    /// Each fixed effect's name, estimate and standard error.
    pub(crate) fn estimates(&self) -> impl Iterator<Item = (&str, f64, f64)> {
        let (first, Design { names, reported, .. }) = (self.design.fixed().start, &self.design);
        names[first..].iter().zip(reported).map(move |(name, weights)| {
            let with = |&(j, weight): &(usize, f64)| weight * product(weights, self.covariances(j));
            let variance: f64 = weights.iter().map(with).sum();
            (name.as_str(), product(weights, &self.coefficients[first..]), variance.sqrt())
        })
    }

    pub(crate) fn fitted(&self) -> impl Iterator<Item = f64> {
        self.etas.iter().map(|&eta| self.response.family.mean(eta, self.log_dispersion()))
    }

    /// Fits a response of any family. A quasi-Poisson dispersion becomes Pearson's, and since smooths depend on
    /// that, they are fitted again until it settles.
    pub(crate) fn settled(
        variables: &[Variable],
        terms: &[Term],
        response: &Response,
        reml: bool,
    ) -> Result<Regression, String> {
        let (mut fit, mut rounds) = (Regression::new(variables, terms, response.clone(), reml)?, 0);
        while let Family::QuasiPoisson { dispersion } = &mut fit.response.family {
            let ratio = fit.information.variance_ratio.max(1e-12);
            *dispersion *= ratio;
            let is_settled = fit.design.smoothed().is_empty() || (ratio - 1.0).abs() < 1e-6;
            rounds += 1;
            if is_settled || rounds == 30 {
                let (problem, size) = (fit.response.problem(&fit.design), fit.coefficients.len());
                fit.equations = problem.curvature(&fit.coefficients, size, &fit.spreads).ok_or(NOT_FINITE)?;
                fit.information =
                    Information::new(&problem, &fit.coefficients, &fit.spreads).ok_or(NOT_FINITE)?;
                fit.converged &= is_settled;
                break;
            }
            fit = Regression::new(variables, terms, fit.response, reml)?;
        }
        Ok(fit)
    }

    /// The fixed effects that the events send to infinity, and only the ridge holds.
    pub(crate) fn unbounded(&self) -> impl Iterator<Item = usize> {
        let is_loose = |&(i, _): &(usize, usize)| {
            self.covariances(i)[i] > 1e5 && !matches!(self.response.family, Family::Normal | Family::Gamma)
        };
        self.design.fixed().enumerate().filter(is_loose).map(|(_, k)| k)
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
            let [under, up_to] = family.probabilities(values[i], self.etas[i], self.spreads.phi);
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
