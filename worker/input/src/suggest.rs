//! The word that a misspelt one was meant to be.

/// The one of `known` that `written` is most like, if it is like any. Case and separators do not
/// count, so `snapshot_only` finds `SnapshotOnly`; beyond that, one letter in three may be wrong.
pub fn did_you_mean<'a>(
    written: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let written = letters(written);
    let distance = |word: &'a str| {
        let letters = letters(word);
        let allowed = (letters.len().max(written.len()) / 3).max(1);
        // The distance is at least this, and takes long to find for a long text.
        if letters.len().abs_diff(written.len()) > allowed {
            return None;
        }
        let distance = strsim::osa_distance(&written, &letters);
        (distance <= allowed && distance < written.len()).then_some((distance, word))
    };
    known
        .into_iter()
        .filter_map(distance)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, word)| word)
}

fn letters(word: &str) -> String {
    word.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}
