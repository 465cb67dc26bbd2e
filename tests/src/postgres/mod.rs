//! The test bed's PostgreSQL servers.
