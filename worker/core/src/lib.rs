//! The vocabulary of a worker. Nothing here does I/O.
//!
//! ```text
//! Source ─ Update ─▶ engine ─ Batch ─▶ Sink (Encoder) ─ durable ─▶ CheckpointStore
//! ```
//!
//! To add a source, implement [`Source`]: fill a [`Batch`], say in [`Progress`] where to resume
//! after it, and send both to the [`Outlet`]. The engine does the committing and the retrying.

mod batch;
mod caveats;
mod checkpoint;
mod claim;
mod demand;
mod error;
pub mod fault;
mod finding;
mod holdings;
mod layout;
mod notice;
mod outlet;
mod record;
mod requests;
mod schema;
mod selection;
mod sink;
mod source;
mod start;
mod store;
mod tls;
mod topics;
mod value;

pub use batch::{Batch, Change, Changes, Operation, Origin, Row, RowId};
pub use caveats::{Caveat, Caveats};
pub use checkpoint::{Checkpoint, Revision, SourceId, Unit, UnitId, UnitState};
pub use claim::{Claim, Epoch, Seat};
pub use demand::{Comparison, Condition, Consumer, Demand};
pub use error::{Error, Reason, Recovery, Result};
pub use finding::{Finding, Verdict, Warned};
pub use holdings::{Coverage, Held, HeldRecord, Holdings};
pub use layout::{DocumentColumn, Envelope, OriginField, OriginLayout};
pub use notice::{Notice, Reporting, SchemaChange, TableChange};
pub use outlet::{Inlet, Message, Outlet, Received, channel};
pub use record::{Content, Destination, Encoder, Record, Records, SideTopic};
pub use requests::{ResetPosition, Resnapshot, SpentTokens, reset_cause};
pub use schema::{
    Column, ColumnType, Declared, FAR_FUTURE, FAR_PAST, Meaning, Route, TableName, TableSchema,
};
pub use selection::{InvalidRegex, Narrowing, TablePattern, TableSelection};
pub use sink::{Accepted, Durable, Sink, SinkLedger};
pub use source::{
    Backlog, Description, Progress, SnapshotProgress, Source, Summary, Update, short_of,
};
pub use start::Start;
pub use store::{CheckpointStore, Occasion};
pub use tls::{Tls, TlsIdentity, TlsMode};
pub use topics::Topics;
pub use value::{OwnedValue, Value};
