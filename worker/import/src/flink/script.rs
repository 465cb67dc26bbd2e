//! What a script's statements declare and ask for.

use tailrace_input::{Input, did_you_mean};

use super::{
    query::Query,
    table::Table,
    tokens::{Cursor, Kind, tokenize},
};
use crate::{Result, options::Options, setting::Setting};

/// The words that a statement may begin with.
pub(crate) const STATEMENTS: [&str; 17] = [
    "CREATE", "INSERT", "SELECT", "SET", "USE", "EXECUTE", "BEGIN", "END", "DROP", "SHOW", "DESC",
    "DESCRIBE", "EXPLAIN", "RESET", "ADD", "LOAD", "ALTER",
];

#[derive(Default)]
pub(super) struct Script {
    pub(super) tables: Vec<Table>,
    /// TiBigData's, each as a table without columns.
    pub(super) catalogs: Vec<Table>,
    pub(super) queries: Vec<Query>,
    /// Of the job, from SET.
    pub(super) settings: Vec<Setting>,
    /// What USE has chosen.
    current_catalog: String,
    current_database: String,
}

impl Script {
    pub(super) fn parse(input: &Input) -> Result<Self> {
        let (tokens, mut script) = (tokenize(input)?, Self::default());
        for statement in tokens.split(|token| token.is(";")).filter(|it| !it.is_empty()) {
            script.add(&mut Cursor::new(input.name(), statement))?;
        }
        Ok(script)
    }

    fn add(&mut self, cursor: &mut Cursor<'_>) -> Result<()> {
        cursor.eat("EXECUTE");
        cursor.eat("STATEMENT SET BEGIN");
        let Some(first) = cursor.rest.first() else { return Ok(()) };
        if first.is("INSERT") || first.is("SELECT") {
            let query = Query::parse(cursor, |cursor| self.table(cursor))?;
            self.queries.push(query);
        } else if cursor.eat("CREATE") {
            self.create(cursor)?;
        } else if cursor.eat("USE CATALOG") {
            self.current_catalog = cursor.name()?;
        } else if cursor.eat("USE") {
            let path = cursor.path()?.into_iter().rev();
            let parts = [&mut self.current_database, &mut self.current_catalog];
            parts.into_iter().zip(path).for_each(|(part, name)| *part = name);
        } else if cursor.eat("SET") {
            // Before Flink 1.13, neither side had quotes.
            let place = cursor.place();
            let [name, value] =
                [cursor.until(&["="]).rest, cursor.rest.get(1..).unwrap_or_default()]
                    .map(|tokens| String::from_iter(tokens.iter().map(|token| &*token.text)));
            self.settings.extend((!name.is_empty()).then(|| Setting::new(&name, &value, place)));
        } else if cursor.eat("ALTER") {
            return Err(cursor
                .place()
                .problem("ALTER is not followed. Make the change in the CREATE statement"));
        } else if !STATEMENTS.iter().any(|word| first.is(word)) {
            let meant = did_you_mean(&first.text, STATEMENTS).filter(|_| first.kind == Kind::Word);
            return Err(cursor.expected(meant.unwrap_or("a statement")));
        }
        Ok(())
    }

    fn create(&mut self, cursor: &mut Cursor<'_>) -> Result<()> {
        cursor.eat("TEMPORARY");
        let is_catalog = cursor.eat("CATALOG");
        if !is_catalog && !cursor.eat("TABLE") {
            let is_other =
                ["DATABASE", "VIEW", "FUNCTION", "SYSTEM"].iter().any(|it| cursor.eat(it));
            return if is_other { Ok(()) } else { Err(cursor.expected("TABLE or CATALOG")) };
        }
        cursor.eat("IF NOT EXISTS");
        let table = Table::parse(cursor, &self.tables)?;
        if !is_catalog {
            table.options.require("connector")?;
            self.tables.push(table);
        } else if table.options.require("type")?.is("tidb") {
            self.catalogs.push(Table { catalog: Some(table.name.clone()), ..table });
        }
        Ok(())
    }

    /// Reads a table's name, and any hint after it.
    fn table(&self, cursor: &mut Cursor<'_>) -> Result<Table> {
        let (place, mut path) = (cursor.place(), cursor.path()?);
        let name = path.pop().unwrap_or_default();
        let declared = self.tables.iter().rfind(|table| table.name == name);
        let is_bare = path.is_empty();
        let database = path.pop().unwrap_or_else(|| self.current_database.clone());
        let catalog = path.pop().unwrap_or_else(|| self.current_catalog.clone());
        let catalog = self.catalogs.iter().find(|it| it.name == catalog && !database.is_empty());
        let mut table = match (declared, catalog) {
            (Some(table), catalog) if is_bare || catalog.is_none() => table.clone(),
            (_, Some(catalog)) => {
                let mut table = Table { name: name.clone(), ..catalog.clone() };
                let names = [("tidb.database.name", &database), ("tidb.table.name", &name)];
                table
                    .options
                    .settings
                    .extend(names.map(|it| Setting::new(it.0, it.1, place.clone())));
                table
            }
            _ => {
                let meant = did_you_mean(&name, self.tables.iter().map(|table| &*table.name));
                let remedy = meant
                    .map_or("A view cannot be imported".into(), |it| format!("Did you mean {it}?"));
                return Err(place.problem(format!("no table {name} is created above. {remedy}")));
            }
        };
        if cursor.eat("WITH") {
            let settings = [table.options.settings, cursor.list(Cursor::setting)?].concat();
            table.options = Options::new(table.options.place, settings)?;
        }
        Ok(table)
    }
}
