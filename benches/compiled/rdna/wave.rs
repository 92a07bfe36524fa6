//! The lanes that run in step, with their registers.

use super::Counts;
use super::listing::{EXEC, Instruction, Operand, Operation, Place, Program, SCC};
use super::storage::{FIRST_OF_STATE, Invocation, Storage};
use crate::radv::Result;

pub const LANES: usize = 64;

/// The bytes of a buffer's descriptor. Ours hold only the binding.
const DESCRIPTOR: u32 = 16;

pub struct Wave {
    scalars: [u32; 256],
    vectors: Vec<[u32; LANES]>,
    next: usize,
    first_invocation: Invocation,
    pub has_ended: bool,
}

impl Wave {
    /// One of the waves of a workgroup with so many `invocations`, with the registers that RADV starts it with.
    pub fn new(group: usize, index: usize, invocations: usize) -> Self {
        let first_invocation = (group * invocations + index * LANES) as Invocation;
        let mut wave = Self {
            scalars: [0; 256],
            vectors: vec![[0; LANES]; 256],
            next: 0,
            first_invocation,
            has_ended: false,
        };
        // The descriptors of the bindings from 1 on, that of binding 0, the workgroup's number, and the wave's.
        wave.scalars[2..6].copy_from_slice(&[
            DESCRIPTOR,
            0,
            group as u32,
            (index << 6 | invocations.div_ceil(LANES)) as u32,
        ]);
        wave.vectors[0] = std::array::from_fn(|lane| (index * LANES + lane) as u32);
        wave.set_mask(EXEC, u64::MAX >> (LANES - LANES.min(invocations - index * LANES)));
        wave
    }

    fn mask(&self, register: usize) -> u64 {
        u64::from(self.scalars[register]) | u64::from(self.scalars[register + 1]) << 32
    }

    fn set_mask(&mut self, register: usize, mask: u64) {
        self.scalars[register..register + 2].copy_from_slice(&[mask as u32, (mask >> 32) as u32]);
    }

    fn active(&self) -> impl Iterator<Item = usize> + use<> {
        let mask = self.mask(EXEC);
        (0..LANES).filter(move |lane| mask >> lane & 1 == 1)
    }

    fn word(&self, operand: Operand, word: usize, lane: usize) -> u32 {
        match operand.place {
            Place::Scalar(first) => self.scalars[first + word],
            Place::Vector(first) => self.vectors[first + word][lane],
            Place::Constant(bits) => (bits >> (32 * word)) as u32,
        }
    }

    fn set_word(&mut self, operand: Operand, word: usize, lane: usize, value: u32) {
        match operand.place {
            Place::Scalar(first) => self.scalars[first + word] = value,
            Place::Vector(first) => self.vectors[first + word][lane] = value,
            Place::Constant(_) => panic!("a constant is no destination"),
        }
    }

    fn get(&self, operand: Operand, lane: usize) -> u64 {
        let upper = if operand.words > 1 { self.word(operand, 1, lane) } else { 0 };
        let bits = u64::from(self.word(operand, 0, lane)) | u64::from(upper) << 32;
        let sign = 1 << (32 * operand.words - 1);
        bits & !(sign * u64::from(operand.is_absolute)) ^ (sign * u64::from(operand.is_negated))
    }

    fn set(&mut self, operand: Operand, lane: usize, bits: u64) {
        (0..operand.words).for_each(|word| self.set_word(operand, word, lane, (bits >> (32 * word)) as u32));
    }

    fn of_all_lanes(&self, operand: Operand) -> [u64; LANES] {
        match operand {
            Operand { place: Place::Vector(register), words: 1, is_absolute: false, is_negated: false } => {
                self.vectors[register].map(u64::from)
            }
            Operand { place: Place::Vector(_), .. } => std::array::from_fn(|lane| self.get(operand, lane)),
            _ => [self.get(operand, 0); LANES],
        }
    }

    fn set_active_lanes(&mut self, operand: Operand, values: &[u64; LANES]) {
        match operand.place {
            Place::Vector(register) if operand.words == 1 && self.mask(EXEC) == u64::MAX => {
                self.vectors[register] = values.map(|value| value as u32);
            }
            _ => self.active().for_each(|lane| self.set(operand, lane, values[lane])),
        }
    }

    fn sources(&self, operands: &[Operand], lane: usize) -> [u64; 3] {
        [1, 2, 3].map(|index| operands.get(index).map_or(0, |&operand| self.get(operand, lane)))
    }

    pub fn run_to_barrier(
        &mut self,
        program: &Program,
        shared: &mut [u32],
        storage: &mut Storage,
        counts: &mut Counts,
    ) -> Result<()> {
        loop {
            let instruction = &program.0[self.next];
            self.next += 1;
            counts.instructions += (LANES * usize::from(instruction.is_vector)) as f64;
            counts.in_f64 += (LANES * usize::from(instruction.is_f64)) as f64;
            match instruction.operation {
                Operation::Barrier | Operation::End => {
                    self.has_ended = matches!(instruction.operation, Operation::End);
                    return Ok(());
                }
                Operation::LoadScalars => self.load_scalars(&instruction.operands, storage)?,
                Operation::Load | Operation::Store => self.access(instruction, storage, counts)?,
                Operation::ReadShared(unit) => self.share(instruction, unit, true, shared),
                Operation::WriteShared(unit) => self.share(instruction, unit, false, shared),
                _ => self.compute(instruction),
            }
        }
    }

    /// Runs an instruction that touches no memory.
    fn compute(&mut self, instruction: &Instruction) {
        let operands = &instruction.operands[..];
        match instruction.operation {
            Operation::Scalar(formula, condition) => {
                let result = formula(self.sources(operands, 0));
                self.set(operands[0], 0, result);
                self.scalars[SCC] =
                    condition.map_or(self.scalars[SCC], |holds| holds(result, operands[0].words).into());
            }
            Operation::CompareScalars(comparison) => {
                self.scalars[SCC] =
                    comparison.holds(self.get(operands[0], 0), self.get(operands[1], 0)).into();
            }
            Operation::NarrowLanes => {
                let narrowed = self.mask(EXEC) & self.get(operands[1], 0);
                self.set(operands[0], 0, self.mask(EXEC));
                self.set_mask(EXEC, narrowed);
                self.scalars[SCC] = (narrowed != 0).into();
            }
            Operation::Branch { target, on }
                if on.is_none_or(|(operand, at_zero)| (self.get(operand, 0) == 0) == at_zero) =>
            {
                self.next = target;
            }
            Operation::Vector(formula, has_mask) => {
                let [a, b, mut c] = [1, 2, 3]
                    .map(|index| operands.get(index).map_or([0; LANES], |&own| self.of_all_lanes(own)));
                if has_mask {
                    c = std::array::from_fn(|lane| c[0] >> lane & 1);
                }
                let mut results = std::array::from_fn(|lane| formula([a[lane], b[lane], c[lane]]));
                if instruction.scale != 1.0 || instruction.is_clamped {
                    results = results.map(|result| finished(instruction, result));
                }
                self.set_active_lanes(operands[0], &results);
            }
            Operation::CompareVectors(comparison) => {
                let holds = |&lane: &usize| {
                    comparison.holds(self.get(operands[1], lane), self.get(operands[2], lane))
                };
                self.set(operands[0], 0, self.active().filter(holds).map(|lane| 1 << lane).sum());
            }
            Operation::FirstLane => {
                self.set(operands[0], 0, self.get(operands[1], self.active().next().unwrap_or(0)))
            }
            Operation::CountLanes { upper } => {
                for lane in self.active() {
                    let below = if upper { lane.saturating_sub(32) } else { lane.min(32) };
                    self.set(operands[0], lane, self.get(operands[2], lane) + below as u64);
                }
            }
            Operation::Swap => {
                for lane in self.active() {
                    let [first, second] = [0, 1].map(|index| self.get(operands[index], lane));
                    self.set(operands[0], lane, second);
                    self.set(operands[1], lane, first);
                }
            }
            Operation::LoadDescriptor => {
                let place = self.word(operands[1], 0, 0) + self.word(operands[2], 0, 0);
                (0..operands[0].words).for_each(|word| {
                    self.set_word(operands[0], word, 0, place / DESCRIPTOR + word as u32 / 4)
                });
            }
            _ => {}
        }
    }

    fn load_scalars(&mut self, operands: &[Operand], storage: &mut Storage) -> Result<()> {
        let [binding, first] = [1, 2].map(|index| self.word(operands[index], 0, 0) as usize);
        for word in 0..operands[0].words {
            let (value, writer) = storage.load(binding, first + 4 * word)?;
            self.set_word(operands[0], word, 0, if writer.is_some() { u32::MAX } else { value });
        }
        Ok(())
    }

    /// Loads from a storage buffer, or stores to it.
    fn access(
        &mut self,
        instruction: &Instruction,
        storage: &mut Storage,
        counts: &mut Counts,
    ) -> Result<()> {
        let [data, of_lane, descriptor, of_wave] = instruction.operands[..] else {
            return Err("an unknown access".into());
        };
        let is_store = matches!(instruction.operation, Operation::Store);
        let binding = self.word(descriptor, 0, 0) as usize;
        let offset = self.word(of_wave, 0, 0) as usize + instruction.offsets[0];
        let places: Vec<_> =
            self.active().map(|lane| (lane, offset + self.word(of_lane, 0, lane) as usize)).collect();
        for &(lane, first) in &places {
            let invocation = self.first_invocation + lane as Invocation;
            for word in 0..data.words {
                if is_store {
                    storage.store(binding, first + 4 * word, self.word(data, word, lane), invocation)?;
                    continue;
                }
                let (value, writer) = storage.load(binding, first + 4 * word)?;
                let is_seen = instruction.is_coherent || writer.is_none_or(|writer| writer == invocation);
                self.set_word(data, word, lane, if is_seen { value } else { u32::MAX });
            }
        }
        if binding >= FIRST_OF_STATE && !places.is_empty() {
            let mut starts: Vec<usize> = places.iter().map(|&(_, first)| first).collect();
            starts.sort_unstable();
            let traffic = if is_store { &mut counts.stores } else { &mut counts.loads };
            traffic.accesses += starts.len() as f64;
            traffic.bytes += (4 * data.words * starts.len()) as f64;
            traffic.pieces +=
                1.0 + starts.array_windows().filter(|[a, b]| b - a > 4 * data.words).count() as f64;
        }
        Ok(())
    }

    /// Reads workgroup memory, or writes it.
    fn share(&mut self, instruction: &Instruction, unit: Option<usize>, reads: bool, shared: &mut [u32]) {
        let operands = &instruction.operands[..];
        let values = if unit.is_some() { 2 } else { 1 };
        for lane in self.active() {
            let address = self.word(operands[usize::from(reads)], 0, lane);
            for value in 0..values {
                let first = address.wrapping_add((instruction.offsets[value] * unit.unwrap_or(1)) as u32)
                    as usize
                    / 4;
                let words = if reads { operands[0].words / values } else { operands[1].words };
                for word in 0..words {
                    match reads {
                        true => self.set_word(operands[0], value * words + word, lane, shared[first + word]),
                        false => shared[first + word] = self.word(operands[1 + value], word, lane),
                    }
                }
            }
        }
    }
}

/// A result after the instruction's own scaling and clamping.
fn finished(instruction: &Instruction, result: u64) -> u64 {
    let finish = |value: f64| {
        let scaled = value * f64::from(instruction.scale);
        if instruction.is_clamped { scaled.clamp(0.0, 1.0) } else { scaled }
    };
    match instruction.operands[0].words {
        1 => (finish(f32::from_bits(result as u32).into()) as f32).to_bits().into(),
        _ => finish(f64::from_bits(result)).to_bits(),
    }
}
