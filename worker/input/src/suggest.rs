//! The word that a misspelt one was meant to be.

/// The one of `known` that `written` is most like, if it is like any. Case and separators do not
/// count, so `snapshot_only` finds `SnapshotOnly`; beyond that, one letter in three may be wrong.
/// Failing that, one may begin the other, as `user` begins `username`.
pub fn did_you_mean<'a>(
    written: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let written = letters(written);
    let ranked = known.into_iter().filter_map(|word| Some((gap(&written, &letters(word))?, word)));
    ranked.min_by_key(|(gap, _)| *gap).map(|(_, word)| word)
}

/// How many letters are added, left out, changed or swapped between two words, if at most `most`.
pub fn slips_between(one: &str, other: &str, most: usize) -> Option<usize> {
    // The lengths rule most words out, and slips take long to count in a long text.
    let may_be_near = one.len().abs_diff(other.len()) <= most;
    may_be_near.then(|| strsim::osa_distance(one, other)).filter(|slips| *slips <= most)
}

/// In order of likelihood.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Gap {
    Slips(usize),
    Ending(usize),
}

fn gap(written: &str, known: &str) -> Option<Gap> {
    let (short, long) =
        if written.len() < known.len() { (written, known) } else { (known, written) };
    let (allowed, ending) = ((long.len() / 3).max(1), long.len() - short.len());
    match slips_between(short, long, allowed) {
        Some(slips) if slips < short.len() => Some(Gap::Slips(slips)),
        _ => (short.len() >= 4 && long.starts_with(short)).then_some(Gap::Ending(ending)),
    }
}

fn letters(word: &str) -> String {
    word.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}
