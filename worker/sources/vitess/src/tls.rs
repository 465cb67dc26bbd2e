//! TLS to vtgate.

use std::sync::Arc;

use rustls::{
    DigitallySignedStruct, RootCertStore, SignatureScheme,
    client::{
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
        verify_server_cert_signed_by_trust_anchor, verify_server_name,
    },
    crypto::{WebPkiSupportedAlgorithms, ring, verify_tls12_signature, verify_tls13_signature},
    pki_types::{CertificateDer, ServerName, UnixTime, pem::PemObject},
    server::ParsedCertificate,
};
use secrecy::ExposeSecret;
use tailrace_core::{Error, Reason, Result, Tls, TlsMode};
use tonic::transport::{ClientTlsConfig, Endpoint, Identity};

pub(crate) fn secure(endpoint: Endpoint, host: &str, tls: &Tls) -> Result<Endpoint> {
    let invalid = |what: &str| {
        Error::new(Reason::InvalidSpec, format!("source.vitess.tls: {what} cannot be read"))
            .remedy("Certificates and keys must be PEM, and keys unencrypted")
    };
    let mut roots = RootCertStore::empty();
    match &tls.authorities {
        None => _ = roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs),
        Some(pem) => {
            roots.add_parsable_certificates(
                CertificateDer::pem_slice_iter(pem.as_bytes()).flatten(),
            );
            if roots.is_empty() {
                return Err(invalid("the certificate in caSecretRef"));
            }
        }
    }
    let mut config = ClientTlsConfig::new().domain_name(host);
    if let Some(identity) = &tls.identity {
        config = config
            .identity(Identity::from_pem(&identity.certificate, identity.key.expose_secret()));
    }
    #[expect(
        deprecated,
        reason = "kube and tonic use ring too, and a second library would double the build"
    )]
    let algorithms = ring::default_provider().signature_verification_algorithms;
    let verifier = Verifier { mode: tls.mode, roots, algorithms };
    endpoint
        .tls_config_with_verifier(config, Arc::new(verifier))
        .map_err(|_| invalid("the client's certificate or key"))
}

/// rustls's own checks, as far as the mode asks for them.
#[derive(Debug)]
struct Verifier {
    mode: TlsMode,
    roots: RootCertStore,
    algorithms: WebPkiSupportedAlgorithms,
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
