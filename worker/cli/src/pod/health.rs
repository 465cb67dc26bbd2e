//! Answers the kubelet's readiness probe.

use std::{
    net::{Ipv4Addr, Ipv6Addr, SocketAddr},
    time::Duration,
};

use tailrace_crds::worker::HEALTH_PORT;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream},
    time::{sleep, timeout},
};

const REQUEST_LIMIT: Duration = Duration::from_secs(5);

/// Returns only if it cannot listen.
pub(super) async fn serve(is_ready: impl Fn() -> bool) -> String {
    let addresses: [SocketAddr; 2] =
        [(Ipv6Addr::UNSPECIFIED, HEALTH_PORT).into(), (Ipv4Addr::UNSPECIFIED, HEALTH_PORT).into()];
    let listener = match TcpListener::bind(addresses.as_slice()).await {
        Ok(listener) => listener,
        Err(error) => return format!("cannot listen on port {HEALTH_PORT}: {error}"),
    };
    loop {
        match listener.accept().await {
            Ok((connection, _)) => {
                _ = tokio::spawn(timeout(REQUEST_LIMIT, answer(connection, is_ready())))
            }
            Err(_) => sleep(Duration::from_millis(100)).await,
        }
    }
}

async fn answer(mut connection: TcpStream, ready: bool) -> std::io::Result<()> {
    let mut request = [0; 1024];
    let length = connection.read(&mut request).await?;
    let status = match (request[..length].starts_with(b"GET /readyz "), ready) {
        (true, true) => "200 OK",
        (true, false) => "503 Service Unavailable",
        (false, _) => "404 Not Found",
    };
    connection
        .write_all(
            format!("HTTP/1.1 {status}\r\ncontent-length: 0\r\nconnection: close\r\n\r\n")
                .as_bytes(),
        )
        .await
}
