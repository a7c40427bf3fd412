//! The keys of samples that are pooled over years.

use crate::input::read::{Read, Reader};
use crate::input::schema::Definitions;
use crate::input::{Blocks, FileSpec, Node, NonNegative, Stretch, section};

section! {
    /// A table of pooled years, with the columns `year`, `pooled_year` and `weight`.
    struct PoolTable {
        /// The table. With a `fleet` column, it may serve several fleets.
        file: FileSpec,
    }
}

/// The years behind pooled observations.
#[derive(Clone)]
pub(crate) enum PoolSpec {
    Table(PoolTable),
    Listed(Blocks<PoolYears>),
}

/// Years of equal weight, or a weight for each year.
pub(crate) type PoolYears = crate::input::Either<Stretch, Blocks<NonNegative>>;

impl Read for PoolSpec {
    fn read(node: &Node, reader: &mut Reader) -> Option<Self> {
        match node.get("file") {
            Some(_) => Read::read(node, reader).map(PoolSpec::Table),
            None => Read::read(node, reader).map(PoolSpec::Listed),
        }
    }

    fn schema(definitions: &mut Definitions) -> serde_json::Value {
        serde_json::json!({"anyOf": [PoolTable::schema(definitions), Blocks::<PoolYears>::schema(definitions)]})
    }
}
