//! Large grids, faults and costs on a GPU.

use vlamp::unstable::{self, Limits};
use vlamp::{Backend, Config, Error, Hardware, Precision, Report, RunOptions};

use crate::common::*;

#[track_caller]
pub fn assert_agrees(config: &Config, hardware: &Hardware, what: &str) {
    let difference = distance(
        &state(&mut finished(config, hardware)),
        &state(&mut finished(config, &cpu(Precision::F64))),
    );
    println!("{what}, {} on {}: {difference:.1e}", hardware.precision(), hardware.name());
    assert!(
        difference < if hardware.precision() == Precision::F32 { 1e-4 } else { 1e-9 },
        "{what}: {difference:e}"
    );
}

const FAMILIES: [&str; 7] = [
    "time.dt=0.5",
    "time.dt=30; time.end=30",
    "method.scheme=SL2; time.dt=0.5",
    "method.scheme=SL2; time.dt=5; time.end=5",
    "method.scheme=1; time.dt=0.01; time.end=0.02",
    "method.scheme=2; time.dt=0.03; time.end=0.03",
    "method.solver=gmres; time.end=0.1",
];

/// Several buffers, several spans to a line, and several dispatches to a kernel.
#[test]
#[ignore = "standard"]
fn a_state_cut_into_pieces() {
    for (slab_bytes, span) in [(8000, 2), (1, 4096), (1 << 30, 5)] {
        let hardware = unstable::with_limits(
            &gpu(Precision::F64),
            Limits { slab_bytes, span, groups: 2, ..Limits::default() },
        );
        for family in FAMILIES {
            assert_agrees(
                &tiny(&format!("{RICH}; {family}")),
                &hardware,
                &format!("{family} in slabs of {slab_bytes} and spans of {span}"),
            );
        }
    }
}

#[test]
#[ignore = "standard"]
fn long_work_is_divided_among_dispatches_and_changes_no_bit() {
    let config = with_vy(&format!("{MORE_COLLISIONS}; x.cells=12; time.end=0.25"));
    let whole = gpu(Precision::F64);
    let brief = unstable::with_limits(
        &whole,
        Limits { instructions: 1e6, dispatch_seconds: 0.0, ..Limits::default() },
    );
    let [(_, of_whole), (_, of_brief)] = [&whole, &brief].map(|hardware| ran(&config, hardware));
    assert!(of_brief.dispatches > 5 * of_whole.dispatches, "{of_brief:?}");
    assert!(state(&mut finished(&config, &whole)) == state(&mut finished(&config, &brief)));
}

/// A workgroup of BGK's operator on 64³ velocities counts as 1e10 instructions in f64.
#[test]
fn dispatches_fill_a_fast_card_and_stay_short_on_a_slow_one() {
    let limits = Limits::default();
    assert!(unstable::workgroups_in_a_dispatch(1e10, 1e14, &limits) >= 1056);
    let mut rng = fastrand::Rng::with_seed(33);
    for _ in 0..1000 {
        let [of_group, per_second] =
            [(4.0, 11.0), (11.2, 15.0)].map(|(low, high)| 10_f64.powf(between(&mut rng, low, high)));
        let groups = unstable::workgroups_in_a_dispatch(of_group, per_second, &limits);
        let seconds = groups as f64 * of_group / per_second;
        assert!(
            (1..=65_535).contains(&groups) && (seconds <= 0.25 || groups == 1),
            "{groups} take {seconds} s"
        );
        assert!(groups >= 1056 || seconds + of_group / per_second >= 0.25, "{groups} take {seconds} s");
    }
}

/// By the count alone, every workgroup here would be a dispatch. Any measured speed allows far more in an hour.
#[test]
#[ignore = "standard"]
fn dispatches_are_sized_by_time() {
    let config = tiny("x.cells=64; method.scheme=SL2");
    let whole = gpu(Precision::F64);
    let timed = unstable::with_limits(
        &whole,
        Limits { instructions: 1.0, dispatch_seconds: 3600.0, ..Limits::default() },
    );
    assert_eq!(ran(&config, &timed).1.dispatches, ran(&config, &whole).1.dispatches);
}

/// Spans that merge in several levels, a last one that is short, and at the start more rounds than are spread.
#[test]
#[ignore = "standard"]
fn the_boltzmann_solve_on_many_workgroups() {
    let strong = "x.cells=1300; species.0.v.cells=4; species.1.v.cells=2; field.boltzmann.temperature=0.02; time.end=0.2";
    let periodic = tiny(&format!("{RICH}; {BOLTZMANN}; method.scheme=SL2; {strong}"));
    assert_agrees(&periodic, &gpu(Precision::F64), "Boltzmann electrons");
    assert_agrees(
        &on_points(&periodic, 2, "species.1.v.cells=8"),
        &gpu(Precision::F64),
        "Boltzmann electrons on points",
    );
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "standard"]
fn compiled_kernels_are_kept_and_a_damaged_cache_is_replaced() {
    let sandbox = Sandbox::new(&tiny("time.end=0.1; method.scheme=SL2"));
    let cached = |out: &str| {
        let line = format!("run c.json --backend gpu --precision f32 --out {out}");
        succeeded(sandbox.command(&line).env("XDG_CACHE_HOME", sandbox.path("cache")).output().unwrap());
        let [(path, bytes)] = &contents(&sandbox.path("cache/vlamp"))[..] else { panic!("not one file") };
        let (data, checksum) = bytes.split_last_chunk().unwrap();
        assert_eq!(crc32fast::hash(data).to_le_bytes(), *checksum);
        path.clone()
    };
    std::fs::write(cached("first"), "damaged").unwrap();
    cached("second");
}

/// A halo takes the same way to the device as the state does, and a lint forbids any other.
#[test]
#[ignore = "standard"]
fn transfers_go_in_pieces_that_fit_the_staging_memory() {
    let config = tiny(RICH);
    let hardware =
        unstable::with_limits(&gpu(Precision::F64), Limits { staging_bytes: 1000, ..Limits::default() });
    assert_eq!(unstable::largest_upload(&mut finished(&config, &hardware)), 1000);
    assert_agrees(&config, &hardware, "in pieces");
}

#[test]
#[ignore = "standard"]
fn odd_grids() {
    for (x, v) in [(1, 1), (2, 3), (67, 131)] {
        for family in [FAMILIES[0], FAMILIES[2]] {
            assert_agrees(
                &tiny(&format!("{RICH}; x.cells={x}; species.0.v.cells={v}; {family}")),
                &gpu(Precision::F64),
                family,
            );
        }
    }
}

/// One cell, a small prime, two sizes that take two passes, and a prime that takes Bluestein's method.
#[test]
#[ignore = "standard"]
fn fields_on_any_number_of_cells() {
    let small = "species.0.vx.cells=2; species.0.vy.cells=2; species.1.vx.cells=1; species.1.vy.cells=1; time.end=0.25";
    let rough = "field.initial.Ey=0.1*sin(x/2) + 0.05*cos(7.5*x)";
    for cells in [1, 7, 90, 360, 67] {
        assert_agrees(&with_vy(&format!("{small}; {rough}; x.cells={cells}")), &gpu(Precision::F64), "light");
    }
    for (x, y) in [(2, 67), (67, 2), (18, 20)] {
        let config = with_vy(&format!("{WITH_Y}; {small}; {rough}; x.cells={x}; y.cells={y}"));
        assert_agrees(&config, &gpu(Precision::F64), "light in a plane");
    }
}

#[test]
#[ignore = "standard"]
fn the_device_makes_the_pictures_that_the_host_would() {
    let on_points = crate::points::rich("x.cells=40");
    let with_y = with_vy(&format!("{WITH_Y}; x.cells=5; y.cells=7; time.end=0.25"));
    let modal = tiny(&format!("{RICH}; method.scheme=1; time.dt=0.01; time.end=0.02"));
    let in_slabs = unstable::with_limits(&gpu(Precision::F64), Limits { slab_bytes: 1, ..Limits::default() });
    for config in [tiny(RICH), modal, on_points, with_vy(""), with_y] {
        let pictures = |hardware: &Hardware| {
            let mut simulation = finished(&config, hardware);
            // The second species has more samples than one dispatch takes.
            [(0, 23), (1, 71)]
                .map(|(species, samples)| unstable::pictures(&mut simulation, species, samples).unwrap())
                .concat()
        };
        let expected = pictures(&cpu(Precision::F64));
        for hardware in [&gpu(Precision::F64), &in_slabs] {
            assert!(distance(&pictures(hardware), &expected) < 1e-11, "{}", config.to_json());
        }
    }
}

#[test]
#[ignore = "standard"]
fn a_snapshot_reads_back_pictures_and_not_the_state() {
    let hardware = private_gpu(None).with_precision(Precision::F32).unwrap();
    for (cells, values) in [(&[10, 10, 10, 10][..], 40_u64.pow(4)), (&[256, 512], 1024 * 2048)] {
        let settings = [r#"method={"scheme": "SL2", "degree": 3}"#, r#"time={"end": 0.01, "dt": 0.01}"#];
        let quiet = changed(
            &unstable::trial(cells, &settings).unwrap(),
            "output.checkpoints=false; output.error_bar=false; output.snapshot_points=[100, 200]",
        );
        let read_back = |config: &Config| {
            let before = unstable::bytes_read_back(&hardware);
            let (sandbox, _) = ran(config, &hardware);
            (unstable::bytes_read_back(&hardware) - before, sandbox)
        };
        // The self-test reads its own small states.
        vlamp::Simulation::new(&quiet, &hardware).unwrap();
        let (bytes, sandbox) = read_back(&changed(&quiet, "output.snapshots=[0.01]"));
        let share = bytes as f64 / (4 * values) as f64;
        println!("{cells:?}: a whole run with one snapshot reads back {:.2} % of the state", 100.0 * share);
        assert!(sandbox.list("o/snapshots").len() == 1 && share < 0.02, "{share}");
    }
}

#[test]
#[ignore = "standard"]
fn shifts_fit_in_a_memory_that_has_no_room_for_two_states() {
    let in_1d1v = tiny("x.cells=64; species.0.v.cells=400; method.scheme=SL4; time.dt=0.2; time.end=0.4");
    let in_2d2v =
        with_vy(&format!("{WITH_Y}; x.cells=32; species.0.vx.cells=16; species.0.vy.cells=16; time.end=0.5"));
    let long_steps = changed(&in_1d1v, "time.dt=3; time.end=6");
    for config in [on_points(&in_1d1v, 3, ""), in_1d1v, long_steps, in_2d2v] {
        let mut on_cpu = finished(&config, &cpu(Precision::F64));
        let values: usize = (0..on_cpu.diagnostics().unwrap().species.len())
            .map(|species| on_cpu.phase_space(species).unwrap().values.len())
            .sum();
        let within = |states: f64| {
            unstable::with_limits(
                &gpu(Precision::F64),
                Limits { memory: states * 8.0 * values as f64, ..Limits::default() },
            )
        };
        let tight = state(&mut finished(&config, &within(1.3)));
        assert!(distance(&tight, &state(&mut on_cpu)) < 1e-9);
        assert!(tight == state(&mut finished(&config, &within(3.0))));
        let error = vlamp::Simulation::new(&config, &within(1.0)).err().unwrap();
        assert!(error.to_string().contains("out of memory"), "{error}");
    }
}

#[test]
#[ignore = "standard"]
fn every_tile() {
    let config = tiny(&format!("{RICH}; x.cells=45"));
    for cells in [1, 4] {
        let mut options = options(Backend::Gpu, None, 1);
        options.tile = Some(cells);
        assert_agrees(&config, &Hardware::open(&options).unwrap(), "tile");
    }
}

#[test]
#[ignore = "full: compiles many shaders"]
fn the_highest_degree_and_closed_modal_edges() {
    for method in [
        FAMILIES[0],
        FAMILIES[2],
        "method.scheme=1; time.dt=0.002; time.end=0.004; method.velocity_boundary=closed",
    ] {
        assert_agrees(&tiny(&format!("{RICH}; method.degree=5; {method}")), &gpu(Precision::F64), method);
    }
}

#[test]
#[ignore = "full: takes minutes"]
fn every_degree_in_every_precision() {
    let methods = [
        FAMILIES[0],
        FAMILIES[2],
        "method.scheme=2F; time.dt=0.01; time.end=0.01",
        "method.flux=central; method.velocity_boundary=closed; time.dt=0.02; time.end=0.02",
    ];
    for precision in [Precision::F64, Precision::F32x2, Precision::F32] {
        for (degree, method) in (1..=5).flat_map(|degree| methods.map(|method| (degree, method))) {
            assert_agrees(
                &tiny(&format!("{RICH}; method.degree={degree}; {method}")),
                &gpu(precision),
                &format!("degree {degree}, {method}"),
            );
        }
    }
}

#[test]
#[ignore = "full: takes minutes and gigabytes"]
fn really_large_grids() {
    for (x, v, dt) in [(1500, 3000, 0.02), (4, 100_000, 0.25), (100_000, 4, 0.25)] {
        for scheme in ["4", "SL2"] {
            let settings = format!(
                "x.cells={x}; species.0.v.cells={v}; method.degree=3; method.scheme={scheme}; time.dt={dt}; time.end={}",
                2.0 * dt
            );
            assert_agrees(&tiny(&settings), &gpu(Precision::F64), &settings);
        }
    }
}

/// One workgroup is made to take a line far longer than the driver's loops can go.
#[cfg(target_os = "linux")]
#[test]
#[ignore = "standard"]
fn a_truncated_loop_is_noticed() {
    let hardware =
        unstable::with_limits(&private_gpu(Some(LAVAPIPE)), Limits { span: 1 << 24, ..Limits::default() });
    let config = tiny("x.cells=1; species.0.v.cells=4500000; method.degree=1; time.dt=1e-3");
    let error = vlamp::Simulation::new(&config, &hardware.with_precision(Precision::F32).unwrap())
        .unwrap()
        .diagnostics()
        .unwrap_err();
    assert!(error.to_string().contains("cut a loop short"), "{error}");
}

#[test]
#[ignore = "standard"]
fn a_lost_device_ends_the_run_and_keeps_its_output() {
    let (hardware, config) = (private_gpu(None), tiny("time.end=5; output.checkpoint_seconds=1e-9"));
    let (sandbox, victim, mut options) = (Sandbox::new(&config), hardware.clone(), RunOptions::default());
    options.listener = Some(std::sync::Arc::new(move |report| {
        if matches!(report, Report::Progress { t, .. } if t > 0.95) {
            unstable::destroy(&victim);
        }
    }));
    let error = vlamp::run(&config, &hardware, sandbox.path("o"), &options).unwrap_err();
    assert!(matches!(&error, Error::Failed(text) if text.contains("lost")), "{error}");
    let masses = sandbox.column("o/diagnostics.csv", "mass");
    assert!(masses.len() == 11 && masses.iter().all(|&mass| mass > 12.0));
    assert_eq!(sandbox.json("o/summary.json")["status"], "failed");
    sandbox.ok("resume o --backend cpu --set output.checkpoint_seconds=100");
    assert_eq!(sandbox.column("o/diagnostics.csv", "t").len(), 51);
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "standard"]
fn a_grid_beyond_the_memory() {
    let sandbox = Sandbox::new(&tiny("time.dt=1e-4"));
    let line = "run c.json --out o --backend gpu --adapter llvmpipe --set";
    assert_fails(sandbox.run(&format!("{line} x.cells=100000 --set species.0.v.cells=100000")), 2, "x.cells");
    // The machine has room for this one, but the driver may not allocate it.
    assert_fails(
        sandbox.limited("-v 2000000", &format!("{line} x.cells=6000 --set species.0.v.cells=6000")),
        1,
        "out of memory",
    );
    assert!(!sandbox.path("o").exists());
}

#[test]
#[ignore = "standard"]
fn no_adapter_at_all() {
    let sandbox = Sandbox::new(&tiny(""));
    let without = |line: &str| sandbox.command(line).env("WGPU_BACKEND", "noop").output().unwrap();
    assert_fails(without("run c.json --backend gpu"), 2, "no GPU adapter");
    assert!(succeeded(without("devices")).contains("no GPU adapter"));
    succeeded(without("run c.json --out o"));
    assert_eq!(sandbox.json("o/summary.json")["backend"], "cpu");
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "standard"]
fn a_missing_precision_is_an_error() {
    let error = gpu_without_f64().with_precision(Precision::F64).err().unwrap();
    assert!(matches!(&error, Error::Input(text) if text.contains("f32x2")), "{error}");
}

#[test]
#[ignore = "standard"]
fn the_host_reads_only_reductions() {
    for (scheme, cells) in [("4", 8), ("4", 70), ("SL2", 70)] {
        let config = tiny(&format!(
            "x.cells={cells}; species.0.v.cells={}; method.scheme={scheme}; time.end=2; output.diagnostics_every=1",
            2 * cells
        ));
        let sandbox = Sandbox::new(&config);
        let summary =
            vlamp::run(&config, &gpu(Precision::F64), sandbox.path("o"), &RunOptions::default()).unwrap();
        // Twenty steps and three rows. Eighteen seams have no row, and their streams share a dispatch.
        assert!((1..=3 * 256).contains(&summary.readback_bytes), "{summary:?}");
        assert_eq!(summary.dispatches, 20 * 3 - 18 + 3 * 2);
    }
}

#[test]
#[ignore = "standard"]
fn rows_seldom_make_the_host_wait_and_change_nothing() {
    for scheme in ["4", "SL2"] {
        let config = tiny(&format!(
            "{RICH}; method.scheme={scheme}; time.end=10; time.dt=0.1; output.diagnostics_every=0.1"
        ));
        let (sandbox, hardware) = (Sandbox::new(&config), gpu(Precision::F64));
        let summary = vlamp::run(&config, &hardware, sandbox.path("o"), &RunOptions::default()).unwrap();
        assert!((1..=10).contains(&summary.host_waits), "{summary:?}");
        let mut simulation = vlamp::Simulation::new(&config, &hardware).unwrap();
        let written = sandbox.column("o/diagnostics.csv", "field_energy");
        assert_eq!(written.len(), 101);
        for energy in written {
            assert_eq!(simulation.diagnostics().unwrap().field_energy, energy);
            simulation.step().unwrap();
        }
    }
}

/// The grids have lines of less than one chunk and of several, whose heads are short and long.
#[test]
#[ignore = "standard"]
fn sharing_a_pass_changes_no_bit() {
    for precision in [Precision::F64, Precision::F32x2] {
        let fused = gpu(precision);
        let apart = unstable::with_limits(&fused, Limits { fused: false, ..Limits::default() });
        for (scheme, cells, dt) in
            [("4", 7, 0.3), ("4", 150, 0.02), ("4", 150, 2.0), ("SL2", 7, 0.3), ("SL4", 150, 0.3)]
        {
            let config = tiny(&format!(
                "{RICH}; method.scheme={scheme}; x.cells={cells}; time.dt={dt}; time.end={}; output.diagnostics_every=100",
                4.0 * dt
            ));
            assert!(
                state(&mut finished(&config, &fused)) == state(&mut finished(&config, &apart)),
                "{scheme} on {cells}"
            );
            assert_agrees(&config, &fused, scheme);
        }
    }
}

/// The lanes close a ring along x, or take several spans of it, and the buffers are one or many.
#[test]
#[ignore = "standard"]
fn nor_does_it_in_a_plane() {
    let small =
        "species.0.vx.cells=3; species.0.vy.cells=2; species.1.vx.cells=1; species.1.vy.cells=1; y.cells=5";
    let plane =
        |cells: usize| with_vy(&format!("{WITH_Y}; {small}; x.cells={cells}; time.dt=0.9; time.end=2.7"));
    let points = |cells: usize| on_points(&plane(1), 4, &format!("x.cells={cells}"));
    let cases = [
        (Precision::F64, plane(4)),
        (Precision::F64, plane(19)),
        (Precision::F32, points(16)),
        (Precision::F32, points(57)),
    ];
    for (precision, config) in cases {
        let with = |limits| state(&mut finished(&config, &unstable::with_limits(&gpu(precision), limits)));
        let joined = with(Limits::default());
        assert!(joined == with(Limits { fused: false, ..Limits::default() }), "{}", config.to_json());
        assert!(joined == with(Limits { slab_bytes: 200_000, ..Limits::default() }), "{}", config.to_json());
        assert_agrees(&config, &gpu(precision), "two streams in one pass");
    }
}

#[test]
#[ignore = "standard"]
fn a_submission_that_stops_short_is_noticed() {
    let patches = &[["{ seal(group, local); }", "{ work.ticks -= 1u; }"]];
    let hardware = unstable::with_limits(&private_gpu(None), Limits { patches, ..Limits::default() });
    let error = vlamp::Simulation::new(&tiny(""), &hardware).err().unwrap();
    assert!(error.to_string().contains("without running all of its work"), "{error}");
}

#[test]
#[ignore = "standard"]
fn timestamps_that_read_zero_are_not_believed() {
    assert_eq!(unstable::seconds_between([5, 250_000_005], 4.0), Some(1.0));
    for stamps in [[0, 0], [0, 7], [7, 0], [7, 7]] {
        assert_eq!(unstable::seconds_between(stamps, 1.0), None);
    }
}

#[test]
#[ignore = "standard"]
fn a_slow_start_on_fxc_is_announced() {
    let sandbox = Sandbox::new(&tiny(""));
    assert!(unstable::slow_start("dx12", [sandbox.path("")]).unwrap().contains("dxcompiler.dll"));
    assert_eq!(unstable::slow_start("vulkan", [sandbox.path("")]), None);
    std::fs::write(sandbox.path("dxcompiler.dll"), "").unwrap();
    assert_eq!(unstable::slow_start("dx12", [sandbox.path("")]), None);
}

#[test]
#[ignore = "full: counts large grids on a software adapter"]
fn a_step_is_few_passes_of_many_invocations() {
    let sandbox = Sandbox::new(&tiny(""));
    let bench = |line: &str| {
        serde_json::from_str::<serde_json::Value>(
            &sandbox.ok(&format!("bench --backend gpu --json --seconds 0 {line}")),
        )
        .unwrap()
    };
    for result in bench("--scheme 4,SL2 --cells 256x512 --precision f64")["results"].as_array().unwrap() {
        let number = |key: &str| result[key].as_f64().unwrap();
        assert!(
            number("dispatches") == 2.0
                && (5.0..=5.3).contains(&number("passes"))
                && number("host_waits") == 0.0,
            "{result}"
        );
        let sweeps: Vec<_> = result["stages"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|stage| stage["name"] == "stream" || stage["name"] == "kick")
            .collect();
        // A sweep along x has its 2048 lines whole, and 16 of those side by side leave 16 lanes to each.
        let invocations: Vec<_> = sweeps.iter().map(|stage| stage["invocations"].as_u64().unwrap()).collect();
        assert_eq!(invocations, [if result["scheme"] == "4" { 32_768 } else { 65_536 }, 65_536], "{result}");
    }
    // Besides one wait an iteration, Scheme-3 has one for the force and two for residuals.
    let gmres = &bench("--scheme 3 --cells 8x16 --precision f32")["results"][0];
    let [waits, iterations] = ["host_waits", "krylov_iterations"].map(|key| gmres[key].as_f64().unwrap());
    assert!(iterations > 3.0 && waits <= iterations + 3.0, "{gmres}");
    assert!(sandbox.path("bench.png").exists());
}

/// With 64 x 64 values in velocity, which a workgroup holds.
#[test]
#[ignore = "full: the compiled benchmark counts the same"]
fn a_step_with_two_velocities_is_few_passes() {
    let passes = |cells: &[usize], method: &str| {
        let config = unstable::trial(cells, &[method, "time.cfl=2"]).unwrap();
        let mut simulation = vlamp::Simulation::new(&config, &gpu(Precision::F32)).unwrap();
        simulation.step().unwrap();
        let stages = unstable::stages(&mut simulation).unwrap();
        let kick = stages.as_array().unwrap().iter().find(|stage| stage["name"] == "kick").unwrap();
        assert_eq!([&kick["calls"], &kick["passes"]], [1.0, 2.0]);
        stages.as_array().unwrap().iter().map(|stage| stage["passes"].as_f64().unwrap()).sum::<f64>()
    };
    let cubic = r#"method={"scheme": "SL2", "degree": 3}"#;
    assert!((4.0..5.0).contains(&passes(&[32, 16, 16], cubic)));
    assert!((4.0..4.5).contains(&passes(&[4, 8, 16, 16], cubic)));
}

#[test]
#[ignore = "standard"]
fn the_schedulers_choice_of_card_is_followed_or_said_not_to_be() {
    use unstable::Allocation::{Card, Nothing, Unclear};
    const NVIDIA: u32 = 0x10de;
    let uuid = "CUDA_VISIBLE_DEVICES=GPU-8932f937";
    for (cards, vendor, settings, expected) in [
        (4, NVIDIA, "", Card(0)),
        (4, NVIDIA, "CUDA_VISIBLE_DEVICES=2", Card(2)),
        (4, NVIDIA, "CUDA_VISIBLE_DEVICES=3,1 SLURM_LOCALID=1", Card(1)),
        (4, NVIDIA, "OMPI_COMM_WORLD_LOCAL_RANK=6", Card(2)),
        (2, 0x1002, "CUDA_VISIBLE_DEVICES=0 ROCR_VISIBLE_DEVICES=1", Card(1)),
        (1, NVIDIA, "CUDA_VISIBLE_DEVICES=3", Card(0)),
        (1, NVIDIA, uuid, Card(0)),
        (4, NVIDIA, uuid, Unclear(uuid.into(), 0)),
        (4, NVIDIA, "CUDA_VISIBLE_DEVICES=", Nothing("CUDA_VISIBLE_DEVICES=".into())),
    ] {
        let variable =
            |name: &str| settings.split(' ').find_map(|pair| Some(pair.strip_prefix(name)?[1..].into()));
        assert_eq!(unstable::allocate(cards, vendor, &variable), expected, "{settings}");
    }
    let check = Sandbox::new(&tiny(""));
    let output =
        check.command("check c.json --backend gpu").env("CUDA_VISIBLE_DEVICES", "7,8").output().unwrap();
    assert!(text(&output.stderr).contains("CUDA_VISIBLE_DEVICES=7,8 cannot be matched"));
}
