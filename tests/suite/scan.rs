//! `vlamp scan`.

use crate::common::*;
use crate::theory::LANDAU;

const SCAN: &str = "scan c.json --set constants.k=0.3,0.4,0.5 --fit 12:40 --backend cpu --no-plots";

#[test]
fn a_scan_over_k_gives_the_landau_rates_whole_or_in_shards() {
    let sandbox = Sandbox::new(&config("landau_linear", ""));
    sandbox.ok(&format!("{SCAN} --out whole"));
    for (found, (_, (rate, _))) in sandbox.column("whole/scan.csv", "rate").iter().zip(LANDAU) {
        assert!((found / rate - 1.0).abs() < 1e-4, "{found} for {rate}");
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
    assert!(sandbox.ok("plot sparse --fit 5:30").contains("too far apart"));
}

#[test]
fn a_scan_checks_first_survives_a_failure_and_resumes() {
    let sandbox = Sandbox::new(&tiny("method.scheme=2"));
    for (arguments, needle) in [
        ("--set method.degree=2,9", "method.degree"),
        ("--set x.cells=4,4", "twice"),
        ("--set x.cells=4,5 --set x.cells=6", "each path once"),
        ("--set x.cells=4,5 --set x={}", "each path once"),
        ("--set x.length=0.3:0.05:0.5", "FROM:TO:STEP"),
        ("--set x.length=1:2", "FROM:TO:STEP"),
        ("--set x.cells=4,5 --shard 2/2", "from 0"),
        ("--set x.cells=4,5 --shard auto", "no Slurm"),
    ] {
        assert_fails(sandbox.run(&format!("scan c.json --out o --backend cpu {arguments}")), 2, needle);
    }
    assert!(!sandbox.path("o").exists());
    let line =
        "scan c.json --out o --backend cpu --set method.max_iterations=1,999 --set x.length=4*pi,max(8,2)/1";
    let said = sandbox.notices(&format!("{line} --wall-limit 0 --quiet"));
    assert!(said.contains("stopped at the wall limit") && said.contains("0 of 4 runs"), "{said}");
    assert!(sandbox.read("o/scan.csv").contains("time_limit"));
    assert_eq!(sandbox.run(line).status.code(), Some(1));
    let table = sandbox.read("o/scan.csv");
    assert!(table.matches(",failed,").count() == 2 && table.matches(",done,").count() == 2, "{table}");
}

#[test]
fn ranges_give_the_numbers_that_one_would_type() {
    let sandbox = Sandbox::new(&tiny("time.end=0"));
    sandbox.ok("scan c.json --out o --backend cpu --set species.0.mass=0.3:0.5:0.05,2,9:7.5:-1");
    assert_eq!(sandbox.column("o/scan.csv", "species.0.mass"), [0.3, 0.35, 0.4, 0.45, 0.5, 2.0, 9.0, 8.0]);
    assert!(sandbox.path("o/species.0.mass=0.35").exists());
}

#[test]
fn a_point_is_reused_only_if_all_that_decides_it_is_the_same() {
    let sandbox = Sandbox::new(&tiny(""));
    let array = |middle: u8| npy("|u1", false, "1, 5", &[0, 1, middle, 1, 0]);
    sandbox.write("f.npy", array(3));
    let line = "scan c.json --out o --backend cpu --set x.cells=4,5 --set species.0.initial=f.npy";
    sandbox.ok(&format!("{line} --precision f32"));
    assert_fails(sandbox.run(line), 2, "holds a run in f32, and this scan is in f64");

    // The advice of a stopped scan must keep its progress, and finish it.
    assert!(sandbox.notices(&format!("{line} --force --wall-limit 0")).contains("without --force"));
    assert!(!sandbox.notices(line).contains("finished before"));
    assert_eq!(sandbox.json("o/x.cells=5/summary.json")["precision"], "f64");

    sandbox.write("f.npy", array(3));
    assert_eq!(sandbox.notices(line).matches("finished before").count(), 2);
    sandbox.write("f.npy", array(4));
    assert_fails(sandbox.run(line), 2, "initial array that has changed");
}

#[test]
fn slurm_ranges_steps_lists_and_second_tries() {
    let sandbox = Sandbox::new(&tiny("time.end=0"));
    let shard = |out: &str, values: [usize; 5]| {
        let variables = ["ID", "MIN", "MAX", "STEP", "COUNT"].map(|name| format!("SLURM_ARRAY_TASK_{name}"));
        let mut command = sandbox
            .command(&format!("scan c.json --out {out} --backend cpu --set x.cells=1:8:1 --shard auto"));
        let said = text(
            &command
                .envs(variables.into_iter().zip(values.map(|value| value.to_string())))
                .output()
                .unwrap()
                .stderr,
        );
        said.lines().next().unwrap().to_owned()
    };
    // --array=0-3, then 2 alone, then 0,1,3, then 2-3, and then a new division in two.
    assert_eq!(shard("a", [1, 0, 3, 1, 4]), "shard 1/4: 2 of 8 runs");
    assert_eq!(shard("a", [2, 2, 2, 1, 1]), "shard 2/4: 2 of 8 runs");
    assert_eq!(shard("a", [3, 0, 3, 1, 3]), "shard 3/4: 2 of 8 runs");
    assert_eq!(shard("a", [2, 2, 3, 1, 2]), "shard 2/4: 2 of 8 runs");
    assert_eq!(shard("a", [1, 0, 1, 1, 2]), "shard 1/2: 4 of 8 runs");
    // --array=10-40:10
    assert_eq!(shard("b", [30, 10, 40, 10, 4]), "shard 2/4: 2 of 8 runs");
    // --array=1,4,6,9, whose tasks start in any order.
    let taken = [6, 9, 1, 4, 6].map(|task| shard("c", [task, 1, 9, 1, 4])[6..9].to_owned());
    assert_eq!(taken, ["1/4", "3/4", "0/4", "2/4", "1/4"]);
    assert!(!sandbox.read("c/scan.csv").contains("pending"));
}
