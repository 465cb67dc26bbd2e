//! `spec.source.tidb.ticdc`.

use std::{env, sync::Arc};

use tailrace_core::{Consumer, Result};
use tailrace_crds::{self as spec, StartMode, TicdcProtocol};
use tailrace_kafka_client::consumer::ConsumerSettings;
use tailrace_source_ticdc::{Protocol, Start, TicdcSettings, TicdcSource};
use tailrace_source_tidb::{ORIGIN, Tso};

use super::{AssembledSource, Assembly, invalid, tls};

impl Assembly<'_> {
    pub(super) fn ticdc(
        &self,
        tidb: &spec::TidbSource,
        ticdc: &spec::Ticdc,
    ) -> Result<AssembledSource> {
        let transform = self.transform(&ORIGIN)?;
        let settings = TicdcSettings {
            tidb: self.tidb_settings(tidb)?,
            kafka: ConsumerSettings {
                bootstrap_servers: ticdc.bootstrap_servers.clone(),
                topic: ticdc.topic.clone(),
                tls: ticdc.tls.as_ref().map(|settings| tls(self.secrets, settings)).transpose()?,
                sasl: ticdc.sasl.as_ref().map(|sasl| self.sasl(sasl)).transpose()?,
                field: "spec.source.tidb.ticdc",
            },
            protocol: match ticdc.protocol {
                TicdcProtocol::CanalJson => Protocol::CanalJson,
                TicdcProtocol::OpenProtocol => Protocol::OpenProtocol,
                TicdcProtocol::Craft => Protocol::Craft,
            },
            start: start(&self.pipeline.spec.start)?,
            reset_position: self.reset_position(position)?,
            consumer: transform.map(|transform| Arc::new(transform.needs()) as Arc<dyn Consumer>),
            reporting: self.reporting(),
            scratch: env::temp_dir(),
        };
        Ok((Arc::new(TicdcSource::new(settings)), &ORIGIN))
    }
}

fn start(start: &spec::Start) -> Result<Start> {
    match start.mode {
        StartMode::Snapshot => Ok(Start::Snapshot),
        StartMode::Latest => Ok(Start::Latest),
        StartMode::Position => {
            position("start.position", start.position.as_deref().unwrap_or_default())
                .map(Start::After)
        }
        StartMode::Timestamp => (start.timestamp().and_then(Tso::at))
            .map(|first| Start::After(first.previous()))
            .ok_or_else(|| invalid("start.timestamp", "is before 1970")),
        StartMode::SnapshotOnly | StartMode::Earliest => {
            Err(invalid("start.mode", "is not supported through TiCDC"))
        }
    }
}

fn position(field: &str, text: &str) -> Result<Tso> {
    text.parse().map_err(|_| invalid(field, "is not a TSO, such as \"443852055297916932\""))
}
