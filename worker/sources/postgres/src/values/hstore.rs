//! The extension hstore's `"a"=>"1", "b"=>NULL`, as a JSON object.

use super::{unquote, write_json_string};

pub(super) fn to_json(mut rest: &str, out: &mut String) -> Option<()> {
    let mut text = String::new();
    out.push('{');
    while !rest.is_empty() {
        rest = unquote(rest, &mut text)?.strip_prefix("=>")?;
        write_json_string(&text, out)?;
        out.push(':');
        if let Some(after) = rest.strip_prefix("NULL") {
            rest = after;
            out.push_str("null");
        } else {
            rest = unquote(rest, &mut text)?;
            write_json_string(&text, out)?;
        }
        if let Some(after) = rest.strip_prefix(", ") {
            rest = after;
            out.push(',');
        }
    }
    out.push('}');
    Some(())
}
