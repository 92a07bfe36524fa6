//! Where the runs that measure an error take place, and who hears of them.

use crate::distributed::Communicator;
use crate::forecast::Start;
use crate::hardware::largest_share;
use crate::{Config, Hardware, Result, Simulation};

/// Starts runs on a device, and passes on their progress. A browser may not block its thread, so it has a host of its own.
pub(crate) trait Host {
    /// Refuses a config whose grid does not fit in memory.
    fn check_memory(&self, config: &Config) -> Result<()>;

    async fn launch(&self, config: &Config) -> Result<Simulation>;

    /// Tells the user which run begins.
    fn announce(&self, text: &str);

    /// Is told the time that the present run has reached, and its end. An error stops the run, and all that depends on it.
    fn heed(&self, t: f64, end: f64) -> Result<()>;
}

/// The host for the command, Python and the library.
pub(crate) struct Blocking<'a> {
    pub hardware: &'a Hardware,
    pub communicator: Option<&'a Communicator>,
    pub announce: &'a dyn Fn(&str),
    pub heed: &'a dyn Fn(f64, f64) -> Result<()>,
}

impl Blocking<'_> {
    /// The ranks that share a config's grid. The leading rank runs a grid alone if that has fewer cells along x than there are ranks.
    fn ranks_for(&self, config: &Config) -> Option<&Communicator> {
        self.communicator.filter(|ranks| ranks.can_share(config))
    }
}

impl Host for Blocking<'_> {
    fn check_memory(&self, config: &Config) -> Result<()> {
        let share = self.ranks_for(config).map(|ranks| largest_share(config, ranks)).transpose()?;
        Start::check_resources(share.as_ref().unwrap_or(config), self.hardware)
    }

    async fn launch(&self, config: &Config) -> Result<Simulation> {
        Simulation::launch(config, self.hardware, self.ranks_for(config))
    }

    fn announce(&self, text: &str) {
        (self.announce)(text);
    }

    fn heed(&self, t: f64, end: f64) -> Result<()> {
        (self.heed)(t, end)
    }
}
