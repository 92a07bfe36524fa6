//! Keeps a driver's machine code from one process to the next, in the user's cache folder. wgpu offers that on Vulkan.
//!
//! The cache file has the driver's data, and then a checksum. A missing or damaged file only costs the time of compiling.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

/// A driver's cache only grows, so a file of more bytes than this is discarded.
const LARGEST: usize = 1 << 27;

pub(super) struct Cache {
    handle: wgpu::PipelineCache,
    file: PathBuf,
    has_grown: AtomicBool,
}

impl Cache {
    #[allow(unsafe_code)]
    pub fn open(device: &wgpu::Device, adapter: &wgpu::AdapterInfo) -> Option<Self> {
        let has_cache = device.features().contains(wgpu::Features::PIPELINE_CACHE);
        let name = wgpu::util::pipeline_cache_key(adapter).filter(|_| has_cache)?;
        let file = dirs::cache_dir()?.join("vlamp").join(name);
        let stored = std::fs::read(&file).unwrap_or_default();
        let is_sound = |(data, checksum): &(&[u8], &[u8; 4])| {
            data.len() <= LARGEST && crc32fast::hash(data).to_le_bytes() == **checksum
        };
        let data = stored.split_last_chunk().filter(is_sound).map(|(data, _)| data);
        let descriptor = wgpu::PipelineCacheDescriptor { label: None, data, fallback: true };
        // SAFETY: by its checksum, the data is what `get_data` gave. wgpu discards the data of another driver.
        let handle = unsafe { device.create_pipeline_cache(&descriptor) };
        Some(Self { handle, file, has_grown: false.into() })
    }

    /// The driver's cache of compiled kernels, marked as changed so that the next [`Cache::store`] writes it to disk.
    pub fn to_add_to(&self) -> &wgpu::PipelineCache {
        self.has_grown.store(true, Ordering::Relaxed);
        &self.handle
    }

    /// Writes the cache file, if a kernel has been compiled since the file was last written.
    pub fn store(&self) {
        let data = self.has_grown.swap(false, Ordering::Relaxed).then(|| self.handle.get_data()).flatten();
        if let Some(Err(cause)) = data.map(|data| replace(&self.file, &data)) {
            log::warn!("the compiled kernels cannot be kept in {}: {cause}", self.file.display());
        }
    }
}

/// Replaces a file atomically, so that another process never reads a part of it.
fn replace(file: &Path, data: &[u8]) -> io::Result<()> {
    let folder = file.parent().expect("the file lies in the cache folder");
    std::fs::create_dir_all(folder)?;
    let mut draft = tempfile::NamedTempFile::new_in(folder)?;
    draft.write_all(data)?;
    draft.write_all(&crc32fast::hash(data).to_le_bytes())?;
    draft.persist(file)?;
    Ok(())
}
