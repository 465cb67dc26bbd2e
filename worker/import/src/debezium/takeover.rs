//! A connector's offset, as the position after the last change that it delivered.

use serde_json::{Value, json};

use super::{Connector, Database};
use crate::{
    Offsets, Result,
    draft::Draft,
    offsets::Entry,
    setting::{Place, Setting},
};

/// The text of `start.position`, or what is wrong with the offset, as the end of a sentence.
type Position = std::result::Result<String, String>;

pub(crate) fn take_over(connector: &Connector, offsets: &Offsets, draft: &mut Draft) -> Result<()> {
    let entries = offsets.of(connector.name.as_deref(), &connector.prefix)?;
    let setting = Setting::new("the offset", "", Place::new(&offsets.origin, 1));
    let position = match (connector.database, &entries[..]) {
        _ if entries.iter().any(|entry| is_in_snapshot(&entry.offset)) => Err(
            "is from an unfinished snapshot. Let Debezium finish it, or import without offsets into new topics".into(),
        ),
        (Database::Vitess, _) => {
            draft.differs(&setting, "if Debezium stopped inside a transaction, that is delivered again from its start");
            vitess(&entries)
        }
        (Database::Mysql | Database::Mariadb, [entry]) => binlog(connector, &entry.offset),
        (Database::Postgres, _) if draft.get("source.postgres.slot").is_null() => {
            Err("is in a slot that does not use pgoutput, which the pipeline cannot read. Move Debezium to pgoutput first".into())
        }
        (Database::Postgres, [entry]) => postgres(&entry.offset),
        (Database::Mongodb, [entry]) => {
            draft.differs(&setting, "the events of its own cluster time may be delivered again");
            mongodb(&entry.offset)
        }
        _ => Err("is one of several. Keep only the one in use".into()),
    };
    let position = position
        .map_err(|problem| offsets.problem(&format!("the offset of {} {problem}", draft.name)))?;
    draft.start_at(&setting, &position);
    Ok(())
}

fn is_in_snapshot(offset: &Value) -> bool {
    let is_set = |name| !matches!(text(&offset[name]).as_deref(), None | Some("" | "false" | "[]"));
    let is_complete = is_set("snapshot_completed") || is_set("last_snapshot_record");
    is_set("initsync")
        || is_set("incremental_snapshot_collections")
        || is_set("snapshot") && !is_complete
}

fn text(value: &Value) -> Option<String> {
    (!value.is_null()).then(|| value.as_str().map_or_else(|| value.to_string(), str::to_owned))
}

fn number(offset: &Value, name: &str) -> std::result::Result<Option<u64>, String> {
    let parse =
        |text: String| text.parse().map_err(|_| format!("has a {name} that is no whole number"));
    text(&offset[name]).map(parse).transpose()
}

/// Inside a transaction, `gtids` and `pos` stand before it, `event` events of it are done, and
/// `row` rows of the next.
fn binlog(connector: &Connector, offset: &Value) -> Position {
    let (Some(file), Some(byte)) = (offset["file"].as_str(), number(offset, "pos")?) else {
        return Err("has no file and pos, so it is not MySQL's".into());
    };
    // Only a whole set will do: not a filtered one, nor MariaDB's list by server, nor the very
    // first, which Debezium stores before its transaction has ended.
    let is_filtered =
        connector.options.any(&["gtid.source.includes", "gtid.source.excludes"]).is_some();
    let is_whole = |gtids: &&str| gtids.contains(":1-") && !gtids.ends_with(":1-1") && !is_filtered;
    let after = match offset["gtids"].as_str().filter(is_whole) {
        Some(gtids) => gtids.split_whitespace().collect(),
        None => format!("{file}:{byte}"),
    };
    let counts_annotations = connector.database == Database::Mariadb
        && connector.options.get("include.query").is_some_and(|it| it.is("true"));
    match (number(offset, "event")?.unwrap_or(0), number(offset, "row")?.unwrap_or(0)) {
        (0, 0) => Ok(after),
        (0, _) => Err("is inside an XA transaction. Let Debezium deliver a later change".into()),
        _ if counts_annotations => {
            Err("counts the events of include.query. Let Debezium deliver a change without it"
                .into())
        }
        // A heartbeat, or the end of a transaction, which is written once its event is done.
        (events, 0) => Ok(format!("{after} events={}", events.saturating_add(1))),
        (events, rows) => Ok(format!("{after} events={events} rows={rows}")),
    }
}

/// `lsn_commit` is the end of the last whole transaction, and `lsn_proc` the last message read.
fn postgres(offset: &Value) -> Position {
    let lsn = |lsn: u64| format!("{:X}/{:X}", lsn >> 32, lsn as u32);
    let (latest, done) = (number(offset, "lsn")?, number(offset, "lsn_proc")?);
    // Before its first commit, nothing that was committed ahead of the last change is left.
    let after =
        number(offset, "lsn_commit")?.or(latest).ok_or("has no lsn, so it is not PostgreSQL's")?;
    let is_between = matches!(offset["messageType"].as_str(), Some("BEGIN" | "COMMIT"));
    let (Some(record), Some(xid), false) = (done, number(offset, "txId")?, is_between) else {
        return Ok(lsn(after));
    };
    // The log has only the lower half of a transaction's id.
    let position = format!("{} xid={} record={}", lsn(after), xid as u32, lsn(record));
    Ok(match number(offset, "lsn_events_processed")?.filter(|_| latest == done) {
        Some(changes) => format!("{position} changes={changes}"),
        None => position,
    })
}

/// A token is its `_data`, or the BSON document of that in base64.
fn mongodb(offset: &Value) -> Position {
    let token = offset["resume_token"]
        .as_str()
        .ok_or("has no resume_token. Let Debezium deliver a change from a change stream")?;
    let is_hex = |text: &&str| text.len() > 16 && text.bytes().all(|byte| byte.is_ascii_hexdigit());
    let document = base64_simd::STANDARD.decode_to_vec(token).unwrap_or_default();
    let data = document.get(4..).and_then(|fields| {
        let text = fields.strip_prefix(b"\x02_data\0")?.get(4..)?;
        str::from_utf8(text.split(|byte| *byte == 0).next()?).ok()
    });
    let data = data.or(Some(token)).filter(is_hex);
    Ok(data.ok_or("has a resume_token that cannot be read")?.into())
}

/// With several tasks, each has its shards under a key such as `task0_2_1`, which ends with the
/// generation.
fn vitess(entries: &[&Entry]) -> Position {
    let generation = |entry: &&Entry| {
        entry.partition["task_key"].as_str()?.rsplit('_').next()?.parse::<u64>().ok()
    };
    let latest = entries.iter().map(generation).max().flatten();
    let mut shards = Vec::new();
    for entry in entries.iter().filter(|entry| generation(entry) == latest) {
        let vgtid = entry.offset["vgtid"]
            .as_str()
            .and_then(|it| serde_json::from_str::<Vec<Value>>(it).ok());
        for shard in vgtid.ok_or("has no vgtid, so it is not Vitess's")? {
            let is_copying = shard["table_p_ks"].as_array().is_some_and(|keys| !keys.is_empty());
            if is_copying || shard["gtid"].as_str().is_none_or(|gtid| !gtid.contains('/')) {
                return Err("is from an unfinished snapshot, or from before a shard's first change. Let Debezium go on".into());
            }
            shards.push(json!({"keyspace": shard["keyspace"], "shard": shard["shard"], "gtid": shard["gtid"]}));
        }
    }
    Ok(Value::from(shards).to_string())
}
