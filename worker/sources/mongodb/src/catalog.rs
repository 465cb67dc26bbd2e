//! The selected collections as they are now.

use std::collections::BTreeMap;

use mongodb::bson::{Document, RawDocument, doc};
use tailrace_core::TableName;

use crate::{
    failure::Exchange,
    scope::{Scope, Target},
    server::{Server, list_databases},
};

#[derive(Default)]
pub(crate) struct Catalog {
    pub(crate) collections: BTreeMap<TableName, Collection>,
    /// Views and time series, which have no change stream.
    pub(crate) others: Vec<TableName>,
}

#[derive(Default)]
pub(crate) struct Collection {
    pub(crate) keeps_images: bool,
    /// It orders the text in `_id`.
    pub(crate) collation: Option<Document>,
}

impl Catalog {
    pub(crate) async fn list(server: &Server, scope: &Scope) -> Exchange<Self> {
        let mut catalog = Self::default();
        for database in databases(server, scope).await? {
            for entry in server.query(&database, doc! {"listCollections": 1}).await? {
                let name = TableName::new(&database, entry.get_str("name")?);
                match entry.get_str("type")? {
                    _ if !scope.captures(&name) => {}
                    "collection" => _ = catalog.collections.insert(name, Collection::read(&entry)?),
                    _ => catalog.others.push(name),
                }
            }
        }
        Ok(catalog)
    }

    pub(crate) fn without_images(&self) -> impl Iterator<Item = &TableName> {
        self.collections.iter().filter(|(_, found)| !found.keeps_images).map(|(name, _)| name)
    }
}

impl Collection {
    pub(crate) async fn find(server: &Server, name: &TableName) -> Exchange<Option<Self>> {
        let command = doc! {"listCollections": 1, "filter": {"name": &name.table}};
        server
            .query(&name.database, command)
            .await?
            .first()
            .map(|entry| Self::read(entry))
            .transpose()
    }

    fn read(entry: &RawDocument) -> Exchange<Self> {
        let option = |name| entry.get_document("options").and_then(|all| all.get_document(name));
        let images = option("changeStreamPreAndPostImages").and_then(|it| it.get_bool("enabled"));
        let collation = option("collation").ok().map(Document::try_from).transpose()?;
        Ok(Self { keeps_images: images.unwrap_or(false), collation })
    }
}

/// For progress. One that cannot be counted is copied all the same.
pub(crate) async fn estimate_documents(server: &Server, name: &TableName) -> Exchange<u64> {
    match server.ask(&name.database, doc! {"count": &name.table}).await {
        Ok(reply) => {
            let count = reply.get_i32("n").map(i64::from).or_else(|_| reply.get_i64("n"));
            Ok(count.unwrap_or(0).max(0).cast_unsigned())
        }
        Err(failure) if failure.code().is_some() => Ok(0),
        Err(failure) => Err(failure),
    }
}

async fn databases(server: &Server, scope: &Scope) -> Exchange<Vec<String>> {
    if let Target::Collection(TableName { database, .. }) | Target::Database(database) =
        scope.target()
    {
        return Ok(vec![database]);
    }
    let reply = server.ask("admin", list_databases()).await?;
    let entries = reply.get_array("databases")?.iter();
    let names = entries.filter_map(|entry| entry.as_document()?.get_str("name").ok());
    Ok(names.filter(|name| scope.reaches(name)).map(String::from).collect())
}
