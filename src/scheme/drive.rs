//! The external field and current.

use super::{Sampled, sample};
use crate::Result;

/// Sources in one stage.
#[derive(Debug, Clone, Copy)]
pub(crate) struct External<'a> {
    /// The drive at the x nodes.
    pub drive: Option<&'a [f64]>,
    /// The background current J₀.
    pub current: f64,
}

#[derive(Clone)]
pub(super) struct Drive {
    pub field: Option<Sampled>,
    pub background_current: f64,
}

impl Drive {
    pub fn at(&mut self, t: f64) -> Result<External<'_>> {
        Ok(External { drive: sample(&mut self.field, t)?, current: self.background_current })
    }
}
