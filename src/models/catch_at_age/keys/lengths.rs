//! The keys of the stock's length classes, and of the curves that go with them.

use super::curves::Value;
use crate::input::{At, Count, Either, Fraction, NonNegative, Positive, choice, section};

section! {
    /// Length classes. Formulas may then name `length`, `mean_length`, `linf` and `weight_at_length`.
    struct LengthStructureSpec {
        /// The lower edge of each class, as a list or as {first, last, width}.
        classes: At<Either<Vec<Positive>, EvenEdges>>,
        /// Mean length at age, and its spread.
        growth: At<GrowthFromSpec>,
        /// The weight of a fish at each length.
        weight: Value,
        /// A sample takes the lengths at the start of its part of the year, of so many equal ones; 2 by default.
        keys_per_year: Count<24> = Count(2),
        /// The normal integral: `exact` (the default), or the `polynomial` that ADMB has.
        normal_integral: Integral = Integral::Exact,
    }
}

choice! {
    enum Integral {
        Exact = "exact",
        Polynomial = "polynomial",
    }
}

section! {
    /// Evenly spaced lower edges.
    struct EvenEdges {
        /// The first.
        first: Positive,
        /// The last.
        last: Positive,
        /// The distance between them.
        width: Positive,
    }
}

section! {
    /// Von Bertalanffy's curve through two lengths. Under `young_age` it is a straight line from the first class.
    struct GrowthFromSpec {
        /// The age of `young_length`.
        young_age: f64,
        /// The mean length at that age.
        young_length: Value,
        /// The age of `old_length`; without it, that is the asymptotic length.
        old_age: Option<f64>,
        /// The mean length at that age.
        old_length: Value,
        /// The rate, per year.
        k: Value,
        /// Gives the plus group the mean length of the ages in it; by default it has that of its first age.
        plus_group: Option<PlusGroupSpec>,
        /// The CV of length at age. Give this or `sd`.
        cv: Option<SpreadSpec>,
        /// The standard deviation of length at age.
        sd: Option<SpreadSpec>,
        /// Added to each standard deviation; 0 by default.
        added_sd: NonNegative = NonNegative(0.0),
    }
}

section! {
    /// The ages within the plus group.
    struct PlusGroupSpec {
        /// The rate at which their numbers fall, per year.
        decay: Positive,
        /// Whether their lengths go to the asymptote in a straight line, and not along the curve; false by default.
        linear: bool = false,
    }
}

section! {
    /// A spread that changes from the young fish to the old.
    struct SpreadSpec {
        /// Up to `young_age`.
        young: Value,
        /// From `old_age`, and in the plus group.
        old: Value,
        /// Between those it is linear in `length` (the default) or in `age`.
        linear_in: Over = Over::Length,
    }
}

choice! {
    enum Over {
        Length = "length",
        Age = "age",
    }
}

section! {
    /// The mean at each age of a curve at length.
    struct OverLengthsSpec {
        /// The curve.
        of: Value,
        /// The time of year of the lengths; 0 by default.
        timing: Fraction = Fraction(0.0),
    }
}

section! {
    /// A normal rise to a plateau, and a normal fall from it.
    struct DoubleNormalSpec {
        /// `length` or `age`.
        over: Over,
        /// Where the rise ends.
        peak: Value,
        /// The logit of the plateau's share of the way from there to the last length or age.
        logit_plateau: Value,
        /// The rise is exp(-(x - peak)^2 / exp(log_rise)).
        log_rise: Value,
        /// The same for the fall.
        log_fall: Value,
        /// Sets its value at the first length or age.
        first: Option<Value>,
        /// Sets its value at the last.
        last: Option<Value>,
        /// The height of the plateau; 1 by default.
        height: Option<Value>,
        /// The lower edge of the class that counts as the first. Under it, the curve falls with the square of length.
        from: Option<At<f64>>,
    }
}
