//! The source.

use async_trait::async_trait;
use tailrace_core::{
    Checkpoint, Description, DocumentColumn, Finding, Outlet, Result, Source, SourceId, Summary,
    TableSelection, Warned, short_of,
};
use tailrace_snapshot::Agenda;

use crate::{
    MongodbSettings, ResumeToken,
    catalog::Catalog,
    check,
    copy::Key,
    reader::Reader,
    scope::Scope,
    server::Server,
    state::{State, Stored},
};

/// Reads a MongoDB replica set or sharded cluster.
pub struct MongodbSource {
    settings: MongodbSettings,
    scope: Scope,
    warned: Warned,
}

impl MongodbSource {
    /// A source that has not connected yet. It fails on an option that `uri` may not have.
    pub fn new(settings: MongodbSettings) -> Result<Self> {
        settings.connection.validate()?;
        Ok(Self { scope: Scope(settings.tables.clone()), settings, warned: Warned::default() })
    }

    async fn list(&self, server: &Server) -> Result<Catalog> {
        Catalog::list(server, &self.scope).await.map_err(|failure| server.peer.explain(failure))
    }
}

#[async_trait]
impl Source for MongodbSource {
    /// Members come and go, so it is the state that tells one deployment from another.
    fn id(&self) -> SourceId {
        SourceId("mongodb".into())
    }

    async fn check(&self) -> Vec<Finding> {
        let server = match Server::connect(&self.settings).await {
            Ok(server) => server,
            Err(error) => return vec![Finding::new("connection", Err(error))],
        };
        let mut findings = vec![Finding::new("connection", Ok(server.to_string()))];
        match self.list(&server).await {
            Ok(catalog) => findings.extend(check::collections(&server, &self.scope, &catalog)),
            Err(error) => findings.push(Finding::new("collections", Err(error))),
        }
        let stream = check::change_stream(&server, &self.scope).await;
        if findings.iter().all(|said| said.verdict != stream.verdict) {
            findings.push(stream);
        }
        findings
    }

    async fn describe(&self, _: &TableSelection) -> Result<Description> {
        let catalog = self.list(&*Server::connect(&self.settings).await?).await?;
        let tables = catalog.collections.into_keys().map(DocumentColumn::schema).collect();
        Ok(Description { tables, lower_case_names: false })
    }

    async fn read(&self, outlet: Outlet) -> Result<()> {
        let server = Server::connect(&self.settings).await?;
        let catalog = self.list(&server).await?;
        self.warned.heed(check::collections(&server, &self.scope, &catalog))?;
        let (reader, feed) = Reader::open(server, &self.settings, catalog, outlet).await?;
        reader.run(feed).await
    }

    fn summarize(&self, checkpoint: &Checkpoint) -> Summary {
        let state = State::read(checkpoint).ok().flatten();
        Summary {
            position: state.as_ref().map(|state| state.token.to_string()),
            snapshot: Agenda::<Key>::read(checkpoint).ok().and_then(|agenda| agenda.progress()),
            caveats: state.map(|state| state.sentences()).unwrap_or_default(),
        }
    }

    fn short_of(&self, position: &str, mark: &str) -> Option<String> {
        short_of::<ResumeToken>(position, mark)
    }
}
