//! What a store answers to reads and to lock resolution.

use std::collections::BTreeSet;

use bytes::Bytes;
use tonic::{Request, Response, Status};

use super::regions::store_id;
use super::{Span, Store};
use crate::memcomparable::bound;
use crate::proto::region;
use crate::proto::tikvpb::{tikv_server::Tikv, *};
use crate::world::World;

type Answer<T> = Result<Response<T>, Status>;

impl Store {
    /// Runs `serve` on the span of the region that the context names, which must hold `keys`.
    fn in_region<T>(
        &self,
        context: Option<&Context>,
        keys: &[Bytes],
        refuse: impl FnOnce(Option<region::Error>) -> T,
        serve: impl FnOnce(&mut World, Span) -> T,
    ) -> Answer<T> {
        let context = context.cloned().unwrap_or_default();
        let mut world = self.running()?;
        if ![0, world.cluster_id].contains(&context.cluster_id) {
            return Err(Status::invalid_argument("the request is for another cluster"));
        }
        Ok(Response::new(match self.admit(&mut world, &context, keys) {
            Ok(span) => serve(&mut world, span),
            Err(error) => {
                world.counters.region_errors += 1;
                refuse(Some(*error))
            }
        }))
    }

    fn admit(
        &self,
        world: &mut World,
        context: &Context,
        keys: &[Bytes],
    ) -> Result<Span, Box<region::Error>> {
        let mut error = Box::<region::Error>::default();
        let request_store_id = context.peer.unwrap_or_default().store_id;
        let actual_store_id = store_id(self.index);
        if request_store_id != actual_store_id {
            error.message = "store not match".into();
            error.store_not_match =
                Some(region::StoreNotMatch { request_store_id, actual_store_id });
        } else if world.strikes(24) {
            world.counters.busy += 1;
            let reason = "scheduler is busy".into();
            error.server_is_busy = Some(region::ServerIsBusy { reason, backoff_ms: 0 });
        } else if world.strikes(48) {
            // One of the kinds that our protocol file leaves out.
            error.message = "stale command".into();
        } else {
            let region = world.route(self.index, context.region_id, context.region_epoch)?;
            let Some(key) = keys.iter().find(|key| !region.span.contains(key)) else {
                return Ok(region.span);
            };
            error.message = "key is not in region".into();
            error.key_not_in_region = Some(region::KeyNotInRegion {
                key: bound(key),
                region_id: region.id,
                start_key: bound(&region.span.start),
                end_key: bound(&region.span.end),
            });
        }
        Err(error)
    }
}

/// A lock takes its key's place among the pairs. A version below the GC safe point is no error.
fn scan(world: &World, span: &Span, request: &ScanRequest) -> Vec<KvPair> {
    let context = request.context.clone().unwrap_or_default();
    let (mvcc, limit, ts) = (&world.mvcc, request.limit as usize, request.version);
    let pair = |key: &Bytes| {
        let blocking = mvcc.locks.get(key).filter(|lock| {
            let passed = context.resolved_locks.contains(&lock.owner.start_ts);
            !lock.pessimistic && lock.owner.start_ts <= ts && lock.min_commit_ts <= ts && !passed
        });
        let value = match blocking {
            None => mvcc.read(key, ts)?,
            Some(lock) if context.committed_locks.contains(&lock.owner.start_ts) => {
                lock.value.clone()?
            }
            Some(lock) => {
                let error = KeyError { locked: Some(lock.describe(key)), ..Default::default() };
                return Some(KvPair { error: Some(error), ..Default::default() });
            }
        };
        let value = if request.key_only { Bytes::new() } else { value };
        Some(KvPair { error: None, key: key.clone(), value })
    };
    let written = mvcc.versions.range(span.bounds()).map(|(key, _)| key);
    let locked = mvcc.locks.range(span.bounds()).map(|(key, _)| key);
    let found = |key: &&Bytes| pair(key).is_some();
    let keys: BTreeSet<_> =
        written.filter(found).take(limit).chain(locked.filter(found).take(limit)).collect();
    keys.into_iter().take(limit).filter_map(pair).collect()
}

fn resolve(world: &mut World, span: &Span, request: &ResolveLockRequest) -> Option<KeyError> {
    let single = [TxnInfo { txn: request.start_version, status: request.commit_version }];
    let outcomes = if request.start_version > 0 { &single[..] } else { &request.txn_infos };
    for &TxnInfo { txn, status } in outcomes {
        if status != 0 && status <= txn {
            let abort = format!("invalid transaction tso: start_ts {txn}, commit_ts {status}");
            return Some(KeyError { abort, ..Default::default() });
        }
        let mut keys = request.keys.clone();
        if keys.is_empty() {
            let locks = world.mvcc.locks.range(span.bounds());
            keys.extend(locks.filter(|(_, l)| l.owner.start_ts == txn).map(|(key, _)| key.clone()));
        }
        for batch in keys.chunks(256) {
            world.resolve(batch, txn, status);
        }
    }
    None
}

#[tonic::async_trait]
impl Tikv for Store {
    async fn kv_scan(&self, request: Request<ScanRequest>) -> Answer<ScanResponse> {
        let request = request.into_inner();
        let asked = Span { start: request.start_key.clone(), end: request.end_key.clone() };
        self.in_region(
            request.context.as_ref(),
            &[],
            |region_error| ScanResponse { region_error, ..Default::default() },
            |world, span| {
                let pairs = scan(world, &span.intersect(&asked), &request);
                ScanResponse { pairs, ..Default::default() }
            },
        )
    }

    async fn kv_scan_lock(&self, request: Request<ScanLockRequest>) -> Answer<ScanLockResponse> {
        let request = request.into_inner();
        let asked = Span { start: request.start_key, end: request.end_key };
        let limit = if request.limit == 0 { usize::MAX } else { request.limit as usize };
        self.in_region(
            request.context.as_ref(),
            &[],
            |region_error| ScanLockResponse { region_error, ..Default::default() },
            |world, span| {
                let locks = world.mvcc.locks.range(span.intersect(&asked).bounds());
                let old = locks.filter(|(_, lock)| lock.owner.start_ts <= request.max_version);
                let locks = old.take(limit).map(|(key, lock)| lock.describe(key)).collect();
                ScanLockResponse { locks, ..Default::default() }
            },
        )
    }

    async fn kv_check_txn_status(
        &self,
        request: Request<CheckTxnStatusRequest>,
    ) -> Answer<CheckTxnStatusResponse> {
        let request = request.into_inner();
        self.in_region(
            request.context.as_ref(),
            std::slice::from_ref(&request.primary_key),
            |region_error| CheckTxnStatusResponse { region_error, ..Default::default() },
            |world, _| world.check_status(&request),
        )
    }

    async fn kv_check_secondary_locks(
        &self,
        request: Request<CheckSecondaryLocksRequest>,
    ) -> Answer<CheckSecondaryLocksResponse> {
        let request = request.into_inner();
        self.in_region(
            request.context.as_ref(),
            &request.keys,
            |region_error| CheckSecondaryLocksResponse { region_error, ..Default::default() },
            |world, _| world.check_secondaries(&request.keys, request.start_version),
        )
    }

    async fn kv_resolve_lock(
        &self,
        request: Request<ResolveLockRequest>,
    ) -> Answer<ResolveLockResponse> {
        let request = request.into_inner();
        self.in_region(
            request.context.as_ref(),
            &request.keys,
            |region_error| ResolveLockResponse { region_error, error: None },
            |world, span| {
                let error = resolve(world, &span, &request);
                ResolveLockResponse { region_error: None, error }
            },
        )
    }
}
