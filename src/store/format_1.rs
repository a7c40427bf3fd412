//! The binary layouts of format 1: `fit.state`, `draws.state` and the records of a `.trials` file.
//!
//! Postcard writes a tuple's fields in order, with no names. These layouts are frozen. To store
//! more, give the folder a new format with layouts of its own, and keep reading these.

use super::outlook_options;
use crate::ad::Array;
use crate::analysis::{Refit, Trial};
use crate::engine::verdict::{Correlated, FlatDirection, OnBound};
use crate::engine::{Covariance, Draws, Estimate, Fit, Optimum, Verdict};
use crate::models::catch_at_age::dynamics::Calendar;
use crate::models::catch_at_age::fishery::{Biology, CurrentFleet};
use crate::models::catch_at_age::projection::Outlook;
use crate::models::catch_at_age::recruitment::{Shape, StockRecruit};
use nalgebra::DMatrix;
use std::sync::Arc;

type Numbers = Vec<f64>;
type Terms = Vec<(String, f64)>;

/// The cells, the objective, the largest gradient, the count of gradients, and whether a cell is on a bound.
type StoredOptimum = (Numbers, f64, f64, usize, bool);
/// The cells, the matrix by columns, and the log determinant of the Hessian.
type StoredCovariance = (Vec<usize>, Numbers, f64);
type StoredEstimate = (String, Option<i32>, f64, Option<f64>);
type StoredVerdict = (
    bool,
    String,
    Vec<(String, String, f64)>,
    Vec<String>,
    Vec<String>,
    Vec<(Option<f64>, Terms)>,
    Vec<([String; 2], f64)>,
);
type StoredFit = (
    StoredOptimum,
    f64,
    Terms,
    Vec<Option<f64>>,
    Option<StoredCovariance>,
    Vec<StoredEstimate>,
    StoredVerdict,
);
type StoredDraws = (usize, Vec<Numbers>, Vec<bool>, u64, usize);

/// The curve's place in [`SHAPES`], R0, the steepness, unfished SSB per recruit, and the bias correction.
type StoredCurve = (u32, f64, f64, f64, f64);
type StoredBiology = (Numbers, Numbers, Numbers, f64, StoredCurve);
type StoredFleet = (Option<f64>, bool, Numbers, Numbers);
type StoredStock = (bool, Numbers, f64, Numbers, Numbers, f64, usize);
type StoredBenchmarks = (f64, f64, f64, Numbers, f64, f64);
type StoredOutlook = (StoredBiology, Vec<StoredFleet>, StoredStock, StoredBenchmarks);
type StoredRefit = (String, f64, f64, bool, Numbers, Option<StoredOutlook>);
/// The names of the bounds that its best refit reached may follow it, and then the `outlook_options` of each refit.
type StoredTrial = (u64, Numbers, u64, StoredRefit, Option<StoredRefit>);

const SHAPES: [Shape; 3] = [Shape::BevertonHolt, Shape::Ricker, Shape::Mean];

fn bytes(stored: &impl serde::Serialize) -> Vec<u8> {
    postcard::to_stdvec(stored).expect("a layout is plain data")
}

pub(super) fn write_fit(fit: &Fit) -> Vec<u8> {
    let (at, verdict) = (&fit.optimum, fit.verdict.clone());
    let stored: StoredFit = (
        (at.cells.clone(), at.objective, at.max_gradient, at.gradients, at.on_a_bound),
        fit.objective_before_newton,
        fit.terms.clone(),
        fit.errors.clone(),
        fit.covariance
            .as_ref()
            .map(|own| (own.cells.clone(), own.matrix.as_slice().into(), own.log_determinant_of_hessian)),
        fit.quantities.iter().map(|own| (own.name.clone(), own.label, own.value, own.se)).collect(),
        (
            verdict.converged,
            verdict.steepest,
            verdict.on_bound.into_iter().map(|on| (on.name, on.side, on.bound)).collect(),
            verdict.no_effect,
            verdict.prior_only,
            verdict.flat_directions.into_iter().map(|flat| (flat.eigenvalue, flat.loadings)).collect(),
            verdict.correlated.into_iter().map(|pair| (pair.names, pair.correlation)).collect(),
        ),
    );
    bytes(&stored)
}

pub(super) fn read_fit(bytes: &[u8]) -> Option<Fit> {
    let (optimum, objective_before_newton, terms, errors, covariance, quantities, verdict): StoredFit =
        postcard::from_bytes(bytes).ok()?;
    let (cells, objective, max_gradient, gradients, on_a_bound) = optimum;
    let (converged, steepest, on_bound, no_effect, prior_only, flat, correlated) = verdict;
    let covariance = covariance.map(|(cells, entries, log_determinant_of_hessian)| {
        let side = entries.len().isqrt();
        let matrix = DMatrix::from_column_slice(side, side, &entries[..side * side]);
        Covariance { cells, matrix, log_determinant_of_hessian, derived: Vec::new() }
    });
    Some(Fit {
        optimum: Optimum { cells, objective, max_gradient, gradients, on_a_bound },
        objective_before_newton,
        terms,
        errors,
        covariance,
        quantities: quantities
            .into_iter()
            .map(|(name, label, value, se)| Estimate { name, label, value, se })
            .collect(),
        verdict: Verdict {
            converged,
            steepest,
            on_bound: on_bound.into_iter().map(|(name, side, bound)| OnBound { name, side, bound }).collect(),
            no_effect,
            prior_only,
            flat_directions: flat
                .into_iter()
                .map(|(eigenvalue, loadings)| FlatDirection { eigenvalue, loadings })
                .collect(),
            correlated: correlated
                .into_iter()
                .map(|(names, correlation)| Correlated { names, correlation })
                .collect(),
            ..Verdict::default()
        },
    })
}

pub(super) fn write_draws(draws: &Draws) -> Vec<u8> {
    // Slices are written as lists are, and spare a copy of the draws.
    let cells = Vec::from_iter(draws.cells.iter().map(|cell| &cell[..]));
    bytes(&(draws.chains, cells, &draws.divergent, draws.gradients, draws.deepest))
}

pub(super) fn read_draws(bytes: &[u8]) -> Option<Draws> {
    let (chains, cells, divergent, gradients, deepest): StoredDraws = postcard::from_bytes(bytes).ok()?;
    Some(Draws {
        chains,
        cells: cells.into_iter().map(Array).collect(),
        divergent,
        gradients,
        deepest,
        paths: Default::default(),
    })
}

fn stored_outlook(outlook: &Outlook) -> StoredOutlook {
    let Outlook { biology, fleets, numbers, recruits, deviations, f_proxies, .. } = outlook.clone();
    let StockRecruit { shape, r0, steepness, phi0, bias_correction } = biology.stock_recruit;
    let shape = SHAPES.iter().take_while(|own| **own != shape).count() as u32;
    let curve = (shape, r0, steepness, phi0, bias_correction);
    (
        (
            biology.natural_mortality.0,
            biology.reproduction.0,
            biology.weight.0,
            biology.calendar.spawning_time,
            curve,
        ),
        fleets
            .into_iter()
            .map(|fleet| (fleet.f, fleet.is_discards, fleet.selectivity.0, fleet.weight.0))
            .collect(),
        (
            outlook.same_year_recruits,
            numbers.0,
            outlook.last_ssb,
            recruits.0,
            deviations.0,
            outlook.autocorrelation,
            outlook.years_since_deviation,
        ),
        (outlook.f_current, outlook.f_limit, outlook.f_msy, f_proxies, outlook.ssb_reference, outlook.msst),
    )
}

fn outlook((biology, fleets, stock, benchmarks): StoredOutlook) -> Option<Outlook> {
    let (mortality, reproduction, weight, spawning_time, (shape, r0, steepness, phi0, bias_correction)) =
        biology;
    let (same_year_recruits, numbers, last_ssb, recruits, deviations, autocorrelation, years_since_deviation) =
        stock;
    let (f_current, f_limit, f_msy, f_proxies, ssb_reference, msst) = benchmarks;
    let fleet = |(f, is_discards, selectivity, weight)| CurrentFleet {
        f,
        is_discards,
        selectivity: Array(selectivity),
        weight: Array(weight),
        sorted: None,
    };
    Some(Outlook {
        biology: Biology {
            natural_mortality: Array(mortality),
            reproduction: Array(reproduction),
            weight: Array(weight),
            calendar: Calendar {
                spawning_time,
                before_spawning: None,
                has_plus_group: true,
                female_share: None,
                is_pulse: false,
            },
            f_bar_ages: None,
            fish: 1.0,
            stock_recruit: StockRecruit {
                shape: *SHAPES.get(shape as usize)?,
                r0,
                steepness,
                phi0,
                bias_correction,
            },
        },
        fleets: fleets.into_iter().map(fleet).collect(),
        same_year_recruits,
        numbers: Array(numbers),
        last_ssb,
        recruits: Array(recruits),
        deviations: Array(deviations),
        autocorrelation,
        years_since_deviation,
        f_current,
        f_limit,
        f_msy,
        f_proxies,
        ssb_reference,
        msst,
        earlier_ssb: Vec::new(),
        opening: None,
        survival: None,
        walks: Vec::new(),
    })
}

pub(crate) fn write_trial(trial: &Trial) -> Vec<u8> {
    let refit = |own: &Refit| {
        (
            own.status.clone(),
            own.objective,
            own.max_gradient,
            own.on_a_bound,
            own.quantities.clone(),
            own.outlook().map(stored_outlook),
        )
    };
    let stored: StoredTrial = (
        trial.number,
        trial.draws.clone(),
        trial.gradients,
        refit(&trial.best),
        trial.first.as_ref().map(refit),
    );
    let options = Vec::from_iter(
        trial.refits().map(|own| own.outlook().map(outlook_options::stored).unwrap_or_default()),
    );
    let has_options = options.iter().any(|own| *own != Default::default());
    [bytes(&(stored, &trial.best.bounds_reached)), if has_options { bytes(&options) } else { Vec::new() }]
        .concat()
}

pub(super) fn read_trial(bytes: &[u8]) -> Option<Trial> {
    let ((number, draws, gradients, best, first), rest): (StoredTrial, _) =
        postcard::take_from_bytes(bytes).ok()?;
    let (bounds_reached, rest) = postcard::take_from_bytes(rest).unwrap_or_default();
    let mut options = if rest.is_empty() { Vec::new() } else { postcard::from_bytes(rest).ok()? }.into_iter();
    let mut refit = |(status, objective, max_gradient, on_a_bound, quantities, stored): StoredRefit| {
        let own = options.next().unwrap_or_default();
        let outlook = stored.map_or(Some(None), |stored| {
            Some(Some(Arc::new(outlook_options::restored(outlook(stored)?, own)) as _))
        })?;
        Some(Refit {
            status,
            objective,
            max_gradient,
            on_a_bound,
            bounds_reached: Vec::new(),
            quantities,
            outlook,
        })
    };
    let best = Refit { bounds_reached, ..refit(best)? };
    Some(Trial {
        number,
        draws,
        gradients,
        best,
        first: first.map_or(Some(None), |first| refit(first).map(Some))?,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::stamp::FORMAT;
    use std::path::{Path, PathBuf};

    /// The files with an ending, in the folders that the first release wrote.
    fn released(ending: &str) -> Vec<Vec<u8>> {
        fn under(path: PathBuf) -> Vec<PathBuf> {
            std::fs::read_dir(&path).map_or(vec![path], |entries| {
                entries.flat_map(|entry| under(entry.unwrap().path())).collect()
            })
        }
        let all = under(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/format-1"));
        let own = Vec::from_iter(
            all.iter()
                .filter(|path| path.to_string_lossy().ends_with(ending))
                .map(|path| std::fs::read(path).unwrap()),
        );
        assert!(!own.is_empty(), "no {ending}");
        own
    }

    #[test]
    fn what_is_written_is_the_released_layout_to_the_byte() {
        assert_eq!(FORMAT, 1, "a new format needs layouts and a test of its own");
        released("fit.state")
            .iter()
            .for_each(|bytes| assert_eq!(write_fit(&read_fit(bytes).unwrap()), *bytes));
        released("draws.state")
            .iter()
            .for_each(|bytes| assert_eq!(write_draws(&read_draws(bytes).unwrap()), *bytes));
        for file in released(".trials") {
            let frame = &file[file.iter().position(|&byte| byte == b'\n').unwrap() + 1..];
            let record = &frame[8..][..u32::from_le_bytes(frame[..4].try_into().unwrap()) as usize];
            let trial = read_trial(record).unwrap();
            assert_eq!(write_trial(&trial), [record, &[0]].concat());
            let outlook: &Outlook = trial.best.outlook().unwrap();
            assert!(outlook.f_limit == trial.best.quantities[7] && outlook.msst == trial.best.quantities[6]);
        }
    }
}
