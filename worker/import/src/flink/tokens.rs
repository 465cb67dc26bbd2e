//! A script's statements as tokens, and a cursor over one. No SQL parser knows Flink's DDL.

use std::borrow::Cow;

use regex_lite::{Captures, Regex};
use sqlparser::{
    dialect::GenericDialect,
    tokenizer::{Token as Raw, Tokenizer, Whitespace},
};
use tailrace_input::{Input, Problem};

use crate::{
    Result,
    setting::{Place, Setting},
};

const LARGEST_SCRIPT: usize = 1 << 20;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// A keyword or a name.
    Word,
    /// A name in backticks.
    Quoted,
    Text,
    /// A number or a symbol.
    Other,
}

#[derive(Clone)]
pub(super) struct Token {
    pub(super) kind: Kind,
    pub(super) text: String,
    line: usize,
}

impl Token {
    /// Whether it is this keyword or symbol.
    pub(super) fn is(&self, text: &str) -> bool {
        matches!(self.kind, Kind::Word | Kind::Other) && self.text.eq_ignore_ascii_case(text)
    }

    pub(super) fn is_name(&self) -> bool {
        matches!(self.kind, Kind::Word | Kind::Quoted)
    }
}

/// The hint `/*+ OPTIONS(…) */` becomes `WITH (…)`.
pub(super) fn tokenize(input: &Input) -> Result<Vec<Token>> {
    if input.text().len() > LARGEST_SCRIPT {
        return Err(input.problem(None, "is over 1 MiB, the limit for a script. Split it"));
    }
    let read = |text: &str, first_line: usize| {
        let line = move |line: u64| first_line + (line as usize).saturating_sub(1);
        let tokens =
            Tokenizer::new(&GenericDialect, text).tokenize_with_location().map_err(|error| {
                input.problem(line(error.location.line), "a quote or a comment is not closed")
            })?;
        Ok(tokens.into_iter().map(move |token| (token.token, line(token.span.start.line))))
    };
    let mut tokens = Vec::new();
    for (raw, line) in read(&with_dashes_for_slashes(input.text()), 1)? {
        if let Raw::Whitespace(Whitespace::MultiLineComment(comment)) = &raw
            && let Some(hint) = comment.strip_prefix('+').map(str::trim_start)
            && hint.get(..7).is_some_and(|word| word.eq_ignore_ascii_case("OPTIONS"))
        {
            tokens.extend(read(&format!("WITH {}", &hint[7..]), line)?.filter_map(convert));
        }
        tokens.extend(convert((raw, line)));
    }
    Ok(tokens)
}

/// Flink takes `//` for a comment too.
fn with_dashes_for_slashes(text: &str) -> Cow<'_, str> {
    let replace = |found: &Captures<'_>| match found[0].starts_with("//") {
        true => "--".to_owned(),
        false => found[0].to_owned(),
    };
    let quotes_and_comments = Regex::new(r"'[^']*'|`[^`]*`|--.*|/\*(?s:.*?)\*/|//.*");
    quotes_and_comments.map_or(text.into(), |regex| regex.replace_all(text, replace))
}

fn convert((raw, line): (Raw, usize)) -> Option<Token> {
    let (kind, text) = match raw {
        Raw::Whitespace(_) => return None,
        Raw::Word(word) if word.quote_style.is_some() => (Kind::Quoted, word.value),
        Raw::Word(word) => (Kind::Word, word.value),
        Raw::SingleQuotedString(text) => (Kind::Text, text),
        other => (Kind::Other, other.to_string()),
    };
    Some(Token { kind, text, line })
}

#[derive(Clone, Copy)]
pub(super) struct Cursor<'a> {
    pub(super) rest: &'a [Token],
    file: &'a str,
    /// Of the last token that was read.
    line: usize,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(file: &'a str, tokens: &'a [Token]) -> Self {
        Self { rest: tokens, file, line: 1 }
    }

    pub(super) fn place(&self) -> Place {
        Place::new(self.file, self.rest.first().map_or(self.line, |token| token.line))
    }

    /// It does not say what was found, which may be a password whose quote is missing.
    pub(super) fn expected(&self, what: &str) -> Problem {
        self.place().problem(format!("expected {what} here"))
    }

    pub(super) fn next(&mut self) -> Option<&'a Token> {
        self.rest.split_off_first().inspect(|token| self.line = token.line)
    }

    /// Passes over these keywords or symbols, if all of them come next.
    pub(super) fn eat(&mut self, words: &str) -> bool {
        let mut ahead = *self;
        let fits = words.split(' ').all(|word| ahead.next().is_some_and(|token| token.is(word)));
        *self = if fits { ahead } else { *self };
        fits
    }

    pub(super) fn expect(&mut self, words: &str) -> Result<()> {
        if self.eat(words) { Ok(()) } else { Err(self.expected(words)) }
    }

    pub(super) fn name(&mut self) -> Result<String> {
        let expected = self.expected("a name");
        self.next().filter(|token| token.is_name()).map(|token| token.text.clone()).ok_or(expected)
    }

    /// `catalog.database.table`, or the end of that.
    pub(super) fn path(&mut self) -> Result<Vec<String>> {
        let mut path = vec![self.name()?];
        while self.eat(".") {
            path.push(self.name()?);
        }
        Ok(path)
    }

    pub(super) fn text(&mut self) -> Result<&'a str> {
        let expected = self.expected("text in single quotes");
        self.next().filter(|token| token.kind == Kind::Text).map(|it| &*it.text).ok_or(expected)
    }

    /// The tokens before the first of `ends` that is outside all brackets.
    pub(super) fn until(&mut self, ends: &[&str]) -> Self {
        let (mut part, mut depth, mut angles, mut after_type) = (*self, 0, 0_usize, false);
        while let Some(token) = self.rest.first()
            && (depth > 0 || angles > 0 || !ends.iter().any(|end| token.is(end)))
        {
            depth += i32::from(token.is("(")) - i32::from(token.is(")"));
            angles += usize::from(after_type && token.is("<"));
            if token.kind == Kind::Other {
                angles = angles.saturating_sub(token.text.matches('>').count());
            }
            after_type = ["ARRAY", "MAP", "MULTISET", "ROW"].iter().any(|name| token.is(name));
            self.next();
        }
        part.rest = &part.rest[..part.rest.len() - self.rest.len()];
        part
    }

    /// The items of `(a, b, …)`.
    pub(super) fn list<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.expect("(")?;
        let mut items = Vec::new();
        while !self.eat(")") {
            items.push(item(self)?);
            if !self.eat(",") && !self.rest.first().is_some_and(|token| token.is(")")) {
                return Err(self.expected("a comma or a closing bracket"));
            }
        }
        Ok(items)
    }

    /// `'name' = 'value'`
    pub(super) fn setting(&mut self) -> Result<Setting> {
        let (place, name) = (self.place(), self.text()?);
        self.expect("=")?;
        Ok(Setting::new(name, self.text()?, place))
    }
}
