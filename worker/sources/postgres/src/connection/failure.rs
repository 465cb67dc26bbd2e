//! What a failure of the server means for the pipeline.

use std::{fmt, sync::Arc, time::Duration};

use pgwire_replication::protocol::ErrorFields;
use tailrace_core::{Error, Reason};

use crate::slot::START_AFRESH;

/// A server's `host:port`.
#[derive(Clone)]
pub(crate) struct Peer(pub(super) Arc<str>);

impl fmt::Display for Peer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

pub(crate) fn malformed(what: &str) -> Error {
    Error::new(Reason::NotUnderstood, format!("the server sent what cannot be read: {what}"))
        .remedy("Check that source.postgres names a PostgreSQL primary, and no pooler or proxy")
}

impl Peer {
    pub(crate) fn broken(&self, cause: impl fmt::Display) -> Error {
        Error::new(Reason::SourceUnreachable, format!("cannot read from {self}: {cause}"))
            .remedy("Check that the server runs, and source.postgres.host and port")
    }

    pub(crate) fn silent(&self, limit: Duration) -> Error {
        self.broken(format!("it has not answered for {} s", limit.as_secs()))
    }

    /// `body` is that of an ErrorResponse.
    pub(crate) fn refusal(&self, body: &[u8]) -> Error {
        let ErrorFields { code, message, .. } = ErrorFields::parse(body);
        let (code, message) = (code.unwrap_or_default(), message.unwrap_or_default());
        let (reason, remedy) = judge(&code);
        let message = message.replace(char::is_control, " ");
        Error::new(reason, format!("{self} says: {message} (SQLSTATE {code})")).remedy(remedy)
    }
}

/// A message may be in any language, so only its SQLSTATE counts.
fn judge(code: &str) -> (Reason, &'static str) {
    match (code, code.get(..2).unwrap_or_default()) {
        ("28P01", _) => {
            (Reason::AccessDenied, "Check source.postgres.username and the password's Secret")
        }
        (_, "28") => (
            Reason::AccessDenied,
            "Check source.postgres.username and tls, and that pg_hba.conf admits the role to this database",
        ),
        ("42501", _) => {
            (Reason::AccessDenied, "`tailrace check` prints the rights that are needed")
        }
        ("3D000", _) => (Reason::SourceNotFound, "Create it, or correct source.postgres.database"),
        ("42P01" | "42703" | "3F000", _) => {
            (Reason::SchemaUnknown, "It was altered or dropped just now: try again")
        }
        ("58P01", _) => (Reason::LogPurged, START_AFRESH),
        ("53400", _) => (Reason::SourceMisconfigured, "Raise that setting, and restart the server"),
        ("25006", _) => (Reason::SourceNotServing, "Point source.postgres.host at the primary"),
        ("55P03" | "40P01", _) => {
            (Reason::SourceNotServing, "See what holds the lock, in pg_locks")
        }
        // The next attempt finds out what became of a slot that is gone or invalid.
        ("42704" | "42710", _) | (_, "08" | "40" | "53" | "55" | "57" | "58") => {
            (Reason::SourceUnreachable, "If it lasts, see the server's log")
        }
        _ => (Reason::NotUnderstood, "See the server's log"),
    }
}
