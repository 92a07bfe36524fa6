//! Figures and the report, drawn from a run's files alone.

mod absorbed;
mod axes;
mod canvas;
mod chart;
mod field_lines;
mod frames;
mod heat_map;
mod history;
mod phase_space;
mod projections;
mod report;
mod waves;

pub(crate) use axes::Scale;
pub(crate) use chart::{Chart, Curve};

use super::{Fit, FitRequest, Folder, Table, write_signed};
use crate::scheme::Model;
use crate::{Config, Result, Summary};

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

/// Writes `plots/` and `report.html`, with a fit of one mode over a window if asked. Returns the fit,
/// and the folder's notice.
pub(crate) fn draw(folder: &Folder, fit: Option<FitRequest>) -> Result<(Option<Fit>, Option<String>)> {
    let config = Config::load(folder.file(Folder::CONFIG), &[])?;
    let table = Table::read(&folder.file(Folder::DIAGNOSTICS))?;
    let summary = Summary::read(folder).ok();
    let fit = fit.map(|request| Fit::new(&config, &table, summary.as_ref(), request)).transpose()?;
    let folder = &folder.take_turn(Folder::PLOT_LOCK)?;
    folder.check_figures(&config, "")?;
    let model = Model::new(&config);
    let of_snapshots =
        if model.physics.dimensions.is_1d1v() { phase_space::figures } else { projections::figures };
    let mut figures = of_snapshots(folder, &model)?;
    figures.extend(absorbed::figure(folder, &config, &model.space)?);
    figures.extend(waves::figures(folder, &config, &table, model.space.x())?);
    figures.extend(history::figures(&config, &model.budgets.causes, &table, fit.as_ref())?);
    folder.remove_figures()?;
    for figure in &figures {
        write_signed(
            &folder.file(Folder::PLOTS).join(&figure.name).with_extension(figure.extension),
            &figure.bytes,
        )?;
    }
    let path = std::fs::canonicalize(&folder.path).unwrap_or_default();
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let config_text =
        std::fs::read_to_string(folder.file(Folder::CONFIG)).unwrap_or_else(|_| config.to_json());
    let html = report::html(&name, (&config, &config_text), summary.as_ref(), fit.as_ref(), &figures);
    write_signed(&folder.file(Folder::REPORT), html.as_bytes()).map(|()| (fit, folder.notice.clone()))
}
