//! The axes that the sampler moves along, chosen so that its coordinates z are nearly standard
//! normal. Any choice gives the same posterior.
//!
//! With L L' the mean Hessian at some points of the posterior, u = centre + L^-T z. The scalars come
//! last in u, so they move by their own marginal and the vectors follow. A vector whose spread
//! depends on a scalar, as random effects' does on their variance, is also stretched by it.

use crate::ad::kernels::{self, Kernel};
use crate::ad::{Real, Sweep, Tape, Var};
use crate::engine::mean;
use crate::engine::statistics::standard_deviation;
use nalgebra::DMatrix;
use std::ops::Range;

pub(super) type Energy<'a> = &'a (dyn Fn(&[Var]) -> Vec<Var> + Sync);

/// Beyond this size, finding the axes costs more than they save.
const LARGEST: usize = 700;
/// How many points give the mean Hessian.
const HESSIANS: usize = 48;
/// Entries of L under this share of their row's diagonal are dropped.
const NEGLIGIBLE: f64 = 0.002;
/// The same for entries that stand alone or nearly so, which cost more and do not add up.
const NEGLIGIBLE_ALONE: f64 = 0.05;

/// Consecutive entries of a column of L, below the diagonal and divided by it.
struct Run {
    column: usize,
    first_row: usize,
    entries: Vec<f64>,
}

/// How the coordinates from `first` on follow a later scalar's departure from its centre.
struct Following {
    scalar: usize,
    first: usize,
    slopes: Vec<f64>,
}

/// A vector's departures are multiplied by exp(rate x), where x is a scalar's departure.
struct Stretch {
    vector: Range<usize>,
    scalar: usize,
    rate: f64,
}

/// Where a z lies.
#[derive(Clone)]
pub(super) struct Position {
    pub u: Vec<f64>,
    /// The logarithm of the Jacobian, but for a constant.
    pub log_jacobian: f64,
    /// The departures before they follow the scalars.
    own: Vec<f64>,
    factors: Vec<f64>,
}

pub(super) struct Frame {
    pub centre: Vec<f64>,
    /// One over L's diagonal. Empty if z is only u less the centre.
    scales: Vec<f64>,
    /// Among the vectors and among the scalars, by columns.
    runs: Vec<Run>,
    followings: Vec<Following>,
    stretches: Vec<Stretch>,
}

impl Frame {
    pub(super) fn around(centre: Vec<f64>) -> Frame {
        Frame { centre, scales: Vec::new(), runs: Vec::new(), followings: Vec::new(), stretches: Vec::new() }
    }

    /// From points of the posterior. `lengths` are those of the vectors, which come first.
    pub(super) fn new(energy: Energy, points: &[&[f64]], lengths: &[usize]) -> Frame {
        let (size, split) = (points[0].len(), lengths.iter().sum::<usize>());
        let centre = (0..size).map(|i| mean(&points.iter().map(|u| u[i]).collect::<Vec<_>>()));
        let mut frame = Frame::around(centre.collect());
        let Some(factor) = factor(energy, points) else { return frame };
        frame.scales = factor.diagonal().iter().map(|diagonal| 1.0 / diagonal).collect();
        for column in 0..size {
            let below = column + 1..if column < split { split } else { size };
            let kept = below.filter(|&i| factor[(i, column)].abs() > NEGLIGIBLE * factor[(i, i)]);
            for rows in kept.collect::<Vec<_>>().chunk_by(|a, b| a + 1 == *b) {
                let (is_long, mut rows) = (rows.len() >= 4, rows.to_vec());
                rows.retain(|&i| is_long || factor[(i, column)].abs() > NEGLIGIBLE_ALONE * factor[(i, i)]);
                for rows in rows.chunks(if is_long { size } else { 1 }) {
                    let entries = rows.iter().map(|&i| factor[(i, column)] * frame.scales[column]).collect();
                    frame.runs.push(Run { column, first_row: rows[0], entries });
                }
            }
        }
        for scalar in split..size {
            // The vectors' conditional mean, by back substitution in their block of L'.
            let mut slopes = vec![0.0; split];
            for i in (0..split).rev() {
                let column = &factor.as_slice()[i * size..][..size];
                slopes[i] =
                    -(column[scalar] + kernels::dot([&slopes[i + 1..], &column[i + 1..]])) / column[i];
            }
            let spread = standard_deviation(&points.iter().map(|u| u[scalar]).collect::<Vec<_>>());
            let matters = |&i: &usize| {
                (slopes[i] * spread.max(frame.scales[scalar])).abs() > NEGLIGIBLE_ALONE * frame.scales[i]
            };
            if let Some((first, last)) = (0..split).find(matters).zip((0..split).rfind(matters)) {
                frame.followings.push(Following { scalar, first, slopes: slopes[first..=last].into() });
            }
        }
        let located: Vec<Vec<f64>> = points.iter().map(|u| frame.locate(u)).collect();
        let mut first = 0;
        for length in lengths {
            frame.stretches.extend(stretch(points, &located, first..first + length, split));
            first += length;
        }
        frame
    }

    pub(super) fn is_scaled(&self) -> bool {
        !self.scales.is_empty()
    }

    /// Room for [`Frame::place`].
    pub(super) fn origin(&self) -> Position {
        let (u, factors) = (self.centre.clone(), vec![1.0; self.stretches.len()]);
        Position { own: vec![0.0; u.len()], u, log_jacobian: 0.0, factors }
    }

    /// The z of a point.
    pub(super) fn locate(&self, u: &[f64]) -> Vec<f64> {
        let mut z: Vec<f64> = u.iter().zip(&self.centre).map(|(u, centre)| u - centre).collect();
        for Following { scalar, first, slopes } in &self.followings {
            kernels::axpy(-z[*scalar], slopes, &mut z[*first..]);
        }
        for Stretch { vector, scalar, rate } in &self.stretches {
            let factor = Real::exp(rate * z[*scalar]);
            z[vector.clone()].iter_mut().for_each(|z| *z /= factor);
        }
        for run in &self.runs {
            z[run.column] += kernels::dot([&run.entries, &z[run.first_row..]]);
        }
        z.iter_mut().zip(&self.scales).for_each(|(z, scale)| *z /= scale);
        z
    }

    pub(super) fn place(&self, z: &[f64], position: &mut Position) {
        kernels::run(Place(self, z, position));
    }

    /// The slopes of the log density in z, from those of the energy in u.
    pub(super) fn pull(&self, position: &Position, of_energy: &[f64], slopes: &mut [f64]) {
        kernels::run(Pull(self, position, of_energy, slopes));
    }
}

/// Cholesky's factor of the mean Hessian at some of the points.
fn factor(energy: Energy, points: &[&[f64]]) -> Option<DMatrix<f64>> {
    let some = points.iter().step_by((points.len() / HESSIANS).max(1)).filter(|u| u.len() <= LARGEST);
    let hessians = some.map(|u| {
        let tape = Tape::record(u, energy);
        (Sweep::new(&tape).hessian(&tape, &Vec::from_iter(0..u.len())), 1.0)
    });
    let (total, count) = hessians
        .filter(|(hessian, _)| hessian.iter().all(|h| h.is_finite()))
        .reduce(|total, one| (total.0 + one.0, total.1 + one.1))?;
    // Away from a mode, some curvatures are small or negative.
    let mut eigen = (total / count).symmetric_eigen();
    eigen.eigenvalues.apply(|curvature| *curvature = curvature.abs().max(0.1));
    Some(eigen.recompose().cholesky()?.unpack())
}

/// Regresses the logarithm of a vector's length in z on the scalar that explains it best, if one
/// explains a good part.
fn stretch(points: &[&[f64]], located: &[Vec<f64>], vector: Range<usize>, split: usize) -> Option<Stretch> {
    let standardised = |sample: Vec<f64>| {
        let (centre, spread) = (mean(&sample), standard_deviation(&sample));
        (sample.iter().map(|x| (x - centre) / spread).collect::<Vec<_>>(), spread)
    };
    let log_length = |z: &Vec<f64>| 0.5 * Real::ln(kernels::dot([&z[vector.clone()]; 2]));
    let (y, y_spread) = standardised(located.iter().map(log_length).collect());
    let fits = (split..points[0].len()).map(|scalar| {
        let (x, x_spread) = standardised(points.iter().map(|u| u[scalar]).collect());
        let correlation = kernels::dot([&x, &y]) / (x.len() - 1) as f64;
        (
            correlation.abs(),
            Stretch { vector: vector.clone(), scalar, rate: correlation * y_spread / x_spread },
        )
    });
    let clear = fits.filter(|(correlation, _)| *correlation > 0.5 && points.len() >= 50);
    clear.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, stretch)| stretch)
}

struct Place<'a>(&'a Frame, &'a [f64], &'a mut Position);

impl Kernel for Place<'_> {
    type Output = ();
    #[inline(always)]
    fn run(self) {
        let Place(frame, z, Position { u, log_jacobian, own, factors }) = self;
        let (u, own) = (&mut u[..], &mut own[..]);
        own.copy_from_slice(z);
        own.iter_mut().zip(&frame.scales).for_each(|(own, scale)| *own *= scale);
        // Along a time series each coordinate waits for the last, which is quicker from a register.
        let mut last = (usize::MAX, 0.0);
        for run in frame.runs.iter().rev() {
            let taken = match run.entries[..] {
                [only] if run.first_row == last.0 => only * last.1,
                [only] => only * own[run.first_row],
                _ => kernels::dot([&run.entries, &own[run.first_row..]]),
            };
            last = (run.column, own[run.column] - taken);
            own[run.column] = last.1;
        }
        *log_jacobian = 0.0;
        for (Stretch { vector, scalar, rate }, factor) in frame.stretches.iter().zip(factors) {
            *factor = Real::exp(rate * own[*scalar]);
            *log_jacobian += rate * own[*scalar] * vector.len() as f64;
            own[vector.clone()].iter_mut().for_each(|own| *own *= *factor);
        }
        u.iter_mut().zip(own.iter().zip(&frame.centre)).for_each(|(u, (own, centre))| *u = own + centre);
        for Following { scalar, first, slopes } in &frame.followings {
            kernels::axpy(own[*scalar], slopes, &mut u[*first..]);
        }
    }
}

struct Pull<'a>(&'a Frame, &'a Position, &'a [f64], &'a mut [f64]);

impl Kernel for Pull<'_> {
    type Output = ();
    #[inline(always)]
    fn run(self) {
        let Pull(frame, position, of_energy, pulled) = self;
        pulled.iter_mut().zip(of_energy).for_each(|(slope, of_energy)| *slope = -of_energy);
        for Following { scalar, first, slopes } in &frame.followings {
            pulled[*scalar] -= kernels::dot([slopes, &of_energy[*first..]]);
        }
        for (Stretch { vector, scalar, rate }, factor) in frame.stretches.iter().zip(&position.factors) {
            let work = kernels::dot([&position.own[vector.clone()], &of_energy[vector.clone()]]);
            pulled[*scalar] += rate * (vector.len() as f64 - work);
            pulled[vector.clone()].iter_mut().for_each(|slope| *slope *= factor);
        }
        let mut last = (usize::MAX, 0.0);
        for run in &frame.runs {
            match run.entries[..] {
                [only] if run.column == last.0 => {
                    last = (run.first_row, pulled[run.first_row] - only * last.1)
                }
                [only] => last = (run.first_row, pulled[run.first_row] - only * pulled[run.column]),
                _ => {
                    kernels::axpy(-pulled[run.column], &run.entries, &mut pulled[run.first_row..]);
                    last = (run.first_row, pulled[run.first_row]);
                }
            }
            pulled[last.0] = last.1;
        }
        pulled.iter_mut().zip(&frame.scales).for_each(|(slope, scale)| *slope *= scale);
    }
}
