//! Reads each section of a config, fills in the defaults and checks the values.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use serde_json::Value;

use super::defaults::Followers;
use super::measured::{Vocabulary, vocabulary};
use super::method::MAX_DEGREE;
use super::reader::{Entry, Section};
use super::text::Document;
use super::{
    ArrayFile, Collisions, Config, Dimensions, Domain, End, Expression, Field, FieldModel, Inflow, Initial,
    Interval, Method, Output, Pair, Points, Snapshots, Species, Storage, Time, Velocities, parser, terms,
};
use crate::{Error, Result};

/// Files of arrays that are not read, but whose names must not be taken for formulas.
const OTHER_FORMATS: &[&str] = &[
    "npz", "txt", "csv", "tsv", "dat", "h5", "hdf5", "hdf", "nc", "mat", "bin", "bp", "gkyl", "pkl", "json",
];
const MAX_CELLS: usize = 10_000_000;
/// No machine holds this many, and sizes up to it cannot overflow. WebAssembly has sizes of 32 bits.
const MAX_VALUES: f64 = if usize::BITS < 64 { 2.5e8 } else { 1e16 };
const MAX_CONSTANTS: usize = 1000;
const MAX_SPECIES: usize = 1000;
const MAX_MODES: usize = 512;
const MAX_SNAPSHOTS: f64 = 1e6;

pub(super) fn config(document: &Document, folder: &Path) -> Result<Config> {
    let constants = constants(document)?;
    let root = Entry::root(document, &constants).section::<Config>()?;
    let listed = root.get("species").value;
    let is_empty = listed.is_null() || listed.as_array().is_some_and(Vec::is_empty);
    if is_empty && root.get("field").value["c"].is_null() {
        return Err(root.get("species").error(
            "missing; give a list of species, as in [{\"v\": ..., \"initial\": ...}], or field.c for light in an empty box",
        ));
    }
    let dimensions = Dimensions::read(&root)?;
    let x = domain(root.get("x"))?;
    let y = root.get("y").optional(periodic_domain)?;
    let of_method = root.get("method").section::<Method>()?;
    let method = Method::read(&of_method, &x)?;
    dimensions.check_method(&of_method, &method)?;
    let sections = if is_empty { Vec::new() } else { species_sections(&root.get("species"), &method)? };
    let names = species_names(&sections)?;
    let plasma = vocabulary(&names, &x, dimensions);
    let read =
        |(section, name): (&Section, &String)| species(section, name, folder, (&x, dimensions), &plasma);
    let species = match is_empty {
        true => vec![placeholder(&root, dimensions)?],
        false => sections.iter().zip(&names).map(read).collect::<Result<_>>()?,
    };
    let collisions =
        root.get("collisions").or(Vec::new(), |e| Pair::read_all(e, &names, dimensions, &plasma))?;
    if !collisions.is_empty() {
        check_split(&root.get("collisions"), &method)?;
    }
    let nodes = |cells: usize| (cells * (method.degree + 1)) as f64;
    let columns =
        species.iter().map(|species| species.grids().map(|(_, grid)| nodes(grid.cells)).product::<f64>());
    let values = y.iter().fold(nodes(x.cells), |rows, y| rows * nodes(y.cells)) * columns.sum::<f64>();
    if values > MAX_VALUES {
        let memory = if usize::BITS < 64 { "beyond a browser's memory" } else { "far beyond any memory" };
        return Err(root
            .get("species")
            .error(format!("the grid has {values:.1e} values, {memory}; use fewer cells")));
    }
    let field = Field::read(&root.get("field").section::<Field>()?, folder, (&x, dimensions), &species)?;
    if field.model == FieldModel::Poisson {
        method.check_for_poisson(&of_method)?;
    }
    let time = time(&root.get("time").section::<Time>()?)?;
    let output = output(root.get("output"), time.end, dimensions)?;
    let held = y.iter().fold(x.cells, |cells, y| cells.max(y.cells)) * (method.degree + 1) / 2;
    if output.modes > held.max(Output::USUAL_MODES) {
        return Err(root
            .get("output")
            .section::<Output>()?
            .get("modes")
            .error(format!("the grid holds only {held} modes; ask for fewer, or raise x.cells")));
    }
    let formulas = document.formulas.take().into_iter().collect();
    let mut doubts = document.doubts.take();
    doubts.extend(field.doubt());
    doubts.sort();
    doubts.dedup();
    Ok(Config {
        constants,
        x,
        y,
        species,
        collisions,
        field,
        method,
        time,
        output,
        formulas,
        followers: Followers(document.followers.take()),
        doubts,
    })
}

fn domain(entry: Entry) -> Result<Domain> {
    let section = entry.section::<Domain>()?;
    let min = section.get("min").or(0.0, |e| e.real())?;
    let length = section.get("length").positive()?;
    if min.abs() > 1e6 * length || !(min + length).is_finite() {
        return Err(section
            .get("min")
            .error("is over a million lengths from 0, where x would lose its digits"));
    }
    let [left, right] = ["left", "right"].map(|side| section.get(side).or(End::Periodic, |e| e.choice()));
    let left = left?;
    let right = right?;
    if (left == End::Periodic) != (right == End::Periodic) {
        let side = if left == End::Periodic { "left" } else { "right" };
        return Err(section.get(side).error(
            "the other end is a wall, so this one cannot be periodic; give \"absorb\" or \"reflect\"",
        ));
    }
    Ok(Domain { min, length, cells: section.get("cells").count(MAX_CELLS)?, left, right })
}

fn periodic_domain(entry: Entry) -> Result<Domain> {
    match domain(entry.clone())? {
        walled if walled.has_walls() => Err(entry.section::<Domain>()?.get("left").error(
            "walls lie only across x, and y is periodic; remove the key and its partner, or exchange the axes",
        )),
        periodic => Ok(periodic),
    }
}

/// Constants may use one another in any order, since tools that rewrite JSON often sort its keys.
fn constants(document: &Document) -> Result<BTreeMap<String, f64>> {
    let none = BTreeMap::new();
    let mut known = BTreeMap::new();
    let section = Entry::root(document, &none).section::<Config>()?.get("constants");
    let Some(all) = section.object()? else { return Ok(known) };
    if all.len() > MAX_CONSTANTS {
        return Err(section.error(format!("give at most {MAX_CONSTANTS} constants")));
    }
    let needs = |value: &Value| {
        parser::words(value.as_str().unwrap_or_default())
            .map(|(word, _)| word)
            .filter(|word| all.contains_key(*word))
            .map(String::from)
            .collect()
    };
    let mut waiting: Vec<(&String, BTreeSet<String>)> =
        all.iter().map(|(name, value)| (name, needs(value))).collect();
    while let Some(&(first, _)) = waiting.first() {
        let Some(ready) = waiting.iter().position(|(_, needs)| needs.is_empty()) else {
            return Err(section
                .child(first, &all[first])
                .error("the constants that it needs are defined in a circle; give one of them as a number"));
        };
        let name = waiting.remove(ready).0;
        let entry = Entry::root(document, &known).child("constants", section.value).child(name, &all[name]);
        parser::check_constant_name(name).map_err(|problem| entry.error(problem))?;
        let number = entry.real()?;
        known.insert(name.clone(), number);
        waiting.iter_mut().for_each(|(_, needs)| _ = needs.remove(name));
    }
    Ok(known)
}

/// The species of an empty box. Its grid ends at the speed of light, so that `time.cfl` counts the cells that light crosses.
fn placeholder(root: &Section, dimensions: Dimensions) -> Result<Species> {
    let c = root.get("field").section::<Field>()?.get("c").positive()?;
    let grid = Velocities { min: -c, max: c, cells: 1 };
    let variables = [dimensions.space_names(), dimensions.velocity_names()].concat();
    Ok(Species {
        name: "none".into(),
        charge: 0.0,
        mass: 1.0,
        magnetised: false,
        v: None,
        vx: Some(grid.clone()),
        vy: Some(grid.clone()),
        vz: (dimensions.velocity == 3).then_some(grid),
        initial: Initial::Formula(
            Expression::parse("0", &variables, &[], &BTreeMap::new()).map_err(Error::Input)?,
        ),
        collisions: None,
        inflow: None,
        source: None,
        sponge: None,
        sponge_target: None,
        is_placeholder: true,
    })
}

/// Refuses a `term` that only a split scheme can have.
fn check_split(term: &Entry, method: &Method) -> Result<()> {
    if term.value.is_null() || method.scheme.is_split() {
        return Ok(());
    }
    Err(term.error(format!(
        "{} is not split, and this term is a part of a split step; use method.scheme 4, 4F, SL2 or SL4",
        method.scheme.title()
    )))
}

fn species_sections<'a>(entry: &Entry<'a>, method: &Method) -> Result<Vec<Section<'a>>> {
    let items = entry.list("a list of species, as in [{\"v\": ..., \"initial\": ...}]")?;
    if !(1..=MAX_SPECIES).contains(&items.len()) {
        return Err(entry.error(format!("give from 1 to {MAX_SPECIES} species")));
    }
    let mut sections = Vec::new();
    for item in items {
        let section = item.section::<Species>()?;
        ["collisions", "source", "sponge"]
            .into_iter()
            .try_for_each(|key| check_split(&section.get(key), method))?;
        sections.push(section);
    }
    Ok(sections)
}

fn charge(section: &Section) -> Result<f64> {
    section.get("charge").or(-1.0, |e| e.real())
}

/// They are read first, since the formulas of one species may name any other.
fn species_names(sections: &[Section]) -> Result<Vec<String>> {
    let mut names: Vec<String> = Vec::new();
    for (index, section) in sections.iter().enumerate() {
        let are_electrons = index == 0 && charge(section)? < 0.0;
        let unnamed: Value =
            if are_electrons { "electrons".into() } else { format!("species_{index}").into() };
        let entry = section.get("name").or_following(&unnamed);
        let name = entry.text()?.trim();
        if !(1..=64).contains(&name.len()) || name.contains(char::is_control) {
            return Err(entry.expected("a name of 1 to 64 bytes without control characters"));
        }
        if names.iter().any(|other| other == name) {
            return Err(entry.error(format!("two species are named {name:?}; rename one")));
        }
        names.push(name.into());
    }
    Ok(names)
}

fn species(
    section: &Section,
    name: &str,
    folder: &Path,
    (x, dimensions): (&Domain, Dimensions),
    plasma: &Vocabulary,
) -> Result<Species> {
    let grid = |key: &str| match dimensions.velocity_names().contains(&key) {
        true => velocities(section.get(key), x.ends().contains(&End::Reflect) && matches!(key, "v" | "vx"))
            .map(Some),
        false => section.get(key).optional(|e| {
            Err(e
                .error("give every species v, or give every species both vx and vy, or all of vx, vy and vz"))
        }),
    };
    let v = grid("v")?;
    let vx = grid("vx")?;
    let vy = grid("vy")?;
    let vz = grid("vz")?;
    let phase_space = [dimensions.space_names(), dimensions.velocity_names()].concat();
    Ok(Species {
        name: name.into(),
        charge: charge(section)?,
        mass: section.get("mass").or(1.0, |e| e.positive())?,
        magnetised: section.get("magnetised").or(true, |e| e.flag())?,
        v,
        vx,
        vy,
        vz,
        initial: initial(section.get("initial"), folder, &phase_space)?,
        collisions: section.get("collisions").optional(|e| Collisions::read(e, dimensions, plasma))?,
        inflow: section.get("inflow").optional(|e| Inflow::read(e, x, dimensions, plasma))?,
        source: section
            .get("source")
            .optional(|e| e.expression_of_plasma(&[&phase_space[..], &["t"]].concat(), plasma))?,
        sponge: section.get("sponge").optional(|e| terms::rate(e, dimensions, plasma))?,
        sponge_target: section.get("sponge_target").optional(|e| {
            match section.get("sponge").value.is_null() {
                true => Err(e.error("the species has no sponge; give it one, or remove the key")),
                false => initial(e, folder, &phase_space),
            }
        })?,
        is_placeholder: false,
    })
}

fn velocities(entry: Entry, is_reflected: bool) -> Result<Velocities> {
    let v = entry.section::<Velocities>()?;
    let max = v.get("max").real()?;
    // Read as an expression, the default follows any constant that `max` uses.
    let mirrored =
        v.get("max").value.as_str().map_or(Value::from(-max), |source| format!("-({source})").into());
    let min = v.get("min").or_following(&mirrored).real()?;
    if !(min < max && (max - min).is_finite()) {
        return Err(v.get("max").error(format!(
            "must be above v.min, which is {min:?} (by default -v.max), by a finite amount"
        )));
    }
    if is_reflected && min != -max {
        return Err(v.get("min").error(
            "a reflecting wall reverses this velocity, so its grid must be symmetric; remove the key",
        ));
    }
    Ok(Velocities { min, max, cells: v.get("cells").count(MAX_CELLS)? })
}

pub(super) fn initial(entry: Entry, folder: &Path, axes: &[&str]) -> Result<Initial> {
    let array = |file: Entry| {
        if cfg!(target_family = "wasm") {
            return Err(file.error("vlamp opens no files in a browser; give a formula, or use the command"));
        }
        ArrayFile::find(file.text()?, folder)
            .ok_or_else(|| file.expected("the path of a .npy file, all in Unicode"))
    };
    match entry.value {
        Value::Object(_) => {
            let section = entry.section::<ArrayFile>()?;
            let points = section.get("points").or(Points::Centres, |e| e.choice())?;
            let degree = section.get("degree").optional(|e| e.count(MAX_DEGREE))?;
            if degree.is_some() != (points == Points::Gauss) {
                return Err(section.get("degree").error("an array has a degree if its points are \"gauss\", and only then"));
            }
            let velocities = axes.iter().filter(|axis| axis.starts_with('v')).count();
            let covers = section.get("covers").or(Vec::new(), |e| ranges(e, velocities))?;
            Ok(Initial::File(ArrayFile { points, degree, covers, ..array(section.get("file"))? }))
        }
        Value::String(text) if extension(text) == "npy" => array(entry).map(Initial::File),
        Value::String(text) if OTHER_FORMATS.contains(&extension(text).as_str()) => Err(entry.error(format!(
            "only .npy arrays are read, and {text:?} is not one; load it in Python and write it with numpy.save"
        ))),
        _ => entry.expression(axes).map(Initial::Formula),
    }
}

/// The ends of each of `count` axes of velocity.
fn ranges(entry: Entry, count: usize) -> Result<Vec<[f64; 2]>> {
    const RANGE: &str = "[min, max], with min below max";
    let range =
        |entry: &Entry| match entry.list(RANGE)?.iter().map(Entry::real).collect::<Result<Vec<_>>>()?[..] {
            [min, max] if min < max && (max - min).is_finite() => Ok([min, max]),
            _ => Err(entry.expected(RANGE)),
        };
    let what = format!("a list with [min, max] for each axis of velocity, of which this array has {count}");
    match entry.list(&what)? {
        ranges if ranges.len() == count => ranges.iter().map(range).collect(),
        _ => Err(entry.expected(&what)),
    }
}

fn extension(file: &str) -> String {
    file.rsplit_once('.').map_or("", |(_, extension)| extension).trim().to_lowercase()
}

fn time(section: &Section) -> Result<Time> {
    let end = section.get("end").real()?;
    if end < 0.0 {
        return Err(section.get("end").expected("a time of 0 or more"));
    }
    let dt = section.get("dt").optional(|e| e.positive())?;
    let cfl = section.get("cfl").optional(|e| e.positive())?;
    if cfl.is_some() && dt.is_some() {
        return Err(section.get("dt").error("time.cfl and time.dt both set the step; keep one"));
    }
    Ok(Time { end, cfl, dt })
}

fn output(entry: Entry, end: f64, dimensions: Dimensions) -> Result<Output> {
    let section = entry.section::<Output>()?;
    let pair = "two counts, for x and v, as in [256, 512]";
    Ok(Output {
        diagnostics_every: section.get("diagnostics_every").optional(|e| e.positive())?,
        modes: section.get("modes").or(Output::USUAL_MODES, |e| e.count(MAX_MODES))?,
        fields_every: section.get("fields_every").optional(|e| e.positive())?,
        snapshots: section.get("snapshots").optional(|e| snapshots(e, end))?,
        snapshot_points: section.get("snapshot_points").optional(|entry| match &entry.list(pair)?[..] {
            [x, v] => Ok([x.count(6 * MAX_CELLS)?, v.count(6 * MAX_CELLS)?]),
            _ => Err(entry.expected(pair)),
        })?,
        snapshot_precision: section.get("snapshot_precision").or(Storage::F64, |e| e.choice())?,
        snapshot_coefficients: section.get("snapshot_coefficients").or(false, |e| e.flag())?,
        snapshot_whole_f: section.get("snapshot_whole_f").or(false, |e| e.flag())?,
        mode_direction: section.get("mode_direction").optional(|e| mode_direction(e, dimensions))?,
        plots: section.get("plots").or(true, |e| e.flag())?,
        checkpoints: section.get("checkpoints").or(true, |e| e.flag())?,
        checkpoint_seconds: section.get("checkpoint_seconds").or(600.0, |e| e.positive())?,
    })
}

fn mode_direction(entry: Entry, dimensions: Dimensions) -> Result<[i32; 2]> {
    let pair = "two whole numbers of wavelengths, along x and along y and not both zero, as in [1, -1]";
    let counts = entry.list(pair)?.iter().map(Entry::real).collect::<Result<Vec<_>>>()?;
    let is_whole = |count: f64| count.fract() == 0.0 && count.abs() <= 1e6;
    match counts[..] {
        _ if dimensions.space == 1 => {
            Err(entry.error("there is no y axis, so all modes lie along x; remove the key"))
        }
        [x, y] if is_whole(x) && is_whole(y) && counts != [0.0; 2] => Ok([x as i32, y as i32]),
        _ => Err(entry.expected(pair)),
    }
}

fn snapshots(entry: Entry, end: f64) -> Result<Snapshots> {
    if entry.value.is_object() {
        let interval = entry.section::<Interval>()?.get("every");
        let every = interval.positive()?;
        if end / every > MAX_SNAPSHOTS {
            return Err(interval.error("that is more than a million snapshots; lengthen the interval"));
        }
        return Ok(Snapshots::Every(Interval { every }));
    }
    let mut times = Vec::new();
    for item in entry.list("a list of times such as [0, 20], or an interval such as {\"every\": 5}")? {
        match item.real()? {
            time if time >= 0.0 => times.push(time),
            _ => return Err(item.expected("a time of 0 or more")),
        }
    }
    // Sorting moves the times, so they stay plain numbers.
    entry.forget_formulas();
    times.sort_by(f64::total_cmp);
    times.dedup();
    Ok(Snapshots::At(times))
}
