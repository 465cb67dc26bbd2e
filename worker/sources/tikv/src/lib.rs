//! Streams a TiDB cluster's changes from TiKV.
//!
//! ```text
//! regions ─ prewrites, commits ─▶ feed ─ writes ─▶ queue ─ up to the watermark ─▶ stream ─▶ Outlet
//! ```
//!
//! - The `feed` keeps each region of the watched tables subscribed, and knows the watermark: the
//!   TSO up to which it has queued every committed write.
//! - TiDB keeps its tables' definitions in TiKV too, so they come through the same queue. The
//!   `stream` takes writes out in the order of their commits, and so decodes each row with the
//!   definition of its time. No checkpoint holds a schema.
//! - Rows that come or go without a write, by a snapshot or by DDL, are swept: read at the TSO
//!   where the stream stands.
//! - Tables fall by name into lanes, which are the checkpoint's units and what workers share out.

mod check;
mod cluster;
mod definitions;
mod feed;
mod lane;
mod safe_point;
mod settings;
mod source;
mod span;
mod stream;
mod write;

#[allow(missing_docs, dead_code, clippy::all, reason = "it is generated")]
mod proto {
    pub(crate) mod cdcpb {
        tonic::include_proto!("cdcpb");
    }
    pub(crate) mod pdpb {
        tonic::include_proto!("pdpb");
    }
    pub(crate) mod region {
        tonic::include_proto!("region");
    }
    pub(crate) mod tikvpb {
        tonic::include_proto!("tikvpb");
    }
}

pub use settings::{Access, Limits, SafePointSettings, TikvSettings};
pub use source::TikvSource;
