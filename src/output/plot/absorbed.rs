//! The energies with which particles have met the walls.

use super::snapshots::time_label;
use super::{Chart, Curve, Figures};
use crate::Result;
use crate::config::SIDES;
use crate::grid::{PhaseSpace, Species};
use crate::output::openpmd::SnapshotFile;
use crate::output::snapshot::absorbed_names;

/// The energy spectrum of the particles that a wall has absorbed leaves out the fastest ones, up to this fraction of the total.
const TAIL: f64 = 1e-4;

/// Adds, for each species, a chart of the energy spectrum of the particles that the walls have absorbed by the `last` snapshot.
pub(super) fn add(figures: &mut Figures, space: &PhaseSpace, last: &SnapshotFile) -> Result<()> {
    let mut charts = Vec::new();
    for (index, species) in space.listed_species().iter().enumerate() {
        let mut curves = Vec::new();
        for (side, name) in absorbed_names(space, index) {
            let Some(rows) = last.rows_of(&name) else { continue };
            let points = over_energy(species, side, &last.mesh(&name)?.0, rows);
            if points.len() > 1 {
                curves.push(Curve { name: format!("{} wall", SIDES[side]), points });
            }
        }
        if !curves.is_empty() {
            let title = format!("{} absorbed by {}", species.name, time_label(last));
            charts.push(Chart::new(&title, ["½ m vx²", "per unit area and energy"], curves));
        }
    }
    let caption =
        "The distribution of what the walls have absorbed, in the energy of its motion toward them.";
    figures.add("absorbed", caption, &charts)
}

/// The spectrum dN/dE = (dN/dvx) / (m |vx|) over E = ½ m vx² of what a wall has absorbed, from `samples` with `rows` points along vx.
fn over_energy(species: &Species, side: usize, samples: &[f64], rows: usize) -> Vec<[f64; 2]> {
    let across: f64 = species.axes[1..].iter().map(|axis| axis.length()).product();
    let along_vx =
        samples.chunks(samples.len() / rows).map(|row| across * row.iter().sum::<f64>() / row.len() as f64);
    let toward = if side == 0 { -1.0 } else { 1.0 };
    let speeds = species.v().centres(rows).into_iter().map(|v| toward * v);
    let mut all: Vec<(f64, f64)> = speeds.zip(along_vx).filter(|&(speed, _)| speed > 0.0).collect();
    all.sort_by(|a, b| a.0.total_cmp(&b.0));
    let total: f64 = all.iter().map(|(_, value)| value).sum();
    let mut beyond = total;
    let shown = all.into_iter().take_while(|(_, value)| {
        beyond -= value;
        beyond + value > TAIL * total
    });
    shown.map(|(speed, value)| [0.5 * species.mass * speed * speed, value / (species.mass * speed)]).collect()
}
