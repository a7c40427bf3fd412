//! R's values, to the bridge and back. A vector of one element is a scalar.

use crate::job;
use crate::value::{DEEPEST, Value};
use savvy::ffi::SEXP;
use savvy::{
    Complex64, NotAvailableValue, OwnedComplexSexp, OwnedListSexp, OwnedRawSexp, Sexp, TypedSexp, savvy_err,
};

fn read(object: Sexp, depth: usize) -> savvy::Result<Value> {
    if depth > DEEPEST {
        return Err(savvy_err!("the values nest more than {DEEPEST} deep"));
    }
    let number = |n: i32| if n.is_na() { f64::na() } else { n.into() };
    let vector = match object.into_typed() {
        TypedSexp::Null(_) => return Ok(Value::Null),
        TypedSexp::Complex(all) => return Ok(Value::Coded(all.iter().map(|own| [own.re, own.im]).collect())),
        TypedSexp::List(all) => {
            let items =
                all.values_iter().map(|own| read(own, depth + 1)).collect::<savvy::Result<Vec<_>>>()?;
            let is_named = all.get_attrib("names")?.is_some();
            return Ok(if is_named {
                Value::Map(all.names_iter().map(String::from).zip(items).collect())
            } else {
                Value::List(items)
            });
        }
        TypedSexp::Real(all) => Value::Numbers(all.to_vec()),
        TypedSexp::Integer(all) => Value::Numbers(all.iter().copied().map(number).collect()),
        TypedSexp::Logical(all) if all.as_slice_raw().iter().any(|own| own.is_na()) => {
            Value::Numbers(all.as_slice_raw().iter().copied().map(number).collect())
        }
        TypedSexp::Logical(all) => Value::Truths(all.to_vec()),
        TypedSexp::String(all) => {
            Value::Texts(all.iter().map(|own| (!own.is_na()).then(|| own.into())).collect())
        }
        _ => {
            return Err(savvy_err!(
                "Otolith takes numbers, text and lists of them, and no other kind of value"
            ));
        }
    };
    Ok(match &vector {
        Value::Numbers(all) if all.len() != 1 => vector,
        _ => <[Value; 1]>::try_from(vector.items()).map_or(vector, |[one]| one),
    })
}

fn list(entries: Vec<(String, Value)>, is_named: bool) -> savvy::Result<Sexp> {
    let mut list = OwnedListSexp::new(entries.len(), is_named)?;
    for (k, (name, value)) in entries.into_iter().enumerate() {
        list.set_value(k, write(value)?)?;
        if is_named {
            list.set_name(k, &name)?;
        }
    }
    list.into()
}

fn write(value: Value) -> savvy::Result<Sexp> {
    match value {
        Value::Null => ().try_into(),
        Value::Truth(own) => own.try_into(),
        Value::Whole(own) => (own as f64).try_into(),
        Value::Number(own) => own.try_into(),
        Value::Text(own) => write(Value::Texts(vec![Some(own)])),
        Value::Truths(all) => all.try_into(),
        Value::Wholes(all) => Vec::from_iter(all.into_iter().map(|n| n as f64)).try_into(),
        Value::Numbers(all) => {
            Vec::from_iter(all.into_iter().map(|x| if x.is_nan() { f64::na() } else { x })).try_into()
        }
        Value::Texts(all) => {
            // R's strings can hold no NUL.
            let all =
                Vec::from_iter(all.into_iter().map(|own| own.map(|text| text.replace('\0', "\u{fffd}"))));
            Vec::from_iter(all.iter().map(|own| own.as_deref().unwrap_or(<&str>::na()))).try_into()
        }
        Value::Bytes(all) => OwnedRawSexp::try_from_slice(all)?.into(),
        Value::Coded(all) => {
            OwnedComplexSexp::try_from_iter(all.into_iter().map(|[re, im]| Complex64 { re, im }))?.into()
        }
        Value::List(all) => list(all.into_iter().map(|own| (String::new(), own)).collect(), false),
        Value::Map(entries) => list(entries, true),
    }
}

/// Called from `init.c`, which turns a failure into an R error. Savvy's own wrapper would print every panic.
#[expect(unsafe_code, reason = "C finds the function by its name, which nothing else has")]
#[unsafe(no_mangle)]
extern "C" fn otolith_bridge(name: SEXP, arguments: SEXP) -> SEXP {
    let call = || write(crate::call(Sexp(name).try_into()?, &read(Sexp(arguments), 0)?));
    let outcome = job::guarded(|| Ok(call())).unwrap_or_else(|failure| Err(savvy_err!("{failure}")));
    outcome.map_or_else(savvy::handle_error, |value| value.0)
}
