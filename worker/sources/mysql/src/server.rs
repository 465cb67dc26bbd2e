//! The server that one run of the source talks to.

use std::{collections::HashMap, fmt, sync::Arc};

use tailrace_core::{Error, Reason, Result};
use tailrace_mysql_client::{Control, Endpoint, Exchange, Failure, Wire};
use tailrace_mysql_family::{Dialect, Flavor, GtidSet, Version};

use crate::{
    failure::explain,
    position::{Gtids, Place, Position},
};

/// No server has all of these, and SHOW leaves out those that it lacks.
const VARIABLES: &str = "SHOW GLOBAL VARIABLES WHERE Variable_name IN ('basedir', 'binlog_expire_logs_seconds', \
    'binlog_format', 'binlog_order_commits', 'binlog_row_image', 'expire_logs_days', 'explicit_defaults_for_timestamp', \
    'gtid_mode', 'log_bin', \
    'log_replica_updates', 'log_slave_updates', 'lower_case_table_names', 'read_only', 'server_id', 'server_uuid', \
    'version', 'version_comment')";

/// A slow sink leaves a connection unread for as long as it must.
const PATIENT_SESSION: &str = "SET net_write_timeout = 31536000, wait_timeout = 86400";

/// The GTIDs of the transactions that are being committed.
pub(crate) const OWNED_GTIDS: &str = "SELECT @@GLOBAL.gtid_owned";

pub(crate) struct Server {
    endpoint: Arc<Endpoint>,
    pub(crate) dialect: Dialect,
    /// As CURRENT_USER() gives it.
    pub(crate) account: String,
    variables: HashMap<String, String>,
}

impl Server {
    pub(crate) async fn connect(endpoint: &Arc<Endpoint>) -> Result<(Arc<Self>, Control)> {
        let connect = async {
            let mut control = Control::open(endpoint).await?;
            let rows = control.rows(VARIABLES).await?;
            let variables: HashMap<_, _> =
                rows.iter().map(|row| (row.text(0), row.text(1))).collect();
            let account = control.value("SELECT CURRENT_USER()").await?;
            let dialect = dialect(&variables);
            Ok((
                Arc::new(Self { endpoint: Arc::clone(endpoint), dialect, account, variables }),
                control,
            ))
        };
        connect.await.map_err(|failure: Failure| explain(failure, endpoint))
    }

    pub(crate) fn explain(&self, failure: Failure) -> Error {
        explain(failure, &self.endpoint)
    }

    /// A global variable as it was at the start, or nothing if the server has no such thing.
    pub(crate) fn variable(&self, name: &str) -> &str {
        self.variables.get(name).map_or("", String::as_str)
    }

    /// The name of a database or a table, in the case that the server knows it by.
    pub(crate) fn fold_case(&self, name: &str) -> String {
        if self.dialect.lower_case_names { name.to_lowercase() } else { name.to_owned() }
    }

    pub(crate) fn is_mariadb(&self) -> bool {
        self.dialect.flavor == Flavor::MariaDb
    }

    pub(crate) fn is_mysql_from(&self, version: Version) -> bool {
        !self.is_mariadb() && self.dialect.version >= version
    }

    pub(crate) fn has_gtids(&self) -> bool {
        self.is_mariadb() || self.variable("gtid_mode") == "ON"
    }

    /// The name of a distributed database whose log is put together after its commits.
    pub(crate) fn trailing_log(&self) -> Option<&'static str> {
        trailing_log(self.variable("version"), self.variable("version_comment"))
    }

    /// The variable that tells this server from others. MariaDB has no UUID.
    fn identifier(&self) -> &'static str {
        if self.variable("server_uuid").is_empty() { "server_id" } else { "server_uuid" }
    }

    pub(crate) fn identity(&self) -> &str {
        self.variable(self.identifier())
    }

    /// A name can lead to several servers, and positions hold on only one.
    fn confirm(&self, identity: &str) -> Exchange<()> {
        // The many nodes of a distributed database share one log.
        if identity == self.identity() || self.trailing_log().is_some() {
            return Ok(());
        }
        Err(Failure::broken(
            "it now leads to another server. If it balances several, name just one of them",
        ))
    }

    pub(crate) async fn control(&self) -> Exchange<Control> {
        let mut control = Control::open(&self.endpoint).await?;
        self.confirm(&control.value(&format!("SELECT @@{}", self.identifier())).await?)?;
        Ok(control)
    }

    pub(crate) async fn wire(&self) -> Exchange<Wire> {
        let mut wire = Wire::open(&self.endpoint).await?;
        let identity = wire.texts(&format!("SELECT @@{} LIMIT 1", self.identifier())).await?;
        self.confirm(&identity.concat().concat())?;
        wire.query(PATIENT_SESSION).await?;
        Ok(wire)
    }

    /// The statement that gives the end of the log.
    pub(crate) fn log_status(&self) -> &'static str {
        if self.is_mysql_from(Version(8, 2, 0)) {
            "SHOW BINARY LOG STATUS"
        } else {
            "SHOW MASTER STATUS"
        }
    }

    /// The end of the log. A server lists a GTID after it has logged it, so the place is read last.
    pub(crate) async fn head(&self, control: &mut Control) -> Exchange<Head> {
        let variable = if self.is_mariadb() { "gtid_binlog_pos" } else { "gtid_executed" };
        let gtids = match self.has_gtids() {
            true => {
                Some(self.gtids(&control.value(&format!("SELECT @@GLOBAL.{variable}")).await?)?)
            }
            false => None,
        };
        let status = control.rows(self.log_status()).await?;
        let place = status.first().and_then(|row| Place::parse(&row.text(0), &row.text(1)));
        Ok(Head {
            gtids,
            place: place.ok_or_else(|| Failure::broken("it does not say where its log ends"))?,
        })
    }

    pub(crate) fn gtids(&self, text: &str) -> Exchange<Gtids> {
        Gtids::parse(self.dialect.flavor, text).map_err(Failure::Broken)
    }

    /// The log's files, oldest first.
    pub(crate) async fn log_files(&self, control: &mut Control) -> Result<Vec<String>> {
        let rows =
            control.rows("SHOW BINARY LOGS").await.map_err(|failure| self.explain(failure))?;
        match rows.is_empty() {
            true => {
                Err(Error::new(Reason::SourceNotServing, format!("{self} lists no binary log")))
            }
            false => Ok(rows.iter().map(|row| row.text(0)).collect()),
        }
    }
}

impl fmt::Display for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.endpoint.fmt(f)
    }
}

/// The end of the log at some moment.
#[derive(Clone, Debug)]
pub(crate) struct Head {
    pub(crate) gtids: Option<Gtids>,
    pub(crate) place: Place,
}

impl From<Head> for Position {
    fn from(head: Head) -> Self {
        Self { gtids: head.gtids, place: Some(head.place) }
    }
}

/// Each number in the answer to [`OWNED_GTIDS`] is followed by `#` and its session.
pub(crate) fn owned_gtids(answer: &str) -> Exchange<GtidSet> {
    let mut pieces = answer.split('#');
    let first = pieces.next();
    let rest = pieces.map(|piece| piece.trim_start_matches(|c: char| c.is_ascii_digit()));
    let set = first.into_iter().chain(rest).collect::<String>().parse::<GtidSet>();
    set.map_err(|error| Failure::Broken(error.to_string()))
}

fn dialect(variables: &HashMap<String, String>) -> Dialect {
    let variable = |name| variables.get(name).map_or("", String::as_str);
    Dialect {
        flavor: if variable("version").contains("MariaDB") {
            Flavor::MariaDb
        } else {
            Flavor::MySql
        },
        version: Version::from_name(variable("version")),
        lower_case_names: matches!(variable("lower_case_table_names"), "1" | "2"),
    }
}

fn trailing_log(version: &str, comment: &str) -> Option<&'static str> {
    let says = |word| version.contains(word) || comment.contains(word);
    let kinds = [("OceanBase", "OceanBase"), ("-TDDL-", "PolarDB-X"), ("-PXC-", "PolarDB-X")];
    kinds.into_iter().find_map(|(word, name)| says(word).then_some(name))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn owned_gtids_are_read_without_their_sessions() {
        let uuid = "3e11fa47-71ca-11e1-9e33-c80aa9429562";
        let owned = |answer: &str| owned_gtids(answer).ok().map(|set| set.to_string());
        assert_eq!(owned(&format!("{uuid}:8#12:7#130")), Some(format!("{uuid}:7-8")));
        assert_eq!(owned(""), Some(String::new()));
    }

    #[test]
    fn a_server_is_known_by_its_version() {
        for (version, flavor, numbers, trails) in [
            ("5.6.51-log", Flavor::MySql, Version(5, 6, 51), None),
            ("8.0.36-28.1", Flavor::MySql, Version(8, 0, 36), None),
            ("10.11.18-MariaDB-0+deb12u1-log", Flavor::MariaDb, Version(10, 11, 18), None),
            ("5.7.25-OceanBase_CE-v4.2.1.0", Flavor::MySql, Version(5, 7, 25), Some("OceanBase")),
            ("5.6.29-PXC-5.4.19-SNAPSHOT", Flavor::MySql, Version(5, 6, 29), Some("PolarDB-X")),
        ] {
            let dialect = dialect(&[("version".into(), version.into())].into());
            assert_eq!(
                (dialect.flavor, dialect.version, trailing_log(version, "")),
                (flavor, numbers, trails)
            );
        }
    }
}
