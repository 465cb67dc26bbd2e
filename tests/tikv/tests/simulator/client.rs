//! Just enough of a client to look at the simulator from outside.

use std::net::SocketAddr;

use futures::{StreamExt, stream};
use tailrace_tikv_simulator::Cluster;
use tailrace_tikv_simulator::proto::cdcpb::{self, change_data_client::ChangeDataClient, event};
use tailrace_tikv_simulator::proto::pdpb::{self, pd_client::PdClient};
use tailrace_tikv_simulator::proto::tikvpb::{Context, tikv_client::TikvClient};
use tonic::transport::{Channel, Endpoint};

pub fn channel(address: SocketAddr) -> Channel {
    Endpoint::from_shared(format!("http://{address}")).expect("a URL").connect_lazy()
}

pub fn pd(cluster: &Cluster) -> PdClient<Channel> {
    PdClient::new(channel(cluster.pd_addresses()[cluster.pd_leader().expect("a leader")]))
}

pub fn header(cluster: &Cluster) -> Option<pdpb::RequestHeader> {
    Some(pdpb::RequestHeader { cluster_id: cluster.cluster_id() })
}

/// The last region, which holds the newest table, and a channel to its leader.
async fn last_region(cluster: &Cluster) -> (Context, Channel) {
    let request = pdpb::ScanRegionsRequest { header: header(cluster), ..Default::default() };
    let mut found = pd(cluster).scan_regions(request).await.expect("regions").into_inner();
    let (region, peer) = (found.region_metas.pop().expect("a region"), found.leaders.pop());
    let store_id = peer.expect("a leader").store_id;
    let request = pdpb::GetStoreRequest { header: header(cluster), store_id };
    let store = pd(cluster).get_store(request).await.expect("an answer").into_inner().store;
    let context = Context {
        region_id: region.id,
        region_epoch: region.region_epoch,
        peer,
        ..Default::default()
    };
    (context, channel(store.expect("a store").address.parse().expect("an address")))
}

pub async fn kv(cluster: &Cluster) -> (TikvClient<Channel>, Option<Context>) {
    let (context, channel) = last_region(cluster).await;
    (TikvClient::new(channel), Some(context))
}

pub struct Feed(pub tonic::Streaming<cdcpb::ChangeDataEvent>);

impl Feed {
    pub async fn open(cluster: &Cluster) -> Self {
        let (context, channel) = last_region(cluster).await;
        let header =
            cdcpb::Header { cluster_id: cluster.cluster_id(), ticdc_version: "8.5.0".into() };
        let request = cdcpb::ChangeDataRequest {
            header: Some(header),
            region_id: context.region_id,
            region_epoch: context.region_epoch,
            ..Default::default()
        };
        let mut client = ChangeDataClient::new(channel).max_decoding_message_size(usize::MAX);
        let call = client.event_feed_v2(stream::iter([request]).chain(stream::pending())).await;
        Self(call.expect("a feed").into_inner())
    }

    /// The rows that come before `tso` is resolved, or the error that comes first.
    pub async fn until(&mut self, tso: u64) -> Result<Vec<event::Row>, Box<cdcpb::Error>> {
        let mut rows = Vec::new();
        loop {
            let message = self.0.message().await.expect("a live stream").expect("a message");
            if message.resolved_ts.is_some_and(|resolved| resolved.ts >= tso) {
                return Ok(rows);
            }
            for each in message.events {
                match each.event {
                    Some(event::Event::Entries(more)) => rows.extend(more.entries),
                    Some(event::Event::Error(error)) => return Err(error.into()),
                    other => panic!("unexpected {other:?}"),
                }
            }
        }
    }
}
