//! Requests to one server, directly: no proxy is used and no redirect is followed.

use std::{error::Error as StdError, iter::successors, time::Duration};

use http_body_util::{BodyExt, Full, LengthLimitError, Limited};
use hyper::{
    Method, Request, StatusCode, Uri,
    body::Bytes,
    client::conn::http1::{SendRequest, handshake},
    header::{ACCEPT, AUTHORIZATION, CONTENT_TYPE, HOST, HeaderValue, USER_AGENT},
};
use hyper_util::rt::TokioIo;
use tailrace_core::{Error, Reason, Result, Tls, TlsMode};
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::TcpStream,
    time::timeout,
};
use tokio_native_tls::TlsConnector;
use tokio_util::task::AbortOnDropHandle;

use crate::FIELD;

const MEDIA_TYPE: &str = "application/vnd.schemaregistry.v1+json";
/// Well within the minute after which Kafka aborts the transaction that waits for the answer.
const TIME_LIMIT: Duration = Duration::from_secs(15);
pub(crate) const LARGEST_ANSWER: usize = 4 << 20;

pub(crate) struct Server {
    host: String,
    port: u16,
    authority: String,
    base_path: String,
    tls: Option<TlsConnector>,
    authorization: Option<HeaderValue>,
    idle: Option<Connection>,
}

struct Connection {
    sender: SendRequest<Full<Bytes>>,
    driver: AbortOnDropHandle<hyper::Result<()>>,
}

pub(crate) struct Answer {
    pub(crate) status: StatusCode,
    pub(crate) body: Bytes,
}

/// Why there is no answer.
pub(crate) enum Failure {
    Broken(String),
    /// One side refused the other's certificate.
    Untrusted(String),
    TooLarge,
}

impl Failure {
    fn of(error: &(dyn StdError + 'static)) -> Self {
        if error.is::<LengthLimitError>() {
            return Self::TooLarge;
        }
        let mut cause = String::new();
        for part in successors(Some(error), |error| (*error).source()).map(ToString::to_string) {
            if !cause.contains(&part) {
                cause = if cause.is_empty() { part } else { format!("{cause}: {part}") };
            }
        }
        match tailrace_tls::is_refusal(&cause) {
            true => Self::Untrusted(cause),
            false => Self::Broken(cause),
        }
    }
}

impl<E: StdError + 'static> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::of(&error)
    }
}

impl Server {
    pub(crate) fn new(url: &str, tls: Option<Tls>, login: Option<HeaderValue>) -> Result<Self> {
        // The URL is not repeated, since a wrong one may hold a password.
        let invalid = || {
            let cause = format!("{FIELD}.url: is not a host with an optional port and path");
            Error::new(Reason::InvalidSpec, cause).remedy("Write it as https://registry:8081")
        };
        let uri: Uri = url.parse().map_err(|_| invalid())?;
        let authority = uri.authority().filter(|_| !url.contains(['@', '?', '#']));
        let authority = authority.filter(|it| !it.host().is_empty()).ok_or_else(invalid)?;
        let secure = uri.scheme_str() == Some("https");
        let port = match authority.port_u16() {
            None if authority.host() == authority.as_str() => {
                if secure {
                    443
                } else {
                    80
                }
            }
            port => port.ok_or_else(invalid)?,
        };
        let tls =
            tls.unwrap_or(Tls { mode: TlsMode::VerifyFull, authorities: None, identity: None });
        let client = secure.then(|| tailrace_tls::Client::new(&tls, &format!("{FIELD}.tls")));
        Ok(Self {
            host: authority.host().trim_matches(['[', ']']).into(),
            port,
            authority: authority.to_string(),
            base_path: uri.path().trim_end_matches('/').into(),
            tls: client.transpose()?.map(|client| client.connector),
            authorization: login,
            idle: None,
        })
    }

    /// A POST if there is a body, and else a GET. The server may get it twice.
    pub(crate) async fn ask(&mut self, path: &str, body: Option<Bytes>) -> Result<Answer, Failure> {
        let ask = async {
            if let Some(connection) = self.idle.take() {
                match self.exchange(connection, path, body.clone()).await {
                    // The server may have closed it meanwhile.
                    Err(Failure::Broken(_)) => {}
                    outcome => return outcome,
                }
            }
            let connection = self.connect().await?;
            self.exchange(connection, path, body).await
        };
        let late = || Failure::Broken(format!("no answer in {} s", TIME_LIMIT.as_secs()));
        timeout(TIME_LIMIT, ask).await.unwrap_or_else(|_| Err(late()))
    }

    async fn connect(&self) -> Result<Connection, Failure> {
        let socket = TcpStream::connect((&*self.host, self.port)).await?;
        socket.set_nodelay(true)?;
        match &self.tls {
            Some(tls) => Connection::over(tls.connect(&self.host, socket).await?).await,
            None => Connection::over(socket).await,
        }
    }

    async fn exchange(
        &mut self,
        mut connection: Connection,
        path: &str,
        body: Option<Bytes>,
    ) -> Result<Answer, Failure> {
        let mut request = Request::builder()
            .uri(format!("{}{path}", self.base_path))
            .header(HOST, &self.authority)
            .header(USER_AGENT, concat!("tailrace/", env!("CARGO_PKG_VERSION")))
            .header(ACCEPT, format!("{MEDIA_TYPE}, application/json"));
        if body.is_some() {
            request = request.method(Method::POST).header(CONTENT_TYPE, MEDIA_TYPE);
        }
        if let Some(authorization) = &self.authorization {
            request = request.header(AUTHORIZATION, authorization);
        }
        let request = request.body(Full::new(body.unwrap_or_default()))?;
        let (head, body) = connection.send(request).await?.into_parts();
        let body = Limited::new(body, LARGEST_ANSWER).collect().await;
        let body = body.map_err(|error| Failure::of(&*error))?.to_bytes();
        self.idle = Some(connection);
        Ok(Answer { status: head.status, body })
    }
}

impl Connection {
    async fn over(
        socket: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
    ) -> Result<Self, Failure> {
        let (sender, driver) = handshake(TokioIo::new(socket)).await?;
        Ok(Self { sender, driver: AbortOnDropHandle::new(tokio::spawn(driver)) })
    }

    async fn send(
        &mut self,
        request: Request<Full<Bytes>>,
    ) -> Result<hyper::Response<hyper::body::Incoming>, Failure> {
        let send = async {
            self.sender.ready().await?;
            self.sender.send_request(request).await
        };
        match send.await {
            Ok(response) => Ok(response),
            // Under TLS 1.3, the refusal of a client's certificate may come before the request.
            Err(error) if error.is_closed() || error.is_canceled() => {
                match (&mut self.driver).await {
                    Ok(Err(cause)) => Err(cause.into()),
                    _ => Err(error.into()),
                }
            }
            Err(error) => Err(error.into()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parts(url: &str) -> Option<(String, u16, String)> {
        Server::new(url, None, None).ok().map(|server| (server.host, server.port, server.base_path))
    }

    #[test]
    fn a_url_may_have_a_port_and_a_path_and_nothing_else() {
        assert_eq!(parts("https://registry/"), Some(("registry".into(), 443, "".into())));
        assert_eq!(parts("http://[::1]:8081/a/v7/"), Some(("::1".into(), 8081, "/a/v7".into())));
        for url in ["http://a:99999", "http://a:b", "http://:1", "http://u:p@a", "http://a/?b"] {
            assert_eq!(parts(url), None, "{url}");
        }
    }
}
