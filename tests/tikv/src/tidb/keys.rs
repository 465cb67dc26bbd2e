//! The keys of rows, index entries and metadata.

use bytes::Bytes;

use super::catalog::{ColumnInfo, Index, Record, TableInfo};
use super::statement::{ColumnType, Value};
use crate::memcomparable::{bytes, integer};
use crate::tikv::Span;

pub fn table_span(id: i64) -> Span {
    let prefix = |id| [&b"t"[..], &integer(id)].concat().into();
    Span { start: prefix(id), end: prefix(id + 1) }
}

pub fn record(physical_id: i64, handle: &[u8]) -> Bytes {
    [&b"t"[..], &integer(physical_id), b"_r", handle].concat().into()
}

pub fn meta_string(name: &str) -> Bytes {
    [&b"m"[..], &bytes(name.as_bytes()), &u64::from(b's').to_be_bytes()].concat().into()
}

pub fn meta_field(hash: &str, field: &str) -> Bytes {
    let flag = u64::from(b'h').to_be_bytes();
    [&b"m"[..], &bytes(hash.as_bytes()), &flag, &bytes(field.as_bytes())].concat().into()
}

/// Text goes in as its sort key, from which case and trailing spaces cannot be restored.
fn datum(column: &ColumnInfo, record: &Record) -> Vec<u8> {
    let sort_key = match column.value(record) {
        Value::Null => return vec![0],
        Value::Int(number) => return [&[3], &integer(*number)[..]].concat(),
        Value::Bytes(raw) => raw.to_vec(),
        Value::Text(text) => {
            let text = text.trim_end_matches(' ');
            let weight = |c: char| u16::try_from(c.to_ascii_uppercase()).unwrap_or(0xfffd);
            match column.definition.kind {
                ColumnType::VarcharCi(_) => {
                    text.chars().flat_map(|c| weight(c).to_be_bytes()).collect()
                }
                _ => text.into(),
            }
        }
    };
    [vec![1], bytes(&sort_key)].concat()
}

impl TableInfo {
    /// The primary key, encoded as it would be for a handle.
    pub fn primary_key(&self, record: &Record) -> Bytes {
        let datums = self.key.columns().iter().flat_map(|name| datum(self.column(name), record));
        datums.skip(usize::from(self.has_integer_handle())).collect()
    }

    /// Only a client's bounds matter to these entries, so their values are not TiDB's in full.
    pub fn index_entry(&self, index: &Index, physical_id: i64, record: &Record) -> (Bytes, Bytes) {
        let mut key = [&b"t"[..], &integer(physical_id), b"_i", &integer(index.id)].concat();
        for &id in &index.columns {
            key.extend(datum(&self.columns[self.offset_of(id)], record));
        }
        if index.primary {
            return (key.into(), record.handle.clone());
        }
        if !self.is_clustered() || self.has_integer_handle() {
            key.push(3);
        }
        key.extend_from_slice(&record.handle);
        (key.into(), Bytes::from_static(b"0"))
    }
}
