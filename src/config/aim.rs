//! The accuracy that a config asks for.

use super::reader::Entry;
use super::section::section;
use crate::Result;

section! {
    /// The keys of the section `method` that say what accuracy is wanted. They are kept apart from its other keys, since no device needs them.
    #[schemars(rename = "Method")]
    Aim(key) {
        /// The relative error to meet. It sets what the config leaves out of the grid, and the time up to which an error bar holds. Default: 0.01.
        accuracy: f64 = key.or(0.01, |e| e.real_where("a relative error between 0 and 1, such as 0.01", is_a_share))?,
        /// The column of `diagnostics.csv` whose history is judged. Default: `field_energy`, or another if there is no field.
        accuracy_of: Option<String> = key.optional(|e| Ok(e.text()?.trim().into()))?,
        /// The time up to which the accuracy is asked for, as in a run that turns turbulent later. Default: the end.
        accuracy_until: Option<f64> = key.optional(Entry::positive)?,
        /// The most work that the choice of a grid may take: the steps times the values of f, over all its runs. Default: 2e10.
        max_work: Option<f64> = key.optional(Entry::positive)?,
        /// The share of the run's cells and steps that the twin has, which gives the error bar. Default: 2/3.
        twin: Option<f64> = key.optional(|e| e.real_where("a share from 0.5 to 0.8", |share| (0.5..=0.8).contains(&share)))?,
    }
}

fn is_a_share(number: f64) -> bool {
    0.0 < number && number < 1.0
}
