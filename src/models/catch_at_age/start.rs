//! Starting values from the catch equation. Most parameters are yearly Fs, each pinned by one
//! catch, so matching them first saves the minimiser many steps.

use super::likelihood::Series;
use super::{Curve, CurveId, Population, Stock};
use crate::ad::Array;
use crate::engine::statistics::standard_deviation;
use crate::engine::{ParameterId, Values, mean};

/// When sigma R is first freed, puts it at the spread of its deviations. From far above that, the
/// search can overshoot to where sigma and the deviations collapse together.
pub(super) fn match_sigma(stock: &Stock, cells: &mut [f64], phase: u32) {
    let (Some(deviations), Curve::Parameter(id)) =
        (&stock.recruitment.deviations, &stock.curves[stock.recruitment.sigma.0])
    else {
        return;
    };
    let (sigma, cell) = (stock.parameters.get(*id), stock.parameters.cells(*id).start);
    let spread = if deviations.are_states {
        0.0
    } else {
        standard_deviation(&cells[stock.parameters.cells(deviations.parameter)])
    };
    if sigma.is_estimated_in(phase) && cells[cell] == sigma.start[0] && spread > 0.0 {
        cells[cell] = spread;
    }
}

/// Lowers an estimated initial F until the stock can replace itself under it. On the floor of the
/// first year's recruits, the gradient does not show the way off it.
pub(super) fn lift_off_the_floor(stock: &Stock, cells: &mut [f64], phase: u32) {
    let Curve::Parameter(id) = stock.curves[stock.initial.level.curve().0] else { return };
    let (level, cell) = (stock.parameters.get(id), stock.parameters.cells(id).start);
    for _ in 0..if level.is_estimated_in(phase) { 10 } else { 0 } {
        if !Population::new(stock, &Values::<f64>::new(&stock.parameters, cells)).starts_collapsed() {
            break;
        }
        cells[cell] = 0.5 * (cells[cell] + level.lower);
    }
}

/// Rescales each F and each q by the ratio of observed to predicted. From an earlier fit this is
/// done once, and what the catches ask for in common goes to R0; from nothing, three times.
pub(super) fn match_the_catches(stock: &Stock, cells: &mut [f64], phase: u32) {
    let parameters = &stock.parameters;
    let free =
        |id: ParameterId| Some(parameters.cells(id)).filter(|_| parameters.get(id).is_estimated_in(phase));
    let free_number = |curve: CurveId| match stock.curves[curve.0] {
        Curve::Parameter(id) => free(id).filter(|cells| cells.len() == 1).map(|cells| cells.start),
        _ => None,
    };
    let has_moved = |id: ParameterId| cells[parameters.cells(id)].iter().any(|&deviation| deviation != 0.0);
    let is_warm = stock.fleets.iter().filter_map(|fleet| fleet.f_deviations).all(has_moved);
    // A catch saturates as F grows, so steps upward in log F are capped.
    let (rounds, largest_rise) = if is_warm { (1, 0.5) } else { (3, 3.0) };
    for _ in 0..rounds {
        let values = Values::<f64>::new(parameters, cells);
        let predicted = Population::new(stock, &values).predicted_series(&values);
        let gap = |(series, predicted): (&Series, &Array<f64>)| {
            (Array::from(&series.observed[..]) / predicted).ln()
        };
        let gaps: Vec<Array<f64>> = stock.series().zip(&predicted).map(gap).collect();
        let (catch_gaps, index_gaps) = gaps.split_at(stock.fleets_with_totals().count());
        let mut common = 0.0;
        if let Some(log_r0) =
            stock.recruitment.log_r0.and_then(free).filter(|_| is_warm && !catch_gaps.is_empty())
        {
            common = mean(&catch_gaps.iter().flat_map(|gaps| gaps.iter().copied()).collect::<Vec<_>>());
            cells[log_r0.start] += common;
        }
        for ((_, fleet), gaps) in stock.fleets_with_totals().zip(catch_gaps) {
            let steps: Vec<f64> = gaps.iter().map(|gap| (gap - common).min(largest_rise)).collect();
            let level = mean(&steps);
            if let Some(cell) = free_number(fleet.mean_log_f) {
                cells[cell] += level;
            }
            for (cell, step) in fleet.f_deviations.and_then(free).into_iter().flatten().zip(steps) {
                cells[cell] += step - level;
            }
        }

        for (index, gaps) in stock.indices_with_series().zip(index_gaps) {
            if let Some(cell) = free_number(index.catchability.log_q) {
                cells[cell] += gaps.mean() - common;
            }
        }
    }
}

/// Starts each missing log observation that is still 0 at its prediction.
pub(super) fn fill_the_missing(stock: &Stock, cells: &mut [f64], phase: u32) {
    for (data, id) in stock.at_age.iter().filter_map(|data| Some((data, data.missing?))) {
        if cells[stock.parameters.cells(id)].contains(&0.0) {
            let mut values = Values::<f64>::new(&stock.parameters, cells);
            values.phase = phase;
            let predicted = Population::new(stock, &values).predicted_at_age(data).cells;
            let gaps = predicted.iter().zip(&data.log_observed).filter(|(_, log)| log.is_nan());
            cells[stock.parameters.cells(id)]
                .iter_mut()
                .zip(gaps)
                .filter(|(cell, _)| **cell == 0.0)
                .for_each(|(cell, gap)| *cell = *gap.0);
        }
    }
}
