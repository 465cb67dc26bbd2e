//! Exact numbers, integers included.

mod text;

use std::cmp::Ordering;

use bnum::{cast::CastFrom, types::I1024};

pub(crate) use self::text::print;
use crate::{arena::Arena, failure::Fault};

pub(crate) const MAX_PRECISION: u8 = 65;
pub(crate) const MAX_SCALE: u8 = 30;
/// MySQL's `div_precision_increment`.
pub(crate) const QUOTIENT_DIGITS: u8 = 4;
/// MySQL computes in groups of this many digits.
const GROUP: u8 = 9;
/// With 65 digits before the point, the product of two such numbers still fits a [`Wide`].
const MAX_CARRIED_SCALE: u8 = 8 * GROUP;

const POWERS: [i128; 39] = {
    let mut powers = [1; 39];
    let mut exponent = 1;
    while exponent < powers.len() {
        powers[exponent] = powers[exponent - 1] * 10;
        exponent += 1;
    }
    powers
};

pub(crate) type Wide = I1024;

/// Units, and how many of their digits come after the point.
///
/// As in MySQL, a product may carry more digits after the point than its type shows. They are
/// rounded away when the number is delivered or becomes text.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Decimal<'a> {
    Narrow(i128, u8),
    Wide(&'a Wide, u8),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Rounding {
    HalfAwayFromZero,
    TowardZero,
    Floor,
    Ceiling,
}

impl Rounding {
    /// What to add to a truncated quotient, given the sign and size of its remainder.
    fn step(self, sign: Ordering, half_or_more: bool) -> i128 {
        match self {
            Self::HalfAwayFromZero if half_or_more => sign as i128,
            Self::Floor if sign.is_lt() => -1,
            Self::Ceiling if sign.is_gt() => 1,
            _ => 0,
        }
    }
}

#[inline]
fn product(one: i128, other: i128) -> Option<i128> {
    match (i64::try_from(one), i64::try_from(other)) {
        (Ok(one), Ok(other)) => Some(i128::from(one) * i128::from(other)),
        _ => one.checked_mul(other),
    }
}

fn wide_power(exponent: u8) -> Wide {
    let rest = Wide::cast_from(POWERS[usize::from(exponent % 38)]);
    (0..exponent / 38).fold(rest, |power, _| power * Wide::cast_from(POWERS[38]))
}

impl<'a> Decimal<'a> {
    pub const ZERO: Self = Self::Narrow(0, 0);

    #[inline]
    pub fn scale(self) -> u8 {
        let (Self::Narrow(_, scale) | Self::Wide(_, scale)) = self;
        scale
    }

    /// The units, if they fit. For an integer, that is its value.
    #[inline]
    pub fn units(self) -> Option<i128> {
        self.narrow_at(self.scale())
    }

    #[inline]
    pub fn sign(self) -> Ordering {
        match self {
            Self::Narrow(units, _) => units.cmp(&0),
            Self::Wide(units, _) if units.is_negative() => Ordering::Less,
            Self::Wide(..) => Ordering::Greater,
        }
    }

    /// Whether it has at most this many digits.
    #[inline]
    pub fn fits(self, precision: u8) -> bool {
        match self {
            Self::Narrow(units, _) => POWERS
                .get(usize::from(precision))
                .is_none_or(|limit| units.unsigned_abs() < limit.unsigned_abs()),
            Self::Wide(units, _) => units.abs() < wide_power(precision),
        }
    }

    /// The units at a scale no less than its own.
    #[inline]
    fn narrow_at(self, scale: u8) -> Option<i128> {
        match self {
            Self::Narrow(units, own) if own == scale => Some(units),
            Self::Narrow(units, own) => product(units, *POWERS.get(usize::from(scale - own))?),
            Self::Wide(..) => None,
        }
    }

    fn wide_at(self, scale: u8) -> Wide {
        let units = match self {
            Self::Narrow(units, _) => Wide::cast_from(units),
            Self::Wide(units, _) => *units,
        };
        if scale == self.scale() { units } else { units * wide_power(scale - self.scale()) }
    }

    fn from_wide(units: Wide, scale: u8, arena: &'a Arena) -> Result<Self, Fault> {
        match i128::try_from(units) {
            Ok(units) => Ok(Self::Narrow(units, scale)),
            Err(_) if units.abs() >= wide_power(MAX_PRECISION + scale) => Err(Fault::Overflow),
            Err(_) => Ok(Self::Wide(arena.keep(units)?, scale)),
        }
    }

    #[inline(always)]
    pub fn compare(self, other: Decimal<'_>) -> Ordering {
        let scale = self.scale().max(other.scale());
        match (self.narrow_at(scale), other.narrow_at(scale)) {
            (Some(one), Some(other)) => one.cmp(&other),
            _ => self.compare_wide(other, scale),
        }
    }

    #[cold]
    fn compare_wide(self, other: Decimal<'_>, scale: u8) -> Ordering {
        self.wide_at(scale).cmp(&other.wide_at(scale))
    }

    /// Applies an operation to the units of two numbers, at the greater of their scales.
    #[inline]
    fn aligned(
        self,
        other: Self,
        arena: &'a Arena,
        narrow: impl Fn(i128, i128) -> Option<i128>,
        wide: impl Fn(Wide, Wide) -> Wide,
    ) -> Result<Self, Fault> {
        let scale = self.scale().max(other.scale());
        let operands = self.narrow_at(scale).zip(other.narrow_at(scale));
        match operands.and_then(|(one, other)| narrow(one, other)) {
            Some(units) => Ok(Self::Narrow(units, scale)),
            None => Self::from_wide(wide(self.wide_at(scale), other.wide_at(scale)), scale, arena),
        }
    }

    pub fn plus(self, other: Self, arena: &'a Arena) -> Result<Self, Fault> {
        self.aligned(other, arena, i128::checked_add, |one, other| one + other)
    }

    pub fn minus(self, other: Self, arena: &'a Arena) -> Result<Self, Fault> {
        self.aligned(other, arena, i128::checked_sub, |one, other| one - other)
    }

    /// `divisor` is not zero.
    pub fn remainder(self, divisor: Self, arena: &'a Arena) -> Result<Self, Fault> {
        self.aligned(divisor, arena, i128::checked_rem, |one, other| one % other)
    }

    #[inline(always)]
    pub fn times(self, other: Self, arena: &'a Arena) -> Result<Self, Fault> {
        let scale = self.scale() + other.scale();
        let kept = scale.min(MAX_SCALE.next_multiple_of(GROUP));
        if let (Self::Narrow(one, _), Self::Narrow(other, _)) = (self, other)
            && kept == scale
            && let Some(units) = product(one, other)
        {
            return Ok(Self::Narrow(units, scale));
        }
        self.times_wide(other, kept, arena)
    }

    #[cold]
    fn times_wide(self, other: Self, kept: u8, arena: &'a Arena) -> Result<Self, Fault> {
        let units = self.wide_at(self.scale()) * other.wide_at(other.scale());
        Self::from_wide(units / wide_power(self.scale() + other.scale() - kept), kept, arena)
    }

    /// The quotient, cut off where MySQL cuts it off. `divisor` is not zero.
    pub fn over(self, divisor: Self, arena: &'a Arena) -> Result<Self, Fault> {
        let grouped = |digits: u8| digits.next_multiple_of(GROUP);
        let (one, other) = (self.scale(), divisor.scale());
        let scale = (grouped(one) + grouped(other)).max(grouped(one + other + QUOTIENT_DIGITS));
        let scale = scale.min(MAX_CARRIED_SCALE);
        let operands = self.narrow_at(scale + other).zip(divisor.units());
        match operands.and_then(|(one, other)| one.checked_div(other)) {
            Some(units) => Ok(Self::Narrow(units, scale)),
            None => {
                Self::from_wide(self.wide_at(scale + other) / divisor.wide_at(other), scale, arena)
            }
        }
    }

    /// With exactly `places` digits after the point. Negative places round to tens, hundreds and
    /// so on.
    #[inline]
    pub fn round(self, places: i8, rounding: Rounding, arena: &'a Arena) -> Result<Self, Fault> {
        if u8::try_from(places) == Ok(self.scale()) {
            return Ok(self);
        }
        self.rescale(places, rounding, arena)
    }

    fn rescale(self, places: i8, rounding: Rounding, arena: &'a Arena) -> Result<Self, Fault> {
        let (scale, zeros) = (places.max(0).unsigned_abs(), places.min(0).unsigned_abs());
        if scale > self.scale() {
            return self.plus(Self::Narrow(0, scale), arena);
        }
        let dropped = self.scale() - scale + zeros;
        if let (Some(units), Some(unit)) = (self.units(), POWERS.get(usize::from(dropped))) {
            let rest = units % unit;
            let kept = units / unit + rounding.step(rest.cmp(&0), rest.abs() >= unit / 2);
            if let Some(units) = product(kept, POWERS[usize::from(zeros)]) {
                return Ok(Self::Narrow(units, scale));
            }
        }
        let (units, unit) = (self.wide_at(self.scale()), wide_power(dropped));
        let rest = units % unit;
        let step = rounding.step(rest.cmp(&Wide::cast_from(0)), (rest + rest).abs() >= unit);
        Self::from_wide((units / unit + Wide::cast_from(step)) * wide_power(zeros), scale, arena)
    }
}
