//! `spec.source.tidb`, streamed directly from TiKV.

use std::{env, num::NonZeroU32, sync::Arc, time::Duration};

use kube::ResourceExt;
use tailrace_core::{Reason, Result};
use tailrace_crds as spec;
use tailrace_snapshot::Pace;
use tailrace_source_tidb::ORIGIN;
use tailrace_source_tikv::{Access, Limits, SafePointSettings, TikvSettings, TikvSource};

use super::{
    AssembledSource, Assembly, Reader, addresses, discovery,
    tidb::{position, version},
    tls,
};
use crate::manifest::namespace;

const SAFE_POINT_INTERVAL: Duration = Duration::from_secs(30);
const VISITOR_TTL: Duration = Duration::from_secs(600);
const SAFE_POINT_MARGIN: Duration = Duration::from_secs(60);

impl Assembly<'_> {
    pub(super) fn tikv(&self, tidb: &spec::TidbSource, reader: Reader) -> Result<AssembledSource> {
        let spec = &self.pipeline.spec;
        let read_at = tidb.read_at.as_ref().map(version).transpose()?;
        let settings = TikvSettings {
            access: self.access(&tidb.catalog_ref)?,
            seat: self.seat,
            tables: self.tables()?,
            start: self.tso_start()?,
            read_at,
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
                ttl: match reader {
                    Reader::Pipeline => tidb.safe_point_ttl(),
                    Reader::Visitor => VISITOR_TTL,
                },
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
