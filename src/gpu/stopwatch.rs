//! Times work on the device's own clock, which leaves out the latency between the host and the device.

use super::Context;

/// Measures the time from the start of the first compute pass that it is given to the end of the last.
pub(super) struct Stopwatch {
    queries: wgpu::QuerySet,
    pub has_started: bool,
}

impl Stopwatch {
    /// The size of the two timestamps, at the start and at the end.
    pub const BYTES: usize = size_of::<[u64; 2]>();

    /// A stopwatch, or `None` if the device has no clock.
    pub fn new(Context { device, .. }: &Context) -> Option<Self> {
        let descriptor = wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count: 2 };
        let has_clock = device.features().contains(wgpu::Features::TIMESTAMP_QUERY);
        has_clock.then(|| Self { queries: device.create_query_set(&descriptor), has_started: false })
    }

    /// Tells the next compute pass which timestamps to write: always the end time, and the start time if it is the first pass to be timed.
    pub fn writes(&mut self) -> wgpu::ComputePassTimestampWrites<'_> {
        let has_started = std::mem::replace(&mut self.has_started, true);
        wgpu::ComputePassTimestampWrites {
            query_set: &self.queries,
            beginning_of_pass_write_index: (!has_started).then_some(0),
            end_of_pass_write_index: Some(1),
        }
    }

    pub fn resolve(&self, encoder: &mut wgpu::CommandEncoder, buffer: &wgpu::Buffer) {
        encoder.resolve_query_set(&self.queries, 0..2, buffer, 0);
    }
}

/// The seconds between two timestamps in ticks of `period` nanoseconds, or `None` if they are implausible. Metal's can read zero
/// (wgpu#9414).
pub fn seconds_between([begin, end]: [u64; 2], period: f32) -> Option<f64> {
    (0 < begin && begin < end).then(|| (end - begin) as f64 * f64::from(period) * 1e-9)
}
