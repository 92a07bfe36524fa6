//! The figures that come from the snapshots of a run beyond 1D1V, which have projections of f.

use super::canvas::{Picture, gif};
use super::frames::{MAX_MOVIE_FRAMES, PANEL, PANELS, SINGLE, frames, label, over_x};
use super::heat_map::{HeatMap, Samples, shades};
use super::{Chart, Figure, Scale, field_lines};
use crate::Result;
use crate::grid::{Axis, PhaseSpace, pairs};
use crate::output::Folder;
use crate::output::openpmd::Frame;
use crate::output::snapshot::projection_name;
use crate::scheme::Model;

/// A mesh over two axes, as a picture shows it.
struct Plane {
    mesh: String,
    title: String,
    symbol: &'static str,
    axes: [Axis; 2],
    /// Whether its colours diverge from the middle of its range, and do not rise from zero.
    is_wave: bool,
    has_field_lines: bool,
}

impl Plane {
    fn over_space(mesh: &str, title: &str, symbol: &'static str, axes: [Axis; 2]) -> Self {
        Self { mesh: mesh.into(), title: title.into(), symbol, axes, is_wave: true, has_field_lines: false }
    }

    fn read(&self, frame: &Frame) -> Result<Samples> {
        frame.mesh(&self.mesh).map(|(values, columns)| Samples { values, columns })
    }

    /// With one colour scale for all these frames.
    fn map(&self, frames: &[Frame]) -> Result<HeatMap> {
        let [mut least, mut most] = [f64::INFINITY, f64::NEG_INFINITY];
        for frame in frames {
            self.read(frame)?
                .values
                .into_iter()
                .for_each(|value| [least, most] = [least.min(value), most.max(value)]);
        }
        let [from, to] = match self.is_wave {
            false => [0.0, most],
            true if least * most < 0.0 => [least.min(-most), most.max(-least)],
            true => [least, most],
        };
        let [x, v] = self.axes.map(|axis| Scale::linear(axis.name, axis.min, axis.max));
        let shades =
            if self.is_wave { shades(colorous::RED_BLUE, true) } else { shades(colorous::INFERNO, false) };
        Ok(HeatMap { x, v, shown: [0.0, 1.0], colour: Scale::linear(self.symbol, from, to), shades })
    }

    fn draw(&self, map: &HeatMap, frame: &Frame, size: [usize; 2]) -> Result<Picture> {
        let mut picture = map.draw(&format!("{}, {}", self.title, label(frame)), &self.read(frame)?, size)?;
        if self.has_field_lines {
            map.add_contours(&mut picture, &field_lines::flux(frame, self.axes)?);
        }
        Ok(picture)
    }

    /// On a scale of its own.
    fn alone(&self, frame: &Frame, size: [usize; 2]) -> Result<Picture> {
        self.draw(&self.map(std::slice::from_ref(frame))?, frame, size)
    }

    fn logarithmic(&self, frame: &Frame, size: [usize; 2]) -> Result<Picture> {
        let linear = self.map(std::slice::from_ref(frame))?;
        self.draw(&HeatMap { colour: Scale::below(self.symbol, linear.colour.high), ..linear }, frame, size)
    }

    /// A film and a sheet of it, with these names, if there are several snapshots.
    fn through_time(
        &self,
        [film, sheet]: [String; 2],
        what: &str,
        panels: &[Frame],
        movie: &[Frame],
    ) -> Result<Vec<Figure>> {
        if panels.len() < 2 {
            return Ok(Vec::new());
        }
        let map = self.map(panels)?;
        let pictures: Vec<Picture> =
            panels.iter().map(|frame| self.draw(&map, frame, PANEL)).collect::<Result<_>>()?;
        let bytes = gif(&map.shades, SINGLE, movie.iter().map(|frame| self.draw(&map, frame, SINGLE)))?;
        Ok(vec![
            Figure {
                extension: "gif",
                ..Figure::png(&film, &format!("{what} through the snapshots."), bytes)
            },
            wide(&sheet, &format!("{what} at several times, on one colour scale."), &pictures)?,
        ])
    }
}

fn wide(name: &str, caption: &str, pictures: &[Picture]) -> Result<Figure> {
    let sheet = Picture::tiled(pictures, if pictures.len() == 4 { 2 } else { 3 });
    Ok(Figure { wide: true, ..Figure::png(name, caption, sheet.png()?) })
}

pub(super) fn figures(folder: &Folder, Model { space, physics, .. }: &Model) -> Result<Vec<Figure>> {
    let panels = frames(folder, PANELS)?;
    let movie = frames(folder, MAX_MOVIE_FRAMES)?;
    let mut figures = Vec::new();
    let Some(last) = panels.last() else { return Ok(figures) };
    let has_vz = physics.dimensions.velocity == 3;
    let mut components = vec![("Ex", "E/x"), ("Ey", "E/y")];
    match (physics.is_electrostatic(), has_vz) {
        (true, _) => components.push(("φ", "phi")),
        (false, false) => components.push(("Bz", "B/z")),
        (false, true) => components.extend([("Ez", "E/z"), ("Bx", "B/x"), ("By", "B/y"), ("Bz", "B/z")]),
    }
    if let [x, y] = space.axes[..] {
        let planes: Vec<Plane> =
            components.iter().map(|(symbol, mesh)| Plane::over_space(mesh, symbol, symbol, [x, y])).collect();
        let filmed = &planes[planes.len() - 1];
        let names = ["field_animation", "field_evolution"].map(String::from);
        figures.extend(filmed.through_time(names, filmed.symbol, &panels, &movie)?);
        let pictures: Vec<Picture> =
            planes.iter().map(|plane| plane.alone(last, PANEL)).collect::<Result<_>>()?;
        figures.push(wide("field", "The self-consistent field at the last snapshot.", &pictures)?);
        if has_vz && physics.magnetised && !space.is_empty {
            let mesh = format!("density_{}", space.plain_name(0));
            let density = Plane::over_space(&mesh, &space.species[0].name, "n", [x, y]);
            let lined = Plane { has_field_lines: true, ..density };
            let what = "The lines of B in the plane, over the density,";
            let names = ["field_lines_animation", "field_lines_evolution"].map(String::from);
            figures.extend(lined.through_time(names, what, &panels, &movie)?);
            let caption = format!("{what} at the last snapshot.");
            figures.push(Figure::png("field_lines", &caption, lined.alone(last, SINGLE)?.png()?));
        }
    } else {
        let chart = |(symbol, mesh): (&str, &str)| {
            Ok(Chart::new(symbol, ["x", symbol], false, over_x(space, &panels, mesh)?))
        };
        // Along x alone, Bx never changes, and no charge makes an Ey.
        let still = if physics.is_electrostatic() { "Ey" } else { "Bx" };
        let varying = components.into_iter().rev().filter(|(symbol, _)| *symbol != still);
        let charts: Vec<Chart> = varying.map(chart).collect::<Result<_>>()?;
        figures.push(Figure {
            wide: true,
            ..Figure::png("field", "The self-consistent field.", Chart::sheet(&charts)?)
        });
    }
    for index in 0..space.listed_species().len() {
        figures.extend(of_species(space, index, &panels, &movie)?);
    }
    Ok(figures)
}

fn of_species(space: &PhaseSpace, index: usize, panels: &[Frame], movie: &[Frame]) -> Result<Vec<Figure>> {
    let species = &space.species[index];
    let plain = space.plain_name(index);
    let last = &panels[panels.len() - 1];
    let name = &species.name;
    let density = format!("density_{plain}");
    let projection = |pair| Plane {
        mesh: projection_name(space, index, pair),
        title: name.clone(),
        symbol: "∫f",
        axes: pair.map(|(_, axis): (_, &Axis)| *axis),
        is_wave: false,
        has_field_lines: false,
    };
    let planes: Vec<Plane> = pairs(space, species).into_iter().map(projection).collect();
    let pictures: Vec<Picture> =
        planes.iter().map(|plane| plane.alone(last, PANEL)).collect::<Result<_>>()?;
    let caption = format!("{name}: f integrated over all but two axes, at the last snapshot.");
    let mut figures = vec![wide(&format!("projections_{plain}"), &caption, &pictures)?];
    let pictures: Vec<Picture> =
        planes.iter().map(|plane| plane.logarithmic(last, PANEL)).collect::<Result<_>>()?;
    let caption = format!("{name}: the same on a logarithmic scale, which shows faint beams and tails.");
    figures.push(wide(&format!("log_projections_{plain}"), &caption, &pictures)?);
    let names = ["animation", "evolution"].map(|kind| format!("{kind}_{plain}"));
    figures.extend(planes[planes.len() - 1].through_time(
        names,
        &format!("{name}: f integrated over space,"),
        panels,
        movie,
    )?);
    let bytes = match space.axes[..] {
        [x, y] => Plane::over_space(&density, name, "n", [x, y]).alone(last, SINGLE)?.png()?,
        _ => Chart::new(&format!("Density, {name}"), ["x", "n"], false, over_x(space, panels, &density)?)
            .png()?,
    };
    figures.push(Figure::png(&density, &format!("{name}: the density."), bytes));
    Ok(figures)
}
