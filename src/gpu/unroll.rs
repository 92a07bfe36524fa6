//! Writes out the loops that a shader marks with `// unrolled`.
//!
//! Compilers unroll only short loops. In a loop that stays rolled, each access to a small array is a chain of selections, or a trip to
//! memory.

const MARK: &str = " { // unrolled";

/// The counter's name and the number of turns of `for (var i = 0u; i < A + B; i++)`. Each term of the bound is a number or one of the
/// `constants`.
fn header<'a>(line: &'a str, constants: &[(&str, usize)]) -> Option<(&'a str, usize)> {
    let (counter, rest) = line.trim().strip_prefix("for (var ")?.split_once(" = 0u; ")?;
    let (bound, _) = rest.split_once(" < ")?.1.split_once(';')?;
    let value = |term: &str| {
        let known = constants.iter().find(|(name, _)| *name == term).map(|&(_, value)| value);
        known.or_else(|| term.strip_suffix('u')?.parse().ok())
    };
    Some((counter, bound.split(" + ").map(value).sum::<Option<usize>>()?))
}

/// Unrolls each WGSL loop that is marked `// unrolled`. The loop must end at the next brace with its own indentation, and
/// have no `break` or `continue`.
pub(super) fn unrolled(text: &str, constants: &[(&str, usize)]) -> String {
    let mut written = String::new();
    let mut lines = text.lines();
    while let Some(line) = lines.next() {
        let Some(opening) = line.strip_suffix(MARK) else {
            written += line;
            written += "\n";
            continue;
        };
        let (counter, turns) = header(opening, constants).unwrap_or_else(|| panic!("cannot unroll `{line}`"));
        let indentation = &line[..line.len() - line.trim_start().len()];
        let body: Vec<&str> =
            lines.by_ref().take_while(|line| line.strip_prefix(indentation) != Some("}")).collect();
        let body = unrolled(&body.join("\n"), constants);
        for turn in 0..turns {
            written += &format!("{indentation}{{ var {counter} = {turn}u;\n{body}{indentation}}}\n");
        }
    }
    written
}
