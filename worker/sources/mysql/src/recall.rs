//! Table definitions as of a log position, from a server that knows only today's.
//!
//! They are read now, and then every statement logged since the position is undone. What cannot be
//! undone for certain stays unknown.

use std::sync::Arc;

use tailrace_core::{Error, Reason, Result, TableName};
use tailrace_mysql_binlog::{Body, Query};
use tailrace_mysql_client::grant;
use tailrace_mysql_family::quote_table;
use tailrace_mysql_schema::{Catalog, Session, Statement, Table};

use crate::{
    catalog::{read_catalog, show_create},
    log::{Log, malformed},
    position::{Place, Position},
    server::Server,
    tables::redefined_by,
};

pub(crate) struct Recalled {
    pub(crate) catalog: Catalog,
    /// The log up to here holds whatever made a table unknown.
    pub(crate) head: Place,
}

pub(crate) async fn recall(
    server: &Arc<Server>,
    position: &Position,
    wanted: &(dyn Fn(&str) -> bool + Sync),
) -> Result<Recalled> {
    let read = async {
        let mut control = server.control().await?;
        let before = server.head(&mut control).await?;
        let catalog = read_catalog(server, &mut control, wanted).await?;
        Ok((before, catalog, server.head(&mut control).await?))
    };
    let (before, mut catalog, after) = read.await.map_err(|failure| server.explain(failure))?;
    if *position != after.clone().into() {
        for (end, statement) in statements(server, position, &after.place).await?.iter().rev() {
            catalog.undo(statement, wanted);
            // It ran while the definitions were being read, so they may be from either side of it.
            if *end > before.place {
                let effects = catalog.clone().apply(statement, wanted);
                let names =
                    effects.iter().flat_map(redefined_by).filter(|name| wanted(&name.database));
                names.for_each(|name| catalog.insert(name.clone(), None));
            }
        }
    }
    Ok(Recalled { catalog, head: after.place })
}

/// The DDL between two points, each with the place where it ends.
async fn statements(
    server: &Arc<Server>,
    from: &Position,
    through: &Place,
) -> Result<Vec<(Place, Statement)>> {
    let mut log = Log::scan(server, from).await?;
    let mut statements = Vec::new();
    // No DDL is in a compressed transaction, so those are passed over.
    while let Some(logged) = log.next().await? {
        if let Body::Query(query) = &logged.event.body
            && query.control().is_none()
            && let Some(statement) = parse(server, query)?.filter(Statement::is_ddl)
        {
            statements.push((logged.end.clone(), statement));
        }
        if logged.end >= through {
            break;
        }
    }
    Ok(statements)
}

/// `None` for an event that only announces a statement.
pub(crate) fn parse(server: &Server, query: &Query<'_>) -> Result<Option<Statement>> {
    let logged = query.statement().map_err(|fault| malformed(&fault))?;
    let session = Session {
        database: logged.database.as_deref(),
        sql_mode: logged.sql_mode,
        server_charset: logged.server_charset,
        explicit_timestamp_defaults: logged
            .explicit_timestamp_defaults
            .or(Some(server.variable("explicit_defaults_for_timestamp") == "ON")),
    };
    Ok(logged.takes_effect.then(|| Statement::parse(&logged.text, &session, server.dialect)))
}

/// Why a table's definition could not be recalled. `None` if there is no such table now.
pub(crate) async fn why_unknown(server: &Server, name: &TableName) -> Option<Error> {
    let shown = async { show_create(&mut server.control().await?, name).await }.await;
    Some(match shown {
        Ok(text) if !text.starts_with("CREATE TABLE") => return None,
        Ok(text) => match Table::from_create(&text, server.dialect) {
            Ok(_) => changed_since(name),
            Err(cause) => {
                let cause = format!("the definition of {name} is not understood: {cause}");
                Error::new(Reason::NotUnderstood, cause)
                    .remedy("Upgrade Tailrace, or leave the table out of spec.tables")
            }
        },
        Err(failure) if failure.is_absent_table() => return None,
        Err(failure) if failure.is_denied_table() => {
            let cause = format!("{name} is captured, and the user may not read it");
            let grant = grant("SELECT", &quote_table(name), &server.account);
            Error::new(Reason::AccessDenied, cause)
                .remedy(format!("{grant}, or leave it out of spec.tables"))
        }
        Err(failure) => server.explain(failure),
    })
}

pub(crate) fn changed_since(name: &TableName) -> Error {
    let cause = format!(
        "{name} has been changed or dropped since, and the log does not say which columns it had here"
    );
    Error::new(Reason::SchemaUnknown, cause).remedy(
        "Name it in spec.resnapshot, leave it out of spec.tables, or start after the change. With \
         binlog_row_metadata = FULL the log describes its own rows",
    )
}
