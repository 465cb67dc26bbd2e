//! Reconciles each pipeline whenever it or one of its children changes.

use std::{convert::Infallible, io, net::SocketAddr, pin::pin, sync::Arc, time::Duration};

use futures::{FutureExt, StreamExt};
use k8s_openapi::jiff::Timestamp;
use kube::{
    Client, ResourceExt,
    core::DeserializeGuard,
    runtime::{Config, applier, controller::Action},
};
use tailrace_crds::CdcPipeline;
use tokio::signal::unix::{SignalKind, signal};
use tracing::{Instrument, Span};

use crate::{
    cluster::{Cluster, RequestError},
    health::Health,
    intent::Intent,
    options::{Options, WorkerImage},
    render::render,
    status::status,
};

/// How soon to look again at what changes without an event: a growing lag, a foreign object, a
/// refused request, a VitessCluster.
const RECHECK: Duration = Duration::from_secs(5);
const CONCURRENCY: u16 = 16;

#[derive(Debug, thiserror::Error)]
pub(crate) enum StartError {
    #[error("cannot find a cluster: {0}. Run the operator in a pod, or set KUBECONFIG.")]
    Cluster(Box<kube::Error>),
    #[error("cannot listen on {0}: {1}. Choose another --health-address.")]
    Health(SocketAddr, io::Error),
    #[error("cannot listen for signals: {0}")]
    Signals(io::Error),
}

struct Context {
    cluster: Cluster,
    image: WorkerImage,
}

/// Runs until SIGTERM or SIGINT, and then finishes the reconciles that have begun.
pub(crate) async fn run(options: Options) -> Result<(), StartError> {
    let mut stop = pin!(stop_signal().map_err(StartError::Signals)?);
    let address = options.health_address;
    let health =
        Health::serve(address).await.map_err(|error| StartError::Health(address, error))?;
    let client = Client::try_default().await.map_err(|error| StartError::Cluster(error.into()))?;

    let (cluster, pipelines, changes) = tokio::select! {
        watching = Cluster::watch(client, options.namespace.as_deref()) => watching,
        () = &mut stop => return Ok(()),
    };
    health.set_ready();
    tracing::info!(
        namespace = options.namespace.as_deref().unwrap_or("(all)"),
        worker_image = options.worker_image.reference,
        "watching pipelines"
    );

    applier(
        |pipeline, context| {
            let span = span(&*pipeline);
            reconcile_readable(pipeline, context).instrument(span).boxed()
        },
        |pipeline, error, _| {
            span(&*pipeline).in_scope(|| tracing::warn!("{error}"));
            Action::requeue(RECHECK)
        },
        Arc::new(Context { cluster, image: options.worker_image }),
        pipelines,
        changes.take_until(stop).map(Ok::<_, Infallible>),
        Config::default().concurrency(CONCURRENCY),
    )
    .for_each(|_| async {})
    .await;
    Ok(())
}

async fn reconcile(pipeline: &CdcPipeline, context: &Context) -> Result<Action, RequestError> {
    let Context { cluster, image } = context;
    let observed = cluster.observe(pipeline).await;
    let intent = Intent::of(pipeline, &observed);
    let outcome = cluster.apply(&intent, &render(&intent, image), &observed).await;
    let assessed = status(pipeline, &intent, &observed, &outcome, Timestamp::now());
    cluster.publish(pipeline, &assessed.status).await?;
    Ok(if assessed.settled { Action::await_change() } else { Action::requeue(RECHECK) })
}

/// One pipeline that this version cannot read must not stop the others.
async fn reconcile_readable(
    pipeline: Arc<DeserializeGuard<CdcPipeline>>,
    context: Arc<Context>,
) -> Result<Action, RequestError> {
    match &pipeline.0 {
        Ok(pipeline) if pipeline.metadata.deletion_timestamp.is_none() => {
            return reconcile(pipeline, &context).await;
        }
        // The garbage collector is removing the children; applying would bring them back.
        Ok(_) => {}
        Err(error) => tracing::error!(
            "cannot read the pipeline: {error}. Install the operator and the CRD of one version."
        ),
    }
    Ok(Action::await_change())
}

fn span(pipeline: &impl ResourceExt) -> Span {
    let namespace = pipeline.namespace().unwrap_or_default();
    tracing::error_span!("pipeline", name = %format_args!("{namespace}/{}", pipeline.name_any()))
}

fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
        tracing::info!("stopping");
    })
}
