//! The figures that come from `diagnostics.csv`.

use super::{Chart, Curve, Figures, Scale};
use crate::number::short;
use crate::output::{Fit, Table};
use crate::run::mode_column;
use crate::{Config, Result};

/// The most Fourier modes in one chart. More curves could not be told apart.
const MOST_MODES: usize = 6;

/// For each flow of light through the walls: its name in a legend, its column of `diagnostics.csv`, and its sign in the energy balance.
const LIGHT: [(&str, &str, f64); 3] = [
    ("in", "light_in", -1.0),
    ("out on the left", "light_out_left", 1.0),
    ("out on the right", "light_out_right", 1.0),
];

/// Adds the charts of diagnostics over time. `causes` names the ways to gain or lose plasma, starting with the edge of the velocity grid.
pub(super) fn add(
    figures: &mut Figures,
    config: &Config,
    causes: &[&str],
    table: &Table,
    fit: Option<&Fit>,
) -> Result<()> {
    let t = table.column("t")?;
    let mut add = |name: &str, caption: &str, chart: Chart| {
        figures.add(name, caption, &[Chart { x: Scale::linear("t", t[0], t[t.len() - 1]), ..chart }])
    };
    let caption = "The amplitudes of Fourier modes of the field. The paper's log FM is their log₁₀.";
    add("modes", caption, modes(config, table, fit)?)?;
    let caption = match config.field.gravity {
        Some(_) => "The magnitude of the gravitational energy, which is negative.",
        None if config.dimensions().is_1d1v() => "The energy of the electric field, ½ε∫E² dx.",
        None => "The energy of each component of the field.",
    };
    add("field_energy", caption, field_energy(config, table)?)?;
    add("energies", "Where the energy is.", energies(config, table)?)?;

    let has_open_end = config.field.has_open_end();
    let changes = Changes { table, is_open: causes.len() > 1 || has_open_end };
    let caption = "Changes since the start. The balances count what left the grid and what was put in.";
    add("conservation", caption, changes.conservation(has_open_end)?)?;
    let signed = |name| changes.signed(name, &[(1.0, name)], name);
    let curves = vec![signed("entropy")?, signed("enstrophy")?];
    let caption = "Changes since the start. The Vlasov equation keeps both, so without collisions, walls or sources they show the grid smoothing filaments.";
    add("entropy", caption, Chart::new("Entropy and enstrophy", ["t", "relative change"], curves))?;
    if config.x.has_walls() {
        let curves = vec![curve(table, "drop", "potential_drop")?];
        let caption = "The potential of the left wall less that of the right.";
        add("potential_drop", caption, Chart::new("Potential drop", ["t", "φ(left) − φ(right)"], curves))?;
    }
    if has_open_end {
        let curves =
            LIGHT.iter().map(|(name, column, _)| curve(table, name, column)).collect::<Result<_>>()?;
        let caption = "The energy of the light that has crossed the open ends so far. The ratio of two slopes is a reflectivity.";
        add("light", caption, Chart::new("Light", ["t", "energy"], curves))?;
    }
    if causes.len() > 1 {
        let loss = |cause: &&str| curve(table, &cause.replace('_', " "), &format!("energy_lost_{cause}"));
        let mut curves: Vec<Curve> = causes.iter().map(loss).collect::<Result<_>>()?;
        // Leave out the curve of a cause of loss that has taken no energy, except for the first cause, the edge of the velocity grid.
        curves.extract_if(1.., |curve| curve.values().all(|lost| lost == 0.0)).for_each(drop);
        let caption = "The kinetic energy that each cause has taken so far. What has entered is negative.";
        add("losses", caption, Chart::new("Energy lost", ["t", "energy"], curves))?;
    }
    Ok(())
}

fn curve(table: &Table, name: &str, column: &str) -> Result<Curve> {
    Ok(Curve::new(name, table.column("t")?, table.column(column)?.iter().copied()))
}

/// The index and the name of each component of the field that changes in time.
fn evolving(config: &Config) -> impl Iterator<Item = (usize, &str)> {
    let components = config.dimensions().components().iter().enumerate();
    let evolving =
        components.filter(|(_, component)| !component.is_magnetic || config.field.light_speed().is_some());
    evolving.map(|(index, component)| (index, component.name))
}

fn modes(config: &Config, table: &Table, fit: Option<&Fit>) -> Result<Chart> {
    let fitted = fit.map_or(1, |fit| fit.mode);
    let mode = |name: String, n, component| curve(table, &name, &mode_column("mode", n, component));
    let (title, curves): (_, Result<Vec<Curve>>) = if config.dimensions().is_1d1v() {
        let shown = (1..=config.output.modes).filter(|&n| n <= MOST_MODES || n == fitted);
        ("Fourier modes of E", shown.map(|n| mode(format!("mode {n}"), n, 0)).collect())
    } else {
        // With several components of the field, the chart has room for only one Fourier mode of each.
        let curves =
            evolving(config).map(|(index, name)| mode(format!("{name}, mode {fitted}"), fitted, index));
        ("Fourier modes of the field", curves.collect())
    };
    let mut curves = curves?;
    if let Some(fit) = fit {
        let window = fit.window.from..=fit.window.to;
        let times: Vec<f64> = table.column("t")?.iter().copied().filter(|t| window.contains(t)).collect();
        let quality = if fit.reliable { "fit" } else { "poor fit" };
        let name = format!("{quality}: γ = {}, ω = {}", short(fit.rate), short(fit.frequency));
        curves.push(Curve::new(&name, &times, times.iter().map(|t| (fit.intercept + fit.rate * t).exp())));
    }
    Ok(Chart::of_waves(title, ["t", "amplitude"], 1, curves))
}

fn field_energy(config: &Config, table: &Table) -> Result<Chart> {
    let mut curves = if config.dimensions().is_1d1v() {
        vec![curve(table, "field", "field_energy")?]
    } else {
        evolving(config)
            .map(|(_, name)| curve(table, name, &format!("energy_{name}")))
            .collect::<Result<_>>()?
    };
    // Gravity's energy is negative, so the logarithmic scale shows magnitudes.
    curves.iter_mut().flat_map(|curve| &mut curve.points).for_each(|point| point[1] = point[1].abs());
    Ok(Chart::of_waves("Field energy", ["t", "energy"], 2, curves))
}

fn energies(config: &Config, table: &Table) -> Result<Chart> {
    let kinds = ["total", "kinetic", "field"].map(|kind| curve(table, kind, &format!("{kind}_energy")));
    let mut curves: Vec<Curve> = kinds.into_iter().collect::<Result<_>>()?;
    if table.column("external_work")?.iter().any(|&work| work != 0.0) {
        curves.push(curve(table, "external work", "external_work")?);
    }
    for name in
        config.species.iter().filter(|_| config.species.len() > 1).take(5).map(|species| &species.name)
    {
        curves.push(curve(table, &format!("kinetic, {name}"), &format!("kinetic_energy_{name}"))?);
    }
    Ok(Chart::new("Energies", ["t", "energy"], curves))
}

/// Makes curves of how far conserved quantities have moved since t = 0.
struct Changes<'a> {
    table: &'a Table,
    /// Whether the run gains or loses plasma or light, and so may start nearly empty.
    is_open: bool,
}

impl Changes<'_> {
    /// A curve of the change since t = 0 of Σ sign × column, over columns of `diagnostics.csv`. It is divided by the first value of the column
    /// `scale`, or by that column's largest magnitude if the run gains or loses plasma or light.
    fn signed(&self, name: &str, terms: &[(f64, &str)], scale: &str) -> Result<Curve> {
        let t = self.table.column("t")?;
        let mut sum = vec![0.0; t.len()];
        for (sign, column) in terms {
            sum.iter_mut().zip(self.table.column(column)?).for_each(|(sum, value)| *sum += sign * value);
        }
        let scales = self.table.column(scale)?;
        let scales = if self.is_open || scales[0] == 0.0 { scales } else { &scales[..1] };
        let scale = scales.iter().fold(f64::MIN_POSITIVE, |largest, value| value.abs().max(largest));
        Ok(Curve::new(name, t, sum.iter().map(|value| (value - sum[0]) / scale)))
    }

    fn conservation(&self, has_open_end: bool) -> Result<Chart> {
        let energy =
            if self.table.column("modified_energy").is_ok() { "modified_energy" } else { "total_energy" };
        let mut balance = vec![(1.0, energy), (1.0, "energy_lost"), (-1.0, "external_work")];
        balance.extend(LIGHT.iter().filter(|_| has_open_end).map(|&(_, column, sign)| (sign, column)));
        let mut curves = vec![
            self.signed("mass balance", &[(1.0, "mass"), (1.0, "mass_lost")], "mass")?,
            self.signed("energy balance", &balance, energy)?,
            self.signed("momentum / mass", &[(1.0, "momentum")], "mass")?,
            self.signed("mass lost", &[(1.0, "mass_lost")], "mass")?,
        ];
        for curve in &mut curves {
            curve.points.iter_mut().for_each(|point| point[1] = point[1].abs());
            curve.points.retain(|point| point[1] > 0.0);
            if curve.points.is_empty() {
                curve.name += " (exactly 0)";
            }
        }
        Ok(Chart::new("Conservation", ["t", "relative change"], curves).logarithmic())
    }
}
