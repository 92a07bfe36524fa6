//! Brings a run onto a device that has passed its self-test, or under `auto` onto the CPU instead.

use pollster::FutureExt;

use super::resources::check_resources;
use super::{Hardware, ranks, self_test};
use crate::distributed::Communicator;
use crate::run::{AllocatedDevice, Progress, Simulation};
use crate::scheme::Model;
use crate::{Config, Error, Precision, Result};

impl Simulation {
    /// Checks the config against the device, and puts the initial state on it. A GPU first has to
    /// pass a self-test.
    pub fn new(config: &Config, hardware: &Hardware) -> Result<Self> {
        // `set_distribution` may start the run again, when the files of the field are gone.
        Self::launch(&config.with_fields_in_memory(), hardware, None)
    }

    /// Starts a simulation. With a `communicator`, this process leads the other ranks.
    pub(crate) fn launch(
        config: &Config,
        hardware: &Hardware,
        communicator: Option<&Communicator>,
    ) -> Result<Self> {
        let hardware = hardware.choose(config, &|_| {});
        let start = |hardware: &Hardware| {
            tested(config, hardware, communicator).block_on()?.start(config).and_then(ranks::check_step)
        };
        let options = &hardware.options;
        let is_gpu = hardware.adapter().is_some();
        let chose_pairs = options.precision.is_none() && hardware.precision == Precision::F32x2;
        let outcome = start(&hardware).or_else(|error| match hardware.with_precision(Precision::F64) {
            // Pairs have the range of f32, and fewer digits for a tolerance.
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

    /// Continues a run that was made with `earlier`, whose arrays `load` puts on the device.
    pub(crate) fn resumed(
        config: &Config,
        earlier: &Config,
        hardware: &Hardware,
        communicator: Option<&Communicator>,
        progress: Progress,
        load: impl FnOnce(&mut Self) -> Result<f64>,
    ) -> Result<Self> {
        tested(config, hardware, communicator)
            .block_on()?
            .resume(config, earlier, progress, load)
            .and_then(ranks::check_step)
    }
}

pub(crate) async fn tested(
    config: &Config,
    hardware: &Hardware,
    communicator: Option<&Communicator>,
) -> Result<AllocatedDevice> {
    if let Some(communicator) = communicator {
        return ranks::divided(config, hardware, communicator);
    }
    let model = Model::new(config);
    check_resources(config, &model, hardware)?;
    AllocatedDevice::new(config, &self_test::pass(hardware, &model).await?).await
}
