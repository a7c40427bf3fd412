//! Seeded chains of nuts-rs, in parallel.

use super::Paths;
use super::convergence::bfmi;
use super::frame::{Energy, Frame, Position};
use super::transform::{self, Coordinate};
use crate::ad::{Array, Var};
use crate::engine::recorded::Recorded;
use crate::engine::{Draws, Estimable, Purpose, Stream, random};
use nuts_rs::{Chain, CpuLogpFunc, CpuMath, CpuMathError, DiagNutsSettings, HasDims, Progress, Settings};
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

/// A model without its type, so that the sampler is compiled once.
struct Posterior<'a> {
    energy: Energy<'a>,
    cells: &'a (dyn Fn(&[f64]) -> Vec<f64> + Sync),
    settings: &'a SampleSettings,
    seed: u64,
    tick: &'a (dyn Fn() -> bool + Sync),
}

/// Is shown each iteration with its Hamiltonian energy, and may ask for its point.
type Visit<'a> = &'a mut dyn FnMut(&dyn Fn() -> Vec<f64>, &Progress, f64);

/// The later points of a part of a chain's warm-up, its gradients so far, and its stream.
type Explored = (Vec<Vec<f64>>, u64, Stream);

struct Target<'a> {
    frame: &'a Frame,
    position: Position,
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
        ["unconstrained_parameter", "dim"].map(|name| (name.into(), self.position.u.len() as u64)).into()
    }
}

impl CpuLogpFunc for Target<'_> {
    type LogpError = Outside;
    type FlowParameters = ();
    type ExpandedVector = Vec<f64>;

    fn dim(&self) -> usize {
        self.position.u.len()
    }

    fn logp(&mut self, z: &[f64], slopes: &mut [f64]) -> Result<f64, Outside> {
        self.frame.place(z, &mut self.position);
        let (energy, Recorded { tape, sweep, .. }) = (self.energy.value(&self.position.u), &mut self.energy);
        let excess = sweep.output(tape, 1);
        self.frame.pull(&self.position, sweep.reverse(tape, 0), slopes);
        let finite = slopes.iter().fold(energy.is_finite(), |finite, slope| finite & slope.is_finite());
        if finite && excess <= 0.0 { Ok(self.position.log_jacobian - energy) } else { Err(Outside) }
    }

    fn expand_vector<R: rand::Rng + ?Sized>(
        &mut self,
        _: &mut R,
        _: &[f64],
    ) -> Result<Vec<f64>, CpuMathError> {
        Ok(Vec::new())
    }
}

/// Runs the chains from around a `mode`, or else from around the starting values. `tick` is called
/// after each hundred iterations.
///
/// The first third of the warm-up finds the posterior, and the curvature there, from all chains, gives axes.
/// The second mixes well on those, and so gives better ones, which the last tunes on and the draws are taken with.
pub(crate) fn sample(
    model: &dyn Estimable,
    settings: &SampleSettings,
    seed: u64,
    mode: Option<&[f64]>,
    tick: &(dyn Fn() + Sync),
) -> Result<Draws, String> {
    let parameters = model.unknowns();
    let coordinates = transform::coordinates(parameters, mode.unwrap_or(&parameters.starts()));
    let (energy, cells) =
        (&|u: &[Var]| transform::energy(model, u), &|u: &[f64]| transform::values(parameters, u).0.cells);
    let tick = || {
        tick();
        !model.is_cancelled()
    };
    let posterior = Posterior { energy, cells, settings, seed, tick: &tick };
    posterior.sample(&coordinates, &transform::vector_lengths(parameters), mode.is_some())
}

impl Posterior<'_> {
    fn sample(
        &self,
        coordinates: &[Coordinate],
        lengths: &[usize],
        is_at_mode: bool,
    ) -> Result<Draws, String> {
        if coordinates.is_empty() {
            return Err("the model has no unknowns to sample".into());
        }
        let (chains, centre) =
            (self.settings.chains, coordinates.iter().map(|own| own.value).collect::<Vec<_>>());
        let first =
            if is_at_mode { Frame::new(self.energy, &[&centre], lengths) } else { Frame::around(centre) };
        let spreads: Vec<f64> =
            coordinates.iter().map(|own| if first.is_scaled() { 1.0 } else { own.spread }).collect();
        let explore = |chain: usize| self.explore(&first, &spreads, chain);
        let explored: Vec<Explored> = (0..chains).into_par_iter().map(explore).collect::<Result<_, _>>()?;
        let axes = |explored: &[Explored]| {
            Frame::new(
                self.energy,
                &Vec::from_iter(explored.iter().flat_map(|(points, ..)| points).map(Vec::as_slice)),
                lengths,
            )
        };
        let rough = axes(&explored);
        let again = |(chain, (points, gradients, stream)): (usize, Explored)| {
            self.roam(&rough, &rough.locate(&points[points.len() - 1]), chain, gradients, stream)
        };
        let explored: Vec<Explored> =
            explored.into_par_iter().enumerate().map(again).collect::<Result<_, _>>()?;
        let frame = axes(&explored);
        let draw = |(chain, (points, gradients, mut stream)): (usize, Explored)| {
            let draws = self.draw(&frame, &points[points.len() - 1], chain, &mut stream)?;
            Ok(Draws { gradients: draws.gradients + gradients, ..draws })
        };
        let chains: Vec<Draws> =
            explored.into_par_iter().enumerate().map(draw).collect::<Result<_, String>>()?;
        let joined = chains.into_iter().reduce(|mut all, chain| {
            all.cells.iter_mut().zip(chain.cells).for_each(|(all, cell)| all.0.extend(cell.0));
            all.divergent.extend(chain.divergent);
            all.paths.iterations += chain.paths.iterations;
            all.paths.split += chain.paths.split;
            all.paths.was_split.extend(chain.paths.was_split);
            all.paths.bfmi.extend(chain.paths.bfmi);
            Draws {
                chains: all.chains + 1,
                gradients: all.gradients + chain.gradients,
                deepest: all.deepest + chain.deepest,
                ..all
            }
        });
        joined.ok_or("there are no chains".into())
    }

    fn target<'a>(&'a self, frame: &'a Frame) -> Target<'a> {
        Target {
            frame,
            energy: Recorded::new(Box::new(self.energy), &frame.centre),
            position: frame.origin(),
        }
    }

    /// Finds a chain's start, and roams from it.
    fn explore(&self, frame: &Frame, spreads: &[f64], chain: usize) -> Result<Explored, String> {
        let (mut stream, mut target) =
            (random::stream(self.seed, Purpose::Chain, chain as u64), self.target(frame));
        let mut starts = (1..=40).map(|attempt| -> Vec<f64> {
            spreads.iter().map(|spread| spread * random::normal(&mut stream) / f64::from(attempt)).collect()
        });
        // A normal's log density falls by half its dimension. Far beyond that the mode's curvature has misled, and a chain
        // may never find its way back.
        let (mode, mut density) =
            (vec![0.0; spreads.len()], |z: &Vec<f64>| target.logp(z, &mut z.clone()).ok());
        let least =
            density(&mode).filter(|_| frame.is_scaled()).map(|top| top - 2.0 * mode.len() as f64 - 50.0);
        let start = starts
            .find(|z| density(z).is_some_and(|own| least.is_none_or(|least| own > least)))
            .or(least.map(|_| mode));
        let start =
            start.ok_or("the posterior density is zero or not finite all around the starting values")?;
        self.roam(frame, &start, chain, 0, stream)
    }

    /// A third of the warm-up.
    fn roam(
        &self,
        frame: &Frame,
        start: &[f64],
        chain: usize,
        spent: u64,
        mut stream: Stream,
    ) -> Result<Explored, String> {
        let (length, mut points) = (self.settings.warmup / 3, Vec::new());
        let gradients =
            self.run(frame, start, [length, length], chain, &mut stream, &mut |place, _, _| {
                points.push(place())
            })?;
        Ok((points.split_off(length / 3), spent + gradients, stream))
    }

    fn draw(&self, frame: &Frame, start: &[f64], chain: usize, stream: &mut Stream) -> Result<Draws, String> {
        let SampleSettings { warmup, draws: count, thin, max_depth, .. } = *self.settings;
        let cells = (self.cells)(start).iter().map(|_| Array(Vec::with_capacity(count))).collect();
        let mut draws = Draws {
            chains: 1,
            cells,
            divergent: Vec::new(),
            gradients: 0,
            deepest: 0,
            paths: Paths::default(),
        };
        let (mut since_kept, mut diverged, mut split, mut energies) = (0, false, 0, Vec::new());
        let mut keep = |place: &dyn Fn() -> Vec<f64>, progress: &Progress, energy: f64| {
            if progress.tuning {
                return;
            }
            since_kept += 1;
            diverged |= progress.diverging;
            // A step that is not split takes one gradient.
            let is_split = progress.num_gradients > progress.num_steps;
            split += usize::from(is_split);
            energies.push(energy);
            if since_kept == thin && draws.len() < count {
                draws.cells.iter_mut().zip((self.cells)(&place())).for_each(|(all, cell)| all.0.push(cell));
                draws.divergent.push(diverged);
                draws.paths.was_split.push(is_split);
                draws.deepest += usize::from(progress.num_steps + 1 >= 1 << max_depth);
                (since_kept, diverged) = (0, false);
            }
        };
        let tuning = warmup - 2 * (warmup / 3);
        draws.gradients =
            self.run(frame, &frame.locate(start), [tuning, tuning + count * thin], chain, stream, &mut keep)?;
        draws.paths = Paths { iterations: energies.len(), split, bfmi: vec![bfmi(&energies)], ..draws.paths };
        Ok(draws)
    }

    /// Shows `visit` each iteration, and gives the count of gradients.
    fn run(
        &self,
        frame: &Frame,
        start: &[f64],
        [tuning, length]: [usize; 2],
        chain: usize,
        stream: &mut Stream,
        visit: Visit,
    ) -> Result<u64, String> {
        let mut nuts = DiagNutsSettings::default();
        (nuts.num_tune, nuts.maxdepth) = (tuning as u64, self.settings.max_depth.into());
        nuts.adapt_options.step_size_settings.target_accept = self.settings.target_acceptance;
        // A step that errs by more than this in energy is halved on the spot, so that walls and
        // funnels seldom diverge (WALNUTS: Bou-Rabee, Carpenter, Kleppe and Liu).
        nuts.walnuts = Some(nuts_rs::WalnutsOptions { max_error: 2.0, ..Default::default() });
        let failed = |error: &dyn std::fmt::Display| format!("chain {} failed: {error}", chain + 1);
        let mut sampler = nuts
            .new_chain(chain as u64, CpuMath::new(self.target(frame)), stream)
            .map_err(|error| failed(&error))?;
        sampler.set_position(start).map_err(|error| failed(&error))?;
        let mut gradients = 0;
        for iteration in 1..=length {
            let (z, _, statistics, mut progress) = sampler.expanded_draw().map_err(|error| failed(&error))?;
            progress.tuning = iteration <= tuning;
            gradients += progress.num_gradients;
            let place = || {
                let mut position = frame.origin();
                frame.place(&z, &mut position);
                position.u
            };
            visit(&place, &progress, statistics.point.energy);
            if iteration % 100 == 0 {
                (self.tick)().then_some(()).ok_or("the sampling was cancelled")?;
            }
        }
        Ok(gradients)
    }
}
