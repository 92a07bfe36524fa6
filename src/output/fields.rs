//! `fields.nc`: the history of the fields and of each species' moments, at the sample points of a snapshot.

use std::fs::File;
use std::io::{BufReader, Read, Write};
use std::path::Path;

use super::fields_mark::{self, Marked, unfilled};
use super::folder::open_for_update;
use super::log::{Extent, Log};
use super::netcdf;
use crate::grid::{Direction, PhaseSpace, Resampling, resampled};
use crate::hardware::snapshot_points;
use crate::run::profile_names;
use crate::{Config, Error, Result, Simulation};

/// The header, the variables and the sample points of the `fields.nc` that a config asks for.
pub(crate) struct FieldsLayout {
    header: Vec<u8>,
    /// The bytes of `fields.nc` before the data of its first time: the header, the checksum that marks it as vlamp's, and the coordinates.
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
            axes.push((axis.name, axis.centres(cells)));
            sampling.push(space.basis.resampling(axis, &axis.uniform(cells)));
        }
        let names = profile_names(&space);
        let [header, points] = netcdf::header(&axes, &names);
        Self { preamble: [unfilled(&header), points].concat(), header, names, sampling }
    }

    fn points(&self) -> usize {
        self.sampling.iter().map(|(_, points)| points.len()).product()
    }

    pub fn row_bytes(&self) -> u64 {
        8 * (1 + self.names.len() * self.points()) as u64
    }

    /// The header of a `fields.nc` that has grown to the length in `extent`, followed by vlamp's mark: the count of stored times and a checksum.
    fn marked_header(&self, extent: Extent) -> Vec<u8> {
        let rows = ((extent.bytes - self.preamble.len() as u64) / self.row_bytes()) as u32;
        let start = netcdf::start(rows);
        [&start, &self.header[start.len()..], &fields_mark::of_rows(&self.header, rows, extent)].concat()
    }

    /// Opens a `fields.nc`, if vlamp wrote it with the same variables and numbers of points as this config asks for.
    fn open(&self, path: &Path) -> Option<Marked> {
        Marked::open(path).filter(|file| unfilled(&file.header) == unfilled(&self.header))
    }

    /// Whether a `fields.nc` has the variables and shape that the config asks for, and still begins with the bytes that `extent` has the checksum of.
    pub fn continues(&self, path: &Path, extent: Extent) -> bool {
        self.open(path).is_some_and(|file| file.continues(path, extent))
    }

    /// The times in a `fields.nc`, and each variable over t and x, averaged over any y. All are empty if the
    /// file's variables or shape differ from what the config asks for.
    pub fn read(&self, path: &Path, variables: &[&str]) -> Result<(Vec<f64>, Vec<Vec<f64>>)> {
        let mut times = Vec::new();
        let mut values = vec![Vec::new(); variables.len()];
        let Some(rows) = self.open(path).map(|file| file.rows()) else { return Ok((times, values)) };
        let unreadable = |cause| Error::reading(path, cause);
        let mut file = BufReader::new(File::open(path).map_err(unreadable)?);
        file.seek_relative(self.preamble.len() as i64).map_err(unreadable)?;
        let mut row = vec![[0; 8]; self.row_bytes() as usize / 8];
        let along_y = self.points() / self.sampling[0].1.len();
        let mean =
            |line: &[[u8; 8]]| line.iter().copied().map(f64::from_be_bytes).sum::<f64>() / along_y as f64;
        for _ in 0..rows {
            file.read_exact(row.as_flattened_mut()).map_err(unreadable)?;
            times.push(f64::from_be_bytes(row[0]));
            for (name, profile) in self.names.iter().zip(row[1..].chunks(self.points())) {
                if let Some(wanted) = variables.iter().position(|wanted| wanted == name) {
                    values[wanted].extend(profile.chunks(along_y).map(mean));
                }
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
    /// Opens `fields.nc` and cuts it back to the length in `extent`. `None` if the config asks for no field history and none has been written.
    pub fn open(path: &Path, config: &Config, extent: Extent) -> Result<Option<Self>> {
        if config.output.fields_every.is_none() && extent.bytes == 0 {
            return Ok(None);
        }
        let layout = FieldsLayout::new(config);
        if extent.bytes > 0 {
            // Lower the header's count of stored times before truncating the file, so that a kill in between leaves no missing data counted.
            open_for_update(path)
                .and_then(|mut file| file.write_all(&layout.marked_header(extent)))
                .map_err(|cause| Error::writing(path, cause))?;
        }
        Ok(Some(Self { log: Log::open(path, &layout.preamble, extent)?, layout }))
    }

    pub fn write(&mut self, simulation: &mut Simulation) -> Result<()> {
        let n = simulation.model.space.basis.n;
        let profiles = simulation.profiles(&|values| resampled(n, values, &self.layout.sampling))?;
        if !profiles[0].iter().all(|field| field.is_finite()) {
            return simulation.not_finite();
        }
        let row: Vec<u8> =
            netcdf::encoded(&[simulation.time()]).chain(netcdf::encoded(&profiles.concat())).collect();
        self.log.append(&row)?;
        // The header counts a new time only after its data are written, so a reader of `fields.nc` never sees half of them.
        self.log.rewrite_start(&self.layout.marked_header(self.log.extent))
    }

    pub fn sync(&mut self) -> Result<Extent> {
        self.log.sync()
    }
}
