//! Turns a Debezium connector or a Flink SQL script into manifests.
