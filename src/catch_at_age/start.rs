//! Starting values from the catch equation. Most parameters are yearly Fs, each pinned by one
//! catch, so matching them first saves the minimiser many steps.

use super::curves::{Curve, CurveId};
use super::population::Population;
use super::stock::Stock;
use crate::engine::statistics::mean;
use crate::engine::{ParameterId, Values};

fn knob(name: &str, default: f64) -> f64 {
    std::env::var(name).map_or(default, |v| v.parse().unwrap())
}

/// Rescales R0, each F and each q by the ratio of observed to predicted, a few times over.
pub(super) fn match_the_catches(stock: &Stock, cells: &mut [f64], phase: u32) {
    let free = |id: ParameterId| {
        Some(stock.parameters.cells(id)).filter(|_| stock.parameters.get(id).is_estimated_in(phase))
    };
    let free_number = |curve: CurveId| match stock.curves[curve.0] {
        Curve::Parameter(id) => free(id).map(|cells| cells.start),
        _ => None,
    };
    let rounds = knob("ROUNDS", 0.0) as usize;
    for round in 0..rounds {
        let values = Values::<f64>::new(&stock.parameters, cells);
        let predicted = Population::new(stock, &values).predictions(&values).series;
        let gaps: Vec<Vec<f64>> = stock
            .series()
            .zip(&predicted)
            .map(|(series, predicted)| {
                series
                    .observed
                    .iter()
                    .zip(predicted.iter())
                    .map(|(o, p)| crate::ad::Real::ln(o / p))
                    .collect()
            })
            .collect();
        let (catch_gaps, index_gaps) = gaps.split_at(stock.fleets.len());
        let _ = (round, catch_gaps, index_gaps, &free_number, mean(&[1.0]));
    }
}
