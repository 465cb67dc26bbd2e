//! Which shards this worker reads, given the checkpoint and the keyspace as it is now.
//!
//! A shard that replaces others starts only when all of them are delivered to their end. That is
//! what keeps a key's changes in order across a reshard, whichever workers own the shards.

use std::collections::{BTreeMap, BTreeSet};

use tailrace_core::{Error, Reason, Result, Seat, Start, TableName, TableSelection};

use crate::{
    VitessSettings,
    failure::MOST_NAMES,
    position::{Position, Shard},
    state::{Cursor, Reshard, ShardState, States, TableCopy},
};

/// This worker's part of what the checkpoint holds.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Plan {
    /// Shards with more to deliver, and where they resume.
    pub(crate) active: States,
    /// Shards that have ended, whose successors cannot start yet.
    pub(crate) ended: BTreeMap<Shard, Position>,
    /// Successors that are held back only by `stopOnReshard`.
    pub(crate) held_back: BTreeMap<Shard, Position>,
}

impl Plan {
    pub(crate) fn new(states: &States, settings: &VitessSettings) -> Self {
        let mut plan = Self::default();
        for (shard, state) in states {
            let Some(reshard) = state.retired_by() else {
                if settings.owns(shard) {
                    plan.active.insert(shard.clone(), state.clone());
                }
                continue;
            };
            let unstarted = |successor| !has_succeeded(successor, state, states);
            for (successor, position) in
                reshard.successors.iter().filter(|(successor, _)| unstarted(*successor))
            {
                match inherit(successor, position, reshard, states) {
                    Some(_) if !settings.owns(successor) => {}
                    Some(_) if settings.stop_on_reshard => {
                        plan.held_back.insert(successor.clone(), position.clone());
                    }
                    Some(inherited) => _ = plan.active.insert(successor.clone(), inherited),
                    None if settings.owns(shard) => {
                        _ = plan.ended.insert(shard.clone(), state.log.position.clone())
                    }
                    None => {}
                }
            }
        }
        plan
    }

    /// Fails once every shard that a reshard has replaced is delivered, if the spec says to stop there.
    pub(crate) fn check_stop(
        &self,
        serving: &BTreeSet<Shard>,
        settings: &VitessSettings,
    ) -> Result<()> {
        let delivered =
            self.ended.is_empty() && self.active.keys().all(|shard| serving.contains(shard));
        if self.held_back.is_empty() || !delivered {
            return Ok(());
        }
        let names: Vec<_> = self.held_back.keys().take(MOST_NAMES).map(Shard::to_string).collect();
        let cause = format!(
            "{} was resharded into {}, and everything before that is delivered",
            settings.keyspace,
            names.join(", ")
        );
        Err(Error::new(Reason::Resharded, cause)
            .remedy("To go on with the new shards, set source.vitess.stopOnReshard to false"))
    }

    /// A position that a new pipeline could start from, and miss nothing.
    pub(crate) fn positions(&self) -> BTreeMap<Shard, Position> {
        let active =
            self.active.iter().map(|(shard, state)| (shard.clone(), state.log.position.clone()));
        active.chain(self.ended.clone()).chain(self.held_back.clone()).collect()
    }
}

/// The first state of `successor`, if every shard that it takes rows from has been retired.
fn inherit(
    successor: &Shard,
    position: &Position,
    reshard: &Reshard,
    states: &States,
) -> Option<ShardState> {
    let parents = parents(successor, reshard, states)?;
    let generation = parents.iter().map(|parent| parent.generation).max()? + 1;
    // A table that only some parents have delivered must be copied.
    let shared =
        |pattern: &&_| parents.iter().all(|parent| parent.tables.patterns().contains(pattern));
    let tables = TableSelection::exactly(
        parents[0].tables.patterns().iter().filter(shared).cloned().collect(),
    );
    let mut state = ShardState::new(generation, position.clone(), tables);
    state.resnapshots = parents[0].resnapshots.clone();
    for parent in parents {
        state.resnapshots.intersect(&parent.resnapshots);
        state.caveats.merge(&parent.caveats);
        let Some(left) = &parent.snapshot else { continue };
        let snapshot = state.snapshot.get_or_insert_default();
        let heirs =
            parent.reshard.as_ref().map_or(1, |reshard| reshard.successors.len().max(1) as u64);
        snapshot.tables.extend(left.tables.iter().cloned());
        snapshot.unresumable.extend(left.unresumable.iter().cloned());
        snapshot.rows += left.rows / heirs;
        snapshot.rows_estimated += left.rows_estimated / heirs;
        if let Some(copy) = &left.copy {
            snapshot.copy =
                Some(TableCopy { cursor: Cursor::at(position.clone()), ..copy.clone() });
        }
    }
    Some(state)
}

fn parents<'a>(
    successor: &Shard,
    reshard: &Reshard,
    states: &'a States,
) -> Option<Vec<&'a ShardState>> {
    let retired = |shard| {
        states.get(shard).filter(|state| state.retired_by().is_some_and(|by| by.id == reshard.id))
    };
    reshard.participants.iter().filter(|shard| shard.overlaps(successor)).map(retired).collect()
}

/// The tables of which a merged shard would have to copy some rows and not others.
fn unevenly_copied<'a>(parents: &[&'a ShardState]) -> BTreeSet<&'a String> {
    let untouched = |table: &str, parent: &ShardState| {
        parent.awaits_copy(table) && parent.copy().is_none_or(|copy| copy.table != table)
    };
    let tables =
        parents.iter().flat_map(|parent| &parent.snapshot).flat_map(|snapshot| &snapshot.tables);
    tables
        .filter(|table| parents.len() > 1 && !parents.iter().all(|parent| untouched(table, parent)))
        .collect()
}

/// Whether every worker has delivered the rows of every table that the spec selects.
pub(crate) fn is_copied(
    states: &States,
    serving: &BTreeSet<Shard>,
    settings: &VitessSettings,
) -> bool {
    let all_workers =
        VitessSettings { seat: Seat::ONLY, stop_on_reshard: false, ..settings.clone() };
    let plan = Plan::new(states, &all_workers);
    let mut unfinished =
        plan.active.values().chain(plan.ended.keys().filter_map(|shard| states.get(shard)));
    new_shards(states, serving, &all_workers).is_ok_and(|new| new.is_empty())
        && unfinished.all(|state| {
            state.snapshot.is_none()
                && state.tables == settings.tables
                && settings.resnapshot.iter().all(|request| state.resnapshots.contains(request))
        })
}

/// The shards of this worker that have no past in the checkpoint, each with its start position
/// if the spec gives one.
pub(crate) fn new_shards(
    states: &States,
    serving: &BTreeSet<Shard>,
    settings: &VitessSettings,
) -> Result<Vec<(Shard, Option<Position>)>> {
    let keyspace = &settings.keyspace;
    let given = match &settings.start {
        Start::Position(vgtid) => vgtid.shards.clone(),
        _ => BTreeMap::new(),
    };
    for shard in settings.shards.iter().map(|name| Shard::from(name.as_str())) {
        if !serving.contains(&shard) && !states.contains_key(&shard) && !given.contains_key(&shard)
        {
            let names: Vec<_> = serving.iter().take(MOST_NAMES).map(Shard::to_string).collect();
            return Err(Error::new(
                Reason::SourceNotFound,
                format!("the keyspace {keyspace} has no shard {shard}"),
            )
            .remedy(format!(
                "Correct source.vitess.shards; its shards include {}",
                names.join(", ")
            )));
        }
    }

    let is_new = |shard: &Shard| {
        !states.contains_key(shard) && !states.keys().any(|held| held.overlaps(shard))
    };
    let unseen = serving.iter().filter(|shard| settings.owns(shard) && is_new(shard));
    if given.is_empty() {
        return Ok(unseen.map(|shard| (shard.clone(), None)).collect());
    }
    for shard in unseen {
        if !given.keys().any(|named| named.overlaps(shard)) {
            return Err(Error::new(
                Reason::InvalidSpec,
                format!("the start position has no entry for {keyspace}/{shard}"),
            )
            .remedy("Add one, or name the shards to read in source.vitess.shards"));
        }
    }
    let given = given.into_iter().filter(|(shard, _)| settings.owns(shard) && is_new(shard));
    Ok(given.map(|(shard, position)| (shard, Some(position))).collect())
}

/// Fails if the pipeline must go on to a merged shard, and cannot without losing or repeating rows.
pub(crate) fn check_merges(states: &States, settings: &VitessSettings) -> Result<()> {
    for (state, reshard) in states.values().filter_map(|state| Some((state, state.retired_by()?))) {
        let unstarted = |successor: &&Shard| {
            settings.wants(successor) && !has_succeeded(successor, state, states)
        };
        for successor in reshard.successors.keys().filter(unstarted) {
            let unread = |shard: &&Shard| shard.overlaps(successor) && !settings.wants(shard);
            if let Some(shard) = reshard.participants.iter().find(unread) {
                let cause = format!(
                    "the new shard {successor} also holds the rows of {shard}, which this pipeline does not read"
                );
                return Err(Error::new(Reason::Resharded, cause)
                    .remedy(format!("Start a new pipeline on {successor}")));
            }
            let mut uneven =
                unevenly_copied(&parents(successor, reshard, states).unwrap_or_default());
            uneven.retain(|table| {
                settings.tables.contains(&TableName::new(&settings.keyspace, *table))
            });
            if !uneven.is_empty() {
                let cause = format!(
                    "shards were merged into {successor} while the copy of {uneven:?} was further on some than on others"
                );
                return Err(Error::new(Reason::Resharded, cause).remedy(
                    "Leave those tables out of spec.tables, empty their topics, and add them again, which copies them afresh",
                ));
            }
        }
    }
    Ok(())
}

fn has_succeeded(successor: &Shard, parent: &ShardState, states: &States) -> bool {
    states.get(successor).is_some_and(|held| held.generation > parent.generation)
}

impl VitessSettings {
    fn wants(&self, shard: &Shard) -> bool {
        self.shards.is_empty()
            || self.shards.iter().any(|name| shard.overlaps(&name.as_str().into()))
    }

    pub(crate) fn owns(&self, shard: &Shard) -> bool {
        shard.owner(self.seat.count) == self.seat.ordinal && self.wants(shard)
    }
}

#[cfg(test)]
mod tests;
