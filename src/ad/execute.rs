//! Runs the array operations of the public API.

use super::call::Pattern;
use super::linear::Analysis;
use super::linear::nodes::{Cholesky, Inverse, LogDeterminant, Solve};
use super::matern::Matern;
use super::product::Product;
use super::real::evaluate;
use super::{Call, Operation, Real};

pub(crate) fn execute<N: Real>(call: &Call, inputs: &[N]) -> Vec<N> {
    /// A small operation costs less as scalar steps, of which repeats are found.
    fn run<N: Real, O: Operation<K>, const K: usize>(operation: O, inputs: [&[N]; K]) -> Vec<N> {
        if inputs.iter().all(|input| input.len() <= 16) {
            evaluate(&operation, inputs)
        } else {
            N::apply(operation, inputs)
        }
    }
    let analysis = |pattern: Pattern| pattern.downcast::<Analysis>().expect("a pattern is an analysis");
    match call.clone() {
        Call::Product([rows, inner, columns]) => {
            run(Product { rows, inner, columns }, inputs.split_at(rows * inner).into())
        }
        Call::Inverse(size, None) => N::apply(Inverse(size, None), [inputs]),
        Call::Inverse(size, pattern) => run(Inverse(size, pattern.map(analysis)), [inputs]),
        Call::Cholesky(size) => run(Cholesky(size), [inputs]),
        Call::LogDeterminant(pattern) => run(LogDeterminant(analysis(pattern)), [inputs]),
        Call::Solve(pattern) => run(Solve(analysis(pattern)), [inputs]),
        Call::Matern(distances) => N::apply(Matern(distances), [inputs]),
        Call::Density(_) => unreachable!("the engine evaluates densities"),
    }
}
