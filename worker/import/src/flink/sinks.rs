//! Flink's sink connectors.

use serde_json::json;

use super::{
    jdbc,
    shape::{Rule, Wants},
    table::Table,
    tidb,
};
use crate::{
    Request, Result, debezium::duration, draft::Draft, kafka::Producer, options::Options, registry,
    setting::Setting, url::split_port,
};

const SINKS: [&str; 6] = ["kafka", "upsert-kafka", "jdbc", "tidb", "print", "blackhole"];

/// Sets the sink, the format and the rule's route.
pub(super) fn map(
    table: &Table,
    request: &Request,
    rule: &mut Rule,
    draft: &mut Draft,
) -> Result<Wants> {
    let (options, mut wants) = (&table.options, Wants::default());
    let connector = options.or("connector", table.connector());
    let known = connector.one_of(&SINKS);
    let mut route = match known {
        Ok("kafka" | "upsert-kafka") => json!({"topic": kafka(table, request, &mut wants, draft)?}),
        Ok("jdbc" | "tidb") if draft.get("source.mongodb").is_object() => {
            return Err(connector
                .problem("documents cannot go to a SQL sink. Leave this statement in Flink"));
        }
        Ok("jdbc") => json!({"table": mysql(table, draft)?}),
        Ok("tidb") => json!({"table": tidb::sink(options, &mut wants, draft)?}),
        Err(problem) if problem.message.contains("did you mean") => return Err(problem),
        other => {
            draft.set("sink.stdout", json!({}));
            match other {
                Ok(_) => draft.mapped(&connector, "sink.stdout"),
                Err(_) => draft.breaks(
                    &connector,
                    "the sinks are Kafka, MySQL, TiDB and files, so this one prints its records",
                ),
            }
            for setting in options.settings.iter().filter(|it| it.name != connector.name) {
                draft.unsupported(setting, "standard output has no settings");
            }
            return Ok(wants);
        }
    };
    if !connector.is_default() {
        draft.mapped(&connector, "sink");
    }
    if route["table"].is_string() {
        wants.key.clone_from(&table.key);
        flush(options, if connector.is("tidb") { "sink.tidb" } else { "sink.mysql" }, draft)?;
    }
    if rule.contains_key("matchRegex") {
        route["merge"] = true.into();
    }
    rule.insert("route".into(), route);
    // Flink CDC passes over a truncate.
    draft.set("format.truncateEvents", false);
    Ok(wants)
}

/// Returns the topic.
fn kafka(table: &Table, request: &Request, wants: &mut Wants, draft: &mut Draft) -> Result<String> {
    let (options, is_upsert) = (&table.options, table.connector() == "upsert-kafka");
    let producer = Producer { options, prefixes: &["properties."] };
    producer.map(&request.bootstrap_servers, producer.get("bootstrap.servers"), draft)?;

    let (format, key_format) =
        (options.require_any(&["value.format", "format"])?, options.or("key.format", "none"));
    let key = options.or("key.fields", "");
    wants.key = match key.is_default() {
        true => table.key.clone(),
        false => key.value.split(';').map(|name| name.trim().into()).collect(),
    };
    if !key.is_default() {
        draft.mapped(&key, "tables");
    }
    let is_avro = format.value.ends_with("avro-confluent");
    match &*format.value {
        "json" | "avro-confluent" if is_upsert => draft.map(format, "format.flat", true),
        "debezium-json" | "debezium-avro-confluent" => {
            draft.set("format.tombstonesOnDelete", false);
            draft.mapped(format, "format.type");
            draft.differs(format, "events are Debezium's own: they have source and times too, a copied row is r, and an update is one u where Flink writes d and c");
        }
        _ => draft.breaks(
            format,
            "values are Debezium's events, or with upsert-kafka the rows, in JSON or Avro",
        ),
    }
    match &*key_format.value {
        "json" if !is_avro => draft.mapped(&key_format, "format.type"),
        "avro-confluent" if is_avro => draft.mapped(&key_format, "format.type"),
        "none" => {
            draft.differs(&key_format, "records have the table's key, where Flink's have none")
        }
        _ => draft.breaks(&key_format, "keys are in the format of values"),
    }
    if is_avro {
        draft.set("format.type", "Avro");
        draft.set("format.times", "Connect");
        draft.breaks(
            format,
            "the Avro schemas are Debezium's, which a subject with Flink's may reject",
        );
        let prefix = format!("{}{}.", format.name.trim_end_matches("format"), format.value);
        let url = if options.last(&format!("{prefix}url")).is_some() {
            "url"
        } else {
            "schema-registry.url"
        };
        registry::map(options, &prefix, url, draft)?;
    }
    draft.set("format.decimals", if is_avro { "Bytes" } else { "Number" });
    wants.times_as_text = !is_avro;
    if table.columns.iter().any(|column| column.kind == "BOOLEAN") {
        draft.set("format.tinyInt1", "Boolean");
    }
    let topic = options.require("topic")?;
    draft.mapped(topic, "tables");
    match topic.value.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c)) {
        true => Ok(topic.value.clone()),
        false => Err(topic.must_be("the name of one topic")),
    }
}

/// Returns the target's name, as `database.table`.
fn mysql(table: &Table, draft: &mut Draft) -> Result<String> {
    let options = &table.options;
    let setting = options.require("url")?;
    let url = jdbc::url(setting)?;
    let address = url.hosts.first().and_then(|address| split_port(address));
    let (Some((host, port)), "jdbc:mysql" | "jdbc:mariadb") = (address, url.scheme) else {
        return Err(setting.problem("rows can be written to MySQL, MariaDB and TiDB alone"));
    };
    draft.address(
        "sink.mysql",
        &setting.part(host),
        &setting.part(&port.unwrap_or(3306).to_string()),
    )?;
    jdbc::login((setting, &url), options, ["username", "password"], "sink.mysql", draft)?;
    let target = options.require("table-name")?;
    let (database, name) = target.value.split_once('.').unwrap_or((url.path, &target.value));
    draft.map(setting, "sink.mysql.database", database);
    draft.mapped(target, "tables");
    if table.key.is_empty() {
        draft.set("sink.mysql.writeMode", "Append");
    }
    Ok(format!("{database}.{name}"))
}

fn flush(options: &Options, sink: &str, draft: &mut Draft) -> Result<()> {
    if let Some(rows) = options.any(&["sink.buffer-flush.max-rows", "tikv.sink.buffer-size"]) {
        draft.map(rows, &format!("{sink}.flush.maxRows"), rows.number::<u32>()?.clamp(1, 100_000));
    }
    if let Some(interval) = options.get("sink.buffer-flush.interval") {
        match millis(interval)? {
            millis @ 1..=10_000 => {
                draft.map(interval, &format!("{sink}.flush.interval"), duration(millis))
            }
            _ => draft.needless(interval, "rows are committed within a second"),
        }
    }
    Ok(())
}

/// A number alone is milliseconds.
fn millis(setting: &Setting) -> Result<u64> {
    let unit = setting.value.trim_start_matches(|c: char| c.is_ascii_digit());
    let count = setting.value[..setting.value.len() - unit.len()].parse::<u64>().ok();
    let unit = match unit.trim() {
        "" | "ms" | "milli" | "millis" => Some(1),
        "s" | "sec" | "second" | "seconds" => Some(1000),
        "m" | "min" | "mins" | "minute" | "minutes" => Some(60_000),
        "h" | "hour" | "hours" => Some(3_600_000),
        _ => None,
    };
    let millis = count.zip(unit).map(|(count, unit)| count.saturating_mul(unit));
    millis.ok_or_else(|| setting.must_be("a length of time, such as 500ms or 2s"))
}
