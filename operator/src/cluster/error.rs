//! Why the cluster could not be brought to match a pipeline.

use std::{error::Error, fmt, iter, time::Duration};

use kube::Resource;

/// The client sets no limit, and a request that hangs would hold its pipeline for ever.
const DEADLINE: Duration = Duration::from_secs(20);

/// An object, as a message names it.
#[derive(Debug, Clone)]
pub(crate) struct Subject {
    kind: String,
    name: String,
}

impl Subject {
    pub(crate) fn of<K: Resource<DynamicType = ()>>(object: &K) -> Self {
        Self { kind: K::kind(&()).into(), name: object.meta().name.clone().unwrap_or_default() }
    }

    pub(super) fn named(kind: &str, name: &str) -> Self {
        Self { kind: kind.into(), name: name.into() }
    }

    /// Awaits a request about this object.
    pub(super) async fn request<T>(
        &self,
        verb: &'static str,
        request: impl Future<Output = kube::Result<T>>,
    ) -> Result<T, RequestError> {
        let (code, cause) = match tokio::time::timeout(DEADLINE, request).await {
            Ok(Ok(answer)) => return Ok(answer),
            Ok(Err(kube::Error::Api(status))) => (Some(status.code), status.message),
            Ok(Err(error)) => {
                let causes = iter::successors(Some(&error as &dyn Error), |&error| error.source());
                (None, causes.last().map(ToString::to_string).unwrap_or_default())
            }
            Err(_) => (None, format!("the API server gave no answer in {DEADLINE:?}")),
        };
        Err(RequestError { verb, subject: self.clone(), code, cause })
    }
}

impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.kind, self.name)
    }
}

#[derive(Debug, thiserror::Error)]
#[error("cannot {verb} {subject}: {cause}")]
pub(crate) struct RequestError {
    pub(crate) verb: &'static str,
    pub(crate) subject: Subject,
    /// The HTTP status, if there was an answer.
    pub(crate) code: Option<u16>,
    pub(crate) cause: String,
}

impl RequestError {
    /// The same request will be refused again.
    pub(crate) fn is_refusal(&self) -> bool {
        matches!(self.code, Some(400 | 403 | 413 | 422))
    }

    /// The object has changed or gone since it was read, so its watch is about to say so.
    pub(super) fn is_overtaken(&self) -> bool {
        matches!(self.code, Some(404 | 409))
    }
}

#[derive(Debug)]
pub(crate) enum ApplyError {
    /// Someone else's object has a child's name.
    Foreign(Subject),
    /// An old object must be gone before the child can take its name.
    Leaving(Subject),
    Request(RequestError),
}

impl From<RequestError> for ApplyError {
    fn from(error: RequestError) -> Self {
        Self::Request(error)
    }
}
