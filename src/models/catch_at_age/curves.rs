//! Values at age: growth, weight, maturity, mortality and selectivity. Each is a curve, which may
//! be built from other curves, and may change by year. A curve that does not vary with age is a single number.

use super::Span;
use crate::ad::rules::{InverseLogit, Larger, Ln, NormalCdf, Sqrt};
use crate::ad::{Array, Matrix, Real, map};
use crate::engine::{ParameterId, Values};
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct CurveId(pub(crate) usize);

#[derive(Clone, Debug)]
pub(crate) enum Curve {
    /// One number, or one for each age.
    Fixed(Vec<f64>),
    Parameter(ParameterId),
    /// For each year: one number, or one for each age.
    Table(Arc<[Vec<f64>]>),
    /// For each year, the curve that it takes.
    Blocks(Arc<[CurveId]>),
    /// Parameters by year, for all ages or for each. They are 0 before their years; after them too, unless the last `holds`.
    Yearly {
        first_year: usize,
        series: Vec<Option<ParameterId>>,
        holds: bool,
    },
    MeanOfYears(CurveId, Range<usize>),
    Function(Function, CurveId),
    Arithmetic(Operator, CurveId, CurveId),
    IfElse {
        test: CurveId,
        yes: CurveId,
        no: CurveId,
    },
    VonBertalanffy {
        linf: CurveId,
        k: CurveId,
        t0: CurveId,
        timing: f64,
    },
    Lorenzen {
        size: CurveId,
        exponent: CurveId,
        mean: CurveId,
        over: Range<usize>,
    },
    Logistic {
        a50: CurveId,
        slope: CurveId,
    },
    DoubleLogistic {
        a50: CurveId,
        slope: CurveId,
        offset: CurveId,
        slope2: CurveId,
    },
    LogisticExponential {
        rise: CurveId,
        joint_age: f64,
        sigma: CurveId,
    },
    JointLogistic {
        rise: CurveId,
        joint_age: f64,
        a50_2: CurveId,
        slope2: CurveId,
        floor: CurveId,
    },
    /// The chance of a length between zero and the limit.
    BelowLength {
        growth: Growth,
        limit: CurveId,
    },
    /// Mean length when each fish counts at the midpoint of its bin.
    BinnedLength(Growth, LengthBins),
    /// Divided by its maximum.
    Rescaled(CurveId),
    /// Stays at its peak from there on.
    FlatTopped(CurveId),
    /// At these ages, the values of another curve; all at one age of it, if that is given.
    Patched {
        curve: CurveId,
        ages: Range<usize>,
        with: CurveId,
        at_age: Option<usize>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Function {
    Exp,
    Log,
    Sqrt,
    InverseLogit,
    NormalCdf,
    Tanh,
    WholePower(u8),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Larger,
    Smaller,
    /// 1 where the first is less than the second, else 0.
    Less,
    AtMost,
    Equal,
    Unequal,
    /// 1 where neither is 0.
    And,
    Or,
}

/// Length at age is normal with this mean and SD, truncated at zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Growth {
    pub mean: CurveId,
    pub sd: CurveId,
}

/// The first bin reaches down to zero and the last up to infinity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LengthBins {
    pub first: f64,
    pub width: f64,
    pub count: usize,
}

impl LengthBins {
    pub(crate) fn midpoints(self) -> Vec<f64> {
        (0..self.count).map(|bin| self.first + self.width * bin as f64).collect()
    }
}

impl Curve {
    /// Whether it changes by year, given which of the curves before it do.
    pub(crate) fn is_yearly(&self, is_yearly: impl Fn(CurveId) -> bool) -> bool {
        matches!(self, Curve::Table(_) | Curve::Blocks(_) | Curve::Yearly { .. }) || self.any_part(is_yearly)
    }

    /// Whether any of the curves that it is built from, year by year, passes a test.
    fn any_part(&self, test: impl Fn(CurveId) -> bool) -> bool {
        let any = |parts: &[CurveId]| parts.iter().any(|&part| test(part));
        match *self {
            Curve::Fixed(_)
            | Curve::Parameter(_)
            | Curve::Table(_)
            | Curve::Blocks(_)
            | Curve::Yearly { .. }
            | Curve::MeanOfYears(..) => false,
            Curve::Function(_, a) | Curve::Rescaled(a) | Curve::FlatTopped(a) => test(a),
            Curve::Arithmetic(_, a, b)
            | Curve::Logistic { a50: a, slope: b }
            | Curve::LogisticExponential { rise: a, sigma: b, .. }
            | Curve::Patched { curve: a, with: b, .. }
            | Curve::BinnedLength(Growth { mean: a, sd: b }, _) => any(&[a, b]),
            Curve::IfElse { test: a, yes: b, no: c }
            | Curve::VonBertalanffy { linf: a, k: b, t0: c, .. }
            | Curve::Lorenzen { size: a, exponent: b, mean: c, .. }
            | Curve::BelowLength { growth: Growth { mean: a, sd: b }, limit: c } => any(&[a, b, c]),
            Curve::DoubleLogistic { a50: a, slope: b, offset: c, slope2: d }
            | Curve::JointLogistic { rise: a, a50_2: b, slope2: c, floor: d, .. } => any(&[a, b, c, d]),
        }
    }
}

/// A curve's values.
struct Value<N> {
    first: Array<N>,
    /// Its later values, each with the year that it starts in.
    changes: Vec<(usize, Array<N>)>,
}

/// The value of every curve.
pub(crate) struct Curves<N> {
    ages: Array<N>,
    values: Vec<Value<N>>,
}

/// The last year, whichever that is.
const LAST: usize = usize::MAX;

impl<N: Real> Curves<N> {
    pub(crate) fn new(curves: &[Curve], ages: Span, years: usize, parameters: &Values<N>) -> Self {
        let ages = ages.iter().map(|age| N::from(f64::from(age))).collect();
        let mut known = Curves { ages, values: Vec::with_capacity(curves.len()) };
        for curve in curves {
            let later = 1..if curve.is_yearly(|part| known.is_yearly(part)) { years } else { 0 };
            let changes = later.filter(|&year| match curve {
                Curve::Table(rows) => rows[year] != rows[year - 1],
                Curve::Blocks(blocks) => {
                    blocks[year] != blocks[year - 1] || known.changes_in(blocks[year], year)
                }
                Curve::Yearly { .. } => true,
                _ => curve.any_part(|part| known.changes_in(part, year)),
            });
            let changes = changes.map(|year| (year, known.evaluate(curve, parameters, year))).collect();
            known.values.push(Value { first: known.evaluate(curve, parameters, 0), changes });
        }
        known
    }

    pub(crate) fn is_yearly(&self, id: CurveId) -> bool {
        !self.values[id.0].changes.is_empty()
    }

    /// How often a curve has changed up to a year. Years of one count have the same values.
    pub(crate) fn block(&self, id: CurveId, year: usize) -> usize {
        self.values[id.0].changes.partition_point(|change| change.0 <= year)
    }

    /// Whether a curve differs from the year before.
    pub(crate) fn changes_in(&self, id: CurveId, year: usize) -> bool {
        self.block(id, year) != self.block(id, year - 1)
    }

    /// The first year, and each in which a curve changes.
    pub(crate) fn block_starts(&self, id: CurveId) -> impl Iterator<Item = usize> {
        [0].into_iter().chain(self.values[id.0].changes.iter().map(|change| change.0))
    }

    fn of(&self, id: CurveId, year: usize) -> &Array<N> {
        let own = &self.values[id.0];
        self.block(id, year).checked_sub(1).map_or(&own.first, |k| &own.changes[k].1)
    }

    /// The value of a curve that does not vary with age, in the last year.
    pub(crate) fn number(&self, id: CurveId) -> N {
        self.number_in(id, LAST)
    }

    pub(crate) fn number_in(&self, id: CurveId, year: usize) -> N {
        self.of(id, year)[0]
    }

    /// In the last year.
    pub(crate) fn at_age(&self, id: CurveId) -> Array<N> {
        self.in_year(id, LAST)
    }

    pub(crate) fn in_year(&self, id: CurveId, year: usize) -> Array<N> {
        match self.of(id, year)[..] {
            [number] => Array::filled(number, self.ages.len()),
            ref values => values.into(),
        }
    }

    /// A row for each of so many years.
    pub(crate) fn by_year(&self, id: CurveId, years: usize) -> Array<N> {
        (0..years).flat_map(|year| self.in_year(id, year).0).collect()
    }

    /// The mean at each age over some years.
    pub(crate) fn mean_of(&self, id: CurveId, years: impl ExactSizeIterator<Item = usize>) -> Array<N> {
        let count = years.len() as f64;
        let total = self
            .is_yearly(id)
            .then(|| years.map(|year| self.in_year(id, year)).reduce(|total, own| total + own));
        total.flatten().map_or_else(|| self.at_age(id), |total| total.scale(1.0 / count))
    }

    fn evaluate(&self, curve: &Curve, parameters: &Values<N>, year: usize) -> Array<N> {
        let (age, one) = (&self.ages, Array(vec![N::from(1.0)]));
        let of = |id: CurveId| self.of(id, year);
        let logistic = |a50: &Array<N>, slope: &Array<N>| ((age - a50) * slope).map(InverseLogit);
        match *curve {
            Curve::Fixed(ref values) => Array::constants(values),
            Curve::Parameter(id) => parameters.vector(id).into(),
            Curve::Table(ref rows) => Array::constants(&rows[year]),
            Curve::Blocks(ref blocks) => of(blocks[year]).clone(),
            Curve::Yearly { first_year, ref series, holds } => {
                let value = |own: &[N]| {
                    own.get(year.checked_sub(first_year)?).or(own.last().filter(|_| holds)).copied()
                };
                series
                    .iter()
                    .map(|id| id.and_then(|id| value(parameters.vector(id))).unwrap_or(N::from(0.0)))
                    .collect()
            }
            Curve::MeanOfYears(curve, ref years) => self.mean_of(curve, years.clone()),
            Curve::Function(function, x) => function.of(of(x)),
            Curve::Arithmetic(operator, a, b) => operator.of(of(a), of(b)),
            Curve::IfElse { test, yes, no } => {
                let len = [test, yes, no].iter().map(|&id| of(id).len()).max().unwrap_or(1);
                let [test, yes, no] = [test, yes, no].map(|id| self.in_year(id, year));
                (0..len).map(|a| if test[a] == N::from(0.0) { no[a] } else { yes[a] }).collect()
            }
            Curve::VonBertalanffy { linf, k, t0, timing } => {
                (&one - ((of(t0) - age - N::from(timing)) * of(k)).exp()) * of(linf)
            }
            Curve::Lorenzen { size, exponent, mean, ref over } => {
                let shape = (self.in_year(size, year).ln() * of(exponent)).exp();
                &shape * of(mean) / Array::from(&shape[over.clone()]).mean()
            }
            Curve::Logistic { a50, slope } => logistic(of(a50), of(slope)),
            Curve::DoubleLogistic { a50, slope, offset, slope2 } => {
                let fall = &one - logistic(&(of(a50) + of(offset)), of(slope2));
                rescaled(logistic(of(a50), of(slope)) * fall)
            }
            Curve::LogisticExponential { rise, joint_age, sigma } => {
                let distance = (age - N::from(joint_age)) / of(sigma);
                self.joined(self.in_year(rise, year), joint_age, (&distance * &distance).scale(-1.0).exp())
            }
            Curve::JointLogistic { rise, joint_age, a50_2, slope2, floor } => self.joined(
                self.in_year(rise, year),
                joint_age,
                &one - (&one - of(floor)) * logistic(of(a50_2), of(slope2)),
            ),
            Curve::BelowLength { growth, limit } => {
                let below = |length: &Array<N>| {
                    ((length - self.in_year(growth.mean, year)) / of(growth.sd)).map(NormalCdf)
                };
                below(of(limit)) - below(&Array(vec![N::from(0.0)]))
            }
            Curve::BinnedLength(growth, bins) => {
                self.length_at_age(growth, bins, year)
                    .times(&Matrix::new(1, Array::constants(&bins.midpoints())))
                    .cells
            }
            Curve::Rescaled(curve) => rescaled(self.in_year(curve, year)),
            Curve::FlatTopped(curve) => {
                let mut values = self.in_year(curve, year);
                (1..values.len()).for_each(|a| values[a] = values[a - 1].max(values[a]));
                values
            }
            Curve::Patched { curve, ref ages, with, at_age } => {
                let (mut values, patch) = (self.in_year(curve, year), self.in_year(with, year));
                ages.clone().for_each(|a| values[a] = patch[at_age.unwrap_or(a)]);
                values
            }
        }
    }

    /// `rise` below the joint age, 1 at it and `fall` above, divided by the maximum.
    fn joined(&self, rise: Array<N>, joint_age: f64, fall: Array<N>) -> Array<N> {
        let pick = |(a, age): (usize, &N)| match age.value() - joint_age {
            0.0 => N::from(1.0),
            ..0.0 => rise[a],
            _ => fall[a],
        };
        rescaled(self.ages.iter().enumerate().map(pick).collect())
    }

    /// The chance of each length bin (columns) at each age (rows).
    pub(crate) fn length_at_age(&self, growth: Growth, bins: LengthBins, year: usize) -> Matrix<N> {
        let mut edges: Vec<f64> = bins.midpoints().iter().map(|middle| middle - 0.5 * bins.width).collect();
        edges[0] = 0.0;
        // (mean - edge) / sd for every age and lower edge, as a product of two thin matrices.
        let (mean, sd) = (self.in_year(growth.mean, year), self.in_year(growth.sd, year));
        let (intercept, slope) = (mean / &sd, Array(vec![N::from(-1.0)]) / &sd);
        let lines = Matrix::new(2, intercept.iter().zip(slope.iter()).flat_map(|(&a, &b)| [a, b]).collect());
        let ones = Matrix::new(bins.count, Array::filled(N::from(1.0), bins.count));
        let longer = lines
            .times(&Matrix::from_rows(bins.count, [ones.row(0), &Array::constants(&edges)]))
            .map(NormalCdf);
        let longer_than_next = longer.rows().flat_map(|row| row[1..].iter().copied().chain([N::from(0.0)]));
        let within = Matrix::new(bins.count, &longer.cells - longer_than_next.collect::<Array<N>>());
        within.row_shares(&ones, (0..self.ages.len()).map(|age| [age, 0]).collect())
    }
}

fn rescaled<N: Real>(curve: Array<N>) -> Array<N> {
    &curve / curve.largest()
}

impl Function {
    fn of<N: Real>(self, x: &Array<N>) -> Array<N> {
        match self {
            Function::Exp => x.exp(),
            Function::Log => x.map(Ln),
            Function::Sqrt => x.map(Sqrt),
            Function::InverseLogit => x.map(InverseLogit),
            Function::NormalCdf => x.map(NormalCdf),
            Function::Tanh => x.iter().map(|x| x.tanh()).collect(),
            Function::WholePower(count) => (1..count).fold(x.clone(), |product, _| product * x),
        }
    }
}

impl Operator {
    fn of<N: Real>(self, a: &Array<N>, b: &Array<N>) -> Array<N> {
        let pairs = || (0..a.len().max(b.len())).map(|i| (a[i % a.len()], b[i % b.len()]));
        let test = |holds: fn(&N, &N) -> bool| {
            pairs().map(|(a, b)| N::from(f64::from(u8::from(holds(&a, &b))))).collect()
        };
        match self {
            Operator::Add => a + b,
            Operator::Subtract => a - b,
            Operator::Multiply => a * b,
            Operator::Divide => a / b,
            Operator::Power if a.contains(&N::from(0.0)) => pairs().map(|(a, b)| a.pow(b)).collect(),
            Operator::Power => (a.ln() * b).exp(),
            Operator::Larger => map(Larger, [a, b]),
            Operator::Smaller => map(Larger, [&a.scale(-1.0), &b.scale(-1.0)]).scale(-1.0),
            Operator::Less => test(N::lt),
            Operator::AtMost => test(N::le),
            Operator::Equal => test(N::eq),
            Operator::Unequal => test(N::ne),
            Operator::And => test(|a, b| *a != N::from(0.0) && *b != N::from(0.0)),
            Operator::Or => test(|a, b| *a != N::from(0.0) || *b != N::from(0.0)),
        }
    }
}
