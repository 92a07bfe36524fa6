//! A Radeon that is not there: it compiles each dispatch of a run with AMD's compiler, and runs the machine code on the host.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use vlamp::unstable::{self, Dispatched, Limits, Memory, StandIn};
use vlamp::{Hardware, Precision};

use crate::radv::{Compiled, Compiler, Result};
use crate::rdna::{self, Counts, Program, Storage};

/// What one dispatch has cost.
#[derive(Debug, Clone, Default)]
pub struct Tally {
    pub stage: &'static str,
    pub dispatches: f64,
    pub groups: usize,
    pub counts: Counts,
    /// The host's own figures: the instructions at the most, and the passes through the state.
    pub allowed: f64,
    pub passes: f64,
    pub registers: u64,
    pub spills: u64,
    /// Of one workgroup.
    pub invocations: u64,
    pub workgroup_bytes: u64,
}

type Kernel = (Compiled, Program);

pub struct Card {
    compiler: &'static Compiler,
    /// The workgroups to run of a dispatch that has more. They stand for all, and what they write is dropped.
    pub sample: AtomicUsize,
    programs: Mutex<HashMap<String, Arc<Kernel>>>,
    tallies: Mutex<Vec<Tally>>,
}

impl std::fmt::Debug for Card {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("a simulated Radeon")
    }
}

impl Card {
    pub fn new(compiler: &'static Compiler) -> &'static Self {
        Box::leak(Box::new(Self {
            compiler,
            sample: usize::MAX.into(),
            programs: Mutex::default(),
            tallies: Mutex::default(),
        }))
    }

    /// This card, with its buffers on the software adapter `holder`.
    pub fn hardware(
        &'static self,
        holder: &Hardware,
        precision: Precision,
        limits: Limits,
    ) -> Result<Hardware> {
        let workgroup_bytes = limits.workgroup_bytes.or(Some(1 << 16));
        // Nothing is timed here, so dispatches are as long as the measured speed of an RX 6800 would let them be.
        let limits = Limits { stand_in: Some(self), workgroup_bytes, instructions: 4e11, ..limits };
        Ok(unstable::with_limits(&holder.with_precision(precision)?, limits))
    }

    /// The dispatches since the last call.
    pub fn take_tallies(&self) -> Vec<Tally> {
        std::mem::take(&mut self.tallies.lock().expect("a failure ends the process"))
    }

    fn program(&self, dispatch: &Dispatched) -> Result<Arc<Kernel>> {
        let key = dispatch.source.to_owned();
        let mut programs = self.programs.lock().expect("a failure ends the process");
        if !programs.contains_key(&key) {
            let compiled = self.compiler.compile(dispatch.source)?;
            if let Some(folder) = std::env::var_os("VLAMP_LISTINGS") {
                let name =
                    format!("{}-{:08x}.s", dispatch.entry, crc32fast::hash(dispatch.source.as_bytes()));
                std::fs::write(std::path::Path::new(&folder).join(name), &compiled.assembly)?;
            }
            let program = Program::new(&compiled.assembly).map_err(|cause| match compiled.spills() {
                0 => cause,
                _ => "it spills".into(),
            })?;
            programs.insert(key.clone(), Arc::new((compiled, program)));
        }
        Ok(Arc::clone(&programs[&key]))
    }

    fn tally(&self, dispatch: &Dispatched, memory: &mut Memory) -> Result<Tally> {
        let (compiled, program) = &*self.program(dispatch)?;
        let mut storage = Storage::new(dispatch.arguments, memory);
        let groups = self.sample.load(Ordering::Relaxed).min(dispatch.groups);
        let mut counts = Counts::default();
        for index in 0..groups {
            let group = (2 * index + 1) * dispatch.groups / (2 * groups);
            let own = rdna::run(program, group, dispatch.shape.iter().product(), &mut storage)?;
            counts.add(dispatch.groups as f64 / groups as f64, own);
        }
        match groups == dispatch.groups {
            true => storage.keep_writes(),
            false => storage.count_the_dispatch()?,
        }
        Ok(Tally {
            stage: dispatch.stage,
            dispatches: 1.0,
            groups: dispatch.groups,
            counts,
            allowed: dispatch.instructions,
            passes: dispatch.passes,
            registers: compiled.statistics["VGPRs"],
            spills: compiled.spills(),
            invocations: dispatch.shape.iter().product::<usize>() as u64,
            workgroup_bytes: compiled.statistics["LDS size"],
        })
    }
}

impl StandIn for Card {
    fn run(&self, dispatch: &Dispatched, memory: &mut Memory) {
        let tally =
            self.tally(dispatch, memory).unwrap_or_else(|cause| panic!("{}: {cause}", dispatch.entry));
        self.tallies.lock().expect("a failure ends the process").push(tally);
    }
}
