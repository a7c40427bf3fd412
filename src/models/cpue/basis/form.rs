//! What a formula asks of a basis, and what it gets.

#[derive(Clone)]
pub(crate) enum Form {
    Polynomial {
        degree: usize,
        is_raw: bool,
    },
    /// A natural cubic spline. Knots that are not given are quantiles.
    Natural {
        columns: usize,
        inner: Option<Vec<f64>>,
        boundary: Option<[f64; 2]>,
    },
    Smooth {
        smooth: Smooth,
        is_penalised: bool,
    },
}

#[derive(Clone)]
pub(crate) enum Smooth {
    /// One cubic regression spline, or the tensor product of two.
    Cubic(Vec<Margin>),
    /// A thin plate regression spline of this rank.
    ThinPlate(usize),
}

/// A cubic regression spline of one covariate.
#[derive(Clone)]
pub(crate) struct Margin {
    /// The count of its knots.
    pub size: usize,
    pub is_cyclic: bool,
    /// All the knots, or a cycle's two ends, or none.
    pub knots: Vec<f64>,
}

#[derive(Default)]
pub(crate) struct Basis {
    /// Each column at every row.
    pub columns: Vec<Vec<f64>>,
    /// The penalties are diagonal: each has a weight for the square of every coefficient.
    pub penalties: Vec<Vec<f64>>,
    /// The knots of each covariate's cubic spline.
    pub knots: Vec<Vec<f64>>,
}

impl Form {
    /// No basis of this form has more columns.
    pub(crate) fn most_columns(&self) -> usize {
        match self {
            Form::Polynomial { degree: size, .. }
            | Form::Natural { columns: size, .. }
            | Form::Smooth { smooth: Smooth::ThinPlate(size), .. } => *size,
            Form::Smooth { smooth: Smooth::Cubic(margins), .. } => {
                margins.iter().map(|own| own.size).product()
            }
        }
    }
}

/// The distinct values of a covariate at some events, in increasing order.
pub(super) fn distinct(x: &[f64], events: &[usize]) -> Vec<f64> {
    let mut values = Vec::from_iter(events.iter().map(|&event| x[event]));
    values.sort_unstable_by(f64::total_cmp);
    values.dedup();
    values
}

pub(super) fn too_few(needed: usize, found: usize, setting: &str) -> String {
    format!("needs {needed} distinct values, and these events have {found}; lower {setting}")
}
