//! The keys that say which fish a sample is of, and those of samples of mean size.

use super::curves::Value;
use super::series::SeriesSpec;
use crate::input::FileSpec;
use crate::input::read::{Read, Reader};
use crate::input::scalars::finite;
use crate::input::schema::Definitions;
use crate::input::{At, Node, choice, section};
use crate::models::catch_at_age::axes::Timing;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum TimingSpec {
    All(Timing),
    /// From the table's column `timing`.
    ByRow,
}

impl TimingSpec {
    pub(crate) fn parse(text: &str) -> Option<Timing> {
        let fraction = finite(text).filter(|time| (0.0..=1.0).contains(time));
        fraction.map(Timing::At).or((text == "throughout").then_some(Timing::Throughout))
    }

    pub(crate) fn fraction(self) -> Option<f64> {
        if let TimingSpec::All(Timing::At(time)) = self { Some(time) } else { None }
    }
}

impl Read for TimingSpec {
    fn read(node: &Node, reader: &mut Reader) -> Option<Self> {
        let own = node.scalar().and_then(|text| {
            if text == "by_row" {
                Some(TimingSpec::ByRow)
            } else {
                TimingSpec::parse(text).map(TimingSpec::All)
            }
        });
        own.or_else(|| reader.expected(node, "a number from 0 to 1, `throughout` or `by_row`"))
    }

    fn schema(_: &mut Definitions) -> serde_json::Value {
        serde_json::json!({"anyOf": [{"type": "number", "minimum": 0, "maximum": 1}, {"enum": ["throughout", "by_row"]}]})
    }
}

choice! {
    enum PartName {
        Caught = "caught",
        Retained = "retained",
        Discarded = "discarded",
    }
}

choice! {
    enum SexName {
        Pooled = "pooled",
        Female = "female",
        Male = "male",
        Both = "both",
        ByRow = "by_row",
    }
}

choice! {
    enum SizeName {
        Length = "length",
        Weight = "weight",
    }
}

section! {
    /// Samples of mean size: of all the fish, or at age.
    struct SizesSpec {
        /// `length` or `weight`.
        of: SizeName,
        /// The means, in a column of that name. They are in the model's own units.
        means: At<SeriesSpec>,
        /// The fish that were `caught` (the default), `retained` or `discarded`.
        part: PartName = PartName::Caught,
        /// As for a composition.
        timing: Option<TimingSpec>,
        /// For sizes at age: the youngest age of each bin. The table then has the columns `age` and `n`, and may have `sex`.
        age_bins: Option<At<Vec<f64>>>,
        /// For sizes at age: their own ageing error; by default the stock's.
        ageing_error: Option<At<AgeingErrorSpec>>,
    }
}

section! {
    /// The chance that a fish of each true age is read as each age.
    struct AgeingErrorSpec {
        /// A table with a row for each `age` as read, and a column for each true age that sums to 1.
        file: Option<FileSpec>,
        /// In place of that: the standard deviation of a normal reading, at each true age.
        sd: Option<Value>,
        /// With it, the mean reading; by default the true age + 0.5.
        mean: Option<Value>,
    }
}
