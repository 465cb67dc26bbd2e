//! Words what the server says about its log for the person who runs the pipeline.

use tailrace_core::{Error, Reason};
use tailrace_mysql_client::{Endpoint, Failure, code};

pub(crate) const NEW_SNAPSHOT: &str =
    "take a new snapshot, with `kubectl tailrace offsets reset` or spec.resetOffsets";

/// What MariaDB tells a replica when another connects under the same id.
const REPLICA_DISPLACED: u16 = 4052;

pub(crate) fn explain(failure: Failure, endpoint: &Endpoint) -> Error {
    let Failure::Refused { code, message } = &failure else { return failure.explain(endpoint) };
    let says = |phrases: &[&str]| phrases.iter().any(|phrase| message.contains(phrase));
    let (reason, remedy) = match *code {
        code::LOG_UNREADABLE if says(&["purged", "too old", "Could not find first log file"]) => {
            (Reason::LogPurged, purged_remedy())
        }
        code::LOG_UNREADABLE
            if says(&[
                "more GTIDs",
                "not in the master's binlog",
                "is missing the GTID",
                "impossible position",
                "position > file size",
            ]) =>
        {
            (Reason::PositionUnknown, other_server_remedy())
        }
        code::LOG_UNREADABLE if says(&["anonymous transaction", "GTID_MODE"]) => (
            Reason::SourceMisconfigured,
            format!("Part of the log has no GTIDs. Leave gtid_mode ON, and {NEW_SNAPSHOT}"),
        ),
        code::LOG_UNREADABLE if says(&["exceeded max_allowed_packet"]) => (
            Reason::RecordTooLarge,
            format!(
                "The event is over 1 GiB, or the log is damaged. To get past it, {NEW_SNAPSHOT}"
            ),
        ),
        code::LOG_UNREADABLE | REPLICA_DISPLACED if says(&["same server_uuid"]) => (
            Reason::SourceUnreachable,
            "Remove source.mysql.serverId, or give one that no replica has".into(),
        ),
        _ => return failure.explain(endpoint),
    };
    Error::new(reason, failure.cause(endpoint)).remedy(remedy)
}

pub(crate) fn unreadable_log(cause: &str) -> Error {
    Error::new(Reason::NotUnderstood, cause)
        .remedy("Check the file with mysqlbinlog. If that can read it, upgrade Tailrace")
}

pub(crate) fn purged_remedy() -> String {
    format!("Raise binlog_expire_logs_seconds so that it outlasts an outage, and {NEW_SNAPSHOT}")
}

pub(crate) fn other_server_remedy() -> String {
    format!("Point source.mysql at a server that has this history, or {NEW_SNAPSHOT}")
}
