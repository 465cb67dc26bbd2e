//! What can go wrong, and what to do about it.

use std::{fmt, io, path::Path};

/// The result of any step of a pipeline.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A fault, worded for the person who runs the pipeline.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    reason: Reason,
    message: String,
}

/// The kind of a fault. Its name is the `reason` of the pipeline's condition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    /// The source does not answer, or the connection broke.
    SourceUnreachable,
    /// The source answers, and has no such database or shard.
    SourceNotFound,
    /// The source answers, and has no server that can stream.
    SourceNotServing,
    /// A setting of the source's server rules out capturing its changes.
    SourceMisconfigured,
    /// The sink does not answer, or a commit's outcome is unknown.
    SinkUnreachable,
    /// The schema registry does not answer, or cannot serve now.
    RegistryUnreachable,
    /// The checkpoint store does not answer.
    StoreUnreachable,
    /// A volume has no room.
    DiskFull,
    /// The spec asks for something that cannot be done.
    InvalidSpec,
    /// A referenced Secret or key does not exist.
    SecretMissing,
    /// A login, a certificate or a permission was refused.
    AccessDenied,
    /// The source has deleted log that is not yet delivered.
    LogPurged,
    /// The position is not in the history of this source.
    PositionUnknown,
    /// The pipeline was told to stop at a reshard, and has.
    Resharded,
    /// An event, a type or a value that cannot be delivered faithfully.
    NotUnderstood,
    /// The source cannot say which columns a row has.
    SchemaUnknown,
    /// A change cannot be shaped as `spec.tables` asks.
    TransformFailed,
    /// A source transaction is too large to be committed whole.
    TransactionTooLarge,
    /// A record is over the sink's limit.
    RecordTooLarge,
    /// The sink refuses a request, and will go on refusing it.
    SinkRefused,
    /// The schema registry will not take a schema.
    SchemaRejected,
    /// A file or directory cannot be used.
    StorageFailed,
    /// The checkpoint does not fit its store.
    CheckpointTooLarge,
    /// The checkpoint cannot be read.
    CheckpointDamaged,
    /// A later version of the program wrote the checkpoint.
    CheckpointTooNew,
    /// The checkpoint belongs to another source.
    CheckpointForeign,
    /// Another process has the directory.
    DirectoryInUse,
    /// A newer worker has taken over.
    Replaced,
}

/// What happens after a fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recovery {
    /// Try again, with capped backoff. The pipeline is Reconciling.
    Retry,
    /// Stop with the checkpoint intact. The pipeline is Stalled.
    NeedsPerson,
    /// End this process, which must never write again.
    Yield,
}

impl Error {
    /// A fault. `cause` says what happened and to what, without a full stop.
    pub fn new(reason: Reason, cause: impl fmt::Display) -> Self {
        Self { reason, message: sentence(cause) }
    }

    /// Adds what to do about it, without a full stop.
    pub fn remedy(mut self, remedy: impl fmt::Display) -> Self {
        self.message = format!("{} {}", self.message, sentence(remedy));
        self
    }

    /// Says where it happened.
    pub fn at(mut self, place: impl fmt::Display) -> Self {
        self.message = format!("{place}: {}", self.message);
        self
    }

    /// A failure to `action` the file or directory at `path`.
    pub fn file(action: &str, path: &Path, error: &io::Error) -> Self {
        let cause = format!("cannot {action} {}: {error}", path.display());
        match error.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
                Self::new(Reason::DiskFull, cause).remedy("Free some space or enlarge the volume")
            }
            _ => Self::new(Reason::StorageFailed, cause)
                .remedy("Check that it is on a volume that the worker's user can write to"),
        }
    }

    /// The kind of fault.
    pub fn reason(&self) -> Reason {
        self.reason
    }

    /// The cause and the remedy.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// Sorts the fault into one that may pass and one that will not.
    pub fn recovery(&self) -> Recovery {
        use Reason::*;
        match self.reason {
            SourceUnreachable | SourceNotFound | SourceNotServing | SinkUnreachable
            | RegistryUnreachable | StoreUnreachable | DiskFull => Recovery::Retry,
            InvalidSpec | SourceMisconfigured | SecretMissing | AccessDenied | LogPurged
            | PositionUnknown | Resharded | NotUnderstood | SchemaUnknown | RecordTooLarge
            | TransformFailed | TransactionTooLarge | SinkRefused | SchemaRejected
            | StorageFailed | CheckpointTooLarge | CheckpointDamaged | CheckpointTooNew
            | CheckpointForeign | DirectoryInUse => Recovery::NeedsPerson,
            Replaced => Recovery::Yield,
        }
    }
}

fn sentence(words: impl fmt::Display) -> String {
    let words = words.to_string();
    if words.ends_with('?') { words } else { words + "." }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.reason, self.message)
    }
}

impl std::error::Error for Error {}
