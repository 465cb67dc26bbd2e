//! One connection to one broker, which answers requests in their order.

use std::{ops::RangeInclusive, time::Duration};

use bytes::{BufMut, BytesMut};
use kafka_protocol::{
    ResponseError as Code,
    messages::{api_versions_response::ApiVersion, *},
    protocol::{Decodable, Encodable, HeaderVersion, Request, StrBytes},
};
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader},
    net::TcpStream,
    time::{Instant, timeout},
};

use crate::{Address, Exchange, Failure, REQUEST_LIMIT, cluster::Access, login::log_in};

/// It leaves time to try other brokers.
const CONNECT_LIMIT: Duration = Duration::from_secs(7);
/// Above the largest record, and below what a TLS alert reads as.
const LARGEST_ANSWER: u32 = 128 << 20;

/// A request, with the versions of it that mean what we take it to.
pub trait Call: Request + Sync {
    /// Those versions.
    const SPOKEN: RangeInclusive<i16>;
}

macro_rules! speak {
    ($($request:ty: $versions:expr,)*) => {
        $(impl Call for $request { const SPOKEN: RangeInclusive<i16> = $versions; })*
    };
}

// Later versions of Produce and EndTxn belong to the second transaction protocol (KIP-890), and
// those of Fetch and FindCoordinator have other fields.
speak! {
    ApiVersionsRequest: 0..=0,
    SaslHandshakeRequest: 1..=1,
    SaslAuthenticateRequest: 0..=2,
    MetadataRequest: 4..=12,
    CreateTopicsRequest: 4..=5,
    DescribeConfigsRequest: 1..=4,
    FindCoordinatorRequest: 1..=3,
    InitProducerIdRequest: 0..=4,
    AddPartitionsToTxnRequest: 0..=3,
    EndTxnRequest: 0..=3,
    ProduceRequest: 3..=9,
    ListOffsetsRequest: 2..=7,
    FetchRequest: 4..=12,
}

trait Socket: AsyncRead + AsyncWrite + Send + Sync + Unpin {}
impl<S: AsyncRead + AsyncWrite + Send + Sync + Unpin> Socket for S {}

/// After a failure, or a call that was cancelled, it must be dropped.
pub struct Connection {
    socket: BufReader<Box<dyn Socket>>,
    offered: Vec<ApiVersion>,
    sent: i32,
    received: i32,
    /// A while before the broker would ask for a new login.
    stale_from: Option<Instant>,
    /// Under a quota, the broker reads nothing until then.
    muted_until: Instant,
}

impl Connection {
    pub(crate) async fn open(access: &Access, address: &Address) -> Exchange<Self> {
        let mut connection = within(CONNECT_LIMIT, Self::greet(access, address)).await?;
        if let Some(sasl) = &access.sasl {
            let lifetime = log_in(&mut connection, sasl).await?;
            connection.stale_from =
                lifetime.and_then(|lifetime| Instant::now().checked_add(lifetime / 2));
        }
        Ok(connection)
    }

    async fn greet(access: &Access, address: &Address) -> Exchange<Self> {
        let socket = TcpStream::connect((&*address.host, address.port)).await?;
        socket.set_nodelay(true)?;
        let socket: Box<dyn Socket> = match &access.tls {
            Some(tls) => {
                Box::new(tls.connect(&address.host, socket).await.map_err(Failure::of_connection)?)
            }
            None => Box::new(socket),
        };
        let offered = vec![ApiVersion::default().with_api_key(ApiVersionsRequest::KEY)];
        let mut connection = Self {
            socket: BufReader::new(socket),
            offered,
            sent: 0,
            received: 0,
            stale_from: None,
            muted_until: Instant::now(),
        };
        let versions = connection.call(&ApiVersionsRequest::default()).await?;
        Failure::check(versions.error_code, None)?;
        connection.offered = versions.api_keys;
        Ok(connection)
    }

    pub(crate) fn is_stale(&self) -> bool {
        self.stale_from.is_some_and(|moment| Instant::now() >= moment)
    }

    /// Allows for the time that the broker says it will not read.
    pub fn note_throttle(&mut self, pause: Duration) {
        self.muted_until = Instant::now() + pause;
    }

    fn limit(&self) -> Duration {
        REQUEST_LIMIT + self.muted_until.saturating_duration_since(Instant::now())
    }

    pub(crate) async fn call<R: Call>(&mut self, request: &R) -> Exchange<R::Response> {
        self.send(request).await?;
        self.receive::<R>().await
    }

    /// Sends a request, without waiting for its answer.
    pub async fn send<R: Call>(&mut self, request: &R) -> Exchange<()> {
        let version = self.version::<R>()?;
        let header = RequestHeader::default()
            .with_request_api_key(R::KEY)
            .with_request_api_version(version)
            .with_correlation_id(self.sent)
            .with_client_id(Some(StrBytes::from_static_str("tailrace")));
        self.sent = self.sent.wrapping_add(1);
        let mut frame = BytesMut::with_capacity(
            64 + request.compute_size(version).map_err(Failure::of_connection)?,
        );
        frame.put_u32(0);
        header.encode(&mut frame, R::header_version(version)).map_err(Failure::of_connection)?;
        request.encode(&mut frame, version).map_err(Failure::of_connection)?;
        let length = frame.len() as u32 - 4;
        frame[..4].copy_from_slice(&length.to_be_bytes());
        within(self.limit(), async {
            self.socket.write_all(&frame).await?;
            Ok(self.socket.flush().await?)
        })
        .await
    }

    /// The answer to the oldest request that has had none.
    pub async fn receive<R: Call>(&mut self) -> Exchange<R::Response> {
        let garbled =
            || Failure::Broken("the answer is not Kafka's, or the listener needs TLS".into());
        let limit = self.limit();
        let read = async {
            let length =
                Some(self.socket.read_u32().await?).filter(|length| *length <= LARGEST_ANSWER);
            let mut frame = BytesMut::zeroed(length.ok_or_else(garbled)? as usize);
            self.socket.read_exact(&mut frame).await?;
            Ok(frame.freeze())
        };
        let (mut frame, version) = (within(limit, read).await?, self.version::<R>()?);
        let header = ResponseHeader::decode(&mut frame, R::Response::header_version(version));
        header.ok().filter(|header| header.correlation_id == self.received).ok_or_else(garbled)?;
        self.received = self.received.wrapping_add(1);
        R::Response::decode(&mut frame, version).map_err(|_| garbled())
    }

    fn version<R: Call>(&self) -> Exchange<i16> {
        let offered = self.offered.iter().find(|api| api.api_key == R::KEY);
        let shared = offered.and_then(|api| {
            R::SPOKEN.rev().find(|version| (api.min_version..=api.max_version).contains(version))
        });
        shared.ok_or_else(|| Failure::Refused {
            code: Code::UnsupportedVersion,
            message: ApiKey::try_from(R::KEY)
                .ok()
                .map(|key| format!("the broker lacks a fitting version of {key:?}")),
        })
    }
}

async fn within<T>(limit: Duration, step: impl Future<Output = Exchange<T>>) -> Exchange<T> {
    timeout(limit, step)
        .await
        .map_err(|_| Failure::Broken(format!("no answer in {} s", limit.as_secs())))?
}
