//! From the YAML tree to typed sections. One declaration gives a section's reader and its schema.
//! Reading goes on after a problem, so that one run lists them all.

use super::schema::Definitions;
use super::yaml::{Entry, Kind};
use super::{Node, Place, Problems, Stretch, limits, quoted};
use crate::words::suggestion;
use serde_json::{Value as Json, json};

pub(crate) struct Reader<'a> {
    pub problems: &'a mut Problems,
    /// The path of the value being read.
    path: String,
}

pub(crate) trait Read: Sized {
    fn read(node: &Node, reader: &mut Reader) -> Option<Self>;
    fn schema(definitions: &mut Definitions) -> Json;

    /// The value when the key is left out, if it may be.
    fn absent() -> Option<Self> {
        None
    }
}

impl<'a> Reader<'a> {
    pub(crate) fn new(problems: &'a mut Problems) -> Self {
        Reader { problems, path: String::new() }
    }

    pub(crate) fn child<T: Read>(&mut self, key: &str, node: &Node) -> Option<T> {
        let len = self.enter(key);
        let value = T::read(node, self);
        self.path.truncate(len);
        value
    }

    /// Adds a key to the path, and gives the path's length before.
    #[inline(never)]
    fn enter(&mut self, key: &str) -> usize {
        let len = self.path.len();
        self.path.extend([if len > 0 { "." } else { "" }, key]);
        len
    }

    /// The value being read, for a message.
    fn subject(&self) -> String {
        if self.path.is_empty() { "the model file".into() } else { format!("`{}`", self.path) }
    }

    pub(crate) fn expected<T>(&mut self, node: &Node, what: impl std::fmt::Display) -> Option<T> {
        let cause = match blocks_of(node) {
            Some(axis) => format!("{} takes no blocks of {axis}; it must be {what}", self.subject()),
            None => format!("{} must be {what}, not {}", self.subject(), node.description()),
        };
        self.problems.error(&node.place, cause)
    }

    /// A map's entries. A key with nothing after it counts as an empty map.
    pub(crate) fn entries<'n>(&mut self, node: &'n Node) -> Option<&'n [Entry]> {
        match &node.kind {
            Kind::Map(entries) => Some(entries),
            Kind::Null => Some(&[]),
            _ => self.expected(node, "a map of keys and values"),
        }
    }

    /// Checks that a map has no key but those `known`, and says whether it had another.
    pub(crate) fn has_stray_keys(&mut self, node: &Node, known: &[&str]) -> Option<bool> {
        if let Some(axis) = blocks_of(node) {
            let cause =
                format!("{} takes no blocks of {axis}; give it one value, for all {axis}", self.subject());
            return self.problems.error(&node.place, cause);
        }
        let mut found = false;
        for entry in self.entries(node)?.iter().filter(|entry| !known.contains(&&*entry.key)) {
            let hint = match entry.value.kind {
                Kind::Null if entry.key.contains(':') => "; put a space after the colon".into(),
                Kind::Null if entry.key.contains(')') => "; put a formula with commas in quotes".into(),
                Kind::Null if entry.key.parse::<u64>().is_ok() => {
                    "; numbers here take a decimal point and no commas".into()
                }
                _ if ["sheet", "decimal", "missing", "comments"].contains(&&*entry.key)
                    && known.contains(&"file") =>
                {
                    format!("; it goes inside the file, as `file: {{path: .., {}: ..}}`", entry.key)
                }
                _ => suggestion(&entry.key, known),
            };
            self.problems.error::<()>(
                &entry.place,
                format!("unknown key {} in {}{hint}", quoted(&entry.key), self.subject()),
            );
            found = true;
        }
        Some(found)
    }

    /// A key of a section. One that is missing beside a stray key is probably that key, misspelt.
    #[inline(never)]
    pub(crate) fn field<T: Read>(
        &mut self,
        node: &Node,
        key: &str,
        default: Option<T>,
        stray: bool,
    ) -> Option<T> {
        let default = default.or_else(T::absent);
        match self.given(node, key, default.is_some(), stray, |node, reader| T::read(node, reader).is_some())
        {
            Some(value) => self.child(key, value),
            None => default,
        }
    }

    /// The value of a key, unless it is to be taken as left out.
    #[inline(never)]
    fn given<'n>(
        &mut self,
        node: &'n Node,
        key: &str,
        has_default: bool,
        stray: bool,
        can_read: fn(&Node, &mut Reader) -> bool,
    ) -> Option<&'n Node> {
        match node.get(key) {
            // R writes an element that is NULL as `~`. A section with no keys is still a section.
            Some(value @ Node { kind: Kind::Null, is_empty: false, .. }) if has_default => {
                can_read(value, &mut Reader::new(&mut Problems::default())).then_some(value)
            }
            Some(value) if has_default && value.is_na() => {
                let cause =
                    format!("`{key}` is NA, so it is read as if left out; remove it, or give a value");
                self.problems.warn(&value.place, cause);
                None
            }
            None if !has_default && !stray => {
                self.problems.error(&node.place, format!("{} needs the key `{key}`", self.subject()))
            }
            value => value,
        }
    }
}

/// "years" or "ages", if every key of a map is a stretch of them.
pub(crate) fn blocks_of(node: &Node) -> Option<&'static str> {
    let Kind::Map(entries) = &node.kind else { return None };
    let block = |entry: &Entry| Stretch::parse(&entry.key).filter(|_| !entry.value.is_empty);
    let first = entries.iter().map(block).collect::<Option<Vec<_>>>()?.into_iter().next()?;
    Some(if first.first.or(first.last)? as usize > limits::AGES { "years" } else { "ages" })
}

/// Declares a map with fixed keys. A key is optional if its type is, or if it has a default.
macro_rules! section {
    ($(#[doc = $doc:literal])* struct $name:ident {
        $($(#[doc = $key_doc:literal])* $key:ident: $type:ty $(= $default:expr)?,)*
    }) => {
        $(#[doc = $doc])*
        #[derive(Clone)]
        #[allow(dead_code, reason = "a few keys, such as `format`, are used before the sections are read")]
        pub(crate) struct $name {
            $($(#[doc = $key_doc])* pub $key: $type,)*
        }

        impl $name {
            pub(crate) const KEYS: &[&str] = &[$(stringify!($key)),*];
        }

        impl $crate::input::read::Read for $name {
            fn read(node: &$crate::input::yaml::Node, reader: &mut $crate::input::read::Reader) -> Option<Self> {
                let stray = reader.has_stray_keys(node, Self::KEYS)?;
                $(let $key = reader.field::<$type>(node, stringify!($key), None$(.or(Some($default)))?, stray);)*
                (!stray).then_some($name { $($key: $key?,)* })
            }

            fn schema(definitions: &mut $crate::input::schema::Definitions) -> serde_json::Value {
                definitions.section(stringify!($name), concat!($($doc),*), |_definitions| vec![$(
                    $crate::input::schema::Key {
                        name: stringify!($key),
                        description: concat!($($key_doc),*),
                        schema: <$type as $crate::input::read::Read>::schema(_definitions),
                        required: <$type as $crate::input::read::Read>::absent()$(.or(Some($default)))?.is_none(),
                    },
                )*])
            }
        }
    };
}
pub(crate) use section;

/// Declares the top of a model file: the keys that every kind has, and then its own.
macro_rules! model_file {
    ($(#[doc = $doc:literal])* struct $name:ident { $($own:tt)* }) => {
        $crate::input::read::section! {
            $(#[doc = $doc])*
            struct $name {
                /// The format of this file: 1.
                format: u64,
                /// A model file in the same folder, which this one changes key by key.
                extends: Option<String>,
                /// The heading of the results.
                title: Option<String>,
                /// The seed of every random draw; 1 by default. `--seed` overrides it.
                seed: u64 = 1,
                /// Changes to this file, as a map of paths to values or the name of a file that holds one.
                set: Option<$crate::input::read::Either<String, $crate::input::read::Named<$crate::input::yaml::Node>>>,
                $($own)*
            }
        }

        impl $name {
            /// What the reader needs to know of this file, whose model is under the key `section`.
            pub(crate) const fn kind(section: &'static str) -> $crate::input::FileKind {
                $crate::input::FileKind { section, keys: Self::KEYS, schema: <Self as $crate::input::read::Read>::schema }
            }
        }
    };
}
pub(crate) use model_file;

/// Declares a choice among words.
macro_rules! choice {
    ($(#[doc = $doc:literal])* enum $name:ident { $($variant:ident = $word:literal,)* }) => {
        $(#[doc = $doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum $name {
            $($variant,)*
        }

        impl $crate::input::read::Read for $name {
            fn read(node: &$crate::input::yaml::Node, reader: &mut $crate::input::read::Reader) -> Option<Self> {
                match node.scalar() {
                    $(Some($word) => Some($name::$variant),)*
                    _ => reader.expected(node, format_args!("one of {}", [$($word),*].join(", "))),
                }
            }

            fn schema(_: &mut $crate::input::schema::Definitions) -> serde_json::Value {
                serde_json::json!({"enum": [$($word),*]})
            }
        }
    };
}
pub(crate) use choice;

impl<T: Read> Read for Option<T> {
    fn read(node: &Node, reader: &mut Reader) -> Option<Self> {
        T::read(node, reader).map(Some)
    }

    fn schema(definitions: &mut Definitions) -> Json {
        T::schema(definitions)
    }

    fn absent() -> Option<Self> {
        Some(None)
    }
}

impl<T: Read> Read for Box<T> {
    fn read(node: &Node, reader: &mut Reader) -> Option<Self> {
        T::read(node, reader).map(Box::new)
    }

    fn schema(definitions: &mut Definitions) -> Json {
        T::schema(definitions)
    }
}

/// A list; a single value stands for a list of one.
impl<T: Read> Read for Vec<T> {
    fn read(node: &Node, reader: &mut Reader) -> Option<Self> {
        let Kind::List(items) = &node.kind else { return Some(vec![T::read(node, reader)?]) };
        let items: Vec<_> =
            items.iter().zip(1..).map(|(item, position)| reader.child(&position.to_string(), item)).collect();
        items.into_iter().collect()
    }

    fn schema(definitions: &mut Definitions) -> Json {
        let item = T::schema(definitions);
        json!({"anyOf": [{"type": "array", "items": item}, item]})
    }
}

/// Any value, kept as it is.
impl Read for Node {
    fn read(node: &Node, _: &mut Reader) -> Option<Self> {
        Some(node.clone())
    }

    fn schema(_: &mut Definitions) -> Json {
        json!({})
    }
}

/// A value with its line and its path.
#[derive(Clone)]
pub(crate) struct At<T> {
    pub value: T,
    pub place: Place,
    path: String,
}

impl<T> At<T> {
    /// Another value, at the same line.
    pub(crate) fn with(&self, value: T) -> At<T> {
        At { value, place: self.place.clone(), path: self.path.clone() }
    }

    /// Its path within its section of the file.
    pub(crate) fn path(&self) -> &str {
        self.path.split_once('.').map_or(&self.path, |(_, rest)| rest)
    }
}

impl<T> std::ops::Deref for At<T> {
    type Target = T;
    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T: Read> Read for At<T> {
    fn read(node: &Node, reader: &mut Reader) -> Option<Self> {
        Some(At { value: T::read(node, reader)?, place: node.place.clone(), path: reader.path.clone() })
    }

    fn schema(definitions: &mut Definitions) -> Json {
        T::schema(definitions)
    }
}

/// A map whose keys the user chooses, in the file's order.
#[derive(Clone)]
pub(crate) struct Named<T>(pub Vec<(String, At<T>)>);

impl<T> Named<T> {
    pub(crate) fn get(&self, name: &str) -> Option<&At<T>> {
        self.0.iter().find(|(key, _)| key == name).map(|(_, value)| value)
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| name.as_str())
    }
}

impl<T: Read> Read for Named<T> {
    fn read(node: &Node, reader: &mut Reader) -> Option<Self> {
        let entries = reader.entries(node)?.iter();
        let values: Vec<_> = entries
            .map(|entry| Some((entry.key.to_string(), reader.child(&entry.key, &entry.value)?)))
            .collect();
        values.into_iter().collect::<Option<_>>().map(Named)
    }

    fn schema(definitions: &mut Definitions) -> Json {
        json!({"type": "object", "additionalProperties": T::schema(definitions)})
    }

    fn absent() -> Option<Self> {
        Some(Named(Vec::new()))
    }
}

/// A plain value, or a map that says more.
#[derive(Clone)]
pub(crate) enum Either<P, M> {
    Plain(P),
    Map(M),
}

impl<P: Read, M: Read> Read for Either<P, M> {
    fn read(node: &Node, reader: &mut Reader) -> Option<Self> {
        match node.kind {
            Kind::Map(_) => M::read(node, reader).map(Either::Map),
            _ => P::read(node, reader).map(Either::Plain),
        }
    }

    fn schema(definitions: &mut Definitions) -> Json {
        json!({"anyOf": [P::schema(definitions), M::schema(definitions)]})
    }
}

/// A section as the file has it, or else with the default of every key.
pub(crate) fn or_defaults<T: Read + Clone>(section: Option<&T>) -> T {
    let empty = || {
        T::read(
            &Node::new(Place::whole("the defaults"), Kind::Null),
            &mut Reader::new(&mut Problems::default()),
        )
    };
    section.cloned().or_else(empty).expect("every key of the section has a default")
}
