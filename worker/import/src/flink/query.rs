//! `INSERT INTO … SELECT … FROM … WHERE …`, over one table.

use super::{
    table::Table,
    tokens::{Cursor, Token},
};
use crate::{Result, setting::Place};

/// Each of these begins what takes more than a row to compute.
const JOINS: [&str; 6] = ["JOIN", "LEFT", "RIGHT", "FULL", "INNER", "CROSS"];
/// So does each of these, which may also follow a WHERE.
const CLAUSES: [&str; 9] =
    ["GROUP", "HAVING", "WINDOW", "ORDER", "LIMIT", "UNION", "EXCEPT", "INTERSECT", "FOR"];

pub(super) struct Query {
    pub(super) place: Place,
    pub(super) source: Table,
    /// None for a bare SELECT.
    pub(super) sink: Option<Table>,
    /// The sink's columns, if the statement lists them.
    pub(super) targets: Vec<String>,
    pub(super) items: Vec<Item>,
    pub(super) filter: Vec<Token>,
}

pub(super) enum Item {
    All,
    One { expression: Vec<Token>, alias: Option<String> },
}

impl Query {
    /// All of a table, to nowhere in particular.
    pub(super) fn of(source: Table) -> Self {
        let (place, items) = (source.options.place.clone(), vec![Item::All]);
        Self { place, source, sink: None, targets: Vec::new(), items, filter: Vec::new() }
    }

    /// `table` reads a table's name.
    pub(super) fn parse(
        cursor: &mut Cursor<'_>,
        table: impl Fn(&mut Cursor<'_>) -> Result<Table>,
    ) -> Result<Self> {
        let place = cursor.place();
        let beyond = |cursor: &Cursor<'_>| {
            cursor.place().problem(
                "only a SELECT of one table's rows can be imported, with no join, grouping, DISTINCT, \
                 subquery or VALUES. Leave this statement in Flink, reading the table's topic",
            )
        };
        let (mut sink, mut targets) = (None, Vec::new());
        if cursor.eat("INSERT") {
            cursor.expect("INTO")?;
            sink = Some(table(cursor)?);
            if cursor.rest.first().is_some_and(|token| token.is("(")) {
                targets = cursor.list(Cursor::name)?;
            }
        }
        if cursor.eat("VALUES") || cursor.eat("WITH") || cursor.eat("SELECT DISTINCT") {
            return Err(beyond(cursor));
        }
        cursor.expect("SELECT")?;
        let mut items = vec![Item::parse(cursor.until(&[",", "FROM"]))?];
        while cursor.eat(",") {
            items.push(Item::parse(cursor.until(&[",", "FROM"]))?);
        }
        cursor.expect("FROM")?;
        if cursor.eat("(") || cursor.eat("TABLE") {
            return Err(beyond(cursor));
        }
        let source = table(cursor)?;
        let is_alias = |token: &Token| {
            token.is_name()
                && !JOINS.iter().chain(&CLAUSES).chain(&["WHERE"]).any(|it| token.is(it))
        };
        if cursor.eat("AS") || cursor.rest.first().is_some_and(is_alias) {
            cursor.name()?;
        }
        // LEFT and RIGHT are functions too, and no join follows a WHERE.
        let filter =
            if cursor.eat("WHERE") { cursor.until(&CLAUSES).rest.to_vec() } else { Vec::new() };
        match cursor.rest.is_empty() {
            true => Ok(Self { place, source, sink, targets, items, filter }),
            false => Err(beyond(cursor)),
        }
    }
}

impl Item {
    fn parse(item: Cursor<'_>) -> Result<Self> {
        let one = |expression: &[Token], alias: Option<&Token>| Self::One {
            expression: expression.to_vec(),
            alias: alias.map(|alias| alias.text.clone()),
        };
        Ok(match item.rest {
            [] => return Err(item.expected("a column or an expression")),
            [.., star] if star.is("*") => Self::All,
            [expression @ .., word, alias] if word.is("AS") => one(expression, Some(alias)),
            [column, alias] if column.is_name() && alias.is_name() && !column.is("NOT") => {
                one(&item.rest[..1], Some(alias))
            }
            [.., end, alias] if end.is(")") && alias.is_name() && !alias.is("END") => {
                one(&item.rest[..item.rest.len() - 1], Some(alias))
            }
            expression => one(expression, None),
        })
    }
}
