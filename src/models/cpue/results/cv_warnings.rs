//! What the column `cv` is, and what limits trust in it.

use super::Fitted;
use crate::models::cpue::build::Standardization;
use crate::models::cpue::family::Family;
use crate::models::cpue::index::Recipe;
use crate::models::cpue::keys::CvName;
use crate::models::cpue::terms::YEAR;
use crate::models::cpue::yearly::Year;
use crate::words::{significant, years};

/// With fewer clusters in a year, their spread understates the error.
const FEW_CLUSTERS: usize = 10;

/// Says which CV is shown.
pub(crate) fn which_cv(study: &Standardization) -> String {
    let clusters = study.uncertainty.clusters.as_ref();
    let units =
        clusters.map_or("events".into(), |own| format!("the {} clusters of `{}`", own.count, own.name));
    let meaning = match study.uncertainty.shown {
        _ if study.recipe != Recipe::Standard => "that of the index's recipe, as its report gives it".into(),
        CvName::Ml => "`cv_ml`, which trusts the family's variance and takes the events as independent".into(),
        CvName::Pearson => "`cv_pearson`, which takes the variance from the residuals, and the events as independent given the model's terms".into(),
        CvName::Sandwich => format!("`cv_sandwich`, from the residuals of {units}"),
        CvName::Larger => format!("the larger of `cv_pearson` and `cv_sandwich`, which is from the residuals of {units}"),
        CvName::Bootstrap => format!("`cv_bootstrap`, from resamples of {units}"),
    };
    format!("The column `cv` is {meaning}.")
}

/// The years whose levels pass a test, as a message lists them.
fn years_where(study: &Standardization, holds: impl Fn(usize) -> bool) -> Option<String> {
    let levels = study.variables[YEAR].levels.iter().enumerate().filter(|(k, _)| holds(*k));
    Some(years(levels.filter_map(|(_, year)| year.parse().ok()))).filter(|years| !years.is_empty())
}

/// This is known before any fit.
pub(crate) fn of_clusters(study: &Standardization) -> Option<String> {
    let clusters = study.uncertainty.clusters.as_ref()?;
    let spans = clusters.years(&study.variables[YEAR].values);
    let years =
        years_where(study, |year| spans.iter().filter(|own| own.contains(&year)).count() < FEW_CLUSTERS)?;
    Some(format!(
        "There are under {FEW_CLUSTERS} clusters of `{}` in {years}, so the sandwich and the bootstrap give too small a \
         CV there. A random term for them does better.",
        clusters.name
    ))
}

fn of_variance(study: &Standardization, Fitted { name, regression: fit, .. }: &Fitted) -> Option<String> {
    let (ratio, family) = (fit.information.variance_ratio, fit.response.family);
    // Four standard errors of a chi-square over its degrees of freedom.
    let is_clear = (ratio - 1.0).abs() > 4.0 * (2.0 / fit.information.residual_df).sqrt();
    let is_far = ratio > 1.5 || (ratio < 0.5 && fit.design.random.is_empty());
    if !(is_clear && is_far) || matches!(family, Family::Normal | Family::Bernoulli) {
        return None;
    }
    let effect = match study.recipe != Recipe::Standard || study.uncertainty.shown == CvName::Ml {
        _ if ratio < 1.0 => "The errors in coefficients.csv and `cv_ml` are too large",
        true => "The errors in coefficients.csv are too small, and so is `cv`",
        false => "`cv` allows for that, but `cv_ml` and the errors in coefficients.csv are too small",
    };
    let remedy = if family == Family::Poisson && ratio > 1.0 { "; try `negative_binomial`" } else { "" };
    Some(format!(
        "The residuals of the {name} model have {} times the variance that its family gives them. {effect}{remedy}.",
        significant(ratio, 2)
    ))
}

pub(crate) fn of_fit(study: &Standardization, parts: &[Fitted], index: &[Year]) -> Vec<String> {
    let mut warnings =
        Vec::from_iter(parts.iter().filter_map(|part| of_variance(study, part)).chain(of_clusters(study)));
    let is_understated = |k: usize| index[k].cvs.sandwich > 1.4 * index[k].cv.max(index[k].cvs.pearson);
    if let Some(years) = years_where(study, is_understated) {
        warnings.push(format!(
            "In {years}, `cv_sandwich` is over 1.4 times `cv`: the residuals there are larger than elsewhere, often \
             through a few large catches. Look at those, or give `cv: larger`."
        ));
    }
    let asked = study.uncertainty.resamples.unwrap_or(0);
    let count = |k: usize| index[k].resampled.map_or(0, |spread| spread.count);
    if let Some(years) = years_where(study, |k| 100 * count(k) < 99 * asked) {
        warnings.push(format!(
            "In {years} the bootstrap rests on as few as {} of its {asked} resamples. The others had no events in the \
             year, or could not be fitted.",
            (0..index.len()).map(count).min().unwrap_or(0)
        ));
    }
    warnings
}
