//! What the sources that speak gRPC have in common.

mod tls;

use std::{error::Error, iter};

pub use tls::{is_about_certificates, refusal, secure};
use tonic::Status;

/// A failure's message, with its causes.
pub fn describe(status: &Status) -> String {
    let mut message = status.message().to_owned();
    for cause in iter::successors(status.source(), |cause| (*cause).source()) {
        let cause = cause.to_string();
        if !message.contains(&cause) {
            message = format!("{message}: {cause}");
        }
    }
    message
}
