//! The stock's length classes: growth, the chance of each class at each age, and curves over length.

use super::CurveId;
use super::nodes::PolynomialCdf;
use crate::ad::rules::{InverseLogit, Larger, NormalCdf};
use crate::ad::{Array, Matrix, Real, dot, map};
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct LengthStructure {
    /// The lower edge of each class.
    pub edges: Arc<[f64]>,
    /// The midpoints, as a curve.
    pub length: CurveId,
    pub weight: CurveId,
    /// For each equal part of the year, at its start.
    pub keys: Vec<LengthKey>,
    /// Whether the keys take the polynomial for the normal integral.
    pub is_polynomial: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct LengthKey {
    pub mean: CurveId,
    pub sd: CurveId,
    /// The chances with a row for each class, and with a row for each age.
    pub by_class: CurveId,
    pub by_age: CurveId,
}

impl LengthStructure {
    /// The key of a fraction of the year.
    pub(crate) fn key_at(&self, time: f64) -> LengthKey {
        self.keys[((self.keys.len() as f64 * time + 1e-9) as usize).min(self.keys.len() - 1)]
    }
}

/// The last class is as wide as the one before it.
pub(crate) fn midpoints(edges: &[f64]) -> Vec<f64> {
    let last = edges.len() - 1;
    edges
        .windows(2)
        .map(|pair| 0.5 * (pair[0] + pair[1]))
        .chain([1.5 * edges[last] - 0.5 * edges[last - 1]])
        .collect()
}

/// Von Bertalanffy's growth from a length at a young age, and a straight line up to there.
#[derive(Clone, Copy, Debug)]
pub(crate) struct GrowthFrom {
    pub young_age: f64,
    pub young_length: CurveId,
    pub linf: CurveId,
    pub k: CurveId,
    /// The length at age 0, where the line starts.
    pub smallest: f64,
    pub plus_group: PlusGroup,
}

/// The ages within the plus group, whose numbers fall at this rate.
#[derive(Clone, Copy, Debug)]
pub(crate) enum PlusGroup {
    /// None but its first.
    Youngest,
    /// They follow the curve, up to three times its first age.
    OnCurve(f64),
    /// They reach the asymptote in a straight line, at twice its first age.
    Linear(f64),
}

impl GrowthFrom {
    /// Mean length at each of the ages, at a fraction of the year.
    pub(super) fn lengths<N: Real>(&self, [young, linf, k]: [N; 3], ages: &[f64], time: f64) -> Array<N> {
        let at = |ages: &mut dyn Iterator<Item = f64>| {
            let ages = Vec::from_iter(ages);
            let elapsed = Array::from_iter(ages.iter().map(|age| N::from((self.young_age - age).min(0.0))));
            let mut lengths = (elapsed * k).exp() * (young - linf) + linf;
            for (length, age) in lengths.iter_mut().zip(ages).filter(|own| own.1 < self.young_age) {
                *length = (young - self.smallest) * (age / self.young_age) + self.smallest;
            }
            lengths
        };
        let (mut lengths, oldest) = (at(&mut ages.iter().map(|age| age + time)), ages[ages.len() - 1]);
        let weights = |decay: f64, years: f64| {
            let all = Array::from_iter((0..=years as u32).map(|j| Real::exp(-decay * f64::from(j))));
            &all / all.iter().sum::<f64>()
        };
        let january = match self.plus_group {
            PlusGroup::Youngest => return lengths,
            PlusGroup::OnCurve(decay) => {
                let weights = weights(decay, 2.0 * oldest);
                dot([&Array::constants(&weights), &at(&mut (0..weights.len()).map(|j| oldest + j as f64))])
            }
            PlusGroup::Linear(decay) => {
                let share: f64 = weights(decay, oldest)
                    .iter()
                    .zip(0..)
                    .map(|(weight, j)| weight * f64::from(j) / oldest)
                    .sum();
                at(&mut [oldest].into_iter())[0] * (1.0 - share) + linf * share
            }
        };
        lengths[ages.len() - 1] = (january - linf) * (k * -time).exp() + linf;
        lengths
    }
}

/// The chance of each bin (rows) for normal numbers with each mean (columns). The bins at the ends are open.
pub(super) fn normal_bins<N: Real>(
    mean: &Array<N>,
    sd: &Array<N>,
    edges: &[f64],
    is_polynomial: bool,
) -> Array<N> {
    // (edge - mean) / sd for every inner edge, as a product of two thin matrices.
    let lines = Matrix::from_rows(mean.len(), [Array(vec![N::from(1.0)]) / sd, mean / sd]);
    let z = Matrix::new(2, edges[1..].iter().flat_map(|&edge| [edge, -1.0].map(N::from)).collect())
        .times(&lines)
        .cells;
    let below = if is_polynomial { z.map(PolynomialCdf) } else { z.map(NormalCdf) };
    let (width, last) = (mean.len(), below.len() - mean.len());
    let (between, above) =
        (Array::from(&below[width..]) - &below[..last], Array(vec![N::from(1.0)]) - &below[last..]);
    Array(N::pack([&below[..width], &between, &above].concat()))
}

/// For each range of classes, and each age: the sum over those classes of their chance times their value.
pub(super) fn over_classes<N: Real>(key: &[N], values: &[N], ranges: &[Range<usize>]) -> Matrix<N> {
    let links = Vec::from_iter(
        ranges.iter().enumerate().flat_map(|(row, range)| range.clone().map(move |class| [row, class])),
    );
    let weights = Vec::from_iter(links.iter().map(|link| values[link[1]]));
    Matrix::new(key.len() / values.len(), key.into()).blend(ranges.len(), links, &weights)
}

/// A normal rise to a plateau and a normal fall from it, joined by steep logistic curves (Methot and Wetzel 2013).
#[derive(Clone, Debug)]
pub(crate) struct DoubleNormal {
    /// The ages or the lengths.
    pub x: Arc<[f64]>,
    pub is_at_length: bool,
    /// The position at which it has the value `first`. Under that, it falls with the square of x.
    pub start: usize,
    /// The least width of the plateau.
    pub step: f64,
    /// The peak, the logit of the plateau's width, the logarithms of the two spreads, and the height.
    pub parts: [CurveId; 5],
    /// The values at the two ends, if they are set.
    pub ends: [Option<CurveId>; 2],
}

impl DoubleNormal {
    pub(super) fn values<N: Real>(&self, number: impl Fn(CurveId) -> N) -> Array<N> {
        let ([peak, plateau, log_rise, log_fall, height], [first, last]) =
            (self.parts.map(&number), self.ends.map(|end| end.map(&number)));
        let (x, end) = (Array::<N>::constants(&self.x[self.start..]), self.x.len() - self.start - 1);
        let top =
            peak + self.step + (0.99 * self.x[self.x.len() - 1] - self.step - peak) * plateau.logistic();
        let [(rise, past_peak), (fall, past_top)] =
            [(peak, log_rise), (top, log_fall)].map(|(centre, log_spread)| {
                let z = &x - centre;
                let exponent = map(Larger, [&(&z * &z * -(-log_spread).exp()), &[N::from(-230.0)]]);
                (
                    exponent.exp(),
                    (z.scale(20.0) / (map(Larger, [&z, &z.scale(-1.0)]) + N::from(1.0))).map(InverseLogit),
                )
            });
        let up = first.map_or_else(
            || &rise * height,
            |first| (&rise - rise[0]) * ((height - first) / rise[0].complement()) + first,
        );
        let down = last.map_or_else(
            || &fall * height,
            |last| (&fall - N::from(1.0)) * ((last - height) / (fall[end] - 1.0)) + height,
        );
        let one = Array(vec![N::from(1.0)]);
        let curve = up * (&one - &past_peak) + past_peak * ((&one - &past_top) * height + down * past_top);
        self.x[..self.start]
            .iter()
            .map(|x| curve[0] * (x / self.x[self.start]).powi(2))
            .chain(curve.iter().copied())
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ad::harness::check;

    #[test]
    fn the_polynomial_has_its_adjoint_and_is_near_the_integral() {
        check!(5, |x| [Array::from(x).map(PolynomialCdf).0, Array::from(x).scale(-1.0).map(PolynomialCdf).0]
            .concat());
        let (mean, sd) = (Array(vec![9.0, 14.0]), Array(vec![1.0, 3.0]));
        let [rough, exact] = [true, false].map(|own| normal_bins(&mean, &sd, &[5.0, 8.0, 11.0, 20.0], own));
        assert!(rough.iter().zip(exact.iter()).all(|(a, b)| f64::abs(a - b) < 1.5e-7));
        assert!((exact[0] - 0.158655253931).abs() < 1e-11 && (exact.iter().sum::<f64>() - 2.0).abs() < 1e-14);
    }
}
