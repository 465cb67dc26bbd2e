//! How a shard's MySQL writes its log, and whether that will do.

use std::collections::BTreeMap;

use tailrace_core::{Error, Finding, Reason, Result};

use crate::tablet::Tablets;

const SHORTEST_RETENTION_SECONDS: u64 = 24 * 60 * 60;

/// The values of its `binlog%` variables.
pub(crate) struct LogSettings(BTreeMap<String, String>);

impl LogSettings {
    pub(crate) async fn read(tablets: &Tablets) -> Result<Self> {
        let rows = tablets.query_streamed("show global variables like 'binlog%'").await?;
        let pairs = rows.into_iter().filter_map(|row| <[String; 2]>::try_from(row).ok());
        Ok(Self(pairs.map(Into::into).collect()))
    }

    fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    /// Whether the log leaves out the BLOBs that a change does not touch.
    pub(crate) fn omits_blobs(&self) -> bool {
        self.get("binlog_row_image") == Some("NOBLOB")
    }

    /// Only a fault names the shard, so that all shards together give each warning once.
    pub(crate) fn findings(&self, tablets: &Tablets) -> Vec<Finding> {
        let require = |name, wanted: &str| {
            let outcome = match self.get(name) {
                Some(found) if found != wanted => {
                    let cause = format!("{} logs with {name} {found}", tablets.name());
                    Err(Error::new(Reason::SourceMisconfigured, cause).remedy(format!(
                        "Set {name} to {wanted} on its tablets, and take a new snapshot"
                    )))
                }
                Some(found) => Ok(found.into()),
                None => Ok("the server has no such setting".into()),
            };
            Finding::new(name, outcome)
        };
        let mut findings = vec![require("binlog_format", "ROW")];
        findings.push(if self.omits_blobs() {
            Finding::warning(
                "binlog_row_image",
                "With binlog_row_image NOBLOB, a BLOB or TEXT that a change does not touch is \
                 marked unavailable. Set it to FULL.",
            )
        } else {
            require("binlog_row_image", "FULL")
        });
        if self.get("binlog_row_value_options").is_some_and(|options| !options.is_empty()) {
            findings.push(Finding::warning(
                "partial JSON",
                "vttablet fails on some partial JSON updates. Clear binlog_row_value_options.",
            ));
        }
        let retention = self.get("binlog_expire_logs_seconds").and_then(|text| text.parse().ok());
        findings.extend(retention.map(|seconds: u64| match seconds {
            0 => Finding::new("retention", Ok("binlogs do not expire".into())),
            1..SHORTEST_RETENTION_SECONDS => Finding::warning(
                "retention",
                format!(
                    "Binlogs are kept for {seconds} s, and a longer outage needs a new snapshot. \
                     Raise binlog_expire_logs_seconds to {SHORTEST_RETENTION_SECONDS} or more."
                ),
            ),
            _ => Finding::new("retention", Ok(format!("{} hours", seconds / 3600))),
        }));
        findings
    }
}
