//! `fields.nc`: the history of the fields and of each species' moments, at the sample points of a snapshot.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use super::log::{Extent, Log};
use super::netcdf;
use super::openpmd::plain_name;
use crate::dg::{Axis, Direction, PhaseSpace, Resampling, resampled};
use crate::run::{field_names, fluid_names, snapshot_points};
use crate::{Config, Error, Result, Simulation};

/// In the order of [`Simulation::profiles`].
pub(crate) fn profile_names(space: &PhaseSpace) -> Vec<String> {
    let of_species = (0..space.species.len()).flat_map(|index| {
        fluid_names(space).iter().map(move |name| format!("{name}_{}", plain_name(space, index)))
    });
    field_names(space).map(String::from).chain(of_species).collect()
}

/// What a config's file is like.
pub(crate) struct FieldsLayout {
    header: Vec<u8>,
    names: Vec<String>,
    sampling: Vec<Resampling>,
}

impl FieldsLayout {
    pub fn new(config: &Config) -> Self {
        let (space, mut axes, mut sampling) = (PhaseSpace::new(config), Vec::new(), Vec::new());
        for (index, axis) in space.axes.iter().enumerate() {
            let cells = snapshot_points(config, Direction::Space(index), axis);
            axes.push((axis.name, Axis { cells, ..*axis }.points(0..cells, &[0.0])));
            sampling.push((axis.cells, space.basis.at_points(&axis.uniform(cells))));
        }
        let names = profile_names(&space);
        Self { header: netcdf::header(&axes, &names), names, sampling }
    }

    fn points(&self) -> usize {
        self.sampling.iter().map(|(_, points)| points.len()).product()
    }

    pub fn row_bytes(&self) -> u64 {
        8 * (1 + self.names.len() * self.points()) as u64
    }

    /// The file from its first row on, and its count of rows, if it has this layout.
    fn rows_of(&self, path: &Path) -> Option<(BufReader<File>, u32)> {
        let (mut file, mut header) = (BufReader::new(File::open(path).ok()?), vec![0; self.header.len()]);
        file.read_exact(&mut header).ok()?;
        (header[8..] == self.header[8..]).then(|| (file, u32::from_be_bytes(header.as_chunks().0[1])))
    }

    /// Whether the file has this layout, and still starts with what an extent stands for.
    pub fn continues(&self, path: &Path, extent: Extent) -> bool {
        self.rows_of(path).is_some() && extent.matches(path, &netcdf::start(0))
    }

    /// The times, and for each of some variables its rows, averaged over any y. There are none if the file is not this
    /// config's.
    pub fn read(&self, path: &Path, variables: &[&str]) -> Result<(Vec<f64>, Vec<Vec<f64>>)> {
        let (mut times, mut values) = (Vec::new(), vec![Vec::new(); variables.len()]);
        let Some((mut file, rows)) = self.rows_of(path) else { return Ok((times, values)) };
        let (mut row, along_y) =
            (vec![[0; 8]; self.row_bytes() as usize / 8], self.points() / self.sampling[0].1.len());
        for _ in 0..rows {
            file.read_exact(row.as_flattened_mut()).map_err(|cause| Error::reading(path, cause))?;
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
        let mut writer = Self { log: Log::open(path, &layout.header, extent)?, layout };
        writer.count_rows().map(|()| Some(writer))
    }

    /// A reader sees a row only once it is counted, and so only whole.
    fn count_rows(&mut self) -> Result<()> {
        let rows = (self.log.extent.bytes - self.layout.header.len() as u64) / self.layout.row_bytes();
        self.log.rewrite_start(&netcdf::start(rows as u32))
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
