//! TLS to a gRPC server.

use std::{
    io::Read,
    net::{TcpStream, ToSocketAddrs},
    sync::Arc,
    time::Duration,
};

use rustls::{
    ClientConfig, ClientConnection, DigitallySignedStruct, RootCertStore, SignatureScheme,
    StreamOwned,
    client::{
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
        verify_server_cert_signed_by_trust_anchor, verify_server_name,
    },
    crypto::{
        CryptoProvider, WebPkiSupportedAlgorithms, ring, verify_tls12_signature,
        verify_tls13_signature,
    },
    pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime, pem::PemObject},
    server::ParsedCertificate,
};
use secrecy::ExposeSecret;
use tailrace_core::{Error, Reason, Result, Tls, TlsMode};
use tonic::{
    Status,
    transport::{ClientTlsConfig, Endpoint, Identity},
};

const PROBE_LIMIT: Duration = Duration::from_secs(2);

/// Encrypts the connections to `host`. An error names `field`, which is where `tls` is in the manifest.
pub fn secure(endpoint: Endpoint, host: &str, tls: &Tls, field: &str) -> Result<Endpoint> {
    let mut config = ClientTlsConfig::new().domain_name(host);
    if let Some(identity) = &tls.identity {
        config = config
            .identity(Identity::from_pem(&identity.certificate, identity.key.expose_secret()));
    }
    let secured = endpoint
        .tls_config_with_verifier(config, Verifier::new(tls).map_err(|fault| fault.at(field))?);
    secured.map_err(|_| unreadable("the client's certificate or key").at(field))
}

/// Whether a failure with this [description](crate::describe) is that of a certificate.
pub fn is_about_certificates(description: &str) -> bool {
    ["invalid peer certificate", "received fatal alert"].iter().any(|it| description.contains(it))
}

/// Says so if the server refuses the client's certificate. In TLS 1.3 the refusal follows the
/// handshake, and a client that has begun to write may see only a broken pipe; this one listens.
pub async fn refusal(host: &str, port: u16, tls: &Tls) -> Option<Status> {
    let (host, tls) = (host.to_owned(), tls.clone());
    let listen = move || {
        let builder = ClientConfig::builder_with_provider(cryptography().into())
            .with_safe_default_protocol_versions()
            .ok()?
            .dangerous()
            .with_custom_certificate_verifier(Verifier::new(&tls).ok()?);
        let mut config = match &tls.identity {
            None => builder.with_no_client_auth(),
            Some(identity) => {
                let chain = CertificateDer::pem_slice_iter(identity.certificate.as_bytes())
                    .flatten()
                    .collect();
                let key =
                    PrivateKeyDer::from_pem_slice(identity.key.expose_secret().as_bytes()).ok()?;
                builder.with_client_auth_cert(chain, key).ok()?
            }
        };
        config.alpn_protocols = vec![b"h2".into()];
        let connection =
            ClientConnection::new(config.into(), host.clone().try_into().ok()?).ok()?;
        let address = (host, port).to_socket_addrs().ok()?.next()?;
        let socket = TcpStream::connect_timeout(&address, PROBE_LIMIT).ok()?;
        socket.set_read_timeout(Some(PROBE_LIMIT)).ok()?;
        let failure = StreamOwned::new(connection, socket).read_exact(&mut [0]).err()?;
        Some(failure.to_string())
    };
    let heard = tokio::task::spawn_blocking(listen).await.ok()?;
    heard.filter(|failure| is_about_certificates(failure)).map(Status::unknown)
}

#[expect(
    deprecated,
    reason = "kube and tonic use ring too, and a second library would double the build"
)]
fn cryptography() -> CryptoProvider {
    ring::default_provider()
}

fn unreadable(what: &str) -> Error {
    Error::new(Reason::InvalidSpec, format!("{what} cannot be read"))
        .remedy("Certificates and keys must be PEM, and keys unencrypted")
}

/// rustls's own checks, as far as the mode asks for them.
#[derive(Debug)]
struct Verifier {
    mode: TlsMode,
    roots: RootCertStore,
    algorithms: WebPkiSupportedAlgorithms,
}

impl Verifier {
    fn new(tls: &Tls) -> Result<Arc<Self>> {
        let mut roots = RootCertStore::empty();
        match &tls.authorities {
            None => {
                _ = roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs)
            }
            Some(pem) => {
                roots.add_parsable_certificates(
                    CertificateDer::pem_slice_iter(pem.as_bytes()).flatten(),
                );
                if roots.is_empty() {
                    return Err(unreadable("the certificate in caSecretRef"));
                }
            }
        }
        let algorithms = cryptography().signature_verification_algorithms;
        Ok(Arc::new(Self { mode: tls.mode, roots, algorithms }))
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        if self.mode != TlsMode::Required {
            let parsed = ParsedCertificate::try_from(certificate)?;
            verify_server_cert_signed_by_trust_anchor(
                &parsed,
                &self.roots,
                intermediates,
                now,
                self.algorithms.all,
            )?;
            if self.mode == TlsMode::VerifyFull {
                verify_server_name(&parsed, name)?;
            }
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
