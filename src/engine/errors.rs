//! Standard errors by the delta method: the variance of what has the gradient g is g' Covariance g.

use super::{Estimable, Objective, Tally, model};
use crate::ad::kernels::{self, Lanes};
use crate::ad::{BLOCK, Sweep, Tape};
use nalgebra::DMatrix;

/// v' M v, for a symmetric M.
pub(crate) fn quadratic_form(matrix: &DMatrix<f64>, v: &[f64]) -> f64 {
    let entries: Vec<_> =
        v.iter().map(|&entry| [entry]).enumerate().filter(|(_, entry)| *entry != [0.0]).collect();
    kernels::run(Forms(matrix, &entries))[0]
}

/// [`quadratic_form`] of `W` vectors at once, from their entries where any is not zero.
struct Forms<'a, const W: usize>(&'a DMatrix<f64>, &'a [(usize, [f64; W])]);

impl<const W: usize> kernels::Kernel for Forms<'_, W> {
    type Output = [f64; W];
    #[inline(always)]
    fn run(self) -> [f64; W] {
        let (Forms(matrix, entries), mut total) = (self, Lanes::zero());
        // Four columns share each load, and their sums do not wait for each other.
        for (group, four) in entries.chunks(4).enumerate() {
            let columns: [&[f64]; 4] = std::array::from_fn(|c| {
                &matrix.as_slice()[four[c.min(four.len() - 1)].0 * matrix.nrows()..][..matrix.nrows()]
            });
            let mut sums = [Lanes::zero(); 4];
            for &(i, other) in &entries[..4 * group] {
                for c in 0..4 {
                    sums[c] = sums[c] + Lanes(other) * columns[c][i];
                }
                kernels::keep_loop();
            }
            let mut kept = [[0.0; W]; 4];
            sums.into_iter().zip(&mut kept).for_each(|(sum, kept)| sum.store(kept));
            for (c, (&(j, own), &earlier)) in four.iter().zip(std::hint::black_box(&kept)).enumerate() {
                let earlier = four[..c]
                    .iter()
                    .fold(Lanes(earlier), |sum, &(i, other)| sum + Lanes(other) * columns[c][i]);
                total = total + Lanes(own) * (earlier * 2.0 + Lanes(own) * columns[c][j]);
            }
        }
        total.0
    }
}

fn error(variance: f64) -> Option<f64> {
    (variance > 0.0 && variance.is_finite()).then(|| variance.sqrt())
}

/// What the delta method gives.
pub(super) struct Derived {
    pub quantities: Vec<Estimate>,
    /// The error of each random effect.
    pub of_random: Vec<Option<f64>>,
    /// For each scalar quantity that has an error: its covariance with each coordinate, and then with
    /// each such quantity up to itself.
    pub covariances: Vec<Vec<f64>>,
}

/// A quantity's gradient in x, with the random effects following, and in the random effects.
struct Gradient {
    total: Vec<f64>,
    of_random: Vec<f64>,
}

/// The model's quantities, and the error of each random effect. Those of both include the
/// uncertainty of the random effects given x, and their movement with x.
pub(super) fn derive(
    model: &dyn Estimable,
    objective: &mut Objective,
    x: &[f64],
    covariance: Option<&DMatrix<f64>>,
) -> Derived {
    let (mut tally, point) = (Tally::new(), objective.with_random(x));
    let tape = Tape::record(&point, |point| {
        tally = model::quantities(model, &objective.coordinates.values(point));
        tally.entries.iter().map(|entry| entry.value).collect()
    });
    let mut quantities: Vec<Estimate> = (tally.entries.into_iter().zip(tape.recorded_outputs()))
        .map(|(entry, value)| Estimate { name: entry.name, label: entry.label, value, se: None })
        .collect();
    let (mut scalars, mut of_random) = (Vec::new(), Vec::new());
    let Some(covariance) = covariance else {
        return Derived { quantities, of_random, covariances: Vec::new() };
    };
    let mut set_error = |quantity: &mut Estimate, variance: f64, gradient: &dyn Fn() -> Gradient| {
        quantity.se = error(variance).filter(|_| quantity.value.is_finite());
        scalars.extend((quantity.se.is_some() && quantity.label.is_none()).then(gradient));
    };
    let order = objective.coordinates.all_by_time();
    let coordinates = objective.coordinates.clone();
    let mut laplace = objective.laplace_at(x);
    if let Some(laplace) = &mut laplace {
        let movement = laplace.sensitivity(covariance, &coordinates).transpose();
        let moves = |effect: usize| &movement.as_slice()[effect * x.len()..][..x.len()];
        let given_x = laplace.variances();
        let blocks = Vec::from_iter(Sweep::new(&tape).jacobian(&tape, &order));
        for (k, quantity) in quantities.iter_mut().enumerate() {
            let mut gradient = vec![0.0; point.len()];
            blocks[k / BLOCK].iter().for_each(|&(input, slopes)| gradient[input] = slopes[k % BLOCK]);
            let (direct, own) = gradient.split_at(x.len());
            let (mut total, effects) =
                (direct.to_vec(), Vec::from_iter((0..own.len()).filter(|&effect| own[effect] != 0.0)));
            effects.iter().for_each(|&effect| kernels::axpy(own[effect], moves(effect), &mut total));
            let within = match effects[..] {
                [] => 0.0,
                [only] => own[only] * own[only] * given_x[only],
                _ => kernels::dot([own, &laplace.solve(own)]),
            };
            set_error(quantity, within + quadratic_form(covariance, &total), &|| Gradient {
                total: total.clone(),
                of_random: own.into(),
            });
        }
        of_random.extend(
            given_x
                .iter()
                .enumerate()
                .map(|(effect, own)| error(own + quadratic_form(covariance, moves(effect)))),
        );
    } else {
        let mut rest = quantities.iter_mut();
        for block in Sweep::new(&tape).jacobian(&tape, &order) {
            let variances = kernels::run(Forms(covariance, &block));
            for ((lane, variance), quantity) in variances.into_iter().enumerate().zip(&mut rest) {
                set_error(quantity, variance, &|| {
                    let mut total = vec![0.0; x.len()];
                    block.iter().for_each(|&(i, slopes)| total[i] = slopes[lane]);
                    Gradient { total, of_random: Vec::new() }
                });
            }
        }
    }
    let row = |(k, own): (usize, &Gradient)| {
        let columns = covariance.as_slice().chunks(x.len().max(1));
        let mut row: Vec<f64> = columns.map(|column| kernels::dot([column, &own.total])).collect();
        let given_x = laplace.as_ref().map_or(Vec::new(), |laplace| laplace.solve(&own.of_random));
        for other in &scalars[..=k] {
            row.push(
                kernels::dot([&row[..x.len()], &other.total]) + kernels::dot([&given_x, &other.of_random]),
            );
        }
        row
    };
    Derived { quantities, of_random, covariances: scalars.iter().enumerate().map(row).collect() }
}

/// A parameter or a derived quantity.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// Its name, or that of its series.
    pub name: String,
    /// The year, age or position, in a series.
    pub label: Option<i32>,
    /// The estimate.
    pub value: f64,
    /// The standard error. There is none for a value that is fixed or on a bound.
    pub se: Option<f64>,
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::DVector;

    #[test]
    fn forms_match_nalgebra() {
        let matrix = DMatrix::from_fn(5, 5, |i, j| (1 + i * j + i + j) as f64);
        let entries = [(4, [1.0, 0.0]), (0, [-2.0, 3.0]), (2, [0.5, 7.0])];
        for (lane, form) in kernels::run(Forms(&matrix, &entries)).into_iter().enumerate() {
            let mut v = DVector::zeros(5);
            entries.iter().for_each(|&(i, lanes)| v[i] = lanes[lane]);
            assert_eq!([form, quadratic_form(&matrix, v.as_slice())], [v.dot(&(&matrix * &v)); 2]);
        }
    }
}
