//! TiDB prints a backslash in an ENUM or SET label as it is, where any other string has two.

/// Who has printed a statement.
#[derive(Clone, Copy, PartialEq)]
pub enum Printer {
    /// It writes NUL and the ends of lines as escapes, which cannot be told from those two characters.
    ShowCreate,
    /// It escapes nothing.
    Ticdc,
}

/// The statement as MySQL would read it.
pub fn with_labels_escaped(sql: &str, printer: Printer) -> String {
    let mut out = String::with_capacity(sql.len());
    let (mut letters, mut quote, mut is_in_labels) = (sql.chars().peekable(), None, false);
    while let Some(letter) = letters.next() {
        match (quote, letter) {
            (None, '(') => {
                let word = out.trim_end().rsplit(|it: char| !it.is_alphanumeric()).next();
                let is_word = |kind| word.is_some_and(|word| word.eq_ignore_ascii_case(kind));
                is_in_labels = is_word("enum") || is_word("set");
            }
            (None, ')') => is_in_labels = false,
            (None, '\'' | '`') => quote = Some(letter),
            (Some(open), _) if open == letter => quote = None,
            (Some('\''), '\\') => {
                let is_escape = |next: &char| {
                    !is_in_labels || printer == Printer::ShowCreate && "0nr".contains(*next)
                };
                out.extend(['\\', letters.next_if(is_escape).unwrap_or('\\')]);
                continue;
            }
            _ => {}
        }
        out.push(letter);
    }
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_backslashes_of_labels_are_doubled() {
        let printed =
            r"CREATE TABLE `set('\` (a enum('A\B','it''s)\','x\n') DEFAULT 'A\\B\'', b SET ('\'))";
        let read = r"CREATE TABLE `set('\` (a enum('A\\B','it''s)\\','x\n') DEFAULT 'A\\B\'', b SET ('\\'))";
        assert_eq!(with_labels_escaped(printed, Printer::ShowCreate), read);
        assert_eq!(with_labels_escaped(printed, Printer::Ticdc), read.replace(r"x\n", r"x\\n"));
    }
}
