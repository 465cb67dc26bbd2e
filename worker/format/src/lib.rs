//! Change events as Debezium writes them, in JSON and in Avro.
//!
//! - `encoder` walks a batch, and prepares each version of a `table` once.
//! - `events` turns a change into records, and `side` writes the topics that are not a table's.
//! - `documents` has what differs in the events of a document database.
//! - `mapping` gives each column a `schema`, and a form in which `values` writes it.
//! - `syntax` is all that differs between a JSON and an Avro payload, and `framing` is what goes
//!   around one.

mod datum;
mod documents;
mod encoder;
mod events;
mod framing;
mod mapping;
mod schema;
mod settings;
mod side;
mod source_block;
mod syntax;
mod table;
mod values;

pub use encoder::encoder;
pub use framing::{Encoding, SchemaRegistry};
pub use mapping::output_type;
pub use settings::{Binaries, Decimals, Modes, Settings, Times};
pub use values::UNAVAILABLE;
