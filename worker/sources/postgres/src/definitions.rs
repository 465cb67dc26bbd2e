//! The captured tables' definitions in the checkpoint. By the time that a table's changes are read,
//! the catalog may have another, or none.

use std::{
    collections::{BTreeMap, BTreeSet},
    mem,
};

use tailrace_core::{Checkpoint, Result, UnitId, UnitState};

use crate::{catalog::Definition, pgoutput::Oid};

/// They are spread over this many units, so that a change to one table rewrites few others.
const UNITS: Oid = 31;

pub(crate) struct Definitions {
    tables: BTreeMap<Oid, Definition>,
    unsaved: BTreeSet<Oid>,
}

fn unit(number: Oid) -> UnitId {
    UnitId(format!("columns/{number}").into())
}

impl Definitions {
    pub(crate) fn read(checkpoint: &Checkpoint) -> Result<Self> {
        let mut tables = BTreeMap::new();
        for stored in (0..UNITS).filter_map(|number| checkpoint.units.get(&unit(number))) {
            let definitions: Vec<Definition> = stored.state.read()?;
            tables.extend(definitions.into_iter().map(|it| (it.relation.oid, it)));
        }
        Ok(Self { tables, unsaved: BTreeSet::new() })
    }

    pub(crate) fn take_unsaved(&mut self) -> Vec<(UnitId, UnitState)> {
        let entry = |number| {
            let tables = self.tables.values().filter(|it| it.relation.oid % UNITS == number);
            (unit(number), UnitState::new(&Vec::from_iter(tables)))
        };
        mem::take(&mut self.unsaved).into_iter().map(entry).collect()
    }

    pub(crate) fn get(&self, oid: Oid) -> Option<&Definition> {
        self.tables.get(&oid)
    }

    pub(crate) fn set(&mut self, definition: Definition) {
        let oid = definition.relation.oid;
        if self.get(oid) != Some(&definition) {
            self.tables.insert(oid, definition);
            self.unsaved.insert(oid % UNITS);
        }
    }

    pub(crate) fn remove(&mut self, oid: Oid) {
        self.unsaved.extend(self.tables.remove(&oid).map(|_| oid % UNITS));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_definition_of_the_first_format_opens_whole() {
        let stored = r#"{"oid":16400,"has_old_rows":true,"attributes":[{"name":"email","type":25,"modifier":-1},{"name":"rank","type":23,"modifier":-1}],"identity":[],"key":[{"name":"email","type":"text","collation":"pg_catalog.\"default\"","operators":"\"pg_catalog\""}],"required":["email"],"filled":[["rank","7"]]}"#;
        let definition: Definition = serde_json::from_str(stored).unwrap();
        assert_eq!(serde_json::to_string(&definition).unwrap(), stored);
    }
}
