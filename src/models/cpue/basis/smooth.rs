//! A penalised smooth as columns that sum to zero over the events and have diagonal penalties. The penalised
//! coefficients are then independent random effects, and the others are fixed effects.

use super::cubic::Cubic;
use super::eigen::{eigen, orthonormalise};
use super::form::{Basis, Margin, Smooth, distinct, too_few};
use super::thin_plate::ThinPlate;
use crate::ad::kernels::{axpy, dot, exp, ln};
use crate::engine::{Sorted, mean};
use rayon::prelude::*;

/// One function of a smooth: its weights on the spline's own coefficients, and its size under each penalty.
struct Function {
    weights: Vec<f64>,
    roughness: Vec<f64>,
}

impl Function {
    fn is_penalised(&self) -> bool {
        self.roughness.iter().any(|&size| size > 0.0)
    }
}

/// The knots that are given, or else evenly spaced quantiles of the distinct values and a cycle's ends.
fn knots(margin: &Margin, x: &[f64], events: &[usize]) -> Result<Vec<f64>, String> {
    let mut values = distinct(x, events);
    if margin.knots.len() == margin.size && values.len() > 2 {
        return Ok(margin.knots.clone());
    }
    if let [start, end] = margin.knots[..] {
        let wrapped =
            |x: f64| if (start..=end).contains(&x) { x } else { start + (x - start).rem_euclid(end - start) };
        let all = Vec::from_iter(values.iter().map(|&x| wrapped(x)).chain([start, end]));
        values = distinct(&all, &Vec::from_iter(0..all.len()));
    }
    if values.len() < margin.size {
        return Err(too_few(margin.size, values.len(), "`k`"));
    }
    let values = Sorted::new(values);
    Ok((0..margin.size).map(|k| values.quantile(k as f64 / (margin.size - 1) as f64)).collect())
}

/// The orthonormal eigenvectors of a cubic spline's penalty: the constant, any straight line, and the rest.
fn eigenfunctions(spline: &Cubic) -> Vec<Function> {
    let mut free = Vec::new();
    for mut vector in
        [vec![1.0; spline.size()]].into_iter().chain((!spline.is_cyclic).then(|| spline.knots.clone()))
    {
        orthonormalise(&mut vector, &free);
        free.push(vector);
    }
    let curved = eigen(spline.penalty.clone()).into_iter().take(spline.size() - free.len()).rev();
    let curved = curved.map(|(_, weights)| Function { roughness: vec![spline.roughness(&weights)], weights });
    free.into_iter().map(|weights| Function { weights, roughness: vec![0.0] }).chain(curved).collect()
}

fn outer_product<'a>(a: &'a [f64], b: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
    a.iter().flat_map(move |a| b.iter().map(move |b| a * b))
}

pub(super) fn basis(smooth: &Smooth, arguments: &[&[f64]], events: &[usize]) -> Result<Basis, String> {
    let rows = arguments[0].len();
    let margins = match smooth {
        Smooth::Cubic(margins) => margins,
        &Smooth::ThinPlate(rank) => {
            let spline = ThinPlate::new(arguments, events, rank)?;
            let function = |k: usize| Function {
                weights: (0..rank).map(|own| f64::from(own == k)).collect(),
                roughness: vec![spline.penalty[k]],
            };
            let point = |row: usize| [0, 1].map(|axis| arguments.get(axis).map_or(0.0, |x| x[row]));
            let evaluate = |row: usize, values: &mut [f64]| spline.evaluate(point(row), values);
            return Ok(centred((0..rank).map(function).collect(), &evaluate, rows, events));
        }
    };
    let knots = margins.iter().zip(arguments).map(|(margin, x)| knots(margin, x, events));
    let knots = knots.collect::<Result<Vec<_>, _>>()?;
    let splines = margins.iter().zip(&knots).map(|(margin, knots)| Cubic::new(knots, margin.is_cyclic));
    let splines = splines.collect::<Result<Vec<_>, _>>()?;
    let mut functions = eigenfunctions(&splines[0]);
    if let Some(second) = splines.get(1).map(eigenfunctions) {
        // The products of the margins' eigenvectors make both penalties of a tensor product diagonal.
        let product = |a: &Function, b: &Function| Function {
            weights: outer_product(&a.weights, &b.weights).collect(),
            roughness: vec![a.roughness[0], b.roughness[0]],
        };
        functions = functions.iter().flat_map(|a| second.iter().map(|b| product(a, b))).collect();
    }
    let evaluate = |row: usize, values: &mut [f64]| match &splines[..] {
        [first, second] => {
            let (mut a, mut b) = (vec![0.0; first.size()], vec![0.0; second.size()]);
            first.evaluate(arguments[0][row], &mut a);
            second.evaluate(arguments[1][row], &mut b);
            values.iter_mut().zip(outer_product(&a, &b)).for_each(|(value, product)| *value = product);
        }
        _ => splines[0].evaluate(arguments[0][row], values),
    };
    Ok(Basis { knots, ..centred(functions, &evaluate, rows, events) })
}

/// The columns of all functions but the first, which is constant. `evaluate` gives the spline at a row.
fn centred(
    mut functions: Vec<Function>,
    evaluate: &(dyn Fn(usize, &mut [f64]) + Sync),
    rows: usize,
    events: &[usize],
) -> Basis {
    let (size, constant) = (functions.len(), functions.remove(0).weights);
    let (mut spline, mut sums) = (vec![0.0; rows * size], vec![0.0; size]);
    spline
        .par_chunks_mut(size)
        .with_min_len(1024)
        .enumerate()
        .for_each(|(row, values)| evaluate(row, values));
    events.iter().for_each(|&event| axpy(1.0, &spline[event * size..][..size], &mut sums));
    functions.sort_by_key(Function::is_penalised);
    // Adding free functions to a penalised one leaves its penalty alone, but moves what maximum likelihood
    // integrates out. As in mgcv, that is the orthogonal complement of the free ones.
    let mut free = Vec::<Vec<f64>>::new();
    for function in &mut functions {
        axpy(-dot([&sums, &function.weights]) / dot([&sums, &constant]), &constant, &mut function.weights);
        if function.is_penalised() {
            free.iter().for_each(|unit| axpy(-dot([unit, &function.weights]), unit, &mut function.weights));
        } else {
            orthonormalise(&mut function.weights, &free);
            free.push(function.weights.clone());
        }
    }
    let column = |own: &Function| Vec::from_iter(spline.chunks(size).map(|row| dot([row, &own.weights])));
    let columns: Vec<Vec<f64>> = functions.par_iter().map(column).collect();
    // A penalty is scaled to a twentieth of its typical column's sum of squares, where a search can start.
    let squares = |column: &[f64]| events.iter().map(|&event| column[event] * column[event]).sum::<f64>();
    let penalty = |k: usize| {
        let curved = functions.iter().zip(&columns).filter(|(own, _)| own.roughness[k] > 0.0);
        let logs = curved.map(|(own, column)| ln(squares(column).max(1e-12) / own.roughness[k]));
        let scale = 0.05 * exp(mean(&Vec::from_iter(logs)));
        functions.iter().map(|own| scale * own.roughness[k]).collect()
    };
    Basis { penalties: (0..functions[0].roughness.len()).map(penalty).collect(), columns, knots: Vec::new() }
}
