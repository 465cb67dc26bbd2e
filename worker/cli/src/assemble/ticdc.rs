//! `spec.source.tidb.ticdc`.

use std::{env, sync::Arc};

use tailrace_core::{Consumer, Result};
use tailrace_crds::{self as spec, TicdcProtocol};
use tailrace_kafka_client::consumer::ConsumerSettings;
use tailrace_source_ticdc::{Protocol, TicdcSettings, TicdcSource};
use tailrace_source_tidb::ORIGIN;

use super::{AssembledSource, Assembly, tidb::position, tls};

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
                sasl: ticdc
                    .sasl
                    .as_ref()
                    .map(|sasl| super::sasl(self.secrets, sasl))
                    .transpose()?,
                field: "spec.source.tidb.ticdc",
            },
            protocol: match ticdc.protocol {
                TicdcProtocol::CanalJson => Protocol::CanalJson,
                TicdcProtocol::OpenProtocol => Protocol::OpenProtocol,
                TicdcProtocol::Craft => Protocol::Craft,
            },
            start: self.tso_start()?,
            reset_position: self.reset_position(position)?,
            consumer: transform.map(|transform| Arc::new(transform.needs()) as Arc<dyn Consumer>),
            reporting: self.reporting(),
            scratch: env::temp_dir(),
        };
        Ok((Arc::new(TicdcSource::new(settings)), &ORIGIN))
    }
}
