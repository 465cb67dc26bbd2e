//! How far each partition has been read, and from where it would have to be read again.

use std::collections::VecDeque;

use tailrace_source_tidb::Tso;

use crate::state::Place;

pub(super) struct Partitions(pub(super) Vec<Partition>);

pub(super) struct Partition {
    next: i64,
    /// It has had every commit up to this one, so whatever comes of those is a repeat.
    pub(super) complete: Tso,
    /// Offsets from which something is undelivered, each with the latest commit up to the next.
    owed: VecDeque<(i64, Tso)>,
}

impl Partition {
    /// A watermark vouches only for what is earlier: a statement may follow that of its own TSO.
    pub(super) fn note_watermark(&mut self, watermark: Tso) {
        self.complete = self.complete.max(watermark.previous());
    }

    /// Notes that it has been read up to `next`, and the latest commit that was met on the way.
    /// Returns whether it has moved.
    pub(super) fn advance(&mut self, next: i64, latest: Option<Tso>) -> bool {
        let from = std::mem::replace(&mut self.next, next);
        let is_news = |latest: &Tso| self.owed.back().is_none_or(|(_, known)| known < latest);
        self.owed.extend(latest.filter(is_news).map(|latest| (from, latest)));
        next > from
    }
}

impl Partitions {
    pub(super) fn new(place: &Place) -> Self {
        let partition = |&next| Partition { next, complete: place.tso, owed: VecDeque::new() };
        Self(place.offsets.iter().map(partition).collect())
    }

    /// Every commit up to this one has arrived whole.
    pub(super) fn complete(&self) -> Tso {
        self.0.iter().map(|partition| partition.complete).min().unwrap_or(Tso::new(0))
    }

    /// Those that hold the others up, with their offsets. Only they are read, so that what is
    /// ahead stays in Kafka.
    pub(super) fn laggards(&self) -> Vec<(usize, i64)> {
        let least = self.complete();
        let laggards = self.0.iter().enumerate().filter(|(_, it)| it.complete == least);
        laggards.map(|(index, partition)| (index, partition.next)).collect()
    }

    /// Where to resume once the commits up to `delivered` are.
    pub(super) fn offsets(&mut self, delivered: Tso) -> Vec<i64> {
        let offset = |partition: &mut Partition| {
            while partition.owed.pop_front_if(|(_, latest)| *latest <= delivered).is_some() {}
            partition.owed.front().map_or(partition.next, |(offset, _)| *offset)
        };
        self.0.iter_mut().map(offset).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_partition_resumes_before_a_commit_that_came_ahead_of_an_earlier_watermark() {
        let (tso, offsets) = (Tso::new(1), vec![0, 0]);
        let place = Place { tso, within: None, topic: String::new(), topic_id: None, offsets };
        let mut partitions = Partitions::new(&place);
        for (next, latest) in [(10, 5), (20, 30), (30, 9)] {
            partitions.0[0].advance(next, Some(Tso::new(latest)));
        }
        partitions.0[0].note_watermark(Tso::new(21));
        assert_eq!((partitions.laggards(), partitions.complete()), (vec![(1, 0)], tso));
        assert_eq!(partitions.offsets(Tso::new(20)), [10, 0]);
        assert_eq!(partitions.offsets(Tso::new(30)), [30, 0]);
    }
}
