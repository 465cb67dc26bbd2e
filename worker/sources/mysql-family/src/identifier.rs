//! Names as SQL writes them.

/// A table as a statement names it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct QualifiedName {
    /// `None` stands for the database in which the statement ran.
    pub database: Option<String>,
    /// The table, unquoted.
    pub table: String,
}

/// Quotes a name so that it is safe in a statement, under any `sql_mode`.
pub fn quote_identifier(name: &str) -> String {
    format!("`{}`", name.replace('`', "``"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_backtick_cannot_end_a_quoted_name() {
        assert_eq!(quote_identifier("order"), "`order`");
        assert_eq!(quote_identifier("a`; b\\"), "`a``; b\\`");
    }
}
