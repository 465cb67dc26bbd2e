//! A cluster's brokers, and connections to them.

use std::{
    collections::{BTreeMap, HashMap},
    fmt,
    sync::Arc,
};

use kafka_protocol::{
    ResponseError as Code,
    messages::{
        BrokerId, MetadataRequest, MetadataResponse, TopicName,
        metadata_request::MetadataRequestTopic, metadata_response::MetadataResponseTopic,
    },
    protocol::StrBytes,
};
use tailrace_core::{Result, Tls};
use tokio_native_tls::TlsConnector;

use crate::{Call, Connection, Exchange, Failure, Sasl};

const USUAL_PORT: u16 = 9092;

/// Where a broker is.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    pub(crate) host: String,
    pub(crate) port: u16,
}

impl Address {
    /// From the parts that a broker advertises.
    pub fn new(host: &str, port: i32) -> Self {
        Self { host: host.into(), port: port.try_into().unwrap_or(USUAL_PORT) }
    }

    fn parse(text: &str) -> Self {
        let split = text.rsplit_once(':').and_then(|(host, port)| Some((host, port.parse().ok()?)));
        let (host, port) = split.unwrap_or((text, USUAL_PORT));
        Self { host: host.trim_matches(['[', ']']).into(), port }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.host, self.port)
    }
}

/// What it takes to connect.
pub(crate) struct Access {
    bootstrap: Vec<Address>,
    pub(crate) tls: Option<TlsConnector>,
    pub(crate) sasl: Option<Sasl>,
}

/// A cluster's brokers, and the connections to them that are idle.
pub struct Cluster {
    access: Arc<Access>,
    /// As of the latest metadata.
    brokers: BTreeMap<BrokerId, Address>,
    controller: BrokerId,
    /// Which broker is asked what any of them could answer. It moves on when one fails, or may be out of date.
    contact: usize,
    /// A connection comes back only after a whole exchange, so one that is dropped halfway is closed.
    idle: HashMap<Address, Connection>,
}

/// Its bootstrap servers.
impl fmt::Display for Cluster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Vec::from_iter(self.access.bootstrap.iter().map(Address::to_string)).join(","))
    }
}

impl Cluster {
    /// It connects when it is first used. `field` is where the spec has these settings.
    pub fn new(
        servers: &[String],
        tls: &Option<Tls>,
        sasl: &Option<Sasl>,
        field: &str,
    ) -> Result<Self> {
        let tls = tls.as_ref().map(|tls| tailrace_tls::Client::new(tls, &format!("{field}.tls")));
        let access = Access {
            bootstrap: servers.iter().map(|server| Address::parse(server)).collect(),
            tls: tls.transpose()?.map(|client| client.connector),
            sasl: sasl.clone(),
        };
        Ok(Self {
            access: Arc::new(access),
            brokers: BTreeMap::new(),
            controller: BrokerId(-1),
            contact: fastrand::usize(..servers.len().max(1)),
            idle: HashMap::new(),
        })
    }

    /// A connection, for the caller alone until it gives that back.
    pub async fn take(&mut self, address: &Address) -> Exchange<Connection> {
        match self.idle.remove(address).filter(|connection| !connection.is_stale()) {
            Some(connection) => Ok(connection),
            None => {
                Connection::open(&self.access, address).await.map_err(|failure| match failure {
                    Failure::Broken(cause) => {
                        Failure::Broken(format!("{cause}, in connecting to {address}"))
                    }
                    other => other,
                })
            }
        }
    }

    /// Keeps a connection that has no request under way.
    pub fn give_back(&mut self, address: Address, connection: Connection) {
        self.idle.insert(address, connection);
    }

    /// Asks one broker.
    pub async fn call<R: Call>(&mut self, address: &Address, request: &R) -> Exchange<R::Response> {
        let mut connection = self.take(address).await?;
        connection.call(request).await.inspect(|_| self.give_back(address.clone(), connection))
    }

    /// Asks what any broker can answer.
    pub async fn call_any<R: Call>(&mut self, request: &R) -> Exchange<R::Response> {
        let mut contacts = self.access.bootstrap.iter().chain(self.brokers.values());
        let index = self.contact % contacts.clone().count().max(1);
        let contact = contacts.nth(index).ok_or_else(Failure::incomplete)?.clone();
        self.call(&contact, request).await.inspect_err(|_| self.change_contact())
    }

    /// A broker that is cut off from the controller goes on naming the leaders that it knew.
    pub fn change_contact(&mut self) {
        self.contact = self.contact.wrapping_add(1);
    }

    /// Where a broker was, as of the latest metadata.
    pub fn address(&self, broker: BrokerId) -> Exchange<Address> {
        self.brokers.get(&broker).cloned().ok_or(Code::LeaderNotAvailable.into())
    }

    /// The brokers that are up, and the one that creates topics.
    pub async fn brokers(&mut self) -> Exchange<(Vec<BrokerId>, BrokerId)> {
        self.metadata(None).await?;
        Ok((self.brokers.keys().copied().collect(), self.controller))
    }

    /// The leader of each of a topic's partitions. One that has none now has an id of no broker.
    pub async fn leaders(&mut self, topic: &TopicName) -> Exchange<Vec<BrokerId>> {
        let partitions = self.describe(topic).await?.partitions;
        Ok(partitions.iter().map(|partition| partition.leader_id).collect())
    }

    /// A topic, with its partitions in order.
    pub async fn describe(&mut self, topic: &TopicName) -> Exchange<MetadataResponseTopic> {
        let mut topic =
            self.metadata(Some(topic)).await?.topics.pop().ok_or_else(Failure::incomplete)?;
        Failure::check(topic.error_code, None)?;
        topic.partitions.sort_by_key(|partition| partition.partition_index);
        match topic.partitions.is_empty() {
            true => Err(Code::LeaderNotAvailable.into()),
            false => Ok(topic),
        }
    }

    async fn metadata(&mut self, topic: Option<&TopicName>) -> Exchange<MetadataResponse> {
        let topics =
            topic.map(|name| MetadataRequestTopic::default().with_name(Some(name.clone())));
        let request = MetadataRequest::default()
            .with_topics(Some(Vec::from_iter(topics)))
            .with_allow_auto_topic_creation(false);
        let answer = self.call_any(&request).await?;
        // One that is starting knows of no brokers and no topics.
        if answer.brokers.is_empty() {
            self.change_contact();
            return Err(Failure::incomplete());
        }
        self.brokers = answer
            .brokers
            .iter()
            .map(|broker| (broker.node_id, Address::new(&broker.host, broker.port)))
            .collect();
        self.controller = answer.controller_id;
        Ok(answer)
    }
}

/// A string as the messages take it.
pub fn text(text: &str) -> StrBytes {
    text.to_owned().into()
}

/// A topic's name as the messages take it.
pub fn topic_name(name: &str) -> TopicName {
    text(name).into()
}
