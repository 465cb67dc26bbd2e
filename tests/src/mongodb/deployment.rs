//! Replica sets and sharded clusters, all with access control.

use std::sync::{Arc, OnceLock};

use mongodb::{
    bson::{Document, doc},
    sync::Client,
};
use serde_json::json;

use super::{CDC_PASSWORD, Database, Member, Version};
use crate::{Pipeline, eventually, unique};

/// A replica set or a sharded cluster. Its clones share it.
#[derive(Clone)]
pub struct Deployment {
    /// A connection string without a login.
    pub uri: String,
    /// Logged in as root.
    pub client: Client,
    /// A sharded cluster has its router, its config server and then its shards.
    pub members: Arc<Vec<Member>>,
}

impl Deployment {
    fn new(members: Vec<Member>, seeds: usize, options: &str) -> Self {
        let hosts: Vec<_> = members[..seeds].iter().map(|member| member.address.as_str()).collect();
        let rest = format!("{}/{options}", hosts.join(","));
        let client =
            Client::with_uri_str(format!("mongodb://root:root@{rest}")).expect("the uri is valid");
        Self { uri: format!("mongodb://{rest}"), client, members: Arc::new(members) }
    }

    /// The test bed's replica set of one member.
    pub fn shared(version: Version) -> Self {
        static SHARED: [OnceLock<Deployment>; 2] = [const { OnceLock::new() }; 2];
        let open = || {
            let name = format!("shared{}", version as u8);
            let member = Member::shared(version);
            if !member.is_primary() {
                member.initiate(&name);
                member.create_users();
            }
            Self::new(vec![member], 1, &format!("?replicaSet={name}"))
        };
        SHARED[usize::from(version == Version::Eight)].get_or_init(open).clone()
    }

    /// Runs `test` on a new database in each of the test bed's replica sets.
    pub fn each_database(test: impl Fn(&Database) + Sync) {
        Version::each(|version| test(&Self::shared(version).database()));
    }

    /// A replica set of the test's own.
    pub fn replica_set(version: Version, size: usize, flags: &[&str]) -> Self {
        let name = unique("rs");
        let flags = [&["--replSet", &name], flags].concat();
        let members: Vec<_> = (0..size).map(|_| Member::add(version, "mongod", &flags)).collect();
        members[0].initiate(&name);
        members[0].create_users();
        for count in 2..=size {
            let hosts =
                (0..).zip(&members[..count]).map(|(id, it)| doc! {"_id": id, "host": &it.address});
            let hosts = Vec::from_iter(hosts);
            eventually("the replica set has taken a member", || {
                let reply =
                    members[0].run(doc! {"replSetGetConfig": 1}).expect("there is a configuration");
                let mut config = reply.get_document("config").expect("it is in the reply").clone();
                let version = config.get_i32("version").expect("it has a version");
                config.extend(doc! {"version": version + 1, "members": hosts.clone()});
                members[0].run(doc! {"replSetReconfig": config}).is_ok()
            });
        }
        // A new member gets its vote only when it has caught up.
        eventually("every member has a vote, and knows it", || {
            let status = members[0].run(doc! {"replSetGetStatus": 1}).expect("there is a status");
            let all = status.get_array("members").expect("it lists the members").iter();
            let versions = Vec::from_iter(all.map(|it| it.as_document()?.get("configVersion")));
            status.get_i32("votingMembersCount").is_ok_and(|count| count as usize == size)
                && versions.iter().all(|version| *version == versions[0])
        });
        let deployment = Self::new(members, size, &format!("?replicaSet={name}"));
        deployment.await_all_members();
        deployment
    }

    /// A router and two shards.
    pub fn sharded(version: Version) -> Self {
        let replica_set = |role, name| {
            let flags = [role, "--replSet", name, "--setParameter", "enableTestCommands=1"];
            let member = Member::add(version, "mongod", &flags);
            member.initiate(name);
            (format!("{name}/{}", member.address), member)
        };
        let (config, config_member) = replica_set("--configsvr", "config0");
        let router = Member::add(version, "mongos", &["--configdb", &config]);
        router.create_users();
        let mut members = vec![router, config_member];
        for name in ["shard0", "shard1"] {
            let (shard, member) = replica_set("--shardsvr", name);
            member.create_users();
            members[0].run(doc! {"addShard": shard}).expect("a shard can be added");
            members.push(member);
        }
        Self::new(members, 1, "")
    }

    /// Runs a command in the database `admin`.
    #[track_caller]
    pub fn admin(&self, command: Document) -> Document {
        self.client.database("admin").run_command(command).run().expect("the command succeeds")
    }

    /// Waits until a write reaches every member of the replica set.
    pub fn await_all_members(&self) {
        let concern = doc! {"w": self.members.len() as i32, "wtimeout": 2000};
        let write = doc! {"insert": "probes", "documents": [{}], "writeConcern": concern};
        eventually("a write reached every member", || {
            let reply = self.client.database("probes").run_command(write.clone()).run();
            reply.is_ok_and(|reply| !reply.contains_key("writeConcernError"))
        });
    }

    /// The member that takes the writes.
    pub fn primary(&self) -> &Member {
        self.members.iter().find(|member| member.is_primary()).expect("there is a primary")
    }

    /// Has another member elected. With `kills`, the primary is down meanwhile.
    pub fn elect_another(&self, kills: bool) {
        let old = self.primary();
        if kills {
            old.control("stop");
        }
        let mut others = self.members.iter().filter(|member| member.address != old.address).cycle();
        eventually("another member was elected", || {
            others.next().is_some_and(|other| other.run(doc! {"replSetStepUp": 1}).is_ok())
        });
        if kills {
            old.control("start");
        }
        self.await_all_members();
    }

    /// A new database.
    pub fn database(&self) -> Database {
        Database { deployment: self.clone(), name: unique("d") }
    }

    /// A pipeline of every collection, from now on, to standard output.
    pub fn pipeline(&self) -> Pipeline {
        let mut pipeline = Pipeline::new(json!({"mongodb": {"uri": self.uri, "username": "cdc"}}));
        let password = pipeline.secret("stringData", CDC_PASSWORD);
        pipeline.set("spec.source.mongodb.passwordSecretRef", password);
        pipeline
    }
}
