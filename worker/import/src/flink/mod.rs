//! A Flink SQL script, as a CdcPipeline for each INSERT and a TidbCatalog for each TiDB cluster.

mod expression;
mod jdbc;
mod known;
mod query;
mod script;
mod shape;
mod sinks;
mod sources;
mod start;
mod table;
mod tidb;
mod tokens;

use std::collections::{BTreeMap, BTreeSet};

use serde_json::json;
use tailrace_input::Input;

pub(crate) use self::script::STATEMENTS;
use self::{query::Query, script::Script, shape::Wants, table::Table};
use crate::{
    Request, Result,
    draft::{Draft, Kind},
    leftovers,
    options::Options,
};

struct Translator<'a> {
    request: &'a Request,
    drafts: &'a mut Vec<Draft>,
    /// The TidbCatalog of each catalog or table, by its name in the script.
    catalogs: BTreeMap<String, String>,
    /// The tables that a statement has read or written.
    used: BTreeSet<String>,
}

/// Adds the script's resources to `drafts`.
pub(crate) fn translate(input: &Input, request: &Request, drafts: &mut Vec<Draft>) -> Result<()> {
    let Script { tables, catalogs, mut queries, settings, .. } = Script::parse(input)?;
    if queries.iter().any(|query| query.sink.is_some()) {
        queries.retain(|query| query.sink.is_some());
    } else if queries.is_empty() {
        queries.extend(tables.iter().filter(|it| sources::is_cdc(it)).cloned().map(Query::of));
    }
    let first = drafts.len();
    let mut translator =
        Translator { request, drafts, catalogs: BTreeMap::new(), used: BTreeSet::new() };
    for catalog in &catalogs {
        translator.catalog_of(&mut catalog.clone())?;
    }
    let job = Options::new(Default::default(), settings)?;
    let job_name = job.get("pipeline.name").filter(|_| queries.len() == 1);
    for query in queries {
        translator.pipeline(query, job_name.map(|name| &*name.value))?;
    }

    let used = translator.used;
    let Some(draft) = drafts[first..].last_mut() else { return Ok(()) };
    job_name.inspect(|name| draft.named_after(name));
    for mut table in tables.into_iter().chain(catalogs).filter(|it| !used.contains(&it.name)) {
        if table.catalog.is_some() {
            tidb::take_cluster(&mut table);
        }
        for setting in &table.options.settings {
            draft.needless(setting, &format!("no statement uses {}", table.name));
        }
    }
    leftovers::report(&job, known::OF_JOBS, draft)
}

impl Translator<'_> {
    fn pipeline(&mut self, mut query: Query, name: Option<&str>) -> Result<()> {
        let name = name.unwrap_or(&query.sink.as_ref().unwrap_or(&query.source).name);
        let mut draft = Draft::new(Kind::CdcPipeline, name, &query.place, self.drafts.iter())?;
        let is_first_reader = self.used.insert(owner(&query.source).clone());
        let mut rule = sources::map(&query.source, is_first_reader, &mut draft)?;
        if let Some(catalog) = self.catalog_of(&mut query.source)? {
            draft.set("source.tidb.catalogRef.name", catalog);
        }
        let mut wants = Wants::default();
        if let Some(sink) = &mut query.sink {
            self.used.insert(owner(sink).clone());
            wants = sinks::map(sink, self.request, &mut rule, &mut draft)?;
            if let Some(catalog) = self.catalog_of(sink)? {
                draft.set("sink.tidb.catalogRef.name", catalog);
            }
        } else if self.request.bootstrap_servers.is_empty() {
            draft.leave_open(
                "sink",
                json!({"stdout": {}}),
                "the script has no INSERT, so the records are printed",
            );
        } else {
            draft.set("sink.kafka.bootstrapServers", &*self.request.bootstrap_servers);
        }
        shape::map(&query, &wants, &mut rule, &mut draft)?;
        draft.set("tables", vec![rule]);
        for table in [&query.source].into_iter().chain(&query.sink) {
            leftovers::report(&table.options, known::OF_TABLES, &mut draft)?;
        }
        self.drafts.push(draft);
        Ok(())
    }

    /// For a table in TiDB, the name of its TidbCatalog, which takes the cluster's options from it.
    fn catalog_of(&mut self, table: &mut Table) -> Result<Option<String>> {
        if !tidb::is_tidb(table) {
            return Ok(None);
        }
        let options = tidb::take_cluster(table);
        if !self.catalogs.contains_key(owner(table)) {
            let mut draft =
                Draft::new(Kind::TidbCatalog, owner(table), &options.place, self.drafts.iter())?;
            tidb::catalog(&options, table.connector(), &mut draft)?;
            leftovers::report(&options, known::OF_TABLES, &mut draft)?;
            self.catalogs.insert(owner(table).clone(), draft.name.clone());
            self.drafts.push(draft);
        }
        Ok(self.catalogs.get(owner(table)).cloned())
    }
}

/// The name under which the script gives a table's options.
fn owner(table: &Table) -> &String {
    table.catalog.as_ref().unwrap_or(&table.name)
}
