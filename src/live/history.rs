//! The diagnostics of a run in the browser: as lines of `diagnostics.csv`, and as points of the curves that the page plots over time.

use serde::Serialize;

use crate::accuracy::Goal;
use crate::checks::Drifts;
use crate::config::Component;
use crate::error::fail;
use crate::run::{Table, Writers, csv_header};
use crate::{Config, Diagnostics, Result};

/// The limit on the size of the diagnostics, which the page keeps in memory. It allows about 200,000 rows in 1D1V.
const MOST_CSV_BYTES: usize = 100_000_000;

/// The values of one plotted quantity, such as an energy, at the times that the browser page has not yet received.
#[derive(Debug, Clone, Serialize)]
pub struct Curve {
    pub name: String,
    pub values: Vec<f64>,
}

/// Consecutive rows of diagnostics.
#[derive(Debug, Clone, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Rows {
    /// These diagnostics as text to append to `diagnostics.csv`. A run's first such text starts with the header.
    pub csv: String,
    pub t: Vec<f64>,
    /// The magnitude of the energy of each component of the field. Gravity's energy is negative.
    pub field_energies: Vec<Curve>,
    /// The changes since t = 0 of the total, kinetic and field energies.
    pub energies: Vec<Curve>,
    /// The largest relative errors so far of the balances of mass and of energy, as `summary.json` has them.
    pub balances: Vec<Curve>,
}

fn add_points<'a>(curves: &mut Vec<Curve>, points: impl IntoIterator<Item = (&'a str, f64)>) {
    for (index, (name, value)) in points.into_iter().enumerate() {
        if index == curves.len() {
            curves.push(Curve { name: name.into(), values: Vec::new() });
        }
        curves[index].values.push(value);
    }
}

#[derive(Default)]
pub(super) struct History {
    /// The rows of diagnostics that the browser page has not yet received.
    pub waiting: Rows,
    /// The whole history of the columns by which the run may be compared with its twin.
    pub judged: Table,
    drifts: Drifts,
    first_energies: Option<[f64; 3]>,
    csv_bytes: usize,
}

impl History {
    pub fn new(config: &Config, goal: &Goal) -> Self {
        let csv = String::from_utf8_lossy(&csv_header(config)).into();
        Self {
            waiting: Rows { csv, ..Rows::default() },
            judged: Table::keeping(goal.columns.clone()),
            ..Self::default()
        }
    }
}

impl Writers for History {
    fn write_row(&mut self, config: &Config, row: &Diagnostics) -> Result<()> {
        let line = row.csv_line(config);
        self.csv_bytes += line.len();
        if self.csv_bytes > MOST_CSV_BYTES {
            fail!(
                "the diagnostics have reached {} MB, which is all that a page keeps; raise output.diagnostics_every",
                MOST_CSV_BYTES / 1_000_000
            );
        }
        self.judged.write_row(config, row)?;
        self.drifts.add(row);
        let rows = &mut self.waiting;
        rows.csv += &line;
        rows.t.push(row.t);

        // Without Maxwell's equations B never changes, so its energy is not plotted.
        let has_light = config.field.light_speed().is_some();
        let fields = row.fields.iter().zip(Component::ALL);
        let varying = fields.filter(|(_, component)| has_light || !component.is_magnetic);
        add_points(&mut rows.field_energies, varying.map(|(field, _)| (&*field.name, field.energy.abs())));
        let energies = [row.total_energy(), row.total.kinetic_energy, row.field_energy];
        let first = *self.first_energies.get_or_insert(energies);
        let changes = (0..3).map(|index| energies[index] - first[index]);
        add_points(&mut rows.energies, ["total", "kinetic", "field"].into_iter().zip(changes));
        add_points(&mut rows.balances, [("mass", self.drifts.mass), ("energy", self.drifts.energy)]);
        Ok(())
    }
}
