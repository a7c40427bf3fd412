//! Yearly status, and how the indices are fitted.

use crate::analysis::chains::Chains;
use crate::engine::residual_tests::{constant_variance, normality, trend};
use crate::engine::statistics::{quantiles, runs_test};
use crate::engine::{Draws, mean, share};
use crate::models::production::posterior::{Posterior, Sample, Status};
use crate::models::production::{HIGHEST_RATE, Production};
use crate::results::{Cell, Table, row};
use crate::words::years;
use rayon::prelude::*;
use std::collections::BTreeSet;

pub(crate) use crate::models::production::stock::WHOLE;

/// The mean, the median and the ends of the 95% interval.
fn spread(mut sample: Sample) -> [Cell; 4] {
    let (average, [low, median, high]) = (mean(&sample), quantiles(&mut sample, [0.025, 0.5, 0.975]));
    [average, median, low, high].map(|value| Some(value).filter(|_| !average.is_nan()).into())
}

/// The probabilities of being overfished, of being at or above B_MSY, and of overfishing.
pub(crate) fn probabilities(posterior: &Posterior, status: &Status) -> [f64; 3] {
    let under = |least: f64| share(status.b_ratio.iter(), |&ratio| ratio < least);
    let overfishing = if status.h_ratio[0].is_nan() {
        f64::NAN
    } else {
        share(status.h_ratio.iter(), |&ratio| ratio >= 1.0)
    };
    [under(posterior.model.stock.overfished), 1.0 - under(1.0), overfishing]
}

/// A row for each year of the whole stock, and then of each zone.
pub(crate) fn yearly(posterior: &Posterior) -> Table {
    let stock = &posterior.model.stock;
    let zones = stock
        .zones
        .iter()
        .enumerate()
        .filter(|_| stock.zones.len() > 1)
        .map(|(z, zone)| (Some(z), zone.name.as_str(), zone.first_year));
    let whole = (None, WHOLE, stock.first_common_year());
    let years: Vec<_> = std::iter::once(whole)
        .chain(zones)
        .flat_map(|(zone, name, first)| (first..=stock.last_year).map(move |year| (zone, name, year)))
        .collect();
    let row = |(zone, name, year)| {
        let status = posterior.status(zone, year);
        let mut cells = row![name, year, mean(&status.catch)];
        cells.extend(probabilities(posterior, &status).map(Cell::from));
        cells.extend(
            [status.harvest(), status.biomass, status.b_ratio, status.h_ratio].into_iter().flat_map(spread),
        );
        cells
    };
    let spreads = ["harvest_rate", "biomass", "b_ratio", "h_ratio"]
        .into_iter()
        .flat_map(|name| ["mean", "median", "low", "high"].map(|part| format!("{name}_{part}")));
    let columns =
        ["zone", "year", "catch_mean", "p_overfished", "p_above_b_msy", "p_overfishing"].map(String::from);
    Table::of(columns.into_iter().chain(spreads), years.into_par_iter().map(row).collect::<Vec<_>>())
}

/// The chains with the model's quantities and warnings. `yearly` is the posterior's [`yearly`] table.
pub(crate) fn chains<'a>(posterior: &Posterior<'a>, draws: &'a Draws, yearly: &Table) -> Chains<'a> {
    let mut chains = Chains::new(&posterior.model.parameters, draws, posterior.quantities());
    (chains.natural_range, chains.model_warnings) = (Production::natural_range, warnings(posterior, yearly));
    // Only a variance scales other unknowns. Steps split in another scalar's tail have met a wall.
    let is_variance = |name: &str| name.starts_with("process_") || name.starts_with("observation_");
    chains.mixing.funnels.retain(|funnel| is_variance(&funnel.name));
    chains
}

/// Warnings of the caps and the floor that a posterior reaches.
pub(super) fn warnings(posterior: &Posterior, yearly: &Table) -> Vec<String> {
    let mut warnings = Vec::new();
    let capped = yearly.iter().filter(|row| row.number("harvest_rate_median") >= HIGHEST_RATE);
    let capped: BTreeSet<i32> = capped.map(|row| row.number("year") as i32).collect();
    if !capped.is_empty() {
        warnings.push(format!(
            "THE CATCH IS MORE THAN THE BIOMASS in {}, so the status and the advice mean nothing. Check the units and the prior of K.",
            years(capped)
        ));
    }
    let lowest = posterior.years_near_floor();
    if !lowest.is_empty() {
        warnings.push(format!(
            "The biomass is at or near `floor` in {}, so the floor shapes the result. Lower it, or check the catches and the prior of K.",
            years(lowest)
        ));
    }
    let share = posterior.share_with_capped_h_msy();
    if share > 0.05 {
        warnings.push(format!(
            "H_MSY is at its cap of {HIGHEST_RATE} in {:.0}% of the draws, where MSY means little. Check the priors of r and the shape.",
            100.0 * share
        ));
    }
    warnings
}

/// Each observation with its prediction and residuals, and each index's tests.
pub(crate) fn index_fits(posterior: &Posterior) -> [Table; 2] {
    let mut fits = Table::new([
        "index",
        "year",
        "observed",
        "predicted_mean",
        "predicted_median",
        "predicted_low",
        "predicted_high",
        "residual",
        "standardized",
    ]);
    let mut tests =
        Table::new(["index", "n", "rmse", "p_trend", "p_normal", "p_constant_variance", "p_runs"]);
    for (i, index) in posterior.model.stock.indices.iter().enumerate() {
        let fit = posterior.index_fit(i);
        let standardized: Vec<f64> =
            fit.residuals.iter().map(|residual| mean(&(residual / &fit.rmse))).collect();
        for ((point, residual), &standardized) in
            index.observations.iter().zip(&fit.residuals).zip(&standardized)
        {
            let predicted = spread(residual.scale(-1.0).exp().scale(point.value));
            fits.push(
                [
                    row![&index.name, point.year, point.value],
                    predicted.into(),
                    row![mean(residual), standardized],
                ]
                .concat(),
            );
        }
        let years: Vec<f64> = index.observations.iter().map(|point| point.year.into()).collect();
        let runs = runs_test(&standardized).map(|(_, p)| p);
        tests.push(row![
            &index.name,
            years.len(),
            mean(&fit.rmse),
            trend(&years, &standardized),
            normality(&standardized),
            constant_variance(&years, &standardized),
            runs
        ]);
    }
    [fits, tests]
}

/// Some draws of the status, for the Kobe plot.
pub(crate) fn cloud(posterior: &Posterior) -> Table {
    let status = posterior.status(None, posterior.model.stock.status_year);
    let rows = status.b_ratio.iter().zip(status.h_ratio.iter()).step_by(status.b_ratio.len().div_ceil(1000));
    Table::of(["b_ratio", "h_ratio"], rows.map(|(&b, &h)| row![b, h]))
}

/// The rows of one year of [`yearly`].
pub(crate) fn for_reading(yearly: &Table, year: i32) -> Table {
    let rows = yearly.iter().filter(|row| row.number("year") == f64::from(year)).map(|row| {
        let numbers = [
            "biomass_mean",
            "b_ratio_median",
            "p_overfished",
            "harvest_rate_mean",
            "h_ratio_median",
            "p_overfishing",
        ];
        row![row.text("zone"), year]
            .into_iter()
            .chain(numbers.map(|column| row.number(column).into()))
            .collect()
    });
    Table::of(
        [
            "Zone",
            "Year",
            "Mean B",
            "Median B/BMSY",
            "P(overfished)",
            "Mean H",
            "Median H/HMSY",
            "P(overfishing)",
        ],
        rows,
    )
}

/// The probability of each quadrant of the Kobe plot in the status year.
pub(crate) fn quadrants(posterior: &Posterior) -> serde_json::Value {
    let stock = &posterior.model.stock;
    let status = posterior.status(None, stock.status_year);
    let of = |wanted: (bool, bool)| {
        share(status.b_ratio.iter().zip(status.h_ratio.iter()), |(&b, &h)| {
            (b < stock.overfished, h >= 1.0) == wanted
        })
    };
    serde_json::json!({"neither": of((false, false)), "overfished": of((true, false)), "overfishing": of((false, true)), "both": of((true, true))})
}
