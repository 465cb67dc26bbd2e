use tailrace_core::TableName;

use super::*;
use crate::{
    position::tests::{SERVER, after},
    proto::{Field, FieldType, Positions, Row, Rows},
};

/// Four of these rows are more than may wait.
const WIDE: usize = MOST_PENDING_BYTES / 4;

fn event(kind: Kind, gtid: &str) -> Event {
    Event { kind: kind as i32, read_at: 1, gtid: gtid.into(), ..Event::default() }
}

/// The transaction after `after(6)`: one wide row for each letter, in the table of that name.
fn transaction(tables: &str, gtid: &str) -> Vec<Event> {
    let rows = tables.chars().enumerate().map(|(index, table)| {
        let after = Some(Row::of(&[&format!("{index}{}", " ".repeat(WIDE))]));
        let rows = Rows {
            table: table.into(),
            changes: vec![RowChange { after, ..RowChange::default() }],
        };
        Event { rows: Some(rows), ..event(Kind::Rows, gtid) }
    });
    let shards = vec![ShardPosition { gtid: after(7).as_str().into(), ..ShardPosition::default() }];
    let position = Event { positions: Some(Positions { shards }), ..event(Kind::Positions, "") };
    [event(Kind::Begin, gtid)]
        .into_iter()
        .chain(rows)
        .chain([position, event(Kind::Commit, gtid)])
        .collect()
}

/// Reads `events` on a new connection. Returns the rows delivered, and each piece's position.
fn read(events: &[Event], cursor: &mut Cursor) -> (Vec<usize>, Vec<Position>) {
    let mut feed = Feed::default();
    for name in ["a", "b"] {
        let field = Field { name: "n".into(), r#type: FieldType::Int32 as i32, ..Field::default() };
        let fields = Fields { fields: vec![field], ..Fields::default() };
        feed.define(
            name.into(),
            TableReader::new(TableName::new("ks", name), &fields, false).unwrap(),
        );
    }
    let (mut rows, mut positions) = (Vec::new(), Vec::new());
    for event in events {
        if let Some(Step::Deliver(mut piece)) = feed.accept(event.clone()).unwrap() {
            positions.push(piece.pass(cursor).unwrap());
            let cells = piece
                .runs
                .iter()
                .flat_map(|run| &run.changes)
                .map(|change| &change.after.as_ref().unwrap().cells);
            rows.extend(
                cells.map(|cell| {
                    str::from_utf8(cell.trim_ascii()).unwrap().parse::<usize>().unwrap()
                }),
            );
        }
    }
    (rows, positions)
}

#[test]
fn a_large_transaction_broken_off_anywhere_delivers_each_row_once() {
    for gtid in [format!("{SERVER}:7"), String::new()] {
        let events = transaction("aababbbaaab", &gtid);
        for (first, second) in [(3, 9), (5, 5), (9, 5), (6, 10), (13, 1)] {
            let mut cursor = Cursor::at(after(6));
            let mut rows = read(&events[..first], &mut cursor).0;
            // The tablet starts again, on the same stream this time.
            rows.extend(read(&[&events[..second], &events[..]].concat(), &mut cursor).0);
            assert_eq!(rows, Vec::from_iter(0..11), "broken off after {first} and {second} events");
            assert_eq!(cursor, Cursor::at(after(7)));
        }
    }
}

#[test]
fn every_part_of_a_large_transaction_carries_its_position_if_the_tablet_gives_the_gtid() {
    let positions = |gtid: &str| read(&transaction("aaaaa", gtid), &mut Cursor::at(after(6))).1;
    assert_eq!(positions(&format!("{SERVER}:7")), [after(7), after(7)]);
    assert_eq!(positions(""), [after(6), after(7)]);
}

#[test]
fn create_table_select_moves_the_position_only_after_its_rows() {
    let gtid = format!("{SERVER}:7");
    let mut events = transaction("aaaaaa", &gtid);
    let position = events[7].clone();
    events.splice(1..1, [position, event(Kind::Ddl, &gtid)]);
    let mut cursor = Cursor::at(after(6));
    let mut rows = read(&events[..8], &mut cursor).0;
    assert_eq!(cursor.position, after(6));
    rows.extend(read(&events, &mut cursor).0);
    assert_eq!((rows, cursor), (Vec::from_iter(0..6), Cursor::at(after(7))));
}

#[test]
fn a_statement_or_an_unknown_event_stops_the_pipeline() {
    for kind in [Kind::UpdateStatement as i32, 99] {
        let outcome = Feed::default().accept(Event { kind, ..Event::default() });
        assert_eq!(outcome.err().map(|error| error.reason()), Some(Reason::NotUnderstood));
    }
}
