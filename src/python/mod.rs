//! The compiled half of the Python package `people_tracker_py`.
//!
//! The other half, in `people_tracker_py/`, checks the shapes of arrays and documents the
//! interface. Numbers come in as buffers and go out as the bytes of a table of float64, so nothing
//! here depends on NumPy's version.

mod analytics;
mod boxes;
mod filter;
mod functions;
mod ground;
mod recording;
mod shapes;

use pyo3::buffer::{Element, PyBuffer};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyByteArray, PyList};

use crate::box_tracking::vision::Image;
use crate::geometry::Stamp;
use crate::settings::{Value, Values};

type Numbers = PyBuffer<f64>;
type Table<'py> = Bound<'py, PyByteArray>;

fn refuse(problem: impl ToString) -> PyErr {
    PyValueError::new_err(problem.to_string())
}

fn stamp(time: f64) -> PyResult<Stamp> {
    crate::library::stamp(time).map_err(refuse)
}

/// The rows of a buffer.
struct Rows<T> {
    items: Vec<T>,
    count: usize,
}

impl<T: Element> Rows<T> {
    fn new(py: Python<'_>, buffer: &PyBuffer<T>) -> PyResult<Self> {
        Ok(Self { items: buffer.to_vec(py)?, count: buffer.shape().first().copied().unwrap_or(0) })
    }

    fn iter(&self) -> impl Iterator<Item = &[T]> {
        let width = self.items.len() / self.count.max(1);
        (0..self.count).map(move |row| &self.items[row * width..][..width])
    }
}

fn table<'py>(py: Python<'py>, numbers: &[f64]) -> PyResult<Table<'py>> {
    PyByteArray::new_with(py, size_of_val(numbers), |bytes| {
        for (b, n) in bytes.as_chunks_mut().0.iter_mut().zip(numbers) {
            *b = n.to_ne_bytes();
        }
        Ok(())
    })
}

fn image(py: Python<'_>, buffer: &PyBuffer<u8>) -> PyResult<Image> {
    let [height, width, ..] = *buffer.shape() else { return Err(refuse("an image has two axes")) };
    Image::new(width, height, buffer.to_vec(py)?).map_err(refuse)
}

/// Settings by dotted key. A list holds plain values only.
fn values(settings: Vec<(String, Bound<'_, PyAny>)>) -> PyResult<Values> {
    let plain = |object: &Bound<'_, PyAny>| -> PyResult<Value> {
        Ok(if object.is_none() {
            Value::Unset
        } else if let Ok(flag) = object.cast::<PyBool>() {
            Value::Flag(flag.is_true())
        } else if let Ok(integer) = object.extract() {
            Value::Integer(integer)
        } else if let Ok(number) = object.extract() {
            Value::Number(number)
        } else {
            Value::Text(object.str()?.to_string())
        })
    };
    let value = |object: Bound<'_, PyAny>| match object.cast::<PyList>() {
        Ok(list) => list.iter().map(|item| plain(&item)).collect::<PyResult<_>>().map(Value::List),
        Err(_) => plain(&object),
    };
    settings.into_iter().map(|(key, object)| Ok((key, value(object)?))).collect()
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<boxes::Tracker>()?;
    module.add_class::<boxes::Input>()?;
    module.add_class::<filter::Filter>()?;
    module.add_class::<ground::Ground>()?;
    module.add_function(wrap_pyfunction!(boxes::update_all, module)?)?;
    module.add_function(wrap_pyfunction!(recording::track, module)?)?;
    functions::add_to(module)
}
