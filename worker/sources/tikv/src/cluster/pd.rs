//! Requests to PD, which has the clock, the map of regions and the safe points.

use std::{ops::Range, time::Duration};

use futures::{StreamExt, stream};
use tailrace_core::{Error, Reason, Result};
use tailrace_mysql_client::Address;
use tailrace_source_tidb::Tso;
use tonic::{Response, Status, transport::Channel};

use super::{Cluster, Server, not_serving};
use crate::{
    proto::{
        pdpb::{self, ErrorType, RequestHeader, ResponseHeader, pd_client::PdClient},
        region::{Peer, RegionEpoch},
    },
    span::{Bound, Span},
};

/// A region as PD last heard of it, which may be out of date.
#[derive(Clone, Debug)]
pub(crate) struct Region {
    pub(crate) id: u64,
    pub(crate) epoch: Option<RegionEpoch>,
    pub(crate) leader: Peer,
    start: Bound,
    /// Absent for the last.
    end: Option<Bound>,
}

impl Region {
    /// `None` unless it has a leader, and holds `bound`.
    fn holding(bound: &Bound, listed: pdpb::Region) -> Option<Self> {
        let (region, leader) = (listed.region?, listed.leader.filter(|peer| peer.store_id != 0)?);
        let end = Some(Bound(region.end_key)).filter(|end| !end.0.is_empty());
        let start = Bound(region.start_key);
        (start <= *bound && end.as_ref().is_none_or(|end| bound < end)).then_some(Self {
            id: region.id,
            epoch: region.region_epoch,
            leader,
            start,
            end,
        })
    }

    /// Its keys, as a request takes them: an empty one is no limit.
    pub(super) fn span(&self) -> Span {
        let key = |bound: Option<&Bound>| bound.and_then(Bound::key).unwrap_or_default();
        key(Some(&self.start))..key(self.end.as_ref())
    }

    /// Where it ends, if that is before `bound`.
    pub(crate) fn end_before(&self, bound: &Bound) -> Option<&Bound> {
        self.end.as_ref().filter(|end| *end < bound)
    }
}

impl Cluster {
    /// Returns the cluster's id too.
    pub(super) async fn find_pd_leader(&self) -> Result<(u64, Address)> {
        let members = self.known().pd_members.clone();
        let asked = members.iter().map(|member| Box::pin(self.ask_for_leader(member.clone())));
        futures::future::select_ok(Vec::from_iter(asked)).await.map(|(found, _)| found)
    }

    async fn ask_for_leader(&self, member: Address) -> Result<(u64, Address)> {
        let server = Server::Pd(member);
        let request = |channel| async {
            PdClient::new(channel).get_members(pdpb::GetMembersRequest::default()).await
        };
        let answer = match self.call(&server, request).await {
            Ok(answer) => answer,
            Err(fault) => return Err(self.refusal(&server).await.unwrap_or(fault)),
        };
        let id = accepted(answer.header)?;
        if self.id != 0 && self.id != id {
            let cause = format!("{server} belongs to cluster {id}, and the others to {}", self.id);
            return Err(Error::new(Reason::SourceMisconfigured, cause)
                .remedy(format!("Correct {}", self.field("pdEndpoints"))));
        }
        let reach = |member: &pdpb::Member| self.reach(member.client_urls.first()?);
        let leader = answer.leader.as_ref().and_then(reach);
        let leader = leader.ok_or_else(|| not_serving("PD has no leader"))?;
        let mut known = self.known();
        for member in answer.members.iter().filter_map(reach) {
            if !known.pd_members.contains(&member) {
                known.pd_members.push(member);
            }
        }
        known.pd_leader = Some(leader.clone());
        Ok((id, leader))
    }

    async fn refusal(&self, server: &Server) -> Option<Error> {
        let Address { host, port } = server.address();
        let status = tailrace_grpc::refusal(host, *port, self.access.tls.as_ref()?).await?;
        Some(self.explain(server, &status))
    }

    async fn ask<T, F>(
        &self,
        request: impl FnOnce(PdClient<Channel>, Option<RequestHeader>) -> F,
        header: impl FnOnce(&mut T) -> Option<ResponseHeader>,
    ) -> Result<T>
    where
        F: Future<Output = Result<Response<T>, Status>>,
    {
        let known = self.known().pd_leader.clone();
        let leader = match known {
            Some(leader) => leader,
            None => self.find_pd_leader().await?.1,
        };
        let ours = Some(RequestHeader { cluster_id: self.id });
        let request = |channel| request(PdClient::new(channel), ours);
        let mut answer = self.call(&Server::Pd(leader), request).await?;
        accepted(header(&mut answer)).inspect_err(|_| self.known().pd_leader = None)?;
        Ok(answer)
    }

    /// A TSO that no commit so far is later than.
    pub(crate) async fn now(&self) -> Result<Tso> {
        let request = |mut pd: PdClient<_>, header| async move {
            // PD takes the end of the requests for the end of the call.
            let requests = stream::iter([pdpb::TsoRequest { header, count: 1 }]);
            let mut answers = pd.tso(requests.chain(stream::pending())).await?.into_inner();
            let answer = answers.message().await?;
            answer.map(Response::new).ok_or_else(|| Status::unavailable("it gives no TSO"))
        };
        let time = self.ask(request, |answer| answer.header.take()).await?.timestamp;
        let time = time.ok_or_else(|| not_serving("PD gives no TSO"))?;
        Ok(Tso::from_parts(time.physical.cast_unsigned(), time.logical.cast_unsigned()))
    }

    /// Up to `most` regions that cover the start of `bounds`, in order and without a gap. There
    /// is at least one.
    pub(crate) async fn regions(&self, bounds: &Range<Bound>, most: usize) -> Result<Vec<Region>> {
        let request = |mut pd: PdClient<_>, header| async move {
            let (start_key, end_key) = (bounds.start.0.clone(), bounds.end.0.clone());
            let limit = i32::try_from(most).unwrap_or(i32::MAX);
            pd.scan_regions(pdpb::ScanRegionsRequest { header, start_key, limit, end_key }).await
        };
        let (mut regions, mut next) = (Vec::new(), Some(bounds.start.clone()));
        for listed in self.ask(request, |answer| answer.header.take()).await?.regions {
            let Some(region) = next.and_then(|next| Region::holding(&next, listed)) else { break };
            next = region.end_before(&bounds.end).cloned();
            regions.push(region);
        }
        Some(regions).filter(|regions| !regions.is_empty()).ok_or_else(leaderless)
    }

    pub(super) async fn region_of(&self, bound: &Bound) -> Result<Region> {
        let request = |mut pd: PdClient<_>, header| async move {
            pd.get_region(pdpb::GetRegionRequest { header, region_key: bound.0.clone() }).await
        };
        let found = self.ask(request, |answer| answer.header.take()).await?;
        let listed = pdpb::Region { region: found.region, leader: found.leader };
        Region::holding(bound, listed).ok_or_else(leaderless)
    }

    pub(crate) async fn store(&self, store_id: u64) -> Result<Server> {
        if let Some(address) = self.known().stores.get(&store_id) {
            return Ok(Server::Store(store_id, address.clone()));
        }
        let request = |mut pd: PdClient<_>, header| async move {
            pd.get_store(pdpb::GetStoreRequest { header, store_id }).await
        };
        let store = self.ask(request, |answer| answer.header.take()).await?.store;
        let address = store.and_then(|store| self.reach(&store.address)).ok_or_else(|| {
            not_serving(format!("TiKV store {store_id} advertises no address that can be used"))
        })?;
        self.known().stores.insert(store_id, address.clone());
        Ok(Server::Store(store_id, address))
    }

    /// Versions before this may be gone.
    pub(crate) async fn collected_up_to(&self) -> Result<Tso> {
        let request = |mut pd: PdClient<_>, header| async move {
            pd.get_gc_safe_point(pdpb::GetGcSafePointRequest { header }).await
        };
        Ok(Tso::new(self.ask(request, |answer| answer.header.take()).await?.safe_point))
    }

    /// Returns the least safe point of any service. If that is later than `at`, PD has changed
    /// nothing. A `ttl` of zero removes the safe point.
    pub(crate) async fn set_safe_point(
        &self,
        service: &str,
        at: Tso,
        ttl: Duration,
    ) -> Result<Tso> {
        let request = |mut pd: PdClient<_>, header| async move {
            pd.update_service_gc_safe_point(pdpb::UpdateServiceGcSafePointRequest {
                header,
                service_id: service.into(),
                ttl: i64::try_from(ttl.as_millis().div_ceil(1000)).unwrap_or(i64::MAX),
                safe_point: at.number(),
            })
            .await
        };
        Ok(Tso::new(self.ask(request, |answer| answer.header.take()).await?.min_safe_point))
    }
}

/// Returns the cluster's id.
fn accepted(header: Option<ResponseHeader>) -> Result<u64> {
    let ResponseHeader { cluster_id, error } = header.unwrap_or_default();
    match error.filter(|error| error.r#type != i32::from(ErrorType::Ok)) {
        None => Ok(cluster_id),
        Some(error) => Err(not_serving(format!("PD says {:?}", error.message))),
    }
}

fn leaderless() -> Error {
    not_serving("PD knows no leader for a region")
}
