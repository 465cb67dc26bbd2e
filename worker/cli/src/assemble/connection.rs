//! What all connections have in common.

use secrecy::ExposeSecret;
use tailrace_core::{Error, Result, Tls, TlsIdentity, TlsMode};
use tailrace_crds::{self as spec, SecretKeyRef};
use tailrace_kafka_client::{Mechanism, Sasl};
use tailrace_mysql_client::{Address, Login};

use super::invalid;
use crate::secrets::Secrets;

/// `field` is that of the connection.
pub(super) fn address(field: &str, host: &str, port: i32) -> Result<Address> {
    let port = port.try_into().map_err(|_| invalid(&format!("{field}.port"), "is not a port"))?;
    Ok(Address { host: host.into(), port })
}

pub(super) fn login(
    secrets: &Secrets,
    username: &str,
    password: &Option<SecretKeyRef>,
    tls: &Option<spec::Tls>,
) -> Result<Login> {
    Ok(Login {
        username: username.into(),
        password: password.as_ref().map(|key| secrets.get(key)).transpose()?,
        tls: tls.as_ref().map(|tls| self::tls(secrets, tls)).transpose()?,
    })
}

pub(crate) fn tls(secrets: &Secrets, tls: &spec::Tls) -> Result<Tls> {
    let certificate =
        |reference: &SecretKeyRef| secrets.get(reference).map(|pem| pem.expose_secret().to_owned());
    let identity = |(cert, key)| {
        Ok::<_, Error>(TlsIdentity { certificate: certificate(cert)?, key: secrets.get(key)? })
    };
    Ok(Tls {
        mode: match tls.mode {
            spec::TlsMode::Required => TlsMode::Required,
            spec::TlsMode::VerifyCa => TlsMode::VerifyCa,
            spec::TlsMode::VerifyFull => TlsMode::VerifyFull,
        },
        authorities: tls.ca_secret_ref.as_ref().map(certificate).transpose()?,
        identity: tls
            .cert_secret_ref
            .as_ref()
            .zip(tls.key_secret_ref.as_ref())
            .map(identity)
            .transpose()?,
    })
}

pub(crate) fn sasl(secrets: &Secrets, sasl: &spec::Sasl) -> Result<Sasl> {
    let mechanism = match sasl.mechanism {
        spec::SaslMechanism::Plain => Mechanism::Plain,
        spec::SaslMechanism::ScramSha256 => Mechanism::ScramSha256,
        spec::SaslMechanism::ScramSha512 => Mechanism::ScramSha512,
    };
    let password = secrets.get(&sasl.password_secret_ref);
    password.map(|password| Sasl { mechanism, username: sasl.username.clone(), password })
}
