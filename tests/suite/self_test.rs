//! What the test at a GPU's start-up can see.

use std::collections::HashSet;

use vlamp::unstable::{self, Limits};
use vlamp::{Backend, Config, Error, Hardware, Precision, Simulation};

use crate::common::*;

fn patched(precision: Precision, patches: &'static [[&'static str; 2]]) -> Hardware {
    unstable::with_limits(&gpu(precision), Limits { patches, ..Limits::default() })
}

/// The scheme, and a text of its kernels with what replaces it.
const FAULTS: [(&str, [[&str; 2]; 1]); 14] = [
    ("4", [["carried = published(LANES - 1u)", "carried = published(LANES - 2u)"]]),
    ("4", [["if lane >= 1u << round {", "if lane >= 1u << round && round < 5u {"]]),
    ("4", [["select(full_leak, last_leak, span == spans - 1u)", "full_leak"]]),
    ("4", [["last_face[1] = mul(carried[1], closure);", "last_face[1] = carried[1];"]]),
    ("SL2", [["(params.before_cells - back) * ROWS + row", "row"]]),
    ("SL2", [["first += LANES * run", "first += 2u * LANES * run"]]),
    ("SL2", [["carries[shift] = carry;", "carries[0] = carry;"]]),
    ("SL2", [["span < species.spans; span++", "span < min(species.spans, 2u); span++"]]),
    ("SL2", [["published(lane ^ stride)", "published(lane ^ (stride & 31u))"]]),
    ("4", [["return 0.25 * mul(params.dt, missing);", "return real();"]]),
    ("SL2", [["c = 0.5 * mul(s, s);", "c = 0.5 * s;"]]),
    ("4", [["species.first_span + span.index) + which", "species.first_span) + which"]]),
    ("4", [["        store_moments(span);\n", ""]]),
    ("SL2", [["return error + a_low * b_low;", "return error;"]]),
];

#[test]
#[ignore = "standard"]
fn planted_faults_are_caught_at_the_start() {
    let mut sound = HashSet::new();
    for (scheme, fault) in &FAULTS {
        let precision = if fault[0][0].contains("a_low") { Precision::F32x2 } else { Precision::F64 };
        let config = tiny(&format!("method.scheme={scheme}; x.cells=64; species.0.v.cells=128"));
        assert_is_caught(&config, precision, fault, &mut sound);
    }
}

/// `sound` has the cases that have already passed without a fault.
fn assert_is_caught(
    config: &Config,
    precision: Precision,
    fault: &'static [[&'static str; 2]; 1],
    sound: &mut HashSet<String>,
) {
    assert!(
        unstable::shaders(config, precision).iter().any(|(_, text)| text.contains(fault[0][0])),
        "{fault:?} is stale"
    );
    if sound.insert(format!("{precision} {}", config.to_json())) {
        Simulation::new(config, &gpu(precision)).unwrap();
    }
    let outcome = Simulation::new(config, &patched(precision, fault)).err();
    let is_seen =
        |text: &str| text.contains("differs from the CPU") || text.contains("no potential could be found");
    assert!(matches!(&outcome, Some(Error::Failed(text)) if is_seen(text)), "{fault:?}: {outcome:?}");
}

/// The same for the kernels that only some physics uses.
const FAULTS_IN_TERMS: [(&[&str], [[&str; 2]; 1]); 9] = [
    (&[DISSIPATION], [["if lane + stride < LANES {", "if lane + stride < LANES && stride < 32u {"]]),
    (&[DISSIPATION], [["below = trace.leaving;", "below = trace.entering;"]]),
    (&[DISSIPATION], [["exponential(-0.5 * square), -old[q])", "exponential(-square), -old[q])"]]),
    (&[DISSIPATION], [["sine(a, f32(operation == OP_COS))", "sine(a, 0.0)"]]),
    (&[DISSIPATION], [["sub(source[place], old)", "sub(source[column], old)"]]),
    (&[WALLS], [["lane >= stride));", "lane >= stride && stride < 128u));"]]),
    (&[WALLS], [["trace = entering_value(line_index);", ""]]),
    (&[WALLS, "method.scheme=SL2"], [["along(q, N, cell == nearest)", "q"]]),
    (&[BOLTZMANN], [["min(face + stride, first + count)", "min(face + stride, first + count - 1u)"]]),
];

#[test]
#[ignore = "full: compiles many shaders"]
fn planted_faults_in_the_terms_are_caught_too() {
    let mut sound = HashSet::new();
    for (terms, fault) in &FAULTS_IN_TERMS {
        let config = tiny(&format!("{RICH}; {}; x.cells=64; species.0.v.cells=128", terms.join(";")));
        assert_is_caught(&config, Precision::F64, fault, &mut sound);
    }
}

/// A kick in workgroup memory, with shifts and with sweeps.
const FAULTS_IN_A_WHOLE_KICK: [(&str, [[&str; 2]; 1]); 6] = [
    ("SL2", [["done < lines;", "done < min(lines, lines_at_once);"]]),
    ("SL2", [["start + i32(first + cell)", "start + i32(cell)"]]),
    ("SL2", [["return line_slot * ROOM + kind * OF_A_SPECIES;", "return kind * OF_A_SPECIES;"]]),
    ("SL2", [["    count_lost(lost);\n}\n\nfn whole_kick", "}\n\nfn whole_kick"]]),
    ("SL2", [["part_of(batch[index], part)", "part_of(batch[index], 0u)"]]),
    ("4", [["trace = add(trace, loose_dot(&g, &d));", "trace = add(real(), loose_dot(&g, &d));"]]),
];

#[test]
#[ignore = "standard"]
fn planted_faults_in_a_whole_kick_are_caught() {
    let mut sound = HashSet::new();
    let is_full = std::env::var_os("VLAMP_FULL_TESTS").is_some();
    for (scheme, fault) in FAULTS_IN_A_WHOLE_KICK.iter().take(if is_full { usize::MAX } else { 1 }) {
        let config = with_vy(&format!("method.scheme={scheme}; species.0.vy.cells=6; species.1.vy.cells=4"));
        assert_is_caught(&config, Precision::F64, fault, &mut sound);
    }
}

#[test]
#[ignore = "full: compiles many shaders"]
fn planted_faults_in_fields_streams_and_pictures_are_caught() {
    let with_y = with_vy(WITH_Y);
    let on_points = crate::points::rich_with_vy(WITH_Y, "");
    let prime = with_vy("x.cells=67");
    let walls = tiny(&format!("{RICH}; {WALLS}; method.scheme=SL2"));
    let cubic = tiny("method.scheme=SL2; method.degree=3");
    let faults: [(&Config, &'static [[&str; 2]; 1]); _] = [
        (&with_y, &[["LANES * wavenumber % joined", "wavenumber % joined"]]),
        (
            &prime,
            &[[
                "conjugate_if(params.backward != 0u, table_entry(params.factors",
                "conjugate_if(false, table_entry(params.factors",
            ]],
        ),
        (&with_y, &[["give(places.y, times(across[1], change));", "give(places.y, change);"]]),
        (&with_y, &[["return params.sums + which", "return params.given + which"]]),
        (&with_y, &[["return span.first + min(first + lane", "return min(first + lane"]]),
        (&with_y, &[["(y.whole % cells + ", "("]]),
        (&on_points, &[["are_near = are_near && in_own_slab(u32(old)) < params.cells;", ""]]),
        (&on_points, &[["cell, span.count, !forward)", "cell, span.count, true)"]]),
        (&with_y, &[["beyond / X_RUN) % lanes", "beyond / X_RUN) % LANES"]]),
        (&with_y, &[["weight = mul(weight, 0.5 * node_weight(node % N));", ""]]),
        (&cubic, &[["term_at(index % params.v_samples,", "term_at(0u,"]]),
        (&cubic, &[["distance.whole -= min(distance.whole, params.cells_done);", ""]]),
        (&cubic, &[["return Pack(parts[0], parts[1]);", "return Pack(parts[1], parts[0]);"]]),
        (&cubic, &[["-tables[entry + 1u]", "real()"]]),
        (&walls, &[["crossed_place(span, wall, which)]);", "crossed_place(0u, wall, which)]);"]]),
        (&walls, &[["sum_of_spans(own_span.index, OF_CHARGE)", "real()"]]),
    ];
    let mut sound = HashSet::new();
    for (config, fault) in faults {
        assert_is_caught(config, Precision::F64, fault, &mut sound);
    }
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "standard"]
fn the_self_test_catches_folded_pairs() {
    let lavapipe = private_gpu(Some(LAVAPIPE)).with_precision(Precision::F32x2).unwrap();
    let unguarded = unstable::with_limits(&lavapipe, Limits { guarded: false, ..Limits::default() });
    let error = Simulation::new(&tiny(""), &unguarded).err().unwrap();
    assert!(
        matches!(&error, Error::Failed(text) if text.contains("optimised the pair arithmetic away")),
        "{error}"
    );

    let simulation = Simulation::new(&tiny(""), &unstable::as_automatic(&unguarded)).unwrap();
    assert_eq!(
        (simulation.hardware().backend(), simulation.hardware().precision()),
        (Backend::Cpu, Precision::F64)
    );
    assert!(simulation.warnings()[0].contains("using the CPU"));
}

/// The highest degree, negative sub-steps and the longest chunks give the largest rounding errors.
#[test]
#[ignore = "full: compiles many shaders"]
fn sound_kernels_pass_where_rounding_is_worst() {
    let mut options = options(Backend::Gpu, None, 1);
    (options.tile, options.precision) = (Some(4), Some(Precision::F32));
    let hardware = Hardware::open(&options).unwrap();
    for boundary in ["outflow", "closed"] {
        let settings = format!(
            "method.scheme=4F; method.degree=5; method.velocity_boundary={boundary}; x.cells=64; species.0.v.cells=128"
        );
        Simulation::new(&tiny(&settings), &hardware).unwrap();
    }
}

/// Mesa's software drivers do not fuse `fma`, so f64 stands in for a card that does.
#[cfg(target_os = "linux")]
#[test]
#[ignore = "standard"]
fn fma_is_used_only_where_it_is_fused() {
    const WITH_F64: [&str; 2] = ["alias real = vec2<f32>;", "enable wgpu_f64; alias real = vec2<f32>;"];
    const FMA: &str = "keep(fma(a, b, -product))";
    const FUSED: [&str; 2] = [FMA, "keep(f32(f64(a) * f64(b) - f64(product)))"];
    const NO_SPLIT: [&str; 2] = ["return error + a_low * b_low;", "return 0.0;"];
    const ONLY_IN_THE_PROBE: [&str; 2] =
        [FMA, "select(0.0, f32(f64(a) * f64(b) - f64(product)), WORKGROUP == 1u)"];
    let lavapipe = private_gpu(Some(LAVAPIPE)).with_precision(Precision::F32x2).unwrap();
    for (patches, scheme, allows_fma) in [
        (&[WITH_F64, FUSED, NO_SPLIT][..], "4", true),
        (&[WITH_F64, FUSED, NO_SPLIT], "SL2", true),
        (&[WITH_F64, ONLY_IN_THE_PROBE], "SL2", false),
    ] {
        let hardware = unstable::with_limits(&lavapipe, Limits { patches, ..Limits::default() });
        let config = tiny(&format!("{RICH}; method.scheme={scheme}; time.end=30; time.dt=0.1"));
        let mut simulation = Simulation::new(&config, &hardware).unwrap();
        assert_eq!(unstable::allows_fma(simulation.hardware()), allows_fma);
        assert_eq!(simulation.warnings().iter().any(|text| text.contains("does without fma")), !allows_fma);
        let start = simulation.diagnostics().unwrap();
        simulation.advance_to(30.0).unwrap();
        let end = simulation.diagnostics().unwrap();
        let drifts =
            [end.mass_balance() / start.mass_balance(), end.energy_balance() / start.energy_balance()]
                .map(|ratio| (ratio - 1.0).abs());
        println!("{scheme}, fma {allows_fma}: {drifts:?}");
        assert!(drifts.iter().all(|&drift| drift < 1e-12), "{drifts:?}");
    }
}
