//! Flink CDC's `scan.*` options.

use jiff::Timestamp;

use crate::{Result, draft::Draft, options::Options, setting::Setting};

pub(super) fn map(options: &Options, draft: &mut Draft) -> Result<()> {
    let mode = options.or("scan.startup.mode", "initial");
    let ours = mode.choice(&[
        ("initial", "Snapshot"),
        ("snapshot", "SnapshotOnly"),
        ("latest-offset", "Latest"),
        ("earliest-offset", "Earliest"),
        ("committed-offset", "Earliest"),
        ("specific-offset", "Position"),
        ("timestamp", "Timestamp"),
    ])?;
    draft.map(&mode, "start.mode", ours);
    let times = ["scan.startup.timestamp-millis", "scan.startup.timestamp"];
    let (time, offset) = (options.any(&times), Offset::read(options));
    match ours {
        "Timestamp" => {
            let time = time.map_or_else(|| options.require_any(&times), Ok)?;
            let unit = if time.name == times[0] { 1 } else { 1000 };
            let moment = Timestamp::from_millisecond(time.number::<i64>()?.saturating_mul(unit));
            let moment = moment.map_err(|_| time.must_be("a time since 1970"))?;
            draft.map(time, "start.timestamp", moment.to_string());
        }
        "Position" => offset.map(&mode, draft)?,
        _ => {}
    }
    if let Some(rows) = options.get("scan.incremental.snapshot.chunk.size") {
        draft.map(rows, "start.chunkRows", rows.number::<u32>()?);
    }
    Ok(())
}

/// `scan.startup.specific-offset.*`
struct Offset<'a> {
    gtids: Option<&'a Setting>,
    file: Option<&'a Setting>,
    byte: Option<&'a Setting>,
    events: Option<&'a Setting>,
    rows: Option<&'a Setting>,
}

impl<'a> Offset<'a> {
    fn read(options: &'a Options) -> Self {
        let [gtids, file, byte, events, rows] =
            ["gtid-set", "file", "pos", "skip-events", "skip-rows"]
                .map(|name| options.get(&format!("scan.startup.specific-offset.{name}")));
        Self { gtids, file, byte, events, rows }
    }

    fn map(&self, mode: &Setting, draft: &mut Draft) -> Result<()> {
        let (mut position, used) = match (self.gtids, self.file.zip(self.byte)) {
            (Some(gtids), _) => (gtids.value.split_whitespace().collect(), vec![gtids]),
            (None, Some((file, byte))) => {
                (format!("{}:{}", file.value, byte.number::<u64>()?), vec![file, byte])
            }
            (None, None) => {
                return Err(
                    mode.problem("needs scan.startup.specific-offset.gtid-set, or .file and .pos")
                );
            }
        };
        let [events, rows] =
            [self.events, self.rows].map(|count| count.map_or(Ok(0_u64), Setting::number));
        match (events?, rows?) {
            (0, 0) => {}
            (0, _) => {
                return Err(mode
                    .problem("skip-rows needs skip-events, counted from the transaction's BEGIN"));
            }
            (events, rows) => position += &format!(" events={events} rows={rows}"),
        }
        for setting in used.into_iter().chain(self.events).chain(self.rows) {
            draft.start_at(setting, &position);
        }
        Ok(())
    }
}
