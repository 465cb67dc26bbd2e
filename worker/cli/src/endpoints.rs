//! `/metrics`, `/healthz` and `/readyz`.

use std::{
    convert::Infallible,
    net::{Ipv4Addr, Ipv6Addr, SocketAddr},
};

use axum::{
    Router,
    http::{StatusCode, header::CONTENT_TYPE},
    routing::get,
};
use kube::ResourceExt;
use tailrace_crds::{CdcPipeline, worker::HTTP_PORT};
use tailrace_engine::Monitor;
use tokio::net::TcpListener;

use crate::{Failure, manifest::namespace};

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

pub(crate) struct Endpoints(TcpListener);

/// What `/metrics` shows.
pub(crate) struct Metrics {
    monitor: Monitor,
    labels: [(&'static str, String); 2],
}

impl Metrics {
    pub(crate) fn of(pipeline: &CdcPipeline, monitor: Monitor) -> Self {
        Self {
            monitor,
            labels: [("namespace", namespace(pipeline)), ("pipeline", pipeline.name_any())],
        }
    }
}

impl Endpoints {
    /// Listens on the first of the addresses that can be had.
    pub(crate) async fn bind(addresses: &[SocketAddr]) -> Result<Self, Failure> {
        let listener = TcpListener::bind(addresses).await.map_err(|error| {
            Failure::Invalid(format!("cannot listen on {}: {error}", addresses[0]))
        })?;
        if let Ok(address) = listener.local_addr() {
            tracing::info!("serving metrics on {address}");
        }
        Ok(Self(listener))
    }

    /// The port that the operator gives a pod.
    pub(crate) async fn of_pod() -> Result<Self, Failure> {
        Self::bind(&[
            (Ipv6Addr::UNSPECIFIED, HTTP_PORT).into(),
            (Ipv4Addr::UNSPECIFIED, HTTP_PORT).into(),
        ])
        .await
    }

    pub(crate) async fn serve(
        self,
        metrics: Option<Metrics>,
        is_ready: impl Fn() -> bool + Clone + Send + Sync + 'static,
    ) -> Infallible {
        let readiness =
            async move || if is_ready() { StatusCode::OK } else { StatusCode::SERVICE_UNAVAILABLE };
        let mut routes =
            Router::new().route("/healthz", get(StatusCode::OK)).route("/readyz", get(readiness));
        if let Some(Metrics { monitor, labels }) = metrics {
            let metrics =
                async move || ([(CONTENT_TYPE, OPEN_METRICS)], monitor.metrics(&labels).await);
            routes = routes.route("/metrics", get(metrics));
        }
        // It waits out a failure to accept, and so never ends.
        _ = axum::serve(self.0, routes).await;
        std::future::pending().await
    }
}
