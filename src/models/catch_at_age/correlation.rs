//! Correlated normal errors, as independent ones.

use crate::ad::{Array, Matrix, Real};
use crate::engine::{Stream, api, random};
use std::f64::consts::TAU;

/// The inverse of the Cholesky factor of a correlation matrix. Its row k turns the errors up to k into the
/// standardised error of k given the earlier ones.
pub(super) struct Whitening<N> {
    /// The entries that are not zero, with the diagonal last.
    rows: Vec<Vec<(usize, N)>>,
}

impl<N: Real> Whitening<N> {
    /// Each of `len` errors has `correlation(k)` with the one before it, and with the others only through that one.
    pub(super) fn chain(len: usize, correlation: impl Fn(usize) -> N) -> Self {
        let row = |k: usize| match (k > 0)
            .then(|| correlation(k))
            .filter(|rho| !rho.is_plain() || rho.value() != 0.0)
        {
            None => vec![(k, N::from(1.0))],
            Some(rho) => {
                let scale = rho.square().complement().sqrt().inverse();
                vec![(k - 1, -rho * scale), (k, scale)]
            }
        };
        Whitening { rows: (0..len).map(row).collect() }
    }

    /// Of any correlations.
    pub(super) fn full(len: usize, correlation: impl Fn(usize, usize) -> N) -> Self {
        let matrix =
            api::Array::from_fn([len; 2], |[i, j]| if i == j { N::from(1.0) } else { correlation(i, j) });
        let inverse = if len > 0 { matrix.cholesky().inverse() } else { matrix };
        Whitening { rows: (0..len).map(|i| (0..=i).map(|j| (j, inverse[[i, j]])).collect()).collect() }
    }

    /// For errors of these standard deviations, each one given those before it.
    pub(super) fn conditionals(&self, errors: &[N], sds: &[N]) -> Vec<Conditional<N>> {
        let scaled = Vec::from_iter(errors.iter().zip(sds).map(|(&error, &sd)| error / sd));
        let conditional = |(k, row): (usize, &Vec<(usize, N)>)| Conditional {
            z: row.iter().fold(N::from(0.0), |z, &(j, weight)| z + weight * scaled[j]),
            log_sd: sds[k].ln() - row[row.len() - 1].1.ln(),
        };
        self.rows.iter().enumerate().map(conditional).collect()
    }
}

impl Whitening<f64> {
    /// Errors of variance 1 with these correlations.
    pub(super) fn draw(&self, stream: &mut Stream) -> Array<f64> {
        let mut errors = Vec::new();
        for (diagonal, earlier) in self.rows.iter().filter_map(|row| row.split_last()) {
            let known: f64 = earlier.iter().map(|&(j, weight)| weight * errors[j]).sum();
            errors.push((random::normal(stream) - known) / diagonal.1);
        }
        Array(errors)
    }
}

/// A normal error: how many standard deviations it is, and the logarithm of that one.
#[derive(Clone, Copy)]
pub(super) struct Conditional<N> {
    pub z: N,
    pub log_sd: N,
}

impl<N: Real> Conditional<N> {
    /// Minus its log density.
    pub(super) fn term(self) -> N {
        self.z.square() * 0.5 + self.log_sd + 0.5 * Real::ln(TAU)
    }
}

pub(super) fn total<N: Real>(errors: impl IntoIterator<Item = Conditional<N>>) -> N {
    api::math::sum(errors.into_iter().map(Conditional::term))
}

/// Normal errors by year and age, whose correlation is the product of one over years and one over ages.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Field<N> {
    /// The standard deviation at each age.
    pub sds: Vec<N>,
    /// Of neighbouring years; it falls as a power with their distance.
    pub year_correlation: N,
    /// Of neighbouring ages, likewise; or of every pair if `is_exchangeable`.
    pub age_correlation: N,
    pub is_exchangeable: bool,
    /// Whether their mean is -sd^2 / 2, so that their exponential has mean 1, in place of 0.
    pub is_unbiased: bool,
}

impl<N: Real> Field<N> {
    fn ages(&self) -> Whitening<N> {
        match self.is_exchangeable {
            true => Whitening::full(self.sds.len(), |_, _| self.age_correlation),
            false => Whitening::chain(self.sds.len(), |_| self.age_correlation),
        }
    }

    fn means(&self) -> Array<N> {
        self.sds.iter().map(|sd| if self.is_unbiased { sd.square() * -0.5 } else { N::from(0.0) }).collect()
    }

    /// Each error, year by year, given those before it.
    pub(super) fn conditionals(&self, errors: &Matrix<N>) -> Vec<Conditional<N>> {
        let (ages, means, years) =
            (self.ages(), self.means(), Whitening::chain(errors.height(), |_| self.year_correlation));
        let of_year = |row: &Vec<(usize, N)>| {
            let step = |age: usize| {
                api::math::sum(
                    row.iter().map(|&(year, weight)| (errors.row(year)[age] - means[age]) * weight),
                )
            };
            let log_scale = row[row.len() - 1].1.ln();
            let own = ages.conditionals(&Vec::from_iter((0..errors.width).map(step)), &self.sds);
            own.into_iter().map(move |own| Conditional { log_sd: own.log_sd - log_scale, ..own })
        };
        years.rows.iter().flat_map(of_year).collect()
    }
}

impl Field<f64> {
    /// A way to draw the errors of so many years, which may follow those of a `last` one.
    pub(super) fn sampler(&self) -> impl Fn(usize, &[f64], &mut Stream) -> Matrix<f64> {
        let (ages, means, rho) = (self.ages(), self.means(), self.year_correlation);
        move |years, last, stream| {
            let mut gaps = (!last.is_empty()).then(|| Array::from(last) - &means);
            let rows = (0..years).map(|_| {
                let fresh = ages.draw(stream) * &self.sds[..];
                &*gaps.insert(
                    gaps.as_ref().map_or(fresh.clone(), |gaps| gaps * rho + fresh * (1.0 - rho * rho).sqrt()),
                ) + &means
            });
            Matrix::from_rows(self.sds.len(), rows)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_field_has_its_density_and_its_draws_standardise() {
        let field = Field {
            sds: vec![0.5, 1.0, 2.0],
            year_correlation: 0.6,
            age_correlation: -0.3,
            is_exchangeable: false,
            is_unbiased: true,
        };
        let stream = &mut random::stream(1, crate::engine::Purpose::SelfTest, 0);
        let errors = field.sampler()(4, &[], stream);
        let exact = api::Gaussian::ar1(4, 0.6).separable(&api::Gaussian::ar1(3, -0.3).scaled_by(&field.sds));
        let gaps = Vec::from_iter(
            errors.cells.iter().zip(field.means().iter().cycle()).map(|(error, mean)| error - mean),
        );
        assert!((total(field.conditionals(&errors)) + exact.ln_density(&gaps)).abs() < 1e-12);
        let field = Field { is_exchangeable: true, ..field };
        let z =
            Vec::from_iter(field.conditionals(&field.sampler()(9000, &[], stream)).iter().map(|own| own.z));
        for lag in 0..5 {
            let product = z.iter().zip(&z[lag..]).map(|(a, b)| a * b).sum::<f64>() / z.len() as f64;
            assert!((product - f64::from(lag == 0)).abs() < 0.025);
        }
    }
}
