//! The plain values of a model file: numbers in a range, text, and spans of years or ages.

use super::read::{Read, Reader};
use super::scalars::{finite, number, truth, whole};
use super::schema::Definitions;
use super::yaml::Kind;
use super::{At, Named, Node, Stretch};
use serde_json::{Value as Json, json};

/// A whole number, 0 or more. As a decimal, such as `1.0e+05`, it must be small enough to be exact.
fn unsigned(text: &str) -> Option<u64> {
    let is_exact = |x: &f64| x.fract() == 0.0 && (0.0..1e15).contains(x);
    text.parse().ok().or_else(|| finite(text).filter(is_exact).map(|x| x as u64))
}

macro_rules! plain {
    ($type:ty, $what:expr, $schema:tt, |$text:ident| $parse:expr) => {
        impl Read for $type {
            fn read(node: &Node, reader: &mut Reader) -> Option<Self> {
                node.scalar().and_then(|$text| $parse).or_else(|| reader.expected(node, $what))
            }

            fn schema(_: &mut Definitions) -> Json {
                json!($schema)
            }
        }
    };
}

macro_rules! ranged {
    ($name:ident, $what:literal, $schema:tt, |$x:ident| $holds:expr) => {
        #[doc = $what]
        #[derive(Clone, Copy, Debug)]
        pub(crate) struct $name(pub f64);
        plain!($name, $what, $schema, |text| finite(text).filter(|&$x| $holds).map($name));
    };
}

plain!(f64, "a number", {"type": "number"}, |text| finite(text));
plain!(i32, "a whole number", {"type": "integer"}, |text| finite(text).and_then(whole));
plain!(u64, "a whole number, 0 or more", {"type": "integer", "minimum": 0}, |text| unsigned(text));
plain!(String, "text", {"type": ["string", "number"]}, |text| Some(text.into()));
plain!(bool, "true or false", {"type": "boolean"}, |text| truth(text));
ranged!(Positive, "a number above 0", {"type": "number", "exclusiveMinimum": 0}, |x| x > 0.0);
ranged!(NonNegative, "a number, 0 or more", {"type": "number", "minimum": 0}, |x| x >= 0.0);
ranged!(Fraction, "a number from 0 to 1", {"type": "number", "minimum": 0, "maximum": 1}, |x| (0.0..=1.0).contains(&x));
ranged!(Probability, "a number between 0 and 1", {"type": "number", "exclusiveMinimum": 0, "exclusiveMaximum": 1}, |x| x > 0.0 && x < 1.0);

/// A whole number from 1 to a limit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Count<const MOST: usize>(pub usize);

impl<const MOST: usize> Read for Count<MOST> {
    fn read(node: &Node, reader: &mut Reader) -> Option<Self> {
        let count = node
            .scalar()
            .and_then(finite)
            .and_then(whole)
            .filter(|&count| count >= 1 && count as usize <= MOST);
        count
            .map(|count| Count(count as usize))
            .or_else(|| reader.expected(node, format_args!("a whole number from 1 to the limit of {MOST}")))
    }

    fn schema(_: &mut Definitions) -> Json {
        json!({"type": "integer", "minimum": 1, "maximum": MOST})
    }
}

/// `[lower, upper]`, where null, R's NA or an infinity leaves a side open.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounds(pub [f64; 2]);

impl Bounds {
    pub(crate) const OPEN: Bounds = Bounds([f64::NEG_INFINITY, f64::INFINITY]);
}

impl Read for Bounds {
    fn read(node: &Node, reader: &mut Reader) -> Option<Self> {
        let side = |node: &Node, open: f64| match node.kind {
            Kind::Null => Some(open),
            _ if node.is_na() => Some(open),
            _ => number(node.scalar()?),
        };
        let bounds = match &node.kind {
            Kind::List(sides) if sides.len() == 2 => {
                side(&sides[0], f64::NEG_INFINITY).zip(side(&sides[1], f64::INFINITY))
            }
            _ => None,
        };
        match bounds {
            Some((lower, upper)) if lower < upper => Some(Bounds([lower, upper])),
            Some((lower, upper)) => reader
                .problems
                .error(&node.place, format!("the lower bound {lower} must be under the upper bound {upper}")),
            None => reader.expected(node, "[lower, upper], with null for an open side"),
        }
    }

    fn schema(_: &mut Definitions) -> Json {
        json!({"type": "array", "items": {"type": ["number", "null"]}, "minItems": 2, "maxItems": 2})
    }
}

impl Read for Stretch {
    fn read(node: &Node, reader: &mut Reader) -> Option<Self> {
        let end = |node: &Node| node.scalar().and_then(finite).and_then(whole);
        let stretch = match &node.kind {
            Kind::List(ends) if ends.len() == 2 => {
                end(&ends[0]).zip(end(&ends[1])).map(|(a, b)| Stretch { first: Some(a), last: Some(b) })
            }
            _ => node.scalar().and_then(Stretch::parse),
        };
        stretch.or_else(|| reader.expected(node, "[first, last], in whole numbers"))
    }

    fn schema(_: &mut Definitions) -> Json {
        json!({"anyOf": [{"type": "array", "items": {"type": "integer"}, "minItems": 2, "maxItems": 2}, {"type": ["string", "integer"]}]})
    }
}

/// A map whose keys are stretches of years or ages.
#[derive(Clone)]
pub(crate) struct Blocks<T>(pub Vec<(Stretch, At<T>)>);

impl<T: Read> Read for Blocks<T> {
    fn read(node: &Node, reader: &mut Reader) -> Option<Self> {
        let Named(entries) = Named::<T>::read(node, reader)?;
        let block = |(key, value): (String, At<T>)| match Stretch::parse(&key) {
            Some(stretch) => Some((stretch, value)),
            None => reader.problems.error(
                &value.place,
                format!("the key `{key}` must be a range such as 1990-1999, 1990- or 1990"),
            ),
        };
        entries.into_iter().map(block).collect::<Option<_>>().map(Blocks)
    }

    fn schema(definitions: &mut Definitions) -> Json {
        json!({"type": "object", "propertyNames": {"pattern": "^[0-9 -]+$"}, "additionalProperties": T::schema(definitions)})
    }

    fn absent() -> Option<Self> {
        Some(Blocks(Vec::new()))
    }
}

/// One value for all years, or one for each block of years.
#[derive(Clone)]
pub(crate) enum ByYear<T> {
    Always(At<T>),
    Blocks(At<Blocks<T>>),
}

impl<T> ByYear<T> {
    pub(crate) fn place(&self) -> &super::Place {
        match self {
            ByYear::Always(value) => &value.place,
            ByYear::Blocks(blocks) => &blocks.place,
        }
    }
}

impl<T: Read> Read for ByYear<T> {
    fn read(node: &Node, reader: &mut Reader) -> Option<Self> {
        match &node.kind {
            Kind::Map(entries) if entries.iter().any(|entry| Stretch::parse(&entry.key).is_some()) => {
                At::read(node, reader).map(ByYear::Blocks)
            }
            _ => At::read(node, reader).map(ByYear::Always),
        }
    }

    fn schema(definitions: &mut Definitions) -> Json {
        json!({"anyOf": [T::schema(definitions), Blocks::<T>::schema(definitions)]})
    }
}
