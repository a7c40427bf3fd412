//! Python's values, to the bridge and back.

use crate::value::{DEEPEST, Value};
use numpy::{Complex64, IntoPyArray, PyReadonlyArray1};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyDict, PyFloat, PyInt, PyList, PyRange, PyString, PyTuple};
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

fn read(object: &Bound<'_, PyAny>, depth: usize) -> PyResult<Value> {
    if depth > DEEPEST {
        return Err(PyValueError::new_err(format!("the values nest more than {DEEPEST} deep")));
    }
    Ok(if object.is_none() {
        Value::Null
    } else if object.is_instance_of::<PyString>() {
        Value::Text(object.extract()?)
    } else if object.is_instance_of::<PyBool>() {
        Value::Truth(object.extract()?)
    } else if object.is_instance_of::<PyInt>() {
        Value::Whole(object.extract()?)
    } else if object.is_instance_of::<PyFloat>() {
        Value::Number(object.extract()?)
    } else if let Ok(entries) = object.cast::<PyDict>() {
        let entry = |(key, value): (Bound<PyAny>, Bound<PyAny>)| {
            Ok((key.str()?.to_string(), read(&value, depth + 1)?))
        };
        Value::Map(entries.copy()?.iter().map(entry).collect::<PyResult<_>>()?)
    } else if object.is_instance_of::<PyList>()
        || object.is_instance_of::<PyTuple>()
        || object.is_instance_of::<PyRange>()
    {
        Value::List(object.try_iter()?.map(|item| read(&item?, depth + 1)).collect::<PyResult<_>>()?)
    } else if let Ok(all) = object.extract::<PyReadonlyArray1<Complex64>>() {
        Value::Coded(all.as_array().iter().map(|own| [own.re, own.im]).collect())
    } else if let Ok(all) = object.extract::<PyReadonlyArray1<f64>>() {
        Value::Numbers(all.as_array().to_vec())
    } else if object.hasattr("tolist")? {
        read(&object.call_method0("tolist")?, depth + 1)?
    } else if object.hasattr("__fspath__")? {
        read(&object.call_method0("__fspath__")?, depth + 1)?
    } else {
        return Err(PyTypeError::new_err(format!("Otolith cannot take a {}", object.get_type().name()?)));
    })
}

fn write(py: Python<'_>, value: Value) -> PyResult<Bound<'_, PyAny>> {
    match value {
        Value::Null => py.None().into_bound_py_any(py),
        Value::Truth(own) => own.into_bound_py_any(py),
        Value::Whole(own) => own.into_bound_py_any(py),
        Value::Number(own) => own.into_bound_py_any(py),
        Value::Text(own) => own.into_bound_py_any(py),
        Value::Texts(all) => all.into_bound_py_any(py),
        Value::Bytes(all) => Ok(PyBytes::new(py, &all).into_any()),
        Value::Truths(all) => Ok(all.into_pyarray(py).into_any()),
        Value::Wholes(all) => Ok(all.into_pyarray(py).into_any()),
        Value::Numbers(all) => Ok(all.into_pyarray(py).into_any()),
        Value::Coded(all) => {
            Ok(Vec::from_iter(all.iter().map(|&[re, im]| Complex64 { re, im })).into_pyarray(py).into_any())
        }
        Value::List(all) => {
            all.into_iter().map(|own| write(py, own)).collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)
        }
        Value::Map(entries) => {
            let dict = PyDict::new(py);
            entries.into_iter().try_for_each(|(key, own)| dict.set_item(key, write(py, own)?))?;
            Ok(dict.into_any())
        }
    }
}

#[pyfunction]
fn call<'py>(py: Python<'py>, name: &str, arguments: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
    let arguments = read(arguments, 0)?;
    write(py, py.detach(|| crate::call(name, &arguments)))
}

/// Runs the `otolith` command, and gives its exit status.
#[pyfunction]
fn command(program: PathBuf, arguments: Vec<OsString>) -> u8 {
    let code = otolith::main_as(program, arguments);
    (0..=3).find(|&status| ExitCode::from(status) == code).unwrap_or(1)
}

#[pymodule]
fn bridge(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(call, module)?)?;
    module.add_function(wrap_pyfunction!(command, module)?)
}
