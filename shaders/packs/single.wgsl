// The state as single values, for a kernel whose neighbouring invocations take neighbouring ones.

alias Pack = real;
const PACK = 1u;

fn part_of(pack: Pack, index: u32) -> real { return pack; }
fn packed(parts: array<real, PACK>) -> Pack { return parts[0]; }

// Writes a change, on top of the target's old value if it `keeps` that, and otherwise of `base`.
fn add_to_target(place: u32, keeps: bool, base: real, change: real) {
    var old = base;
    if keeps {
        old = target_slab[place];
    }
    target_slab[place] = add(old, change);
}
