//! The captured tables: whether they exist and can be read, and what weakens their delivery.

use std::collections::BTreeSet;

use tailrace_core::{Error, Finding, Reason, TableName, TablePattern};
use tailrace_mysql_client::{Control, Exchange, grant};
use tailrace_mysql_family::{Scope, Version, quote_identifier, quote_table};

use crate::{
    catalog::{captured_tables, literal, show_create},
    server::Server,
};

/// A server refuses a table that does not exist in the same words as one that does, unless the user
/// may read its whole database.
const ABSENT: &str = "tailrace-check";
const MOST_NAMED: usize = 5;
/// The subject of the warning about changes that the server leaves out of its log.
pub(crate) const CASCADES: &str = "foreign keys";

pub(super) async fn check(
    server: &Server,
    control: &mut Control,
    scope: &Scope,
) -> Exchange<Vec<Finding>> {
    let captured = captured_tables(server, control, scope).await?;
    let mut findings = Vec::new();
    let may_read_all = may_read(control, &TableName::new(ABSENT, ABSENT)).await?;
    for pattern in scope.patterns() {
        let matched: Vec<_> = captured.iter().filter(|name| pattern.matches(name)).collect();
        let denied = if may_read_all {
            None
        } else {
            check_rights(server, control, pattern, &matched).await?
        };
        let unmatched =
            || Finding::warning("tables", format!("{pattern} matches no table yet. Case matters."));
        findings.extend(denied.or_else(|| matched.is_empty().then(unmatched)));
    }
    if findings.is_empty() {
        findings.push(Finding::new("SELECT", Ok("granted".into())));
        findings.push(Finding::new("tables", Ok(format!("{} captured", captured.len()))));
    }
    match check_shapes(server, control, &captured).await {
        Ok(shapes) => findings.extend(shapes),
        Err(failure) if failure.is_transient() => return Err(failure),
        // A compatible server may lack part of information_schema, which the pipeline can do without.
        Err(failure) => findings.push(Finding::warning(
            "keys",
            format!("They could not be checked: {}", server.explain(failure).message()),
        )),
    }
    Ok(findings)
}

async fn may_read(control: &mut Control, name: &TableName) -> Exchange<bool> {
    match control.rows(&format!("SELECT * FROM {} LIMIT 0", quote_table(name))).await {
        Err(failure) if failure.is_denied_table() => Ok(false),
        Err(failure) if failure.is_transient() => Err(failure),
        _ => Ok(true),
    }
}

async fn check_rights(
    server: &Server,
    control: &mut Control,
    pattern: &TablePattern,
    matched: &[&TableName],
) -> Exchange<Option<Finding>> {
    let (database, table) = pattern.wildcards().split_once('.').unwrap_or_default();
    let (any_database, any_table) = (database.contains('*'), table.contains('*'));
    if !any_database
        && may_read(control, &TableName::new(database, if any_table { ABSENT } else { table }))
            .await?
    {
        return Ok(None);
    }
    let object =
        if any_database { "*.*".into() } else { format!("{}.*", quote_identifier(database)) };
    let remedy = grant("SELECT", &object, &server.account);
    let mut readable = !matched.is_empty();
    for name in matched {
        readable = readable && may_read(control, name).await?;
    }
    Ok(Some(if readable {
        let text = format!(
            "The user sees only part of what {pattern} may match, and a change to the rest stops the pipeline."
        );
        Finding::warning("SELECT", format!("{text} {remedy}, or narrow spec.tables."))
    } else {
        let cause = format!("{} may not read {pattern}", server.account.escape_debug());
        Finding::new("SELECT", Err(Error::new(Reason::AccessDenied, cause).remedy(remedy)))
    }))
}

async fn check_shapes(
    server: &Server,
    control: &mut Control,
    captured: &BTreeSet<TableName>,
) -> Exchange<Vec<Finding>> {
    let (mut keyless, mut referring, mut versioned) =
        (captured.clone(), BTreeSet::new(), BTreeSet::new());
    // From 9.6 on, MySQL logs the rows that a cascade changes.
    let hides_cascades = !server.is_mysql_from(Version(9, 6, 0));
    for database in captured.iter().map(|name| &name.database).collect::<BTreeSet<_>>() {
        let literal = literal(database);
        let mut names = async |query: String| {
            let rows = control.rows(&query).await?;
            let names =
                rows.iter().map(|row| TableName::new(database, server.fold_case(&row.text(0))));
            Exchange::Ok(names.filter(|name| captured.contains(name)).collect::<BTreeSet<_>>())
        };
        let keyed = names(format!(
            "SELECT table_name FROM information_schema.statistics WHERE table_schema = {literal} AND non_unique = 0 \
             GROUP BY table_name, index_name HAVING MAX(index_name) = 'PRIMARY' \
             OR SUM(nullable = 'YES' OR sub_part IS NOT NULL OR column_name IS NULL) = 0"
        ))
        .await?;
        keyless.retain(|name| !keyed.contains(name));
        if hides_cascades {
            referring.extend(names(format!(
                "SELECT table_name FROM information_schema.key_column_usage WHERE table_schema = {literal} \
                 AND referenced_table_name IS NOT NULL"
            )).await?);
        }
        if server.is_mariadb() {
            versioned.extend(names(format!(
                "SELECT table_name FROM information_schema.tables WHERE table_schema = {literal} AND table_type = 'SYSTEM VERSIONED'"
            )).await?);
        }
    }
    let mut cascading = BTreeSet::new();
    for name in referring {
        if cascades(control, &name).await? {
            cascading.insert(name);
        }
    }
    let keys = list(&keyless).map(|names| {
        Finding::warning("keys", format!("No key in {names}: records have none, and a snapshot may repeat a change. Add a primary key."))
    });
    let cascades = list(&cascading).map(|names| {
        Finding::warning(CASCADES, format!("Foreign keys cascade into {names}. The server does not log those changes, so they are not delivered."))
    });
    let history = list(&versioned)
        .map(|names| Finding::new("system versioning", Err(system_versioned(names))));
    Ok([keys, cascades, history].into_iter().flatten().collect())
}

/// MariaDB keeps a foreign key's rules in information_schema from a user who may only read.
async fn cascades(control: &mut Control, name: &TableName) -> Exchange<bool> {
    let created = match show_create(control, name).await {
        Err(failure) if failure.is_absent_table() => return Ok(false),
        shown => shown?,
    };
    let mut constraints =
        created.lines().filter(|line| line.trim_start().starts_with("CONSTRAINT "));
    Ok(constraints.any(|line| {
        let rules = line.rsplit(')').next().unwrap_or_default();
        rules.contains("CASCADE") || rules.contains("SET NULL")
    }))
}

pub(crate) fn system_versioned(tables: impl std::fmt::Display) -> Error {
    let cause = format!(
        "the log of {tables} mixes the history that system versioning keeps with the current rows"
    );
    Error::new(Reason::NotUnderstood, cause).remedy("Leave such tables out of spec.tables")
}

fn list(names: &BTreeSet<TableName>) -> Option<String> {
    let named: Vec<_> = names.iter().take(MOST_NAMED).map(TableName::to_string).collect();
    let more = if names.len() > MOST_NAMED {
        format!(" and {} more", names.len() - MOST_NAMED)
    } else {
        String::new()
    };
    (!names.is_empty()).then(|| named.join(", ") + &more)
}
