//! `spec.source.tidb`.

use std::{num::NonZeroU32, sync::Arc};

use tailrace_core::{Consumer, Error, Reason, Result, Start};
use tailrace_crds::{self as spec, CatalogRef, TidbCatalog};
use tailrace_mysql_client::Pool;
use tailrace_snapshot::Pace;
use tailrace_source_tidb::{ORIGIN, Replica, TidbSettings, TidbSource, Tso};

use super::{AssembledSource, Assembly, Reader, catalog_pool, invalid};

impl Assembly<'_> {
    pub(super) fn tidb(&self, tidb: &spec::TidbSource, reader: Reader) -> Result<AssembledSource> {
        match &tidb.ticdc {
            Some(ticdc) => self.ticdc(tidb, ticdc),
            None if self.pipeline.spec.streams_from_tikv() => self.tikv(tidb, reader),
            None => Ok((Arc::new(TidbSource::new(self.tidb_settings(tidb)?)), &ORIGIN)),
        }
    }

    /// How the tables are read through SQL.
    pub(super) fn tidb_settings(&self, tidb: &spec::TidbSource) -> Result<TidbSettings> {
        let (start, defaults) =
            (&self.pipeline.spec.start, self.catalog(&tidb.catalog_ref)?.spec.read);
        let pushes_down = tidb.read.pushdown.or(defaults.pushdown).unwrap_or(true);
        let transform = self.transform(&ORIGIN)?.filter(|_| pushes_down);
        Ok(TidbSettings {
            catalog: tidb.catalog_ref.name.clone(),
            pool: self.catalog_pool(&tidb.catalog_ref, Reason::SourceUnreachable)?,
            tables: self.tables()?,
            read_at: tidb.read_at.as_ref().map(version).transpose()?,
            replica: tidb.read.replica.or(defaults.replica).map(replica).unwrap_or_default(),
            parallelism: start.parallelism() as usize,
            pace: Pace::new(start.max_rows_per_second().and_then(NonZeroU32::new)),
            consumer: transform.map(|transform| Arc::new(transform.needs()) as Arc<dyn Consumer>),
        })
    }

    /// Where a stream begins, with any time given as the TSO just before it.
    pub(super) fn tso_start(&self) -> Result<Start<Tso>> {
        match self.start(position)? {
            Start::Timestamp(time) => match Tso::at(time) {
                Some(first) => Ok(Start::Position(first.previous())),
                None => Err(invalid("start.timestamp", "is before 1970")),
            },
            start => Ok(start),
        }
    }

    /// A pool of its own, so that a source and a sink cannot starve each other.
    pub(super) fn catalog_pool(&self, reference: &CatalogRef, unreachable: Reason) -> Result<Pool> {
        catalog_pool(self.catalog(reference)?, self.secrets, unreachable)
    }

    pub(super) fn catalog(&self, CatalogRef { name }: &CatalogRef) -> Result<&TidbCatalog> {
        let found =
            self.catalogs.iter().find(|catalog| catalog.metadata.name.as_ref() == Some(name));
        found.ok_or_else(|| {
            Error::new(Reason::InvalidSpec, format!("there is no TidbCatalog {name}"))
        })
    }
}

pub(super) fn version(at: &spec::ReadAt) -> Result<Tso> {
    let tso = at.tso.as_ref().and_then(|tso| tso.parse().ok()).or_else(|| Tso::at(at.time()?));
    tso.ok_or_else(|| invalid("source.tidb.readAt", "is before 1970, or no TSO"))
}

pub(super) fn position(field: &str, text: &str) -> Result<Tso> {
    text.trim().parse().map_err(|_| invalid(field, "is not a TSO, such as \"443852055297916932\""))
}

fn replica(replica: spec::Replica) -> Replica {
    match replica {
        spec::Replica::Leader => Replica::Leader,
        spec::Replica::Follower => Replica::Follower,
        spec::Replica::LeaderAndFollower => Replica::LeaderAndFollower,
        spec::Replica::PreferLeader => Replica::PreferLeader,
        spec::Replica::Learner => Replica::Learner,
        spec::Replica::Closest => Replica::Closest,
        spec::Replica::ClosestAdaptive => Replica::ClosestAdaptive,
    }
}
