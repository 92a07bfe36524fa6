//! `vlamp._native`, on which the Python package is built. Structured values cross as JSON, and arrays as the bytes of f64.
//!
//! Every slow call releases the GIL, and none calls back into Python.

mod job;
mod simulation;

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::create_exception;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use vlamp::unstable::bridge;

create_exception!(vlamp, InputError, PyValueError, "The request was refused before any work.");
create_exception!(vlamp, RunError, PyRuntimeError, "Work began and failed.");

/// Does `work` without the GIL, and turns its error into a Python exception with Python's names for the arguments.
fn detached<T: Send>(python: Python, work: impl FnOnce() -> vlamp::Result<T> + Send) -> PyResult<T> {
    python.detach(work).map_err(|error| match error {
        vlamp::Error::Input(text) => {
            InputError::new_err(text.replace("`overrides`", "`set`").replace("`from`", "`start_from`"))
        }
        other => RunError::new_err(other.to_string()),
    })
}

fn words(texts: &[String]) -> Vec<&str> {
    texts.iter().map(String::as_str).collect()
}

#[pyclass(frozen, module = "vlamp._native")]
struct Config(vlamp::Config);

#[pymethods]
impl Config {
    #[staticmethod]
    fn load(python: Python, path: PathBuf, overrides: Vec<String>) -> PyResult<Self> {
        detached(python, || vlamp::Config::load(path, &words(&overrides))).map(Self)
    }

    #[staticmethod]
    fn parse(python: Python, json: &str, overrides: Vec<String>) -> PyResult<Self> {
        detached(python, || vlamp::Config::from_json(json, &words(&overrides))).map(Self)
    }

    fn to_json(&self) -> String {
        self.0.to_json()
    }

    fn with_doubts(&self, doubts: Vec<String>) -> Self {
        let mut config = self.0.clone();
        bridge::doubt(&mut config, doubts);
        Self(config)
    }

    fn grid(&self, python: Python, hardware: &Hardware, finer: usize) -> PyResult<String> {
        detached(python, || bridge::grid(&self.0, &hardware.0, finer)).map(|grid| grid.to_string())
    }
}

#[pyclass(frozen, module = "vlamp._native")]
struct Options(vlamp::HardwareOptions);

#[pymethods]
impl Options {
    #[new]
    fn new(
        backend: &str,
        precision: &str,
        adapter: Option<String>,
        threads: Option<usize>,
    ) -> PyResult<Self> {
        let unknown = |what: &str, given: &str, known: &str| {
            InputError::new_err(format!("`{what}` {given:?}: expected auto, {known}"))
        };
        let mut options = vlamp::HardwareOptions::default();
        options.backend =
            serde_json::from_value(backend.into()).map_err(|_| unknown("backend", backend, "cpu or gpu"))?;
        let named = Some(precision).filter(|&name| name != "auto");
        options.precision = serde_json::from_value(named.into())
            .map_err(|_| unknown("precision", precision, "f64, f32x2 or f32"))?;
        (options.adapter, options.threads) = (adapter, threads);
        Ok(Self(options))
    }

    fn open(&self, python: Python) -> PyResult<Hardware> {
        detached(python, || vlamp::Hardware::open(&self.0)).map(Hardware)
    }
}

#[pyclass(frozen, module = "vlamp._native")]
struct Hardware(vlamp::Hardware);

#[pyfunction]
fn preset(python: Python, name: &str) -> PyResult<&'static str> {
    detached(python, || bridge::preset(name))
}

#[pyfunction]
fn command(python: Python, words: Vec<OsString>) -> u8 {
    python.detach(|| vlamp::unstable::main_with(words))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::job::{Job, draw, fit, summary};
    #[pymodule_export]
    use super::simulation::Simulation;
    #[pymodule_export]
    use super::{Config, Hardware, InputError, Options, RunError, command, preset};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
