//! Summaries of samples.

pub(crate) fn mean(sample: &[f64]) -> f64 {
    sample.iter().sum::<f64>() / sample.len() as f64
}

/// With n - 1 in the denominator; NaN for fewer than two values.
pub(crate) fn standard_deviation(sample: &[f64]) -> f64 {
    let mean = mean(sample);
    (sample.iter().map(|x| (x - mean) * (x - mean)).sum::<f64>() / (sample.len() as f64 - 1.0)).sqrt()
}

pub(crate) fn normal_quantile(probability: f64) -> f64 {
    -std::f64::consts::SQRT_2 * statrs::function::erf::erfc_inv(2.0 * probability)
}

/// A sample in increasing order.
pub(crate) struct Sorted(Vec<f64>);

impl Sorted {
    pub(crate) fn new(sample: impl IntoIterator<Item = f64>) -> Self {
        let mut values: Vec<f64> = sample.into_iter().collect();
        values.sort_unstable_by(f64::total_cmp);
        Sorted(values)
    }

    pub(crate) fn values(&self) -> &[f64] {
        &self.0
    }

    /// R's default quantile (type 7); NaN for an empty sample.
    pub(crate) fn quantile(&self, probability: f64) -> f64 {
        interpolate(self.0.len(), probability, |rank| self.0[rank])
    }

    pub(crate) fn median(&self) -> f64 {
        self.quantile(0.5)
    }

    /// The Monte Carlo standard error of a quantile, for a sample worth `independent` draws: a
    /// quarter of the distance between the quantiles two binomial errors to either side.
    pub(crate) fn quantile_error(&self, probability: f64, independent: f64) -> f64 {
        let margin = 2.0 * proportion_error(probability, independent);
        (self.quantile(probability + margin) - self.quantile(probability - margin)) / 4.0
    }
}

/// A quantile from the order statistics on either side of it.
fn interpolate(len: usize, probability: f64, mut ranked: impl FnMut(usize) -> f64) -> f64 {
    let Some(last) = len.checked_sub(1) else { return f64::NAN };
    let position = probability.clamp(0.0, 1.0) * last as f64;
    let (below, above) = (ranked(position as usize), ranked(position.ceil() as usize));
    if below == above { below } else { below + position.fract() * (above - below) }
}

/// A few of [`Sorted::quantile`], by selection, which is quicker than sorting.
pub(crate) fn quantiles<const K: usize>(sample: &mut [f64], increasing: [f64; K]) -> [f64; K] {
    // Every rank under `placed` that is asked for again already holds its order statistic.
    let mut placed = 0;
    increasing.map(|probability| {
        interpolate(sample.len(), probability, |rank| {
            if rank >= placed {
                sample[placed..].select_nth_unstable_by(rank - placed, f64::total_cmp);
                placed = rank + 1;
            }
            sample[rank]
        })
    })
}

pub(crate) fn proportion_error(proportion: f64, independent: f64) -> f64 {
    (proportion * (1.0 - proportion) / independent).sqrt()
}

/// The share of the items for which the test holds.
pub(crate) fn share<T>(items: impl IntoIterator<Item = T>, test: impl Fn(T) -> bool) -> f64 {
    let (hits, count) =
        items.into_iter().fold((0u32, 0u32), |(hits, count), item| (hits + u32::from(test(item)), count + 1));
    f64::from(hits) / f64::from(count)
}

/// The runs test on the signs of residuals in time order: the exact chance of this few runs or
/// fewer if the order were random. `None` unless both signs occur.
pub(crate) fn runs_test(residuals: &[f64]) -> Option<(usize, f64)> {
    let signs: Vec<bool> = residuals.iter().filter(|r| **r != 0.0).map(|r| *r > 0.0).collect();
    let above = signs.iter().filter(|&&sign| sign).count() as u64;
    let below = signs.len() as u64 - above;
    if above == 0 || below == 0 {
        return None;
    }
    let runs = signs.chunk_by(|a, b| a == b).count();
    let ln_choose = statrs::function::factorial::ln_binomial;
    // The orders with j runs above and k below.
    let chance = |j: u64, k: u64| {
        (ln_choose(above - 1, j - 1) + ln_choose(below - 1, k - 1) - ln_choose(above + below, above)).exp()
    };
    let total: f64 =
        (2..=runs as u64).map(|r| chance(r / 2, r.div_ceil(2)) + chance(r.div_ceil(2), r / 2)).sum();
    Some((runs, total.min(1.0)))
}
