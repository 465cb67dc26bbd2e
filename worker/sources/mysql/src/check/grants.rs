//! The right to read the log. Each right is tried, since SHOW GRANTS hides what roles give.

use std::sync::Arc;

use tailrace_core::{Error, Finding, Reason, Result};
use tailrace_mysql_client::{Control, Failure, code, grant};
use tailrace_mysql_family::Scope;

use crate::{catalog::databases, log::Log, position::Place, server::Server};

pub(super) async fn check_log(
    server: &Arc<Server>,
    control: &mut Control,
    scope: &Scope,
) -> Vec<Finding> {
    let denied = |privilege: &str, action: &str| {
        Error::new(
            Reason::AccessDenied,
            format!("{} may not {action}", server.account.escape_debug()),
        )
        .remedy(grant(privilege, "*.*", &server.account))
    };
    let is_denied = |failure: &Failure| {
        matches!(failure.code(), Some(code::PRIVILEGE_NEEDED | code::LOGIN_DENIED))
    };
    let status = control.rows(server.log_status()).await.map(|rows| rows.into_iter().next());
    let (status, client) = match status {
        Ok(status) => (status, Ok("granted".into())),
        Err(failure) if is_denied(&failure) => {
            (None, Err(denied("REPLICATION CLIENT", "ask where the log ends")))
        }
        Err(failure) => (None, Err(server.explain(failure))),
    };
    let end = status.as_ref().and_then(|row| Place::parse(&row.text(0), &row.text(1)));
    let slave = match Log::probe(server, end.unwrap_or_else(|| Place::start_of(""))).await {
        Ok(()) => Ok("granted".into()),
        Err(failure) if is_denied(&failure) => Err(denied("REPLICATION SLAVE", "read the log")),
        Err(failure) => Err(server.explain(failure)),
    };
    let mut findings =
        vec![Finding::new("REPLICATION CLIENT", client), Finding::new("REPLICATION SLAVE", slave)];
    if let Some((only, never)) = status.map(|row| (row.text(2), row.text(3)))
        && !(only.is_empty() && never.is_empty())
    {
        findings.push(Finding::new(
            "log filters",
            filters(server, control, scope, &only, &never).await,
        ));
    }
    findings
}

async fn filters(
    server: &Server,
    control: &mut Control,
    scope: &Scope,
    only: &str,
    never: &str,
) -> Result<String> {
    let lists = |list: &str, database: &str| list.split(',').any(|listed| listed == database);
    let is_logged = |database: &str| {
        if only.is_empty() { !lists(never, database) } else { lists(only, database) }
    };
    let databases = databases(server, control).await.map_err(|failure| server.explain(failure))?;
    match databases.iter().find(|(name, _)| scope.tracks(name) && !is_logged(name)) {
        None => Ok("every captured database is logged".into()),
        Some((name, _)) => Err(Error::new(Reason::SourceMisconfigured, format!("{server} does not log the database {name:?}"))
            .remedy("Correct binlog_do_db or binlog_ignore_db in my.cnf and restart it, or leave the database out of spec.tables")),
    }
}
