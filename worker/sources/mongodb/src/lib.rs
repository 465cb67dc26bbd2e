//! Reads MongoDB.
