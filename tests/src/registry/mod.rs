//! A stand-in for Confluent's Schema Registry, written from its API reference.

mod http;
mod subjects;

use std::{
    net::{TcpListener, TcpStream},
    path::Path,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    thread,
};

use openssl::ssl::{SslAcceptor, SslFiletype, SslMethod, SslVerifyMode};
use serde_json::{Value, json};

use self::{
    http::{Reply, Request},
    subjects::Subjects,
};
use crate::setting;

/// A registry on the loopback address. It stops when dropped.
pub struct Registry {
    /// What a client is given.
    pub url: String,
    address: String,
    state: Arc<Mutex<State>>,
}

/// What a registry does with a request.
#[derive(Clone, Default)]
pub enum Behaviour {
    /// What the API says.
    #[default]
    Serve,
    /// It gives this status and this body.
    Answer(u16, String),
    /// It points to this URL.
    Redirect(String),
    /// It closes the connection.
    HangUp,
    /// It never answers.
    Ignore,
}

#[derive(Default)]
struct State {
    behaviour: Behaviour,
    authorization: Option<String>,
    subjects: Subjects,
    requests: usize,
    stopped: bool,
}

impl Registry {
    /// One that speaks plain HTTP.
    pub fn start() -> Self {
        Self::listen(None)
    }

    /// One with the broker's certificate, which may ask for a client's from the same authority.
    pub fn start_with_tls(mutual: bool) -> Self {
        let file = |name| Path::new(&setting("KAFKA_CERTIFICATES")).join(name);
        let acceptor = || {
            let mut acceptor = SslAcceptor::mozilla_intermediate_v5(SslMethod::tls())?;
            acceptor.set_certificate_chain_file(file("broker.crt"))?;
            acceptor.set_private_key_file(file("broker.key"), SslFiletype::PEM)?;
            if mutual {
                acceptor.set_verify(SslVerifyMode::PEER | SslVerifyMode::FAIL_IF_NO_PEER_CERT);
            }
            acceptor.set_ca_file(file("ca.crt")).map(|()| acceptor.build())
        };
        Self::listen(Some(acceptor().expect("the test bed's certificates can be used")))
    }

    fn listen(tls: Option<SslAcceptor>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").expect("a port is free");
        let address = listener.local_addr().expect("a listener has an address").to_string();
        let url = format!("{}://{address}", if tls.is_some() { "https" } else { "http" });
        let state = Arc::new(Mutex::new(State::default()));
        let shared = Arc::clone(&state);
        thread::spawn(move || {
            for socket in listener.incoming().flatten().take_while(|_| !lock(&shared).stopped) {
                let (state, tls) = (Arc::clone(&shared), tls.clone());
                thread::spawn(move || {
                    http::serve(socket, tls.as_ref(), |request| lock(&state).reply(request))
                });
            }
        });
        Self { url, address, state }
    }

    /// Sets what it does from now on.
    pub fn behave(&self, behaviour: Behaviour) {
        lock(&self.state).behaviour = behaviour;
    }

    /// Refuses each request whose `Authorization` is not this.
    pub fn require(&self, authorization: &str) {
        lock(&self.state).authorization = Some(authorization.into());
    }

    /// Changes the compatibility level from `BACKWARD` to `NONE`.
    pub fn allow_any_change(&self) {
        lock(&self.state).subjects.allows_any_change = true;
    }

    /// The subjects, in the order of their names.
    pub fn subjects(&self) -> Vec<String> {
        lock(&self.state).subjects.versions.keys().cloned().collect()
    }

    /// The ids of a subject's schemas, the oldest first.
    pub fn versions(&self, subject: &str) -> Vec<u32> {
        lock(&self.state).subjects.versions.get(subject).cloned().unwrap_or_default()
    }

    /// The schema with this id.
    pub fn schema(&self, id: u32) -> Value {
        lock(&self.state).subjects.schema(id).clone()
    }

    /// How many requests it has had.
    pub fn requests(&self) -> usize {
        lock(&self.state).requests
    }
}

impl Drop for Registry {
    fn drop(&mut self) {
        lock(&self.state).stopped = true;
        _ = TcpStream::connect(&self.address);
    }
}

fn lock(state: &Mutex<State>) -> MutexGuard<'_, State> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}

impl State {
    fn reply(&mut self, request: &Request) -> Reply {
        self.requests += 1;
        match self.behaviour.clone() {
            Behaviour::Serve => match self.serve(request) {
                Ok(body) => Reply::With(200, body.to_string()),
                Err((code, message)) => {
                    let status = if code > 999 { code / 100 } else { code };
                    Reply::With(status, json!({"error_code": code, "message": message}).to_string())
                }
            },
            Behaviour::Answer(status, body) => Reply::With(status, body),
            Behaviour::Redirect(url) => Reply::Redirect(format!("{url}{}", request.path)),
            Behaviour::HangUp => Reply::HangUp,
            Behaviour::Ignore => Reply::Never,
        }
    }

    /// An error has the API's code, which begins with its status.
    fn serve(&mut self, request: &Request) -> Result<Value, (u16, String)> {
        let given = request.headers.get("authorization");
        if self.authorization.is_some() && given != self.authorization.as_ref() {
            return Err((401, "Unauthorized".into()));
        }
        match (&*request.method, &*request.path.split('/').collect::<Vec<_>>()) {
            ("GET", ["", "schemas", "types"]) => Ok(json!(["JSON", "PROTOBUF", "AVRO"])),
            ("GET", ["", "schemas", "ids", id]) => {
                let schema = id.parse().ok().and_then(|id| self.subjects.find(id));
                Ok(
                    json!({"schema": schema.ok_or((40403, "Schema not found".to_owned()))?.to_string()}),
                )
            }
            ("POST", ["", "subjects", subject, "versions"]) => {
                let media_type = request.headers.get("content-type").map(String::as_str);
                if media_type != Some("application/vnd.schemaregistry.v1+json") {
                    return Err((415, "HTTP 415 Unsupported Media Type".into()));
                }
                let body: Value = serde_json::from_slice(&request.body).unwrap_or_default();
                let schema = body["schema"].as_str().and_then(|text| text.parse().ok());
                let schema = schema.ok_or((42201, "Invalid schema".to_owned()))?;
                Ok(json!({"id": self.subjects.register(subject, schema)?}))
            }
            _ => Err((404, "HTTP 404 Not Found".into())),
        }
    }
}
