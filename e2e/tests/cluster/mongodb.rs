//! A pipeline from MongoDB.
