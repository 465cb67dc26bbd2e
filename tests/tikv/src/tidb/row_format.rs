//! The value stored under a row's key.

use bytes::Bytes;
use prost::encoding::encode_varint;

use super::catalog::{ColumnInfo, Record, TableInfo};
use super::statement::Value;
use crate::options::RowFormat;

impl TableInfo {
    pub fn encode(&self, record: &Record, format: RowFormat) -> Bytes {
        let written = self.columns.iter().filter(|column| column.state.is_written());
        let cells = written
            .filter(|column| !self.omits(column, column.value(record)))
            .map(|column| (column.id, column.value(record)))
            .collect();
        match format {
            RowFormat::V1 => version_1(cells),
            RowFormat::V2 => version_2(cells),
        }
        .into()
    }

    fn omits(&self, column: &ColumnInfo, value: &Value) -> bool {
        if self.is_clustered() && self.key.columns().contains(&column.definition.name) {
            // The handle has only a VARCHAR's sort key, even in a binary collation.
            return !matches!(value, Value::Text(_));
        }
        [value, &column.definition.default, &column.origin_default] == [&Value::Null; 3]
    }
}

fn version_1(cells: Vec<(i64, &Value)>) -> Vec<u8> {
    fn flagged(row: &mut Vec<u8>, flag: u8, number: i64) {
        row.push(flag);
        encode_varint(((number << 1) ^ (number >> 63)) as u64, row);
    }
    let mut row = Vec::new();
    for (id, value) in cells {
        flagged(&mut row, 8, id);
        match value {
            Value::Null => row.push(0),
            Value::Int(number) => flagged(&mut row, 8, *number),
            Value::Text(_) | Value::Bytes(_) => {
                flagged(&mut row, 2, string(value).len() as i64);
                row.extend_from_slice(string(value));
            }
        }
    }
    // TiKV cannot store an empty value.
    if row.is_empty() { vec![0] } else { row }
}

fn version_2(mut cells: Vec<(i64, &Value)>) -> Vec<u8> {
    cells.sort_by_key(|&(id, value)| (*value == Value::Null, id));
    let (mut data, mut ends) = (Vec::new(), Vec::new());
    for (_, value) in &cells {
        match value {
            Value::Null => break,
            Value::Int(number) => {
                let fits = |width: &usize| matches!(number >> (width * 8 - 1), 0 | -1);
                let width = [1, 2, 4].into_iter().find(fits).unwrap_or(8);
                data.extend_from_slice(&number.to_le_bytes()[..width]);
            }
            Value::Text(_) | Value::Bytes(_) => data.extend_from_slice(string(value)),
        }
        ends.push(data.len());
    }
    let large = data.len() > 0xffff || cells.iter().any(|&(id, _)| id > 0xff);
    let (id_width, end_width) = if large { (4, 4) } else { (1, 2) };
    let mut row = Vec::with_capacity(6 + cells.len() * 8 + data.len());
    row.extend_from_slice(&[128, large.into()]);
    for count in [ends.len(), cells.len() - ends.len()] {
        row.extend_from_slice(&count.to_le_bytes()[..2]);
    }
    for (id, _) in &cells {
        row.extend_from_slice(&id.to_le_bytes()[..id_width]);
    }
    for end in ends {
        row.extend_from_slice(&end.to_le_bytes()[..end_width]);
    }
    row.extend_from_slice(&data);
    row
}

fn string(value: &Value) -> &[u8] {
    match value {
        Value::Text(text) => text.as_bytes(),
        Value::Bytes(bytes) => bytes,
        Value::Null | Value::Int(_) => &[],
    }
}
