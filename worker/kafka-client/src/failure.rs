//! What can go wrong with a broker.

use std::{fmt, io};

use kafka_protocol::{ResponseError as Code, protocol::StrBytes};

/// The outcome of a request.
pub type Exchange<T> = Result<T, Failure>;

/// Why a request failed.
#[derive(Clone, Debug)]
pub enum Failure {
    /// There was no answer, so the request may or may not have been carried out.
    Broken(String),
    /// A certificate was refused, by either side.
    Untrusted(String),
    /// The login was refused.
    Denied(String),
    /// The answer was an error.
    Refused {
        /// Which.
        code: Code,
        /// What the broker adds.
        message: Option<String>,
    },
}

impl Failure {
    /// Fails unless an answer's code says success.
    pub fn check(code: i16, message: Option<&StrBytes>) -> Exchange<()> {
        let message = message.map(StrBytes::to_string).filter(|message| !message.is_empty());
        Code::try_from_code(code).map_or(Ok(()), |code| Err(Self::Refused { code, message }))
    }

    pub(crate) fn of_connection(error: impl fmt::Display) -> Self {
        match error.to_string() {
            cause if tailrace_tls::is_refusal(&cause) => Self::Untrusted(cause),
            cause => Self::Broken(cause),
        }
    }

    /// An answer that lacks what was asked for.
    pub fn incomplete() -> Self {
        Self::Broken("the answer leaves out what was asked".into())
    }

    /// The broker's error, if it gave one.
    pub fn code(&self) -> Option<Code> {
        match self {
            Self::Refused { code, .. } => Some(*code),
            _ => None,
        }
    }

    /// Whether the same request may succeed in a moment, perhaps at another broker.
    pub fn is_transient(&self) -> bool {
        match self {
            Self::Broken(_) => true,
            Self::Untrusted(_) | Self::Denied(_) => false,
            Self::Refused { code, .. } => {
                code.is_retriable() || *code == Code::ConcurrentTransactions
            }
        }
    }
}

impl From<Code> for Failure {
    fn from(code: Code) -> Self {
        Self::Refused { code, message: None }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Self::Broken("the broker closed the connection".into()),
            _ => Self::of_connection(error),
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Broken(cause) | Self::Untrusted(cause) | Self::Denied(cause) => {
                f.write_str(cause)
            }
            Self::Refused { code, message: None } => write!(f, "{code:?}"),
            Self::Refused { code, message: Some(message) } => {
                write!(f, "{} ({code:?})", message.trim_end_matches('.'))
            }
        }
    }
}
