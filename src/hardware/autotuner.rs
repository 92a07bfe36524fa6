//! Chooses the device, the precision and the GPU's `--tile` where the options leave them open, by timing a few steps of each.

use std::collections::HashMap;
use std::sync::{Mutex, OnceLock, PoisonError};

use pollster::FutureExt;

use super::trial::trial_with;
use super::{Hardware, HardwareOptions};
use crate::config::{Method, Scheme};
use crate::gpu::{Adapter, Tile};
use crate::number::rough;
use crate::run::AllocatedDevice;
use crate::scheme::Model;
use crate::{Config, Precision, Result};

/// A grid with fewer values of f stays on the CPU: it fits in the CPU's caches, and a GPU's step would be all latency.
const VALUES_FOR_A_TRIAL: u64 = 1_000_000;
/// This many values of f show a device's full speed, so for a larger grid the devices are timed on a problem cut down to this size.
const VALUES_OF_A_TRIAL: f64 = 8e6;
/// The nodes of space that a kick needs to fill a GPU. To reach them, a timing problem may exceed its usual limit on values of f eightfold.
const NODES_OF_A_TRIAL: f64 = 256.0;
const TRIAL_SECONDS: f64 = 0.15;
/// A device or setting beats those timed before it only if its step takes less than this share of their best time, so that noise seldom decides.
const CLEAR_GAIN: f64 = 0.9;

/// A function that measures the seconds of one step of a config on a device.
pub type Timer = fn(&Config, &Hardware) -> Result<f64>;

pub(crate) struct Autotuner {
    /// The machine's graphics cards, which are opened only when a grid is large enough to be worth timing on them.
    pub cards: OnceLock<Vec<Result<Hardware>>>,
    pub timer: Timer,
    /// The fewest values of f for which the devices are timed against each other. A smaller grid stays on the CPU.
    pub smallest: u64,
    /// The device chosen for each method and size of grid, so that the runs of a parameter scan time the devices only once.
    pub choices: Mutex<HashMap<String, Hardware>>,
}

impl Default for Autotuner {
    fn default() -> Self {
        Self {
            cards: OnceLock::new(),
            timer: time_a_step,
            smallest: VALUES_FOR_A_TRIAL,
            choices: Mutex::default(),
        }
    }
}

impl Hardware {
    /// Chooses the device, precision and GPU workgroup shape for a config. `say` gets a notice of any timing of devices or slow compilation.
    pub(crate) fn choose(&self, config: &Config, say: &dyn Fn(&str)) -> Self {
        let model = Model::new(config);
        let settled = Self { autotuner: None, ..self.clone() };
        let Some(autotuner) =
            self.autotuner.as_ref().filter(|autotuner| model.space.dofs() >= autotuner.smallest)
        else {
            self.slow_start().into_iter().for_each(say);
            let is_cpu_by_default = self.autotuner.is_some() && self.adapter().is_none();
            let reason = is_cpu_by_default.then(|| "the grid is too small to gain from a GPU".into());
            return Self { reason: reason.or(settled.reason.clone()), ..settled };
        };
        let key = format!("{:?}", (config.method, model.physics, model.space.shape(), &self.options));
        let mut choices = autotuner.choices.lock().unwrap_or_else(PoisonError::into_inner);
        choices.entry(key).or_insert_with(|| autotuner.choose(settled, &model, say)).clone()
    }
}

impl Autotuner {
    fn choose(&self, opened: Hardware, model: &Model, say: &dyn Fn(&str)) -> Hardware {
        let mut failures = Vec::new();
        let candidates = self.candidates(&opened, model, &mut failures);
        candidates.iter().filter_map(Hardware::slow_start).take(1).for_each(say);
        let mut winner = candidates.first().cloned().unwrap_or(opened);
        if candidates.len() > 1 {
            say("timing each device on this grid");
            let timed = self.time(&candidates, model, &mut failures);
            let results = timed.iter().map(|(candidate, seconds)| {
                format!("{} ms in {} on {}", rough(1e3 * seconds), candidate.precision, candidate.name())
            });
            let reason = format!("a step of a trial took {}", results.collect::<Vec<_>>().join(", "));
            say(&reason);
            winner = fastest(timed).map_or(winner, |best| Hardware { reason: Some(reason), ..best });
        } else if winner.adapter().is_none() {
            winner.reason = Some("there is no hardware GPU that can take the run".into());
        }
        let is_sweep = model.method.is_direct_split() && !model.method.scheme.is_exact_shift();
        if is_sweep && winner.adapter().is_some() && winner.options.tile.is_none() {
            let tiles = Tile::CELLS.map(|cells| Hardware {
                options: HardwareOptions { tile: Some(cells), ..winner.options.clone() },
                ..winner.clone()
            });
            winner = fastest(self.time(&tiles, model, &mut failures)).unwrap_or(winner);
        }
        failures.dedup();
        winner.notices.extend(failures);
        winner
    }

    /// Each device that can hold the grid, in each precision, as far as the options allow. The CPU comes first, and f64 before f32x2.
    fn candidates(&self, opened: &Hardware, model: &Model, failures: &mut Vec<String>) -> Vec<Hardware> {
        let options = &opened.options;
        let mut devices = Vec::new();
        if !options.is_automatic() || opened.adapter().is_none() {
            devices.push(opened);
        }
        if options.is_automatic() {
            let open = |card| Hardware::open_gpu(&HardwareOptions::default(), card).block_on();
            for card in self.cards.get_or_init(|| Adapter::cards().into_iter().map(open).collect()) {
                match card {
                    Ok(card) => devices.push(card),
                    Err(error) => failures.push(format!("a GPU was left out, because {error}")),
                }
            }
        }
        let precisions =
            options.precision.map_or(vec![Precision::F64, Precision::F32x2], |given| vec![given]);
        let mut candidates = Vec::new();
        for device in devices {
            for &precision in precisions.iter().filter(|precision| device.precisions().contains(precision)) {
                let candidate =
                    Hardware { options: options.clone(), precision, autotuner: None, ..device.clone() };
                match candidate.memory(model) {
                    Ok(_) => candidates.push(candidate),
                    Err(error) => failures.push(format!("{} was left out, because {error}", device.name())),
                }
            }
        }
        candidates
    }

    /// Each device with its seconds per step on a cut-down copy of the model. A device that fails is left out, with a note in `failures`.
    fn time(&self, devices: &[Hardware], model: &Model, failures: &mut Vec<String>) -> Vec<(Hardware, f64)> {
        let mut timed = Vec::new();
        for candidate in devices {
            let (name, precision) = (candidate.name(), candidate.precision);
            match stand_in(model).and_then(|config| (self.timer)(&config, candidate)) {
                Ok(seconds) => timed.push((candidate.clone(), seconds)),
                Err(error) => failures.push(format!("{name} was left out in {precision}, because {error}")),
            }
        }
        timed
    }
}

fn fastest(timed: Vec<(Hardware, f64)>) -> Option<Hardware> {
    let best = timed.into_iter().reduce(|best, next| if next.1 < CLEAR_GAIN * best.1 { next } else { best });
    best.map(|(hardware, _)| hardware)
}

/// A problem to time in place of a model, with the same method, field equation and collisions, but fewer cells in space.
/// It keeps the velocity grid of the largest species, since that grid decides which kernels a kick takes.
fn stand_in(Model { space, method, physics, .. }: &Model) -> Result<Config> {
    // A step by GMRES passes through f many times, so the problem on which the devices are timed is made smaller.
    let most = if method.is_iterative() { VALUES_OF_A_TRIAL / 8.0 } else { VALUES_OF_A_TRIAL };
    let largest =
        space.species.iter().max_by_key(|species| species.cell_blocks).expect("a model has a species");
    let values = space.dofs() as f64 * largest.cell_blocks as f64 / space.column_blocks() as f64;
    let share = (NODES_OF_A_TRIAL / space.nodes() as f64).clamp(most / values, 8.0 * most / values).min(1.0);
    let scale = share.powf(1.0 / space.axes.len() as f64);
    let of_space = space.axes.iter().map(|axis| (axis.cells as f64 * scale).ceil() as usize);
    let cells: Vec<usize> = of_space.chain(largest.axes.iter().map(|axis| axis.cells)).collect();
    let terms = [
        (physics.is_electrostatic(), "field.model=poisson"),
        (physics.bgk, r#"species.0.collisions={"operator": "bgk", "rate": 0.1}"#),
        (physics.dougherty, r#"species.0.collisions={"operator": "dougherty", "rate": 0.1}"#),
    ];
    let settings: Vec<&str> =
        terms.into_iter().filter_map(|(is_on, setting)| is_on.then_some(setting)).collect();
    let mut config = trial_with(space.dimensions().velocity, &cells, &settings)?;
    config.method = Method { tolerance: None, ..*method };
    config.time.cfl =
        (method.scheme != Scheme::One).then_some(if method.is_direct_split() { 5.0 } else { 1.0 });
    Ok(config)
}

/// The least time per step, in seconds, among batches of 1, 2, 4, ... steps. The first batch may include compiling the kernels.
fn time_a_step(config: &Config, hardware: &Hardware) -> Result<f64> {
    let mut simulation = AllocatedDevice::tested(config, hardware, None).block_on()?.start(config)?;
    let mut best = f64::INFINITY;
    let mut spent = 0.0;
    let mut steps = 1;
    while steps <= 2 || (spent < TRIAL_SECONDS && steps <= 256) {
        let seconds = simulation.time_steps(steps).block_on()?;
        (best, spent, steps) = (best.min(seconds), spent + seconds * steps as f64, 2 * steps);
    }
    Ok(best)
}
