//! The model for which a device is built: the grid, the method, the physics, and the layout of the records.

use serde::{Deserialize, Serialize};

use super::{
    Boundaries, Boundary, Budgets, DeviceFormula, Measurements, NodeFields, collisions, field, formulas,
    pair_collisions,
};
use crate::Config;
use crate::config::{
    CollisionOperator, Component, Dimensions, FieldModel, MAX_VELOCITIES, Method, Scheme, Species,
};
use crate::field::boltzmann_potential;
use crate::grid::{Axis, Ends, PhaseSpace};
use crate::paper::StateArray;

/// All that a device is built for: the grid, the method, the physics, and the layout of each node's record.
#[derive(Debug, Clone)]
pub(crate) struct Model {
    pub space: PhaseSpace,
    pub method: Method,
    pub physics: Physics,
    pub node_fields: NodeFields,
    pub budgets: Budgets,
    /// With Boltzmann electrons, their thermal potential T/e, in the solver's units.
    pub boltzmann_potential: Option<f64>,
    /// The speed of light with Maxwell's equations, and otherwise zero.
    pub light_speed: f64,
    pub formulas: Vec<DeviceFormula>,
    pub measurements: Measurements,
}

/// The physics that a run has besides the periodic Vlasov-Ampère system. Together with the method, it decides the kernels.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Physics {
    pub dimensions: Dimensions,
    pub magnetised: bool,
    /// The axis along which B stays for the whole run, if there is one.
    pub field_axis: Option<usize>,
    /// Whether Gauss's law gives E, or with Maxwell's equations the longitudinal part of E.
    pub poisson: bool,
    /// Whether Maxwell's equations are solved.
    pub light: bool,
    pub boltzmann: bool,
    pub uneven_background: bool,
    pub boundaries: Boundaries,
    pub dougherty: bool,
    pub bgk: bool,
    pub source: bool,
    pub sponge: bool,
    pub pair_collisions: bool,
    /// Whether any formula of the config depends on a species' present density, flow, temperature or flux to a wall.
    pub reacts: bool,
}

impl Physics {
    pub fn new(config: &Config) -> Self {
        let any = |has: &dyn Fn(&Species) -> bool| config.species.iter().any(has);
        let collides = |by| any(&|species| species.collisions.as_ref().is_some_and(|own| own.operator == by));
        let has_light = config.field.model == FieldModel::Maxwell;
        let can_have = |&axis: &usize| {
            let component = Component::B[axis];
            component < config.dimensions().components().len()
                && (has_light
                    || config.field.initial(component).is_some()
                    || config.field.drive(component).is_some())
        };
        let field_axes: Vec<usize> = (0..3).filter(can_have).collect();
        Self {
            dimensions: config.dimensions(),
            magnetised: !field_axes.is_empty(),
            field_axis: (field_axes.len() == 1).then(|| field_axes[0]),
            poisson: config.solves_gauss(),
            light: has_light,
            boltzmann: config.field.boltzmann.is_some(),
            uneven_background: config.field.background_charge.is_uneven(),
            boundaries: Boundaries::new(config),
            dougherty: collides(CollisionOperator::Dougherty) || !config.collisions.is_empty(),
            bgk: collides(CollisionOperator::Bgk),
            source: any(&|species| species.source.is_some()),
            sponge: any(&|species| species.sponge.is_some()),
            pair_collisions: !config.collisions.is_empty(),
            reacts: config.measured().next().is_some(),
        }
    }

    pub fn is_electrostatic(&self) -> bool {
        self.poisson && !self.light
    }

    /// The number of axes, from x on, along which a kick holds E still, since Gauss's law has just given it. With Maxwell's equations in a
    /// plane there is none: kicks advance all of E, and Gauss's law corrects its longitudinal part after each step.
    pub fn held_axes(&self) -> usize {
        match (self.poisson, self.light) {
            (true, false) => self.dimensions.velocity,
            (true, true) if self.dimensions.space == 1 => 1,
            _ => 0,
        }
    }

    /// Whether a kick by implicit sweeps (Scheme-4 and 4F) iterates for an E that allows for the current lost over the edge of the velocity grid, and
    /// so counts losses at that edge itself. The iteration needs one axis of velocity and Ampère's law.
    pub fn has_edge_search(&self) -> bool {
        self.dimensions.velocity == 1 && !self.poisson
    }
}

impl Model {
    pub fn new(config: &Config) -> Self {
        let space = PhaseSpace::new(config);
        let physics = Physics::new(config);
        let mut node_fields = NodeFields::default();
        field::records::open_entries(&mut node_fields, &physics);
        let budgets = Budgets::open(config, &physics, &mut node_fields);
        collisions::open_entries(&mut node_fields, config);
        pair_collisions::open_entries(&mut node_fields, config);
        Self {
            boltzmann_potential: boltzmann_potential(config, &space),
            light_speed: config.field.light_speed().unwrap_or(0.0),
            formulas: formulas::open(config, &mut node_fields),
            measurements: Measurements::open(config, &mut node_fields),
            space,
            method: config.method,
            physics,
            node_fields,
            budgets,
        }
    }

    /// The model for one rank of a distributed run, which holds this many `cells` along x.
    pub fn subdomain(&self, cells: usize) -> Self {
        let mut part = self.clone();
        let x = self.space.x();
        part.space.axes[0] =
            Axis { ends: Ends::Periodic, min: 0.0, max: cells as f64 * x.width(), cells, ..*x };
        part.space.is_subdomain = true;
        part.physics.boundaries = Boundaries([Boundary::Rank; 2]);
        part
    }

    /// Extracts each component of E and B, at each node of space, from the nodes' `records`, and multiplies it by a physical `unit`.
    pub fn fields(&self, records: &[f64], unit: f64) -> Vec<Vec<f64>> {
        let component =
            |place| records.chunks(self.node_fields.stride()).map(|record| unit * record[place]).collect();
        self.physics.components().into_iter().map(component).collect()
    }

    /// How many arrays the size of f the run needs: f itself, the method's work arrays, and with a sponge the initial f.
    pub fn state_arrays(&self) -> usize {
        let of_method = match self.method.scheme {
            _ if self.method.is_direct_split() => 1,
            Scheme::One => 2,
            _ => StateArray::krylov(self.method.restart).0 + 1,
        };
        of_method + usize::from(self.physics.sponge)
    }

    /// The arrays the size of f that last from step to step, with their names in a checkpoint: any sponge's initial f, and then f itself.
    pub fn stored_arrays(&self) -> impl Iterator<Item = (&'static str, StateArray)> + use<> {
        self.initial_array().map(|array| ("f_initial", array)).into_iter().chain([("f", StateArray::STATE)])
    }

    /// The copy of the initial f to which sponges relax.
    pub fn initial_array(&self) -> Option<StateArray> {
        self.physics.sponge.then(|| StateArray(self.state_arrays() - 1))
    }
}

/// Constants of a run that follow from its initial state.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Background {
    /// The mean charge density that the fixed background cancels.
    pub charge: f64,
    /// The uniform current J₀ that the background cancels in Ampère's law, ∂E/∂t = J₀ - J, along each axis.
    pub current: [f64; MAX_VELOCITIES],
    /// The largest |q B / m| without the B of `field.drive`. It decides into how many shorter rotations a kick is divided.
    #[serde(default)]
    pub gyrofrequency: f64,
    /// A bound on the current that the plasma can carry, which sets the rounding error of J.
    pub current_scale: f64,
    /// The field beyond each open end, left and right: `field.outside`, or else the initial field at that wall as a mean over y.
    #[serde(default)]
    pub ambient: [[f64; Component::ALL.len()]; 2],
}
