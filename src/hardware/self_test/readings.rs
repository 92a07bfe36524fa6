//! The quantities that the self-test reads from a run, to compare the GPU's with the CPU's.

use std::sync::mpsc;

use pollster::FutureExt;

use crate::paper::StateArray;
use crate::run::{Pause, Run};
use crate::scheme::{Device, Model, Role, Stage};
use crate::{Config, Hardware, Result, Simulation};

/// In 1D1V, the number of points along each axis at which the self-test resamples f, to check the kernel that does so for output.
const SAMPLES: usize = 7;

/// Integrals over the box, and their rounding errors, are about this many times as large as f.
const SIZE_OF_A_SUM: f64 = 10.0;

/// The name of a quantity, and its values in units that make them of order one.
type Quantity = (String, Vec<f64>);

/// The values that the self-test reads at one moment of a run, to compare the GPU's with the CPU's.
pub(super) struct Reading {
    /// What the solver did just before the self-test read these values, in words for a message, such as "a kick".
    pub after: &'static str,
    /// The GPU kernels that have run since the self-test last read values from this run.
    pub kernels: Vec<&'static str>,
    pub quantities: Vec<Quantity>,
}

/// All the values that the self-test has read from one run of a test problem, up to its end or up to the error that ended it.
pub(super) struct Readings {
    pub all: Vec<Reading>,
    pub end: Result<()>,
}

impl Readings {
    /// Runs a test problem and reads f, the fields and the diagnostics. With `after_each_stage` it reads after every stage, which blocks the thread.
    pub async fn of(config: &Config, hardware: &Hardware, after_each_stage: bool) -> Self {
        let mut all = Vec::new();
        let end = take(config, hardware, after_each_stage, &mut all).await;
        Self { all, end }
    }
}

async fn take(
    config: &Config,
    hardware: &Hardware,
    after_each_stage: bool,
    all: &mut Vec<Reading>,
) -> Result<()> {
    let mut simulation = Simulation::untested(config, hardware).await?;
    let (sender, of_stages) = mpsc::channel();
    if after_each_stage {
        let model = simulation.model.clone();
        let read = move |after, device: &mut dyn Device| {
            // A failure to read the state between stages can be ignored, since the device reports it again at the end of the steps.
            let quantities = state(&model, device).block_on().unwrap_or_default();
            sender.send(Reading { after, kernels: device.take_kernels(), quantities }).ok();
        };
        read("the start", simulation.solver.device());
        let observer = move |stage: &Stage, device: &mut dyn Device| read(stage.name(), device);
        simulation.solver.plan.observe(Box::new(observer));
    }
    let stepped = Run::silent(&mut simulation).block_until(Pause::AT_THE_END).and(simulation.wait().await);

    let mut note = |simulation: &mut Simulation, after, quantities: Result<Vec<Quantity>>| {
        all.extend(of_stages.try_iter());
        let kernels = simulation.solver.profiler().take_kernels();
        all.push(Reading { after, kernels, quantities: quantities.clone().unwrap_or_default() });
        quantities.map(drop)
    };
    let quantities = match stepped {
        Ok(()) => plasma_and_field(&mut simulation).await,
        Err(error) => Err(error),
    };
    note(&mut simulation, "two steps", quantities)?;
    let quantities = row(&mut simulation).await;
    note(&mut simulation, "the sums of the diagnostics", quantities)?;
    let moments = simulation.solver.device().read_moments().await;
    let quantities = moments.map(|moments| vec![sums("a fluid moment", &moments)]);
    note(&mut simulation, "the integrals over velocity", quantities)?;
    let quantities = pictures(&mut simulation).await;
    note(&mut simulation, "the drawing of f", quantities)
}

fn sums(name: &str, values: &[f64]) -> Quantity {
    (name.into(), values.iter().map(|value| value / SIZE_OF_A_SUM).collect())
}

async fn plasma_and_field(simulation: &mut Simulation) -> Result<Vec<Quantity>> {
    let mut quantities = Vec::new();
    for index in 0..simulation.config.species.len() {
        let name = format!("f of species {}", simulation.config.species[index].name);
        quantities.push((name, simulation.read_phase_space(index).await?.values));
    }
    let fields = simulation.fields().await?;
    quantities.extend(simulation.field_components().into_iter().map(String::from).zip(fields));
    Ok(quantities)
}

async fn row(simulation: &mut Simulation) -> Result<Vec<Quantity>> {
    let row = simulation.unjudged_row().await?;
    let config = &simulation.config;
    // The phases of Fourier modes are not compared, being ill-conditioned where a mode is small. The residual
    // of Gauss's law is a derivative, so it is scaled by 1/cells.
    let cells = config.domains().map(|(_, axis)| axis.cells).sum::<usize>() as f64;
    let columns = row.columns(config).into_iter().filter(|(name, _)| !name.starts_with("phase"));
    let of_column = |(name, value): (String, f64)| {
        sums(&format!("the column {name}"), &[if name == "gauss_residual" { value / cells } else { value }])
    };
    Ok(columns.map(of_column).collect())
}

async fn pictures(simulation: &mut Simulation) -> Result<Vec<Quantity>> {
    let mut quantities = Vec::new();
    for index in 0..simulation.config.species.len() {
        let pictures = simulation.read_pictures(index, &|_, _| SAMPLES).await?.concat();
        let name = format!("a picture of species {}", simulation.config.species[index].name);
        quantities.push(sums(&name, &pictures));
    }
    Ok(quantities)
}

/// What a device holds in the middle of a step: each species' f, the field, and the running totals of the field's work and of what f has lost.
async fn state(Model { space, node_fields, .. }: &Model, device: &mut dyn Device) -> Result<Vec<Quantity>> {
    let rows = device.read(StateArray::STATE, 0..space.cell_blocks()).await?.values();
    let of_species = |species: &crate::grid::Species| {
        (format!("f of species {}", species.name), space.rows_of(&rows, species).flatten().copied().collect())
    };
    let mut quantities: Vec<Quantity> = space.species.iter().map(of_species).collect();
    let records = device.read_records().await?.values();
    for (place, entry) in node_fields.entries.iter().enumerate() {
        let values = records[place..].iter().step_by(node_fields.stride()).copied();
        match entry.role {
            Role::Field => quantities.push((entry.name.clone(), values.collect())),
            Role::Work | Role::MassLost(_) | Role::EnergyLost(_) | Role::LightLost(_) | Role::LightIn(_) => {
                let total = values.enumerate().map(|(node, value)| space.node_weight(node) * value).sum();
                quantities.push(sums(&format!("the total {}", entry.name), &[total]));
            }
            _ => {}
        }
    }
    Ok(quantities)
}
