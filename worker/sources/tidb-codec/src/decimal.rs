//! Fits a decimal to its column. A stored one has a precision and a scale of its own, and a default
//! is kept as it was written.

use std::iter;

/// Gives the plain decimal that `text` holds from `start` on exactly `scale` digits after its point,
/// rounding half away from zero as TiDB does. `None` if it then has more than `precision` digits.
#[inline]
pub(crate) fn fit(text: &mut String, start: usize, precision: u8, scale: u8) -> Option<()> {
    let scale = usize::from(scale);
    let point = text[start..].bytes().rposition(|byte| byte == b'.');
    let fraction = point.map_or(0, |point| text.len() - start - point - 1);
    if fraction > scale {
        round(text, start, fraction - scale);
    } else if fraction < scale {
        text.extend(point.is_none().then_some('.'));
        text.extend(iter::repeat_n('0', scale - fraction));
    }
    let significant = text[start..].bytes().skip_while(|byte| matches!(byte, b'-' | b'0'));
    let whole = significant.take_while(|byte| *byte != b'.').count();
    (whole + scale <= precision.into()).then_some(())
}

#[cold]
fn round(text: &mut String, start: usize, excess: usize) {
    let end = text.len() - excess;
    let mut carries = text.as_bytes()[end] >= b'5';
    text.truncate(end - usize::from(text[..end].ends_with('.')));
    let first = start + usize::from(text[start..].starts_with('-'));
    for at in (first..text.len()).rev() {
        let digit = text.as_bytes()[at];
        if carries && digit != b'.' {
            carries = digit == b'9';
            let next = char::from(if carries { b'0' } else { digit + 1 });
            text.replace_range(at..=at, next.encode_utf8(&mut [0]));
        }
    }
    if carries {
        text.insert(first, '1');
    }
    if text[first..].bytes().all(|byte| matches!(byte, b'0' | b'.')) {
        text.replace_range(start..first, "");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_decimal_is_padded_or_rounded_to_its_columns_scale() {
        for (number, scale, fitted) in [
            ("1", 2, Some("1.00")),
            ("-1.5", 3, Some("-1.500")),
            ("1.994", 2, Some("1.99")),
            ("-99.995", 2, Some("-100.00")),
            ("-0.004", 2, Some("0.00")),
            ("2.5", 0, Some("3")),
            ("0.12345", 5, Some("0.12345")),
            ("999.995", 2, None),
        ] {
            let mut text = format!("0.9{number}");
            assert_eq!(fit(&mut text, 3, 5, scale).map(|()| &text[3..]), fitted, "{number}");
        }
    }
}
