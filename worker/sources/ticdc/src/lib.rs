//! Streams a TiDB cluster's changes from the Kafka topic that TiCDC writes.
