//! The native half of Python's `Simulation`: a run in memory, to step and to read.

use std::sync::{Mutex, PoisonError};

use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use vlamp::unstable::bridge;

use crate::{Config, Hardware, RunError, detached};

const FORKED: &str = "this Simulation was made before the process forked, and its threads or its GPU stayed with the parent; make it in the child, or give it backend=\"cpu\" and threads=1";

/// A simulation behind a mutex, so that Python's threads can share it.
#[pyclass(frozen, module = "vlamp._native")]
pub struct Simulation {
    simulation: Mutex<vlamp::Simulation>,
    /// The id of the process that owns the simulation's threads or GPU, if it uses any. A forked child inherits neither.
    owner: Option<u32>,
}

impl Simulation {
    fn with<T: Send>(
        &self,
        python: Python,
        work: impl FnOnce(&mut vlamp::Simulation) -> vlamp::Result<T> + Send,
    ) -> PyResult<T> {
        if self.owner.is_some_and(|owner| owner != std::process::id()) {
            return Err(RunError::new_err(FORKED));
        }
        detached(python, || work(&mut self.simulation.lock().unwrap_or_else(PoisonError::into_inner)))
    }
}

fn array<'py>(python: Python<'py>, values: &[f64]) -> Bound<'py, PyByteArray> {
    PyByteArray::new(python, bytemuck::cast_slice(values))
}

#[pymethods]
impl Simulation {
    #[new]
    fn new(python: Python, config: &Config, hardware: &Hardware) -> PyResult<Self> {
        let simulation = detached(python, || vlamp::Simulation::new(&config.0, &hardware.0))?;
        let is_bound = vlamp::unstable::threads(&simulation) > 1
            || simulation.hardware().backend() == vlamp::Backend::Gpu;
        Ok(Self { simulation: simulation.into(), owner: is_bound.then(std::process::id) })
    }

    /// The time, the steps, and whether the run has ended.
    fn clock(&self, python: Python) -> PyResult<(f64, u64, bool)> {
        self.with(python, |own| Ok((own.time(), own.steps(), own.is_finished())))
    }

    fn device(&self, python: Python) -> PyResult<String> {
        self.with(python, |own| Ok(format!("{} on {}", own.hardware().precision(), own.hardware().name())))
    }

    fn warnings(&self, python: Python) -> PyResult<Vec<String>> {
        self.with(python, |own| Ok(own.warnings().into()))
    }

    fn resolved(&self, python: Python) -> PyResult<String> {
        self.with(python, |own| Ok(bridge::resolved(own)))
    }

    fn step(&self, python: Python) -> PyResult<()> {
        self.with(python, vlamp::Simulation::step)
    }

    fn advance_briefly(&self, python: Python, t: f64) -> PyResult<bool> {
        self.with(python, |own| own.advance_briefly(t))
    }

    fn row(&self, python: Python) -> PyResult<Vec<(String, f64)>> {
        self.with(python, bridge::row)
    }

    fn profiles<'py>(&self, python: Python<'py>) -> PyResult<Vec<(String, Bound<'py, PyByteArray>)>> {
        let profiles = self.with(python, bridge::profiles)?;
        Ok(profiles.into_iter().map(|(name, values)| (name, array(python, &values))).collect())
    }

    fn distribution<'py>(&self, python: Python<'py>, species: usize) -> PyResult<Bound<'py, PyByteArray>> {
        Ok(array(python, &self.with(python, |own| own.phase_space(species))?.values))
    }

    fn set_distribution(&self, python: Python, species: usize, values: &[u8]) -> PyResult<()> {
        let values: Vec<f64> = bytemuck::pod_collect_to_vec(values);
        self.with(python, |own| own.set_distribution(species, &values))
    }
}
