//! A comparison of a pipeline's source with its sink.

use std::{collections::BTreeSet, path::PathBuf, sync::Arc, time::Duration};

use kube::ResourceExt;
use tailrace_core::{
    Error, Holdings, OriginLayout, Reason, Result, Source, TableName, TablePattern, TableSchema,
    TableSelection,
};
use tailrace_crds::{self as spec, CdcPipeline, StartMode, TableRule};
use tailrace_sink_file::FileHoldings;
use tailrace_sink_kafka::KafkaHoldings;
use tailrace_verify::{Form, Settings, Verification};

use super::{AssembledSource, Assembly, Reader, invalid};

/// A pipeline with nothing to deliver commits its position once an interval, and gets this much more.
const SLACK: Duration = Duration::from_secs(10);

/// What the user has asked of a comparison.
pub(crate) struct Request {
    /// Patterns. None stand for all of the pipeline's tables.
    pub(crate) tables: Vec<String>,
    pub(crate) scratch: PathBuf,
    pub(crate) patience: Option<Duration>,
    pub(crate) most_keys: usize,
}

impl Assembly<'_> {
    pub(crate) async fn verification(&self, request: Request) -> Result<Verification> {
        let (spec, mut twin) = (&self.pipeline.spec, twin(self.pipeline));
        let (mut source, origin) = self.shaped_source_of(&twin)?;
        let (holdings, form) = self.holdings(origin)?;
        if !request.tables.is_empty() {
            twin.spec.tables = narrowed(&*source, &*holdings, &request.tables).await?;
            (source, _) = self.shaped_source_of(&twin)?;
        }
        let settings = Settings {
            scratch: request.scratch,
            patience: request.patience.unwrap_or(spec.checkpoint.interval.duration() + SLACK),
            most_keys: request.most_keys,
            copies_only: spec.start.mode == StartMode::SnapshotOnly,
            skips_floats: spec.source.vitess.is_some(),
            looks_rows_up: spec.source.mongodb.is_some(),
        };
        Ok(Verification { source, holdings, form, settings })
    }

    /// The twin chooses the tables, and the pipeline shapes them.
    fn shaped_source_of(&self, twin: &CdcPipeline) -> Result<AssembledSource> {
        let (source, origin) = Assembly { pipeline: twin, ..*self }.source_for(Reader::Visitor)?;
        Ok((self.shaped(source, origin)?, origin))
    }

    fn holdings(&self, origin: &'static OriginLayout) -> Result<(Arc<dyn Holdings>, Form)> {
        let records =
            || self.format(origin).map(|(settings, encoding)| Form::Records(settings, encoding));
        Ok(match &self.pipeline.spec.sink {
            spec::Sink { kafka: Some(kafka), .. } => {
                (Arc::new(KafkaHoldings::new(self.kafka(kafka)?, self.topics())), records()?)
            }
            spec::Sink { file: Some(file), .. } => {
                (Arc::new(FileHoldings(self.file(file).path)), records()?)
            }
            spec::Sink { mysql: Some(mysql), .. } => {
                (Arc::new(self.mysql_sink(mysql, origin)?.holdings()), Form::Rows)
            }
            spec::Sink { tidb: Some(tidb), .. } => {
                (Arc::new(self.tidb_sink(tidb, origin)?.holdings()), Form::Rows)
            }
            _ => {
                return Err(invalid("sink.stdout", "keeps nothing that could be compared").remedy(
                    "Give the manifest of a pipeline that writes to Kafka, a database or files",
                ));
            }
        })
    }
}

/// A pipeline that reads the same tables from a new snapshot, and shares no name on the server.
fn twin(pipeline: &CdcPipeline) -> CdcPipeline {
    let mut twin = pipeline.clone();
    twin.metadata.name = Some(format!("verify-{:08x}-{}", fastrand::u32(..), pipeline.name_any()));
    let spec = &mut twin.spec;
    (spec.reset_offsets, spec.resnapshot) = (None, None);
    (spec.format.transaction_events, spec.format.schema_change_events) = (false, false);
    spec.source.mysql.iter_mut().for_each(|mysql| mysql.server_id = None);
    spec.source.postgres.iter_mut().for_each(|postgres| postgres.slot = None);
    if spec.start.mode != StartMode::SnapshotOnly {
        (spec.start.mode, spec.start.position, spec.start.timestamp) =
            (StartMode::Snapshot, None, None);
        spec.source.tidb.iter_mut().for_each(|tidb| tidb.read_at = None);
        // It reads the pipeline's own, which it never alters.
        if let Some((own, theirs)) =
            spec.source.postgres.as_mut().zip(pipeline.spec.source.postgres.as_ref())
        {
            own.publication = Some(theirs.publication(pipeline));
        }
    }
    twin
}

/// A rule for each table that fits one of `patterns`, or is merged with one that does.
async fn narrowed(
    source: &dyn Source,
    holdings: &dyn Holdings,
    patterns: &[String],
) -> Result<Vec<TableRule>> {
    let description = source.describe(&TableSelection::exactly(Vec::new())).await?;
    let mut places = BTreeSet::new();
    for text in patterns {
        let pattern = TablePattern::new(text);
        let mut fitting =
            description.tables.iter().filter(|table| pattern.matches(&table.name)).peekable();
        if fitting.peek().is_none() {
            return Err(Error::new(
                Reason::InvalidSpec,
                format!("the pipeline has no table {text:?}"),
            )
            .remedy("Give --table as database.table, where * stands for any text"));
        }
        places.extend(fitting.map(|table| holdings.place(table)).collect::<Result<Vec<_>>>()?);
    }
    let is_wanted =
        |table: &&TableSchema| holdings.place(table).is_ok_and(|place| places.contains(&place));
    let rule = |TableSchema { name: TableName { database, table }, .. }: &TableSchema| TableRule {
        // A pattern cannot say that a dot or a star is part of a name.
        pattern: Some(format!("{}.{table}", database.replace('.', "*"))),
        match_regex: Some(regex_lite::escape(&format!("{database}.{table}"))),
        ..TableRule::default()
    };
    Ok(description.tables.iter().filter(is_wanted).map(rule).collect())
}
