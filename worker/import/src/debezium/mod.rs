//! A Debezium connector, as a CdcPipeline.

mod columns;
mod converters;
mod files;
mod format;
mod known;
mod mongodb;
mod mysql;
mod postgres;
mod routes;
mod samples;
mod start;
mod strimzi;
mod tables;
mod takeover;
mod topics;
mod transforms;
mod vitess;

use tailrace_input::did_you_mean;

use self::{files::Definition, tables::Selection};
pub(crate) use self::{
    files::Files, format::duration, takeover::take_over, vitess::Stream as VitessStream,
};
use crate::{
    Request, Result,
    draft::{Draft, Kind},
    leftovers,
    options::Options,
    setting::Setting,
};

#[derive(Clone, Copy, PartialEq)]
enum Database {
    Mysql,
    Mariadb,
    Postgres,
    Mongodb,
    Vitess,
}

const CONNECTORS: [(&str, Database); 5] = [
    ("MySqlConnector", Database::Mysql),
    ("MariaDbConnector", Database::Mariadb),
    ("PostgresConnector", Database::Postgres),
    ("MongoDbConnector", Database::Mongodb),
    ("VitessConnector", Database::Vitess),
];

/// What it takes to find and read a connector's offsets.
pub(crate) struct Connector {
    database: Database,
    options: Options,
    name: Option<String>,
    prefix: String,
    pub(crate) offsets_topic: Option<String>,
}

pub(crate) fn translate<'a>(
    Definition { options, namespace }: &Definition,
    request: &Request,
    others: impl Iterator<Item = &'a Draft>,
) -> Result<(Draft, Connector)> {
    let class = options.require("connector.class")?;
    let database = database(class)?;
    let prefix = options.require_any(&["topic.prefix", "database.server.name", "mongodb.name"])?;
    if prefix.is_reference() {
        return Err(prefix.must_be("the first part of the topics' names"));
    }
    let name = options.get("name");
    let mut draft =
        Draft::new(Kind::CdcPipeline, &name.unwrap_or(prefix).value, &options.place, others)?;
    draft.namespace.clone_from(namespace);
    draft.mapped(class, "source");
    name.inspect(|name| draft.named_after(name));

    match database {
        Database::Mysql | Database::Mariadb => mysql::map(options, class, database, &mut draft)?,
        Database::Postgres => postgres::map(options, &mut draft)?,
        Database::Mongodb => mongodb::map(options, &mut draft)?,
        Database::Vitess => vitess::map(options, &mut draft)?,
    }
    start::map(options, database, request.takes_over, &mut draft)?;
    topics::map(options, prefix, request, &mut draft)?;
    format::map(options, database, &mut draft)?;
    converters::map(options, &mut draft)?;
    let routers = transforms::map(options, database, &mut draft)?;

    let mut selection = Selection::read(options, database, &mut draft)?;
    if database != Database::Mongodb {
        columns::map(options, &mut selection, &mut draft)?;
    }
    routes::map(options, &prefix.value, &routers, &mut selection, &mut draft);
    selection.write(&mut draft);

    let offsets_topic = options.any(&["offsets.storage.topic", "offset.storage.topic"]);
    leftovers::report(options, known::OPTIONS, &mut draft)?;
    let connector = Connector {
        database,
        options: options.clone(),
        name: name.map(|name| name.value.clone()),
        prefix: prefix.value.clone(),
        offsets_topic: offsets_topic.map(|topic| topic.value.clone()),
    };
    Ok((draft, connector))
}

/// Connect also takes a class without its package, and without the word `Connector`.
fn database(class: &Setting) -> Result<Database> {
    const READS: &str = "Tailrace stands in for Debezium's MySQL, MariaDB, PostgreSQL, MongoDB \
        and Vitess connectors";
    let name = class.class().trim_end_matches("Connector");
    let is_debeziums = !class.value.contains('.') || class.value.contains("debezium");
    let short = |known: &'static str| known.trim_end_matches("Connector");
    if let Some((_, database)) = CONNECTORS.iter().find(|it| is_debeziums && short(it.0) == name) {
        return Ok(*database);
    }
    let others = [("SqlServer", "SQL Server"), ("Oracle", "Oracle"), ("Db2", "Db2")];
    let other = others.iter().find(|(known, _)| *known == name);
    let meant = did_you_mean(name, CONNECTORS.map(|it| short(it.0))).filter(|_| is_debeziums);
    Err(class.problem(match (other, meant) {
        (Some((_, database)), _) => format!("{database} is not supported. {READS}"),
        (None, Some(meant)) => format!("there is no such class; did you mean {meant}Connector?"),
        (None, None) => format!("this connector is not supported. {READS}"),
    }))
}
