//! The source.

use std::sync::{Arc, OnceLock};

use async_trait::async_trait;
use tailrace_core::{
    Checkpoint, Description, Finding, Outlet, Reason, Result, Source, SourceId, Summary,
    TableSelection, Verdict, Warned,
};
use tailrace_mysql_client::{Endpoint, Role};

use crate::{
    MysqlSettings, check, describe::describe, log::Log, position::StartPoint, reader::Reader,
    resume::resume, server::Server, start, state::State,
};

/// Reads a MySQL or MariaDB server.
pub struct MysqlSource {
    settings: MysqlSettings,
    endpoint: Arc<Endpoint>,
    warned: Warned,
    /// What the check of the tables found against strict replay, once it has passed.
    table_caveats: OnceLock<Vec<String>>,
}

impl MysqlSource {
    /// A source that has not connected yet. It fails if the certificates cannot be read.
    pub fn new(settings: MysqlSettings) -> Result<Self> {
        let role = Role { field: "source.mysql".into(), unreachable: Reason::SourceUnreachable };
        let endpoint = Arc::new(Endpoint::new(settings.address.clone(), &settings.login, role)?);
        Ok(Self { settings, endpoint, warned: Warned::default(), table_caveats: OnceLock::new() })
    }
}

#[async_trait]
impl Source for MysqlSource {
    /// A failover changes the host, so it is the position that tells one database from another.
    fn id(&self) -> SourceId {
        SourceId("mysql".into())
    }

    async fn check(&self) -> Vec<Finding> {
        let (server, mut control) = match Server::connect(&self.endpoint).await {
            Ok(connected) => connected,
            Err(error) => return vec![Finding::new("connection", Err(error))],
        };
        let connected = format!("{server} as {}", server.account.escape_debug());
        let mut findings = vec![Finding::new("connection", Ok(connected))];
        findings.extend(check::server(&server, &mut control, &self.settings).await);
        findings.extend(check::tables(&server, &mut control, &self.settings).await);
        findings
    }

    async fn describe(&self, with_columns: &TableSelection) -> Result<Description> {
        let (server, mut control) = Server::connect(&self.endpoint).await?;
        let described = describe(&server, &mut control, &self.settings.tables, with_columns).await;
        described.map_err(|failure| server.explain(failure))
    }

    async fn read(&self, outlet: Outlet) -> Result<()> {
        let (server, mut control) = Server::connect(&self.endpoint).await?;
        self.warned.heed(check::server(&server, &mut control, &self.settings).await)?;
        if self.table_caveats.get().is_none() {
            let (mut caveats, mut findings) =
                (Vec::new(), check::tables(&server, &mut control, &self.settings).await);
            for finding in findings.extract_if(.., |finding| finding.subject == check::CASCADES) {
                if let Verdict::Warning(caveat) = finding.verdict {
                    caveats.push(caveat);
                }
            }
            self.warned.heed(findings)?;
            self.table_caveats.get_or_init(|| caveats);
        }

        let head = server.head(&mut control).await.map_err(|failure| server.explain(failure))?;
        let beginning = self.settings.beginning(&outlet.checkpoint());
        let state = match State::read(&outlet.checkpoint())? {
            Some(state) => resume(&server, &mut control, state, &head).await?,
            None => start::begin(&server, &mut control, &beginning, &head).await?,
        };
        drop(control);
        let position = state.position.clone();
        let reader = Reader::open(Arc::clone(&server), &self.settings, outlet, state, head).await?;
        reader.run(Log::follow(&server, &position, self.settings.server_id).await?).await
    }

    fn summarize(&self, checkpoint: &Checkpoint) -> Summary {
        let state = State::read(checkpoint).ok().flatten();
        let mut summary = state.map(|state| state.summary()).unwrap_or_default();
        summary.caveats.extend(self.table_caveats.get().into_iter().flatten().cloned());
        summary
    }

    fn short_of(&self, position: &str, mark: &str) -> Option<String> {
        let has_passed = match (position.parse(), mark.parse()) {
            (Ok(StartPoint::Gtids(own)), Ok(StartPoint::Gtids(mark))) => own.contains(&mark),
            (Ok(StartPoint::Place(own)), Ok(StartPoint::Place(mark))) => own >= mark,
            // The server's first GTID comes after any place that it had without one.
            (Ok(StartPoint::Gtids(_)), Ok(StartPoint::Place(_))) => true,
            _ => position == mark,
        };
        (!has_passed).then(|| position.into())
    }
}
