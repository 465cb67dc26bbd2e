//! Craft, as tiflow's `pkg/sink/codec/craft` writes it.

use std::{fmt::Debug, str::FromStr};

use super::{Cell, Event, Row};

pub(super) fn encode(database: &str, tso: u64, events: &[&Event]) -> Vec<u8> {
    let (mut terms, mut headers) = (Terms::default(), Bits::default());
    events
        .iter()
        .enumerate()
        .for_each(|(index, _)| headers.unsigned(if index == 0 { tso } else { 0 }));
    let kinds_and_tables = events.iter().map(|event| match event {
        Event::Row { table, .. } => (1, Some(table)),
        Event::Ddl { table, .. } => (2, Some(table)),
        Event::Watermark => (3, None),
    });
    let (kinds, tables): (Vec<u64>, Vec<_>) = kinds_and_tables.unzip();
    kinds.into_iter().for_each(|kind| headers.unsigned(kind));
    headers.deltas(events.iter().map(|_| -1));
    headers.deltas(tables.iter().map(|table| table.map_or(-1, |_| terms.id(database))));
    headers.deltas(tables.iter().map(|table| table.map_or(-1, |table| terms.id(table))));

    let (mut bodies, mut body_sizes, mut group_sizes) = (Bits::default(), Vec::new(), Vec::new());
    for event in events {
        let start = bodies.size();
        match event {
            Event::Watermark => {}
            Event::Ddl { query, .. } => {
                bodies.unsigned(5);
                bodies.unsigned(query.len() as u64);
                bodies.0.extend(query.bytes());
            }
            Event::Row { before, after, .. } => {
                let groups = [(1, after), (2, before)].into_iter();
                let size = |(kind, row): (_, &Option<Row>)| {
                    Some(bodies.group(kind, row.as_ref()?, &mut terms))
                };
                group_sizes.push(groups.filter_map(size).collect());
            }
        }
        body_sizes.push(bodies.size() - start);
    }

    let (dictionary, mut sizes, mut end) = (terms.encode(), Bits::default(), Bits::default());
    for table in
        [vec![headers.size(), dictionary.size()], body_sizes].into_iter().chain(group_sizes)
    {
        sizes.unsigned(table.len() as u64);
        sizes.deltas(table.into_iter());
    }
    end.unsigned(sizes.0.len() as u64);
    end.0.reverse();
    [vec![1], headers.0, bodies.0, dictionary.0, sizes.0, end.0].concat()
}

#[derive(Default)]
struct Terms(Vec<String>);

impl Terms {
    fn id(&mut self, term: &str) -> i64 {
        let known = self.0.iter().position(|known| known == term);
        known.unwrap_or_else(|| {
            self.0.push(term.into());
            self.0.len() - 1
        }) as i64
    }

    fn encode(&self) -> Bits {
        let mut bits = Bits::default();
        if !self.0.is_empty() {
            bits.unsigned(self.0.len() as u64);
            self.0.iter().for_each(|term| bits.unsigned(term.len() as u64));
            bits.0.extend(self.0.concat().bytes());
        }
        bits
    }
}

#[derive(Default)]
struct Bits(Vec<u8>);

impl Bits {
    fn size(&self) -> i64 {
        self.0.len() as i64
    }

    fn unsigned(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.0.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.0.push(number as u8);
    }

    fn signed(&mut self, number: i64) {
        let doubled = (number as u64) << 1;
        self.unsigned(if number < 0 { !doubled } else { doubled });
    }

    fn deltas(&mut self, numbers: impl Iterator<Item = i64>) {
        let mut last = 0;
        numbers.for_each(|number| self.signed(number - std::mem::replace(&mut last, number)));
    }

    /// Returns its size.
    fn group(&mut self, kind: u8, row: &Row, terms: &mut Terms) -> i64 {
        let start = self.size();
        self.0.push(kind);
        self.unsigned(row.len() as u64);
        self.deltas(row.iter().map(|cell| terms.id(&cell.name)));
        row.iter().for_each(|cell| self.unsigned(cell.kind.into()));
        row.iter().for_each(|cell| self.unsigned(cell.flags.into()));
        let values: Vec<_> = row.iter().map(value).collect();
        values.iter().for_each(|value| self.signed(value.as_ref().map_or(-1, Self::size)));
        values.into_iter().flatten().for_each(|value| self.0.extend(value.0));
        self.size() - start
    }
}

fn value(cell: &Cell) -> Option<Bits> {
    let (text, mut bits) = (cell.value.as_ref()?, Bits::default());
    match cell.kind {
        16 | 247 | 248 => bits.unsigned(number(text)),
        1..=3 | 8 | 9 if cell.has(Cell::UNSIGNED) => bits.unsigned(number(text)),
        1..=3 | 8 | 9 | 13 => bits.signed(number(text)),
        4 => bits.0.extend(f64::from(number::<f32>(text)).to_le_bytes()),
        5 => bits.0.extend(number::<f64>(text).to_le_bytes()),
        _ => bits.0.extend(text),
    }
    Some(bits)
}

fn number<N: FromStr<Err: Debug>>(text: &[u8]) -> N {
    String::from_utf8_lossy(text).parse().expect("the cell is a number")
}
