//! Which of a machine's cards a batch scheduler means this process to use.
//!
//! Schedulers name the cards in environment variables that only CUDA, ROCm and oneAPI obey. Vulkan shows every card.

/// Each environment variable that lists the allowed cards, and the PCI vendor whose cards it counts.
const VISIBLE: [(&str, u32); 4] = [
    ("CUDA_VISIBLE_DEVICES", 0x10de),
    ("ROCR_VISIBLE_DEVICES", 0x1002),
    ("HIP_VISIBLE_DEVICES", 0x1002),
    ("ZE_AFFINITY_MASK", 0x8086),
];

/// The variables in which launchers give a process its rank on its own machine.
const LOCAL_RANK: [&str; 4] =
    ["OMPI_COMM_WORLD_LOCAL_RANK", "MPI_LOCALRANKID", "MV2_COMM_WORLD_LOCAL_RANK", "SLURM_LOCALID"];

/// Which GPU a batch scheduler, such as Slurm, has given this process.
#[derive(Debug, Clone, PartialEq)]
pub enum Allocation {
    /// The GPU with this index, in PCI bus order, among the machine's cards of one vendor and type.
    Card(usize),
    /// The process may use no GPU. The text is the environment setting that says so, such as `CUDA_VISIBLE_DEVICES=-1`.
    Nothing(String),
    /// An environment setting, such as `CUDA_VISIBLE_DEVICES=…`, that cannot be matched with the machine's cards, and the index of the card to try.
    Unclear(String, usize),
}

/// Whether a batch scheduler or an MPI launcher has set an environment variable that decides which GPU this process uses.
pub(super) fn is_scheduled() -> bool {
    VISIBLE.iter().map(|(name, _)| name).chain(&LOCAL_RANK).any(|name| std::env::var_os(name).is_some())
}

/// Chooses among equally good cards of one vendor, in the order of the PCI bus. Processes on one machine take the allowed cards in turn.
pub fn allocate(cards: usize, vendor: u32, variable: &dyn Fn(&str) -> Option<String>) -> Allocation {
    let rank: usize = LOCAL_RANK.iter().find_map(|name| variable(name)?.trim().parse().ok()).unwrap_or(0);
    let mut settings: Vec<_> =
        VISIBLE.iter().filter_map(|&(name, whose)| Some((name, whose, variable(name)?))).collect();
    settings.sort_by_key(|&(_, whose, _)| whose != vendor);
    let Some((name, whose, list)) = settings.first() else { return Allocation::Card(rank % cards) };
    let setting = format!("{name}={list}");
    let items = list.split(',').map(str::trim).collect::<Vec<_>>();
    let item = items[rank % items.len()];
    match item.parse::<usize>() {
        _ if *whose != vendor => Allocation::Unclear(setting, rank % cards),
        _ if ["", "-1", "NoDevFiles"].contains(&item) => Allocation::Nothing(setting),
        Ok(index) if items.iter().all(|item| item.parse().is_ok_and(|index: usize| index < cards)) => {
            Allocation::Card(index)
        }
        // The scheduler's variable lists as many cards as are visible, so a Linux cgroup has hidden the machine's other cards.
        _ if items.len() == cards => Allocation::Card(rank % cards),
        _ => Allocation::Unclear(setting, rank % cards),
    }
}
