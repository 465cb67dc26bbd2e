//! `source.tidb`, streamed from TiKV.

mod java_encoder;
