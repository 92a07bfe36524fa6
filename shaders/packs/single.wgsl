// f is loaded and stored one value at a time, for a kernel whose neighbouring invocations take neighbouring values.

alias Pack = real;
const PACK = 1u;

fn part_of(pack: Pack, index: u32) -> real { return pack; }
fn packed(parts: array<real, PACK>) -> Pack { return parts[0]; }

// Sets one value of the output array to `change` plus its old value if `keeps` is true, and otherwise to `change` plus `base`.
fn add_to_target(place: u32, keeps: bool, base: real, change: real) {
    var old = base;
    if keeps {
        old = target_slab[place];
    }
    target_slab[place] = add(old, change);
}
