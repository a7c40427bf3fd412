//! The distribution of an event's response, given its linear predictor eta.

use crate::ad::Real;
use crate::engine::Distribution;
use statrs::function::beta::beta_reg;
use statrs::function::gamma::gamma_ur;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Family {
    /// Of ln CPUE. Its dispersion is the standard deviation.
    Normal,
    /// Of presence, with the logit link.
    Bernoulli,
    /// The rest have the log link. The gamma's dispersion is its shape.
    Gamma,
    Poisson,
    /// Its dispersion is theta, in the variance mean + mean^2 / theta.
    NegativeBinomial,
}

impl Family {
    pub(crate) fn dispersion_name(self) -> Option<&'static str> {
        match self {
            Family::Normal => Some("residual_sd"),
            Family::Gamma => Some("shape"),
            Family::NegativeBinomial => Some("theta"),
            Family::Bernoulli | Family::Poisson => None,
        }
    }

    /// The part of minus the log density that has eta in it; `phi` is the log dispersion.
    pub(super) fn misfit<N: Real>(self, y: f64, eta: N, phi: N) -> N {
        match self {
            Family::Normal => (eta - y).square() * (phi * -2.0).exp() * 0.5,
            Family::Bernoulli => ((eta * (1.0 - 2.0 * y)).exp() + 1.0).ln(),
            Family::Gamma => phi.exp() * (eta + (-eta).exp() * y),
            Family::Poisson => eta.exp() - eta * y,
            Family::NegativeBinomial => (phi.exp() + y) * ((eta - phi).exp() + 1.0).ln() - (eta - phi) * y,
        }
    }

    /// The rest of it.
    pub(super) fn constant<N: Real>(self, y: f64, phi: N) -> N {
        match self {
            Family::Normal => phi + 0.5 * Real::ln(std::f64::consts::TAU),
            Family::Bernoulli => N::from(0.0),
            Family::Gamma => phi.exp().ln_gamma() - phi.exp() * (phi + Real::ln(y)) + Real::ln(y),
            Family::Poisson => N::from(Real::ln_gamma(y + 1.0)),
            Family::NegativeBinomial => {
                phi.exp().ln_gamma() - (phi.exp() + y).ln_gamma() + Real::ln_gamma(y + 1.0)
            }
        }
    }

    /// The expected presence, catch or CPUE; for the normal, that of CPUE and not of its logarithm.
    pub(super) fn mean<N: Real>(self, eta: N, phi: f64) -> N {
        match self {
            Family::Normal => (eta + 0.5 * Real::exp(2.0 * phi)).exp(),
            Family::Bernoulli => ((-eta).exp() + 1.0).inverse(),
            _ => eta.exp(),
        }
    }

    /// A linear predictor that is near a response.
    pub(super) fn link(self, y: f64) -> f64 {
        match self {
            Family::Normal => y,
            Family::Bernoulli => 2.0 * y - 1.0,
            Family::Gamma => Real::ln(y),
            Family::Poisson | Family::NegativeBinomial => Real::ln(y + 0.5),
        }
    }

    /// The probabilities of a response under y, and of one up to y.
    pub(super) fn probabilities(self, y: f64, eta: f64, phi: f64) -> [f64; 2] {
        let (mean, dispersion) = (self.mean(eta, phi).clamp(1e-300, 1e300), Real::exp(phi));
        let up_to = |y: f64| match self {
            Family::Normal => ((y - eta) / dispersion).normal_cdf(),
            _ if y < 0.0 => 0.0,
            Family::Bernoulli => 1.0 - mean * (1.0 - y),
            Family::Gamma => Distribution::Gamma { shape: dispersion, rate: dispersion / mean }.cdf(y),
            Family::Poisson => gamma_ur(y + 1.0, mean),
            Family::NegativeBinomial => beta_reg(dispersion, y + 1.0, dispersion / (dispersion + mean)),
        };
        [up_to(if matches!(self, Family::Normal | Family::Gamma) { y } else { y - 1.0 }), up_to(y)]
    }
}
