//! Words what the server says for the person who runs the pipeline.

use std::{fmt, io};

use tailrace_core::{Error, Reason};
use tailrace_mysql_family::quote_identifier;

use crate::{Endpoint, Role};

const LONGEST_MESSAGE: usize = 600;

/// MySQL's error numbers.
#[allow(missing_docs)]
pub mod code {
    pub const DATABASE_DENIED: u16 = 1044;
    pub const NO_SUCH_DATABASE: u16 = 1049;
    pub const TABLE_DENIED: u16 = 1142;
    pub const COLUMN_DENIED: u16 = 1143;
    pub const TIDB_DENIED: u16 = 8121;
    pub const NO_SUCH_TABLE: u16 = 1146;
    pub const PRIVILEGE_NEEDED: u16 = 1227;
    pub const LOG_UNREADABLE: u16 = 1236;
    pub const LOGIN_DENIED: u16 = 1045;
}

/// Why an exchange with the server failed.
#[derive(Debug)]
pub enum Failure {
    /// The server answered with an error.
    Refused {
        /// Its number.
        code: u16,
        /// Its text, which may quote a value.
        message: String,
    },
    /// TLS or the login's method cannot work as they are set up.
    Insecure(String),
    /// The connection broke, or carried nonsense.
    Broken(String),
    /// A row or an event is larger than the protocol's limit.
    Oversized,
}

/// The outcome of an exchange with a server.
pub type Exchange<T> = Result<T, Failure>;

impl Failure {
    /// The connection cannot be used any more.
    pub fn broken(cause: impl fmt::Display) -> Self {
        Self::Broken(cause.to_string())
    }

    /// The number of the error, if the server answered.
    pub fn code(&self) -> Option<u16> {
        match self {
            Self::Refused { code, .. } => Some(*code),
            _ => None,
        }
    }

    /// Whether the same request may succeed later. A table that is damaged or denied will not.
    pub fn is_transient(&self) -> bool {
        // Out of memory; shutting down; a lock; a deadlock; interrupted; killed; two kinds of time limit.
        self.code()
            .is_none_or(|code| [1041, 1053, 1205, 1213, 1317, 1927, 1969, 3024].contains(&code))
    }

    /// There is no such table or database.
    pub fn is_absent_table(&self) -> bool {
        matches!(self.code(), Some(code::NO_SUCH_TABLE | code::NO_SUCH_DATABASE))
    }

    /// The user has no right to the table.
    pub fn is_denied_table(&self) -> bool {
        matches!(
            self.code(),
            Some(
                code::TABLE_DENIED
                    | code::COLUMN_DENIED
                    | code::DATABASE_DENIED
                    | code::TIDB_DENIED
            )
        )
    }

    /// OpenSSL tells a refused certificate from a broken connection only in words.
    pub(crate) fn of_tls(error: impl fmt::Display) -> Self {
        let text = error.to_string();
        let refused =
            ["certificate", "alert", "unsupported protocol"].iter().any(|word| text.contains(word));
        if refused { Self::Insecure(text) } else { Self::Broken(text) }
    }

    /// What happened, without a remedy.
    pub fn cause(&self, endpoint: &Endpoint) -> String {
        match self {
            Self::Refused { .. } => format!("{endpoint} says: {self}"),
            Self::Insecure(cause) => format!("cannot log in to {endpoint}: {cause}"),
            Self::Broken(cause) if endpoint.role.unreachable == Reason::SinkUnreachable => {
                format!("cannot write to {endpoint}: {cause}")
            }
            Self::Broken(_) | Self::Oversized => format!("cannot read from {endpoint}: {self}"),
        }
    }

    /// The fault, for a caller that knows no better remedy.
    pub fn explain(self, endpoint: &Endpoint) -> Error {
        let Role { field, unreachable } = &endpoint.role;
        let denied = |remedy| (Reason::AccessDenied, remedy);
        let (reason, remedy) = match self {
            Self::Insecure(_) => {
                denied(format!("Check {field}.tls and the certificates in its Secrets"))
            }
            Self::Broken(_) => (
                *unreachable,
                format!("Check that the server is running, and that {field} has its host and port"),
            ),
            Self::Oversized => (
                Reason::RecordTooLarge,
                "Make the row smaller or exclude its table, and reset the offsets".into(),
            ),
            // A login refused; a host not allowed; a password expired; an account locked.
            Self::Refused {
                code: code::LOGIN_DENIED | 1130 | 1698 | 1820 | 1862 | 3118 | 4151,
                ..
            } => denied(format!(
                "Check {field}.username, the password in its Secret, and whether the user needs tls"
            )),
            // TiDB refuses a session at such a time, and TiKV a read.
            Self::Refused { code: 8055 | 9006, .. } => (
                Reason::LogPurged,
                "TiDB no longer keeps the rows of that time. Choose a later source.tidb.readAt, or reset \
                 the offsets to read as of now. Raise tidb_gc_life_time so that it outlasts an outage".into(),
            ),
            Self::Refused { code: 3159, .. } => denied(format!("Set {field}.tls")),
            _ if self.is_denied_table() || self.code() == Some(code::PRIVILEGE_NEEDED) => {
                denied("`tailrace check` prints the GRANT that is missing".into())
            }
            Self::Refused { .. } => {
                (*unreachable, "If it lasts, see the server's error log".into())
            }
        };
        Error::new(reason, self.cause(endpoint)).remedy(remedy)
    }
}

/// A remedy that grants `privileges`. `account` is as CURRENT_USER() gives it.
pub fn grant(privileges: &str, object: &str, account: &str) -> String {
    let (user, host) = account.rsplit_once('@').unwrap_or((account, "%"));
    format!(
        "Run GRANT {privileges} ON {object} TO {}@{}; as an administrator",
        quote_identifier(user),
        quote_identifier(host)
    )
}

/// One line, and without the keys that an error about a statement may quote.
fn sanitize(code: u16, message: &str) -> String {
    const QUOTES_VALUES: [u16; 6] = [1064, 1292, 1300, 1366, 1525, 3854];
    let kept = if QUOTES_VALUES.contains(&code) {
        message.split('\'').next().unwrap_or_default()
    } else {
        message
    };
    let kept = kept.trim_end_matches([' ', '.']).chars().take(LONGEST_MESSAGE);
    kept.map(|character| if character.is_control() { ' ' } else { character }).collect()
}

/// The cause, for one who knows the server.
impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Refused { code, message } => {
                write!(f, "{} (error {code})", sanitize(*code, message))
            }
            Self::Insecure(cause) | Self::Broken(cause) => f.write_str(cause),
            Self::Oversized => f.write_str("it sent a row or an event of more than 1 GiB"),
        }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        // In TLS 1.3 a server refuses a client's certificate only after the handshake.
        Self::of_tls(error)
    }
}

impl From<mysql_async::Error> for Failure {
    fn from(error: mysql_async::Error) -> Self {
        use mysql_async::{DriverError, Error, IoError};
        match error {
            Error::Server(error) => Self::Refused { code: error.code, message: error.message },
            Error::Io(IoError::Io(error)) => error.into(),
            Error::Io(IoError::Tls(error)) => Self::of_tls(error),
            Error::Driver(DriverError::NoClientSslFlagFromServer) => {
                Self::Insecure("it offers no TLS".into())
            }
            Error::Driver(DriverError::UnknownAuthPlugin { name }) => unknown_login(&name),
            Error::Driver(DriverError::CleartextPluginDisabled) => {
                unknown_login("mysql_clear_password")
            }
            Error::Driver(DriverError::UnexpectedPacket { .. }) => {
                Self::broken("it does not speak MySQL's protocol")
            }
            other => Self::broken(other),
        }
    }
}

pub(crate) fn unknown_login(plugin: &str) -> Failure {
    let message = format!(
        "the user logs in with {plugin:?}. Tailrace takes caching_sha2_password, mysql_native_password, \
         ed25519, and over TLS mysql_clear_password"
    );
    Failure::Refused { code: code::LOGIN_DENIED, message }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_that_the_server_quotes_is_left_out() {
        assert_eq!(sanitize(1525, "Incorrect DATE value: 'alice'"), "Incorrect DATE value:");
        assert_eq!(sanitize(1146, "Table 'a.b\nc' doesn't exist"), "Table 'a.b c' doesn't exist");
    }

    #[test]
    fn a_grant_quotes_the_account() {
        assert!(grant("SELECT", "*.*", "a`@b@10.%").contains("TO `a``@b`@`10.%`;"));
    }
}
