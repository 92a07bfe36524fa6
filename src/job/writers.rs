//! Writes a run's diagnostics, field history and snapshots into its folder.

use crate::output::{Extent, FieldsWriter, Folder, Log, SnapshotWriter};
use crate::run::{Due, Writers, csv_header};
use crate::{Config, Diagnostics, Result, Simulation};

pub(super) struct FolderWriters {
    pub folder: Folder,
    table: Log,
    fields: Option<FieldsWriter>,
    snapshots: SnapshotWriter,
    pub has_lost_a_snapshot: bool,
}

impl FolderWriters {
    /// Opens `diagnostics.csv` and `fields.nc`, and cuts each back to the length that it had at the checkpoint.
    pub fn open(folder: Folder, config: &Config, [rows, field_rows]: [Extent; 2]) -> Result<Self> {
        folder.remove_drafts()?;
        Ok(Self {
            table: Log::open(&folder.file(Folder::DIAGNOSTICS), &csv_header(config), rows)?,
            fields: FieldsWriter::open(&folder.file(Folder::FIELDS), config, field_rows)?,
            snapshots: SnapshotWriter::default(),
            has_lost_a_snapshot: false,
            folder,
        })
    }

    /// Puts all that has been written on the disk, and returns the lengths and checksums of `diagnostics.csv` and `fields.nc`.
    pub fn sync(&mut self) -> Result<[Extent; 2]> {
        let snapshots = self.snapshots.finish().inspect_err(|_| self.has_lost_a_snapshot = true);
        let rows = self.table.sync()?;
        let field_rows = self.fields.as_mut().map_or(Ok(Extent::default()), FieldsWriter::sync)?;
        snapshots.map(|()| [rows, field_rows])
    }
}

impl Writers for FolderWriters {
    fn write_row(&mut self, config: &Config, row: &Diagnostics) -> Result<()> {
        self.table.append(row.csv_line(config).as_bytes())
    }

    fn write_state(&mut self, simulation: &mut Simulation, due: Due) -> Result<()> {
        if let Some(fields) = self.fields.as_mut().filter(|_| due.fields) {
            fields.write(simulation)?;
        }
        let written =
            if due.snapshot { self.snapshots.write(&self.folder, simulation) } else { self.snapshots.poll() };
        written.inspect_err(|_| self.has_lost_a_snapshot = true)
    }
}
