//! The steps of a comparison.

use std::{
    collections::BTreeMap,
    path::PathBuf,
    sync::Arc,
    time::{Duration, SystemTime},
};

use tailrace_core::{Coverage, Holdings, Result, Source, TableSelection};
use tailrace_format::Encoding;
use tailrace_spill::Disk;
use tokio::{sync::watch, time::Instant};

use crate::{
    Report, Stage,
    expected::Expected,
    findings::{Findings, Standing},
    follower::Follower,
    journal::Journal,
    judge::{Judge, Tally},
    pipeline::Pipeline,
    places::{PlaceId, Places},
    replay::Replay,
};

/// A pipeline that is busy moves more often than this. One that does not is waited for only if
/// something differs.
const GRACE: Duration = Duration::from_secs(2);
const PROGRESS_INTERVAL: Duration = Duration::from_millis(200);

/// A comparison that has not begun.
pub struct Verification {
    /// A reader of the pipeline's database that shares nothing with its workers, applies its
    /// transforms, and begins with a snapshot.
    pub source: Arc<dyn Source>,
    /// The pipeline's sink.
    pub holdings: Arc<dyn Holdings>,
    /// How the sink holds rows.
    pub form: Form,
    /// The rest.
    pub settings: Settings,
}

/// How a sink holds rows.
pub enum Form {
    /// As the rows of tables.
    Rows,
    /// As change events, written so.
    Records(tailrace_format::Settings, Encoding),
}

/// How to compare.
pub struct Settings {
    /// Where both sides are sorted. `docs/verify.md` says how much room that takes.
    pub scratch: PathBuf,
    /// How long a pipeline that is behind may stand still before what it lacks is reported.
    pub patience: Duration,
    /// The most keys to list for each kind of difference in a table.
    pub most_keys: usize,
    /// The source ends with its snapshot, as the pipeline does.
    pub copies_only: bool,
    /// The source's snapshot rounds single-precision floats, so those are not compared.
    pub skips_floats: bool,
    /// Where the source has a caveat, it may give a change with a later version of its row.
    pub looks_rows_up: bool,
}

struct Run<'a> {
    follower: Follower,
    pipeline: Pipeline,
    replay: Replay,
    findings: Findings,
    disk: Disk,
    settings: Settings,
    stage: &'a watch::Sender<Stage>,
}

impl Verification {
    /// Compares, and keeps `stage` up to date. It may be dropped at any time. The caller then
    /// [releases](Source::release) the source.
    pub async fn run(self, stage: &watch::Sender<Stage>) -> Result<Report> {
        let Self { source, holdings, form, settings } = self;
        // A directory or a sink that cannot be used fails now, and not after a long copy.
        let disk = Disk::new(settings.scratch.clone());
        disk.check()?;
        let mut pipeline = Pipeline::new(Arc::clone(&source), Arc::clone(&holdings));
        pipeline.look().await?;
        // An empty table has no change that would name it, and its place may not be empty.
        let mut places = Places::new(Arc::clone(&holdings));
        for table in source.describe(&TableSelection::new([])).await?.tables {
            places.of(&Arc::new(table))?;
        }
        let follower =
            Follower::start(source, Expected::new(places, &disk, &form, settings.skips_floats));
        let (replay, findings) = (Replay::new(holdings, form), Findings::default());
        Run { follower, pipeline, replay, findings, disk, settings, stage }.compare().await
    }
}

impl Run<'_> {
    async fn compare(mut self) -> Result<Report> {
        self.copy().await?;
        let mut is_settled = self.await_pipeline(GRACE).await?;
        let (places, moves) = (&self.follower.expected.places, self.pipeline.moves);
        let keyed = places.iter().filter(|(_, place)| !place.is_keyless());
        self.look(keyed.map(|(id, _)| id).collect(), false).await?;
        // A table that is copied again meanwhile is emptied first.
        is_settled &= !self.pipeline.is_copying();

        while !self.findings.suspects().is_empty() && !self.follower.has_ended() {
            tracing::info!("some rows seem to differ; looking at those again");
            let patience = if is_settled { GRACE } else { self.settings.patience };
            is_settled |= self.await_pipeline(patience).await?;
            // Without a checkpoint, only reading the sink tells whether it has moved.
            if self.pipeline.moves > moves || self.pipeline.summary().position.is_none() {
                self.look(self.findings.suspects(), true).await?;
            }
            // Only a copy that has begun since the wait calls for yet another look.
            if !(is_settled && self.pipeline.is_copying()) {
                break;
            }
            is_settled = false;
        }
        Ok(self.findings.report(
            &self.follower.expected,
            Standing {
                source: self.follower.summary(),
                pipeline: self.pipeline.summary(),
                is_settled,
                copies_only: self.settings.copies_only,
                patience: self.settings.patience,
            },
        ))
    }

    /// Reads the source's tables, and sets the mark.
    async fn copy(&mut self) -> Result<()> {
        let (stage, copies_only, mut reported) =
            (self.stage, self.settings.copies_only, Instant::now());
        let is_done = |follower: &Follower| {
            if reported.elapsed() >= PROGRESS_INTERVAL
                && let Some(progress) = follower.summary().snapshot
            {
                reported = Instant::now();
                let (rows, rows_estimated) = (progress.rows, progress.rows_estimated);
                stage.send_replace(Stage::Copying { rows, rows_estimated });
            }
            !copies_only && follower.has_copied()
        };
        self.follower.until(is_done).await?;
        self.follower.expected.mark = Some(self.follower.expected.journal.latest());
        Ok(())
    }

    /// Returns whether the pipeline has passed the mark, which is where the follower is now.
    async fn await_pipeline(&mut self, patience: Duration) -> Result<bool> {
        let mark = self.follower.summary().position.filter(|_| !self.follower.has_ended());
        let Some(mark) = mark else { return Ok(false) };
        self.stage.send_replace(Stage::Waiting);
        self.follower.during(self.pipeline.passes(&mark, patience)).await
    }

    /// Compares these places, and sets the next mark.
    async fn look(&mut self, wanted: Vec<PlaceId>, is_second_look: bool) -> Result<()> {
        let (mut sink, mut tallies) = (Journal::new(&self.disk), BTreeMap::new());
        for id in wanted {
            let table = Arc::clone(&self.follower.expected.places.get(id).schema);
            let reading = self.replay.read(id, table, &mut sink, self.stage);
            let replayed = self.follower.during(reading).await?;
            if let Coverage::Keyed { keeps_deleted, .. } = replayed.coverage {
                tallies.insert(id, Tally::new(keeps_deleted));
            }
            self.findings.note_reading(id, replayed);
        }

        let read_by = SystemTime::now();
        self.stage.send_replace(Stage::CatchingUp);
        self.follower.during(self.pipeline.look()).await?;
        let position = self.pipeline.summary().position;
        self.follower.until(|follower| follower.has_reached(read_by, position.as_deref())).await?;

        let is_lax = self.settings.looks_rows_up && !self.follower.summary().caveats.is_empty();
        let (source, mark) = self.follower.expected.turn_page(&self.disk);
        let judge = Judge {
            source,
            sink,
            mark,
            is_second_look,
            is_lax,
            most_keys: self.settings.most_keys,
            tallies: &mut tallies,
            suspects: &mut self.follower.expected.journal,
        };
        judge.run(self.stage).await?;
        self.findings.note_tallies(tallies, &self.follower.expected.places);
        Ok(())
    }
}
