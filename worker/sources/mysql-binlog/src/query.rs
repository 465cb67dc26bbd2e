//! Statements in the log.

mod control;
mod session;

use std::{borrow::Cow, fmt};

use tailrace_mysql_family::Charset;

pub use self::control::Control;
use self::session::Session;
use crate::{Malformed, cursor::Cursor, format::Writer, inflate::Inflater};

/// A statement, as it was logged.
pub struct Query<'a> {
    /// The connection that ran it.
    pub thread: u32,
    writer: Writer,
    is_accompanied: bool,
    session: &'a [u8],
    database: &'a [u8],
    text: Cow<'a, [u8]>,
}

/// A statement, with what it takes to understand it.
#[derive(Clone, PartialEq, Eq)]
pub struct LoggedStatement {
    /// Its text, converted from the client's character set. It may hold passwords.
    pub text: String,
    /// The session's default database.
    pub database: Option<String>,
    /// The session's `sql_mode`, as the server's own bits.
    pub sql_mode: u64,
    /// The session's `character_set_server`, which a new database takes by default.
    pub server_charset: Option<Charset>,
    /// The session's `explicit_defaults_for_timestamp`, if the server logged it.
    pub explicit_timestamp_defaults: Option<bool>,
    /// False where MariaDB's `binlog_alter_two_phase` logs the start or the rollback of an ALTER.
    pub takes_effect: bool,
}

/// The events that hold a statement.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Form {
    Plain,
    /// `LOAD DATA`, which also says where the name of its file is.
    Load,
    Compressed,
}

impl<'a> Query<'a> {
    /// `is_accompanied` is whether it lies within a transaction, or used a temporary table.
    pub(crate) fn read(
        mut body: Cursor<'a>,
        form: Form,
        writer: Writer,
        is_accompanied: bool,
    ) -> Option<Self> {
        let (thread, _seconds, database_length) = (body.u32()?, body.u32()?, body.u8()?);
        let (_error, session_length) = (body.u16()?, body.u16()?);
        if form == Form::Load {
            body.take(13)?;
        }
        let session = body.take(session_length.into())?;
        let (database, _terminator) = (body.take(database_length.into())?, body.u8()?);
        let text = match form {
            Form::Compressed => Cow::Owned(Inflater::default().event(body.0)?.to_vec()),
            Form::Plain | Form::Load => Cow::Borrowed(body.0),
        };
        Some(Self { thread, writer, is_accompanied, session, database, text })
    }

    /// What it does to the transaction, if that is all that it does.
    pub fn control(&self) -> Option<Control> {
        Control::parse(&self.text)
    }

    /// Its text and its session.
    pub fn statement(&self) -> Result<LoggedStatement, Malformed> {
        let session = Session::read(Cursor(self.session), self.writer)
            .ok_or(Malformed::part("the session of a statement"))?;
        let mut text = String::with_capacity(self.text.len());
        // The server takes the names in a `binary` statement for UTF-8.
        let charset = session.client_charset.filter(|_| !self.is_composed_by_server());
        charset.unwrap_or(Charset::UTF8).decode(&self.text, &mut text);
        let database = String::from_utf8_lossy(self.database);
        Ok(LoggedStatement {
            text,
            database: (!database.is_empty()).then(|| database.into_owned()),
            sql_mode: session.sql_mode,
            server_charset: session.server_charset,
            explicit_timestamp_defaults: session.explicit_timestamp_defaults,
            takes_effect: !session.is_tentative,
        })
    }

    /// For `CREATE TABLE … SELECT`, and `LIKE` a temporary table, the server logs what
    /// `SHOW CREATE TABLE` would give. That is UTF-8, though the event names the client's set.
    fn is_composed_by_server(&self) -> bool {
        let Ok(text) = str::from_utf8(&self.text) else { return false };
        let first_line = text.lines().next().unwrap_or_default();
        (self.is_accompanied || text.ends_with(" START TRANSACTION"))
            && ["CREATE TABLE ", "CREATE OR REPLACE TABLE "].iter().any(|s| text.starts_with(s))
            && first_line.ends_with(" (")
    }

    pub(crate) fn is_begin(&self) -> bool {
        *self.text == *b"BEGIN"
    }

    pub(crate) fn is_drop(&self) -> bool {
        self.text.starts_with(b"DROP ")
    }
}

/// Leaves out the text, which may hold passwords.
impl fmt::Debug for Query<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Query").field("thread", &self.thread).finish_non_exhaustive()
    }
}

/// Leaves out the text, which may hold passwords.
impl fmt::Debug for LoggedStatement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LoggedStatement").field("database", &self.database).finish_non_exhaustive()
    }
}
