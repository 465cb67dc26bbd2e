//! Why a selected table is not captured.

use serde::{Deserialize, Serialize};
use tailrace_core::TableName;

use crate::server::quote_table;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Obstacle {
    NoIdentity,
    PartitionsWithoutKey,
    GeneratedIdentity,
    Unlogged,
    OnlyPartitions,
    NotOwned,
    NotPublished,
    Filtered,
    Unreadable,
}

impl Obstacle {
    /// Whether the pipeline is set up wrongly, as opposed to the table being unfit.
    pub(crate) fn is_a_mistake(self) -> bool {
        matches!(self, Self::NotOwned | Self::NotPublished | Self::Filtered | Self::Unreadable)
    }

    /// The cause and the remedy, each without a full stop.
    pub(crate) fn explain(self, table: &TableName) -> (String, String) {
        let quoted = quote_table(table).replace(char::is_control, " ");
        let (cause, remedy) = match self {
            Self::NoIdentity => (
                "it has no replica identity, so publishing it would make its updates and deletes fail",
                format!("Give it a primary key, or run: ALTER TABLE {quoted} REPLICA IDENTITY FULL"),
            ),
            Self::PartitionsWithoutKey => (
                "it is partitioned, and publishing it could make updates and deletes fail",
                "Give it a primary key, and each partition REPLICA IDENTITY DEFAULT or FULL".into(),
            ),
            Self::GeneratedIdentity => (
                "its replica identity has a generated column that the log leaves out",
                "Give it a replica identity of other columns".into(),
            ),
            Self::Unlogged => ("it is unlogged", format!("Run: ALTER TABLE {quoted} SET LOGGED")),
            Self::OnlyPartitions => (
                "it is partitioned, and the publication has its changes under its partitions' names",
                "Select all its partitions in spec.tables, or use publish_via_partition_root of PostgreSQL 13".into(),
            ),
            Self::NotOwned => (
                "only its owner can publish it",
                "Grant the owner's role to source.postgres.username, or name a publication that has it in source.postgres.publication".into(),
            ),
            Self::NotPublished => (
                "it is not in the publication, which the pipeline did not create",
                "Add it there, or leave it out in spec.tables".into(),
            ),
            Self::Filtered => (
                "the publication has only some of its rows or columns",
                "Publish it whole, and use select and where in spec.tables".into(),
            ),
            Self::Unreadable => (
                "the role cannot read all its rows",
                format!("Grant it SELECT on {quoted}, USAGE on the schema, and BYPASSRLS if the table has policies"),
            ),
        };
        (format!("{table} is not captured: {cause}"), remedy)
    }

    pub(crate) fn sentences(self, table: &TableName) -> String {
        let (cause, remedy) = self.explain(table);
        format!("{cause}. {remedy}.")
    }
}
