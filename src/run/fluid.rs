//! The fields, the potential, and each species as a fluid: what a run has as functions of space.

use pollster::FutureExt;

use super::Simulation;
use crate::Result;
use crate::config::Component;
use crate::grid::PhaseSpace;
use crate::scheme::{FluidMoment, Sampled};

/// A species has no flow, temperature or heat flux where its density is below this many rounding errors of its peak.
const EMPTY: f64 = 100.0;

/// The components of the pressure tensor, with their axes.
const PRESSURES: [(&str, [usize; 2]); 6] =
    [("xx", [0, 0]), ("xy", [0, 1]), ("xz", [0, 2]), ("yy", [1, 1]), ("yz", [1, 2]), ("zz", [2, 2])];

/// The names of a species' fluid quantities. With several axes of velocity, a vector's components end in `_x`, `_y` or `_z`.
pub(crate) fn fluid_names(space: &PhaseSpace) -> Vec<String> {
    let dimensions = space.dimensions();
    let vector = |name: &'static str| {
        let suffixes = dimensions.velocity_names().iter().map(|v| v.replace('v', "_"));
        suffixes.map(move |suffix| format!("{name}{}", suffix.trim_end_matches('_')))
    };
    let mut names = vec!["density".into()];
    names.extend(vector("flow").chain(["temperature".into()]).chain(vector("heat_flux")));
    if dimensions.velocity == 3 {
        names.extend(PRESSURES.map(|(name, _)| format!("pressure_{name}")));
        names.extend(["temperature_parallel", "temperature_perpendicular"].map(String::from));
    }
    names
}

pub(crate) fn field_names(space: &PhaseSpace) -> impl Iterator<Item = &'static str> + use<> {
    space.dimensions().components().iter().map(|component| component.name).chain(["potential"])
}

/// The names of the variables of `fields.nc`: the components of the field, the potential, and then each species' fluid quantities.
pub(crate) fn profile_names(space: &PhaseSpace) -> Vec<String> {
    let of_species = (0..space.listed_species().len()).flat_map(|index| {
        fluid_names(space).into_iter().map(move |name| format!("{name}_{}", space.plain_name(index)))
    });
    field_names(space).map(String::from).chain(of_species).collect()
}

/// The density, the flow u, the temperature and the heat flux ½m ∫f (v - u) |v - u|² dv. With three axes there follow the pressure tensor m
/// ∫f (v - u) (v - u) dv, and the temperatures along and across the `magnetic` field, which are NaN where B = 0.
fn fluid(mass: f64, axes: usize, magnetic: [f64; 3], moment: &dyn Fn(FluidMoment) -> f64) -> Vec<f64> {
    let density = moment(FluidMoment::Density);
    let flow: Vec<f64> = (0..axes).map(|axis| moment(FluidMoment::Flux(axis)) / density).collect();
    let second = |a: usize, b: usize| moment(FluidMoment::Second(a.max(b), a.min(b)));
    let squares: f64 = (0..axes).map(|axis| second(axis, axis)).sum();
    let of_flow: f64 = (0..axes).map(|axis| moment(FluidMoment::Flux(axis)) * flow[axis]).sum();
    let temperature = mass * (squares - of_flow) / (axes as f64 * density);
    let heat_flux = |axis: usize| {
        let carried: f64 = (0..axes).map(|other| second(axis, other) * flow[other]).sum();
        0.5 * mass
            * (moment(FluidMoment::Third(axis)) - 2.0 * carried - flow[axis] * (squares - 2.0 * of_flow))
    };
    let mut all = [&[density], &flow[..], &[temperature]].concat();
    all.extend((0..axes).map(heat_flux));
    if axes == 3 {
        let pressure = |a: usize, b: usize| mass * (second(a, b) - density * flow[a] * flow[b]);
        let strength = magnetic.into_iter().fold(0.0, f64::hypot);
        let direction = magnetic.map(|component| component / strength);
        let along: f64 =
            (0..9).map(|at| direction[at / 3] * pressure(at / 3, at % 3) * direction[at % 3]).sum();
        all.extend(PRESSURES.map(|(_, [a, b])| pressure(a, b)));
        all.extend([along / density, 0.5 * (3.0 * temperature - along / density)]);
    }
    all
}

impl Simulation {
    /// The values of the variables of `fields.nc`: the components of the field, the potential, and then each species' fluid quantities. `sample`
    /// interpolates from the nodes of space to the output points.
    pub(crate) fn profiles(&mut self, sample: &dyn Fn(&[f64]) -> Vec<f64>) -> Result<Vec<Vec<f64>>> {
        let mut all = self.fields().block_on()?;
        let moments = self.solver.device().read_moments().block_on()?;
        let space = &self.model.space;
        let epsilon = self.hardware.precision.epsilon();
        all.push(space.potential(&all));
        all.iter_mut().for_each(|values| *values = sample(values));
        let mut magnetic = Vec::new();
        for component in Component::magnetic().filter(|_| space.dimensions().velocity == 3) {
            let mut whole = all[component].clone();
            if let Some(mut drive) = Sampled::drive(&self.config, space, component) {
                let driven = sample(drive.at(self.time())?);
                whole.iter_mut().zip(driven).for_each(|(whole, driven)| *whole += driven * space.field_unit);
            }
            magnetic.push(whole);
        }
        let kinds = FluidMoment::all(space.dimensions());
        for (index, species) in space.listed_species().iter().enumerate() {
            let at_nodes = |place: usize| {
                moments[place..]
                    .iter()
                    .step_by(space.species.len() * kinds.len())
                    .copied()
                    .collect::<Vec<_>>()
            };
            let sampled: Vec<Vec<f64>> =
                (index * kinds.len()..).take(kinds.len()).map(|place| sample(&at_nodes(place))).collect();
            let least = EMPTY * epsilon * sampled[0].iter().copied().fold(0.0, f64::max);
            let mut quantities = vec![Vec::new(); fluid_names(space).len()];
            for point in 0..sampled[0].len() {
                let place = |wanted| kinds.iter().position(|kind| *kind == wanted);
                let moment = |wanted| place(wanted).map_or(f64::NAN, |place| sampled[place][point]);
                let magnetic = [0, 1, 2].map(|axis| magnetic.get(axis).map_or(0.0, |along| along[point]));
                let mut found = fluid(species.mass, species.axes.len(), magnetic, &moment);
                if found[0] <= least {
                    found[1..].fill(f64::NAN);
                }
                quantities.iter_mut().zip(found).for_each(|(values, value)| values.push(value));
            }
            all.extend(quantities);
        }
        Ok(all)
    }
}
