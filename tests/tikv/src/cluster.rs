//! Starting a cluster, and doing things to its servers.

use std::collections::BTreeMap;
use std::io;
use std::net::SocketAddr;
use std::sync::Mutex;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::JoinHandle;

use tonic::service::Routes;

use crate::chaos::Counters;
use crate::node::Node;
use crate::options::Options;
use crate::pd::service::Member;
use crate::proto::cdcpb::change_data_server::ChangeDataServer;
use crate::proto::pdpb::pd_server::PdServer;
use crate::proto::tikvpb::tikv_server::TikvServer;
use crate::tidb::Tidb;
use crate::tidb::statement::{Ddl, Row, TableName};
use crate::tikv::{Store, feed::congested};
use crate::world::Shared;

/// PD, the stores and a TiDB that writes to them. Members and stores are numbered from zero.
/// Dropping it stops them all.
pub struct Cluster {
    pub(crate) world: Shared,
    pub(crate) tidb: Mutex<Tidb>,
    ticking: Option<mpsc::Sender<()>>,
    ticker: Option<JoinHandle<()>>,
    servers: Vec<JoinHandle<()>>,
}

impl Cluster {
    /// Returns once every port is open. The only database is an empty `mysql`.
    pub fn start(options: Options) -> io::Result<Self> {
        let world = Shared::new(Options { chaos: false, ..options.clone() });
        let mut cluster = Self {
            world: world.clone(),
            tidb: Mutex::new(Tidb::new(&options)),
            ticking: None,
            ticker: None,
            servers: Vec::new(),
        };
        for index in 0..options.members {
            let routes = Routes::new(PdServer::new(Member { world: world.clone(), index }));
            let (node, thread) = Node::start(&options, routes)?;
            world.lock().members.push(node);
            cluster.servers.push(thread);
        }
        for index in 0..options.stores {
            let store = Store { world: world.clone(), index };
            let routes = Routes::new(ChangeDataServer::new(store.clone()))
                .add_service(TikvServer::new(store).max_decoding_message_size(usize::MAX));
            let (node, thread) = Node::start(&options, routes)?;
            world.lock().stores.push(node);
            cluster.servers.push(thread);
        }
        cluster.ddl(&Ddl::CreateDatabase("mysql".into()));
        cluster.set_chaos(options.chaos);
        let (ticking, stopped) = mpsc::channel();
        cluster.ticking = Some(ticking);
        cluster.ticker = Some(std::thread::Builder::new().spawn(move || {
            let interval = options.resolved_ts_interval;
            while stopped.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) {
                world.lock().tick();
            }
        })?);
        Ok(cluster)
    }

    /// Where the PD members listen. The first leads at the start.
    pub fn pd_addresses(&self) -> Vec<SocketAddr> {
        self.world.lock().members.iter().map(|node| node.address).collect()
    }

    /// Where the stores listen.
    pub fn store_addresses(&self) -> Vec<SocketAddr> {
        self.world.lock().stores.iter().map(|node| node.address).collect()
    }

    /// Makes PD give out this `host:port` for a store.
    pub fn advertise_store(&self, store: usize, address: impl ToString) {
        self.world.lock().stores[store].advertised = address.to_string();
    }

    /// Differs between clusters, whatever their seeds.
    pub fn cluster_id(&self) -> u64 {
        self.world.lock().cluster_id
    }

    /// A fresh timestamp.
    pub fn tso(&self) -> u64 {
        self.world.lock().clock.next()
    }

    /// Turning chaos off also ends its outages. The locks that it abandoned stay.
    pub fn set_chaos(&self, chaos: bool) {
        self.world.lock().set_chaos(chaos);
    }

    /// What has struck so far.
    pub fn counters(&self) -> Counters {
        self.world.lock().counters.clone()
    }

    /// What clients did that a real cluster would accept and be harmed by, such as settling a
    /// lock against its transaction's outcome. A test should find none.
    pub fn violations(&self) -> Vec<String> {
        self.world.lock().violations.clone()
    }

    /// The number of locked keys.
    pub fn locks(&self) -> usize {
        self.world.lock().mvcc.locks.len()
    }

    /// The number of subscriptions to regions, over all stores.
    pub fn subscriptions(&self) -> usize {
        self.world.lock().feeds.streams.values().map(|stream| stream.subscriptions.len()).sum()
    }

    /// Starts a region at the row with this key. Where rows are stored by `_tidb_rowid` the row
    /// must exist, here and in the methods below.
    pub fn split(&self, table: impl Into<TableName>, key: &Row) {
        let key = self.tidb().record_key(&table.into(), key);
        let mut world = self.world.lock();
        world.counters.splits += u64::from(world.split(&key));
    }

    /// Merges the row's region with the one before it, which undoes a split at that row.
    pub fn merge(&self, table: impl Into<TableName>, key: &Row) {
        let key = self.tidb().record_key(&table.into(), key);
        let mut world = self.world.lock();
        let index = world.regions.index_of(&key);
        world.merge(index);
    }

    /// Moves the leader of the row's region to another store.
    pub fn move_leader(&self, table: impl Into<TableName>, key: &Row) {
        let key = self.tidb().record_key(&table.into(), key);
        let mut world = self.world.lock();
        let index = world.regions.index_of(&key);
        world.move_leader(index);
    }

    /// The store that leads the row's region.
    pub fn leader(&self, table: impl Into<TableName>, key: &Row) -> usize {
        let key = self.tidb().record_key(&table.into(), key);
        let world = self.world.lock();
        world.regions.all[world.regions.index_of(&key)].leader
    }

    /// Ends every subscription with `congested`.
    pub fn congest(&self) {
        let world = &mut *self.world.lock();
        for region in &world.regions.all {
            let struck = world.feeds.fail(region.id, &congested(region.id));
            world.counters.congested += u64::from(struck);
        }
    }

    /// Refuses the next `count` requests to subscribe with `server_is_busy`.
    pub fn refuse_registrations(&self, count: usize) {
        self.world.lock().feeds.refusals = count;
    }

    /// Breaks the store's connections. Its regions elect leaders among the stores still up.
    pub fn stop_store(&self, store: usize) {
        self.world.lock().stop_store(store);
    }

    /// Brings a store back on the same port.
    pub fn start_store(&self, store: usize) {
        self.world.lock().start_store(store);
    }

    /// The member that leads PD, unless an election is under way.
    pub fn pd_leader(&self) -> Option<usize> {
        self.world.lock().pd_leader
    }

    /// Hands PD's leadership to another member.
    pub fn change_pd_leader(&self) {
        self.world.lock().change_pd_leader();
    }

    /// Breaks the member's connections. If it led, another takes over.
    pub fn stop_pd(&self, member: usize) {
        let mut world = self.world.lock();
        world.members[member].set_up(false);
        if world.pd_leader == Some(member) {
            world.change_pd_leader();
        }
    }

    /// The unexpired safe points by service, without GC's own.
    pub fn service_safe_points(&self) -> BTreeMap<String, u64> {
        self.world.lock().safe_points.services()
    }

    /// Acts as if every service's TTL had run out.
    pub fn expire_service_safe_points(&self) {
        self.world.lock().safe_points.expire();
    }

    /// Collects as far as the services and open transactions allow, as if `tidb_gc_life_time`
    /// were zero, and returns the safe point.
    pub fn collect_garbage(&self) -> u64 {
        let mut tidb = self.tidb();
        let mut world = self.world.lock();
        let safe_point = world.collect_garbage();
        for span in tidb.take_garbage(safe_point) {
            world.mvcc.destroy(&span);
        }
        safe_point
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.ticking = None;
        if let Some(ticker) = self.ticker.take() {
            let _ = ticker.join();
        }
        {
            let mut world = self.world.lock();
            world.members.clear();
            world.stores.clear();
        }
        for server in self.servers.drain(..) {
            let _ = server.join();
        }
    }
}
