//! The binary log, as a replica receives it.

use std::{
    sync::Arc,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use tailrace_core::{Error, Result};
use tailrace_mysql_binlog::{Body, Event, EventReader, Malformed, PayloadEvents};
use tailrace_mysql_client::{Exchange, Failure, Wire};

use crate::{
    failure::unreadable_log,
    position::{FIRST_OFFSET, Gtids, Place, Position},
    server::Server,
};

const DUMP: u8 = 0x12;
const DUMP_BY_GTID: u8 = 0x1e;
const WITHOUT_WAITING: u16 = 1;
const HEARTBEAT: Duration = Duration::from_secs(1);
/// MariaDB sends its GTID events as they are only to a replica that claims this.
const MARIADB_GTID_CAPABILITY: u8 = 4;

pub(crate) struct Log {
    server: Arc<Server>,
    wire: Wire,
    reader: EventReader,
    /// Where the last event ended.
    place: Place,
    /// A request can name only the first 4 GiB of a file, so the way to a later offset is skipped here.
    skip_through: Option<Place>,
}

impl Log {
    /// Reads from `from` on, and waits for more at the end.
    pub(crate) async fn follow(
        server: &Arc<Server>,
        from: &Position,
        server_id: Option<u32>,
    ) -> Result<Self> {
        // MariaDB disconnects another replica that has the same id. People give theirs small ids, or
        // ones made from an address; one in two thousand million of these is the same.
        let random_id = || loop {
            let id = fastrand::u32(1 << 31..);
            if id.to_string() != server.variable("server_id") {
                break id;
            }
        };
        let opened = Self::open(server, from, server_id.unwrap_or_else(random_id), 0).await;
        opened.map_err(|failure| server.explain(failure))
    }

    /// Reads from `from` to the end. It poses as no replica, and so disturbs none.
    pub(crate) async fn scan(server: &Arc<Server>, from: &Position) -> Result<Self> {
        Self::try_scan(server, from).await.map_err(|failure| server.explain(failure))
    }

    pub(crate) async fn scan_from(server: &Arc<Server>, place: Place) -> Result<Self> {
        Self::scan(server, &Position { gtids: None, place: Some(place) }).await
    }

    /// Whether the server sends its log to this user.
    pub(crate) async fn probe(server: &Arc<Server>, place: Place) -> Exchange<()> {
        let mut log = Self::try_scan(server, &Position { gtids: None, place: Some(place) }).await?;
        log.wire.fill().await?;
        log.wire.take_event().map(drop)
    }

    async fn try_scan(server: &Arc<Server>, from: &Position) -> Exchange<Self> {
        Self::open(server, from, 0, WITHOUT_WAITING).await
    }

    async fn open(
        server: &Arc<Server>,
        from: &Position,
        server_id: u32,
        flags: u16,
    ) -> Exchange<Self> {
        let mut wire = server.wire().await?;
        wire.query(&introduction(from)).await?;
        let checksum =
            wire.texts("SELECT @master_binlog_checksum LIMIT 1").await?.concat().concat();

        let place = from.place.clone().filter(|_| from.gtids.is_none());
        let place = place.unwrap_or_else(|| Place::start_of(""));
        let offset = u32::try_from(place.offset).ok();
        let (flags, server_id) = (flags.to_le_bytes(), server_id.to_le_bytes());
        let request = if let Some(Gtids::MySql(set)) = &from.gtids {
            let set = set.encode();
            let (no_file, length) = (0_u32.to_le_bytes(), (set.len() as u32).to_le_bytes());
            [
                &[DUMP_BY_GTID][..],
                &flags,
                &server_id,
                &no_file,
                &FIRST_OFFSET.to_le_bytes(),
                &length,
                &set,
            ]
            .concat()
        } else {
            let offset = offset.unwrap_or(FIRST_OFFSET as u32).to_le_bytes();
            [&[DUMP][..], &offset, &flags, &server_id, place.file.as_bytes()].concat()
        };
        wire.send(&request).await?;
        let skip_through = offset.is_none().then(|| place.clone());
        let reader = EventReader::new(checksum != "NONE");
        Ok(Self { server: Arc::clone(server), wire, reader, place, skip_through })
    }

    pub(crate) fn place(&self) -> &Place {
        &self.place
    }

    /// Whether [`take`](Self::take) can be called without [`fill`](Self::fill).
    #[inline]
    pub(crate) fn has_next(&self) -> bool {
        self.wire.has_next()
    }

    /// Waits for the next event. Safe to cancel.
    pub(crate) async fn fill(&mut self) -> Result<()> {
        self.wire.fill().await.map_err(|failure| self.server.explain(failure))
    }

    /// `None` at the end of a scan.
    pub(crate) async fn next(&mut self) -> Result<Option<Logged<'_>>> {
        self.fill().await?;
        self.take()
    }

    #[inline]
    pub(crate) fn take(&mut self) -> Result<Option<Logged<'_>>> {
        let Some(bytes) = self.wire.take_event().map_err(|failure| self.server.explain(failure))?
        else {
            return Ok(None);
        };
        let mut event = match self.reader.read(bytes) {
            Ok(event) => event,
            // It is far likelier to have been damaged on the way than on the disk.
            Err(fault) if fault.is_checksum() => {
                return Err(self
                    .server
                    .explain(Failure::Broken(format!("after {}, {fault}", self.place))));
            }
            Err(fault) => return Err(malformed(&fault).at(&self.place)),
        };
        let start = advance(&mut self.place, &event);
        if self.skip_through.as_ref().is_some_and(|end| self.place <= *end)
            && !matches!(event.body, Body::Format)
        {
            event.body = Body::Ignorable;
        }
        Ok(Some(Logged { event, bytes, reader: &self.reader, start, end: &self.place }))
    }
}

/// MySQL tells replicas apart by UUID if they give one, so a random one displaces none of them.
fn introduction(from: &Position) -> String {
    let (uuid, period) = (format!("{:032x}", fastrand::u128(..)), HEARTBEAT.as_nanos());
    let uuid = [&uuid[..8], &uuid[8..12], &uuid[12..16], &uuid[16..20], &uuid[20..]].join("-");
    let mut statement = format!(
        "SET @master_binlog_checksum = @@GLOBAL.binlog_checksum, @source_binlog_checksum = @@GLOBAL.binlog_checksum, \
         @master_heartbeat_period = {period}, @source_heartbeat_period = {period}, \
         @slave_uuid = '{uuid}', @replica_uuid = '{uuid}', @mariadb_slave_capability = {MARIADB_GTID_CAPABILITY}"
    );
    if let Some(Gtids::MariaDb(position)) = &from.gtids {
        statement += &format!(", @slave_connect_state = '{position}', @slave_gtid_strict_mode = 0");
    }
    statement
}

/// Moves `place` past the event. Returns the event's offset, if it has one.
#[inline]
fn advance(place: &mut Place, event: &Event<'_>) -> Option<u64> {
    let header = event.header;
    match event.body {
        Body::Rotate { file, offset } => *place = Place { file: file.into(), offset },
        Body::Heartbeat { file, offset } if *file == *place.file => {
            place.offset = place.offset.max(offset)
        }
        Body::Heartbeat { .. } => {}
        // MariaDB 11.4 gives none inside a transaction.
        _ if header.end == 0 => {}
        _ if header.artificial || matches!(event.body, Body::Format) => {
            place.offset = place.offset.max(header.end.into());
        }
        _ => {
            // One large transaction can take a file past what the header's 32 bits can say.
            place.offset = match place.offset + u64::from(header.size) > u64::from(u32::MAX) {
                true => place.offset + u64::from(header.end.wrapping_sub(place.offset as u32)),
                false => header.end.into(),
            };
            return Some(place.offset.saturating_sub(header.size.into()));
        }
    }
    None
}

/// An event as the server sent it.
pub(crate) struct Logged<'a> {
    pub(crate) event: Event<'a>,
    bytes: &'a [u8],
    pub(crate) reader: &'a EventReader,
    /// Absent if the server made the event up, or does not say.
    pub(crate) start: Option<u64>,
    pub(crate) end: &'a Place,
}

impl<'a> Logged<'a> {
    /// The event itself, or those of a compressed transaction.
    #[inline]
    pub(crate) fn contents(self) -> Result<Contents<'a>> {
        Ok(match &self.event.body {
            Body::Compressed(payload) => Contents::Inflated(
                payload.events().map_err(|fault| malformed(&fault))?,
                self.reader,
            ),
            _ => Contents::Plain(Some((self.event, self.bytes))),
        })
    }
}

/// When the transaction that an event begins was committed.
pub(crate) fn commit_time(event: &Event<'_>) -> SystemTime {
    UNIX_EPOCH
        + match event.body {
            Body::Gtid { committed_micros: Some(micros @ 1..), .. } => {
                Duration::from_micros(micros)
            }
            _ => Duration::from_secs(event.header.timestamp.into()),
        }
}

pub(crate) enum Contents<'a> {
    Plain(Option<(Event<'a>, &'a [u8])>),
    Inflated(PayloadEvents<'a>, &'a EventReader),
}

/// An event's bytes, which can be kept and read again.
pub(crate) struct Raw<B> {
    pub(crate) bytes: B,
    /// It was inside a compressed transaction, and has no checksum.
    pub(crate) inflated: bool,
}

type Content<'a> = (Event<'a>, Raw<&'a [u8]>);

impl Contents<'_> {
    #[inline]
    pub(crate) fn next(&mut self) -> Result<Option<Content<'_>>> {
        match self {
            Self::Plain(event) => {
                Ok(event.take().map(|(event, bytes)| (event, Raw { bytes, inflated: false })))
            }
            Self::Inflated(events, reader) => {
                let Some(bytes) = events.next_event().map_err(|fault| malformed(&fault))? else {
                    return Ok(None);
                };
                let event = reader.read_inner(bytes).map_err(|fault| malformed(&fault))?;
                Ok(Some((event, Raw { bytes, inflated: true })))
            }
        }
    }
}

#[cold]
pub(crate) fn malformed(fault: &Malformed) -> Error {
    unreadable_log(&format!("an event cannot be read: {fault}"))
}

#[cfg(test)]
mod tests {
    use tailrace_mysql_binlog::Header;

    use super::*;

    #[test]
    fn offsets_go_on_past_four_gibibytes() {
        let mut place = Place { file: "binlog.000001".into(), offset: (1 << 32) - 100 };
        for (end, start) in [(200, (1 << 32) - 100), (500, (1 << 32) + 200)] {
            let header =
                Header { code: 16, timestamp: 0, server_id: 1, size: 300, end, artificial: false };
            assert_eq!(advance(&mut place, &Event { header, body: Body::Commit }), Some(start));
        }
    }
}
