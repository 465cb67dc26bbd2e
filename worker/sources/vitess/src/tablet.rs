//! What Tailrace asks a shard's tablets, through vtgate.

use std::{collections::BTreeMap, sync::LazyLock};

use regex_lite::Regex;
use tailrace_core::{Error, Reason, Result, TableName};
use tailrace_mysql_family::{GtidSet, quote_identifier};
use tokio::time::Instant;

use crate::{
    TabletType,
    failure::PURGED_REMEDY,
    position::{Position, Shard},
    proto::{Field, ShardPosition, stream_request::filter::Rule},
    vtgate::{ANSWER_LIMIT, Stream, Vtgate},
};

/// The tables of online schema changes, whose rows Vitess never streams.
static INTERNAL_TABLE: LazyLock<Option<Regex>> = LazyLock::new(|| {
    Regex::new(r"^_(vt_[a-zA-Z0-9]{3}_[0-9a-f]{32}_\d{14}_|[0-9a-f_]{36}_\d{14}_(gho|ghc|del|new|vrepl)|.*_old)$").ok()
});

/// vtgate sends each query to any tablet of the type, and one of them with the log is enough.
const PURGED_ANSWERS: usize = 16;

/// Matches no table, since a name cannot be empty.
const NO_TABLE: &str = "/^$/";

/// The tablets of one shard.
#[derive(Clone)]
pub(crate) struct Tablets {
    pub(crate) vtgate: Vtgate,
    pub(crate) shard: Shard,
    /// The type that serves its streams.
    pub(crate) streamed: TabletType,
    /// The shard to ask about schemas and settings. One that a reshard has replaced refuses queries.
    pub(crate) heir: Shard,
}

/// What a tablet's log holds.
pub(crate) struct Log {
    pub(crate) executed: GtidSet,
    pub(crate) purged: GtidSet,
}

impl Tablets {
    /// `keyspace/shard`.
    pub(crate) fn name(&self) -> String {
        format!("{}/{}", self.vtgate.settings().keyspace, self.shard)
    }

    pub(crate) fn captures(&self, table: &str) -> bool {
        let settings = self.vtgate.settings();
        settings.tables.contains(&TableName::new(&settings.keyspace, table))
            && !INTERNAL_TABLE.as_ref().is_some_and(|internal| internal.is_match(table))
    }

    /// Asks about schemas or settings.
    pub(crate) async fn query(&self, sql: String) -> Result<Vec<Vec<String>>> {
        self.query_primary(&self.heir, sql).await
    }

    /// Asks the primary, which is never behind, unless this vtgate is not allowed to.
    async fn query_primary(&self, shard: &Shard, sql: String) -> Result<Vec<Vec<String>>> {
        match self.query_on(shard, TabletType::Primary, sql.clone()).await {
            Err(error) if error.message().contains("allowed tablet types") => {
                self.query_on(shard, self.streamed, sql).await
            }
            answer => answer,
        }
    }

    async fn query_on(
        &self,
        shard: &Shard,
        tablet_type: TabletType,
        sql: String,
    ) -> Result<Vec<Vec<String>>> {
        self.vtgate.query(self.target(shard, tablet_type), sql).await
    }

    fn target(&self, shard: &Shard, tablet_type: TabletType) -> String {
        format!("{}:{}@{tablet_type}", self.vtgate.settings().keyspace, shard.0)
    }

    /// The primary's log.
    pub(crate) async fn log(&self) -> Result<Log> {
        Log::read(self.query_primary(&self.shard, Log::SQL.into()).await?)
    }

    async fn log_on(&self, tablet_type: TabletType) -> Result<Log> {
        Log::read(self.query_on(&self.shard, tablet_type, Log::SQL.into()).await?)
    }

    /// Asks about the settings of a tablet that serves streams.
    pub(crate) async fn query_streamed(&self, sql: &str) -> Result<Vec<Vec<String>>> {
        // vtgate streams from other cells, and queries only their primaries.
        match self.query_on(&self.heir, self.streamed, sql.into()).await {
            Err(_) if self.streamed != TabletType::Primary => self.query(sql.into()).await,
            answer => answer,
        }
    }

    /// The captured tables, each with an estimate of its rows.
    pub(crate) async fn tables(&self) -> Result<BTreeMap<String, u64>> {
        let rows = self.query("show table status".into()).await?;
        let table = |row: Vec<String>| match row.as_slice() {
            [name, engine, _, _, rows, ..] if !engine.is_empty() && self.captures(name) => {
                Some((name.clone(), rows.parse().unwrap_or(0)))
            }
            _ => None,
        };
        Ok(rows.into_iter().filter_map(table).collect())
    }

    /// The name of each text column's collation.
    pub(crate) async fn collations(&self, table: &str) -> Result<BTreeMap<String, String>> {
        let rows =
            self.query(format!("show full columns from {}", quote_identifier(table))).await?;
        let collation = |row: Vec<String>| match row.as_slice() {
            [name, _, collation, ..] if !collation.is_empty() => {
                Some((name.clone(), collation.clone()))
            }
            _ => None,
        };
        Ok(rows.into_iter().filter_map(collation).collect())
    }

    /// A table's columns now, described as a tablet does for its streams. One that is gone, or
    /// changes meanwhile, has none.
    pub(crate) async fn columns(&self, tablet_type: TabletType, table: &str) -> Result<Vec<Field>> {
        const GONE: [&str; 2] = ["errno 1054", "errno 1146"];
        let (target, table) = (self.target(&self.heir, tablet_type), quote_identifier(table));
        let ask = async {
            // A star would leave out the invisible ones.
            let shown =
                self.vtgate.query(target.clone(), format!("show columns from {table}")).await?;
            let names = shown.iter().filter_map(|row| Some(quote_identifier(row.first()?)));
            let names = Vec::from_iter(names).join(", ");
            self.vtgate.execute(target, format!("select {names} from {table} where 1 != 1")).await
        };
        match ask.await {
            Err(error) if GONE.iter().any(|code| error.message().contains(code)) => Ok(Vec::new()),
            answer => Ok(answer?.fields),
        }
    }

    /// The position of the last schema that the tracker has recorded, if one is at work.
    pub(crate) async fn last_recorded_schema(
        &self,
        tablet_type: TabletType,
    ) -> Result<Option<GtidSet>> {
        const LAST: &str = "select pos from _vt.schema_version order by id desc limit 1";
        if self.heir != self.shard {
            return Ok(None);
        }
        let rows = match tablet_type {
            TabletType::Primary => self.query(LAST.into()).await?,
            _ => self.query_streamed(LAST).await?,
        };
        rows.concat().pop().map(|position| Position::new(position).gtids()).transpose()
    }

    pub(crate) fn position(&self, gtid: &str) -> ShardPosition {
        let keyspace = self.vtgate.settings().keyspace.clone();
        ShardPosition {
            keyspace,
            shard: self.shard.0.to_string(),
            gtid: gtid.into(),
            copy_marks: Vec::new(),
        }
    }

    /// Streams the changes that follow `position`, to the tables that fit the wildcards. Vitess
    /// cannot leave some of those out.
    pub(crate) fn stream_log(&self, position: &str) -> Stream {
        let settings = self.vtgate.settings();
        let patterns = settings
            .tables
            .patterns()
            .iter()
            .filter_map(|pattern| pattern.within(&settings.keyspace));
        let expression = |pattern: &str| {
            pattern.split('*').map(regex_lite::escape).collect::<Vec<_>>().join(".*")
        };
        // A rule that names a table outright fails while that table does not exist.
        let mut matches: Vec<_> =
            patterns.map(|pattern| format!("/(?s)^{}$/", expression(pattern))).collect();
        if matches.is_empty() {
            matches.push(NO_TABLE.into());
        }
        let rules = matches.into_iter().map(|tables| Rule { tables, query: String::new() });
        self.vtgate.stream(self.streamed, self.position(position), rules.collect())
    }

    /// The position of a tablet that serves streams.
    pub(crate) async fn current_position(&self) -> Result<Position> {
        let (mut stream, began) = (self.stream_log("current"), Instant::now());
        while began.elapsed() < ANSWER_LIMIT {
            for event in stream.next().await?.decode() {
                if let Some(position) =
                    event?.positions.and_then(|mut positions| positions.shards.pop())
                {
                    return Ok(Position::new(position.gtid));
                }
            }
        }
        let cause =
            format!("vtgate finds no {} tablet of {} to stream from", self.streamed, self.name());
        Err(Error::new(Reason::SourceNotServing, cause)
            .remedy("Check source.vitess's tabletType and cells"))
    }

    /// Fails if the shard has never been at `position`, as after a restore or on another cluster.
    /// Returns whether the tablet that answered has reached it. A tablet that cannot be asked, as
    /// after a reshard, is left to the stream to judge.
    pub(crate) async fn has_reached(&self, position: &GtidSet) -> Result<bool> {
        if !self.log_on(self.streamed).await.is_ok_and(|log| !log.executed.contains(position)) {
            return Ok(true);
        }
        match self.log_on(TabletType::Primary).await {
            Ok(primary) if !primary.executed.contains(position) => {
                let unknown = position.difference(&primary.executed);
                let cause = format!(
                    "{} has never had {unknown}, which this pipeline has behind it",
                    self.name()
                );
                Err(Error::new(Reason::PositionUnknown, cause).remedy(
                    "It is another cluster, or has lost transactions in a restore or a failover. Point the \
                     pipeline at the right cluster, or take a new snapshot with spec.resetOffsets",
                ))
            }
            _ => Ok(false),
        }
    }

    /// Fails if the tablets that serve streams have deleted what follows `position`. vtgate would
    /// look for another tablet for minutes before it said so.
    pub(crate) async fn check_retained(&self, position: &GtidSet) -> Result<()> {
        let mut missing = GtidSet::default();
        for _ in 0..PURGED_ANSWERS {
            match self.log_on(self.streamed).await {
                Ok(log) if !position.contains(&log.purged) => {
                    missing = log.purged.difference(position)
                }
                _ => return Ok(()),
            }
        }
        let cause = format!(
            "{} no longer holds {missing}, which this pipeline has not delivered",
            self.name()
        );
        Err(Error::new(Reason::LogPurged, cause).remedy(PURGED_REMEDY))
    }
}

impl Log {
    const SQL: &str = "select @@global.gtid_executed, @@global.gtid_purged";

    fn read(rows: Vec<Vec<String>>) -> Result<Self> {
        let read = || {
            let [executed, purged] = <[String; 2]>::try_from(rows.into_iter().next()?).ok()?;
            Some(Self { executed: executed.parse().ok()?, purged: purged.parse().ok()? })
        };
        read().ok_or_else(|| {
            Error::new(Reason::NotUnderstood, "a tablet's gtid_executed is not a MySQL GTID set")
        })
    }
}
