//! One connection to vtgate, which all of a worker's streams and queries share.

use std::{sync::Arc, time::Duration};

use futures::{StreamExt, TryFutureExt, TryStreamExt, stream::BoxStream};
use prost::{Message, bytes::Bytes};
use secrecy::ExposeSecret;
use tailrace_core::{Error, Reason, Result};
use tokio::time::timeout;
use tonic::{
    Request, Response, Status,
    metadata::MetadataMap,
    transport::{Channel, Endpoint},
};

use crate::{
    TabletType, VitessSettings,
    failure::{explain, unreachable},
    proto::{
        Event, Positions, QueryRequest, ShardPosition, StreamRequest, StreamResponse, Table,
        event::Kind,
        query_request,
        stream_request::{Filter, Flags, filter::Rule},
        vitess_client::VitessClient,
    },
};

/// How long vtgate may take to answer. It is short enough for a fault to show within 30 s.
pub(crate) const ANSWER_LIMIT: Duration = Duration::from_secs(12);
pub(crate) const HEARTBEAT: Duration = Duration::from_secs(2);
const FULL_FIELD_DETAIL: i32 = 2;
/// vtgate holds a transaction in memory up to this size, and streams the rest.
const TRANSACTION_CHUNK: i64 = 2 << 20;
const LARGEST_MESSAGE: usize = 256 << 20;
/// What all streams together may have in flight, shared out among them.
const WINDOW_BUDGET: usize = 8 << 20;

#[derive(Clone)]
pub(crate) struct Vtgate {
    settings: Arc<VitessSettings>,
    client: VitessClient<Channel>,
    credentials: MetadataMap,
}

impl Vtgate {
    /// Connects on first use. `shards` is how many are expected to be read.
    pub(crate) fn new(settings: &Arc<VitessSettings>, shards: usize) -> Result<Self> {
        let address = settings.address();
        let scheme = if settings.tls.is_some() { "https" } else { "http" };
        let mut endpoint = Endpoint::from_shared(format!("{scheme}://{address}"))
            .map_err(|_| {
                Error::new(
                    Reason::InvalidSpec,
                    format!("source.vitess.host: {address:?} is not an address"),
                )
            })?
            .connect_timeout(ANSWER_LIMIT / 2)
            .initial_stream_window_size((WINDOW_BUDGET / shards.max(4)).max(64 << 10) as u32)
            // Streams wait their turn unread, and must not use up the window of the one whose turn it is.
            .initial_connection_window_size(i32::MAX.unsigned_abs());
        if let Some(tls) = &settings.tls {
            endpoint = tailrace_grpc::secure(endpoint, &settings.host, tls, "source.vitess.tls")?;
        }
        let client =
            VitessClient::new(endpoint.connect_lazy()).max_decoding_message_size(LARGEST_MESSAGE);
        Ok(Self { settings: Arc::clone(settings), client, credentials: credentials(settings)? })
    }

    pub(crate) fn settings(&self) -> &Arc<VitessSettings> {
        &self.settings
    }

    /// The fault, if vtgate refuses the client's certificate.
    pub(crate) async fn refusal(&self) -> Option<Error> {
        let VitessSettings { host, port, tls, .. } = &*self.settings;
        let status = tailrace_grpc::refusal(host, *port, tls.as_ref()?).await?;
        Some(explain(&self.settings.address(), &status))
    }

    /// Runs `sql`, and returns each cell as text; NULL is empty.
    pub(crate) async fn query(&self, target: String, sql: String) -> Result<Vec<Vec<String>>> {
        let text =
            |cell: Option<&[u8]>| String::from_utf8_lossy(cell.unwrap_or_default()).into_owned();
        let rows = self.execute(target, sql).await?.rows;
        rows.iter()
            .map(|row| Ok(row.checked_cells(row.lengths.len())?.map(text).collect()))
            .collect()
    }

    pub(crate) async fn execute(&self, target: String, sql: String) -> Result<Table> {
        let options = Some(query_request::Options { field_detail: FULL_FIELD_DETAIL });
        let request = self.request(QueryRequest {
            session: Some(query_request::Session { autocommit: true, target, options }),
            query: Some(query_request::Query { sql }),
        });
        let address = self.settings.address();
        let response = timeout(ANSWER_LIMIT, self.client.clone().execute(request))
            .await
            .map_err(|_| silence(&address))?;
        let response = response.map_err(|status| explain(&address, &status))?.into_inner();
        if let Some(failure) = response.failure {
            return Err(explain(&address, &Status::new(failure.code.into(), failure.message)));
        }
        Ok(response.result.unwrap_or_default())
    }

    /// Streams one shard, up to a reshard. vtgate does not answer until it has something to send,
    /// so the call is made by the first read.
    pub(crate) fn stream(
        &self,
        tablet_type: TabletType,
        from: ShardPosition,
        rules: Vec<Rule>,
    ) -> Stream {
        let cells = &self.settings.cells;
        let request = self.request(StreamRequest {
            tablet_type: tablet_type as i32,
            from: Some(Positions { shards: vec![from] }),
            filter: Some(Filter { rules }),
            flags: Some(Flags {
                heartbeat_seconds: HEARTBEAT.as_secs() as u32,
                stop_on_reshard: true,
                cells: cells.join(","),
                cell_preference: if cells.is_empty() { "" } else { "onlyspecified" }.into(),
                transaction_chunk_size: TRANSACTION_CHUNK,
            }),
        });
        let mut client = self.client.clone();
        let call = async move { client.v_stream(request).await.map(Response::into_inner) };
        Stream { responses: call.try_flatten_stream().boxed(), address: self.settings.address() }
    }

    fn request<T>(&self, message: T) -> Request<T> {
        Request::from_parts(self.credentials.clone(), Default::default(), message)
    }
}

fn silence(address: &str) -> Error {
    unreachable(address, format!("no answer in {} s", ANSWER_LIMIT.as_secs()))
}

fn credentials(settings: &VitessSettings) -> Result<MetadataMap> {
    let mut metadata = MetadataMap::new();
    if let Some(login) = &settings.login {
        for (key, text) in
            [("username", login.username.as_str()), ("password", login.password.expose_secret())]
        {
            let mut value: tonic::metadata::AsciiMetadataValue = text.parse().map_err(|_| {
                Error::new(
                    Reason::AccessDenied,
                    format!("the {key} for vtgate has a character that gRPC cannot carry"),
                )
                .remedy("Use printable ASCII, with no line end")
            })?;
            value.set_sensitive(true);
            metadata.insert(key, value);
        }
    }
    Ok(metadata)
}

pub(crate) struct Stream {
    responses: BoxStream<'static, Result<StreamResponse, Status>>,
    address: String,
}

impl Stream {
    /// The next events. Heartbeats keep a live vtgate from being silent. Safe to cancel.
    pub(crate) async fn next(&mut self) -> Result<Events> {
        match timeout(ANSWER_LIMIT, self.responses.try_next()).await {
            Ok(Ok(Some(response))) => Ok(Events(response.events)),
            Ok(Ok(None)) => Err(unreachable(&self.address, "it ended the stream")),
            Ok(Err(status)) => Err(explain(&self.address, &status)),
            Err(_) => Err(silence(&self.address)),
        }
    }
}

/// One response's events, not yet decoded.
pub(crate) struct Events(Vec<Bytes>);

impl Events {
    pub(crate) fn is_heartbeat(&self) -> bool {
        let is_heartbeat = |event: &Bytes| {
            Event::decode(event.clone()).is_ok_and(|event| event.kind() == Kind::Heartbeat)
        };
        self.0.iter().all(is_heartbeat)
    }

    pub(crate) fn decode(self) -> impl Iterator<Item = Result<Event>> {
        self.0.into_iter().map(|event| {
            Event::decode(event).map_err(|error| {
                Error::new(
                    Reason::NotUnderstood,
                    format!("vtgate sent an event that cannot be read: {error}"),
                )
            })
        })
    }
}
