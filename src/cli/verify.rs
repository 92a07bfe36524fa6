//! `vlamp verify`: prints this build's time-reversal errors beside the paper's, and how well each scheme conserves mass, energy and enstrophy.

use serde_json::json;

use super::console::{Printer, warn};
use crate::config::{Choice, Scheme};
use crate::study::verify::{self, E_TOLERANCE, F_TOLERANCE, PaperRow, Reversal};
use crate::{Hardware, HardwareOptions, Result};

fn verdict(passed: Option<bool>) -> &'static str {
    passed.map_or("below rounding", |passed| if passed { "ok" } else { "FAILED" })
}

/// A line with a time-reversal test's errors in f and E, and the paper's. Orders of convergence need a run `before` of the same scheme and degree.
fn line(row: &Reversal, before: Option<&Reversal>) -> String {
    let before = before.filter(|before| {
        (&before.paper.scheme, before.paper.degree) == (&row.paper.scheme, row.paper.degree)
    });
    let errors = |row: &Reversal| [row.f_error, row.paper.f_error, row.e_error, row.paper.e_error];
    let columns = errors(row).into_iter().enumerate().map(|(column, error)| {
        let order = before
            .map_or_else(String::new, |before| format!("{:.2}", (errors(before)[column] / error).log2()));
        format!("{error:>9.2e} {order:>5}  ")
    });
    let PaperRow { scheme, degree, cells, .. } = &row.paper;
    format!("{scheme:6} {degree:6} {cells:5}  {}{}", columns.collect::<String>(), verdict(row.passed))
}

pub(super) fn verify(full: bool, printer: Printer, options: &HardwareOptions) -> Result<u8> {
    let hardware = Hardware::open(options)?.pinned_to_a_card()?;
    hardware.notices.iter().for_each(warn);
    printer.say(format!(
        "Time reversal in {} on {}: f within {} % of the paper, E at most {} % above",
        hardware.precision,
        hardware.name(),
        100.0 * F_TOLERANCE,
        100.0 * E_TOLERANCE
    ))?;
    printer.say("scheme degree cells    f error order      paper order    E error order      paper order")?;
    let mut rows = Vec::new();
    for paper in verify::paper_rows(full) {
        let row = verify::reversal(&paper, &hardware)?;
        printer.say(line(&row, rows.last()))?;
        rows.push(row);
    }
    printer.say("\nConservation     mass   energy  enstrophy rise    limit")?;
    let mut laws = Vec::new();
    for &scheme in Scheme::ALL {
        let law = verify::conservation(scheme, &hardware)?;
        let [energy, rise] = [law.energy_drift, law.enstrophy_rise]
            .map(|drift| drift.map_or("no law".into(), |drift| format!("{drift:.1e}")));
        printer.say(format!(
            "{:12} {:>8.1e} {energy:>8} {rise:>15} {:>8.0e}  {}",
            scheme.title(),
            law.mass_drift,
            law.limit,
            verdict(Some(law.passed))
        ))?;
        laws.push(law);
    }
    let verdicts: Vec<Option<bool>> =
        rows.iter().map(|row| row.passed).chain(laws.iter().map(|law| Some(law.passed))).collect();
    let [passed, failed, skipped] = [Some(true), Some(false), None]
        .map(|kind| verdicts.iter().filter(|&&verdict| verdict == kind).count());
    printer.say(format!("\n{passed} passed, {failed} failed, {skipped} skipped"))?;
    printer.report(json!({
        "passed": failed == 0, "device": hardware.name(), "precision": hardware.precision, "tables": rows, "conservation": laws,
    }))?;
    Ok((failed > 0).into())
}
