//! What the figures show, read from the pixels of a PNG or the text of an SVG.

use vlamp::Precision;

use crate::common::*;
use crate::faults::fault;

/// The pixels within the frame of a heat map, row by row from the top.
fn heat_map(sandbox: &Sandbox, name: &str) -> Vec<Vec<[u8; 3]>> {
    let file = std::io::BufReader::new(std::fs::File::open(sandbox.path("o/plots").join(name)).unwrap());
    let mut reader = png::Decoder::new(file).read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut bytes).unwrap().width as usize;
    bytes.as_chunks().0.chunks(width).skip(40).take(368).map(|row| row[70..660].to_vec()).collect()
}

/// The bands of rows in which something is brighter than the darkest shade.
fn bright_bands(rows: &[Vec<[u8; 3]>]) -> usize {
    let is_bright = |row: &Vec<[u8; 3]>| {
        row.iter().any(|pixel| pixel.iter().map(|&level| u32::from(level)).sum::<u32>() > 40)
    };
    rows.chunk_by(|a, b| is_bright(a) == is_bright(b)).filter(|band| is_bright(&band[0])).count()
}

#[test]
fn rows_at_uneven_times_draw_no_false_waves() {
    for every in [1.0, 1.3, 0.9] {
        let (sandbox, _) =
            ran(&fault("omega_k_ghosts", &[&format!("output.fields_every={every}")]), &cpu(Precision::F64));
        sandbox.ok("plot o");
        // The wave is a standing one, so it has a line at ω and one at -ω.
        assert_eq!(bright_bands(&heat_map(&sandbox, "omega_k.png")), 2, "{every}");
    }
}

#[test]
fn a_faint_beam_shows_on_the_logarithmic_scale() {
    let initial = "species.0.initial=maxwellian(v, 0, 0.5) + 1e-4*maxwellian(v, 5, 0.3)";
    let (sandbox, _) =
        ran(&tiny(&format!("{initial}; species.0.v.cells=64; output.snapshots=[1]")), &cpu(Precision::F64));
    sandbox.ok("plot o");
    let bands = ["phase_space", "log_phase_space"]
        .map(|kind| bright_bands(&heat_map(&sandbox, &format!("{kind}_electrons.png"))));
    assert!(bands == [1, 2] && sandbox.path("o/plots/entropy.png").exists(), "{bands:?}");
}

/// The content of each text element of an SVG figure.
fn texts(sandbox: &Sandbox, name: &str) -> Vec<String> {
    let svg = sandbox.read(&format!("o/plots/{name}.svg"));
    let lines: Vec<&str> = svg.lines().collect();
    lines.windows(2).filter(|pair| pair[0].starts_with("<text ")).map(|pair| pair[1].into()).collect()
}

#[test]
fn an_svg_has_real_text_and_a_name_cannot_add_markup() {
    let settings = r#"species.0.name="<b>&\uffff"; output.snapshots=[0, 1]"#;
    let (sandbox, _) = ran(&tiny(settings), &cpu(Precision::F64));
    sandbox.ok("plot o --format svg");
    let chart = texts(&sandbox, "energies");
    assert!(["Energies", "t", "energy", "kinetic", "1.0"].iter().all(|text| chart.contains(&(*text).into())));
    assert!(texts(&sandbox, "phase_space_0__b___").contains(&"&lt;b&gt;&amp;\u{fffd}, t = 1".into()));
    assert_eq!(sandbox.read("o/plots/phase_space_0__b___.svg").matches("<image ").count(), 2);
    assert!(sandbox.read("o/report.html").contains("data:image/svg+xml;base64,"));
    assert!(sandbox.list("o/plots").iter().all(|name| name.ends_with(".svg") || name.ends_with(".gif")));
}

#[test]
fn an_axis_of_any_size_has_distinct_ticks() {
    let (sandbox, _) = ran(&tiny("output.snapshots=[]"), &cpu(Precision::F64));
    let table = sandbox.read("o/diagnostics.csv");
    let header = table.lines().next().unwrap();
    for [low, high] in [[0.0, 0.0], [-3e-200, 1e-200], [1e200, 7e200], [-4.0, -4.0], [-1e308, 1e308]] {
        let row = |t: u32, energy: f64| {
            format!("{t}{}", format!(",{energy:e}").repeat(header.matches(',').count()))
        };
        sandbox.write("o/diagnostics.csv", format!("{header}\n{}\n{}\n", row(0, low), row(1, high)));
        sandbox.ok("plot o --format svg");
        let numbers =
            texts(&sandbox, "energies").into_iter().filter_map(|text| text.replace('−', "-").parse().ok());
        let mut ticks: Vec<f64> = numbers.collect();
        // The ticks of t come last, and start at 0.
        ticks.truncate(ticks.iter().rposition(|&tick| tick == 0.0).unwrap());
        assert!(ticks.len() > 1 && ticks.is_sorted_by(|a, b| a < b), "{low:e} to {high:e}: {ticks:?}");
    }
}
