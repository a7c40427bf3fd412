use super::*;
use rand::{RngExt, SeedableRng};

/// Edge cases, every binade, and a dense sample of the range that models use.
fn domain() -> Vec<f64> {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let mut points = vec![0.0, 1.0, 2.0, 8.0, 709.78, 709.79, 708.0, 5e-324];
    points.extend([f64::MIN_POSITIVE, f64::MAX, f64::INFINITY, f64::NAN]);
    points.extend((0..60_000).map(|_| f64::from_bits(random.random::<u64>() >> 1)));
    for range in [2.0, 40.0, 750.0] {
        points.extend((0..30_000).map(|_| random.random::<f64>() * range));
    }
    points.iter().flat_map(|&x| [x, -x]).collect()
}

struct Evaluate<'a>(&'a [f64]);

impl Kernel for Evaluate<'_> {
    type Output = [Vec<f64>; 5];
    #[inline(always)]
    fn run(self) -> Self::Output {
        let mut out = [(); 5].map(|()| self.0.to_vec());
        macro_rules! fill {
            ($($k:literal $function:ident),*) => {$(
                for y in &mut out[$k] {
                    *y = $function(*y);
                }
            )*};
        }
        exp_all(&mut out[0]);
        fill!(1 ln, 2 ln_gamma, 3 digamma, 4 normal_cdf);
        out[0].push(dot([&self.0[200_000..200_027], &self.0[200_100..200_127]]));
        out
    }
}

fn assert_near(name: &str, x: f64, ours: f64, exact: f64, relative: f64, absolute: f64) {
    let same = ours == exact || (ours.is_nan() && exact.is_nan());
    let near = exact.is_finite() && (ours - exact).abs() <= relative * exact.abs() + absolute;
    assert!(same || near, "{name}({x:e}) = {ours:e}, not {exact:e}");
}

#[test]
fn every_path_gives_the_same_bits() {
    let points = domain();
    let paths = Path::available();
    let portable = paths[0].run(Evaluate(&points));
    assert!(points.iter().zip(&portable[0]).all(|(&x, &y)| exp(x) == y || x.is_nan()));
    for path in paths {
        let results = path.run(Evaluate(&points));
        for (a, b) in portable.iter().flatten().zip(results.iter().flatten()) {
            assert!(a.to_bits() == b.to_bits() || (a.is_nan() && b.is_nan()));
        }
    }
}

#[test]
fn functions_match_libm_over_their_whole_domain() {
    for x in domain() {
        assert_near("exp", x, exp(x), libm::exp(x), 4e-16, 4e-308);
        assert_near("ln", x, ln(x), libm::log(x), 4e-16, 0.0);
        // Rounding x^2 costs both sides a relative error of that size in the lower tail.
        let relative = 1e-14 + 4e-16 * (x * x).min(2e3);
        let exact = 0.5 * libm::erfc(-x / std::f64::consts::SQRT_2);
        assert_near("normal_cdf", x, normal_cdf(x), exact, relative, 1e-307);
        if x < 0.0 {
            assert!(ln_gamma(x).is_nan() && digamma(x).is_nan());
        } else {
            assert_near("ln_gamma", x, ln_gamma(x), libm::lgamma(x), 1e-15, 2e-14);
        }
    }
}

#[test]
fn derivatives_of_ln_gamma_match_statrs_and_each_other() {
    for x in domain().into_iter().filter(|x| (1e-3..1e12).contains(x)) {
        let exact = statrs::function::gamma::digamma(x);
        assert_near("digamma", x, digamma(x), exact, 1e-12, 1e-12);
        let step = 1e-5 * x;
        for order in 1..4 {
            let lower = |x| match order {
                1 => digamma(x),
                _ => polygamma(order - 1, x),
            };
            let slope = (lower(x + step) - lower(x - step)) / (2.0 * step);
            assert_near("polygamma", x, polygamma(order, x), slope, 1e-8, 0.0);
        }
    }
    let zeta_two = std::f64::consts::PI.powi(2) / 6.0;
    assert_near("polygamma", 1.0, polygamma(1, 1.0), zeta_two, 1e-15, 0.0);
}
