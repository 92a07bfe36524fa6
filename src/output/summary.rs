//! `summary.json`: the status, the costs and the drifts of a run.

use serde::{Deserialize, Serialize};

use super::Folder;
use crate::checks::Findings;
use crate::config::{Choice as _, FieldModel};
use crate::distributed::Communicator;
use crate::number::{rough, short};
use crate::{Accuracy, Backend, Choice, Error, Hardware, Precision, Resolution, Result, Simulation};

/// Whether a run is in progress, or else how it ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// The run is in progress. A killed run leaves this status in its `summary.json`.
    Running,
    /// The run reached `time.end`.
    Done,
    /// The run was asked to stop, and can be resumed.
    Interrupted,
    /// The run reached its wall-time limit, and can be resumed.
    TimeLimit,
    /// The run stopped on an error.
    Failed,
    /// The run's `summary.json` says `running`, but its process is gone.
    Killed,
}

impl Status {
    /// The status as `summary.json` spells it.
    pub(crate) fn name(self) -> String {
        serde_json::json!(self).as_str().unwrap_or_default().into()
    }
}

/// The outcome of a run. Counts and times include those from before a resume.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The version of vlamp.
    pub version: String,
    /// Whether the run is in progress, or else how it ended.
    pub status: Status,
    /// What went wrong, if the run failed.
    pub error: Option<String>,
    /// Whether the run was on the CPU or on a GPU.
    pub backend: Backend,
    /// The name of the GPU, or the CPU's instruction set and threads.
    pub adapter: String,
    /// The number of processes in a distributed run. Each process had a device like the one named in the `adapter` field.
    pub ranks: Option<usize>,
    /// Whether the run's GPU was only emulated in software on the CPU.
    pub software_adapter: bool,
    /// Why the device and the precision were chosen, if the options left a choice.
    pub chosen_because: Option<String>,
    /// The floating-point precision of the run.
    pub precision: Precision,
    /// On a GPU, the number of consecutive cells of a grid line that each thread held at once in an implicit upwind solve.
    pub tile: Option<usize>,
    /// The field model, such as `ampere`, which conserves energy to rounding, or `poisson`, which keeps Gauss's
    /// law exactly. The summaries of early releases lack it.
    pub field_model: Option<String>,
    /// Whether the longitudinal field came from Gauss's law, so that energy was kept only to the scheme's order. That is so with
    /// `poisson`, and with `maxwell` beside an absorbing or a biased wall.
    #[serde(default)]
    pub solves_gauss: bool,
    /// The simulated time that the run has reached.
    pub time: f64,
    /// The length of the last step.
    pub dt: f64,
    /// The number of time steps taken.
    pub steps: u64,
    /// The number of values that make up f.
    pub dofs: u64,
    /// The wall time spent on time steps, in seconds, including the wait for the device to finish them.
    pub step_seconds: f64,
    /// The total number of Newton iterations in the nonlinear solves of an implicit scheme.
    pub newton_iterations: u64,
    /// GMRES iterations. An iteration on a whole batch of grid lines counts once.
    pub krylov_iterations: u64,
    /// The number of kernel dispatches that the run has sent to a GPU.
    pub dispatches: u64,
    /// Bytes read from a GPU for diagnostics and solvers.
    pub readback_bytes: u64,
    /// How often the host waited to read from a GPU.
    #[serde(default)]
    pub host_waits: u64,
    /// The largest relative change of `mass + mass_lost` over the rows of diagnostics.
    pub mass_drift: f64,
    /// The largest relative change of the energy balance over the rows of diagnostics.
    pub energy_drift: f64,
    /// The relative change of the enstrophy ∫∫f², from the first row of diagnostics to the last.
    pub enstrophy_drift: f64,
    /// The share of the mass that had left the velocity grid by the last row of diagnostics.
    pub mass_lost_fraction: f64,
    /// Every warning of the run.
    #[serde(default)]
    pub warnings: Vec<String>,
    /// Measures of how well the grid resolved the run, such as f's share in the shortest scales. The summaries of early releases lack them.
    pub resolution: Option<Resolution>,
    /// The CRC-32 of the files from which the config reads initial arrays, if it names any.
    pub initial_checksum: Option<u32>,
    /// The error bar of a run that has ended, unless `output.error_bar` is false.
    pub accuracy: Option<Accuracy>,
    /// What vlamp chose, if the config left part of its grid out.
    pub choice: Option<Choice>,
    /// Whether vlamp is still choosing the grid.
    #[serde(default)]
    pub is_choosing: bool,
    /// What the checks found, as data. The file has only their text.
    #[serde(skip)]
    pub(crate) findings: Findings,
}

impl Summary {
    /// The summary of a folder whose search for a grid has not yet ended.
    pub(crate) fn while_choosing(hardware: &Hardware, status: Status) -> Self {
        Self { is_choosing: true, ..Self::without_a_run(hardware, status) }
    }

    fn without_a_run(hardware: &Hardware, status: Status) -> Self {
        Self {
            version: env!("CARGO_PKG_VERSION").into(),
            status,
            error: None,
            backend: hardware.backend(),
            adapter: hardware.name(),
            ranks: None,
            software_adapter: hardware.is_software(),
            chosen_because: hardware.reason.clone(),
            precision: hardware.precision,
            tile: None,
            field_model: None,
            solves_gauss: false,
            time: 0.0,
            dt: 0.0,
            steps: 0,
            dofs: 0,
            step_seconds: 0.0,
            newton_iterations: 0,
            krylov_iterations: 0,
            dispatches: 0,
            readback_bytes: 0,
            host_waits: 0,
            mass_drift: 0.0,
            energy_drift: 0.0,
            enstrophy_drift: 0.0,
            mass_lost_fraction: 0.0,
            warnings: Vec::new(),
            resolution: None,
            initial_checksum: None,
            accuracy: None,
            choice: None,
            is_choosing: false,
            findings: Findings::default(),
        }
    }

    pub(crate) fn new(simulation: &mut Simulation, status: Status) -> Self {
        let progress = simulation.progress();
        let drifts = progress.watch.drifts;
        Self {
            ranks: simulation.solver.communicator.as_ref().map(Communicator::size),
            tile: simulation.hardware.tile(&simulation.model).map(|tile| tile.cells),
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
            findings: progress.watch.findings.clone(),
            ..Self::without_a_run(&simulation.hardware, status)
        }
    }

    /// Records what vlamp has chosen for this run. If the run meets its accuracy, drops the warnings that the search has answered.
    pub(crate) fn take_choice(&mut self, choice: Choice) {
        self.choice = Some(choice);
        if self.accuracy.as_ref().is_some_and(Accuracy::is_met) {
            let explanations = self.findings.iter().filter(|finding| finding.is_an_explanation());
            let answered: Vec<String> = explanations.map(ToString::to_string).collect();
            self.warnings.retain(|text| !answered.contains(text));
        }
    }

    /// Reads a folder's `summary.json`. The status becomes `Killed` if the file says `running` but the run has no process.
    pub(crate) fn read(folder: &Folder) -> Result<Self> {
        let summary = Self::as_written(folder)?;
        let Some(_lock) = (summary.status == Status::Running).then(|| folder.lock_if_idle()).flatten() else {
            return Ok(summary);
        };
        // Read `summary.json` again, because the run may have ended normally just before this process locked its folder.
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

    /// The headline facts of a run, each with its label, for the console and the report.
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
        let mut add_field = |source: &str| {
            facts.push(("field", format!("{source}, so energy is kept only to the scheme's order")))
        };
        if self.field_model.as_deref() == Some(FieldModel::Poisson.name()) {
            add_field("from Poisson's equation");
        } else if self.solves_gauss {
            add_field("beside these walls its longitudinal part is from Gauss's law");
        }
        if let Some(ranks) = self.ranks {
            facts[0].1 += &format!(", on each of {ranks} ranks");
        }
        if let Some(reason) = &self.chosen_because {
            facts.insert(2, ("chosen because", reason.clone()));
        }
        if let Some(resolution) = &self.resolution {
            let Resolution { highest_mode_x: x, highest_mode_v: v, highest_mode_field, .. } = *resolution;
            let remark = match (x > 0.01, v > 0.01) {
                (true, true) => " (filaments reach the mesh in x and v)",
                (true, false) => " (filaments reach the mesh in x)",
                (false, true) => " (filaments reach the mesh in v)",
                (false, false) => "",
            };
            let of_f =
                format!("the highest modes held up to {x:.1e} of f along x and {v:.1e} along v{remark}");
            facts.push(("resolution", format!("{of_f}, and {highest_mode_field:.1e} of the field")));
            facts.push(("Gauss's law", format!("held to {:.1e} of the charge", resolution.gauss_error)));
            facts.push(("recurrence", format!("t = {}", rough(resolution.recurrence_time))));
        }
        if self.krylov_iterations > 0 {
            let per_step = |count: u64| count as f64 / self.steps.max(1) as f64;
            let [newton, krylov] = [self.newton_iterations, self.krylov_iterations].map(per_step);
            facts.push(("iterations", format!("{newton:.1} Newton and {krylov:.1} GMRES a step")));
        }
        if let Some(Choice { outline, rungs, step_seconds, .. }) = &self.choice {
            facts.push(("vlamp chose", format!("{outline} ({rungs} runs, {step_seconds:.3} s of steps)")));
        }
        facts.extend(self.accuracy.as_ref().map(|accuracy| ("error bar", accuracy.to_string())));
        facts
    }
}
