//! The offsets topic as kcat or Kafka's console consumer prints it: a key and a value on each line.

use serde_json::{Deserializer, Value};
use tailrace_input::Input;

use super::Offsets;
use crate::Result;

/// Returns whether the text is a dump.
pub(super) fn read(input: &Input, offsets: &mut Offsets) -> Result<bool> {
    let (mut is_dump, mut unread) = (false, None);
    for (number, line) in (1..).zip(input.text().lines().map(str::trim)) {
        let is_remark = line.starts_with(['%', '#']) || line.starts_with("Processed a total of");
        if !is_remark && !line.is_empty() {
            match record(line).is_some_and(|(key, value)| offsets.add(&key, &value)) {
                true => is_dump = true,
                false => _ = unread.get_or_insert(number),
            }
        }
    }
    // It may have held the latest offset.
    match unread.filter(|_| is_dump) {
        Some(line) => Err(input.problem(line, "is not a key and an offset. Dump the topic again")),
        None => Ok(is_dump),
    }
}

/// A timestamp may come first, and any separator between the two.
fn record(line: &str) -> Option<(Value, Value)> {
    let line = &line[line.find(['[', '{'])?..];
    let mut values = Deserializer::from_str(line).into_iter::<Value>();
    let key = values.next()?.ok()?;
    // `kcat -J` prints one object, with both as text.
    if let Some(text) = key["key"].as_str() {
        let value = key["payload"].as_str().map_or(Ok(Value::Null), str::parse);
        return text.parse().ok().zip(value.ok());
    }
    let rest = &line[values.byte_offset()..];
    let value = match rest.find('{') {
        Some(start) => rest[start..].parse().ok()?,
        None => Value::Null,
    };
    Some((key, value))
}
