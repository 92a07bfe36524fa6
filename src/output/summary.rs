//! `summary.json`.

use serde::{Deserialize, Serialize};

use super::Folder;
use crate::config::{Choice, FieldModel};
use crate::distributed::Communicator;
use crate::number::{rough, short};
use crate::{Backend, Error, Precision, Resolution, Result, Simulation};

/// How a run stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// It is going. A killed run leaves this in its file.
    Running,
    /// It reached `time.end`.
    Done,
    /// It was asked to stop, and can be resumed.
    Interrupted,
    /// It reached its wall-time limit, and can be resumed.
    TimeLimit,
    /// It stopped on an error.
    Failed,
    /// Its file says `running`, but its process is gone.
    Killed,
}

impl Status {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Running => "running",
            Self::Done => "done",
            Self::Interrupted => "interrupted",
            Self::TimeLimit => "time_limit",
            Self::Failed => "failed",
            Self::Killed => "killed",
        }
    }
}

/// The outcome of a run. Counts and times include those from before a resume.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The version of vlamp.
    pub version: String,
    /// How the run stands.
    pub status: Status,
    /// What went wrong, if it failed.
    pub error: Option<String>,
    /// [`Backend::Cpu`] or [`Backend::Gpu`].
    pub backend: Backend,
    /// The adapter, or the CPU's instruction set and threads.
    pub adapter: String,
    /// The number of processes in a distributed run. Each had a device of this kind.
    #[serde(default)]
    pub ranks: Option<usize>,
    /// Whether the adapter only imitates a GPU.
    pub software_adapter: bool,
    /// Why this device and precision, if the options left a choice.
    #[serde(default)]
    pub chosen_because: Option<String>,
    /// The arithmetic.
    pub precision: Precision,
    /// On a GPU, the cells that a lane of a sweep held.
    pub tile: Option<usize>,
    /// `ampere`, which conserves energy to rounding, or `poisson`, which keeps Gauss's law exactly. Older
    /// summaries do not say.
    #[serde(default)]
    pub field_model: Option<String>,
    /// Whether the longitudinal field came from Gauss's law, so that energy was kept only to the scheme's order. That is so with
    /// `poisson`, and with `maxwell` beside an absorbing or a biased wall.
    #[serde(default)]
    pub solves_gauss: bool,
    /// The time reached.
    pub time: f64,
    /// The length of the last step.
    pub dt: f64,
    /// Steps taken.
    pub steps: u64,
    /// The values that make up f.
    pub dofs: u64,
    /// Wall time in stepping, to completion on the device.
    pub step_seconds: f64,
    /// Newton steps on nonlinear equations.
    pub newton_iterations: u64,
    /// GMRES iterations. One serves a whole batch of lines.
    pub krylov_iterations: u64,
    /// GPU dispatches.
    pub dispatches: u64,
    /// Bytes read from a GPU for diagnostics and solvers.
    pub readback_bytes: u64,
    /// How often the host waited for those bytes.
    #[serde(default)]
    pub host_waits: u64,
    /// The largest relative change of `mass + mass_lost` over the rows.
    pub mass_drift: f64,
    /// The largest relative change of the energy balance over the rows.
    pub energy_drift: f64,
    /// The relative change of enstrophy by the last row.
    pub enstrophy_drift: f64,
    /// The share of the mass that had left the velocity grid by the last row.
    pub mass_lost_fraction: f64,
    /// Every warning of the run.
    #[serde(default)]
    pub warnings: Vec<String>,
    /// How well the grid held the run. Older summaries do not say.
    #[serde(default)]
    pub resolution: Option<Resolution>,
    /// The CRC-32 of the files of the initial arrays, if there are any.
    #[serde(default)]
    pub initial_checksum: Option<u32>,
}

impl Summary {
    pub(crate) fn new(simulation: &mut Simulation, status: Status) -> Self {
        let progress = simulation.progress();
        let hardware = &simulation.hardware;
        let drifts = progress.watch.drifts;
        Self {
            version: env!("CARGO_PKG_VERSION").into(),
            status,
            error: None,
            backend: hardware.backend(),
            adapter: hardware.name(),
            ranks: simulation.solver.communicator.as_ref().map(Communicator::size),
            software_adapter: hardware.adapter().is_some_and(|adapter| adapter.is_software()),
            chosen_because: hardware.reason.clone(),
            precision: hardware.precision,
            tile: simulation.tile.map(|tile| tile.cells),
            field_model: Some(simulation.config.field.model.name().into()),
            solves_gauss: simulation.config.solves_gauss(),
            time: progress.clock.time(),
            dt: progress.clock.dt(),
            steps: progress.clock.steps,
            dofs: simulation.model.space.dofs(),
            step_seconds: progress.step_seconds,
            newton_iterations: progress.iterations.newton,
            krylov_iterations: progress.iterations.krylov,
            dispatches: progress.costs.dispatches,
            readback_bytes: progress.costs.readback_bytes,
            host_waits: progress.costs.waits,
            mass_drift: drifts.mass,
            energy_drift: drifts.energy,
            enstrophy_drift: drifts.enstrophy,
            mass_lost_fraction: drifts.mass_lost,
            resolution: Some(progress.watch.resolution),
            warnings: simulation.warnings().into(),
            initial_checksum: progress.initial_checksum,
        }
    }

    /// The summary in a folder, with [`Status::Killed`] for a run that can no longer say so itself.
    pub(crate) fn read(folder: &Folder) -> Result<Self> {
        let summary = Self::as_written(folder)?;
        let Some(_vacancy) = (summary.status == Status::Running).then(|| folder.vacancy()).flatten() else {
            return Ok(summary);
        };
        // The run may have ended in good order since the first reading.
        let mut summary = Self::as_written(folder)?;
        if summary.status == Status::Running {
            summary.status = Status::Killed;
            summary.error = Some("the run was killed; `vlamp resume` goes on from any checkpoint".into());
        }
        Ok(summary)
    }

    fn as_written(folder: &Folder) -> Result<Self> {
        let path = folder.file(Folder::SUMMARY);
        let text = std::fs::read(&path).map_err(|cause| Error::reading(&path, cause))?;
        serde_json::from_slice(&text).map_err(|cause| Error::reading(&path, cause))
    }

    pub(crate) fn write(&self, folder: &Folder) -> Result<()> {
        folder.write_text(Folder::SUMMARY, &format!("{:#}\n", serde_json::json!(self)))
    }

    /// The headline facts, each with its label.
    pub(crate) fn facts(&self) -> Vec<(&'static str, String)> {
        let kind = if self.software_adapter { ", a software adapter" } else { "" };
        let rate = self.dofs as f64 * self.steps as f64 / self.step_seconds.max(1e-9) / 1e6;
        let mut facts = vec![
            ("device", format!("{}{kind}", self.adapter)),
            ("precision", self.precision.to_string()),
            ("steps", format!("{} to t = {}, on {} values", self.steps, short(self.time), self.dofs)),
            (
                "speed",
                format!("{rate:.1} million values advanced a second ({:.3} s in all)", self.step_seconds),
            ),
            ("mass balance", format!("{:.1e}", self.mass_drift)),
            ("energy balance", format!("{:.1e}", self.energy_drift)),
        ];
        if self.field_model.as_deref() == Some(FieldModel::Poisson.name()) {
            facts.push((
                "field",
                "from Poisson's equation, so energy is kept only to the scheme's order".into(),
            ));
        } else if self.solves_gauss {
            facts.push((
                "field",
                "beside these walls its longitudinal part is from Gauss's law, so energy is kept only to the scheme's order".into(),
            ));
        }
        if let Some(ranks) = self.ranks {
            facts[0].1 += &format!(", on each of {ranks} ranks");
        }
        if let Some(reason) = &self.chosen_because {
            facts.insert(2, ("chosen because", reason.clone()));
        }
        if let Some(resolution) = &self.resolution {
            let shares = [("x", resolution.highest_mode_x), ("v", resolution.highest_mode_v)];
            let reached: Vec<&str> =
                shares.iter().filter(|(_, share)| *share > 0.01).map(|(axis, _)| *axis).collect();
            let remark = if reached.is_empty() {
                String::new()
            } else {
                format!(" (filaments reach the mesh in {})", reached.join(" and "))
            };
            facts.push((
                "resolution",
                format!(
                    "the highest modes held up to {:.1e} of f along x and {:.1e} along v{remark}, and {:.1e} of the field", shares[0].1, shares[1].1, resolution.highest_mode_field
                ),
            ));
            facts.push(("Gauss's law", format!("held to {:.1e} of the charge", resolution.gauss_error)));
            facts.push(("recurrence", format!("t = {}", rough(resolution.recurrence_time))));
        }
        if self.krylov_iterations > 0 {
            let per_step = |count: u64| count as f64 / self.steps.max(1) as f64;
            facts.push((
                "iterations",
                format!(
                    "{:.1} Newton and {:.1} GMRES a step",
                    per_step(self.newton_iterations),
                    per_step(self.krylov_iterations)
                ),
            ));
        }
        facts
    }
}
