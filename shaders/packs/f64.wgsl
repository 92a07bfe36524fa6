// f is loaded and stored in vectors of 16 bytes. Metal checks the index of every access, so its compiler cannot join narrow accesses.

alias Pack = vec2<f64>;
const PACK = 2u;

fn part_of(pack: Pack, index: u32) -> real { return pack[index]; }
fn packed(parts: array<real, PACK>) -> Pack { return Pack(parts[0], parts[1]); }
