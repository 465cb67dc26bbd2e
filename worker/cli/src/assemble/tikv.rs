//! `spec.source.tidb`, streamed directly from TiKV.

use std::{env, num::NonZeroU32, sync::Arc, time::Duration};

use kube::ResourceExt;
use tailrace_core::{Reason, Result};
use tailrace_crds::{self as spec, StartMode};
use tailrace_snapshot::Pace;
use tailrace_source_tidb::{ORIGIN, Tso};
use tailrace_source_tikv::{Access, Limits, SafePointSettings, Start, TikvSettings, TikvSource};

use super::{AssembledSource, Assembly, addresses, discovery, invalid, tidb::version, tls};
use crate::manifest::namespace;

const SAFE_POINT_INTERVAL: Duration = Duration::from_secs(30);
const SAFE_POINT_MARGIN: Duration = Duration::from_secs(60);

impl Assembly<'_> {
    pub(super) fn tikv(&self, tidb: &spec::TidbSource) -> Result<AssembledSource> {
        let spec = &self.pipeline.spec;
        let settings = TikvSettings {
            access: self.access(&tidb.catalog_ref)?,
            seat: self.seat,
            tables: self.tables()?,
            start: Start { after: after(tidb, &spec.start)?, copies: spec.start.mode.copies() },
            reset_position: self.reset_position(position)?,
            resnapshot: self.resnapshot(),
            parallelism: spec.start.parallelism() as usize,
            pace: Pace::new(spec.start.max_rows_per_second().and_then(NonZeroU32::new)),
            reporting: self.reporting(),
            safe_point: SafePointSettings {
                service: format!(
                    "tailrace.{}.{}",
                    namespace(self.pipeline),
                    self.pipeline.name_any()
                ),
                ttl: tidb.safe_point_ttl(),
                interval: SAFE_POINT_INTERVAL.max(2 * spec.checkpoint.interval.duration()),
                margin: SAFE_POINT_MARGIN,
            },
            scratch: env::temp_dir(),
            limits: Limits::default(),
        };
        Ok((Arc::new(TikvSource::new(settings)), &ORIGIN))
    }

    fn access(&self, reference: &spec::CatalogRef) -> Result<Access> {
        let (catalog, name) = (self.catalog(reference)?, &reference.name);
        let spec::ClusterAccess { pd_endpoints, tls: encryption } = &catalog.spec.cluster;
        Ok(Access {
            catalog: name.clone(),
            pd: addresses(&format!("TidbCatalog {name}'s spec.cluster.pdEndpoints"), pd_endpoints)?,
            sql: Some(self.catalog_pool(reference, Reason::SourceUnreachable)?),
            discovery: discovery(catalog),
            tls: encryption.as_ref().map(|settings| tls(self.secrets, settings)).transpose()?,
        })
    }
}

fn after(tidb: &spec::TidbSource, start: &spec::Start) -> Result<Option<Tso>> {
    match (start.mode, &start.position) {
        (StartMode::Position, Some(text)) => position("start.position", text).map(Some),
        (StartMode::Timestamp, _) => match start.timestamp().and_then(Tso::at) {
            Some(first) => Ok(Some(first.previous())),
            None => Err(invalid("start.timestamp", "is not a time after 1970")),
        },
        _ => tidb.read_at.as_ref().map(version).transpose(),
    }
}

fn position(field: &str, text: &str) -> Result<Tso> {
    text.trim().parse().map_err(|_| invalid(field, "is not a TSO, such as \"443852055297916932\""))
}
