//! The transactions that have written to some tables, and that queries cannot see yet.

use std::collections::BTreeSet;

use tailrace_core::Result;

use crate::{connection::array_literal, pgoutput::Oid, server::Server};

/// A transaction keeps its locks until it is visible, also while it is prepared or waits for a standby.
const WRITERS: &str = "
    WITH RECURSIVE tables(oid) AS (
        SELECT unnest($1::oid[]) UNION SELECT inhrelid FROM pg_inherits JOIN tables ON inhparent = tables.oid),
    locks AS (SELECT * FROM pg_locks WHERE granted)
    SELECT own.transactionid FROM locks held JOIN locks own USING (virtualtransaction)
    WHERE held.relation IN (TABLE tables)
      AND held.database = (SELECT oid FROM pg_database WHERE datname = current_database())
      AND held.mode NOT IN ('AccessShareLock', 'RowShareLock', 'ShareUpdateExclusiveLock')
      AND own.locktype = 'transactionid' AND own.mode = 'ExclusiveLock'";

pub(crate) struct Writers {
    tables: String,
    /// Those that were open when this was made, and still are.
    pub(crate) xids: BTreeSet<u32>,
}

impl Writers {
    pub(crate) async fn of(server: &Server, tables: impl IntoIterator<Item = Oid>) -> Result<Self> {
        let tables = array_literal(tables.into_iter().map(|oid| oid.to_string()));
        Ok(Self { xids: open(server, &tables).await?, tables })
    }

    pub(crate) async fn have_ended(&mut self, server: &Server) -> Result<bool> {
        if !self.xids.is_empty() {
            self.xids = &self.xids & &open(server, &self.tables).await?;
        }
        Ok(self.xids.is_empty())
    }
}

async fn open(server: &Server, tables: &str) -> Result<BTreeSet<u32>> {
    server.query(WRITERS, &[tables]).await?.iter_mut().map(|row| row.take()).collect()
}
