//! Turns a spec into a source and a sink.

mod catalog;
mod connection;
mod format;
mod mysql;
mod sinks;
mod tables;
mod ticdc;
mod tidb;
mod tikv;
mod vitess;

use std::{path::Path, sync::Arc};

use tailrace_core::{
    CheckpointStore, Error, OriginLayout, Reason, Reporting, ResetPosition, Resnapshot, Result,
    Seat, Source, TablePattern, TableSelection,
};
use tailrace_crds::{self as spec, CdcPipeline, TidbCatalog};
use tailrace_engine::Pipeline;
use tailrace_transform::TransformedSource;

pub(crate) use self::{
    catalog::{addresses, catalog_pool, discovery},
    connection::tls,
    sinks::delivery,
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

fn invalid(field: &str, problem: impl std::fmt::Display) -> Error {
    Error::new(Reason::InvalidSpec, format!("spec.{field}: {problem}"))
}

impl Assembly<'_> {
    /// The store is opened last, so that an invalid spec leaves no directory behind.
    pub(crate) fn build(
        &self,
        store: impl FnOnce() -> Result<Arc<dyn CheckpointStore>>,
    ) -> Result<Pipeline> {
        let (mut source, origin) = self.source()?;
        let sink = self.sink(origin)?;
        if let Some(transform) = self.transform(origin)? {
            source = Arc::new(TransformedSource::new(source, transform));
        }
        Ok(Pipeline { source, sink, store: store()?, reporting: self.reporting() })
    }

    pub(crate) fn source(&self) -> Result<AssembledSource> {
        match &self.pipeline.spec.source {
            spec::Source { vitess: Some(vitess), .. } => self.vitess(vitess),
            spec::Source { mysql: Some(mysql), .. } => self.mysql(mysql),
            spec::Source { tidb: Some(tidb), .. } => self.tidb(tidb),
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
