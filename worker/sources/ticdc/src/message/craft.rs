//! Craft, a binary protocol laid out in columns.
//!
//! A record's value is a version, the events' headers, their bodies, a dictionary of names, and
//! tables with the size of each of those parts. It ends with the size of the tables, backwards.

use std::{fmt::Write, str};

use tailrace_source_tidb::Tso;

use super::{Content, Decoded, Event, Visit, image::Builder};

const VERSION: u64 = 1;
const ROW: u64 = 1;
const DDL: u64 = 2;
const RESOLVED: u64 = 3;
const NEW_VALUES: u8 = 1;
const OLD_VALUES: u8 = 2;
const UNSIGNED: u64 = 0x80;
const SHORT: &str = "it is cut short";
/// A name is sent once and may stand for many, so a message could unfold far beyond its size.
/// TiDB's have 64 characters.
const LONGEST_NAME: usize = 256;
const MOST_COLUMNS: usize = 4096;

pub(super) fn decode(value: &[u8], images: &mut [Builder; 2], visit: Visit<'_>) -> Decoded {
    let mut message = Reader(value);
    if message.unsigned()? != VERSION {
        return Err("it does not begin with version 1".into());
    }
    let mut sizes = message.size_tables()?;
    let [header_size, dictionary_size] = sizes.table()?[..] else {
        return Err("its first size table is not of two sizes".into());
    };
    let body_sizes = sizes.table()?;
    let mut headers = Reader(message.take(header_size)?);
    let bodies: Vec<_> =
        body_sizes.iter().map(|size| message.take(*size)).collect::<Decoded<_>>()?;
    let names = Dictionary::read(Reader(message.take(dictionary_size)?))?;

    let count = bodies.len();
    let (steps, kinds) =
        (headers.many(count, Reader::unsigned)?, headers.many(count, Reader::unsigned)?);
    let _partitions = headers.running(count)?;
    let (databases, tables) = (headers.running(count)?, headers.running(count)?);
    let mut tso = 0_u64;
    for (index, mut body) in bodies.into_iter().map(Reader).enumerate() {
        // Tables share a message, so a step may go back.
        tso = tso.wrapping_add(steps[index]);
        let content = match kinds[index] {
            RESOLVED => Content::Watermark,
            DDL => {
                let (_action, length) = (body.unsigned()?, body.unsigned()?);
                Content::Statement(text(body.take(length)?)?)
            }
            ROW => row(body, &sizes.table()?, &names, images)?,
            _ => return Err("an event's type is unknown".into()),
        };
        let (database, table) = (names.get(databases[index])?, names.get(tables[index])?);
        visit(Event { tso: Tso::new(tso), database, table, content });
    }
    Ok(())
}

fn row<'b>(
    mut body: Reader<'_>,
    group_sizes: &[i64],
    names: &Dictionary<'_>,
    [old, new]: &'b mut [Builder; 2],
) -> Decoded<Content<'b>> {
    let (mut has_old, mut has_new) = (false, false);
    for size in group_sizes {
        let (image, group) = match body.take(*size)? {
            [NEW_VALUES, group @ ..] => {
                has_new = true;
                (&mut *new, group)
            }
            [OLD_VALUES, group @ ..] => {
                has_old = true;
                (&mut *old, group)
            }
            _ => return Err("a group of columns is neither new nor old".into()),
        };
        fill(image, Reader(group), names)?;
    }
    match (has_old, has_new) {
        (false, true) => Ok(Content::Insert(new.image())),
        (true, true) => Ok(Content::Update(old.image(), new.image())),
        (true, false) => Ok(Content::Delete(old.image())),
        (false, false) => Err("a row has no columns".into()),
    }
}

fn fill(image: &mut Builder, mut group: Reader<'_>, names: &Dictionary<'_>) -> Decoded {
    let count = Some(group.count()?).filter(|count| *count <= MOST_COLUMNS);
    let count = count.ok_or("a row has more columns than TiDB allows")?;
    let ids = group.running(count)?;
    let (kinds, flags) =
        (group.many(count, Reader::unsigned)?, group.many(count, Reader::unsigned)?);
    let mut number = String::new();
    image.clear();
    for (index, length) in group.many(count, Reader::signed)?.into_iter().enumerate() {
        let name = names.get(ids[index])?;
        if length == -1 {
            image.push(name, None);
            continue;
        }
        let mut cell = Reader(group.take(length)?);
        number.clear();
        // These are MySQL's numbers for the integers, YEAR, BIT, ENUM, SET, FLOAT and DOUBLE.
        _ = match (kinds[index], flags[index] & UNSIGNED != 0) {
            (1..=3 | 8 | 9, false) | (13, _) => write!(number, "{}", cell.signed()?),
            (1..=3 | 8 | 9, true) | (16 | 247 | 248, _) => write!(number, "{}", cell.unsigned()?),
            (4 | 5, _) => {
                write!(number, "{:e}", f64::from_le_bytes(cell.0.try_into().map_err(|_| SHORT)?))
            }
            _ => Ok(()),
        };
        image.push(name, Some(if number.is_empty() { cell.0 } else { number.as_bytes() }));
    }
    Ok(())
}

fn text(bytes: &[u8]) -> Decoded<&str> {
    Ok(str::from_utf8(bytes).map_err(|_| "a name or a statement is not UTF-8")?)
}

struct Dictionary<'a>(Vec<&'a str>);

impl<'a> Dictionary<'a> {
    fn read(mut reader: Reader<'a>) -> Decoded<Self> {
        let count = if reader.0.is_empty() { 0 } else { reader.count()? };
        let lengths = reader.many(count, Reader::count)?;
        if lengths.iter().any(|length| *length > LONGEST_NAME) {
            return Err("a name is longer than TiDB allows".into());
        }
        let names = lengths.into_iter().map(|length| text(reader.take(length)?));
        names.collect::<Decoded<_>>().map(Self)
    }

    fn get(&self, id: i64) -> Decoded<&'a str> {
        let name = usize::try_from(id).ok().and_then(|id| self.0.get(id).copied());
        Ok(name.or((id == -1).then_some("")).ok_or("a name is not in its dictionary")?)
    }
}

struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn take(&mut self, length: impl TryInto<usize>) -> Decoded<&'a [u8]> {
        Ok(length.try_into().ok().and_then(|length| self.0.split_off(..length)).ok_or(SHORT)?)
    }

    fn unsigned(&mut self) -> Decoded<u64> {
        varint(|| self.0.split_off_first())
    }

    fn signed(&mut self) -> Decoded<i64> {
        self.unsigned().map(|zigzag| (zigzag >> 1).cast_signed() ^ -(zigzag & 1).cast_signed())
    }

    /// Of things that follow, each in a byte at least.
    fn count(&mut self) -> Decoded<usize> {
        let count = usize::try_from(self.unsigned()?).ok();
        Ok(count.filter(|count| *count <= self.0.len()).ok_or(SHORT)?)
    }

    fn many<T>(&mut self, count: usize, read: fn(&mut Self) -> Decoded<T>) -> Decoded<Vec<T>> {
        (0..count).map(|_| read(self)).collect()
    }

    /// Numbers that are each sent as the step from the one before.
    fn running(&mut self, count: usize) -> Decoded<Vec<i64>> {
        let mut numbers = self.many(count, Self::signed)?;
        (1..count)
            .for_each(|index| numbers[index] = numbers[index].wrapping_add(numbers[index - 1]));
        Ok(numbers)
    }

    fn table(&mut self) -> Decoded<Vec<i64>> {
        let count = self.count()?;
        self.running(count)
    }

    /// Takes them from the end.
    fn size_tables(&mut self) -> Decoded<Self> {
        let size = usize::try_from(varint(|| self.0.split_off_last())?).ok();
        let start = size.and_then(|size| self.0.len().checked_sub(size));
        Ok(Self(start.and_then(|start| self.0.split_off(start..)).ok_or(SHORT)?))
    }
}

fn varint<'a>(mut next: impl FnMut() -> Option<&'a u8>) -> Decoded<u64> {
    let mut number = 0;
    for shift in (0..64).step_by(7) {
        let byte = next().ok_or(SHORT)?;
        number |= u64::from(byte & 0x7f) << shift;
        if byte & 0x80 == 0 {
            return Ok(number);
        }
    }
    Err("a number has more than 64 bits".into())
}
