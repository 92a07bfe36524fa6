//! Counts the vector instructions that one invocation runs, from a kernel's RDNA assembly.
//!
//! Both sides of every branch count, so the result errs on the high side.

/// A loop over the bits of a line's length makes at most this many turns, for 2048 cells.
const BITS: f64 = 12.0;
/// The other side loops build a stencil or read a lead-in, which the lanes share.
const SHARED_TURNS: f64 = 2.0;

/// A stretch of code: a whole kernel, or the body of a loop.
struct Stretch<'a>(&'a [&'a str]);

impl<'a> Stretch<'a> {
    fn has(&self, instruction: &str) -> bool {
        self.0.iter().any(|line| line.starts_with(instruction))
    }

    /// Its outermost loops, and the lines that are in none. A loop ends in a branch back to its label.
    fn split(&self) -> (Vec<Self>, Vec<&'a str>) {
        let mut loops = Vec::new();
        let mut rest = Vec::new();
        let mut end = self.0.len();
        while let Some(last) = end.checked_sub(1) {
            let label = self.0[last].strip_prefix("s_branch ");
            let start =
                self.0[..last].iter().position(|line| label.is_some() && line.strip_suffix(':') == label);
            match start.map(|start| Self(&self.0[start + 1..last])) {
                // A loop over the one axis of 1D1V is no loop, and must not hide the main one within it.
                Some(body) if body.fixed_turns() == Some(1.0) => {
                    let (inner_loops, inner_rest) = body.split();
                    loops.extend(inner_loops);
                    rest.extend(inner_rest);
                }
                Some(body) => loops.push(body),
                None => rest.push(self.0[last]),
            }
            end = start.unwrap_or(last);
        }
        (loops, rest)
    }

    /// The turns of a loop that starts by comparing its counter with a small constant.
    fn fixed_turns(&self) -> Option<f64> {
        let mut opening = self.0.iter().take_while(|line| !line.starts_with("s_cbranch"));
        let (counter, bound) =
            opening.find_map(|line| line.strip_prefix("s_cmp_ge_u32 "))?.split_once(", ")?;
        let doubles = self.0.contains(&format!("s_lshl_b32 {counter}, {counter}, 1").as_str());
        bound.parse().ok().map(|bound: f64| if doubles { bound.log2() } else { bound })
    }

    fn count(&self, main_turns: &[f64], is_counted: fn(&str) -> bool) -> f64 {
        let (loops, rest) = self.split();
        let open = (0..loops.len()).filter(|&index| loops[index].fixed_turns().is_none());
        // A short loop is not the main one even if it stores, as that over the species does.
        let longest = loops.iter().map(|body| body.0.len()).max().unwrap_or(0);
        let main = open
            .filter(|&index| 10 * loops[index].0.len() > longest)
            .max_by_key(|&index| (loops[index].has("buffer_store"), loops[index].0.len()));
        let of_loop = |(index, body): (usize, &Self)| match main_turns.split_first() {
            Some((turns, inner)) if main == Some(index) => turns * body.count(inner, is_counted),
            _ => {
                let guess = if body.has("buffer_load") { SHARED_TURNS } else { BITS };
                body.fixed_turns().unwrap_or(guess) * body.count(&[], is_counted)
            }
        };
        rest.into_iter().filter(|line| is_counted(line)).count() as f64
            + loops.iter().enumerate().map(of_loop).sum::<f64>()
    }
}

/// All vector instructions, and those in f64. `main_turns` are the turns of the loop over cells, then
/// of the longest loop in that, and so on.
pub fn instructions(assembly: &str, main_turns: &[f64]) -> [f64; 2] {
    let lines: Vec<&str> = assembly.lines().filter_map(|line| Some(line.split(';').next()?.trim())).collect();
    let kinds: [fn(&str) -> bool; 2] =
        [|line| line.starts_with("v_"), |line| line.starts_with("v_") && line.contains("_f64")];
    kinds.map(|is_counted| Stretch(&lines).count(main_turns, is_counted))
}

/// Counts a listing whose answer is known, and panics if that goes wrong.
pub fn check() {
    let listing = "v_a\nBB1:\ns_cmp_ge_u32 s1, s2\ns_cbranch_scc1 BB4\nv_add_f64 ; 1\nBB2:\ns_cmp_ge_u32 s3, 64\n\
        s_cbranch_scc1 BB3\nv_b\nv_c\ns_lshl_b32 s3, s3, 1\ns_branch BB2\nBB3:\ns_branch BB1\nBB4:\ns_branch BB5\nBB5:\nv_d";
    assert_eq!(instructions(listing, &[10.0]), [2.0 + 10.0 * (1.0 + 6.0 * 2.0), 10.0]);
}
