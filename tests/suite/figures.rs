//! What the figures show, read from their pixels.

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
