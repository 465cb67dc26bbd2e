//! The changefeed's topic: where to begin in it, and whether it still holds what is owed.

use std::time::Duration;

use tailrace_core::{Error, Reason, Result};
use tailrace_kafka_client::consumer::{Consumer, Fetched, Message, Seek};
use tailrace_source_tidb::Tso;

use crate::{Decoder, Event, TicdcSettings, state::Place};

/// A commit is written after its time, by a clock that may be this far behind PD's.
const CLOCK_MARGIN: Duration = Duration::from_hours(1);
pub(crate) const START_OVER: &str =
    "a new snapshot with `kubectl tailrace offsets reset` or spec.resetOffsets";

pub(crate) struct Topic {
    name: String,
    consumer: Consumer,
    decoder: Decoder,
}

/// How far back the topic reaches.
pub(crate) struct Reach {
    id: Option<String>,
    pub(crate) partitions: usize,
    /// It holds every commit after this one.
    pub(crate) after: Tso,
}

impl Topic {
    pub(crate) fn new(settings: &TicdcSettings) -> Result<Self> {
        Ok(Self {
            name: settings.kafka.topic.clone(),
            consumer: Consumer::new(&settings.kafka)?,
            decoder: Decoder::new(settings.protocol),
        })
    }

    /// Judges by each partition's oldest messages. The changefeed began no later than the oldest
    /// event. What a partition has deleted was written, and so committed, before what it has kept.
    pub(crate) async fn reach(&mut self) -> Result<Reach> {
        let layout = self.consumer.layout().await?;
        let (mut began, mut deleted) = (Tso::new(u64::MAX), Tso::new(0));
        for partition in 0..layout.partitions {
            let start = self.consumer.offset(partition, Seek::Start).await?;
            let (mut first, mut oldest) = (None, Tso::new(u64::MAX));
            for fetched in self.consumer.fetch(&[(partition, start)], Duration::ZERO).await? {
                fetched.read(|message| {
                    first.get_or_insert(message.timestamp.and_then(Tso::at));
                    self.decode(partition, &message, |event| {
                        oldest = oldest.min(event.tso);
                        Ok(())
                    })
                })?;
            }
            let written = first.ok_or_else(|| self.silent(partition, "no message"))?;
            began = began.min(oldest);
            if start > 0 {
                deleted = deleted.max(written.unwrap_or(oldest).max(oldest));
            }
        }
        Ok(Reach { id: layout.id, partitions: layout.partitions, after: began.max(deleted) })
    }

    /// The place from which to read the commits after `tso`.
    pub(crate) async fn locate(&mut self, reach: Reach, tso: Tso) -> Result<Place> {
        self.require_reach(&reach, tso)?;
        let (mut offsets, time) = (Vec::new(), Seek::Time(tso.system_time() - CLOCK_MARGIN));
        for partition in 0..reach.partitions {
            let end = self.consumer.offset(partition, Seek::End).await?;
            let found = self.consumer.offset(partition, time).await?;
            offsets.push(if found < 0 { end } else { found });
        }
        Ok(Place { tso, within: None, topic: self.name.clone(), topic_id: reach.id, offsets })
    }

    pub(crate) fn require_reach(&self, reach: &Reach, tso: Tso) -> Result<()> {
        if reach.after <= tso {
            return Ok(());
        }
        let cause = format!(
            "the topic {} reaches back to {}, and the pipeline begins at {} (TSO {tso})",
            self.name,
            reach.after.time(),
            tso.time()
        );
        Err(Error::new(Reason::LogPurged, cause).remedy(
            "Begin later, or create a changefeed with an earlier --start-ts on a new topic",
        ))
    }

    /// Fails unless this is the topic of `place`, with the same partitions.
    pub(crate) async fn require_layout(&mut self, place: &Place) -> Result<()> {
        let (layout, name) = (self.consumer.layout().await?, &self.name);
        let is_new = layout.id.as_ref().zip(place.topic_id.as_ref()).is_some_and(|(a, b)| a != b);
        let (reason, cause) = if is_new || place.topic != *name {
            let cause = format!("{name} is not the topic that the checkpoint's offsets belong to");
            (Reason::PositionUnknown, cause)
        } else if layout.partitions != place.offsets.len() {
            let (now, then) = (layout.partitions, place.offsets.len());
            (
                Reason::SourceMisconfigured,
                format!("the topic {name} has {now} partitions, and had {then}"),
            )
        } else {
            return Ok(());
        };
        Err(Error::new(reason, cause).remedy(format!(
            "Once the changefeed writes to every partition, reset the offsets to the position {}, \
             or take {START_OVER}",
            place.tso
        )))
    }

    /// Fails unless the topic still has the offsets of `place`.
    pub(crate) async fn require_offsets(&mut self, place: &Place) -> Result<()> {
        let offsets: Vec<_> = place.offsets.iter().copied().enumerate().collect();
        self.fetch(&offsets, Duration::ZERO).await.map(drop)
    }

    pub(crate) async fn fetch(
        &mut self,
        from: &[(usize, i64)],
        wait: Duration,
    ) -> Result<Vec<Fetched>> {
        let fetched = self.consumer.fetch(from, wait).await?;
        let is_lost =
            |partition| fetched.iter().any(|it| it.partition == partition && it.is_out_of_range());
        let Some(&(partition, offset)) = from.iter().find(|(partition, _)| is_lost(*partition))
        else {
            return Ok(fetched);
        };
        let place = format!("partition {partition} of {}", self.name);
        Err(match self.consumer.offset(partition, Seek::Start).await? > offset {
            true => Error::new(
                Reason::LogPurged,
                format!("{place} no longer holds offset {offset}, which this pipeline has not delivered"),
            )
            .remedy(format!(
                "Take {START_OVER}, and raise retention.ms so that it outlasts a snapshot or an outage"
            )),
            false => Error::new(Reason::PositionUnknown, format!("{place} ends before offset {offset}"))
                .remedy(format!("Kafka has lost messages. Take {START_OVER}")),
        })
    }

    /// Shows `visit` each event of a message.
    pub(crate) fn decode(
        &mut self,
        partition: usize,
        &Message { offset, key, value, .. }: &Message<'_>,
        mut visit: impl FnMut(Event<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut outcome = Ok(());
        let decoded = self.decoder.decode(key, value, &mut |event| {
            if outcome.is_ok() {
                outcome = visit(event);
            }
        });
        (decoded.map_err(|fault| self.decoder.explain(fault, key, value)).and(outcome)).map_err(
            |fault| fault.at(format!("{}, partition {partition}, offset {offset}", self.name)),
        )
    }

    /// A running changefeed sends each partition a watermark about every second.
    pub(crate) fn silent(&self, partition: usize, what: &str) -> Error {
        let cause = format!("partition {partition} of {} has {what}", self.name);
        Error::new(Reason::SourceNotServing, cause).remedy(
            "Check with `cdc cli changefeed query` that the changefeed runs, and that its \
             partition-num is that of the topic",
        )
    }
}
