//! A Vitess Reshard workflow.

use std::{process::Command, thread};

use crate::{Keyspace, bed::testbed, eventually, unique};

/// New shards that follow the old ones, and do not take traffic yet.
pub struct Reshard {
    workflow: Vec<String>,
    after: Keyspace,
}

impl Keyspace {
    /// Adds the shards `to`, and starts copying the shards `from` into them. The keyspace's tables
    /// must come from [`create_sharded_table`](Self::create_sharded_table).
    #[track_caller]
    pub fn reshard(&self, from: &[&str], to: &[&str]) -> Reshard {
        thread::scope(|scope| {
            for shard in to {
                scope.spawn(move || {
                    testbed(&["tablet", &format!("{}/{shard}", self.name), "primary"], "")
                });
            }
        });
        let mut after = self.clone();
        after.shards.retain(|shard| !from.contains(&shard.as_str()));
        after.shards.extend(to.iter().map(ToString::to_string));
        after.shards.sort();
        let workflow =
            ["vtctl", "Reshard", "--workflow", &unique("w"), "--target-keyspace", &self.name];
        let reshard = Reshard { workflow: workflow.map(String::from).into(), after };

        let [from, to] = [("source", from), ("target", to)]
            .map(|(side, shards)| format!("--{side}-shards={}", shards.join(",")));
        reshard.run(&["create", &from, &to, "--tablet-types", "primary"]);
        eventually("the new shards have their rows", || {
            reshard.succeeds(&["switchtraffic", "--dry-run"])
        });
        reshard
    }
}

impl Reshard {
    /// Moves reads and writes to the new shards, and returns the keyspace as it is then. The old
    /// shards keep their tablets, and the new ones' writes flow back into them.
    #[track_caller]
    pub fn switch(self) -> Keyspace {
        self.run(&["switchtraffic"]);
        let keyspace = &self.after.name;
        eventually("vtgate uses the new shards", || {
            let serving = self.after.routed_sql("SHOW VITESS_TABLETS");
            self.after
                .shards
                .iter()
                .all(|shard| serving.contains(&format!("{keyspace}\t{shard}\tPRIMARY\tSERVING")))
        });
        // The workflow would stand in the way of the next, and completing it removes the old shards.
        self.after.sql_everywhere("DELETE FROM _vt.vreplication WHERE id > 0");
        self.after
    }

    #[track_caller]
    fn run(&self, step: &[&str]) {
        testbed(
            &self
                .workflow
                .iter()
                .map(String::as_str)
                .chain(step.iter().copied())
                .collect::<Vec<_>>(),
            "",
        );
    }

    fn succeeds(&self, step: &[&str]) -> bool {
        Command::new("testbed")
            .args(&self.workflow)
            .args(step)
            .output()
            .is_ok_and(|output| output.status.success())
    }
}
