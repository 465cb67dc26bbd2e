//! What differs between servers.

use tailrace_mysql_client::{Exchange, Failure, Wire};
use tailrace_mysql_family::Version;

/// Those that tell all text apart, best first. The last ignores trailing spaces.
const EXACT_COLLATIONS: [&str; 3] = ["utf8mb4_nopad_bin", "utf8mb4_0900_bin", "utf8mb4_bin"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    MySql,
    MariaDb,
    TiDb,
}

#[derive(Debug)]
pub(crate) struct Server {
    pub(crate) kind: Kind,
    pub(crate) version: Version,
    /// As CURRENT_USER() gives it.
    pub(crate) account: String,
    pub(crate) max_packet: usize,
    /// Case does not matter in the names of tables.
    pub(crate) folds_names: bool,
    pub(crate) is_read_only: bool,
    /// For new tables.
    pub(crate) collation: &'static str,
    pub(crate) transactional_engines: Vec<String>,
}

impl Server {
    pub(super) async fn ask(wire: &mut Wire) -> Exchange<Self> {
        const SETTINGS: &str = "SELECT VERSION(), CURRENT_USER(), @@max_allowed_packet, \
            @@lower_case_table_names, @@global.read_only";
        const COLLATIONS: &str = "SELECT COLLATION_NAME FROM information_schema.COLLATIONS \
            WHERE COLLATION_NAME LIKE 'utf8mb4%bin'";
        const ENGINES: &str =
            "SELECT ENGINE FROM information_schema.ENGINES WHERE TRANSACTIONS = 'YES'";

        let nonsense = || Failure::broken("it does not give its settings");
        let [version, account, max_packet, lower_case, read_only] =
            wire.texts(SETTINGS).await?.concat().try_into().map_err(|_| nonsense())?;
        let collations = wire.texts(COLLATIONS).await?.concat();
        let is_offered = |wanted: &&str| collations.iter().any(|offered| offered == wanted);
        let (kind, version) = identify(&version);
        Ok(Self {
            kind,
            version,
            account,
            max_packet: max_packet.parse().map_err(|_| nonsense())?,
            folds_names: lower_case != "0",
            is_read_only: !matches!(&*read_only, "0" | "OFF"),
            collation: EXACT_COLLATIONS.into_iter().find(is_offered).unwrap_or("utf8mb4_bin"),
            transactional_engines: wire.texts(ENGINES).await?.concat(),
        })
    }

    /// Where this holds, the function `VALUES()` draws a warning each time.
    pub(crate) fn has_row_aliases(&self) -> bool {
        self.kind == Kind::MySql && self.version >= Version(8, 0, 19)
    }

    /// TiDB's `VALUES()` reads a BIT of eight bytes from the wrong end.
    pub(crate) fn garbles_upserted_bits(&self, bits: u8) -> bool {
        self.kind == Kind::TiDb && bits > 56
    }

    pub(crate) fn has_vectors(&self) -> bool {
        match self.kind {
            Kind::MySql => self.version >= Version(9, 0, 0),
            Kind::TiDb => self.version >= Version(8, 4, 0),
            // Its vectors need a fixed dimension, which no source gives.
            Kind::MariaDb => false,
        }
    }
}

fn identify(version: &str) -> (Kind, Version) {
    let (kind, numbers) = match version.split_once("-TiDB-") {
        Some((_, own)) => (Kind::TiDb, own.trim_start_matches('v')),
        None if version.contains("MariaDB") => (Kind::MariaDb, version),
        None => (Kind::MySql, version),
    };
    (kind, Version::from_name(numbers))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tidb_is_known_by_its_own_version_and_not_by_the_one_that_it_mimics() {
        assert_eq!(identify("8.0.11-TiDB-v7.5.1"), (Kind::TiDb, Version(7, 5, 1)));
        assert_eq!(identify("11.8.3-MariaDB-log"), (Kind::MariaDb, Version(11, 8, 3)));
        assert_eq!(identify("8.0.33-25"), (Kind::MySql, Version(8, 0, 33)));
    }
}
