//! Bytes to text, for what editors and shells write.

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::Problem;

const MARK: char = '\u{feff}';

pub(crate) fn decode(file: &str, bytes: &[u8]) -> Result<String, Problem> {
    let encoding = encoding(bytes);
    let mut decoder = encoding.new_decoder_with_bom_removal();
    let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    let mut text = String::with_capacity(room.unwrap_or_default());
    let (result, _) = decoder.decode_to_string_without_replacement(bytes, &mut text, true);
    // `cat` leaves the mark of each file but the first at the start of a line.
    let text = text.replace("\r\n", "\n").replace('\r', "\n").replace(&format!("\n{MARK}"), "\n");
    let text = text.trim_start_matches(MARK);

    if text.contains('\0') || encoding == UTF_8 && bytes.contains(&0) {
        let message = "is not text in UTF-8 or UTF-16; is it the right file?";
        return Err(Problem::new(file, None, message));
    }
    if result != DecoderResult::InputEmpty {
        let message = format!("is not valid {}; save the file as UTF-8", encoding.name());
        return Err(Problem::new(file, text.split('\n').count(), message));
    }
    Ok(text.to_owned())
}

/// Without a mark, UTF-16 shows in the zero half of its first character, as YAML specifies.
fn encoding(bytes: &[u8]) -> &'static Encoding {
    match (Encoding::for_bom(bytes), bytes) {
        (Some((marked, _)), _) => marked,
        (None, [1..=127, 0, ..]) => UTF_16LE,
        (None, [0, 1..=127, ..]) => UTF_16BE,
        (None, _) => UTF_8,
    }
}
