//! What `vlamp check` promises: an answer in about a second at any size, and the peak memory within a tenth.
//! `cargo bench --bench forecast` measures both, on Linux. A missed target is reported and does not fail the command.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

/// The name of a grid, its cells along each axis, and its settings.
type Shape = (&'static str, &'static [usize], &'static [&'static str]);

const ON_POINTS: &str = r#"method={"scheme": "SL2", "basis": "lagrange"}"#;
const DEGREE_2: &str = "method.degree=2";
const SNAPSHOTS: &str = "output.snapshots=null";
const HISTORY: &str = "output.fields_every=1e-4";
const COLLISIONS: &str = r#"species.0.collisions={"operator": "dougherty", "rate": 1}"#;

const TO_RUN: [Shape; 16] = [
    ("small, with figures", &[100, 200], &[SNAPSHOTS, "output.plots=true"]),
    ("1D1V", &[1000, 1000], &[]),
    ("1D1V, with snapshots and figures", &[1000, 1000], &[SNAPSHOTS, "output.plots=true"]),
    ("long in x", &[200_000, 4], &[HISTORY]),
    ("long in x, with Poisson's equation", &[200_000, 4], &["field.model=poisson"]),
    ("long in v, with collisions", &[4, 200_000], &[COLLISIONS]),
    (
        "walls and a sponge",
        &[2000, 400],
        &["x.left=absorb", "x.right=reflect", "species.0.sponge=1", SNAPSHOTS],
    ),
    ("Scheme-1", &[1500, 1500], &["method.scheme=1", "time.dt=5e-5"]),
    ("1D2V", &[128, 48, 48], &[SNAPSHOTS]),
    ("1D2V, wide in velocity", &[4, 300, 300], &[SNAPSHOTS]),
    ("1D2V, long in x", &[50_000, 2, 2], &[]),
    ("2D2V", &[16, 16, 16, 16], &[SNAPSHOTS]),
    ("2D2V, with the whole f", &[16, 16, 16, 16], &[SNAPSHOTS, "output.snapshot_whole_f=true"]),
    ("2D2V, wide in space", &[200, 200, 2, 2], &[DEGREE_2, HISTORY, "output.checkpoints=false"]),
    ("1D1V on points", &[4000, 4000], &[ON_POINTS, SNAPSHOTS]),
    ("2D2V on points", &[64, 64, 64, 64], &[ON_POINTS, SNAPSHOTS]),
];

/// Each has over 5e8 values.
const TO_CHECK: [Shape; 5] = [
    ("1D1V", &[10_000, 10_000], &[]),
    ("long in x", &[1_000_000, 32], &["field.drive=0.1*sin(x/2 - t)"]),
    (
        "long in v, with a source",
        &[32, 1_000_000],
        &["species.0.source=0.1*sin(x/2 - t)^2*maxwellian(v, 0, 1)"],
    ),
    ("1D2V", &[64, 500, 500], &[]),
    ("2D2V", &[64, 64, 48, 48], &[]),
];

/// What the command prints for a shape, and its seconds. This program stands in for it, and adds its peak memory.
fn command(folder: &Path, line: &str, &(_, cells, settings): &Shape) -> (String, f64) {
    let usual = ["method.scheme=SL2", r#"time={"end": 2e-4, "dt": 1e-4}"#, "output.plots=false"];
    let config = vlamp::unstable::trial(cells, &[&usual, settings].concat()).expect("a sound config");
    std::fs::write(folder.join("c.json"), config.to_json()).expect("a scratch file");
    let mut command = Command::new(std::env::current_exe().expect("this program"));
    command.args(line.split(' ')).args(["c.json", "--backend=cpu"]).current_dir(folder);
    let start = Instant::now();
    let output = command.output().expect("this program");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    (String::from_utf8_lossy(&output.stdout).into(), start.elapsed().as_secs_f64())
}

/// The number that follows a label.
fn number_after(label: &str, text: &str) -> f64 {
    let word = text.split_once(label).and_then(|(_, rest)| rest.split_whitespace().next());
    word.and_then(|word| word.parse().ok()).unwrap_or(f64::NAN)
}

fn verdict(is_met: bool) -> &'static str {
    if is_met { "met" } else { "MISSED" }
}

fn main() {
    if std::env::args().any(|word| word == "c.json") {
        assert_eq!(vlamp::unstable::main_with(std::env::args_os()), 0);
        println!("{}", std::fs::read_to_string("/proc/self/status").unwrap_or_default());
        return;
    }
    let folder = tempfile::tempdir().expect("a scratch folder");
    println!("{:40} {:>9} {:>9}", "memory in MB", "forecast", "peak");
    for shape in &TO_RUN {
        let forecast = number_after("// memory:", &command(folder.path(), "check", shape).0);
        let peak = 1.024e-3 * number_after("VmHWM:", &command(folder.path(), "run --force --quiet", shape).0);
        let ratio = forecast / peak;
        println!(
            "{:40} {forecast:9.1} {peak:9.1} {ratio:6.2}   {}",
            shape.0,
            verdict((ratio - 1.0).abs() <= 0.1)
        );
    }
    println!("\n{:40} {:>9}", "check, in f32", "seconds");
    for shape in &TO_CHECK {
        let (_, seconds) = command(folder.path(), "check --precision=f32", shape);
        println!("{:40} {seconds:9.2}   {}", shape.0, verdict(seconds <= 1.5));
    }
}
