//! The configs that `vlamp init` prints.

use super::suggest;
use crate::Result;
use crate::error::refuse;

macro_rules! presets {
    ($($name:literal),*) => {
        /// The name and the JSON text of each example config that `vlamp init` prints.
        pub(crate) const ALL: &[(&str, &str)] =
            &[$(($name, include_str!(concat!("../../configs/", $name, ".json")))),*];
    };
}

presets!(
    "landau",
    "two_stream",
    "bump_on_tail",
    "landau_fast",
    "landau_precise",
    "landau_linear",
    "two_beams",
    "ion_acoustic",
    "buneman",
    "keen",
    "landau_collisional",
    "ion_acoustic_boltzmann",
    "sheath",
    "shock",
    "weibel",
    "weibel_fast",
    "streaming_weibel",
    "bernstein",
    "filamentation",
    "landau_4d",
    "whistler",
    "reconnection",
    "raman",
    "perpendicular_shock",
    "magnetised_sheath",
    "jeans",
    "discharge",
    "expansion"
);

/// The JSON text of the example config that `vlamp init` prints under this `name`.
pub fn text(name: &str) -> Result<&'static str> {
    let plain = name.replace('-', "_").to_lowercase();
    if let Some((_, text)) = ALL.iter().find(|(known, _)| *known == plain) {
        return Ok(text);
    }
    let names: Vec<&str> = ALL.iter().map(|(name, _)| *name).collect();
    refuse!("there is no case named \"{name}\"; {}", suggest(name, &names))
}
