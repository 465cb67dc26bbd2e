//! Turns a spec into a source and a sink.

mod catalog;
mod connection;
mod format;
mod mongodb;
mod mysql;
mod postgres;
mod sinks;
mod tables;
mod ticdc;
mod tidb;
mod tikv;
mod verification;
mod vitess;

use std::{fmt::Display, num::NonZeroU32, path::Path, str::FromStr, sync::Arc};

use tailrace_core::{
    CheckpointStore, Error, OriginLayout, Reason, Reporting, ResetPosition, Resnapshot, Result,
    Seat, Source, Start, TablePattern, TableSelection,
};
use tailrace_crds::{self as spec, CdcPipeline, StartMode, TidbCatalog};
use tailrace_engine::Pipeline;
use tailrace_snapshot::{Pace, SnapshotSettings};
use tailrace_transform::TransformedSource;

pub(crate) use self::{
    catalog::{addresses, catalog_pool, discovery},
    connection::{sasl, tls},
    sinks::delivery,
    verification::Request,
};
use crate::secrets::Secrets;

/// A source, and its part of each event's `source` block.
type AssembledSource = (Arc<dyn Source>, &'static OriginLayout);

/// A pipeline, and what differs between a laptop and a pod.
pub(crate) struct Assembly<'a> {
    pub(crate) pipeline: &'a CdcPipeline,
    /// Those that it names.
    pub(crate) catalogs: &'a [TidbCatalog],
    pub(crate) secrets: &'a Secrets,
    pub(crate) seat: Seat,
    /// The volume that `sink.file.path` lies within, if any.
    pub(crate) files_root: Option<&'a Path>,
}

/// Who reads the source.
#[derive(Clone, Copy, PartialEq)]
enum Reader {
    Pipeline,
    /// One that never resumes, and so must leave nothing behind on the server if it is killed.
    Visitor,
}

fn invalid(field: &str, problem: impl Display) -> Error {
    Error::new(Reason::InvalidSpec, format!("spec.{field}: {problem}"))
}

/// Reads the position in `field`.
fn position<P: FromStr<Err: Display>>(field: &str, text: &str) -> Result<P> {
    text.parse().map_err(|problem| invalid(field, problem))
}

impl Assembly<'_> {
    /// The store is opened last, so that an invalid spec leaves no directory behind.
    pub(crate) fn build(
        &self,
        store: impl FnOnce() -> Result<Arc<dyn CheckpointStore>>,
    ) -> Result<Pipeline> {
        let (source, origin) = self.source()?;
        let (sink, source) = (self.sink(origin)?, self.shaped(source, origin)?);
        Ok(Pipeline { source, sink, store: store()?, reporting: self.reporting() })
    }

    fn shaped(
        &self,
        source: Arc<dyn Source>,
        origin: &'static OriginLayout,
    ) -> Result<Arc<dyn Source>> {
        Ok(match self.transform(origin)? {
            Some(transform) => Arc::new(TransformedSource::new(source, transform)),
            None => source,
        })
    }

    pub(crate) fn source(&self) -> Result<AssembledSource> {
        self.source_for(Reader::Pipeline)
    }

    fn source_for(&self, reader: Reader) -> Result<AssembledSource> {
        match &self.pipeline.spec.source {
            spec::Source { vitess: Some(vitess), .. } => self.vitess(vitess),
            spec::Source { mysql: Some(mysql), .. } => self.mysql(mysql),
            spec::Source { tidb: Some(tidb), .. } => self.tidb(tidb, reader),
            spec::Source { postgres: Some(postgres), .. } => self.postgres(postgres, reader),
            spec::Source { mongodb: Some(mongodb), .. } => self.mongodb(mongodb),
            _ => Err(invalid("source", "is empty")),
        }
    }

    fn reporting(&self) -> Reporting {
        let format = &self.pipeline.spec.format;
        Reporting {
            transactions: format.transaction_events,
            schema_changes: format.schema_change_events,
            heartbeat: format.heartbeat_interval.as_ref().map(|interval| interval.duration()),
        }
    }

    fn snapshot(&self) -> SnapshotSettings {
        let start = &self.pipeline.spec.start;
        SnapshotSettings {
            parallelism: start.parallelism() as usize,
            chunk_rows: start.chunk_rows(),
            pace: Pace::new(start.max_rows_per_second().and_then(NonZeroU32::new)),
        }
    }

    /// `parse` is as for [`reset_position`](Self::reset_position).
    fn start<P>(&self, parse: impl Fn(&str, &str) -> Result<P>) -> Result<Start<P>> {
        let start = &self.pipeline.spec.start;
        let position = start.position.as_deref().unwrap_or_default();
        Ok(match start.mode {
            StartMode::Snapshot => Start::Snapshot,
            StartMode::SnapshotOnly => Start::SnapshotOnly,
            StartMode::Latest => Start::Latest,
            StartMode::Earliest => Start::Earliest,
            StartMode::Position => Start::Position(parse("start.position", position)?),
            StartMode::Timestamp => Start::Timestamp(
                start.timestamp().ok_or_else(|| invalid("start.timestamp", "is not a time"))?,
            ),
        })
    }

    fn resnapshot(&self) -> Option<Resnapshot> {
        self.pipeline.spec.resnapshot.as_ref().map(|request| Resnapshot {
            token: request.token.clone(),
            tables: TableSelection::new(request.tables.iter().map(TablePattern::new)),
        })
    }

    /// `parse` reads a position, and gets the name of its field for any complaint.
    fn reset_position<P>(
        &self,
        parse: impl Fn(&str, &str) -> Result<P>,
    ) -> Result<Option<ResetPosition<P>>> {
        let Some(spec::ResetOffsets { token, position: Some(position), .. }) =
            &self.pipeline.spec.reset_offsets
        else {
            return Ok(None);
        };
        Ok(Some(ResetPosition {
            token: token.clone(),
            position: parse("resetOffsets.position", position)?,
        }))
    }
}
