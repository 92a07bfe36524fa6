//! The diagnostics of a run at one time, which make one line of `diagnostics.csv`.

use crate::Config;
use crate::config::{Component, Scheme};
use crate::scheme::{Model, Role, SpeciesTotal, Total, Totals, entries};

/// The integrals over phase space, such as mass and kinetic energy, of one species or of all together.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct SpeciesDiagnostics {
    /// The mass, m ∫∫f dx dv.
    pub mass: f64,
    /// The momentum along x, m ∫∫f vx dx dv.
    pub momentum: f64,
    /// The momentum along y, m ∫∫f vy dx dv, or zero in 1D1V.
    pub momentum_y: f64,
    /// The momentum along z, m ∫∫f vz dx dv, or zero in a run without a vz axis.
    pub momentum_z: f64,
    /// The kinetic energy, ½ m ∫∫f v² dx dv.
    pub kinetic_energy: f64,
    /// The enstrophy, ∫∫f² dx dv.
    pub enstrophy: f64,
    /// -∫∫f ln f where f is positive, by the Gauss rule of the cells.
    pub entropy: f64,
    /// The least f at the Gauss points.
    pub min_f: f64,
    /// The mass that has left the phase-space grid so far, by any cause, less that which has entered.
    pub mass_lost: f64,
    /// The kinetic energy that has left the plasma so far, through boundaries and terms such as sinks, less that which has entered that way.
    pub energy_lost: f64,
}

/// The energy and the Fourier modes of one component of E or B.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct FieldDiagnostics {
    /// The name of the component of E or B, such as `Ex`.
    pub name: String,
    /// The field energy in this component of E or B.
    pub energy: f64,
    /// |∫E exp(-2πinx/L) dx| / L for the first Fourier modes, from n = 1. They lie along x, or along `output.mode_direction`.
    pub modes: Vec<f64>,
    /// The phases in radians of the Fourier integrals whose magnitudes are in `modes`.
    pub phases: Vec<f64>,
}

/// The mass and energy lost to one cause, such as a wall or the edge of the velocity grid. What has entered the box counts as negative.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct LossDiagnostics {
    /// The cause of the loss: `velocity_edge`, `bath`, `source`, `sponge`, `limiter`, `left_wall`, `right_wall` or `inflow`.
    pub cause: &'static str,
    /// The mass that each species has lost so far to one cause, such as a wall.
    pub mass: Vec<f64>,
    /// The kinetic energy that each species has lost so far to one cause, such as a wall.
    pub energy: Vec<f64>,
}

/// The electromagnetic energy that has crossed the walls so far.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct LightDiagnostics {
    /// The electromagnetic energy that the incident wave, `field.incoming`, has brought into the box.
    pub entered: f64,
    /// The electromagnetic energy that has left the box through the left end of x.
    pub out_left: f64,
    /// The electromagnetic energy that has left the box through the right end of x.
    pub out_right: f64,
}

/// The state of a run at one time, in a few numbers.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Diagnostics {
    /// The simulated time of these diagnostics.
    pub t: f64,
    /// The number of time steps taken.
    pub step: u64,
    /// The integrals over phase space, such as mass and kinetic energy, of all species together.
    pub total: SpeciesDiagnostics,
    /// The integrals over phase space, such as mass and kinetic energy, of each species in the order of the config.
    pub species: Vec<SpeciesDiagnostics>,
    /// ½ ε ∫(E² + c² B²), or under gravity -∫E² / 8πG.
    pub field_energy: f64,
    /// The energy and the Fourier modes of each component of E and B.
    pub fields: Vec<FieldDiagnostics>,
    /// The largest |E| at the Gauss points.
    pub max_field: f64,
    /// The largest |B|.
    pub max_magnetic_field: f64,
    /// The root mean square residual of the weak form of Gauss's law.
    pub gauss_residual: f64,
    /// The work done so far by the drive, the background current, the circuit of biased walls, Boltzmann
    /// electrons, and in placing a source's charge in the field.
    pub external_work: f64,
    /// For Scheme-3, the energy that it conserves: the total less (dt²/8) ∫J².
    pub modified_energy: Option<f64>,
    /// Between walls, φ(left) - φ(right).
    pub potential_drop: Option<f64>,
    /// The mass and energy lost to each cause, starting with outflow through the edge of the velocity grid. Empty if that is the only cause.
    pub losses: Vec<LossDiagnostics>,
    /// The energy of the light that has crossed the walls, in a run with Maxwell's equations between walls.
    pub light: Option<LightDiagnostics>,
}

impl SpeciesDiagnostics {
    /// The momentum along x, y and z.
    pub(crate) fn momenta(&self) -> [f64; 3] {
        [self.momentum, self.momentum_y, self.momentum_z]
    }

    fn columns(&self) -> [(&'static str, f64); 8] {
        [
            ("mass", self.mass),
            ("momentum", self.momentum),
            ("kinetic_energy", self.kinetic_energy),
            ("enstrophy", self.enstrophy),
            ("entropy", self.entropy),
            ("min_f", self.min_f),
            ("mass_lost", self.mass_lost),
            ("energy_lost", self.energy_lost),
        ]
    }

    fn plus(self, other: Self) -> Self {
        Self {
            mass: self.mass + other.mass,
            momentum: self.momentum + other.momentum,
            momentum_y: self.momentum_y + other.momentum_y,
            momentum_z: self.momentum_z + other.momentum_z,
            kinetic_energy: self.kinetic_energy + other.kinetic_energy,
            enstrophy: self.enstrophy + other.enstrophy,
            entropy: self.entropy + other.entropy,
            min_f: self.min_f.min(other.min_f),
            mass_lost: self.mass_lost + other.mass_lost,
            energy_lost: self.energy_lost + other.energy_lost,
        }
    }
}

impl Diagnostics {
    pub(super) fn new(model: &Model, totals: &Totals, t: f64, step: u64, dt: f64) -> Self {
        let species = model.space.species.iter().enumerate().map(|(index, species)| {
            let of = |total| totals.of(index, total);
            let axes = 0..species.axes.len();
            let momentum =
                |axis| if axes.contains(&axis) { species.mass * of(SpeciesTotal::Flux(axis)) } else { 0.0 };
            let second_moment: f64 = axes.clone().map(SpeciesTotal::Second).map(of).sum();
            SpeciesDiagnostics {
                mass: species.mass * of(SpeciesTotal::Number),
                momentum: momentum(0),
                momentum_y: momentum(1),
                momentum_z: momentum(2),
                kinetic_energy: 0.5 * species.mass * second_moment,
                enstrophy: of(SpeciesTotal::Enstrophy),
                entropy: of(SpeciesTotal::Entropy),
                min_f: of(SpeciesTotal::Minimum),
                mass_lost: totals.booked(model, Role::MassLost(index)),
                energy_lost: totals.booked(model, Role::EnergyLost(index)),
            }
        });
        let species: Vec<_> = species.collect();
        let field_unit = model.space.field_unit;
        let of_cause = |&cause| {
            let places = || (model.budgets.losses(cause)..).step_by(2).take(model.space.species.len());
            let [mass, energy] =
                [0, 1].map(|which| places().map(|place| totals.entry(model, place + which)).collect());
            LossDiagnostics { cause, mass, energy }
        };
        let of_component = |(component, &place): (usize, &usize)| {
            let (modes, phases): (Vec<f64>, _) =
                totals.fourier(model, component).map(|(size, phase)| (field_unit * size, phase)).unzip();
            let unit = Component::ALL[component].energy_unit(model.light_speed);
            let energy = 0.5 * model.space.energy_sign * unit * unit * totals.squared(model, component);
            FieldDiagnostics { name: model.node_fields.entries[place].name.clone(), energy, modes, phases }
        };
        let fields: Vec<_> = model.physics.components().iter().enumerate().map(of_component).collect();
        let entered = [0, 1].map(|side| totals.booked(model, Role::LightIn(side)));
        let [out_left, out_right] =
            [0, 1].map(|side| entered[side] + totals.booked(model, Role::LightLost(side)));
        let light = LightDiagnostics { entered: entered[0] + entered[1], out_left, out_right };
        let potential_drop = field_unit * totals.entry(model, entries::FIELD) / model.space.wall_area();
        let (boundaries, causes) = (model.physics.boundaries, &model.budgets.causes);
        let mut row = Self {
            light: boundaries.open_ends().map(|_| light),
            t,
            step,
            total: species.iter().copied().reduce(SpeciesDiagnostics::plus).unwrap_or_default(),
            species,
            field_energy: fields.iter().map(|field| field.energy).sum(),
            max_magnetic_field: field_unit * totals.get(Total::MaxMagnetic),
            max_field: field_unit * totals.get(Total::MaxField),
            gauss_residual: field_unit * (totals.get(Total::GaussSquared) / model.space.volume()).sqrt(),
            external_work: model.space.energy_sign * totals.booked(model, Role::Work),
            modified_energy: None,
            fields,
            potential_drop: boundaries.has_walls().then_some(potential_drop),
            losses: causes.iter().filter(|_| causes.len() > 1).map(of_cause).collect(),
        };

        if model.method.scheme == Scheme::Three {
            row.modified_energy =
                Some(row.total_energy() - dt * dt / 8.0 * totals.get(Total::CurrentSquared));
        }
        row
    }

    /// Kinetic plus field energy.
    pub fn total_energy(&self) -> f64 {
        self.total.kinetic_energy + self.field_energy
    }

    /// The mass on the grid and the mass lost, which together stay constant.
    pub fn mass_balance(&self) -> f64 {
        self.total.mass + self.total.mass_lost
    }

    /// The quantity that stays constant if energy is conserved: the total energy (for Scheme-3, less (dt²/8) ∫J²), plus the kinetic energy lost and
    /// the light that has gone out, less the external work and the light that has entered.
    pub fn energy_balance(&self) -> f64 {
        let as_light = self.light.map_or(0.0, |light| light.out_left + light.out_right - light.entered);
        self.modified_energy.unwrap_or(self.total_energy()) + self.total.energy_lost - self.external_work
            + as_light
    }

    /// The name and value of each column of `diagnostics.csv`.
    pub(crate) fn columns(&self, config: &Config) -> Vec<(String, f64)> {
        let [mass, momentum, kinetic, enstrophy, entropy, min_f, mass_lost, energy_lost] =
            self.total.columns();
        let fixed = [
            ("t", self.t),
            ("step", self.step as f64),
            mass,
            momentum,
            kinetic,
            ("field_energy", self.field_energy),
            ("total_energy", self.total_energy()),
            enstrophy,
            entropy,
            min_f,
            ("max_field", self.max_field),
            ("gauss_residual", self.gauss_residual),
            mass_lost,
            energy_lost,
            ("external_work", self.external_work),
        ];
        let mut columns: Vec<_> = fixed.map(|(name, value)| (name.to_owned(), value)).into();
        columns.extend(self.mode_columns(config, 0));
        columns.extend(self.modified_energy.map(|energy| ("modified_energy".into(), energy)));
        for (species, own) in config.species.iter().zip(&self.species).filter(|_| self.species.len() > 1) {
            columns.extend(own.columns().map(|(name, value)| (format!("{name}_{}", species.name), value)));
        }
        if !config.dimensions().is_1d1v() {
            columns.extend(self.vector_columns(config));
        }
        columns.extend(self.potential_drop.map(|drop| ("potential_drop".into(), drop)));
        if let Some(LightDiagnostics { entered, out_left, out_right }) = self.light {
            let of_light =
                [("light_in", entered), ("light_out_left", out_left), ("light_out_right", out_right)];
            columns.extend(of_light.map(|(name, value)| (name.into(), value)));
        }
        for LossDiagnostics { cause, mass, energy } in &self.losses {
            for (name, parts) in [("mass", mass), ("energy", energy)] {
                let name = format!("{name}_lost_{cause}");
                columns.extend(with_parts(config, &name, parts.iter().sum(), parts));
            }
        }
        columns
    }

    /// These diagnostics as one line of `diagnostics.csv`.
    pub(crate) fn csv_line(&self, config: &Config) -> String {
        // Rust's debug format is the shortest text that reads back as the same f64.
        let text = |(name, value): (String, f64)| {
            if name == "step" { self.step.to_string() } else { format!("{value:?}") }
        };
        let cells: Vec<String> = self.columns(config).into_iter().map(text).collect();
        cells.join(",") + "\n"
    }

    /// The columns of `diagnostics.csv` for single components of the field and of the momentum, which only runs beyond 1D1V have.
    fn vector_columns(&self, config: &Config) -> Vec<(String, f64)> {
        let mut columns: Vec<_> =
            self.fields.iter().map(|field| (format!("energy_{}", field.name), field.energy)).collect();
        columns.push((strongest_b_column(config).into(), self.max_magnetic_field));
        for axis in 1..config.dimensions().velocity {
            let parts = Vec::from_iter(self.species.iter().map(|own| own.momenta()[axis]));
            let name = ["momentum", "momentum_y", "momentum_z"][axis];
            columns.extend(with_parts(config, name, self.total.momenta()[axis], &parts));
        }
        columns.extend((1..self.fields.len()).flat_map(|component| self.mode_columns(config, component)));
        columns
    }

    fn mode_columns(&self, config: &Config, component: usize) -> impl Iterator<Item = (String, f64)> {
        let field = &self.fields[component];
        let modes = 1..=config.output.modes;
        [("mode", &field.modes), ("phase", &field.phases)].into_iter().flat_map(move |(kind, values)| {
            modes.clone().zip(values).map(move |(n, &value)| (mode_column(kind, n, component), value))
        })
    }

    /// Twice the magnitude of the energy of E.
    pub(crate) fn electric_square(&self) -> f64 {
        2.0 * Component::electric_among(&self.fields).map(|field| field.energy.abs()).sum::<f64>()
    }

    /// The mass of a species that has left the velocity grid.
    pub(crate) fn lost_at_edge(&self, species: usize) -> f64 {
        self.losses.first().map_or(self.species[species].mass_lost, |edge| edge.mass[species])
    }
}

/// The `diagnostics.csv` column of a `total` over species, followed by a column for each species' part if there are several species.
fn with_parts(config: &Config, name: &str, total: f64, parts: &[f64]) -> Vec<(String, f64)> {
    let of_species = config.species.iter().zip(parts).filter(|_| parts.len() > 1);
    let of_species = of_species.map(|(species, &part)| (format!("{name}_{}", species.name), part));
    [(name.into(), total)].into_iter().chain(of_species).collect()
}

/// The name of the column of `diagnostics.csv` that has the largest |B|.
pub(crate) fn strongest_b_column(config: &Config) -> &'static str {
    if config.dimensions().velocity == 3 { "max_B" } else { "max_Bz" }
}

/// The name in `diagnostics.csv` of a Fourier mode's amplitude (`mode`) or `phase`, for a component of the field. Those of Ex have no suffix.
pub(crate) fn mode_column(kind: &str, mode: usize, component: usize) -> String {
    match component {
        0 => format!("{kind}_{mode}"),
        _ => format!("{kind}_{mode}_{}", Component::ALL[component].name),
    }
}

/// The first line of `diagnostics.csv`.
pub(crate) fn csv_header(config: &Config) -> Vec<u8> {
    let mut header = csv::Writer::from_writer(Vec::new());
    header.write_record(column_names(config)).expect("memory takes any record");
    header.into_inner().expect("memory takes any record")
}

pub(crate) fn column_names(config: &Config) -> Vec<String> {
    let model = Model::new(config);
    let empty = Totals::new(config.dimensions(), vec![0.0; Totals::in_a_row(&model).end]);
    Diagnostics::new(&model, &empty, 0.0, 0, 0.0).columns(config).into_iter().map(|(name, _)| name).collect()
}
