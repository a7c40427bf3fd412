//! The objects that a language holds by name, and releases when it has no more use for them.

use crate::value::{Outcome, Value, fault};
use std::any::Any;
use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

static OBJECTS: Mutex<BTreeMap<String, Arc<dyn Any + Send + Sync>>> = Mutex::new(BTreeMap::new());

/// A panic is reported as an error where it happens, and leaves what it had locked usable.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The name is random, so that one saved by another process finds nothing.
pub fn keep(object: impl Any + Send + Sync) -> Value {
    let name = format!("{:x}", RandomState::new().hash_one(std::process::id()));
    locked(&OBJECTS).insert(name.clone(), Arc::new(object));
    Value::Text(name)
}

pub fn find<T: Any + Send + Sync>(arguments: &Value) -> Outcome<Arc<T>> {
    let object = locked(&OBJECTS).get(arguments.text("handle").unwrap_or_default()).cloned();
    object.and_then(|own| own.downcast().ok()).ok_or_else(|| {
        fault("this needs the model itself, which saved results and result folders do not hold; open or record it again")
    })
}

pub fn release(arguments: &Value) -> Outcome {
    let object = locked(&OBJECTS).remove(arguments.text("handle")?);
    drop(object);
    Ok(Value::Null)
}
