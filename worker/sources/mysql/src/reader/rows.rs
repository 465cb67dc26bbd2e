//! Table maps, and the rows that follow them.

use std::{collections::HashMap, sync::Arc};

use tailrace_core::{Error, Reason, Result, TableName};
use tailrace_mysql_binlog::{RowDecoder, RowError, Rows, TableMap};
use tailrace_mysql_family::TableDefinition;
use tailrace_mysql_schema::Table;

use super::{Reader, events::At};
use crate::{
    check::system_versioned,
    failure::unreadable_log,
    position::{Place, Position},
    recall::{changed_since, recall, why_unknown},
};

/// A server gives a table a new id each time that it opens it.
const MOST_MAPS: usize = 10_000;
/// The ids of an event without rows, which only marks the end of a statement.
const NO_TABLE: [u64; 3] = [0xff_ffff, 0xffff_ffff, 0xffff_ffff_ffff];

/// What each table id stands for.
#[derive(Default)]
pub(super) struct TableMaps(HashMap<u64, Mapped>);

struct Mapped {
    fingerprint: Vec<u8>,
    /// Absent if the table's rows are not wanted.
    target: Option<Target>,
}

struct Target {
    name: TableName,
    decoder: RowDecoder,
    needs_keys: bool,
}

impl TableMaps {
    #[inline]
    pub(super) fn knows(&self, map: &TableMap<'_>) -> bool {
        self.0.get(&map.id).is_some_and(|mapped| mapped.fingerprint == map.fingerprint())
    }

    /// For when a definition changes, or what is to be done with a table's rows. The statement
    /// under way keeps the maps that it has, and the next one's are looked at afresh.
    pub(super) fn expire(&mut self) {
        self.0.values_mut().for_each(|mapped| mapped.fingerprint.clear());
    }

    pub(super) fn trim(&mut self) {
        if self.0.len() > MOST_MAPS {
            self.0.clear();
        }
    }
}

impl Reader<'_> {
    pub(super) async fn map_table(&mut self, map: &TableMap<'_>, place: &Place) -> Result<()> {
        let name =
            TableName::new(self.server.fold_case(map.database), self.server.fold_case(map.table));
        let is_sequence =
            self.server.is_mariadb() && self.tables.get(&name).is_none() && map.could_be_sequence();
        let mut target = None;
        if self.wants_rows_of(&name) && !is_sequence {
            let decoder = self.decoder(&name, map, place).await?;
            // Finding the definition can have put the table back in the snapshot's queue.
            if self.wants_rows_of(&name) {
                let needs_keys = self
                    .copying
                    .as_ref()
                    .is_some_and(|copying| copying.table == name && !copying.key.is_empty());
                target = Some(Target { name, decoder, needs_keys });
            }
        }
        self.maps.0.insert(map.id, Mapped { fingerprint: map.fingerprint().to_vec(), target });
        Ok(())
    }

    /// A table whose copy has yet to begin needs none of its changes.
    pub(super) fn wants_rows_of(&self, name: &TableName) -> bool {
        self.tables.scope().captures(name)
            && (self.tables.owed(name).is_none() || self.is_copying(name))
    }

    /// Tries the tracked definition, then the server's as of here, then the log's own.
    async fn decoder(
        &mut self,
        name: &TableName,
        map: &TableMap<'_>,
        place: &Place,
    ) -> Result<RowDecoder> {
        let decoder = |definition: TableDefinition| {
            RowDecoder::new(map, &definition, Arc::new(definition.schema(name.clone())))
        };
        let of_table = |table: &Table| match table.is_versioned() {
            false => Ok(decoder(table.definition())),
            true => Err(system_versioned(name)),
        };
        let mismatch = match self.tables.get(name).map(of_table).transpose()? {
            Some(Ok(decoder)) => return Ok(decoder),
            tracked => tracked.and_then(|outcome| outcome.err()),
        };

        let (recalled, _) = self.recall_table(name, place).await?;
        if let Some(table) = recalled
            && let Ok(decoder) = of_table(&table)?
        {
            if let Some(mismatch) = mismatch {
                tracing::warn!(
                    "{name} was changed without a statement in the log ({mismatch}); its new definition is taken from the server"
                );
            }
            self.tables.define(name, table);
            if self.is_copying(name) {
                self.send().await?;
                self.redefine_copy().await?;
            }
            return Ok(decoder);
        }
        if let Some(Ok(decoder)) = map.definition().filter(|_| !self.is_copying(name)).map(decoder)
        {
            return Ok(decoder);
        }
        Err(match mismatch {
            Some(mismatch) => Error::new(
                Reason::SchemaUnknown,
                format!("the rows of {name} do not fit its definition: {mismatch}"),
            )
            .remedy("It may have been changed with sql_log_bin = 0. Name it in spec.resnapshot"),
            None => why_unknown(&self.server, name).await.unwrap_or_else(|| changed_since(name)),
        })
    }

    /// A table's definition as of `place`, and how far the log was searched for it. Other tables
    /// of its database that were unknown are learned on the way.
    pub(super) async fn recall_table(
        &mut self,
        name: &TableName,
        place: &Place,
    ) -> Result<(Option<Table>, Place)> {
        // While the server passes over delivered transactions, only the GTIDs say where that ends.
        let here = match self.located || self.transaction.is_some() {
            true => Position { gtids: None, place: Some(place.clone()) },
            false => self.state.position.clone(),
        };
        let recalled = recall(&self.server, &here, &|database| database == name.database).await?;
        self.tables.learn(&recalled.catalog);
        Ok((recalled.catalog.table(name).cloned(), recalled.head))
    }

    #[inline]
    pub(super) fn read_rows(&mut self, rows: &Rows<'_>, server_id: u32, at: At<'_>) -> Result<()> {
        let mapped = self.maps.0.get(&rows.table_id);
        let (Some(mapped), Some(transaction)) = (mapped, &mut self.transaction) else {
            return if NO_TABLE.contains(&rows.table_id) {
                Ok(())
            } else {
                Err(unreadable_log("rows come without a table map"))
            };
        };
        let Some(target) = &mapped.target else { return Ok(()) };
        match self.state.skip.map_or(Some(0), |skip| skip.rows_of(transaction.events)) {
            None => return Ok(()),
            Some(0) => {}
            Some(delivered) => transaction.skip_rows(&target.name, delivered),
        }
        transaction.origin(server_id, at).begin(&mut self.changes);
        let keys = target.needs_keys.then_some(&mut self.keys);
        target
            .decoder
            .decode(rows, &mut self.changes, &mut self.scratch, keys)
            .map_err(|error| unreadable(&target.name, &error))
    }
}

#[cold]
fn unreadable(table: &TableName, error: &RowError) -> Error {
    let (reason, remedy) = match error {
        RowError::PartialImage { .. } => (
            Reason::NotUnderstood,
            "Set binlog_row_image to FULL in every session, and name the table in spec.resnapshot",
        ),
        RowError::TooLarge => {
            (Reason::RecordTooLarge, "Make the row smaller, and name the table in spec.resnapshot")
        }
        _ => (
            Reason::NotUnderstood,
            "Upgrade Tailrace, or name the table in spec.resnapshot to get past this row",
        ),
    };
    Error::new(reason, format!("a row of {table} cannot be read: {error}")).remedy(remedy)
}
