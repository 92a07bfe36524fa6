//! The figures that come from `diagnostics.csv`.

use super::{Chart, Curve, Figure};

use crate::number::short;
use crate::output::{Fit, Table};
use crate::run::mode_column;
use crate::{Config, Result};

/// More curves could not be told apart.
const MOST_MODES: usize = 6;

/// The light that crosses the walls: its name in a legend, its column, and its sign in the energy balance.
const LIGHT: [(&str, &str, f64); 3] = [
    ("in", "light_in", -1.0),
    ("out on the left", "light_out_left", 1.0),
    ("out on the right", "light_out_right", 1.0),
];

pub(super) fn figures(
    config: &Config,
    causes: &[&str],
    table: &Table,
    fit: Option<&Fit>,
) -> Result<Vec<Figure>> {
    let t = table.column("t")?;
    let curve = |name: &str, column: &str| Ok(Curve::new(name, t, table.column(column)?.iter().copied()));
    let has_several = config.dimensions().components().len() > 1;
    let names = config.dimensions().components().iter().enumerate();
    let names = names.filter(|(_, component)| !component.is_magnetic || config.field.light_speed().is_some());
    let names: Vec<_> = names.map(|(index, component)| (index, component.name)).collect();
    // With several components there is room for one mode of each.
    let mut modes: Vec<Curve> = match (has_several, fit.map_or(1, |fit| fit.mode)) {
        (true, n) => names
            .iter()
            .map(|&(component, name)| curve(&format!("{name}, mode {n}"), &mode_column("mode", n, component)))
            .collect(),
        _ => (1..=config.output.modes)
            .filter(|&n| n <= MOST_MODES || fit.is_some_and(|fit| fit.mode == n))
            .map(|n| curve(&format!("mode {n}"), &mode_column("mode", n, 0)))
            .collect::<Result<_>>(),
    }?;
    let mut field_energies: Vec<Curve> = match has_several {
        true => {
            names.iter().map(|(_, name)| curve(name, &format!("energy_{name}"))).collect::<Result<_>>()?
        }
        false => vec![curve("field", "field_energy")?],
    };
    // Gravity's energy is negative, and the scale is logarithmic.
    field_energies.iter_mut().flat_map(|curve| &mut curve.points).for_each(|point| point[1] = point[1].abs());
    if let Some(fit) = fit {
        let ends = [fit.window.from.max(t[0]), fit.window.to.min(t[t.len() - 1])];
        let name = format!(
            "{}: γ = {}, ω = {}",
            if fit.reliable { "fit" } else { "poor fit" },
            short(fit.rate),
            short(fit.frequency)
        );
        modes.push(Curve::new(&name, &ends, ends.map(|t| (fit.intercept + fit.rate * t).exp())));
    }
    let mut energies = vec![
        curve("total", "total_energy")?,
        curve("kinetic", "kinetic_energy")?,
        curve("field", "field_energy")?,
    ];
    if table.column("external_work")?.iter().any(|&work| work != 0.0) {
        energies.push(curve("external work", "external_work")?);
    }
    for species in config.species.iter().filter(|_| config.species.len() > 1).take(5) {
        energies
            .push(curve(&format!("kinetic, {}", species.name), &format!("kinetic_energy_{}", species.name))?);
    }

    let has_open_end = config.field.has_open_end();
    // The change of a signed sum of columns, relative to the first value of the column `scale`. A run that
    // gains and loses plasma may start empty, so there it is the largest value.
    let signed_change = |name: &str, terms: &[(f64, &str)], scale: &str| -> Result<Curve> {
        let mut sum = vec![0.0; t.len()];
        for (sign, column) in terms {
            sum.iter_mut().zip(table.column(column)?).for_each(|(sum, value)| *sum += sign * value);
        }
        let scales = table.column(scale)?;
        let scale = scales
            .iter()
            .filter(|_| causes.len() > 1 || has_open_end || scales[0] == 0.0)
            .fold(scales[0].abs(), |largest, value| value.abs().max(largest));
        Ok(Curve::new(name, t, sum.iter().map(|value| (value - sum[0]) / scale.max(f64::MIN_POSITIVE))))
    };
    let change = |name: &str, terms: &[(f64, &str)], scale: &str| -> Result<Curve> {
        let mut curve = signed_change(name, terms, scale)?;
        curve.points.iter_mut().for_each(|point| point[1] = point[1].abs());
        curve.points.retain(|point| point[1] > 0.0);
        if curve.points.is_empty() {
            curve.name += " (exactly 0)";
        }
        Ok(curve)
    };
    let energy = if table.column("modified_energy").is_ok() { "modified_energy" } else { "total_energy" };
    let mut balance = vec![(1.0, energy), (1.0, "energy_lost"), (-1.0, "external_work")];
    balance.extend(LIGHT.iter().filter(|_| has_open_end).map(|&(_, column, sign)| (sign, column)));
    let errors = vec![
        change("mass balance", &[(1.0, "mass"), (1.0, "mass_lost")], "mass")?,
        change("energy balance", &balance, energy)?,
        change("momentum / mass", &[(1.0, "momentum")], "mass")?,
        change("mass lost", &[(1.0, "mass_lost")], "mass")?,
    ];

    let of_mixing =
        ["entropy", "enstrophy"].into_iter().map(|name| signed_change(name, &[(1.0, name)], name));

    let mut charts = vec![
        (
            "modes",
            "The amplitudes of Fourier modes of the field. The paper's log FM is their log₁₀.",
            Chart::of_waves(
                if has_several { "Fourier modes of the field" } else { "Fourier modes of E" },
                ["t", "amplitude"],
                1,
                modes,
            ),
        ),
        (
            "field_energy",
            if config.field.gravity.is_some() {
                "The magnitude of the gravitational energy, which is negative."
            } else if has_several {
                "The energy of each component of the field."
            } else {
                "The energy of the electric field, ½ε∫E² dx."
            },
            Chart::of_waves("Field energy", ["t", "energy"], 2, field_energies),
        ),
        ("energies", "Where the energy is.", Chart::new("Energies", ["t", "energy"], false, energies)),
        (
            "conservation",
            "Changes since the start. The balances count what left the grid and what was put in.",
            Chart::new("Conservation", ["t", "relative change"], true, errors),
        ),
        (
            "entropy",
            "Changes since the start. The Vlasov equation keeps both, so without collisions, walls or sources they show the grid smoothing filaments.",
            Chart::new(
                "Entropy and enstrophy",
                ["t", "relative change"],
                false,
                of_mixing.collect::<Result<_>>()?,
            ),
        ),
    ];
    if config.x.has_walls() {
        let drop = Chart::new(
            "Potential drop",
            ["t", "φ(left) − φ(right)"],
            false,
            vec![curve("drop", "potential_drop")?],
        );
        charts.push(("potential_drop", "The potential of the left wall less that of the right.", drop));
    }
    if has_open_end {
        let parts = LIGHT.iter().map(|(name, column, _)| curve(name, column)).collect::<Result<_>>()?;
        let caption = "The energy of the light that has crossed the open ends so far. The ratio of two slopes is a reflectivity.";
        charts.push(("light", caption, Chart::new("Light", ["t", "energy"], false, parts)));
    }
    if causes.len() > 1 {
        let parts =
            causes.iter().map(|cause| curve(&cause.replace('_', " "), &format!("energy_lost_{cause}")));
        let mut parts = parts.collect::<Result<Vec<_>>>()?;
        // The velocity edge comes first, and stays even if it has taken nothing.
        let mut index = 0..;
        parts.retain(|part| index.next() == Some(0) || part.points.iter().any(|point| point[1] != 0.0));
        let losses = Chart::new("Energy lost", ["t", "energy"], false, parts);
        charts.push((
            "losses",
            "The kinetic energy that each cause has taken so far. What has entered is negative.",
            losses,
        ));
    }
    let whole_run = super::Scale::linear("t", t[0], t[t.len() - 1]);
    charts
        .into_iter()
        .map(|(name, caption, chart)| {
            Ok(Figure::png(name, caption, Chart { x: whole_run.clone(), ..chart }.png()?))
        })
        .collect()
}
