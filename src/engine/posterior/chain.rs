//! Seeded chains of nuts-rs, in parallel.

use super::{Draws, transform};
use crate::ad::{Array, Tape, Var};
use crate::engine::Model;
use crate::engine::objective::Recorded;
use crate::engine::random::{self, Purpose};
use nalgebra::DMatrix;
use nuts_rs::{Chain, CpuLogpFunc, CpuMath, CpuMathError, DiagNutsSettings, HasDims, Settings};
use rayon::prelude::*;

#[derive(Clone, Debug)]
pub(crate) struct SampleSettings {
    pub chains: usize,
    pub warmup: usize,
    /// Kept from each chain.
    pub draws: usize,
    pub thin: usize,
    pub target_acceptance: f64,
    pub max_depth: u32,
}

/// The sampler moves z, where u = centre + axes z. Near a mode z is then nearly standard normal.
struct Frame {
    centre: Vec<f64>,
    axes: Option<DMatrix<f64>>,
    /// The spread of the chains' starts, in z.
    spreads: Vec<f64>,
}

impl Frame {
    fn new(model: &impl Model, mode: Option<&[f64]>) -> Frame {
        let starts = model.parameters().starts();
        let (centre, spreads): (Vec<f64>, Vec<f64>) =
            transform::coordinates(model, mode.unwrap_or(&starts)).into_iter().unzip();
        // Beyond some size, dense axes cost more than they save.
        let hessian = mode
            .filter(|_| centre.len() <= 700)
            .map(|_| Tape::record(&centre, |u| transform::energy(model, u)).hessian(&centre));
        let Some(hessian) = hessian.filter(|hessian| hessian.iter().all(|h| h.is_finite())) else {
            return Frame { centre, axes: None, spreads };
        };
        // The Jacobian moves the mode, so some curvatures may be small or negative here.
        let mut eigen = hessian.symmetric_eigen();
        for (mut axis, curvature) in eigen.eigenvectors.column_iter_mut().zip(&eigen.eigenvalues) {
            axis /= curvature.abs().max(0.25).sqrt();
        }
        Frame { spreads: vec![1.0; centre.len()], centre, axes: Some(eigen.eigenvectors) }
    }

    fn place(&self, z: &[f64], u: &mut [f64]) {
        u.copy_from_slice(&self.centre);
        match &self.axes {
            None => u.iter_mut().zip(z).for_each(|(u, z)| *u += z),
            Some(axes) => {
                for (axis, z) in axes.as_slice().chunks_exact(z.len()).zip(z) {
                    u.iter_mut().zip(axis).for_each(|(u, along)| *u += along * z);
                }
            }
        }
    }

    /// The slope of the log density in z, from that of the energy in u.
    fn pull(&self, of_energy: &[f64], slopes: &mut [f64]) {
        match &self.axes {
            None => slopes.iter_mut().zip(of_energy).for_each(|(slope, of_energy)| *slope = -of_energy),
            Some(axes) => {
                for (slope, axis) in slopes.iter_mut().zip(axes.as_slice().chunks_exact(of_energy.len())) {
                    *slope = -axis.iter().zip(of_energy).map(|(along, g)| along * g).sum::<f64>();
                }
            }
        }
    }
}

/// A model without its type, so that the sampler is compiled once.
struct Posterior<'a> {
    frame: Frame,
    energy: &'a (dyn Fn(&[Var]) -> Vec<Var> + Sync),
    cells: &'a (dyn Fn(&[f64]) -> Vec<f64> + Sync),
}

struct Target<'a> {
    frame: &'a Frame,
    u: Vec<f64>,
    energy: Recorded<'a>,
}

#[derive(Debug, thiserror::Error)]
#[error("the posterior density is zero or not finite here")]
struct Outside;

impl nuts_rs::LogpError for Outside {
    fn is_recoverable(&self) -> bool {
        true
    }
}

impl HasDims for Target<'_> {
    fn dim_sizes(&self) -> std::collections::HashMap<String, u64> {
        ["unconstrained_parameter", "dim"].map(|name| (name.into(), self.u.len() as u64)).into()
    }
}

impl CpuLogpFunc for Target<'_> {
    type LogpError = Outside;
    type FlowParameters = ();
    type ExpandedVector = Vec<f64>;

    fn dim(&self) -> usize {
        self.u.len()
    }

    fn logp(&mut self, z: &[f64], slopes: &mut [f64]) -> Result<f64, Outside> {
        self.frame.place(z, &mut self.u);
        let (energy, Recorded { tape, sweep, .. }) = (self.energy.value(&self.u), &mut self.energy);
        let excess = sweep.output(tape, 1);
        self.frame.pull(sweep.reverse(tape, 0), slopes);
        let finite = slopes.iter().fold(energy.is_finite(), |finite, slope| finite & slope.is_finite());
        if finite && excess <= 0.0 { Ok(-energy) } else { Err(Outside) }
    }

    fn expand_vector<R: rand::Rng + ?Sized>(
        &mut self,
        _: &mut R,
        z: &[f64],
    ) -> Result<Vec<f64>, CpuMathError> {
        Ok(z.to_vec())
    }
}

/// Runs the chains from around a `mode`, whose curvature then shapes the steps, or else from
/// around the starting values. `tick` is called after each hundred iterations.
pub(crate) fn sample(
    model: &impl Model,
    settings: &SampleSettings,
    seed: u64,
    mode: Option<&[f64]>,
    tick: impl Fn() + Sync,
) -> Result<Draws, String> {
    let frame = Frame::new(model, mode);
    if frame.centre.is_empty() {
        return Err("the model has no unknowns to sample".into());
    }
    let posterior = Posterior {
        frame,
        energy: &|u| transform::energy(model, u),
        cells: &|u| transform::values(model, u).0.cells,
    };
    run_chains(&posterior, settings, seed, &tick)
}

fn run_chains(
    posterior: &Posterior,
    settings: &SampleSettings,
    seed: u64,
    tick: &(dyn Fn() + Sync),
) -> Result<Draws, String> {
    let run = |chain: usize| run_chain(posterior, settings, seed, chain as u64, tick);
    let chains: Vec<Draws> = (0..settings.chains).into_par_iter().map(run).collect::<Result<_, _>>()?;
    let joined = chains.into_iter().reduce(|mut all, chain| {
        all.cells.iter_mut().zip(chain.cells).for_each(|(all, cell)| all.0.extend(cell.0));
        all.divergent.extend(chain.divergent);
        Draws {
            chains: all.chains + 1,
            gradients: all.gradients + chain.gradients,
            deepest: all.deepest + chain.deepest,
            ..all
        }
    });
    joined.ok_or("there are no chains".into())
}

fn run_chain(
    posterior: &Posterior,
    settings: &SampleSettings,
    seed: u64,
    chain: u64,
    tick: &dyn Fn(),
) -> Result<Draws, String> {
    let stream = &mut random::stream(seed, Purpose::Chain, chain);
    let (frame, mut u) = (&posterior.frame, posterior.frame.centre.clone());
    let mut target = Target { frame, u: u.clone(), energy: Recorded::new(Box::new(posterior.energy), &u) };
    let mut starts = (0..40).map(|attempt| -> Vec<f64> {
        frame.spreads.iter().map(|spread| spread * random::normal(stream) / f64::from(1 + attempt)).collect()
    });
    let start = starts.find(|z| target.logp(z, &mut u).is_ok());
    let start = start.ok_or("the posterior density is zero or not finite all around the starting values")?;

    let mut nuts = DiagNutsSettings::default();
    (nuts.num_tune, nuts.maxdepth) = (settings.warmup as u64, settings.max_depth.into());
    nuts.adapt_options.step_size_settings.target_accept = settings.target_acceptance;
    let failed = |error: &dyn std::fmt::Display| format!("chain {} failed: {error}", chain + 1);
    let mut sampler = nuts.new_chain(chain, CpuMath::new(target), stream).map_err(|error| failed(&error))?;
    sampler.set_position(&start).map_err(|error| failed(&error))?;

    let cells =
        (posterior.cells)(&frame.centre).iter().map(|_| Array(Vec::with_capacity(settings.draws))).collect();
    let mut draws = Draws { chains: 1, cells, divergent: Vec::new(), gradients: 0, deepest: 0 };
    let mut diverged = false;
    for iteration in 1..=settings.warmup + settings.draws * settings.thin {
        let (z, progress) = sampler.draw().map_err(|error| failed(&error))?;
        draws.gradients += progress.num_steps;
        if iteration % 100 == 0 {
            tick();
        }
        if iteration > settings.warmup {
            diverged |= progress.diverging;
            if (iteration - settings.warmup).is_multiple_of(settings.thin) {
                frame.place(&z, &mut u);
                draws.cells.iter_mut().zip((posterior.cells)(&u)).for_each(|(all, cell)| all.0.push(cell));
                draws.divergent.push(std::mem::take(&mut diverged));
                draws.deepest += usize::from(progress.num_steps + 1 >= 1 << settings.max_depth);
            }
        }
    }
    Ok(draws)
}
