//! The source.

use async_trait::async_trait;
use tailrace_core::{
    Checkpoint, Description, Finding, Outlet, Result, Source, SourceId, Summary, TableSchema,
    TableSelection, Warned, short_of,
};
use tailrace_source_tidb::Tso;

use crate::{
    TikvSettings,
    check::check,
    cluster::Cluster,
    definitions::{Definitions, decoder},
    lane,
    safe_point::{self, SafePoint},
    stream::{Lanes, Stream},
};

/// Streams a TiDB cluster's changes from TiKV.
pub struct TikvSource {
    settings: TikvSettings,
    warned: Warned,
}

impl TikvSource {
    /// A source that has not connected yet.
    pub fn new(settings: TikvSettings) -> Self {
        Self { settings, warned: Warned::default() }
    }
}

#[async_trait]
impl Source for TikvSource {
    fn id(&self) -> SourceId {
        SourceId(format!("tikv/{}", self.settings.access.catalog))
    }

    async fn check(&self) -> Vec<Finding> {
        check(&self.settings).await
    }

    async fn describe(&self, with_columns: &TableSelection) -> Result<Description> {
        let cluster = Cluster::connect(&self.settings.access, self.settings.limits).await?;
        let now = cluster.persist(|| cluster.now()).await?;
        let tables = Definitions::read(&cluster, &self.settings.tables, now).await?.captured();
        let schemas = tables.into_iter().map(|(name, table)| {
            match with_columns.contains(&name).then(|| decoder(&name, &table)) {
                Some(Ok(decoder)) => TableSchema::clone(decoder.schema()),
                _ => TableSchema::unknown(name),
            }
        });
        Ok(Description { tables: schemas.collect(), lower_case_names: false })
    }

    async fn read(&self, outlet: Outlet) -> Result<()> {
        let settings = &self.settings;
        let cluster = Cluster::connect(&settings.access, settings.limits).await?;
        let now = cluster.persist(|| cluster.now()).await?;
        let lanes = Lanes::open(settings, &outlet.checkpoint(), cluster.id, now)?;
        lanes.oldest().check_passed(now)?;

        let safe_point = SafePoint {
            cluster: &cluster,
            settings: &settings.safe_point,
            outlet: &outlet,
            is_shared: settings.seat.count > 1,
            start: lanes.start.after,
        };
        let held = safe_point.set(lanes.oldest()).await?;
        let stream = async {
            Stream::open(settings, &self.warned, &cluster, &outlet, lanes).await?.run(now).await
        };
        let Err(fault) = tokio::try_join!(stream, safe_point.follow(held));
        Err(fault)
    }

    fn summarize(&self, checkpoint: &Checkpoint) -> Summary {
        lane::summary(checkpoint, self.settings.seat)
    }

    fn short_of(&self, position: &str, mark: &str) -> Option<String> {
        short_of::<Tso>(position, mark)
    }

    async fn release(&self) -> Result<Vec<String>> {
        let TikvSettings { access, limits, safe_point, .. } = &self.settings;
        safe_point::release(&*Cluster::connect(access, *limits).await?, safe_point).await?;
        Ok(vec![format!("PD no longer has the GC safe point {:?}.", safe_point.service)])
    }
}
