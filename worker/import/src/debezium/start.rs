//! Where a connector without offsets begins, and how it copies.

use super::Database;
use crate::{Result, draft::Draft, options::Options};

pub(super) fn map(
    options: &Options,
    database: Database,
    takes_over: bool,
    draft: &mut Draft,
) -> Result<()> {
    let mode = options.or("snapshot.mode", "initial");
    let has_binlog = matches!(database, Database::Mysql | Database::Mariadb);
    let copies_data = options.or("snapshot.mode.configuration.based.snapshot.data", "false");
    let ours = mode.choice(&[
        ("initial", "Snapshot"),
        ("when_needed", "Snapshot"),
        ("always", "Snapshot"),
        ("exported", "Snapshot"),
        ("custom", "Snapshot"),
        ("initial_only", "SnapshotOnly"),
        ("no_data", "Latest"),
        ("schema_only", "Latest"),
        ("recovery", "Latest"),
        ("schema_only_recovery", "Latest"),
        ("never", if has_binlog { "Earliest" } else { "Latest" }),
        ("configuration_based", if copies_data.flag()? { "Snapshot" } else { "Latest" }),
    ])?;
    if takes_over && ours == "SnapshotOnly" {
        return Err(mode.problem("this connector reads no log, so import it without offsets"));
    }
    if takes_over || !draft.get("start.position").is_null() {
        draft.needless(&mode, "the pipeline begins at a position");
    } else {
        draft.map(&mode, "start.mode", ours);
    }
    match &*mode.value.to_lowercase() {
        "when_needed" => {
            draft.differs(&mode, "if the log is lost, the pipeline stops until you reset it")
        }
        "always" => draft.differs(&mode, "a restart copies nothing again: use spec.resnapshot"),
        "custom" if !takes_over => {
            draft.breaks(&mode, "every row is copied, whatever the class would do")
        }
        _ => {}
    }

    let copies = !takes_over
        && draft.get("start.mode").as_str().is_some_and(|it| it.starts_with("Snapshot"));
    let narrowing = [
        "snapshot.select.statement.overrides",
        "snapshot.include.collection.list",
        "snapshot.collection.filter.overrides",
    ];
    for setting in
        narrowing.iter().flat_map(|name| options.under(name)).filter(|it| !it.value.is_empty())
    {
        match copies {
            true => draft.breaks(setting, "the snapshot has every row of every captured table"),
            false => draft.needless(setting, "no snapshot is taken"),
        }
    }
    if let Some(threads) =
        options.get("snapshot.max.threads").filter(|_| database != Database::Vitess)
    {
        draft.map(threads, "start.parallelism", threads.number::<u32>()?.clamp(1, 32));
    }
    if copies && database == Database::Vitess {
        draft.differs(&mode, "a snapshot's rows have the op r, where Debezium gives c");
    }
    Ok(())
}
