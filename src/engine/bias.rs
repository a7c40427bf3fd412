//! The means of derived quantities over the random effects, given the data (Thorson and Kristensen 2016).

use super::coordinates::Coordinates;
use super::laplace::Laplace;
use super::{Estimable, Estimate, Fit, model};
use crate::ad::Var;
use std::sync::Arc;

/// The mean of q is the slope at e = 0 of the approximation for f + e q. Each error is that of the plain estimate.
pub(crate) fn corrected(model: &dyn Estimable, fit: &Fit) -> Result<Vec<Estimate>, String> {
    let (parameters, cells, count) = (model.unknowns(), &fit.optimum.cells, fit.quantities.len());
    let coordinates = Coordinates::new(parameters, cells, parameters.last_phase());
    let (x, zeros) = (coordinates.point(cells), vec![0.0; count]);
    let tilted = |point: &[Var]| {
        let values = coordinates
            .values(&Vec::from_iter(x.iter().map(|&x| Var::from(x)).chain(point[count..].iter().copied())));
        let quantities =
            model::quantities(model, &values).entries.into_iter().zip(point).zip(&fit.quantities);
        let finite = quantities.filter(|(_, plain)| plain.value.is_finite());
        vec![
            finite.fold(model::terms(model, &values).total(), |total, ((own, &tilt), _)| {
                total + own.value * tilt
            }),
        ]
    };
    let mut laplace = Laplace::new(
        Arc::new(tilted),
        [&zeros, &coordinates.with_random_starts(model, &x)[x.len()..]].concat(),
        count,
        model.has_dense_effects(),
    );
    if !laplace.value(&zeros).is_finite() {
        return Err(coordinates.describe(laplace.fault.as_ref()).unwrap_or_default());
    }
    let mean = |(plain, value): (&Estimate, f64)| Estimate {
        value: if plain.value.is_finite() { value } else { plain.value },
        ..plain.clone()
    };
    Ok(fit.quantities.iter().zip(laplace.gradient()).map(mean).collect())
}
