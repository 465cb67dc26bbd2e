//! `spec.format`.

mod avro;
mod beside_debezium;
mod flat;
mod registry;
mod sample;
mod side_topics;

/// What `column_types.sql` lacks, with values that every mode can hold.
const EVERYDAY: &str = include_str!("everyday.sql");
