//! Data simulated from a model of one's own: the parametric bootstrap, and a check of Laplace's approximation.

use super::{Host, briefly, ending};
use crate::engine::api::{self, Adapter};
use crate::engine::statistics::standard_deviation;
use crate::engine::{self, Estimable, Estimate, FitOptions, Purpose, WarmStart, mean, random};
use crate::results::Outcome;
use nalgebra::{DMatrix, DVector};

/// Whether the gradient of the approximation averages zero over simulated data, as a true likelihood's does.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LaplaceCheck {
    /// The chance of a mean gradient so far from zero, if the approximation were exact.
    pub p_value: f64,
    /// The bias that it causes in each parameter, with that bias's Monte Carlo error.
    pub bias: Vec<Estimate>,
    /// How many of the simulations gave a gradient.
    pub runs: usize,
}

/// Runs a job on the model with each of so many sets of simulated observations.
fn with_new_data<R: Send>(
    host: &dyn Host,
    model: &Adapter,
    runs: usize,
    job: impl Fn(&Adapter) -> R + Sync,
) -> Outcome<Vec<R>> {
    let fit = host.fit()?;
    let results = host.each("Simulations", &Vec::from_iter(1..=runs as u64), |&run| {
        let (simulated, mut own) = (
            model.simulate(&fit.optimum.cells, &mut random::stream(host.seed(), Purpose::SelfTest, run))?,
            model.clone(),
        );
        simulated
            .observations
            .first()
            .ok_or("the model marks no observations; declare them with `Parameter::observations`")?;
        simulated.observations.iter().try_for_each(|(name, values)| own.set_data(name, values))?;
        Ok::<_, String>(job(&own))
    })?;
    Ok(results.into_iter().collect::<Result<_, _>>().map_err(|cause| host.place().problem(cause))?)
}

pub(crate) fn bootstrap(
    host: &dyn Host,
    model: &Adapter,
    runs: usize,
) -> Outcome<Vec<Result<api::Fit, String>>> {
    let start = WarmStart::from_fit(model.unknowns(), &*host.fit()?);
    with_new_data(host, model, runs, |own| {
        let fit = engine::fit(&host.watch(own), FitOptions { start: Some(&start), ..FitOptions::default() })
            .map_err(briefly);
        fit.as_ref()
            .ok()
            .filter(|fit| fit.verdict.converged)
            .map(|fit| api::Fit::of(own.unknowns(), fit))
            .ok_or_else(|| ending(fit.as_ref()))
    })
}

/// With m the mean gradient and V its covariance, the bias is -V^-1 m, and n m' V^-1 m is chi-square.
pub(crate) fn check_laplace(host: &dyn Host, model: &Adapter, runs: usize) -> Outcome<LaplaceCheck> {
    let (fit, parameters) = (host.fit()?, model.unknowns());
    let cells = fit
        .covariance
        .as_ref()
        .map(|own| &own.cells)
        .ok_or_else(|| host.place().problem("the fit has no covariance"))?;
    let (point, free) = (
        Vec::from_iter(cells.iter().map(|&cell| fit.optimum.cells[cell])),
        Vec::from_iter((0..cells.len()).filter(|&k| fit.errors[cells[k]].is_some())),
    );
    let gradients = Vec::from_iter(
        with_new_data(host, model, runs, |own| api::Objective::at(own, &fit.optimum.cells).gradient(&point))?
            .into_iter()
            .flatten(),
    );
    let (count, of) =
        (gradients.len() as f64, |k: usize| Vec::from_iter(gradients.iter().map(|own| own[free[k]])));
    let means = DVector::from_fn(free.len(), |k, _| mean(&of(k)));
    let mut inverse = DMatrix::from_fn(free.len(), free.len(), |i, j| {
        of(i).iter().zip(of(j)).map(|(a, b)| (a - means[i]) * (b - means[j])).sum::<f64>() / (count - 1.0)
    });
    let is_usable = gradients.len() > free.len() + 1
        && (0..free.len()).all(|k| standard_deviation(&of(k)) > 0.0)
        && engine::invert(&mut inverse).is_some();
    is_usable.then_some(()).ok_or_else(|| {
        host.place()
            .problem("too few simulations gave gradients that vary; take more runs than there are parameters")
    })?;
    let bias = |(k, &own): (usize, &usize)| {
        let ((parameter, index), value) =
            (parameters.owner(cells[own]), -(0..free.len()).map(|j| inverse[(k, j)] * means[j]).sum::<f64>());
        Estimate {
            name: parameter.name.clone(),
            label: parameter.labels.get(index).copied(),
            value,
            se: Some((inverse[(k, k)] / count).sqrt()),
        }
    };
    let statistic = count * engine::quadratic_form(&inverse, means.as_slice());
    let p_value =
        statrs::function::gamma::checked_gamma_ur(0.5 * free.len() as f64, 0.5 * statistic).unwrap_or(1.0);
    Ok(LaplaceCheck { p_value, bias: free.iter().enumerate().map(bias).collect(), runs: gradients.len() })
}
