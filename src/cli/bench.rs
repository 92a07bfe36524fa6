//! `vlamp bench`: times steps on the CPU and a GPU, prints a table, and plots the speed against the size of the grid.

use pollster::FutureExt;

use super::arguments::BenchArguments;
use super::console::warn;
use crate::config::{BasisKind, Choice, Scheme, USUAL_STENCIL};
use crate::error::refuse;
use crate::gpu::Adapter;
use crate::hardware::{Case, usual_velocities};
use crate::output::plot::{Chart, Curve, Format, Scale};
use crate::output::{check_benchmark_plot, write_signed};
use crate::study::bench::{self, Measurement};
use crate::{Backend, Hardware, HardwareOptions, Precision, Result, Simulation};

/// Every device and precision that the options allow. The CPU comes first, since a GPU's speed-up is measured against it.
fn devices(options: &HardwareOptions) -> Result<Vec<Hardware>> {
    let mut all = Vec::new();
    if options.backend != Backend::Gpu {
        // The CPU has no f32x2, the precision of pairs of f32, so a GPU's f32x2 is compared with the CPU's f64.
        let precision = match (options.backend, options.precision) {
            (Backend::Auto, Some(Precision::F32x2)) => Some(Precision::F64),
            (_, precision) => precision,
        };
        let cpu = HardwareOptions { backend: Backend::Cpu, adapter: None, precision, ..options.clone() };
        all.push(Hardware::open(&cpu)?);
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
    let pairs =
        all.iter().flat_map(|device| device.precisions().into_iter().rev().map(move |own| (device, own)));
    pairs.map(|(device, precision)| device.with_precision(precision)).collect()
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
    let speeds = results.iter().map(|result| result.values_per_second);
    let y = Scale::around("values advanced a second", true, speeds);
    Chart { band: Vec::new(), title: scheme.title(), x, y, curves: series.collect() }
}

/// The benchmarks to time for one scheme: on the grids that were asked for, or else on the default grids from the smallest up.
fn cases(arguments: &BenchArguments, scheme: Scheme, stencil: Option<usize>) -> Vec<Case> {
    let usual_degree = if scheme.is_split() { 3 } else { 2 };
    let degree = if stencil.is_some() { 0 } else { arguments.degree.map_or(usual_degree, usize::from) };
    // On equally spaced points the default benchmark grids have four times the cells along each axis, and so as many values as DG of degree 3.
    let factor = if stencil.is_some() { 4 } else { 1 };
    let usual = Case::GRIDS.map(|grid| grid.map(|cells| factor * cells).to_vec());
    let case = |cells: &Vec<usize>| {
        let velocities = arguments.velocities.map_or(usual_velocities(cells.len()), usize::from);
        Case { scheme, degree, stencil, cells: cells.clone(), velocities }
    };
    if arguments.cells.is_empty() { &usual[..] } else { &arguments.cells }.iter().map(case).collect()
}

pub(super) fn bench(arguments: &BenchArguments) -> Result<u8> {
    let BenchArguments { scheme, cells, basis, degree, stencil, seconds, stages, plot, printer, .. } =
        arguments;
    check_benchmark_plot(plot)?;
    let stencil = stencil.or((*basis == Some(BasisKind::Lagrange)).then_some(USUAL_STENCIL));
    if stencil.is_some() && (degree.is_some() || *basis == Some(BasisKind::Dg)) {
        refuse!(
            "--degree is for the dg basis, and --stencil for the lagrange basis; time one basis at a time"
        );
    }
    let schemes: &[Scheme] = match stencil {
        _ if !scheme.is_empty() => scheme,
        Some(_) => &[Scheme::Sl2],
        None if cells.iter().any(|cells| cells.len() > 2) => &[Scheme::Four, Scheme::Sl2],
        None => &[Scheme::Four, Scheme::Sl2, Scheme::One, Scheme::Two],
    };
    let devices = devices(&arguments.device.options())?;
    for same in devices.chunk_by(|a, b| a.backend() == b.backend()) {
        let remark = ": a software adapter, whose times say nothing about a real GPU";
        printer.say(same[0].name() + if same[0].is_software() { remark } else { "" })?;
    }
    printer.say("\nscheme degree      cells   device precision    ms/step spread  Mvalues/s   copies speed-up  passes dispatches  waits")?;
    let mut results = Vec::new();
    for &scheme in schemes {
        for hardware in &devices {
            for case in cases(arguments, scheme, stencil) {
                let simulation = Simulation::new(&case.config(&[])?, hardware)?;
                let mut result = bench::measure(case, simulation, Case::SAMPLES, seconds.as_secs_f64())?;
                result.compare(&results);
                printer.say(lines(&result, *stages))?;
                let too_slow = !Case::has_time_for_more(result.step_seconds);
                results.push(result);
                if too_slow && cells.is_empty() {
                    break;
                }
            }
        }
    }
    printer.report(serde_json::json!({"version": env!("CARGO_PKG_VERSION"), "results": results}))?;
    let charts: Vec<Chart> = schemes.iter().map(|&scheme| chart(&results, scheme)).collect();
    write_signed(plot, &Format::of(plot).render(&charts)?)?;
    printer.say(format!("\n{}", plot.display())).map(|()| 0)
}
