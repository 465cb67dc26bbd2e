//! TLS settings, the same for every connection.

use secrecy::SecretString;

/// How to encrypt a connection.
#[derive(Clone, Debug)]
pub struct Tls {
    /// How much of the server's certificate is checked.
    pub mode: TlsMode,
    /// PEM certificates to trust in place of the system's.
    pub authorities: Option<String>,
    /// For mutual TLS.
    pub identity: Option<TlsIdentity>,
}

/// How much of the server's certificate is checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TlsMode {
    /// Nothing.
    Required,
    /// Its issuer.
    VerifyCa,
    /// Its issuer and its name.
    VerifyFull,
}

/// A client's certificate and key, as PEM.
#[derive(Clone, Debug)]
pub struct TlsIdentity {
    /// The certificate chain.
    pub certificate: String,
    /// The private key.
    pub key: SecretString,
}
