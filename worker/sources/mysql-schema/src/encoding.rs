//! Character sets as DDL names them.

use std::{collections::BTreeSet, sync::OnceLock};

use serde::{Deserialize, Serialize};
use tailrace_mysql_family::{Charset, Fidelity};

/// A character set, or `binary`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Encoding {
    Binary,
    #[serde(untagged)]
    Text(Charset),
}

impl Encoding {
    pub fn named(name: &str) -> Option<Self> {
        if name.eq_ignore_ascii_case("binary") {
            return Some(Self::Binary);
        }
        Charset::named(name).map(Self::Text)
    }

    pub fn charset(self) -> Option<Charset> {
        match self {
            Self::Binary => None,
            Self::Text(charset) => Some(charset),
        }
    }

    /// The most bytes that a character takes.
    pub fn width(self) -> u64 {
        self.charset().map_or(1, Charset::max_character_bytes).into()
    }

    /// Whether a server stores this text as it is, and not with `?` for some of it.
    pub fn holds(self, text: &str) -> bool {
        let Self::Text(charset) = self else { return true };
        match charset.name() {
            _ if self.width() == 4 => true,
            "utf8mb3" | "ucs2" => text.chars().all(|c| c.len_utf16() == 1),
            "ascii" => text.is_ascii(),
            name if name != "swe7" && text.is_ascii() => true,
            _ => self.repertoire().is_some_and(|known| text.chars().all(|c| known.contains(&c))),
        }
    }

    /// The characters that a legacy character set has.
    fn repertoire(self) -> Option<&'static BTreeSet<char>> {
        static REPERTOIRES: OnceLock<Vec<(Charset, OnceLock<BTreeSet<char>>)>> = OnceLock::new();
        let all =
            REPERTOIRES.get_or_init(|| Charset::all().map(|c| (c, OnceLock::new())).collect());
        let (charset, repertoire) = all.iter().find(|(charset, _)| Self::Text(*charset) == self)?;
        Some(repertoire.get_or_init(|| {
            // Each character of three bytes starts with 0x8F.
            let codes = [(1, 0..=0xff), (2, 0x8000..=0xffff), (3, 0x8f_a1a1..=0x8f_fefe_u32)];
            let mut characters = BTreeSet::new();
            let mut text = String::new();
            for (length, codes) in codes.into_iter().take(self.width() as usize) {
                for code in codes {
                    text.clear();
                    if charset.decode(&code.to_be_bytes()[4 - length..], &mut text)
                        == Fidelity::Exact
                    {
                        characters.extend(text.chars());
                    }
                }
            }
            characters
        }))
    }
}
