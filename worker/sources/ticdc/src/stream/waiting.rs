//! The events that wait for their watermark, in the order in which they will be delivered.

use std::{path::PathBuf, str};

use tailrace_core::{Error, Reason, Result};
use tailrace_source_tidb::Tso;
use tailrace_spill::{Disk, Entry, Queue};

use crate::{Content, Event, Image, state::Stage, topic::START_OVER};

const MOST_MEMORY: usize = 32 << 20;
const STAGES: [Stage; 4] = [Stage::Deletes, Stage::Updates, Stage::Inserts, Stage::Statements];

/// An entry's key is the whole event, so an event and its repeats are equal and come together.
pub(super) struct Waiting {
    queue: Queue,
    statements: u64,
}

impl Waiting {
    pub(super) fn new(scratch: PathBuf) -> Self {
        Self { queue: Queue::new(Disk::new(scratch), MOST_MEMORY), statements: 0 }
    }

    pub(super) fn push(&mut self, event: Event<'_>) -> Result<()> {
        // The statements of one commit keep their order, as the steps of a swap must.
        let mut turn = 0;
        let (stage, first, second): (_, _, &[u8]) = match event.content {
            Content::Delete(row) => (Stage::Deletes, row.0, &[]),
            Content::Update(before, after) => (Stage::Updates, after.0, before.0),
            Content::Insert(row) => (Stage::Inserts, row.0, &[]),
            Content::Statement(text) => {
                self.statements += 1;
                turn = self.statements;
                (Stage::Statements, text.as_bytes(), &[])
            }
            Content::Watermark => return Ok(()),
            Content::UpdateWithoutOld => {
                return Err(lacking(event, "an update has no old values", "with old values"));
            }
            Content::KeyOnly => {
                let cause = "a row was too large for a message, which has only its key";
                let cure =
                    "without large-message-handle-option and with a larger max-message-bytes";
                return Err(lacking(event, cause, cure));
            }
        };
        let key = [
            &event.tso.number().to_be_bytes()[..],
            &[stage as u8],
            &turn.to_be_bytes(),
            event.database.as_bytes(),
            &[0],
            event.table.as_bytes(),
            &[0],
            first,
            second,
        ];
        let lengths = [event.database.len(), event.table.len(), first.len()];
        let lengths = lengths.map(|length| (length as u32).to_be_bytes());
        self.queue.push(Entry::new(&key, &[lengths.as_flattened()]))
    }

    /// The commit of the next entry.
    pub(super) fn next_commit(&self) -> Option<Tso> {
        Some(Tso::new(u64::from_be_bytes(*self.queue.peek()?.first_chunk()?)))
    }

    /// The next entry of the commit `tso`.
    pub(super) fn pop(&mut self, tso: Tso) -> Result<Option<Entry>> {
        if self.next_commit() == Some(tso) { self.queue.pop() } else { Ok(None) }
    }
}

/// The event that was pushed as `entry`.
pub(super) fn unpack(entry: &Entry) -> Result<(Stage, Event<'_>)> {
    let read = || {
        let &[database, table, first] = entry.value().as_chunks().0 else { return None };
        let [database, table, first] =
            [database, table, first].map(|length| u32::from_be_bytes(length) as usize);
        let (tso, mut rest) = entry.key().split_first_chunk()?;
        let stage = *STAGES.get(usize::from(rest.split_off(..9)?[0]))?;
        let mut name = |length| str::from_utf8(&rest.split_off(..=length)?[..length]).ok();
        let (database, table) = (name(database)?, name(table)?);
        let (first, second) = rest.split_at_checked(first)?;
        let content = match stage {
            Stage::Deletes => Content::Delete(Image(first)),
            Stage::Updates => Content::Update(Image(second), Image(first)),
            Stage::Inserts => Content::Insert(Image(first)),
            Stage::Statements => Content::Statement(str::from_utf8(first).ok()?),
        };
        Some((stage, Event { tso: Tso::new(u64::from_be_bytes(*tso)), database, table, content }))
    };
    read().ok_or_else(|| {
        Error::new(
            Reason::StorageFailed,
            "a change came back damaged from the disk that sorts them",
        )
        .remedy("Check the worker's temporary directory, and start it again")
    })
}

#[cold]
fn lacking(Event { tso, database, table, .. }: Event<'_>, cause: &str, cure: &str) -> Error {
    Error::new(Reason::SourceMisconfigured, cause)
        .remedy(format!("Run the changefeed {cure}, and take {START_OVER}"))
        .at(format!("{}.{} at TSO {tso}", database.escape_debug(), table.escape_debug()))
}
