//! What the looks at each place have found, and what to tell the user of it.

use std::{collections::BTreeMap, time::Duration};

use tailrace_core::{Coverage, Summary};

use crate::{
    Report, TableReport, Verdict,
    expected::Expected,
    judge::Tally,
    places::{Place, PlaceId, Places},
    replay::Replayed,
    report::Count,
};

const KEYLESS: &str = "It has no key. Give it one in the source, or with key in spec.tables.";
const UPSET: &str = "It was created, emptied or copied again during the comparison. Compare again.";

#[derive(Default)]
pub(crate) struct Findings {
    readings: BTreeMap<PlaceId, Replayed>,
    tallies: BTreeMap<PlaceId, Tally>,
}

/// Where the two readers of the source stand at the end.
pub(crate) struct Standing {
    pub(crate) source: Summary,
    pub(crate) pipeline: Summary,
    /// The pipeline had passed the mark when the sink was read.
    pub(crate) is_settled: bool,
    pub(crate) copies_only: bool,
    pub(crate) patience: Duration,
}

impl Findings {
    pub(crate) fn note_reading(&mut self, place: PlaceId, replayed: Replayed) {
        self.readings.insert(place, replayed);
    }

    /// A second look knows better what differs, and has seen only those rows.
    pub(crate) fn note_tallies(&mut self, tallies: BTreeMap<PlaceId, Tally>, places: &Places) {
        for (id, mut tally) in tallies {
            if let Some(first) = self.tallies.remove(&id) {
                (tally.rows, tally.lacking) = (first.rows, first.lacking);
                tally.unjudged += first.unjudged;
            }
            if !places.get(id).is_upset {
                self.tallies.insert(id, tally);
            }
        }
    }

    /// The places in which something seems to differ.
    pub(crate) fn suspects(&self) -> Vec<PlaceId> {
        self.tallies.iter().filter(|(_, tally)| tally.differs()).map(|(id, _)| *id).collect()
    }

    pub(crate) fn report(mut self, expected: &Expected, standing: Standing) -> Report {
        let is_clean = self.suspects().is_empty();
        let mut tables = Vec::from_iter(
            expected.places.iter().map(|(id, place)| self.table(id, place, expected)),
        );
        tables.sort_by(|one, other| one.source.cmp(&other.source));
        let has = |verdict| tables.iter().any(|table| table.verdict == verdict);
        Report {
            ok: has(Verdict::Equal) && !has(Verdict::Different),
            tables,
            notes: (standing.lag().filter(|_| !is_clean).into_iter())
                .chain(standing.pipeline.caveats)
                .collect(),
            source_position: standing.source.position,
            pipeline_position: standing.pipeline.position,
        }
    }

    fn table(&mut self, id: PlaceId, place: &Place, expected: &Expected) -> TableReport {
        let named = TableReport {
            source: place.tables.iter().map(ToString::to_string).collect(),
            sink: place.name.clone(),
            ..TableReport::default()
        };
        let (mut notes, unreadable, tally) =
            match (self.readings.remove(&id), self.tallies.remove(&id)) {
                _ if place.is_keyless() => {
                    return TableReport { notes: vec![KEYLESS.into()], ..named };
                }
                (Some(Replayed { coverage: Coverage::None(why), .. }), _) => {
                    return TableReport { notes: vec![why], ..named };
                }
                (
                    Some(Replayed { coverage: Coverage::Keyed { notes, .. }, unreadable }),
                    Some(tally),
                ) => (notes, unreadable, tally),
                _ => return TableReport { notes: vec![UPSET.into()], ..named },
            };
        for index in expected.skipped(&place.schema) {
            let column = &place.schema.columns[index];
            let why = match column.declared.varies {
                true => "it depends on when or where a change was made",
                false => "the source's snapshot rounds it",
            };
            notes.push(format!("The column {:?} is not compared, since {why}.", column.name));
        }
        notes.extend(remarks(&tally, unreadable));
        let differs = tally.differs() || unreadable > 0;
        TableReport {
            verdict: if differs { Verdict::Different } else { Verdict::Equal },
            rows: tally.rows,
            missing: tally.missing,
            extra: tally.extra,
            differing: tally.differing,
            unreadable,
            notes,
            ..named
        }
    }
}

fn remarks(tally: &Tally, unreadable: u64) -> Vec<String> {
    let lacking = tally.lacking.iter().map(|(column, rows)| {
        format!(
            "Rows that the sink has without the column {column:?}, as from before it was added: {}.",
            Count(*rows)
        )
    });
    let unjudged = (tally.unjudged > 0).then(|| {
        format!(
            "Rows that changed during the comparison, and that this source leaves in doubt: {}.",
            Count(tally.unjudged)
        )
    });
    let unreadable = (unreadable > 0).then(|| {
        format!(
            "Records that have no key, or are not change events as spec.format describes them: {}.",
            Count(unreadable)
        )
    });
    let kept =
        tally.keeps_deleted.then(|| "The sink keeps deleted rows, so none counts as extra.".into());
    lacking.chain(unjudged).chain(unreadable).chain(kept).collect()
}

impl Standing {
    /// Why the sink may lack changes that the pipeline has not lost.
    fn lag(&self) -> Option<String> {
        let seconds = self.patience.as_secs();
        match &self.pipeline {
            _ if self.copies_only => {
                Some("The pipeline only copies, so any later change is a difference.".into())
            }
            _ if self.is_settled => None,
            Summary { position: None, .. } => Some(format!(
                "The sink has no checkpoint that says how far it has come. What is more than \
                 {seconds} s behind counts as a difference; --wait allows more."
            )),
            Summary { snapshot, .. } => Some(format!(
                "The pipeline {}, and has not moved for {seconds} s. It may yet deliver these \
                 changes: check that it is running.",
                if snapshot.is_some() {
                    "has not finished its snapshot"
                } else {
                    "is behind the source"
                }
            )),
        }
    }
}
