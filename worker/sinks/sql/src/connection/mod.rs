//! The way to the server.

mod identity;
mod refusal;
mod server;
mod session;
mod statement;
mod transaction;

pub(crate) use self::{
    identity::Identity,
    server::{Kind, Server},
    session::Session,
    statement::{Purpose, RowSpan, Statement},
    transaction::Transaction,
};
