//! The source.

use async_trait::async_trait;
use tailrace_core::{
    Checkpoint, Description, Finding, Outlet, Progress, Result, Source, SourceId, Start, Summary,
    TableSelection, Update, short_of,
};
use tailrace_source_tidb::{self as tidb, Copying, Tso, version_to_read};

use crate::{
    TicdcSettings,
    check::check,
    state::Place,
    stream::Stream,
    tables::{Tables, summary},
    topic::Topic,
};

/// Copies a TiDB cluster's tables at one TSO, and follows them through a changefeed's topic.
pub struct TicdcSource(TicdcSettings);

impl TicdcSource {
    /// A source that has not connected yet.
    pub fn new(settings: TicdcSettings) -> Self {
        Self(settings)
    }

    /// The checkpoint's place and tables, or those of a new pipeline.
    async fn resume(&self, checkpoint: &Checkpoint, topic: &mut Topic) -> Result<(Place, Tables)> {
        let (settings, mut tables) = (&self.0, Tables::read(checkpoint)?);
        tables.select(settings);
        if let Some(place) = Place::read(checkpoint)? {
            topic.require_layout(&place).await?;
            topic.require_offsets(&place).await?;
            return Ok((place, tables));
        }
        let start = settings.start.or_reset(settings.reset_position.as_ref(), checkpoint);
        // First, so that a start at this moment falls after the changefeed's.
        let reach = topic.reach().await?;
        let place = topic.locate(reach, first_position(settings, &start).await?).await?;
        tables.complete(settings, place.tso, start == Start::Snapshot).await?;
        if checkpoint.was_reset() {
            tables.distrust_sink();
        }
        Ok((place, tables))
    }
}

pub(crate) async fn first_position(settings: &TicdcSettings, start: &Start<Tso>) -> Result<Tso> {
    let cluster = settings.cluster();
    let Start::Position(tso) = *start else {
        return version_to_read(&cluster, &settings.tidb).await;
    };
    tso.check_passed(cluster.now().await?).map(|()| tso)
}

async fn save(outlet: &Outlet, place: &Place, tables: &mut Tables) {
    let units = [place.unit()].into_iter().chain(tables.take_unsaved()).collect();
    let progress = Progress { units, ..Progress::default() };
    outlet.send(Update { progress, ..Update::default() }).await;
}

#[async_trait]
impl Source for TicdcSource {
    fn id(&self) -> SourceId {
        SourceId(format!("ticdc/{}", self.0.tidb.catalog))
    }

    async fn check(&self) -> Vec<Finding> {
        let findings = check(&self.0).await;
        self.0.tidb.pool.close_idle().await;
        findings
    }

    async fn describe(&self, with_columns: &TableSelection) -> Result<Description> {
        tidb::describe(&self.0.cluster(), &self.0.tidb, with_columns).await
    }

    async fn read(&self, outlet: Outlet) -> Result<()> {
        let (settings, mut topic) = (&self.0, Topic::new(&self.0)?);
        settings.cluster().version().await?;
        let (mut place, mut tables) = self.resume(&outlet.checkpoint(), &mut topic).await?;
        let started = settings.cluster().now().await?;
        loop {
            save(&outlet, &place, &mut tables).await;
            let (to_copy, emptied) = tables.to_copy();
            if !to_copy.is_empty() {
                let copying = Copying { tso: place.tso, tables: &to_copy, emptied };
                tidb::copy(&settings.tidb, outlet.clone(), copying).await?;
                tables.note_copied();
                save(&outlet, &place, &mut tables).await;
                tracing::info!("no tables are left to copy");
            }
            // An open connection would hold back the cluster's garbage collection.
            settings.tidb.pool.close_idle().await;
            Stream::new(settings, &outlet, &mut topic, &mut tables, &mut place, started)
                .run()
                .await?;
            tables.complete(settings, place.tso, settings.start == Start::Snapshot).await?;
        }
    }

    fn summarize(&self, checkpoint: &Checkpoint) -> Summary {
        summary(checkpoint)
    }

    fn short_of(&self, position: &str, mark: &str) -> Option<String> {
        short_of::<Tso>(position, mark)
    }
}
