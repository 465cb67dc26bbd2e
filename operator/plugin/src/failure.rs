//! Why a command ends badly.

use std::{error::Error, iter};

#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error("{0}")]
    Usage(String),
    #[error("{0}")]
    Failed(String),
    #[error("{0}")]
    Forbidden(String),
    /// No answer came, and one may come next time.
    #[error("cannot reach the cluster: {0}")]
    Unreachable(String),
    /// As under `| head`.
    #[error("standard output is closed")]
    OutputClosed,
}

impl Failure {
    pub(crate) fn exit_status(&self) -> u8 {
        if matches!(self, Self::Usage(_)) { 2 } else { 1 }
    }
}

impl From<kube::Error> for Failure {
    fn from(error: kube::Error) -> Self {
        let kube::Error::Api(status) = error else {
            let causes = iter::successors(Some(&error as &dyn Error), |&error| error.source());
            return Self::Unreachable(causes.last().map(ToString::to_string).unwrap_or_default());
        };
        let named = status.details.as_ref().filter(|details| !details.name.is_empty());
        match status.code {
            403 => Self::Forbidden(status.message),
            404 if named.is_some_and(|it| it.kind != "cdcpipelines") => Self::Failed(status.message),
            404 if named.is_some() => {
                Self::Failed(format!("{}. List them with `kubectl tailrace status -A`.", status.message))
            }
            404 => Self::Failed("this cluster has no CdcPipeline CRD. Install Tailrace, or choose another --context.".into()),
            422 => Self::Usage(status.message),
            429 | 500.. => Self::Unreachable(status.message),
            _ => Self::Failed(status.message),
        }
    }
}
