//! Canal-JSON with TiDB's extension: one object in the record's value, with every cell as text.

use serde::Deserialize;
use tailrace_source_tidb::Tso;

use super::{
    Content, Decoded, Event, Malformed, Visit,
    image::Builder,
    json::{Members, Text, parse},
};

type Row<'a> = Members<'a, Option<Text<'a>>>;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Message<'a> {
    #[serde(borrow)]
    database: Option<Text<'a>>,
    #[serde(borrow)]
    table: Option<Text<'a>>,
    is_ddl: bool,
    #[serde(borrow, rename = "type")]
    kind: Text<'a>,
    #[serde(borrow)]
    sql: Option<Text<'a>>,
    #[serde(borrow)]
    data: Option<Vec<Row<'a>>>,
    #[serde(borrow)]
    old: Option<Vec<Option<Row<'a>>>>,
    #[serde(default, rename = "_tidb")]
    extension: Extension,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Extension {
    commit_ts: u64,
    watermark_ts: u64,
    only_handle_key: bool,
    claim_check_location: String,
}

pub(super) fn decode(value: &[u8], [old, new]: &mut [Builder; 2], visit: Visit<'_>) -> Decoded {
    let Message { database, table, is_ddl, kind, sql, data, old: olds, extension } = parse(value)?;
    let is_watermark = kind.0 == "TIDB_WATERMARK";
    let tso = match if is_watermark { extension.watermark_ts } else { extension.commit_ts } {
        0 => return Err(Malformed::NoTimestamp),
        number => Tso::new(number),
    };
    let [database, table, sql] = [database, table, sql].map(|text| text.unwrap_or_default().0);
    let mut tell =
        |content: Content<'_>| visit(Event { tso, database: &database, table: &table, content });
    if is_watermark {
        tell(Content::Watermark);
    } else if is_ddl {
        tell(Content::Statement(&sql));
    } else if extension.only_handle_key || !extension.claim_check_location.is_empty() {
        tell(Content::KeyOnly);
    } else {
        let mut olds = olds.into_iter().flatten();
        for row in data.filter(|rows| !rows.is_empty()).ok_or("it has no row")? {
            fill(new, &row);
            tell(match (&*kind.0, olds.next().flatten()) {
                ("INSERT", _) => Content::Insert(new.image()),
                ("DELETE", _) => Content::Delete(new.image()),
                ("UPDATE", None) => Content::UpdateWithoutOld,
                ("UPDATE", Some(before)) => {
                    fill(old, &before);
                    Content::Update(old.image(), new.image())
                }
                _ => return Err("its type is unknown".into()),
            });
        }
    }
    Ok(())
}

fn fill(image: &mut Builder, row: &Row<'_>) {
    image.clear();
    for (name, value) in &row.0 {
        image.push(&name.0, value.as_ref().map(|text| text.0.as_bytes()));
    }
}
