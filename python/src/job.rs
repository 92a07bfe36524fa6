//! A run, a resume, a scan or a study. One Python thread does the work, while another reads its progress and may interrupt it.

use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use pyo3::prelude::*;
use vlamp::unstable::bridge;
use vlamp::{Report, RunOptions};

use crate::{Config, Hardware, InputError, Options, detached, words};

/// The progress so far, the progress at the end, the name of any twin or rung that has begun, and the warnings that Python has not yet read.
type News = (f64, f64, String, Vec<String>);

#[pyclass(frozen, module = "vlamp._native")]
pub struct Job {
    options: RunOptions,
    news: Arc<Mutex<News>>,
}

#[pymethods]
impl Job {
    #[new]
    fn new(force: bool, plots: bool, wall_limit: Option<f64>) -> PyResult<Self> {
        let mut options = RunOptions::default();
        let news = Arc::new(Mutex::new(News::default()));
        let wall_limit = wall_limit.map(Duration::try_from_secs_f64).transpose();
        options.wall_limit =
            wall_limit.map_err(|_| InputError::new_err("`wall_limit`: expected a number of seconds"))?;
        let heard = Arc::clone(&news);
        (options.force, options.skip_plots) = (force, !plots);
        options.listener = Some(Arc::new(move |report| {
            let mut news = heard.lock().unwrap_or_else(PoisonError::into_inner);
            match report {
                Report::Warning(text) => news.3.push(text.into()),
                Report::Phase(text) => news.2 = text.into(),
                Report::Progress { t, end, .. } => (news.0, news.1) = (t, end),
                _ => {}
            }
        }));
        Ok(Self { options, news })
    }

    fn news(&self) -> News {
        let mut news = self.news.lock().unwrap_or_else(PoisonError::into_inner);
        (news.0, news.1, std::mem::take(&mut news.2), std::mem::take(&mut news.3))
    }

    fn interrupt(&self) {
        self.options.interrupt.store(true, Ordering::Relaxed);
    }

    fn run(
        &self,
        python: Python,
        config: &Config,
        hardware: &Hardware,
        out: PathBuf,
        earlier: Option<PathBuf>,
    ) -> PyResult<()> {
        let Config(config) = config;
        let Hardware(hardware) = hardware;
        detached(python, || {
            let inherited = earlier
                .map(|earlier| bridge::inherit(config, &earlier, hardware, &out, &self.options))
                .transpose()?;
            vlamp::run(inherited.as_ref().unwrap_or(config), hardware, &out, &self.options).map(drop)
        })
    }

    fn complete(&self, python: Python, config: &Config, hardware: &Hardware) -> PyResult<Config> {
        detached(python, || bridge::completed(&config.0, &hardware.0, &self.options)).map(Config)
    }

    fn resume(&self, python: Python, out: PathBuf, overrides: Vec<String>, device: &Options) -> PyResult<()> {
        detached(python, || vlamp::resume(out, &words(&overrides), &device.0, &self.options).map(drop))
    }

    fn scan(
        &self,
        python: Python,
        keys: Vec<String>,
        points: Vec<(PyRef<Config>, Vec<String>)>,
        fit: Option<bridge::Fitting>,
        hardware: &Hardware,
        out: PathBuf,
    ) -> PyResult<Vec<Vec<String>>> {
        let points = points.into_iter().map(|(config, values)| (config.0.clone(), values)).collect();
        detached(python, || bridge::scan(keys, points, fit, &hardware.0, &out, &self.options))
    }

    fn converge(
        &self,
        python: Python,
        config: &Config,
        hardware: &Hardware,
        column: &str,
        window: Option<[f64; 2]>,
        target: Option<f64>,
    ) -> PyResult<String> {
        detached(python, || bridge::converge(&config.0, &hardware.0, (column, window, target), &self.options))
            .map(|report| report.to_string())
    }
}

#[pyfunction]
pub fn fit(
    python: Python,
    folder: PathBuf,
    window: [f64; 2],
    mode: usize,
    component: Option<&str>,
) -> PyResult<String> {
    detached(python, || bridge::fit(&folder, window, mode, component)).map(|fit| fit.to_string())
}

#[pyfunction]
pub fn summary(python: Python, folder: PathBuf) -> PyResult<String> {
    detached(python, || bridge::summary(&folder)).map(|summary| summary.to_string())
}

#[pyfunction]
pub fn draw(python: Python, folder: PathBuf) -> PyResult<()> {
    detached(python, || bridge::draw(&folder))
}
