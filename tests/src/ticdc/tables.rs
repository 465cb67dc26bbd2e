//! A database's rows as TiCDC would have them, and what a commit changed in them.

use std::collections::BTreeMap;

use super::{Cell, Event, Row};
use crate::Database;

/// By table and handle. Without a key, the handle is the row and the count of its equals before it.
pub(super) type Rows = BTreeMap<(String, Row, usize), Row>;

const COLUMNS: &str = "SELECT table_name, column_name, data_type, column_type, column_key
    FROM information_schema.columns WHERE table_schema = DATABASE() AND extra NOT LIKE 'VIRTUAL%'
    ORDER BY table_name, ordinal_position";

pub(super) fn rows(database: &Database) -> Rows {
    let mut tables = BTreeMap::<_, Vec<_>>::new();
    for line in database.sql(COLUMNS).lines() {
        let [table, name, kind, full_type, key] = line.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        tables.entry(table.to_owned()).or_default().push(column(name, kind, full_type, key));
    }
    let mut rows = Rows::new();
    for (table, columns) in tables {
        let selected: Vec<_> = columns.iter().map(|(_, selected)| &**selected).collect();
        let query = format!(
            "SET time_zone = '+00:00'; SELECT {} FROM {}",
            selected.join(", "),
            quoted(&table)
        );
        for line in database.sql(&query).lines() {
            let cell =
                |((cell, _), hex): (&(Cell, _), &str)| Cell { value: bytes(hex), ..cell.clone() };
            let row: Row = columns.iter().zip(line.split('\t')).map(cell).collect();
            let key: Row = row.iter().filter(|cell| cell.has(Cell::HANDLE)).cloned().collect();
            let mut handle = (table.clone(), if key.is_empty() { row.clone() } else { key }, 0);
            while rows.contains_key(&handle) {
                handle.2 += 1;
            }
            rows.insert(handle, row);
        }
    }
    rows
}

/// Inserts come first, as they can for one who reads the partitions in turn.
pub(super) fn difference(mut before: Rows, after: Rows) -> Vec<Event> {
    let mut events = Vec::new();
    for (handle, row) in after {
        let old = before.remove(&handle);
        if old.as_ref() != Some(&row) {
            events.push(Event::row(&handle.0, old, Some(row)));
        }
    }
    events.extend(before.into_iter().map(|(handle, row)| Event::row(&handle.0, Some(row), None)));
    events
}

/// A cell without its value, and what to select for that.
fn column(name: &str, kind: &str, full_type: &str, key: &str) -> (Cell, String) {
    let column = quoted(name);
    let (number, value) = match kind {
        "tinyint" => (1, format!("{column} + 0")),
        "smallint" => (2, format!("{column} + 0")),
        "int" => (3, format!("{column} + 0")),
        "bigint" => (8, format!("{column} + 0")),
        "mediumint" => (9, format!("{column} + 0")),
        "year" => (13, format!("{column} + 0")),
        "bit" => (16, format!("{column} + 0")),
        "enum" => (247, format!("{column} + 0")),
        "set" => (248, format!("{column} + 0")),
        "float" => (4, format!("{column} * 1e0")),
        "double" => (5, column),
        "timestamp" => (7, column),
        "date" => (10, column),
        "time" => (11, column),
        "datetime" => (12, column),
        "varchar" | "varbinary" => (15, column),
        "vector" => (225, format!("VECTOR_TO_STRING({column})")),
        "json" => (245, column),
        "decimal" => (246, column),
        "char" | "binary" => (254, column),
        _ => (252, column),
    };
    let is_binary = kind.ends_with("binary") || kind.ends_with("blob");
    let flags = [
        (is_binary, Cell::BINARY),
        (key == "PRI", Cell::HANDLE),
        (full_type.contains("unsigned"), Cell::UNSIGNED),
    ];
    let flags = flags.iter().filter(|(holds, _)| *holds).map(|(_, flag)| flag).sum();
    let value = if is_binary { value } else { format!("CONVERT({value} USING utf8mb4)") };
    (
        Cell { name: name.into(), kind: number, flags, value: None },
        format!("CONCAT('x', HEX({value}))"),
    )
}

fn quoted(name: &str) -> String {
    format!("`{}`", name.replace('`', "``"))
}

fn bytes(hex: &str) -> Option<Vec<u8>> {
    let hex = hex.strip_prefix('x')?;
    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).ok()).collect()
}
