//! What `tailrace check` tests.

use tailrace_core::{Error, Finding, Reason, Result};
use tailrace_mysql_client::code;
use tailrace_mysql_family::quote_table;

use crate::{Catalog, TidbSettings, Tso};

const MOST_TABLES: usize = 1000;

/// Tests the connection, the version to read and the grants.
pub async fn check(settings: &TidbSettings) -> Vec<Finding> {
    let (catalog, pool) = (Catalog::new(settings.pool.clone()), &settings.pool);
    let connected = async {
        let (version, account) = (catalog.version().await?, catalog.account().await?);
        Ok(format!("{pool} as {}, TiDB {}", account.escape_debug(), version.escape_debug()))
    };
    let mut findings = match connected.await {
        Ok(connected) => vec![Finding::new("connection", Ok(connected))],
        Err(fault) => return vec![Finding::new("connection", Err(fault))],
    };
    let then = async {
        let tso = version_to_read(&catalog, settings).await?;
        let then = Catalog::as_of(pool.clone(), tso, settings.replica);
        then.connect().await?.give_back().await;
        Ok((tso, then))
    };
    match then.await {
        Ok((tso, then)) => {
            findings.push(Finding::new("readAt", Ok(format!("TSO {tso}, of {}", tso.time()))));
            findings.push(
                tables(&then, settings)
                    .await
                    .unwrap_or_else(|fault| Finding::new("tables", Err(fault))),
            );
        }
        Err(fault) => findings.push(Finding::new("readAt", Err(fault))),
    }
    findings
}

/// The snapshot's TSO. A later commit could fall before a version that lies ahead, and be read in part.
pub async fn version_to_read(catalog: &Catalog, settings: &TidbSettings) -> Result<Tso> {
    let now = catalog.now().await?;
    match settings.read_at {
        Some(asked) if asked > now => Err(Error::new(
            Reason::InvalidSpec,
            format!(
                "spec.source.tidb.readAt is {}, and the cluster's clock says {}",
                asked.time(),
                now.time()
            ),
        )
        .remedy("Give a time that has passed")),
        asked => Ok(asked.unwrap_or(now)),
    }
}

pub(crate) fn no_tables() -> Error {
    Error::new(Reason::InvalidSpec, "spec.tables matches no table that the user can see")
        .remedy("Check the names, whose case matters, against `tailrace catalog tables`, and the user's grants")
}

async fn tables(catalog: &Catalog, settings: &TidbSettings) -> Result<Finding> {
    let tables = catalog.tables(&settings.tables).await?;
    for table in tables.iter().take(MOST_TABLES) {
        catalog.definition(&table.name).await?;
        let read = format!("SELECT * FROM {} LIMIT 0", quote_table(&table.name));
        if catalog.ask(&read, &[code::TABLE_DENIED, code::COLUMN_DENIED]).await?.is_err() {
            return Err(catalog.denied(&table.name).await);
        }
    }
    let mut patterns = settings.tables.patterns().iter();
    let unmatched =
        patterns.find(|pattern| !tables.iter().any(|table| pattern.matches(&table.name)));
    Ok(match (tables.len(), unmatched) {
        (0, _) => return Err(no_tables()),
        (_, Some(pattern)) => Finding::warning(
            "tables",
            format!(
                "{:?} matches no table that the user can see. Check its spelling and its case.",
                pattern.wildcards()
            ),
        ),
        (count, None) => Finding::new(
            "tables",
            Ok(format!("{count} selected; {} tried", count.min(MOST_TABLES))),
        ),
    })
}
