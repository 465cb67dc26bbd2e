//! SASL: PLAIN, and SCRAM as in RFC 5802.

use std::time::Duration;

use base64_simd::STANDARD as BASE64;
use kafka_protocol::messages::{
    SaslAuthenticateRequest, SaslAuthenticateResponse, SaslHandshakeRequest,
};
use openssl::{
    error::ErrorStack,
    hash::{MessageDigest, hash},
    pkcs5::pbkdf2_hmac,
    pkey::PKey,
    rand::rand_bytes,
    sign::Signer,
};
use secrecy::{ExposeSecret, SecretString};

use crate::{Connection, Exchange, Failure};

/// A SASL login.
#[derive(Clone, Debug)]
pub struct Sasl {
    /// How the password is proved.
    pub mechanism: Mechanism,
    /// The user.
    pub username: String,
    /// The password.
    pub password: SecretString,
}

/// A SASL mechanism.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "they are SASL's names")]
pub enum Mechanism {
    Plain,
    ScramSha256,
    ScramSha512,
}

/// Kafka allows no fewer. The upper limit keeps a broker from tying a worker up.
const ITERATIONS: std::ops::RangeInclusive<usize> = 4096..=1 << 20;

/// Returns how long the login holds, if it expires.
pub(crate) async fn log_in(connection: &mut Connection, sasl: &Sasl) -> Exchange<Option<Duration>> {
    let (name, digest) = match sasl.mechanism {
        Mechanism::Plain => ("PLAIN", None),
        Mechanism::ScramSha256 => ("SCRAM-SHA-256", Some(MessageDigest::sha256())),
        Mechanism::ScramSha512 => ("SCRAM-SHA-512", Some(MessageDigest::sha512())),
    };
    let greeting =
        connection.call(&SaslHandshakeRequest::default().with_mechanism(name.into())).await?;
    if greeting.error_code != 0 {
        return Err(denied(format!(
            "the listener takes no {name} login; it offers {:?}",
            greeting.mechanisms
        )));
    }
    let (username, password) = (&sasl.username, sasl.password.expose_secret());
    let last = match digest {
        None => step(connection, format!("\0{username}\0{password}")).await?,
        Some(digest) => {
            let mut nonce = [0; 24];
            rand_bytes(&mut nonce).map_err(Failure::of_connection)?;
            let scram = Scram::new(digest, username, BASE64.encode_to_string(nonce));
            let challenge = step(connection, format!("n,,{}", scram.opening)).await?.auth_bytes;
            let (proof, signature) = scram.prove(password, &String::from_utf8_lossy(&challenge))?;
            let last = step(connection, proof).await?;
            if last.auth_bytes.split(|byte| *byte == b',').next() != Some(signature.as_bytes()) {
                return Err(denied("the broker did not prove that it knows the password".into()));
            }
            last
        }
    };
    Ok(u64::try_from(last.session_lifetime_ms)
        .ok()
        .filter(|millis| *millis > 0)
        .map(Duration::from_millis))
}

async fn step(connection: &mut Connection, message: String) -> Exchange<SaslAuthenticateResponse> {
    let answer = connection
        .call(&SaslAuthenticateRequest::default().with_auth_bytes(message.into()))
        .await?;
    Failure::check(answer.error_code, answer.error_message.as_ref())
        .map_err(|refusal| denied(refusal.to_string()))?;
    Ok(answer)
}

fn denied(cause: String) -> Failure {
    Failure::Denied(cause)
}

struct Scram {
    digest: MessageDigest,
    nonce: String,
    opening: String,
}

impl Scram {
    fn new(digest: MessageDigest, username: &str, nonce: String) -> Self {
        let opening = format!("n={},r={nonce}", username.replace('=', "=3D").replace(',', "=2C"));
        Self { digest, nonce, opening }
    }

    /// The answer to a challenge, and what a broker that knows the password says next.
    fn prove(&self, password: &str, challenge: &str) -> Exchange<(String, String)> {
        let field = |name| challenge.split(',').find_map(|field| field.strip_prefix(name));
        let (Some(nonce), Some(salt), Some(iterations)) = (
            field("r=").filter(|nonce| nonce.starts_with(&self.nonce)),
            field("s=").and_then(|salt| BASE64.decode_to_vec(salt).ok()),
            field("i=")
                .and_then(|count| count.parse().ok())
                .filter(|count| ITERATIONS.contains(count)),
        ) else {
            return Err(denied("the broker's SCRAM challenge is not valid".into()));
        };
        let answer = format!("c=biws,r={nonce}");
        let transcript = format!("{},{challenge},{answer}", self.opening);
        let sign = || {
            let mut salted = vec![0; self.digest.size()];
            pbkdf2_hmac(password.as_bytes(), &salt, iterations, self.digest, &mut salted)?;
            let key = self.hmac(&salted, "Client Key")?;
            let mask = self.hmac(&hash(self.digest, &key)?, &transcript)?;
            let proof: Vec<_> = key.iter().zip(mask).map(|(byte, mask)| byte ^ mask).collect();
            let signature = self.hmac(&self.hmac(&salted, "Server Key")?, &transcript)?;
            Ok::<_, ErrorStack>([proof, signature].map(|bytes| BASE64.encode_to_string(bytes)))
        };
        let [proof, signature] = sign().map_err(Failure::of_connection)?;
        Ok((format!("{answer},p={proof}"), format!("v={signature}")))
    }

    fn hmac(&self, key: &[u8], message: &str) -> Result<Vec<u8>, ErrorStack> {
        Signer::new(self.digest, &*PKey::hmac(key)?)?.sign_oneshot_to_vec(message.as_bytes())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_challenge_that_replays_another_login_or_weakens_the_hash_is_refused() {
        let scram = Scram::new(MessageDigest::sha256(), "a,b=c", "ours".into());
        assert_eq!(scram.opening, "n=a=2Cb=3Dc,r=ours");
        assert!(scram.prove("secret", "r=ourstheirs,s=c2FsdA==,i=4096").is_ok());
        for challenge in
            ["r=other,s=c2FsdA==,i=4096", "r=ourstheirs,s=c2FsdA==,i=1", "r=ourstheirs,i=4096", ""]
        {
            assert!(
                matches!(scram.prove("secret", challenge), Err(Failure::Denied { .. })),
                "{challenge}"
            );
        }
    }
}
