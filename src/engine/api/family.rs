//! The distributions of one number: each one's density, with its simulator beside it.

use super::math::log_sum_exp;
use crate::ad::Real;
use crate::engine::one_step::Support;
use crate::engine::{Stream, random};
use rand::RngExt;
use std::f64::consts::{PI, TAU};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Family {
    Normal,
    Lognormal,
    Gamma,
    Beta,
    StudentT,
    Weibull,
    Tweedie,
    Poisson,
    Binomial,
    NegativeBinomial,
    BetaBinomial,
}

pub(super) fn ln_factorial<N: Real>(count: N) -> N {
    (count + 1.0).ln_gamma()
}

/// count ln x, which is 0 for a count of 0 even at x = 0.
pub(super) fn times_ln<N: Real>(count: N, x: N) -> N {
    if is_plain_zero(count) { count } else { (x + count.step().complement()).ln() * count }
}

/// ln of alpha (alpha + 1) .. (alpha + count - 1).
pub(super) fn ln_rising<N: Real>(alpha: N, count: N) -> N {
    (alpha + count).ln_gamma() - alpha.ln_gamma()
}

/// Whether it is zero, as far as that can be told without a branch on the tape.
fn is_plain_zero<N: Real>(x: N) -> bool {
    (N::PACKS || x.is_plain()) && x.value() == 0.0
}

fn normal<N: Real>(x: N, mean: N, sd: N) -> N {
    ((x - mean) / sd).square() * -0.5 - sd.ln() - 0.5 * Real::ln(TAU)
}

/// The density of a Poisson number of gamma amounts is a series (Dunn and Smyth 2005). Its terms make a smooth hump,
/// so a fixed count of them, evenly spaced across it, gives the sum.
fn tweedie<N: Real>(x: N, mean: N, dispersion: N, power: N) -> N {
    let (upper, lower, log_mean) = (-power + 2.0, power - 1.0, mean.ln());
    let at_zero = -(upper * log_mean).exp() / (dispersion * upper);
    if is_plain_zero(x) {
        return at_zero;
    }
    let (is_positive, shape) = (x.step(), upper / lower);
    let log_x = (x + is_positive.complement()).ln();
    let growth = shape * (log_x - lower.ln()) - (shape + 1.0) * dispersion.ln() - upper.ln();
    let peak = (upper * log_x).exp() / (dispersion * upper);
    let stride = ((peak * lower).sqrt() * 0.5).floor().max(N::from(1.0));
    let first = (peak - stride * 34.0).floor().max(N::from(1.0));
    let terms = Vec::from_iter(
        (0..80)
            .map(|k| first + stride * f64::from(k))
            .map(|j| j * growth - ln_factorial(j) - (j * shape).ln_gamma()),
    );
    at_zero
        + is_positive
            * (log_sum_exp(&terms) + stride.ln()
                - log_x
                - x * (-lower * log_mean).exp() / (dispersion * lower))
}

impl Family {
    /// The parameters are in the order of the `Distribution`'s constructor.
    pub(super) fn ln_density<N: Real>(self, x: N, [a, b, c]: [N; 3]) -> N {
        let ln_choices = || ln_factorial(a) - ln_factorial(x) - ln_factorial(a - x);
        match self {
            Family::Normal => normal(x, a, b),
            Family::Lognormal => normal(x.ln(), a, b) - x.ln(),
            Family::Gamma => a * (b * x).ln() - b * x - x.ln() - a.ln_gamma(),
            Family::Beta => {
                (a - 1.0) * x.ln() + (b - 1.0) * x.complement().ln() + (a + b).ln_gamma()
                    - a.ln_gamma()
                    - b.ln_gamma()
            }
            Family::StudentT => {
                let (spread, half) = (((x - a) / b).square() / c + 1.0, (c + 1.0) * 0.5);
                half.ln_gamma() - (c * 0.5).ln_gamma() - (c * PI).ln() * 0.5 - b.ln() - half * spread.ln()
            }
            Family::Weibull => {
                let log_hazard = a * (x.ln() - b.ln());
                a.ln() - x.ln() + log_hazard - log_hazard.exp()
            }
            Family::Tweedie => tweedie(x, a, b, c),
            Family::Poisson => times_ln(x, a) - a - ln_factorial(x),
            Family::Binomial => times_ln(x, b) + times_ln(a - x, b.complement()) + ln_choices(),
            Family::NegativeBinomial => {
                ln_rising(b, x) - ln_factorial(x) + b * (b / (a + b)).ln() + times_ln(x, a / (a + b))
            }
            Family::BetaBinomial => {
                ln_rising(b, x) + ln_rising(c, a - x) - ln_rising(b + c, a) + ln_choices()
            }
        }
    }

    /// With a further probability of exactly zero.
    pub(super) fn ln_inflated_density<N: Real>(self, x: N, parameters: [N; 3], zero: N) -> N {
        let (is_other, has_zeros) =
            (x.abs().step(), matches!(self.support(0.0), Support::Counts(_) | Support::Semicontinuous));
        let at_zero = if has_zeros {
            zero + zero.complement() * self.ln_density(N::from(0.0), parameters).exp()
        } else {
            zero
        };
        let stand_in = x + is_other.complement() * if has_zeros { 0.0 } else { 0.5 };
        times_ln(is_other.complement(), at_zero)
            + times_ln(is_other, zero.complement())
            + is_other * self.ln_density(stand_in, parameters)
    }

    pub(super) fn support(self, trials: f64) -> Support {
        match self {
            Family::Normal | Family::StudentT => Support::Real,
            Family::Lognormal | Family::Gamma | Family::Weibull => Support::Positive,
            Family::Beta => Support::Unit,
            Family::Tweedie => Support::Semicontinuous,
            Family::Poisson | Family::NegativeBinomial => Support::Counts(f64::INFINITY),
            Family::Binomial | Family::BetaBinomial => Support::Counts(trials),
        }
    }

    pub(super) fn draw(self, [a, b, c]: [f64; 3], stream: &mut Stream) -> f64 {
        let share = |alpha: f64, beta: f64, stream: &mut Stream| {
            let own = random::gamma(alpha, stream);
            own / (own + random::gamma(beta, stream))
        };
        let successes = |chance: f64, stream: &mut Stream| {
            random::multinomial(a.round() as u64, &[chance, 1.0 - chance], stream)[0]
        };
        match self {
            Family::Normal => a + b * random::normal(stream),
            Family::Lognormal => Real::exp(a + b * random::normal(stream)),
            Family::Gamma => random::gamma(a, stream) / b,
            Family::Beta => share(a, b, stream),
            Family::StudentT => {
                a + b * random::normal(stream) * (0.5 * c / random::gamma(0.5 * c, stream)).sqrt()
            }
            Family::Weibull => b * Real::pow(-Real::ln(1.0 - stream.random::<f64>()), 1.0 / a),
            Family::Tweedie => {
                let count = random::poisson(Real::pow(a, 2.0 - c) / (b * (2.0 - c)), stream);
                random::gamma(count * (2.0 - c) / (c - 1.0), stream) * b * (c - 1.0) * Real::pow(a, c - 1.0)
            }
            Family::Poisson => random::poisson(a, stream),
            Family::Binomial => successes(b, stream),
            Family::NegativeBinomial => random::poisson(random::gamma(b, stream) * a / b, stream),
            Family::BetaBinomial => successes(share(b, c, stream), stream),
        }
    }
}
