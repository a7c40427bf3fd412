//! Curves of risk against catch, and the advice that is read from them.

use crate::ad::Array;

/// Risk against catch.
#[derive(Clone)]
pub(crate) struct Curves {
    pub catches: Vec<f64>,
    pub(super) limits: usize,
    /// For each catch: by year, and within a year by limit.
    pub(super) risks: Vec<Array<f64>>,
}

impl Curves {
    pub(crate) fn risks(&self, year: usize, limit: usize) -> impl Iterator<Item = f64> {
        self.risks.iter().map(move |risks| risks[year * self.limits + limit])
    }

    /// The catch at which risk first reaches a probability; NaN if that is off the grid.
    pub(crate) fn catch_at(&self, year: usize, limit: usize, probability: f64) -> f64 {
        let risks: Vec<f64> = self.risks(year, limit).collect();
        match risks.iter().position(|&risk| risk >= probability) {
            None | Some(0) => f64::NAN,
            Some(k) => {
                let part = (probability - risks[k - 1]) / (risks[k] - risks[k - 1]);
                self.catches[k - 1] + part * (self.catches[k] - self.catches[k - 1])
            }
        }
    }

    /// Whether a catch lies within a step of the grid that is over a fifth of it, and over which the
    /// risk rises by more than 0.1. Interpolation is then a guess.
    pub(crate) fn is_coarse_at(&self, year: usize, limit: usize, catch: f64) -> bool {
        let risks: Vec<f64> = self.risks(year, limit).collect();
        let k = self.catches.partition_point(|&tried| tried < catch);
        (1..risks.len()).contains(&k)
            && self.catches[k] - self.catches[k - 1] > 0.2 * catch
            && risks[k] - risks[k - 1] > 0.1
    }

    /// The weighted mean of curves over the same catches. Risks are averaged, never catches.
    pub(crate) fn mixture<'a>(parts: impl IntoIterator<Item = (&'a Curves, f64)>) -> Option<Curves> {
        let scaled = parts.into_iter().map(|(part, weight)| Curves {
            risks: part.risks.iter().map(|risks| risks.scale(weight)).collect(),
            ..part.clone()
        });
        scaled.reduce(|total, part| Curves {
            risks: total.risks.iter().zip(&part.risks).map(|(a, b)| a + b).collect(),
            ..part
        })
    }
}
