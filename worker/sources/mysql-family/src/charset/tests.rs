use super::*;

fn decode(name: &str, bytes: &[u8]) -> (String, Fidelity) {
    let mut out = String::new();
    let fidelity = Charset::named(name).unwrap().decode(bytes, &mut out);
    (out, fidelity)
}

fn server_checksums() -> impl Iterator<Item = Vec<&'static str>> {
    let lines = include_str!("../../charsets/checksums.txt").lines();
    lines.filter(|line| line.starts_with(char::is_lowercase)).map(|line| line.split(' ').collect())
}

/// Visits every sequence that continues `prefix` with one byte from each range.
fn sequences(prefix: &mut Vec<u8>, ranges: &[(u8, u8)], visit: &mut impl FnMut(&[u8])) {
    let Some((&(first, last), rest)) = ranges.split_first() else { return visit(prefix) };
    for byte in first..=last {
        prefix.push(byte);
        sequences(prefix, rest, visit);
        prefix.pop();
    }
}

/// As the header of `checksums.txt` describes it.
fn checksum(charset: Charset, probe: &str) -> String {
    let hex = |digits| u8::from_str_radix(digits, 16).unwrap();
    let ranges: Vec<_> = probe.split(',').map(|r| (hex(&r[..2]), hex(&r[3..]))).collect();
    let is_legacy = matches!(CHARSETS[usize::from(charset.0)].1, Form::Legacy(_));
    let (mut answers, mut text) = (Vec::new(), String::new());
    sequences(&mut Vec::new(), &ranges, &mut |bytes| {
        text.clear();
        match charset.decode(bytes, &mut text) {
            Fidelity::Exact => answers.extend_from_slice(text.as_bytes()),
            Fidelity::Lossy if is_legacy && text == "\u{FFFD}" => answers.push(0xFD),
            Fidelity::Lossy => answers.push(0xFE),
        }
        answers.push(0xFF);
    });
    format!("{:08x}", crc32fast::hash(&answers))
}

#[test]
fn every_sequence_converts_as_it_does_on_the_server() {
    let differing: Vec<_> = server_checksums()
        .filter(|line| checksum(Charset::named(line[0]).unwrap(), line[1]) != line[2])
        .collect();
    assert!(differing.is_empty(), "{differing:?}");
}

#[test]
fn every_character_set_was_compared_with_the_server() {
    for charset in Charset::all() {
        assert!(server_checksums().any(|line| line[0] == charset.name()), "{charset:?}");
    }
}

#[test]
fn mixed_text_is_decoded_whole() {
    for (name, bytes, text) in [
        ("latin1", &b"caf\xE9 \x80\x81"[..], "café €\u{81}"),
        ("swe7", b"sm|rg}s", "smörgås"),
        ("sjis", b"a\x95\x5C\xB1z", "a表ｱz"),
        ("ujis", b"\xA4\xA2\x8F\xB0\xA1\x8E\xB1!", "あ丂ｱ!"),
        ("gb18030", b"1\xD6\xD0\x94\x39\xFC\x362", "1中😀2"),
        ("utf16", b"\xFE\xFF\xD8\x3D\xDE\x00", "\u{FEFF}😀"),
        ("utf8mb4", "\u{FEFF}é\u{FFFD}".as_bytes(), "\u{FEFF}é\u{FFFD}"),
    ] {
        assert_eq!(decode(name, bytes), (text.to_owned(), Fidelity::Exact), "{name}");
    }
}

#[test]
fn what_cannot_be_converted_is_marked_and_spares_its_neighbours() {
    for (name, bytes, text) in [
        ("ascii", &b"a\xE9b"[..], "a\u{FFFD}b"),
        ("big5", b"a\xA1\x5Ab", "a\u{FFFD}b"),
        ("gbk", b"a\xA1\x40b", "a\u{FFFD}b"),
        ("gbk", b"a\x81'b\x81", "a\u{FFFD}'b\u{FFFD}"),
        ("utf8mb4", b"a\xFFb", "a\u{FFFD}b"),
        ("ucs2", b"\xD8\x00\x00a\x00", "\u{FFFD}a\u{FFFD}"),
        ("utf16le", b"\x00\xD8a\x00b", "\u{FFFD}a\u{FFFD}"),
    ] {
        assert_eq!(decode(name, bytes), (text.to_owned(), Fidelity::Lossy), "{name}");
    }
}

#[test]
fn decoding_keeps_what_the_buffer_held() {
    let mut out = "a".to_owned();
    Charset::UTF8.decode(b"b", &mut out);
    assert_eq!(out, "ab");
}

#[test]
fn a_collation_names_its_character_set() {
    let name = |id| Charset::of_collation(id).map(Charset::name);
    assert_eq!([8, 33, 248].map(name), ["latin1", "utf8mb3", "gb18030"].map(Some));
    assert_eq!([45, 46, 255, 323].map(Charset::of_collation), [Some(Charset::UTF8); 4]);
}

#[test]
fn binary_and_unknown_collations_have_no_character_set() {
    assert_eq!([0, 63, 17, 9999].map(Charset::of_collation), [None; 4]);
    assert_eq!(Charset::named("binary"), None);
}

#[test]
fn utf8_is_the_old_name_of_utf8mb3() {
    assert_eq!(Charset::named("UTF8").map(Charset::name), Some("utf8mb3"));
}
