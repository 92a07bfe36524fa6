//! Devices, runs and comparisons that many tests share.

use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use fastrand::Rng;
use serde_json::Value;
use vlamp::{
    Backend, Config, Diagnostics, Hardware, HardwareOptions, Precision, RunOptions, Simulation, Summary,
};

pub fn options(backend: Backend, adapter: Option<&str>, threads: usize) -> HardwareOptions {
    let mut options = HardwareOptions::default();
    (options.backend, options.adapter, options.threads) = (backend, adapter.map(Into::into), Some(threads));
    options
}

pub fn cpu(precision: Precision) -> Hardware {
    Hardware::open(&options(Backend::Cpu, None, 1)).unwrap().with_precision(precision).unwrap()
}

/// Whether this is the quick tier, which leaves out the ignored tests and needs no GPU.
pub fn is_quick() -> bool {
    !std::env::args().any(|word| word == "--include-ignored" || word == "--ignored")
}

#[cfg(target_os = "linux")]
pub const LAVAPIPE: &str = "bits) [vulkan]";

/// A GPU of the test's own. Without one the test fails: it never skips.
pub fn private_gpu(adapter: Option<&str>) -> Hardware {
    assert!(!is_quick(), "the quick tier has no GPU; mark this test with #[ignore = \"standard\"]");
    Hardware::open(&options(Backend::Gpu, adapter, 1))
        .expect("the GPU tests need an adapter; tests/run installs one")
}

/// The best adapter, shared so that each shader is compiled once. Without f64 it stands in with pairs.
pub fn gpu(precision: Precision) -> Hardware {
    static SHARED: OnceLock<Hardware> = OnceLock::new();
    let shared = SHARED.get_or_init(|| private_gpu(None));
    shared.with_precision(precision).unwrap_or_else(|error| {
        announce(&format!("testing f32x2 instead: {error}"));
        shared.clone()
    })
}

/// The CPU in some precisions, and beyond the quick tier the GPU in some.
pub fn devices(on_cpu: &[Precision], on_gpu: &[Precision]) -> Vec<Hardware> {
    let gpus = on_gpu.iter().filter(|_| !is_quick()).copied().map(gpu);
    on_cpu.iter().copied().map(cpu).chain(gpus).collect()
}

pub fn both_back_ends() -> Vec<Hardware> {
    devices(&[Precision::F64], &[Precision::F64])
}

pub fn every_arithmetic() -> Vec<Hardware> {
    devices(&[Precision::F64, Precision::F32], &[Precision::F64, Precision::F32x2, Precision::F32])
}

/// For a test that is slow on a software adapter: the GPUs among some devices stay only in the full tier.
pub fn gpus_in_full(mut devices: Vec<Hardware>) -> Vec<Hardware> {
    devices.retain(|hardware| is_full() || hardware.backend() == Backend::Cpu);
    devices
}

pub fn is_full() -> bool {
    std::env::var_os("VLAMP_FULL_TESTS").is_some()
}

/// The values of `--backend` that this tier tests.
pub fn backend_names() -> &'static [&'static str] {
    if is_quick() { &["cpu"] } else { &["cpu", "gpu"] }
}

/// An adapter without f64, in f32x2.
pub fn gpu_without_f64() -> Hardware {
    static SHARED: OnceLock<Hardware> = OnceLock::new();
    let open = || {
        let devices: Value = serde_json::from_str(&vlamp_ok(&["devices", "--json"])).unwrap();
        let adapter = devices["adapters"].as_array().unwrap().iter().find(|adapter| adapter["f64"] == false);
        private_gpu(Some(
            &adapter.expect("an adapter without f64; tests/run installs one")["index"].to_string(),
        ))
    };
    let hardware = SHARED.get_or_init(open).clone();
    assert_eq!(hardware.precision(), Precision::F32x2);
    hardware
}

/// Prints past the test harness's capture.
pub fn announce(text: &str) {
    std::io::Write::write_all(&mut std::io::stderr(), format!("{text}\n").as_bytes()).unwrap();
}

/// A preset with overrides separated by semicolons, and no snapshots and no twin unless they ask for those.
pub fn config(preset: &str, overrides: &str) -> Config {
    let overrides: Vec<&str> = ["output.snapshots=[]", "output.error_bar=false"]
        .into_iter()
        .chain(overrides.split(';').filter(|text| !text.trim().is_empty()))
        .collect();
    with_its_current(&overrides, |overrides| Config::preset(preset, overrides).unwrap())
}

/// What `read` makes of some overrides, with `field.background_current` given. So any net current is meant, and is not refused as ambiguous.
pub fn with_its_current(overrides: &[&str], read: impl Fn(&[&str]) -> Config) -> Config {
    let config = read(overrides);
    match config.to_json().contains("field.background_current") {
        true => read(&[overrides, &["field.background_current=false"]].concat()),
        false => config,
    }
}

/// The grid of `landau_fast` as it was in release 3ec96f1.
pub const CUBIC: &str =
    "method.basis=dg; method.stencil=null; method.degree=3; x.cells=12; species.0.v.cells=88";

pub fn finished(config: &Config, hardware: &Hardware) -> Simulation {
    let mut simulation = Simulation::new(config, hardware).unwrap();
    simulation.advance_to(f64::INFINITY).unwrap();
    simulation
}

/// A row at the start, after every `stride` steps, and at the end.
pub fn history(config: &Config, hardware: &Hardware, stride: u64) -> Vec<Diagnostics> {
    rows_by(Simulation::diagnostics, config, hardware, stride)
}

/// Like [`history`], for a problem that is too crude to pass the checks of a run, and which the kernels must still survive.
pub fn unjudged_history(config: &Config, hardware: &Hardware, stride: u64) -> Vec<Diagnostics> {
    rows_by(vlamp::unstable::unjudged_row, config, hardware, stride)
}

fn rows_by(
    read: fn(&mut Simulation) -> vlamp::Result<Diagnostics>,
    config: &Config,
    hardware: &Hardware,
    stride: u64,
) -> Vec<Diagnostics> {
    let mut simulation = Simulation::new(config, hardware).unwrap();
    let mut rows = vec![read(&mut simulation).unwrap()];
    while !simulation.is_finished() {
        simulation.step().unwrap();
        if simulation.steps().is_multiple_of(stride) || simulation.is_finished() {
            rows.push(read(&mut simulation).unwrap());
        }
    }
    rows
}

/// But for the one about a software adapter.
#[track_caller]
pub fn assert_no_warnings(warnings: &[String]) {
    assert!(warnings.iter().all(|text| text.contains("is a software adapter")), "{warnings:?}");
}

pub fn between(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * rng.f64()
}

pub fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.map(f64::abs).max_by(f64::total_cmp).unwrap()
}

/// The largest relative departure from the first row.
pub fn drift(rows: &[Diagnostics], of: impl Fn(&Diagnostics) -> f64) -> f64 {
    largest(rows.iter().map(|row| of(row) / of(&rows[0]) - 1.0))
}

/// The largest relative rise of enstrophy from one row to the next.
pub fn enstrophy_rise(rows: &[Diagnostics]) -> f64 {
    rows.array_windows().map(|[a, b]| b.total.enstrophy / a.total.enstrophy - 1.0).fold(0.0, f64::max)
}

/// How well a precision must keep the balances.
pub fn balance_limit(hardware: &Hardware) -> f64 {
    match hardware.precision() {
        Precision::F32 => 1e-6,
        Precision::F32x2 => 1e-11,
        _ => 1e-12,
    }
}

#[track_caller]
pub fn assert_balanced(rows: &[Diagnostics], hardware: &Hardware, what: &str) {
    let (mass, energy) = (drift(rows, Diagnostics::mass_balance), drift(rows, Diagnostics::energy_balance));
    println!("{what}, {} on {}: mass {mass:.1e}, energy {energy:.1e}", hardware.precision(), hardware.name());
    assert!(
        mass <= balance_limit(hardware) && energy <= balance_limit(hardware),
        "{what}: mass {mass:e}, energy {energy:e}"
    );
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    largest(a.iter().zip(b).map(|(a, b)| a - b))
}

/// In L².
pub fn relative_error(found: &[f64], reference: &[f64]) -> f64 {
    assert_eq!(found.len(), reference.len());
    let errors = found.iter().zip(reference).map(|(a, b)| a - b);
    errors.fold(0.0, f64::hypot) / reference.iter().copied().fold(0.0, f64::hypot)
}

/// The largest difference of a species' f from a function of x and v.
pub fn error_of_f(simulation: &mut Simulation, species: usize, exact: impl Fn(f64, f64) -> f64) -> f64 {
    let f = simulation.phase_space(species).unwrap();
    largest(f.values.iter().enumerate().map(|(at, value)| {
        value
            - exact(
                f.axes[0].points[at / f.axes[1].points.len()],
                f.axes[1].points[at % f.axes[1].points.len()],
            )
    }))
}

pub fn maxwellian(v: f64, mean: f64, variance: f64) -> f64 {
    (-(v - mean).powi(2) / (2.0 * variance)).exp() / (std::f64::consts::TAU * variance).sqrt()
}

/// Every f, the field, and the running totals.
pub fn state(simulation: &mut Simulation) -> Vec<f64> {
    let row = simulation.diagnostics().unwrap();
    let mut values: Vec<f64> =
        row.fields.iter().flat_map(|field| simulation.field_component(&field.name).unwrap().values).collect();
    for (index, species) in row.species.iter().enumerate() {
        values.extend(simulation.phase_space(index).unwrap().values);
        values.extend([
            species.mass_lost,
            species.energy_lost,
            species.min_f,
            species.entropy / 100.0,
            species.kinetic_energy / 100.0,
        ]);
    }
    values.extend(
        [row.external_work, row.max_field].into_iter().chain(row.fields[0].modes[..4].iter().copied()),
    );
    values
}

/// Two species with unlike grids, much f at the edges, a drive and a background current.
pub const RICH: &str = r#"x.cells=13; field={"drive": "0.2*sin(0.5*x - t)", "background_current": true};
    species.0.v={"min": -3.5, "max": 4, "cells": 17}; species.0.initial=(1 + 0.4*cos(0.5*x)) * exp(-(v - 0.3)^2/2) / 2.5;
    species.1={"name": "ions", "charge": 2, "mass": 5, "v": {"max": 1.5, "cells": 9}, "initial": "(1 + 0.2*sin(x)) * exp(-2*v^2) / 2.5"}"#;

/// Every term that a periodic run with Ampère's law can have, to follow [`RICH`].
pub const DISSIPATION: &str = r#"species.0.collisions={"operator": "dougherty", "rate": "0.5 + 0.4*sin(x/2 + t)"};
    species.1.collisions={"operator": "bgk", "rate": 2, "flow": "0.1*cos(t)", "temperature": "0.8 + x/50"};
    species.0.source=0.02 * maxwellian(v, sin(x/2 - t), 0.8); species.1.sponge=(x > 9) * (1 + t)"#;

/// Walls of both kinds with an inflow and a bias, to follow [`RICH`].
pub const WALLS: &str = r#"x.left=reflect; x.right=absorb; field.background_current=false; field.background_charge=true;
    field.voltage=0.5*sin(t); species.0.v.min=null; species.0.inflow.right=(1 + 0.2*sin(t)) * maxwellian(v, -0.3, 1)"#;

/// Boltzmann electrons, to follow [`RICH`].
pub const BOLTZMANN: &str = "field.boltzmann.temperature=0.8; species.0.charge=0.5";

/// Every process that a test starts comes from here. It hears all signals, even if the tests run under `nohup`, and the
/// system ends it after ten minutes.
#[allow(unsafe_code)]
pub fn child(program: &str) -> Command {
    let mut command = Command::new(program);
    if is_quick() {
        // As on a machine without a GPU.
        command.envs([("WGPU_BACKEND", "vulkan"), ("VK_ICD_FILENAMES", "none")]);
    }
    // SAFETY: `signal` and `alarm` may be called between fork and exec.
    #[cfg(unix)]
    unsafe {
        std::os::unix::process::CommandExt::pre_exec(&mut command, || {
            for signal in
                [libc::SIGHUP, libc::SIGINT, libc::SIGUSR1, libc::SIGUSR2, libc::SIGXCPU, libc::SIGALRM]
            {
                libc::signal(signal, libc::SIG_DFL);
            }
            libc::alarm(600);
            Ok(())
        });
    }
    command
}

pub fn command(arguments: &[&str]) -> Command {
    let mut command = child(env!("CARGO_BIN_EXE_vlamp"));
    command.args(arguments);
    command
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into()
}

#[track_caller]
pub fn succeeded(output: Output) -> String {
    assert!(output.status.success(), "{}: {}", output.status, text(&output.stderr));
    text(&output.stdout)
}

#[track_caller]
pub fn vlamp_ok(arguments: &[&str]) -> String {
    succeeded(command(arguments).output().unwrap())
}

/// Expects an exit status and one error message that holds `needle`.
#[track_caller]
pub fn assert_fails(output: Output, status: i32, needle: &str) {
    let message = text(&output.stderr);
    assert_eq!(output.status.code(), Some(status), "{message}");
    assert!(
        message.contains(needle)
            && message.lines().filter(|line| line.starts_with("error:")).count() == 1
            && !message.contains("panicked"),
        "{message}"
    );
}

#[derive(Debug, serde::Deserialize)]
pub struct Fit {
    pub rate: f64,
    pub frequency: f64,
    pub reliable: bool,
    pub doubt: Option<String>,
    pub waves: Vec<Value>,
}

impl Fit {
    /// The distance from a complex frequency, relative to that.
    pub fn error(&self, (rate, frequency): (f64, f64)) -> f64 {
        (self.rate - rate).hypot(self.frequency - frequency) / rate.hypot(frequency)
    }
}

/// Runs a config into the folder `o` of a new sandbox, without figures.
pub fn ran(config: &Config, hardware: &Hardware) -> (Sandbox, Summary) {
    let (sandbox, mut options) = (Sandbox::new(config), RunOptions::default());
    options.skip_plots = true;
    let summary = vlamp::run(config, hardware, sandbox.path("o"), &options).unwrap();
    (sandbox, summary)
}

pub fn npy(kind: &str, fortran: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!(
        "{{'descr': '{kind}', 'fortran_order': {}, 'shape': ({shape}), }}\n",
        if fortran { "True" } else { "False" }
    );
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

/// Copies a file or a folder.
pub fn copy(from: &Path, to: &Path) {
    if from.is_dir() {
        std::fs::create_dir_all(to).unwrap();
        from.read_dir().unwrap().flatten().for_each(|entry| copy(&entry.path(), &to.join(entry.file_name())));
    } else {
        std::fs::copy(from, to).unwrap();
    }
}

/// The name and the content of each file in a folder or below it, but for the locks.
pub fn contents(folder: &Path) -> Vec<(PathBuf, Vec<u8>)> {
    let mut paths: Vec<PathBuf> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| !path.to_string_lossy().ends_with(".lock"));
    paths.sort();
    let of_path = |path: PathBuf| {
        if path.is_dir() { contents(&path) } else { vec![(path.clone(), std::fs::read(path).unwrap())] }
    };
    paths.into_iter().flat_map(of_path).collect()
}

/// The config with more overrides, separated by semicolons.
pub fn changed(config: &Config, overrides: &str) -> Config {
    let overrides: Vec<&str> = overrides.split(';').filter(|text| !text.trim().is_empty()).collect();
    Config::from_json(&config.to_json(), &overrides).unwrap()
}

/// The warnings of a whole run, a line for each.
pub fn warnings_of(config: &Config, hardware: &Hardware) -> String {
    let (_, mut summary) = ran(config, hardware);
    summary.warnings.retain(|text| !text.contains("is a software adapter"));
    summary.warnings.join("\n")
}

/// The warnings of a whole run, or else why it was refused or has failed.
pub fn complaints_of(config: &Config, hardware: &Hardware) -> String {
    let (sandbox, mut options) = (Sandbox::new(config), RunOptions::default());
    options.skip_plots = true;
    vlamp::run(config, hardware, sandbox.path("o"), &options)
        .map_or_else(|error| error.to_string(), |summary| summary.warnings.join("\n"))
}

/// Why a run fails. It must keep its rows, and say so in its summary.
#[track_caller]
pub fn failure_of(config: &Config, hardware: &Hardware) -> String {
    let sandbox = Sandbox::new(config);
    let outcome = vlamp::run(config, hardware, sandbox.path("o"), &Default::default());
    let Err(vlamp::Error::Failed(text)) = outcome else { panic!("{outcome:?}") };
    let summary = sandbox.json("o/summary.json");
    assert!(summary["status"] == "failed" && summary["error"] == text, "{summary}");
    assert_eq!(sandbox.column("o/diagnostics.csv", "t")[0], 0.0);
    text
}

/// A scratch folder in which the binary runs, with `c.json` in it.
pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub fn new(config: &Config) -> Self {
        let sandbox = Self(tempfile::Builder::new().prefix("vlamp tést ").tempdir().unwrap());
        std::fs::write(sandbox.path("c.json"), config.to_json()).unwrap();
        sandbox
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    /// The words of `line` are the arguments.
    pub fn command(&self, line: &str) -> Command {
        let mut command = command(&line.split_whitespace().collect::<Vec<_>>());
        command.current_dir(self.0.path());
        command
    }

    pub fn run(&self, line: &str) -> Output {
        self.command(line).output().unwrap()
    }

    #[track_caller]
    pub fn ok(&self, line: &str) -> String {
        succeeded(self.run(line))
    }

    /// Runs under a shell's `ulimit`.
    #[cfg(unix)]
    pub fn limited(&self, limit: &str, line: &str) -> Output {
        let script = format!("ulimit {limit}; exec \"$0\" {line}");
        child("bash")
            .args(["-c", &script, env!("CARGO_BIN_EXE_vlamp")])
            .current_dir(self.0.path())
            .output()
            .unwrap()
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    /// Runs a command that must succeed, and returns what it said on standard error.
    #[track_caller]
    pub fn notices(&self, line: &str) -> String {
        let output = self.run(line);
        assert!(output.status.success(), "{}", text(&output.stderr));
        text(&output.stderr)
    }

    /// The fit of the first mode of the run in `o`.
    pub fn fit(&self, from: f64, to: f64) -> Fit {
        serde_json::from_value(vlamp::unstable::bridge::fit(&self.path("o"), [from, to], 1, None).unwrap())
            .unwrap()
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    pub fn column(&self, file: &str, name: &str) -> Vec<f64> {
        let mut reader = csv::Reader::from_path(self.path(file)).unwrap();
        let index = reader.headers().unwrap().iter().position(|known| known == name).unwrap();
        reader.records().map(|record| record.unwrap()[index].parse().unwrap()).collect()
    }

    pub fn list(&self, folder: &str) -> Vec<String> {
        let mut names: Vec<String> = std::fs::read_dir(self.path(folder))
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }
}

/// Waits until a running process has made `o/diagnostics.csv` hold this many lines.
pub fn wait_for_lines(sandbox: &Sandbox, child: &mut Child, lines: usize) {
    let start = Instant::now();
    while std::fs::read(sandbox.path("o/diagnostics.csv"))
        .map_or(0, |bytes| bytes.iter().filter(|&&byte| byte == b'\n').count())
        < lines
    {
        assert!(child.try_wait().unwrap().is_none(), "the run ended early");
        assert!(start.elapsed() < Duration::from_secs(600), "the run is stuck");
        std::thread::sleep(Duration::from_micros(300));
    }
}

/// Strong Landau damping on a grid that takes no time.
pub fn tiny(overrides: &str) -> Config {
    config(
        "landau",
        &format!(
            "x.cells=8; species.0.v.cells=16; method.scheme=4; method.degree=2; time={{\"end\": 1, \"dt\": 0.1}}; output.plots=false; {overrides}"
        ),
    )
}

/// 1D2V on a grid that takes no time: two species with unlike grids, much f at the edges, uneven fields, a drive and a
/// background current.
pub fn with_vy(overrides: &str) -> Config {
    const PROBLEM: &str = r#"x={"length": "4*pi", "cells": 3}; method.degree=2; method.scheme=SL2;
        time={"end": 1, "dt": 0.25}; output.plots=false;
        species=[{"vx": {"min": -3.5, "max": 4, "cells": 6}, "vy": {"max": 4, "cells": 5},
            "initial": "(1 + 0.3*cos(x/2)) * maxwellian(vx, 0.3, 1) * maxwellian(vy, -0.2, 1.1)"},
          {"name": "ions", "charge": 2, "mass": 5, "vx": {"max": 1.6, "cells": 4}, "vy": {"min": -1.4, "max": 1.7, "cells": 5},
            "initial": "(0.5 + 0.1*sin(x/2)) * maxwellian(vx, 0, 0.5) * maxwellian(vy, 0.1, 0.5)"}];
        field={"c": 3, "initial": {"Ey": "0.1*sin(x/2)", "Bz": "0.5 + 0.2*cos(x/2)"}, "background_current": true,
            "drive": {"Ex": "0.1*sin(x/2 - t)", "Ey": "0.05*cos(x + t)"}}"#;
    config("weibel", &format!("{PROBLEM}; {overrides}"))
}

/// [`with_vy`] in 1D3V, where B points along no axis.
pub fn with_vz(overrides: &str) -> Config {
    const THIRD_AXIS: &str = r#"species.0.vz={"min": -3.6, "max": 4.2, "cells": 4}; species.1.vz={"max": 1.6, "cells": 3};
        species.0.initial=(1 + 0.3*cos(x/2)) * maxwellian(vx, 0.3, 1) * maxwellian(vy, -0.2, 1.1) * maxwellian(vz, 0.4, 1.2);
        species.1.initial=(0.5 + 0.1*sin(x/2)) * maxwellian(vx, 0, 0.5) * maxwellian(vy, 0.1, 0.5) * maxwellian(vz, -0.1, 0.6);
        field.initial.Bx=0.4; field.initial.By=-0.3 + 0.1*sin(x/2); field.initial.Ez=0.05*cos(x/2); field.drive.Ez=0.05*sin(x - t)"#;
    with_vy(&format!("{THIRD_AXIS}; {overrides}"))
}

/// A second axis of space, for [`with_vy`].
pub const WITH_Y: &str = r#"y={"length": "5*pi", "cells": 2}; field.initial.Bz=0.5 + 0.2*cos(x/2 - 0.4*y);
    species.0.initial=(1 + 0.3*cos(x/2 + 0.4*y)) * maxwellian(vx, 0.3, 1) * maxwellian(vy, -0.2, 1.1)"#;

/// Poisson's equation with a fixed Bz, for [`with_vy`].
pub const IN_A_FIXED_B: &str = "field.c=null; field.initial.Ey=null";

/// Both collision operators, one with a bath, for [`with_vy`].
pub const MORE_COLLISIONS: &str = r#"species.0.collisions={"operator": "dougherty", "rate": "0.5 + 0.4*sin(x/2 + t)"};
    species.1.collisions={"operator": "bgk", "rate": 2, "flow": "0.1*cos(t)", "flow_y": -0.1, "temperature": "0.8 + x/50"}"#;

/// A source and a sponge, with two axes of velocity.
pub const MORE_SOURCES: &str =
    "species.0.source=0.05 * maxwellian(vx, sin(x/2 - t), 1) * maxwellian(vy, 0.3, 0.8);
    species.1.sponge=0.5 + 0.4*cos(x/2)";

/// The same problem on equally spaced points, with so many in the place of `each` cell, and then some more overrides.
pub fn on_points(config: &Config, each: u64, overrides: &str) -> Config {
    let mut json: Value = serde_json::from_str(&config.to_json()).unwrap();
    let scale = |section: &mut Value, names: &[&str]| {
        for name in names {
            if let Some(cells) = section.get_mut(name).and_then(|axis| axis.get_mut("cells")) {
                *cells = (each * cells.as_u64().unwrap()).into();
            }
        }
    };
    scale(&mut json, &["x", "y"]);
    json["species"]
        .as_array_mut()
        .unwrap()
        .iter_mut()
        .for_each(|species| scale(species, &["v", "vx", "vy", "vz"]));
    let scheme = if json["method"]["scheme"] == "SL2" { "SL2" } else { "SL4" };
    json["method"] = serde_json::json!({"basis": "lagrange", "scheme": scheme});
    changed(&Config::from_json(&json.to_string(), &[]).unwrap(), overrides)
}
