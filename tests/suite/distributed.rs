//! One run over several ranks, under a real `mpirun`.

use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use fastrand::Rng;
use vlamp::Config;

use crate::common::*;
use crate::walls_in_more_axes::{FROM_OUTSIDE, TWO_WALLS};

const CPU: &str = "--backend cpu";
const GPU: &str = "--backend gpu --precision f64";

fn mpirun(sandbox: &Sandbox, ranks: usize, line: &str) -> Command {
    let mut command = child("mpirun");
    // mpirun catches the alarm, and has a time limit of its own.
    command.args(["--timeout", "600"]);
    command.args(["--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "--host", "localhost"]);
    // Ranks outnumber the cores here, so those that wait must not spin. They need no network.
    for [name, value] in [
        ["mpi_yield_when_idle", "1"],
        ["pml", "ob1"],
        ["btl", "self,vader"],
        ["odls_base_sigkill_timeout", "0"],
    ] {
        command.args(["--mca", name, value]);
    }
    command.args(["-n", &ranks.to_string(), env!("CARGO_BIN_EXE_vlamp")]).args(line.split_whitespace());
    command.arg("--distributed").current_dir(sandbox.path(""));
    command
}

fn spawn(sandbox: &Sandbox, ranks: usize, line: &str) -> Child {
    mpirun(sandbox, ranks, line).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
}

fn process_of(job: &Child, rank: usize) -> String {
    let children = std::fs::read_to_string(format!("/proc/{0}/task/{0}/children", job.id())).unwrap();
    let is_it = |pid: &&str| {
        text(&std::fs::read(format!("/proc/{pid}/environ")).unwrap())
            .contains(&format!("OMPI_COMM_WORLD_RANK={rank}\0"))
    };
    children.split_whitespace().find(is_it).unwrap().into()
}

/// False if the process has gone.
fn send(signal: &str, process: &str) -> bool {
    child("bash").args(["-c", &format!("kill -{signal} {process}")]).status().unwrap().success()
}

fn signal_rank(job: &Child, rank: usize, signal: &str) {
    assert!(send(signal, &process_of(job, rank)));
}

fn ending(job: &mut Child) -> ExitStatus {
    let start = Instant::now();
    while job.try_wait().unwrap().is_none() {
        assert!(start.elapsed() < Duration::from_secs(300), "the job hangs");
        std::thread::sleep(Duration::from_millis(10));
    }
    job.wait().unwrap()
}

/// The largest difference between the tables of two folders, relative to each column or to 1. A phase counts by its mode.
fn difference(sandbox: &Sandbox, folders: [&str; 2]) -> f64 {
    let files = folders.map(|folder| format!("{folder}/diagnostics.csv"));
    let headers = files.each_ref().map(|file| sandbox.read(file).lines().next().unwrap().to_owned());
    assert_eq!(headers[0], headers[1]);
    let of_column = |name: &str| {
        let [found, expected] = files.each_ref().map(|file| match name.contains("phase") {
            false => sandbox.column(file, name),
            true => {
                let modes = sandbox.column(file, &name.replace("phase", "mode"));
                modes
                    .iter()
                    .zip(sandbox.column(file, name))
                    .flat_map(|(size, phase)| [size * phase.cos(), size * phase.sin()])
                    .collect()
            }
        });
        distance(&found, &expected) / expected.iter().fold(1.0, |most, value| value.abs().max(most))
    };
    headers[0].split(',').map(of_column).max_by(f64::total_cmp).unwrap()
}

/// Every field model, term and kind of wall. 13 or 7 cells are uneven among 2, 3 and 5 ranks.
fn cases() -> Vec<(&'static str, Config)> {
    let linear =
        |more: &str| tiny(&format!(r#"{RICH}; method.scheme=SL2; time={{"end": 2, "dt": 0.25}}; {more}"#));
    let plane = |more: &str| with_vy(&format!("x.cells=7; {more}"));
    // The fastest particles then cross 12 or 16 cells of 13 in a stream, and 9 of 7.
    let (weak, long) = ("species.0.charge=-0.01; species.1.charge=0.01", r#"time={"end": 24, "dt": 8}"#);
    vec![
        (
            "long shifts",
            linear(&format!(
                r#"{weak}; {long}; field.drive=null; output={{"diagnostics_every": 24, "plots": false}}"#
            )),
        ),
        ("every term, SL4", linear(&format!("{DISSIPATION}; method.scheme=SL4"))),
        (
            "Poisson",
            linear("field.model=poisson; field.background_current=false; method.scheme=SL4; method.degree=3"),
        ),
        ("Boltzmann", linear(&format!("{BOLTZMANN}; field.background_current=false"))),
        ("walls, SL4", linear(&format!("{WALLS}; {DISSIPATION}; method.scheme=SL4; time.dt=0.5"))),
        (
            "walls, long shifts",
            linear(&format!("{WALLS}; {weak}; {long}; field.drive=null; field.voltage=null")),
        ),
        (
            "absorbing walls",
            linear(&format!(
                "{WALLS}; x.left=absorb; field.voltage=null; time.dt=1; species.1.inflow.left=exp(-2*v^2)"
            )),
        ),
        ("1D2V", plane(&format!("{MORE_COLLISIONS}; {MORE_SOURCES}; method.scheme=SL4"))),
        ("2D2V", plane(&format!("{WITH_Y}; output.diagnostics_every=0.5"))),
        (
            "2D2V, long shifts",
            plane(&format!("{WITH_Y}; {weak}; {long}; field.drive=null; output.diagnostics_every=24")),
        ),
        ("2D2V, Poisson", plane(&format!("{WITH_Y}; {IN_A_FIXED_B}; field.background_current=false"))),
        (
            "points, long shifts",
            crate::points::rich(&format!(
                "{DISSIPATION}; x.cells=29; method.scheme=SL4; time.dt=2; time.end=4; field.model=poisson; field.background_current=false"
            )),
        ),
        (
            "2D3V",
            with_vz(r#"x.cells=7; y={"length": "5*pi", "cells": 1}; field.initial.Bx=0.4 + 0.1*cos(0.4*y)"#),
        ),
        ("points, 2D2V", crate::points::rich_with_vy(WITH_Y, "output.diagnostics_every=0.5")),
        ("1D2V, light at walls", plane(&format!("{TWO_WALLS}; {FROM_OUTSIDE}; field.voltage=t"))),
        (
            "2D2V, light at walls",
            plane(&format!(
                "{TWO_WALLS}; {FROM_OUTSIDE}; {WITH_Y}; x.left=absorb; field.outside.left.Bz=0.7"
            )),
        ),
        ("reactions", linear(&format!("{WALLS}; {}; method.positive=true", crate::reactions::REACTIONS))),
    ]
}

fn assert_agrees((name, config): &(&str, Config), device: &str, counts: &[usize], tolerance: f64) {
    let sandbox = Sandbox::new(config);
    sandbox.ok(&format!("run c.json --out one {device}"));
    for &ranks in counts {
        succeeded(mpirun(&sandbox, ranks, &format!("run c.json --out o --force {device}")).output().unwrap());
        let difference = difference(&sandbox, ["o", "one"]);
        println!("{name}, {device}, {ranks} ranks: {difference:.1e}");
        assert!(difference <= tolerance, "{name}, {device}, {ranks} ranks: {difference:e}");
        assert_eq!(sandbox.json("o/summary.json")["ranks"], ranks);
    }
}

#[test]
#[ignore = "standard"]
fn ranks_agree_with_one_process_on_the_cpu() {
    // Outside the full tier, the cases take turns with the numbers of ranks.
    for (case, counts) in cases().iter().zip([[2, 5], [1, 3]].iter().cycle()) {
        assert_agrees(case, CPU, if is_full() { &[1, 2, 3, 5] } else { counts }, 1e-12);
    }
}

#[test]
#[ignore = "standard"]
fn ranks_agree_with_one_process_on_the_gpu() {
    let cases = cases();
    for (index, counts) in [(0, &[3][..]), (5, &[5]), (4, &[2]), (9, &[3]), (14, &[2]), (16, &[2])] {
        assert_agrees(&cases[index], GPU, counts, 1e-12);
    }
}

#[test]
#[ignore = "standard"]
fn ranks_agree_in_f32_and_with_threads() {
    let cases = cases();
    [4, 8]
        .into_iter()
        .for_each(|index| assert_agrees(&cases[index], "--backend cpu --precision f32", &[3], 1e-4));
    let large = with_vy(&format!("{WITH_Y}; x.cells=17; y.cells=4; method.degree=3"));
    assert_agrees(&("threads", large), "--backend cpu --threads 2", &[2], 1e-12);
}

#[test]
#[ignore = "full: at full size"]
fn ranks_agree_on_the_gpu_in_every_case_and_precision() {
    for case in cases() {
        assert_agrees(&case, GPU, &[1, 2, 3, 5], 1e-12);
        assert_agrees(&case, "--backend gpu --precision f32x2", &[3], 1e-11);
        assert_agrees(&case, "--backend gpu --precision f32", &[2], 1e-4);
    }
}

/// Without a field the answer is known, so this does not rest on the single process.
#[test]
#[ignore = "standard"]
fn free_streaming_across_ranks_is_exact() {
    let settings = r#"x.cells=23; species.0.v={"max": 8, "cells": 64}; method.scheme=SL2; method.degree=5; species.0.charge=-1e-9; field.model=poisson;
        species.0.initial=(1 + 0.5*cos(x/2)) * maxwellian(v, 0.7, 1); time={"end": 4, "dt": 2}"#;
    let sandbox = Sandbox::new(&tiny(settings));
    succeeded(mpirun(&sandbox, 5, "run c.json --out o --backend cpu").output().unwrap());
    let [times, modes, phases] =
        ["t", "mode_1", "phase_1"].map(|name| sandbox.column("o/diagnostics.csv", name));
    assert_eq!(times, [0.0, 2.0, 4.0]);
    for row in 1..3 {
        let kt = 0.5 * times[row];
        assert!((modes[row] / modes[0] / (-0.5 * kt * kt).exp() - 1.0).abs() < 1e-8);
        assert!(((phases[row] - phases[0] + 0.7 * kt) / 2.0).sin().abs() < 1e-8);
    }
}

#[test]
#[ignore = "standard"]
fn the_folder_is_that_of_any_run() {
    let config = with_vy(&format!(
        r#"{WITH_Y}; x.cells=7; output={{"snapshots": [0, 1], "snapshot_whole_f": true, "snapshot_precision": "f64", "fields_every": 0.5}}"#
    ));
    let sandbox = Sandbox::new(&config);
    sandbox.ok("run c.json --out one --backend cpu");
    let printed = succeeded(mpirun(&sandbox, 3, "run c.json --out o --backend cpu").output().unwrap());
    assert_eq!(printed.matches("on each of 3 ranks").count(), 1, "{printed}");
    for folder in ["", "snapshots", "plots"] {
        assert_eq!(sandbox.list(&format!("o/{folder}")), sandbox.list(&format!("one/{folder}")));
    }
    let files = sandbox.list("o/snapshots").into_iter().map(|name| format!("snapshots/{name}"));
    for (step, name) in [0, 4].into_iter().zip(files) {
        let [found, expected] = ["o", "one"].map(|folder| {
            let file = hdf5_pure::File::open(sandbox.path(folder).join(&name)).unwrap();
            let read =
                |mesh: &str| file.dataset(&format!("data/{step}/meshes/{mesh}")).unwrap().read_f64().unwrap();
            ["f_ions", "rho", "B/z"].map(read).concat()
        });
        assert!(distance(&found, &expected) < 1e-13, "{name}");
    }
    let [found, expected] = ["o", "one"].map(|folder| {
        let bytes = std::fs::read(sandbox.path(folder).join("fields.nc")).unwrap();
        bytes[bytes.len() - 8000..]
            .as_chunks()
            .0
            .iter()
            .map(|&value| f64::from_be_bytes(value))
            .collect::<Vec<_>>()
    });
    assert!(distance(&found, &expected) < 1e-12);
}

/// Each kill strikes a random rank, a random time after the run has got further than ever before.
fn killed_and_resumed(settings: &str, device: &str) {
    let sandbox = Sandbox::new(&tiny(&format!(
        r#"{RICH}; {settings}; method.scheme=SL2; time={{"end": 1e4, "dt": 0.02}}; output.snapshots={{"every": 0.14}};
        output.diagnostics_every=0.02; output.fields_every=0.04; output.checkpoint_seconds=0.002"#
    )));
    let (mut rng, mut lines) = (Rng::with_seed(17), 2);
    for (kill, ranks) in [3, 2, 5, 1, 4, 2, 3, 5, 2, 4].into_iter().enumerate() {
        let mut job = spawn(
            &sandbox,
            ranks,
            &if kill == 0 { format!("run c.json --out o {device}") } else { "resume o".into() },
        );
        wait_for_lines(&sandbox, &mut job, lines + rng.usize(1..6));
        std::thread::sleep(Duration::from_micros(rng.u64(..8000)));
        signal_rank(&job, rng.usize(..ranks), "KILL");
        assert!(!ending(&mut job).success());
        lines = sandbox.read("o/diagnostics.csv").lines().count();
    }
    let end = |more: usize| {
        format!("--set time.end={} --set output.checkpoint_seconds=100", (lines / 7 + more) as f64 * 0.14)
    };
    succeeded(mpirun(&sandbox, 3, &format!("resume o {}", end(2))).output().unwrap());
    sandbox.ok(&format!("resume o {}", end(3)));
    sandbox.ok(&format!("run c.json --out whole {device} {}", end(3)));
    let difference = difference(&sandbox, ["o", "whole"]);
    println!("{lines} rows, {device}: {difference:.1e}");
    assert!(difference <= 1e-12);
    assert_eq!(sandbox.list("o/snapshots"), sandbox.list("whole/snapshots"));
    assert!(!sandbox.read("o/summary.json").contains("damaged"));
}

#[test]
#[ignore = "standard"]
fn ten_kills_each_on_another_number_of_ranks() {
    killed_and_resumed(&format!("{WALLS}; {DISSIPATION}"), CPU);
}

#[test]
#[ignore = "full: at full size"]
fn ten_kills_on_the_gpu() {
    killed_and_resumed(DISSIPATION, GPU);
}

#[test]
#[ignore = "standard"]
fn a_signal_to_any_rank_checkpoints_all() {
    let sandbox = Sandbox::new(&tiny("method.scheme=SL2; time.end=1e7; output.diagnostics_every=0.1"));
    for (rank, signal, number) in
        [(2, "TERM", libc::SIGTERM), (0, "USR1", libc::SIGUSR1), (1, "INT", libc::SIGINT)]
    {
        std::fs::remove_dir_all(sandbox.path("o")).ok();
        let mut job = spawn(&sandbox, 3, "run c.json --out o --backend cpu");
        wait_for_lines(&sandbox, &mut job, 5);
        signal_rank(&job, rank, signal);
        assert_eq!(ending(&mut job).code(), Some(128 + number));
        let stopped = sandbox.json("o/summary.json");
        sandbox.ok("resume o --wall-limit 0");
        assert!(
            stopped["status"] == "interrupted" && stopped["steps"] == sandbox.json("o/summary.json")["steps"]
        );
    }
}

/// The second would count as a second Ctrl-C, if a rank took the first for its own.
#[test]
#[ignore = "standard"]
fn each_rank_may_get_its_own_interrupt() {
    // Each checkpoint takes a while.
    let sandbox = Sandbox::new(&tiny(
        "method.scheme=SL2; time.end=1e7; output.diagnostics_every=0.1; x.cells=600; species.0.v.cells=600",
    ));
    let mut job = spawn(&sandbox, 2, "run c.json --out o --backend cpu");
    wait_for_lines(&sandbox, &mut job, 3);
    let leader = process_of(&job, 0);
    signal_rank(&job, 1, "INT");
    while !sandbox.path("o/.vlamp.bin.tmp").exists() && job.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_micros(200));
    }
    send("INT", &leader);
    assert_eq!(ending(&mut job).code(), Some(128 + libc::SIGINT));
    assert_eq!(sandbox.json("o/summary.json")["status"], "interrupted");
}

#[test]
#[ignore = "standard"]
fn a_rank_on_a_poor_device_is_named() {
    let sandbox = Sandbox::new(&tiny("method.scheme=SL2; time.end=0.1"));
    let mut job = mpirun(&sandbox, 1, "run c.json --out o --adapter [vulkan] --precision f32");
    job.args([
        ":",
        "-n",
        "1",
        env!("CARGO_BIN_EXE_vlamp"),
        "run",
        "c.json",
        "--adapter",
        "[gl]",
        "--distributed",
    ]);
    succeeded(job.output().unwrap());
    let warnings = sandbox.json("o/summary.json")["warnings"].to_string();
    assert!(
        warnings.contains("on rank 1: llvmpipe") && warnings.contains("[gl] is a software adapter"),
        "{warnings}"
    );
}

#[test]
#[ignore = "standard"]
fn what_cannot_be_divided_is_refused_before_any_work() {
    let sandbox = Sandbox::new(&tiny("method.scheme=SL2; x.cells=2"));
    for (ranks, more, needle) in [
        (2, "--set method.scheme=4F", "SL2 or SL4"),
        (3, "", "3 ranks"),
        (2, "--from elsewhere", "one process"),
        (2, "--set species.0.initial=1/(x>7)", "finite"),
        (2, "--set x.cels=3", "cels"),
        (2, "--set time.dt=200 --set time.end=200", "around the box"),
    ] {
        assert_fails(
            mpirun(&sandbox, ranks, &format!("run c.json --out o --backend cpu {more}")).output().unwrap(),
            2,
            needle,
        );
        assert!(!sandbox.path("o").exists());
    }
    sandbox.ok("run c.json --out o --backend cpu");
    assert_fails(mpirun(&sandbox, 3, "resume o --set time.end=2").output().unwrap(), 2, "3 ranks");
}

/// That is what `srun` starts without `--mpi=pmix`.
#[test]
#[ignore = "standard"]
fn a_lone_rank_of_a_larger_job_is_refused() {
    let sandbox = Sandbox::new(&tiny("method.scheme=SL2"));
    let mut alone = sandbox.command("run c.json --out o --backend cpu --distributed");
    alone.envs([
        ("SLURM_STEP_NUM_TASKS", "4"),
        ("OMPI_MCA_ess_singleton_isolated", "1"),
        ("OMPI_MCA_pml", "ob1"),
        ("OMPI_MCA_btl", "self"),
    ]);
    assert_fails(alone.output().unwrap(), 2, "--mpi=pmix");
    assert!(!sandbox.path("o").exists());
    // Under mpirun, that variable counts its daemons.
    succeeded(
        mpirun(&sandbox, 2, "run c.json --out o --backend cpu")
            .env("SLURM_STEP_NUM_TASKS", "1")
            .output()
            .unwrap(),
    );
}

#[test]
#[ignore = "standard"]
fn a_failure_on_any_rank_ends_the_job() {
    let sandbox = Sandbox::new(&tiny(r#"method.scheme=SL2; time={"end": 1e4, "dt": 0.1}"#));
    // The second rank is told to use an instruction set that does not exist.
    let mut job = mpirun(&sandbox, 1, "run c.json --out o --backend cpu");
    job.args([
        ":",
        "-n",
        "1",
        "env",
        "VLAMP_SIMD=none",
        env!("CARGO_BIN_EXE_vlamp"),
        "run",
        "c.json",
        "--distributed",
    ]);
    assert_fails(job.output().unwrap(), 2, "on rank 1: VLAMP_SIMD");

    // This has no value at one kick, which no check at the start can find.
    let drive = "--set field.drive=0*sqrt(abs(sin(2*t-1.1))-1e-6)";
    let output = mpirun(&sandbox, 3, &format!("run c.json --out o --backend cpu {drive}")).output().unwrap();
    assert_fails(output, 1, "field.drive");
    assert_eq!(sandbox.json("o/summary.json")["status"], "failed");
}

#[test]
#[ignore = "standard"]
fn ranks_choose_the_grid_and_give_the_error_bar_of_one_process() {
    let sandbox = Sandbox::new(&crate::accuracy::gridless("time.end=4"));
    sandbox.ok(&format!("run c.json --out one {CPU}"));
    succeeded(mpirun(&sandbox, 2, &format!("run c.json --out two {CPU}")).output().unwrap());
    assert_eq!(sandbox.read("one/config.json"), sandbox.read("two/config.json"));
    let [one, two] = ["one", "two"]
        .map(|folder| sandbox.json(&format!("{folder}/summary.json"))["accuracy"]["error"].as_f64().unwrap());
    assert!(
        (one / two - 1.0).abs() < 1e-6 && sandbox.json("two/twin/summary.json")["ranks"] == 2,
        "{one}, {two}"
    );
}
