//! Canal-JSON, as `pkg/sink/codec/canal` writes it with `enable-tidb-extension`.

use serde_json::{Map, Value, json};

use super::{Cell, Event, Row};

pub(super) fn encode(database: &str, tso: u64, event: &Event) -> Value {
    let mut message = json!({
        "id": 0, "database": database, "table": "", "pkNames": null, "isDdl": false,
        "es": tso >> 18, "ts": tso >> 18, "sql": "", "sqlType": null, "mysqlType": null,
        "data": null, "old": null, "_tidb": {"commitTs": tso},
    });
    let fields = match event {
        Event::Watermark => {
            json!({"database": "", "type": "TIDB_WATERMARK", "_tidb": {"watermarkTs": tso}})
        }
        Event::Ddl { table, query } => {
            json!({"table": table, "isDdl": true, "type": "QUERY", "sql": query})
        }
        Event::Row { table, before, after } => {
            let (kind, data, old) = match (before, after) {
                (None, _) => ("INSERT", after, &None),
                (_, None) => ("DELETE", before, &None),
                _ => ("UPDATE", after, before),
            };
            let [data, old] = [data, old].map(|row| row.as_ref().map(columns));
            json!({"table": table, "type": kind, "data": data, "old": old})
        }
    };
    for (name, value) in fields.as_object().into_iter().flatten() {
        message[name] = value.clone();
    }
    message
}

fn columns(row: &Row) -> [Map<String, Value>; 1] {
    let text = |cell: &Cell| {
        cell.value.as_ref().map(|bytes| match cell.has(Cell::BINARY) {
            true => bytes.iter().copied().map(char::from).collect(),
            false => String::from_utf8_lossy(bytes).into_owned(),
        })
    };
    [row.iter().map(|cell| (cell.name.clone(), text(cell).into())).collect()]
}
