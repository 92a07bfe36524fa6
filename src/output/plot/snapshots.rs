//! The figures that come from the snapshots: the fields, and each species' f or its projections.

use super::canvas::gif;
use super::heat_map::{HeatMap, LARGE, MapScales, Palette, SMALL, Samples};
use super::{Chart, Curve, Figure, Figures, Scale, absorbed, bounds, field_lines};
use crate::Result;
use crate::grid::{Axis, PhaseSpace, pairs};
use crate::number::short;
use crate::output::Folder;
use crate::output::openpmd::SnapshotFile;
use crate::output::snapshot::projection_name;
use crate::scheme::Model;

/// The most snapshots that a figure shows side by side (`MOST_STILLS`), and that an animation has as frames.
const MOST_STILLS: usize = 6;
const MOST_FRAMES: usize = 150;
const ON_A_LOG_SCALE: &str = "the same on a logarithmic scale, which shows faint beams and tails.";

pub(super) fn add(figures: &mut Figures, folder: &Folder, model: &Model) -> Result<()> {
    let Model { space, physics, .. } = model;
    let stills = evenly_spaced(folder, MOST_STILLS)?;
    let Some(last) = stills.last() else { return Ok(()) };
    let series = Series { space, stills: &stills, film: &evenly_spaced(folder, MOST_FRAMES)?, last };
    let mut species = 0..space.listed_species().len();
    if physics.dimensions.is_1d1v() {
        species.try_for_each(|index| series.add_phase_space(figures, index))?;
        let field = series.over_x("Electric field", "E", "E/x")?;
        figures.add("field", "The self-consistent field.", &[field])?;
        if physics.poisson {
            let potential = series.over_x("Potential", "φ", "phi")?;
            figures.add("potential", "The potential of that field.", &[potential])?;
        }
    } else {
        series.add_fields(figures, model)?;
        species.try_for_each(|index| series.add_projections(figures, index))?;
    }
    absorbed::add(figures, space, last)
}

/// Opens at most `count` evenly spaced snapshots of a run, including its first and its last.
fn evenly_spaced(folder: &Folder, count: usize) -> Result<Vec<SnapshotFile>> {
    let all = folder.snapshots();
    let count = count.min(all.len());
    let chosen =
        (0..count).map(|index| &all[(index * (all.len() - 1) + (count - 1) / 2) / (count - 1).max(1)]);
    chosen.map(|(step, path)| SnapshotFile::open(*step, path)).collect()
}

pub(super) fn time_label(snapshot: &SnapshotFile) -> String {
    format!("t = {}", short(snapshot.time))
}

/// A two-dimensional array in the snapshots, named by its openPMD `mesh`, and how a heat map shows it.
struct Plane<'a> {
    mesh: String,
    title: &'a str,
    symbol: &'a str,
    axes: [Axis; 2],
    palette: Palette,
    has_field_lines: bool,
}

impl<'a> Plane<'a> {
    fn new(mesh: String, [title, symbol]: [&'a str; 2], axes: [Axis; 2], palette: Palette) -> Self {
        Self { mesh, title, symbol, axes, palette, has_field_lines: false }
    }

    fn read(&self, snapshot: &SnapshotFile) -> Result<Samples> {
        snapshot.mesh(&self.mesh).map(|(values, columns)| Samples { values, columns })
    }

    /// The axes of a heat map, and a colour scale that covers its array's values in all the given snapshots.
    fn scales(&self, snapshots: &[SnapshotFile]) -> Result<MapScales> {
        let extremes = snapshots.iter().map(|snapshot| Ok(bounds(self.read(snapshot)?.values)));
        let [least, most] = bounds(extremes.collect::<Result<Vec<_>>>()?.concat());
        let [from, to] = match self.palette {
            Palette::Rising => [0.0, most],
            Palette::Diverging if least < 0.0 && most > 0.0 => [least.min(-most), most.max(-least)],
            Palette::Diverging => [least, most],
        };
        let axes = self.axes.map(|axis| Scale::linear(axis.name, axis.min, axis.max));
        Ok(MapScales::new(axes, Scale::linear(self.symbol, from, to), self.palette))
    }

    fn paint(&self, scales: &MapScales, snapshot: &SnapshotFile, size: [u32; 2]) -> Result<HeatMap> {
        let mut map =
            scales.paint(&format!("{}, {}", self.title, time_label(snapshot)), &self.read(snapshot)?, size);
        if self.has_field_lines {
            map.add_contours(&field_lines::flux(snapshot, self.axes)?);
        }
        Ok(map)
    }
}

/// The snapshots of a run that its figures show.
struct Series<'a> {
    space: &'a PhaseSpace,
    stills: &'a [SnapshotFile],
    film: &'a [SnapshotFile],
    last: &'a SnapshotFile,
}

impl Series<'_> {
    /// A chart over x of the snapshots' array named `mesh`, with a curve for each of a few times.
    fn over_x(&self, title: &str, symbol: &str, mesh: &str) -> Result<Chart> {
        let curve = |snapshot: &SnapshotFile| {
            let (values, count) = snapshot.mesh(mesh)?;
            Ok(Curve::new(&time_label(snapshot), &self.space.x().centres(count), values))
        };
        Ok(Chart::new(title, ["x", symbol], self.stills.iter().map(curve).collect::<Result<_>>()?))
    }

    /// A heat map of each two-dimensional array in `planes` at the last snapshot. `adjust` may change the automatic axes and colour scale.
    fn at_last(&self, planes: &[Plane], adjust: fn(MapScales) -> MapScales) -> Result<Vec<HeatMap>> {
        let size = if planes.len() > 1 { SMALL } else { LARGE };
        let paint = |plane: &Plane| {
            plane.paint(&adjust(plane.scales(std::slice::from_ref(self.last))?), self.last, size)
        };
        planes.iter().map(paint).collect()
    }

    /// Adds an animated heat map of a two-dimensional array, and a figure of it at a few times, if there are several snapshots. In the two file
    /// names, the `*` in `name` becomes `animation` and `evolution`.
    fn add_evolution(
        &self,
        figures: &mut Figures,
        name: &str,
        what: &str,
        plane: &Plane,
        scales: &MapScales,
    ) -> Result<()> {
        if self.stills.len() < 2 {
            return Ok(());
        }
        let frames = self.film.iter().map(|snapshot| plane.paint(scales, snapshot, LARGE));
        figures.all.push(Figure {
            file_name: name.replace('*', "animation") + ".gif",
            caption: format!("{what} through the snapshots."),
            is_wide: false,
            bytes: gif(&scales.palette.shades(), LARGE, frames)?,
        });
        let stills = self.stills.iter().map(|snapshot| plane.paint(scales, snapshot, SMALL));
        let caption = format!("{what} at several times, on one colour scale.");
        figures.add(&name.replace('*', "evolution"), &caption, &stills.collect::<Result<Vec<_>>>()?)
    }

    /// Adds to the report a species' figures of f(x, v) and of its density, for a 1D1V run.
    fn add_phase_space(&self, figures: &mut Figures, index: usize) -> Result<()> {
        let species = &self.space.species[index];
        let (name, plain) = (&species.name, self.space.plain_name(index));
        let plane =
            Plane::new(format!("f_{plain}"), [name, "f"], [*self.space.x(), *species.v()], Palette::Rising);
        let mut means = Vec::new();
        let mut occupied = Vec::new();
        for snapshot in self.stills {
            let f = plane.read(snapshot)?;
            // Crop the heat map to leave out the ends of the velocity grid, where f is too small to differ in colour from zero.
            let faintest = 2e-3 * f.values.iter().copied().fold(0.0, f64::max);
            let shown = (0..f.values.len()).filter(|&at| f.values[at] >= faintest);
            occupied.push(bounds(shown.map(|at| ((at % f.columns) as f64 + 0.5) / f.columns as f64)));
            means.push(Curve::new(&time_label(snapshot), &species.v().centres(f.columns), f.mean()));
        }
        let [from, to] = bounds(occupied.concat());
        let whole = plane.scales(self.stills)?;
        let scales = whole.clone().cropped([(from - 0.05).max(0.0), (to + 0.05).min(1.0)]);
        let caption = format!("{name}: f at the last snapshot.");
        figures.add(&format!("phase_space_{plain}"), &caption, &[plane.paint(&scales, self.last, LARGE)?])?;
        let map = plane.paint(&whole.logarithmic(), self.last, LARGE)?;
        figures.add(&format!("log_phase_space_{plain}"), &format!("{name}: {ON_A_LOG_SCALE}"), &[map])?;
        self.add_evolution(figures, &format!("*_{plain}"), &format!("{name}: f"), &plane, &scales)?;

        let mut departure = plane.read(self.last)?;
        let mean = departure.mean();
        departure.values.iter_mut().zip(mean.iter().cycle()).for_each(|(f, mean)| *f -= mean);
        let title = format!("{name}, {}", time_label(self.last));
        let colour = departure.about_zero("f − ⟨f⟩");
        let map =
            MapScales { colour, palette: Palette::Diverging, ..scales }.paint(&title, &departure, LARGE);
        let caption = format!("{name}: f less its average over x, at the last snapshot.");
        figures.add(&format!("perturbation_{plain}"), &caption, &[map])?;

        let average = Chart::new(&format!("Spatial average of f, {name}"), ["v", "⟨f⟩"], means);
        figures.add(&format!("average_{plain}"), &format!("{name}: f averaged over x."), &[average])?;
        self.add_density(figures, index)
    }

    /// Adds to the report a species' heat maps of f projected on pairs of axes, for a run with more axes than 1D1V.
    fn add_projections(&self, figures: &mut Figures, index: usize) -> Result<()> {
        let species = &self.space.species[index];
        let (name, plain) = (&species.name, self.space.plain_name(index));
        let plane = |pair| {
            let mesh = projection_name(self.space, index, pair);
            Plane::new(mesh, [name, "∫f"], pair.map(|(_, axis)| *axis), Palette::Rising)
        };
        let planes: Vec<Plane> = pairs(self.space, species).into_iter().map(plane).collect();
        let caption = format!("{name}: f integrated over all but two axes, at the last snapshot.");
        figures.add(&format!("projections_{plain}"), &caption, &self.at_last(&planes, |linear| linear)?)?;
        let maps = self.at_last(&planes, MapScales::logarithmic)?;
        figures.add(&format!("log_projections_{plain}"), &format!("{name}: {ON_A_LOG_SCALE}"), &maps)?;
        let filmed = &planes[planes.len() - 1];
        let what = format!("{name}: f integrated over space,");
        self.add_evolution(figures, &format!("*_{plain}"), &what, filmed, &filmed.scales(self.stills)?)?;
        self.add_density(figures, index)
    }

    fn add_density(&self, figures: &mut Figures, index: usize) -> Result<()> {
        let name = &self.space.species[index].name;
        let mesh = format!("density_{}", self.space.plain_name(index));
        let caption = format!("{name}: the density, ∫f dv.");
        let [x, y] = self.space.axes[..] else {
            return figures.add(&mesh, &caption, &[self.over_x(&format!("Density, {name}"), "n", &mesh)?]);
        };
        let plane = Plane::new(mesh.clone(), [name, "n"], [x, y], Palette::Diverging);
        figures.add(&mesh, &caption, &self.at_last(&[plane], |linear| linear)?)
    }

    /// Adds to the report the figures of the components of E and B, or of E and φ, for a run with more axes than 1D1V.
    fn add_fields(&self, figures: &mut Figures, Model { space, physics, .. }: &Model) -> Result<()> {
        let has_vz = physics.dimensions.velocity == 3;
        let mut components = vec![("Ex", "E/x"), ("Ey", "E/y")];
        match (physics.is_electrostatic(), has_vz) {
            (true, _) => components.push(("φ", "phi")),
            (false, false) => components.push(("Bz", "B/z")),
            (false, true) => components.extend([("Ez", "E/z"), ("Bx", "B/x"), ("By", "B/y"), ("Bz", "B/z")]),
        }
        let [x, y] = space.axes[..] else {
            // With x as the only axis of space, one component is not worth a chart: Bx never changes, and an electrostatic run has no Ey.
            let constant = if physics.is_electrostatic() { "Ey" } else { "Bx" };
            let varying = components.into_iter().rev().filter(|(symbol, _)| *symbol != constant);
            let charts = varying.map(|(symbol, mesh)| self.over_x(symbol, symbol, mesh));
            return figures.add("field", "The self-consistent field.", &charts.collect::<Result<Vec<_>>>()?);
        };
        let plane =
            |(symbol, mesh): (_, &str)| Plane::new(mesh.into(), [symbol; 2], [x, y], Palette::Diverging);
        let planes: Vec<Plane> = components.into_iter().map(plane).collect();
        let filmed = &planes[planes.len() - 1];
        self.add_evolution(figures, "field_*", filmed.symbol, filmed, &filmed.scales(self.stills)?)?;
        let maps = self.at_last(&planes, |linear| linear)?;
        figures.add("field", "The self-consistent field at the last snapshot.", &maps)?;
        if has_vz && physics.magnetised && !space.is_empty {
            let mesh = format!("density_{}", space.plain_name(0));
            let density = Plane::new(mesh, [&space.species[0].name, "n"], [x, y], Palette::Diverging);
            let lined = Plane { has_field_lines: true, ..density };
            let what = "The lines of B in the plane, over the density,";
            self.add_evolution(figures, "field_lines_*", what, &lined, &lined.scales(self.stills)?)?;
            let maps = self.at_last(&[lined], |linear| linear)?;
            figures.add("field_lines", &format!("{what} at the last snapshot."), &maps)?;
        }
        Ok(())
    }
}
