//! Opens connections.

use std::time::Duration;

use bytes::BytesMut;
use postgres_protocol::message::frontend;
use tailrace_core::{Error, Reason, Result};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    time::timeout,
};
use tokio_native_tls::TlsConnector;

use super::{Connection, Peer};
use crate::Login;

const CONNECT_LIMIT: Duration = Duration::from_secs(10);

/// They fix how values are written, and override what a role or a database sets.
const SESSION: [(&str, &str); 16] = [
    ("client_encoding", "UTF8"),
    ("DateStyle", "ISO"),
    ("IntervalStyle", "postgres"),
    // The same as UTC, and a server knows it without files of time zones.
    ("TimeZone", "GMT"),
    ("bytea_output", "hex"),
    ("extra_float_digits", "3"),
    ("lc_monetary", "C"),
    ("standard_conforming_strings", "on"),
    ("search_path", "pg_catalog"),
    ("statement_timeout", "0"),
    ("idle_in_transaction_session_timeout", "0"),
    ("lock_timeout", "10s"),
    ("default_transaction_isolation", "read committed"),
    ("default_transaction_read_only", "off"),
    // A policy would hide rows from a copy. This makes it an error.
    ("row_security", "off"),
    // Nothing that the pipeline commits needs to wait for a standby.
    ("synchronous_commit", "local"),
];

/// Only PostgreSQL 17 and later know this setting.
const NO_TIME_LIMIT: &str = "SELECT set_config('transaction_timeout', '0', false)
    WHERE current_setting('transaction_timeout', true) <> '0'";

pub(crate) struct Endpoint {
    pub(crate) login: Login,
    pub(crate) peer: Peer,
    tls: Option<TlsConnector>,
}

impl Endpoint {
    /// It fails if the certificates cannot be read.
    pub(crate) fn new(login: Login) -> Result<Self> {
        let client = |tls| tailrace_tls::Client::new(tls, "source.postgres.tls");
        let tls = login.tls.as_ref().map(client).transpose()?.map(|client| client.connector);
        let Login { host, port, .. } = &login;
        let peer =
            if host.contains(':') { format!("[{host}]:{port}") } else { format!("{host}:{port}") };
        Ok(Self { login, peer: Peer(peer.into()), tls })
    }

    /// One for queries.
    pub(crate) async fn connect(&self) -> Result<Connection> {
        let mut connection = self.open(&[("application_name", "tailrace")]).await?;
        connection.run(NO_TIME_LIMIT).await?;
        Ok(connection)
    }

    /// One for the commands of replication.
    pub(crate) async fn connect_for_log(&self, application: &str) -> Result<Connection> {
        self.open(&[("application_name", application), ("replication", "database")]).await
    }

    async fn open(&self, parameters: &[(&str, &str)]) -> Result<Connection> {
        let Login { username, database, .. } = &self.login;
        let names = [("user", &**username), ("database", database)];
        let parameters = names.into_iter().chain(SESSION).chain(parameters.iter().copied());
        let opening = async {
            let (mut connection, certificate) = self.dial().await?;
            connection.send(|out| frontend::startup_message(parameters, out)).await?;
            connection.log_in(&self.login, certificate).await?;
            Ok(connection)
        };
        timeout(CONNECT_LIMIT, opening).await.map_err(|_| self.peer.silent(CONNECT_LIMIT))?
    }

    /// Returns the hash of the server's certificate too, if it has one.
    async fn dial(&self) -> Result<(Connection, Option<Vec<u8>>)> {
        let (Login { host, port, .. }, broken) = (&self.login, |error| self.peer.broken(error));
        let mut stream = TcpStream::connect((&**host, *port)).await.map_err(broken)?;
        stream.set_nodelay(true).map_err(broken)?;
        let Some(tls) = &self.tls else {
            return Ok((Connection::new(Box::new(stream), self.peer.clone()), None));
        };
        let mut request = BytesMut::new();
        frontend::ssl_request(&mut request);
        stream.write_all(&request).await.map_err(broken)?;
        if stream.read_u8().await.map_err(broken)? != b'S' {
            return Err(Error::new(Reason::AccessDenied, format!("{} has no TLS", self.peer))
                .remedy("Set ssl = on there, or remove source.postgres.tls"));
        }
        let stream = tls.connect(host, stream).await.map_err(|error| match error.to_string() {
            cause if cause.contains("certificate") || cause.contains("alert") => {
                Error::new(Reason::AccessDenied, format!("TLS with {} failed: {cause}", self.peer))
                    .remedy("Check source.postgres.tls, and that host is the certificate's name")
            }
            cause => self.peer.broken(cause),
        })?;
        let certificate = stream.get_ref().tls_server_end_point().ok().flatten();
        Ok((Connection::new(Box::new(stream), self.peer.clone()), certificate))
    }
}
