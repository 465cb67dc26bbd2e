//! A database's definition.

use serde::Deserialize;

use crate::{
    Malformed,
    table::stored::{self, Name, State},
};

/// One version of a database.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DatabaseInfo {
    /// Its name, in the case in which it was written.
    pub name: String,
    /// Whether queries see it. They do not once `DROP DATABASE` has begun.
    pub is_public: bool,
}

#[derive(Deserialize)]
struct Stored {
    db_name: Name,
    state: State,
}

impl DatabaseInfo {
    /// Reads the value of a [`Key::Database`](crate::meta::Key::Database).
    pub fn parse(json: &[u8]) -> Result<Self, Malformed> {
        let Stored { db_name, state } = stored::parse(json, "database")?;
        Ok(Self { name: db_name.written, is_public: state.is_public() })
    }
}
