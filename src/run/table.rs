//! The history of some columns of diagnostics, as a run has made it or as `diagnostics.csv` has it.

use serde::{Deserialize, Serialize};

use super::{Diagnostics, Writers};
use crate::error::refuse;
use crate::{Config, Result};

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Table {
    /// Where the rows come from, in words for a message.
    #[serde(skip)]
    pub source: String,
    pub columns: Vec<(String, Vec<f64>)>,
}

impl Table {
    /// An empty table, which keeps the time, the step and the columns with these `names` of each row that is written to it.
    pub fn keeping(names: impl IntoIterator<Item = String>) -> Self {
        let names = ["t", "step"].map(String::from).into_iter().chain(names);
        Self { source: "the run".into(), columns: names.map(|name| (name, Vec::new())).collect() }
    }

    /// The values of a column. There are none if the table lacks it.
    pub fn values(&self, name: &str) -> &[f64] {
        self.columns.iter().find(|(known, _)| known == name).map_or(&[], |(_, values)| values)
    }

    /// The values of a column that must have some.
    pub fn column(&self, name: &str) -> Result<&[f64]> {
        match self.values(name) {
            [] => refuse!("{} has no values of {name}", self.source),
            values => Ok(values),
        }
    }

    /// The pairs of rows, one of this table and one of the `other`, that are at the same time.
    pub fn rows_in_common(&self, other: &Self) -> Vec<[usize; 2]> {
        let theirs = other.values("t");
        let partner = |(row, &t): (usize, &f64)| {
            let at = theirs.partition_point(|&their| their < t * (1.0 - 1e-11));
            theirs.get(at).is_some_and(|&their| their <= t * (1.0 + 1e-11)).then_some([row, at])
        };
        self.values("t").iter().enumerate().filter_map(partner).collect()
    }
}

impl Writers for Table {
    fn write_row(&mut self, config: &Config, row: &Diagnostics) -> Result<()> {
        let all = row.columns(config);
        for (name, values) in &mut self.columns {
            values.extend(all.iter().find(|(known, _)| known == name).map(|(_, value)| value));
        }
        Ok(())
    }
}
