//! The state at t = 0: f on the grid, and the field that Gauss's law gives it.

use std::ops::Range;

use super::gridded::Gridded;
use super::resolution::{AlongX, lost_in_v, telling_points};
use super::space::Species;
use super::{Axis, PhaseSpace, Poisson, Surroundings, boltzmann_potential};
use crate::config::{ArrayFile, Expression, Initial, NumpyArray};
use crate::error::refuse;
use crate::number::short;
use crate::{Config, Error, Result};

/// What a run needs to know of the initial state, besides f itself.
#[derive(Debug, Clone)]
pub(crate) struct InitialState {
    /// E at the x nodes.
    pub field: Vec<f64>,
    /// The mean charge density of the species, and the part of it that a uniform background cancels.
    pub mean_charge: f64,
    pub cancelled: f64,
    pub mean_current: f64,
    /// The largest over x.
    pub plasma_frequency: f64,
    pub species: Vec<InitialSpecies>,
}

/// What one species' f is like at the start.
#[derive(Debug, Clone, Default)]
pub(crate) struct InitialSpecies {
    pub peak: f64,
    pub lowest: f64,
    /// The largest magnitude next to an end of the velocity grid.
    pub edge: f64,
    /// The largest change between neighbouring points in v.
    pub jump: f64,
    /// The largest magnitude in each x cell, and in each v cell.
    pub x_peaks: Vec<f64>,
    pub v_peaks: Vec<f64>,
    pub mean_density: f64,
    pub peak_density: f64,
    /// The density at the first node, and the largest departure from that.
    pub density: Option<[f64; 2]>,
    /// From a finer sampling.
    pub along_x: AlongX,
    pub lost_in_v: Option<f64>,
}

impl InitialSpecies {
    fn blank(space: &PhaseSpace, species: &Species) -> Self {
        Self { x_peaks: vec![0.0; space.x().cells], v_peaks: vec![0.0; species.v().cells], ..Self::default() }
    }

    /// What a formula in x and v would be like as a species' f. `key` is its name in an error.
    pub fn of_formula(space: &PhaseSpace, index: usize, key: &str, formula: &Expression) -> Result<Self> {
        let (species, source) =
            (&space.species[index], Source { key: key.into(), values: Values::Formula(formula) });
        let (mut found, mut rows) = (Self::blank(space, species), Vec::new());
        for cells in space.chunks() {
            rows.resize(cells.len() * space.values_per_x_cell(), 0.0);
            discretise(space, species, &source, cells.clone(), &mut rows, &mut found)?;
            found.take_moments(space, species, cells.start, &rows, |_, _, _| {});
        }
        source.look_closer(space, species.v(), &mut found);
        Ok(found)
    }

    /// Notes the density at each node of some x cells, and hands the node, that and the flux to `visit`.
    fn take_moments(
        &mut self,
        space: &PhaseSpace,
        species: &Species,
        first_cell: usize,
        rows: &[f64],
        mut visit: impl FnMut(usize, f64, f64),
    ) {
        for (cell, rows) in (first_cell..).zip(rows.chunks(space.values_per_x_cell())) {
            let [density, flux] = space.form.moments(space, species, rows);
            for q in 0..space.basis.n {
                let [first, departure] = self.density.get_or_insert([density[q], 0.0]);
                *departure = departure.max((density[q] - *first).abs());
                self.mean_density += space.weight(space.x(), q) / space.x().length() * density[q];
                self.peak_density = self.peak_density.max(density[q]);
                visit(cell * space.basis.n + q, density[q], flux[q]);
            }
        }
    }

    /// The root mean square velocity, from the peaks of its cells.
    pub fn speed(&self, v: &Axis) -> f64 {
        let second = self.v_peaks.iter().enumerate().map(|(cell, f)| f * v.point(cell, 0.0).powi(2));
        let mean = second.sum::<f64>() / self.v_peaks.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        (mean + v.width().powi(2) / 12.0).sqrt()
    }
}

/// A function of x and v, and its key in the config.
struct Source<'a> {
    key: String,
    values: Values<'a>,
}

enum Values<'a> {
    Formula(&'a Expression),
    Gridded(Gridded),
}

impl InitialState {
    /// Discretises f piece by piece, so that the host never holds all of it, and hands each piece
    /// to `sink` with its x cells. `voltage` is that at t = 0, in the solver's units.
    pub fn project(
        config: &Config,
        space: &PhaseSpace,
        voltage: Option<f64>,
        mut sink: impl FnMut(Range<usize>, &[f64]) -> Result<()>,
    ) -> Result<Self> {
        let sources = sources(config, space)?;
        let mut found: Vec<_> =
            space.species.iter().map(|species| InitialSpecies::blank(space, species)).collect();
        let [mut charge, mut frequencies_squared] = [(); 2].map(|()| vec![0.0; space.nodes()]);
        let (mut mean_current, mut rows) = (0.0, Vec::new());
        for cells in space.chunks() {
            rows.resize(cells.len() * space.values_per_x_cell(), 0.0);
            for ((species, source), found) in space.species.iter().zip(&sources).zip(&mut found) {
                discretise(space, species, source, cells.clone(), &mut rows, found)?;
                found.take_moments(space, species, cells.start, &rows, |node, density, flux| {
                    charge[node] += species.charge * density;
                    frequencies_squared[node] += species.charge * species.charge_over_mass() * density;
                    mean_current +=
                        space.weight(space.x(), node) / space.x().length() * species.charge * flux;
                });
            }
            sink(cells, &rows)?;
        }
        for ((source, species), found) in sources.iter().zip(&space.species).zip(&mut found) {
            source.look_closer(space, species.v(), found);
        }
        let plasma_frequency =
            frequencies_squared.iter().fold(0.0, |max, square| square.abs().max(max)).sqrt();
        let (mean_charge, mut poisson) =
            (space.mean(&charge), Poisson::new(space, boltzmann_potential(config, space)));
        let cancelled = if config.field.background_charge { mean_charge } else { 0.0 };
        if !poisson.solve(
            space,
            &charge,
            Surroundings { cancelled: Some(cancelled), voltage, ..Surroundings::default() },
        ) {
            refuse!(
                "field.boltzmann: no potential balances the initial charge; check the units, or raise x.cells"
            );
        }
        Ok(Self {
            field: poisson.field,
            mean_charge,
            cancelled,
            mean_current,
            plasma_frequency,
            species: found,
        })
    }

    pub fn max_field(&self) -> f64 {
        self.field.iter().fold(0.0, |max, e| e.abs().max(max))
    }
}

/// The first species' initial f at the points `xi` of every cell, row by row.
pub(crate) fn evaluate_cells(config: &Config, space: &PhaseSpace, xi: &[f64]) -> Result<Vec<f64>> {
    let v = space.species[0].v();
    sources(config, space)?[0].evaluate(&space.x().points(0..space.x().cells, xi), &v.points(0..v.cells, xi))
}

fn sources<'a>(config: &'a Config, space: &PhaseSpace) -> Result<Vec<Source<'a>>> {
    let values = |index: usize| match &config.species[index].initial {
        Initial::Formula(formula) => Ok(Values::Formula(formula)),
        Initial::File(ArrayFile { file, points, covers }) => match NumpyArray::read(file) {
            Ok(array) => {
                let own = *space.species[index].v();
                let v = covers.map_or(own, |[min, max]| Axis { min, max, ..own });
                Ok(Values::Gridded(Gridded { array, points: *points, x: *space.x(), v }))
            }
            Err(problem) => Err(Error::Input(format!("species.{index}.initial: {problem}"))),
        },
    };
    let source = |index| Ok(Source { key: format!("species.{index}.initial"), values: values(index)? });
    (0..config.species.len()).map(source).collect()
}

impl Source<'_> {
    /// A row for each of `xs`.
    fn values(&self, xs: &[f64], vs: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; xs.len() * vs.len()];
        match &self.values {
            Values::Formula(formula) => formula.evaluate(xs, vs, &mut values, &mut Vec::new()),
            Values::Gridded(gridded) => gridded.evaluate(xs, vs, &mut values),
        }
        values
    }

    /// Fills in what only a finer sampling shows.
    fn look_closer(&self, space: &PhaseSpace, v: &Axis, found: &mut InitialSpecies) {
        let landmarks =
            if let Values::Formula(formula) = self.values { formula.landmarks() } else { Vec::new() };
        let (xs, vs) = (telling_points(space.x(), &found.x_peaks, 3), telling_points(v, &found.v_peaks, 16));
        found.lost_in_v = lost_in_v(v, &space.basis, &landmarks, found.peak, &|vs| self.values(&xs, vs));
        found.along_x = AlongX::measure(space, &landmarks, &|xs| {
            let rows = self.values(xs, &vs);
            (0..vs.len()).flat_map(|line| rows[line..].iter().step_by(vs.len()).copied()).collect()
        });
        // The lines can all miss a seed that only moves a sharp edge of f.
        let in_density =
            0.5 * found.density.map_or(0.0, |[_, departure]| departure) / found.mean_density.abs();
        if found.along_x.variation == 0.0 && in_density.is_finite() {
            found.along_x.variation = in_density.min(1.0);
        }
    }

    /// Like [`Source::values`], at points where f must be finite.
    fn evaluate(&self, xs: &[f64], vs: &[f64]) -> Result<Vec<f64>> {
        let values = self.values(xs, vs);
        if let Some(at) = values.iter().position(|f| !f.is_finite()) {
            let (f, x, v) = (values[at], xs[at / vs.len()], vs[at % vs.len()]);
            refuse!(
                "{}: the value at x = {}, v = {} is {f}; f must be finite on the whole grid",
                self.key,
                short(x),
                short(v)
            );
        }
        Ok(values)
    }
}

/// Writes one species' columns of `rows`, and notes what its samples are like.
fn discretise(
    space: &PhaseSpace,
    species: &Species,
    source: &Source,
    cells: Range<usize>,
    rows: &mut [f64],
    found: &mut InitialSpecies,
) -> Result<()> {
    let rule = space.form.sampling_rule(&space.basis);
    let vs = species.v().points(0..species.v().cells, &rule.nodes);
    // A modal cell takes a hundred samples, so go in smaller pieces than the caller's.
    let each = ((1 << 19) / (vs.len() * rule.nodes.len())).max(1);
    for (first, rows) in cells.clone().step_by(each).zip(rows.chunks_mut(each * space.values_per_x_cell())) {
        let xs = space.x().points(first..cells.end.min(first + each), &rule.nodes);
        let values = source.evaluate(&xs, &vs)?;
        for (row, line) in values.chunks(vs.len()).enumerate() {
            let x_peak = &mut found.x_peaks[first + row / rule.nodes.len()];
            for (v_peak, cell) in found.v_peaks.iter_mut().zip(line.chunks(rule.nodes.len())) {
                let peak = cell.iter().fold(0.0, |peak, f| f.abs().max(peak));
                (*x_peak, *v_peak) = (x_peak.max(peak), v_peak.max(peak));
            }
            found.edge = found.edge.max(line[0].abs()).max(line[vs.len() - 1].abs());
            found.peak = found.peak.max(*x_peak);
            found.jump = line.array_windows().fold(found.jump, |jump, [a, b]| jump.max((a - b).abs()));
            found.lowest = line.iter().fold(found.lowest, |lowest, &f| lowest.min(f));
        }
        for (samples, rows) in
            values.chunks(vs.len() * rule.nodes.len()).zip(rows.chunks_mut(space.values_per_x_cell()))
        {
            space.form.project(space, species, &rule, samples, rows);
        }
    }
    Ok(())
}
