//! Only what vlamp wrote is ever deleted or replaced.

use crate::common::*;

/// Names that vlamp uses, or that look like its own.
const LIKELY: [&str; 27] = [
    "config.json",
    "summary.json",
    "diagnostics.csv",
    "report.html",
    "checkpoint.bin",
    "checkpoint.previous.bin",
    "checkpoint.damaged.bin",
    "scan.csv",
    "notes.txt",
    ".lock",
    ".json.tmp",
    ".png.tmp",
    "plots",
    "plots/modes.png",
    "plots/field.png",
    "plots/modes.thesis.png",
    "plots/density_vs_time.png",
    "plots/density_electrons.png",
    "plots/average_for_thesis.png",
    "plots/animation_electrons.gif",
    "plots/phase_space_ions.png",
    "snapshots",
    "snapshots/data_00000000.h5",
    "snapshots/data_00000020.h5",
    "snapshots/data_00009999.h5",
    "snapshots/data_7.h5",
    "snapshots/data_final.h5",
];

fn with_figures() -> Sandbox {
    Sandbox::new(&tiny("output.plots=true; output.snapshots={\"every\": 1}"))
}

/// Every file under a folder with its content, but for the locks.
fn contents(path: &std::path::Path) -> Vec<(std::path::PathBuf, Vec<u8>)> {
    let mut paths: Vec<_> = std::fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| !path.to_str().unwrap().ends_with(".lock"));
    paths.sort();
    let read = |path: std::path::PathBuf| {
        if path.is_dir() { contents(&path) } else { vec![(path.clone(), std::fs::read(path).unwrap())] }
    };
    paths.into_iter().flat_map(read).collect()
}

#[test]
fn planted_files_survive_or_the_command_refuses_first() {
    const POINT: &str = "o/x.cells=8";
    let (sandbox, mut outcomes) = (with_figures(), [0; 2]);
    sandbox.ok("scan c.json --out o --backend cpu --set x.cells=8,9");
    std::fs::remove_dir_all(sandbox.path("o/x.cells=9")).unwrap();
    let finished = contents(&sandbox.path("o"));
    let scan = "scan c.json --out o --backend cpu --set x.cells=8,4 --shard 0/2 --set time.end=2";
    let commands = [
        (false, format!("run c.json --out {POINT} --backend cpu")),
        (false, format!("run c.json --out {POINT} --backend cpu --force")),
        (true, format!("run c.json --out {POINT} --backend cpu --force --no-plots")),
        (true, format!("resume {POINT} --set time.end=2")),
        (true, format!("plot {POINT}")),
        (true, format!("{scan} --no-plots")),
        (true, format!("{scan} --force --no-plots")),
    ];
    // Names that are in nobody's way are planted all at once, and the others one at a time.
    let is_harmless = |name: &&str| {
        name.starts_with('.')
            || ["thesis", "time", "ions", "notes", "damaged", "_7", "final"]
                .iter()
                .any(|part| name.contains(part))
    };
    let mut plantings: Vec<Vec<&str>> = vec![LIKELY.into_iter().filter(is_harmless).collect()];
    plantings.extend(LIKELY.into_iter().filter(|name| !is_harmless(name)).map(|name| vec![name]));
    for (index, names) in plantings.iter().enumerate() {
        for (over_a_run, line) in &commands {
            std::fs::remove_dir_all(sandbox.path("o")).unwrap();
            finished
                .iter()
                .filter(|_| *over_a_run)
                .for_each(|(path, bytes)| sandbox.write(path.to_str().unwrap(), bytes));
            for name in names {
                let path = if *name == "scan.csv" { format!("o/{name}") } else { format!("{POINT}/{name}") };
                std::fs::remove_dir_all(sandbox.path(&path)).ok();
                sandbox.write(&path, format!("my {name}\n"));
            }
            let (before, output) = (contents(&sandbox.path("o")), sandbox.run(line));
            let (after, said) = (contents(&sandbox.path("o")), text(&output.stderr));
            for (path, bytes) in before.iter().filter(|(_, bytes)| bytes.starts_with(b"my ")) {
                // To a resume, an unreadable checkpoint is a damaged one, and it is set aside.
                let is_kept = |(to, own): &(std::path::PathBuf, Vec<u8>)| {
                    own == bytes && (to == path || said.contains("damaged"))
                };
                assert!(after.iter().any(is_kept), "{line} lost {}", path.display());
            }
            assert!(output.status.success() || index > 0, "{line}: {said}");
            // A scan tabulates even when a point refuses to resume.
            assert!(
                output.status.success() || before == after || line.starts_with("scan"),
                "{names:?}, {line}: {said}"
            );
            assert!(!said.contains("panicked"));
            outcomes[usize::from(output.status.success())] += 1;
        }
    }
    assert!(outcomes[0] > 40 && outcomes[1] > 20, "{outcomes:?}");
}

#[test]
fn a_copy_or_an_edit_of_a_figure_is_the_users() {
    let sandbox = with_figures();
    sandbox.ok("run c.json --out o --backend cpu");
    std::fs::copy(sandbox.path("o/plots/average_electrons.png"), sandbox.path("o/plots/average_ions.png"))
        .unwrap();
    sandbox.ok("run c.json --out o --backend cpu --force --no-plots");
    assert!(sandbox.list("o/plots") == ["average_ions.png"] && !sandbox.path("o/report.html").exists());

    sandbox.ok("plot o");
    let annotated = sandbox.read("o/report.html").replace("<h1>", "<h1>For the referee: ");
    sandbox.write("o/report.html", &annotated);
    assert_fails(sandbox.run("plot o"), 2, "did not write o");
    assert!(!sandbox.ok("resume o --no-plots --set time.end=2").contains("report.html"));
    assert_eq!(sandbox.read("o/report.html"), annotated);
}

#[test]
fn an_svg_replaces_only_a_figure_of_vlamps() {
    let sandbox = with_figures();
    sandbox.ok("run c.json --out o --backend cpu");
    sandbox.ok("plot o --format svg");
    sandbox.ok("plot o --format svg");
    let edited = sandbox.read("o/plots/modes.svg").replace("amplitude", "|E|");
    sandbox.write("o/plots/modes.svg", &edited);
    let before = contents(&sandbox.path("o"));
    assert_fails(sandbox.run("plot o --format svg"), 2, "modes.svg");
    assert!(contents(&sandbox.path("o")) == before);
    sandbox.ok("plot o");
    assert!(sandbox.read("o/plots/modes.svg") == edited && !sandbox.path("o/plots/energies.svg").exists());
}

#[test]
fn a_benchmark_keeps_clear_of_another_picture() {
    let sandbox = with_figures();
    let line = "bench --backend cpu --precision f32 --scheme 4 --cells 4x8 --seconds 0";
    sandbox.ok(line);
    sandbox.ok(line);
    sandbox.ok(&format!("{line} --plot bench.svg"));
    assert!(sandbox.read("bench.svg").starts_with("<svg "));
    sandbox.write("bench.png", "mine");
    assert_fails(sandbox.run(line), 2, "another --plot");
}
