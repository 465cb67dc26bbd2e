//! The keys under which TiDB keeps its definitions.
//!
//! They are fields of hashes: `m`, the hash's name, a tag and the field's name. The hash `DBs` has
//! a field `DB:<id>` for each database, and the hash of that name a `Table:<id>` for each table.

use std::ops::Range;

use crate::key;

const FIELD_OF_HASH: [u8; 8] = (b'h' as u64).to_be_bytes();

/// The raw keys of all definitions. The tables' auto-id counters lie among them.
pub fn span() -> Range<Vec<u8>> {
    b"mDB:".to_vec()..b"mDBt".to_vec()
}

/// The key of a definition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Key {
    /// It holds a [`DatabaseInfo`](crate::DatabaseInfo).
    Database(i64),
    /// It holds a [`TableInfo`](crate::TableInfo).
    Table {
        /// The id of its database.
        database: i64,
        /// Its own, which changes with `TRUNCATE`, `EXCHANGE PARTITION`, `PARTITION BY` and
        /// `REMOVE PARTITIONING`.
        table: i64,
    },
}

impl Key {
    /// `None` for any other key, such as a counter's.
    pub fn parse(raw: &[u8]) -> Option<Key> {
        let mut rest = raw.strip_prefix(b"m")?;
        let hash = key::take(&mut rest)?;
        let field = key::decode(rest.strip_prefix(&FIELD_OF_HASH)?)?;
        if hash == b"DBs" {
            return id(&field, "DB:").map(Key::Database);
        }
        Some(Key::Table { database: id(&hash, "DB:")?, table: id(&field, "Table:")? })
    }
}

fn id(name: &[u8], prefix: &str) -> Option<i64> {
    str::from_utf8(name).ok()?.strip_prefix(prefix)?.parse().ok()
}
