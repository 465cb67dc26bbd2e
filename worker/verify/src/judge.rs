//! Walks both journals, key by key.

use std::collections::{BTreeMap, HashMap};

use tailrace_core::Result;
use tokio::sync::watch;

use crate::{
    Difference, Differences, Stage,
    image::{Image, Shape, Shapes},
    journal::{Journal, RowKey, Serial, Spot, Version, key_of, place_of},
    places::PlaceId,
};

/// Progress is reported, and a stop is noticed, after this many keys.
const STRIDE: u64 = 16 << 10;

/// What was found in one place.
#[derive(Default)]
pub(crate) struct Tally {
    /// Its extra rows do not count.
    pub(crate) keeps_deleted: bool,
    pub(crate) rows: u64,
    pub(crate) unjudged: u64,
    pub(crate) missing: Differences,
    pub(crate) extra: Differences,
    pub(crate) differing: Differences,
    /// For each column, the rows of the sink that lack it.
    pub(crate) lacking: BTreeMap<String, u64>,
    /// The same by the shapes of the two rows, which is quicker to count.
    reshaped: HashMap<(Shape, Shape), u64>,
}

impl Tally {
    pub(crate) fn new(keeps_deleted: bool) -> Self {
        Self { keeps_deleted, ..Self::default() }
    }

    pub(crate) fn differs(&self) -> bool {
        self.missing.count + self.extra.count + self.differing.count > 0
    }
}

pub(crate) struct Judge<'a> {
    pub(crate) source: Journal,
    pub(crate) sink: Journal,
    /// The sink may hold any version that the source has had since this entry.
    pub(crate) mark: Serial,
    /// Keys count only if an earlier round carried them over.
    pub(crate) is_second_look: bool,
    /// The source may report a change with a later version, so two readers need not see the same
    /// ones, and a key that has changed since the mark proves nothing.
    pub(crate) is_lax: bool,
    pub(crate) most_keys: usize,
    /// Only these places are judged.
    pub(crate) tallies: &'a mut BTreeMap<PlaceId, Tally>,
    /// Gets the source's last version of each key that differs.
    pub(crate) suspects: &'a mut Journal,
}

/// A key's versions in the source.
#[derive(Default)]
struct History {
    last: Option<Image>,
    was_carried: bool,
    has_changed: bool,
    /// The sink has one of those since the mark.
    is_held: bool,
}

impl Judge<'_> {
    pub(crate) async fn run(mut self, stage: &watch::Sender<Stage>) -> Result<()> {
        let mut shapes = self.source.shapes.clone();
        shapes.extend(&self.sink.shapes);
        let mut row = Vec::new();
        for keys in 0.. {
            let Some(next) = self.source.next_row().into_iter().chain(self.sink.next_row()).min()
            else {
                break;
            };
            next.clone_into(&mut row);
            self.judge(&row, &shapes)?;
            if keys % STRIDE == 0 {
                stage.send_replace(Stage::Comparing { keys });
                tokio::task::yield_now().await;
            }
        }
        for tally in self.tallies.values_mut() {
            for ((wanted, held), rows) in tally.reshaped.drain() {
                for column in shapes.beyond(wanted, held) {
                    *tally.lacking.entry(column.into()).or_default() += rows;
                }
            }
        }
        Ok(())
    }

    fn judge(&mut self, row: &RowKey, shapes: &Shapes) -> Result<()> {
        let (mut held, mut latest) = (None, Spot::default());
        while let Some(version) = self.sink.take(row)? {
            if !version.spot.precedes(latest) {
                latest = version.spot;
                advance(&mut held, version, shapes);
            }
        }
        let history = self.history(row, held.as_ref(), shapes)?;
        let tally = self.tallies.get_mut(&place_of(row));
        let Some(tally) = tally.filter(|_| history.was_carried || !self.is_second_look) else {
            return Ok(());
        };
        tally.rows += u64::from(history.last.is_some());
        if let Some((wanted, held)) = history.last.as_ref().zip(held.as_ref())
            && wanted.shape != held.shape
        {
            *tally.reshaped.entry((wanted.shape, held.shape)).or_default() += 1;
        }
        let (list, columns) = match (&history.last, &held) {
            _ if history.is_held => return Ok(()),
            _ if self.is_lax && history.has_changed => {
                tally.unjudged += 1;
                return Ok(());
            }
            (None, _) => (&mut tally.extra, None),
            (Some(_), None) => (&mut tally.missing, None),
            (Some(wanted), Some(held)) => {
                (&mut tally.differing, Some(wanted.differences(held, shapes)))
            }
        };
        list.count += 1;
        if list.keys.len() < self.most_keys {
            list.keys.push(Difference {
                key: String::from_utf8_lossy(key_of(row)).into(),
                columns: columns.into_iter().flatten().map(String::from).collect(),
            });
        }
        self.suspects.carry(row, history.last.as_ref())
    }

    fn history(&mut self, row: &RowKey, held: Option<&Image>, shapes: &Shapes) -> Result<History> {
        let keeps_deleted = self.tallies.get(&place_of(row)).is_some_and(|it| it.keeps_deleted);
        let is_held = |wanted: &Option<Image>| match (wanted, held) {
            (Some(wanted), Some(held)) => wanted.differences(held, shapes).next().is_none(),
            (None, Some(_)) => keeps_deleted,
            (wanted, None) => wanted.is_none(),
        };
        let mut history = History::default();
        while let Some(version) = self.source.take(row)? {
            history.was_carried |= version.is_carried();
            if version.serial > self.mark {
                history.has_changed = true;
                history.is_held |= is_held(&history.last);
            }
            advance(&mut history.last, version, shapes);
        }
        history.is_held |= is_held(&history.last);
        Ok(history)
    }
}

fn advance(row: &mut Option<Image>, Version { mut image, .. }: Version, shapes: &Shapes) {
    if let Some((image, former)) = image.as_mut().zip(row.as_ref()) {
        image.complete(former, shapes);
    }
    *row = image;
}
