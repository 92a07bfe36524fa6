//! Which keys of the section `field` go together, and why the others do not.

use super::reader::Entry;
use super::resolve::Scope;
use super::{Component, Field, FieldModel};
use crate::Result;

impl Field {
    /// Refuses a key that does not go with the field's equation, or an equation that does not go with the axes.
    pub(super) fn check_equation(&self, section: &Entry, scope: &Scope) -> Result<()> {
        let Scope { x, dimensions, .. } = *scope;
        let is_poisson = self.model == FieldModel::Poisson;
        let is_maxwell = self.model == FieldModel::Maxwell;
        let is_given = |component| self.initial(component).is_some();
        let is_electric = !is_poisson
            || self.c.is_some()
            || self.permittivity != 1.0
            || self.voltage.is_some()
            || self.boltzmann.is_some()
            || self.has_given_b();
        section.get("gravity").only_if(
            !is_electric,
            "gravity takes the place of the electric force and obeys Poisson's equation, so it goes with no other field.model, no B, and none of field.c, permittivity, voltage and boltzmann; remove those",
        )?;
        section.get("gravity").only_if(
            !x.has_walls() || dimensions.space == 1,
            "in a plane each wall is a conductor, and nothing screens gravity as a conductor screens E; make x periodic",
        )?;
        section.get(if self.c.is_some() { "c" } else { "model" }).refuse_if(
            (is_maxwell || self.c.is_some()) && dimensions.is_1d1v(),
            "a magnetic field turns velocities, so Maxwell's equations need two axes of them; give each species vx and vy in place of v",
        )?;
        section.get("c").refuse_if(
            is_maxwell && self.c.is_none(),
            "missing; Maxwell's equations need the speed of light, in the units of vx and vy",
        )?;
        section.get("model").refuse_if(
            self.model == FieldModel::Ampere && !dimensions.is_1d1v(),
            "with several axes of velocity, Ampère's law without a magnetic field is neither electrostatic nor electromagnetic; use \"poisson\", or \"maxwell\" with field.c",
        )?;
        section.get("initial").refuse_if(
            (is_given(1) || is_given(2)) && dimensions.is_1d1v(),
            "in 1D1V the field has only Ex; for Ey and Bz, give each species vx and vy",
        )?;
        section.get("initial").refuse_if(
            (dimensions.components().len()..Component::ALL.len()).any(is_given),
            "Ez, Bx and By move particles along z, and the species have no vz; give each species vx, vy and vz, or remove those components",
        )?;
        section.get("initial").refuse_if(
            is_poisson && Component::electric().any(is_given),
            "Poisson's equation takes E from the charge alone, so only B can be given; use field.drive for an external E, or set field.c",
        )?;
        section.get("current").only_if(
            !is_poisson,
            "Poisson's equation takes E from the charge alone, so a current would do nothing; give field.c, or use field.drive",
        )
    }

    /// Refuses a key that does not go with the walls, the Boltzmann electrons or the fixed backgrounds.
    pub(super) fn check_walls_and_backgrounds(&self, section: &Entry, scope: &Scope) -> Result<()> {
        let Scope { x, dimensions, .. } = *scope;
        let is_maxwell = self.model == FieldModel::Maxwell;
        let has_boltzmann = self.boltzmann.is_some();
        let ex_follows_gauss = is_maxwell && dimensions.space == 1 && (x.absorbs() || self.voltage.is_some());
        section.get("voltage").only_if(
            !is_maxwell || dimensions.space == 1,
            "in a plane, light changes the voltage between the walls from one y to the next, so no circuit can hold it; let the walls float, or use Poisson's equation",
        )?;
        section.get("initial").refuse_if(
            ex_follows_gauss && self.initial(0).is_some(),
            "with an absorbing or a biased wall, Ex follows from the charge and the walls; remove field.initial.Ex, or use field.voltage",
        )?;
        section.get("current").refuse_if(
            ex_follows_gauss && self.current(0).is_some(),
            "with an absorbing or a biased wall, Ex follows from the charge and the walls, so Jx would do nothing; remove it, or use field.drive",
        )?;
        section.get("model").refuse_if(
            self.model == FieldModel::Ampere && x.has_walls(),
            "Ampère's law drifts away from Gauss's law at a wall, until the error is as large as E; use \"poisson\"",
        )?;
        section.get("model").refuse_if(
            self.model != FieldModel::Poisson && has_boltzmann,
            "Boltzmann electrons have a density but no current for Ampère's law; use \"poisson\"",
        )?;
        section.get("boltzmann").only_if(
            dimensions.space == 1,
            "their nonlinear equation is solved along one axis of space; remove y, or make the electrons a species",
        )?;
        section.get("background_charge").refuse_if(
            self.background_charge.exists() && has_boltzmann,
            "Boltzmann electrons take the place of the uniform background; remove the key",
        )?;
        section.get("background_charge").refuse_if(
            !self.background_charge.exists() && !has_boltzmann && !x.has_walls(),
            "a periodic field needs a neutral box, so any mean charge is cancelled; remove the key",
        )?;
        section.get("background_current").refuse_if(
            self.background_current && x.has_walls(),
            "between walls the mean field follows from their charge or from field.voltage; remove the key",
        )?;
        section.get("cancelled").refuse_if(
            self.cancelled.charge.is_some() && !self.background_charge.exists()
                || self.cancelled.profile.is_some() && !self.background_charge.is_uneven()
                || self.cancelled.current.is_some() && !self.background_current,
            "its charge needs field.background_charge, its profile needs that to be \"initial\", and its current needs field.background_current; remove what is not used",
        )?;
        section.get("wall_charges").only_if(
            x.has_walls() && self.voltage.is_none() && !has_boltzmann && (!is_maxwell || x.absorbs()),
            "only floating walls whose field follows from Gauss's law keep a charge, and none does with Boltzmann electrons; remove the key",
        )?;
        section.get("voltage").only_if(
            x.has_walls(),
            "a periodic box has no walls to bias; set x.left and x.right, or apply a uniform field.drive",
        )?;
        section.get("voltage").only_if(
            !has_boltzmann,
            "Boltzmann electrons carry no current that a circuit could draw, so the walls stay uncharged; make the electrons a species",
        )
    }
}
