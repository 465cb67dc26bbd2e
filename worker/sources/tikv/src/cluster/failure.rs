//! Words a server's failure for the person who runs the pipeline.

use std::fmt;

use tailrace_core::{Error, Reason};
use tailrace_mysql_client::Address;
use tonic::{Code, Status};

use super::Cluster;

const LONGEST_MESSAGE: usize = 300;

#[derive(Clone, Debug)]
pub(crate) enum Server {
    Pd(Address),
    Store(u64, Address),
}

impl Server {
    pub(crate) fn address(&self) -> &Address {
        let (Self::Pd(address) | Self::Store(_, address)) = self;
        address
    }
}

impl fmt::Display for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Pd(address) => write!(f, "PD at {address}"),
            Self::Store(id, address) => write!(f, "TiKV store {id} at {address}"),
        }
    }
}

impl Cluster {
    pub(super) fn explain(&self, server: &Server, status: &Status) -> Error {
        let described = tailrace_grpc::describe(status);
        let (tls, endpoints) = (self.field("tls"), self.field("pdEndpoints"));
        let is_denied = matches!(status.code(), Code::Unauthenticated | Code::PermissionDenied)
            || tailrace_grpc::is_about_certificates(&described);
        let (reason, remedy) = match (server, status.code()) {
            _ if is_denied => (
                Reason::AccessDenied,
                format!("Check {tls}, its certificates, and the cluster's cert-allowed-cn"),
            ),
            (Server::Pd(_), Code::Unimplemented) => (
                Reason::SourceMisconfigured,
                format!("Check that {endpoints} names PD's client port"),
            ),
            (Server::Store(..), Code::Unimplemented) => (
                Reason::SourceMisconfigured,
                "Upgrade TiKV to 7.5 or later, or use source.tidb.ticdc".into(),
            ),
            (_, Code::OutOfRange) => (
                Reason::RecordTooLarge,
                "A message may have up to 256 MiB: exclude the table".into(),
            ),
            (Server::Pd(_), _) => (
                Reason::SourceUnreachable,
                format!("Check that PD is running, and {endpoints} and its tls"),
            ),
            (Server::Store(..), _) => (
                Reason::SourceUnreachable,
                "Check that the store is up, and that the workers can reach the address that it \
                 advertises"
                    .into(),
            ),
        };
        let said = String::from_iter(described.escape_debug().take(LONGEST_MESSAGE));
        Error::new(reason, format!("cannot read from {server}: {said}")).remedy(remedy)
    }
}

/// The servers answer, and cannot serve some keys now.
pub(crate) fn not_serving(cause: impl fmt::Display) -> Error {
    Error::new(Reason::SourceNotServing, cause)
        .remedy("If it lasts, look for stores that are down or overloaded, with `pd-ctl store`")
}
