//! The GPU back end, on wgpu. The kernels are in `shaders/`.
//!
//! f and E stay on the device. The host queues dispatches, and waits only when it reads.

mod adapter;
pub(crate) mod arguments;
mod boltzmann;
mod buffer;
#[cfg(feature = "files")]
mod cache;
mod context;
mod cost;
mod dissipate;
mod encoding;
mod field;
mod formula;
pub(crate) mod kernel;
mod kick;
pub(crate) mod launch;
mod limits;
mod names;
mod order;
mod pacer;
mod partition;
mod pictures;
mod pipelines;
mod plasma;
mod positivity;
mod queue;
mod scheduler;
pub(crate) mod shaders;
mod shift;
mod slabs;
mod stand_in;
mod stopwatch;
mod stream;
mod subdomain;
mod tables;
mod tile;
mod timing;
mod transfer;
mod unroll;
mod waves;

use std::collections::HashMap;
use std::sync::Arc;

pub use adapter::slow_start;
pub(crate) use adapter::{Adapter, NO_ADAPTER};
pub(crate) use context::{Context, is_catching_panics};

use arguments::Product;
use buffer::OwnedBuffer;
use kernel::Kernel;
pub use limits::Limits;
pub use names::kernel_names;
pub(crate) use names::only_prepares;
pub use pacer::workgroups_in_a_dispatch;
use partition::Partition;
use queue::Queue;
pub use scheduler::{Allocation, allocate};
use shaders::Variant;
use slabs::Slabs;
pub use stand_in::{Dispatched, Memory, StandIn};
pub use stopwatch::seconds_between;
use tables::Tables;
pub(crate) use tile::Tile;
pub(crate) use waves::takes_convolution;
use wgpu::BufferUsages as Usage;

use crate::error::fail;
use crate::grid::PhaseSpace;
use crate::number::Numbers;
use crate::scheme::{Device, Iterative, Model, Pictures, Stage};
use crate::{Precision, Result};

const STORAGE: Usage = Usage::STORAGE.union(Usage::COPY_SRC).union(Usage::COPY_DST);

pub(crate) struct Gpu {
    context: Arc<Context>,
    pub(crate) space: PhaseSpace,
    pub(crate) variant: Variant,
    pub(crate) partition: Partition,
    pub(crate) queue: Queue,
    tables: OwnedBuffer,
    pub(crate) slots: OwnedBuffer,
    /// The buffers of the arrays, and what each holds.
    buffers: Vec<OwnedBuffer>,
    held: Slabs,
    /// In a subdomain, the cells of its halo. They follow its own, in one more slab.
    halo: usize,
    /// Fill the bindings, written and read, that a kernel has no use for.
    unused: [OwnedBuffer; 2],
    pipelines: HashMap<Kernel, wgpu::ComputePipeline>,
    bind_groups: HashMap<[Option<usize>; 4], wgpu::BindGroup>,
    limits: Limits,
    boltzmann_potential: Option<f64>,
    /// The rows of diagnostics that have been asked for and not read.
    rows: usize,
    next_staged: usize,
    /// The kernels since [`crate::scheme::Profile::take_kernels`], in the order of their first use.
    dispatched: Vec<Kernel>,
}

impl Gpu {
    pub async fn new(
        context: &Arc<Context>,
        model: &Model,
        precision: Precision,
        tile: Tile,
        limits: &Limits,
    ) -> Result<Self> {
        let space = &model.space;
        let Limits { guarded, patches, .. } = *limits;
        let variant = Variant {
            fma: limits.fma && precision == Precision::F32x2,
            coherent: context.has_coherent_buffers(),
            guarded,
            patches,
            ..Variant::new(model, precision, tile)
        };
        let mut gpu = Self::allocate_what_fits(context, model, variant, limits).await?;
        let mut values = Tables::new(&space.basis, precision).values;
        for axis in 0..model.physics.dimensions.velocity {
            values
                .extend(space.species.iter().flat_map(|species| space.velocities(species).swap_remove(axis)));
        }
        values.extend(space.fourier_weights());
        let transforms = gpu.partition.transforms.iter().flat_map(|of_domain| &of_domain.axes);
        values.extend(transforms.flat_map(|transform| transform.tables(&space.basis)));
        gpu.queue.write(&gpu.tables, 0, &Numbers::new(precision, &values).bytes);
        gpu.queue.seal = Some((context.pipelines.get(&variant, Kernel::Seal), gpu.bind([None; 4])));
        gpu.dispatched.push(Kernel::Seal);
        gpu.boltzmann_potential = model.boltzmann_potential;
        if variant.fma {
            gpu.probe_fma().await?;
        }
        if limits.stand_in.is_none() {
            context.pipelines.prepare(&gpu.variant);
        }
        context.check().map(|()| gpu)
    }

    async fn allocate_what_fits(
        context: &Arc<Context>,
        model: &Model,
        variant: Variant,
        limits: &Limits,
    ) -> Result<Self> {
        let Variant { precision, tile, .. } = variant;
        let mut least_memory = f64::INFINITY;
        for partition in
            Partition::ever_smaller(model, precision, tile, context.adapter.largest_binding, limits)?
        {
            least_memory = partition.memory(&model.space, precision);
            if let Some(gpu) = Self::allocate(context, &model.space, variant, partition, limits).await {
                return Ok(gpu);
            }
            // The buffers of the failed attempt are freed only when the device is polled.
            context.wait(None);
        }
        fail!(
            "{} is out of memory: this run needs {:.0} MB on it; use fewer cells (x.cells, v.cells), a lower degree, `precision` f32 or `backend` cpu",
            context.adapter.title(),
            least_memory / 1e6
        )
    }

    async fn allocate(
        context: &Arc<Context>,
        space: &PhaseSpace,
        variant: Variant,
        partition: Partition,
        limits: &Limits,
    ) -> Option<Self> {
        let size = variant.precision.bytes();
        let mut buffers = Vec::new();
        if partition.memory(space, variant.precision) > limits.memory {
            return None;
        }
        for cells in partition.buffers() {
            buffers.push(context.buffer(cells * space.values_per_x_cell() * size, STORAGE).await?);
        }
        let mut gpu = Self {
            queue: Queue::new(
                context,
                variant.argument_bytes(partition.species.len()),
                partition.sizes[1] * size,
                limits,
            )
            .await?,
            tables: context.buffer(partition.sizes[0] * size, STORAGE).await?,
            slots: context.buffer(partition.sizes[2] * size, STORAGE).await?,
            unused: [context.buffer(0, STORAGE).await?, context.buffer(0, STORAGE).await?],
            buffers,
            held: Slabs::new(partition.arrays, partition.slabs.len(), partition.spares),
            context: Arc::clone(context),
            space: space.clone(),
            variant,
            partition,
            pipelines: HashMap::new(),
            bind_groups: HashMap::new(),
            halo: 0,
            limits: *limits,
            boltzmann_potential: None,
            rows: 0,
            next_staged: 0,
            dispatched: Vec::new(),
        };
        gpu.queue.fit_transfers(space.dofs() * size as u64).await.then_some(gpu)
    }

    /// The bytes that [`Gpu::new`] takes on the device, or why the adapter cannot hold the grid.
    pub fn memory(
        adapter: &Adapter,
        model: &Model,
        precision: Precision,
        tile: Tile,
        limits: &Limits,
    ) -> Result<f64> {
        let partitions = Partition::ever_smaller(model, precision, tile, adapter.largest_binding, limits)?;
        let mut bytes = 0.0;
        for partition in partitions {
            bytes = partition.memory(&model.space, precision);
            if bytes <= limits.memory {
                break;
            }
        }
        Ok(bytes)
    }

    /// Keeps `fma` only if it makes a product exact. Elsewhere it rounds twice.
    async fn probe_fma(&mut self) -> Result<()> {
        let [a, b] = [std::f32::consts::PI, std::f32::consts::LN_2].map(f64::from);
        self.launch(Kernel::Product, 0).with(Product { factors: [a, b] }).on_each(1);
        self.variant.fma = self.read_work(self.partition.grid.partials, 1).await?.values() == [a * b];
        self.context.fuses_products.get_or_init(|| self.variant.fma);
        self.queue.costs = Default::default();
        Ok(())
    }
}

impl Device for Gpu {
    fn run(&mut self, stage: Stage) {
        match stage {
            Stage::Stream(stream) => self.stream(stream),
            Stage::Vacuum(vacuum) => self.advance_in_vacuum(vacuum),
            Stage::Poisson(solve) => self.solve_poisson(solve),
            Stage::Kick(kick) => self.kick(kick),
            Stage::Collide(collision) => self.collide(collision),
            Stage::Add(addition) => self.add(addition),
            Stage::Measurement(measurement) => self.measurement(measurement),
            Stage::Tally(tally) => self.tally(tally),
            Stage::Rate(rate) => self.record_rate(rate),
            Stage::Admit(admission) => self.admit(admission),
            Stage::PairCollision(pair_collision) => self.pair_collision(pair_collision),
            Stage::Limit(limit) => self.limit(limit),
        }
    }

    fn iterative(&mut self) -> Option<&mut dyn Iterative> {
        Some(self)
    }

    fn pictures(&mut self) -> Option<&mut dyn Pictures> {
        Some(self)
    }
}

/// The names of the kernels that a model can use, with the shapes of a tile.
#[cfg(feature = "files")]
pub(crate) fn kernels_of(
    model: &Model,
    precision: Precision,
    tile: Tile,
) -> impl Iterator<Item = &'static str> + use<> {
    Variant::new(model, precision, tile).kernels().into_iter().map(Kernel::name)
}

/// The entry point and the text of every kernel that a model can use, in every shape.
pub(crate) fn sources(model: &Model, precision: Precision) -> Vec<(&'static str, String)> {
    let variant = |tile| Variant::new(model, precision, tile);
    // One shape is enough for `fma`, which changes a single function.
    let with_fma = (precision == Precision::F32x2)
        .then(|| Variant { fma: true, ..variant(Tile::usual(model, precision)) });
    Tile::all(model, precision)
        .into_iter()
        .map(variant)
        .chain(with_fma)
        .flat_map(|variant| {
            variant.kernels().into_iter().map(move |kernel| (kernel.entry(), variant.source(kernel)))
        })
        .collect()
}
