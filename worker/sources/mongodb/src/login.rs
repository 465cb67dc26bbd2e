//! A driver's client for the connection in the spec.

use std::{io::Write, time::Duration};

use mongodb::{
    Client,
    error::ErrorKind,
    options::{self, ClientOptions, TlsOptions},
};
use secrecy::ExposeSecret;
use tailrace_core::{Error, Reason, Result, Tls, TlsMode};
use tempfile::NamedTempFile;

use crate::Connection;

/// The engine tries again, and meanwhile shows why.
const SELECTION_TIME: Duration = Duration::from_secs(5);

/// The options that hold no secret and name no file.
const OPTIONS: [&str; 33] = [
    "appName",
    "authMechanism",
    "authSource",
    "connectTimeoutMS",
    "directConnection",
    "heartbeatFrequencyMS",
    "journal",
    "loadBalanced",
    "localThresholdMS",
    "maxConnecting",
    "maxIdleTimeMS",
    "maxPoolSize",
    "maxStalenessSeconds",
    "minPoolSize",
    "readConcernLevel",
    "readPreference",
    "readPreferenceTags",
    "replicaSet",
    "retryReads",
    "retryWrites",
    "serverMonitoringMode",
    "serverSelectionTimeoutMS",
    "srvMaxHosts",
    "srvServiceName",
    "ssl",
    "tls",
    "tlsAllowInvalidCertificates",
    "tlsAllowInvalidHostnames",
    "tlsInsecure",
    "uuidRepresentation",
    "w",
    "waitQueueTimeoutMS",
    "wTimeoutMS",
];

fn invalid(field: &str, problem: impl std::fmt::Display) -> Error {
    Error::new(Reason::InvalidSpec, format!("spec.source.mongodb.{field}: {problem}"))
}

impl Connection {
    /// Refuses what must not reach the driver, whose errors repeat their input.
    pub(crate) fn validate(&self) -> Result<()> {
        let query = self.uri.split_once('?').map_or("", |(_, query)| query);
        for (index, option) in query.split_terminator('&').enumerate() {
            let name = option.split_once('=').map_or("", |(name, _)| name);
            if !OPTIONS.iter().any(|known| known.eq_ignore_ascii_case(name)) {
                let is_word =
                    !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphabetic());
                let shown = if is_word { name.into() } else { format!("number {}", index + 1) };
                return Err(invalid("uri", format!("the option {shown} is not supported")).remedy(
                    "Remove it. A password goes in passwordSecretRef, and certificates in tls",
                ));
            }
        }
        Ok(())
    }

    /// The hosts as `uri` has them.
    pub(crate) fn hosts(&self) -> &str {
        let rest = self.uri.split_once("://").map_or("", |(_, rest)| rest);
        rest.split(['/', '?']).next().unwrap_or_default()
    }

    /// It has not connected yet. `connections` is how many may be in use at once.
    pub(crate) async fn client(&self, connections: u32) -> Result<Client> {
        // The driver keeps `authSource`, from the text or from DNS, only where it sees a login.
        let stand_in = if self.login.is_some() { "://user:password@" } else { "://" };
        let parsed = ClientOptions::parse(self.uri.replacen("://", stand_in, 1)).await;
        let mut options = parsed.map_err(|error| match &*error.kind {
            ErrorKind::DnsResolve { message, .. } => {
                let cause = format!("cannot resolve {}: {message}", self.hosts());
                Error::new(Reason::SourceUnreachable, cause).remedy("Check spec.source.mongodb.uri")
            }
            kind => invalid("uri", kind),
        })?;
        if let (Some(credential), Some((username, password))) =
            (&mut options.credential, &self.login)
        {
            credential.username = Some(username.clone());
            credential.password = Some(password.expose_secret().into());
        }
        options.app_name.get_or_insert_with(|| "tailrace".into());
        options.server_selection_timeout.get_or_insert(SELECTION_TIME);
        options.max_pool_size.get_or_insert(connections);

        let mut files = Vec::new();
        if let Some(tls) = &self.tls {
            options.tls = Some(options::Tls::Enabled(tls_options(tls, &mut files)?));
        }
        Client::with_options(options).map_err(|error| match &*error.kind {
            ErrorKind::InvalidTlsConfig { message, .. } => {
                invalid("tls", format!("a certificate or the key cannot be used: {message}"))
                    .remedy("Give each as PEM, and the key unencrypted")
            }
            kind => invalid("uri", kind),
        })
    }
}

/// The driver takes certificates only from files. It reads them as the client is made, and
/// dropping `files` then deletes them.
fn tls_options(tls: &Tls, files: &mut Vec<NamedTempFile>) -> Result<TlsOptions> {
    let mut store = |pems: &[&str]| {
        let failed = |error| Error::file("write to", &std::env::temp_dir(), &error);
        let mut file = NamedTempFile::new().map_err(failed)?;
        pems.iter().try_for_each(|pem| writeln!(file, "{pem}")).map_err(failed)?;
        let path = file.path().to_owned();
        files.push(file);
        Ok::<_, Error>(path)
    };
    let mut options = TlsOptions::default();
    options.allow_invalid_certificates = Some(tls.mode == TlsMode::Required);
    options.allow_invalid_hostnames = Some(tls.mode != TlsMode::VerifyFull);
    options.ca_file_path = tls.authorities.as_ref().map(|pem| store(&[pem])).transpose()?;
    if let Some(identity) = &tls.identity {
        options.cert_key_file_path =
            Some(store(&[&identity.certificate, identity.key.expose_secret()])?);
    }
    Ok(options)
}
