//! Where transactions begin and end.

use std::time::SystemTime;

use tailrace_core::{Backlog, Error, Reason, Result};
use tailrace_mysql_binlog::{Body, Control, Event, EventReader, XaStep};
use tailrace_mysql_family::GtidSet;
use tokio::time::Instant;

use super::{Reader, transaction::Transaction, xa::Prepared};
use crate::{
    failure::{NEW_SNAPSHOT, unreadable_log},
    log::{Logged, Raw, commit_time},
    position::{Gtids, Place, TransactionId},
    resume::purged,
};

/// Where in the log an event is.
#[derive(Clone, Copy)]
pub(super) struct At<'a> {
    /// The event's own offset, if the server gives it.
    pub(super) start: Option<u64>,
    pub(super) end: &'a Place,
}

impl At<'_> {
    pub(super) fn offset(self) -> u64 {
        self.start.unwrap_or(self.end.offset)
    }
}

impl Reader<'_> {
    pub(super) async fn read(&mut self, logged: Logged<'_>) -> Result<()> {
        let (at, reader) = (At { start: logged.start, end: logged.end }, logged.reader);
        let mut contents = logged.contents()?;
        while let Some((event, raw)) = contents.next()? {
            // A heartbeat is not in the log, so no other reader has counted it.
            let skip = self.state.skip.filter(|_| !matches!(event.body, Body::Heartbeat { .. }));
            if let (Some(skip), Some(transaction)) = (skip, &self.transaction) {
                skip.check(transaction.events, &event.body)?;
            }
            if !self.read_frame(&event, reader, at).await? {
                self.read_or_keep(&event, raw, at).await?;
            }
            if let (Some(_), Some(transaction)) = (skip, &mut self.transaction) {
                transaction.events += u64::from(transaction.explicit);
            }
        }
        Ok(())
    }

    /// Returns false for an event that is part of a transaction's content.
    async fn read_frame(
        &mut self,
        event: &Event<'_>,
        reader: &EventReader,
        at: At<'_>,
    ) -> Result<bool> {
        match &event.body {
            Body::TableMap(_) | Body::Rows(_) => return Ok(false),
            Body::Gtid { gtid, .. } => {
                _ = self.begin(gtid.clone().map(TransactionId::MySql), event, at)?
            }
            Body::MariaGtid { gtid, standalone, xa } => {
                let transaction = self.begin(Some(TransactionId::MariaDb(*gtid)), event, at)?;
                transaction.explicit = !standalone;
                if matches!(xa, Some((XaStep::Prepare, _))) {
                    transaction.xa = Some(Prepared::new(transaction.start.clone(), reader));
                }
            }
            Body::Query(query) => {
                // MySQL 5.6 without GTIDs has no event for a transaction's beginning.
                let transaction = match &mut self.transaction {
                    Some(transaction) => transaction,
                    None => self.begin(None, event, at)?,
                };
                transaction.thread = Some(query.thread);
                match query.control() {
                    Some(Control::Begin) => transaction.explicit = true,
                    Some(Control::Commit) => self.end(),
                    Some(Control::Rollback) => {
                        self.roll_back(None)?;
                        self.end();
                    }
                    Some(Control::XaStart(_)) => {
                        transaction.explicit = true;
                        transaction.xa = Some(Prepared::new(transaction.start.clone(), reader));
                    }
                    Some(Control::XaEnd) => {}
                    Some(Control::XaCommit(xid)) => Box::pin(self.commit_xa(&xid, at)).await?,
                    Some(Control::XaRollback(xid)) => {
                        self.prepared.remove(&xid);
                        self.end();
                    }
                    Some(Control::Savepoint(_) | Control::RollbackTo(_)) | None => {
                        return Ok(false);
                    }
                }
            }
            Body::Commit => self.end(),
            Body::XaPrepare { one_phase, xid } => {
                if let Some(prepared) =
                    self.transaction.as_mut().and_then(|transaction| transaction.xa.take())
                {
                    self.prepared.insert(xid.clone(), prepared);
                }
                match one_phase {
                    true => Box::pin(self.commit_xa(xid, at)).await?,
                    false => self.end(),
                }
            }
            Body::Rotate { .. } => self.file_created = None,
            Body::Format => self.open_file(event.header.timestamp)?,
            // GTIDs were turned on after the pipeline began. Every transaction from here on has one.
            Body::PreviousGtids(set)
                if self.reached_head
                    && self.server.has_gtids()
                    && self.state.position.gtids.is_none() =>
            {
                Box::pin(self.learn_gtids(set.clone())).await?
            }
            // A server sends one when it has nothing else. OceanBase also does inside a transaction.
            Body::Heartbeat { .. } if self.reached_head && self.transaction.is_none() => {
                self.backlog = Some(Backlog::Empty(SystemTime::now()));
            }
            Body::Heartbeat { .. }
            | Body::PreviousGtids(_)
            | Body::MariaGtidList(_)
            | Body::Ignorable => {}
            Body::Incident => {
                return Err(Error::new(
                    Reason::NotUnderstood,
                    "the server says that changes are missing from its log here",
                )
                .remedy(format!("See its error log, and {NEW_SNAPSHOT}")));
            }
            Body::Unknown | Body::Compressed(_) => {
                let cause = format!(
                    "an event of type {} is not known, and could hold rows",
                    event.header.code
                );
                return Err(Error::new(Reason::NotUnderstood, cause).remedy("Upgrade Tailrace"));
            }
        }
        Ok(true)
    }

    async fn read_or_keep(&mut self, event: &Event<'_>, raw: Raw<&[u8]>, at: At<'_>) -> Result<()> {
        let transaction = self
            .transaction
            .as_mut()
            .ok_or_else(|| unreadable_log("rows come outside any transaction"))?;
        if let Some(prepared) = &mut transaction.xa {
            prepared.keep(raw, self.prepared.room());
            return Ok(());
        }
        let ends = !transaction.explicit && matches!(event.body, Body::Query(_));
        self.read_content(event, at).await?;
        if ends {
            self.end();
        }
        Ok(())
    }

    /// Reads the rows, savepoints and statements of the open transaction.
    pub(super) async fn read_content(&mut self, event: &Event<'_>, at: At<'_>) -> Result<()> {
        match &event.body {
            Body::TableMap(map) if !self.maps.knows(map) => {
                Box::pin(self.map_table(map, at.end)).await?
            }
            Body::Rows(rows) => self.read_rows(rows, event.header.server_id, at)?,
            Body::Query(query) => match (query.control(), &mut self.transaction) {
                (Some(Control::Savepoint(name)), Some(transaction)) => {
                    transaction.set_savepoint(name, &self.changes, &self.keys)
                }
                (Some(Control::RollbackTo(name)), _) => self.roll_back(Some(&name))?,
                (Some(_), _) => {}
                (None, _) => {
                    Box::pin(self.read_statement(query, event.header.server_id, at)).await?
                }
            },
            _ => {}
        }
        if self
            .transaction
            .as_ref()
            .is_some_and(|transaction| transaction.has_full_part(&self.changes))
        {
            Box::pin(self.send()).await?;
        }
        Ok(())
    }

    fn begin(
        &mut self,
        id: Option<TransactionId>,
        event: &Event<'_>,
        at: At<'_>,
    ) -> Result<&mut Transaction> {
        if let Some(open) = &self.transaction {
            if open.has_changes(&self.changes) || open.xa.is_some() {
                return Err(unreadable_log("a transaction begins before the last has ended"));
            }
            self.end();
        }
        let start = Place { offset: at.offset(), ..at.end.clone() };
        let mut transaction =
            Transaction::new(id, start, commit_time(event), &self.changes, &self.keys);
        transaction.resume(&self.state.partial);
        if self.settings.reporting.transactions {
            transaction.report();
        }
        Ok(self.transaction.insert(transaction))
    }

    pub(super) fn end(&mut self) {
        let Some(mut transaction) = self.transaction.take() else { return };
        if transaction.is_split() {
            let copied = self.copying.as_ref().map(|copying| &copying.table);
            transaction.settle(&mut self.changes, &mut self.keys, copied);
            transaction.forget(&mut self.state.partial);
        }
        match (&mut self.state.position.gtids, &transaction.id) {
            (Some(gtids), Some(id)) => gtids.add(id),
            (gtids, _) => *gtids = None,
        }
        self.state.skip = None;
        self.located = true;
        self.backlog = Some(Backlog::Since(transaction.committed));
        self.pool.visibility.count_transaction();
        if self.state.snapshot.is_some() {
            self.last_read = Instant::now();
        }
        self.maps.trim();
    }

    /// A rollback is logged only if the transaction also wrote to a table that cannot roll back.
    fn roll_back(&mut self, savepoint: Option<&str>) -> Result<()> {
        let Some(transaction) = &mut self.transaction else { return Ok(()) };
        if transaction.roll_back(savepoint, &mut self.changes, &mut self.keys) {
            return Ok(());
        }
        let cause = "a transaction that also wrote to a MyISAM or temporary table rolls back more rows than \
            can be held, and some are already sent";
        Err(Error::new(Reason::NotUnderstood, cause).remedy("Name its tables in spec.resnapshot"))
    }

    /// A server that was restored from a backup has GTIDs that no file mentions.
    async fn learn_gtids(&mut self, mut set: GtidSet) -> Result<()> {
        let mut control =
            self.server.control().await.map_err(|failure| self.server.explain(failure))?;
        if let Some(Gtids::MySql(purged)) = purged(&self.server, &mut control).await? {
            set.extend(&purged);
        }
        self.state.position.gtids = Some(Gtids::MySql(set));
        Ok(())
    }

    fn open_file(&mut self, created: u32) -> Result<()> {
        // The server crashed while it logged this one, and has rolled it back.
        self.roll_back(None)?;
        self.transaction = None;
        self.maps.expire();
        self.file_created = Some(created);
        Ok(())
    }
}
