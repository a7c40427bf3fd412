//! The less common operations, as data: functions of one number, and what a recording keeps whole.

use std::any::Any;
use std::sync::Arc;

#[derive(Clone)]
pub enum Call {
    /// The rows, the inner length and the columns.
    Product([usize; 3]),
    Inverse(usize, Option<Pattern>),
    Cholesky(usize),
    LogDeterminant(Pattern),
    Solve(Pattern),
    Matern(Arc<[f64]>),
    /// A density, which the engine describes and evaluates.
    Density(Statement),
}

/// A `linear::Analysis`, which lies above the numbers that it is written over.
pub type Pattern = Arc<dyn Any + Send + Sync>;
pub type Statement = Arc<dyn Any + Send + Sync>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Special {
    Sin,
    Cos,
    Asin,
    Atan,
    Tanh,
    Ln1p,
    Expm1,
    Floor,
    /// 1 above zero, and else 0.
    Step,
}
