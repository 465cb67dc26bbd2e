//! The event that begins each file, and says how to read the rest.

use tailrace_mysql_family::{Flavor, Version};

use crate::{Header, cursor::Cursor};

/// The server that wrote a file.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Writer {
    pub(crate) flavor: Flavor,
    pub(crate) version: Version,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Format {
    pub(crate) writer: Writer,
    pub(crate) checksummed: bool,
}

impl Format {
    /// `body` includes the room for a checksum, which this event has even when others do not.
    pub(crate) fn read(mut body: Cursor<'_>) -> Option<Self> {
        let (log_version, name, _created) = (body.u16()?, body.take(50)?, body.u32()?);
        if log_version != 4 || usize::from(body.u8()?) != Header::SIZE {
            return None;
        }
        let name = String::from_utf8_lossy(name);
        let version = Version::from_name(&name);

        // The name can be set to anything. The table of each type's fixed length cannot, and only
        // MariaDB's has an entry for its GTID event.
        let is_maria = name.contains("MariaDB") || body.0.get(161) == Some(&19);
        let checksummed = match body.0.last_chunk()? {
            _ if !is_maria && version < Version(5, 6, 1) => false,
            [0 | 255, _, _, _, _] => false,
            [1, _, _, _, _] => true,
            _ => return None,
        };
        let flavor = if is_maria { Flavor::MariaDb } else { Flavor::MySql };
        Some(Self { writer: Writer { flavor, version }, checksummed })
    }
}
