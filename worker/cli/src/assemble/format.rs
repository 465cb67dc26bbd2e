//! `spec.format`.

use tailrace_core::{Encoder, OriginLayout, Result, SideTopic, Topics};
use tailrace_crds as spec;
use tailrace_format::{Binaries, Decimals, Encoding, Modes, Settings, Times};
use tailrace_registry::{Login, Registry, RegistrySettings};

use super::Assembly;

impl Assembly<'_> {
    /// The pipeline's topics, with those that are not a table's already taken.
    pub(crate) fn topics(&self) -> Topics {
        let (format, prefix) = (&self.pipeline.spec.format, self.topic_prefix());
        let mut topics = Topics::new(prefix.clone());
        for (topic, enabled) in [
            (SideTopic::Transactions, format.transaction_events),
            (SideTopic::SchemaChanges, format.schema_change_events),
            (SideTopic::Heartbeats, format.heartbeat_interval.is_some()),
        ] {
            if enabled {
                topics.reserve(&topic.name(&prefix), topic.content());
            }
        }
        if let Some(topic) = self.checkpoint_topic() {
            topics.reserve(&topic, "the checkpoint");
        }
        topics
    }

    pub(super) fn encoder(&self, origin: &'static OriginLayout) -> Result<Box<dyn Encoder>> {
        self.format(origin).map(|(settings, encoding)| tailrace_format::encoder(settings, encoding))
    }

    pub(super) fn format(&self, origin: &'static OriginLayout) -> Result<(Settings, Encoding)> {
        let format = &self.pipeline.spec.format;
        let settings = Settings {
            topics: self.topics(),
            origin,
            tombstones: format.tombstones_on_delete,
            truncates: format.truncate_events,
            flat: format.flat,
            avro_safe_names: format.avro_safe_names,
            modes: modes(format),
        };
        // A valid spec has a registry if, and only if, its type is Avro.
        let encoding = match &format.schema_registry {
            Some(registry) => Encoding::Avro(Box::new(self.registry(registry)?)),
            None if format.include_schema => Encoding::JsonWithSchema,
            None => Encoding::Json,
        };
        Ok((settings, encoding))
    }

    fn registry(&self, registry: &spec::SchemaRegistry) -> Result<Registry> {
        let basic = registry.username.clone().zip(registry.password_secret_ref.as_ref());
        let login = match (basic, &registry.bearer_token_secret_ref) {
            (Some((username, password)), _) => {
                Some(Login::Basic { username, password: self.secrets.get(password)? })
            }
            (None, Some(token)) => Some(Login::Bearer(self.secrets.get(token)?)),
            (None, None) => None,
        };
        let tls = registry.tls.as_ref().map(|tls| super::tls(self.secrets, tls)).transpose()?;
        Registry::new(RegistrySettings { url: registry.url.clone(), login, tls })
    }
}

fn modes(format: &spec::Format) -> Modes {
    Modes {
        decimals: match format.decimals {
            spec::Decimals::String => Decimals::String,
            spec::Decimals::Number => Decimals::Number,
            spec::Decimals::Bytes => Decimals::Bytes,
        },
        times: match format.times {
            spec::Times::Adaptive => Times::Adaptive,
            spec::Times::Microseconds => Times::Microseconds,
            spec::Times::Nanoseconds => Times::Nanoseconds,
            spec::Times::IsoString => Times::IsoString,
            spec::Times::Connect => Times::Connect,
        },
        binaries: match format.binaries {
            spec::Binaries::Bytes => Binaries::Bytes,
            spec::Binaries::Base64 => Binaries::Base64,
            spec::Binaries::Base64UrlSafe => Binaries::Base64UrlSafe,
            spec::Binaries::Hex => Binaries::Hex,
        },
        flags_as_booleans: format.tiny_int1 == spec::TinyInt1::Boolean,
    }
}
