//! The databases and tables that the server has now.

use std::collections::BTreeSet;

use tailrace_core::TableName;
use tailrace_mysql_client::{Control, Exchange};
use tailrace_mysql_family::{Charset, Scope, Version, quote_identifier, quote_table};
use tailrace_mysql_schema::{Catalog, Table};

use crate::server::Server;

/// The databases that the user can see, with their default character sets.
pub(crate) async fn databases(
    server: &Server,
    control: &mut Control,
) -> Exchange<Vec<(String, Option<Charset>)>> {
    let rows = control
        .rows("SELECT schema_name, default_character_set_name FROM information_schema.schemata")
        .await?;
    Ok(rows
        .iter()
        .map(|row| (server.fold_case(&row.text(0)), Charset::named(&row.text(1))))
        .collect())
}

/// Views and sequences are left out, and so is a database that has just been dropped.
async fn table_names(
    server: &Server,
    control: &mut Control,
    database: &str,
) -> Exchange<Vec<TableName>> {
    let rows = match control
        .rows(&format!("SHOW FULL TABLES FROM {}", quote_identifier(database)))
        .await
    {
        Err(failure) if failure.is_absent_table() || failure.is_denied_table() => Vec::new(),
        rows => rows?,
    };
    let tables =
        rows.iter().filter(|row| matches!(row.text(1).as_str(), "BASE TABLE" | "SYSTEM VERSIONED"));
    Ok(tables.map(|row| TableName::new(database, server.fold_case(&row.text(0)))).collect())
}

pub(crate) async fn captured_tables(
    server: &Server,
    control: &mut Control,
    scope: &Scope,
) -> Exchange<BTreeSet<TableName>> {
    let mut captured = BTreeSet::new();
    for (database, _) in databases(server, control).await? {
        if scope.tracks(&database) {
            let names = table_names(server, control, &database).await?;
            captured.extend(names.into_iter().filter(|name| scope.captures(name)));
        }
    }
    Ok(captured)
}

/// A generated primary key is in the log whether or not the server shows it.
pub(crate) async fn show_generated_keys(server: &Server, control: &mut Control) {
    if server.is_mysql_from(Version(8, 0, 30)) {
        // Some managed servers lack the setting, and a broken connection fails the next query too.
        _ = control.rows("SET show_gipk_in_create_table_and_information_schema = ON").await;
    }
}

pub(crate) async fn read_catalog(
    server: &Server,
    control: &mut Control,
    wanted: &(dyn Fn(&str) -> bool + Sync),
) -> Exchange<Catalog> {
    show_generated_keys(server, control).await;
    let mut catalog = Catalog::default();
    for (database, charset) in databases(server, control).await? {
        if !wanted(&database) {
            continue;
        }
        for name in table_names(server, control, &database).await? {
            let table = read_table(server, control, &name).await?;
            catalog.insert(name, table);
        }
        catalog.insert_database(database, charset);
    }
    Ok(catalog)
}

/// `None` if the table is gone, is denied to the user, or is not understood.
pub(crate) async fn read_table(
    server: &Server,
    control: &mut Control,
    name: &TableName,
) -> Exchange<Option<Table>> {
    match show_create(control, name).await {
        Ok(text) => Ok(Table::from_create(&text, server.dialect).ok()),
        Err(failure) if failure.is_transient() => Err(failure),
        Err(_) => Ok(None),
    }
}

/// Unlike information_schema, this waits for DDL that is logged and not yet committed.
pub(crate) async fn show_create(control: &mut Control, name: &TableName) -> Exchange<String> {
    let rows = control.rows(&format!("SHOW CREATE TABLE {}", quote_table(name))).await?;
    Ok(rows.first().map(|row| row.text(1)).unwrap_or_default())
}

/// The server's estimate of the rows in some tables.
pub(crate) async fn estimate_rows(server: &Server, tables: &BTreeSet<TableName>) -> Exchange<u64> {
    let mut control = server.control().await?;
    let mut total = 0;
    for database in tables.iter().map(|name| &name.database).collect::<BTreeSet<_>>() {
        let query = format!(
            "SELECT table_name, table_rows FROM information_schema.tables WHERE table_schema = {}",
            literal(database)
        );
        for row in control.rows(&query).await? {
            if tables.contains(&TableName::new(database, server.fold_case(&row.text(0)))) {
                total += row.text(1).parse::<u64>().unwrap_or(0);
            }
        }
    }
    Ok(total)
}

/// Text as a literal, under the `sql_mode` of a [`Control`].
pub(crate) fn literal(text: &str) -> String {
    format!("'{}'", text.replace('\\', "\\\\").replace('\'', "''"))
}
