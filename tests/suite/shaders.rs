//! Every shader variant, translated for the back ends that cannot run here.

use std::collections::BTreeSet;
use std::process::Command;

use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ValidationFlags, Validator};
use vlamp::{Precision, unstable};

use crate::common::*;

fn variants(precision: Precision) -> BTreeSet<(&'static str, String)> {
    let mut methods = vec!["method.scheme=SL2".to_owned()];
    for boundary in ["outflow", "closed"] {
        for method in
            ["scheme=4", "solver=gmres", "flux=central", "scheme=2", "scheme=2; method.flux=central"]
        {
            methods.push(format!("method.velocity_boundary={boundary}; method.{method}"));
        }
    }
    let configs = (1..=5).flat_map(|degree| {
        methods.iter().map(move |method| tiny(&format!("method.degree={degree}; {method}")))
    });
    configs.flat_map(|config| unstable::shaders(&config, precision)).collect()
}

/// glslang lacks one piece of HLSL that naga uses: the cast `(float[3])0` for an array of zeros.
/// This spells each such cast out, and leaves the rest as it is.
fn without_array_casts(hlsl: &str) -> String {
    let spell_out = |line: &str| {
        let (start, cast) = line.strip_suffix("])0;")?.rsplit_once('(')?;
        let (element, sizes) = cast.split_once('[')?;
        let zeros = sizes.rsplit("][").fold(format!("({element})0"), |zero, size| {
            format!("{{{}}}", vec![zero; size.parse().unwrap()].join(", "))
        });
        Some(if start.trim() == "return" {
            format!("{element} zeros[{sizes}] = {zeros}; return zeros;")
        } else {
            format!("{start}{zeros};")
        })
    };
    hlsl.lines().map(|line| spell_out(line).unwrap_or(line.into()) + "\n").collect()
}

fn translate(precision: Precision) {
    let (all, folder) = (variants(precision), tempfile::tempdir().unwrap());
    let portable = precision != Precision::F64;
    let capabilities = if portable { Capabilities::empty() } else { Capabilities::FLOAT64 };
    let compile_hlsl = |entry: &str, text: &str| {
        std::fs::write(folder.path().join("kernel.hlsl"), without_array_casts(text)).unwrap();
        let arguments = ["-D", "-V", "-Od", "-S", "comp", "-e", entry, "kernel.hlsl"];
        Command::new("glslangValidator")
            .args(arguments)
            .current_dir(folder.path())
            .output()
            .expect("glslangValidator; tests/run installs it")
    };
    for (index, (entry, source)) in all.iter().enumerate() {
        let mut module = naga::front::wgsl::parse_str(source)
            .unwrap_or_else(|error| panic!("{}", error.emit_to_string(source)));
        module.entry_points.retain(|point| point.name == *entry);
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
            let metal = msl::Options { lang_version: (2, 1), ..msl::Options::default() };
            let (text, translated) =
                msl::write_string(&module, &info, &metal, &msl::PipelineOptions::default()).unwrap();
            assert!(text.contains("kernel void") && translated.entry_point_names[0].is_ok());
            let (mut text, options, pipeline) =
                (String::new(), hlsl::Options::default(), hlsl::PipelineOptions::default());
            let name = hlsl::Writer::new(&mut text, &options, &pipeline)
                .write(&module, &info, None)
                .unwrap()
                .entry_point_names
                .remove(0)
                .unwrap();
            let output = compile_hlsl(&name, &text);
            assert!(output.status.success(), "{entry}: {}\n{text}", crate::common::text(&output.stdout));
            if index == 0 {
                assert!(
                    !compile_hlsl(&name, &text.replace("guard", "guard guard")).status.success(),
                    "a planted error went unseen"
                );
            }
        }
    }
    println!("{} variants in {precision}", all.len());
    assert!(all.len() > 100);
}

#[test]
fn f64_to_spirv() {
    translate(Precision::F64);
}

#[test]
fn f32_to_spirv_msl_and_hlsl() {
    translate(Precision::F32);
}

#[test]
fn f32x2_to_spirv_msl_and_hlsl() {
    translate(Precision::F32x2);
}

#[test]
fn rust_and_wgsl_lay_out_their_structs_alike() {
    for precision in [Precision::F32, Precision::F32x2, Precision::F64] {
        let module = naga::front::wgsl::parse_str(&unstable::shaders(&tiny(""), precision)[0].1).unwrap();
        for (name, (fields, size)) in unstable::shared_structs(precision) {
            let found = module.types.iter().find(|(_, kind)| kind.name.as_deref() == Some(name)).unwrap().1;
            let naga::TypeInner::Struct { members, span } = &found.inner else {
                panic!("{name} is no struct")
            };
            let layout: Vec<(&str, usize)> = members
                .iter()
                .map(|member| (member.name.as_deref().unwrap(), member.offset as usize))
                .collect();
            assert_eq!(layout[..fields.len()], fields, "{name} in {precision}");
            // What follows the Rust struct is the array that ends the WGSL one, if it has one.
            assert!(layout.len() <= fields.len() + 1);
            assert_eq!(
                layout.get(fields.len()).map_or(*span as usize, |tail| tail.1),
                size,
                "{name} in {precision}"
            );
        }
    }
}
