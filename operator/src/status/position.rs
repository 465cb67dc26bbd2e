//! `status.position`: the workers' VGTIDs as one, the oldest of their TSOs, or the position of a
//! source with one log.

use std::ops::Range;

use kube::ResourceExt;
use serde::{Deserialize, Serialize};
use tailrace_crds::{
    CdcPipeline,
    worker::{MOST_POSITION_BYTES, Report, checkpoint_name},
};

type KeyRange = Range<u128>;

const WHOLE: KeyRange = 0..1 << 64;

#[derive(Serialize, Deserialize)]
struct Entry {
    keyspace: String,
    shard: String,
    gtid: String,
}

/// `reports` has one from each worker. They are written at different moments, so during a reshard
/// they may leave out a key range or name it twice, and then there is no position.
pub(super) fn merge(pipeline: &CdcPipeline, reports: &[&Report]) -> Option<String> {
    if reports.iter().any(|report| report.position_too_long) {
        return Some(too_long(pipeline));
    }
    if pipeline.spec.source.tidb.is_some() {
        // `None` is the least, so there is no position until each worker has one.
        let tsos = reports.iter().map(|report| report.position.as_ref()?.parse::<u64>().ok());
        return tsos.min()?.map(|tso| tso.to_string());
    }
    let Some(vitess) = &pipeline.spec.source.vitess else {
        return reports.first()?.position.clone();
    };
    let mut entries = Vec::new();
    for position in reports.iter().filter_map(|report| report.position.as_deref()) {
        entries.extend(serde_json::from_str::<Vec<Entry>>(position).ok()?);
    }
    entries.sort_by(|one, other| one.shard.cmp(&other.shard));
    let shards: Vec<_> = entries.iter().map(|entry| entry.shard.as_str()).collect();
    if !is_whole(&shards, &vitess.shards) {
        return None;
    }
    let vgtid = serde_json::to_string(&entries).ok()?;
    Some(if vgtid.len() <= MOST_POSITION_BYTES { vgtid } else { too_long(pipeline) })
}

/// Not JSON, so that `start.position` refuses it.
fn too_long(pipeline: &CdcPipeline) -> String {
    let (limit, checkpoint) = (MOST_POSITION_BYTES >> 10, checkpoint_name(&pipeline.name_any()));
    format!("(longer than {limit} KiB: read it from ConfigMap {checkpoint})")
}

/// Whether the sorted `shards` hold each key of the `wanted` shards once. None wanted means all.
fn is_whole(shards: &[&str], wanted: &[String]) -> bool {
    let mut ranges: Vec<_> = shards.iter().filter_map(|shard| key_range(shard)).collect();
    if ranges.is_empty() {
        // Shards that are not ranges never change hands within one revision.
        return !shards.is_empty() && shards.windows(2).all(|pair| pair[0] != pair[1]);
    }
    ranges.sort_by_key(|range| range.start);
    if ranges.len() < shards.len() || ranges.windows(2).any(|pair| pair[0].end > pair[1].start) {
        return false;
    }
    let runs = ranges.chunk_by(|one, next| one.end == next.start);
    let runs: Vec<_> = runs.filter_map(|run| Some(run.first()?.start..run.last()?.end)).collect();
    let is_held =
        |range: KeyRange| runs.iter().any(|run| run.start <= range.start && range.end <= run.end);
    match wanted {
        [] => is_held(WHOLE),
        _ => wanted.iter().all(|shard| is_held(key_range(shard).unwrap_or(WHOLE))),
    }
}

/// `None` for a name such as `0`.
fn key_range(shard: &str) -> Option<KeyRange> {
    let bound = |hex: &str, open| match hex {
        "" => Some(open),
        _ => u128::from_str_radix(&format!("{hex:0<16.16}"), 16).ok(),
    };
    let (start, end) = shard.split_once('-')?;
    Some(bound(start, WHOLE.start)?..bound(end, WHOLE.end)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shards_are_whole_with_neither_a_gap_nor_an_overlap() {
        for (shards, wanted, whole) in [
            ("-40 40-8000 80-", "", true),
            ("-40 80-", "", false),
            ("-80", "", false),
            ("- -80", "", false),
            ("-80 0 80-", "", false),
            ("0", "", true),
            ("0 1", "", true),
            ("0 0", "", false),
            ("", "", false),
            ("-20 20-40 c0-", "-40 c0-", true),
            ("-20 c0-", "-40 c0-", false),
            ("-80", "-40 40-80", true),
            ("-80", "0", false),
        ] {
            let names: Vec<_> = shards.split_whitespace().collect();
            let wanted: Vec<_> = wanted.split_whitespace().map(String::from).collect();
            assert_eq!(is_whole(&names, &wanted), whole, "{shards} for {wanted:?}");
        }
    }
}
