//! Times large SL2 steps on the GPU, beside the CPU path.

use serde::Serialize;

use super::{Depth, Doctor, News};
use crate::config::{Scheme, USUAL_STENCIL};
use crate::hardware::{Case, usual_velocities};
use crate::study::bench::{Measurement, measure};
use crate::{Result, Simulation};

/// How many batches of steps are timed in each of the doctor's benchmarks, which reports their median.
const SAMPLES: usize = 3;
/// The seconds that all timed batches of steps should take together, in each of the doctor's benchmarks.
const SECONDS: f64 = 0.3;

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Timed {
    pub name: &'static str,
    #[serde(flatten)]
    pub measurement: Measurement,
    /// The names of the three kernels of a step that take longest, each with its share of the step's time.
    pub slowest: Vec<(&'static str, f64)>,
}

/// A benchmark's number of values of f along each axis: first for a real GPU, with 2²⁶ in all so that no cache holds them, then for a software GPU.
type Sizes = [&'static [usize]; 2];
const LINE: Sizes = [&[8192, 8192], &[256, 1024]];
const PLANE: Sizes = [&[128, 128, 64, 64], &[16, 16, 32, 32]];
const PLANE_WITH_VZ: Sizes = [&[64, 32, 32, 32, 32], &[8, 8, 16, 16, 16]];

/// A benchmark's polynomial degree, and on equally spaced points the width of its interpolation stencil.
type Basis = (usize, Option<usize>);
const CUBIC: Basis = (3, None);
const POINTS: Basis = (0, Some(USUAL_STENCIL));

const WALLS: &[&str] = &["x.left=reflect", "x.right=absorb", "field.background_charge=true"];
const DOUGHERTY: &[&str] = &[r#"species.0.collisions={"operator": "dougherty", "rate": 0.1}"#];
const BGK: &[&str] = &[r#"species.0.collisions={"operator": "bgk", "rate": 0.1}"#];

/// The name, grid, basis and overrides of each step that `vlamp doctor --full` times. Plain `vlamp doctor` times only the first.
const STEPS: &[(&str, Sizes, Basis, &[&str])] = &[
    ("1D1V, DG", LINE, CUBIC, &[]),
    ("1D1V, points", LINE, POINTS, &[]),
    ("1D1V, DG, walls", LINE, CUBIC, WALLS),
    ("1D1V, DG, Dougherty", LINE, CUBIC, DOUGHERTY),
    ("2D2V, DG", PLANE, CUBIC, &[]),
    ("2D2V, points", PLANE, POINTS, &[]),
    ("2D2V, DG, walls", PLANE, CUBIC, WALLS),
    ("2D2V, points, Dougherty", PLANE, POINTS, DOUGHERTY),
    ("2D3V, DG", PLANE_WITH_VZ, CUBIC, &[]),
    ("2D3V, points", PLANE_WITH_VZ, POINTS, &[]),
    ("2D3V, DG, BGK", PLANE_WITH_VZ, CUBIC, BGK),
];

fn case(values: &[usize], (degree, stencil): Basis) -> Case {
    let cells = values.iter().map(|values| values / (degree + 1)).collect();
    Case { scheme: Scheme::Sl2, degree, stencil, cells, velocities: usual_velocities(values.len()) }
}

fn slowest(Measurement { stages, .. }: &Measurement) -> Vec<(&'static str, f64)> {
    let whole: f64 = stages.iter().map(|stage| stage.seconds).sum();
    let mut shares: Vec<_> = stages.iter().map(|stage| (stage.name, stage.seconds / whole)).collect();
    shares.sort_by(|a, b| b.1.total_cmp(&a.1));
    shares.truncate(3);
    shares
}

impl Doctor<'_> {
    pub(super) fn time_steps(&mut self) -> Result<()> {
        let is_software = self.gpu.is_software();
        for &(name, sizes, basis, settings) in if self.depth == Depth::Full { STEPS } else { &STEPS[..1] } {
            self.time_step(name, &case(sizes[usize::from(is_software)], basis), settings)?;
        }
        Ok(())
    }

    /// Times a step of one scheme and grid on the CPU and the GPU, in every precision. A GPU error, such as
    /// lost conservation, counts as a failed check.
    fn time_step(&mut self, name: &'static str, case: &Case, settings: &[&str]) -> Result<()> {
        let title = format!("the timing of {name}");
        if !(self.wanted)(&title) {
            return Ok(());
        }
        let config = case.config(settings)?;
        let time = |simulation| measure(case.clone(), simulation, SAMPLES, SECONDS);
        let mut of_cpu = Vec::new();
        for precision in self.cpu.precisions() {
            match Simulation::new(&config, &self.cpu.with_precision(precision)?).and_then(time) {
                Ok(measurement) => of_cpu.push(measurement),
                Err(cause) => self.report.skipped.push(format!("{title} on the CPU in {precision}: {cause}")),
            }
        }
        for precision in self.precisions.clone() {
            let Some(device) = self.allocate(&title, &config, precision).transpose() else { continue };
            match device.and_then(|device| device.start(&config)).and_then(time) {
                Ok(mut measurement) => {
                    measurement.compare(&of_cpu);
                    let timed = Timed { name, slowest: slowest(&measurement), measurement };
                    (self.tell)(News::Timing(&timed))?;
                    self.report.timings.push(timed);
                }
                Err(cause) => self.check(&title, precision, |_, _| Err(cause))?,
            }
        }
        Ok(())
    }
}
