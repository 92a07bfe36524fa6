//! The values that a scan gives a key of the config: lists, and ranges such as `0.3:0.5:0.05`.

use std::collections::HashSet;

use crate::Result;
use crate::config::split_list;
use crate::error::refuse;
use crate::number::to_digits;

pub(super) const MAX_RUNS: usize = 100_000;

/// Reads settings of the form `PATH=A,B,...` into each path and its values.
pub(super) fn read<'a>(settings: &[&'a str]) -> Result<Vec<(&'a str, Vec<String>)>> {
    let mut all: Vec<(&str, Vec<String>)> = Vec::new();
    for setting in settings {
        let Some((path, list)) = setting.split_once('=').map(|(path, list)| (path.trim(), list)) else {
            refuse!(
                "`overrides` {setting}: expected PATH=A,B,... or PATH=FROM:TO:STEP, as in constants.k=0.3,0.4"
            );
        };
        let replaces = |earlier: &str| {
            earlier.strip_prefix(path).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
        };
        if let Some((earlier, _)) = all.iter().find(|(earlier, _)| replaces(earlier)) {
            refuse!(
                "`overrides` {setting}: this would replace the values of {earlier} before it; give each path once, and a section before its keys"
            );
        }
        let mut values = Vec::new();
        let mut seen = HashSet::new();
        for item in split_list(list) {
            let numbers: Option<Vec<f64>> = item.split(':').map(|part| part.trim().parse().ok()).collect();
            match numbers {
                Some(numbers) if numbers.len() > 1 => values.extend(range(setting, &numbers)?),
                _ => values.push(item.into()),
            }
        }
        if let Some(twice) = values.iter().find(|&value| !seen.insert(value)) {
            refuse!(
                "`overrides` {setting}: {twice} appears twice; commas separate values, so write 0.5, not 0,5"
            );
        }
        all.push((path, values));
    }
    Ok(all)
}

/// The values of a range FROM:TO:STEP. TO is included if a step lands on it.
fn range(setting: &str, numbers: &[f64]) -> Result<Vec<String>> {
    let (from, step, steps) = match *numbers {
        [from, to, step] => (from, step, ((to - from) / step + 1e-9).floor()),
        _ => (0.0, 0.0, 0.0),
    };
    if !(1.0..MAX_RUNS as f64).contains(&steps) {
        refuse!(
            "`overrides` {setting}: a range is FROM:TO:STEP, as in 0.3:0.5:0.05, with 2 to {MAX_RUNS} values"
        );
    }
    // Round each value of a scan's range FROM:TO:STEP to the number that one would type: 0.35, and not 0.35000000000000003.
    let value = |index: usize| {
        let exact = from + index as f64 * step;
        let rounded = to_digits(exact, 13);
        match rounded.abs() {
            size if size < 1e-9 * step.abs() => "0".into(),
            1e-4..1e15 => format!("{rounded}"),
            _ => format!("{rounded:e}"),
        }
    };
    Ok((0..=steps as usize).map(value).collect())
}
