//! The order of a table's keys, as the server has it.

use postgres_protocol::escape::escape_identifier;
use tailrace_core::Result;

use crate::{
    catalog::KeyColumn,
    connection::{array_literal, malformed},
    server::Server,
};

/// The text of each of a key's columns.
pub(crate) type Key = Vec<String>;

pub(super) struct Order<'a>(pub(super) &'a [KeyColumn]);

impl Order<'_> {
    pub(super) fn columns(&self) -> Vec<String> {
        self.0.iter().map(|column| escape_identifier(&column.name)).collect()
    }

    /// The condition that a row's key compares so with one in the parameters from `$first` on.
    /// `operator` is `>` or `<=`.
    pub(super) fn compares(&self, operator: &str, first: usize) -> String {
        let plain = |(name, column): (String, &KeyColumn)| format!("{name}::{}", column.kind);
        self.comparison(
            &Vec::from_iter(self.columns().into_iter().zip(self.0).map(plain)),
            operator,
            &self.typed(|index| format!("${}", first + index)),
        )
    }

    /// For each key, how many of the rising `bounds` it exceeds.
    pub(super) async fn locate(
        &self,
        server: &Server,
        keys: &[&Key],
        bounds: &[&Key],
    ) -> Result<Vec<usize>> {
        if bounds.is_empty() || keys.is_empty() {
            return Ok(vec![0; keys.len()]);
        }
        if let Some(places) = self.locate_numbers(keys, bounds) {
            return Ok(places);
        }
        let width = self.0.len();
        let arrays = |first| {
            Vec::from_iter((0..width).map(|index| format!("${}::text[]", first + index))).join(", ")
        };
        let names = Vec::from_iter((0..width).map(|index| format!("c{index}"))).join(", ");
        let [key, bound] = ["k", "b"].map(|row| self.typed(|index| format!("{row}.c{index}")));
        let sql = format!(
            "SELECT (SELECT count(*) FROM unnest({}) b({names}) WHERE {})
             FROM unnest({}) WITH ORDINALITY k({names}, place) ORDER BY place",
            arrays(1 + width),
            self.comparison(&key, ">", &bound),
            arrays(1),
        );
        let columns = |rows: &[&Key]| {
            Vec::from_iter(
                (0..width).map(|index| array_literal(rows.iter().flat_map(|row| row.get(index)))),
            )
        };
        let parameters = [columns(keys), columns(bounds)].concat();
        let mut rows =
            server.query(&sql, &Vec::from_iter(parameters.iter().map(|it| &**it))).await?;
        if rows.len() != keys.len() {
            return Err(malformed("too few places of keys"));
        }
        rows.iter_mut().map(|row| row.take()).collect()
    }

    /// Integers and UUIDs need no round trip.
    fn locate_numbers(&self, keys: &[&Key], bounds: &[&Key]) -> Option<Vec<usize>> {
        let number = |(column, text): (&KeyColumn, &String)| match &*column.kind {
            "smallint" | "integer" | "bigint" => text.parse::<i128>().ok(),
            "uuid" => u128::from_str_radix(&text.replace('-', ""), 16)
                .ok()
                .map(|bits| bits.cast_signed() ^ i128::MIN),
            _ => None,
        };
        let numbers = |key: &&Key| self.0.iter().zip(*key).map(number).collect::<Option<Vec<_>>>();
        let bounds = bounds.iter().map(numbers).collect::<Option<Vec<_>>>()?;
        let place = |key| bounds.partition_point(|bound| *bound < key);
        keys.iter().map(|key| numbers(key).map(place)).collect()
    }

    /// Each column's `text` as a value of its type and collation.
    fn typed(&self, text: impl Fn(usize) -> String) -> Vec<String> {
        let typed = |(index, KeyColumn { kind, collation, .. }): (_, &KeyColumn)| match collation {
            Some(collation) => format!("({}::text::{kind} COLLATE {collation})", text(index)),
            None => format!("{}::text::{kind}", text(index)),
        };
        self.0.iter().enumerate().map(typed).collect()
    }

    /// An extension's type, such as `citext`, would otherwise be compared as text and sorted as itself.
    fn comparison(&self, left: &[String], operator: &str, right: &[String]) -> String {
        let schemas = Vec::from_iter(self.0.iter().map(|column| &column.operators));
        if let [schema, others @ ..] = &*schemas
            && others.iter().all(|other| other == schema)
        {
            return format!(
                "({}) OPERATOR({schema}.{operator}) ({})",
                left.join(", "),
                right.join(", ")
            );
        }
        let term = |index: usize, operator: &str| {
            format!("{} OPERATOR({}.{operator}) {}", left[index], schemas[index], right[index])
        };
        let (strict, loose) = (&operator[..1], format!("{}=", &operator[..1]));
        (0..schemas.len() - 1).rfold(term(schemas.len() - 1, operator), |rest, index| {
            format!("{} AND ({} OR {rest})", term(index, &loose), term(index, strict))
        })
    }
}
