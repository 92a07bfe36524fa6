//! The `vlamp` command. Each subcommand returns its exit status.

mod arguments;
mod bench;
mod console;
mod converge;
mod devices;
mod doctor;
mod ranks;
mod run;
mod scan;
mod signals;
mod verify;

use std::ffi::OsString;

use arguments::Command;
use clap::{CommandFactory, Parser};
use console::{Console, notify, print};

use crate::config::{json_schema, presets};
use crate::{Error, Result};

/// Runs a command line, whose first word is the program, and returns its exit status.
pub fn main_with(words: impl IntoIterator<Item = OsString>) -> u8 {
    give_back_large_buffers();
    // Stay silent about a panic within wgpu that is caught and reported as an error.
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !crate::gpu::is_catching_panics() {
            usual(panic);
        }
    }));
    execute(Command::parse_from(words)).unwrap_or_else(|error| {
        notify(format!("error: {error}"));
        if matches!(error, Error::Input(_)) { 2 } else { 1 }
    })
}

/// Makes glibc return freed buffers over 4 MB to the system. By default it keeps up to 32 MB each, which can add a third to a run's peak memory.
#[allow(unsafe_code)]
fn give_back_large_buffers() {
    // SAFETY: `mallopt` only sets thresholds of the allocator.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 4 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 8 << 20);
    }
}

fn execute(command: Command) -> Result<u8> {
    let text = match command {
        Command::Run { problem, from, distributed, target, conduct } => {
            let run = |console: &Console| run::run(&problem, from.as_deref(), &target, console);
            return Console::new(&conduct, target.force)?.carry_out(distributed, run);
        }
        Command::Resume { dir, set, distributed, conduct } => {
            let resume = |console: &Console| run::resume(&dir, &set, console);
            return Console::new(&conduct, false)?.carry_out(distributed, resume);
        }
        Command::Devices { test, printer } => return devices::list(test, printer),
        Command::Doctor { adapter, full, printer } => return doctor::doctor(adapter, full, printer),
        Command::Scan(arguments) => return scan::scan(&arguments),
        Command::Converge(arguments) => return converge::converge(&arguments),
        Command::Verify { full, printer, device } => return verify::verify(full, printer, &device.options()),
        Command::Bench(arguments) => return bench::bench(&arguments),
        Command::Check { problem, device } => run::check(&problem, &device.options())?,
        Command::Plot { dir, fit, format, json } => run::plot(&dir, &fit, format, json)?,
        Command::Init { list: true, .. } => {
            presets::ALL.iter().map(|(name, _)| format!("{name}\n")).collect()
        }
        Command::Init { case, .. } => presets::text(&case)?.into(),
        Command::Schema => json_schema(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "vlamp", &mut script);
            String::from_utf8_lossy(&script).into()
        }
    };
    print(text).map(|()| 0)
}
