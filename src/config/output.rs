//! How long a run lasts, and what it writes when.

use schemars::JsonSchema;
use serde::Serialize;

use super::Dimensions;
use super::domain::MAX_CELLS;
use super::reader::Entry;
use super::section::{choice, section};
use crate::Result;

const MAX_MODES: usize = 512;
const MAX_SNAPSHOTS: f64 = 1e6;

section! {
    /// How far to go in time, and in what steps. Without `cfl` or `dt` the step follows the mesh and the physics.
    Time(key) requires [end] {
        end: f64 = instant(&key)?,
        /// Sets the step from the grid and the initial field: dt = cfl / (max|v| / hx + |q/m| max|E| / hv).
        cfl: Option<f64> = key.optional(Entry::positive)?,
        /// The longest time step.
        dt: Option<f64> = {
            key.only_if(cfl.is_none(), "time.cfl and time.dt both set the step; keep one")?;
            key.optional(Entry::positive)?
        },
    }
}

fn instant(entry: &Entry) -> Result<f64> {
    entry.real_where("a time of 0 or more", |time| time >= 0.0)
}

impl Time {
    /// Which of `time.dt` and `time.cfl` the config gives, if either.
    pub fn given_key(&self) -> Option<&'static str> {
        self.dt.map(|_| "time.dt").or(self.cfl.map(|_| "time.cfl"))
    }
}

section! {
    /// What a run writes to its folder.
    Output(key, end: f64, dimensions: Dimensions) {
        /// Simulated time between rows of `diagnostics.csv`. Default: about 0.1 / the plasma frequency.
        diagnostics_every: Option<f64> = key.optional(Entry::positive)?,
        /// The number of Fourier modes in each row of `diagnostics.csv`. Default: 4.
        modes: usize = key.or(Self::USUAL_MODES, |e| e.count(MAX_MODES))?,
        /// Simulated time between rows of `fields.nc`, the history of the fields and the moments. Default: no history.
        fields_every: Option<f64> = key.optional(Entry::positive)?,
        /// When to write snapshots. Default: at the start and at the end.
        snapshots: Option<Snapshots> = key.optional(|e| Snapshots::read(e, end))?,
        /// Sample points of a snapshot along each axis of space and each of velocity. Default: cells × (degree + 1), at
        /// most 2048.
        snapshot_points: Option<[usize; 2]> = key.optional(|e| {
            e.array("two counts, for x and v, as in [256, 512]", |e| e.count(6 * MAX_CELLS))
        })?,
        snapshot_precision: Storage = key.or(Storage::F64, Entry::choice)?,
        /// Also store the exact Legendre coefficients in each snapshot. Default: false.
        snapshot_coefficients: bool = key.or(false, Entry::flag)?,
        /// With several axes of velocity, store the whole f in each snapshot, beside its projections. Default: false.
        #[serde(skip_serializing_if = "std::ops::Not::not")]
        snapshot_whole_f: bool = key.or(false, Entry::flag)?,
        /// With two axes of space, how many wavelengths the first Fourier mode has along x and along y. Default: [1, 0].
        mode_direction: Option<[i32; 2]> = key.optional(|e| mode_direction(e, dimensions))?,
        /// Also run a coarser twin, which gives the run its error bar. Default: true.
        error_bar: bool = key.or(true, Entry::flag)?,
        /// Draw the figures and the report when the run ends. Default: true.
        plots: bool = key.or(true, Entry::flag)?,
        /// Write checkpoints, from which a run can be resumed. Default: true.
        checkpoints: bool = key.or(true, Entry::flag)?,
        /// Wall-clock seconds between checkpoints. Default: 600.
        checkpoint_seconds: f64 = key.or(600.0, Entry::positive)?,
    }
}

impl Output {
    pub const USUAL_MODES: usize = 4;
}

fn mode_direction(entry: &Entry, dimensions: Dimensions) -> Result<[i32; 2]> {
    const PAIR: &str =
        "two whole numbers of wavelengths, along x and along y and not both zero, as in [1, -1]";
    entry.only_if(dimensions.space > 1, "there is no y axis, so all modes lie along x; remove the key")?;
    let counts = entry.array(PAIR, Entry::real)?;
    let are_whole = counts.iter().all(|count| count.fract() == 0.0 && count.abs() <= 1e6);
    if are_whole && counts != [0.0; 2] {
        Ok(counts.map(|count| count as i32))
    } else {
        Err(entry.expected(PAIR))
    }
}

/// When to write snapshots of f and the fields.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Snapshots {
    /// A snapshot at each time of a list.
    At(Vec<f64>),
    Every(Interval),
}

section! {
    /// A snapshot at each multiple of an interval of simulated time.
    Interval(key) requires [every] {
        every: f64 = key.positive()?,
    }
}

impl Snapshots {
    fn read(entry: &Entry, end: f64) -> Result<Self> {
        if entry.value.is_object() {
            let interval = Interval::from_keys(entry)?;
            entry.get("every").refuse_if(
                end / interval.every > MAX_SNAPSHOTS,
                "that is more than a million snapshots; lengthen the interval",
            )?;
            return Ok(Self::Every(interval));
        }
        let items = entry.list("a list of times such as [0, 20], or an interval such as {\"every\": 5}")?;
        let mut times = items.iter().map(instant).collect::<Result<Vec<_>>>()?;
        // A written config would show a snapshot time's formula at the time's index in the list. Sorting changes the indices, so write plain numbers.
        entry.forget_formulas();
        times.sort_by(f64::total_cmp);
        times.dedup();
        Ok(Self::At(times))
    }
}

choice! {
    /// The number type of f in a snapshot. Default: f64.
    Storage {
        F64 = "f64",
        F32 = "f32",
        F16 = "f16",
    }
}
