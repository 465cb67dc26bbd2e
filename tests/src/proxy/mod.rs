//! A TCP proxy that cuts connections, leaves them hanging, and loses or damages replies.

mod kafka;

use std::{
    io::{self, Read, Write},
    net::{Shutdown, SocketAddr, TcpListener, TcpStream},
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    },
    thread,
};

/// A proxy on a loopback address. Dropping it closes every connection.
pub struct Proxy(Arc<Shared>);

struct Shared {
    address: SocketAddr,
    upstream: Mutex<SocketAddr>,
    speaks_kafka: bool,
    links: Mutex<Vec<Arc<Link>>>,
    closed: AtomicBool,
    hang_new: AtomicBool,
    swallowed: AtomicUsize,
    /// Zero for no limit.
    bytes_a_second: AtomicUsize,
    commit_replies_to_lose: AtomicUsize,
    text_to_damage: Mutex<Option<String>>,
}

/// One client's connection.
struct Link {
    client: TcpStream,
    server: TcpStream,
    hanging: AtomicBool,
    conversation: kafka::Conversation,
}

impl Proxy {
    /// Passes bytes to and from `upstream`.
    pub fn new(upstream: &str) -> Self {
        Self::start("127.0.0.1:0", upstream, false)
    }

    /// Like [`new`](Self::new), at an address of the caller's.
    pub fn at(address: &str, upstream: &str) -> Self {
        Self::start(address, upstream, false)
    }

    /// Stands in for a plaintext Kafka broker, and has that broker advertise the proxy.
    pub fn for_kafka(upstream: &str) -> Self {
        Self::start("127.0.0.1:0", upstream, true)
    }

    fn start(address: &str, upstream: &str, speaks_kafka: bool) -> Self {
        let listener = TcpListener::bind(address).expect("the proxy can listen");
        let shared = Arc::new(Shared {
            address: listener.local_addr().expect("a listener has an address"),
            upstream: Mutex::new(parse(upstream)),
            speaks_kafka,
            links: Mutex::default(),
            closed: AtomicBool::default(),
            hang_new: AtomicBool::default(),
            swallowed: AtomicUsize::default(),
            bytes_a_second: AtomicUsize::default(),
            commit_replies_to_lose: AtomicUsize::default(),
            text_to_damage: Mutex::default(),
        });
        let proxy = Self(Arc::clone(&shared));
        thread::spawn(move || {
            for client in listener.incoming().flatten().take_while(|_| !shared.closed.load(SeqCst))
            {
                // While the server is down, the client sees its connection close.
                _ = shared.connect(client);
            }
        });
        proxy
    }

    /// Where it listens, as `host:port`.
    pub fn address(&self) -> String {
        self.0.address.to_string()
    }

    /// Closes the open connections. Returns how many there were.
    pub fn cut(&self) -> usize {
        self.0.links().drain(..).map(|link| link.close()).count()
    }

    /// Puts another server behind the same address, and closes the open connections.
    pub fn redirect(&self, upstream: &str) {
        *lock(&self.0.upstream) = parse(upstream);
        self.cut();
    }

    /// Flips one bit of this text, the next time that the server sends it. For Kafka, it is the
    /// next time that a client sends it with records.
    pub fn damage(&self, text: &str) {
        *lock(&self.0.text_to_damage) = Some(text.into());
    }

    /// Whether that has happened.
    pub fn has_damaged(&self) -> bool {
        lock(&self.0.text_to_damage).is_none()
    }

    /// Discards all that is sent on the open connections from now on, and never closes them, as
    /// a firewall does that has forgotten them. Returns how many there are.
    pub fn hang(&self) -> usize {
        self.0.links().iter().filter(|link| !link.hanging.swap(true, SeqCst)).count()
    }

    /// Like [`hang`](Self::hang), for new connections too.
    pub fn hang_for_good(&self) -> usize {
        self.0.hang_new.store(true, SeqCst);
        self.hang()
    }

    /// How many bytes hanging connections have discarded.
    pub fn swallowed(&self) -> usize {
        self.0.swallowed.load(SeqCst)
    }

    /// Slows each connection, so that a copy lasts long enough to be interrupted on any machine.
    pub fn throttle(&self, bytes_a_second: usize) {
        self.0.bytes_a_second.store(bytes_a_second, SeqCst);
    }

    /// Lets Kafka carry out the next commit, then closes the connection in place of the reply.
    pub fn lose_commit_reply(&self) {
        self.0.commit_replies_to_lose.fetch_add(1, SeqCst);
    }

    /// Whether every reply that was to be lost has been.
    pub fn has_lost_commit_reply(&self) -> bool {
        self.0.commit_replies_to_lose.load(SeqCst) == 0
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        self.0.closed.store(true, SeqCst);
        // Wakes the listening thread.
        _ = TcpStream::connect(self.0.address);
        self.cut();
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Direction {
    Request,
    Reply,
}

impl Shared {
    fn links(&self) -> MutexGuard<'_, Vec<Arc<Link>>> {
        lock(&self.links)
    }

    fn connect(self: &Arc<Self>, client: TcpStream) -> io::Result<()> {
        let upstream = *lock(&self.upstream);
        let server = TcpStream::connect(upstream)?;
        client.set_nodelay(true)?;
        server.set_nodelay(true)?;
        let mut links = self.links();
        let hanging = self.hang_new.load(SeqCst).into();
        let link = Arc::new(Link { client, server, hanging, conversation: Default::default() });
        links.push(Arc::clone(&link));
        for direction in [Direction::Request, Direction::Reply] {
            let (shared, link) = (Arc::clone(self), Arc::clone(&link));
            thread::spawn(move || {
                _ = shared.relay(&link, direction);
                // A hanging connection does not tell the client that the server has left.
                if direction == Direction::Request || !link.hanging.load(SeqCst) {
                    link.close();
                    shared.links().retain(|other| !Arc::ptr_eq(other, &link));
                }
            });
        }
        Ok(())
    }

    fn relay(&self, link: &Link, direction: Direction) -> io::Result<()> {
        let (from, mut to) = match direction {
            Direction::Request => (&link.client, &link.server),
            Direction::Reply => (&link.server, &link.client),
        };
        loop {
            let mut bytes =
                if self.speaks_kafka { kafka::read_frame(from)? } else { read_some(from)? };
            if link.hanging.load(SeqCst) {
                self.swallowed.fetch_add(bytes.len(), SeqCst);
                continue;
            }
            if self.speaks_kafka && direction == Direction::Request {
                link.conversation.note_request(&bytes);
                if kafka::is_produce(&bytes) {
                    self.damage(&mut bytes);
                }
            } else if self.speaks_kafka {
                match link.conversation.classify_reply(&bytes) {
                    kafka::Reply::Addresses => {
                        kafka::readdress(&mut bytes, *lock(&self.upstream), self.address)
                    }
                    kafka::Reply::Committed if self.take_reply_to_lose() => return Ok(()),
                    kafka::Reply::Committed | kafka::Reply::Other => {}
                }
            } else if direction == Direction::Reply {
                self.damage(&mut bytes);
            }
            to.write_all(&bytes)?;
            let micros = (bytes.len() * 1_000_000).checked_div(self.bytes_a_second.load(SeqCst));
            thread::sleep(std::time::Duration::from_micros(micros.unwrap_or(0) as u64));
        }
    }

    fn damage(&self, bytes: &mut [u8]) {
        let mut wanted = lock(&self.text_to_damage);
        let find = |text: &String| bytes.windows(text.len()).position(|at| at == text.as_bytes());
        if let Some(at) = wanted.as_ref().and_then(find) {
            bytes[at] ^= 1;
            *wanted = None;
        }
    }

    fn take_reply_to_lose(&self) -> bool {
        self.commit_replies_to_lose.fetch_update(SeqCst, SeqCst, |left| left.checked_sub(1)).is_ok()
    }
}

impl Link {
    fn close(&self) {
        _ = self.client.shutdown(Shutdown::Both);
        _ = self.server.shutdown(Shutdown::Both);
    }
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn parse(upstream: &str) -> SocketAddr {
    upstream.parse().expect("the upstream is an IP address and a port")
}

fn read_some(mut from: &TcpStream) -> io::Result<Vec<u8>> {
    let mut buffer = [0; 1 << 14];
    match from.read(&mut buffer)? {
        0 => Err(io::ErrorKind::UnexpectedEof.into()),
        length => Ok(buffer[..length].to_vec()),
    }
}
