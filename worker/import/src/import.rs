//! From the files to the manifests and the report.

use std::fmt::Write;

use tailrace_crds::{CdcPipeline, KafkaSink};
use tailrace_input::{Document, Input, Problem};

use crate::{
    Offsets, Result,
    debezium::{self, Connector, Files},
    draft::{Draft, UNKNOWN_HOST},
    flink,
    syntax::Syntax,
    yaml,
};

/// What the user says beside the files.
#[derive(Default)]
pub struct Request {
    /// These take the place of any brokers in the files.
    pub bootstrap_servers: Vec<String>,
    /// Whether [`Import::take_over`] will follow.
    pub takes_over: bool,
}

/// The resources that stand for some connectors and scripts.
pub struct Import {
    /// With the connector that each stands for, if it is Debezium's.
    drafts: Vec<(Draft, Option<Connector>)>,
    secrets: Vec<Document>,
}

/// Where a Kafka Connect cluster keeps its offsets.
pub struct OffsetsTopic {
    /// How its brokers are reached.
    pub kafka: KafkaSink,
    /// The topic, if the files name it.
    pub name: Option<String>,
}

/// What an import prints.
pub struct Output {
    /// YAML.
    pub manifests: String,
    /// What became of each option.
    pub report: String,
    /// No option is known to change topics, keys or values by its absence.
    pub is_faithful: bool,
}

impl Import {
    /// Translates every connector and script. A worker's settings apply to all the connectors.
    pub fn read(inputs: &[Input], request: &Request) -> Result<Self> {
        let (mut files, mut scripts) = (Files::default(), Vec::new());
        for input in inputs {
            match Syntax::of(input) {
                Syntax::Documents => files.add_documents(input)?,
                Syntax::Properties => files.add_properties(input)?,
                Syntax::Sql if request.takes_over => {
                    let problem = "offsets are Debezium's. A Flink job's position goes in its \
                        scan.startup options";
                    return Err(input.problem(None, problem));
                }
                Syntax::Sql => flink::translate(input, request, &mut scripts)?,
            }
        }
        let mut drafts = Vec::from_iter(scripts.into_iter().map(|draft| (draft, None)));
        for definition in files.connectors() {
            let definition = definition?;
            let others = drafts.iter().map(|(draft, _)| draft);
            let (draft, connector) = debezium::translate(&definition, request, others)?;
            drafts.push((draft, Some(connector)));
        }
        if drafts.is_empty() {
            let problem = "there is nothing to import. Give a Debezium connector, which has a \
                connector.class, or a Flink SQL script with a CDC table";
            return Err(Problem::new(inputs.first().map_or("", Input::name), None, problem));
        }
        Ok(Self { drafts, secrets: files.secrets })
    }

    /// The Secrets that are among the files.
    pub fn secrets(&self) -> &[Document] {
        &self.secrets
    }

    /// The topics that hold the connectors' offsets.
    pub fn offsets_topics(&self) -> Result<Vec<OffsetsTopic>> {
        let mut topics = Vec::<OffsetsTopic>::new();
        for (draft, connector) in &self.drafts {
            let pipeline = CdcPipeline::from_manifest(draft.manifest()?).ok();
            let kafka = pipeline.and_then(|pipeline| pipeline.spec.sink.kafka);
            let is_known =
                |kafka: &KafkaSink| !kafka.bootstrap_servers[0].starts_with(UNKNOWN_HOST);
            let kafka = kafka.filter(is_known).ok_or_else(|| {
                draft.place.problem("no file names the brokers: give --bootstrap-servers")
            })?;
            let name = connector.as_ref().and_then(|connector| connector.offsets_topic.clone());
            let brokers = &kafka.bootstrap_servers;
            if !topics.iter().any(|it| it.name == name && it.kafka.bootstrap_servers == *brokers) {
                topics.push(OffsetsTopic { kafka, name });
            }
        }
        Ok(topics)
    }

    /// Has each pipeline begin where its connector stopped.
    pub fn take_over(&mut self, offsets: &Offsets) -> Result<()> {
        for (draft, connector) in &mut self.drafts {
            if let Some(connector) = connector {
                debezium::take_over(connector, offsets, draft)?;
            }
        }
        Ok(())
    }

    /// Checks the manifests, and writes them out.
    pub fn output(&self) -> Result<Output> {
        let (mut documents, mut report, mut warnings) = (Vec::new(), String::new(), String::new());
        for (draft, _) in &self.drafts {
            let manifest = draft.manifest()?;
            documents.push(draft.report.as_comments() + &yaml::document(&manifest));
            _ = write!(report, "{:?} {}\n{}", draft.kind, draft.name, draft.report.in_full());
            let breaking = draft.report.breaking();
            if !breaking.is_empty() {
                _ = writeln!(
                    warnings,
                    "{} would NOT give the same topics, keys and values, because of {}. It is \
                     printed with spec.suspend: remove that once you have dealt with each.",
                    draft.name,
                    breaking.join(", ")
                );
            }
        }
        let is_faithful = warnings.is_empty();
        Ok(Output { manifests: documents.join("---\n"), report: report + &warnings, is_faithful })
    }
}
