//! The energies with which particles have met the walls.

use super::frames::{centres, frames, label};
use super::{Chart, Curve, Figure};
use crate::config::SIDES;
use crate::grid::{PhaseSpace, Species};
use crate::output::Folder;
use crate::output::snapshot::{absorbed_name, absorbing_walls};
use crate::{Config, Result};

/// A curve ends where less than this share of its particles lie beyond.
const TAIL: f64 = 1e-4;

/// From the last snapshot, if a wall has absorbed anything by then.
pub(super) fn figure(folder: &Folder, config: &Config, space: &PhaseSpace) -> Result<Option<Figure>> {
    let Some(last) = frames(folder, 2)?.pop() else { return Ok(None) };
    let mut charts = Vec::new();
    for (index, species) in space.listed_species().iter().enumerate() {
        let mut curves = Vec::new();
        for side in absorbing_walls(config) {
            let name = absorbed_name(space, index, side);
            let Some(rows) = last.rows_of(&name) else { continue };
            let points = over_energy(species, side, &last.mesh(&name)?.0, rows);
            curves
                .extend((points.len() > 1).then(|| Curve { name: format!("{} wall", SIDES[side]), points }));
        }
        let title = format!("{} absorbed by {}", species.name, label(&last));
        charts.extend(
            (!curves.is_empty())
                .then(|| Chart::new(&title, ["½ m vx²", "per unit area and energy"], false, curves)),
        );
    }
    let caption =
        "The distribution of what the walls have absorbed, in the energy of its motion toward them.";
    (!charts.is_empty())
        .then(|| Ok(Figure { wide: true, ..Figure::png("absorbed", caption, Chart::sheet(&charts)?) }))
        .transpose()
}

/// The points of a curve, from samples over velocity that have so many `rows` along vx.
fn over_energy(species: &Species, side: usize, samples: &[f64], rows: usize) -> Vec<[f64; 2]> {
    let across: f64 = species.axes[1..].iter().map(|axis| axis.length()).product();
    let along_vx =
        samples.chunks(samples.len() / rows).map(|row| across * row.iter().sum::<f64>() / row.len() as f64);
    let toward = if side == 0 { -1.0 } else { 1.0 };
    let speeds = centres(species.v(), rows).into_iter().map(|v| toward * v);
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
