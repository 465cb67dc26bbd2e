//! The one rendering of a document.

use std::{cmp::Reverse, ops::Range};

use super::{Fault, InvalidJson, MAX_DEPTH, number, string};

/// Rewrites JSON text so that a stored document reads the same whether MySQL printed it, as in a
/// snapshot, or Vitess did, from the binary log.
///
/// - There is no white space, and keys are in MySQL's order: by length, then by bytes.
/// - Strings escape only what JSON requires.
/// - Integers and decimals keep their digits. Doubles are as MySQL prints them: `2.0`, `-0.0`,
///   `0.0000001`, `1e15`, `1e-16`.
/// - A binary value is `"base64:type15:…"` on one line, whatever its SQL type. Text cannot tell
///   such a value from a string of the same form, so that string is rewritten too.
///
/// # Limits
///
/// Vitess 24 damages some values that were put in a document as SQL temporals, not as strings,
/// and its text gives no sign of that:
///
/// | Stored | From the binary log |
/// |---|---|
/// | A negative TIME | `""` |
/// | A TIME of 32 hours or more | The hours modulo 32 |
/// | A date that does not exist, such as `2024-01-00` | `""` |
/// | The zero DATE; the zero DATETIME | `"-0001-11-30"`; `"0001-01-01 00:00:00.000000"` |
#[derive(Debug, Default)]
pub struct JsonNormalizer {
    /// The members of the objects that are still open, outermost first.
    members: Vec<Member>,
    /// Their keys, unescaped.
    keys: String,
    scratch: String,
}

#[derive(Debug)]
struct Member {
    key: Range<usize>,
    /// Where `"key":value` is in the output.
    text: Range<usize>,
}

impl JsonNormalizer {
    /// Appends the rendering of `text` to `out`, or leaves `out` as it was. Allocates nothing once
    /// its buffers have grown.
    pub fn normalize(&mut self, text: &str, out: &mut String) -> Result<(), InvalidJson> {
        self.members.clear();
        self.keys.clear();
        let start = out.len();
        let mut input = Input { length: text.len(), rest: text };
        let outcome = self.value(&mut input, 0, out).and_then(|()| match input.peek() {
            None => Ok(()),
            Some(_) => Err(input.expected("the end of the document")),
        });
        outcome.inspect_err(|_| out.truncate(start))
    }

    fn value(
        &mut self,
        input: &mut Input,
        depth: usize,
        out: &mut String,
    ) -> Result<(), InvalidJson> {
        match input.peek() {
            Some(b'{' | b'[') if depth == MAX_DEPTH => return Err(InvalidJson(Fault::TooDeep)),
            Some(b'{') => self.object(input, depth + 1, out)?,
            Some(b'[') => self.array(input, depth + 1, out)?,
            Some(b'"') => string::write_value(input.string(&mut self.scratch)?, out),
            Some(b'-' | b'0'..=b'9') => {
                input.rest = number::copy(input.rest, out).ok_or(input.expected("a number"))?;
            }
            _ if ["null", "true", "false"].iter().any(|word| input.copy(word, out)) => {}
            _ => return Err(input.expected("a value")),
        }
        Ok(())
    }

    fn array(
        &mut self,
        input: &mut Input,
        depth: usize,
        out: &mut String,
    ) -> Result<(), InvalidJson> {
        input.copy("[", out);
        let mut more = !input.copy("]", out);
        while more {
            self.value(input, depth, out)?;
            more = input.copy(",", out);
            if !more && !input.copy("]", out) {
                return Err(input.expected("a comma or a closing bracket"));
            }
        }
        Ok(())
    }

    fn object(
        &mut self,
        input: &mut Input,
        depth: usize,
        out: &mut String,
    ) -> Result<(), InvalidJson> {
        input.copy("{", out);
        let (first_member, first_key) = (self.members.len(), self.keys.len());
        let mut more = input.peek() != Some(b'}');
        while more {
            self.member(input, depth, out)?;
            more = input.copy(",", out);
        }
        self.sort_members(first_member, out);
        self.members.truncate(first_member);
        self.keys.truncate(first_key);
        if !input.copy("}", out) {
            return Err(input.expected("a comma or a closing brace"));
        }
        Ok(())
    }

    fn member(
        &mut self,
        input: &mut Input,
        depth: usize,
        out: &mut String,
    ) -> Result<(), InvalidJson> {
        let start = out.len();
        let name = input.string(&mut self.scratch)?;
        let key = self.keys.len()..self.keys.len() + name.len();
        self.keys.push_str(name);
        string::write(name, out);
        if !input.copy(":", out) {
            return Err(input.expected("a colon"));
        }
        self.value(input, depth, out)?;
        self.members.push(Member { key, text: start..out.len() });
        Ok(())
    }

    /// Reorders the members that `out` ends with. Of equal keys the last stays, as in MySQL.
    fn sort_members(&mut self, first: usize, out: &mut String) {
        let members = &mut self.members[first..];
        let key = |member: &Member| (member.key.len(), &self.keys.as_bytes()[member.key.clone()]);
        if members.is_sorted_by(|a, b| key(a) < key(b)) {
            return;
        }
        let start = members[0].text.start;
        self.scratch.clear();
        self.scratch.push_str(&out[start..]);
        out.truncate(start);
        // A stable sort would allocate.
        members.sort_unstable_by_key(|member| (key(member), Reverse(member.text.start)));
        for equals in members.chunk_by(|a, b| key(a) == key(b)) {
            let text = &equals[0].text;
            out.push_str(&self.scratch[text.start - start..text.end - start]);
            out.push(',');
        }
        out.pop();
    }
}

/// The text not yet read. Each method first skips white space.
struct Input<'a> {
    length: usize,
    rest: &'a str,
}

impl<'a> Input<'a> {
    fn peek(&mut self) -> Option<u8> {
        while let [b' ' | b'\t' | b'\n' | b'\r', ..] = self.rest.as_bytes() {
            self.rest = &self.rest[1..];
        }
        self.rest.bytes().next()
    }

    /// Moves `token` to `out` if it comes next.
    fn copy(&mut self, token: &str, out: &mut String) -> bool {
        self.peek();
        let Some(rest) = self.rest.strip_prefix(token) else { return false };
        self.rest = rest;
        out.push_str(token);
        true
    }

    fn string<'s>(&mut self, scratch: &'s mut String) -> Result<&'s str, InvalidJson>
    where
        'a: 's,
    {
        self.peek();
        let (content, rest) =
            string::read(self.rest, scratch).ok_or(self.expected("a well-formed string"))?;
        self.rest = rest;
        Ok(content)
    }

    fn expected(&self, expected: &'static str) -> InvalidJson {
        InvalidJson(Fault::Document { offset: self.length - self.rest.len(), expected })
    }
}
