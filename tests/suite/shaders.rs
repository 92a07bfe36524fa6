//! Every shader variant, translated for the back ends that cannot run here.

use std::collections::BTreeSet;
use std::path::Path;

use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ValidationFlags, Validator};
use vlamp::{Precision, unstable};

use crate::common::*;
use crate::reactions::REACTIONS;
use crate::walls_in_more_axes::TWO_WALLS;

fn variants(precision: Precision) -> BTreeSet<(&'static str, String)> {
    let mut methods = vec!["method.scheme=SL2".to_owned()];
    for boundary in ["outflow", "closed"] {
        for method in
            ["scheme=4", "solver=gmres", "flux=central", "scheme=2", "scheme=2; method.flux=central"]
        {
            methods.push(format!("method.velocity_boundary={boundary}; method.{method}"));
        }
    }
    for scheme in ["4", "SL2"] {
        methods.extend(
            [WALLS, BOLTZMANN].map(|terms| format!("{RICH}; {DISSIPATION}; {terms}; method.scheme={scheme}")),
        );
    }
    let configs = (1..=5).flat_map(|degree| {
        methods.iter().map(move |method| tiny(&format!("method.degree={degree}; {method}")))
    });
    let in_plane = [1, 3, 5].into_iter().flat_map(|degree| {
        [("4", ""), ("SL2", WITH_Y)].map(|(scheme, y)| {
            with_vy(&format!("{y}; {MORE_COLLISIONS}; method.scheme={scheme}; method.degree={degree}"))
        })
    });
    let on_points = [6, 14].into_iter().flat_map(|stencil| {
        let stencil = format!("method.stencil={stencil}");
        [
            crate::points::rich(&format!("{stencil}; {DISSIPATION}; {BOLTZMANN}")),
            crate::points::rich_with_vy(&format!("{WITH_Y}; {MORE_COLLISIONS}"), &stencil),
            crate::points::rich_with_vy(IN_A_FIXED_B, &stencil),
        ]
    });
    configs
        .chain(in_plane)
        .chain(on_points)
        .chain([with_vz(MORE_COLLISIONS), with_vy(&format!("{TWO_WALLS}; {WITH_Y}"))])
        .chain([tiny(&format!("{RICH}; {WALLS}; {REACTIONS}; method.scheme=SL2; method.positive=true"))])
        .chain([with_vz(r#"method.positive=true; collisions=[{"between": ["ions", "electrons"], "rate": "density_ions"}]"#)])
        .chain([with_vy(&format!("{TWO_WALLS}; field.ends.right=conducting; method.scheme=4"))])
        .flat_map(|config| unstable::shaders(&config, precision))
        .collect()
}

/// Compiles every WGSL file of a folder with Tint, and returns what it objects to.
fn tint(folder: &Path) -> String {
    let package = Path::new(env!("CARGO_TARGET_TMPDIR")).join("../node/node_modules/webgpu");
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/compilers/tint.mjs");
    let output =
        child("node").arg(script).arg(package).arg(folder).output().expect("Node.js; tests/run installs it");
    assert!(output.status.success(), "{}; tests/run installs Tint", text(&output.stderr));
    text(&output.stdout)
}

/// Leaves the portable kernels in `target/tmp/kernels`, where `tests/compilers/directx` finds them.
fn translate(precision: Precision) {
    let (all, folder) =
        (variants(precision), Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("kernels/{precision}")));
    std::fs::remove_dir_all(&folder).ok();
    std::fs::create_dir_all(&folder).unwrap();
    let portable = precision != Precision::F64;
    let of_numbers = if portable { Capabilities::empty() } else { Capabilities::FLOAT64 };
    let capabilities = of_numbers | Capabilities::MEMORY_DECORATION_COHERENT;
    for (index, (entry, source)) in all.iter().enumerate() {
        let mut module = naga::front::wgsl::parse_str(source)
            .unwrap_or_else(|error| panic!("{}", error.emit_to_string(source)));
        naga::compact::compact(&mut module, naga::compact::KeepUnused::No);
        let info = Validator::new(ValidationFlags::all(), capabilities)
            .validate(&module)
            .unwrap_or_else(|error| panic!("{}", error.emit_to_string(source)));
        assert!(!spv::write_vec(&module, &info, &spv::Options::default(), None).unwrap().is_empty());

        // WebGPU's default limits.
        let shared = module
            .global_variables
            .iter()
            .filter(|(_, variable)| variable.space == naga::AddressSpace::WorkGroup);
        assert!(
            shared.map(|(_, variable)| module.types[variable.ty].inner.size(module.to_ctx())).sum::<u32>()
                <= 16_384,
            "{entry}"
        );
        assert!(module.entry_points[0].workgroup_size.iter().product::<u32>() <= 256);

        if portable {
            // Vulkan, DX12 and Metal 3.2 have coherent buffers. A browser gets the same text without that word.
            let lang_version = if source.contains("@coherent") { (3, 2) } else { (2, 1) };
            let metal = msl::Options { lang_version, ..msl::Options::default() };
            let (text, translated) =
                msl::write_string(&module, &info, &metal, &msl::PipelineOptions::default()).unwrap();
            assert!(text.contains("kernel void") && translated.entry_point_names[0].is_ok());
            let options = hlsl::Options {
                force_loop_bounding: false,
                zero_initialize_workgroup_memory: false,
                ..hlsl::Options::default()
            };
            let (mut text, pipeline) = (String::new(), hlsl::PipelineOptions::default());
            let written =
                hlsl::Writer::new(&mut text, &options, &pipeline).write(&module, &info, None).unwrap();
            let name = written.entry_point_names[0].as_ref().unwrap();
            let degree =
                (0..=5).find(|degree| source.contains(&format!("const N = {}u", degree + 1))).unwrap();
            std::fs::write(folder.join(format!("degree{degree}-{index}-{name}.hlsl")), text).unwrap();
            std::fs::write(
                folder.join(format!("degree{degree}-{index}-{entry}.wgsl")),
                source.replace("@coherent ", ""),
            )
            .unwrap();
        }
    }
    println!("{} variants in {precision}", all.len());
    assert!(all.len() > 100 && all.iter().any(|(_, source)| source.contains("@coherent")));
    if portable {
        assert_eq!(tint(&folder), format!("{} files\n", all.len()));
    }
}

/// The declarations without a value that a shader has inside loops, by its indentation.
fn bare_variables_in_loops(source: &str) -> Vec<&str> {
    let mut loops = Vec::new();
    let mut found = Vec::new();
    for line in source.lines().filter(|line| !line.trim().is_empty()) {
        let (code, depth) = (line.trim_start(), line.len() - line.trim_start().len());
        loops.retain(|&outer| outer < depth);
        let is_bare = code.starts_with("var ") && !code.split(';').next().unwrap().contains('=');
        found.extend((is_bare && !loops.is_empty()).then_some(code));
        loops.extend(["for ", "while ", "loop "].iter().any(|word| code.starts_with(word)).then_some(depth));
    }
    found
}

/// WGSL zeroes such a variable at every turn. Chromium 156 on Vulkan does so only before the first.
#[test]
fn a_variable_in_a_loop_is_given_its_first_value() {
    let planted = "fn f() {\n    var a: u32;\n    loop {\n        var b: u32;\n        var c = 0u;\n    }\n    var d: u32;\n}";
    assert_eq!(bare_variables_in_loops(planted), ["var b: u32;"]);
    let shaders = contents(Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/shaders")));
    assert!(shaders.len() > 50);
    for (path, bytes) in shaders {
        assert_eq!(bare_variables_in_loops(&text(&bytes)), [""; 0], "{}", path.display());
    }
}

/// naga lets this pass.
#[test]
#[ignore = "standard"]
fn tint_sees_a_barrier_that_not_all_invocations_reach() {
    let kernels = unstable::shaders(&tiny(""), Precision::F32);
    let source = &kernels.iter().find(|(entry, _)| *entry == "sweep").unwrap().1;
    let folder = tempfile::tempdir().unwrap();
    let planted = source.replace("    publish(leaving);\n    var", "if lane == 0u { publish(leaving); } var");
    std::fs::write(folder.path().join("sweep.wgsl"), planted).unwrap();
    assert!(tint(folder.path()).contains("uniform control flow"));
}

#[test]
#[ignore = "standard"]
fn f64_to_spirv() {
    translate(Precision::F64);
}

#[test]
#[ignore = "full: compiles many shaders"]
fn f32_through_naga_and_tint() {
    translate(Precision::F32);
}

#[test]
#[ignore = "standard"]
fn f32x2_through_naga_and_tint() {
    translate(Precision::F32x2);
}
