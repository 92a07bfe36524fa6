//! `diagnostics.csv`.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::draft::write_atomically;
use super::folder::open_for_update;
use crate::error::refuse;
use crate::run::column_names;
use crate::{Config, Diagnostics, Error, Result};

/// How much of the file a checkpoint stands for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Extent {
    pub bytes: u64,
    pub checksum: u32,
}

/// Writes each row whole and at once, so the file is good to read at any time.
pub(crate) struct TableWriter {
    path: PathBuf,
    file: File,
    extent: Extent,
}

impl Extent {
    fn extend(&mut self, bytes: &[u8]) {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.checksum);
        hasher.update(bytes);
        *self = Self { bytes: self.bytes + bytes.len() as u64, checksum: hasher.finalize() };
    }

    /// Whether the file still starts with what this stands for.
    pub fn matches(&self, path: &Path) -> bool {
        let (mut bytes, mut found) = (Vec::new(), Self::default());
        let read = File::open(path).and_then(|file| file.take(self.bytes).read_to_end(&mut bytes));
        found.extend(&bytes);
        read.is_ok() && found == *self
    }
}

impl TableWriter {
    /// Keeps `extent` of the file and drops the rest. An empty extent starts it afresh.
    pub fn open(path: &Path, config: &Config, mut extent: Extent) -> Result<Self> {
        if extent.bytes == 0 {
            let mut header = csv::Writer::from_writer(Vec::new());
            header.write_record(column_names(config)).map_err(|cause| Error::writing(path, cause))?;
            let header = header.into_inner().map_err(|cause| Error::writing(path, cause))?;
            write_atomically(path, &header)?;
            extent.extend(&header);
        }
        let file = open_for_update(path).map_err(|cause| Error::writing(path, cause))?;
        let mut writer = Self { path: path.into(), file, extent };
        writer.cut().map_err(|cause| Error::writing(path, cause))?;
        Ok(writer)
    }

    pub fn write(&mut self, config: &Config, row: &Diagnostics) -> Result<()> {
        // The debug form is the shortest that reads back exactly.
        let text = |(name, value): (String, f64)| {
            if name == "step" { row.step.to_string() } else { format!("{value:?}") }
        };
        let cells: Vec<String> = row.columns(config).into_iter().map(text).collect();
        self.append((cells.join(",") + "\n").as_bytes())
    }

    /// Drops whatever follows the extent.
    fn cut(&mut self) -> std::io::Result<()> {
        self.file.set_len(self.extent.bytes)?;
        self.file.seek(SeekFrom::Start(self.extent.bytes)).map(drop)
    }

    fn append(&mut self, line: &[u8]) -> Result<()> {
        if let Err(cause) = self.file.write_all(line) {
            // Take back any part of the row. If that fails too, `resume` cuts it off.
            self.cut().ok();
            return Err(Error::writing(&self.path, cause));
        }
        self.extent.extend(line);
        Ok(())
    }

    /// Makes the rows so far survive a power cut, and says how far they go.
    pub fn sync(&mut self) -> Result<Extent> {
        self.file.sync_data().map_err(|cause| Error::writing(&self.path, cause)).map(|()| self.extent)
    }
}

/// The file as read back.
pub(crate) struct Table {
    path: PathBuf,
    columns: Vec<(String, Vec<f64>)>,
}

impl Table {
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = std::fs::read(path).map_err(|cause| Error::reading(path, cause))?;
        // A run in progress may be part of the way through a row.
        let whole = &bytes[..bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1)];
        let mut reader = csv::Reader::from_reader(whole);
        let names = reader.headers().map_err(|cause| Error::reading(path, cause))?;
        let mut columns: Vec<_> = names.iter().map(|name| (name.to_owned(), Vec::new())).collect();
        for (line, record) in (2..).zip(reader.records()) {
            for ((name, values), text) in
                columns.iter_mut().zip(&record.map_err(|cause| Error::reading(path, cause))?)
            {
                match text.parse::<f64>() {
                    Ok(value) if value.is_finite() => values.push(value),
                    _ => refuse!(
                        "{}, line {line}: {name} is {text:?}, which is not a finite number",
                        path.display()
                    ),
                }
            }
        }
        Ok(Self { path: path.into(), columns })
    }

    pub fn column(&self, name: &str) -> Result<&[f64]> {
        match self.columns.iter().find(|(known, _)| known == name) {
            Some((_, values)) if !values.is_empty() => Ok(values),
            _ => refuse!("{} has no values of {name}", self.path.display()),
        }
    }
}
