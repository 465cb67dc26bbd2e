//! The state that a shard's reader begins with.

use tailrace_core::{Resnapshot, Result, TableName, TableSelection, Warned};

use crate::{
    caveat::Caveat, log_settings::LogSettings, position::Position, state::ShardState,
    tablet::Tablets,
};

pub(crate) enum Beginning {
    New {
        /// By default, the shard's current position.
        at: Option<Position>,
        after_reset: bool,
    },
    Resumed(Box<ShardState>),
}

impl Beginning {
    pub(crate) fn generation(&self) -> u32 {
        match self {
            Self::New { .. } => 0,
            Self::Resumed(state) => state.generation,
        }
    }

    /// Finds the position, and the tables that the spec selects and the shard has yet to copy.
    pub(crate) async fn prepare(
        self,
        tablets: Tablets,
        warned: &Warned,
    ) -> Result<(Tablets, ShardState, LogSettings)> {
        // First, since a tablet with the wrong settings does not even give its position.
        let logging = LogSettings::read(&tablets).await?;
        warned.heed(logging.findings(&tablets))?;
        let settings = tablets.vtgate.settings();
        let is_new = matches!(self, Self::New { .. });
        let after_reset = matches!(self, Self::New { after_reset: true, .. });
        let mut state = match self {
            Self::Resumed(state) => *state,
            Self::New { at: Some(at), .. } => ShardState::new(0, at, settings.tables.clone()),
            Self::New { at: None, .. } => {
                let nothing = TableSelection::exactly(Vec::new());
                ShardState::new(0, tablets.current_position().await?, nothing)
            }
        };
        let selected_before = std::mem::replace(&mut state.tables, settings.tables.clone());
        state.retain_tables(|table| tablets.captures(table));
        state.caveats.retain_tables(|table| tablets.captures(table));
        let widened = selected_before != settings.tables && settings.copies_added_tables;
        // A new shard has delivered nothing that could be out of date.
        let again = settings
            .resnapshot
            .as_ref()
            .filter(|request| state.resnapshots.spend(request) && !is_new);
        // The tables are listed after the position is taken, so one created in between is not missed.
        let listed = match (widened || again.is_some(), &state.snapshot) {
            (true, _) => tablets.tables().await.map(Some)?,
            (false, Some(_)) => tablets.tables().await.ok(),
            (false, None) => None,
        };
        if let Some(listed) = listed {
            if let Some(request) = again {
                let names = listed.keys().map(|table| TableName::new(&settings.keyspace, table));
                Resnapshot::check(request.tables.patterns(), &Vec::from_iter(names))?;
            }
            state.retain_tables(|table| listed.contains_key(table));
            for (table, rows) in listed {
                let name = TableName::new(&settings.keyspace, &table);
                let is_added = widened && !selected_before.contains(&name);
                let is_repeated = !is_added
                    && again.is_some_and(|request| request.tables.contains(&name))
                    && state.has_begun(&table);
                // Shards copy at their own pace, so there is no moment for a truncate event.
                if is_repeated || is_added && after_reset {
                    state.caveats.add(&table, Caveat::CopiedAgain);
                }
                if is_repeated {
                    state.retain_tables(|other| other != table);
                }
                if is_added || is_repeated {
                    let snapshot = state.snapshot.get_or_insert_default();
                    snapshot.tables.insert(table);
                    snapshot.rows_estimated += rows;
                }
            }
        }
        Ok((tablets, state, logging))
    }
}
