//! `search.jsonl`: the request of a search for a grid, and then one line for each run that it has finished.

use serde::{Deserialize, Serialize};

use super::{Extent, Folder, Log};
use crate::accuracy::Record;
use crate::{Backend, Config, Error, HardwareOptions, Precision, Result};

/// The bytes with which the file starts.
pub(super) const LEAD: &[u8] = br#"{"vlamp_search":"#;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Line {
    /// The first line: the user's config as text, and the options that chose the device.
    VlampSearch {
        config: String,
        backend: Backend,
        precision: Option<Precision>,
        adapter: Option<String>,
        threads: Option<usize>,
    },
    Rung(Record),
    /// The last line, once the folder's run goes on by itself.
    Closed,
}

impl Line {
    fn bytes(&self) -> Vec<u8> {
        format!("{}\n", serde_json::json!(self)).into_bytes()
    }
}

/// The content of a folder's `search.jsonl`.
pub(crate) struct StoredSearch {
    /// The user's config, which leaves keys out.
    pub config: Config,
    pub hardware: HardwareOptions,
    pub records: Vec<Record>,
    pub is_closed: bool,
}

impl StoredSearch {
    /// Reads a folder's search, if it has one. A line that a kill has cut short is left out, so its run is made again.
    pub fn read(folder: &Folder) -> Result<Option<Self>> {
        if !folder.owns(Folder::SEARCH) {
            return Ok(None);
        }
        let path = folder.file(Folder::SEARCH);
        let bytes = std::fs::read(&path).map_err(|cause| Error::reading(&path, cause))?;
        let mut lines =
            bytes.split(|&byte| byte == b'\n').filter_map(|line| serde_json::from_slice(line).ok());
        let Some(Line::VlampSearch { config, backend, precision, adapter, threads }) = lines.next() else {
            return Err(Error::reading(
                &path,
                "its first line is damaged; move it away, or start anew with `force`",
            ));
        };
        let config =
            Config::from_json_in(&folder.path, &config, &[]).map_err(|cause| Error::reading(&path, cause))?;
        let hardware = HardwareOptions { backend, precision, adapter, threads, tile: None };
        let mut stored = Self { config, hardware, records: Vec::new(), is_closed: false };
        for line in lines {
            match line {
                Line::Rung(record) => stored.records.push(record),
                _ => stored.is_closed = true,
            }
        }
        Ok(Some(stored))
    }

    /// Writes the whole file, and keeps it open for more runs.
    pub fn write(&self, folder: &Folder) -> Result<SearchLog> {
        let HardwareOptions { backend, precision, adapter, threads, .. } = self.hardware.clone();
        let config = self.config.to_json_within(&folder.path);
        let first = Line::VlampSearch { config, backend, precision, adapter, threads };
        let lines = [first].into_iter().chain(self.records.iter().cloned().map(Line::Rung));
        let bytes: Vec<u8> = lines.flat_map(|line| line.bytes()).collect();
        Log::open(&folder.file(Folder::SEARCH), &bytes, Extent::default()).map(SearchLog)
    }
}

pub(crate) struct SearchLog(Log);

impl SearchLog {
    pub fn append(&mut self, record: &Record) -> Result<()> {
        self.0.append(&Line::Rung(record.clone()).bytes())
    }

    /// Marks the search as over, so that a resume goes on with the folder's run and chooses nothing anew.
    pub fn close(mut self) -> Result<()> {
        self.0.append(&Line::Closed.bytes())?;
        self.0.sync().map(drop)
    }
}
