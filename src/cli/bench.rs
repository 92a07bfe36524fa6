//! `vlamp bench`.

use pollster::FutureExt;

use super::arguments::BenchArguments;
use super::console::{print, print_json, warn};
use crate::config::{BasisKind, Choice, Scheme, USUAL_STENCIL};
use crate::error::refuse;
use crate::gpu::Adapter;
use crate::hardware::{Case, usual_velocities};
use crate::output::plot::{Chart, Curve, Format, Scale};
use crate::output::{check_benchmark_plot, write_signed};
use crate::study::bench::{self, Measurement};
use crate::{Backend, Hardware, HardwareOptions, Precision, Result, Simulation};

/// Every device and precision that the options leave open, the CPU first.
fn devices(options: &HardwareOptions) -> Result<Vec<Hardware>> {
    let mut all = Vec::new();
    if options.backend != Backend::Gpu {
        let cpu = HardwareOptions { backend: Backend::Cpu, adapter: None, ..options.clone() };
        let pair = options.backend == Backend::Auto && options.precision == Some(Precision::F32x2);
        all.push(Hardware::open(&HardwareOptions {
            precision: if pair { Some(Precision::F64) } else { cpu.precision },
            ..cpu
        })?);
    }
    match options.backend {
        Backend::Cpu => {}
        Backend::Auto if options.adapter.is_none() && Adapter::all().block_on().is_empty() => {
            warn("there is no GPU adapter, so only the CPU is timed")
        }
        _ => all.push(Hardware::open(&HardwareOptions { backend: Backend::Gpu, ..options.clone() })?),
    }
    if options.precision.is_some() {
        return Ok(all);
    }
    all.iter()
        .flat_map(|device| {
            device.precisions().into_iter().rev().map(|precision| device.with_precision(precision))
        })
        .collect()
}

fn device_kind(result: &Measurement) -> &'static str {
    match result.backend {
        Backend::Cpu => "CPU",
        _ if result.software_adapter => "software",
        _ => "GPU",
    }
}

fn lines(result: &Measurement, stages: bool) -> String {
    let Case { scheme, degree, stencil, cells, .. } = &result.case;
    let degree = stencil.map_or_else(|| degree.to_string(), |stencil| format!("{stencil} pts"));
    let speedup = result.speedup.map_or_else(String::new, |speedup| format!("{speedup:.3}"));
    let mut text = format!(
        "{:6} {degree:>6} {:>10} {:>8} {:>9} {:>10.3} {:>5.0}% {:>10.1} {:>8.2} {speedup:>8} {:>7.1} {:>10.1} {:>6.1}",
        scheme.name(),
        cells.iter().map(usize::to_string).collect::<Vec<_>>().join("x"),
        device_kind(result),
        result.precision,
        1e3 * result.step_seconds,
        1e2 * result.spread,
        result.values_per_second / 1e6,
        result.copies,
        result.passes,
        result.dispatches,
        result.host_waits,
    );
    for stage in result.stages.iter().filter(|_| stages) {
        text += &format!(
            "\n    {:16} {:>7.1} calls {:>10.3} ms {:>7.2} passes",
            stage.name,
            stage.calls,
            1e3 * stage.seconds,
            stage.passes
        );
        if let (Some(invocations), Some(bytes)) = (stage.invocations, stage.workgroup_bytes) {
            text += &format!(" {invocations:>9} invocations {bytes:>6} B workgroup memory");
        }
    }
    if stages {
        text += &format!(
            "\n    a copy takes {:.3} ms, and a row of diagnostics {:.3} ms",
            1e3 * result.copy_seconds,
            1e3 * result.row_seconds
        );
    }
    text
}

fn chart(results: &[Measurement], scheme: Scheme) -> Chart {
    let own: Vec<&Measurement> = results.iter().filter(|result| result.case.scheme == scheme).collect();
    let series =
        own.chunk_by(|a, b| (a.backend, a.precision) == (b.backend, b.precision)).map(|series| Curve {
            name: format!("{} {}", device_kind(series[0]), series[0].precision),
            points: series.iter().map(|result| [result.values as f64, result.values_per_second]).collect(),
        });
    let x = Scale::around("values in the state", true, results.iter().map(|result| result.values as f64));
    let y = Scale::around(
        "values advanced a second",
        true,
        results.iter().map(|result| result.values_per_second),
    );
    Chart { title: scheme.title(), x, y, curves: series.collect() }
}

/// What to time. Without `cells`, grids grow as far as time allows.
struct Series<'a> {
    schemes: &'a [Scheme],
    cells: &'a [Vec<usize>],
    velocities: Option<u8>,
    degree: Option<u8>,
    /// With a stencil, the basis is that of points.
    stencil: Option<usize>,
    seconds: f64,
    stages: bool,
}

/// Times each case on each device, and says a line as each is done.
fn tabulate(
    series: &Series,
    options: &HardwareOptions,
    say: &dyn Fn(String) -> Result<()>,
) -> Result<Vec<Measurement>> {
    let devices = devices(options)?;
    for same in devices.chunk_by(|a, b| a.backend() == b.backend()) {
        let software = same[0].adapter().is_some_and(Adapter::is_software);
        say(format!(
            "{}{}",
            same[0].name(),
            if software { ": a software adapter, whose times say nothing about a real GPU" } else { "" }
        ))?;
    }
    say("\nscheme degree      cells   device precision    ms/step spread  Mvalues/s   copies speed-up  passes dispatches  waits".into())?;
    let chosen = !series.cells.is_empty();
    let mut results = Vec::new();
    for &scheme in series.schemes {
        let stencil = series.stencil;
        let usual = if scheme.is_split() { 3 } else { 2 };
        let degree = if stencil.is_some() { 0 } else { series.degree.map_or(usual, usize::from) };
        // Grids of points have as many values as those of degree 3.
        let grids = Case::GRIDS
            .map(|grid| grid.map(|cells| if stencil.is_some() { 4 * cells } else { cells }).to_vec());
        for hardware in &devices {
            for cells in if chosen { series.cells.to_vec() } else { grids.to_vec() } {
                let velocities = series.velocities.map_or(usual_velocities(cells.len()), usize::from);
                let case = Case { scheme, degree, stencil, cells, velocities };
                let simulation = Simulation::new(&case.config()?, hardware)?;
                let mut result = bench::measure(case, simulation, Case::SAMPLES, series.seconds)?;
                result.compare(&results);
                say(lines(&result, series.stages))?;
                let too_slow = !Case::has_time_for_more(result.step_seconds);
                results.push(result);
                if too_slow && !chosen {
                    break;
                }
            }
        }
    }
    Ok(results)
}

pub(super) fn bench(arguments: &BenchArguments) -> Result<u8> {
    check_benchmark_plot(&arguments.plot)?;
    let say = |text: String| if arguments.json { Ok(()) } else { print(text) };
    let BenchArguments { scheme, cells, basis, degree, stencil, seconds, stages, .. } = arguments;
    let stencil = stencil.or((*basis == Some(BasisKind::Lagrange)).then_some(USUAL_STENCIL));
    if stencil.is_some() && (degree.is_some() || *basis == Some(BasisKind::Dg)) {
        refuse!(
            "--degree is for the dg basis, and --stencil for the lagrange basis; time one basis at a time"
        );
    }
    let usual = [Scheme::Four, Scheme::Sl2, Scheme::One, Scheme::Two];
    let usual = &usual[..if cells.iter().any(|cells| cells.len() > 2) { 2 } else { 4 }];
    let usual = if stencil.is_some() { &[Scheme::Sl2] } else { usual };
    let schemes = if scheme.is_empty() { usual } else { scheme };
    let series = Series {
        schemes,
        cells,
        velocities: arguments.velocities,
        degree: *degree,
        stencil,
        seconds: seconds.as_secs_f64(),
        stages: *stages,
    };
    let results = tabulate(&series, &arguments.device.options(), &say)?;
    if arguments.json {
        print_json(serde_json::json!({"version": env!("CARGO_PKG_VERSION"), "results": results}))?;
    }
    let charts: Vec<Chart> = schemes.iter().map(|&scheme| chart(&results, scheme)).collect();
    write_signed(&arguments.plot, &Format::of(&arguments.plot).render(&charts)?)?;
    say(format!("\n{}", arguments.plot.display())).map(|()| 0)
}
