//! What can be told about a regular expression for names, without the names.

use std::{iter::Peekable, mem, str::Chars};

use regex_lite::Regex;

use crate::{Result, setting::Setting};

/// An expression that stands for more names than this is kept as an expression.
const MOST_NAMES: usize = 1000;

/// A regular expression for the whole of a name, in any case, as in Debezium's lists.
#[derive(Clone)]
pub(crate) struct Pattern {
    pub(crate) text: String,
    whole: Regex,
}

impl Pattern {
    pub(crate) fn new(text: &str, setting: &Setting) -> Result<Self> {
        if setting.is_reference() {
            return Err(setting.must_be("a regular expression"));
        }
        let whole =
            compile(text, setting).and_then(|_| anchored(&format!("(?i){text}"), setting))?;
        Ok(Self { text: text.into(), whole })
    }

    pub(crate) fn literal(name: &str, setting: &Setting) -> Result<Self> {
        Self::new(&escape(name), setting)
    }

    /// The expressions of a list. A comma within brackets, or after a backslash, parts nothing.
    pub(crate) fn list(setting: &Setting) -> Result<Vec<Self>> {
        let (mut items, mut item, mut depth) = (Vec::new(), String::new(), 0_usize);
        let mut chars = setting.value.chars();
        while let Some(c) = chars.next() {
            match c {
                ',' if depth == 0 => items.push(mem::take(&mut item)),
                '\\' => match chars.next() {
                    Some(',') => item.push(','),
                    next => item.extend([c].into_iter().chain(next)),
                },
                _ => {
                    depth += usize::from("([{".contains(c));
                    depth = depth.saturating_sub(")]}".contains(c).into());
                    item.push(c);
                }
            }
        }
        let items = items.iter().chain([&item]).map(|item| item.trim());
        items.filter(|item| !item.is_empty()).map(|item| Self::new(item, setting)).collect()
    }

    /// Its text, fit to stand within a longer expression.
    pub(crate) fn as_part(&self) -> String {
        let bare = self.text.split('|').map(|it| it.trim_start_matches('^').trim_end_matches('$'));
        let bare = Vec::from_iter(bare).join("|");
        if has_outer_bar(&bare) { format!("(?:{bare})") } else { bare }
    }

    pub(crate) fn matches(&self, name: &str) -> bool {
        self.whole.is_match(name)
    }

    /// Every name that it matches, if it is made of plain text and alternatives, and each has so
    /// many `dots`. People seldom escape those, and a bare dot can then match nothing else.
    pub(crate) fn names(&self, dots: usize) -> Option<Vec<String>> {
        let mut chars = self.text.chars().peekable();
        let names = alternatives(&mut chars).filter(|_| chars.next().is_none())?;
        names.iter().all(|name| name.matches('.').count() == dots).then_some(names)
    }

    /// Text that every `database.table` which it matches begins with.
    pub(crate) fn stem(&self) -> String {
        let has_true_dot = self.text.contains(r"\.") || self.text.contains("[.]");
        let (mut stem, mut chars) = (String::new(), self.text.chars().peekable());
        chars.next_if_eq(&'^');
        while !has_outer_bar(&self.text)
            && (chars.peek() != Some(&'.') || !has_true_dot && !stem.contains('.'))
            && let Some(c) = plain(&mut chars)
            && chars.peek().is_none_or(|next| !"*?{+".contains(*next))
        {
            stem.push(c);
        }
        stem
    }
}

pub(crate) fn anchored(text: &str, setting: &Setting) -> Result<Regex> {
    compile(&format!("^(?:{text})$"), setting)
}

fn compile(text: &str, setting: &Setting) -> Result<Regex> {
    Regex::new(text).map_err(|error| {
        setting.problem(format!("{error}. Write it without look-around or back-references"))
    })
}

fn escape(name: &str) -> String {
    regex_lite::escape(name).replace(r"\-", "-")
}

fn has_outer_bar(text: &str) -> bool {
    let mut depth = 0;
    text.chars().any(|c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == '|' && depth <= 0
    })
}

fn alternatives(chars: &mut Peekable<Chars<'_>>) -> Option<Vec<String>> {
    let (mut done, mut open) = (Vec::new(), vec![String::new()]);
    while chars.peek().is_some_and(|c| *c != ')') {
        if chars.next_if(|c| "^$".contains(*c)).is_some() {
            continue;
        }
        if chars.next_if_eq(&'|').is_some() {
            done.append(&mut mem::replace(&mut open, vec![String::new()]));
        } else if chars.next_if_eq(&'(').is_some() {
            if chars.next_if_eq(&'?').is_some() {
                chars.next_if_eq(&':')?;
            }
            let ends = alternatives(chars).filter(|ends| ends.len() * open.len() <= MOST_NAMES)?;
            chars.next_if_eq(&')')?;
            let joined =
                open.iter().flat_map(|name| ends.iter().map(move |end| name.clone() + end));
            open = joined.collect();
        } else {
            let c = plain(chars)?;
            open.iter_mut().for_each(|name| name.push(c));
        }
    }
    done.append(&mut open);
    Some(done)
}

/// The next character, if it stands for itself.
fn plain(chars: &mut Peekable<Chars<'_>>) -> Option<char> {
    match chars.next()? {
        '\\' => chars.next().filter(|c| !c.is_alphanumeric()),
        '[' => chars.next().filter(|_| chars.next() == Some(']')),
        c => (!"*+?{}()|^$".contains(c)).then_some(c),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::setting::Place;

    fn list(text: &str) -> Vec<Pattern> {
        Pattern::list(&Setting::new("list", text, Place::default())).unwrap()
    }

    #[test]
    fn plain_names_and_alternatives_are_spelled_out() {
        let names = |text| list(text)[0].names(1).map(|names| names.join(" "));
        assert_eq!(names(r"^shop[.](a|b(?:1|2))$").unwrap(), "shop.a shop.b1 shop.b2");
        assert_eq!(names(r"shop.a|crm\.b").unwrap(), "shop.a crm.b");
        for open in ["shop.*", r"shop\.a\d", "shop.orders?", "shop.order.items", "shop.[ab]"] {
            assert_eq!(names(open), None, "{open}");
        }
    }

    #[test]
    fn a_stem_ends_before_anything_that_may_vary() {
        let patterns = list(r"shop.*, shop..*, shop\.orders_\d{1,3}, my.db\..*, a.b.*|c.d, a.bs?");
        let stems = Vec::from_iter(patterns.iter().map(Pattern::stem));
        assert_eq!(stems, ["shop", "shop.", "shop.orders_", "my", "", "a.b"]);
    }
}
