//! Values at age: growth, weight, maturity, mortality and selectivity. Each is a curve, which may
//! be built from other curves, and may change by year. A curve that does not vary with age is a single number.

use super::lengths::{DoubleNormal, GrowthFrom, normal_bins, over_classes};
use super::{CurveId, Span};
use crate::ad::rules::{InverseLogit, Larger, Ln, NormalCdf, Sqrt};
use crate::ad::{Array, Matrix, Real, map};
use crate::engine::{ParameterId, Values};
use std::ops::Range;
use std::sync::Arc;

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
    /// The females' curve, and the males'.
    BySex([CurveId; 2]),
    /// A value for each length class.
    AtLength(Arc<[f64]>),
    /// Mean length, at a fraction of the year.
    Grown(GrowthFrom, f64),
    /// The chance of each bin with these lower edges (rows) at each age (columns), and whether by the polynomial.
    NormalBins(Growth, Arc<[f64]>, bool),
    /// The same with a row for each age.
    Transposed(CurveId),
    /// The mean at each age of a curve at length.
    OverLengths {
        key: CurveId,
        of: CurveId,
    },
    DoubleNormal(Box<DoubleNormal>),
    /// The sum of the values up to each one.
    Cumulative(CurveId),
    /// Divided by its maximum, over both sexes.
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

    /// Whether any of the curves that it is built from, in any year, passes a test.
    pub(crate) fn any_source(&self, test: impl Fn(CurveId) -> bool) -> bool {
        match self {
            Curve::Blocks(blocks) => blocks.iter().any(|&own| test(own)),
            Curve::MeanOfYears(own, _) => test(*own),
            _ => self.any_part(test),
        }
    }

    /// Whether any of the curves that it is built from, year by year, passes a test.
    fn any_part(&self, test: impl Fn(CurveId) -> bool) -> bool {
        let any = |parts: &[CurveId]| parts.iter().any(|&part| test(part));
        match *self {
            Curve::AtLength(_)
            | Curve::Fixed(_)
            | Curve::Parameter(_)
            | Curve::Table(_)
            | Curve::Blocks(_)
            | Curve::Yearly { .. }
            | Curve::MeanOfYears(..) => false,
            Curve::Transposed(a)
            | Curve::Cumulative(a)
            | Curve::Function(_, a)
            | Curve::Rescaled(a)
            | Curve::FlatTopped(a) => test(a),
            Curve::DoubleNormal(ref own) => any(&own.parts) || own.ends.into_iter().flatten().any(&test),
            Curve::BySex([a, b])
            | Curve::NormalBins(Growth { mean: a, sd: b }, ..)
            | Curve::OverLengths { key: a, of: b }
            | Curve::Arithmetic(_, a, b)
            | Curve::Logistic { a50: a, slope: b }
            | Curve::LogisticExponential { rise: a, sigma: b, .. }
            | Curve::Patched { curve: a, with: b, .. }
            | Curve::BinnedLength(Growth { mean: a, sd: b }, _) => any(&[a, b]),
            Curve::IfElse { test: a, yes: b, no: c }
            | Curve::VonBertalanffy { linf: a, k: b, t0: c, .. }
            | Curve::Grown(GrowthFrom { young_length: a, linf: b, k: c, .. }, _)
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
    /// Where the sexes differ, those are the females', and these the males' in each block.
    males: Vec<Array<N>>,
}

/// The value of every curve.
pub(crate) struct Curves<N> {
    ages: Array<N>,
    sexes: usize,
    values: Vec<Value<N>>,
}

/// The last year, whichever that is.
const LAST: usize = usize::MAX;

impl<N: Real> Curves<N> {
    pub(crate) fn new(
        curves: &[Curve],
        ages: Span,
        sexes: usize,
        years: usize,
        parameters: &Values<N>,
    ) -> Self {
        let ages = ages.iter().map(|age| N::from(f64::from(age))).collect();
        let mut known = Curves { ages, sexes, values: Vec::with_capacity(curves.len()) };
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
            let changes: Vec<_> =
                changes.map(|year| (year, known.evaluate(curve, parameters, year, 0))).collect();
            let mut males = Vec::new();
            if sexes > 1
                && (matches!(curve, Curve::BySex(_)) || curve.any_source(|part| known.is_by_sex(part)))
            {
                males.extend(
                    [0].into_iter()
                        .chain(changes.iter().map(|change| change.0))
                        .map(|year| known.evaluate(curve, parameters, year, 1)),
                );
            }
            known.values.push(Value { first: known.evaluate(curve, parameters, 0, 0), changes, males });
        }
        known
    }

    pub(crate) fn is_yearly(&self, id: CurveId) -> bool {
        !self.values[id.0].changes.is_empty()
    }

    pub(crate) fn is_by_sex(&self, id: CurveId) -> bool {
        !self.values[id.0].males.is_empty()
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

    /// One number, or one for each age or length class.
    pub(crate) fn of_sex(&self, id: CurveId, year: usize, sex: usize) -> &Array<N> {
        let (own, block) = (&self.values[id.0], self.block(id, year));
        own.males
            .get(block)
            .filter(|_| sex > 0)
            .unwrap_or_else(|| block.checked_sub(1).map_or(&own.first, |k| &own.changes[k].1))
    }

    /// The value of a curve that does not vary with age, in the last year.
    pub(crate) fn number(&self, id: CurveId) -> N {
        self.number_in(id, LAST)
    }

    pub(crate) fn number_in(&self, id: CurveId, year: usize) -> N {
        self.of_sex(id, year, 0)[0]
    }

    /// In the last year.
    pub(crate) fn at_age(&self, id: CurveId) -> Array<N> {
        self.in_year(id, LAST)
    }

    /// At each age of each sex.
    pub(crate) fn in_year(&self, id: CurveId, year: usize) -> Array<N> {
        let mut values = self.at_each_age(id, year, 0);
        (1..self.sexes).for_each(|sex| values.0.extend(self.at_each_age(id, year, sex).0));
        values
    }

    /// Of a curve and perhaps another.
    pub(crate) fn product(&self, (first, second): (CurveId, Option<CurveId>), year: usize) -> Array<N> {
        second.into_iter().fold(self.in_year(first, year), |own, id| own * self.in_year(id, year))
    }

    pub(crate) fn at_each_age(&self, id: CurveId, year: usize, sex: usize) -> Array<N> {
        self.widened(id, year, sex, self.ages.len())
    }

    /// With a single number repeated to this length.
    pub(crate) fn widened(&self, id: CurveId, year: usize, sex: usize, len: usize) -> Array<N> {
        match self.of_sex(id, year, sex)[..] {
            [number] => Array::filled(number, len),
            ref values => values.into(),
        }
    }

    /// A row for each of so many years.
    pub(crate) fn by_year(&self, id: CurveId, years: usize) -> Array<N> {
        (0..years).flat_map(|year| self.in_year(id, year).0).collect()
    }

    /// The mean at each age over some years.
    pub(crate) fn mean_of(&self, id: CurveId, years: impl ExactSizeIterator<Item = usize>) -> Array<N> {
        self.mean(id, years, |year| self.in_year(id, year))
    }

    fn mean(
        &self,
        id: CurveId,
        years: impl ExactSizeIterator<Item = usize>,
        of: impl Fn(usize) -> Array<N>,
    ) -> Array<N> {
        let count = years.len() as f64;
        let total = self.is_yearly(id).then(|| years.map(&of).reduce(|total, own| total + own));
        total.flatten().map_or_else(|| of(LAST), |total| total.scale(1.0 / count))
    }

    fn evaluate(&self, curve: &Curve, parameters: &Values<N>, year: usize, sex: usize) -> Array<N> {
        let (age, one) = (&self.ages, Array(vec![N::from(1.0)]));
        let of = |id: CurveId| self.of_sex(id, year, sex);
        let each = |id: CurveId| self.at_each_age(id, year, sex);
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
            Curve::MeanOfYears(curve, ref years) => {
                self.mean(curve, years.clone(), |year| self.of_sex(curve, year, sex).clone())
            }
            Curve::BySex(both) => of(both[sex]).clone(),
            Curve::AtLength(ref values) => Array::constants(values),
            Curve::Grown(own, time) => own.lengths(
                [own.young_length, own.linf, own.k].map(|id| of(id)[0]),
                &Vec::from_iter(age.iter().map(|age| age.value())),
                time,
            ),
            Curve::NormalBins(own, ref edges, is_polynomial) => {
                normal_bins(&each(own.mean), &each(own.sd), edges, is_polynomial)
            }
            Curve::Transposed(key) => Matrix::new(age.len(), of(key).clone()).transposed().cells,
            Curve::OverLengths { key, of: values } => {
                let classes = 0..of(key).len() / age.len();
                over_classes(of(key), &self.widened(values, year, sex, classes.len()), &[classes]).cells
            }
            Curve::DoubleNormal(ref own) => own.values(|id| of(id)[0]),
            Curve::Cumulative(curve) => {
                let mut values = each(curve);
                (1..values.len()).for_each(|a| values[a] = values[a - 1] + values[a]);
                values
            }
            Curve::Function(function, x) => function.of(of(x)),
            Curve::Arithmetic(operator, a, b) => operator.of(of(a), of(b)),
            Curve::IfElse { test, yes, no } => {
                let len = [test, yes, no].iter().map(|&id| of(id).len()).max().unwrap_or(1);
                let at = |id: CurveId, a: usize| of(id)[a % of(id).len()];
                (0..len).map(|a| at(if at(test, a) == N::from(0.0) { no } else { yes }, a)).collect()
            }
            Curve::VonBertalanffy { linf, k, t0, timing } => {
                (&one - ((of(t0) - age - N::from(timing)) * of(k)).exp()) * of(linf)
            }
            Curve::Lorenzen { size, exponent, mean, ref over } => {
                let shape = (each(size).ln() * of(exponent)).exp();
                &shape * of(mean) / Array::from(&shape[over.clone()]).mean()
            }
            Curve::Logistic { a50, slope } => logistic(of(a50), of(slope)),
            Curve::DoubleLogistic { a50, slope, offset, slope2 } => {
                let fall = &one - logistic(&(of(a50) + of(offset)), of(slope2));
                rescaled(logistic(of(a50), of(slope)) * fall)
            }
            Curve::LogisticExponential { rise, joint_age, sigma } => {
                let distance = (age - N::from(joint_age)) / of(sigma);
                self.joined(each(rise), joint_age, (&distance * &distance).scale(-1.0).exp())
            }
            Curve::JointLogistic { rise, joint_age, a50_2, slope2, floor } => self.joined(
                each(rise),
                joint_age,
                &one - (&one - of(floor)) * logistic(of(a50_2), of(slope2)),
            ),
            Curve::BelowLength { growth, limit } => {
                let below = |length: &Array<N>| ((length - each(growth.mean)) / of(growth.sd)).map(NormalCdf);
                below(of(limit)) - below(&Array(vec![N::from(0.0)]))
            }
            Curve::BinnedLength(growth, bins) => {
                self.length_at_age(growth, bins, year, sex)
                    .times(&Matrix::new(1, Array::constants(&bins.midpoints())))
                    .cells
            }
            Curve::Rescaled(curve) => {
                of(curve)
                    / Array::from_iter(
                        (0..self.sexes).flat_map(|sex| self.of_sex(curve, year, sex).0.clone()),
                    )
                    .largest()
            }
            Curve::FlatTopped(curve) => {
                let mut values = each(curve);
                (1..values.len()).for_each(|a| values[a] = values[a - 1].max(values[a]));
                values
            }
            Curve::Patched { curve, ref ages, with, at_age } => {
                let (mut values, patch) = (each(curve), each(with));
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
    pub(crate) fn length_at_age(
        &self,
        growth: Growth,
        bins: LengthBins,
        year: usize,
        sex: usize,
    ) -> Matrix<N> {
        let mut edges: Vec<f64> = bins.midpoints().iter().map(|middle| middle - 0.5 * bins.width).collect();
        edges[0] = 0.0;
        // (mean - edge) / sd for every age and lower edge, as a product of two thin matrices.
        let (mean, sd) = (self.at_each_age(growth.mean, year, sex), self.at_each_age(growth.sd, year, sex));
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
