//! The endpoints that the kubelet probes.

use std::{
    io,
    net::SocketAddr,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

use axum::{Router, extract::State, http::StatusCode, routing::get};
use tokio::net::TcpListener;

/// `/healthz` answers while the process runs, and `/readyz` once it is told to.
#[derive(Clone, Default)]
pub(crate) struct Health {
    ready: Arc<AtomicBool>,
}

impl Health {
    pub(crate) async fn serve(address: SocketAddr) -> io::Result<Self> {
        let health = Self::default();
        let routes = Router::new()
            .route("/healthz", get("ok\n"))
            .route("/readyz", get(readiness))
            .with_state(health.clone());
        tokio::spawn(axum::serve(TcpListener::bind(address).await?, routes).into_future());
        Ok(health)
    }

    pub(crate) fn set_ready(&self) {
        self.ready.store(true, Ordering::Relaxed);
    }
}

async fn readiness(State(health): State<Health>) -> (StatusCode, &'static str) {
    if health.ready.load(Ordering::Relaxed) {
        (StatusCode::OK, "ok\n")
    } else {
        (StatusCode::SERVICE_UNAVAILABLE, "still listing the cluster's objects; see the log\n")
    }
}
