//! Entries in order, on disk. Each is the lengths of its key and its value, and then both.

use std::{
    cmp::Ordering,
    io::{self, BufRead, BufReader, Read, Write},
};

use crate::{Disk, Entry, disk::Extent};

const READ_BUFFER: usize = 32 << 10;

/// It has at least one entry left. Runs compare by the key of that one.
#[derive(Debug)]
pub(crate) struct Run {
    /// How often its entries have been merged.
    pub(crate) level: u8,
    key: Vec<u8>,
    value_length: usize,
    /// Begins at the value that belongs to `key`.
    rest: Extent,
    /// Takes the place of `rest` at the first pop, so that a run which only waits holds no buffer.
    reader: Option<BufReader<Extent>>,
}

impl Run {
    /// Writes the entries that `next` gives, which are in order. `None` if there are none.
    pub(crate) fn write(
        disk: &Disk,
        level: u8,
        mut next: impl FnMut() -> io::Result<Option<Entry>>,
    ) -> io::Result<Option<Self>> {
        let Some(first) = next()? else { return Ok(None) };
        let rest = disk.append(|file| {
            file.write_all(first.value())?;
            while let Some(entry) = next()? {
                for part in [entry.key(), entry.value()] {
                    let length = u32::try_from(part.len()).map_err(io::Error::other)?;
                    file.write_all(&length.to_le_bytes())?;
                }
                file.write_all(&entry.bytes)?;
            }
            Ok(())
        })?;
        let (key, value_length) = (first.key().to_vec(), first.value().len());
        Ok(Some(Self { level, key, value_length, rest, reader: None }))
    }

    pub(crate) fn key(&self) -> &[u8] {
        &self.key
    }

    /// Also returns whether any entry is left. If none is, the run must be dropped.
    pub(crate) fn pop(&mut self) -> io::Result<(Entry, bool)> {
        let reader = self
            .reader
            .get_or_insert_with(|| BufReader::with_capacity(READ_BUFFER, self.rest.clone()));
        let key_length = self.key.len();
        let mut bytes = vec![0; key_length + self.value_length];
        bytes[..key_length].copy_from_slice(&self.key);
        reader.read_exact(&mut bytes[key_length..])?;

        let has_more = !reader.fill_buf()?.is_empty();
        if has_more {
            let mut lengths = [[0; 4]; 2];
            reader.read_exact(lengths.as_flattened_mut())?;
            let [key, value] = lengths.map(|length| u32::from_le_bytes(length) as usize);
            self.key.resize(key, 0);
            reader.read_exact(&mut self.key)?;
            self.value_length = value;
        }
        Ok((Entry { bytes: bytes.into(), key_length }, has_more))
    }
}

impl Ord for Run {
    fn cmp(&self, other: &Self) -> Ordering {
        self.key.cmp(&other.key)
    }
}

impl PartialOrd for Run {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Run {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl Eq for Run {}
