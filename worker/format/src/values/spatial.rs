//! Debezium's structs for geometry.

use super::Unfit;
use crate::syntax::Syntax;

/// The point (0, 0).
pub(super) const ORIGIN: [u8; 25] = {
    let mut bytes = [0; 25];
    (bytes[4], bytes[5]) = (1, 1);
    bytes
};

pub(super) fn write_geometry(
    syntax: impl Syntax,
    out: &mut Vec<u8>,
    bytes: &[u8],
    point: bool,
    described: bool,
) -> Result<(), Unfit> {
    let (srid, wkb) = bytes
        .split_first_chunk()
        .map_or((0, bytes), |(srid, wkb)| (u32::from_le_bytes(*srid), wkb));
    syntax.markup(out, b"{");
    match wkb {
        // A little-endian point: the byte order, the type, then the coordinates.
        [1, 1, 0, 0, 0, coordinates @ ..] if point && coordinates.len() >= 16 => {
            for (name, coordinate) in [br#""x":"#, br#""y":"#].iter().zip(coordinates.as_chunks().0)
            {
                syntax.markup(out, *name);
                syntax.double(out, f64::from_le_bytes(*coordinate));
                syntax.markup(out, b",");
            }
            syntax.present(out);
        }
        _ if point && described => return Err(Unfit::WrongType),
        _ => {}
    }
    syntax.markup(out, br#""wkb":"#);
    syntax.bytes(out, wkb);
    syntax.markup(out, br#","srid":"#);
    if srid == 0 {
        syntax.null(out);
    } else if described && i32::try_from(srid).is_err() {
        return Err(Unfit::WrongType);
    } else {
        syntax.present(out);
        syntax.integer(out, srid.into());
    }
    if described && !point {
        syntax.markup(out, br#","extensions":"#);
        syntax.null(out);
    }
    syntax.markup(out, b"}");
    Ok(())
}
