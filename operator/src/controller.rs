//! Reconciles each pipeline and catalog whenever it or one of its children changes.

use std::{convert::Infallible, fmt, sync::Arc, time::Duration};

use futures::{FutureExt, StreamExt, stream};
use k8s_openapi::jiff::Timestamp;
use kube::{
    ResourceExt,
    core::DeserializeGuard,
    runtime::{Config, applier, controller::Action},
};
use tailrace_crds::{CdcPipeline, TidbCatalog, state};
use tokio::time::{Instant, sleep};
use tracing::{Instrument, Span};

use crate::{
    catalog::{catalog_status, render_prober},
    cluster::{ApplyError, Cluster, Kind, RequestError, Watched, all_of},
    intent::Intent,
    leadership::Leadership,
    metrics::Metrics,
    options::WorkerOptions,
    render::render,
    status::{pace, status},
};

/// How soon to look again at what changes without an event: a growing lag, a foreign object, a
/// refused request, a VitessCluster.
const RECHECK: Duration = Duration::from_secs(5);
const CONCURRENCY: u16 = 16;

pub(crate) struct Controller {
    pub(crate) cluster: Cluster,
    pub(crate) workers: WorkerOptions,
    pub(crate) leadership: Leadership,
    pub(crate) metrics: Arc<Metrics>,
}

/// A kind that the operator brings about.
pub(crate) trait Reconciled: Kind {
    fn reconcile(
        &self,
        controller: &Controller,
    ) -> impl Future<Output = Result<Action, RequestError>> + Send;

    fn span(name: fmt::Arguments<'_>) -> Span;
}

impl Controller {
    /// Runs until `stop`, and then finishes the reconciles that have begun.
    pub(crate) async fn run<K: Reconciled>(
        self: Arc<Self>,
        Watched { all, changes }: Watched<K>,
        stop: impl Future<Output = ()>,
    ) {
        // A standby passes every change over, and so looks at everything when it comes to lead.
        let terms = stream::unfold(self.leadership.clone(), async |mut leadership| {
            leadership.gained().await;
            Some(((), leadership))
        });
        let known = all.clone();
        let backlog = terms.flat_map(move |()| stream::iter(all_of(&known)));
        applier(
            |object, controller: Arc<Self>| {
                let span = span(&*object);
                async move { controller.consider(&object).await }.instrument(span).boxed()
            },
            |object, error, _| {
                span(&*object).in_scope(|| tracing::warn!("{error}"));
                Action::requeue(RECHECK)
            },
            self,
            all,
            stream::select(changes, backlog).take_until(stop).map(Ok::<_, Infallible>),
            Config::default().concurrency(CONCURRENCY),
        )
        .for_each(|_| async {})
        .await;
    }

    /// Runs until `stop`.
    pub(crate) async fn run_releasers(self: Arc<Self>, stop: impl Future<Output = ()>) {
        let rounds = stream::repeat(()).then(|()| sleep(RECHECK)).take_until(stop);
        let round = async |()| {
            if self.leadership.is_held() {
                self.cluster.start_releasers().await;
            }
        };
        rounds.for_each(round).await;
    }

    async fn consider<K: Reconciled>(
        &self,
        object: &DeserializeGuard<K>,
    ) -> Result<Action, RequestError> {
        match &object.0 {
            _ if !self.leadership.is_held() => {}
            // The garbage collector is removing the children; applying would bring them back.
            Ok(object) if object.meta().deletion_timestamp.is_some() => {}
            Ok(object) => return object.reconcile(self).await,
            Err(error) => tracing::error!(
                "cannot read the {}: {error}. Install the operator and the CRDs of one version.",
                K::kind(&())
            ),
        }
        Ok(Action::await_change())
    }

    fn count(
        &self,
        began: Instant,
        outcome: &Result<(), ApplyError>,
        next: &Result<Action, RequestError>,
    ) {
        let failed = next.is_err() || matches!(outcome, Err(ApplyError::Request(_)));
        self.metrics.count_reconcile(began.elapsed(), failed);
    }
}

impl Reconciled for CdcPipeline {
    async fn reconcile(&self, controller: &Controller) -> Result<Action, RequestError> {
        let (Controller { cluster, workers, .. }, began) = (controller, Instant::now());
        let observed = cluster.observe(self).await;
        let intent = Intent::of(self, &observed);
        let outcome = cluster.apply(&intent, &render(&intent, workers), &observed).await;
        let assessed = status(self, &intent, &observed, &outcome, Timestamp::now());
        let next = match pace::wait(self, &assessed.status, Timestamp::now()) {
            Some(wait) => Ok(Action::requeue(wait.min(RECHECK))),
            None => {
                cluster.publish(self, &assessed.status).await.map(|()| rest_if(assessed.settled))
            }
        };
        controller.count(began, &outcome, &next);
        next
    }

    fn span(name: fmt::Arguments<'_>) -> Span {
        tracing::error_span!("pipeline", %name)
    }
}

impl Reconciled for TidbCatalog {
    async fn reconcile(&self, controller: &Controller) -> Result<Action, RequestError> {
        let (Controller { cluster, workers, .. }, began) = (controller, Instant::now());
        let prober = cluster.observe_prober(self).await;
        let outcome = cluster.apply_prober(self, &render_prober(self, workers), &prober).await;
        let status = catalog_status(self, &prober, &outcome, Timestamp::now());
        let is_ready = state(&status.conditions).is_some_and(|state| state.type_ == "Ready");
        let next = cluster.publish_catalog(self, &status).await.map(|()| rest_if(is_ready));
        controller.count(began, &outcome, &next);
        next
    }

    fn span(name: fmt::Arguments<'_>) -> Span {
        tracing::error_span!("catalog", %name)
    }
}

fn rest_if(settled: bool) -> Action {
    if settled { Action::await_change() } else { Action::requeue(RECHECK) }
}

fn span<K: Reconciled>(object: &DeserializeGuard<K>) -> Span {
    K::span(format_args!("{}/{}", object.namespace().unwrap_or_default(), object.name_any()))
}
