//! The CPU's unit of storage and of arithmetic: a *block* is one cache line, and each of its *lanes* belongs to another line of f.

use bytemuck::{Pod, Zeroable};

use crate::error::refuse;
use crate::{Precision, Result};

/// One cache line of 8 f64 or 16 f32. The size does not depend on the instruction set, so neither does the layout.
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Block([u64; 8]);

pub(crate) const MAX_LANES: usize = 16;

/// An f64 for each lane of a block, whatever the run's precision.
pub(crate) type Lanes = [f64; MAX_LANES];

/// Puts one of the `values` in each lane. Any lanes left over are zero.
pub(crate) fn lanes_of(values: impl Iterator<Item = f64>) -> Lanes {
    let mut lanes = Lanes::default();
    fill(&mut lanes, values);
    lanes
}

#[inline(always)]
fn fill<T>(entries: &mut [T], values: impl IntoIterator<Item = T>) {
    entries.iter_mut().zip(values).for_each(|(entry, value)| *entry = value);
}

impl Block {
    pub fn lanes_in(precision: Precision) -> usize {
        size_of::<Self>() / precision.bytes()
    }

    #[inline(always)]
    pub fn lanes<T: Pod>(&self) -> &[T] {
        bytemuck::cast_slice(&self.0)
    }

    #[inline(always)]
    pub fn lanes_mut<T: Pod>(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.0)
    }

    /// Rounds the `values` to a precision, one to a lane. Any lanes left over are zero.
    pub fn pack(precision: Precision, values: &[f64]) -> Self {
        let mut block = Self::default();
        let values = values.iter().copied();
        match precision {
            Precision::F32 => fill(block.lanes_mut(), values.map(|value| value as f32)),
            _ => fill(block.lanes_mut(), values),
        }
        block
    }

    /// Packs any number of `values` into as many of the `blocks` as they need, and pads the last block used with zeros.
    pub fn pack_all(precision: Precision, values: &[f64], blocks: &mut [Self]) {
        let blocks = &mut blocks[..values.len().div_ceil(Self::lanes_in(precision))];
        blocks.last_mut().into_iter().for_each(|last| *last = Self::default());
        match precision {
            Precision::F32 => {
                fill(bytemuck::cast_slice_mut(blocks), values.iter().map(|&value| value as f32))
            }
            _ => bytemuck::cast_slice_mut(blocks)[..values.len()].copy_from_slice(values),
        }
    }

    pub fn splat(precision: Precision, value: f64) -> Self {
        Self::pack(precision, &[value; MAX_LANES])
    }

    pub fn get(&self, precision: Precision, lane: usize) -> f64 {
        match precision {
            Precision::F32 => self.lanes::<f32>()[lane].into(),
            _ => self.lanes()[lane],
        }
    }

    pub fn unpack(&self, precision: Precision) -> Lanes {
        lanes_of((0..Self::lanes_in(precision)).map(|lane| self.get(precision, lane)))
    }

    pub fn add_to(&self, precision: Precision, sums: &mut Lanes) {
        match precision {
            Precision::F32 => {
                sums.iter_mut().zip(self.lanes::<f32>()).for_each(|(sum, &lane)| *sum += f64::from(lane))
            }
            _ => sums.iter_mut().zip(self.lanes::<f64>()).for_each(|(sum, lane)| *sum += lane),
        }
    }

    pub fn sum(&self, precision: Precision) -> f64 {
        (0..Self::lanes_in(precision)).map(|lane| self.get(precision, lane)).sum()
    }
}

/// A large zeroed array of blocks. Its pages cost nothing until they are first touched.
pub(crate) struct BlockArray {
    words: Vec<u64>,
    start: usize,
    blocks: usize,
}

impl BlockArray {
    pub fn new(blocks: usize) -> Result<Self> {
        let Ok(words) = bytemuck::allocation::try_zeroed_vec::<u64>(8 * blocks + 8) else {
            refuse!(
                "cannot allocate {} MB; use fewer cells (x.cells, v.cells) or a lower degree",
                blocks / 15625
            );
        };
        #[cfg(target_os = "linux")]
        prefer_huge_pages(&words);
        Ok(Self { start: words.as_ptr().align_offset(align_of::<Block>()), words, blocks })
    }
}

impl std::ops::Deref for BlockArray {
    type Target = [Block];

    fn deref(&self) -> &[Block] {
        bytemuck::cast_slice(&self.words[self.start..][..8 * self.blocks])
    }
}

impl std::ops::DerefMut for BlockArray {
    fn deref_mut(&mut self) -> &mut [Block] {
        bytemuck::cast_slice_mut(&mut self.words[self.start..][..8 * self.blocks])
    }
}

/// Asks Linux for 2 MB pages. A kick visits every strip in turn, and with small pages each visit would miss the TLB.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn prefer_huge_pages(words: &[u64]) {
    const HUGE: usize = 2 << 20;
    let inside = words.get(words.as_ptr().align_offset(HUGE)..).unwrap_or_default();
    let bytes = size_of_val(inside) / HUGE * HUGE;
    if bytes > 0 {
        // SAFETY: the range lies within a live allocation, and this advice changes neither its
        // content nor its permissions. A kernel that declines it only makes the run slower.
        unsafe { libc::madvise(inside.as_ptr().cast_mut().cast(), bytes, libc::MADV_HUGEPAGE) };
    }
}
