//! `source.tidb`, streamed from TiKV.
