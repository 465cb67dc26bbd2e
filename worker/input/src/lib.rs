//! Reads files as people save them, and says where in them a fault is.
