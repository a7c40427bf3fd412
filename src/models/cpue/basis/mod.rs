//! The columns that `poly`, `ns`, `s` and `te` make of a covariate or two.
//!
//! Knots and centring come from the events of one part of a model. The columns are then evaluated at
//! every row, so that predictions reuse both.

mod cubic;
mod eigen;
mod form;
mod smooth;
mod thin_plate;

use crate::engine::{Sorted, mean};
use cubic::Cubic;
pub(crate) use form::{Basis, Form, Margin, Smooth};
use form::{distinct, too_few};

impl Form {
    /// `arguments` has each covariate at every row, and `events` the rows that are fitted.
    pub(crate) fn basis(&self, arguments: &[&[f64]], events: &[usize]) -> Result<Basis, String> {
        let x = arguments[0];
        match self {
            &Form::Polynomial { degree, is_raw } => polynomial(x, events, degree, is_raw),
            Form::Natural { columns, inner, boundary } => natural(x, events, *columns, inner, *boundary),
            Form::Smooth { smooth, is_penalised } => {
                let mut basis = smooth::basis(smooth, arguments, events)?;
                basis.penalties.retain(|_| *is_penalised);
                Ok(basis)
            }
        }
    }
}

/// The powers of x, orthonormal over the events and orthogonal to the constant, by the three-term recurrence
/// q[n + 1] ~ (x - a) q[n] - b q[n - 1].
fn polynomial(x: &[f64], events: &[usize], degree: usize, is_raw: bool) -> Result<Basis, String> {
    let values = distinct(x, events);
    if values.len() <= degree {
        return Err(too_few(degree + 1, values.len(), "its degree"));
    }
    let times = |x: &[f64], column: &[f64]| Vec::from_iter(x.iter().zip(column).map(|(x, q)| x * q));
    let inner = |a: &[f64], b: &[f64]| events.iter().map(|&event| a[event] * b[event]).sum::<f64>();
    let (origin, constant) =
        if is_raw { (0.0, 1.0) } else { (mean(&values), (events.len() as f64).sqrt().recip()) };
    let x = Vec::from_iter(x.iter().map(|x| x - origin));
    let mut columns = vec![vec![constant; x.len()]];
    for n in 0..degree {
        let mut next = times(&x, &columns[n]);
        if !is_raw {
            for earlier in columns.iter().rev().take(2) {
                let along = inner(&next, earlier);
                next.iter_mut().zip(earlier).for_each(|(value, q)| *value -= along * q);
            }
            let length = inner(&next, &next).sqrt();
            next.iter_mut().for_each(|value| *value /= length);
        }
        columns.push(next);
    }
    Ok(Basis { columns: columns.split_off(1), ..Basis::default() })
}

/// A natural cubic spline, whose coefficients are its values at the later knots less that at the first.
fn natural(
    x: &[f64],
    events: &[usize],
    size: usize,
    inner: &Option<Vec<f64>>,
    boundary: Option<[f64; 2]>,
) -> Result<Basis, String> {
    let values = distinct(x, events);
    if values.len() <= size {
        return Err(too_few(size + 1, values.len(), "`df`"));
    }
    let [low, high] = boundary.unwrap_or([values[0], values[values.len() - 1]]);
    let within = Sorted::new(events.iter().map(|&event| x[event]).filter(|x| (low..=high).contains(x)));
    let quantiles = || (1..size).map(|k| within.quantile(k as f64 / size as f64)).collect();
    let knots = [vec![low], inner.clone().unwrap_or_else(quantiles), vec![high]].concat();
    let spline = Cubic::new(&knots, false)?;
    let (mut columns, mut row) = (vec![Vec::with_capacity(x.len()); size], vec![0.0; size + 1]);
    for &x in x {
        spline.evaluate(x, &mut row);
        columns.iter_mut().zip(&row[1..]).for_each(|(column, &value)| column.push(value));
    }
    Ok(Basis { columns, penalties: Vec::new(), knots: vec![knots] })
}
