//! `source.tidb`, streamed from TiCDC through Kafka.
