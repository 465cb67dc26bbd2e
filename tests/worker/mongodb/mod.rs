//! The MongoDB source, on MongoDB 6.0 and 8.0.

mod checks;
mod collections;
mod connections;
mod events;
mod faults;
mod formats;
mod images;
mod positions;
mod security;
mod shards;
mod snapshot;

use serde_json::Value;
use tailrace_tests::{
    Pipeline,
    mongodb::{Database, Deployment, Version, outline},
};

/// For what does not depend on the server's version.
fn database() -> Database {
    Deployment::shared(Version::Six).database()
}

/// The outline of what the pipeline has yet to deliver.
#[track_caller]
fn news(pipeline: &Pipeline) -> String {
    outline(&pipeline.catch_up().records())
}

/// The stream's state in the stored checkpoint.
fn state(pipeline: &Pipeline) -> Value {
    let text = std::fs::read_to_string(pipeline.checkpoint()).unwrap();
    text.lines().nth(1).unwrap().parse::<Value>().unwrap()["units"]["stream"]["state"].take()
}

fn token(pipeline: &Pipeline) -> String {
    state(pipeline)["token"].as_str().unwrap().into()
}
