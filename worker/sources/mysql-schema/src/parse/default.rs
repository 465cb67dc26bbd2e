//! The value after `DEFAULT` or `ON UPDATE`.

use tailrace_mysql_family::{Cursor, Literal, Token};

use super::Parser;
use crate::encoding::Encoding;

const NOW: &[&str] = &["CURRENT_TIMESTAMP", "NOW", "LOCALTIME", "LOCALTIMESTAMP"];

impl Parser<'_> {
    /// Takes a default. The inner `None` is for NULL and for an expression.
    pub(super) fn default_value(&mut self) -> Option<Option<Literal>> {
        let literal = literal(&mut self.sql.clone());
        self.skip_value().map(|()| literal)
    }

    /// A literal, a call, or anything in parentheses.
    pub(super) fn skip_value(&mut self) -> Option<()> {
        let sql = &mut self.sql;
        while sql.symbol('-') || sql.symbol('+') || sql.symbol('@') {}
        if sql.any_keyword(&["NEXT VALUE FOR", "PREVIOUS VALUE FOR"]) {
            return sql.table_name().map(drop);
        }
        match sql.peek()? {
            Token::Symbol('(') => return sql.skip_term(),
            Token::Symbol('.') => return self.skip_number(),
            Token::Word(word) if is_decimal(word) => return self.skip_number(),
            // A character set introduces a literal of any kind.
            Token::Word(word) if word.strip_prefix('_').and_then(Encoding::named).is_some() => {
                sql.next();
                sql.next()?;
            }
            Token::Word(_) | Token::Quoted(..) => _ = sql.next(),
            Token::Symbol(_) | Token::Unclosed => return None,
        }
        while sql.string().is_some() {}
        if sql.at_symbol('(') { sql.skip_term() } else { Some(()) }
    }

    /// The point and the sign of an exponent split a number into several tokens.
    fn skip_number(&mut self) -> Option<()> {
        for _ in 0..2 {
            if let Some(Token::Word(digits)) = self
                .sql
                .peek()
                .filter(|token| matches!(token, Token::Word(word) if is_decimal(word)))
            {
                self.sql.next();
                if digits.ends_with(['e', 'E']) {
                    let _ = self.sql.symbol('-') || self.sql.symbol('+');
                    return self.sql.number::<u32>().map(drop);
                }
            }
            if !self.sql.symbol('.') {
                break;
            }
        }
        Some(())
    }
}

fn literal(sql: &mut Cursor<'_>) -> Option<Literal> {
    if sql.any_keyword(NOW) {
        return Some(Literal::Now);
    }
    for (word, number) in [("TRUE", "1"), ("FALSE", "0")] {
        if sql.keyword(word) {
            return Some(Literal::Number(number.into()));
        }
    }
    sql.any_keyword(&["N", "_utf8", "_utf8mb3", "_utf8mb4", "DATE", "TIME", "TIMESTAMP"]);
    if let Some(mut text) = sql.string() {
        text.extend(std::iter::from_fn(|| sql.string()));
        return Some(Literal::Text(text));
    }
    for (letter, prefix, bits) in [("X", "0x", 4), ("B", "0b", 1)] {
        if sql.keyword(letter) {
            return bytes(&sql.string()?, bits).map(Literal::Bytes);
        }
        if let Some(Token::Word(word)) = sql.peek()
            && let Some(digits) = word.strip_prefix(prefix)
        {
            return bytes(digits, bits).map(Literal::Bytes);
        }
    }
    number(sql)
}

fn number(sql: &mut Cursor<'_>) -> Option<Literal> {
    let mut text = String::new();
    for token in sql {
        let takes_sign = text.is_empty() || text.ends_with(['e', 'E']);
        match token {
            Token::Symbol(sign @ ('-' | '+')) if takes_sign => text.push(sign),
            Token::Symbol('.') => text.push('.'),
            Token::Word(digits) if is_decimal(digits) => text.push_str(digits),
            _ => break,
        }
    }
    text.parse::<f64>().is_ok().then_some(Literal::Number(text))
}

/// Reads digits of so many bits each.
pub(super) fn bytes(digits: &str, bits: u32) -> Option<Vec<u8>> {
    let byte = |digits| u8::from_str_radix(str::from_utf8(digits).ok()?, 1 << bits).ok();
    let chunks = digits.as_bytes().rchunks((8 / bits) as usize).rev();
    chunks.map(byte).collect()
}

fn is_decimal(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_digit())
        && word.chars().all(|c| c.is_ascii_digit() || matches!(c, 'e' | 'E'))
}
