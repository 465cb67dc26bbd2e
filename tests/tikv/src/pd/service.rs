//! What a PD member answers.

use std::sync::MutexGuard;

use futures::{StreamExt, stream::BoxStream};
use tonic::{Request, Response, Status, Streaming};

use super::safe_points::GC_WORKER;
use crate::memcomparable::bound;
use crate::proto::pdpb::{self, pd_server::Pd, *};
use crate::proto::region;
use crate::tikv::regions::store_id;
use crate::world::{LOGICAL_BITS, Shared, World};

type Answer<T> = Result<Response<T>, Status>;

#[derive(Clone)]
pub struct Member {
    pub world: Shared,
    pub index: usize,
}

impl Member {
    fn running(&self) -> Result<MutexGuard<'_, World>, Status> {
        let world = self.world.lock();
        let up = world.members.get(self.index).is_some_and(|node| node.is_up());
        if up { Ok(world) } else { Err(Status::unavailable("server not started")) }
    }

    fn leading(&self, header: Option<RequestHeader>) -> Result<MutexGuard<'_, World>, Status> {
        let world = self.running()?;
        if world.pd_leader != Some(self.index) {
            return Err(Status::unavailable("not leader"));
        }
        check_cluster(&world, header)?;
        Ok(world)
    }

    fn timestamp(&self, request: &TsoRequest) -> Result<TsoResponse, Status> {
        let mut world = self.running()?;
        check_cluster(&world, request.header)?;
        // Unlike the other calls, this one fails with Unknown on a follower.
        if world.pd_leader != Some(self.index) {
            return Err(Status::unknown("generate timestamp failed, requested pd is not leader"));
        }
        if request.count == 0 {
            return Err(Status::unknown("generate timestamp failed, tso count should be positive"));
        }
        let tso = world.clock.allocate(request.count) as i64;
        let timestamp =
            Timestamp { physical: tso >> LOGICAL_BITS, logical: tso % (1 << LOGICAL_BITS) };
        Ok(TsoResponse { header: header(&world), count: request.count, timestamp: Some(timestamp) })
    }
}

fn check_cluster(world: &World, header: Option<RequestHeader>) -> Result<(), Status> {
    let (need, got) = (world.cluster_id, header.unwrap_or_default().cluster_id);
    if need == got {
        return Ok(());
    }
    Err(Status::failed_precondition(format!("mismatch cluster id, need {need} but got {got}")))
}

fn header(world: &World) -> Option<ResponseHeader> {
    Some(ResponseHeader { cluster_id: world.cluster_id, error: None })
}

/// The regions as PD last heard of them, from the one that holds or follows `start`.
fn reported(world: &mut World, start: &[u8]) -> Vec<pdpb::Region> {
    world.counters.stale_pd_answers += u64::from(!world.regions.unreported.is_empty());
    let regions = world.regions.reported.iter();
    regions
        .filter(|region| region.span.end.is_empty() || bound(&region.span.end) > start)
        .map(|region| pdpb::Region {
            region: Some(region.describe(world.options.stores)),
            leader: Some(region.peer(region.leader)),
        })
        .collect()
}

#[tonic::async_trait]
impl Pd for Member {
    type TsoStream = BoxStream<'static, Result<TsoResponse, Status>>;

    async fn get_members(&self, _: Request<GetMembersRequest>) -> Answer<GetMembersResponse> {
        let world = self.running()?;
        let scheme = if world.options.tls.is_some() { "https" } else { "http" };
        let describe = |index: usize| pdpb::Member {
            name: format!("pd-{index}"),
            member_id: u64::MAX - index as u64,
            client_urls: vec![format!("{scheme}://{}", world.members[index].advertised)],
        };
        Ok(Response::new(GetMembersResponse {
            header: header(&world),
            members: (0..world.members.len()).map(describe).collect(),
            leader: world.pd_leader.map(describe),
        }))
    }

    async fn tso(&self, request: Request<Streaming<TsoRequest>>) -> Answer<Self::TsoStream> {
        let member = self.clone();
        let mut answers =
            request.into_inner().map(move |request| member.timestamp(&request?)).boxed();
        // Go's gRPC sends no headers before the first message, so a client that awaits them
        // before it sends a request hangs.
        let first = answers.next().await.transpose()?;
        Ok(Response::new(futures::stream::iter(first.map(Ok)).chain(answers).boxed()))
    }

    async fn scan_regions(
        &self,
        request: Request<ScanRegionsRequest>,
    ) -> Answer<ScanRegionsResponse> {
        let request = request.into_inner();
        let mut world = self.leading(request.header)?;
        let mut regions = reported(&mut world, &request.start_key);
        regions.retain(|found| {
            request.end_key.is_empty()
                || found.region.as_ref().is_some_and(|region| region.start_key < request.end_key)
        });
        if request.limit > 0 {
            regions.truncate(request.limit as usize);
        }
        Ok(Response::new(ScanRegionsResponse {
            header: header(&world),
            region_metas: regions.iter().filter_map(|found| found.region.clone()).collect(),
            leaders: regions.iter().filter_map(|found| found.leader).collect(),
            regions,
        }))
    }

    async fn get_region(&self, request: Request<GetRegionRequest>) -> Answer<GetRegionResponse> {
        let GetRegionRequest { header: given, region_key: key } = request.into_inner();
        let mut world = self.leading(given)?;
        let pdpb::Region { region, leader } = reported(&mut world, &key)
            .into_iter()
            .find(|found| found.region.as_ref().is_some_and(|region| region.start_key <= key))
            .unwrap_or_default();
        Ok(Response::new(GetRegionResponse { header: header(&world), region, leader }))
    }

    async fn get_store(&self, request: Request<GetStoreRequest>) -> Answer<GetStoreResponse> {
        let GetStoreRequest { header: given, store_id: id } = request.into_inner();
        let world = self.leading(given)?;
        let index = (0..world.stores.len()).find(|&index| store_id(index) == id);
        let store = index.map(|index| region::Store {
            id,
            address: world.stores[index].advertised.clone(),
            state: region::StoreState::Up.into(),
            version: "8.5.0".into(),
        });
        let error = store.is_none().then(|| Error {
            r#type: ErrorType::Unknown.into(),
            message: format!("invalid store ID {id}, not found"),
        });
        let header = Some(ResponseHeader { cluster_id: world.cluster_id, error });
        Ok(Response::new(GetStoreResponse { header, store }))
    }

    async fn get_gc_safe_point(
        &self,
        request: Request<GetGcSafePointRequest>,
    ) -> Answer<GetGcSafePointResponse> {
        let world = self.leading(request.into_inner().header)?;
        let safe_point = world.safe_points.collected;
        Ok(Response::new(GetGcSafePointResponse { header: header(&world), safe_point }))
    }

    async fn update_service_gc_safe_point(
        &self,
        request: Request<UpdateServiceGcSafePointRequest>,
    ) -> Answer<UpdateServiceGcSafePointResponse> {
        let request = request.into_inner();
        let mut world = self.leading(request.header)?;
        let service = String::from_utf8_lossy(&request.service_id).into_owned();
        if service.is_empty() || service == GC_WORKER {
            return Err(Status::unknown(format!("invalid service id {service:?}")));
        }
        let floor = world.minimum_safe_point().safe_point;
        world.safe_points.update(service, request.ttl, request.safe_point, floor);
        let minimum = world.minimum_safe_point();
        Ok(Response::new(UpdateServiceGcSafePointResponse {
            header: header(&world),
            service_id: minimum.service.into(),
            ttl: minimum.seconds,
            min_safe_point: minimum.safe_point,
        }))
    }
}
