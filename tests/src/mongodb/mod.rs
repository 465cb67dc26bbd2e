//! The test bed's MongoDB servers.
