//! Reads PostgreSQL.
