//! Compiles the kernels that no counted step uses.

use rayon::prelude::*;
use vlamp::{Config, Precision, unstable};

use crate::radv::{Compiler, Result};

const PRECISIONS: [Precision; 3] = [Precision::F32, Precision::F32x2, Precision::F64];

fn kernels(scheme: &str, degree: usize, precision: Precision) -> Result<Vec<(&'static str, String)>> {
    let config =
        Config::preset("landau", &[&format!("method.scheme={scheme}"), &format!("method.degree={degree}")])?;
    Ok(unstable::shaders(&config, precision))
}

/// The kernels of walls, collisions, sources and Boltzmann electrons.
fn of_physics(degree: usize) -> Result<Vec<(&'static str, String)>> {
    let mut all = Vec::new();
    for (case, scheme, operator) in [
        ("sheath", "4", "dougherty"),
        ("shock", "SL2", "bgk"),
        ("weibel", "4", "bgk"),
        ("filamentation", "SL2", "dougherty"),
    ] {
        let settings = [
            format!("method={{\"scheme\": \"{scheme}\", \"degree\": {degree}}}"),
            format!("species.0.collisions={{\"operator\": \"{operator}\", \"rate\": 1}}"),
            format!("species.0.source={}", if case.starts_with('s') { "x*v" } else { "null" }),
        ];
        let config = Config::preset(case, &settings.each_ref().map(String::as_str))?;
        all.extend(PRECISIONS.into_iter().flat_map(|precision| unstable::shaders(&config, precision)));
    }
    Ok(all)
}

/// Every kernel of each family of schemes, at the lowest and the highest degree. It is part of the full tier of tests.
pub fn compile(compiler: &Compiler) -> Result<()> {
    let mut all = std::collections::BTreeSet::new();
    for (scheme, degree) in ["4", "SL2", "2"].into_iter().flat_map(|scheme| [(scheme, 1), (scheme, 5)]) {
        for precision in PRECISIONS {
            all.extend(kernels(scheme, degree, precision)?);
        }
    }
    all.extend(of_physics(1)?.into_iter().chain(of_physics(5)?));
    all.retain(|(_, source)| !source.contains("const CELLS") || source.contains("const CELLS = 2u"));
    let most = all
        .par_iter()
        .map(|(_, source)| compiler.compile(source).map(|done| done.statistics["Spilled VGPRs"]))
        .try_reduce(|| 0, |a, b| Ok(a.max(b)))?;
    println!("\n{} kernels of degrees 1 and 5 compile, and spill at most {most} vector registers", all.len());
    Ok(())
}
