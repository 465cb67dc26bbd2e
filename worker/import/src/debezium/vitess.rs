//! The Vitess connector's keyspace.

use crate::{Result, draft::Draft, options::Options, setting::Setting};

const FIELD: &str = "source.vitess";

pub(super) fn map(options: &Options, draft: &mut Draft) -> Result<()> {
    let (host, port) =
        (options.require("database.hostname")?, options.or("database.port", "15991"));
    draft.address(FIELD, host, &port)?;
    if let Some(user) = options.any(&["database.user", "vitess.database.user"]) {
        let password = options.require_any(&["database.password", "vitess.database.password"])?;
        draft.login(FIELD, user, Some(password));
    }
    let keyspace = options.require("vitess.keyspace")?;
    draft.map(keyspace, "source.vitess.keyspace", &*keyspace.value);
    let stream = Stream {
        shards: options.get("vitess.shard"),
        tablets: &options.or("vitess.tablet.type", "MASTER"),
        stops_on_reshard: options.get("vitess.stop_on_reshard"),
        position: options.any(&["vitess.vgtid", "vitess.gtid"]),
    };
    stream.map(draft)
}

/// Flink's connector is Debezium's, with other names for these.
pub(crate) struct Stream<'a> {
    pub(crate) shards: Option<&'a Setting>,
    pub(crate) tablets: &'a Setting,
    pub(crate) stops_on_reshard: Option<&'a Setting>,
    pub(crate) position: Option<&'a Setting>,
}

impl Stream<'_> {
    /// The keyspace is in `draft` already.
    pub(crate) fn map(&self, draft: &mut Draft) -> Result<()> {
        let types = [
            ("MASTER", "Primary"),
            ("PRIMARY", "Primary"),
            ("REPLICA", "Replica"),
            ("RDONLY", "Rdonly"),
        ];
        draft.map(self.tablets, "source.vitess.tabletType", self.tablets.choice(&types)?);
        if let Some(shards) = self.shards {
            draft.map(shards, "source.vitess.shards", shards.list());
        }
        if let Some(stops) = self.stops_on_reshard {
            draft.map(stops, "source.vitess.stopOnReshard", stops.flag()?);
        }
        let Some(position) = self.position else { return Ok(()) };
        if position.is("current") {
            draft.needless(position, "it names no position");
            return Ok(());
        }
        let vgtid = match self.shards.map(Setting::list).as_deref() {
            _ if position.value.starts_with('[') => position.value.clone(),
            Some([shard]) => {
                let keyspace = draft.get("source.vitess.keyspace");
                serde_json::json!([{"keyspace": keyspace, "shard": shard, "gtid": position.value}])
                    .to_string()
            }
            _ => {
                return Err(
                    position.must_be("current, a VGTID in JSON, or a GTID set beside one shard")
                );
            }
        };
        draft.start_at(position, &vgtid);
        Ok(())
    }
}
