//! The order of ids, which is the server's.

use std::cmp::Ordering;

use mongodb::bson::{Document, RawBson, doc};

use super::Key;
use crate::{
    failure::{Exchange, Failure},
    server::Server,
};

/// For each key, how many of the bounds it reaches. The usual kinds of id need no request.
pub(super) async fn locate(
    server: &Server,
    database: &str,
    collation: Option<&Document>,
    keys: &[&Key],
    bounds: &[&Key],
) -> Exchange<Vec<usize>> {
    let place = |key: &&Key| {
        let reaches = |bound: &&Key| Some(compare(key, bound, collation.is_some())?.is_ge());
        bounds.iter().map(|bound| reaches(bound).map(usize::from)).sum::<Option<usize>>()
    };
    if let Some(places) = keys.iter().map(place).collect() {
        return Ok(places);
    }
    let found = server.query(database, comparison(collation, keys, bounds)?).await?;
    let places =
        found.first().and_then(|reply| reply.get_array("places").ok()).into_iter().flatten();
    let places = places.map(|place| usize::try_from(place.ok()?.as_i32()?).ok());
    let places = places.collect::<Option<Vec<_>>>().filter(|places| places.len() == keys.len());
    places.ok_or_else(|| Failure::malformed("it does not say how some ids compare"))
}

fn compare(Key(one): &Key, Key(other): &Key, is_collated: bool) -> Option<Ordering> {
    use RawBson::*;
    let integer = |id: &RawBson| id.as_i64().or(id.as_i32().map(i64::from));
    Some(match (one, other) {
        (ObjectId(one), ObjectId(other)) => one.bytes().cmp(&other.bytes()),
        (String(one), String(other)) if !is_collated => one.cmp(other),
        (Binary(one), Binary(other))
            if one.subtype == other.subtype && one.bytes.len() == other.bytes.len() =>
        {
            one.bytes.cmp(&other.bytes)
        }
        _ => integer(one)?.cmp(&integer(other)?),
    })
}

/// A command that reads no collection, and gives `places`.
fn comparison(collation: Option<&Document>, keys: &[&Key], bounds: &[&Key]) -> Exchange<Document> {
    let list = |keys: &[&Key]| {
        let ids = keys.iter().map(|key| key.to_bson()).collect::<Exchange<Vec<_>>>();
        ids.map(|ids| doc! {"$literal": ids})
    };
    let reached = doc! {"input": list(bounds)?, "cond": {"$gte": ["$$key", "$$this"]}};
    let places = doc! {"input": list(keys)?, "as": "key", "in": {"$size": {"$filter": reached}}};
    let pipeline = vec![doc! {"$documents": [{}]}, doc! {"$project": {"places": {"$map": places}}}];
    let mut command = doc! {"aggregate": 1, "pipeline": pipeline, "cursor": {}};
    if let Some(collation) = collation {
        command.insert("collation", collation);
    }
    Ok(command)
}
