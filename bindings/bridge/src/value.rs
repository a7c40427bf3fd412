//! The values that pass between the languages.

use otolith::Failure;
use serde_json::Value as Json;

pub type Outcome<T = Value> = Result<T, Failure>;

#[derive(Clone, Debug)]
pub enum Value {
    Null,
    Truth(bool),
    Whole(i64),
    Number(f64),
    Text(String),
    Bytes(Vec<u8>),
    Truths(Vec<bool>),
    Wholes(Vec<i64>),
    Numbers(Vec<f64>),
    Texts(Vec<Option<String>>),
    /// Complex numbers, each of which codes a plain number or one of a recording.
    Coded(Vec<[f64; 2]>),
    List(Vec<Value>),
    Map(Vec<(String, Value)>),
}

/// How deep a user's lists may nest. One that holds itself would overflow the stack.
pub const DEEPEST: usize = 64;

pub fn fault(cause: impl Into<String>) -> Failure {
    Failure::Input(vec![cause.into()])
}

pub fn refuse<T>(cause: impl Into<String>) -> Outcome<T> {
    Err(fault(cause))
}

pub fn map<'a>(entries: impl IntoIterator<Item = (&'a str, Value)>) -> Value {
    Value::Map(entries.into_iter().map(|(key, value)| (key.into(), value)).collect())
}

pub fn texts(texts: impl IntoIterator<Item: Into<String>>) -> Value {
    Value::Texts(texts.into_iter().map(|text| Some(text.into())).collect())
}

pub fn of_failure(failure: &Failure) -> Value {
    let kind = match failure {
        Failure::Input(_) => "input",
        Failure::NotConverged(_) => "not_converged",
        _ => "other",
    };
    map([("error", Value::Text(failure.to_string())), ("kind", Value::Text(kind.into()))])
}

impl std::ops::Index<&str> for Value {
    type Output = Value;

    fn index(&self, key: &str) -> &Value {
        let Value::Map(entries) = self else { return &Value::Null };
        entries.iter().find(|(own, _)| own == key).map_or(&Value::Null, |(_, value)| value)
    }
}

impl Value {
    /// The value of a key, unless it is null.
    pub fn given(&self, key: &str) -> Option<&Value> {
        Some(&self[key]).filter(|own| !matches!(own, Value::Null))
    }

    pub fn entries(&self) -> Outcome<&[(String, Value)]> {
        match self {
            Value::Map(entries) => Ok(entries),
            _ if self.items().is_empty() => Ok(&[]),
            _ => refuse("each of these values needs a name"),
        }
    }

    /// The elements of a vector or a list. Any other value is its own one element.
    pub fn items(&self) -> Vec<Value> {
        match self {
            Value::Null => Vec::new(),
            Value::List(items) => items.clone(),
            Value::Truths(all) => all.iter().copied().map(Value::Truth).collect(),
            Value::Wholes(all) => all.iter().copied().map(Value::Whole).collect(),
            Value::Numbers(all) => all.iter().copied().map(Value::Number).collect(),
            Value::Texts(all) => {
                all.iter().cloned().map(|own| own.map_or(Value::Null, Value::Text)).collect()
            }
            one => vec![one.clone()],
        }
    }

    pub fn text(&self, key: &str) -> Outcome<&str> {
        if let Value::Text(text) = &self[key] {
            Ok(text)
        } else {
            refuse(format!("`{key}` must be one piece of text"))
        }
    }

    pub fn texts(&self, key: &str) -> Outcome<Vec<String>> {
        let text = |item| {
            if let Value::Text(text) = item { Ok(text) } else { refuse(format!("`{key}` must be text")) }
        };
        self[key].items().into_iter().map(text).collect()
    }

    pub fn as_number(&self) -> Option<f64> {
        match *self {
            Value::Number(x) => Some(x),
            Value::Whole(n) => Some(n as f64),
            Value::Truth(truth) => Some(truth.into()),
            _ => None,
        }
    }

    pub fn number(&self, key: &str) -> Outcome<f64> {
        self[key].as_number().ok_or_else(|| fault(format!("`{key}` must be one number")))
    }

    pub fn numbers(&self, key: &str) -> Outcome<Vec<f64>> {
        let numbers: Option<_> = self[key].items().iter().map(Value::as_number).collect();
        numbers.ok_or_else(|| fault(format!("`{key}` must be numbers")))
    }

    pub fn counts(&self, key: &str) -> Outcome<Vec<usize>> {
        let count = |x: f64| {
            let is_count = x.fract() == 0.0 && (0.0..9e15).contains(&x);
            if is_count { Ok(x as usize) } else { refuse(format!("`{key}` must be whole, and not negative")) }
        };
        self.numbers(key)?.into_iter().map(count).collect()
    }

    pub fn count(&self, key: &str) -> Outcome<usize> {
        self.number(key).and_then(|_| Ok(self.counts(key)?[0]))
    }

    pub fn is(&self, key: &str) -> bool {
        matches!(self[key], Value::Truth(true))
    }

    /// As JSON, which is also YAML.
    pub fn to_json(&self) -> Outcome<Json> {
        Ok(match *self {
            Value::Null => Json::Null,
            Value::Truth(truth) => truth.into(),
            Value::Whole(n) => n.into(),
            Value::Number(x) if x.fract() == 0.0 && x.abs() < 9e15 => (x as i64).into(),
            Value::Number(x) if x.is_finite() => x.into(),
            Value::Number(_) => {
                return refuse("a model can hold no missing or infinite number; an open bound is null");
            }
            Value::Text(ref text) => text.as_str().into(),
            Value::Bytes(_) | Value::Coded(_) => return refuse("a model can hold no raw or complex values"),
            Value::Map(ref entries) => {
                let mut keys = serde_json::Map::new();
                for (key, value) in entries {
                    if key.is_empty() || keys.insert(key.clone(), value.to_json()?).is_some() {
                        return refuse(format!("the key `{key}` is blank or repeated"));
                    }
                }
                keys.into()
            }
            _ => self.items().iter().map(Value::to_json).collect::<Outcome<_>>()?,
        })
    }

    pub fn from_json(json: Json) -> Value {
        match json {
            Json::Null => Value::Null,
            Json::Bool(truth) => Value::Truth(truth),
            Json::Number(x) => x.as_i64().map_or(Value::Number(x.as_f64().unwrap_or(f64::NAN)), Value::Whole),
            Json::String(text) => Value::Text(text),
            Json::Array(all) if all.iter().all(Json::is_string) => texts(all.iter().filter_map(Json::as_str)),
            Json::Array(all) => Value::List(all.into_iter().map(Value::from_json).collect()),
            Json::Object(all) => {
                Value::Map(all.into_iter().map(|(key, own)| (key, Value::from_json(own))).collect())
            }
        }
    }
}
