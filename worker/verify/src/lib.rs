//! Compares a source with what a sink holds.
