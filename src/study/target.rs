//! `converge --target`: the search that chooses a grid, set on a config that has one already.

use pollster::FutureExt;

use super::converge::{Estimate, Study};
use super::points::settings_for_points;
use crate::accuracy::{Chosen, Search, choose};
use crate::config::{Initial, Scheme};
use crate::error::fail;
use crate::{Config, Result};

/// A config is taken if its estimated error is within this share of the target, since the estimate may be low.
const MARGIN: f64 = 0.8;

/// A cheap config for the problem of a `given` one, whose error is within the `target`, with the estimate of that error.
pub(crate) fn cheapest(study: &Study, given: &Estimate, target: f64) -> Result<Estimate> {
    let config = &given.config;
    let mut search = Search::new(&left_open(study, config, target)?, study.hardware.precision)?;
    search.goal.window[0] = study.span(config)[0];
    let Chosen { config: chosen, coarser, shortfall, .. } =
        study.hosting(study.progress, |host| choose(search, host).block_on())?;
    if let Some(shortfall) = shortfall {
        fail!("no config was found with an error of {target:.1e}: {shortfall}");
    }
    // The chosen run is fine enough for its twin to meet the target. Here the error is estimated from finer runs, so a coarser config may do.
    let as_asked = |found: &Config| {
        let mut found = found.clone();
        found.aim.clone_from(&config.aim);
        study.estimate(&found)
    };
    let will_do =
        |found: &Estimate| found.error <= MARGIN * target && found.warnings.len() <= given.warnings.len();
    let cheapest = coarser.iter().map_while(|config| as_asked(config).ok().filter(will_do)).last();
    cheapest.map_or_else(|| as_asked(&chosen), Ok)
}

/// The config with its cells, its step and its ranges of velocity left out. With exact shifts its basis is too, where points could serve.
fn left_open(study: &Study, config: &Config, target: f64) -> Result<Config> {
    let mut settings = vec![
        format!("method.accuracy={target:e}"),
        format!("method.accuracy_of={:?}", study.column),
        format!("method.accuracy_until={:e}", study.span(config)[1]),
    ];
    settings.extend(config.domains().map(|(name, _)| format!("{name}.cells=null")));
    for (index, species) in config.species.iter().enumerate().filter(|_| !config.is_empty()) {
        let is_formula = matches!(species.initial, Initial::Formula(_)) && species.sponge_target.is_none();
        let opened = if is_formula { "={}" } else { ".cells=null" };
        settings.extend(species.grids().map(|(axis, _)| format!("species.{index}.{axis}{opened}")));
    }
    if config.method.scheme != Scheme::One {
        settings.push("time.dt=null".into());
    }
    if config.method.scheme.is_exact_shift() && settings_for_points(config).is_some() {
        settings.extend(["method.basis=null".into(), "method.degree=null".into()]);
    }
    config.with_settings(&settings)
}
