//! Dates and times in ISO 8601.

use jiff::{SignedDuration, civil};
use tailrace_core::{FAR_FUTURE, FAR_PAST};

use super::Unfit;

const MICROS_A_DAY: i64 = 86_400_000_000;
/// The calendar repeats after 400 years.
const DAYS_A_CYCLE: i64 = 146_097;
/// Room for a sign and seven digits.
const YEAR_END: usize = 8;
const DATE_END: usize = YEAR_END + 6;
const SECONDS_END: usize = DATE_END + 9;

pub(super) fn time_of_day(micros: i64) -> Result<i64, Unfit> {
    if (0..MICROS_A_DAY).contains(&micros) { Ok(micros) } else { Err(Unfit::NoTimeOfDay) }
}

/// The numbers that PostgreSQL's JDBC driver has for the infinities, as Debezium passes them on.
pub(super) fn millis_or_far(micros: i64) -> i64 {
    match micros {
        FAR_FUTURE => 9_223_372_036_825_200_000,
        FAR_PAST => -9_223_372_036_832_400_000,
        micros => micros.div_euclid(1000),
    }
}

/// The infinities are the ends of 32 bits.
pub(super) fn day_or_far(days: i64) -> i64 {
    days.clamp(i32::MIN.into(), i32::MAX.into())
}

pub(super) fn word_for_far(moment: i64) -> &'static str {
    if moment == FAR_PAST { "-infinity" } else { "infinity" }
}

/// A moment written out to the microsecond, of which each form takes a part.
pub(super) struct Calendar {
    text: [u8; SECONDS_END + 7],
    /// Where the year begins.
    start: usize,
}

impl Calendar {
    pub(super) fn of_day(days: i64) -> Self {
        Self::new(day_or_far(days), 0)
    }

    pub(super) fn at(micros: i64) -> Self {
        Self::new(micros.div_euclid(MICROS_A_DAY), micros.rem_euclid(MICROS_A_DAY))
    }

    fn new(days: i64, micros: i64) -> Self {
        let epoch = civil::date(1970, 1, 1).at(0, 0, 0, 0);
        let micros = days.rem_euclid(DAYS_A_CYCLE) * MICROS_A_DAY + micros;
        let time = epoch.saturating_add(SignedDuration::from_micros(micros));
        let year = i64::from(time.year()) + 400 * days.div_euclid(DAYS_A_CYCLE);
        let mut text = *b"00000000-00-00T00:00:00.000000";
        let mut put = |end: usize, mut number: i32| {
            for digit in text[..end].iter_mut().rev() {
                if number <= 0 {
                    break;
                }
                *digit = b'0' + (number % 10) as u8;
                number /= 10;
            }
        };
        put(YEAR_END, year.unsigned_abs() as i32);
        put(DATE_END - 3, time.month().into());
        put(DATE_END, time.day().into());
        put(SECONDS_END - 6, time.hour().into());
        put(SECONDS_END - 3, time.minute().into());
        put(SECONDS_END, time.second().into());
        put(SECONDS_END + 7, time.subsec_nanosecond() / 1000);
        let mut start = YEAR_END - 4;
        if !(0..=9999).contains(&year) {
            start = YEAR_END - 2 - year.unsigned_abs().max(1000).ilog10() as usize;
            text[start] = if year < 0 { b'-' } else { b'+' };
        }
        Self { text, start }
    }

    pub(super) fn date(&self) -> &[u8] {
        &self.text[self.start..DATE_END]
    }

    pub(super) fn time(&self) -> &[u8] {
        &self.date_and_time()[DATE_END + 1 - self.start..]
    }

    /// With no zero at the end of the fraction.
    pub(super) fn date_and_time(&self) -> &[u8] {
        let last = self.text[SECONDS_END + 1..].iter().rposition(|digit| *digit != b'0');
        self.with_digits(last.map_or(0, |index| index as u8 + 1))
    }

    /// The date and the time, with this many digits after the second.
    pub(super) fn with_digits(&self, digits: u8) -> &[u8] {
        let fraction = if digits == 0 { 0 } else { 1 + usize::from(digits.min(6)) };
        &self.text[self.start..SECONDS_END + fraction]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_year_outside_four_digits_has_a_sign() {
        let date = |days| String::from_utf8(Calendar::of_day(days).date().into()).unwrap();
        assert_eq!([-719_528, 2_932_896].map(date), ["0000-01-01", "9999-12-31"]);
        assert_eq!([-719_529, 2_932_897].map(date), ["-0001-12-31", "+10000-01-01"]);
        assert_eq!(date(2_145_042_905), "+5874897-12-31");
    }
}
