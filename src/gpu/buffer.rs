//! A buffer whose memory is given back as soon as its owner is done with it.

pub(crate) struct OwnedBuffer(pub wgpu::Buffer);

impl std::ops::Deref for OwnedBuffer {
    type Target = wgpu::Buffer;

    fn deref(&self) -> &wgpu::Buffer {
        &self.0
    }
}

impl Drop for OwnedBuffer {
    /// A browser would keep a dropped buffer's memory until it collects its garbage, and a few restarts would fill the card. Elsewhere wgpu
    /// frees a buffer when the last job that uses it has run.
    fn drop(&mut self) {
        if cfg!(target_family = "wasm") {
            self.0.destroy();
        }
    }
}
