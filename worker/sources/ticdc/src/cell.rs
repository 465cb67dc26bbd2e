//! Turns a message's cell into the text that a query gives for it, so that both are read alike.

use std::{iter, str};

use tailrace_mysql_family::{SqlType, Unreadable, parse_number, parse_vector, write_tidb_set};

use crate::Protocol;

/// `buffer` holds the result where that differs from `cell`.
pub(crate) fn as_queried<'a>(
    protocol: Protocol,
    kind: &SqlType,
    cell: &'a [u8],
    buffer: &'a mut Vec<u8>,
) -> Result<&'a [u8], Unreadable> {
    use SqlType::*;
    buffer.clear();
    match (kind, protocol) {
        (Bit { bits }, _) => {
            let bytes = parse_number::<u64>(cell)?.to_be_bytes();
            buffer.extend(&bytes[bytes.len().saturating_sub(bits.div_ceil(8).into())..]);
        }
        (Enum { labels, .. }, _) => {
            // Zero is what a lax sql_mode stores for a value that is no member.
            if let Some(index) = parse_number::<usize>(cell)?.checked_sub(1) {
                buffer.extend(labels.get(index).ok_or(Unreadable)?.as_bytes());
            }
        }
        (Set { labels, .. }, _) => {
            write_tidb_set(parse_number(cell)?, labels, |text| buffer.extend(text.as_bytes()))?
        }
        (Decimal { scale, .. }, _) => to_scale(cell, usize::from(*scale), buffer)?,
        (Vector, _) => *buffer = parse_vector(cell)?,
        (Binary { .. } | VarBinary { .. } | Blob { .. }, Protocol::CanalJson) => {
            for letter in str::from_utf8(cell).map_err(|_| Unreadable)?.chars() {
                buffer.push(letter.try_into().map_err(|_| Unreadable)?);
            }
        }
        (Binary { .. } | VarBinary { .. }, Protocol::OpenProtocol) => {
            unquote(cell, buffer).ok_or(Unreadable)?;
        }
        _ => return Ok(cell),
    }
    Ok(buffer)
}

/// TiCDC prints the digits that a value has, which for a default need not be the column's.
fn to_scale(cell: &[u8], scale: usize, out: &mut Vec<u8>) -> Result<(), Unreadable> {
    let point = cell.iter().position(|byte| *byte == b'.').unwrap_or(cell.len());
    let (whole, fraction) = (&cell[..point], cell.get(point + 1..).unwrap_or_default());
    let digits = whole.strip_prefix(b"-").unwrap_or(whole);
    let is_number = !digits.is_empty() && digits.iter().chain(fraction).all(u8::is_ascii_digit);
    if !is_number || fraction.iter().skip(scale).any(|digit| *digit != b'0') {
        return Err(Unreadable);
    }
    out.extend(whole);
    out.extend((scale > 0).then_some(b'.'));
    out.extend(fraction.iter().chain(iter::repeat(&b'0')).take(scale));
    Ok(())
}

/// Undoes Go's `strconv.Quote`.
fn unquote(mut rest: &[u8], out: &mut Vec<u8>) -> Option<()> {
    let hex = |rest: &mut &[u8], digits| {
        u32::from_str_radix(str::from_utf8(rest.split_off(..digits)?).ok()?, 16).ok()
    };
    while let Some(&byte) = rest.split_off_first() {
        if byte != b'\\' {
            out.push(byte);
            continue;
        }
        match *rest.split_off_first()? {
            b'x' => out.push(hex(&mut rest, 2)? as u8),
            size @ (b'u' | b'U') => {
                let letter = char::from_u32(hex(&mut rest, if size == b'u' { 4 } else { 8 })?)?;
                out.extend(letter.encode_utf8(&mut [0; 4]).as_bytes());
            }
            same @ (b'\\' | b'"') => out.push(same),
            control => out.push(7 + b"abtnvfr".iter().position(|name| *name == control)? as u8),
        }
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn queried(kind: &SqlType, cell: &str) -> Option<Vec<u8>> {
        as_queried(Protocol::OpenProtocol, kind, cell.as_bytes(), &mut Vec::new())
            .ok()
            .map(Vec::from)
    }

    #[test]
    fn every_escape_of_go_is_undone() {
        let kind = SqlType::VarBinary { length: 99 };
        assert_eq!(
            queried(&kind, r#"\x89PNG\a\b\t\n\v\f\r\\\"é\u00ad\U000e0001"#).unwrap(),
            [&b"\x89PNG\x07\x08\t\n\x0b\x0c\r\\\""[..], "é\u{ad}\u{e0001}".as_bytes()].concat()
        );
        assert_eq!([r"\", r"\x8", r"\q"].map(|cell| queried(&kind, cell)), [None, None, None]);
    }

    #[test]
    fn a_decimal_gets_the_scale_of_its_column_and_is_never_rounded() {
        let kind = SqlType::Decimal { precision: 9, scale: 2 };
        for (cell, expected) in [("0", "0.00"), ("-1.5", "-1.50"), ("12.3400", "12.34")] {
            assert_eq!(queried(&kind, cell).unwrap(), expected.as_bytes());
        }
        assert_eq!(["1.234", "1e3", ""].map(|cell| queried(&kind, cell)), [None, None, None]);
    }
}
