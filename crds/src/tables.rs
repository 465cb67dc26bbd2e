//! `spec.tables`.

use kube::KubeSchema;
use serde::{Deserialize, Serialize};

use crate::form;

pub(crate) const MATCH_RULE: &str = "set match, matchRegex or both";
pub(crate) const ROUTE_RULE: &str = "set exactly one of topic and table";

/// Captures tables, and may shape them. A table can be shaped by only one rule.
#[derive(KubeSchema, Serialize, Deserialize, Clone, Debug, Default, PartialEq)]
#[x_kube(validation = Rule::new("has(self.match) || has(self.matchRegex)").message(MATCH_RULE))]
#[serde(rename_all = "camelCase")]
pub struct TableRule {
    /// `database.table`, where `*` stands for any text. For Vitess the database is the keyspace.
    /// The first dot ends the database, and case matters.
    #[serde(rename = "match", skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 256), pattern(form::TABLE))]
    pub pattern: Option<String>,

    /// A regular expression for the whole of `database.table`. With `match`, a table must fit both.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = 4096))]
    pub match_regex: Option<String>,

    /// Tables that this rule passes over, written like `match`. Another rule may capture them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 1000), inner(length(max = 256), pattern(form::TABLE)))]
    pub exclude: Vec<String>,

    /// More of them, written like `matchRegex`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = 4096))]
    pub exclude_regex: Option<String>,

    /// The columns to deliver, in SQL: `id, UPPER(email) AS email` or `* EXCEPT (password)`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = 65536))]
    pub select: Option<String>,

    /// The rows to deliver, in SQL: `total > 0`. A row that comes to pass it is created, and one
    /// that ceases to is deleted.
    #[serde(rename = "where", skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = 65536))]
    pub filter: Option<String>,

    /// The delivered columns that make a record's key, in place of the table's own. No two rows
    /// may share their values.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 64), inner(length(min = 1, max = 256)))]
    pub key: Vec<String>,

    /// Where the changes go, if not where the table's name says.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub route: Option<Route>,
}

/// Where a rule's tables go. In a template, `{prefix}`, `{database}` and `{table}` stand for those
/// names, and `{1}`, `{2}` and so on for the groups of `matchRegex`.
#[derive(KubeSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[x_kube(validation = Rule::new("has(self.topic) != has(self.table)").message(ROUTE_RULE))]
pub struct Route {
    /// A template for the whole name of the topic, such as `cdc.{table}`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = 512))]
    pub topic: Option<String>,

    /// A template for another `database.table`, such as `shop.orders`. The topic, or the file
    /// sink's directory, is named after it.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 512), pattern(form::TABLE))]
    pub table: Option<String>,

    /// Lets several tables go to one place, which is otherwise an error. No two of their rows may
    /// share a key.
    #[serde(default)]
    pub merge: bool,
}
