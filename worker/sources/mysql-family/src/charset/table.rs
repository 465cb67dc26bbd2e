//! The sets that predate Unicode: an encoding of `encoding_rs`, corrected where MySQL differs.

use std::collections::BTreeMap;

use encoding_rs::{DecoderResult, Encoding};

use super::{Decoded, layout::Layout};

const CONVERSIONS: &str = include_str!("../../charsets/conversions.txt");

pub(super) struct Table {
    layout: Layout,
    /// The characters of one and two bytes, indexed by those bytes.
    short: Vec<Option<char>>,
    /// Longer characters are many and seldom used, so they are worked out when met.
    mapping: Mapping,
    /// False for `swe7`, which has letters in place of some punctuation.
    extends_ascii: bool,
}

impl Table {
    pub(super) fn of(name: &str, layout: Layout) -> Self {
        let mapping = Mapping::of(name).expect("the tests read every set in conversions.txt");
        let mut short: Vec<_> = (0..=u8::MAX).map(|byte| mapping.convert(&[byte])).collect();
        if !matches!(layout, Layout::SingleByte) {
            short.extend((0x100..=u16::MAX).map(u16::to_be_bytes).map(|pair| {
                (layout.character_length(&pair) == 2).then(|| mapping.convert(&pair)).flatten()
            }));
        }
        let extends_ascii = (0..0x80).all(|byte| short[usize::from(byte)] == Some(byte.into()));
        Self { layout, short, mapping, extends_ascii }
    }

    pub(super) fn decode(&self, mut bytes: &[u8], text: &mut Decoded) {
        while let Some(first) = bytes.first() {
            if first.is_ascii() && self.extends_ascii {
                let (ascii, rest) = bytes.split_at(Encoding::ascii_valid_up_to(bytes));
                text.out.push_str(str::from_utf8(ascii).unwrap_or_default());
                bytes = rest;
            } else {
                let (character, rest) = bytes.split_at(self.layout.character_length(bytes));
                text.push(match self.short.get(as_number(character) as usize) {
                    Some(&known) => known,
                    None => self.mapping.convert(character),
                });
                bytes = rest;
            }
        }
    }
}

/// One section of `conversions.txt`, whose header gives the format.
struct Mapping {
    base: Option<&'static Encoding>,
    corrections: BTreeMap<u32, Option<char>>,
}

impl Mapping {
    fn of(name: &str) -> Option<Self> {
        let (_, section) = CONVERSIONS.split_once(&format!("[{name}]"))?;
        let (base, runs) = section.split('[').next()?.split_once('\n')?;
        let hex = |digits| u32::from_str_radix(digits, 16).ok();
        let mut corrections = BTreeMap::new();
        for run in runs.split_ascii_whitespace() {
            let (sequences, code_point) = run.split_once('=')?;
            let (first, last) = sequences.split_once('-').unwrap_or((sequences, sequences));
            let character = |offset| char::from_u32(hex(code_point)? + offset);
            corrections.extend((hex(first)?..=hex(last)?).zip((0..).map(character)));
        }
        Some(Self { base: Encoding::for_label(base.as_bytes()), corrections })
    }

    fn convert(&self, character: &[u8]) -> Option<char> {
        if let Some(&corrected) = self.corrections.get(&as_number(character)) {
            return corrected;
        }
        let Some(base) = self.base else { return char::from_u32(as_number(character)) };
        let mut units = [0; 4];
        let mut decoder = base.new_decoder_without_bom_handling();
        match decoder.decode_to_utf16_without_replacement(character, &mut units, true) {
            (DecoderResult::InputEmpty, ..) => char::decode_utf16(units).next()?.ok(),
            _ => None,
        }
    }
}

fn as_number(character: &[u8]) -> u32 {
    character.iter().fold(0, |number, &byte| number << 8 | u32::from(byte))
}
