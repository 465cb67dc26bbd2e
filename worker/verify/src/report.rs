//! The outcome of a comparison, for programs and for people.

use std::fmt;

use serde::{Serialize, Serializer, ser::Error};
use serde_json::value::RawValue;

/// A key is shown up to this many characters.
const SHOWN: usize = 200;

/// The outcome of a comparison.
#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Report {
    /// Some table was compared, and none differs.
    pub ok: bool,
    /// In the order of their names.
    pub tables: Vec<TableReport>,
    /// Sentences that may explain the differences, and the pipeline's caveats.
    pub notes: Vec<String>,
    /// How far the source was read.
    pub source_position: Option<String>,
    /// How far the pipeline had come, if its sink says.
    pub pipeline_position: Option<String>,
}

/// What was found in one topic, directory or table of the sink.
#[derive(Debug, Default, Serialize)]
pub struct TableReport {
    /// The source's table, or those that are merged.
    pub source: Vec<String>,
    /// Where the sink has their rows.
    pub sink: String,
    /// Whether the two are equal.
    pub verdict: Verdict,
    /// The source's rows.
    pub rows: u64,
    /// The keys that only the source has.
    pub missing: Differences,
    /// Those that only the sink has.
    pub extra: Differences,
    /// Those whose rows are not the same.
    pub differing: Differences,
    /// The sink's records that could not be applied.
    pub unreadable: u64,
    /// Sentences that say what was not compared, or may explain a difference.
    pub notes: Vec<String>,
}

/// Whether a sink's table equals its source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// It does.
    Equal,
    /// It does not.
    Different,
    /// It could not be compared.
    #[default]
    Skipped,
}

/// The keys with one kind of difference.
#[derive(Debug, Default, Serialize)]
pub struct Differences {
    /// How many there are.
    pub count: u64,
    /// The first of them.
    pub keys: Vec<Difference>,
}

/// A key that differs. No other value of its row is told.
#[derive(Debug, PartialEq, Serialize)]
pub struct Difference {
    /// An object in JSON.
    #[serde(serialize_with = "as_json")]
    pub key: String,
    /// Those that differ, if both sides have the row.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub columns: Vec<String>,
}

fn as_json<S: Serializer>(text: &str, serializer: S) -> Result<S::Ok, S::Error> {
    serde_json::from_str::<&RawValue>(text).map_err(S::Error::custom)?.serialize(serializer)
}

/// A number with its thousands apart.
pub(crate) struct Count(pub(crate) u64);

impl fmt::Display for Count {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            small @ ..1000 => write!(f, "{small}"),
            large => write!(f, "{},{:03}", Self(large / 1000), large % 1000),
        }
    }
}

impl TableReport {
    fn differences(&self) -> [(&'static str, &Differences); 3] {
        [("missing", &self.missing), ("extra", &self.extra), ("differing", &self.differing)]
    }
}

impl fmt::Display for TableReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match &self.source[..] {
            [only] => only.clone(),
            merged => format!("{} tables in {}", merged.len(), self.sink),
        };
        let (rows, plural) = (Count(self.rows), if self.rows == 1 { "" } else { "s" });
        match self.verdict {
            Verdict::Equal => writeln!(f, "ok       {name}: {rows} row{plural}")?,
            Verdict::Skipped => writeln!(f, "skipped  {name}")?,
            Verdict::Different => {
                let counts =
                    self.differences().map(|(kind, it)| format!("{} {kind}", Count(it.count)));
                writeln!(f, "DIFFERS  {name}: {rows} row{plural}, {}", counts.join(", "))?;
            }
        }
        for (kind, Differences { count, keys }) in self.differences() {
            for Difference { key, columns } in keys {
                // JSON escapes most control characters, and a terminal obeys the rest.
                let key = key.replace(char::is_control, "\u{fffd}");
                write!(f, "           {kind:9}  {key:.SHOWN$}")?;
                for (index, column) in columns.iter().enumerate() {
                    write!(
                        f,
                        "{}{}",
                        if index == 0 { "  in " } else { ", " },
                        column.escape_debug()
                    )?;
                }
                writeln!(f)?;
            }
            if *count > keys.len() as u64 && !keys.is_empty() {
                writeln!(f, "           {kind:9}  and {} more", Count(count - keys.len() as u64))?;
            }
        }
        self.notes.iter().try_for_each(|note| writeln!(f, "           {note}"))
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.tables.iter().try_for_each(|table| table.fmt(f))?;
        let count = |verdict| self.tables.iter().filter(|table| table.verdict == verdict).count();
        let [equal, different, skipped] =
            [Verdict::Equal, Verdict::Different, Verdict::Skipped].map(count);
        let outcome = match (equal, different) {
            (0, 0) => "Nothing could be compared",
            (_, 0) => "The sink equals the source",
            _ => "The sink differs from the source",
        };
        writeln!(
            f,
            "\n{outcome}. Tables: {equal} equal, {different} different, {skipped} skipped."
        )?;
        self.notes.iter().try_for_each(|note| writeln!(f, "{note}"))
    }
}
