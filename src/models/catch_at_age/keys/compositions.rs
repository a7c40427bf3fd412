//! The keys of age and length compositions.

use super::curves::{BinsSpec, Value};
use super::pools::PoolSpec;
use crate::input::{At, Either, FileSpec, Fraction, NonNegative, Positive, choice, section};

section! {
    /// Compositions, from a table with a row for each year and a column for each age or length.
    struct CompositionSpec {
        /// The table. With a `fleet` column, it may serve several fleets.
        file: FileSpec,
        /// The fleet's name in the table, if it is not its name here.
        fleet: Option<String>,
        /// `multinomial`, `robust_multinomial`, `dirichlet_multinomial`, `dirichlet` or `logistic_normal`.
        likelihood: Likelihood,
        /// For the last three: ln theta; by default estimated within [-10, 10].
        log_theta: Option<Value>,
        /// For the Dirichlet-multinomial: whether its concentration is n theta (the default), or theta.
        scales_with_n: Option<bool>,
        /// For the logistic-normal: the correlation of neighbouring bins; 0 by default.
        correlation: Option<Value>,
        /// For the Dirichlet and the logistic-normal: whether an empty bin's prediction is `dropped` (the default) or `pooled` with the next.
        zeros: Option<Zeros>,
        /// Whether its shares are of weight, and not of numbers; false by default.
        by_weight: bool = false,
        /// Multiplies each sample size, or the whole term of a likelihood with a theta; 1 by default.
        weight: Positive = Positive(1.0),
        /// The column of sample sizes; `n` by default. Counts without it take their own total.
        sample_size: Option<String>,
        /// Years with a smaller sample size are left out; 0 by default.
        min_sample_size: NonNegative = NonNegative(0.0),
        /// The column with the number of fish that the bootstrap draws; by default it draws from the likelihood.
        fish: Option<String>,
        /// `proportions` (the default; used as given), `percentages` or `counts`.
        values: Scale = Scale::Proportions,
        /// The likelihood's small constant; by default the stock's `epsilon.compositions`.
        epsilon: Option<NonNegative>,
        /// The years that a row stands for, as {1985: [1983, 1986]}, with weights, or from a table.
        pool: Option<At<PoolSpec>>,
        /// For an index: the time of year of its samples; by default the index's.
        timing: Option<Fraction>,
        /// For ages: the last age in the table; by default the model's.
        last_age: Option<At<i32>>,
        /// For ages: whether older fish are `pooled` into the last age (the default), `excluded` from the proportions, or `dropped` without rescaling.
        older_ages: Option<OlderAges>,
        /// For ages: its own ageing error, or `none`; by default the stock's.
        ageing_error: Option<Either<NoError, AgeingErrorSpec>>,
        /// For lengths: the growth curve; needed if there are several with a `cv` or `sd`.
        growth: Option<At<String>>,
        /// For lengths: its own bins; by default the stock's `length_bins`.
        bins: Option<At<BinsSpec>>,
    }
}

section! {
    /// The chance that a fish of each true age is read as each age.
    struct AgeingErrorSpec {
        /// A table with a row for each `age` as read, and a column for each true age that sums to 1.
        file: FileSpec,
    }
}

choice! {
    enum Likelihood {
        Multinomial = "multinomial",
        Robust = "robust_multinomial",
        DirichletMultinomial = "dirichlet_multinomial",
        Dirichlet = "dirichlet",
        LogisticNormal = "logistic_normal",
    }
}

choice! {
    enum Zeros {
        Dropped = "dropped",
        Pooled = "pooled",
    }
}

choice! {
    enum Scale {
        Proportions = "proportions",
        Percentages = "percentages",
        Counts = "counts",
    }
}

choice! {
    enum OlderAges {
        Pooled = "pooled",
        Excluded = "excluded",
        Dropped = "dropped",
    }
}

choice! {
    enum NoError {
        None = "none",
    }
}
