//! The schema states of DDL on columns and indexes. The column or index in motion is the last.

use std::mem::discriminant;

use super::catalog::{ColumnInfo, Index, State, TableInfo};
use super::ddl::Transition;
use super::keys;
use super::statement::{Column, Row, Value};
use crate::options::{Release, RowFormat};
use crate::tikv::transaction::Writes;

/// The `txn_source` that keeps a column's backfill out of the change feed.
const LOSSY_REORGANIZATION: u64 = 1 << 8;

impl TableInfo {
    pub fn push_column(&mut self, definition: Column, origin_default: Value, state: State) {
        let taken = self.columns.iter().any(|column| column.definition.name == definition.name);
        assert!(!taken, "column {} exists", definition.name);
        self.last_column_id += 1;
        let id = self.last_column_id;
        self.columns.push(ColumnInfo { id, definition, origin_default, state, cast_from: None });
    }

    pub fn push_index(&mut self, name: &str, columns: &[String], state: State) {
        self.last_index_id += 1;
        let columns = columns.iter().map(|name| self.column(name).id).collect();
        let primary = name == "PRIMARY";
        self.indexes.push(Index {
            id: self.last_index_id,
            name: name.into(),
            columns,
            state,
            primary,
        });
    }

    fn moving_column(&mut self) -> &mut ColumnInfo {
        self.columns.last_mut().expect("a table has columns")
    }

    fn assert_not_a_key(&self, name: &String) {
        let partitions = self.partitioning.as_ref().is_some_and(|all| all.column == *name);
        assert!(!partitions && !self.key.columns().contains(name), "column {name} is in a key");
    }

    pub fn add_column(&mut self, column: &Column, step: usize) -> Transition {
        if step == 0 {
            self.push_column(column.clone(), column.backfill(), State::None);
        }
        let state = State::RISING.get(step).copied();
        self.moving_column().state = state.unwrap_or(State::Public);
        state.map_or_else(Transition::done, Transition::hidden)
    }

    pub fn drop_column(&mut self, name: &String, step: usize) -> Transition {
        if step == 0 {
            self.assert_not_a_key(name);
            let mut column = self.columns.remove(self.offset(name));
            // Inserts still write the column, and can no longer be given a value for it.
            if column.origin_default == Value::Null && !column.definition.nullable {
                column.origin_default = column.definition.backfill();
            }
            self.indexes.retain(|index| !index.columns.contains(&column.id));
            self.columns.push(column);
        }
        self.retire_column(
            &[State::WriteOnly, State::DeleteOnly, State::DeleteReorganization],
            step,
        )
    }

    fn retire_column(&mut self, states: &[State], step: usize) -> Transition {
        let Some(&state) = states.get(step) else {
            self.columns.pop();
            return Transition::done();
        };
        self.moving_column().state = state;
        Transition::visible(state)
    }

    /// Fills a hidden column with a new id, which then takes the old one's name and place.
    pub fn modify_column(
        &mut self,
        new: &Column,
        step: usize,
        format: RowFormat,
        release: Release,
    ) -> Transition {
        let offset = self.offset(&new.name);
        if step == 0 {
            self.assert_not_a_key(&new.name);
            let old = &mut self.columns[offset];
            if discriminant(&old.definition.kind) == discriminant(&new.kind) {
                old.definition = new.clone();
                return Transition::done();
            }
            let (id, origin_default) = (old.id, new.kind.cast(&old.origin_default));
            let name = format!("_Col$_{}_0", new.name);
            self.push_column(Column { name, ..new.clone() }, origin_default, State::None);
            self.moving_column().cast_from = Some(id);
        }
        match step {
            0..=2 => {
                self.moving_column().state = State::RISING[step];
                return Transition::hidden(State::RISING[step]);
            }
            3 => return Transition::backfilled(self.backfill_column(format), LOSSY_REORGANIZATION),
            4 => self.swap_in(offset, &new.name),
            _ => {}
        }
        match release {
            Release::V7 | Release::V8 => self.retire_column(&[], 0),
            Release::Next => self.retire_column(&[State::WriteOnly, State::DeleteOnly], step - 4),
        }
    }

    fn backfill_column(&mut self, format: RowFormat) -> Writes {
        let id = self.moving_column().id;
        let mut records = std::mem::take(&mut self.records);
        let mut writes = Writes::new();
        for record in records.values_mut().filter(|r| r.cells.iter().all(|cell| cell.0 != id)) {
            *record = self.fill(Some(record), &Row::new());
            let key = keys::record(self.home(record), &record.handle);
            writes.insert(key, Some(self.encode(record, format)));
        }
        self.records = records;
        writes
    }

    fn swap_in(&mut self, offset: usize, name: &str) {
        let last = self.columns.len() - 1;
        self.columns.swap(offset, last);
        let new = &mut self.columns[offset];
        (new.definition.name, new.state, new.cast_from) = (name.into(), State::Public, None);
        let new_id = new.id;
        let old = self.moving_column();
        (old.definition.name, old.cast_from) = (format!("_Tombstone$_{name}"), Some(new_id));
        let old_id = old.id;
        for id in self.indexes.iter_mut().flat_map(|index| &mut index.columns) {
            if *id == old_id {
                *id = new_id;
            }
        }
    }

    pub fn add_index(&mut self, name: &str, column: &String, step: usize) -> Transition {
        if step == 0 {
            self.push_index(name, std::slice::from_ref(column), State::None);
        }
        let last = self.indexes.len() - 1;
        if step == State::RISING.len() {
            let entries = self.records.values().map(|record| {
                let (key, value) = self.index_entry(&self.indexes[last], self.home(record), record);
                (key, Some(value))
            });
            return Transition::backfilled(entries.collect(), 0);
        }
        let state = State::RISING.get(step).copied();
        self.indexes[last].state = state.unwrap_or(State::Public);
        state.map_or_else(Transition::done, Transition::hidden)
    }
}
