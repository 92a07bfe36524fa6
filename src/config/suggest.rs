//! Help with a misspelt word.

/// The end of a message about an unknown `word`: the most similar `known` word, or a list of all if none is similar.
pub(crate) fn suggest(word: &str, known: &[&str]) -> String {
    let word = word.to_lowercase();
    let likeness = |other: &str| strsim::normalized_damerau_levenshtein(&word, &other.to_lowercase());
    match known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(near) if likeness(near) >= 0.6 => format!("did you mean \"{near}\"?"),
        _ => format!("use one of: {}", known.join(", ")),
    }
}
