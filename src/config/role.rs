//! What a run is for, if it only serves to measure the error of another.

/// A stretch of time that ends in a row of diagnostics, at which two runs are compared.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Leg {
    pub until: f64,
    /// The longest time step within the stretch, or `None` for the step that the config implies.
    pub dt: Option<f64>,
}

/// How a run that measures an error departs from its config. No file stores this, and a user's run has the default.
#[derive(Debug, Clone, Default)]
pub(crate) struct Role {
    /// The stretches of time on whose ends the steps must land, in order.
    pub legs: Vec<Leg>,
    /// Whether the run is a twin, which is coarse on purpose. So a twin skips the checks for signs of a wrong answer.
    pub is_twin: bool,
}

/// A role plays no part in comparing configs, so a twin's config equals the one that its folder stores.
impl PartialEq for Role {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Role {
    /// The first leg that ends after the time `t`.
    pub fn leg_after(&self, t: f64) -> Option<Leg> {
        self.legs.get(self.legs.partition_point(|leg| leg.until <= t)).copied()
    }
}
