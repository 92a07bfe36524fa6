//! The species, and their velocity grids.

use std::collections::BTreeMap;

use serde_json::Value;

use super::domain::MAX_CELLS;
use super::formula::parser;
use super::reader::Entry;
use super::resolve::Scope;
use super::section::section;
use super::{Collisions, Dimensions, End, Expression, Inflow, Initial, terms};
use crate::number::{short, two_digits};
use crate::{Error, Result};

section! {
    /// One kind of particle.
    Species(key, name: &str, scope: &Scope) requires [initial] {
        /// The label of the species in columns, snapshots and pictures.
        name: String = name.into(),
        /// The charge of one particle. Default: -1.
        charge: f64 = charge(&key)?,
        /// The mass of one particle. Default: 1.
        mass: f64 = key.or(1.0, Entry::positive)?,
        /// With false, the species feels no magnetic field. Default: true.
        #[serde(skip_serializing_if = "Clone::clone")]
        magnetised: bool = key.or(true, Entry::flag)?,
        v: Option<Velocities> = Velocities::read(&key, scope)?,
        /// With two or three axes of velocity, `vx` and `vy` take the place of `v`.
        vx: Option<Velocities> = Velocities::read(&key, scope)?,
        vy: Option<Velocities> = Velocities::read(&key, scope)?,
        /// A third axis of velocity, beside `vx` and `vy`.
        vz: Option<Velocities> = Velocities::read(&key, scope)?,
        initial: Initial = Initial::read(&key, &scope.dimensions.phase_space_names())?,
        collisions: Option<Collisions> = key.optional(|e| Collisions::read(e, scope))?,
        inflow: Option<Inflow> = key.optional(|e| Inflow::from_keys(e, scope))?,
        /// A term that is added to ∂f/∂t, as an expression in space, velocity, t and the plasma's state.
        source: Option<Expression> = key.optional(|e| terms::source(e, scope))?,
        /// The rate at which f relaxes to its initial value, as an expression in space, t and the plasma's state.
        sponge: Option<Expression> = key.optional(|e| terms::rate(e, scope))?,
        /// The f to which the sponge relaxes, in place of `initial`.
        sponge_target: Option<Initial> = {
            key.only_if(sponge.is_some(), "the species has no sponge; give it one, or remove the key")?;
            key.optional(|e| Initial::read(e, &scope.dimensions.phase_space_names()))?
        },
        /// The solver needs a species, so light in an empty box gets a placeholder without particles, which no output shows.
        #[serde(skip)]
        is_placeholder: bool = false,
    }
}

fn charge(entry: &Entry) -> Result<f64> {
    entry.or(-1.0, Entry::real)
}

impl Species {
    /// The names of all species. The names are read before the other keys, since one species' formulas may name any other.
    pub(super) fn read_names(sections: &[Entry]) -> Result<Vec<String>> {
        let mut names: Vec<String> = Vec::new();
        for (index, section) in sections.iter().enumerate() {
            let are_electrons = index == 0 && charge(&section.get("charge"))? < 0.0;
            let usual = if are_electrons { "electrons".into() } else { format!("species_{index}").into() };
            let entry = section.get("name").or_following(&usual);
            let name = entry.text()?.trim().to_owned();
            if !(1..=64).contains(&name.len()) || name.contains(char::is_control) {
                return Err(entry.expected("a name of 1 to 64 bytes without control characters"));
            }
            entry.refuse_if(names.contains(&name), format!("two species are named {name:?}; rename one"))?;
            names.push(name);
        }
        Ok(names)
    }

    /// The dummy species of a run with only light. Its grid ends at the speed of light `c`, so that `time.cfl` counts the cells that light crosses.
    pub(super) fn placeholder(c: f64, dimensions: Dimensions) -> Result<Self> {
        let grid = Velocities { min: -c, max: c, cells: 1 };
        let zero = parser::parse("0", &[], &[], &BTreeMap::new()).map_err(Error::Input)?;
        Ok(Self {
            name: "none".into(),
            charge: 0.0,
            mass: 1.0,
            magnetised: false,
            v: None,
            vx: Some(grid),
            vy: Some(grid),
            vz: (dimensions.velocity == 3).then_some(grid),
            initial: Initial::Formula(zero),
            collisions: None,
            inflow: None,
            source: None,
            sponge: None,
            sponge_target: None,
            is_placeholder: true,
        })
    }

    /// The species' velocity grids, each with its key in the config, such as `vx`.
    pub fn grids(&self) -> impl Iterator<Item = (&'static str, &Velocities)> {
        let grids = [("v", &self.v), ("vx", &self.vx), ("vy", &self.vy), ("vz", &self.vz)];
        grids.into_iter().filter_map(|(name, grid)| Some((name, grid.as_ref()?)))
    }

    pub fn grids_mut(&mut self) -> impl Iterator<Item = &mut Velocities> {
        [&mut self.v, &mut self.vx, &mut self.vy, &mut self.vz].into_iter().flatten()
    }

    /// Whether a source, or a sponge that relaxes f to a fixed target, adds or removes particles inside the box.
    pub fn has_sources(&self) -> bool {
        self.source.is_some() || self.sponge.is_some()
    }
}

section! {
    /// An axis of velocity of one species: the interval from `min` to `max`, in equal cells. What is left out is chosen to meet
    /// `method.accuracy`.
    #[derive(Copy, serde::Deserialize)]
    Velocities(key, ends: [f64; 2]) {
        /// The lowest velocity on the grid. Default: `-max`, if that is given.
        min: f64 = ends[0],
        max: f64 = ends[1],
        cells: usize = key.or_chosen(1, |e| e.count(MAX_CELLS))?,
    }
}

/// The negative of a config's number. A formula stays one, so that both change with the config's constants.
fn opposite(entry: &Entry) -> Result<Value> {
    let as_formula = entry.value.as_str().map(|source| format!("-({source})").into());
    Ok(as_formula.unwrap_or(Value::from(-entry.real()?)))
}

impl Velocities {
    /// The grid at a species' key `v`, `vx`, `vy` or `vz`, or `None` if the run has no such axis.
    fn read(section: &Entry, scope: &Scope) -> Result<Option<Self>> {
        if !scope.dimensions.velocity_names().contains(&section.key()) {
            let cure = "give every species v, or give every species both vx and vy, or all of vx, vy and vz";
            return section.optional(|e| Err(e.error(cure)));
        }
        section.check_keys::<Self>()?;
        let is_reflected = scope.x.ends().contains(&End::Reflect) && matches!(section.key(), "v" | "vx");
        let [min, max] = ["min", "max"].map(|key| section.get(key));
        let ends = if max.is_given() {
            [min.clone().or_following(&opposite(&max)?).real()?, max.real()?]
        } else if is_reflected && min.is_given() {
            let lowest = min.real_where("a velocity below 0, since a wall reverses it", |min| min < 0.0)?;
            [lowest, max.clone().or_following(&opposite(&min)?).real()?]
        } else {
            let lowest = min.or_chosen(-1.0, Entry::real)?;
            [lowest, max.or_chosen(lowest + 2.0 * lowest.abs().max(1.0), Entry::real)?]
        };
        let grid = Self::from_keys(section, ends)?;
        max.refuse_if(
            !(grid.min < grid.max && grid.span().is_finite()),
            format!("must be above v.min, which is {:?} (by default -v.max), by a finite amount", grid.min),
        )?;
        min.refuse_if(
            is_reflected && !grid.is_symmetric(),
            "a reflecting wall reverses this velocity, so its grid must be symmetric; remove the key",
        )?;
        Ok(Some(grid))
    }

    pub fn span(&self) -> f64 {
        self.max - self.min
    }

    pub fn is_symmetric(&self) -> bool {
        self.min == -self.max
    }

    /// The grid with an eighth more at each end, in whole cells, so that the cells that it has stay where they are.
    pub fn wider(self) -> Self {
        let more = self.cells.div_ceil(8);
        let margin = more as f64 * self.span() / self.cells as f64;
        Self { min: self.min - margin, max: self.max + margin, cells: self.cells + 2 * more }
    }

    /// Whether v = 0 lies on a face between two cells. At an absorbing wall f jumps there, which only a face can hold.
    pub fn has_a_face_at_zero(&self) -> bool {
        let below = -self.min / self.span() * self.cells as f64;
        self.min < 0.0 && self.max > 0.0 && (below - below.round()).abs() < 1e-6
    }

    /// About the same grid, with its ends moved outward as far as it takes to put a face at v = 0, if that lies within it.
    pub fn with_a_face_at_zero(self) -> Self {
        if self.is_symmetric() {
            return Self { cells: self.cells.next_multiple_of(2), ..self };
        } else if self.min >= 0.0 || self.max <= 0.0 {
            return self;
        }
        let cells = self.cells.max(2) as f64;
        let below = (-self.min / self.span() * cells).round().clamp(1.0, cells - 1.0);
        let width = two_digits((-self.min / below).max(self.max / (cells - below)), f64::ceil);
        let [min, max] =
            [-below, cells - below].map(|count| short(count * width).parse().unwrap_or(count * width));
        Self { min, max, cells: cells as usize }
    }
}
