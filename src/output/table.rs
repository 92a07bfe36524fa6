//! Reads `diagnostics.csv`, the table of diagnostics over time.

use std::path::Path;

use crate::error::refuse;
use crate::run::Table;
use crate::{Error, Result};

impl Table {
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = std::fs::read(path).map_err(|cause| Error::reading(path, cause))?;
        // A run in progress may have written only part of the last line of `diagnostics.csv`, so read complete lines only.
        let whole = &bytes[..bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1)];
        let mut reader = csv::Reader::from_reader(whole);
        let names = reader.headers().map_err(|cause| Error::reading(path, cause))?;
        let mut columns: Vec<_> = names.iter().map(|name| (name.to_owned(), Vec::new())).collect();
        for (line, record) in (2..).zip(reader.records()) {
            for ((name, values), text) in
                columns.iter_mut().zip(&record.map_err(|cause| Error::reading(path, cause))?)
            {
                match text.parse::<f64>() {
                    Ok(value) if value.is_finite() => values.push(value),
                    _ => refuse!(
                        "{}, line {line}: {name} is {text:?}, which is not a finite number",
                        path.display()
                    ),
                }
            }
        }
        Ok(Self { source: path.display().to_string(), columns })
    }
}
