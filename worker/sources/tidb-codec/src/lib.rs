//! Reads the keys, rows and table definitions that TiDB keeps in TiKV.
