//! The fields that a config gives for t = 0, besides that of the charge.

use super::given::GivenFunction;
use crate::config::Component;
use crate::field::Spectrum;
use crate::grid::{PhaseSpace, Variation, combinations, probe_points};
use crate::{Config, Result};

/// One component of `field.initial`.
#[derive(Debug, Clone)]
pub(crate) struct GivenField {
    pub key: String,
    pub component: usize,
    /// The largest magnitude of this component of the initial field, in the solver's units.
    pub peak: f64,
    /// The amplitude, wavenumber and sharpness of this component of the initial field, along each axis of space.
    pub variations: Vec<Variation>,
}

impl GivenField {
    /// Adds the config's `field.initial` to `fields`, the field of the charge. Returns the components given, and whether the sum breaks Gauss's law.
    pub(super) fn add_all(
        config: &Config,
        space: &PhaseSpace,
        fields: &mut [Vec<f64>],
    ) -> Result<(Vec<Self>, bool)> {
        let mut given = Vec::new();
        let mut added = vec![vec![0.0; space.nodes()]; fields.len()];
        for (component, values) in added.iter_mut().enumerate() {
            let Some(initial) = config.field.initial(component) else { continue };
            let key = format!("field.initial.{}", Component::ALL[component].name);
            let function = GivenFunction::new(space, &[], &key, initial)?;
            let own = function.table(&space.positions(), &[])?;
            *values = own.iter().map(|value| value / space.field_unit).collect();
            let peak = values.iter().fold(0.0, |peak, value| value.abs().max(peak));
            given.push(Self { key, component, peak, variations: variations(space, &function) });
            fields[component].iter_mut().zip(values).for_each(|(field, value)| *field += *value);
        }
        let has_electric = given.iter().any(|field| !Component::ALL[field.component].is_magnetic);
        Ok((given, has_electric && has_divergence(space, &added, fields)))
    }
}

/// Whether the part of the `added` E that has a divergence, as a share of the `whole` E, is beyond the grid's own error.
fn has_divergence(space: &PhaseSpace, added: &[Vec<f64>], whole: &[Vec<f64>]) -> bool {
    let mut free = added.to_vec();
    keep_free_part(space, &mut free);
    let divergent = Component::electric_among(added)
        .zip(Component::electric_among(&free))
        .flat_map(|(all, free)| all.iter().zip(free).map(|(a, b)| a - b));
    let size = Component::electric_among(whole).flatten().copied().fold(0.0, f64::hypot);
    divergent.fold(0.0, f64::hypot) > size * if space.axes.len() == 1 { 1e-4 } else { 0.03 }
}

/// The norm of B's longitudinal part over that of B less its mean, or zero if a run's `fields` do not include all of B.
pub(crate) fn divergent_share_of_b(space: &PhaseSpace, fields: &[Vec<f64>]) -> f64 {
    match fields.len() == Component::ALL.len() {
        true => divergent_share(space, &Component::B.map(|component| fields[component].clone())),
        false => 0.0,
    }
}

/// The norm of a vector `field`'s longitudinal part, over that of the field less its mean. A strong uniform field thus hides no divergence.
pub(crate) fn divergent_share(space: &PhaseSpace, field: &[Vec<f64>]) -> f64 {
    let mut free = field.to_vec();
    keep_free_part(space, &mut free);
    let distance = |values: &[f64], others: &[f64]| {
        values.iter().zip(others).fold(0.0, |size, (a, b)| (a - b).hypot(size))
    };
    let [mut divergent, mut varying, mut whole] = [0.0_f64; 3];
    for (own, free) in field.iter().zip(&free) {
        divergent = divergent.hypot(distance(own, free));
        varying = varying.hypot(distance(own, &vec![space.mean(own); own.len()]));
        whole = own.iter().copied().fold(whole, f64::hypot);
    }
    // The norm of a uniform field less its mean is only rounding error, so this denominator has a floor.
    divergent / varying.max(1e-12 * whole).max(f64::MIN_POSITIVE)
}

/// Reduces a field to its part without divergence. The components along x and any y must come first. Between walls the
/// uniform part of Ex is its value at the left wall, where the field of a neutral plasma is zero.
pub(crate) fn keep_free_part(space: &PhaseSpace, fields: &mut [Vec<f64>]) {
    let excess = space.x().walls().map_or(0.0, |_| space.mean(&fields[0]) - space.at_ends(&fields[0])[0]);
    match space.axes.len() {
        1 => fields[0] = vec![space.mean(&fields[0]); space.nodes()],
        _ => Spectrum::new(space).remove_longitudinal(fields),
    }
    fields[0].iter_mut().for_each(|field| *field -= excess);
}

fn variations(space: &PhaseSpace, field: &GivenFunction) -> Vec<Variation> {
    let along = |(index, axis)| {
        let others = space.axes.iter().filter(|&other| other != axis);
        let others = combinations(
            &others.map(|other| probe_points(other, &vec![1.0; other.cells], 5)).collect::<Vec<_>>(),
        );
        let lines = |points: &[f64]| field.lines(index, points, &others);
        field.without_expected_jumps(Variation::measure_field(axis, &space.basis, &field.landmarks(), &lines))
    };
    space.axes.iter().enumerate().map(along).collect()
}
