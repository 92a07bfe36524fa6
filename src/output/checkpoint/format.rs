//! The bytes of a checkpoint. `docs/output.md` describes the format, and every later release must read it.

use std::fs::File;
use std::io::{Read, Seek};

use serde::{Deserialize, Serialize};

use crate::output::Extent;
use crate::output::ownership::CHECKPOINT_MAGIC as MAGIC;
use crate::run::Progress;
use crate::{Backend, Precision};

pub(super) const VERSION: u32 = 4;
/// The bytes before a checkpoint's header: the magic number, the version and the header's length.
pub(super) const PREAMBLE: usize = 16;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Header {
    /// The run's config as text, with its defaults filled in.
    pub(super) config: String,
    pub backend: Backend,
    pub adapter: String,
    pub precision: Precision,
    pub tile: Option<usize>,
    /// The number of CPU threads, if the user chose one.
    pub threads: Option<usize>,
    /// Why the run's device was chosen, if there was a choice.
    pub reason: Option<String>,
    /// The saved state. The checkpoint of a run's start has none, because the config defines the initial state.
    pub body: Option<Body>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Body {
    pub progress: Progress,
    /// The length and checksum of `diagnostics.csv` when the checkpoint was written.
    pub rows: Extent,
    /// The length and checksum of `fields.nc` when the checkpoint was written.
    #[serde(default)]
    pub field_rows: Extent,
    /// The list of the arrays that follow the checkpoint's header in the file, in order.
    pub(super) arrays: Vec<StoredArray>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct StoredArray {
    pub name: String,
    pub precision: Precision,
    pub shape: Vec<usize>,
}

impl StoredArray {
    pub fn bytes(&self) -> u64 {
        self.shape
            .iter()
            .fold(self.precision.bytes() as u64, |bytes, &length| bytes.saturating_mul(length as u64))
    }
}

/// The bytes of a checkpoint before its arrays: the preamble and the header.
pub(super) fn start(header: &Header) -> serde_json::Result<Vec<u8>> {
    let json = serde_json::to_vec(header)?;
    Ok([MAGIC, &VERSION.to_le_bytes()[..], &(json.len() as u32).to_le_bytes(), &json].concat())
}

/// A checkpoint's format version and its header as JSON. Reads the whole file once, to verify its checksum.
pub(super) fn verified_header(mut file: &File) -> Result<(u32, Vec<u8>), Box<dyn std::error::Error>> {
    let content = file
        .metadata()?
        .len()
        .checked_sub(4)
        .filter(|&bytes| bytes >= PREAMBLE as u64)
        .ok_or("it is cut short")?;
    let checksum = Extent::of(file.take(content))?.checksum;
    let mut stored = [0; 4];
    let mut preamble = [[0; 4]; 4];
    file.read_exact(&mut stored)?;
    file.rewind()?;
    file.read_exact(preamble.as_flattened_mut())?;
    if u32::from_le_bytes(stored) != checksum || preamble[..2].as_flattened() != MAGIC {
        return Err("its checksum is wrong".into());
    }
    let mut json = Vec::new();
    file.take(u32::from_le_bytes(preamble[3]).into()).read_to_end(&mut json)?;
    Ok((u32::from_le_bytes(preamble[2]), json))
}

/// Turns a matrix of numbers of `size` bytes, given row by row, into its transpose.
pub(super) fn transposed(bytes: &[u8], columns: usize, size: usize) -> Vec<u8> {
    (0..columns)
        .flat_map(|column| bytes.chunks(size).skip(column).step_by(columns).flatten().copied())
        .collect()
}
