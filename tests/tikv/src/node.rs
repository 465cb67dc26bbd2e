//! A server process. Each has a runtime to itself, because dropping a runtime closes every socket
//! with no goodbye, as a crash does.

use std::io;
use std::net::{SocketAddr, TcpListener};
use std::thread::JoinHandle;

use tokio::sync::watch;
use tonic::service::Routes;
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Certificate, Identity, Server, ServerTlsConfig};

use crate::options::{Options, Tls};

pub struct Node {
    pub address: SocketAddr,
    pub advertised: String,
    running: watch::Sender<bool>,
}

impl Node {
    /// The thread ends when the node is dropped.
    pub fn start(options: &Options, routes: Routes) -> io::Result<(Self, JoinHandle<()>)> {
        let listener = TcpListener::bind((options.host, 0))?;
        listener.set_nonblocking(true)?;
        let address = listener.local_addr()?;
        let server = server(options.tls.as_ref()).map_err(io::Error::other)?;
        let (running, orders) = watch::channel(true);
        let thread = std::thread::Builder::new().name(address.to_string()).spawn(move || {
            run(&listener, &server, &routes, orders).expect("the simulator cannot serve");
        })?;
        Ok((Self { address, advertised: address.to_string(), running }, thread))
    }

    pub fn is_up(&self) -> bool {
        *self.running.borrow()
    }

    pub fn set_up(&self, up: bool) {
        self.running.send_if_modified(|running| std::mem::replace(running, up) != up);
    }
}

fn server(tls: Option<&Tls>) -> Result<Server, tonic::transport::Error> {
    let Some(tls) = tls else { return Ok(Server::builder()) };
    let mut config =
        ServerTlsConfig::new().identity(Identity::from_pem(&tls.certificate, &tls.key));
    if let Some(authority) = &tls.client_ca {
        config = config.client_ca_root(Certificate::from_pem(authority));
    }
    Server::builder().tls_config(config)
}

fn run(
    listener: &TcpListener,
    server: &Server,
    routes: &Routes,
    mut orders: watch::Receiver<bool>,
) -> io::Result<()> {
    loop {
        let up = *orders.borrow_and_update();
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let _context = runtime.enter();
        let listener = tokio::net::TcpListener::from_std(listener.try_clone()?)?;
        if up {
            let incoming = TcpIncoming::from(listener).with_nodelay(Some(true));
            runtime.spawn(server.clone().add_routes(routes.clone()).serve_with_incoming(incoming));
        } else {
            // The port stays bound, or another test could take it.
            runtime.spawn(async move { while listener.accept().await.is_ok() {} });
        }
        if runtime.block_on(orders.changed()).is_err() {
            return Ok(());
        }
    }
}
