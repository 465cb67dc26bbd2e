//! Splits a statement into tokens, leaving out its comments.

/// As much of a token as is needed to find keywords and table names.
#[derive(Debug, PartialEq)]
pub(super) enum Token<'a> {
    /// A keyword, a bare name or a number.
    Word(&'a str),
    /// A name in backticks. Text in double quotes counts too: where a name is due, it can only
    /// have been accepted under `ANSI_QUOTES`.
    Quoted(String),
    /// A string.
    Literal,
    Symbol(char),
}

/// What a backslash means inside quotes, which depends on the `sql_mode` of the statement.
#[derive(Clone, Copy, PartialEq)]
enum Backslash {
    Escapes,
    EscapesInSingleQuotes,
    Plain,
}

/// The statement does not carry its `sql_mode`, so this takes the first reading under which every
/// quote is closed.
pub(super) fn tokenize(statement: &str) -> Option<Vec<Token<'_>>> {
    [Backslash::Escapes, Backslash::EscapesInSingleQuotes, Backslash::Plain]
        .into_iter()
        .find_map(|backslash| tokenize_with(statement, backslash))
}

fn tokenize_with(mut rest: &str, backslash: Backslash) -> Option<Vec<Token<'_>>> {
    let mut tokens = Vec::new();
    let mut in_versioned_comment = false;
    while let Some(first) = rest.chars().next() {
        let after_first = &rest[first.len_utf8()..];
        rest = if first.is_ascii() && (first == ' ' || first.is_control()) {
            after_first
        } else if let Some(code) = rest.strip_prefix("/*!").or_else(|| rest.strip_prefix("/*M!")) {
            // The server blanks the `!` of a comment that it did not run before it logs it.
            in_versioned_comment = true;
            skip_version(code)
        } else if in_versioned_comment && let Some(after) = rest.strip_prefix("*/") {
            in_versioned_comment = false;
            after
        } else if let Some(comment) = rest.strip_prefix("/*") {
            comment.split_once("*/").map_or("", |(_, after)| after)
        } else if starts_line_comment(rest) {
            rest.split_once('\n').map_or("", |(_, after)| after)
        } else if matches!(first, '`' | '"' | '\'') {
            let escapes = match first {
                '"' => backslash == Backslash::Escapes,
                '\'' => backslash != Backslash::Plain,
                _ => false,
            };
            let (text, after) = unquote(after_first, first, escapes)?;
            tokens.push(if first == '\'' { Token::Literal } else { Token::Quoted(text) });
            after
        } else if is_word_character(first) {
            let end = rest.find(|c| !is_word_character(c)).unwrap_or(rest.len());
            tokens.push(Token::Word(&rest[..end]));
            &rest[end..]
        } else {
            tokens.push(Token::Symbol(first));
            after_first
        };
    }
    Some(tokens)
}

fn is_word_character(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '_' | '$') || !c.is_ascii()
}

fn starts_line_comment(text: &str) -> bool {
    matches!(text.as_bytes(), [b'#', ..] | [b'-', b'-'] | [b'-', b'-', ..=b' ', ..])
}

fn skip_version(code: &str) -> &str {
    match code.bytes().take_while(u8::is_ascii_digit).count() {
        digits @ (5 | 6) => &code[digits..],
        _ => code,
    }
}

/// Returns what precedes the closing quote, and what follows it. Backslashes are kept, since only
/// names are used and these have no escapes.
fn unquote(text: &str, quote: char, escapes: bool) -> Option<(String, &str)> {
    let mut content = String::new();
    let mut chars = text.chars();
    loop {
        let c = chars.next()?;
        if c == quote {
            if !chars.as_str().starts_with(quote) {
                return Some((content, chars.as_str()));
            }
            chars.next();
        }
        content.push(c);
        if c == '\\' && escapes {
            content.push(chars.next()?);
        }
    }
}
