//! Figures and the report, drawn from a run's files alone.

mod axes;
mod canvas;
mod chart;
mod heat_map;
mod history;
mod phase_space;
mod report;

pub(crate) use axes::Scale;
pub(crate) use chart::{Chart, Curve};

use super::folder::remove;
use super::{Fit, Folder, Table, Window, write_atomically};
use crate::dg::PhaseSpace;
use crate::{Config, Result, Summary};

/// How the names of our figures start.
const KINDS: [&str; 11] = [
    "modes.",
    "field.",
    "field_energy.",
    "energies.",
    "conservation.",
    "phase_space_",
    "animation_",
    "evolution_",
    "perturbation_",
    "average_",
    "density_",
];

struct Figure {
    name: String,
    extension: &'static str,
    caption: String,
    /// Takes a whole row of the report.
    wide: bool,
    bytes: Vec<u8>,
}

impl Figure {
    fn png(name: &str, caption: &str, bytes: Vec<u8>) -> Self {
        Self { name: name.into(), extension: "png", caption: caption.into(), wide: false, bytes }
    }
}

/// Writes `plots/` and `report.html`, with a fit of one mode over a window if asked.
pub(crate) fn draw(folder: &Folder, fit: Option<(usize, Window)>) -> Result<Option<Fit>> {
    let (config, table) =
        (Config::load(folder.file(Folder::CONFIG), &[])?, Table::read(&folder.file(Folder::DIAGNOSTICS))?);
    let fit = fit.map(|(mode, window)| Fit::new(&table, mode, window)).transpose()?;
    let mut figures = phase_space::figures(folder, &PhaseSpace::new(&config))?;
    figures.extend(history::figures(&config, &table, fit.as_ref())?);
    let _turn = folder.take_turn(".plot.lock")?;
    for figure in &figures {
        write_atomically(
            &folder.file(Folder::PLOTS).join(&figure.name).with_extension(figure.extension),
            &figure.bytes,
        )?;
    }
    let path = std::fs::canonicalize(&folder.path).unwrap_or_default();
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let html = report::html(&name, &config, Summary::read(folder).ok().as_ref(), fit.as_ref(), &figures);
    folder.write_text(Folder::REPORT, &html).map(|()| fit)
}

/// Removes the report and our figures, and leaves whatever else the user keeps in `plots/`.
pub(crate) fn remove_all(folder: &Folder) -> Result<()> {
    remove(&folder.file(Folder::REPORT))?;
    let ours = |name: &str| {
        KINDS.iter().any(|kind| name.starts_with(kind)) && (name.ends_with(".png") || name.ends_with(".gif"))
    };
    folder
        .list(Folder::PLOTS)
        .filter(|path| path.file_name().and_then(|name| name.to_str()).is_some_and(ours))
        .try_for_each(|path| remove(&path))
}
