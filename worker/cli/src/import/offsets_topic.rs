//! Reads Kafka Connect's offsets topic to its end.

use tailrace_core::{Error, Reason, Result};
use tailrace_import::{Import, Offsets, OffsetsTopic};
use tailrace_kafka_client::consumer::{Consumer, ConsumerSettings, Message, Sweep};

use super::invalid;
use crate::{
    Failure,
    assemble::{sasl, tls},
    manifest::secret_values,
    secrets::Secrets,
};

const USUAL_TOPIC: &str = "connect-offsets";

/// The brokers are reached as the pipeline will reach them, with the Secrets among the files.
pub(super) async fn read(import: &Import, given: Option<&str>) -> Result<Offsets, Failure> {
    let topics = import.offsets_topics().map_err(invalid)?;
    let secrets = Secrets::Given(secret_values(import.secrets()).map_err(invalid)?);
    let missing = |error: Error| match error.reason() {
        Reason::SecretMissing => error.remedy("The brokers need it: add its file to those given"),
        _ => error,
    };
    let name =
        |topic: &OffsetsTopic| given.or(topic.name.as_deref()).unwrap_or(USUAL_TOPIC).to_owned();
    let mut offsets = Offsets::new(&Vec::from_iter(topics.iter().map(name)).join(", "));
    for topic in &topics {
        let kafka = &topic.kafka;
        let settings = ConsumerSettings {
            bootstrap_servers: kafka.bootstrap_servers.clone(),
            topic: name(topic),
            tls: kafka
                .tls
                .as_ref()
                .map(|settings| tls(&secrets, settings))
                .transpose()
                .map_err(missing)?,
            sasl: kafka
                .sasl
                .as_ref()
                .map(|login| sasl(&secrets, login))
                .transpose()
                .map_err(missing)?,
            field: "the producer's options",
        };
        read_all(&settings, &mut offsets).await?;
    }
    Ok(offsets)
}

async fn read_all(settings: &ConsumerSettings, offsets: &mut Offsets) -> Result<()> {
    let sweep = Sweep::begin(Consumer::new(settings)?).await;
    let mut sweep = sweep.map_err(|error| match error.reason() {
        Reason::SourceNotFound => {
            Error::new(error.reason(), format!("the brokers have no topic {}", settings.topic))
                .remedy("Give --offsets-topic the worker's offset.storage.topic")
        }
        _ => error,
    })?;
    if sweep.is_held_up().await? {
        tracing::info!("waiting for a transaction that is open in {}", settings.topic);
    }
    let mut add = |_, record: Message<'_>| {
        let added = offsets.add_record(record.key, record.value);
        added.map_err(|problem| Error::new(Reason::InvalidSpec, problem))
    };
    while !sweep.is_done() {
        sweep.advance(&mut add).await?;
        if sweep.was_cut_short() {
            let cause = format!("{} was cut short while it was read", settings.topic);
            return Err(Error::new(Reason::SourceUnreachable, cause).remedy("Try again"));
        }
    }
    Ok(())
}
