//! The CPU path's speed and memory targets: `cargo bench --bench kernels`, with `-- WORD` for some.
//!
//! Timings are noisy, so whatever is compared is timed in turns within one process, and each
//! figure is a median. A missed target is reported and does not fail the command.

use std::ffi::{OsStr, OsString};
use std::hint::black_box;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use vlamp::{Backend, Config, Hardware, HardwareOptions, Precision, Result, RunOptions, Simulation, Summary};

const ROUNDS: usize = 11;

/// Something to time. It returns the seconds of one unit of its work.
type Timer<'a> = Box<dyn FnMut() -> Result<f64> + Send + 'a>;

fn cpu(threads: usize, precision: Precision) -> Result<Hardware> {
    let mut options = HardwareOptions::default();
    (options.backend, options.threads, options.precision) = (Backend::Cpu, Some(threads), Some(precision));
    Hardware::open(&options)
}

fn config(case: &str, scheme: &str, degree: usize, [x, v]: [usize; 2]) -> Result<Config> {
    let settings = [
        format!("method.scheme={scheme}"),
        format!("method.degree={degree}"),
        format!("x.cells={x}"),
        format!("species.0.v.cells={v}"),
        "output={}".into(),
        "time.end=1e6".into(),
        format!("time.cfl={}", if scheme == "1" { 0.13 } else { 5.0 }),
    ];
    Config::preset(case, &settings.each_ref().map(String::as_str))
}

/// The problem of `vlamp bench`, with SL2, and its number of values.
fn shifted(cells: &[usize]) -> Result<(Config, usize)> {
    let config = vlamp::unstable::trial(cells, &[r#"method={"scheme": "SL2", "degree": 3}"#, "time.cfl=5"])?;
    Ok((config, cells.iter().map(|cells| 4 * cells).product()))
}

fn seconds<T>(work: impl FnOnce() -> Result<T>) -> Result<f64> {
    let start = Instant::now();
    work().map(|_| start.elapsed().as_secs_f64())
}

/// Times a step, in batches of `count`.
fn steps(config: &Config, hardware: &Hardware, count: u32) -> Result<Timer<'static>> {
    let mut simulation = Simulation::new(config, hardware)?;
    simulation.step()?;
    let dt = simulation.time();
    Ok(Box::new(move || {
        let first = simulation.steps();
        let t = simulation.time() + dt * (f64::from(count) - 0.5);
        Ok(seconds(|| simulation.advance_to(t))? / (simulation.steps() - first) as f64)
    }))
}

/// Times one plain copy of an array of f64.
fn copy(values: usize) -> Timer<'static> {
    let from = vec![1.0_f64; values];
    let mut to = vec![2.0; values];
    Box::new(move || {
        seconds(|| {
            black_box(&mut to).copy_from_slice(&from);
            Ok(())
        })
    })
}

fn medians<const N: usize>(mut timers: [Timer; N]) -> Result<[f64; N]> {
    let mut samples = [const { Vec::new() }; N];
    for _ in 0..=ROUNDS {
        for (timer, samples) in timers.iter_mut().zip(&mut samples) {
            samples.push(timer()?);
        }
    }
    Ok(samples.map(|mut samples| {
        // The first round is the warm-up.
        samples[1..].sort_by(f64::total_cmp);
        samples[1 + ROUNDS / 2]
    }))
}

fn at_most(what: &str, value: f64, target: f64) {
    println!(
        "{what:66} {value:9.3}   at most  {target:<6} {}",
        if value <= target { "met" } else { "MISSED" }
    );
}

fn at_least(what: &str, value: f64, target: f64) {
    println!(
        "{what:66} {value:9.3}   at least {target:<6} {}",
        if value >= target { "met" } else { "MISSED" }
    );
}

fn note(what: &str, value: f64) {
    println!("{what:66} {value:9.3}");
}

/// A whole run, with its snapshots and checkpoint. It must come first, since the peak only rises.
fn memory() -> Result<()> {
    let config = Config::from_json(
        &config("landau", "4", 3, [1000, 2000])?.to_json(),
        &["time.end=0.02", "output.plots=false"],
    )?;
    peak_memory("peak MB of a run with a state of 256 MB", &config, 1, 1.5 * 256.0 + 100.0)
}

/// Two steps in 2D2V, with the whole f in a snapshot and a checkpoint. It comes late, since a peak never falls.
fn largest() -> Result<()> {
    let sizes = ["x", "y", "species.0.vx", "species.0.vy"].map(|axis| format!("{axis}.cells=128"));
    let mut settings = vec![
        "method.scheme=SL2",
        "time.end=0.2",
        "time.dt=0.1",
        r#"output={"snapshots": [0.2], "snapshot_whole_f": true}"#,
    ];
    settings.extend(sizes.iter().map(String::as_str));
    peak_memory(
        "peak MB of a 2D2V run with a state of 2147 MB",
        &Config::preset("filamentation", &settings)?,
        2,
        1.3 * 2147.0 + 200.0,
    )
}

/// A step of 5e8 values in 2D3V.
fn five_axes() -> Result<()> {
    let settings = [
        "x.cells=160",
        "y.cells=97",
        "time.end=0.1",
        "method.scheme=SL2",
        "output.checkpoints=false",
        "output.plots=false",
    ];
    peak_memory(
        "peak MB of a 2D3V run with a state of 4005 MB",
        &Config::preset("reconnection", &settings)?,
        2,
        1.3 * 4005.0 + 200.0,
    )
}

fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.trim_end_matches("kB").trim().parse::<f64>().ok()? * 1.024e-3)
}

fn peak_memory(name: &str, config: &Config, threads: usize, most: f64) -> Result<()> {
    let folder = tempfile::tempdir().expect("a scratch folder");
    vlamp::run(config, &cpu(threads, Precision::F64)?, folder.path(), &RunOptions::default())?;
    match peak_megabytes() {
        Some(peak) => at_most(name, peak, most),
        None => println!("peak memory is measured only on Linux"),
    }
    Ok(())
}

fn copies() -> Result<()> {
    let hardware = cpu(1, Precision::F64)?;
    let large = |scheme| config("landau", scheme, 3, [1000, 2000]);
    let mut watched = Simulation::new(&large("4")?, &hardware)?;
    let row = Box::new(|| seconds(|| watched.diagnostics()));
    let [copy, four, row] = medians([copy(32_000_000), steps(&large("4")?, &hardware, 16)?, row])?;
    note("1000 x 2000: copy, in GB/s", 0.256 / copy);
    note("1000 x 2000: Scheme-4, million values a second", 32.0 / four);
    at_most("1000 x 2000: a Scheme-4 step, in copies", four / copy, 3.5);
    at_most("1000 x 2000: a row of diagnostics, in Scheme-4 steps", row / four, 1.0);
    Ok(())
}

/// SL2 out of cache, on about 1e7, 3e7 and 1e8 values in each dimension.
fn shifts() -> Result<()> {
    let one = cpu(1, Precision::F64)?;
    let cases: [(&str, [&[usize]; 3], f64); 3] = [
        (
            "1D1V",
            [&[560, 1120], &[1000, 2000], &[1770, 3540]],
            if one.name().contains("AVX-512") { 2.5 } else { 3.0 },
        ),
        ("1D2V", [&[160, 32, 32], &[220, 48, 48], &[400, 62, 62]], 4.0),
        ("2D2V", [&[14, 14, 14, 14], &[19, 19, 19, 19], &[25, 25, 25, 25]], 6.0),
    ];
    for (name, sizes, most) in cases {
        let [(small, few), (middle, some), (large, many)] =
            [shifted(sizes[0])?, shifted(sizes[1])?, shifted(sizes[2])?];
        let [copy, small, middle, large] = medians([
            copy(some),
            steps(&small, &one, 8)?,
            steps(&middle, &one, 8)?,
            steps(&large, &one, 8)?,
        ])?;
        note(&format!("{name}: SL2, million values a second"), 1e-6 * some as f64 / middle);
        at_most(&format!("{name}: an SL2 step, in copies"), middle / copy, most);
        at_most(
            &format!("{name}: time per value at 1e8 values, over that at 1e7"),
            large / many as f64 / (small / few as f64),
            1.3,
        );
    }
    let config = shifted(&[19; 4])?.0;
    let [alone, shared] = medians([steps(&config, &one, 8)?, steps(&config, &cpu(2, Precision::F64)?, 8)?])?;
    at_least("2D2V: two threads over one", alone / shared, 1.8);
    Ok(())
}

fn threads() -> Result<()> {
    let one = cpu(1, Precision::F64)?;
    let two = cpu(2, Precision::F64)?;
    let usual = config("landau", "4", 3, [100, 200])?;
    // Two separate runs at once show what a second core is worth on this machine just now.
    let mut here = steps(&usual, &one, 100)?;
    let mut there = steps(&usual, &one, 100)?;
    let side_by_side = Box::new(move || {
        let (here, there) = std::thread::scope(|scope| {
            let there = scope.spawn(&mut there);
            (here(), there.join().expect("no panic"))
        });
        Ok(1.0 / (1.0 / here? + 1.0 / there?))
    });
    let [alone, shared, apart] =
        medians([steps(&usual, &one, 100)?, steps(&usual, &two, 100)?, side_by_side])?;
    at_least("100 x 200: two threads over one", alone / shared, 1.7);
    note("100 x 200: two separate runs over one", alone / apart);
    // Grids below 80,000 values stay on one thread.
    let smallest_shared = config("landau", "4", 3, [50, 100])?;
    let [alone, shared] =
        medians([steps(&smallest_shared, &one, 400)?, steps(&smallest_shared, &two, 400)?])?;
    at_least("50 x 100: two threads over one", alone / shared, 1.0);
    Ok(())
}

fn singles() -> Result<()> {
    for (case, cells, count) in
        [("landau", [100, 200], 100), ("bump_on_tail", [100, 200], 100), ("landau", [1000, 2000], 8)]
    {
        let config = config(case, "4", 3, cells)?;
        let [double, single] = medians([
            steps(&config, &cpu(1, Precision::F64)?, count)?,
            steps(&config, &cpu(1, Precision::F32)?, count)?,
        ])?;
        at_least(&format!("{} x {}, {case}: f32 over f64", cells[0], cells[1]), double / single, 1.7);
    }
    Ok(())
}

fn scaling() -> Result<()> {
    let timer = |cells| steps(&config("landau", "4", 3, cells)?, &cpu(1, Precision::F64)?, 6);
    let [small, large] = medians([timer([560, 1120])?, timer([1770, 3540])?])?;
    at_most(
        "time per value at 1e8 values, over that at 1e7",
        large / small * (560.0_f64 / 1770.0).powi(2),
        1.3,
    );
    Ok(())
}

/// Gkeyll's best on this problem is 69 million values a second for each right-hand side.
fn explicit() -> Result<()> {
    for (cells, count) in [([32, 256], 300), ([256, 512], 20)] {
        let [step] = medians([steps(&config("landau", "1", 2, cells)?, &cpu(1, Precision::F64)?, count)?])?;
        let rate = 2e-6 * (6 * cells[0] * cells[1]) as f64 / step;
        at_least(
            &format!("{} x {}: Scheme-1, million values a second per right-hand side", cells[0], cells[1]),
            rate,
            345.0,
        );
    }
    Ok(())
}

/// The preset `whistler`. With `VLAMP_FIRST_RELEASE` naming a build of release 3ec96f1, it is timed in turns with the unit T: that
/// release's `landau_fast`. Gkeyll takes 420 T for the same error.
fn whistler() -> Result<()> {
    let folder = tempfile::tempdir().expect("a scratch folder");
    let timer = |program: OsString, config: &'static str, name: &str| -> Timer {
        let folder = folder.path().join(name);
        Box::new(move || Ok(process(&program, config, &folder)?[0]))
    };
    let own = timer(env!("CARGO_BIN_EXE_vlamp").into(), "configs/whistler.json", "own");
    let Some(release) = std::env::var_os("VLAMP_FIRST_RELEASE") else {
        return medians([own]).map(|[seconds]| note("whistler: seconds of stepping", seconds));
    };
    let [whistler, unit] =
        medians([own, timer(release, "tests/data/release_3ec96f1/landau_fast.json", "old")])?;
    note("whistler: seconds of stepping", whistler);
    at_most("whistler: in T", whistler / unit, 42.0);
    Ok(())
}

/// A whole process on one thread: the seconds of its stepping, and of all the rest.
fn process(program: &OsStr, config: &str, folder: &Path) -> Result<[f64; 2]> {
    let line = ["run", config, "--backend=cpu", "--threads=1", "--no-plots", "--force", "--quiet", "--out"];
    let total = seconds(|| {
        assert!(
            Command::new(program).args(line).arg(folder).status().is_ok_and(|status| status.success()),
            "{program:?} failed"
        );
        Ok(())
    })?;
    let run = summary(folder);
    Ok([run.step_seconds, total - run.step_seconds - run.accuracy.map_or(0.0, |own| own.twin_seconds)])
}

fn summary(folder: &Path) -> vlamp::Summary {
    let text = std::fs::read(folder.join("summary.json")).expect("the run's summary");
    serde_json::from_slice(&text).expect("a summary")
}

/// The presets of `docs/performance.md`. With `VLAMP_RELEASE` naming a build of release e53dffb, each is timed in turns with that
/// release's cheapest config for the same error.
fn accuracy() -> Result<()> {
    let folder = tempfile::tempdir().expect("a scratch folder");
    let own = OsStr::new(env!("CARGO_BIN_EXE_vlamp"));
    let release = std::env::var_os("VLAMP_RELEASE");
    let folder = folder.path();
    let timer = |program, config: String, part: usize| -> Timer {
        Box::new(move || {
            Ok(process(program, &config, &folder.join(if program == own { "own" } else { "old" }))?[part])
        })
    };
    for (name, least) in
        [("landau_fast", 1.3), ("landau_precise", 1.05), ("weibel_fast", 2.5), ("landau_4d", 9.0)]
    {
        let [seconds, before] = medians([
            timer(own, format!("configs/{name}.json"), 0),
            timer(release.as_deref().unwrap_or(own), format!("benches/on_cells/{name}.json"), 0),
        ])?;
        note(&format!("{name}: milliseconds of stepping"), 1e3 * seconds);
        at_least(&format!("{name}: times as fast as on DG cells"), before / seconds, least);
    }
    let [overhead] = medians([timer(own, "configs/landau_fast.json".into(), 1)])?;
    at_most("landau_fast: seconds of the process besides stepping", overhead, 0.03);
    Ok(())
}

/// Runs a config into a scratch folder on one thread, without figures.
fn summary_of(config: &Config) -> Result<Summary> {
    let folder = tempfile::tempdir().expect("a scratch folder");
    let mut options = RunOptions::default();
    options.skip_plots = true;
    vlamp::run(config, &cpu(1, Precision::F64)?, folder.path(), &options)
}

/// What the error bar costs.
fn twin() -> Result<()> {
    for (name, end, most) in [
        ("landau_fast", 50, Some(0.4)),
        ("landau", 10, Some(0.4)),
        ("sheath", 100, Some(0.4)),
        ("weibel_fast", 250, None),
        ("landau_4d", 10, Some(0.2)),
    ] {
        let config = Config::preset(name, &[&format!("time.end={end}"), "output.snapshots=[]"])?;
        let share = || {
            summary_of(&config)
                .map(|run| run.accuracy.map_or(f64::NAN, |own| own.twin_seconds) / run.step_seconds)
        };
        let [share] = medians([Box::new(share)])?;
        let what = format!("{name}: the twin's stepping, over that of the run");
        most.map_or_else(|| note(&what, share), |most| at_most(&what, share, most));
    }
    Ok(())
}

/// What it costs to choose a grid for the error that a tuned preset has.
fn search() -> Result<()> {
    let cases = [
        ("landau_fast", 1.9e-3, &["species.0.v=null"][..]),
        ("weibel_fast", 9e-4, &["species.0.vx=null", "species.0.vy=null"]),
        ("landau_4d", 4.4e-4, &["species.0.vx=null", "species.0.vy=null", "y.cells=null"]),
    ];
    for (name, error, of_its_axes) in cases {
        let method = format!(r#"method={{"accuracy": {error}}}"#);
        let open = Config::preset(name, &[of_its_axes, &[&method, "x.cells=null", "time.dt=null"]].concat())?;
        let tuned = Config::preset(name, &["output.error_bar=false"])?;
        let [stepping] = medians([Box::new(|| Ok(summary_of(&tuned)?.step_seconds))])?;
        let searching = summary_of(&open)?.choice.map_or(f64::NAN, |choice| choice.step_seconds);
        at_most(
            &format!("{name}: the stepping of a search, over that of the preset"),
            searching / stepping,
            20.0,
        );
    }
    Ok(())
}

/// SL2 on equally spaced points, out of cache.
fn points() -> Result<()> {
    let timer = |points: &[usize], threads| {
        let config = vlamp::unstable::trial(
            points,
            &[r#"method={"scheme": "SL2", "basis": "lagrange"}"#, "time.cfl=20"],
        )?;
        steps(&config, &cpu(threads, Precision::F64)?, 3)
    };
    let values = |points: &[usize]| points.iter().product::<usize>();
    let sizes: [(&str, [&[usize]; 2]); 3] = [
        ("1D1V", [&[2240, 4480], &[7080, 14160]]),
        ("1D2V", [&[400, 160, 160], &[1000, 320, 320]]),
        ("2D2V", [&[50, 50, 64, 64], &[90, 90, 112, 112]]),
    ];
    for (name, [small, large]) in sizes {
        let [of_small, of_large, on_two, copy] =
            medians([timer(small, 1)?, timer(large, 1)?, timer(large, 2)?, copy(values(large))])?;
        note(&format!("{name} on points: million values a second"), 1e-6 * values(large) as f64 / of_large);
        note(&format!("{name} on points: an SL2 step, in copies"), of_large / copy);
        let growth = of_large / of_small * values(small) as f64 / values(large) as f64;
        at_most(&format!("{name} on points: time per value at 1e8, over that at 1e7"), growth, 1.3);
        at_least(&format!("{name} on points: two threads over one"), of_large / on_two, 1.8);
    }
    Ok(())
}

/// ADEPT advances 15 million values a second with its Dougherty collisions.
fn physics() -> Result<()> {
    let hardware = cpu(1, Precision::F64)?;
    let plain = config("landau", "SL2", 3, [256, 512])?.to_json();
    let with = |setting: &str| steps(&Config::from_json(&plain, &[setting])?, &hardware, 16);
    let [plain, poisson, dougherty, bgk, source] = medians([
        with("field.model=ampere")?,
        with("field.model=poisson")?,
        with(r#"species.0.collisions={"operator": "dougherty", "rate": 0.1}"#)?,
        with(r#"species.0.collisions={"operator": "bgk", "rate": 0.1}"#)?,
        with("species.0.source=1e-9 * sin(x/2 - t) * maxwellian(v, 0, 1)")?,
    ])?;
    let values = 1e-6 * f64::from(256 * 512 * 16);
    note("256 x 512: SL2, million values a second", values / plain);
    at_most("256 x 512: SL2 with Poisson's equation, in plain steps", poisson / plain, 1.15);
    at_least("256 x 512: SL2 with Dougherty's operator, million values a second", values / dougherty, 150.0);
    note("256 x 512: SL2 with Dougherty's operator, in plain steps", dougherty / plain);
    note("256 x 512: SL2 with BGK, in plain steps", bgk / plain);
    note("256 x 512: SL2 with a source, in plain steps", source / plain);
    Ok(())
}

/// What the limiter costs, and a source that follows the plasma.
fn reactions() -> Result<()> {
    let hardware = cpu(1, Precision::F64)?;
    let plain = config("landau", "SL2", 3, [256, 512])?.to_json();
    let with = |setting: &str| steps(&Config::from_json(&plain, &[setting])?, &hardware, 16);
    let [plain, positive, given, following] = medians([
        with("method.positive=false")?,
        with("method.positive=true")?,
        with("species.0.source=1e-9 * sin(x/2 - t) * maxwellian(v, 0, 1)")?,
        with(
            "species.0.source=1e-9 * density_electrons * exp(-1/temperature_electrons) * maxwellian(v, 0, 1)",
        )?,
    ])?;
    at_most("256 x 512: SL2 with the limiter, in plain steps", positive / plain, 2.0);
    at_most("256 x 512: SL2 with a source of the moments, over a given one", following / given, 1.5);
    Ok(())
}

/// An SL2 step in 1D2V between each kind of wall, over that in a periodic box.
fn walls() -> Result<()> {
    let hardware = cpu(1, Precision::F64)?;
    let periodic = shifted(&[256, 16, 16])?.0.to_json();
    for (equation, field) in [("Maxwell", "field.c=5"), ("Poisson", "field.c=null")] {
        let between = |end: &str| {
            let ends = ["left", "right"].map(|side| format!("x.{side}={end}"));
            steps(
                &Config::from_json(&periodic, &[field, &ends[0], &ends[1], "field.background_charge=true"])?,
                &hardware,
                8,
            )
        };
        let [plain, reflect, absorb] =
            medians([between("periodic")?, between("reflect")?, between("absorb")?])?;
        at_most(&format!("1D2V, {equation}: reflecting walls, in periodic steps"), reflect / plain, 1.2);
        at_most(&format!("1D2V, {equation}: absorbing walls, in periodic steps"), absorb / plain, 1.2);
    }
    Ok(())
}

/// 2D2V on 1e8 values, with its first snapshot and a checkpoint, in one process and on two ranks. This program stands in
/// for the command, to tell each one's memory.
fn ranks() -> Result<()> {
    if !cfg!(feature = "mpi") {
        println!("two ranks need --features mpi");
        return Ok(());
    }
    let folder = tempfile::tempdir().expect("a scratch folder");
    let us = std::env::current_exe().expect("this program");
    let settings = [
        r#"method={"scheme": "SL2", "degree": 3}"#,
        r#"time={"end": 0.8, "dt": 0.05}"#,
        r#"output={"snapshots": [0], "diagnostics_every": 1}"#,
    ];
    let config = vlamp::unstable::trial(&[36, 36, 18, 18], &settings)?;
    std::fs::write(folder.path().join("c.json"), config.to_json()).expect("a scratch file");
    let job = |ranks: usize| {
        let mut command = Command::new(if ranks == 1 { us.as_path() } else { Path::new("mpirun") });
        if ranks > 1 {
            command.args(["--allow-run-as-root", "-n", &ranks.to_string()]).arg(&us);
        }
        command.args("run c.json --out o --backend=cpu --threads=1 --no-plots --force --quiet".split(' '));
        let output = command
            .args((ranks > 1).then_some("--distributed"))
            .current_dir(&folder)
            .output()
            .expect("mpirun");
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let peaks = String::from_utf8_lossy(&output.stdout).lines().flat_map(str::parse).fold(0.0, f64::max);
        let summary = summary(&folder.path().join("o"));
        [summary.step_seconds / summary.steps as f64, peaks]
    };
    let rounds = [(); 5].map(|()| [job(1), job(2)]);
    let median = |of: &dyn Fn([[f64; 2]; 2]) -> f64| {
        let mut values = rounds.map(of);
        values.sort_by(f64::total_cmp);
        values[2]
    };
    note("2D2V: seconds of a step in one process", median(&|[one, _]| one[0]));
    note("2D2V: its peak MB", median(&|[one, _]| one[1]));
    at_least("2D2V: two ranks over one process", median(&|[one, two]| one[0] / two[0]), 1.6);
    at_most(
        "2D2V: the peak memory of a rank, over that of one process",
        median(&|[one, two]| two[1] / one[1]),
        0.65,
    );
    Ok(())
}

fn main() -> Result<()> {
    if std::env::args().any(|word| word == "--force") {
        assert_eq!(vlamp::unstable::main_with(std::env::args_os()), 0);
        println!("{}", peak_megabytes().unwrap_or(f64::NAN));
        return Ok(());
    }
    type Benchmark = fn() -> Result<()>;
    let all: [(&str, Benchmark); _] = [
        ("memory", memory),
        ("copies", copies),
        ("shifts", shifts),
        ("points", points),
        ("threads", threads),
        ("singles", singles),
        ("scaling", scaling),
        ("explicit", explicit),
        ("accuracy", accuracy),
        ("twin", twin),
        ("search", search),
        ("whistler", whistler),
        ("physics", physics),
        ("walls", walls),
        ("reactions", reactions),
        ("ranks", ranks),
        ("largest", largest),
        ("five_axes", five_axes),
    ];
    let words: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    println!("{}", cpu(1, Precision::F64)?.name());
    all.iter()
        .filter(|(name, _)| words.is_empty() || words.iter().any(|word| name.contains(word)))
        .try_for_each(|(_, benchmark)| benchmark())
}
