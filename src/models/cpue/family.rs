//! The distribution of an event's response, given its linear predictor eta.

use super::tweedie::Tweedie;
use crate::ad::kernels::{self, Kernel};
use crate::ad::{Jet, Real};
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
    /// A Poisson count times a known dispersion.
    QuasiPoisson {
        dispersion: f64,
    },
    /// Its dispersion is for catches in this unit, in which that does not move with the power.
    Tweedie {
        unit: f64,
    },
}

/// The log dispersion, and the Tweedie's transformed power. A family uses the first [`Family::parameters`] of them.
pub(super) type Phi<N = f64> = [N; 2];

impl Family {
    /// How many of its parameters the likelihood estimates.
    pub(crate) fn parameters(self) -> usize {
        match self {
            Family::Bernoulli | Family::Poisson | Family::QuasiPoisson { .. } => 0,
            Family::Normal | Family::Gamma | Family::NegativeBinomial => 1,
            Family::Tweedie { .. } => 2,
        }
    }

    /// Its parameters by name, on their usual scales.
    pub(super) fn named(self, phi: Phi) -> Vec<(&'static str, f64)> {
        match self {
            Family::Normal => vec![("residual_sd", Real::exp(phi[0]))],
            Family::Gamma => vec![("shape", Real::exp(phi[0]))],
            Family::NegativeBinomial => vec![("theta", Real::exp(phi[0]))],
            Family::QuasiPoisson { dispersion } => vec![("dispersion", dispersion)],
            Family::Tweedie { .. } => {
                vec![("dispersion", self.scale(phi)), ("power", Tweedie::new(phi).power)]
            }
            Family::Bernoulli | Family::Poisson => Vec::new(),
        }
    }

    /// What multiplies the variance function, as R's `glm` has it.
    pub(super) fn scale(self, phi: Phi) -> f64 {
        match self {
            Family::Normal => Real::exp(2.0 * phi[0]),
            Family::Gamma => Real::exp(-phi[0]),
            Family::QuasiPoisson { dispersion } => dispersion,
            Family::Tweedie { unit } => Real::exp(phi[0] + (2.0 - Tweedie::new(phi).power) * Real::ln(unit)),
            Family::Bernoulli | Family::Poisson | Family::NegativeBinomial => 1.0,
        }
    }

    /// The slope of the log density in eta, and its expected curvature.
    pub(super) fn score_and_weight(self, y: f64, eta: f64, phi: Phi) -> (f64, f64) {
        // With a canonical link the curvature has no y in it, and with the others it is linear in y.
        let expected =
            if matches!(self, Family::Normal | Family::Bernoulli) { y } else { self.mean(eta, phi[0]) };
        let [own, at_mean] = [y, expected].map(|y| self.derivatives(y, eta, phi));
        (-own[1], at_mean[2])
    }

    /// [`Family::misfit`], and its first two derivatives in eta.
    #[inline(always)]
    pub(super) fn derivatives(self, y: f64, eta: f64, phi: Phi) -> [f64; 3] {
        let eta = Jet::<_, 1>::variable(Jet::<f64, 1>::variable(eta, 0), 0);
        let jet = self.misfit(y, eta, phi.map(Jet::from));
        [jet.value.value, jet.slopes[0].value, jet.slopes[0].slopes[0]]
    }

    /// The part of minus the log density that has eta in it.
    #[inline(always)]
    pub(super) fn misfit<N: Real>(self, y: f64, eta: N, both @ [phi, _]: Phi<N>) -> N {
        match self {
            Family::Tweedie { unit } => Tweedie::new(both).misfit(y / unit, eta - Real::ln(unit)),
            Family::QuasiPoisson { dispersion } => {
                (eta.exp() - (eta - Real::ln(dispersion)) * y) / dispersion
            }
            Family::Normal => (eta - y).square() * (phi * -2.0).exp() * 0.5,
            Family::Bernoulli => ((eta * (1.0 - 2.0 * y)).exp() + 1.0).ln(),
            Family::Gamma => phi.exp() * (eta + (-eta).exp() * y),
            Family::Poisson => eta.exp() - eta * y,
            Family::NegativeBinomial => (phi.exp() + y) * ((eta - phi).exp() + 1.0).ln() - (eta - phi) * y,
        }
    }

    /// The rest of it, summed over the responses, with its slopes in phi.
    pub(super) fn constant(self, response: &[f64], phi: Phi) -> Jet<f64, 2> {
        let both @ [phi, _] = [0, 1].map(|k| Jet::variable(phi[k], k));
        let of_event = |y: f64| match self {
            Family::Normal => phi + 0.5 * Real::ln(std::f64::consts::TAU),
            Family::Gamma => phi.exp().ln_gamma() - phi.exp() * (phi + Real::ln(y)) + Real::ln(y),
            Family::Poisson => Jet::from(Real::ln_gamma(y + 1.0)),
            Family::NegativeBinomial => {
                phi.exp().ln_gamma() - (phi.exp() + y).ln_gamma() + Real::ln_gamma(y + 1.0)
            }
            Family::Tweedie { .. } if y > 0.0 => Jet::from(Real::ln(y)),
            Family::Bernoulli | Family::QuasiPoisson { .. } | Family::Tweedie { .. } => Jet::from(0.0),
        };
        let sum = response.iter().fold(Jet::from(0.0), |sum, &y| sum + of_event(y));
        let Family::Tweedie { unit } = self else { return sum };
        sum - Tweedie::new(both).log_series(&mut response.iter().filter(|&&y| y > 0.0).map(|y| y / unit))
    }

    /// The expected presence, catch or CPUE; for the normal, that of CPUE and not of its logarithm.
    #[inline(always)]
    pub(super) fn mean<N: Real>(self, eta: N, phi: f64) -> N {
        match self {
            Family::Normal => (eta + 0.5 * Real::exp(2.0 * phi)).exp(),
            Family::Bernoulli => ((-eta).exp() + 1.0).inverse(),
            _ => eta.exp(),
        }
    }

    /// Multiplies each of `products` by the mean at its linear predictor plus `shift`.
    pub(super) fn multiply_by_means(self, products: &mut [f64], etas: &[f64], shift: f64, phi: f64) {
        kernels::run(Means { family: self, products, etas, shift, phi });
    }

    /// A linear predictor that is near a response.
    pub(super) fn link(self, y: f64) -> f64 {
        match self {
            Family::Normal => y,
            Family::Bernoulli => 2.0 * y - 1.0,
            Family::Gamma => Real::ln(y),
            Family::Poisson | Family::NegativeBinomial => Real::ln(y + 0.5),
            Family::QuasiPoisson { dispersion: unit } | Family::Tweedie { unit } => Real::ln(y + 0.5 * unit),
        }
    }

    /// The probabilities of a response under y, and of one up to y.
    pub(super) fn probabilities(self, y: f64, eta: f64, both @ [phi, _]: Phi) -> [f64; 2] {
        let (mean, dispersion) = (self.mean(eta, phi).clamp(1e-300, 1e300), Real::exp(phi));
        let up_to = |y: f64| match self {
            Family::Normal => ((y - eta) / dispersion).normal_cdf(),
            _ if y < 0.0 => 0.0,
            Family::Bernoulli => 1.0 - mean * (1.0 - y),
            Family::Gamma => Distribution::Gamma { shape: dispersion, rate: dispersion / mean }.cdf(y),
            Family::Poisson | Family::QuasiPoisson { .. } => gamma_ur(y + 1.0, mean),
            Family::Tweedie { unit } => Tweedie::new(both).cdf(y / unit, mean / unit),
            Family::NegativeBinomial => beta_reg(dispersion, y + 1.0, dispersion / (dispersion + mean)),
        };
        let is_continuous = match self {
            Family::Normal | Family::Gamma => true,
            Family::Tweedie { .. } => y > 0.0,
            _ => false,
        };
        if is_continuous { [up_to(y); 2] } else { [up_to(y - 1.0), up_to(y)] }
    }
}

struct Means<'a> {
    family: Family,
    products: &'a mut [f64],
    etas: &'a [f64],
    shift: f64,
    phi: f64,
}

impl Means<'_> {
    #[inline(always)]
    fn of(self, family: Family) {
        for (product, eta) in self.products.iter_mut().zip(self.etas) {
            *product *= family.mean(eta + self.shift, self.phi);
        }
    }
}

impl Kernel for Means<'_> {
    type Output = ();
    /// A loop is vectorised only if its link is known.
    #[inline(always)]
    fn run(self) {
        match self.family {
            Family::Normal => self.of(Family::Normal),
            Family::Bernoulli => self.of(Family::Bernoulli),
            _ => self.of(Family::Gamma),
        }
    }
}
