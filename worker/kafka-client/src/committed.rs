//! The committed records among those that a broker sends. It sends the aborted ones too.

use std::collections::HashSet;

use bytes::Buf;
use kafka_protocol::{
    messages::fetch_response::PartitionData,
    records::{Record, RecordBatchDecoder},
};

use crate::{Exchange, Failure};

const HEADER: usize = 61;
const MARKER: i16 = 0x20;

/// What is read from a batch's header, since compaction can leave one with no records.
struct Header {
    size: usize,
    last_offset: i64,
    producer: i64,
    ends_transaction: bool,
    is_empty: bool,
}

impl Header {
    /// `None` unless the whole batch follows. A broker cuts the last one short to fit.
    fn read(bytes: &[u8]) -> Option<Self> {
        let header = bytes.get(..HEADER)?;
        let at = |offset: usize| &header[offset..];
        let size = Some(12 + at(8).get_u32() as usize)
            .filter(|size| (HEADER..=bytes.len()).contains(size))?;
        Some(Self {
            size,
            last_offset: at(0).get_i64().saturating_add(at(23).get_i32().into()),
            producer: at(43).get_i64(),
            ends_transaction: at(21).get_i16() & MARKER != 0,
            is_empty: at(57).get_i32() == 0,
        })
    }
}

/// Shows `keep` each record from the offset `from` on. Returns the offset to go on from.
pub(crate) fn read(data: PartitionData, from: i64, mut keep: impl FnMut(Record)) -> Exchange<i64> {
    let (mut rest, mut next) = (data.records.unwrap_or_default(), from);
    let (mut aborted, mut aborting) =
        (data.aborted_transactions.unwrap_or_default(), HashSet::new());
    aborted.sort_by_key(|transaction| std::cmp::Reverse(transaction.first_offset));
    while let Some(header) = Header::read(&rest) {
        let mut batch = rest.split_to(header.size);
        while let Some(transaction) =
            aborted.pop_if(|transaction| transaction.first_offset <= header.last_offset)
        {
            aborting.insert(transaction.producer_id.0);
        }
        if header.ends_transaction {
            aborting.remove(&header.producer);
        } else if !header.is_empty && !aborting.contains(&header.producer) {
            let decoded = RecordBatchDecoder::decode(&mut batch);
            let records = decoded
                .map_err(|error| Failure::Broken(format!("a batch cannot be read: {error}")))?
                .records;
            records.into_iter().filter(|record| record.offset >= from).for_each(&mut keep);
        }
        next = next.max(header.last_offset.saturating_add(1));
    }
    Ok(next)
}
