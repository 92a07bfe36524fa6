//! The figure of a run's error bar: the judged history, within a band as wide as its gap to the twin.

use super::{Chart, Curve, Figures};
use crate::output::{Folder, Table};
use crate::{Accuracy, Result};

/// A positive history is drawn on a logarithmic scale if its median is below this share of its peak.
const WIDE_RANGE: f64 = 0.05;

pub(super) fn add(figures: &mut Figures, folder: &Folder, table: &Table, accuracy: &Accuracy) -> Result<()> {
    let twin = Table::read(&folder.twin().file(Folder::DIAGNOSTICS)).unwrap_or_default();
    let (t, column) = (table.column("t")?, &accuracy.column);
    let [ours, theirs] = [table, &twin]
        .map(|own| Vec::from_iter(own.values(column).iter().map(|value| value - accuracy.baseline)));
    if ours.is_empty() || theirs.is_empty() {
        return Ok(());
    }
    let gaps: Vec<(usize, f64)> = table
        .rows_in_common(&twin)
        .into_iter()
        .map(|[row, partner]| (row, (ours[row] - theirs[partner]).abs()))
        .collect();
    // Between two times of comparison, the band has the larger of their gaps.
    let band_at = |row: usize| {
        let after = gaps.partition_point(|&(own, _)| own < row);
        let gap = gaps.get(after)?.1.max(gaps[after.saturating_sub(1)].1);
        Some([t[row], ours[row] - gap, ours[row] + gap])
    };
    let band: Vec<[f64; 3]> = (0..t.len()).filter_map(band_at).collect();

    let mut sorted = ours.clone();
    sorted.sort_by(f64::total_cmp);
    let is_logarithmic = sorted[0] >= 0.0 && sorted[sorted.len() / 2] < WIDE_RANGE * sorted[sorted.len() - 1];
    let label =
        if accuracy.baseline == 0.0 { column.clone() } else { format!("{column}, less that of the mean B") };
    let of_gap = Curve {
        name: "its gap to the coarser twin".into(),
        points: gaps.iter().map(|&(row, gap)| [t[row], gap]).collect(),
    };
    let chart = Chart::new("Error bar", ["t", &label], vec![Curve::new("the run", t, ours), of_gap]);
    let chart = if is_logarithmic { chart.logarithmic() } else { chart };
    let caption =
        format!("The band around the run is as wide as its gap to a coarser twin. By that gap, {accuracy}.");
    figures.add("error_bar", &caption, &[Chart { band, ..chart }])
}
