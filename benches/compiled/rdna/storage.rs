//! The storage buffers as a card may show them at its worst.
//!
//! Within a dispatch, only a coherent load is sure to see what another invocation has written. Here any other load of such a
//! word gives a NaN, which spoils every result that depends on it.

use std::collections::HashMap;

use vlamp::unstable::Memory;

use crate::radv::Result;

const PAGE: usize = 256;
/// The bindings from this one on hold the state.
pub const FIRST_OF_STATE: usize = 4;

/// The number of an invocation within its dispatch.
pub type Invocation = u32;

struct Page {
    words: Vec<u32>,
    /// Who has last written each word. It is empty until someone does.
    writers: Vec<Option<Invocation>>,
}

pub struct Storage<'a, 'b> {
    arguments: &'a [u8],
    memory: &'a mut Memory<'b>,
    /// By binding and number.
    pages: HashMap<[usize; 2], Page>,
}

impl<'a, 'b> Storage<'a, 'b> {
    pub fn new(arguments: &'a [u8], memory: &'a mut Memory<'b>) -> Self {
        Self { arguments, memory, pages: HashMap::new() }
    }

    /// The page with a byte of a buffer, and its word there. Beyond the buffer's end there is none.
    fn find(&mut self, binding: usize, byte: usize) -> Result<Option<(&mut Page, usize)>> {
        let length = if binding == 0 { self.arguments.len() } else { self.memory.length(binding) };
        if byte >= length {
            return Ok(None);
        }
        let number = byte / (4 * PAGE);
        if !self.pages.contains_key(&[binding, number]) {
            let range = 4 * PAGE * number..length.min(4 * PAGE * (number + 1));
            let bytes = if binding == 0 {
                self.arguments[range].to_vec()
            } else {
                self.memory.read(binding, range)?
            };
            self.pages.insert(
                [binding, number],
                Page { words: bytemuck::pod_collect_to_vec(&bytes), writers: Vec::new() },
            );
        }
        Ok(self.pages.get_mut(&[binding, number]).map(|page| (page, byte / 4 % PAGE)))
    }

    /// A word, and whoever has written it in this dispatch.
    pub fn load(&mut self, binding: usize, byte: usize) -> Result<(u32, Option<Invocation>)> {
        let found = self.find(binding, byte)?;
        Ok(found
            .map_or((0, None), |(page, word)| (page.words[word], page.writers.get(word).copied().flatten())))
    }

    pub fn store(&mut self, binding: usize, byte: usize, value: u32, writer: Invocation) -> Result<()> {
        let (page, word) = self.find(binding, byte)?.ok_or("a kernel writes beyond the end of a buffer")?;
        page.words[word] = value;
        page.writers.resize(PAGE, None);
        page.writers[word] = Some(writer);
        Ok(())
    }

    /// Gives the device what has been written.
    pub fn keep_writes(self) {
        for ([binding, number], page) in self.pages.into_iter().filter(|(_, page)| !page.writers.is_empty()) {
            self.memory.write(binding, 4 * PAGE * number, bytemuck::cast_slice(&page.words).to_vec());
        }
    }

    /// Drops it, and only counts the dispatch in the first word of `work`.
    pub fn count_the_dispatch(mut self) -> Result<()> {
        self.pages.clear();
        let (ticks, _) = self.load(2, 0)?;
        self.memory.write(2, 0, (ticks + 1).to_le_bytes().into());
        Ok(())
    }
}
