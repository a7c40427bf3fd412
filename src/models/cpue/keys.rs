//! The keys of a CPUE standardization's model file.

use super::build::events::Filter;
use crate::input::{At, Count, FileSpec, Fraction, Named, NonNegative, choice, model_file, section};

model_file! {
    /// A CPUE standardization.
    struct CpueFile {
        /// The events and their model.
        cpue: At<CpueSpec>,
    }
}

section! {
    /// From fishing events to an index.
    struct CpueSpec {
        /// A table with a row for each event.
        file: FileSpec,
        /// The column of the year; `year` by default. It is always a factor.
        year: Option<At<String>>,
        /// The column of the target's catch.
        catch: At<String>,
        /// The column of effort; without it, each event is one unit.
        effort: Option<At<String>>,
        /// For each column, the values to keep, or a test.
        keep: Named<Filter>,
        /// Keeps only the events that were aimed at the target.
        directed: Option<At<DirectedSpec>>,
        /// The distribution of the catch.
        model: At<Kind>,
        /// The terms, in R's notation. In a delta model, those of the positive catches.
        formula: At<String>,
        /// The terms of a delta model's presence part; by default the same.
        presence: Option<At<String>>,
        /// Columns of numbers that are factors. Columns of words always are.
        factors: Vec<At<String>> = Vec::new(),
        /// A factor's reference level; by default its first.
        reference: Named<String>,
        /// `ml` (the default) or `reml`.
        method: Method = Method::Ml,
        /// Forward selection of further terms by AIC, for each part.
        select: Option<At<SelectSpec>>,
        /// The recipe of the index: `standard` (the default), `observed_events` or `year_effects`.
        index: Option<At<RecipeName>>,
        /// Sums the index over the cells of a grid, in place of averaging it over the events.
        grid: Option<At<GridSpec>>,
        /// The CV in the column `cv`: `pearson`, `sandwich`, the `larger` of those, `bootstrap` or `ml`.
        /// By default it is `pearson`, or with `cluster` it is `larger`.
        cv: Option<At<CvName>>,
        /// The columns that name a trip or a vessel, whose events the sandwich and the bootstrap keep together.
        cluster: Vec<At<String>> = Vec::new(),
        /// The count of resamples of a bootstrap.
        bootstrap: Option<At<Count<100_000>>>,
        /// Whether to fit the model again term by term, for the step plot; by default, unless it is large.
        steps: Option<bool>,
    }
}

section! {
    /// A grid of areas.
    struct GridSpec {
        /// A table with a row for each cell, and the columns that the formula uses.
        file: FileSpec,
        /// The column of each cell's size; `area` by default.
        area: Option<At<String>>,
    }
}

section! {
    /// Directed events: give `share_of` or `stephens_maccall`.
    struct DirectedSpec {
        /// The column of the catch of all species, the target included.
        share_of: Option<At<String>>,
        /// The target's least share of it; by default the share that keeps most catch at the least CV.
        at_least: Option<Fraction>,
        /// A column of the target's value, which that default then weighs too.
        target_value: Option<At<String>>,
        /// The columns of other species' catches, whose presence predicts the target's.
        stephens_maccall: Vec<At<String>> = Vec::new(),
    }
}

section! {
    /// Forward selection.
    struct SelectSpec {
        /// The terms that may be added, in R's notation.
        candidates: At<String>,
        /// A term must lower the AIC by more than this share of it; 0 by default.
        threshold: NonNegative = NonNegative(0.0),
        /// A term must lower the AIC by more than this many units; 0 by default.
        aic_drop: NonNegative = NonNegative(0.0),
    }
}

choice! {
    enum Kind {
        Lognormal = "lognormal",
        DeltaLognormal = "delta_lognormal",
        DeltaGamma = "delta_gamma",
        Poisson = "poisson",
        QuasiPoisson = "quasi_poisson",
        NegativeBinomial = "negative_binomial",
        Tweedie = "tweedie",
    }
}

choice! {
    enum CvName {
        Pearson = "pearson",
        Sandwich = "sandwich",
        Larger = "larger",
        Bootstrap = "bootstrap",
        Ml = "ml",
    }
}

choice! {
    enum Method {
        Ml = "ml",
        Reml = "reml",
    }
}

choice! {
    enum RecipeName {
        Standard = "standard",
        ObservedEvents = "observed_events",
        YearEffects = "year_effects",
    }
}
