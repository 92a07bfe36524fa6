//! Opens each rank's subdomain of a distributed run, and keeps the ranks that follow in step with the leader.

use pollster::FutureExt;

use super::host_memory::check_host_memory;
use super::resources::check_resources;
use super::{Hardware, HardwareOptions, self_test};
use crate::config::Choice;
use crate::distributed::{Communicator, Cutting, DistributedDevice, Opening, Order};
use crate::error::refuse;
use crate::number::rough;
use crate::run::{AllocatedDevice, Simulation};
use crate::scheme::{Model, Plan};
use crate::{Backend, Config, Result};

/// A GPU's subdomain is cut into at least so many slabs, of which the inner ones can stream while the halo travels.
const SLABS: u64 = 4;

/// The config on the largest subdomain, which is what a device must hold. Refuses a run that cannot be divided.
pub(crate) fn largest_share(config: &Config, communicator: &Communicator) -> Result<Config> {
    if !config.method.scheme.is_exact_shift() {
        refuse!(
            "`distributed` needs method.scheme SL2 or SL4, and this is {}: its solves pass through all of x at once",
            config.method.scheme.name()
        );
    } else if !communicator.can_share(config) {
        refuse!(
            "`distributed`: there are {} ranks, and each needs one of the {} x.cells; start fewer ranks, with more `threads` each",
            communicator.size(),
            config.x.cells
        );
    }
    let mut share = config.clone();
    share.x.cells = communicator.cells_of(0, config.x.cells).len();
    Ok(share)
}

/// Refuses a distributed periodic run whose particles lap the box so often in a step that its halos would be absurdly long.
/// Walls need no limit, since between them a stream is cut into shorter moves.
pub(crate) fn check_step(simulation: Simulation) -> Result<Simulation> {
    const MOST_LAPS: f64 = 64.0;
    let space = &simulation.model.space;
    let dt = simulation.clock().limit.min(simulation.config.time.end);
    let laps = space.fastest() * dt / space.x().length();
    if simulation.solver.communicator.is_some() && space.x().walls().is_none() && laps > MOST_LAPS {
        refuse!(
            "`distributed`: particles go {} times around the box in a step, and the most is {MOST_LAPS}; shorten the step",
            rough(laps)
        );
    }
    Ok(simulation)
}

/// Called on the leading rank of a distributed run: makes every rank open its subdomain, on the same kind of device as `hardware`.
pub(crate) fn divided(
    config: &Config,
    hardware: &Hardware,
    communicator: &Communicator,
) -> Result<AllocatedDevice> {
    let model = Model::new(config);
    let largest = model.subdomain(largest_share(config, communicator)?.x.cells);
    let backend = hardware.backend();
    let cutting = Cutting::new(&model.space, communicator.size(), backend, hardware.threads(&largest.space));
    let precision = hardware.precision;
    let tile = hardware.options.tile;
    communicator.order(&Order::Open(Opening { config: config.to_json(), backend, precision, tile, cutting }));
    let device = Box::new(communicator.agree(open(config, hardware, communicator, cutting))?);
    let mut hardware = hardware.clone();
    for (rank, notices) in communicator.reports(Vec::<String>::new()).into_iter().enumerate() {
        let new = notices.into_iter().filter(|notice| !hardware.notices.contains(notice));
        hardware.notices.extend(new.map(|notice| format!("on rank {rank}: {notice}")).collect::<Vec<_>>());
    }
    Ok(AllocatedDevice { model, hardware, device, communicator: Some(communicator.clone()) })
}

fn open(
    config: &Config,
    hardware: &Hardware,
    communicator: &Communicator,
    cutting: Cutting,
) -> Result<DistributedDevice> {
    let model = Model::new(config);
    let part = model.subdomain(communicator.cells_of(communicator.network.rank(), config.x.cells).len());
    check_resources(config, &part, hardware)?;
    let ranks = communicator.network.neighbours();
    let each = hardware.memory(&part)?.on_host;
    check_host_memory(
        ranks as f64 * each,
        &format!("`distributed`: the part of the grid on this machine's {ranks} ranks"),
        "use more machines, or fewer cells",
    )?;
    let mut tested = self_test::pass(hardware, &part).block_on()?;
    let bytes = part.space.dofs() * hardware.precision.bytes() as u64;
    tested.limits.slab_bytes = tested.limits.slab_bytes.min(bytes / SLABS);
    let device = tested.device(&part).block_on()?;
    Ok(DistributedDevice::new(communicator, &model, hardware.precision, cutting, device))
}

/// What each rank but the leading one holds of a distributed run: the config, its subdomain and the plan of a step.
struct Follower {
    config: Config,
    hardware: Hardware,
    share: DistributedDevice,
    plan: Option<Plan>,
}

impl Follower {
    fn open(opening: Opening, options: &HardwareOptions, communicator: &Communicator) -> Result<Self> {
        let Opening { config, backend, precision, tile, cutting } = opening;
        let adapter = options.adapter.clone().filter(|_| backend == Backend::Gpu);
        let hardware = Hardware::open(&HardwareOptions {
            backend,
            precision: Some(precision),
            tile,
            adapter,
            ..options.clone()
        })?;
        let config = Config::from_json(&config, &[])?;
        Ok(Self { share: open(&config, &hardware, communicator, cutting)?, config, hardware, plan: None })
    }

    fn obey(&mut self, order: Order) {
        // This rank ignores a failed step: only a config's formula can fail, and then it also fails on the leading rank, which reports it.
        match (order, &mut self.plan) {
            (Order::Answer(request), _) => self.share.answer(request),
            (Order::Begin(background), plan) => {
                let Hardware { precision, limits, .. } = self.hardware;
                *plan = Some(Plan::new(&self.config, &self.share.model, precision, background, limits.fused));
            }
            (Order::Step { t, dt }, Some(plan)) => _ = plan.take(&mut self.share, t, dt),
            (Order::RenewField { t, purpose }, Some(plan)) => {
                _ = plan.renew_field(&mut self.share, t, purpose)
            }
            (Order::Settle, Some(plan)) => plan.settle(&mut self.share),
            (order, _) => unreachable!("{order:?} out of turn"),
        }
    }
}

/// The loop of every rank but the leading one: carries out the leader's orders, until it says to quit.
pub(crate) fn follow(communicator: &Communicator, options: &HardwareOptions) {
    let mut follower = None;
    loop {
        match communicator.next_order() {
            Order::Quit => return,
            Order::Open(opening) => {
                drop(follower);
                follower = communicator.agree(Follower::open(opening, options, communicator)).ok();
                follower
                    .iter()
                    .for_each(|follower| _ = communicator.reports(follower.hardware.notices.clone()));
            }
            order => follower.as_mut().expect("the leader opens the shares first").obey(order),
        }
    }
}
