//! Answers a server's requests for a password.

use pgwire_replication::protocol::{messages::auth, parse_auth_request};
use postgres_protocol::{
    authentication::{
        md5_hash,
        sasl::{ChannelBinding, SCRAM_SHA_256, SCRAM_SHA_256_PLUS, ScramSha256},
    },
    message::frontend,
};
use secrecy::ExposeSecret;
use tailrace_core::{Error, Reason, Result};

use super::{Connection, malformed};
use crate::Login;

impl Connection {
    /// `certificate` is the hash that binds a login to its TLS connection.
    pub(super) async fn log_in(
        &mut self,
        login: &Login,
        certificate: Option<Vec<u8>>,
    ) -> Result<()> {
        loop {
            match self.receive().await? {
                (b'R', request) => self.answer(&request, login, &certificate).await?,
                (b'K', key) => self.pid = key.first_chunk().copied().map_or(0, i32::from_be_bytes),
                (b'Z', _) => return Ok(()),
                _ => {}
            }
        }
    }

    async fn answer(
        &mut self,
        request: &[u8],
        login: &Login,
        certificate: &Option<Vec<u8>>,
    ) -> Result<()> {
        let (method, details) = parse_auth_request(request).map_err(|_| malformed("a login"))?;
        let password = login.password.as_ref().map(|password| password.expose_secret().as_bytes());
        match (method, password) {
            (auth::OK, _) => Ok(()),
            (auth::SASL, Some(password)) => self.prove(password, details, certificate).await,
            (auth::MD5_PASSWORD, Some(password)) => {
                let salt = details.first_chunk().ok_or_else(|| malformed("a salt"))?;
                let hash = md5_hash(login.username.as_bytes(), password, *salt);
                self.send(|out| frontend::password_message(hash.as_bytes(), out)).await
            }
            (auth::CLEARTEXT_PASSWORD, Some(password)) if login.tls.is_some() => {
                self.send(|out| frontend::password_message(password, out)).await
            }
            (auth::CLEARTEXT_PASSWORD, Some(_)) => {
                Err(self.denied("asks for the password in plain text", "Set source.postgres.tls"))
            }
            (auth::SASL | auth::MD5_PASSWORD | auth::CLEARTEXT_PASSWORD, None) => {
                Err(self.denied("asks for a password", "Set source.postgres.passwordSecretRef"))
            }
            _ => Err(self.denied(
                "asks for a kind of login that is not supported",
                "Give the role scram-sha-256 or cert in pg_hba.conf",
            )),
        }
    }

    async fn prove(
        &mut self,
        password: &[u8],
        offered: &[u8],
        certificate: &Option<Vec<u8>>,
    ) -> Result<()> {
        let binds =
            offered.split(|byte| *byte == 0).any(|name| name == SCRAM_SHA_256_PLUS.as_bytes());
        let (mechanism, binding) = match certificate.clone() {
            Some(hash) if binds => (SCRAM_SHA_256_PLUS, ChannelBinding::tls_server_end_point(hash)),
            _ => (SCRAM_SHA_256, ChannelBinding::unsupported()),
        };
        let mut scram = ScramSha256::new(password, binding);
        self.send(|out| frontend::sasl_initial_response(mechanism, scram.message(), out)).await?;
        let challenge = self.sasl_step(auth::SASL_CONTINUE).await?;
        scram.update(&challenge).map_err(|_| malformed("a challenge"))?;
        self.send(|out| frontend::sasl_response(scram.message(), out)).await?;
        let proof = self.sasl_step(auth::SASL_FINAL).await?;
        scram.finish(&proof).map_err(|_| {
            self.denied("cannot prove that it knows the password", "Check source.postgres.host")
        })
    }

    async fn sasl_step(&mut self, expected: i32) -> Result<Vec<u8>> {
        let (tag, request) = self.receive().await?;
        match parse_auth_request(&request) {
            Ok((step, data)) if tag == b'R' && step == expected => Ok(data.into()),
            _ => Err(malformed("a step of a login")),
        }
    }

    fn denied(&self, cause: &str, remedy: &str) -> Error {
        Error::new(Reason::AccessDenied, format!("{} {cause}", self.peer)).remedy(remedy)
    }
}
