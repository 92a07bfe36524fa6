//! Chooses the device, the precision and the tile that the options leave open, by timing them.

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

/// Below this many values, a GPU's step is all latency, and a CPU's state is in its caches.
const VALUES_FOR_A_TRIAL: u64 = 1_000_000;
/// A grid this large shows a device's full speed, so a larger one is timed on a stand-in of this size.
const VALUES_OF_A_TRIAL: f64 = 8e6;
/// A kick needs so many nodes of space to fill a card. To have them, a trial may be up to eight times as large.
const NODES_OF_A_TRIAL: f64 = 256.0;
const TRIAL_SECONDS: f64 = 0.15;
/// Only a clear gain unseats an earlier entrant, so that noise seldom changes the choice.
const CLEAR_GAIN: f64 = 0.9;

/// Gives the seconds of a step.
pub type Timer = fn(&Config, &Hardware) -> Result<f64>;

pub(crate) struct Autotuner {
    /// Opened when the first large grid comes.
    pub cards: OnceLock<Vec<Result<Hardware>>>,
    pub timer: Timer,
    pub smallest: u64,
    /// Runs of one size and method share a verdict, so that a scan is timed once.
    pub verdicts: Mutex<HashMap<String, Hardware>>,
}

impl Default for Autotuner {
    fn default() -> Self {
        Self {
            cards: OnceLock::new(),
            timer: time_a_step,
            smallest: VALUES_FOR_A_TRIAL,
            verdicts: Mutex::default(),
        }
    }
}

impl Hardware {
    /// The hardware for a config, with nothing left open. `say` hears of anything that takes a while.
    pub(crate) fn choose(&self, config: &Config, say: &dyn Fn(&str)) -> Self {
        let model = Model::new(config);
        let settled = Self { autotuner: None, ..self.clone() };
        let Some(autotuner) =
            self.autotuner.as_ref().filter(|autotuner| model.space.dofs() >= autotuner.smallest)
        else {
            self.slow_start().into_iter().for_each(say);
            let is_our_cpu = self.autotuner.is_some() && self.adapter().is_none();
            let reason = is_our_cpu.then(|| "the grid is too small to gain from a GPU".into());
            return Self { reason: reason.or(settled.reason.clone()), ..settled };
        };
        let key = format!("{:?}", (config.method, model.physics, model.space.shape(), &self.options));
        let mut verdicts = autotuner.verdicts.lock().unwrap_or_else(PoisonError::into_inner);
        verdicts.entry(key).or_insert_with(|| autotuner.hold(settled, &model, say)).clone()
    }
}

impl Autotuner {
    fn hold(&self, opened: Hardware, model: &Model, say: &dyn Fn(&str)) -> Hardware {
        let mut failures = Vec::new();
        let entrants = self.entrants(&opened, model, &mut failures);
        entrants.iter().filter_map(Hardware::slow_start).take(1).for_each(say);
        let mut winner = entrants.first().cloned().unwrap_or(opened);
        if entrants.len() > 1 {
            say("timing each device on this grid");
            let timed = self.time(&entrants, model, &mut failures);
            let results = timed.iter().map(|(entrant, seconds)| {
                format!("{} ms in {} on {}", rough(1e3 * seconds), entrant.precision, entrant.name())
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

    /// Each device that may be used and can hold the grid, in each precision that may be used. The CPU
    /// comes first, and f64 before f32x2.
    fn entrants(&self, opened: &Hardware, model: &Model, failures: &mut Vec<String>) -> Vec<Hardware> {
        let options = &opened.options;
        let mut devices = Vec::from_iter(
            (!options.is_automatic() || opened.adapter().is_none()).then(|| Ok(opened.clone())),
        );
        if options.is_automatic() {
            let open = || {
                Adapter::cards()
                    .into_iter()
                    .map(|card| Hardware::open_gpu(&HardwareOptions::default(), card).block_on())
                    .collect()
            };
            devices.extend(self.cards.get_or_init(open).iter().cloned());
        }
        let precisions =
            options.precision.map_or(vec![Precision::F64, Precision::F32x2], |given| vec![given]);
        let mut entrants = Vec::new();
        for device in devices {
            let Ok(device) =
                device.map_err(|error| failures.push(format!("a GPU was left out, because {error}")))
            else {
                continue;
            };
            for &precision in precisions.iter().filter(|precision| device.precisions().contains(precision)) {
                let entrant =
                    Hardware { options: options.clone(), precision, autotuner: None, ..device.clone() };
                match entrant.memory(model) {
                    Ok(_) => entrants.push(entrant),
                    Err(error) => failures.push(format!("{} was left out, because {error}", entrant.name())),
                }
            }
        }
        entrants
    }

    fn time(&self, entrants: &[Hardware], model: &Model, failures: &mut Vec<String>) -> Vec<(Hardware, f64)> {
        let time = |entrant: &Hardware| {
            let seconds = stand_in(model).and_then(|config| (self.timer)(&config, entrant));
            let note = |error| {
                failures.push(format!(
                    "{} was left out in {}, because {error}",
                    entrant.name(),
                    entrant.precision
                ))
            };
            Some((entrant.clone(), seconds.map_err(note).ok()?))
        };
        entrants.iter().filter_map(time).collect()
    }
}

fn fastest(timed: Vec<(Hardware, f64)>) -> Option<Hardware> {
    let best = timed.into_iter().reduce(|best, next| if next.1 < CLEAR_GAIN * best.1 { next } else { best });
    best.map(|(hardware, _)| hardware)
}

/// A trial with the model's method, field and collisions. Its velocities are those of the largest species, since they decide the kernels
/// of a kick. Only space is made smaller.
fn stand_in(Model { space, method, physics, .. }: &Model) -> Result<Config> {
    // GMRES takes many passes for a step.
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

/// The best of some batches of steps that double in length. The first may include compiling.
fn time_a_step(config: &Config, hardware: &Hardware) -> Result<f64> {
    let mut simulation = AllocatedDevice::tested(config, hardware, None).block_on()?.start(config)?;
    let mut best = f64::INFINITY;
    let mut spent = 0.0;
    let mut steps = 1;
    while steps <= 2 || (spent < TRIAL_SECONDS && steps <= 256) {
        let seconds = simulation.time_steps(steps).block_on()? * steps as f64;
        (best, spent, steps) = (best.min(seconds / steps as f64), spent + seconds, 2 * steps);
    }
    Ok(best)
}
