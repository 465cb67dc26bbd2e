//! Kafka Connect's single message transforms.

use super::{Database, routes::Router};
use crate::{Result, draft::Draft, options::Options, setting::Setting};

/// One transform's options.
struct Transform<'a> {
    options: &'a Options,
    prefix: String,
    class: &'a Setting,
}

/// Returns those that rename topics, in order.
pub(super) fn map(options: &Options, database: Database, draft: &mut Draft) -> Result<Vec<Router>> {
    let chain = options.or("transforms", "");
    let (aliases, mut routers) = (chain.list(), Vec::new());
    draft.needless(&chain, "each transform is reported by itself");
    for alias in &aliases {
        let prefix = format!("transforms.{alias}.");
        let transform =
            Transform { class: options.require(&format!("{prefix}type"))?, options, prefix };
        match transform.class.class() {
            _ if transform.get("predicate").is_some() => {
                transform.breaks("a transform with a predicate is not applied", draft);
            }
            "ExtractNewRecordState" | "UnwrapFromEnvelope" if database != Database::Mongodb => {
                transform.unwrap(draft)?;
            }
            "RegexRouter" => routers.push(transform.regex_router(draft)?),
            "ByLogicalTableRouter" | "ToLogicalTopicRouter" => {
                routers.push(transform.logical_router(draft)?)
            }
            _ => transform.breaks(
                "it is not applied. See whether a select, where, key or route does its work",
                draft,
            ),
        }
    }
    for setting in options.under("transforms.") {
        if !aliases.iter().any(|alias| setting.name.starts_with(&format!("transforms.{alias}."))) {
            draft.needless(setting, "transforms does not list it");
        }
    }
    Ok(routers)
}

impl Transform<'_> {
    fn get(&self, name: &str) -> Option<&Setting> {
        self.options.get(&format!("{}{name}", self.prefix))
    }

    fn or(&self, name: &str, default: &str) -> Setting {
        self.options.or(&format!("{}{name}", self.prefix), default)
    }

    fn breaks(&self, how: &str, draft: &mut Draft) {
        draft.breaks(self.class, how);
        for setting in self.options.under(&self.prefix).filter(|it| it.name != self.class.name) {
            draft.unsupported(setting, &format!("it belongs to {}", self.class.shown()));
        }
    }

    fn router(&self, regex: &str, replacement: &str) -> Result<Router> {
        let [regex, replacement] =
            [regex, replacement].map(|it| self.options.require(&format!("{}{it}", self.prefix)));
        Router::new(self.class, regex?, replacement?)
    }

    fn regex_router(&self, draft: &mut Draft) -> Result<Router> {
        if draft.get("format.includeSchema") == true || draft.get("format.type") == "Avro" {
            draft.breaks(self.class, "schemas are named after the new topic, where Debezium keeps the old name. That changes the keys' bytes, and so their partitions");
        }
        self.router("regex", "replacement")
    }

    fn logical_router(&self, draft: &mut Draft) -> Result<Router> {
        let unique = self.or("key.enforce.uniqueness", "true");
        let about_key =
            ["name", "regex", "replacement"].map(|it| self.get(&format!("key.field.{it}")));
        if unique.flag()? {
            draft.breaks(
                &unique,
                "keys get no field that names their table. Add __table_name__ to select and key",
            );
            about_key
                .iter()
                .flatten()
                .for_each(|it| draft.unsupported(it, "keys get no such field"));
        }
        for name in [
            "schema.name.adjustment.mode",
            "logical.table.cache.size",
            "logical.destination.cache.size",
        ] {
            self.get(name)
                .inspect(|it| draft.needless(it, "schemas are named after the new topic"));
        }
        self.router("topic.regex", "topic.replacement")
    }

    fn unwrap(&self, draft: &mut Draft) -> Result<()> {
        draft.map(self.class, "format.flat", true);
        draft.set("format.truncateEvents", false);
        let had_tombstones = draft.get("format.tombstonesOnDelete") == true;
        draft.set("format.tombstonesOnDelete", true);
        self.deletes(had_tombstones, draft)?;
        for (name, how) in [
            (
                "add.fields",
                "no fields are added. A select can add __table_name__, __database_name__ and __commit_time__",
            ),
            ("add.source.fields", "no fields are added"),
            ("add.headers", "no headers are added"),
            ("operation.header", "no headers are added"),
            ("route.by.field", "a topic cannot depend on a row's value"),
            ("drop.fields.header.name", "no fields are dropped"),
        ] {
            self.get(name).filter(|it| !it.is("false")).inspect(|it| draft.breaks(it, how));
        }
        for name in ["add.fields.prefix", "add.headers.prefix", "replace.null.with.default"] {
            self.get(name).inspect(|it| draft.needless(it, "the value is the row as it is"));
        }
        Ok(())
    }

    /// In the flat form, a delete is one tombstone.
    fn deletes(&self, had_tombstones: bool, draft: &mut Draft) -> Result<()> {
        const HOW: &str = "a delete is always one tombstone, and no row has __deleted";
        let old = ["delete.handling.mode", "drop.tombstones"].map(|name| self.get(name));
        let (settings, is_tombstone) = if let Some(mode) =
            self.get("delete.tombstone.handling.mode")
        {
            let modes = [
                ("tombstone", true),
                ("delete-to-tombstone", true),
                ("drop", false),
                ("rewrite", false),
                ("rewrite-with-tombstone", false),
            ];
            (vec![mode], mode.choice(&modes)?)
        } else if old.iter().any(Option::is_some) {
            let keeps_tombstones = had_tombstones && !self.or("drop.tombstones", "true").flag()?;
            let modes = [("none", true), ("drop", keeps_tombstones), ("rewrite", false)];
            (
                old.into_iter().flatten().collect(),
                self.or("delete.handling.mode", "drop").choice(&modes)?,
            )
        } else {
            let how =
                "a delete is a tombstone, as by default in Debezium 3.7. Older versions drop it";
            draft.differs(&self.or("delete.tombstone.handling.mode", ""), how);
            return Ok(());
        };
        for setting in settings {
            match is_tombstone {
                true => draft.mapped(setting, "format.flat"),
                false => draft.breaks(setting, HOW),
            }
        }
        Ok(())
    }
}
