//! Which server it is.

/// The two lines of descent, which differ in their log, their GTIDs and their DDL.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flavor {
    /// MySQL, and the servers that pass for it.
    MySql,
    /// MariaDB.
    MariaDb,
}

/// A server's major, minor and patch version.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version(pub u16, pub u16, pub u16);

impl Version {
    /// The numbers that a name such as `8.0.36-log` begins with. One that is missing is 0.
    pub fn from_name(name: &str) -> Self {
        let mut numbers = name.split(|c: char| !c.is_ascii_digit()).map(str::parse);
        let mut number = || numbers.next().and_then(Result::ok).unwrap_or(0);
        Self(number(), number(), number())
    }
}

/// What decides the meaning of a statement, apart from its session.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dialect {
    /// MySQL or MariaDB.
    pub flavor: Flavor,
    /// The server's version.
    pub version: Version,
    /// `lower_case_table_names` is not 0, so databases and tables are known in lower case.
    pub lower_case_names: bool,
}
