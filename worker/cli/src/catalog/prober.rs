//! `tailrace prober`: a TidbCatalog's pod. `tailrace_crds::prober` is its contract with the operator.

use std::{
    convert::Infallible,
    env,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use k8s_openapi::ByteString;
use kube::ResourceExt;
use serde_json::json;
use tailrace_core::{Error, Reason, Recovery, Result};
use tailrace_crds::{
    DatabaseSize, LoadMode, Survey, TidbCatalog,
    prober::{Report, SCHEMAS_KEY, report_name, schemas_name},
    worker::{POD_UID_VARIABLE, REVISION_ANNOTATION, WorkerState},
};
use tailrace_source_tidb::Catalog;
use tokio::time::{Instant, sleep};
use tokio_util::sync::CancellationToken;

use super::survey::{schemas, survey};
use crate::{
    Failure,
    assemble::catalog_pool,
    endpoints::Endpoints,
    passwords::Passwords,
    pod::{OwnObjects, problem},
    secrets::Secrets,
};

const RETRY: Duration = Duration::from_secs(5);
/// An ALTER changes no count, and so is published only after this long.
const SCHEMA_AGE: Duration = Duration::from_secs(600);

struct Prober<'a> {
    catalog: &'a TidbCatalog,
    objects: OwnObjects,
    report: Report,
    published: Option<Published>,
}

struct Published {
    at: Instant,
    of: (Option<i64>, Vec<DatabaseSize>),
    tables: Option<i64>,
}

pub(crate) async fn run(catalog: &TidbCatalog, stop: &CancellationToken) -> Result<(), Failure> {
    let report = Report {
        revision: catalog.annotations().get(REVISION_ANNOTATION).cloned().unwrap_or_default(),
        pod_uid: env::var(POD_UID_VARIABLE).unwrap_or_default(),
        state: WorkerState::Starting,
        survey: None,
    };
    let mut prober =
        Prober { catalog, objects: OwnObjects::of(catalog).await?, report, published: None };
    let is_stored = Arc::new(AtomicBool::new(false));
    let probed = Arc::clone(&is_stored);
    let serving = Endpoints::of_pod().await?.serve(None, move || probed.load(Ordering::Relaxed));
    tokio::select! {
        () = stop.cancelled() => Ok(()),
        never = prober.keep_reporting(&is_stored) => match never {},
        never = serving => match never {},
    }
}

impl Prober<'_> {
    async fn keep_reporting(&mut self, is_stored: &AtomicBool) -> Infallible {
        let (name, interval) =
            (report_name(&self.catalog.name_any()), self.catalog.spec.probe_interval.duration());
        loop {
            let state = match self.probe().await {
                Ok(survey) => {
                    self.report.survey = Some(survey);
                    WorkerState::Streaming
                }
                Err(fault) if fault.recovery() == Recovery::Retry => {
                    WorkerState::Retrying(problem(&fault))
                }
                Err(fault) => WorkerState::Stalled(problem(&fault)),
            };
            match &state {
                _ if state == self.report.state => {}
                WorkerState::Retrying(problem) | WorkerState::Stalled(problem) => {
                    tracing::warn!("{}: {}", problem.reason, problem.message)
                }
                _ => tracing::info!("the cluster answers"),
            }
            self.report.state = state;
            let stored = self.objects.store_report(&name, &self.report).await;
            is_stored.store(stored.is_ok(), Ordering::Relaxed);
            let is_well = stored.inspect_err(|cause| tracing::warn!("{cause}")).is_ok()
                && self.report.state == WorkerState::Streaming;
            sleep(if is_well { interval } else { RETRY.min(interval) }).await;
        }
    }

    /// Each probe logs in anew, and so tries the Secrets as they are now.
    async fn probe(&mut self) -> Result<Survey> {
        let pool = catalog_pool(self.catalog, &Secrets::Mounted, Reason::SourceUnreachable)?;
        let probed = async {
            let survey = survey(self.catalog, &pool, &Secrets::Mounted).await?;
            let published_tables = self.publish(&Catalog::new(pool.clone()), &survey).await?;
            Ok(Survey { published_tables, ..survey })
        };
        let outcome = probed.await;
        pool.close_idle().await;
        outcome
            .map_err(|fault| Passwords::of_catalog(self.catalog, &Secrets::Mounted).explain(fault))
    }

    /// Returns how many tables are published.
    async fn publish(&mut self, cluster: &Catalog, survey: &Survey) -> Result<Option<i64>> {
        let of = (survey.table_count, survey.databases.clone());
        if let Some(current) =
            self.published.as_ref().filter(|it| it.of == of && it.at.elapsed() < SCHEMA_AGE)
        {
            return Ok(current.tables);
        }
        let (tables, content) = match self.catalog.spec.load_mode {
            LoadMode::Eager => schemas(cluster)
                .await
                .map(|all| (Some(all.tables), Some(ByteString(all.gzipped))))?,
            LoadMode::Lazy => (None, None),
        };
        let (name, change) =
            (schemas_name(&self.catalog.name_any()), json!({"binaryData": {SCHEMAS_KEY: content}}));
        self.objects
            .patch(&name, change)
            .await
            .map_err(|cause| Error::new(Reason::StoreUnreachable, cause))?;
        self.published = Some(Published { at: Instant::now(), of, tables });
        Ok(tables)
    }
}
