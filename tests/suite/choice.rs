//! What `auto` chooses, with a software adapter standing in for a card.

use std::sync::{Arc, Mutex};

use vlamp::unstable::{self, Limits};
use vlamp::{Backend, Config, Error, Hardware, Precision, Report, Result, RunOptions, Simulation};

use crate::common::*;

type Timer = fn(&Config, &Hardware) -> Result<f64>;

fn machine(cards: Vec<Result<Hardware>>, timer: Option<Timer>) -> Hardware {
    unstable::with_contest(&Hardware::open(&options(Backend::Auto, None, 1)).unwrap(), cards, 0, timer)
}

fn chosen(hardware: &Hardware) -> (Backend, Precision, Vec<String>) {
    let simulation = Simulation::new(&tiny(""), hardware).unwrap();
    let about_devices = simulation.warnings().iter().filter(|text| text.contains(", because "));
    (simulation.hardware().backend(), simulation.hardware().precision(), about_devices.cloned().collect())
}

/// The times of the CPU, and of a GPU in f64 and in f32x2. f32 is always the fastest.
fn times<const CPU: u32, const DOUBLES: u32, const PAIRS: u32>(
    _: &Config,
    hardware: &Hardware,
) -> Result<f64> {
    let time = match (hardware.backend(), hardware.precision()) {
        (Backend::Cpu, _) => CPU,
        (_, Precision::F64) => DOUBLES,
        (_, Precision::F32x2) => PAIRS,
        _ => 1,
    };
    Ok(f64::from(time) * if unstable::tile(hardware) == Some(4) { 0.5e-3 } else { 1e-3 })
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "standard"]
fn the_fastest_wins_if_its_gain_is_clear() {
    for (timer, backend, precision) in [
        (times::<10, 60, 40> as Timer, Backend::Cpu, Precision::F64),
        (times::<100, 30, 20>, Backend::Gpu, Precision::F32x2),
        (times::<100, 10, 20>, Backend::Gpu, Precision::F64),
        (times::<100, 20, 19>, Backend::Gpu, Precision::F64),
        (times::<100, 95, 95>, Backend::Cpu, Precision::F64),
    ] {
        assert_eq!(
            chosen(&machine(vec![Ok(gpu(Precision::F64))], Some(timer))),
            (backend, precision, vec![])
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "standard"]
fn each_card_is_timed_and_what_the_user_gave_is_kept() {
    let timer: Timer = |_, hardware| Ok(if hardware.name().contains("[gl]") { 1.0 } else { 2.0 });
    let two = machine(vec![Ok(gpu(Precision::F64)), Ok(gpu_without_f64())], Some(timer));
    assert!(Simulation::new(&tiny(""), &two).unwrap().hardware().name().contains("[gl]"));

    let geforce = machine(vec![Ok(gpu(Precision::F64))], Some(times::<100, 30, 20>));
    for precision in [Precision::F64, Precision::F32] {
        assert_eq!(chosen(&geforce.with_precision(precision).unwrap()), (Backend::Gpu, precision, vec![]));
    }
    let asked_for = unstable::with_contest(&private_gpu(None), vec![], 0, Some(times::<1, 30, 20>));
    assert_eq!(chosen(&asked_for), (Backend::Gpu, Precision::F32x2, vec![]));
    let too_faint_for_pairs = Simulation::new(&tiny("species.0.initial=1e-9*exp(-v^2)"), &asked_for).unwrap();
    assert_eq!(too_faint_for_pairs.hardware().precision(), Precision::F64);
}

#[test]
#[ignore = "standard"]
fn a_small_grid_takes_the_cpu_without_a_trial() {
    let cpu = Hardware::open(&options(Backend::Auto, None, 1)).unwrap();
    let hardware = unstable::with_contest(
        &cpu,
        vec![Ok(gpu(Precision::F64))],
        1_000_000,
        Some(|_, _| panic!("a trial")),
    );
    assert_eq!(chosen(&hardware), (Backend::Cpu, Precision::F64, vec![]));
    let sandbox = Sandbox::new(&tiny(""));
    assert!(sandbox.ok("run c.json --out o --no-plots").contains("too small to gain from a GPU"));
    assert!(
        sandbox
            .ok("check c.json --set x.cells=500 --set species.0.v.cells=500")
            .contains("// the device is chosen because")
    );
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "standard"]
fn the_choice_is_told_and_a_resume_repeats_it() {
    let (config, heard) = (tiny("time.end=1"), Arc::new(Mutex::new(String::new())));
    let (sandbox, mut conduct, ear) = (Sandbox::new(&config), RunOptions::default(), Arc::clone(&heard));
    conduct.listener = Some(Arc::new(move |report| {
        if let Report::Notice(text) = report {
            ear.lock().unwrap().push_str(text);
        }
    }));
    let geforce = machine(vec![Ok(gpu(Precision::F64))], Some(times::<100, 30, 20>));
    let first = vlamp::run(&config, &geforce, sandbox.path("o"), &conduct).unwrap();
    assert!(heard.lock().unwrap().contains("timing each device"));
    let reason = first.chosen_because.clone().unwrap();
    assert!(
        reason.contains("100 ms in f64 on CPU") && reason.contains("20 ms in f32x2 on llvmpipe"),
        "{reason}"
    );
    let later = vlamp::resume(sandbox.path("o"), &["time.end=2"], &Default::default(), &conduct).unwrap();
    for summary in [first, later] {
        assert_eq!(
            (summary.backend, summary.precision, summary.tile, summary.chosen_because),
            (Backend::Gpu, Precision::F32x2, Some(4), Some(reason.clone()))
        );
    }
}

/// The velocities decide whether a kick is one dispatch, so a trial on fewer would time other kernels.
#[test]
#[ignore = "standard"]
fn a_trial_keeps_the_velocities_of_the_run() {
    let timer: Timer = |trial, _| {
        let trial: serde_json::Value = serde_json::from_str(&trial.to_json()).unwrap();
        let cells = [&trial["x"], &trial["species"][0]["vx"], &trial["species"][0]["vy"]]
            .map(|axis| axis["cells"].clone());
        Err(Error::Failed(format!("the trial had {} x {} x {}", cells[0], cells[1], cells[2])))
    };
    let config = unstable::trial(&[160, 40, 32], &[r#"method={"scheme": "SL2", "degree": 3}"#]).unwrap();
    let simulation = Simulation::new(&config, &machine(vec![Ok(gpu(Precision::F64))], Some(timer))).unwrap();
    assert!(
        simulation.warnings().iter().any(|text| text.contains("had 98 x 40 x 32")),
        "{:?}",
        simulation.warnings()
    );
}

/// The times themselves are not compared.
#[test]
#[ignore = "standard"]
fn a_real_trial_times_every_entrant() {
    let (config, hardware) = (tiny(""), machine(vec![Ok(gpu(Precision::F64))], None));
    let sandbox = Sandbox::new(&config);
    let reason = vlamp::run(&config, &hardware, sandbox.path("o"), &RunOptions::default())
        .unwrap()
        .chosen_because
        .unwrap();
    assert!(reason.contains("ms in f64 on CPU") && reason.contains("ms in f32x2 on"), "{reason}");
}

#[test]
#[ignore = "standard"]
fn every_failure_before_the_first_step_leaves_the_cpu() {
    let patched =
        |patches| Ok(unstable::with_limits(&private_gpu(None), Limits { patches, ..Limits::default() }));
    let lost = private_gpu(None);
    unstable::destroy(&lost);
    let gpu_wins = Some(times::<100, 10, 10> as Timer);
    let trial_fails: Timer = |_, hardware| match hardware.backend() {
        Backend::Cpu => Ok(1.0),
        _ => Err(Error::Failed("the trial broke".into())),
    };
    for (card, timer, cause) in [
        (Err(Error::Failed("it would not open".into())), gpu_wins, "would not open"),
        (Ok(gpu(Precision::F64)), Some(trial_fails), "the trial broke"),
        (patched(&[["fn sweep(", "fn sweep(("]]), None, "the GPU failed"),
        (patched(&[["fn sweep(", "fn sweep(("]]), gpu_wins, "the GPU failed"),
        (patched(&[["2.0 * change", "change"]]), gpu_wins, "differs from the CPU"),
        (Ok(lost), gpu_wins, "self-test"),
    ] {
        let (backend, precision, notices) = chosen(&machine(vec![card], timer));
        assert_eq!((backend, precision), (Backend::Cpu, Precision::F64), "{cause}");
        assert!(notices.iter().any(|notice| notice.contains(cause)), "{cause}: {notices:?}");
    }
}

/// One x cell of this grid is more than lavapipe can bind.
#[cfg(target_os = "linux")]
#[test]
#[ignore = "full: compiles many shaders"]
fn a_card_without_room_leaves_the_cpu() {
    let config = tiny("x.cells=1; species.0.v.cells=4500000; method.degree=1; time.dt=1e-3");
    let simulation =
        Simulation::new(&config, &machine(vec![Ok(gpu(Precision::F64))], Some(times::<100, 10, 10>)))
            .unwrap();
    assert_eq!(simulation.hardware().backend(), Backend::Cpu);
    assert!(simulation.warnings()[0].contains("binds at most"), "{:?}", simulation.warnings());
}
