//! Figures and the report, drawn from a run's files alone.

mod absorbed;
mod axes;
mod canvas;
mod chart;
mod error_bar;
mod field_lines;
mod heat_map;
mod history;
mod report;
mod snapshots;
mod waves;

pub(crate) use axes::Scale;
pub(crate) use canvas::Format;
use canvas::Panel;
pub(crate) use chart::{Chart, Curve};

use super::{Fit, FitRequest, Folder, Table, write_signed};
use crate::scheme::Model;
use crate::{Config, Error, Result, Summary};

struct Figure {
    file_name: String,
    caption: String,
    /// Whether the figure takes the full width of `report.html`.
    is_wide: bool,
    bytes: Vec<u8>,
}

/// The figures of a run, in the order of its report.
struct Figures {
    format: Format,
    all: Vec<Figure>,
}

impl Figures {
    /// Adds a PNG or SVG figure to the report, unless it has no `panels` (charts or heat maps).
    fn add(&mut self, name: &str, caption: &str, panels: &[impl Panel]) -> Result<()> {
        if !panels.is_empty() {
            self.all.push(Figure {
                file_name: format!("{name}.{}", if self.format == Format::Svg { "svg" } else { "png" }),
                caption: caption.into(),
                is_wide: panels.len() > 1,
                bytes: self.format.render(panels)?,
            });
        }
        Ok(())
    }
}

fn bounds(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    let widen = |[least, most]: [f64; 2], value| [least.min(value), most.max(value)];
    values.into_iter().fold([f64::INFINITY, f64::NEG_INFINITY], widen)
}

/// The file names that a run's figures may get, so that the run can refuse to start if they would replace a user's files.
pub(super) fn figure_names(config: &Config) -> Vec<String> {
    let Model { space, physics, budgets, .. } = Model::new(config);
    let is_1d1v = physics.dimensions.is_1d1v();
    let has_y = space.axes.len() > 1;
    let has_field_lines = has_y && physics.dimensions.velocity == 3 && physics.magnetised;
    // The stems of the figures' file names, each group with the condition for drawing it. A `*` stands for each species' name.
    let groups = [
        ("modes field field_energy energies conservation entropy animation_* evolution_* density_*", true),
        ("phase_space_* log_phase_space_* perturbation_* average_*", is_1d1v),
        ("projections_* log_projections_*", !is_1d1v),
        ("potential", is_1d1v && physics.poisson),
        ("field_animation field_evolution", has_y),
        ("field_lines field_lines_animation field_lines_evolution", has_field_lines),
        ("error_bar", config.output.error_bar || !config.is_complete()),
        ("potential_drop", config.x.has_walls()),
        ("absorbed", config.x.absorbs()),
        ("light", config.field.has_open_end()),
        ("x_t omega_k", config.output.fields_every.is_some()),
        ("losses", budgets.causes.len() > 1),
    ];
    let mut names = Vec::new();
    for stem in groups.iter().filter(|(_, is_drawn)| *is_drawn).flat_map(|(stems, _)| stems.split(' ')) {
        let name = format!("{stem}.{}", if stem.contains("animation") { "gif" } else { "png" });
        let copies = if stem.contains('*') { config.species.len() } else { 1 };
        names.extend((0..copies).map(|index| name.replace('*', &space.plain_name(index))));
    }
    names
}

/// Writes `plots/` and `report.html`, with a fit of one Fourier mode's growth rate and frequency if asked. Returns the fit, and a warning if the
/// file system cannot lock the folder.
pub(crate) fn draw(
    format: Format,
    folder: &Folder,
    fit: Option<FitRequest>,
) -> Result<(Option<Fit>, Option<String>)> {
    let config_path = folder.file(Folder::CONFIG);
    let config = Config::load(&config_path, &[])?;
    let config_text = std::fs::read(&config_path).map_err(|cause| Error::reading(&config_path, cause))?;
    let table = Table::read(&folder.file(Folder::DIAGNOSTICS))?;
    let summary = Summary::read(folder).ok();
    let fit = fit.map(|request| Fit::of_folder(folder, request)).transpose()?;
    let folder = &folder.take_turn(Folder::PLOT_LOCK)?;
    let model = Model::new(&config);
    let mut figures = Figures { format, all: Vec::new() };
    snapshots::add(&mut figures, folder, &model)?;
    waves::add(&mut figures, folder, &config, &table)?;
    if let Some(accuracy) = summary.as_ref().and_then(|summary| summary.accuracy.as_ref()) {
        error_bar::add(&mut figures, folder, &table, accuracy)?;
    }
    history::add(&mut figures, &config, &model.budgets.causes, &table, fit.as_ref())?;

    folder.check_figures(figures.all.iter().map(|figure| figure.file_name.clone()).collect(), "")?;
    folder.remove_figures()?;
    for figure in &figures.all {
        write_signed(&folder.file(Folder::PLOTS).join(&figure.file_name), &figure.bytes)?;
    }
    let path = std::fs::canonicalize(&folder.path).unwrap_or_default();
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let config_text = String::from_utf8_lossy(&config_text);
    let html = report::html(&name, (&config, &config_text), summary.as_ref(), fit.as_ref(), &figures.all);
    write_signed(&folder.file(Folder::REPORT), html.as_bytes()).map(|()| (fit, folder.notice.clone()))
}
