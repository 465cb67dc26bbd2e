//! The points between transactions, found by reading the log from the start of a file.

use std::{sync::Arc, time::SystemTime};

use tailrace_core::Result;
use tailrace_mysql_binlog::{Body, Control};

use crate::{
    log::{Log, Logged, commit_time},
    position::{Gtids, Place, Position, TransactionId},
    server::Server,
};

pub(crate) struct Boundaries {
    log: Log,
    /// Absent for a server without GTIDs.
    gtids: Option<Gtids>,
    /// Where the last event of a transaction ended.
    last_end: Place,
    /// MySQL 5.6 without GTIDs begins a transaction with its first statement.
    has_gtid_events: bool,
    after_begin: bool,
}

pub(crate) struct Boundary {
    pub(crate) position: Position,
    /// The places that mean this boundary: from the end of one transaction to the next one's first
    /// statement, which is what other tools store.
    pub(crate) from: Place,
    pub(crate) through: Place,
    /// When the next transaction was committed, and whether that is finer than a second. Absent at
    /// the end of the log.
    pub(crate) committed: Option<(SystemTime, bool)>,
}

impl Boundaries {
    /// A server that was restored from a backup has `purged` GTIDs that no file mentions.
    pub(crate) async fn open(
        server: &Arc<Server>,
        from: Place,
        purged: Option<Gtids>,
    ) -> Result<Self> {
        let gtids =
            purged.or_else(|| server.is_mariadb().then(|| Gtids::MariaDb(Default::default())));
        let log = Log::scan_from(server, from.clone()).await?;
        Ok(Self { log, gtids, last_end: from, has_gtid_events: false, after_begin: false })
    }

    pub(crate) async fn next(&mut self) -> Result<Boundary> {
        while let Some(Logged { event, start, end, .. }) = self.log.next().await? {
            let (begins, id) = match (&event.body, &mut self.gtids) {
                (Body::PreviousGtids(previous), Some(Gtids::MySql(set))) => {
                    set.extend(previous);
                    continue;
                }
                (Body::MariaGtidList(previous), Some(Gtids::MariaDb(position))) => {
                    position.clone_from(previous);
                    continue;
                }
                (Body::Gtid { gtid, .. }, _) => (true, gtid.clone().map(TransactionId::MySql)),
                (Body::MariaGtid { gtid, .. }, _) => (true, Some(TransactionId::MariaDb(*gtid))),
                (Body::Query(query), _) if !self.has_gtid_events => {
                    let begins = !self.after_begin;
                    match query.control() {
                        Some(Control::Begin) => self.after_begin = true,
                        Some(Control::Commit | Control::Rollback) => self.after_begin = false,
                        _ => {}
                    }
                    (begins, None)
                }
                (Body::Commit, _) => {
                    self.after_begin = false;
                    (false, None)
                }
                (Body::Query(_) | Body::XaPrepare { .. } | Body::Compressed(_), _) => (false, None),
                _ => continue,
            };
            let from = std::mem::replace(&mut self.last_end, end.clone());
            if begins {
                let is_gtid_event = !matches!(event.body, Body::Query(_));
                self.has_gtid_events |= is_gtid_event;
                let place = start.map_or(from.clone(), |offset| Place { offset, ..end.clone() });
                let through = if is_gtid_event { end.clone() } else { place.clone() };
                let exact = matches!(event.body, Body::Gtid { committed_micros: Some(_), .. });
                // A transaction from before GTIDs were turned on can be named only by its place.
                let position =
                    Position { gtids: id.as_ref().and(self.gtids.clone()), place: Some(place) };
                if let Some((gtids, id)) = self.gtids.as_mut().zip(id) {
                    gtids.add(&id);
                }
                return Ok(Boundary {
                    position,
                    from,
                    through,
                    committed: Some((commit_time(&event), exact)),
                });
            }
        }
        let end = self.log.place().clone();
        let position = Position { gtids: self.gtids.clone(), place: Some(end.clone()) };
        Ok(Boundary { position, from: self.last_end.clone(), through: end, committed: None })
    }
}
