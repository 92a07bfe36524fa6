//! Brings a run onto a device: from its config's initial state, or from a [`State`] that an earlier run has reached.

use std::ops::Range;

use pollster::FutureExt;

use super::{Progress, Simulation, Situation, Solver, State, StateArrays, row_interval};
use crate::checks::{Finding, advice, range};
use crate::distributed::{Communicator, Order};
use crate::forecast::{Scales, Setup, Start, initial_records, supplies};
use crate::hardware::{check_resources, ranks, self_test};
use crate::number::Numbers;
use crate::scheme::{Device, Model, Plan, SolveFor};
use crate::{Config, Error, Hardware, Precision, Result};

/// A device whose memory is allocated, and which holds no state yet.
pub(crate) struct AllocatedDevice {
    pub model: Model,
    pub hardware: Hardware,
    pub device: Box<dyn Device>,
    pub communicator: Option<Communicator>,
}

impl AllocatedDevice {
    pub async fn new(config: &Config, hardware: &Hardware) -> Result<Self> {
        assert!(config.is_complete(), "a search chooses the grid before a device is allocated");
        let model = Model::new(config);
        check_resources(config, &model, hardware)?;
        let device = hardware.device(&model).await?;
        Ok(Self { model, hardware: hardware.clone(), device, communicator: None })
    }

    /// Allocates a run's memory on the hardware, once that has passed its self-test. With a `communicator`, every rank allocates its subdomain.
    pub async fn tested(
        config: &Config,
        hardware: &Hardware,
        communicator: Option<&Communicator>,
    ) -> Result<Self> {
        if let Some(communicator) = communicator {
            return ranks::divided(config, hardware, communicator);
        }
        let model = Model::new(config);
        check_resources(config, &model, hardware)?;
        Self::new(config, &self_test::pass(hardware, &model).await?).await
    }

    pub fn start(self, config: &Config) -> Result<Simulation> {
        self.start_if(config, Start::accepted).and_then(ranks::check_step)
    }

    /// Builds the state at t = 0 and puts it on the device. `check` may refuse the run, given its forecast scales and initial warnings.
    fn start_if(mut self, config: &Config, check: fn(Start) -> Result<Start>) -> Result<Simulation> {
        let precision = self.hardware.precision;
        let upload = |cells: Range<usize>, rows: &[f64]| {
            let write = |(_, array)| self.device.write(array, cells.clone(), Numbers::new(precision, rows));
            self.model.stored_arrays().try_for_each(write)
        };
        let Start { initial, scales, mut progress, findings, .. } =
            check(Start::new(config, &self.model.space, &self.hardware, upload)?)?;
        if let Some(array) = self.model.initial_array() {
            Start::sponge_targets(config, &self.model.space, |cells, rows| {
                self.device.write(array, cells, Numbers::new(precision, rows))
            })?;
        }
        let records = initial_records(config, &self.model, &initial, progress.background)?;
        self.device.write_records(Numbers::new(Precision::F64, &records))?;
        progress.initial_checksum = config.initial_checksum();
        let mut simulation = self.into_simulation(config, progress, scales, findings);
        simulation.solve_field(SolveFor::Start)?;
        Ok(simulation)
    }

    /// Goes on from a `state` under a `config` that may differ from the state's own, as in a later `time.end`. The rest of the run gets the
    /// checks of a new run.
    pub fn resume(self, config: &Config, mut state: State<impl StateArrays>) -> Result<Simulation> {
        let space = &self.model.space;
        let mut progress = state.progress.clone();
        let supplies = supplies(config, space)?;
        let plasma = match progress.plasma {
            Some(plasma) if config.time.end == state.config.time.end || supplies.is_empty() => plasma,
            // With a new `time.end`, forecast anew how much inflows and sources bring. If the initial f's files are gone, update the old forecast.
            stored => {
                let mut plasma = stored.unwrap_or_default();
                plasma.take_supplies(space, &supplies);
                Start::forecast(config, Precision::F64).map_or(plasma, |start| start.scales.plasma)
            }
        };
        progress.plasma = Some(plasma);
        let scales = Scales::new(config, space, plasma, progress.initial_field)?;
        let setup = Setup { config, space, scales: &scales };
        progress.clock.switches.clone_from(&scales.switches);
        progress.clock.row_interval = row_interval(setup);
        let mut findings = Vec::new();
        if *config != state.config {
            findings =
                [advice::about_the_terms(config, space, &supplies), advice::about_the_drive(setup)].concat();
        }
        let mut simulation = self.into_simulation(config, progress, scales, findings);
        let peak = state.upload(simulation.solver.device())?;
        simulation.check_range(peak)?;

        let fluids = simulation.measure().block_on()?;
        let Simulation { model, scales, progress, .. } = &mut simulation;
        let setup = Setup { config, space: &model.space, scales };
        progress.resume_steps(&Situation { setup, seen: setup.space, fluids: &fluids }, &state.config)?;
        if (config.time.cfl, config.time.dt) != (state.config.time.cfl, state.config.time.dt) {
            simulation.keep_explicit_scheme_stable()?;
        }
        ranks::check_step(simulation)
    }

    fn into_simulation(
        self,
        config: &Config,
        mut progress: Progress,
        scales: Scales,
        findings: Vec<Finding>,
    ) -> Simulation {
        let Self { model, hardware, device, communicator } = self;
        communicator.iter().for_each(|communicator| communicator.order(&Order::Begin(progress.background)));
        let plan = Plan::new(config, &model, hardware.precision, progress.background, hardware.limits.fused);
        progress.watch.findings.extend(hardware.notices.iter().map(Finding::notice).chain(findings));
        progress.watch.allow_for(hardware.precision);
        Simulation {
            config: config.clone(),
            model,
            hardware,
            solver: Solver { plan, device, communicator },
            progress,
            scales,
            requested: Vec::new(),
            is_field_current: false,
            failure: None,
        }
    }
}

impl Simulation {
    /// Starts a simulation on the device that the options choose. If an automatic choice fails, f64 or the CPU takes over, and the run says
    /// so. With a `communicator`, this process leads the other ranks.
    pub(crate) fn launch(
        config: &Config,
        hardware: &Hardware,
        communicator: Option<&Communicator>,
    ) -> Result<Self> {
        let hardware = hardware.choose(config, &|_| {});
        let start = |hardware: &Hardware| {
            AllocatedDevice::tested(config, hardware, communicator).block_on()?.start(config)
        };
        let options = &hardware.options;
        let is_gpu = hardware.adapter().is_some();
        let chose_pairs = options.precision.is_none() && hardware.precision == Precision::F32x2;
        let outcome = start(&hardware).or_else(|error| match hardware.with_precision(Precision::F64) {
            // The run was refused in the automatically chosen f32x2 (pairs of f32), so try f64, which has a wider range
            // and digits for a tighter tolerance.
            Ok(doubles) if chose_pairs && matches!(error, Error::Input(_)) => {
                start(&Hardware { reason: Some(format!("f32x2 was faster, but {error}")), ..doubles })
            }
            _ => Err(error),
        });
        match outcome {
            Err(error) if is_gpu && options.is_automatic() && options.precision != Some(Precision::F32x2) => {
                let mut cpu = Hardware::open_cpu(options)?;
                cpu.notices.push(format!("using the CPU, because {error}"));
                cpu.reason = Some(format!("{} failed", hardware.name()));
                start(&cpu)
            }
            outcome => outcome,
        }
    }

    /// Starts a simulation with no self-test, no choice of device and no objection to its physics, for the tests of a device.
    pub(crate) async fn untested(config: &Config, hardware: &Hardware) -> Result<Self> {
        AllocatedDevice::new(config, hardware).await?.start_if(config, Ok)
    }

    /// Refuses a resumed state whose largest |f| is `peak`, if the precision cannot hold that state or the run to come.
    fn check_range(&mut self, peak: f64) -> Result<()> {
        let space = &self.model.space;
        let mut scales = self.scales.clone();
        scales.plasma.peak = peak.max(scales.plasma.peak);
        if scales.plasma.peak_density == 0.0 {
            // An older checkpoint lacks the peak density, so estimate it from the peak f: a Maxwellian fills about a fifth of each velocity axis.
            let filled =
                space.species.iter().map(|species| species.axes.iter().map(|v| 0.2 * v.length()).product());
            scales.plasma.peak_density = peak * filled.fold(f64::INFINITY, f64::min);
        }
        // While the box holds no plasma, there is no magnitude of f to check against the range of the floating-point type.
        if scales.plasma.peak > 0.0 {
            range::check_peak(scales.plasma.peak, "species.initial", self.hardware.precision)?;
            let setup = Setup { config: &self.config, space, scales: &scales };
            let findings = range::check_sizes(setup, self.clock().limit, self.hardware.precision)?;
            self.progress.watch.findings.extend(findings);
        }
        Ok(())
    }
}
