//! The settings of Kafka's Java producer.

use regex_lite::Regex;
use serde_json::json;

use crate::{
    Result,
    draft::{Draft, UNKNOWN_HOST},
    options::Options,
    setting::Setting,
    url::addresses,
};

const FIELD: &str = "sink.kafka";
const BROKERS: &str = "sink.kafka.bootstrapServers";

/// A producer's options, each under the first of `prefixes` that has it.
pub(crate) struct Producer<'a> {
    pub(crate) options: &'a Options,
    pub(crate) prefixes: &'a [&'a str],
}

impl<'a> Producer<'a> {
    pub(crate) fn get(&self, name: &str) -> Option<&'a Setting> {
        self.options.any(&Vec::from_iter(self.prefixes.iter().map(|it| format!("{it}{name}"))))
    }

    /// `given` are the brokers on the command line, and `written` those in the files.
    pub(crate) fn map(
        &self,
        given: &[String],
        written: Option<&Setting>,
        draft: &mut Draft,
    ) -> Result<()> {
        let unknown = json!([format!("{UNKNOWN_HOST}:9092")]);
        match written {
            _ if !given.is_empty() => draft.set(BROKERS, given),
            Some(brokers) if brokers.is_reference() => draft.copy(brokers, BROKERS, unknown),
            Some(brokers) => draft.map(brokers, BROKERS, addresses(brokers, 9092)?),
            None => draft.leave_open(
                BROKERS,
                unknown,
                "no file names the brokers. Or import again with --bootstrap-servers",
            ),
        }
        self.security(FIELD, draft)?;
        self.records(draft)
    }

    fn records(&self, draft: &mut Draft) -> Result<()> {
        if let Some(codec) = self.get("compression.type") {
            let codecs = ["None", "Gzip", "Snappy", "Lz4", "Zstd"];
            draft.map(codec, "sink.kafka.compression", codec.one_of(&codecs)?);
        }
        if let Some(size) = self.get("max.request.size") {
            let kibibytes = size.number::<u64>()?.div_ceil(1 << 10).clamp(1, 64 << 10);
            draft.map(size, "sink.kafka.maxRecordSize", format!("{kibibytes}Ki"));
        }
        if let Some(class) = self.get("partitioner.class") {
            match class.class() {
                "DefaultPartitioner" => draft.needless(class, "keys go to the same partitions"),
                _ => draft.breaks(class, "keys are partitioned as Kafka's own producer does it"),
            }
        }
        Ok(())
    }

    /// Maps TLS and SASL, for the connection at `field`.
    pub(crate) fn security(&self, field: &str, draft: &mut Draft) -> Result<()> {
        let Some(protocol) = self.get("security.protocol") else { return Ok(()) };
        let (encrypts, logs_in) = protocol.choice(&[
            ("PLAINTEXT", (false, false)),
            ("SSL", (true, false)),
            ("SASL_PLAINTEXT", (false, true)),
            ("SASL_SSL", (true, true)),
        ])?;
        draft.mapped(protocol, field);
        if encrypts {
            self.tls(field, draft);
        }
        if logs_in {
            self.sasl(protocol, field, draft)?;
        }
        Ok(())
    }

    /// Maps the `ssl.*` options, for the connection at `field`.
    pub(crate) fn tls(&self, field: &str, draft: &mut Draft) {
        // Only an empty value turns the check of the server's name off.
        let name_check = self.prefixes.iter().find_map(|prefix| {
            self.options.last(&format!("{prefix}ssl.endpoint.identification.algorithm"))
        });
        let mode = format!("{field}.tls.mode");
        match name_check {
            Some(check) if check.value.is_empty() => draft.map(check, &mode, "VerifyCa"),
            Some(check) => draft.map(check, &mode, "VerifyFull"),
            None => draft.set(&mode, "VerifyFull"),
        }
        let keys = self.get("ssl.keystore.location");
        let found = [
            self.get("ssl.truststore.certificates").or(self.get("ssl.truststore.location")),
            self.get("ssl.keystore.certificate.chain").or(keys),
            self.get("ssl.keystore.key").or(keys),
        ];
        draft.certificates(field, found);
    }

    fn sasl(&self, protocol: &Setting, field: &str, draft: &mut Draft) -> Result<()> {
        let mechanism = self.get("sasl.mechanism").cloned().unwrap_or(protocol.part("GSSAPI"));
        let login = self.get("sasl.jaas.config");
        let Some(name) = mechanism.choice(&[
            ("PLAIN", Some("Plain")),
            ("SCRAM-SHA-256", Some("ScramSha256")),
            ("SCRAM-SHA-512", Some("ScramSha512")),
            ("GSSAPI", None),
            ("OAUTHBEARER", None),
            ("AWS_MSK_IAM", None),
        ])?
        else {
            for setting in login.into_iter().chain([&mechanism]) {
                draft.unsupported(setting, "a login to Kafka is by PLAIN, SCRAM or a certificate");
            }
            draft.report.add_task(format!("Give spec.{field} a login that the brokers accept."));
            return Ok(());
        };
        draft.map(&mechanism, &format!("{field}.sasl.mechanism"), name);
        let login = login.cloned().unwrap_or_else(|| self.options.absent("sasl.jaas.config", ""));
        let [user, password] = jaas_login(&login.value).map(|it| login.part(it.unwrap_or("${}")));
        draft.login(&format!("{field}.sasl"), &user, Some(&password));
        Ok(())
    }
}

/// The user and the password. Each option is consumed whole, so nothing inside a password's
/// quotes is taken for the user.
fn jaas_login(text: &str) -> [Option<&str>; 2] {
    let Ok(option) = Regex::new(r#"(\w+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|'([^']*)'|([^\s;]+))"#)
    else {
        return [None; 2];
    };
    ["username", "password"].map(|name| {
        let found = option.captures_iter(text).find(|found| found[1] == *name)?;
        Some(found.iter().skip(2).flatten().next()?.as_str())
    })
}
