//! Sets OpenSSL up from a pipeline's TLS settings. Unlike rustls, it takes the certificates and
//! ciphers of old servers.

use openssl::{error::ErrorStack, pkcs12::Pkcs12, pkey::PKey, stack::Stack, x509::X509};
use secrecy::ExposeSecret;
use tailrace_core::{Error, Reason, Result, Tls, TlsIdentity, TlsMode};
use tokio_native_tls::{
    TlsConnector,
    native_tls::{self, Certificate, Identity},
};

/// Whether an error's text says that one side does not trust the other. OpenSSL gives no better sign.
pub fn is_refusal(cause: &str) -> bool {
    const REFUSALS: [&str; 4] = [
        "certificate verify failed",
        "alert bad certificate",
        "alert certificate",
        "alert unknown ca",
    ];
    REFUSALS.iter().any(|words| cause.contains(words))
}

/// A client's end of TLS.
pub struct Client {
    /// Encrypts a connection.
    pub connector: TlsConnector,
    /// The client's certificate and key as PKCS #12 with an empty password, for a library that
    /// makes its own connections.
    pub identity: Option<Vec<u8>>,
}

impl Client {
    /// An error names `field`, which is where the settings are in the manifest.
    pub fn new(tls: &Tls, field: &str) -> Result<Self> {
        let invalid = |problem: &str| {
            Error::new(Reason::InvalidSpec, format!("{field}: {problem}"))
                .remedy("Correct the Secret")
        };
        let mut connector = native_tls::TlsConnector::builder();
        connector
            .danger_accept_invalid_certs(tls.mode == TlsMode::Required)
            .danger_accept_invalid_hostnames(tls.mode != TlsMode::VerifyFull)
            .disable_built_in_roots(tls.mode == TlsMode::Required || tls.authorities.is_some());
        if let Some(pem) = &tls.authorities {
            let authorities = Certificate::stack_from_pem(pem.as_bytes()).unwrap_or_default();
            if authorities.is_empty() {
                return Err(invalid("caSecretRef holds no PEM certificate"));
            }
            authorities
                .into_iter()
                .for_each(|authority| _ = connector.add_root_certificate(authority));
        }
        let misfit = || {
            invalid(
                "certSecretRef and keySecretRef are not a PEM certificate and its unencrypted key",
            )
        };
        let identity = tls
            .identity
            .as_ref()
            .map(|identity| archive(identity).ok().flatten().ok_or_else(misfit));
        let identity = identity.transpose()?;
        if let Some(archive) = &identity {
            connector.identity(Identity::from_pkcs12(archive, "").map_err(|_| misfit())?);
        }
        let connector = connector.build().map_err(|error| invalid(&error.to_string()))?;
        Ok(Self { connector: connector.into(), identity })
    }
}

fn archive(identity: &TlsIdentity) -> Result<Option<Vec<u8>>, ErrorStack> {
    // With no passphrase given, OpenSSL would ask the terminal for that of an encrypted key.
    let key = PKey::private_key_from_pem_passphrase(identity.key.expose_secret().as_bytes(), b"")?;
    let mut chain = X509::stack_from_pem(identity.certificate.as_bytes())?.into_iter();
    let Some(certificate) = chain.next() else { return Ok(None) };
    let mut issuers = Stack::new()?;
    chain.try_for_each(|issuer| issuers.push(issuer))?;
    Pkcs12::builder().pkey(&key).cert(&certificate).ca(issuers).build2("")?.to_der().map(Some)
}
