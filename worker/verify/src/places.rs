//! The topics, directories or tables that are compared.

use std::{
    collections::{BTreeSet, HashMap},
    sync::Arc,
};

use tailrace_core::{Holdings, Result, TableName, TableSchema};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct PlaceId(pub(crate) u32);

pub(crate) struct Place {
    pub(crate) name: String,
    /// The source's tables that go there.
    pub(crate) tables: BTreeSet<TableName>,
    /// The latest that any of them has had.
    pub(crate) schema: Arc<TableSchema>,
    /// It was emptied or copied after the mark. The pipeline does that at its own pace, and so
    /// may hold versions that the follower never sees.
    pub(crate) is_upset: bool,
}

impl Place {
    pub(crate) fn is_keyless(&self) -> bool {
        self.schema.key.is_empty() && !self.schema.columns.is_empty()
    }
}

pub(crate) struct Places {
    holdings: Arc<dyn Holdings>,
    all: Vec<Place>,
    by_name: HashMap<String, PlaceId>,
    by_table: HashMap<TableName, (Arc<TableSchema>, PlaceId)>,
}

impl Places {
    pub(crate) fn new(holdings: Arc<dyn Holdings>) -> Self {
        let (all, by_name, by_table) = Default::default();
        Self { holdings, all, by_name, by_table }
    }

    /// Where a table's rows go.
    pub(crate) fn of(&mut self, table: &Arc<TableSchema>) -> Result<(PlaceId, &mut Place)> {
        let known = self.by_table.get(&table.name).filter(|(known, _)| Arc::ptr_eq(known, table));
        let id = match known {
            Some((_, id)) => *id,
            None => self.learn(table)?,
        };
        Ok((id, &mut self.all[id.0 as usize]))
    }

    fn learn(&mut self, table: &Arc<TableSchema>) -> Result<PlaceId> {
        let id = *self.by_name.entry(self.holdings.place(table)?).or_insert_with_key(|name| {
            let (name, schema) = (name.clone(), Arc::clone(table));
            self.all.push(Place { name, tables: BTreeSet::new(), schema, is_upset: false });
            PlaceId(self.all.len() as u32 - 1)
        });
        let place = &mut self.all[id.0 as usize];
        place.tables.insert(table.name.clone());
        if !table.columns.is_empty() {
            place.schema = Arc::clone(table);
        }
        self.by_table.insert(table.name.clone(), (Arc::clone(table), id));
        Ok(id)
    }

    pub(crate) fn get(&self, id: PlaceId) -> &Place {
        &self.all[id.0 as usize]
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (PlaceId, &Place)> {
        (0..).map(PlaceId).zip(&self.all)
    }
}
