//! The crate, as a source uses it.

#![cfg(test)]

mod ddl;
mod gtid;
mod json;
mod json_diff;
mod temporal;

/// Seeded variants of `text`, each with a few characters removed, repeated or moved.
fn damaged(text: &str) -> impl Iterator<Item = String> {
    let original: Vec<char> = text.chars().collect();
    let mut rng = fastrand::Rng::with_seed(1);
    (0..3000).map(move |_| {
        let mut chars = original.clone();
        for _ in 0..rng.usize(1..4) {
            let at = rng.usize(..chars.len());
            match rng.u8(..8) {
                0 => chars.truncate(at + 1),
                1..4 if chars.len() > 1 => _ = chars.remove(at),
                _ => chars.insert(at, original[rng.usize(..original.len())]),
            }
        }
        chars.into_iter().collect()
    })
}
