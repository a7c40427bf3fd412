//! The keys of age and length compositions.

use super::curves::{BinsSpec, Value};
use super::pools::PoolSpec;
use super::samples::{AgeingErrorSpec, PartName, SexName, TimingSpec};
use crate::input::{At, Either, FileSpec, Fraction, NonNegative, choice, section};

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
        weight: NonNegative = NonNegative(1.0),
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
        /// A time of year, `throughout` or `by_row`; by default an index's own, and `throughout` for a fleet.
        timing: Option<TimingSpec>,
        /// `pooled` (the default), `female`, `male`, `by_row` from a column `sex`, or `both` side by side in columns such as f26 and m26.
        sex: Option<SexName>,
        /// The fish that were `caught` (the default), `retained` or `discarded`.
        part: Option<PartName>,
        /// For ages: each row is of the length classes from its `length_from` to its `length_to`; false by default.
        conditional: bool = false,
        /// Lets rows be of the same year and fish; false by default.
        several_per_year: bool = false,
        /// For the multinomial and the Dirichlet-multinomial: folds each row's thin tails, and adds a constant to its bins.
        tails: Option<TailsSpec>,
        /// Keeps the constants of this likelihood in its term; false by default.
        constants: bool = false,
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

section! {
    /// How each row is prepared, by its observed shares. The predicted ones are treated alike.
    struct TailsSpec {
        /// A bin at either end is folded into the next while its share is at most this; by default none is.
        threshold: Option<Fraction>,
        /// So many of the last bins are folded down first; 0 by default.
        pooled_bins: u64 = 0,
        /// With `sex: both`: in so many first bins, the males count with the females; 0 by default.
        combined_bins: u64 = 0,
        /// Added to each share, before they are scaled to sum to 1 again; 1e-7 by default. It stands in place of `epsilon`.
added: NonNegative = NonNegative(1e-7),
    }
}
