//! How one connection finds another in the server's list.

use std::fmt;

use tailrace_mysql_client::{Exchange, Wire};

use super::Kind;

/// `information_schema.PROCESSLIST` would do, but MySQL 9 fails every query of it while any
/// session runs a statement that holds an emoji or raw bytes.
const LIST: &str = "SHOW PROCESSLIST";

/// A connection's id and the address that it comes from. A server that has restarted gives out
/// the same ids again.
#[derive(PartialEq)]
pub(crate) struct Identity {
    pub(super) id: u64,
    host: String,
}

impl Identity {
    /// That of this connection, unless a proxy hides it.
    pub(super) async fn of(wire: &mut Wire) -> Exchange<Option<Self>> {
        // ProxySQL would answer the bare call itself, with an id of its own.
        let id = wire.texts("SELECT 0 + CONNECTION_ID()").await?.concat().concat();
        let mut listed = list(wire, LIST).await?.map(|(identity, _)| identity);
        Ok(listed.find(|identity| id.parse() == Ok(identity.id)))
    }

    /// Reads what it displays as.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let (id, host) = text.split_once(' ')?;
        Some(Self { id: id.parse().ok()?, host: host.into() })
    }

    /// Without a port, the address does not tell one connection from the next.
    pub(super) fn is_distinct(&self) -> bool {
        self.host.contains(':')
    }

    /// What the connection is doing, such as `Sleep`, if it is still there.
    pub(super) async fn command(&self, wire: &mut Wire, server: Kind) -> Exchange<Option<String>> {
        let query = match server {
            // It may be on another server of the cluster.
            Kind::TiDb => &format!(
                "SELECT ID, USER, HOST, DB, COMMAND FROM information_schema.CLUSTER_PROCESSLIST WHERE ID = {}",
                self.id
            ),
            Kind::MySql | Kind::MariaDb => LIST,
        };
        let found = list(wire, query).await?.find(|(identity, _)| identity == self);
        Ok(found.map(|(_, command)| command))
    }
}

impl fmt::Display for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.id, self.host)
    }
}

/// Each connection, and its command.
async fn list(
    wire: &mut Wire,
    query: &str,
) -> Exchange<impl Iterator<Item = (Identity, String)> + use<>> {
    Ok(wire.texts(query).await?.into_iter().filter_map(|row| {
        let [id, _user, host, _database, command] = row.first_chunk()?;
        Some((Identity { id: id.parse().ok()?, host: host.clone() }, command.clone()))
    }))
}
