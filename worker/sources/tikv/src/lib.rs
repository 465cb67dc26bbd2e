//! Streams a TiDB cluster's changes from TiKV.
