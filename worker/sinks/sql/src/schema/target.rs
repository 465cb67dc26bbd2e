//! A table as the server describes it.

use tailrace_core::{Error, Reason, Result, TableName};
use tailrace_mysql_family::{SqlType, quote_identifier, quote_table};

use super::{is_same_name, types};
use crate::{SqlSettings, connection::Session};

pub(crate) struct Target {
    pub(crate) name: TableName,
    pub(crate) columns: Vec<TargetColumn>,
    pub(crate) unique_keys: Vec<UniqueKey>,
}

pub(crate) struct UniqueKey {
    pub(super) name: String,
    pub(crate) columns: Vec<String>,
}

#[derive(Debug)]
pub(crate) struct TargetColumn {
    pub(crate) name: String,
    /// As the server prints it.
    pub(crate) printed_type: String,
    /// Absent for a type that cannot be written faithfully.
    pub(crate) kind: Option<SqlType>,
    pub(crate) nullable: bool,
    pub(crate) is_generated: bool,
    is_auto_increment: bool,
    is_auto_random: bool,
    has_default: bool,
    /// What follows the type in the table's definition, all of which a MODIFY must repeat.
    attributes: Option<String>,
}

impl Target {
    /// `None` if there is no such table. Fails for one without transactions.
    pub(crate) async fn describe(session: &mut Session, name: &TableName) -> Result<Option<Self>> {
        let table = quote_table(name);
        // Unlike information_schema, SHOW finds a table by the same rules as a write.
        let definition = match session.try_query(&format!("SHOW CREATE TABLE {table}")).await {
            Err(failure) if failure.is_absent_table() => return Ok(None),
            answer => answer.map_err(|failure| session.explain(failure))?.concat(),
        };
        let definition = definition.get(1).map_or("", String::as_str);
        check_engine(name, definition, &session.server.transactional_engines)?;

        let columns = session.query(&format!("SHOW COLUMNS FROM {table}")).await?;
        let mut unique_keys = Vec::<UniqueKey>::new();
        for part in session.query(&format!("SHOW INDEX FROM {table}")).await? {
            match (&part[..], unique_keys.last_mut()) {
                ([_, _, index, _, column, ..], Some(key)) if key.name == *index => {
                    key.columns.push(column.clone())
                }
                ([_, non_unique, index, _, column, ..], _) if non_unique == "0" => {
                    unique_keys
                        .push(UniqueKey { name: index.clone(), columns: vec![column.clone()] });
                }
                _ => {}
            }
        }
        let columns =
            columns.iter().filter_map(|row| TargetColumn::read(row, definition)).collect();
        Ok(Some(Self { name: name.clone(), columns, unique_keys }))
    }

    pub(crate) fn column(&self, name: &str) -> Option<&TargetColumn> {
        self.columns.iter().find(|column| is_same_name(&column.name, name))
    }

    /// The clauses of an ALTER TABLE after which this takes the rows that `model` does.
    pub(crate) fn aligned_with(&self, model: &Self) -> Vec<String> {
        let is_gone = |key: &&UniqueKey| model.unique_keys.iter().all(|kept| kept.name != key.name);
        let drops = self
            .unique_keys
            .iter()
            .filter(is_gone)
            .map(|key| format!("DROP INDEX {}", quote_identifier(&key.name)));
        let columns = model.columns.iter().filter_map(|column| {
            let wanted = column.definition(&column.printed_type, false);
            match self.column(&column.name) {
                None => Some(format!("ADD COLUMN {wanted}")),
                Some(held) => (held.definition(&held.printed_type, false) != wanted)
                    .then(|| format!("MODIFY {wanted}")),
            }
        });
        let gone = self
            .columns
            .iter()
            .filter(|column| model.column(&column.name).is_none() && column.needs_value());
        drops.chain(columns).chain(gone.map(TargetColumn::made_nullable)).collect()
    }
}

fn check_engine(name: &TableName, definition: &str, transactional: &[String]) -> Result<()> {
    let engine =
        definition.split_once("\n)").and_then(|(_, options)| options.split_once("ENGINE="));
    let refusal = |cause| Error::new(Reason::SinkRefused, cause);
    match engine.and_then(|(_, rest)| rest.split_whitespace().next()) {
        Some(engine) if transactional.iter().any(|known| known.eq_ignore_ascii_case(engine)) => {
            Ok(())
        }
        Some(engine) => {
            Err(refusal(format!("{name} has the engine {engine}, which has no transactions"))
                .remedy(format!("Run ALTER TABLE {} ENGINE = InnoDB", quote_table(name))))
        }
        None => {
            Err(refusal(format!("{name} is a view")).remedy("Give the rows a route to a table"))
        }
    }
}

impl TargetColumn {
    /// `row` is from SHOW COLUMNS, which tells neither AUTO_RANDOM nor an empty default from none.
    fn read(row: &[String], definition: &str) -> Option<Self> {
        let [name, printed_type, nullable, _, default, extra, ..] = row else { return None };
        let start = format!("\n  {} {printed_type}", quote_identifier(name));
        let attributes = definition.split_once(&start).and_then(|(_, rest)| rest.lines().next());
        let attributes = attributes.map(|line| line.strip_suffix(',').unwrap_or(line));
        let before_comment =
            attributes.and_then(|text| text.split(" COMMENT '").next()).unwrap_or_default();
        Some(Self {
            name: name.clone(),
            printed_type: printed_type.clone(),
            kind: types::parse(printed_type),
            nullable: nullable == "YES",
            is_generated: extra.contains("VIRTUAL") || extra.contains("STORED"),
            is_auto_increment: extra.contains("auto_increment"),
            is_auto_random: before_comment.contains("/*T![auto_rand] AUTO_RANDOM"),
            has_default: !default.is_empty() || before_comment.contains(" DEFAULT "),
            attributes: attributes.map(String::from),
        })
    }

    /// Whether the target is to number its rows here, whatever the source gives.
    pub(crate) fn is_assigned(&self, settings: &SqlSettings) -> bool {
        self.is_auto_increment && settings.assigns_auto_increment
            || self.is_auto_random && settings.assigns_auto_random
    }

    /// Whether an INSERT that leaves it out fails.
    pub(crate) fn needs_value(&self) -> bool {
        !(self.nullable
            || self.has_default
            || self.is_generated
            || self.is_auto_increment
            || self.is_auto_random)
    }

    /// A clause of ALTER TABLE that changes no more than it is asked to.
    pub(super) fn modified(&self, printed_type: &str, nullable: bool) -> String {
        format!("MODIFY {}", self.definition(printed_type, nullable))
    }

    fn definition(&self, printed_type: &str, nullable: bool) -> String {
        let usual = if self.nullable { " NULL" } else { " NOT NULL" };
        let attributes = self.attributes.as_deref().unwrap_or(usual);
        let attributes =
            attributes.replacen(" NOT NULL", " NULL", usize::from(nullable && !self.nullable));
        format!("{} {printed_type}{attributes}", quote_identifier(&self.name))
    }

    pub(crate) fn made_nullable(&self) -> String {
        self.modified(&self.printed_type, true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DEFINITION: &str = "CREATE TABLE `t` (\n  \
        `a` bigint NOT NULL /*T![auto_rand] AUTO_RANDOM(5) */,\n  \
        `b` varchar(5) COLLATE utf8mb4_bin NOT NULL DEFAULT '' COMMENT 'NOT NULL',\n  \
        `c` int NOT NULL COMMENT 'has no DEFAULT value',\n  \
        PRIMARY KEY (`a`) /*T![clustered_index] CLUSTERED */\n) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4";

    fn column(name: &str, printed_type: &str) -> TargetColumn {
        TargetColumn::read(&[name, printed_type, "NO", "", "", ""].map(String::from), DEFINITION)
            .unwrap()
    }

    #[test]
    fn auto_random_and_an_empty_default_are_read_from_the_definition() {
        let columns = [column("a", "bigint"), column("b", "varchar(5)"), column("c", "int")];
        assert_eq!(columns.each_ref().map(|column| column.is_auto_random), [true, false, false]);
        assert_eq!(columns.each_ref().map(TargetColumn::needs_value), [false, false, true]);
    }

    #[test]
    fn a_column_that_is_widened_keeps_the_rest_of_its_definition() {
        assert_eq!(
            column("b", "varchar(5)").modified("VARCHAR(9)", true),
            "MODIFY `b` VARCHAR(9) COLLATE utf8mb4_bin NULL DEFAULT '' COMMENT 'NOT NULL'"
        );
    }
}
