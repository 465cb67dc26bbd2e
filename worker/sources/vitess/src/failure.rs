//! Words what vtgate says for the person who runs the pipeline.

use tailrace_core::{Error, Reason};
use tonic::{Code, Status};

const LONGEST_MESSAGE: usize = 700;
/// How many shards, tables or keyspaces a message lists.
pub(crate) const MOST_NAMES: usize = 16;

pub(crate) const PURGED_REMEDY: &str = "Take a new snapshot, with `kubectl tailrace offsets reset` or \
    spec.resetOffsets, and raise binlog_expire_logs_seconds so that it outlasts an outage";
pub(crate) const SCHEMA_REMEDY: &str = "The table has changed since. Run vttablet with --track-schema-versions so \
    that it remembers older schemas; to get past this change, restore the columns or take a new snapshot";
pub(crate) const ROW_FORMAT_REMEDY: &str = "Set binlog_format to ROW and binlog_row_image to FULL, in every session, \
    and take a new snapshot";
const CONNECTION_REMEDY: &str = "Check that vtgate is running, and that source.vitess has its host, its gRPC port and \
    the right tls";

pub(crate) fn unreachable(address: &str, cause: impl std::fmt::Display) -> Error {
    Error::new(Reason::SourceUnreachable, format!("cannot read from vtgate at {address}: {cause}"))
        .remedy(CONNECTION_REMEDY)
}

/// Vitess wraps most failures as UNKNOWN, so they are told apart by their words.
pub(crate) fn explain(address: &str, status: &Status) -> Error {
    let message = describe(status);
    let says = |phrases: &[&str]| phrases.iter().any(|phrase| message.contains(phrase));
    let (reason, remedy) = if matches!(
        status.code(),
        Code::Unauthenticated | Code::PermissionDenied
    ) {
        (Reason::AccessDenied, "Check source.vitess.username and the password in its Secret")
    } else if tailrace_grpc::is_about_certificates(&message) {
        (Reason::AccessDenied, "Check source.vitess.tls and the certificates in its Secrets")
    } else if status.code() == Code::Unimplemented {
        (
            Reason::InvalidSpec,
            "Give vtgate's gRPC port, and run it with --service-map grpc-vtgateservice",
        )
    } else if says(&["errno 1789"]) || says(&["errno 1236"]) && says(&["purged"]) {
        (Reason::LogPurged, PURGED_REMEDY)
    } else if says(&[
        "cannot determine table columns",
        "unknown table",
        "does not have valid string values",
        "no string value found for ENUM",
        "no valid integer value found for",
        "failed to extract row's value",
    ]) {
        (Reason::SchemaUnknown, SCHEMA_REMEDY)
    } else if says(&["minimal binlog_row_image"]) {
        (Reason::SourceMisconfigured, ROW_FORMAT_REMEDY)
    } else if says(&["partial row image", "unexpected statement type"]) {
        (Reason::NotUnderstood, ROW_FORMAT_REMEDY)
    } else if says(&["larger than max", "message length too large"]) {
        (
            Reason::RecordTooLarge,
            "Raise --grpc-max-message-size on vtgate and the tablets; Tailrace takes up to 256 MiB",
        )
    } else if says(&[
        "failed to find a",
        "no healthy tablet",
        "GTIDSet Mismatch",
        "not serving",
        "NOT_SERVING",
    ]) {
        (
            Reason::SourceNotServing,
            "Check the shard's tablets, and source.vitess's tabletType and cells",
        )
    } else {
        return unreachable(address, message);
    };
    Error::new(reason, format!("vtgate at {address} says: {message}")).remedy(remedy)
}

/// The message with its causes, on one line and without the rows that a tablet may quote.
fn describe(status: &Status) -> String {
    let mut message = tailrace_grpc::describe(status);
    for quoted in ["row_changes", "table_p_ks"] {
        if let Some(start) = message.find(quoted) {
            let cause = message[start..].rsplit_once("}: ").map_or("", |(_, cause)| cause);
            message = format!("{}…: {cause}", &message[..start]);
        }
    }
    for before_statement in ["row-based replication", " during query", ": Sql: "] {
        if let Some(start) = message.find(before_statement) {
            message.truncate(start + before_statement.trim_end_matches([':', ' ']).len());
        }
    }
    // The cause comes last, after positions that can be very long.
    let skipped = message.chars().count().saturating_sub(LONGEST_MESSAGE);
    let kept = message
        .chars()
        .skip(skipped)
        .map(|character| if character.is_control() { ' ' } else { character });
    (skipped > 0).then_some('…').into_iter().chain(kept).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_or_a_statement_that_a_tablet_quotes_is_left_out() {
        for (quoted, kept) in [
            (
                r#"from shard GTID table_p_ks:{lastpk:{rows:{values:"alice"}}}: tablet is gone"#,
                "tablet is gone",
            ),
            (
                r#"unexpected statement type UNKNOWN in row-based replication: "xa start 'alice'""#,
                "UNKNOWN",
            ),
            (
                "timed out (errno 3024) during query: select * from t where name > 'alice'",
                "errno 3024",
            ),
        ] {
            let error = explain("vtgate:1", &Status::unknown(quoted));
            assert!(
                error.message().contains(kept) && !error.message().contains("alice"),
                "{error}"
            );
        }
    }

    #[test]
    fn a_row_that_a_tablet_quotes_is_left_out() {
        let quoted = r#"error sending event: type:ROW row_event:{table_name:"t" row_changes:{after:{values:"alice"}}}: grpc: trying to send message larger than max"#;
        let error = explain("vtgate:1", &Status::unknown(quoted));
        assert_eq!(error.reason(), Reason::RecordTooLarge);
        assert!(
            error.message().contains(r#"table_name:"t""#) && !error.message().contains("alice"),
            "{error}"
        );
    }
}
