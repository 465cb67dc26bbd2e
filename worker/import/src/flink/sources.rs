//! Flink CDC's source connectors.

use super::{jdbc, shape::Rule, start, table::Table, tidb};
use crate::{
    Result,
    debezium::VitessStream,
    draft::{Draft, UNKNOWN_NAME, UNKNOWN_SLOT},
    mongodb_uri,
    options::Options,
    pattern::Pattern,
};

#[derive(Clone, Copy, PartialEq)]
enum Source {
    Mysql,
    OceanBase,
    Postgres,
    Mongodb,
    Vitess,
    Tidb,
    TiBigData,
}

const SOURCES: [(&str, Source); 7] = [
    ("mysql-cdc", Source::Mysql),
    ("oceanbase-cdc", Source::OceanBase),
    ("postgres-cdc", Source::Postgres),
    ("mongodb-cdc", Source::Mongodb),
    ("vitess-cdc", Source::Vitess),
    ("tidb-cdc", Source::Tidb),
    ("tidb", Source::TiBigData),
];

/// Whether it is meant as a source of changes, even if of a kind that is refused.
pub(super) fn is_cdc(table: &Table) -> bool {
    table.connector().contains("cdc") || table.connector() == "tidb"
}

/// Returns the rule that captures the table. A slot serves one pipeline, which `owns_slot`.
pub(super) fn map(table: &Table, owns_slot: bool, draft: &mut Draft) -> Result<Rule> {
    let options = &table.options;
    let connector = options.or("connector", table.connector());
    let source = connector.choice(&SOURCES)?;
    if !connector.is_default() {
        draft.mapped(&connector, "source");
    }
    let names = match source {
        Source::Mysql | Source::OceanBase => {
            mysql(options, source, draft)?;
            if let Some(list) = options.get("table-list") {
                let names = list.list().join("|");
                draft.mapped(list, "tables");
                return Ok(rule(&Pattern::new(&names, list)?));
            }
            ["database-name", "table-name"]
        }
        Source::Postgres => {
            postgres(options, owns_slot, draft)?;
            ["schema-name", "table-name"]
        }
        Source::Mongodb => return mongodb(options, draft),
        Source::Vitess => {
            vitess(options, draft)?;
            ["keyspace", "table-name"]
        }
        Source::Tidb => ["database-name", "table-name"],
        Source::TiBigData => {
            tidb::source(options, draft)?;
            ["tidb.database.name", "tidb.table.name"]
        }
    };
    if !matches!(source, Source::Vitess | Source::TiBigData) {
        start::map(options, draft)?;
    }
    let [database, table] = names.map(|name| options.require(name));
    let (database, table) = (database?, table?);
    [database, table].iter().for_each(|name| draft.mapped(name, "tables"));
    let within = Pattern::new(&database.value, database)?.as_part();
    // The Vitess connector takes the keyspace before the table's name too.
    let bare = table.value.strip_prefix(&format!("{}.", database.value)).unwrap_or(&table.value);
    let bare = Pattern::new(bare, table)?.as_part();
    Ok(rule(&Pattern::new(&format!(r"{within}\.{bare}"), table)?))
}

fn rule(pattern: &Pattern) -> Rule {
    match pattern.names(1).as_deref() {
        Some([name]) => Rule::from_iter([("match".into(), name.as_str().into())]),
        _ => Rule::from_iter([("matchRegex".into(), format!("(?i){}", pattern.text).into())]),
    }
}

fn mysql(options: &Options, source: Source, draft: &mut Draft) -> Result<()> {
    let port = options.or("port", if source == Source::OceanBase { "2881" } else { "3306" });
    draft.address("source.mysql", options.require("hostname")?, &port)?;
    draft.login("source.mysql", options.require("username")?, options.get("password"));
    if let Some(mode) = options.get("compatible-mode").filter(|mode| !mode.is("mysql")) {
        return Err(mode.problem("only OceanBase's MySQL mode has a binlog service to read"));
    }
    if options.get("logproxy.host").is_some() {
        let task = "Point spec.source.mysql at an OBProxy with OceanBase's binlog service: LogProxy is not read.";
        draft.report.add_task(task.into());
    }
    if let Some(mode) = options.any(&["jdbc.properties.sslMode", "debezium.database.ssl.mode"]) {
        jdbc::tls(mode, "source.mysql", draft)?;
    }
    Ok(())
}

fn postgres(options: &Options, owns_slot: bool, draft: &mut Draft) -> Result<()> {
    draft.address("source.postgres", options.require("hostname")?, &options.or("port", "5432"))?;
    draft.copy(options.require("database-name")?, "source.postgres.database", UNKNOWN_NAME);
    draft.login("source.postgres", options.require("username")?, options.get("password"));
    if let Some(mode) = options.get("debezium.database.sslmode") {
        jdbc::tls(mode, "source.postgres", draft)?;
    }
    let is_pgoutput = options.get("decoding.plugin.name").is_some_and(|it| it.is("pgoutput"));
    let publication = options.or("debezium.publication.name", "dbz_publication");
    match options.any(&["slot.name", "debezium.slot.name"]) {
        Some(slot) if is_pgoutput && owns_slot => {
            draft.copy(slot, "source.postgres.slot", UNKNOWN_SLOT);
            draft.copy(&publication, "source.postgres.publication", UNKNOWN_SLOT);
        }
        _ if owns_slot => {
            draft.report.add_task("Drop Flink's slot, which would keep the log for ever.".into())
        }
        _ => {}
    }
    Ok(())
}

fn vitess(options: &Options, draft: &mut Draft) -> Result<()> {
    draft.address("source.vitess", options.require("hostname")?, &options.or("port", "15991"))?;
    if let Some(user) = options.get("username") {
        draft.login("source.vitess", user, Some(options.require("password")?));
    }
    let keyspace = options.require("keyspace")?;
    draft.map(keyspace, "source.vitess.keyspace", &*keyspace.value);
    // The connector takes no snapshot.
    draft.map(&options.absent("scan.startup.mode", ""), "start.mode", "Latest");
    // Its manual and its code name these differently.
    let tablets = options.any(&["tablet-type", "tablet.type"]).cloned();
    let stream = VitessStream {
        shards: options.any(&["vitess.shard", "shard"]),
        tablets: &tablets.unwrap_or_else(|| options.absent("tablet-type", "RDONLY")),
        stops_on_reshard: options.any(&["vitess.stop_on_reshard", "stopOnReshard"]),
        position: options.any(&["vitess.gtid", "gtid"]),
    };
    stream.map(draft)
}

fn mongodb(options: &Options, draft: &mut Draft) -> Result<Rule> {
    let (scheme, hosts) = (options.or("scheme", "mongodb"), options.require("hosts")?);
    let query = options.or("connection.options", "");
    let uri = hosts.part(&format!("{}://{}/?{}", scheme.value, hosts.value, query.value));
    mongodb_uri::map(&uri, (options.get("username"), options.get("password")), None, draft)?;
    let [database, collection] = ["database", "collection"].map(|name| options.or(name, ".*"));
    for (setting, field) in [
        (&scheme, "source.mongodb.uri"),
        (&query, "source.mongodb.uri"),
        (&database, "tables"),
        (&collection, "tables"),
    ] {
        if !setting.is_default() {
            draft.mapped(setting, field);
        }
    }
    start::map(options, draft)?;
    if let Some(copies) = options.get("copy.existing") {
        draft.map(copies, "start.mode", if copies.flag()? { "Snapshot" } else { "Latest" });
    }
    // An expression for collections is for `database.collection`, and a name is not.
    let (within, named) =
        (Pattern::new(&database.value, &database)?, Pattern::new(&collection.value, &collection)?);
    Ok(rule(&match collection.is_default() || named.names(0).is_some() {
        true => Pattern::new(&format!(r"{}\.{}", within.as_part(), named.as_part()), &collection)?,
        false => named,
    }))
}
