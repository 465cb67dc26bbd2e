//! Where a character ends, in the sets that predate Unicode.

/// Which sequences MySQL takes for one character, whether or not it can convert them.
#[derive(Clone, Copy)]
pub(super) enum Layout {
    SingleByte,
    Big5,
    EucJp,
    EucKr,
    Gb2312,
    Gbk,
    Gb18030,
    ShiftJis,
}

impl Layout {
    /// The length of the first character. A malformed sequence gives 1, so that it swallows
    /// nothing of what follows.
    pub(super) fn character_length(self, bytes: &[u8]) -> usize {
        match (self, bytes) {
            (Self::Big5, [0xA1..=0xF9, 0x40..=0x7E | 0xA1..=0xFE, ..])
            | (Self::EucJp, [0xA1..=0xFE, 0xA1..=0xFE, ..] | [0x8E, 0xA1..=0xDF, ..])
            | (Self::EucKr, [0x81..=0xFE, 0x41..=0x5A | 0x61..=0x7A | 0x81..=0xFE, ..])
            | (Self::Gb2312, [0xA1..=0xF7, 0xA1..=0xFE, ..])
            | (Self::Gbk | Self::Gb18030, [0x81..=0xFE, 0x40..=0x7E | 0x80..=0xFE, ..])
            | (Self::ShiftJis, [0x81..=0x9F | 0xE0..=0xFC, 0x40..=0x7E | 0x80..=0xFC, ..]) => 2,
            (Self::EucJp, [0x8F, 0xA1..=0xFE, 0xA1..=0xFE, ..]) => 3,
            (Self::Gb18030, [0x81..=0xFE, 0x30..=0x39, 0x81..=0xFE, 0x30..=0x39, ..]) => 4,
            _ => 1,
        }
    }
}
