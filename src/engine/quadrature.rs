//! Gauss-Legendre quadrature.

use std::sync::LazyLock;

/// The 48 points of the rule from 0 to 1, each with its weight.
pub(crate) static LEGENDRE: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| {
    const N: f64 = 48.0;
    // The polynomial of degree N at x, and its slope.
    let legendre = |x: f64| {
        let (value, lower) = (1..=N as u32)
            .map(f64::from)
            .fold((1.0, 0.0), |(p, q), k| (((2.0 * k - 1.0) * x * p - (k - 1.0) * q) / k, p));
        (value, N * (x * value - lower) / (x * x - 1.0))
    };
    let point = |k: u32| {
        let root = (0..6)
            .fold(libm::cos(std::f64::consts::PI * (f64::from(k) + 0.75) / (N + 0.5)), |x, _| {
                x - legendre(x).0 / legendre(x).1
            });
        (0.5 * (1.0 - root), 1.0 / ((1.0 - root * root) * legendre(root).1 * legendre(root).1))
    };
    (0..N as u32).map(point).collect()
});
