//! Open Protocol: the record's key and value each hold one JSON object an event, behind its length.

use serde::Deserialize;
use serde_json::value::RawValue;
use tailrace_source_tidb::Tso;

use super::{
    Content, Decoded, Event, Visit,
    image::Builder,
    json::{Members, Text, parse},
};

const VERSION: [u8; 8] = 1_u64.to_be_bytes();
const ROW: u8 = 1;
const DDL: u8 = 2;
const RESOLVED: u8 = 3;
/// MySQL's numbers for the BLOB and TEXT types.
const IN_BASE64: std::ops::RangeInclusive<u8> = 249..=252;

#[derive(Deserialize)]
struct Key<'a> {
    ts: u64,
    #[serde(rename = "t")]
    kind: u8,
    #[serde(borrow, default, rename = "scm")]
    database: Text<'a>,
    #[serde(borrow, default, rename = "tbl")]
    table: Text<'a>,
    #[serde(default, rename = "ohk")]
    only_handle_key: bool,
    #[serde(default, rename = "ccl")]
    claim_check_location: String,
}

#[derive(Deserialize)]
struct Statement<'a> {
    #[serde(borrow, rename = "q")]
    query: Text<'a>,
}

#[derive(Deserialize)]
struct Change<'a> {
    #[serde(borrow, rename = "u")]
    new: Option<Members<'a, Cell<'a>>>,
    #[serde(borrow, rename = "p")]
    old: Option<Members<'a, Cell<'a>>>,
    #[serde(borrow, rename = "d")]
    deleted: Option<Members<'a, Cell<'a>>>,
}

#[derive(Deserialize)]
struct Cell<'a> {
    #[serde(rename = "t")]
    kind: u8,
    #[serde(borrow, rename = "v")]
    value: Option<&'a RawValue>,
}

pub(super) fn decode(
    key: &[u8],
    mut values: &[u8],
    [old, new]: &mut [Builder; 2],
    visit: Visit<'_>,
) -> Decoded {
    let mut keys = key.strip_prefix(&VERSION).ok_or("its key does not begin with version 1")?;
    while !keys.is_empty() {
        let key: Key<'_> = parse(frame(&mut keys)?)?;
        // The manual gives a watermark no value, and TiCDC an empty one.
        let value =
            if key.kind == RESOLVED && values.is_empty() { values } else { frame(&mut values)? };
        let (tso, database, table) = (Tso::new(key.ts), &*key.database.0, &*key.table.0);
        let mut tell = |content: Content<'_>| visit(Event { tso, database, table, content });
        match key.kind {
            RESOLVED => tell(Content::Watermark),
            DDL => tell(Content::Statement(&parse::<Statement<'_>>(value)?.query.0)),
            ROW if key.only_handle_key || !key.claim_check_location.is_empty() => {
                tell(Content::KeyOnly);
            }
            // TiCDC copies the bytes of a text column, whether or not they are UTF-8.
            ROW => tell(match parse(String::from_utf8_lossy(value).as_bytes())? {
                Change { new: Some(after), old: None, deleted: None } => {
                    Content::Insert(fill(new, &after)?.image())
                }
                Change { new: Some(after), old: Some(before), deleted: None } => {
                    Content::Update(fill(old, &before)?.image(), fill(new, &after)?.image())
                }
                Change { new: None, old: None, deleted: Some(before) } => {
                    Content::Delete(fill(old, &before)?.image())
                }
                _ => return Err("a row is neither inserted, updated nor deleted".into()),
            }),
            _ => return Err("an event's type is unknown".into()),
        }
    }
    if values.is_empty() { Ok(()) } else { Err("it has more values than keys".into()) }
}

fn frame<'a>(rest: &mut &'a [u8]) -> Decoded<&'a [u8]> {
    let mut take = || {
        let length = u64::from_be_bytes(rest.split_off(..8)?.try_into().ok()?);
        rest.split_off(..usize::try_from(length).ok()?)
    };
    Ok(take().ok_or("it is cut short")?)
}

fn fill<'b>(image: &'b mut Builder, row: &Members<'_, Cell<'_>>) -> Decoded<&'b Builder> {
    image.clear();
    for (Text(name), cell) in &row.0 {
        match cell.value.map(|value| value.get().as_bytes()) {
            Some(quoted @ [b'"', ..]) => {
                let Text(text) = parse(quoted)?;
                if IN_BASE64.contains(&cell.kind) {
                    let bytes = base64_simd::STANDARD.decode_to_vec(text.as_bytes());
                    image.push(name, Some(&bytes.map_err(|_| "a BLOB or TEXT is not in base64")?));
                } else {
                    image.push(name, Some(text.as_bytes()));
                }
            }
            number => image.push(name, number),
        }
    }
    Ok(image)
}
