//! `vlamp scan`.

use crate::common::*;
use crate::theory::LANDAU;

const SCAN: &str = "scan c.json --set constants.k=0.3,0.4,0.5 --fit 12:40 --backend cpu --no-plots";

#[test]
fn a_scan_over_k_gives_the_landau_rates_whole_or_in_shards() {
    let sandbox = Sandbox::new(&config("landau_linear", ""));
    sandbox.ok(&format!("{SCAN} --out whole"));
    for (found, (_, (rate, _))) in sandbox.column("whole/scan.csv", "rate").iter().zip(LANDAU) {
        assert!((found / rate - 1.0).abs() < 0.01, "{found} for {rate}");
    }
    assert_eq!(sandbox.column("whole/scan.csv", "constants.k"), [0.3, 0.4, 0.5]);

    sandbox.ok(&format!("{SCAN} --out parts --shard 0/2"));
    assert_eq!(sandbox.read("parts/scan.csv").matches("pending").count(), 1);
    let array = [("ID", "7"), ("MIN", "5"), ("MAX", "7"), ("STEP", "2"), ("COUNT", "2")]
        .map(|(name, value)| (format!("SLURM_ARRAY_TASK_{name}"), value));
    succeeded(sandbox.command(&format!("{SCAN} --out parts --shard auto")).envs(array).output().unwrap());
    assert_eq!(sandbox.read("parts/scan.csv"), sandbox.read("whole/scan.csv"));

    let before = sandbox.read("whole/constants.k=0.3/summary.json");
    assert_eq!(
        text(&sandbox.run(&format!("{SCAN} --out whole")).stderr).matches("finished before").count(),
        3
    );
    assert_eq!(sandbox.read("whole/constants.k=0.3/summary.json"), before);
    assert_fails(sandbox.run(&format!("{SCAN} --out whole --set x.cells=9")), 2, "another config");

    sandbox.ok(&format!("{SCAN} --out whole --set time.end=41"));
    assert_eq!(sandbox.column("whole/scan.csv", "steps"), [410.0; 3]);
    sandbox.ok("run c.json --out sparse --backend cpu --no-plots --set output.diagnostics_every=3");
    assert_fails(sandbox.run("plot sparse --fit 5:30"), 2, "too far apart");
}

#[test]
fn a_scan_checks_first_survives_a_failure_and_resumes() {
    let sandbox = Sandbox::new(&tiny("method.scheme=2"));
    for (arguments, needle) in [
        ("--set method.degree=2,9", "method.degree"),
        ("--set x.cells=4,4", "twice"),
        ("--set x.cells=4,5 --shard 2/2", "from 0"),
        ("--set x.cells=4,5 --shard auto", "no Slurm"),
    ] {
        assert_fails(sandbox.run(&format!("scan c.json --out o --backend cpu {arguments}")), 2, needle);
    }
    assert!(!sandbox.path("o").exists());
    let line =
        "scan c.json --out o --backend cpu --set method.max_iterations=1,999 --set x.length=4*pi,max(8,2)/1";
    sandbox.ok(&format!("{line} --wall-limit 0"));
    assert!(sandbox.read("o/scan.csv").contains("time_limit"));
    assert_eq!(sandbox.run(line).status.code(), Some(1));
    let table = sandbox.read("o/scan.csv");
    assert!(table.matches(",failed,").count() == 2 && table.matches(",done,").count() == 2, "{table}");
}
