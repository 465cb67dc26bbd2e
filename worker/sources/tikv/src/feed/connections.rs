//! One stream of events from each store that leads a watched region.

use std::collections::{HashMap, hash_map};

use futures::{
    FutureExt, StreamExt, TryFutureExt,
    channel::mpsc::{self, UnboundedSender},
    stream::{self, BoxStream, SelectAll},
};
use tailrace_core::{Error, Result};
use tonic::{Request, Response, Status, metadata::MetadataValue};

use super::subscription::Stretch;
use crate::{
    cluster::{CODECS, Cluster, LARGEST_MESSAGE, Region, Server},
    proto::cdcpb::{
        ChangeDataEvent, ChangeDataRequest, ExtraOp, Header,
        change_data_client::ChangeDataClient,
        change_data_request::{self, Deregister, Register},
    },
};

/// The TiCDC that we speak as. TiKV turns features on by it, and refuses none that is old.
const VERSION: &str = "7.5.0";

/// Names a subscription. Each request id is used once for a region, so a late event of an ended
/// subscription cannot be taken for one of its successor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct SubscriptionId {
    pub(super) request: u64,
    pub(super) region: u64,
}

pub(super) enum Heard {
    Events(ChangeDataEvent),
    /// Every subscription on this store has ended.
    Lost(u64, Error),
}

#[derive(Default)]
pub(super) struct Connections {
    requests: HashMap<u64, (Server, UnboundedSender<ChangeDataRequest>)>,
    /// Each ends with its one failure. They are read only on demand, so TiKV keeps the backlog.
    events: SelectAll<BoxStream<'static, (u64, Result<ChangeDataEvent, Status>)>>,
}

impl Connections {
    pub(super) async fn register(
        &mut self,
        cluster: &Cluster,
        id: SubscriptionId,
        region: &Region,
        stretch: &Stretch,
    ) -> Result<()> {
        let store = region.leader.store_id;
        if let hash_map::Entry::Vacant(place) = self.requests.entry(store) {
            let server = cluster.store(store).await?;
            let client = ChangeDataClient::new(cluster.channel(server.address())?);
            let mut client = CODECS
                .into_iter()
                .fold(client, ChangeDataClient::accept_compressed)
                .max_decoding_message_size(LARGEST_MESSAGE);
            let (sender, requests) = mpsc::unbounded();
            let mut call = Request::new(requests);
            call.metadata_mut()
                .insert("features", MetadataValue::from_static("stream-multiplexing"));
            let events = async move {
                client.event_feed_v2(call).map(|it| it.map(Response::into_inner)).await
            };
            self.events.push(until_failure(store, events.try_flatten_stream().boxed()));
            place.insert((server, sender));
        }
        let request = ChangeDataRequest {
            region_epoch: region.epoch,
            checkpoint_ts: stretch.resolved.number(),
            start_key: stretch.bounds.start.0.clone(),
            end_key: stretch.bounds.end.0.clone(),
            extra_op: ExtraOp::ReadOldValue.into(),
            ..request(cluster, id, change_data_request::Request::Register(Register {}))
        };
        self.send(store, request);
        Ok(())
    }

    pub(super) fn deregister(&self, cluster: &Cluster, store: u64, id: SubscriptionId) {
        self.send(
            store,
            request(cluster, id, change_data_request::Request::Deregister(Deregister {})),
        );
    }

    /// If the call has failed, its events will say so.
    fn send(&self, store: u64, request: ChangeDataRequest) {
        if let Some((_, requests)) = self.requests.get(&store) {
            _ = requests.unbounded_send(request);
        }
    }

    /// Safe to cancel.
    pub(super) async fn hear(&mut self, cluster: &Cluster) -> Heard {
        match self.events.next().await {
            Some((_, Ok(events))) => Heard::Events(events),
            Some((store, Err(status))) => {
                let (server, _) = self.requests.remove(&store).expect("a stream fails once");
                Heard::Lost(store, cluster.lose(&server, &status))
            }
            None => std::future::pending().await,
        }
    }
}

fn request(
    cluster: &Cluster,
    id: SubscriptionId,
    request: change_data_request::Request,
) -> ChangeDataRequest {
    ChangeDataRequest {
        header: Some(Header { cluster_id: cluster.id, ticdc_version: VERSION.into() }),
        region_id: id.region,
        request_id: id.request,
        request: Some(request),
        ..ChangeDataRequest::default()
    }
}

fn until_failure(
    store: u64,
    events: BoxStream<'static, Result<ChangeDataEvent, Status>>,
) -> BoxStream<'static, (u64, Result<ChangeDataEvent, Status>)> {
    let next = move |events: Option<BoxStream<'static, _>>| async move {
        let mut events = events?;
        let next: Result<_, _> =
            events.next().await.unwrap_or_else(|| Err(Status::unavailable("it ended the stream")));
        let rest = next.is_ok().then_some(events);
        Some(((store, next), rest))
    };
    stream::unfold(Some(events), next).boxed()
}
