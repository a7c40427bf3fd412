//! The index of a standardization in each year, with every CV that was asked for.

use super::bootstrap::{Spread, bootstrap};
use super::build::Standardization;
use super::delta_method::{Cvs, index_with_cvs};
use super::index::{self, Recipe};
use super::keys::CvName;
use super::prediction::Predictor;
use super::regression::Regression;
use crate::analysis::Host;
use crate::results::Outcome;

pub(crate) struct Year {
    pub index: f64,
    /// The one that is shown.
    pub cv: f64,
    pub cvs: Cvs,
    pub resampled: Option<Spread>,
}

impl Standardization {
    pub(super) fn predictor<'a>(&'a self, parts: &'a [&'a Regression]) -> Predictor<'a> {
        Predictor { variables: &self.variables, parts, population: &self.population }
    }

    /// The index at each level of the year. A recipe from a report has only its own CV.
    pub(super) fn index(&self, parts: &[&Regression]) -> Vec<(f64, Cvs)> {
        let published = match self.recipe {
            Recipe::Standard => {
                return index_with_cvs(self.predictor(parts), self.uncertainty.clusters.as_ref());
            }
            Recipe::ObservedEvents => index::observed_events(&self.variables, parts),
            Recipe::YearEffects => index::year_effects(&self.variables, parts[0]),
        };
        published
            .into_iter()
            .map(|(index, ml)| (index, Cvs { ml, pearson: f64::NAN, sandwich: f64::NAN }))
            .collect()
    }

    pub(super) fn years(&self, parts: &[&Regression], host: &dyn Host) -> Outcome<Vec<Year>> {
        let (index, clusters) = (self.index(parts), self.uncertainty.clusters.as_ref());
        if !index.iter().all(|year| year.0.is_finite() && year.0 > 0.0) && self.grid_lines.is_some() {
            let cause = "the predictions over the grid have no finite sum above 0; leave out its cells that lie far beyond the events";
            return Err(self.parts[0].place.problem(cause).into());
        }
        let resample = |count| bootstrap(self.predictor(parts), &self.rates, clusters, count, host);
        let spreads = self.uncertainty.resamples.map(resample).transpose()?;
        let year = |(k, (index, cvs)): (usize, (f64, Cvs))| {
            let resampled = spreads.as_ref().map(|spreads| spreads[k]);
            let cv = match self.uncertainty.shown {
                _ if self.recipe != Recipe::Standard => cvs.ml,
                CvName::Ml => cvs.ml,
                CvName::Pearson => cvs.pearson,
                CvName::Sandwich => cvs.sandwich,
                CvName::Larger => cvs.pearson.max(cvs.sandwich),
                CvName::Bootstrap => resampled.map_or(f64::NAN, |spread| spread.sd / index),
            };
            Year { index, cv, cvs, resampled }
        };
        Ok(index.into_iter().enumerate().map(year).collect())
    }
}
