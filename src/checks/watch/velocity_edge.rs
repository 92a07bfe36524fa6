//! Tells a velocity grid that is too short from one that is too coarse, by a look at f itself.
//!
//! Both lose mass at the edge. In a short grid, particles really are there. In a coarse grid, the ripples of an unresolved f have spread
//! there, and ripples have both signs.

use serde::{Deserialize, Serialize};

use crate::checks::{Finding, finding};
use crate::config::Boundary;
use crate::grid::{PhaseSpace, Species};
use crate::run::{Solver, visit_nodes};
use crate::scheme::Model;
use crate::{Config, Result};

/// A species may lose this share of its mass at the velocity edge without a warning.
const MOST_MASS_LOST: f64 = 1e-4;
/// The outermost cells of a velocity axis count as empty if they hold less than this share of a species.
const EMPTY_EDGE: f64 = 1e-6;
/// Particles have piled up against a closed edge of the velocity grid if its outermost cells hold this share of their species.
const PILED_UP: f64 = 1e-3;

/// Sums of a species' f that show how full the ends of one velocity axis are, and how rough f is along that axis.
#[derive(Debug, Clone, Copy, Default)]
struct AlongAxis {
    /// The sum of f in the outermost cells at both ends of the velocity axis.
    at_edge: f64,
    /// The sum of |f| in the outermost cells at both ends of the velocity axis.
    size_at_edge: f64,
    /// The sum of |f| in the outermost cells at the lower end of the velocity axis.
    size_at_min: f64,
    /// The sum over all cells of the square of f's highest Legendre mode, or on points its shortest wave, along the velocity axis.
    roughness: f64,
}

/// Adds f at one node of space to the `sums`, which measure its edge values and roughness along each velocity axis. Returns the sum of |f|.
fn add_node(space: &PhaseSpace, species: &Species, f: &[f64], sums: &mut [AlongAxis]) -> f64 {
    let n = space.basis.n;
    // The nodes that count as the velocity grid's edge: one DG cell or three points, enough for the ripples of an unresolved f to show both signs.
    let outermost = if space.basis.is_points() { 3 } else { n };
    let mut stride = f.len();
    for (axis, sums) in species.axes.iter().zip(sums) {
        stride /= axis.cells * n;
        for (at, value) in f.iter().enumerate() {
            let node = at / stride % (axis.cells * n);
            if node < outermost || node + outermost >= axis.cells * n {
                sums.at_edge += value;
                sums.size_at_edge += value.abs();
                sums.size_at_min += f64::from(node < outermost) * value.abs();
            }
            if node.is_multiple_of(n) {
                let line = &f[at - node * stride..];
                let highest = space.basis.highest_mode(node / n, axis.cells * n, |node| line[node * stride]);
                sums.roughness += highest * highest;
            }
        }
    }
    f.iter().map(|value| value.abs()).sum()
}

/// One species' loss of mass at the edge of its velocity grid, and its unresolved velocity axes, with the causes found by inspecting f.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct GridTrouble {
    /// The simulated time at which the mass lost at the velocity edge was last recorded.
    t: f64,
    /// The mass that has left the velocity grid, over the most mass that the species has `held` at once. It is negative if mass has entered.
    lost: f64,
    held: f64,
    /// The loss at the velocity edge as a share of all mass that has passed through the box: now, and when f was last read to find its cause.
    turnover_lost: f64,
    turnover_explained: f64,
    /// Two texts for the warning about mass lost at the velocity edge: a clause that says how the mass was lost, and the advised cure.
    cause_of_loss: Option<[String; 2]>,
    /// For each velocity axis along which f is not resolved, whether particles have piled up at its closed edge.
    is_piled_up: [Option<bool>; 3],
    /// The velocity axes along which f was newly found unresolved, each with its warning. [`GridTrouble::explain`] adds the advised cure.
    #[serde(skip)]
    pub unresolved: Vec<(usize, Finding)>,
}

impl GridTrouble {
    /// Records the species' `mass` at time `t`, the mass `lost` at the velocity edge, and the `turnover` of all mass through the box.
    pub fn count_loss(&mut self, t: f64, mass: f64, lost: f64, turnover: f64) {
        if (lost / turnover).is_finite() {
            self.held = self.held.max(mass.abs()).max(lost.abs());
            (self.t, self.lost, self.turnover_lost) =
                (t, lost / self.held.max(f64::MIN_POSITIVE), (lost / turnover).abs());
        }
    }

    /// The warnings about a species' velocity grid, with their cures. Reads the whole of f, but only when the mass lost at the velocity edge
    /// has doubled, or when a velocity axis is first found unresolved.
    pub async fn explain(
        &mut self,
        config: &Config,
        model: &Model,
        species: usize,
        solver: &mut Solver,
    ) -> Result<Vec<Finding>> {
        let has_doubled = self.turnover_lost > MOST_MASS_LOST.max(2.0 * self.turnover_explained);
        if has_doubled || self.unresolved.iter().any(|(axis, _)| self.is_piled_up[*axis].is_none()) {
            let found = look_along_velocity(model, species, solver).await?;
            if has_doubled {
                self.turnover_explained = self.turnover_lost;
                self.cause_of_loss = Some(cause_of_loss(config, model, species, &found, self.lost));
            }
            for &(axis, _) in &self.unresolved {
                let is_closed = config.method.velocity_boundary == Boundary::Closed;
                self.is_piled_up[axis] = Some(is_closed && found[axis].at_edge > PILED_UP);
            }
        }
        let own = &model.space.species[species];
        let loss = self.cause_of_loss.as_ref().map(|[how, cure]| {
            let (share, way) = (self.lost.abs(), if self.lost < 0.0 { "entered" } else { "left" });
            let loss = finding!(EdgeLoss, "a share of {share:.1e} of the mass of {} has {way} the velocity grid{how}", own.name; "{cure}");
            loss.of(species).sized(share).by(self.t)
        });
        let with_cure = |(axis, mut finding): (usize, Finding)| {
            let is_piled_up = self.is_piled_up[axis] == Some(true);
            if is_piled_up {
                finding.symptom += ", and particles have piled up at the closed edge";
            }
            let key = if is_piled_up { "max" } else { "cells" };
            finding.cure = Some(format!("raise species.{species}.{}.{key}", own.axes[axis].name));
            finding
        };
        Ok(self.unresolved.drain(..).map(with_cure).chain(loss).collect())
    }
}

/// Reads a species' f, and gives for each velocity axis how rough f is along it, and the shares of all |f| that its outermost cells hold.
async fn look_along_velocity(model: &Model, index: usize, mut solver: &mut Solver) -> Result<Vec<AlongAxis>> {
    let species = &model.space.species[index];
    let mut sums = vec![AlongAxis::default(); species.axes.len()];
    let mut size = 0.0;
    visit_nodes(model, &mut solver, index, |f| size += add_node(&model.space, species, f, &mut sums)).await?;
    for own in &mut sums {
        own.at_edge /= size;
        own.size_at_edge /= size;
        own.size_at_min /= size;
    }
    Ok(sums)
}

/// Two texts for the warning that a species has `lost` mass at the velocity edge: a clause that says how, and the config keys to change.
fn cause_of_loss(
    config: &Config,
    model: &Model,
    species: usize,
    found: &[AlongAxis],
    lost: f64,
) -> [String; 2] {
    let key = |axis: usize, key: &str| {
        format!("species.{species}.{}.{key}", model.space.species[species].axes[axis].name)
    };
    let greatest = |of: fn(&AlongAxis) -> f64| {
        (0..found.len()).max_by(|&a, &b| of(&found[a]).total_cmp(&of(&found[b]))).unwrap_or(0)
    };
    let fullest = found[greatest(|own| own.size_at_edge)];
    let is_rippled =
        lost < 0.0 || fullest.size_at_edge > EMPTY_EDGE && fullest.at_edge < 0.5 * fullest.size_at_edge;
    if is_rippled && model.physics.magnetised && model.space.basis.is_points() {
        // On equally spaced points, gyration carries grid-scale oscillations of f from one velocity axis into another, and they heat or cool f.
        let how = ", in ripples of an f that the points do not resolve, which also changes its temperature";
        return [how.into(), format!("raise {}", config.dimensions().velocity_keys(species, "cells"))];
    } else if is_rippled {
        let how = ", in ripples of an f that the cells do not resolve";
        return [how.into(), format!("raise {}", key(greatest(|own| own.roughness), "cells"))];
    }
    let mut cures = Vec::new();
    for (axis, own) in found.iter().enumerate() {
        let [at_min, at_max] = [own.size_at_min, own.size_at_edge - own.size_at_min]
            .map(|size| size >= 0.1 * fullest.size_at_edge);
        let follows = config.is_following(&key(axis, "min"));
        cures.extend((at_min && !follows).then(|| format!("lower {}", key(axis, "min"))));
        cures.extend((at_max || at_min && follows).then(|| format!("raise {}", key(axis, "max"))));
    }
    [String::new(), cures.join(" and ")]
}
