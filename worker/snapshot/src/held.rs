//! The changes to a range while it is being read.
//!
//! The select may have seen any number of them. Applying each key's last change gives the same
//! rows whichever it saw. A value that the log leaves out of an update is unchanged, so an earlier
//! change has it, or else the select.

use std::{collections::BTreeMap, sync::Arc};

use tailrace_core::{Batch, Operation, Row, RowId, TableSchema, Value};

/// What an entry takes beyond its values.
const ENTRY_OVERHEAD: usize = 400;

pub(crate) struct Held<K> {
    /// By the bytes of the key. A change from `a` to `A` is a delete and an insert like any other.
    latest: BTreeMap<Vec<u8>, Latest<K>>,
    size: usize,
}

struct Latest<K> {
    key: K,
    /// One read, or nothing if the row is gone.
    row: Batch,
}

impl<K> Latest<K> {
    fn row(&self) -> Option<(&Arc<TableSchema>, Row<'_>)> {
        let change = self.row.changes().next()?;
        match change.operation {
            Operation::Read(row) => Some((change.table, row)),
            _ => None,
        }
    }
}

impl<K> Held<K> {
    pub(crate) fn new() -> Self {
        Self { latest: BTreeMap::new(), size: 0 }
    }

    pub(crate) fn size(&self) -> usize {
        self.size
    }

    /// Notes that `row` now exists, or no longer does.
    pub(crate) fn note(&mut self, table: &Arc<TableSchema>, key: K, row: Row<'_>, exists: bool) {
        let mut identity = Vec::new();
        identify(table, row, &mut identity);
        let mut latest = Latest { key, row: Batch::default() };
        if exists {
            latest.row.begin(std::time::UNIX_EPOCH, &[]);
            let earlier = self.latest.get(&identity).and_then(Latest::row).map(|(_, row)| row);
            let row = complete(row, earlier, &mut latest.row);
            latest.row.add(table, Operation::Read(row));
        }
        let overhead = ENTRY_OVERHEAD + 2 * identity.len();
        self.size += overhead + latest.row.size();
        if let Some(earlier) = self.latest.insert(identity, latest) {
            self.size -= overhead + earlier.row.size();
        }
    }

    pub(crate) fn keys(&self) -> Vec<&K> {
        self.latest.values().map(|latest| &latest.key).collect()
    }

    /// Keeps the entries for which `keep`, in the order of [`keys`](Self::keys), is true.
    pub(crate) fn retain(&mut self, mut keep: impl Iterator<Item = bool>) {
        self.latest.retain(|_, _| keep.next() == Some(true));
    }

    /// Brings the rows of a select up to date.
    pub(crate) fn apply(self, table: &Arc<TableSchema>, rows: &mut Batch) {
        if self.latest.is_empty() {
            return;
        }
        let (mut identity, mut replaced) = (Vec::new(), Batch::default());
        let mut selected = BTreeMap::new();
        rows.revise(0, |rows, _, operation| {
            let Operation::Read(row) = operation else { return Some(operation) };
            identify(table, rows.row(row), &mut identity);
            let Some((identity, _)) = self.latest.get_key_value(&identity) else {
                return Some(operation);
            };
            selected.insert(identity, replaced.copy_row(rows.row(row)));
            None
        });
        for (identity, latest) in &self.latest {
            if let Some((table, row)) = latest.row() {
                let row = complete(row, selected.get(identity).map(|row| replaced.row(*row)), rows);
                rows.add(table, Operation::Read(row));
            }
        }
    }
}

/// Adds `row` to `out`, with the values of `earlier` for those that it lacks.
fn complete(row: Row<'_>, earlier: Option<Row<'_>>, out: &mut Batch) -> RowId {
    for (index, value) in row.values().enumerate() {
        out.push(match (value, earlier) {
            (Value::Unavailable, Some(earlier)) => earlier.get(index),
            _ => value,
        });
    }
    out.end_row()
}

pub(crate) fn has_same_key(table: &TableSchema, one: Row<'_>, other: Row<'_>) -> bool {
    let [mut first, mut second] = [Vec::new(), Vec::new()];
    identify(table, one, &mut first);
    identify(table, other, &mut second);
    first == second
}

fn identify(table: &TableSchema, row: Row<'_>, identity: &mut Vec<u8>) {
    identity.clear();
    let mut append = |bytes: &[u8]| {
        identity.extend_from_slice(&(bytes.len() as u32).to_be_bytes());
        identity.extend_from_slice(bytes);
    };
    for index in &table.key {
        match row.get(*index) {
            Value::Null | Value::Unavailable => append(&[]),
            Value::Bool(value) => append(&[value.into()]),
            Value::Int(value) => append(&value.to_be_bytes()),
            Value::UInt(value) => append(&value.to_be_bytes()),
            Value::Float(value) => append(&value.to_be_bytes()),
            Value::Double(value) => append(&value.to_be_bytes()),
            Value::Text(text) => append(text.as_bytes()),
            Value::Bytes(bytes) => append(bytes),
        }
    }
}
