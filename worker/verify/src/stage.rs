//! How far a comparison has come.

use std::fmt;

use crate::report::Count;

/// What a comparison is doing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[allow(missing_docs, reason = "the fields count what is done")]
pub enum Stage {
    /// Asking for the tables.
    #[default]
    Starting,
    /// Reading the source's tables.
    Copying { rows: u64, rows_estimated: u64 },
    /// Waiting for the pipeline to deliver what that copy has.
    Waiting,
    /// Reading the sink.
    Reading { records: u64 },
    /// Reading the source's changes up to now.
    CatchingUp,
    /// Comparing the two.
    Comparing { keys: u64 },
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Starting => f.write_str("connecting"),
            Self::Copying { rows, rows_estimated } => write!(
                f,
                "reading the source: {} of about {} rows",
                Count(rows),
                Count(rows_estimated.max(rows))
            ),
            Self::Waiting => f.write_str("waiting for the pipeline to deliver what was read"),
            Self::Reading { records } => write!(f, "reading the sink: {} records", Count(records)),
            Self::CatchingUp => f.write_str("reading the source's latest changes"),
            Self::Comparing { keys } => write!(f, "comparing: {} keys", Count(keys)),
        }
    }
}
