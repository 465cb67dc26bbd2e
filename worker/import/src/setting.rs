//! One option, and the ways to read its value.

use std::{fmt, str::FromStr};

use tailrace_input::{Problem, did_you_mean};

use crate::Result;

/// A line of a file.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place {
    pub(crate) file: String,
    pub(crate) line: usize,
}

impl Place {
    pub(crate) fn new(file: &str, line: usize) -> Self {
        Self { file: file.into(), line }
    }

    pub(crate) fn problem(&self, message: impl fmt::Display) -> Problem {
        Problem::new(&self.file, self.line, message)
    }
}

/// Whose word a setting is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Origin {
    Written,
    /// Of the Kafka Connect worker, which the connector's own override.
    Worker,
    /// The option is absent, and this is what the old system then does.
    Default,
}

/// It has no `Debug`, since any value may be a password.
#[derive(Clone)]
pub(crate) struct Setting {
    pub(crate) name: String,
    pub(crate) value: String,
    pub(crate) place: Place,
    pub(crate) origin: Origin,
}

impl Setting {
    pub(crate) fn new(name: &str, value: &str, place: Place) -> Self {
        Self { name: name.into(), value: value.trim().into(), place, origin: Origin::Written }
    }

    /// The same option with a part of its value, such as the password in a URL.
    pub(crate) fn part(&self, value: &str) -> Self {
        Self { value: value.into(), ..self.clone() }
    }

    /// Its name, as far as that is safe to print.
    pub(crate) fn shown(&self) -> String {
        match self.name.split_once(".with.salt.") {
            Some((before, _)) => format!("{before}.with.salt.…"),
            None => self.name.replace(char::is_control, " "),
        }
    }

    pub(crate) fn problem(&self, message: impl fmt::Display) -> Problem {
        self.place.problem(format!("{}: {message}", self.shown()))
    }

    pub(crate) fn is(&self, word: &str) -> bool {
        self.value.eq_ignore_ascii_case(word)
    }

    pub(crate) fn is_default(&self) -> bool {
        self.origin == Origin::Default
    }

    /// Whether a config provider fills it in, as in `${env:USER}`.
    pub(crate) fn is_reference(&self) -> bool {
        self.value.contains("${")
    }

    /// The last part of a Java class's name.
    pub(crate) fn class(&self) -> &str {
        self.value.rsplit('.').next().unwrap_or_default()
    }

    pub(crate) fn list(&self) -> Vec<&str> {
        self.value.split(',').map(str::trim).filter(|item| !item.is_empty()).collect()
    }

    pub(crate) fn flag(&self) -> Result<bool> {
        self.choice(&[("true", true), ("false", false)])
    }

    pub(crate) fn number<N: FromStr>(&self) -> Result<N> {
        self.value.parse().map_err(|_| self.must_be("a whole number in the option's range"))
    }

    pub(crate) fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        if let Some((_, chosen)) = choices.iter().find(|(word, _)| self.is(word)) {
            return Ok(*chosen);
        }
        let words = Vec::from_iter(choices.iter().map(|(word, _)| *word));
        let guess = did_you_mean(&self.value, words.iter().copied());
        let guess = guess.map(|word| format!("; did you mean {word}?")).unwrap_or_default();
        Err(self.must_be(&format!("one of {}{guess}", words.join(", "))))
    }

    /// The one of `words` that it is, in that word's own case.
    pub(crate) fn one_of<'w>(&self, words: &[&'w str]) -> Result<&'w str> {
        self.choice(&Vec::from_iter(words.iter().map(|word| (*word, *word))))
    }

    pub(crate) fn must_be(&self, what: &str) -> Problem {
        self.problem(match self.is_reference() {
            true => format!("write the value in place of the ${{…}} reference. It must be {what}"),
            false => format!("must be {what}"),
        })
    }
}
