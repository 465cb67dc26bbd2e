//! Delivers one commit: without its repeats, and without what was delivered before a restart.

use tailrace_core::{Backlog, Batch, Operation, Result, TableName};
use tailrace_source_tidb::{Tso, begin_commit};
use tailrace_spill::Entry;

use super::{BATCH_BYTES, Stream, waiting::unpack};
use crate::{
    Content, Event,
    state::{Mark, Stage},
};

struct Commit {
    /// The latest row.
    mark: Mark,
    /// The rows up to this one were delivered by an earlier worker.
    resumes_after: Option<Mark>,
    /// How many changes it has had.
    ordinal: u32,
    /// Where its changes begin in the batch, if it has any there.
    first: Option<usize>,
    statements: Vec<String>,
}

impl Stream<'_> {
    pub(super) async fn deliver_commit(&mut self, tso: Tso) -> Result<()> {
        self.pass(tso.previous());
        let mut commit = Commit {
            mark: Mark { tso, stage: Stage::Deletes, table: TableName::new("", ""), row: 0 },
            resumes_after: self.place.within.clone(),
            ordinal: 0,
            first: None,
            statements: Vec::new(),
        };
        let backlog = Backlog::Since(tso.system_time());
        if let Err(fault) = self.add_events(&mut commit).await {
            // The pipeline stops just before the commit. After DDL, nothing earlier is unsent.
            if commit.statements.is_empty() {
                self.changes.revise(commit.first.unwrap_or(self.changes.len()), |_, _, _| None);
                self.send(backlog).await;
            }
            return Err(fault);
        }
        self.pass(tso);
        // A batch's notices follow all its changes, so none may join it after a statement.
        if self.changes.size() >= BATCH_BYTES || !commit.statements.is_empty() {
            self.send(backlog).await;
        }
        Ok(())
    }

    async fn add_events(&mut self, commit: &mut Commit) -> Result<()> {
        let (tso, mut previous) = (commit.mark.tso, None::<Entry>);
        let mut renames = Vec::new();
        while let Some(entry) = self.next_event(tso, &mut renames)? {
            let (stage, event) = unpack(&entry)?;
            if let Content::Statement(text) = event.content {
                self.add_statement(commit, event, text).await?;
                continue;
            }
            let mark = &mut commit.mark;
            if (mark.stage, &*mark.table.database, &*mark.table.table)
                != (stage, event.database, event.table)
            {
                *mark =
                    Mark { tso, stage, table: TableName::new(event.database, event.table), row: 0 };
            }
            self.add_row(commit, event, previous.as_ref() == Some(&entry))
                .map_err(|fault| fault.at(format!("{} at TSO {tso}", commit.mark.table)))?;
            if self.changes.size() >= BATCH_BYTES && self.waiting.next_commit() == Some(tso) {
                self.send_part(commit).await;
            }
            previous = Some(entry);
        }
        Ok(())
    }

    /// `renames` holds the steps of a RENAME that wait for their new name to be free.
    fn next_event(&mut self, tso: Tso, renames: &mut Vec<Entry>) -> Result<Option<Entry>> {
        let must_wait =
            |entry: &Entry| unpack(entry).is_ok_and(|(_, event)| self.tables.must_wait(event));
        while let Some(entry) = self.waiting.pop(tso)? {
            if !must_wait(&entry) {
                return Ok(Some(entry));
            }
            renames.push(entry);
        }
        // A rename that changes only the case of a name waits for itself.
        let next = renames.iter().position(|entry| !must_wait(entry)).unwrap_or(0);
        Ok((next < renames.len()).then(|| renames.remove(next)))
    }

    async fn send_part(&mut self, commit: &mut Commit) {
        if commit.first.take().is_some() {
            self.place.within = Some(commit.mark.clone());
        }
        self.send(Backlog::Since(commit.mark.tso.system_time())).await;
    }

    async fn add_statement(
        &mut self,
        commit: &mut Commit,
        event: Event<'_>,
        text: &str,
    ) -> Result<()> {
        if commit.statements.iter().any(|earlier| earlier == text) {
            return Ok(());
        }
        if commit.statements.is_empty() && !self.changes.is_empty() {
            self.send_part(commit).await;
        }
        commit.statements.push(text.into());
        commit.begin(&mut self.changes, self.settings.reporting.transactions);
        let followed = self.tables.follow(self.settings, event, text, &mut self.changes).await;
        followed.map_err(|fault| fault.at(format!("the DDL at TSO {}", event.tso)))
    }

    fn add_row(&mut self, commit: &mut Commit, event: Event<'_>, is_repeat: bool) -> Result<()> {
        let Some(table) = self.tables.reader(self.settings, &commit.mark.table)? else {
            return Ok(());
        };
        // Without a key, a commit can truly have the same row twice.
        if is_repeat && !table.schema().key.is_empty() {
            return Ok(());
        }
        let operation = match event.content {
            Content::Insert(row) => Operation::Create(table.arrange(row, None)?),
            Content::Delete(row) => Operation::Delete(table.arrange(row, None)?),
            Content::Update(old, new) => {
                let after = table.arrange(new, None)?;
                let before = table.arrange(old, Some(&after))?;
                if table.have_one_key(&before, &after) {
                    Operation::Update { before, after }
                } else {
                    // Another row of the commit may still hold the new key.
                    self.waiting.push(Event { content: Content::Insert(new), ..event })?;
                    Operation::Delete(before)
                }
            }
            _ => return Ok(()),
        };
        commit.mark.row += 1;
        if commit.resumes_after.as_ref().is_none_or(|delivered| commit.mark > *delivered) {
            commit.begin(&mut self.changes, self.settings.reporting.transactions);
            let operation = operation.try_map(|cells| table.push(&cells, &mut self.changes))?;
            self.changes.add(table.schema(), operation);
        }
        commit.ordinal = commit.ordinal.saturating_add(1);
        Ok(())
    }
}

impl Commit {
    /// Makes it the batch's latest origin, unless it is.
    fn begin(&mut self, batch: &mut Batch, names_transactions: bool) {
        if self.first.is_none() {
            self.first = Some(batch.len());
            begin_commit(batch, self.mark.tso);
            batch.set_ordinal(self.ordinal);
            if names_transactions {
                batch.name_transaction(&self.mark.tso.to_string());
            }
        }
    }
}
