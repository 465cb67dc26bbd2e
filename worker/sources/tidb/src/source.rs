//! The source.

use async_trait::async_trait;
use tailrace_core::{
    Checkpoint, Description, Finding, Outlet, Reason, Result, Source, SourceId, Summary,
    TableSchema, TableSelection, short_of,
};

use crate::{Catalog, TidbSettings, Tso, batch, check::check};

/// Reads a TiDB cluster's tables at one TSO.
pub struct TidbSource(TidbSettings);

impl TidbSource {
    /// A source that has not connected yet.
    pub fn new(settings: TidbSettings) -> Self {
        Self(settings)
    }
}

#[async_trait]
impl Source for TidbSource {
    fn id(&self) -> SourceId {
        SourceId(format!("tidb/{}", self.0.catalog))
    }

    async fn check(&self) -> Vec<Finding> {
        let findings = check(&self.0).await;
        self.0.pool.close_idle().await;
        findings
    }

    async fn describe(&self, with_columns: &TableSelection) -> Result<Description> {
        let TidbSettings { pool, read_at, replica, .. } = &self.0;
        let catalog = match read_at {
            Some(tso) => Catalog::as_of(pool.clone(), *tso, *replica),
            None => Catalog::new(pool.clone()),
        };
        describe(&catalog, &self.0, with_columns).await
    }

    async fn read(&self, outlet: Outlet) -> Result<()> {
        batch::read(&self.0, outlet).await?;
        // An open connection would hold back the cluster's garbage collection.
        self.0.pool.close_idle().await;
        Ok(())
    }

    fn summarize(&self, checkpoint: &Checkpoint) -> Summary {
        batch::summary(checkpoint)
    }

    fn short_of(&self, position: &str, mark: &str) -> Option<String> {
        short_of::<Tso>(position, mark)
    }
}

/// The selected tables as `catalog` has them.
pub async fn describe(
    catalog: &Catalog,
    settings: &TidbSettings,
    with_columns: &TableSelection,
) -> Result<Description> {
    let mut tables = Vec::new();
    for name in catalog.tables(&settings.tables).await?.into_iter().map(|table| table.name) {
        let definition = match with_columns.contains(&name) {
            true => catalog.definition(&name).await.map(Some),
            false => Ok(None),
        };
        tables.push(match definition {
            Ok(Some(definition)) => definition.schema(name),
            Err(fault) if fault.reason() == Reason::SourceUnreachable => return Err(fault),
            _ => TableSchema::unknown(name),
        });
    }
    settings.pool.close_idle().await;
    Ok(Description { tables, lower_case_names: false })
}
