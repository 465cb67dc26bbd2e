//! What can go wrong with a request, and what to tell the user.

use std::{fmt::Display, time::Duration};

use mongodb::{bson, error::ErrorKind};
use tailrace_core::{Error, Reason};
use tokio::time::timeout;

use crate::scope::Target;

const UNAUTHORIZED: i32 = 13;
const AUTHENTICATION_FAILED: i32 = 18;
const CHANGE_STREAM_FATAL: i32 = 280;
const HISTORY_LOST: i32 = 286;
const OBJECT_TOO_LARGE: i32 = 10334;
/// BadValue, FailedToParse, Overflow, InvalidResumeToken, and two for a malformed KeyString.
const MALFORMED_TOKEN: [i32; 6] = [2, 9, 15, 260, 50810, 50811];

pub(crate) const RESET: &str = "Take a new snapshot with `kubectl tailrace offsets reset`";

/// The outcome of a request.
pub(crate) type Exchange<T> = Result<T, Failure>;

#[derive(Debug)]
pub(crate) enum Failure {
    Driver(mongodb::error::Error),
    Silent(Duration),
    /// The server closed a change stream, and gave no event to say why.
    Ended,
    /// It is starting, or its replica set has no configuration.
    Unready,
    Malformed(String),
}

impl From<mongodb::error::Error> for Failure {
    fn from(error: mongodb::error::Error) -> Self {
        Self::Driver(error)
    }
}

impl From<bson::error::Error> for Failure {
    fn from(error: bson::error::Error) -> Self {
        Self::malformed(error)
    }
}

/// The driver sets no limit on the wait for a reply.
pub(crate) async fn within<T>(
    limit: Duration,
    request: impl IntoFuture<Output = mongodb::error::Result<T>>,
) -> Exchange<T> {
    Ok(timeout(limit, request).await.map_err(|_| Failure::Silent(limit))??)
}

/// What the words for a failure need to know.
pub(crate) struct Peer {
    pub(crate) hosts: String,
    pub(crate) user: Option<String>,
    pub(crate) target: Target,
}

impl Failure {
    pub(crate) fn malformed(what: impl Display) -> Self {
        Self::Malformed(what.to_string())
    }

    /// The server's code, if it refused.
    pub(crate) fn code(&self) -> Option<i32> {
        let Self::Driver(error) = self else { return None };
        let ErrorKind::Command(refusal) = &*error.kind else { return None };
        Some(refusal.code)
    }
}

impl Peer {
    pub(crate) fn explain(&self, failure: Failure) -> Error {
        let hosts = &self.hosts;
        let unreachable = |why: &dyn Display| {
            Error::new(Reason::SourceUnreachable, format!("{hosts} does not answer: {why}"))
                .remedy("Check that it runs, and spec.source.mongodb's uri and tls")
        };
        let error = match failure {
            Failure::Driver(error) => error,
            Failure::Silent(limit) => {
                return unreachable(&format!("it has been silent for {} s", limit.as_secs()));
            }
            Failure::Ended => return unreachable(&"it closed the change stream"),
            Failure::Unready => {
                return Error::new(
                    Reason::SourceNotServing,
                    format!("{hosts} is not a working member of its replica set yet"),
                )
                .remedy("If that lasts, look at rs.status()");
            }
            Failure::Malformed(what) => {
                return Error::new(
                    Reason::NotUnderstood,
                    format!("a reply of {hosts} is malformed: {what}"),
                )
                .remedy("Check that the server is MongoDB, and not an imitation of it");
            }
        };
        match &*error.kind {
            ErrorKind::Command(refusal) if refusal.code == UNAUTHORIZED => self.unauthorized(),
            ErrorKind::Command(refusal) if refusal.code != AUTHENTICATION_FAILED => {
                let (name, message) = (&refusal.code_name, &refusal.message);
                Error::new(Reason::SourceNotServing, format!("{hosts} says {name}: {message:.300}"))
            }
            ErrorKind::Command(_) | ErrorKind::Authentication { .. } => {
                let user =
                    self.user.as_deref().unwrap_or("the client's certificate").escape_debug();
                Error::new(Reason::AccessDenied, format!("{hosts} refuses the login of {user}"))
                    .remedy("Check the username and the password, and that authSource in the uri names the user's database")
            }
            ErrorKind::IncompatibleServer { message, .. } => too_old(message),
            ErrorKind::InvalidArgument { message, .. } => {
                Error::new(Reason::InvalidSpec, format!("spec.source.mongodb: {message}"))
            }
            kind if kind.to_string().contains("certificate verify failed") => Error::new(
                Reason::AccessDenied,
                format!("the certificate of {hosts} is not trusted"),
            )
            .remedy(
                "Give its authority in tls.caSecretRef, and use a name that the certificate has",
            ),
            kind => unreachable(kind),
        }
    }

    fn unauthorized(&self) -> Error {
        let (hosts, roles) = (&self.hosts, self.target.roles());
        match &self.user {
            Some(user) => Error::new(
                Reason::AccessDenied,
                format!("{} lacks a privilege on {hosts}", user.escape_debug()),
            )
            .remedy(format!("In the user's database, run db.grantRolesToUser({user:?}, {roles})")),
            None => Error::new(
                Reason::AccessDenied,
                format!("{hosts} wants a login with more privileges"),
            )
            .remedy(format!(
                "Set username and passwordSecretRef, for a user with the roles {roles}"
            )),
        }
    }

    /// For a failure of the change stream, which was to go on from `place`.
    pub(crate) fn explain_stream(&self, failure: Failure, place: impl Display) -> Error {
        let hosts = &self.hosts;
        match failure.code() {
            Some(HISTORY_LOST) => Error::new(
                Reason::LogPurged,
                format!("the oplog of {hosts} no longer reaches back to {place}"),
            )
            .remedy(format!(
                "{RESET}, and enlarge the oplog with replSetResizeOplog so that it outlasts an outage"
            )),
            Some(code) if code == CHANGE_STREAM_FATAL || MALFORMED_TOKEN.contains(&code) => {
                let cause = self.explain(failure);
                let cause = cause.message().trim_end_matches('.');
                Error::new(Reason::PositionUnknown, format!("the stream cannot go on from {place}: {cause}"))
                    .remedy(format!("Check that this is the deployment that the position comes from. {RESET}"))
            }
            Some(OBJECT_TOO_LARGE) => Error::new(
                Reason::NotUnderstood,
                format!("an event after {place} is over 16 MB, and {hosts} cannot split it"),
            )
            .remedy(format!("Upgrade to MongoDB 6.0.9, 7.0 or later. Failing that: {RESET}")),
            _ => self.explain(failure),
        }
    }
}

pub(crate) fn too_old(what: &str) -> Error {
    Error::new(Reason::SourceMisconfigured, format!("the server is too old: {what}"))
        .remedy("Upgrade to MongoDB 6.0 or later")
}
