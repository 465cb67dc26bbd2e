//! Starts a controller for each watched namespace, and ends them on a signal.

use std::{collections::BTreeSet, env, io, net::SocketAddr, sync::Arc};

use futures::{
    FutureExt,
    future::{join_all, join3},
};
use kube::Client;
use tokio::signal::unix::{SignalKind, signal};

use crate::{
    cluster::Cluster,
    controller::Controller,
    endpoints::Endpoints,
    leadership::{Candidate, Leadership},
    metrics::Metrics,
    names::OPERATOR,
    options::Options,
};

#[derive(Debug, thiserror::Error)]
pub(crate) enum StartError {
    #[error("cannot find a cluster: {0}. Run the operator in a pod, or set KUBECONFIG.")]
    Cluster(Box<kube::Error>),
    #[error("cannot listen on {0}: {1}. Choose another --http-address.")]
    Listen(SocketAddr, io::Error),
    #[error("cannot listen for signals: {0}")]
    Signals(io::Error),
}

pub(crate) async fn run(options: Options) -> Result<(), StartError> {
    let stop = stop_signal().map_err(StartError::Signals)?.shared();
    let address = options.http_address;
    let endpoints =
        Endpoints::serve(address).await.map_err(|error| StartError::Listen(address, error))?;
    let client = Client::try_default().await.map_err(|error| StartError::Cluster(error.into()))?;
    // In a pod, its name.
    let host = env::var("HOSTNAME").unwrap_or_else(|_| OPERATOR.into());
    let identity = format!("{host}_{:08x}", fastrand::u32(..));

    let mut scopes: BTreeSet<_> =
        options.namespaces.iter().map(|name| Some(name.as_str())).collect();
    if scopes.is_empty() {
        scopes.insert(None);
    }
    let watches = scopes.into_iter().map(|scope| Cluster::watch(client.clone(), scope, &identity));
    let watched = tokio::select! {
        watched = join_all(watches) => watched,
        () = stop.clone() => return Ok(()),
    };
    let (candidate, leadership) =
        options.lease.as_ref().map(|name| Candidate::new(client, name, identity)).unzip();
    let leadership = leadership.unwrap_or(Leadership::UNCONTESTED);
    let pipelines = watched.iter().map(|(_, pipelines, _)| pipelines.all.clone()).collect();
    let metrics = Arc::new(Metrics::new(pipelines, leadership.clone()));
    endpoints.set_ready(Arc::clone(&metrics));
    tracing::info!(
        namespaces = options.namespaces.join(","),
        worker_image = options.workers.image,
        "watching pipelines"
    );

    let controllers = join_all(watched.into_iter().map(|(cluster, pipelines, catalogs)| {
        let (workers, leadership) = (options.workers.clone(), leadership.clone());
        let controller =
            Arc::new(Controller { cluster, workers, leadership, metrics: Arc::clone(&metrics) });
        join3(
            Arc::clone(&controller).run_releasers(stop.clone()),
            Arc::clone(&controller).run(pipelines, stop.clone()),
            controller.run(catalogs, stop.clone()),
        )
    }));
    match candidate {
        Some(mut candidate) => {
            tokio::select! {
                _ = controllers => {}
                never = candidate.campaign() => match never {},
            }
            candidate.resign().await;
        }
        None => _ = controllers.await,
    }
    Ok(())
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
