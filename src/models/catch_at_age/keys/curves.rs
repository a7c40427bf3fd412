//! The keys of a curve: anything that has a value at each age, or one value for all.

use super::lengths::{DoubleNormalSpec, OverLengthsSpec};
use crate::input::NonNegative;
use crate::input::distribution::DistributionSpec;
use crate::input::read::{Read, Reader, blocks_of};
use crate::input::scalars::finite;
use crate::input::schema::Definitions;
use crate::input::yaml::Kind;
use crate::input::{At, Blocks, Bounds, FileSpec, Fraction, Node, Positive, Stretch, choice, section};
use serde_json::{Value as Json, json};

pub(crate) type Value = At<CurveSpec>;

#[derive(Clone)]
pub(crate) enum CurveSpec {
    /// One number, or one for each age.
    Numbers(Vec<f64>),
    Formula(String),
    Parameter(Box<ParameterSpec>),
    Shape(Box<ShapeSpec>),
    /// A curve for each block of years.
    Blocks(Blocks<CurveSpec>),
}

impl Read for CurveSpec {
    fn read(node: &Node, reader: &mut Reader) -> Option<Self> {
        match &node.kind {
            Kind::Scalar(text) => {
                Some(finite(text).map_or_else(|| Self::Formula(text.to_string()), |x| Self::Numbers(vec![x])))
            }
            Kind::List(_) => Read::read(node, reader).map(Self::Numbers),
            Kind::Map(_) if blocks_of(node) == Some("years") => Read::read(node, reader).map(Self::Blocks),
            Kind::Map(_)
                if ParameterSpec::KEYS
                    .iter()
                    .any(|key| !ShapeSpec::KEYS.contains(key) && node.get(key).is_some()) =>
            {
                Read::read(node, reader).map(Self::Parameter)
            }
            Kind::Map(_) => {
                reader
                    .has_stray_keys(node, &[ShapeSpec::KEYS, ParameterSpec::KEYS].concat())
                    .filter(|stray| !stray)?;
                Read::read(node, reader).map(Self::Shape)
            }
            Kind::Null => reader.expected(node, "a number, a formula or a map"),
        }
    }

    fn schema(definitions: &mut Definitions) -> Json {
        definitions.named("Curve", &|definitions| {
            let plain = json!({"type": ["number", "string", "array"], "items": {"type": "number"}});
            json!({"anyOf": [plain, ParameterSpec::schema(definitions), ShapeSpec::schema(definitions), Blocks::<CurveSpec>::schema(definitions)]})
        })
    }
}

section! {
    /// An estimated value.
    struct ParameterSpec {
        /// Where the search starts: a number, or a list with one parameter for each age.
        start: Option<Vec<f64>>,
        /// In place of `start`: a fixed value whose prior still counts.
        value: Option<f64>,
        /// [lower, upper], with null for an open side; none by default.
        bounds: Bounds = Bounds::OPEN,
        /// The first phase that estimates it; 1 by default. A negative phase fixes it.
        phase: i32 = 1,
        /// A prior, added to the objective.
        prior: Option<At<DistributionSpec>>,
        /// Makes the prior that of its share of the way through [lower, upper], as for a beta.
        prior_range: Option<Bounds>,
        /// Multiplies the prior's term; 1 by default.
        prior_weight: NonNegative = NonNegative(1.0),
        /// The strength of a symmetric beta penalty that keeps it off its bounds, such as 0.001; none by default.
        soft_bounds: Option<Positive>,
        /// Integrates it out, under its prior or a flat one; false by default.
        random: bool = false,
        /// Yearly deviations to add to it.
        deviations: Option<At<ProcessSpec>>,
    }
}

section! {
    /// A curve: one shape, and then any of `at_age`, `deviations`, `mean_of`, `cumulative`, `rescale`, `hold_from` and `flat_top`, in that order.
    struct ShapeSpec {
        /// A table with a row for each age.
        file: Option<FileSpec>,
        /// The column of `file` to take.
        column: Option<String>,
        /// A table with a row for each year.
        by_year: Option<At<YearTable>>,
        /// Any curve: a formula or a name, to be changed by the keys below.
        formula: Option<Value>,
        /// The females' curve, in a stock with `sexes`.
        female: Option<Value>,
        /// With it, the males'.
        male: Option<Value>,
        /// A value for each length class.
        at_length: Option<Vec<f64>>,
        /// The mean at each age of a curve at length.
        over_lengths: Option<OverLengthsSpec>,
        /// A normal rise to a plateau, and a normal fall.
        double_normal: Option<At<DoubleNormalSpec>>,
        /// The inverse logit of this value.
        logit: Option<Value>,
        /// The exponential of this value.
        log: Option<Value>,
        /// 1 / (1 + exp(-slope (age - a50))).
        logistic: Option<At<Logistic>>,
        /// A rising logistic times a falling one, over its maximum.
        double_logistic: Option<DoubleLogistic>,
        /// A rise, 1 at the joint age, and a half-normal fall, over its maximum.
        logistic_exponential: Option<At<LogisticExponential>>,
        /// A rise, 1 at the joint age, and a logistic fall to a floor, over its maximum.
        joint_logistic: Option<JointLogistic>,
        /// A power of size, scaled to a mean over some ages.
        lorenzen: Option<Lorenzen>,
        /// The chance of being shorter than a limit.
        below_length: Option<BelowLength>,
        /// The mean length of this growth curve when each fish counts at the midpoint of its bin.
        binned_length: Option<At<String>>,
        /// For selectivity and weight at age: that of this fleet or index, in the same years.
        same_as: Option<At<String>>,
        /// Other values for some ages, such as {1: 0, 10-: 1}. With no shape, they must cover all ages.
        at_age: Blocks<CurveSpec>,
        /// Yearly deviations to add to it. With no shape, they are the curve.
        deviations: Option<At<ProcessSpec>>,
        /// Takes its mean over these years.
        mean_of: Option<At<Stretch>>,
        /// Adds up its values from the first age on.
cumulative: bool = false,
/// Divides the curve by its maximum, over both sexes.
        rescale: bool = false,
        /// Older ages take the value at this age.
        hold_from: Option<At<i32>>,
        /// The curve stays at its peak from there on.
        flat_top: bool = false,
    }
}

impl ShapeSpec {
    /// How many shapes are given.
    pub(crate) fn shapes(&self) -> usize {
        let given = [
            self.file.is_some(),
            self.by_year.is_some(),
            self.formula.is_some(),
            self.female.is_some() || self.male.is_some(),
            self.at_length.is_some(),
            self.over_lengths.is_some(),
            self.double_normal.is_some(),
            self.logit.is_some(),
            self.log.is_some(),
            self.logistic.is_some(),
            self.double_logistic.is_some(),
            self.logistic_exponential.is_some(),
            self.joint_logistic.is_some(),
            self.lorenzen.is_some(),
            self.below_length.is_some(),
            self.binned_length.is_some(),
        ];
        given.into_iter().filter(|&given| given).count()
    }

    /// The fleet or index that it mirrors, if it says nothing else.
    pub(crate) fn mirror(&self) -> Option<&At<String>> {
        let is_adjusted = !self.at_age.0.is_empty()
            || self.deviations.is_some()
            || self.mean_of.is_some()
            || self.cumulative
            || self.rescale
            || self.hold_from.is_some()
            || self.flat_top;
        self.same_as.as_ref().filter(|_| self.shapes() == 0 && self.column.is_none() && !is_adjusted)
    }
}

section! {
    /// Values by year.
    struct YearTable {
        /// The table. It has a `year` column, and a column for each age unless `column` is given.
        file: FileSpec,
        /// The one column to take, such as a covariate.
        column: Option<String>,
    }
}

section! {
    /// Normal deviations by year.
    struct ProcessSpec {
        /// `independent` (the default), `random_walk` or `ar1`.
        process: ProcessName = ProcessName::Independent,
        /// The standard deviation of a deviation, or of a walk's step.
        sigma: Value,
        /// For `ar1`: the correlation of neighbouring years.
        correlation: Option<Value>,
        /// The first and last year that has one; all by default.
        years: Option<At<Stretch>>,
        /// The ages or groups of ages that each have their own, as [1, 2, 3-5]; by default one serves all.
        ages: Option<Vec<At<Stretch>>>,
        /// The correlation of neighbouring groups of ages; 0 by default.
        age_correlation: Option<Value>,
        /// Makes them random effects, in place of penalised parameters; false by default.
        random: bool = false,
        /// The first phase that estimates them; 3 by default.
        phase: i32 = 3,
    }
}

choice! {
    enum ProcessName {
        Independent = "independent",
        RandomWalk = "random_walk",
        Ar1 = "ar1",
    }
}

section! {
    /// A logistic curve: give one of `a50` and `l50`, and one of `slope` and `width`.
    struct Logistic {
        /// The age at which it is one half.
        a50: Option<Value>,
        /// The length at which it is one half.
        l50: Option<Value>,
        /// Its slope, per year of age or per unit of length.
        slope: Option<Value>,
        /// How much later it reaches 0.95.
        width: Option<Value>,
    }
}

section! {
    /// A dome from two logistic curves.
    struct DoubleLogistic {
        /// The age at which the rising curve is one half.
        a50: Value,
        /// The slope of the rise.
        slope: Value,
        /// How much later than `a50` the falling curve is one half.
        offset: Value,
        /// The slope of the fall.
        slope2: Value,
    }
}

section! {
    /// A dome that falls as exp(-((age - joint_age) / sigma)^2).
    struct LogisticExponential {
        /// The age at which the rise is one half.
        a50: Option<Value>,
        /// The slope of the rise.
        slope: Option<Value>,
        /// In place of `a50` and `slope`: any curve for the ages under the joint.
        below: Option<Value>,
        /// The age where the rise ends. It is fixed.
        joint_age: f64,
        /// The width of the fall, in years.
        sigma: Value,
    }
}

section! {
    /// A dome that falls as 1 - (1 - floor) logistic(a50_2, slope2).
    struct JointLogistic {
        /// The age at which the rise is one half.
        a50: Value,
        /// The slope of the rise.
        slope: Value,
        /// The age where the rise ends. It is fixed.
        joint_age: f64,
        /// The age at which the fall is half done.
        a50_2: Value,
        /// The slope of the fall.
        slope2: Value,
        /// The level that it falls to.
        floor: Value,
    }
}

section! {
    /// Lorenzen's natural mortality.
    struct Lorenzen {
        /// Length or weight at age.
        size: Value,
        /// The power of size; -1 by default, as for length.
        exponent: Option<Value>,
        /// The mean of the result over `ages`.
        mean: Value,
        /// The ages of that mean; all by default.
        ages: Option<At<Stretch>>,
    }
}

section! {
    /// The share of fish at each age that are under a size limit.
    struct BelowLength {
        /// The growth curve; needed if there are several with a `cv` or `sd`.
        growth: Option<At<String>>,
        /// The limit, in the unit of length.
        limit: Value,
    }
}

section! {
    /// Length at age. Its name stands for the mean length in formulas.
    struct GrowthSpec {
        /// Von Bertalanffy's asymptotic length.
        linf: Option<Value>,
        /// Von Bertalanffy's rate, per year.
        k: Option<Value>,
        /// The age at length zero.
        t0: Option<Value>,
        /// The time of year that length is for; 0.5 by default.
        timing: Fraction = Fraction(0.5),
        /// In place of `linf`, `k` and `t0`: any curve of mean length.
        mean: Option<Value>,
        /// The CV of length at age. Length data and size limits need this or `sd`.
        cv: Option<Value>,
        /// The standard deviation of length at age.
        sd: Option<Value>,
    }
}

section! {
    /// Length bins of equal width.
    struct BinsSpec {
        /// The first midpoint. Its bin reaches down to zero.
        first: Positive,
        /// The last midpoint. Its bin reaches up to infinity.
        last: Positive,
        /// The distance between midpoints.
        width: Positive,
    }
}
