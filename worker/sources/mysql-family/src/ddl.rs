//! What a logged DDL statement does to rows that the log has no row events for.

mod tokens;

use self::tokens::{Token, tokenize};
use crate::QualifiedName;

/// How a statement moves or removes rows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DdlEffect {
    /// Each table takes a new name, in this order.
    Renames(Vec<(QualifiedName, QualifiedName)>),
    /// The table is emptied.
    Truncates(QualifiedName),
    /// The tables are dropped. Temporary tables do not count.
    Drops(Vec<QualifiedName>),
    /// A partition or tablespace of the table is dropped, emptied or replaced. `EXCHANGE
    /// PARTITION` also changes the table after `WITH TABLE`, which is not named here.
    RemovesOrSwapsRows(QualifiedName),
    /// Anything else.
    Other,
}

/// Reads a statement that the server has accepted. It does not check syntax.
pub fn ddl_effect(statement: &str) -> DdlEffect {
    tokenize(statement).and_then(|tokens| Parser(&tokens).statement()).unwrap_or(DdlEffect::Other)
}

/// The tokens not yet read.
struct Parser<'a>(&'a [Token<'a>]);

impl Parser<'_> {
    fn statement(&mut self) -> Option<DdlEffect> {
        if self.keyword("RENAME") {
            self.any_keyword(&["TABLE", "TABLES"]).then_some(())?;
            self.if_exists();
            self.list(Self::rename).map(DdlEffect::Renames)
        } else if self.keyword("TRUNCATE") {
            self.keyword("TABLE");
            self.name().map(DdlEffect::Truncates)
        } else if self.keyword("DROP") {
            self.any_keyword(&["TABLE", "TABLES"]).then_some(())?;
            self.if_exists();
            self.list(Self::name).map(DdlEffect::Drops)
        } else if self.keyword("ALTER") {
            while self.any_keyword(&["ONLINE", "IGNORE"]) {}
            self.keyword("TABLE").then_some(())?;
            self.if_exists();
            self.alter_table()
        } else {
            None
        }
    }

    fn rename(&mut self) -> Option<(QualifiedName, QualifiedName)> {
        let from = self.name()?;
        self.lock_wait();
        self.keyword("TO").then_some(())?;
        Some((from, self.name()?))
    }

    fn alter_table(&mut self) -> Option<DdlEffect> {
        let table = self.name()?;
        self.lock_wait();
        let mut new_name = None;
        while !self.0.is_empty() {
            if self.removes_or_swaps_rows() {
                return Some(DdlEffect::RemovesOrSwapsRows(table));
            } else if self.keyword("RENAME") && !self.any_keyword(&["COLUMN", "INDEX", "KEY"]) {
                let _ = self.any_keyword(&["TO", "AS"]) || self.symbol('=');
                new_name = Some(self.name()?);
            }
            self.skip_clause();
        }
        Some(DdlEffect::Renames(vec![(table, new_name?)]))
    }

    fn removes_or_swaps_rows(&mut self) -> bool {
        if self.any_keyword(&["DISCARD", "IMPORT"]) {
            return self.any_keyword(&["TABLESPACE", "PARTITION"]);
        }
        // TABLESPACE is not reserved: `DROP tablespace` drops a column.
        self.any_keyword(&["DROP", "TRUNCATE", "EXCHANGE"]) && self.keyword("PARTITION")
    }

    /// Moves past the next comma outside parentheses.
    fn skip_clause(&mut self) {
        let mut depth = 0_usize;
        while let Some(token) = self.0.split_off_first() {
            match token {
                Token::Symbol('(') => depth += 1,
                Token::Symbol(')') => depth = depth.saturating_sub(1),
                Token::Symbol(',') if depth == 0 => return,
                _ => {}
            }
        }
    }

    fn if_exists(&mut self) {
        let _ = self.keyword("IF") && self.keyword("EXISTS");
    }

    /// MariaDB's `WAIT n` and `NOWAIT`.
    fn lock_wait(&mut self) {
        if self.keyword("WAIT") {
            self.0.split_off_first();
        }
        self.keyword("NOWAIT");
    }

    fn list<T>(&mut self, item: fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.symbol(',') {
            items.push(item(self)?);
        }
        Some(items)
    }

    fn name(&mut self) -> Option<QualifiedName> {
        // MySQL 5.7 and MariaDB read `.t` as `t`.
        self.symbol('.');
        let first = self.identifier()?;
        Some(if self.symbol('.') {
            QualifiedName { database: Some(first), table: self.identifier()? }
        } else {
            QualifiedName { database: None, table: first }
        })
    }

    fn identifier(&mut self) -> Option<String> {
        match self.0.split_off_first()? {
            Token::Word(name) => Some((*name).to_owned()),
            Token::Quoted(name) => Some(name.clone()),
            Token::Literal | Token::Symbol(_) => None,
        }
    }

    fn any_keyword(&mut self, keywords: &[&str]) -> bool {
        keywords.iter().any(|keyword| self.keyword(keyword))
    }

    fn keyword(&mut self, keyword: &str) -> bool {
        self.take(|token| matches!(token, Token::Word(word) if word.eq_ignore_ascii_case(keyword)))
    }

    fn symbol(&mut self, symbol: char) -> bool {
        self.take(|token| *token == Token::Symbol(symbol))
    }

    fn take(&mut self, wanted: impl Fn(&Token) -> bool) -> bool {
        self.0.first().is_some_and(wanted) && self.0.split_off_first().is_some()
    }
}
