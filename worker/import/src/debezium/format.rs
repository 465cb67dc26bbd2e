//! Which events are written, and how their values are. Many of Debezium's defaults are not ours.

use super::Database;
use crate::{Result, draft::Draft, options::Options};

pub(super) fn map(options: &Options, database: Database, draft: &mut Draft) -> Result<()> {
    events(options, database, draft)?;
    // Debezium 1 always adjusted names.
    let is_old = options.last("topic.prefix").is_none();
    let names = options.or("schema.name.adjustment.mode", if is_old { "avro" } else { "none" });
    let adjusts = names.choice(&[("none", false), ("avro", true), ("avro_unicode", true)])?;
    draft.map(&names, "format.avroSafeNames", adjusts);
    if names.is("avro_unicode") {
        draft.breaks(
            &names,
            "a schema's name has _ for a character that Avro forbids, not its code",
        );
    }
    if database != Database::Mongodb {
        values(options, database, draft)?;
    }
    Ok(())
}

fn events(options: &Options, database: Database, draft: &mut Draft) -> Result<()> {
    let mut flags = vec![
        ("tombstones.on.delete", "true", "tombstonesOnDelete"),
        ("provide.transaction.metadata", "false", "transactionEvents"),
    ];
    match database {
        Database::Mysql | Database::Mariadb => {
            flags.push(("include.schema.changes", "true", "schemaChangeEvents"))
        }
        Database::Vitess => flags.push(("include.schema.changes", "false", "schemaChangeEvents")),
        Database::Postgres | Database::Mongodb => {}
    }
    for (name, default, field) in flags {
        let setting = options.or(name, default);
        draft.map(&setting, &format!("format.{field}"), setting.flag()?);
    }

    let skipped = options.or("skipped.operations", "t");
    let mut truncates = true;
    for operation in skipped.list() {
        match skipped.part(operation).one_of(&["none", "t", "c", "u", "d", "r"])? {
            "none" => {}
            "t" => truncates = false,
            _ => draft.breaks(&skipped, "every insert, update and delete is delivered"),
        }
    }
    draft.map(&skipped, "format.truncateEvents", truncates);
    if truncates {
        draft.differs(
            &skipped,
            "a truncate has a key and goes to every partition, and a dropped table gets one too",
        );
    }

    if let Some(interval) = options.get("heartbeat.interval.ms") {
        match interval.number::<u32>()? {
            0 => draft.needless(interval, "there are no heartbeats by default"),
            millis => draft.map(interval, "format.heartbeatInterval", duration(millis.into())),
        }
    }
    Ok(())
}

/// In the largest unit that is exact, as far as five digits allow.
pub(crate) fn duration(millis: u64) -> String {
    match millis {
        ..100_000 if !millis.is_multiple_of(1000) => format!("{millis}ms"),
        ..100_000_000 if !millis.is_multiple_of(60_000) => format!("{}s", millis / 1000),
        _ => format!("{}m", millis / 60_000),
    }
}

fn values(options: &Options, database: Database, draft: &mut Draft) -> Result<()> {
    let decimals = options.or("decimal.handling.mode", "precise");
    let modes = [("precise", "Bytes"), ("string", "String"), ("double", "Number")];
    draft.map(&decimals, "format.decimals", decimals.choice(&modes)?);

    if let Some(times) = options.get("time.precision.mode") {
        let ours = times.choice(&[
            ("adaptive", "Adaptive"),
            ("adaptive_time_microseconds", "Adaptive"),
            ("connect", "Connect"),
            ("isostring", "IsoString"),
            ("microseconds", "Microseconds"),
            ("nanoseconds", "Nanoseconds"),
            ("structured", "Adaptive"),
        ])?;
        draft.map(times, "format.times", ours);
        if times.is("structured") {
            draft.breaks(times, "dates and times are numbers, not structs");
        } else if times.is("adaptive_time_microseconds") && database == Database::Postgres {
            draft.differs(times, "a time with three digits or fewer is in milliseconds");
        }
    }
    if let Some(binaries) = options.get("binary.handling.mode") {
        let modes = [
            ("bytes", "Bytes"),
            ("base64", "Base64"),
            ("base64-url-safe", "Base64UrlSafe"),
            ("hex", "Hex"),
        ];
        draft.map(binaries, "format.binaries", binaries.choice(&modes)?);
    }
    custom_converters(options, draft);
    Ok(())
}

fn custom_converters(options: &Options, draft: &mut Draft) {
    let Some(converters) = options.get("converters") else { return };
    for alias in converters.list() {
        let prefix = format!("{alias}.");
        let class = options.get(&format!("{prefix}type")).map(|class| class.class());
        // With a selector, or without the check of the length, it takes other columns than ours.
        let is_ours =
            class == Some("TinyIntOneToBooleanConverter") && options.under(&prefix).count() == 1;
        for setting in options.under(&prefix).chain([converters]) {
            match is_ours {
                true => draft.map(setting, "format.tinyInt1", "Boolean"),
                false => draft
                    .breaks(setting, "no custom converter runs: compute the column in a select"),
            }
        }
    }
}
