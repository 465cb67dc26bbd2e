//! Dates, times and intervals, as a session in UTC with ISO dates writes them.

use std::fmt::Write;

use jiff::civil;
use tailrace_core::{FAR_FUTURE, FAR_PAST};

const SECOND: i64 = 1_000_000;
const DAY: i64 = 86_400 * SECOND;
/// A twelfth of 365.25 days, as Debezium reckons.
const MONTH: i64 = 2_629_800 * SECOND;
/// The calendar repeats after 400 years, and PostgreSQL has more years than the library.
const DAYS_A_CYCLE: i64 = 146_097;

fn far(text: &str) -> Option<i64> {
    match text {
        "infinity" => Some(FAR_FUTURE),
        "-infinity" => Some(FAR_PAST),
        _ => None,
    }
}

fn without_era(text: &str) -> (&str, bool) {
    text.strip_suffix(" BC").map_or((text, false), |text| (text, true))
}

/// Days since 1970.
pub(super) fn date(text: &str) -> Option<i64> {
    let (day, is_bc) = without_era(text);
    far(text).or_else(|| days(day, is_bc))
}

/// Microseconds since 1970. The last thirty years that PostgreSQL has lie beyond them.
#[inline]
pub(super) fn timestamp(text: &str) -> Option<i64> {
    far(text).or_else(|| {
        let (moment, is_bc) = without_era(text);
        let (day, time) = moment.strip_suffix("+00").unwrap_or(moment).split_once(' ')?;
        Some(days(day, is_bc)?.saturating_mul(DAY).saturating_add(clock(time)?))
    })
}

#[inline]
fn days(text: &str, is_bc: bool) -> Option<i64> {
    let (year, [b'-', month @ .., b'-', tens, ones]) = text.as_bytes().split_last_chunk::<6>()?
    else {
        return None;
    };
    let year = if is_bc { 1 - number(year)? } else { number(year)? };
    let (month, day) = (number(month)? as i8, number(&[*tens, *ones])? as i8);
    let date = civil::Date::new(year.rem_euclid(400) as i16, month, day).ok()?;
    let days = date.duration_since(civil::date(1970, 1, 1)).as_hours() / 24;
    Some(days + year.div_euclid(400) * DAYS_A_CYCLE)
}

/// The microseconds of `03:04:05.6`, with any number of hours.
#[inline]
pub(super) fn clock(text: &str) -> Option<i64> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, "0"));
    let (hours, &[b':', m, mm, b':', s, ss]) = whole.as_bytes().split_last_chunk()? else {
        return None;
    };
    let seconds = number(hours)? * 3600 + number(&[m, mm])? * 60 + number(&[s, ss])?;
    let places = 6_u32.checked_sub(fraction.len().try_into().ok()?)?;
    Some(
        seconds
            .saturating_mul(SECOND)
            .saturating_add(number(fraction.as_bytes())? * 10_i64.pow(places)),
    )
}

/// `03:04:05.6+05:30` in UTC: `21:34:05.6Z`.
pub(super) fn zoned_time(text: &str, out: &mut String) -> Option<()> {
    let (time, zone) = text.split_at(text.find(['+', '-'])?);
    let mut parts = zone[1..].split(':').zip([3600, 60, 1]);
    let offset =
        parts.try_fold(0, |sum, (part, unit)| Some(sum + number(part.as_bytes())? * unit))?;
    let micros = match (clock(time)?, offset) {
        (end_of_day @ DAY, 0) => end_of_day,
        (micros, _) if zone.starts_with('-') => (micros + offset * SECOND).rem_euclid(DAY),
        (micros, _) => (micros - offset * SECOND).rem_euclid(DAY),
    };
    let (seconds, fraction) = (micros / SECOND, micros % SECOND);
    write!(out, "{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60).ok()?;
    if fraction > 0 {
        write!(out, ".{fraction:06}").ok()?;
        out.truncate(out.trim_end_matches('0').len());
    }
    out.push('Z');
    Some(())
}

/// The microseconds of `1 year -2 mons 3 days -04:05:06.7`, as far as 64 bits count.
pub(super) fn interval(text: &str) -> Option<i64> {
    far(text).or_else(|| {
        let (mut words, mut micros) = (text.split(' '), 0);
        while let Some(amount) = words.next() {
            let (sign, digits) = (
                if amount.starts_with('-') { -1 } else { 1 },
                amount.trim_start_matches(['+', '-']),
            );
            let (count, unit) = match words.next().map(|unit| unit.trim_end_matches('s')) {
                None => (clock(digits)?, 1),
                Some("year") => (number(digits.as_bytes())?, 12 * MONTH),
                Some("mon") => (number(digits.as_bytes())?, MONTH),
                Some("day") => (number(digits.as_bytes())?, DAY),
                Some(_) => return None,
            };
            micros += sign * i128::from(count) * i128::from(unit);
        }
        micros.clamp(FAR_PAST.into(), FAR_FUTURE.into()).try_into().ok()
    })
}

/// From one to twelve digits.
#[inline]
fn number(digits: &[u8]) -> Option<i64> {
    let add =
        |sum: i64, digit: &u8| digit.is_ascii_digit().then(|| sum * 10 + i64::from(digit - b'0'));
    (1..=12).contains(&digits.len()).then(|| digits.iter().try_fold(0, add))?
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ends_of_the_calendar_are_counted_as_postgresql_counts_them() {
        let dates = ["1970-01-01", "0001-12-31 BC", "4713-01-01 BC", "5874897-12-31"];
        assert_eq!(dates.map(date), [0, -719_163, -2_440_550, 2_145_042_905].map(Some));
        assert_eq!(timestamp("1969-12-31 23:59:59.999999+00"), Some(-1));
        assert_eq!(timestamp("294276-12-31 23:59:59"), Some(FAR_FUTURE));
        assert_eq!(["2023-02-29", "", "1-1-1"].map(date), [None; 3]);
    }

    #[test]
    fn each_part_of_an_interval_has_its_own_sign() {
        assert_eq!(interval("-1 years +2 mons -3 days +100:00:00.5"), Some(-26_197_199_500_000));
        assert_eq!(interval("-178000000 years"), Some(FAR_PAST));
    }
}
