//! The GPU back end, on wgpu. The kernels are in `shaders/`.
//!
//! f and E stay on the device. The host queues dispatches, and waits only when it reads. [`kernel`] lists the kernels, [`launch`]
//! dispatches them, and [`partition`] cuts f into *slabs* of x cells, one to a buffer, and its lines into *spans*, one to a workgroup.

mod adapter;
pub(crate) mod arguments;
mod bindings;
mod boltzmann;
mod buffer;
#[cfg(feature = "files")]
mod cache;
mod context;
mod dissipate;
mod encoding;
mod field;
mod formula;
pub(crate) mod kernel;
mod kick;
pub(crate) mod launch;
mod limits;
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
use bindings::BoundSlabs;
use buffer::OwnedBuffer;
pub use kernel::kernel_names;
pub(crate) use kernel::only_prepares;
use kernel::{Description, Kernel};
pub use limits::Limits;
pub use pacer::workgroups_in_a_dispatch;
use partition::Partition;
use queue::Queue;
pub use scheduler::{Allocation, allocate};
use shaders::Variant;
use slabs::SlabMap;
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
    /// The buffers of the arrays that have the size of f, and which slab each buffer holds.
    buffers: Vec<OwnedBuffer>,
    slab_map: SlabMap,
    /// In a rank's subdomain, the number of x cells in the halo. They follow the rank's own cells, as one more slab.
    halo: usize,
    /// Empty buffers for the slab bindings that a kernel does not use: one writable, and one read-only.
    unused: [OwnedBuffer; 2],
    kernels: HashMap<Kernel, Arc<Description>>,
    pipelines: HashMap<Kernel, wgpu::ComputePipeline>,
    bind_groups: HashMap<BoundSlabs, wgpu::BindGroup>,
    pub(crate) limits: Limits,
    /// The number of output times whose diagnostics the host has requested from the GPU and not yet read.
    rows: usize,
    next_staged: usize,
    /// The names of the kernels that have run since this list was last taken, in the order of their first use.
    dispatched: Vec<&'static str>,
}

impl Gpu {
    pub async fn new(
        context: &Arc<Context>,
        model: &Model,
        precision: Precision,
        tile: Tile,
        limits: &Limits,
    ) -> Result<Self> {
        let variant = Variant {
            fma: limits.fma && precision == Precision::F32x2,
            coherent: context.has_coherent_buffers(),
            guarded: limits.guarded,
            patches: limits.patches,
            ..Variant::new(model, precision, tile)
        };
        let mut least_memory = f64::INFINITY;
        for partition in Partition::candidates(model, variant, context.adapter.largest_binding, limits)? {
            least_memory = partition.memory();
            if let Some(gpu) = Self::allocate(context, model, variant, partition, limits).await {
                return gpu.start().await;
            }
            // This way of cutting f into slabs did not fit in memory. Its buffers are freed only when the device is polled.
            context.wait(None);
        }
        fail!(
            "{} is out of memory: this run needs {:.0} MB on it; use fewer cells (x.cells, v.cells), a lower degree, `precision` f32 or `backend` cpu",
            context.adapter.title(),
            least_memory / 1e6
        )
    }

    /// Allocates the GPU buffers for one way of cutting f into slabs, or returns `None` if the device has no room for them.
    async fn allocate(
        context: &Arc<Context>,
        model: &Model,
        variant: Variant,
        partition: Partition,
        limits: &Limits,
    ) -> Option<Self> {
        if partition.memory() > limits.memory {
            return None;
        }
        let mut buffers = Vec::new();
        for cells in partition.buffers() {
            buffers.push(context.buffer(cells * partition.cell_bytes, STORAGE).await?);
        }
        let [tables, work, slots] = partition.bytes;
        let mut gpu = Self {
            queue: Queue::new(context, variant.argument_bytes(partition.species.len()), work, limits).await?,
            tables: context.buffer(tables, STORAGE).await?,
            slots: context.buffer(slots, STORAGE).await?,
            unused: [context.buffer(0, STORAGE).await?, context.buffer(0, STORAGE).await?],
            buffers,
            slab_map: SlabMap::new(partition.arrays, partition.slabs.len(), partition.spares),
            context: Arc::clone(context),
            space: model.space.clone(),
            variant,
            partition,
            kernels: variant.all_kernels().into_iter().map(|own| (own.kernel, own.into())).collect(),
            pipelines: HashMap::new(),
            bind_groups: HashMap::new(),
            halo: 0,
            limits: *limits,
            rows: 0,
            next_staged: 0,
            dispatched: Vec::new(),
        };
        gpu.queue.fit_transfers(model.space.dofs() * variant.precision.bytes() as u64).await.then_some(gpu)
    }

    /// Uploads the tables that are constant during a run, such as the basis matrices and the velocities, and compiles the kernels.
    async fn start(mut self) -> Result<Self> {
        let (space, variant) = (&self.space, self.variant);
        let mut values = Tables::new(&space.basis, variant.precision).values;
        for axis in 0..variant.physics.dimensions.velocity {
            values.extend(space.species.iter().flat_map(|kind| space.velocities(kind).swap_remove(axis)));
        }
        values.extend(space.fourier_weights());
        let transforms = self.partition.transforms.iter().flat_map(|of_domain| &of_domain.axes);
        values.extend(transforms.flat_map(|transform| transform.tables(&space.basis)));
        self.queue.write(&self.tables, 0, &Numbers::new(variant.precision, &values).bytes);
        let seal = &self.kernels[&Kernel::Seal];
        self.dispatched.push(seal.name);
        self.queue.seal =
            Some((self.context.pipelines.get(&variant.source(seal), seal), self.bind([None; 4])));
        if self.variant.fma {
            self.probe_fma().await?;
        }
        if self.limits.stand_in.is_none() {
            self.context.pipelines.prepare(&self.variant);
        }
        self.context.check().map(|()| self)
    }

    /// The bytes that [`Gpu::new`] takes on the device, or why the adapter cannot hold the grid.
    pub fn memory(
        adapter: &Adapter,
        model: &Model,
        precision: Precision,
        tile: Tile,
        limits: &Limits,
    ) -> Result<f64> {
        let variant = Variant::new(model, precision, tile);
        let mut bytes = 0.0;
        for partition in Partition::candidates(model, variant, adapter.largest_binding, limits)? {
            bytes = partition.memory();
            if bytes <= limits.memory {
                break;
            }
        }
        Ok(bytes)
    }

    /// Lets the kernels use `fma` only if it gives the exact rounding error of a product. A device that does not fuse it rounds twice.
    async fn probe_fma(&mut self) -> Result<()> {
        let [a, b] = [std::f32::consts::PI, std::f32::consts::LN_2].map(f64::from);
        self.launch(Kernel::Product, 0).with(Product { factors: [a, b] }).on_each(1);
        self.variant.fma = self.read_partials(1).await? == [a * b];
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
            Stage::Measurement(measurement) => self.measure(measurement),
            Stage::Tally(tally) => self.tally(tally),
            Stage::Rate(rate) => self.record_rate(rate),
            Stage::Admit(admission) => self.admit(admission),
            Stage::PairCollision(pair) => self.collide_pair(pair),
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

/// The names of the kernels that a model can use, with the workgroup shapes in `tile`.
#[cfg(feature = "files")]
pub(crate) fn kernels_of(model: &Model, precision: Precision, tile: Tile) -> Vec<&'static str> {
    Variant::new(model, precision, tile).kernels().map(|kernel| kernel.name).collect()
}

/// The entry point and the WGSL text of every kernel that a model can use, for every shape of workgroup.
pub(crate) fn sources(model: &Model, precision: Precision) -> Vec<(&'static str, String)> {
    let variant = |tile| Variant::new(model, precision, tile);
    // List the shaders that use `fma` for one set of workgroup shapes only, since `fma` changes just one function in them.
    let with_fma = (precision == Precision::F32x2)
        .then(|| Variant { fma: true, ..variant(Tile::usual(model, precision)) });
    let variants = Tile::all(model, precision).into_iter().map(variant).chain(with_fma);
    variants.flat_map(|own| own.kernels().map(move |kernel| (kernel.entry, own.source(&kernel)))).collect()
}
