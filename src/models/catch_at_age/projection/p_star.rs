//! From P*, the accepted probability of overfishing, to a harvest.

use super::ensemble::Member;
use super::plan::ControlRule;
use super::{Harvest, Method, NamedF};
use crate::ad::Real;
use crate::engine::Sorted;
use crate::engine::roots::bisect;

impl Method {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Method::FRatio => "f_ratio",
            Method::OflQuantile => "ofl_quantile",
            Method::Lognormal(_) => "lognormal",
        }
    }

    /// The harvest of a year whose OFL is spread as given.
    pub(super) fn harvest(self, p_star: f64, lambda: f64, ofl: &Sorted, growth: f64) -> Harvest {
        match self {
            Method::FRatio => Harvest::F(lambda, Some(NamedF::Limit)),
            Method::OflQuantile => Harvest::Landings(ofl.quantile(p_star)),
            Method::Lognormal(sigma) => {
                let z = if p_star == 0.5 { 0.0 } else { bisect(|z| p_star - z.normal_cdf(), [-10.0, 10.0]) };
                Harvest::Landings(ofl.median() * Real::exp(sigma * growth * z))
            }
        }
    }
}

impl ControlRule {
    /// What multiplies the advice of a projected year, at this share of the reference SSB.
    pub(super) fn factor(&self, year: usize, depletion: f64) -> f64 {
        let ramp = (depletion - self.cutoff) / (self.threshold - self.cutoff);
        self.buffers[year]
            * match ramp {
                ..=0.0 => 0.0,
                1.0.. => 1.0,
                _ if self.is_linear_in_catch => ramp * self.threshold / depletion,
                _ => ramp,
            }
    }
}

/// The P* quantile of F_j / F_i over all pairs of fits.
pub(super) fn lambda(members: &[Member], p_star: f64) -> f64 {
    ratio_quantile(Sorted::new(members.iter().map(|member| member.outlook.f_limit)).values(), p_star)
}

/// Bisects on the count of pairs with a ratio under a value, which one walk over the sorted
/// sample gives, and returns the first ratio past that share of them.
fn ratio_quantile(sorted: &[f64], probability: f64) -> f64 {
    let walk = |ratio: f64| {
        let mut under = 0;
        sorted.iter().map(move |&bottom| {
            under += sorted[under..].iter().take_while(|&&top| top / bottom < ratio).count();
            (under, bottom)
        })
    };
    let allowed = probability * (sorted.len() as f64).powi(2);
    let widest = sorted[sorted.len() - 1] / sorted[0];
    let lowest =
        bisect(|ratio| allowed - walk(ratio).map(|(under, _)| under).sum::<usize>() as f64, [0.0, widest]);
    walk(lowest).filter_map(|(under, bottom)| Some(sorted.get(under)? / bottom)).fold(widest, f64::min)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ratio_quantile_is_that_of_all_pairs() {
        let sample = Sorted::new((1..=41).map(|k| 0.1 + f64::from(k * k % 37) / 90.0));
        let pairs = Sorted::new(
            sample.values().iter().flat_map(|top| sample.values().iter().map(move |bottom| top / bottom)),
        );
        for probability in [0.05, 0.35, 0.5, 0.7] {
            assert_eq!(
                ratio_quantile(sample.values(), probability),
                pairs.values()[(probability * 1681.0) as usize]
            );
        }
        assert_eq!(ratio_quantile(sample.values(), 0.5), 1.0);
    }
}
