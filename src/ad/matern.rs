//! The Matern correlation 2 (x / 2)^v K_v(x) / Gamma(v), for x = distance / range.
//!
//! K_v(x) is the integral over t > 0 of exp(-x cosh t) cosh(v t). That falls so fast and so smoothly that the
//! trapezoid rule gives every digit, and its derivatives in x and v are sums over the same points.

use super::{Operation, Part, Real};
use std::sync::Arc;

/// From the range and the smoothness v, the correlation at each of these distances.
pub(super) struct Matern(pub Arc<[f64]>);

/// The correlation, and its derivatives in ln x and in v.
fn correlation<T: Real>(x: T, smoothness: T) -> [T; 3] {
    let (size, order) = (x.value(), smoothness.value());
    if !(size > 0.0 && size < 700.0 && order > 0.0 && order < 1e4) {
        return [T::from(if size >= 700.0 { 0.0 } else { f64::NAN }); 3];
    }
    // The integrand is a peak of width (x^2 + v^2)^(-1/4), or else a plateau with a cliff.
    let step = 0.7 / (size + order + 8.0).sqrt();
    let (log_half, mut sums) = ((x * 0.5).ln(), [T::from(0.0); 3]);
    let scale = smoothness * log_half - smoothness.ln_gamma();
    for k in 0..10_000 {
        let (t, weight) = (step * f64::from(k), if k == 0 { 0.5 * step } else { step });
        let fall = x * Real::cosh(t);
        let [up, down] = [t, -t].map(|t| (scale + smoothness * t - fall).exp() * weight);
        sums = [sums[0] + up + down, sums[1] - (up + down) * fall, sums[2] + (up - down) * t];
        if fall.value() > order + size + 1.0 && up.value() <= 1e-19 * sums[0].value() {
            break;
        }
    }
    [
        sums[0],
        sums[1] + sums[0] * smoothness,
        sums[2] + sums[0] * (log_half - smoothness.ln_gamma_derivative(1)),
    ]
}

impl Operation<1> for Matern {
    const IS_LARGE: bool = true;

    fn len(&self) -> usize {
        self.0.len()
    }

    /// The two derivatives of each correlation.
    fn scratch(&self) -> usize {
        2 * self.0.len()
    }

    fn forward<T: Real>(&self, _: Part, [inputs]: [&[T]; 1], output: &mut [T]) {
        for (k, &distance) in self.0.iter().enumerate() {
            let found = if distance == 0.0 {
                [1.0, 0.0, 0.0].map(T::from)
            } else {
                correlation(T::from(distance) / inputs[0], inputs[1])
            };
            (0..3).for_each(|part| output[part * self.0.len() + k] = found[part]);
        }
    }

    fn reverse<T: Real>(
        &self,
        _: Part,
        [inputs]: [&[T]; 1],
        output: &[T],
        seed: &mut [T],
        [adjoint]: [&mut [T]; 1],
    ) {
        let along =
            |part: usize| super::kernels::dot([&seed[..self.0.len()], &output[part * self.0.len()..]]);
        adjoint[0] -= along(1) / inputs[0];
        adjoint[1] += along(2);
    }
}
