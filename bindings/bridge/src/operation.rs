//! What a recorded model can do with arrays of numbers. Matrices are by rows.

use otolith::{Array, Composition, Distribution, Gaussian, Real, Sparse, math};

#[derive(Clone, Copy, PartialEq)]
pub enum Term {
    Constant(f64),
    Slot(u32),
}

#[derive(Clone, PartialEq)]
pub struct Operation {
    pub name: String,
    pub arguments: Vec<Vec<Term>>,
    /// Whole numbers that fix its shape. Those of a sparse matrix are its side, its entries' rows, and then their columns.
    pub sizes: Vec<usize>,
    /// The Gaussians that it is made of.
    pub parts: Vec<Operation>,
}

/// The last Gaussian that was made. A loop over one of them factorises it once.
pub type Latest<'a, N> = Option<(&'a Operation, Gaussian<N>)>;

impl Term {
    pub fn of<N: Real>(self, slots: &[N]) -> N {
        match self {
            Term::Constant(x) => N::from(x),
            Term::Slot(slot) => slots[slot as usize],
        }
    }
}

fn unary<N: Real>(name: &str) -> Option<fn(N) -> N> {
    Some(match name {
        "negative" => |x| -x,
        "exp" => N::exp,
        "log" => N::ln,
        "log1p" => N::ln_1p,
        "expm1" => N::exp_m1,
        "sqrt" => N::sqrt,
        "abs" => N::abs,
        "sign" => |x| x.step() - (-x).step(),
        "floor" => N::floor,
        "ceiling" => |x| -(-x).floor(),
        "sin" => N::sin,
        "cos" => N::cos,
        "tan" => N::tan,
        "asin" => N::asin,
        "acos" => N::acos,
        "atan" => N::atan,
        "sinh" => N::sinh,
        "cosh" => N::cosh,
        "tanh" => N::tanh,
        "atanh" => N::atanh,
        "lgamma" => N::ln_gamma,
        "plogis" => N::logistic,
        "qlogis" => N::logit,
        "pnorm" => N::normal_cdf,
        "!" => |x| 1.0 - x.abs().step(),
        _ => return None,
    })
}

/// A comparison is 1 or 0 at every point, and so is never a branch.
fn binary<N: Real>(name: &str) -> Option<fn(N, N) -> N> {
    Some(match name {
        "+" => |a, b| a + b,
        "-" => |a, b| a - b,
        "*" => |a, b| a * b,
        "/" => |a, b| a / b,
        "pmax" => N::max,
        "pmin" => N::min,
        ">" => |a, b| (a - b).step(),
        "<" => |a, b| (b - a).step(),
        ">=" => |a, b| 1.0 - (b - a).step(),
        "<=" => |a, b| 1.0 - (a - b).step(),
        "!=" => |a, b| (a - b).abs().step(),
        "==" => |a, b| 1.0 - (a - b).abs().step(),
        "&" => |a, b| a.abs().step() * b.abs().step(),
        "|" => |a, b| (a.abs() + b.abs()).step(),
        "logaddexp" => |a, b| math::log_sum_exp(&[a, b]),
        _ => return None,
    })
}

/// The count of a distribution's parameters, and its maker.
type Family<N> = (usize, fn(&[N]) -> Distribution<N>);

fn family<N: Real>(name: &str) -> Option<Family<N>> {
    Some(match name {
        "normal" => (2, |p| Distribution::normal(p[0], p[1])),
        "lognormal" => (2, |p| Distribution::lognormal(p[0], p[1])),
        "gamma" => (2, |p| Distribution::gamma(p[0], p[1])),
        "beta" => (2, |p| Distribution::beta(p[0], p[1])),
        "student_t" => (3, |p| Distribution::student_t(p[0], p[1], p[2])),
        "weibull" => (2, |p| Distribution::weibull(p[0], p[1])),
        "tweedie" => (3, |p| Distribution::tweedie(p[0], p[1], p[2])),
        "poisson" => (1, |p| Distribution::poisson(p[0])),
        "binomial" => (2, |p| Distribution::binomial(p[0], p[1])),
        "negative_binomial" => (2, |p| Distribution::negative_binomial(p[0], p[1])),
        "beta_binomial" => (3, |p| Distribution::beta_binomial(p[0], p[1], p[2])),
        _ => return None,
    })
}

impl Operation {
    /// All that it reads.
    pub fn terms(&self) -> Box<dyn Iterator<Item = Term> + '_> {
        Box::new(self.arguments.iter().flatten().copied().chain(self.parts.iter().flat_map(Operation::terms)))
    }

    /// Whether each result is of the same element of each argument. Shorter arguments are recycled.
    pub fn is_by_element(&self) -> bool {
        let name = &*self.name;
        matches!(name, "^" | "ifelse" | "pgamma")
            || unary::<f64>(name).is_some()
            || binary::<f64>(name).is_some()
            || family::<f64>(name).is_some()
    }

    pub fn terms_of(&self, element: usize) -> impl Iterator<Item = Term> {
        self.arguments.iter().map(move |own| own[element % own.len()])
    }

    fn by_element<N: Real>(&self, slots: &[N], is_needed: &dyn Fn(usize) -> bool) -> Vec<N> {
        let (name, lengths) = (&*self.name, || self.arguments.iter().map(Vec::len));
        let len = if lengths().any(|len| len == 0) { 0 } else { lengths().max().unwrap_or(0) };
        assert!(
            len == 0 || lengths().all(|own| len % own == 0),
            "the longer length must be a multiple of the shorter"
        );
        let (one, two, family, mut x) = (unary(name), binary(name), family(name), Vec::new());
        let element = |k: usize| {
            if !is_needed(k) {
                return N::from(0.0);
            }
            x.clear();
            x.extend(self.terms_of(k).map(|term| term.of(slots)));
            match (one, two, family) {
                (Some(function), ..) => function(x[0]),
                (_, Some(function), _) => function(x[0], x[1]),
                // A further parameter is the chance of an inflated zero.
                (.., Some((count, make))) => x[1 + count..]
                    .iter()
                    .fold(make(&x[1..]), |own, &zero| own.zero_inflated(zero))
                    .ln_density(x[0]),
                _ if name == "pgamma" => math::gamma_cdf(x[0], x[1], x[2]),
                _ if name == "ifelse" => {
                    let test = x[0].abs().step();
                    test * x[1] + (1.0 - test) * x[2]
                }
                _ => match self.terms_of(k).nth(1) {
                    Some(Term::Constant(power)) if f64::from(power as i32) == power => {
                        x[0].powi(power as i32)
                    }
                    _ => x[0].pow(x[1]),
                },
            }
        };
        (0..len).map(element).collect()
    }

    fn argument<N: Real>(&self, k: usize, slots: &[N]) -> Vec<N> {
        self.arguments[k].iter().map(|term| term.of(slots)).collect()
    }

    fn square<N: Real>(&self, slots: &[N]) -> Array<N> {
        let side = self.arguments[0].len().isqrt();
        Array::new(&[side, side], self.argument(0, slots))
    }

    fn sparse<N: Real>(&self, slots: &[N]) -> Sparse<N> {
        let (rows, columns) = self.sizes[1..].split_at(self.arguments[0].len());
        let entries = rows.iter().zip(columns).zip(self.argument(0, slots));
        Sparse::new([self.sizes[0]; 2], entries.map(|((&row, &column), value)| (row, column, value)))
    }

    fn gaussian<N: Real>(&self, slots: &[N]) -> Gaussian<N> {
        let (first, part) = (|| self.argument(0, slots), |k: usize| self.parts[k].gaussian(slots));
        match &*self.name {
            "covariance" => Gaussian::from_covariance(&self.square(slots)),
            "precision" => Gaussian::from_precision(&self.square(slots)),
            "sparse_precision" => Gaussian::from_sparse_precision(&self.sparse(slots)),
            "independent" => Gaussian::independent(self.sizes[0]),
            "random_walk" => Gaussian::random_walk(self.sizes[0]),
            "unstructured" => Gaussian::unstructured(&first()),
            "separable" => part(0).separable(&part(1)),
            "ar1" => {
                assert!(self.arguments[0].len() == 1, "an autoregression has one correlation");
                Gaussian::ar1(self.sizes[0], first()[0])
            }
            "scaled" if self.arguments[0].len() == 1 => part(0).scaled(first()[0]),
            "scaled" => part(0).scaled_by(&first()),
            other => panic!("there is no Gaussian `{other}`"),
        }
    }

    /// Its results. One that is not needed may be anything.
    pub fn run<'a, N: Real>(
        &'a self,
        slots: &[N],
        is_needed: &dyn Fn(usize) -> bool,
        latest: &mut Latest<'a, N>,
    ) -> Vec<N> {
        if self.is_by_element() {
            return self.by_element(slots, is_needed);
        }
        let (x, second, sizes) = (self.argument(0, slots), || self.argument(1, slots), &self.sizes);
        // `sizes` starts with the count of rows, and each row gives one result.
        let by_row = |function: &dyn Fn(usize, &[N]) -> N| {
            let width = x.len().checked_div(sizes[0]).unwrap_or(0);
            assert!(width * sizes[0] == x.len(), "the values must fill each row");
            Vec::from_iter(
                (0..sizes[0])
                    .map(|k| if is_needed(k) { function(k, &x[k * width..][..width]) } else { N::from(0.0) }),
            )
        };
        let fold = |function: fn(N, N) -> N| {
            by_row(&|_, row| row.iter().copied().reduce(function).expect("there are no values"))
        };
        let scan = |start: f64, function: fn(N, N) -> N| {
            let rows = x.chunks(x.len().checked_div(sizes[0]).unwrap_or(0).max(1));
            Vec::from_iter(rows.flat_map(|row| {
                row.iter().scan(N::from(start), move |total, &own| {
                    *total = function(*total, own);
                    Some(*total)
                })
            }))
        };
        let composition = |make: &dyn Fn(&[N]) -> Composition<N>| {
            let parameters = second();
            assert!(parameters.len() == x.len(), "there must be a parameter for each bin");
            by_row(&|k, row| make(&parameters[k * row.len()..][..row.len()]).ln_density(row))
        };
        if let Some(part) =
            self.parts.first().filter(|part| latest.as_ref().is_none_or(|(own, _)| own != part))
        {
            *latest = Some((part, part.gaussian(slots)));
        }
        let gaussian = || &latest.as_ref().expect("this needs a Gaussian").1;
        match &*self.name {
            "sum" => by_row(&|_, row| math::sum(row.iter().copied())),
            "prod" => by_row(&|_, row| row.iter().fold(N::from(1.0), |product, &own| product * own)),
            "max" => fold(N::max),
            "min" => fold(N::min),
            "logsumexp" => by_row(&|_, row| math::log_sum_exp(row)),
            "cumsum" => scan(0.0, |a, b| a + b),
            "cumprod" => scan(1.0, |a, b| a * b),
            "sum_by" => {
                let mut totals = vec![N::from(0.0); sizes[0]];
                sizes[1..].iter().zip(&x).for_each(|(&group, &own)| totals[group] += own);
                totals
            }
            // The engine's product treats both sides as unknown, which would make a sparse model dense.
            "product"
                if self
                    .arguments
                    .iter()
                    .any(|own| own.iter().all(|term| matches!(term, Term::Constant(_)))) =>
            {
                let (right, [rows, inner, columns]) = (second(), [sizes[0], sizes[1], sizes[2]]);
                let entry = |i: usize, j: usize| {
                    math::sum((0..inner).map(|k| x[i * inner + k] * right[k * columns + j]))
                };
                (0..rows * columns).map(|cell| entry(cell / columns, cell % columns)).collect()
            }
            "product" => {
                Array::new(&sizes[..2], x.clone()).times(&Array::new(&sizes[1..], second())).to_vec()
            }
            "inverse" => self.square(slots).inverse().to_vec(),
            "log_determinant" => vec![self.square(slots).log_determinant()],
            "cholesky" => self.square(slots).cholesky().to_vec(),
            "sparse_log_determinant" => vec![self.sparse(slots).log_determinant()],
            "sparse_solve" => self.sparse(slots).solve(&second()),
            "matern" => {
                let plain = |term: &Term| {
                    if let Term::Constant(x) = *term { x } else { panic!("the distances must be data") }
                };
                assert!(x.len() == 2, "there is one range and one smoothness");
                math::matern(&Vec::from_iter(self.arguments[1].iter().map(plain)).into(), x[0], x[1]).to_vec()
            }
            "gaussian" => by_row(&|_, row| gaussian().ln_density(row)),
            "multinomial" => composition(&Composition::multinomial),
            "dirichlet" => composition(&Composition::dirichlet),
            "dirichlet_multinomial" => composition(&Composition::dirichlet_multinomial),
            "logistic_normal" => composition(&|expected| Composition::logistic_normal(expected, gaussian())),
            other => panic!("`{other}` is not supported for a model's parameters"),
        }
    }
}
