//! What the server's catalog says now, which may be later than what the log reader has reached.

mod definition;
mod entry;
mod obstacle;
mod survey;
mod types;
mod writers;

pub(crate) use self::{
    definition::{Definition, KeyColumn},
    obstacle::Obstacle,
    survey::{Listed, Partition, Survey},
    writers::Writers,
};
