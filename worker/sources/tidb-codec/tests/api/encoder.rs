//! Definitions and records as TiDB writes them.

use serde_json::{Value as Json, json};
use tailrace_tidb_codec::{PhysicalId, key};

pub const NOT_NULL: u64 = 1;
pub const PRIMARY: u64 = 2 | NOT_NULL;
pub const UNSIGNED: u64 = 32;

pub fn field(code: u8, length: i64, scale: i64) -> Json {
    json!({"Tp": code, "Flag": 0, "Flen": length, "Decimal": scale, "Charset": "binary",
        "Collate": "binary", "Elems": null, "ElemsIsBinaryLit": null, "Array": false})
}

pub fn int() -> Json {
    field(3, 11, 0)
}

pub fn text(code: u8, length: i64, collation: &str) -> Json {
    let charset = collation.split('_').next();
    with(field(code, length, 0), json!({"Charset": charset, "Collate": collation}))
}

pub fn labelled(code: u8, labels: &[&str]) -> Json {
    with(text(code, -1, "utf8mb4_bin"), json!({"Elems": labels}))
}

pub fn flagged(field: Json, flags: u64) -> Json {
    with(field, json!({"Flag": flags}))
}

pub fn with(mut object: Json, changes: Json) -> Json {
    for (name, value) in changes.as_object().into_iter().flatten() {
        object[name] = value.clone();
    }
    object
}

/// A table with row ids, whose columns `c1`, `c2` and so on have those ids.
pub fn table(fields: impl IntoIterator<Item = Json>) -> Json {
    let columns = fields.into_iter().zip(1..).map(|(field, id)| {
        json!({"id": id, "name": {"O": format!("c{id}"), "L": format!("c{id}")}, "offset": id - 1,
            "origin_default": null, "origin_default_bit": null, "default": null, "default_bit": null,
            "default_is_expr": false, "generated_expr_string": "", "generated_stored": false,
            "dependences": null, "type": field, "state": 5, "comment": "", "hidden": false,
            "change_state_info": null, "version": 2})
    });
    json!({"id": 7, "name": {"O": "Orders", "L": "orders"}, "charset": "utf8mb4", "state": 5,
        "cols": Vec::from_iter(columns), "index_info": null, "pk_is_handle": false,
        "is_common_handle": false, "partition": null, "view": null, "sequence": null,
        "temp_table_type": 0, "version": 5})
}

pub fn alter(mut table: Json, offset: usize, changes: Json) -> Json {
    table["cols"][offset] = with(table["cols"][offset].take(), changes);
    table
}

/// Each part is an offset and a prefix's length.
pub fn unique(parts: &[(usize, i64)]) -> Json {
    let parts = parts.iter().map(|(offset, length)| json!({"offset": offset, "length": length}));
    json!({"idx_cols": Vec::from_iter(parts), "state": 5, "is_unique": true, "is_primary": false})
}

pub fn clustered(table: Json, parts: &[(usize, i64)]) -> Json {
    let primary = with(unique(parts), json!({"is_primary": true}));
    with(table, json!({"is_common_handle": true, "index_info": [primary]}))
}

pub fn record(handle: &[u8]) -> Vec<u8> {
    [&PhysicalId(7).records().start, handle].concat()
}

pub fn row_key(handle: i64) -> Vec<u8> {
    record(&(handle ^ i64::MIN).to_be_bytes())
}

/// A value in the two row formats.
#[derive(Clone)]
pub struct Stored {
    pub tagged: Vec<u8>,
    pub bare: Vec<u8>,
}

pub fn signed(number: i64) -> Stored {
    let size = [1, 2, 4].into_iter().find(|size| matches!(number >> (8 * size - 1), 0 | -1));
    let tagged = [&[8], &uvarint((number << 1 ^ number >> 63) as u64)[..]].concat();
    Stored { tagged, bare: number.to_le_bytes()[..size.unwrap_or(8)].into() }
}

pub fn unsigned(number: u64) -> Stored {
    let size = [1, 2, 4].into_iter().find(|size| number >> (8 * size) == 0);
    let tagged = [&[9], &uvarint(number)[..]].concat();
    Stored { tagged, bare: number.to_le_bytes()[..size.unwrap_or(8)].into() }
}

pub fn bytes(bytes: &[u8]) -> Stored {
    Stored {
        tagged: [&[2], &uvarint(bytes.len() as u64 * 2)[..], bytes].concat(),
        bare: bytes.into(),
    }
}

/// One that differs between the formats only by its tag.
pub fn tagged(tag: u8, bare: &[u8]) -> Stored {
    Stored { tagged: [&[tag], bare].concat(), bare: bare.into() }
}

pub fn float(number: f64) -> Stored {
    let bits = if number >= 0.0 { number.to_bits() | 1 << 63 } else { !number.to_bits() };
    tagged(5, &bits.to_be_bytes())
}

pub fn moment([year, month, day, hour, minute, second, micros]: [u64; 7]) -> Stored {
    let date = (year * 13 + month) << 5 | day;
    unsigned((date << 17 | hour << 12 | minute << 6 | second) << 24 | micros)
}

pub fn comparable(bytes: &[u8]) -> Vec<u8> {
    [&[1], &key::encode(bytes)[..]].concat()
}

pub fn uvarint(mut number: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    while number > 127 {
        bytes.push(number as u8 | 128);
        number >>= 7;
    }
    bytes.push(number as u8);
    bytes
}

/// A row in format 1 and in format 2, from column ids and values. `None` is NULL.
pub fn rows(cells: &[(u32, Option<Stored>)]) -> [Vec<u8>; 2] {
    let mut first = if cells.is_empty() { vec![0] } else { Vec::new() };
    for (id, cell) in cells {
        first.extend(signed((*id).into()).tagged);
        first.extend(cell.as_ref().map_or(&[0][..], |cell| &cell.tagged));
    }

    let (values, nulls): (Vec<_>, Vec<_>) = cells.iter().partition(|(_, cell)| cell.is_some());
    let data = Vec::from_iter(cells.iter().filter_map(|(_, cell)| Some(&cell.as_ref()?.bare[..])));
    let is_big = cells.iter().any(|(id, _)| *id > 255) || data.concat().len() > 65_535;
    let (id_size, offset_size) = if is_big { (4, 4) } else { (1, 2) };
    let mut second = vec![128, is_big.into()];
    second.extend([&values, &nulls].iter().flat_map(|list| (list.len() as u16).to_le_bytes()));
    for (id, _) in values.iter().chain(&nulls) {
        second.extend(&id.to_le_bytes()[..id_size]);
    }
    let mut end = 0;
    for value in &data {
        end += value.len();
        second.extend(&end.to_le_bytes()[..offset_size]);
    }
    second.extend(data.concat());
    [first, second]
}

/// A binary JSON array, or an object if it has keys. Each value begins with its type.
pub fn container(keys: &[&str], values: &[&[u8]]) -> Vec<u8> {
    let start = 8 + 6 * keys.len() + 5 * values.len();
    let (mut entries, mut data) = (Vec::new(), Vec::<u8>::new());
    for key in keys {
        entries.extend(((start + data.len()) as u32).to_le_bytes());
        entries.extend((key.len() as u16).to_le_bytes());
        data.extend(key.bytes());
    }
    for value in values {
        entries.push(value[0]);
        if let [4, literal] = value {
            entries.extend([*literal, 0, 0, 0]);
        } else {
            entries.extend(((start + data.len()) as u32).to_le_bytes());
            data.extend(&value[1..]);
        }
    }
    let header = [values.len(), start + data.len()].map(|word| (word as u32).to_le_bytes());
    [&[if keys.is_empty() { 3 } else { 1 }], header.as_flattened(), &entries, &data].concat()
}

/// A binary JSON value of eight bytes.
pub fn scalar(kind: u8, word: u64) -> Vec<u8> {
    [&[kind], &word.to_le_bytes()[..]].concat()
}
