//! `vlamp doctor`.

use std::time::{Duration, Instant};

use pollster::FutureExt;

use super::console::print;
use super::{bench, devices, verify};
use crate::config::Scheme;
use crate::gpu::Adapter;
use crate::study::verify::paper_rows;
use crate::{Backend, HardwareOptions, Result};

/// No part starts after this, which leaves the last one room to end within two minutes.
const LAST_START: Duration = Duration::from_secs(80);
const SECONDS_OF_A_CASE: f64 = 0.1;

/// A part that fails does not stop the others, since the report is wanted most when one does.
pub(super) fn doctor(adapter: Option<String>) -> Result<u8> {
    let began = Instant::now();
    let all = Adapter::all().block_on();
    let gpu = (adapter.is_some() || !all.is_empty())
        .then(|| Adapter::choose(&all, adapter.as_deref()))
        .transpose()?;
    let index = gpu.map(|(adapter, _)| adapter.index);
    let options =
        HardwareOptions { adapter: index.map(|index| index.to_string()), ..HardwareOptions::default() };
    let options =
        HardwareOptions { backend: if index.is_some() { Backend::Auto } else { Backend::Cpu }, ..options };
    let time = |scheme| {
        let series = bench::Series {
            velocities: None,
            schemes: &[scheme],
            cells: &[],
            degree: None,
            stencil: None,
            seconds: SECONDS_OF_A_CASE,
            stages: false,
        };
        bench::tabulate(&series, &options, &|text| print(text)).map(|_| 0)
    };
    let rows = || {
        paper_rows(false).into_iter().filter(|row| row.degree == 3 && row.scheme.starts_with('4')).collect()
    };
    let parts: [(&str, &dyn Fn() -> Result<u8>); 4] = [
        ("Devices and self-test", &|| devices::list(&|adapter| Some(adapter.index) == index, false)),
        ("Verification", &|| verify::verify(rows(), false, &options)),
        ("Speed of Scheme-4", &|| time(Scheme::Four)),
        ("Speed of SL2", &|| time(Scheme::Sl2)),
    ];
    let mut failed = Vec::new();
    for (title, part) in parts {
        print(format!("## {title}"))?;
        let status = match began.elapsed() < LAST_START {
            true => part().or_else(|error| print(format!("FAILED: {error}")).map(|()| 1))?,
            false => print("skipped, for lack of time").map(|()| 0)?,
        };
        failed.extend((status != 0).then_some(title));
        print(" ")?;
    }
    let verdict =
        if failed.is_empty() { "Nothing failed".into() } else { format!("FAILED: {}", failed.join(", ")) };
    print(format!("{verdict}; that took {:.0} s", began.elapsed().as_secs_f64()))?;
    Ok((!failed.is_empty()).into())
}
