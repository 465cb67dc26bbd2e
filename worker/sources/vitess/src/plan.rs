//! Which shards this worker reads, given the checkpoint and the keyspace as it is now.
//!
//! A shard that replaces others starts only when all of them are delivered to their end. That is
//! what keeps a key's changes in order across a reshard, whichever workers own the shards.

use std::collections::{BTreeMap, BTreeSet};

use tailrace_core::{Error, Reason, Result, TableSelection};

use crate::{
    Start, VitessSettings,
    position::{Position, Shard},
    state::{Reshard, ShardState, States},
};

/// This worker's part of what the checkpoint holds.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Plan {
    /// Shards with more to deliver, and where they resume.
    pub(crate) active: States,
    /// Shards that have ended, whose successors cannot start yet.
    pub(crate) ended: BTreeMap<Shard, Position>,
    /// Successors that are held back only by `stopOnReshard`, or by the end of a snapshot.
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
            let unstarted = |successor| {
                states.get(successor).is_none_or(|held| held.generation <= state.generation)
            };
            for (successor, position) in
                reshard.successors.iter().filter(|(successor, _)| unstarted(*successor))
            {
                match inherit(successor, position, reshard, states) {
                    Some(_) if !settings.owns(successor) => {}
                    Some(_)
                        if settings.stop_on_reshard || settings.start == Start::SnapshotOnly =>
                    {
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
        if !settings.stop_on_reshard || self.held_back.is_empty() || !delivered {
            return Ok(());
        }
        let names: Vec<_> = self.held_back.keys().take(16).map(Shard::to_string).collect();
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
    let retired = |shard| {
        states.get(shard).filter(|state| state.retired_by().is_some_and(|by| by.id == reshard.id))
    };
    let parents = reshard.participants.iter().filter(|shard| shard.overlaps(successor));
    let parents: Vec<_> = parents.map(retired).collect::<Option<_>>()?;
    let generation = parents.iter().map(|parent| parent.generation).max()? + 1;
    // A table that only some parents have delivered must be copied.
    let shared =
        |pattern: &&_| parents.iter().all(|parent| parent.tables.patterns().contains(pattern));
    let tables = TableSelection::exactly(
        parents[0].tables.patterns().iter().filter(shared).cloned().collect(),
    );
    Some(ShardState::new(generation, position.clone(), tables))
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
            let names: Vec<_> = serving.iter().take(16).map(Shard::to_string).collect();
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
                format!("start.position has no entry for {keyspace}/{shard}"),
            )
            .remedy("Add one, or name the shards to read in source.vitess.shards"));
        }
    }
    let given = given.into_iter().filter(|(shard, _)| settings.owns(shard) && is_new(shard));
    Ok(given.map(|(shard, position)| (shard, Some(position))).collect())
}

/// Fails if a shard that the pipeline must go on to takes rows from one that it does not read.
pub(crate) fn check_merges(states: &States, settings: &VitessSettings) -> Result<()> {
    for reshard in states.values().filter_map(ShardState::retired_by) {
        for successor in reshard.successors.keys().filter(|successor| settings.wants(successor)) {
            let unread = |shard: &&Shard| shard.overlaps(successor) && !settings.wants(shard);
            if let Some(shard) =
                reshard.participants.iter().find(unread).filter(|_| !states.contains_key(successor))
            {
                let cause = format!(
                    "the new shard {successor} also holds the rows of {shard}, which this pipeline does not read"
                );
                return Err(Error::new(Reason::Resharded, cause).remedy(format!(
                    "Add {shard} to source.vitess.shards, or start a new pipeline on {successor}"
                )));
            }
        }
    }
    Ok(())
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
mod tests {
    use tailrace_core::Seat;

    use super::*;
    use crate::{Vgtid, position::tests::after, state::Snapshot};

    fn streaming(generation: u32) -> ShardState {
        ShardState::new(generation, after(5), TableSelection::new([]))
    }

    fn retired(generation: u32, id: &str, from: &[&str], to: &[&str]) -> ShardState {
        let participants = from.iter().map(|shard| Shard::from(*shard)).collect();
        let successors = to.iter().map(|shard| (Shard::from(*shard), after(9))).collect();
        ShardState {
            reshard: Some(Reshard { id: id.into(), participants, successors }),
            ..streaming(generation)
        }
    }

    fn states<const N: usize>(entries: [(&str, ShardState); N]) -> States {
        entries.into_iter().map(|(shard, state)| (shard.into(), state)).collect()
    }

    fn names<T>(shards: &BTreeMap<Shard, T>) -> Vec<&str> {
        shards.keys().map(|shard| &*shard.0).collect()
    }

    #[test]
    fn a_merged_shard_waits_for_the_last_of_its_parents() {
        let merge = || retired(0, "1", &["-80", "80-"], &["-"]);
        let settings = VitessSettings::example();
        let plan = Plan::new(&states([("-80", merge()), ("80-", streaming(0))]), &settings);
        assert_eq!((names(&plan.active), names(&plan.ended)), (vec!["80-"], vec!["-80"]));

        let copying = ShardState { snapshot: Some(Snapshot::default()), ..merge() };
        assert_eq!(
            names(&Plan::new(&states([("-80", merge()), ("80-", copying)]), &settings).active),
            ["80-"]
        );

        let plan = Plan::new(&states([("-80", merge()), ("80-", merge())]), &settings);
        assert_eq!(plan.positions(), [("-".into(), after(9))].into());
        assert_eq!(plan.active[&"-".into()].generation, 1);
    }

    #[test]
    fn each_worker_starts_only_the_successors_that_are_its_own() {
        let split = states([("0", retired(0, "1", &["0"], &["-80", "80-"]))]);
        for (ordinal, own) in [(0, vec!["-80"]), (1, vec![]), (2, vec!["80-"])] {
            let settings =
                VitessSettings { seat: Seat { ordinal, count: 3 }, ..VitessSettings::example() };
            assert_eq!(names(&Plan::new(&split, &settings).active), own);
        }
    }

    #[test]
    fn a_reversed_reshard_returns_to_the_old_shard_once() {
        let back = || retired(1, "2", &["-80", "80-"], &["0"]);
        let mut held = states([
            ("0", retired(0, "1", &["0"], &["-80", "80-"])),
            ("-80", back()),
            ("80-", back()),
        ]);
        let plan = Plan::new(&held, &VitessSettings::example());
        assert_eq!((names(&plan.active), plan.active[&"0".into()].generation), (vec!["0"], 2));

        held.insert("0".into(), streaming(2));
        assert_eq!(
            Plan::new(&held, &VitessSettings::example()).positions(),
            [("0".into(), after(5))].into()
        );
    }

    #[test]
    fn a_serving_shard_whose_parent_is_in_the_checkpoint_does_not_start_afresh() {
        let serving = ["-40", "40-80", "80-"].map(Shard::from).into();
        let fresh =
            new_shards(&states([("-80", streaming(0))]), &serving, &VitessSettings::example());
        assert_eq!(fresh.unwrap(), [("80-".into(), None)]);
    }

    #[test]
    fn a_start_position_must_cover_every_shard() {
        let vgtid = Vgtid { keyspace: "ks".into(), shards: [("-80".into(), after(1))].into() };
        let settings =
            VitessSettings { start: Start::Position(vgtid), ..VitessSettings::example() };
        let error = new_shards(&States::new(), &["-80", "80-"].map(Shard::from).into(), &settings)
            .unwrap_err();
        assert!(error.message().contains("no entry for ks/80-"), "{error}");
    }

    #[test]
    fn a_merge_with_a_shard_that_is_not_read_stops_the_pipeline() {
        let settings = VitessSettings { shards: vec!["-80".into()], ..VitessSettings::example() };
        let merged = states([("-80", retired(0, "1", &["-80", "80-"], &["-"]))]);
        assert_eq!(check_merges(&merged, &settings).unwrap_err().reason(), Reason::Resharded);
    }
}
