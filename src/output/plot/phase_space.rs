//! The figures that come from the snapshots of a 1D1V run.

use super::canvas::{Picture, gif};
use super::frames::{MAX_MOVIE_FRAMES, PANEL, PANELS, SINGLE, centres, frames, label, over_x};
use super::heat_map::{HeatMap, Samples, shades};
use super::{Chart, Curve, Figure, Scale};
use crate::Result;
use crate::grid::PhaseSpace;
use crate::output::Folder;
use crate::output::openpmd::Frame;
use crate::scheme::Model;

pub(super) fn figures(folder: &Folder, Model { space, physics, .. }: &Model) -> Result<Vec<Figure>> {
    let panels = frames(folder, PANELS)?;
    let movie = frames(folder, MAX_MOVIE_FRAMES)?;
    let mut figures = Vec::new();
    if !panels.is_empty() {
        for index in 0..space.species.len() {
            figures.extend(of_species(space, index, &panels, &movie)?);
        }
        let field = Chart::new("Electric field", ["x", "E"], false, over_x(space, &panels, "E/x")?);
        figures.push(Figure::png("field", "The self-consistent field.", field.png()?));
        if physics.poisson {
            let potential = Chart::new("Potential", ["x", "φ"], false, over_x(space, &panels, "phi")?);
            figures.push(Figure::png("potential", "The potential of that field.", potential.png()?));
        }
    }
    Ok(figures)
}

fn of_species(space: &PhaseSpace, index: usize, panels: &[Frame], movie: &[Frame]) -> Result<Vec<Figure>> {
    let species = &space.species[index];
    let plain = space.plain_name(index);
    let name = &species.name;
    let v = species.v();
    let read = |frame: &Frame| {
        frame.mesh(&format!("f_{plain}")).map(|(values, columns)| Samples { values, columns })
    };
    let mut means = Vec::new();
    let mut peak = 0.0_f64;
    let mut shown = [1.0_f64, 0.0_f64];
    for frame in panels {
        let f = read(frame)?;
        let top = f.values.iter().copied().fold(0.0, f64::max);
        // Leave out the ends of the grid where no shade would differ from zero's.
        for (at, _) in f.values.iter().enumerate().filter(|(_, value)| **value >= 2e-3 * top) {
            let place = ((at % f.columns) as f64 + 0.5) / f.columns as f64;
            shown = [shown[0].min(place - 0.05).max(0.0), shown[1].max(place + 0.05).min(1.0)];
        }
        peak = peak.max(top);
        means.push(Curve::new(&label(frame), &centres(v, f.columns), f.mean()));
    }
    let shown = if shown[0] < shown[1] { shown } else { [0.0, 1.0] };
    let map = HeatMap {
        x: Scale::linear("x", space.x().min, space.x().max),
        v: Scale::linear("v", v.min + shown[0] * v.length(), v.min + shown[1] * v.length()),
        shown,
        colour: Scale::linear("f", 0.0, peak),
        shades: shades(colorous::INFERNO, false),
    };
    let draw = |frame: &Frame, size| map.draw(&format!("{name}, {}", label(frame)), &read(frame)?, size);
    let figure = |kind: &str, caption: &str, bytes| {
        Figure::png(&format!("{kind}_{plain}"), &format!("{name}: {caption}"), bytes)
    };
    let last = &panels[panels.len() - 1];
    let mut figures = vec![figure("phase_space", "f at the last snapshot.", draw(last, SINGLE)?.png()?)];
    let whole = HeatMap {
        x: map.x.clone(),
        v: Scale::linear("v", v.min, v.max),
        shown: [0.0, 1.0],
        colour: Scale::below("f", peak),
        shades: map.shades.clone(),
    };
    let picture = whole.draw(&format!("{name}, {}", label(last)), &read(last)?, SINGLE)?;
    figures.push(figure(
        "log_phase_space",
        "the same on a logarithmic scale, which shows faint beams and tails.",
        picture.png()?,
    ));
    if panels.len() > 1 {
        let film = gif(&map.shades, SINGLE, movie.iter().map(|frame| draw(frame, SINGLE)))?;
        figures.push(Figure { extension: "gif", ..figure("animation", "f through the snapshots.", film) });
        let pictures: Vec<Picture> = panels.iter().map(|frame| draw(frame, PANEL)).collect::<Result<_>>()?;
        let sheet = Picture::tiled(&pictures, if pictures.len() == 4 { 2 } else { 3 });
        figures.push(Figure {
            wide: true,
            ..figure("evolution", "f at several times, on one colour scale.", sheet.png()?)
        });
    }

    let mut departure = read(last)?;
    let mean = departure.mean();
    departure.values.iter_mut().zip(mean.iter().cycle()).for_each(|(f, mean)| *f -= mean);
    let size = departure.values.iter().fold(0.0, |size, value| value.abs().max(size));
    let map = HeatMap {
        colour: Scale::linear("f − ⟨f⟩", -size, size),
        shades: shades(colorous::RED_BLUE, true),
        ..map
    };
    let picture = map.draw(&format!("{name}, {}", label(last)), &departure, SINGLE)?;
    figures.push(figure("perturbation", "f less its average over x, at the last snapshot.", picture.png()?));

    let average = Chart::new(&format!("Spatial average of f, {name}"), ["v", "⟨f⟩"], false, means);
    figures.push(figure("average", "f averaged over x.", average.png()?));
    let density = Chart::new(
        &format!("Density, {name}"),
        ["x", "n"],
        false,
        over_x(space, panels, &format!("density_{plain}"))?,
    );
    figures.push(figure("density", "∫f dv.", density.png()?));
    Ok(figures)
}
