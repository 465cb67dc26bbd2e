//! `CREATE TABLE`.

use super::tokens::{Cursor, Token};
use crate::{Result, options::Options};

#[derive(Clone, Default)]
pub(super) struct Table {
    pub(super) name: String,
    /// Empty for a table of a catalog, whose columns only the database knows.
    pub(super) columns: Vec<Column>,
    pub(super) key: Vec<String>,
    pub(super) options: Options,
    /// The TiBigData catalog that it belongs to.
    pub(super) catalog: Option<String>,
}

#[derive(Clone)]
pub(super) struct Column {
    pub(super) name: String,
    /// In capitals, without its length.
    pub(super) kind: String,
    /// What stands in brackets after the type.
    pub(super) precision: Option<u32>,
    pub(super) content: Content,
}

#[derive(Clone)]
pub(super) enum Content {
    Stored,
    Metadata(String),
    Computed(Vec<Token>),
}

impl Table {
    /// Reads what follows `CREATE TABLE`. `LIKE` may name one of `earlier`.
    pub(super) fn parse(cursor: &mut Cursor<'_>, earlier: &[Self]) -> Result<Self> {
        let place = cursor.place();
        let mut table = Self { name: cursor.path()?.pop().unwrap_or_default(), ..Self::default() };
        if cursor.rest.first().is_some_and(|token| token.is("(")) {
            cursor.list(|cursor| table.add_element(cursor.until(&[",", ")"])))?;
        }
        // A comment, partitions and a distribution say nothing about the records.
        let before = *cursor;
        cursor.until(&["WITH", "LIKE"]);
        if cursor.rest.is_empty() {
            return Err(before.expected("WITH ('connector' = …)"));
        }
        let mut settings =
            if cursor.eat("WITH") { cursor.list(Cursor::setting)? } else { Vec::new() };
        if cursor.eat("LIKE") {
            let (unknown, name) =
                (cursor.expected("a table that is created above"), cursor.path()?.pop());
            let model =
                earlier.iter().rfind(|it| Some(&it.name) == name.as_ref()).ok_or(unknown)?;
            let clauses = cursor.until(&[]).rest;
            let says = |verb, part| clauses.windows(2).any(|it| it[0].is(verb) && it[1].is(part));
            let takes = |part| {
                !says("EXCLUDING", part) && (!says("EXCLUDING", "ALL") || says("INCLUDING", part))
            };
            let columns = model.columns.iter().filter(|column| match column.content {
                Content::Stored => true,
                Content::Metadata(_) => takes("METADATA"),
                Content::Computed(_) => takes("GENERATED"),
            });
            table.columns.splice(..0, columns.cloned());
            if takes("CONSTRAINTS") && table.key.is_empty() {
                table.key.clone_from(&model.key);
            }
            if takes("OPTIONS") {
                settings.splice(..0, model.options.settings.clone());
            }
        }
        if !cursor.rest.is_empty() {
            return Err(cursor.expected("a semicolon"));
        }
        Ok(Self { options: Options::new(place, settings)?, ..table })
    }

    fn add_element(&mut self, mut element: Cursor<'_>) -> Result<()> {
        if element.eat("CONSTRAINT") {
            element.name()?;
        }
        if element.eat("PRIMARY KEY") {
            self.key = element.list(Cursor::name)?;
        } else if !element.eat("WATERMARK FOR") {
            let name = element.name()?;
            let column = self.column(name, element)?;
            self.columns.push(column);
        }
        Ok(())
    }

    fn column(&mut self, name: String, mut element: Cursor<'_>) -> Result<Column> {
        if element.eat("AS") {
            let content = Content::Computed(element.until(&["COMMENT"]).rest.to_vec());
            return Ok(Column { name, kind: String::new(), precision: None, content });
        }
        let mut kind = element.name()?.to_uppercase();
        let precision = element
            .rest
            .get(1)
            .filter(|_| element.rest[0].is("("))
            .and_then(|it| it.text.parse().ok());
        let mut content = Content::Stored;
        while !element.rest.is_empty() {
            if element.eat("WITH LOCAL TIME ZONE") {
                kind += "_LTZ";
            } else if element.eat("PRIMARY KEY") {
                self.key = vec![name.clone()];
            } else if element.eat("METADATA") {
                content = Content::Metadata(
                    if element.eat("FROM") { element.text()? } else { &name }.into(),
                );
            } else {
                element.next();
            }
        }
        Ok(Column { name, kind, precision, content })
    }

    pub(super) fn stored(&self) -> impl Iterator<Item = &Column> {
        self.columns.iter().filter(|column| matches!(column.content, Content::Stored))
    }

    pub(super) fn connector(&self) -> &str {
        match self.catalog {
            Some(_) => "tidb",
            None => self.options.last("connector").map_or("", |connector| &connector.value),
        }
    }
}
