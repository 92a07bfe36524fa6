//! The commands and their options. Each doc comment here is a line of `vlamp --help`.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser};

use super::console::Printer;
use crate::config::{BasisKind, Choice, Component, Scheme};
use crate::output::plot::Format;
use crate::output::{FitRequest, Window};
use crate::{Backend, Config, HardwareOptions, Precision};

/// An energy-conserving Vlasov solver for GPUs and CPUs.
#[derive(Parser)]
#[command(
    name = "vlamp",
    version,
    after_help = "To start: vlamp init landau > landau.json; vlamp run landau.json"
)]
pub(super) enum Command {
    /// Run a config, and write diagnostics, snapshots, plots and a report
    Run {
        #[command(flatten)]
        problem: Problem,
        /// Start at t = 0 from the last checkpoint of another run, on this config's mesh and with its physics
        #[arg(long, value_name = "DIR")]
        from: Option<PathBuf>,
        /// Divide a run of SL2 or SL4 among the processes that mpirun or srun has started
        #[arg(long)]
        distributed: bool,
        #[command(flatten)]
        target: Target,
        #[command(flatten)]
        conduct: Conduct,
    },
    /// Continue or extend a run from its checkpoint, by default on the same device
    Resume {
        /// The run's folder
        dir: PathBuf,
        /// Change time, output or the solver's settings, as in time.end=200
        #[arg(long, value_name = "PATH=VALUE")]
        set: Vec<String>,
        /// Divide the run among the processes that mpirun or srun has started, however many it had before
        #[arg(long)]
        distributed: bool,
        #[command(flatten)]
        conduct: Conduct,
    },
    /// Print a config to start from
    Init {
        /// The preset whose config is printed
        #[arg(default_value = "landau", long_help = case_help())]
        case: String,
        /// List the presets
        #[arg(long)]
        list: bool,
    },
    /// Validate a config; print it resolved, with its steps and memory
    Check {
        #[command(flatten)]
        problem: Problem,
        #[command(flatten)]
        device: Device,
    },
    /// List the CPU path and the GPU adapters
    Devices {
        /// Test each adapter in each precision against the CPU
        #[arg(long)]
        test: bool,
        #[command(flatten)]
        printer: Printer,
    },
    /// Test a GPU against the CPU and theory, and time it, to paste into a bug report
    Doctor {
        /// Every kernel in every precision, large grids, halos, and steps up to 2D3V
        #[arg(long)]
        full: bool,
        #[command(flatten)]
        printer: Printer,
        /// A GPU from `vlamp devices` [default: the best]
        #[arg(long, value_name = "INDEX|NAME")]
        adapter: Option<String>,
    },
    /// Draw a run's figures and its report
    Plot {
        /// The run's folder
        dir: PathBuf,
        #[command(flatten)]
        fit: Fitting,
        /// The format of the still figures
        #[arg(long, value_enum, default_value = "png", ignore_case = true)]
        format: Format,
        /// Print the fit as JSON
        #[arg(long, requires = "fit")]
        json: bool,
    },
    /// Run a config over a grid of values, and tabulate the results
    Scan(ScanArguments),
    /// Estimate a config's error and where it comes from, or find a cheap config that meets a target
    Converge(ConvergeArguments),
    /// Reproduce the paper's accuracy tables, and check the conservation laws
    Verify {
        /// All 40 rows of the tables, not only the quick ones
        #[arg(long)]
        full: bool,
        #[command(flatten)]
        printer: Printer,
        #[command(flatten)]
        device: Device,
    },
    /// Time the GPU beside the CPU
    Bench(BenchArguments),
    /// Print the JSON Schema of a config, for editors
    Schema,
    /// Print a shell's completion script
    Completions {
        /// The shell to complete commands in
        shell: clap_complete::Shell,
    },
}

fn case_help() -> String {
    let names: Vec<&str> = crate::config::presets::ALL.iter().map(|(name, _)| *name).collect();
    format!("One of: {}", names.join(", "))
}

#[derive(Args)]
pub(super) struct Problem {
    /// A JSON config, as `vlamp init` prints one
    pub config: PathBuf,
    /// Change a value of the config, as in method.degree=3 or species.0.v.cells=400
    #[arg(long, value_name = "PATH=VALUE")]
    pub set: Vec<String>,
}

#[derive(Args)]
pub(super) struct Target {
    /// The output folder [default: runs/ and the config's name]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Replace the results that the folder already holds
    #[arg(long)]
    pub force: bool,
}

#[derive(Args)]
pub(super) struct Conduct {
    /// Write a checkpoint and stop after this long: seconds, or as in 90m, 12h or 1:30:00
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub wall_limit: Option<Duration>,
    /// Skip the figures and the report
    #[arg(long)]
    pub no_plots: bool,
    /// Print only warnings and errors
    #[arg(long, short)]
    pub quiet: bool,
    #[command(flatten)]
    pub device: Device,
}

#[derive(Args)]
pub(super) struct Fitting {
    /// Fit a growth or damping rate and a frequency between two times
    #[arg(long, value_name = "FROM:TO")]
    pub fit: Option<Window>,
    /// The component of the field to fit [default: the one with the most energy in that mode]
    #[arg(long, value_parser = Component::names(), ignore_case = true, requires = "fit")]
    pub component: Option<String>,
    /// The Fourier mode to fit
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..), requires = "fit")]
    pub mode: u16,
}

#[derive(Args)]
pub(super) struct ScanArguments {
    /// A JSON config
    pub config: PathBuf,
    /// The values of one path, as in constants.k=0.3,0.4 or, from:to:step, 0.3:0.5:0.05; several make a grid
    #[arg(long, value_name = "PATH=A,B,...", required = true)]
    pub set: Vec<String>,
    /// Do share I of N, counted from 0; auto takes it from a Slurm array, srun or mpirun
    #[arg(long, value_name = "I/N|auto")]
    pub shard: Option<String>,
    #[command(flatten)]
    pub target: Target,
    #[command(flatten)]
    pub fit: Fitting,
    #[command(flatten)]
    pub conduct: Conduct,
}

#[derive(Args)]
pub(super) struct ConvergeArguments {
    #[command(flatten)]
    pub problem: Problem,
    /// The column of diagnostics.csv whose history is compared
    #[arg(long, value_name = "NAME", default_value = "field_energy")]
    pub column: String,
    /// The times to compare [default: the whole run]
    #[arg(long, value_name = "FROM:TO")]
    pub window: Option<Window>,
    /// Find a cheap config whose relative error is below ERROR
    #[arg(long, value_name = "ERROR", value_parser = fraction)]
    pub target: Option<f64>,
    #[command(flatten)]
    pub printer: Printer,
    #[command(flatten)]
    pub device: Device,
}

#[derive(Args)]
pub(super) struct BenchArguments {
    /// Schemes to time [default: 4,SL2, and in 1D1V also 1,2; on points SL2]
    #[arg(long, value_delimiter = ',', ignore_case = true, value_parser = choice::<Scheme>())]
    pub scheme: Vec<Scheme>,
    /// Grids to time, as in 256x512,1000x2000; 64x32x32 is 1D2V, 8x8x16x16 is 2D2V, and 4x4x6x6x6 is 2D3V [default: from 16x32 up, as far as time allows]
    #[arg(long, value_delimiter = ',', value_name = "XxV", value_parser = grid)]
    pub cells: Vec<Grid>,
    /// How many axes of each grid are of velocity. With --velocities 3, 16x8x8x8 is 1D3V
    #[arg(long, requires = "cells", value_parser = clap::value_parser!(u8).range(1..=3))]
    pub velocities: Option<u8>,
    /// What a cell holds: a polynomial, or one of equally spaced points [default: dg]
    #[arg(long, ignore_case = true, value_parser = choice::<BasisKind>())]
    pub basis: Option<BasisKind>,
    /// Points of the interpolation in the lagrange basis; implies --basis lagrange [default: 12]
    #[arg(long)]
    pub stencil: Option<usize>,
    /// Polynomial degree [default: 3 for the split schemes, 2 for the others]
    #[arg(long, value_parser = clap::value_parser!(u8).range(1..=5))]
    pub degree: Option<u8>,
    /// Time to spend on the steps of each case
    #[arg(long, default_value = "0.15", value_name = "TIME", value_parser = duration)]
    pub seconds: Duration,
    /// Also print each stage's time and counts
    #[arg(long)]
    pub stages: bool,
    /// Where to write the plot, which is an SVG if the name ends in .svg
    #[arg(long, value_name = "FILE", default_value = "bench.png")]
    pub plot: PathBuf,
    #[command(flatten)]
    pub printer: Printer,
    #[command(flatten)]
    pub device: Device,
}

#[derive(Args)]
#[command(next_help_heading = "Device")]
pub(super) struct Device {
    /// auto takes the CPU for a small grid, otherwise the fastest device in a brief trial
    #[arg(long, default_value = "auto", ignore_case = true, value_parser = one_of(BACKENDS.into()))]
    backend: Backend,
    /// auto takes f64, or f32x2 where a GPU lacks f64 or is faster in f32x2
    #[arg(long, default_value = "auto", ignore_case = true, value_parser = one_of(precisions()))]
    precision: PrecisionOrAuto,
    /// A GPU from `vlamp devices`
    #[arg(long, value_name = "INDEX|NAME")]
    adapter: Option<String>,
    /// Threads of the CPU path [default: every core, or a rank's share of them]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Cells that one GPU thread takes in Scheme-4 and 4F: 1, 2 or 4 [default: by a brief trial]
    #[arg(long, value_name = "CELLS")]
    tile: Option<usize>,
}

const BACKENDS: [(&str, Backend); 3] =
    [("auto", Backend::Auto), ("gpu", Backend::Gpu), ("cpu", Backend::Cpu)];

/// A precision, where `None` means `auto`. Without the alias, clap would take the `Option` for a flag that is absent.
type PrecisionOrAuto = Option<Precision>;

fn precisions() -> Vec<(&'static str, PrecisionOrAuto)> {
    [("auto", None)].into_iter().chain(Precision::ALL.map(|own| (own.name(), Some(own)))).collect()
}

impl Device {
    pub fn options(&self) -> HardwareOptions {
        let Self { backend, precision, threads, tile, .. } = *self;
        HardwareOptions { backend, precision, adapter: self.adapter.clone(), threads, tile }
    }
}

impl Problem {
    pub fn load(&self) -> crate::Result<Config> {
        Config::load(&self.config, &words(&self.set))
    }
}

impl Target {
    pub fn folder(&self, config: &std::path::Path, suffix: &str) -> PathBuf {
        let mut name = config.file_stem().unwrap_or_default().to_owned();
        name.push(suffix);
        self.out.clone().unwrap_or_else(|| PathBuf::from("runs").join(name))
    }
}

impl Fitting {
    pub fn request(&self) -> Option<FitRequest> {
        let component = self.component.as_ref().and_then(|name| Component::named(name));
        self.fit.map(|window| FitRequest { component, mode: self.mode.into(), window })
    }
}

pub(super) fn words(set: &[String]) -> Vec<&str> {
    set.iter().map(String::as_str).collect()
}

fn choice<T: Choice + Send + Sync>() -> impl TypedValueParser<Value = T> {
    one_of(T::ALL.iter().map(|&choice| (choice.name(), choice)).collect())
}

/// A parser that accepts the names of the `choices`, lists them in the help, and gives the value that is named.
fn one_of<T: Copy + Send + Sync + 'static>(
    choices: Vec<(&'static str, T)>,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|(name, _)| name)).try_map(move |given| {
        let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(&given));
        found.map(|&(_, value)| value).ok_or("unknown name")
    })
}

fn fraction(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|&number| 0.0 < number && number < 1.0)
        .ok_or("expected a number between 0 and 1, as in 1e-3")
}

/// The cells along each axis of a grid. Without the alias, clap would take the `Vec` for a list of separate values.
type Grid = Vec<usize>;

fn grid(text: &str) -> Result<Grid, &'static str> {
    let counts = text.split('x').map(|count| count.parse().ok()).collect::<Option<Grid>>();
    counts
        .filter(|counts| (2..=5).contains(&counts.len()))
        .ok_or("expected the cells along 2 to 5 axes, as in 256x512")
}

fn duration(text: &str) -> Result<Duration, &'static str> {
    let number = |text: &str| text.parse::<f64>().ok().filter(|&number| number >= 0.0);
    let units = [('s', 1.0), ('m', 60.0), ('h', 3600.0), ('d', 86400.0)];
    let seconds = match text.split(':').map(number).collect::<Vec<_>>()[..] {
        [Some(seconds)] => Some(seconds),
        [Some(hours), Some(minutes), Some(seconds)] => Some(3600.0 * hours + 60.0 * minutes + seconds),
        _ => units.iter().find_map(|&(unit, scale)| Some(scale * number(text.strip_suffix(unit)?)?)),
    };
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected seconds, or a time such as 90m, 12h or 1:30:00")
}
