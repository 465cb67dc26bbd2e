//! The SQL expressions that vttablet makes of partial JSON updates.

use super::{
    Fault, InvalidJson, MAX_DEPTH,
    diff::{self, Diff, Operation},
    number,
    path::Path,
    string,
};
use crate::{parse_date, parse_datetime, parse_time};

/// Applies an expression such as `JSON_REMOVE(%s, _utf8mb4'$.a')` to the document that a row held
/// before, and returns the new document, normalized. An empty expression changes nothing.
///
/// # Limits
///
/// Besides those of [`JsonNormalizer`](super::JsonNormalizer), Vitess 24 has these:
///
/// - It writes a whole double below 1e15 as it does an integer, so a `2.0` that the update brings
///   in reads `2` here, and `2.0` wherever the whole document is sent.
/// - It drops the leading zeros of a BIT value, which is therefore refused.
/// - It misreads the length of a path or value of 128 bytes or more, and as a rule then fails
///   before it sends anything.
pub fn apply_vitess_json_diff(before: &str, expression: &str) -> Result<String, InvalidJson> {
    let mut parser = Parser { length: expression.len(), rest: expression };
    match expression {
        "" => diff::apply(before, &[]),
        // The only whole document that vttablet sends in place of a diff.
        "CAST(_utf8mb4'null' as JSON)" => Ok("null".to_owned()),
        _ => diff::apply(before, &parser.diffs()?),
    }
}

type WithValue = fn(String) -> Operation;

/// Accepts what Vitess writes and nothing else: other SQL may not mean what a diff does.
struct Parser<'a> {
    length: usize,
    rest: &'a str,
}

impl Parser<'_> {
    /// Calls nest as deep as the update has diffs, which is unbounded, so this does not recurse.
    fn diffs(&mut self) -> Result<Vec<Diff>, InvalidJson> {
        let mut calls: Vec<Option<WithValue>> = Vec::new();
        while calls.is_empty() || !self.take("%s") {
            calls.push(if self.take("JSON_REPLACE(") {
                Some(Operation::Replace)
            } else if self.take("JSON_INSERT(") {
                Some(Operation::Insert)
            } else if self.take("JSON_REMOVE(") {
                None
            } else {
                return Err(self.expected("JSON_REPLACE, JSON_INSERT or JSON_REMOVE"));
            });
        }
        let mut diffs = Vec::with_capacity(calls.len());
        for with_value in calls.into_iter().rev() {
            self.require(",")?;
            let no_path = self.expected("a path to one value");
            let path = Path::parse(&self.text()?).ok_or(no_path)?;
            let operation = match with_value {
                Some(operation) => operation(self.argument()?),
                None => Operation::Remove,
            };
            self.require(")")?;
            diffs.push(Diff { path, operation });
        }
        if self.rest.is_empty() { Ok(diffs) } else { Err(self.expected("the end")) }
    }

    /// Reads a comma and a diff's value, and returns the value as JSON.
    fn argument(&mut self) -> Result<String, InvalidJson> {
        self.require(",")?;
        let mut json = String::new();
        if !self.take("CAST(") {
            self.value(0, &mut json)?;
            return Ok(json);
        }
        if self.take("JSON_QUOTE(") {
            string::write(&self.text()?, &mut json);
            self.require(")")?;
        } else if self.rest.starts_with("_utf8mb4") {
            json = self.text()?;
        } else {
            self.value(0, &mut json)?;
        }
        self.require("as JSON)")?;
        Ok(json)
    }

    fn value(&mut self, depth: usize, out: &mut String) -> Result<(), InvalidJson> {
        if self.take("JSON_OBJECT(") {
            self.container(['{', '}'], depth, out)?;
        } else if self.take("JSON_ARRAY(") {
            self.container(['[', ']'], depth, out)?;
        } else if self.take("_utf8mb4") {
            string::write(&self.quoted()?, out);
        } else if self.take("date ") {
            self.temporal(|text| parse_date(text).is_ok(), out)?;
        } else if self.take("timestamp ") {
            self.temporal(|text| parse_datetime(text).is_ok(), out)?;
        } else if self.take("time ") {
            self.temporal(|text| parse_time(text).is_ok(), out)?;
        } else if self.take("x'") {
            self.binary(out)?;
        } else if self.rest.starts_with("b'") {
            return Err(self.expected("a value other than a BIT, whose width Vitess drops,"));
        } else if let Some(word) = ["null", "true", "false"].iter().find(|word| self.take(word)) {
            out.push_str(word);
        } else {
            self.rest = number::copy(self.rest, out).ok_or(self.expected("a value"))?;
        }
        Ok(())
    }

    fn container(
        &mut self,
        [open, close]: [char; 2],
        depth: usize,
        out: &mut String,
    ) -> Result<(), InvalidJson> {
        if depth == MAX_DEPTH {
            return Err(InvalidJson(Fault::TooDeep));
        }
        out.push(open);
        let mut is_first = true;
        while !self.take(")") {
            if !is_first {
                self.require(",")?;
                out.push(',');
            }
            is_first = false;
            if open == '{' {
                string::write(&self.text()?, out);
                self.require(",")?;
                out.push(':');
            }
            self.value(depth + 1, out)?;
        }
        out.push(close);
        Ok(())
    }

    fn text(&mut self) -> Result<String, InvalidJson> {
        self.require("_utf8mb4")?;
        self.quoted()
    }

    fn quoted(&mut self) -> Result<String, InvalidJson> {
        self.require("'")?;
        let (content, rest) = unquote(self.rest).ok_or(self.expected("a well-formed string"))?;
        self.rest = rest;
        Ok(content)
    }

    /// Vitess writes an empty or malformed literal for a value that it failed to read.
    fn temporal(
        &mut self,
        is_valid: fn(&[u8]) -> bool,
        out: &mut String,
    ) -> Result<(), InvalidJson> {
        let malformed = self.expected("a well-formed date or time");
        let text = self.quoted()?;
        is_valid(text.as_bytes()).then(|| string::write(&text, out)).ok_or(malformed)
    }

    fn binary(&mut self, out: &mut String) -> Result<(), InvalidJson> {
        let malformed = self.expected("pairs of hexadecimal digits");
        let (hex, rest) = self.rest.split_once('\'').ok_or(malformed)?;
        let digit = |digit: &u8| char::from(*digit).to_digit(16);
        let byte = |pair: &[u8]| Some((digit(&pair[0])? << 4 | digit(pair.get(1)?)?) as u8);
        let bytes: Vec<_> =
            hex.as_bytes().chunks(2).map(byte).collect::<Option<_>>().ok_or(malformed)?;
        self.rest = rest;
        out.push('"');
        out.push_str(string::BINARY_PREFIX);
        base64_simd::STANDARD.encode_append(bytes, out);
        out.push('"');
        Ok(())
    }

    /// Skips spaces, and `token` if it comes next.
    fn take(&mut self, token: &str) -> bool {
        self.rest = self.rest.trim_start_matches(' ');
        self.rest.strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn require(&mut self, token: &'static str) -> Result<(), InvalidJson> {
        if self.take(token) { Ok(()) } else { Err(self.expected(token)) }
    }

    fn expected(&self, expected: &'static str) -> InvalidJson {
        InvalidJson(Fault::Expression { offset: self.length - self.rest.len(), expected })
    }
}

/// Returns what precedes the closing quote of an SQL string, and what follows it.
fn unquote(text: &str) -> Option<(String, &str)> {
    let mut content = String::new();
    let mut chars = text.chars();
    loop {
        let c = match chars.next()? {
            '\'' => return Some((content, chars.as_str())),
            '\\' => match chars.next()? {
                '0' => '\0',
                'b' => '\u{8}',
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                'Z' => '\u{1a}',
                same @ ('\'' | '"' | '\\') => same,
                // SQL keeps the backslash before the wildcards of LIKE.
                wildcard @ ('%' | '_') => {
                    content.push('\\');
                    wildcard
                }
                _ => return None,
            },
            plain => plain,
        };
        content.push(c);
    }
}
