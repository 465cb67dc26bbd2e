//! A pipeline from PostgreSQL.
