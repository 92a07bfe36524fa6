//! Reads the sections of a config in the order in which they depend on one another.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use super::defaults::Followers;
use super::formula::measured::{Vocabulary, vocabulary};
use super::formula::parser;
use super::reader::Entry;
use super::text::Document;
use super::{Aim, Config, Dimensions, Domain, Field, FieldModel, Method, Output, Pair, Species, Time};
use crate::Result;

/// The limit on the number of values of f: more than any machine holds, yet too few to overflow a size. WebAssembly has sizes of 32 bits.
const MAX_VALUES: f64 = if usize::BITS < 64 { 2.5e8 } else { 1e16 };
const MAX_CONSTANTS: usize = 1000;
const MAX_SPECIES: usize = 1000;

/// What the keys of the species and of the field depend on: the walls, the axes, and the names that formulas may use.
pub(super) struct Scope<'a> {
    pub x: &'a Domain,
    pub dimensions: Dimensions,
    pub plasma: &'a Vocabulary,
}

pub(super) fn config(document: &Document) -> Result<Config> {
    let constants = constants(document)?;
    let root = Entry::root(document, &constants);
    let [of_species, of_field, of_method] = ["species", "field", "method"].map(|key| root.get(key));
    let is_empty = !of_species.is_given() || of_species.value.as_array().is_some_and(Vec::is_empty);
    of_species.refuse_if(
        is_empty && !of_field.get("c").is_given(),
        "missing; give a list of species, as in [{\"initial\": ...}], or field.c for light in an empty box",
    )?;

    let dimensions = Dimensions::read(&root)?;
    let x = Domain::read(&root.get("x"))?;
    let y = root.get("y").optional(Domain::read)?;
    root.get("y").get("left").refuse_if(
        y.as_ref().is_some_and(Domain::has_walls),
        "walls lie only across x, and y is periodic; remove the key and its partner, or exchange the axes",
    )?;
    let method = Method::read(&of_method, &x, dimensions, gives_cells(root.value))?;

    let sections = if is_empty { Vec::new() } else { species_sections(&of_species, &method)? };
    let names = Species::read_names(&sections)?;
    let scope = Scope { x: &x, dimensions, plasma: &vocabulary(&names, &x, dimensions) };
    let read = |(section, name): (&Entry, &String)| Species::from_keys(section, name, &scope);
    let species = match is_empty {
        true => vec![Species::placeholder(of_field.get("c").positive()?, dimensions)?],
        false => sections.iter().zip(&names).map(read).collect::<Result<_>>()?,
    };
    let collisions = root.get("collisions").or(Vec::new(), |e| Pair::read_all(e, &names, &scope))?;
    if !collisions.is_empty() {
        method.check_allows_term(&root.get("collisions"))?;
    }

    let field = Field::read(&of_field, &species, &scope)?;
    if field.model == FieldModel::Poisson {
        method.check_for_poisson(&of_method)?;
    }
    let time = Time::from_keys(&root.get("time"))?;
    let output = Output::from_keys(&root.get("output"), time.end, dimensions)?;

    let mut notes = document.notes.borrow().clone();
    notes.doubts.extend(field.doubt());
    let config = Config {
        doubts: notes.doubts.into_iter().collect(),
        formulas: notes.formulas,
        followers: Followers(notes.followers),
        left_out: notes.left_out,
        role: Default::default(),
        constants: constants.clone(),
        x,
        y,
        species,
        collisions,
        field,
        method,
        aim: Aim::from_keys(&of_method)?,
        time,
        output,
    };
    check_grid(&config, &root).map(|()| config)
}

/// Whether a config gives the number of cells along any axis.
fn gives_cells(root: &Value) -> bool {
    let species = root["species"].as_array().into_iter().flatten();
    let of_velocity = species.flat_map(|own| ["v", "vx", "vy", "vz"].map(|axis| &own[axis]));
    of_velocity.chain([&root["x"], &root["y"]]).any(|axis| !axis["cells"].is_null())
}

/// Evaluates the constants. They may use one another in any order, since tools that rewrite JSON often sort its keys.
fn constants(document: &Document) -> Result<BTreeMap<String, f64>> {
    let (none, mut known) = (BTreeMap::new(), BTreeMap::new());
    let root = Entry::root(document, &none);
    root.check_keys::<Config>()?;
    let section = root.get("constants");
    let Some(all) = section.optional(Entry::object)? else { return Ok(known) };
    section.refuse_if(all.len() > MAX_CONSTANTS, format!("give at most {MAX_CONSTANTS} constants"))?;
    let needs = |value: &Value| {
        let words = parser::words(value.as_str().unwrap_or_default()).map(|(word, _)| word);
        words.filter(|word| all.contains_key(*word)).map(String::from).collect()
    };
    let mut waiting: Vec<(&String, BTreeSet<String>)> =
        all.iter().map(|(name, value)| (name, needs(value))).collect();
    while let Some(ready) = waiting.iter().position(|(_, needs)| needs.is_empty()) {
        let name = waiting.remove(ready).0;
        let entry = Entry::root(document, &known).get("constants").get(name);
        parser::check_constant_name(name).map_err(|problem| entry.error(problem))?;
        known.insert(name.clone(), entry.real()?);
        waiting.iter_mut().for_each(|(_, needs)| _ = needs.remove(name));
    }
    let circle = "the constants that it needs are defined in a circle; give one of them as a number";
    waiting.first().map_or(Ok(known), |(name, _)| Err(section.get(name).error(circle)))
}

/// The config's section for each species, after a check that its keys are known and go with the numerical `method`.
fn species_sections<'a>(list: &Entry<'a>, method: &Method) -> Result<Vec<Entry<'a>>> {
    let sections = list.list("a list of species, as in [{\"initial\": ...}]")?;
    list.refuse_if(sections.len() > MAX_SPECIES, format!("give from 1 to {MAX_SPECIES} species"))?;
    for section in &sections {
        section.check_keys::<Species>()?;
        for term in ["collisions", "source", "sponge"] {
            method.check_allows_term(&section.get(term))?;
        }
    }
    Ok(sections)
}

/// Refuses a grid that is too large for any memory, or too small for the Fourier modes that are asked for.
fn check_grid(config: &Config, root: &Entry) -> Result<()> {
    let nodes = |cells: usize| (cells * (config.method.degree + 1)) as f64;
    let in_space = || config.domains().map(|(_, axis)| nodes(axis.cells));
    let in_velocity = |species: &Species| species.grids().map(|(_, grid)| nodes(grid.cells)).product::<f64>();
    let values = in_space().product::<f64>() * config.species.iter().map(in_velocity).sum::<f64>();
    let memory = if usize::BITS < 64 { "beyond a browser's memory" } else { "far beyond any memory" };
    let too_many = format!("the grid has {values:.1e} values, {memory}; use fewer cells");
    root.get("species").refuse_if(values > MAX_VALUES, too_many)?;
    let modes = in_space().fold(0.0, f64::max) as usize / 2;
    root.get("output").get("modes").refuse_if(
        config.output.modes > modes.max(Output::USUAL_MODES) && !config.leaves_out("x.cells"),
        format!("the grid holds only {modes} modes; ask for fewer, or raise x.cells"),
    )
}
