//! The fields, the potential, and each species as a fluid: what a run has as functions of space.

use super::Simulation;
use crate::Result;

use crate::dg::PhaseSpace;
use crate::scheme::FluidMoments;

/// Where the density is fewer roundings of its peak than this, a species has no flow, temperature or heat flux.
const EMPTY: f64 = 100.0;

/// The names of a species' quantities. Those of a vector's components end in its axis, if it has two.
pub(crate) fn fluid_names(space: &PhaseSpace) -> &'static [&'static str] {
    match !space.dimensions().is_1d1v() {
        true => &["density", "flow_x", "flow_y", "temperature", "heat_flux_x", "heat_flux_y"],
        false => &["density", "flow", "temperature", "heat_flux"],
    }
}

pub(crate) fn field_names(space: &PhaseSpace) -> impl Iterator<Item = &'static str> + use<> {
    space.dimensions().components().iter().map(|component| component.name).chain(["potential"])
}

/// The density, the flow, the temperature and the heat flux ½m ∫f (v - u) |v - u|² dv, with each vector along x and y.
fn fluid(mass: f64, axes: usize, [density, x, y, xx, xy, yy, third_x, third_y]: FluidMoments) -> [f64; 6] {
    let ux = x / density;
    let uy = y / density;
    let second = xx + yy;
    let of_flow = x * ux + y * uy;
    let heat = |third: f64, u: f64, carried: f64| {
        0.5 * mass * (third - 2.0 * carried - u * (second - 2.0 * of_flow))
    };
    let temperature = mass * (second - of_flow) / (axes as f64 * density);
    [density, ux, uy, temperature, heat(third_x, ux, xx * ux + xy * uy), heat(third_y, uy, xy * ux + yy * uy)]
}

impl Simulation {
    /// The values for [`field_names`], and then for [`fluid_names`] for each species. `sample` takes values from the nodes to
    /// the points that are wanted.
    pub(crate) fn profiles(&mut self, sample: &dyn Fn(&[f64]) -> Vec<f64>) -> Result<Vec<Vec<f64>>> {
        let mut all = self.fields()?;
        let moments = self.device.read_moments()?;
        let space = &self.model.space;
        let epsilon = self.hardware.precision.epsilon();
        all.push(space.potential(&all));
        all.iter_mut().for_each(|values| *values = sample(values));
        for (index, species) in space.species.iter().enumerate() {
            let own = || moments[index..].iter().step_by(space.species.len());
            let sampled: [Vec<f64>; 8] =
                std::array::from_fn(|which| sample(&own().map(|moments| moments[which]).collect::<Vec<_>>()));
            let least = EMPTY * epsilon * sampled[0].iter().copied().fold(0.0, f64::max);
            let at = |point: usize| match sampled.each_ref().map(|values| values[point]) {
                moments if moments[0] > least => fluid(species.mass, species.axes.len(), moments),
                [density, ..] => [density, f64::NAN, f64::NAN, f64::NAN, f64::NAN, f64::NAN],
            };
            let points: Vec<_> = (0..sampled[0].len()).map(at).collect();
            let kept: &[usize] = if species.axes.len() == 2 { &[0, 1, 2, 3, 4, 5] } else { &[0, 1, 3, 4] };
            all.extend(kept.iter().map(|&which| points.iter().map(|point| point[which]).collect()));
        }
        Ok(all)
    }
}
