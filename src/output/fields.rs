//! `fields.nc`: the history of the fields and of each species' moments, at the sample points of a snapshot.

use std::fs::File;
use std::io::{BufReader, Read, Write};
use std::path::Path;

use super::fields_mark::{self, Marked};
use super::folder::open_for_update;
use super::log::{Extent, Log};
use super::netcdf;
use crate::grid::{Axis, Direction, PhaseSpace, Resampling, resampled};
use crate::hardware::snapshot_points;
use crate::run::profile_names;
use crate::{Config, Error, Result, Simulation};

/// The coordinates at which output samples an axis: the centres of `count` equal parts.
pub(super) fn sample_points(axis: &Axis, count: usize) -> Vec<f64> {
    Axis { cells: count, ..*axis }.points(0..count, &[0.0])
}

/// The header, the variables and the sample points of the `fields.nc` that a config asks for.
pub(crate) struct FieldsLayout {
    header: Vec<u8>,
    /// All that comes before the rows.
    preamble: Vec<u8>,
    names: Vec<String>,
    sampling: Vec<Resampling>,
}

impl FieldsLayout {
    pub fn new(config: &Config) -> Self {
        let space = PhaseSpace::new(config);
        let mut axes = Vec::new();
        let mut sampling = Vec::new();
        for (index, axis) in space.axes.iter().enumerate() {
            let cells = snapshot_points(config, Direction::Space(index), axis);
            axes.push((axis.name, sample_points(axis, cells)));
            sampling.push(space.basis.resampling(axis, &axis.uniform(cells)));
        }
        let names = profile_names(&space);
        let [header, points] = netcdf::header(&axes, &names);
        Self { preamble: [fields_mark::unfilled(&header), points].concat(), header, names, sampling }
    }

    fn points(&self) -> usize {
        self.sampling.iter().map(|(_, points)| points.len()).product()
    }

    pub fn row_bytes(&self) -> u64 {
        8 * (1 + self.names.len() * self.points()) as u64
    }

    /// The header of a file with this extent: it counts the rows, and its mark vouches for them.
    fn marked_header(&self, extent: Extent) -> Vec<u8> {
        let rows = ((extent.bytes - self.preamble.len() as u64) / self.row_bytes()) as u32;
        let start = netcdf::start(rows);
        [&start, &self.header[start.len()..], &fields_mark::of_rows(&self.header, rows, extent)].concat()
    }

    /// The file, if it has this layout.
    fn open(&self, path: &Path) -> Option<Marked> {
        Marked::open(path).filter(|file| file.has_header(&self.header))
    }

    /// Whether the file has this layout, and still starts with what an extent stands for.
    pub fn continues(&self, path: &Path, extent: Extent) -> bool {
        self.open(path).is_some_and(|file| file.continues(path, extent))
    }

    /// The times, and for each of some variables its rows, averaged over any y. There are none if the file is not this
    /// config's.
    pub fn read(&self, path: &Path, variables: &[&str]) -> Result<(Vec<f64>, Vec<Vec<f64>>)> {
        let mut times = Vec::new();
        let mut values = vec![Vec::new(); variables.len()];
        let Some(rows) = self.open(path).map(|file| file.rows()) else { return Ok((times, values)) };
        let unreadable = |cause| Error::reading(path, cause);
        let mut file = BufReader::new(File::open(path).map_err(unreadable)?);
        file.seek_relative(self.preamble.len() as i64).map_err(unreadable)?;
        let mut row = vec![[0; 8]; self.row_bytes() as usize / 8];
        let along_y = self.points() / self.sampling[0].1.len();
        for _ in 0..rows {
            file.read_exact(row.as_flattened_mut()).map_err(unreadable)?;
            times.push(f64::from_be_bytes(row[0]));
            for (name, own) in self.names.iter().zip(row[1..].chunks(self.points())) {
                let mean = |line: &[[u8; 8]]| {
                    line.iter().copied().map(f64::from_be_bytes).sum::<f64>() / along_y as f64
                };
                variables
                    .iter()
                    .zip(&mut values)
                    .filter(|(wanted, _)| *wanted == name)
                    .for_each(|(_, all)| all.extend(own.chunks(along_y).map(mean)));
            }
        }
        Ok((times, values))
    }
}

pub(crate) struct FieldsWriter {
    layout: FieldsLayout,
    log: Log,
}

impl FieldsWriter {
    /// As [`Log::open`], if the config asks for a history or there is an extent to keep.
    pub fn open(path: &Path, config: &Config, extent: Extent) -> Result<Option<Self>> {
        if config.output.fields_every.is_none() && extent.bytes == 0 {
            return Ok(None);
        }
        let layout = FieldsLayout::new(config);
        if extent.bytes > 0 {
            // The header changes before any rows go, so that a kill leaves none counted that the file lacks.
            open_for_update(path)
                .and_then(|mut file| file.write_all(&layout.marked_header(extent)))
                .map_err(|cause| Error::writing(path, cause))?;
        }
        Ok(Some(Self { log: Log::open(path, &layout.preamble, extent)?, layout }))
    }

    /// A reader sees a row only once it is counted, and so only whole.
    fn count_rows(&mut self) -> Result<()> {
        self.log.rewrite_start(&self.layout.marked_header(self.log.extent))
    }

    pub fn write(&mut self, simulation: &mut Simulation) -> Result<()> {
        let n = simulation.model.space.basis.n;
        let profiles = simulation.profiles(&|values| resampled(n, values, &self.layout.sampling))?;
        if !profiles[0].iter().all(|field| field.is_finite()) {
            return simulation.not_finite();
        }
        self.log.append(
            &netcdf::encoded(&[vec![simulation.time()], profiles.concat()].concat()).collect::<Vec<_>>(),
        )?;
        self.count_rows()
    }

    pub fn sync(&mut self) -> Result<Extent> {
        self.log.sync()
    }
}
