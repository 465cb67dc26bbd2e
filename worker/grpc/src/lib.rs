//! Connects to a gRPC server.
