//! Where a connection begins, and what the spec has asked for since the last.

use std::{collections::BTreeSet, sync::Arc};

use mongodb::bson::DateTime;
use tailrace_core::{
    Caveats, Checkpoint, Error, Outlet, Reason, Resnapshot, Result, Start, TableName,
};
use tailrace_snapshot::Agenda;

use super::Reader;
use crate::{
    MongodbSettings, ResumeToken,
    catalog::Catalog,
    copy::Standing,
    failure::RESET,
    feed::{Feed, Opening},
    position::ClusterTime,
    scope::Scope,
    server::Server,
    state::{Caveat, Selected, State, Stored},
};

impl<'a> Reader<'a> {
    /// Opens the stream, and brings the collections into line with the spec.
    pub(crate) async fn open(
        server: Arc<Server>,
        settings: &'a MongodbSettings,
        catalog: Catalog,
        outlet: Outlet,
    ) -> Result<(Self, Feed)> {
        let (checkpoint, scope) = (outlet.checkpoint(), Scope(settings.tables.clone()));
        let head = server.head().await.map_err(|failure| server.peer.explain(failure))?;
        let selected = Selected::read(&checkpoint)?.unwrap_or_else(Selected::nothing);
        let start = settings.start.or_reset(settings.reset_position.as_ref(), &checkpoint);
        let mut stored = State::read(&checkpoint)?;
        let opening = match &mut stored {
            Some(state) => {
                state.is_borrowed |= selected.tables != settings.tables;
                resume(&server, state, head)?
            }
            None => begin(&server, &start, head)?,
        };
        let (feed, token) = Feed::open(&server, &scope, opening, head).await?;

        let is_new = stored.is_none();
        let state = stored.unwrap_or_else(|| State {
            replica_set: server.replica_set.clone(),
            token,
            is_borrowed: matches!(start, Start::Position(_)),
            not_before: match start {
                Start::Timestamp(time) => Some(DateTime::from_system_time(time).timestamp_millis()),
                _ => None,
            },
            caveats: Caveats::default(),
        });
        let mut reader = Self {
            standing: Standing { seen: state.token.time().min(head), ..Standing::default() },
            selected: Some(selected.changed_to(&settings.tables)),
            agenda: Agenda::read(&checkpoint)?,
            server,
            settings,
            scope,
            outlet,
            state,
            copying: None,
            schemas: Default::default(),
            changes: Default::default(),
            keys: Vec::new(),
            transaction: None,
            is_split: false,
            head,
            backlog: None,
        };
        reader.review_caveats(&catalog);
        let copies = if is_new { start.copies() } else { settings.copies_added_tables };
        if copies && selected.tables != settings.tables {
            reader.owe_added(&catalog, &selected, is_new && checkpoint.was_reset()).await?;
        }
        reader.take_up_requests(&catalog, &checkpoint).await?;
        // A start in the past is stored with its first page, so that one which the oplog no longer
        // holds can be corrected in the spec.
        if !(is_new && matches!(start, Start::Position(_) | Start::Timestamp(_))) {
            reader.send().await?;
        }
        Ok((reader, feed))
    }

    fn review_caveats(&mut self, catalog: &Catalog) {
        self.state.caveats.remove(|caveat| match caveat {
            Caveat::ImagesOff(_) => true,
            Caveat::Others => false,
            Caveat::ImagesMissed(name) | Caveat::Replaced(name) | Caveat::ShardKeyChanged(name) => {
                !self.scope.captures(name)
            }
        });
        for name in catalog.without_images() {
            self.state.add_caveat(Caveat::ImagesOff(name.clone()));
        }
    }

    /// `earlier` is from before the stream began. With a list from after it, no collection is missed
    /// that was created or dropped just then.
    async fn owe_added(
        &mut self,
        earlier: &Catalog,
        before: &Selected,
        was_reset: bool,
    ) -> Result<()> {
        let later = Catalog::list(&self.server, &self.scope).await;
        let later = later.map_err(|failure| self.server.peer.explain(failure))?;
        let names: BTreeSet<_> =
            earlier.collections.keys().chain(later.collections.keys()).collect();
        for name in names.into_iter().filter(|name| !before.tables.contains(name)) {
            let was_selected = before.former.iter().any(|pattern| pattern.matches(name));
            self.owe(name, was_reset || was_selected).await?;
        }
        Ok(())
    }

    async fn take_up_requests(&mut self, catalog: &Catalog, checkpoint: &Checkpoint) -> Result<()> {
        let dismissed = self.agenda.tables().filter(|name| !self.scope.captures(name));
        for name in dismissed.cloned().collect::<Vec<_>>() {
            self.agenda.settle(&name);
        }
        let settings = self.settings;
        // A new pipeline has delivered nothing that could be out of date.
        if let Some(request) = &settings.resnapshot
            && self.agenda.accept(request)
            && !checkpoint.units.is_empty()
        {
            let captured: Vec<TableName> = catalog.collections.keys().cloned().collect();
            Resnapshot::check(request.tables.patterns(), &captured)?;
            for name in captured.iter().filter(|name| request.tables.contains(name)) {
                tracing::info!("{name} will be copied again");
                self.owe(name, true).await?;
            }
        }
        match self.agenda.next_turn().filter(|_| self.agenda.begun().is_some()) {
            Some(turn) => self.start_copy(turn).await,
            None => Ok(()),
        }
    }
}

fn begin(server: &Server, start: &Start<ResumeToken>, head: ClusterTime) -> Result<Opening> {
    Ok(match start {
        Start::Snapshot | Start::SnapshotOnly | Start::Latest => Opening::At(head.next()),
        Start::Position(token) => {
            refuse_if_ahead(server, token, head)?;
            Opening::AfterBorrowed(token.clone())
        }
        Start::Timestamp(time) => {
            let second = DateTime::from_system_time(*time).timestamp_millis() / 1000;
            let second = u32::try_from(second.max(1)).unwrap_or(u32::MAX);
            Opening::At(ClusterTime::start_of(second).min(head.next()))
        }
        Start::Earliest => {
            return Err(Error::new(
                Reason::InvalidSpec,
                "spec.start.mode: MongoDB has no Earliest",
            )
            .remedy("Use Snapshot or Timestamp"));
        }
    })
}

fn resume(server: &Server, state: &State, head: ClusterTime) -> Result<Opening> {
    if state.replica_set != server.replica_set {
        let owner = match &state.replica_set {
            Some(name) => format!("the replica set {name:?}"),
            None => "a sharded cluster".into(),
        };
        let cause = format!("the position belongs to {owner}, and this is {server}");
        return Err(Error::new(Reason::PositionUnknown, cause)
            .remedy(format!("Restore spec.source.mongodb.uri. Or, to read this one: {RESET}")));
    }
    refuse_if_ahead(server, &state.token, head)?;
    let token = state.token.clone();
    Ok(if state.is_borrowed { Opening::AfterBorrowed(token) } else { Opening::After(token) })
}

/// The server would accept such a token, and pass over every change until its time.
fn refuse_if_ahead(server: &Server, token: &ResumeToken, head: ClusterTime) -> Result<()> {
    if token.time() <= head.next() {
        return Ok(());
    }
    let cause = format!("{token} is later than the last write of {}", server.peer.hosts);
    Err(match server.is_current {
        true => Error::new(Reason::PositionUnknown, cause).remedy(format!(
            "Check that this is the deployment that the position comes from. {RESET}"
        )),
        false => {
            Error::new(Reason::SourceNotServing, cause).remedy("Wait for that member to catch up")
        }
    })
}
