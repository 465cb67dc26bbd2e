//! The one error.

use std::{error::Error, fmt};

/// A definition or a record that cannot be understood. It holds none of a row's values, so it is
/// safe to log.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Malformed(Box<str>);

impl Malformed {
    #[cold]
    pub(crate) fn new(fault: impl fmt::Display) -> Self {
        Self(fault.to_string().into())
    }

    #[cold]
    pub(crate) fn column(name: &str, fault: impl fmt::Display) -> Self {
        Self::new(format_args!("column {name:?} {fault}"))
    }
}

impl fmt::Display for Malformed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl Error for Malformed {}
