//! Reads the target's tables back.

use std::{mem, sync::Arc, time::SystemTime};

use async_trait::async_trait;
use tailrace_core::{Batch, Checkpoint, Coverage, Held, Holdings, Operation, Result, TableSchema};
use tailrace_mysql_client::{Exchange, Pool, Wire};
use tokio::sync::mpsc;

use crate::{
    Deletes, SqlSettings, WriteMode, connection::Session, ledger::Ledger, rows::Readback,
    schema::Target,
};

const PART_BYTES: usize = 256 << 10;

/// The rows in a SQL sink's tables.
pub struct SqlHoldings {
    pub(crate) pool: Pool,
    pub(crate) settings: Arc<SqlSettings>,
}

impl SqlHoldings {
    async fn select(
        &self,
        session: &mut Session,
        table: &TableSchema,
        parts: &mpsc::Sender<Held>,
    ) -> Result<Coverage> {
        let name = self.settings.table(&table.target().table);
        let Some(target) = Target::describe(session, &name).await? else {
            return Ok(Coverage::whole([]));
        };
        let readback = match Readback::new(table, &target, &self.settings, &session.server) {
            Ok(readback) => readback,
            Err(obstacle) => return Ok(Coverage::None(obstacle)),
        };
        let sent = send_rows(session.wire(), &readback, parts).await;
        sent.map_err(|failure| session.explain(failure))?;
        let is_wide = self.settings.wide(&name.table).is_some();
        let keeps_deleted = is_wide || self.settings.deletes == Deletes::Ignore;
        Ok(Coverage::Keyed { keeps_deleted, notes: readback.notes })
    }
}

async fn send_rows(
    wire: &mut Wire,
    readback: &Readback,
    parts: &mpsc::Sender<Held>,
) -> Exchange<()> {
    let new_batch = || {
        let mut batch = Batch::default();
        batch.begin(SystemTime::now(), &[]);
        batch
    };
    let mut batch = new_batch();
    let mut more = wire.query(&readback.query).await?;
    while more {
        wire.fill().await?;
        match wire.take_row()? {
            Some(cells) => {
                let row = readback.push(cells, &mut batch)?;
                batch.add(&readback.schema, Operation::Read(row));
            }
            None => more = false,
        }
        if batch.size() >= PART_BYTES || !more {
            _ = parts.send(Held::Rows(mem::replace(&mut batch, new_batch()))).await;
        }
    }
    Ok(())
}

#[async_trait]
impl Holdings for SqlHoldings {
    /// Each writer of a wide table has columns of its own.
    fn place(&self, table: &TableSchema) -> Result<String> {
        let name = self.settings.table(&table.target().table);
        Ok(match self.settings.wide(&name.table) {
            Some(_) => format!("{name}, as {} writes it", table.name),
            None => name.to_string(),
        })
    }

    async fn checkpoint(&self, checkpoint: &mut Checkpoint) -> Result<()> {
        let mut session = Session::open(&self.pool, &self.settings).await?;
        Ledger::new(&self.settings).read(&mut session, checkpoint).await?;
        session.close().await;
        Ok(())
    }

    async fn read(&self, table: &Arc<TableSchema>, parts: mpsc::Sender<Held>) -> Result<Coverage> {
        if self.settings.write_mode == WriteMode::Append {
            return Ok(Coverage::None("With writeMode Append, a key has many rows.".into()));
        }
        if table.columns.is_empty() {
            return Ok(Coverage::None("The source does not say what its columns are.".into()));
        }
        let mut session = Session::open(&self.pool, &self.settings).await?;
        let coverage = self.select(&mut session, table, &parts).await?;
        session.close().await;
        Ok(coverage)
    }
}
